//! Steps that fail or are stopped.

use super::fluid;
use crate::common::*;
use std::cell::Cell;
use stokeslab::dynamics::forces::{Fene, PairPotential, Scene, Totals, Uniform};
use stokeslab::dynamics::{Resistance, Simulation, State};
use stokeslab::{Domain, Error, Loads, Mobility, SelfMobility, Thermal, Velocities, with_interrupt};

#[test]
fn a_run_goes_on_unchanged_after_a_users_force_fails() {
    let run = |failing_call: usize| {
        let mut calls = 0;
        let force = move |_: &Scene, totals: &mut Totals| {
            calls += 1;
            totals.forces[0][2] += 60.0;
            if calls == failing_call { Err(Error::Interrupted { step: 77 }) } else { Ok(()) }
        };
        let solver = CPU.builder(Domain::wall([8.0; 2], 0.0..=3.0).unwrap()).build().unwrap();
        let mut simulation = Simulation::new(solver, State::new(vec![[0.0, 0.0, 2.9]]), 0.5).unwrap().with_force(force);
        if failing_call > 0 {
            // The midpoint lies above the range, which has grown by then.
            let before = simulation.state().clone();
            assert!(matches!(simulation.advance(), Err(Error::Interrupted { step: 77 })));
            assert!(*simulation.state() == before && simulation.mobility().bounds().z_range == [0.0, 3.0]);
        }
        super::after(2, simulation)
    };
    assert_eq!(run(2), run(0));
}

#[test]
fn a_brownian_step_that_is_far_too_long_blows_up() {
    let solver = CPU.builder(Domain::wall([8.0; 2], 0.0..=4.0).unwrap()).build().unwrap();
    let mobilities: [Box<dyn Mobility + Send>; 2] = [Box::new(solver), Box::new(fluid().above_wall(0.0).unwrap())];
    for mobility in mobilities {
        let simulation = Simulation::new(mobility, State::new(vec![[0.0, 0.0, 2.0]]), 1.0).unwrap();
        let mut simulation = simulation.with_force(Uniform::force([0.0, 0.0, -1e3])).with_noise(0.01, 1).unwrap();
        assert!(matches!(simulation.advance(), Err(Error::BlowUp { step: 1, particle: 0, .. })));
    }
    let thin = SelfMobility::new(1.0, 1.0).unwrap().within(Domain::slit([8.0; 2], 0.0..=0.5).unwrap());
    let simulation = Simulation::new(thin, State::new(vec![[0.0, 0.0, 0.25]]), 1.0).unwrap();
    let error = simulation.with_force(Uniform::force([0.0, 0.0, 40.0])).advance().unwrap_err();
    assert!(error.to_string().contains("the whole slit"), "{error}");
}

#[test]
fn a_force_outside_its_range_is_an_error() {
    let pair = |distance| Simulation::new(fluid(), State::new(vec![[0.0; 3], [distance, 0.0, 0.0]]), 0.1).unwrap();
    let message = |mut simulation: Simulation| simulation.advance().unwrap_err().to_string();
    assert!(message(pair(3.0).with_force(Fene::new(vec![[0, 1]], 1.0, 3.0).unwrap())).contains("must stay below 3.0"));
    let table = || PairPotential::tabulated(vec![1.0, 2.0, 3.0], vec![4.0, 1.0, 0.0]).unwrap();
    assert!(message(pair(0.5).with_force(table())).contains("extend the table"));
    assert!(message(pair(0.0).with_force(table())).contains("needs a direction"));
    assert!(PairPotential::tabulated(vec![1.0, 3.0, 2.0], vec![0.0; 3]).is_err());
}

#[test]
fn long_iterations_stop_on_request() {
    let mut direct = fluid();
    direct.set_positions(&scatter(1, 40, [0.0; 3], [12.0; 3])).unwrap();
    let third_time = || {
        let asked = Cell::new(0);
        move || asked.replace(asked.get() + 1) >= 2
    };
    let noise = with_interrupt(third_time(), || {
        direct.apply_with_noise_into(Loads::default(), Thermal::new(1.0, 1.0, 1).unwrap(), &mut Velocities::default())
    });
    let held = with_interrupt(third_time(), || Resistance::new().solve(&mut direct, &loads(2, 40), None));
    assert!(matches!(noise, Err(Error::Cancelled)) && matches!(held, Err(Error::Cancelled)));
}
