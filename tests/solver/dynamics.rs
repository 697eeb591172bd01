//! Time stepping, the resistance problem and rigid bodies. `validate` holds the statistical tests.

mod bodies;
mod driven;
mod failures;
mod species;

use crate::common::*;
use std::f64::consts::PI;
use stokeslab::dynamics::forces::{Signal, Springs, Uniform};
use stokeslab::dynamics::{Drive, ImposedFlow, Resistance, RigidBodies, Shape, Simulation, State};
use stokeslab::models::{Channel, Confinement, Mounting, Sheets};
use stokeslab::{DirectSum, Domain, Error, Loads};

const UPRIGHT: [f64; 4] = [1.0, 0.0, 0.0, 0.0];

/// A sphere's mobility is 1 in this fluid.
fn fluid() -> DirectSum {
    DirectSum::new(1.0, 1.0 / (6.0 * PI)).unwrap()
}

fn after(steps: usize, mut simulation: Simulation) -> State {
    (0..steps).for_each(|_| simulation.advance().unwrap());
    simulation.state().clone()
}

#[test]
fn the_deterministic_scheme_is_of_second_order() {
    let error = |steps: usize| {
        let drive = Signal::default().oscillating([1.0, 0.0, 0.0], [0.0; 3], 1.0);
        let simulation =
            Simulation::new(fluid().torques(true).unwrap(), State::new(vec![[0.0; 3]]), 2.0 / steps as f64).unwrap();
        let end = after(steps, simulation.with_force(Uniform::force(drive)).with_force(Uniform::torque(drive)));
        (end.positions[0][0] - 2_f64.sin()).abs() + (end.orientations[0][1] - (0.375 * 2_f64.sin()).sin()).abs()
    };
    assert!(((error(20) / error(40)).log2() - 2.0).abs() < 0.02);
}

#[test]
fn a_wall_mirrors_and_an_open_side_grows() {
    let solver = || CPU.builder(Domain::wall([8.0; 2], 0.0..=3.0).unwrap()).build().unwrap();
    let pushed = |force: f64, dt| {
        Simulation::new(solver(), State::new(vec![[0.0, 0.0, 2.0]]), dt)
            .unwrap()
            .with_force(Uniform::force([0.0, 0.0, force]))
    };
    let thrown = after(1, pushed(-160.0, 2.0).with_max_move(20.0).unwrap());
    assert!(thrown.wall_crossings > 0 && thrown.positions[0][2] >= 0.0);
    assert!(after(20, pushed(30.0, 0.5)).positions[0][2] > 9.0);
}

#[test]
fn a_blow_up_names_the_step_and_keeps_the_state() {
    let start = State::new(vec![[0.0; 3], [3.1, 0.0, 0.0]]);
    let mut simulation =
        Simulation::new(fluid(), start, 1.0).unwrap().with_force(Springs::new(vec![[0, 1]], 4.0, 3.0).unwrap());
    let error = (0..50).find_map(|_| simulation.advance().err()).unwrap();
    assert!(matches!(error, Error::BlowUp { step, particle: 0, .. } if step == simulation.state().step + 1), "{error}");
}

#[test]
fn shear_carries_and_spins_particles_and_bodies_alike() {
    let start = || State::new(vec![[0.0, 0.0, 3.0]]);
    let shell = RigidBodies::new().with(Shape::sphere(2.0, 12).unwrap(), 1, Drive::Free);
    for simulation in [
        Simulation::new(fluid().torques(true).unwrap(), start(), 0.1),
        Simulation::of_bodies(fluid(), shell, start(), 0.1),
    ] {
        let end = after(10, simulation.unwrap().with_flow(ImposedFlow::Shear(2.0)).unwrap());
        assert!(
            (end.positions[0][0] - 6.0).abs() < 1e-5 && (end.orientations[0][2] - 0.5_f64.sin()).abs() < 1e-5,
            "{end:?}"
        );
    }
}

