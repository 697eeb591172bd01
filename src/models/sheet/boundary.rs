//! The boundary-element method in two dimensions, which converges spectrally.

use super::{Mounting, Point, SheetSolution, Sheets};
use crate::Result;
use faer::Mat;
use faer::linalg::solvers::Solve;
use std::f64::consts::{PI, TAU};

/// The Stokeslet of a row of forces one wavelength apart, times `4 pi`, less `logarithm`.
fn stokeslet(target: &Point, source: &Point, logarithm: f64) -> [[f64; 2]; 2] {
    let [x, y] = [0, 1].map(|axis| target.position[axis] - source.position[axis]);
    let [potential, along, across] = if [x, y] == [0.0; 2] {
        let stretch = 1.0 + target.slope.powi(2);
        [0.5 * stretch.ln(), target.slope / stretch, 1.0 - 1.0 / stretch]
    } else {
        // 2 cosh y - 2 cos x, over exp |y|, so that distant sheets do not overflow.
        let decay = (-y.abs()).exp();
        let scaled = (1.0 - decay).powi(2) + 4.0 * decay * (0.5 * x).sin().powi(2);
        [
            0.5 * (y.abs() + scaled.ln()) - logarithm,
            y * decay * x.sin() / scaled,
            0.5 * y.abs() * (1.0 - decay * decay) / scaled,
        ]
    };
    [[1.0 - potential - across, along], [along, across - potential]]
}

impl Sheets {
    /// The exact solution in unbounded fluid, with `count` points on each sheet. 64 is usually ample.
    pub fn by_boundary_elements(&self, count: usize) -> Result<SheetSolution> {
        let (points, sheets) = (self.points(count)?, self.placements.len());
        let unknowns = 2 * points.len();
        // Kress's weights integrate the logarithmic singularity within a sheet exactly.
        let singular = |lag: usize| {
            let x = TAU * lag as f64 / count as f64;
            (1..=count / 2).map(|m| (m as f64 * x).cos() / if 2 * m == count { count } else { m } as f64).sum::<f64>()
        };
        let singular: Vec<f64> = (0..count).map(singular).collect();
        let slides = if self.mounting == Mounting::Free { sheets } else { 1 };
        // The matrix, and its two triangular factors.
        let bytes = 3 * size_of::<f64>() * unknowns * unknowns;
        let what = || format!("a system of {} boundary elements", points.len());
        crate::memory::require(bytes as f64, None, what, "use fewer points")?;
        let mut system = Mat::zeros(unknowns + sheets + slides, unknowns + sheets + slides);
        for (i, target) in points.iter().enumerate() {
            for (j, source) in points.iter().enumerate() {
                let (is_own, lag) = (i / count == j / count, i.abs_diff(j));
                let logarithm =
                    if is_own && lag > 0 { (2.0 * (PI * lag as f64 / count as f64).sin()).ln() } else { 0.0 };
                for (entry, value) in stokeslet(target, source, logarithm).as_flattened().iter().enumerate() {
                    system[(2 * i + entry / 2, 2 * j + entry % 2)] =
                        (value + if is_own && entry % 3 == 0 { singular[lag] } else { 0.0 }) / (4.0 * PI);
                }
            }
            for (row, translation) in
                [(2 * i + 1, unknowns + i / count), (2 * i, unknowns + sheets + i / count % slides)]
            {
                (system[(row, translation)], system[(translation, row)]) = (-1.0, 1.0);
            }
        }
        let wanted =
            Mat::from_fn(system.nrows(), 1, |row, _| points.get(row / 2).map_or(0.0, |point| point.velocity[row % 2]));
        let solved = system.partial_piv_lu().solve(wanted);
        let (forces, translations) = solved.col_as_slice(0).split_at(unknowns);
        let velocities: Vec<f64> = (0..sheets).map(|sheet| translations[sheets + sheet % slides]).collect();
        Ok(self.solution(&points, forces.as_chunks().0, &velocities))
    }
}
