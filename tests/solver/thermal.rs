//! Sampled tests of the noise and the drift. A unit test shows the covariance exactly.

use crate::common::*;
use ndarray::{Array1, Array2, Axis};
use stokeslab::{DirectSum, Domain, Error, Loads, Mobility, Thermal, Velocities, dense_matrix};

const POSITIONS: [[f64; 3]; 2] = [[1.0, 2.0, 1.2], [3.0, 2.5, 2.0]];

fn samples(count: u64, mut draw: impl FnMut(u64, &mut Velocities)) -> Array2<f64> {
    let mut out = Velocities::default();
    let mut one = |step| {
        draw(step, &mut out);
        [out.linear.as_flattened(), out.angular.as_flattened()].concat()
    };
    Array1::from_iter((0..count).flat_map(&mut one)).into_shape_with_order((count as usize, 12)).unwrap()
}

/// Every entry of the sampled covariance must lie within 4.5 standard errors.
fn check_covariance(
    mobility: &mut dyn Mobility,
    count: u64,
    noise: impl Fn(&mut dyn Mobility, Thermal, &mut Velocities),
) {
    mobility.set_positions(&POSITIONS).unwrap();
    let (expected, thermal) = (dense_matrix(mobility).unwrap() * 12.0, Thermal::new(3.0, 0.5, 17).unwrap());
    let samples = samples(count, |step, out| noise(mobility, thermal.at_step(step), out));
    for ((i, j), found) in (samples.t().dot(&samples) / count as f64).indexed_iter() {
        let deviation = ((expected[(i, i)] * expected[(j, j)] + expected[(i, j)].powi(2)) / count as f64).sqrt();
        assert!((found - expected[(i, j)]).abs() < 4.5 * deviation, "entry {i}, {j}");
    }
}

fn own_noise(mobility: &mut dyn Mobility, thermal: Thermal, out: &mut Velocities) {
    mobility.apply_with_noise_into(Loads::default(), thermal, out).unwrap();
}

fn small_wall(target: Target) -> stokeslab::Solver {
    target.builder(Domain::wall([4.5, 4.5], 0.0..=2.5).unwrap()).torques(true).build().unwrap()
}

#[test]
fn the_noise_on_the_gpu_has_the_covariance_of_the_mobility() {
    check_covariance(&mut small_wall(GPU), 1200, own_noise);
}

#[test]
fn lanczos_noise_has_the_same_covariance_on_the_grid_and_for_the_direct_sum() {
    /// Hides the solver's own noise, which leaves the trait's.
    struct ProductsOnly(stokeslab::Solver);
    impl Mobility for ProductsOnly {
        fn set_positions(&mut self, positions: &[[f64; 3]]) -> stokeslab::Result<()> {
            self.0.set_positions(positions)
        }
        fn positions(&self) -> Option<&[[f64; 3]]> {
            self.0.positions()
        }
        fn has_torques(&self) -> bool {
            true
        }
        fn radius(&self) -> f64 {
            1.0
        }
        fn viscosity(&self) -> f64 {
            1.0
        }
        fn apply_into(&mut self, loads: Loads, out: &mut Velocities) -> stokeslab::Result<()> {
            self.0.apply_into(loads, out)
        }
    }
    check_covariance(&mut ProductsOnly(small_wall(CPU)), 1200, own_noise);
    check_covariance(
        &mut DirectSum::new(0.7, 2.0).unwrap().above_wall(0.0).unwrap().torques(true).unwrap(),
        4000,
        own_noise,
    );
}

#[test]
fn the_drift_averages_to_the_divergence_of_the_mobility() {
    let mut solver = small_wall(CPU);
    let mut divergence = Array1::<f64>::zeros(12);
    for (coordinate, side) in (0..6).flat_map(|coordinate| [(coordinate, 1.0), (coordinate, -1.0)]) {
        let mut moved = POSITIONS;
        moved.as_flattened_mut()[coordinate] += side * 0.005;
        solver.set_positions(&moved).unwrap();
        divergence.scaled_add(side * 100.0, &dense_matrix(&mut solver).unwrap().column(coordinate));
    }
    solver.set_positions(&POSITIONS).unwrap();
    let thermal = Thermal::new(2.0, 0.01, 5).unwrap();
    let alone = samples(4000, |step, out| solver.drift_into(thermal.at_step(step), out).unwrap());
    // A whole step less its own noise leaves the drift.
    let mut in_step =
        samples(4000, |step, out| solver.brownian_step_into(Loads::default(), thermal.at_step(step), out).unwrap());
    in_step -= &samples(4000, |step, out| own_noise(&mut solver, thermal.at_step(step), out));
    for samples in [alone, in_step] {
        let (mean, error) = (samples.mean_axis(Axis(0)).unwrap(), samples.std_axis(Axis(0), 1.0) / 4000_f64.sqrt());
        assert!((0..12).all(|i| (mean[i] - 2.0 * divergence[i]).abs() < 4.5 * error[i]), "{mean} against {divergence}");
        assert!(mean[2] > 10.0 * error[2]);
    }
}

#[test]
fn a_step_that_is_too_long_is_refused_and_does_not_freeze() {
    let mut solver = CPU.builder(Domain::wall([16.0; 2], 0.0..=4.0).unwrap()).build().unwrap();
    solver.set_positions(&[[1.0, 2.0, 1.2]]).unwrap();
    let sinking = solver.apply(&[[0.0, 0.0, 1.0]]).unwrap()[0][2];
    let mut step = |force| solver.brownian_step(Loads::forces(&[force]), Thermal::new(1e-6, 1.0, 3).unwrap());
    // Far through the wall, just through it at the midpoint, and far along it.
    for force in [[0.0, 0.0, -1e9], [0.0, 0.0, -2.6 / sinking], [1e3, 0.0, 0.0]] {
        assert!(matches!(step(force), Err(Error::BlowUp { step: 1, particle: 0, .. })), "{force:?}");
    }
    assert!(step([0.0, 0.0, -0.1 / sinking]).unwrap().linear[0][2] < -0.09);
    let (_, warnings) = stokeslab::collect_warnings(|| {
        solver.set_positions(&[[1.0, 2.0, 4.0]]).unwrap();
        solver.brownian_step(Loads::forces(&[[0.0, 0.0, 9.0]]), Thermal::new(1e-6, 1.0, 3).unwrap()).unwrap()
    });
    assert!(warnings[0].contains("leaves the z range"));
}
