//! What loads and slip do to rigid bodies.

use super::{UPRIGHT, after, fluid};
use crate::common::*;
use std::f64::consts::PI;
use stokeslab::dynamics::forces::{Individual, Uniform};
use stokeslab::dynamics::{Drive, Population, RigidBodies, RigidSolution, Shape, Simulation, Species, State};
use stokeslab::{DirectSum, Loads, Result, collect_warnings};

fn alone(shape: Shape, drive: Drive, mut fluid: DirectSum, loads: Loads) -> Result<RigidSolution> {
    RigidBodies::new().with(shape, 1, drive).solve(&mut fluid, &[[0.0; 3]], &[UPRIGHT], loads)
}

#[test]
fn weight_acts_at_the_centre_of_mass() {
    let rod = Shape::new((0..5).map(|blob| [2.0 * f64::from(blob), 0.0, 0.0]).collect()).unwrap();
    let tilts = |rod: Shape| {
        let start = |species: Species| {
            let population = Population::new(vec![species], vec![0]).unwrap();
            Simulation::of_population(fluid(), population, State::new(vec![[0.0; 3]]), 0.5).unwrap()
        };
        let rods = Species::bodies("rod", rod);
        let weight = [0.0, 0.0, -1.0];
        let simulations = [
            start(rods.clone().weight(1.0)),
            start(rods.clone()).with_force(Uniform::force(weight)),
            start(rods).with_force(Individual::new(Some(vec![weight]), None)),
        ];
        simulations.map(|simulation| after(10, simulation).orientations[0][2])
    };
    assert!(tilts(rod.clone()).iter().all(|tilt| tilt.abs() < 1e-9));
    assert!(tilts(rod.with_centre_of_mass([8.0, 0.0, 0.0]).unwrap()).iter().all(|&tilt| tilt > 0.05));
}

#[test]
fn a_torque_that_forces_cannot_carry_acts_or_is_refused() {
    let about_x = Loads::torques(&[[1.0, 0.0, 0.0]]);
    let spin = Drive::Spinning([1.0, 0.0, 0.0]);
    // Each blob turns at 3/4 of its torque, and two on their axis help each other by 1 / r^3.
    for (shape, mobility) in [(Shape::new(vec![[0.0; 3]]), 0.75), (Shape::rod(3.0, 2), 0.375 * (1.0 + 1.0 / 27.0))] {
        let shape = shape.unwrap();
        let turning = || fluid().torques(true).unwrap();
        let turned = alone(shape.clone(), Drive::Free, turning(), about_x).unwrap();
        assert!(relative_error(&turned.velocities.angular, &[[mobility, 0.0, 0.0]]) < 1e-6);
        let spun = alone(shape.clone(), spin, turning(), Loads::default()).unwrap();
        assert!(relative_error(&spun.torques, &[[1.0 / mobility, 0.0, 0.0]]) < 1e-6);
        for (drive, loads) in [(Drive::Free, about_x), (spin, Loads::default())] {
            let error = alone(shape.clone(), drive, fluid(), loads).unwrap_err();
            assert!(error.to_string().contains("`torques(true)`"), "{error}");
        }
    }
    let across = alone(Shape::rod(3.0, 2).unwrap(), Drive::Free, fluid(), Loads::torques(&[[0.0, 1.0, 0.0]]));
    assert!(across.unwrap().velocities.angular[0][1] > 0.0);
}

#[test]
fn a_shell_has_the_effective_radius_that_was_asked_for() {
    for (blobs, blob_radius) in [(12, None), (42, None), (42, Some(0.7))] {
        let shell = Shape::sphere_of_effective_radius(3.0, blobs, blob_radius).unwrap();
        let blob_radius = blob_radius.unwrap_or(0.5 * shell.spacing());
        assert!((shell.effective_radius(blob_radius).unwrap() - 3.0).abs() < 1e-5);
        let fluid = DirectSum::new(blob_radius, 1.0).unwrap();
        let pulled = alone(shell, Drive::Free, fluid, Loads::forces(&[[0.0, 18.0 * PI, 0.0]])).unwrap();
        assert!(relative_error(&pulled.velocities.linear, &[[0.0, 1.0, 0.0]]) < 1e-5);
    }
    assert!(Shape::sphere_of_effective_radius(1.0, 12, Some(2.0)).is_err());
}

#[test]
fn a_squirmer_swims_at_two_thirds_of_its_slip() {
    for blobs in [12, 42, 162] {
        let shell = Shape::sphere(1.0, blobs).unwrap().squirming(1.5, 1.0).unwrap();
        let mut fluid = DirectSum::new(0.5 * shell.spacing(), 1.0).unwrap();
        let turned = [0.5_f64.sqrt(), 0.0, 0.0, 0.5_f64.sqrt()];
        let mut squirmer = RigidBodies::new().with(shell, 1, Drive::Free);
        let motion = squirmer.solve(&mut fluid, &[[0.0; 3]], &[turned], Loads::default()).unwrap().velocities;
        assert!(relative_error(&motion.linear, &[[0.0, 1.0, 0.0]]) < 1e-5, "{blobs} blobs: {motion:?}");
    }
    let rod = Shape::rod(4.0, 3).unwrap().squirming(1.5, 0.0).unwrap();
    let (_, warnings) = collect_warnings(|| alone(rod, Drive::Free, fluid(), Loads::default()).unwrap());
    assert!(warnings.len() == 1 && warnings[0].contains("use a shell"));
}

#[test]
fn a_wall_that_stops_a_body_is_reported() {
    let dumbbell = RigidBodies::new().with(Shape::rod(2.0, 2).unwrap(), 1, Drive::Towed([0.0, 0.0, -1.0]));
    let wall = fluid().above_wall(0.0).unwrap();
    let simulation = Simulation::of_bodies(wall, dumbbell, State::new(vec![[0.0, 0.0, 2.5]]), 1.0).unwrap();
    let (end, warnings) = collect_warnings(|| after(4, simulation));
    assert_eq!((end.positions[0][2], end.wall_crossings), (0.5, 2));
    assert!(warnings.len() == 1 && warnings[0].starts_with("step 3 "), "{warnings:?}");
}
