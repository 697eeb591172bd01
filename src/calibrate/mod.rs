//! The radius of a kernel, and how much it depends on where the particle sits on the grid.

mod peskin;

use crate::kernel::{Shape, radius};
use crate::{CustomKernel, Result, parallel};
use peskin::Peskin;
use rustfft::num_complex::Complex64;
use std::f64::consts::PI;

/// The periodic box in which a radius is measured, in cells.
const BOX: usize = 32;
/// Hasimoto's constant for a cubic lattice.
pub(crate) const HASIMOTO: f64 = 2.837_297_479;
/// Offsets from the grid on each axis. All their combinations are tried.
const OFFSETS: usize = 12;

/// A radius in cells.
#[derive(Clone, Copy, Debug)]
pub struct Radius {
    /// With no grid, in unbounded fluid. The solver uses this one.
    pub exact: f64,
    /// On a grid of one cell's spacing, averaged over positions and corrected for the box.
    pub mean: f64,
    /// Four standard deviations over positions, divided by the mean.
    pub variation: f64,
}

/// The radii of one kernel.
#[derive(Clone, Copy, Debug)]
pub struct Calibration {
    /// From the response to a force.
    pub force: Radius,
    /// From the response to a torque.
    pub torque: Radius,
}

/// Calibrates an exponential of a semicircle.
pub fn semicircle(width: u32, beta: f64) -> Result<Calibration> {
    CustomKernel::new(width, beta)?;
    let shape = Shape::semicircle(beta, 0.5 * f64::from(width));
    let slope = |x: f64| {
        let t = x / shape.half_width;
        if t * t > shape.slope_limit {
            0.0
        } else {
            2.0 * shape.half_slope() * t * shape.value(x) / (1.0 - t * t).sqrt()
        }
    };
    Ok(measure(shape.half_width, |x| shape.value(x), slope))
}

/// Calibrates the immersed-boundary kernels of 3, 4, 5 and 6 points.
pub fn immersed_boundary() -> [(&'static str, Calibration); 4] {
    [("Peskin 3", 3), ("Peskin 4", 4), ("Bao-Kaye-Peskin 5", 5), ("Bao-Kaye-Peskin 6", 6)].map(|(name, width)| {
        let kernel = Peskin::new(width);
        (
            name,
            measure(
                0.5 * width as f64,
                |x| kernel.value(x),
                |x| (kernel.value(x + 1e-5) - kernel.value(x - 1e-5)) / 2e-5,
            ),
        )
    })
}

/// The beta at which the force's radius varies least.
pub fn best_beta(width: u32) -> Result<f64> {
    minimise(width, [1.2, 2.6], |beta| Ok(semicircle(width, beta)?.force.variation))
}

/// The betas for forces and for torques that give one radius, with the least variation of either.
pub fn matched_pair(width: u32) -> Result<[f64; 2]> {
    let torque_beta = |beta: f64| {
        let (wanted, mut range) =
            (radius::of_semicircle(width, beta).force, [0.75, 4.0].map(|ratio| ratio * f64::from(width)));
        for _ in 0..20 {
            let middle = 0.5 * (range[0] + range[1]);
            range[usize::from(radius::torque_of_semicircle(width, middle) < wanted)] = middle;
        }
        range[0]
    };
    let worse =
        |beta| Ok(semicircle(width, beta)?.force.variation.max(semicircle(width, torque_beta(beta))?.torque.variation));
    let beta = minimise(width, [1.0, 2.0], worse)?;
    Ok([beta, torque_beta(beta)])
}

/// Scans ever finer between two multiples of the width, because the curves have local minima.
fn minimise(width: u32, ratios: [f64; 2], cost: impl Fn(f64) -> Result<f64> + Sync) -> Result<f64> {
    CustomKernel::new(width, 2.0 * f64::from(width))?;
    let [mut low, mut high] = ratios.map(|ratio| ratio * f64::from(width));
    for _ in 0..3 {
        let step = (high - low) / 11.0;
        let costs = parallel::try_map(0..12, |i| cost(low + step * f64::from(i)))?;
        let best = low + step * (0..12).min_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap_or(0) as f64;
        (low, high) = (best - step, best + step);
    }
    Ok(0.5 * (low + high))
}

/// Sums the self mobilities over the modes of a periodic grid. It shares nothing with the solver.
fn measure(half_width: f64, value: impl Fn(f64) -> f64, slope: impl Fn(f64) -> f64) -> Calibration {
    let wavenumbers: Vec<f64> = (1..BOX).map(|mode| 2.0 * PI * (mode as f64 / BOX as f64 - 0.5)).collect();
    let transform = |profile: &dyn Fn(f64) -> f64, offset: f64| {
        let samples: Vec<_> = (-7..=7).map(|point| (f64::from(point), profile(f64::from(point) - offset))).collect();
        wavenumbers
            .iter()
            .map(|k| samples.iter().map(|&(point, sample)| sample * Complex64::cis(-k * point)).sum())
            .collect::<Vec<Complex64>>()
    };
    let spectra: Vec<_> = (0..OFFSETS)
        .map(|i| (i as f64 + 0.5) / OFFSETS as f64)
        .map(|offset| [transform(&value, offset), transform(&slope, offset)])
        .collect();
    let (size, mut radii) = (BOX as f64, [Vec::new(), Vec::new()]);
    for [z, _] in &spectra {
        // Over kz: the sums of |phi|^2 / k^2 and of |phi|^2 / k^4.
        let sums = ndarray::Array2::from_shape_fn((BOX - 1, BOX - 1), |(i, j)| {
            let squares = wavenumbers.iter().map(|kz| wavenumbers[i].powi(2) + wavenumbers[j].powi(2) + kz * kz);
            squares.zip(z).filter(|&(square, _)| square > 0.0).fold([0.0; 2], |sums, (square, z)| {
                [sums[0] + z.norm_sqr() / square, sums[1] + z.norm_sqr() / (square * square)]
            })
        });
        for ([x, slope_x], [y, slope_y]) in spectra.iter().flat_map(|x| spectra.iter().map(move |y| (x, y))) {
            let [mut translation, mut rotation] = [0.0; 2];
            for ((i, j), [first, second]) in sums.indexed_iter() {
                // A force along x, and a torque about z.
                translation += (x[i] * y[j]).norm_sqr() * (first - wavenumbers[i].powi(2) * second);
                let curl = [0.5 * x[i] * slope_y[j], -0.5 * slope_x[i] * y[j]];
                rotation += (curl[0].norm_sqr() + curl[1].norm_sqr()) * first
                    - (curl[0] * wavenumbers[i] + curl[1] * wavenumbers[j]).norm_sqr() * second;
            }
            let leading = 6.0 * PI * translation / size.powi(3) + HASIMOTO / size;
            radii[0].push(1.0 / (leading - 4.0 * PI / 3.0 / (leading * leading * size.powi(3))));
            radii[1].push(size / (8.0 * PI * (rotation + 1.0 / 6.0)).cbrt());
        }
    }
    let exact = radius::of_profile(half_width, value);
    let [force, torque] = [(exact.force, &radii[0]), (exact.torque, &radii[1])].map(|(exact, radii)| {
        let radii = ndarray::aview1(radii);
        let mean = radii.sum() / radii.len() as f64;
        Radius { exact, mean, variation: 4.0 * radii.std(0.0) / mean }
    });
    Calibration { force, torque }
}
