//! Bad input gives a typed error, and the solver works on.

use crate::common::*;
use stokeslab::{Domain, Error, Kernel, Loads, MeanFlow, Solver};

macro_rules! refused {
    ($result:expr, $pattern:pat) => {
        match $result {
            Err(error @ $pattern) => assert!(!error.to_string().contains('\n')),
            other => panic!("got {other:?}"),
        }
    };
}

#[test]
fn bad_settings() {
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        refused!(Domain::slit([bad, 1.0], 0.0..=1.0), Error::InvalidParameter { .. });
        refused!(Domain::slit([1.0, 1.0], 0.0..=bad), Error::InvalidParameter { .. });
        for setting in
            [stokeslab::SolverBuilder::radius, stokeslab::SolverBuilder::viscosity, stokeslab::SolverBuilder::tolerance]
        {
            refused!(
                setting(CPU.builder(Domain::slit([8.0; 2], 0.0..=4.0).unwrap()), bad).build(),
                Error::InvalidParameter { .. }
            );
        }
    }
    for target in [CPU, GPU] {
        let builder = || target.builder(Domain::slit([8.0; 2], 0.0..=4.0).unwrap());
        refused!(builder().kernel(Kernel::Es4).torques(true).build(), Error::KernelWithoutTorques);
        refused!(builder().kernel(Kernel::Es4).tolerance(1e-3).build(), Error::UnreachableTolerance { .. });
        refused!(builder().tolerance(target.bound(1e-13, 1e-6)).build(), Error::UnreachableTolerance { .. });
        refused!(builder().grid([22, 16, 16]).build(), Error::InvalidParameter { .. });
        refused!(builder().mean_flow(MeanFlow::Drop).build(), Error::InvalidParameter { .. });
        refused!(builder().memory_limit(1000).build(), Error::NotEnoughMemory { .. });
        for radius in [1e-3, 1e-30, 1e-308] {
            refused!(
                builder().radius_range(radius..=1.0).build(),
                (Error::TooLarge { .. } | Error::NotEnoughMemory { .. })
            );
        }
    }
    refused!(
        CPU.builder(Domain::wall([1e5; 2], 0.0..=100.0).unwrap()).build(),
        Error::NotEnoughMemory { needed: 1e12.., .. }
    );
}

#[test]
fn bad_particles_leave_the_solver_working() {
    for target in [CPU, GPU] {
        let mut solver = target.builder(Domain::slit([10.0, 12.0], 0.0..=6.0).unwrap()).torques(true).build().unwrap();
        let good = [[1.0, 2.0, 3.0], [4.0, 5.0, 1.0]];
        refused!(solver.apply(&good), Error::PositionsNotSet);
        solver.set_positions(&good).unwrap();
        let expected = solver.apply(&good).unwrap();
        for z in [-1e-9, 6.000001] {
            refused!(solver.set_positions(&[good[0], [0.0, 0.0, z]]), Error::OutOfRange { particle: 1, .. });
        }
        for bad in [f64::NAN, f64::NEG_INFINITY].map(|value| [good[0], [value, 1.0, 1.0]]) {
            refused!(solver.set_positions(&bad), Error::NotFinite { particle: 1, .. });
            refused!(solver.apply(&bad), Error::NotFinite { particle: 1, .. });
            refused!(solver.apply_with_torques(&good, &bad), Error::NotFinite { particle: 1, .. });
        }
        refused!(solver.apply(&good[..1]), Error::LengthMismatch { expected: 2, found: 1, .. });
        refused!(solver.set_particles(&good, &[1.0, 0.0]), Error::InvalidRadius { particle: 1, .. });
        assert_eq!(solver.apply(&good).unwrap(), expected);
    }
}

#[test]
fn an_open_layer_needs_balanced_forces() {
    let mut solver =
        Solver::builder(Domain::open([8.0; 2], 0.0..=0.0).unwrap()).viscosity(1e-300).backend(CPU.0).build().unwrap();
    solver.set_positions(&[[0.0; 3], [3.0, 0.0, 0.0]]).unwrap();
    refused!(solver.apply(&[[1.0, 0.0, 0.0], [-0.999, 0.0, 0.0]]), Error::NetForce { .. });
    refused!(solver.apply_with_torques(&[[0.0; 3]; 2], &[[0.0; 3]; 2]), Error::TorquesNotEnabled);
    refused!(solver.apply(&[[0.0, 0.0, 1e300]; 2]), Error::Overflow);
    assert!(solver.apply(&[[1.0, 0.0, 5.0], [-1.0, 0.0, 5.0]]).unwrap()[0][0] > 0.0);
}

#[test]
fn long_calls_ask_again_and_again_whether_to_stop() {
    let mut solver = CPU.builder(Domain::wall([32.0; 2], 0.0..=4.0).unwrap()).build().unwrap();
    solver.set_positions(&[[1.0, 2.0, 3.0]]).unwrap();
    let flow = solver.flow(Loads::forces(&[[1.0, 0.0, 0.0]])).unwrap();
    let at_second_question = || {
        let was_asked = std::cell::Cell::new(false);
        move || was_asked.replace(true)
    };
    let axis: Vec<f64> = (0..300).map(f64::from).collect();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    pool.install(|| {
        let points = vec![[1.0; 3]; 100_000];
        refused!(stokeslab::with_interrupt(at_second_question(), || flow.at(&points).map(drop)), Error::Cancelled);
        let on_grid = || flow.on_grid(&axis, &axis, &axis[..100]).map(drop);
        refused!(stokeslab::with_interrupt(at_second_question(), on_grid), Error::Cancelled);
    });
    refused!(
        stokeslab::with_interrupt(at_second_question(), || stokeslab::dense_matrix(&mut solver)),
        Error::Cancelled
    );
}