#[test]
fn resistance_inverts_the_mobility() {
    let mut solver = CPU.builder(Domain::slit([30.0, 30.0], 0.0..=5.0).unwrap()).torques(true).build().unwrap();
    let mut positions: Vec<_> = loads(1, 100)
        .iter()
        .enumerate()
        .map(|(i, shift)| [3.0 * (i % 10) as f64 + 0.4 * shift[0], 3.0 * (i / 10) as f64, 2.5 + shift[2]])
        .collect();
    solver.set_positions(&positions).unwrap();
    let (forces, torques) = (loads(2, 100), loads(3, 100));
    let motion = solver.apply_with_torques(&forces, &torques).unwrap();
    let found = Resistance::new().tolerance(1e-10).solve(&mut solver, &motion.linear, Some(&motion.angular)).unwrap();
    assert!(relative_error(&found.forces, &forces) < 1e-8 && relative_error(&found.torques, &torques) < 1e-8);
    assert!(matches!(
        Resistance::new().max_iterations(2).solve(&mut solver, &motion.linear, None),
        Err(Error::NotConverged { iterations: 2, .. })
    ));
    positions[7] = [positions[3][0] + 30.0, positions[3][1], positions[3][2]];
    solver.set_positions(&positions).unwrap();
    assert!(matches!(
        Resistance::new().solve(&mut solver, &motion.linear, None),
        Err(Error::Overlap { first: 3, second: 7, .. })
    ));
}

#[test]
fn prescribed_motion_takes_the_loads_that_cause_it() {
    let (shell, positions, orientations) =
        (Shape::sphere(2.0, 12).unwrap(), [[0.0, 0.0, 4.0], [7.0, 1.0, 5.0]], [UPRIGHT, [0.6, 0.0, 0.8, 0.0]]);
    let mut wall = fluid().above_wall(0.0).unwrap();
    let mut solve = |drive: Drive, loads: Loads| {
        let bodies = RigidBodies::new().with(shell.clone(), 1, drive).with(shell.clone(), 1, Drive::FIXED);
        bodies.iteration(Resistance::new().tolerance(1e-11)).solve(&mut wall, &positions, &orientations, loads).unwrap()
    };
    let (forces, torques) = (loads(1, 2), loads(2, 2));
    let free = solve(Drive::Free, Loads::new(&forces, &torques));
    let driven = solve(Drive::Prescribed(free.velocities.linear[0], free.velocities.angular[0]), Loads::default());
    assert!(
        relative_error(
            &[driven.forces[0], driven.torques[0], driven.forces[1]],
            &[forces[0], torques[0], free.forces[1]]
        ) < 1e-9
    );
    assert_eq!(free.velocities.linear[1], [0.0; 3]);
}

/// Katz (1974), to second order in the amplitude, for a wall at distance `h` on both sides.
#[test]
fn a_sheet_swims_faster_in_a_slit_and_pumps_when_held() {
    let (sheet, h) = (Sheets::sine(0.03).unwrap(), 1.5_f64);
    let expected = 0.5 * 0.03_f64.powi(2) * (h.sinh().powi(2) + h * h) / (h.sinh().powi(2) - h * h);
    let solve = |mounting| sheet.clone().mounted(mounting).by_blobs(96, Confinement::Slit(-h, h), CPU.0).unwrap();
    assert!((solve(Mounting::Free).speeds[0] / expected - 1.0).abs() < 0.01);
    assert!(solve(Mounting::Held).speeds == [0.0] && solve(Mounting::Held).pumping > 0.0);
}

#[test]
fn channel_discs_far_apart_or_out_of_place() {
    let channel = Channel::new(2.0 / 3.0, 25.0).unwrap().with_width(8.0).unwrap();
    let far = channel.velocities(&[[0.0, 2.0], [8e4, 5.0]]).unwrap();
    assert!((far[1][0] - channel.velocities(&[[0.0, 5.0]]).unwrap()[0][0]).abs() < 1e-15);
    assert!(matches!(channel.velocities(&[[0.0, 2.0], [0.5, 2.5]]), Err(Error::Overlap { .. })));
    assert!(channel.velocities(&[[0.0, 7.8]]).unwrap_err().to_string().contains("overlaps a side wall"));
    // A pentagon without walls is unstable at the rate of its eigenvalue.
    let pentagon: Vec<_> =
        (0..5).map(|i| (0.4 * PI * f64::from(i)).sin_cos()).map(|(sine, cosine)| [3.0 * cosine, 3.0 * sine]).collect();
    assert!(
        (Channel::new(2.0 / 3.0, 25.0).unwrap().modes(&pentagon).unwrap()[0].growth_rate - 0.005_128_7).abs() < 1e-6
    );
    assert!(channel.lyapunov_exponent(&channel.column(3).unwrap(), 2000.0, 1).unwrap().abs() < 5e-4);
}
