//! The velocity and pressure of the fluid itself.

mod series;

use crate::cpu::Cpu;
use crate::engine::{Engine, Sites};
use crate::mobility::check_positions;
use crate::plan::Grid;
use crate::{Error, Plan, Precision, Result};
use faer::Mat;
use ndarray::{Array2, Array4, Axis, s};
use rayon::prelude::*;
use rustfft::num_complex::Complex64;
use series::Basis;
use std::f64::consts::PI;

const MAX_SAMPLES: f64 = 1e8;
/// Distinct heights times grid points: roughly ten minutes on one core.
const MAX_WORK: f64 = 2e11;

/// A solved flow, which can be sampled anywhere in the fluid, also beyond an open side.
///
/// A sample is `[ux, uy, uz, pressure]`. The mean pressure is zero at a lower wall, far below an
/// open layer, or over a triply periodic box. With [`crate::MeanFlow::NoFlux`] the uniform
/// pressure gradient is left out.
///
/// ```
/// use stokeslab::{Domain, Loads, Solver};
///
/// let mut solver = Solver::builder(Domain::wall([16.0, 16.0], 0.0..=4.0)?).build()?;
/// solver.set_positions(&[[8.0, 8.0, 2.0]])?;
/// let flow = solver.flow(Loads::forces(&[[1.0, 0.0, 0.0]]))?;
/// let samples = flow.at(&[[8.0, 8.0, 0.0], [0.0, 0.0, 100.0]])?;
/// // At rest on the wall; far above it, moving at force x height / (viscosity x area).
/// assert!(samples[0][0].abs() < 1e-12 && (samples[1][0] - 2.0 / 256.0).abs() < 1e-5);
/// # Ok::<(), stokeslab::Error>(())
/// ```
#[derive(Clone)]
pub struct Flow {
    grid: Grid,
    basis: Basis,
    /// By kx, ky, part (velocity, then pressure) and term.
    series: Array4<Complex64>,
    /// From the grid's units to the user's, for each part.
    scales: [f64; 4],
}

impl Flow {
    /// Solves on the CPU in f64. `drive` puts in the force density, in units of `force`.
    pub(crate) fn solve(plan: &Plan, sites: Sites, force: f64, drive: impl FnOnce(&mut Cpu<f64>)) -> Result<Self> {
        let (grid, [nx, ny, nz]) = (plan.grid.clone(), plan.grid());
        let needed = crate::cpu::memory(&grid, Precision::F64) + 84.0 * nx as f64 * ny as f64 * nz as f64;
        crate::memory::require(
            needed,
            None,
            || format!("the flow on a grid of {nx} x {ny} x {nz}"),
            "use a smaller domain",
        )?;
        let mut cpu = Cpu::new(&grid)?;
        cpu.place(sites)?;
        drive(&mut cpu);
        let spectra = cpu.solve_and_keep();

        let basis = Basis::new(&grid);
        let mut series = Array4::zeros((nx / 2, ny, 4, basis.terms));
        series.outer_iter_mut().enumerate().par_bridge().for_each(|(kx, mut column)| {
            for (ky, mode) in column.outer_iter_mut().enumerate().filter(|&(ky, _)| ky != ny / 2) {
                let [density, solution] = spectra.each_ref().map(|spectrum| spectrum.slice(s![kx, .., ky]).to_vec());
                basis.fill(wavevector(&grid, kx, ky), [&density, &solution], mode);
            }
        });
        let speed = force / plan.viscosity / grid.unit;
        Ok(Self { scales: [speed, speed, speed, force / grid.unit / grid.unit], grid, basis, series })
    }

    /// Samples at any points. Those that share a height share most of the work.
    pub fn at(&self, points: &[[f64; 3]]) -> Result<Vec<[f64; 4]>> {
        check_positions(points, fluid_range(&self.grid))?;
        let mut order: Vec<usize> = (0..points.len()).collect();
        order.sort_by(|&a, &b| points[a][2].total_cmp(&points[b][2]));
        let levels: Vec<_> = order.chunk_by(|&a, &b| points[a][2] == points[b][2]).collect();
        check_work(
            &self.grid,
            points.len() as f64,
            levels.len() as f64 + points.len() as f64 / self.basis.terms as f64,
        )?;
        let sample_level = |level: &&[usize]| {
            let plane = self.plane(points[level[0]][2]);
            level
                .par_iter()
                .map(|&index| self.sample(&plane, &points[index][..1], &points[index][1..2])[(0, 0)])
                .collect::<Vec<_>>()
        };
        let mut samples = vec![[0.0; 4]; points.len()];
        order
            .iter()
            .zip(levels.par_iter().flat_map_iter(sample_level).collect::<Vec<_>>())
            .for_each(|(&index, sample)| samples[index] = sample);
        check_finite(samples.as_flattened().iter())?;
        Ok(samples)
    }

