//! Runs in which the split is planned again, because the particles gather, spread or rise.

use super::resuming::assert_same_files;
use super::*;
use stokeslab::dynamics::forces::{Scene, Totals};
use stokeslab::scenario::{Live, Scenario};

const LAYER: &str = "run = { dt = 1.0, max_move = 1000 }
    fluid.kbt = 0.01
    mobility = { geometry = 'wall', box = [400, 400], z = [0, 4], radius = 1.0, tolerance = 1e-2, backend = 'cpu' }
    species = [{ place = { count = 400, region = [[45, 105], [45, 105], [3, 4]], min_distance = 2 } }]";

/// A force lifts the particles, drives them apart for three steps, and then draws them together.
fn breathing(settings: &[(&str, &str)]) -> Live {
    let mut scenario = Scenario::parse("layer", LAYER).unwrap();
    for (key, value) in settings {
        scenario.set(key, value).unwrap();
    }
    let mut live = scenario.start().unwrap();
    live.simulation_mut().add_force(Box::new(|scene: &Scene, totals: &mut Totals| {
        let outward = if scene.step < 3 { 4.0 } else { -5.0 };
        for (force, [x, y, _]) in totals.forces.iter_mut().zip(scene.positions) {
            *force = [outward * (x - 75.0), outward * (y - 75.0), 10.0];
        }
        Ok(())
    }));
    live
}

#[test]
fn a_run_goes_on_bit_for_bit_from_every_step() {
    let rollers = [("species.0.spin", "[0, 0.1, 0]"), ("mobility.iteration_tolerance", "1e-2")];
    for settings in [&[("mobility.method", "split")][..], &rollers] {
        let mut whole = breathing(settings);
        let mut stages = Vec::new();
        for _ in 0..6 {
            let checkpoint = whole.save().unwrap();
            whole.advance().unwrap();
            stages.push((checkpoint, whole.simulation().state().clone(), whole.plan()));
        }
        let plans: Vec<&String> = stages.iter().map(|(_, _, plan)| plan).collect();
        assert!(plans[0].contains("split") && plans.iter().any(|&plan| plan != plans[0]), "{plans:#?}");
        assert!(whole.simulation().mobility().bounds().z_range[1] > 4.0);

        // Into a new simulation, and back into one that is further on.
        for (checkpoint, state, plan) in &stages {
            for live in [&mut breathing(settings), &mut whole] {
                live.restore(checkpoint).unwrap();
                live.advance().unwrap();
                assert!(live.simulation().state() == state && live.plan() == *plan, "{settings:?}: {}", state.step);
            }
        }
    }
}

#[test]
fn a_summary_has_the_plan_for_the_last_positions() {
    let study = Study::new(
        "run = { steps = 8, dt = 1.0, output_every = 2, max_move = 100 }
         fluid.kbt = 0.01
         mobility = { geometry = 'wall', box = [150, 150], z = [0, 4], radius = 1.0, method = 'split', backend = 'cpu' }
         particles = { count = 400, region = [[0, 40], [0, 40], [3, 3]] }
         forces = { gravity = -8, pair = { strength = 5, range = 30 } }",
    );
    let [first, last] = ["run.steps=0", "--out whole"].map(|settings| study.quiet(settings)["mobility"].to_string());
    assert!(first != last && last.contains("gaussian") && last.contains("reach"), "{first}, {last}");
    for settings in ["run.steps=1", "run.steps=5 --resume", "--resume", "--resume"] {
        study.quiet(settings);
    }
    assert_same_files(&study);
}
