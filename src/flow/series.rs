//! The series in z of one Fourier mode's velocity and pressure. Lengths are in radii.

use crate::operator::legendre::{interpolation, polynomials, squared_norm};
use crate::operator::{Nodes, fourier_function, fourier_wavenumber};
use crate::plan::Grid;
use faer::Mat;
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use rustfft::num_complex::Complex64;

/// Legendre polynomials, or if z is periodic cosines and sines in turn.
#[derive(Clone, Debug)]
pub(super) struct Basis {
    is_periodic: bool,
    /// One more than the planes, because the pressure holds an integral.
    pub terms: usize,
    pub half_height: f64,
    /// From values on the planes to coefficients: for the force density, and for the solve's output.
    from_planes: [Array2<f64>; 2],
}

impl Basis {
    pub fn new(grid: &Grid) -> Self {
        let (nodes, planes) = (Nodes::new(grid).positions, grid.points[2]);
        let (half, half_height) = (planes / 2, 0.5 * grid.extent[2]);
        let mut basis =
            Self { is_periodic: grid.is_uniform(2), terms: planes + 1, half_height, from_planes: Default::default() };
        let values: Vec<_> = nodes.iter().map(|&xi| basis.at(xi)).collect();
        // The solve's output carries the quadrature weights, so testing it against the basis projects it.
        let norm = |n: usize| if basis.is_periodic { 1.0 + f64::from(n == 0) } else { squared_norm(n) };
        let projection = Array2::from_shape_fn((planes, planes), |(n, j)| values[j][n] / norm(n));
        let density = if basis.is_periodic {
            &projection / half as f64
        } else {
            let folded: [Mat<f64>; 2] = interpolation(&nodes[half..]);
            let mirrored = |n: usize, j: usize| folded[n % 2][(n / 2, half - 1 - j)] * [1.0, -1.0][n % 2];
            Array2::from_shape_fn((planes, planes), |(n, j)| {
                if j < half { mirrored(n, j) } else { folded[n % 2][(n / 2, j - half)] }
            })
        };
        let points = (grid.points[0] * grid.points[1]) as f64;
        basis.from_planes = [density / points, projection / (grid.cell_size(0) * grid.cell_size(1) * half_height)];
        basis
    }

    pub fn at(&self, xi: f64) -> Vec<f64> {
        if !self.is_periodic {
            return polynomials(self.terms, xi);
        }
        // The last sine and cosine are the Nyquist mode.
        (0..self.terms).map(|n| if n + 2 < self.terms { fourier_function(n % 2, n / 2, xi)[0] } else { 0.0 }).collect()
    }

    /// The coefficients of three components, from `[plane][component]`.
    fn expand(&self, kind: usize, planes: &[Complex64]) -> [Vec<Complex64>; 3] {
        [0, 1, 2].map(|component| {
            let coefficient = |row: ndarray::ArrayView1<f64>| {
                row.iter().zip(planes.chunks_exact(3)).map(|(weight, plane)| plane[component] * weight).sum()
            };
            self.from_planes[kind].rows().into_iter().map(coefficient).chain([Complex64::ZERO]).collect()
        })
    }

    /// Fills `series` (velocity and pressure, by term) from one mode's force density and solution.
    pub fn fill(&self, k: [f64; 2], [density, solution]: [&[Complex64]; 2], mut series: ArrayViewMut2<Complex64>) {
        let (force, flow) = (self.expand(0, density), self.expand(1, solution));
        // i k . v over the two horizontal components.
        let divergence = |v: &[Vec<Complex64>; 3]| {
            (0..self.terms).map(|n| Complex64::I * (v[0][n] * k[0] + v[1][n] * k[1])).collect::<Vec<_>>()
        };
        let square = k[0] * k[0] + k[1] * k[1];
        let pressure = if self.is_periodic {
            self.periodic_pressure(square, &divergence(&force), &force[2])
        } else {
            self.pressure(square, [&divergence(&force), &force[2]], [&divergence(&flow), &flow[2]])
        };
        for (mut row, values) in series.outer_iter_mut().zip(flow.iter().chain([&pressure])) {
            row.assign(&ndarray::aview1(values));
        }
    }

    /// The pressure's Laplacian is the divergence of the force.
    fn periodic_pressure(&self, square: f64, horizontal: &[Complex64], vertical: &[Complex64]) -> Vec<Complex64> {
        let term = |n: usize| {
            let m = fourier_wavenumber(n % 2, n / 2) / self.half_height;
            let slope = if n % 2 == 1 { -m * vertical[n + 1] } else { m * vertical[n.max(1) - 1] };
            if square + m * m > 0.0 { -(horizontal[n] + slope) / (square + m * m) } else { Complex64::ZERO }
        };
        (0..self.terms).map(term).collect()
    }

    /// Integrates the vertical momentum balance, and takes the constant from the horizontal one
    /// weighted by `1 - xi^2`. No series is differentiated, so rounding is not magnified.
    /// Both arguments hold a horizontal divergence and a vertical component.
    fn pressure(&self, square: f64, force: [&[Complex64]; 2], flow: [&[Complex64]; 2]) -> Vec<Complex64> {
        let h = self.half_height;
        let slope = |n: usize| {
            if n < self.terms { (force[1][n] - square * flow[1][n]) * h / (2 * n + 1) as f64 } else { Complex64::ZERO }
        };
        let mut pressure: Vec<_> = (0..self.terms)
            .map(|n| if n == 0 { Complex64::ZERO } else { slope(n - 1) - slope(n + 1) - flow[0][n] })
            .collect();
        pressure[0] = if square == 0.0 {
            pressure.iter().enumerate().map(|(n, term)| term * [-1.0, 1.0][n % 2]).sum()
        } else {
            let weighted = |series: &[Complex64]| series[0] - series[2] / 5.0;
            let curvature = 3.0 * flow[0][2..].iter().step_by(2).sum::<Complex64>() / (h * h);
            pressure[2] / 5.0 + weighted(flow[0]) - (weighted(force[0]) + curvature) / square
        };
        pressure
    }
}

/// The velocity and pressure where the basis has these `values`.
pub(super) fn evaluate(series: ArrayView2<Complex64>, values: &[f64]) -> [Complex64; 4] {
    std::array::from_fn(|part| series.row(part).iter().zip(values).map(|(term, value)| term * value).sum())
}

/// Continues a mode from an open end, by `beyond` upwards (negative below the lower end).
pub(super) fn continued([u, v, w, p]: [Complex64; 4], k: [f64; 2], beyond: f64) -> [Complex64; 4] {
    let size = k[0].hypot(k[1]);
    if size == 0.0 {
        return [u, v, w, p];
    }
    let half_pressure = beyond.signum() * size * w - Complex64::I * (u * k[0] + v * k[1]);
    let along = -Complex64::I * half_pressure * beyond.abs() / size;
    [u + along * k[0], v + along * k[1], w + half_pressure * beyond, 2.0 * half_pressure]
        .map(|part| part * (-size * beyond.abs()).exp())
}