    /// Samples at every combination of these coordinates, as an array by x, y, z and part.
    pub fn on_grid(&self, x: &[f64], y: &[f64], z: &[f64]) -> Result<Array4<f64>> {
        check_sizes(&self.grid, [x.len(), y.len(), z.len()])?;
        let [low, high] = fluid_range(&self.grid);
        if let Some(bad) =
            x.iter().chain(y).chain(z).find(|value| !value.is_finite()).or(z.iter().find(|z| !(low..=high).contains(z)))
        {
            return Err(Error::invalid(
                "a coordinate of the flow grid",
                bad,
                format!("finite, with z from {low} to {high}"),
            ));
        }
        let mut samples = Array4::zeros((x.len(), y.len(), z.len(), 4));
        samples.axis_iter_mut(Axis(2)).zip(z).par_bridge().for_each(|(mut level, &z)| {
            let plane = self.plane(z);
            // In blocks, so that the tables of phases stay small however long an axis is.
            for (mut rows, x) in level.axis_chunks_iter_mut(Axis(0), 1024).zip(x.chunks(1024)) {
                for (mut block, y) in rows.axis_chunks_iter_mut(Axis(1), 1024).zip(y.chunks(1024)) {
                    let values = self.sample(&plane, x, y);
                    block.indexed_iter_mut().for_each(|((i, j, part), value)| *value = values[(i, j)][part]);
                }
            }
        });
        check_finite(samples.iter())?;
        Ok(samples)
    }

    /// The Fourier coefficients of each part at one height.
    fn plane(&self, z: f64) -> [Mat<Complex64>; 4] {
        let xi = 2.0 * self.grid.height_fraction(z) - 1.0;
        let within = if self.grid.is_uniform(2) { xi } else { xi.clamp(-1.0, 1.0) };
        let (values, beyond) = (self.basis.at(within), (xi - within) * self.basis.half_height);
        let (columns, rows, ..) = self.series.dim();
        let mut plane = [(); 4].map(|()| Mat::zeros(rows, columns));
        for (kx, column) in self.series.outer_iter().enumerate() {
            for (ky, mode) in column.outer_iter().enumerate() {
                let mut parts = series::evaluate(mode, &values);
                if beyond != 0.0 {
                    parts = series::continued(parts, wavevector(&self.grid, kx, ky), beyond);
                }
                // Each kx above 0 stands for its mirror image too.
                (0..4).for_each(|part| {
                    plane[part][(ky, kx)] = parts[part] * self.scales[part] * if kx == 0 { 1.0 } else { 2.0 }
                });
            }
        }
        plane
    }

    fn sample(&self, plane: &[Mat<Complex64>; 4], x: &[f64], y: &[f64]) -> Array2<[f64; 4]> {
        let phases = |axis: usize, places: &[f64], modes: usize| {
            let period = self.grid.domain.box_size()[axis];
            Mat::from_fn(modes, places.len(), |k, i| {
                Complex64::cis(2.0 * PI * signed(k, self.grid.points[axis]) * (places[i].rem_euclid(period) / period))
            })
        };
        let (along_x, along_y) = (phases(0, x, plane[0].ncols()), phases(1, y, plane[0].nrows()));
        let parts = plane.each_ref().map(|modes| along_y.transpose() * modes * &along_x);
        Array2::from_shape_fn((x.len(), y.len()), |(i, j)| parts.each_ref().map(|part| part[(j, i)].re))
    }
}

impl std::fmt::Debug for Flow {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Flow")
            .field("domain", &self.grid.domain)
            .field("grid", &self.grid.points)
            .finish_non_exhaustive()
    }
}

fn signed(mode: usize, points: usize) -> f64 {
    if 2 * mode > points { mode as f64 - points as f64 } else { mode as f64 }
}

fn wavevector(grid: &Grid, kx: usize, ky: usize) -> [f64; 2] {
    [2.0 * PI * kx as f64 / grid.extent[0], 2.0 * PI * signed(ky, grid.points[1]) / grid.extent[1]]
}

fn fluid_range(grid: &Grid) -> [f64; 2] {
    let [below, above] = crate::Bounds::from(grid.domain).walls;
    [below.unwrap_or(f64::NEG_INFINITY), above.unwrap_or(f64::INFINITY)]
}

fn check_finite<'a>(mut values: impl Iterator<Item = &'a f64>) -> Result<()> {
    if values.all(|value| value.is_finite()) { Ok(()) } else { Err(Error::Overflow) }
}

/// Refuses a flow grid of these sizes if it is beyond the limits.
pub fn check_grid(plan: &Plan, sizes: [usize; 3]) -> Result<()> {
    check_sizes(&plan.grid, sizes)
}

/// `count` numbers from the first end to the second, which it meets exactly.
pub fn evenly([low, high]: [f64; 2], count: usize) -> Vec<f64> {
    (0..count)
        .map(|i| if i > 0 && i + 1 == count { high } else { low + (high - low) * i as f64 / (count.max(2) - 1) as f64 })
        .collect()
}

fn check_sizes(grid: &Grid, sizes: [usize; 3]) -> Result<()> {
    check_work(grid, sizes.iter().map(|&size| size as f64).product(), sizes[2] as f64)
}

fn check_work(grid: &Grid, samples: f64, heights: f64) -> Result<()> {
    if samples > MAX_SAMPLES {
        return Err(Error::TooLarge {
            what: format!("a flow at {samples} points"),
            limit: format!("{MAX_SAMPLES} points"),
            remedy: "sample fewer",
        });
    }
    let most = (MAX_WORK / grid.points.iter().map(|&count| count as f64).product::<f64>()).ceil();
    if heights > most {
        let (what, limit) = (format!("a flow at {heights:.0} heights"), format!("{most} on this grid"));
        return Err(Error::TooLarge { what, limit, remedy: "sample fewer heights, or on a regular grid" });
    }
    crate::memory::require(64.0 * samples, None, || format!("a flow at {samples} points"), "sample fewer")
}
