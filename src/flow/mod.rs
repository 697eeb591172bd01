//! The velocity and pressure of the fluid itself.

mod limits;
mod series;

use crate::cpu::Cpu;
use crate::engine::{Engine, Sites};
use crate::mobility::check_positions;
use crate::plan::Grid;
use crate::{Error, Plan, Result, interrupt};
use faer::Mat;
use limits::BLOCK;
pub use limits::check_grid;
use ndarray::{Array2, Array4, ArrayViewMut3, Axis, s};
use rayon::prelude::*;
use rustfft::num_complex::Complex64;
use series::Basis;
use std::f64::consts::PI;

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
        let grid = plan.grid.clone();
        let [nx, ny, nz] = grid.points;
        limits::check_solve(&grid, sites.positions.len())?;
        let mut cpu = Cpu::new(&grid)?;
        cpu.place(sites)?;
        drive(&mut cpu);
        let spectra = cpu.solve_and_keep();

        let basis = Basis::new(&grid);
        let mut series = Array4::zeros((nx / 2, ny, 4, basis.terms));
        let column_cost = (ny * nz * nz) as f64;
        let columns = series.outer_iter_mut().enumerate().map(|column| (column_cost, column));
        interrupt::in_parallel(columns, |(kx, mut column)| {
            for (ky, mode) in column.outer_iter_mut().enumerate().filter(|&(ky, _)| ky != ny / 2) {
                let [density, solution] = spectra.each_ref().map(|spectrum| spectrum.slice(s![kx, .., ky]).to_vec());
                basis.fill(wavevector(&grid, kx, ky), [&density, &solution], mode);
            }
        })?;
        let speed = force / plan.viscosity / grid.unit;
        Ok(Self { scales: [speed, speed, speed, force / grid.unit / grid.unit], grid, basis, series })
    }

    /// Samples at any points. Those that share a height share most of the work.
    pub fn at(&self, points: &[[f64; 3]]) -> Result<Vec<[f64; 4]>> {
        check_positions(points, fluid_range(&self.grid))?;
        limits::check_points(&self.grid, points.len())?;
        let mut order: Vec<usize> = (0..points.len()).collect();
        order.par_sort_unstable_by(|&a, &b| points[a][2].total_cmp(&points[b][2]));
        let levels = || order.chunk_by(|&a, &b| points[a][2] == points[b][2]);
        let heights = levels().count() as f64 + points.len() as f64 / self.basis.terms as f64;
        limits::check_work(&self.grid, points.len() as f64, heights)?;

        let mut in_order = vec![[0.0; 4]; points.len()];
        let mut unassigned = &mut in_order[..];
        // Each piece computes its plane anew, which adds about a tenth to its work.
        let pieces = levels().flat_map(|level| level.chunks(10 * self.basis.terms)).map(|indices| {
            let samples = unassigned.split_off_mut(..indices.len()).unwrap_or_default();
            (self.plane_cost() + indices.len() as f64 * self.sample_cost(1, 1), (indices, samples))
        });
        interrupt::in_parallel(pieces, |(indices, samples)| {
            let plane = self.plane(points[indices[0]][2]);
            for (&index, sample) in indices.iter().zip(samples) {
                *sample = self.sample(&plane, &points[index][..1], &points[index][1..2])[(0, 0)];
            }
        })?;
        let mut samples = vec![[0.0; 4]; points.len()];
        for (&index, sample) in order.iter().zip(in_order) {
            samples[index] = sample;
        }
        check_finite(samples.as_flattened().iter())?;
        Ok(samples)
    }

    /// Samples at every combination of these coordinates, as an array by x, y, z and part.
    pub fn on_grid(&self, x: &[f64], y: &[f64], z: &[f64]) -> Result<Array4<f64>> {
        limits::check_lattice(&self.grid, [x.len(), y.len(), z.len()])?;
        self.check_coordinates([x, y, z])?;
        let mut samples = Array4::zeros((x.len(), y.len(), z.len(), 4));
        let blocks = samples.axis_iter_mut(Axis(2)).zip(z).flat_map(|(level, &z)| Block::cover(level, x, y, z));
        let cost = |block: &Block| self.plane_cost() + self.sample_cost(block.x.len(), block.y.len());
        interrupt::in_parallel(blocks.map(|block| (cost(&block), block)), |mut block| {
            let values = self.sample(&self.plane(block.z), block.x, block.y);
            block.samples.indexed_iter_mut().for_each(|((i, j, part), value)| *value = values[(i, j)][part]);
        })?;
        check_finite(samples.iter())?;
        Ok(samples)
    }

    fn check_coordinates(&self, axes: [&[f64]; 3]) -> Result<()> {
        let refuse = |sentence: String| Err(Error::refused("a coordinate of the flow grid", sentence));
        for (name, axis) in ["x", "y", "z"].into_iter().zip(axes) {
            if let Some(index) = axis.iter().position(|value| !value.is_finite()) {
                return refuse(format!(
                    "entry {index} of the coordinates in {name} is NaN or infinite; give finite numbers"
                ));
            }
        }
        let [low, high] = fluid_range(&self.grid);
        match axes[2].iter().find(|z| !(low..=high).contains(z)) {
            Some(&z) => refuse(format!("a sample {}", beyond_wall(z, low, high))),
            None => Ok(()),
        }
    }

    /// Roughly, in nanoseconds.
    fn plane_cost(&self) -> f64 {
        let (columns, rows, parts, terms) = self.series.dim();
        (columns * rows * (parts * terms + 50)) as f64
    }

    /// Likewise: the phases, two products of matrices, and the samples' copies.
    fn sample_cost(&self, x: usize, y: usize) -> f64 {
        let (columns, rows, ..) = self.series.dim();
        (3000 + 40 * (x * columns + y * rows) + 4 * y * columns * (rows + x) + 30 * x * y) as f64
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

/// A rectangle of a regular grid's samples at one height.
struct Block<'a> {
    x: &'a [f64],
    y: &'a [f64],
    z: f64,
    samples: ArrayViewMut3<'a, f64>,
}

