//! Inputs and measures that the tests share.

use ndarray::Array2;
use std::f64::consts::PI;
use stokeslab::{Backend, Domain, Geometry, MeanFlow, Method, Precision, Solver, SolverBuilder, dense_matrix};

#[derive(Clone, Copy, Debug)]
pub struct Target(pub Backend, pub Precision);

pub const CPU: Target = Target(Backend::Cpu, Precision::F64);
pub const CPU_F32: Target = Target(Backend::Cpu, Precision::F32);
pub const GPU: Target = Target(Backend::Gpu, Precision::F32);
pub const GPU_F64: Target = Target(Backend::Gpu, Precision::F64);

pub const GEOMETRIES: [Geometry; 4] = [Geometry::Slit, Geometry::Wall, Geometry::Open, Geometry::Periodic];

impl Target {
    /// Settings for the grid that accept any forces.
    pub fn builder(self, domain: Domain) -> SolverBuilder {
        let mean_flow = if domain.geometry() == Geometry::Open { MeanFlow::AllowNetForce } else { MeanFlow::Standard };
        Solver::builder(domain).backend(self.0).precision(self.1).mean_flow(mean_flow).method(Method::Grid)
    }

    /// Picks the bound for this precision.
    pub fn bound(self, double: f64, single: f64) -> f64 {
        if self.1 == Precision::F64 { double } else { single }
    }
}

/// Seeded vectors, uniform between two corners.
pub fn scatter(seed: u64, count: usize, low: [f64; 3], high: [f64; 3]) -> Vec<[f64; 3]> {
    let mut state = seed;
    let mut uniform = move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1_u64 << 53) as f64
    };
    uniform();
    (0..count).map(|_| [0, 1, 2].map(|axis| low[axis] + (high[axis] - low[axis]) * uniform())).collect()
}

pub fn loads(seed: u64, count: usize) -> Vec<[f64; 3]> {
    scatter(seed, count, [-1.0; 3], [1.0; 3])
}

pub fn inside(seed: u64, count: usize, domain: Domain) -> Vec<[f64; 3]> {
    let ([x, y], [low, high]) = (domain.box_size(), domain.z_range());
    scatter(seed, count, [0.0, 0.0, low], [x, y, high])
}

/// The L2 norm of the difference over that of `expected`.
pub fn relative_error(found: &[[f64; 3]], expected: &[[f64; 3]]) -> f64 {
    assert_eq!(found.len(), expected.len());
    let pairs = || found.as_flattened().iter().zip(expected.as_flattened());
    (pairs().map(|(a, b)| (a - b).powi(2)).sum::<f64>() / pairs().map(|(_, b)| b * b).sum::<f64>()).sqrt()
}

pub fn largest(matrix: &Array2<f64>) -> f64 {
    assert!(matrix.iter().all(|entry| entry.is_finite()));
    matrix.iter().fold(0.0, |largest, entry| entry.abs().max(largest))
}

/// Puts a mobility in the units that the error bounds are stated in.
pub fn normalised(mut matrix: Array2<f64>, particles: usize, radius: f64, viscosity: f64) -> Array2<f64> {
    for ((row, column), entry) in matrix.indexed_iter_mut() {
        let rotations = usize::from(row >= 3 * particles) + usize::from(column >= 3 * particles);
        *entry *= [6.0, 6.0, 8.0][rotations] * PI * viscosity * radius.powi(1 + rotations as i32);
    }
    matrix
}

pub fn matrix(builder: &SolverBuilder, positions: &[[f64; 3]]) -> Array2<f64> {
    let mut solver = builder.build().unwrap();
    solver.set_positions(positions).unwrap();
    dense_matrix(&mut solver).unwrap()
}

pub fn smallest_eigenvalue(matrix: &Array2<f64>) -> f64 {
    faer::Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)])
        .self_adjoint_eigenvalues(faer::Side::Lower)
        .unwrap()[0]
}
