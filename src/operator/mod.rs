//! Every table of the solve, built in f64 and shared by both back ends.
//!
//! For each wavevector the flow splits into a transverse velocity and a stream function, and
//! each of those into an even and an odd part in z. That gives four *chains* of `nz / 2`
//! unknowns. A product applies to each chain one dense [`Operator::transforms`] matrix, the
//! same for all wavevectors, then the banded solve of [`factor`], then that matrix transposed.
//!
//! The dense matrices act on *folded* planes: sums and differences of the planes `nz/2 + j`
//! and `nz/2 - 1 - j`. With `L` along the wavevector and `T` across it, they read
//!
//! | chain | input |
//! | --- | --- |
//! | 0: transverse, even | sums of `f_T` |
//! | 1: transverse, odd | differences of `f_T` |
//! | 2: stream, even | differences of `-i f_L`, then sums of `kappa f_z` |
//! | 3: stream, odd | sums of `-i f_L`, then differences of `kappa f_z` |

pub(crate) mod factor;
pub(crate) mod legendre;
mod nodes;
pub(crate) mod split;

pub(crate) use nodes::Nodes;

use crate::domain::OPEN_ANCHOR;
use crate::plan::Grid;
use crate::{Geometry, MeanFlow};
use factor::Energies;
use faer::Mat;
use rustfft::num_complex::Complex64;
use std::f64::consts::PI;

pub(crate) struct Operator {
    /// Folded planes to the right-hand side of each chain.
    pub transforms: [Mat<f64>; 4],
    pub nodes: Nodes,
    /// Absent in the triply periodic geometry, where the matrices are diagonal.
    energies: Option<Energies>,
    geometry: Geometry,
    mean_flow: MeanFlow,
    /// How far beyond the grid's ends the mean flows are opposite, in half heights.
    anchor_gap: f64,
    /// The smallest wavenumbers in x and y, times the half height.
    fundamental: [f64; 2],
    half: usize,
}

/// A horizontal wavevector: its length times the half height, and its direction.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wave {
    pub kappa: f64,
    pub direction: [f64; 2],
}

impl Operator {
    pub fn new(grid: &Grid) -> Self {
        let [nx, ny, nz] = grid.points;
        let (half, half_height) = (nz / 2, 0.5 * grid.extent[2]);
        let geometry = grid.domain.geometry();
        let nodes = Nodes::new(grid);
        // A product applies the transforms twice, so this is the root of all its constants.
        let scale = (grid.cell_size(0) * grid.cell_size(1) * half_height.powi(3) / (nx * ny) as f64).sqrt();
        let upper = &nodes.positions[half..];
        let (mut transforms, energies) = if geometry == Geometry::Periodic {
            (fourier_transforms(upper), None)
        } else {
            let bases = legendre::bases(nz);
            (legendre::transforms(&bases, upper), Some(Energies::new(&bases)))
        };
        for matrix in &mut transforms {
            *matrix *= faer::Scale(scale);
        }
        let fundamental = [0, 1].map(|axis| 2.0 * PI * half_height / grid.extent[axis]);
        let anchor_gap = (OPEN_ANCHOR * grid.largest_radius / grid.unit - grid.padding_below).max(0.0) / half_height;
        Self { transforms, nodes, energies, geometry, mean_flow: grid.mean_flow, anchor_gap, fundamental, half }
    }

    /// The wavevector with these mode numbers. The mean mode points along x.
    pub fn wave(&self, kx: usize, ky: isize) -> Wave {
        let (x, y) = (self.fundamental[0] * kx as f64, self.fundamental[1] * ky as f64);
        let kappa = (x * x + y * y).sqrt();
        Wave { kappa, direction: if kappa > 0.0 { [x / kappa, y / kappa] } else { [1.0, 0.0] } }
    }

    /// Writes what solves a wavevector: kappa, the direction, then the [`factor::length`] factors.
    pub fn describe(&self, kx: usize, ky: usize, numbers: &mut [f64]) {
        let Wave { kappa, direction } = self.wave(kx, ky as isize);
        let (wave, factors) = numbers.split_at_mut(3);
        wave.copy_from_slice(&[kappa, direction[0], direction[1]]);
        factors.fill(0.0);
        match &self.energies {
            Some(energies) => energies.factor(kappa, self.geometry, self.mean_flow, factors),
            None => factor::periodic(kappa, self.half, factors),
        }
        if kappa == 0.0 && self.mean_flow == MeanFlow::AllowNetForce {
            factor::add_uniform_flow(0.5 * self.anchor_gap, self.half, factors);
        }
    }
}

/// The wavenumber, in half heights, of a row of the cosine (even) or sine (odd) chains.
pub(crate) fn fourier_wavenumber(parity: usize, row: usize) -> f64 {
    PI * (row + parity) as f64
}

/// A cosine or sine of the periodic basis, and its slope.
pub(crate) fn fourier_function(parity: usize, row: usize, xi: f64) -> [f64; 2] {
    let wavenumber = fourier_wavenumber(parity, row);
    let (sine, cosine) = (wavenumber * xi).sin_cos();
    if parity == 0 { [cosine, -wavenumber * sine] } else { [sine, wavenumber * cosine] }
}

fn fourier_transforms(upper: &[f64]) -> [Mat<f64>; 4] {
    let half = upper.len();
    [0, 1, 2, 3].map(|chain| {
        Mat::from_fn(half, if chain < 2 { half } else { 2 * half }, |row, column| {
            let derivative = usize::from(chain >= 2 && column < half);
            fourier_function(chain % 2, row, upper[column % half])[derivative] / half as f64
        })
    })
}

/// `exp(-2 pi i index / length)`.
pub(crate) fn twiddle(index: usize, length: usize) -> Complex64 {
    Complex64::from_polar(1.0, -2.0 * PI * (index % length) as f64 / length as f64)
}

/// The factor that untangles mode `index` of a real transform done at half its length.
pub(crate) fn real_twiddle(index: usize, length: usize) -> Complex64 {
    -Complex64::I * twiddle(index, length)
}