impl<'a> Block<'a> {
    fn cover(mut level: ArrayViewMut3<'a, f64>, x: &'a [f64], y: &'a [f64], z: f64) -> Vec<Self> {
        let mut blocks = Vec::new();
        for x in x.chunks(BLOCK) {
            let mut rows;
            (rows, level) = level.split_at(Axis(0), x.len());
            for y in y.chunks(BLOCK) {
                let samples;
                (samples, rows) = rows.split_at(Axis(1), y.len());
                blocks.push(Self { x, y, z, samples });
            }
        }
        blocks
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

fn beyond_wall(z: f64, low: f64, high: f64) -> String {
    let (side, wall) = if z < low { ("below", low) } else { ("above", high) };
    format!("is at z = {z:?}, {side} the wall at {wall:?}; sample in the fluid")
}

/// Rewords an error of [`Flow::at`], whose variants speak of particles.
pub fn about_points(error: Error) -> Error {
    let sentence = match error {
        Error::OutOfRange { particle, z, low, high } => format!("point {particle} {}", beyond_wall(z, low, high)),
        Error::NotFinite { particle, .. } => format!("point {particle} is NaN or infinite; give finite numbers"),
        error => return error,
    };
    Error::refused("the points", sentence)
}

/// `count` numbers from the first end to the second, which it meets exactly.
pub fn evenly([low, high]: [f64; 2], count: usize) -> Vec<f64> {
    let intervals = (count.max(2) - 1) as f64;
    let offset = |i: f64| {
        // Dividing last keeps round numbers round, but may overflow.
        let offset = (high - low) * i / intervals;
        if offset.is_finite() { offset } else { (high - low) * (i / intervals) }
    };
    (0..count).map(|i| if i > 0 && i + 1 == count { high } else { low + offset(i as f64) }).collect()
}
