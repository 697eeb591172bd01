//! Populations, and the forces that tell species apart.

use super::{after, fluid};
use crate::common::*;
use std::f64::consts::PI;
use stokeslab::dynamics::forces::{PairPotential, Traps, Uniform, Within};
use stokeslab::dynamics::{Drive, Population, Shape, Simulation, Species, State};
use stokeslab::{Domain, Loads, Mobility, SelfMobility, Velocities};

fn baseline() -> SelfMobility {
    SelfMobility::new(1.0, 1.0 / (6.0 * PI)).unwrap()
}

fn one_of_each(mobility: impl Mobility + Send + 'static, species: &[Species], positions: &[[f64; 3]]) -> Simulation {
    let population = Population::new(species.to_vec(), (0..species.len()).collect()).unwrap();
    Simulation::of_population(mobility, population, State::new(positions.to_vec()), 1e-9).unwrap()
}

fn velocities(mut simulation: Simulation) -> Velocities {
    simulation.advance().unwrap();
    simulation.velocities().clone()
}

#[test]
fn species_move_as_the_mobility_of_their_radii_and_loads_says() {
    let positions = [[1.0, 1.0, 2.0], [4.0, 2.0, 3.0]];
    let small = Species::particles("small").radius(0.8).weight(2.0).force([1.0, 0.0, 0.0]);
    let dress = |large: Species| [small.clone(), large.radius(1.3).torque([0.0, 3.0, 0.0])];
    let solver = || {
        let builder = CPU.builder(Domain::wall([10.0; 2], 0.0..=5.0).unwrap());
        builder.radius_range(0.8..=1.3).torques(true).build().unwrap()
    };
    let (mut plain, mut expected) = (solver(), Velocities::default());
    plain.set_particles(&positions, &[0.8, 1.3]).unwrap();
    plain.apply_into(Loads::new(&[[1.0, 0.0, -2.0], [0.0; 3]], &[[0.0; 3], [0.0, 3.0, 0.0]]), &mut expected).unwrap();
    // A body of one blob is a particle, though it takes the path of rigid bodies.
    for large in [Species::particles("large"), Species::bodies("large", Shape::new(vec![[0.0; 3]]).unwrap())] {
        let found = velocities(one_of_each(solver(), &dress(large), &positions));
        assert!(relative_error(&found.linear, &expected.linear) < 1e-6);
        assert!(relative_error(&found.angular, &expected.angular) < 1e-6);
    }
}

#[test]
fn a_tracer_follows_the_flow_of_a_sedimenting_sphere() {
    let shell = Shape::sphere_of_effective_radius(1.0, 42, None).unwrap();
    let sphere = Species::bodies("sphere", shell.clone()).radius(0.5 * shell.spacing()).weight(1.0);
    let species = [Species::particles("tracer").radius(0.01), sphere];
    let found = velocities(one_of_each(fluid(), &species, &[[0.0, 0.0, 4.0], [0.0; 3]])).linear;
    assert!(relative_error(&found, &[[0.0, 0.0, -1.5 / 4.0 + 0.5 / 64.0], [0.0, 0.0, -1.0]]) < 2e-3, "{found:?}");
}

#[test]
fn swimmers_follow_their_orientation_and_stir_nothing() {
    for kind in [Species::particles("swimmer"), Species::bodies("swimmer", Shape::sphere(2.0, 12).unwrap())] {
        let population =
            Population::new(vec![kind.propulsion([2.0, 0.0, 0.0]), Species::particles("tracer")], vec![0, 1]);
        let mut state = State::new(vec![[0.0; 3], [5.0, 0.0, 0.0]]);
        state.orientations[0] = [0.5_f64.sqrt(), 0.0, 0.0, 0.5_f64.sqrt()];
        let end = after(4, Simulation::of_population(fluid(), population.unwrap(), state, 0.25).unwrap());
        assert!(relative_error(&end.positions, &[[0.0, 2.0, 0.0], [5.0, 0.0, 0.0]]) < 1e-7, "{end:?}");
    }
    let swimmer = one_of_each(fluid(), &[Species::particles("swimmer").propulsion([1.0, 0.0, 0.0])], &[[0.0; 3]]);
    assert!(swimmer.with_noise(1.0, 1).unwrap_err().to_string().contains("rotational diffusion"));
}

#[test]
fn forces_choose_their_species() {
    let species = ["a", "b", "c"].map(Species::particles);
    let start = || one_of_each(baseline(), &species, &[[0.0; 3], [2.0, 0.0, 0.0], [0.0, 2.0, 0.0]]);
    let wca = || PairPotential::wca(1.0, None).unwrap();
    let lifted = |species| Within::new(species, Box::new(Uniform::force([0.0, 0.0, 5.0])));
    let mut simulation = start().with_force(wca().between(2, 0)).with_force(lifted(1));
    // At r = sigma the force is 24 epsilon / sigma.
    assert_eq!(simulation.loads().unwrap().forces, [[0.0, -12.0, 0.0], [0.0, 0.0, 5.0], [0.0, 12.0, 0.0]]);
    for mut unknown in [start().with_force(wca().between(0, 3)), start().with_force(lifted(3))] {
        assert!(unknown.advance().unwrap_err().to_string().contains("must be below 3"));
    }
    assert!(Population::new(species.to_vec(), vec![3]).is_err());
    assert!(Population::new(vec![Species::particles("a").weight(f64::NAN)], vec![0]).is_err());
}

#[test]
fn a_moving_trap_drags_its_particle_and_a_pinned_one_stays() {
    let trap = Traps::new(vec![0], vec![[0.0; 3]], [4.0; 3]).unwrap().moving([0.5, 0.0, 0.0]).unwrap();
    let mut simulation = Simulation::new(baseline(), State::new(vec![[0.0; 3]; 2]), 0.05).unwrap();
    simulation.set_drive(&[1], Drive::PINNED).unwrap();
    assert!(simulation.set_drive(&[2], Drive::PINNED).is_err());
    let end = after(160, simulation.with_force(trap).with_force(Uniform::force([0.0, 1.0, 0.0])));
    assert!(relative_error(&end.positions[..1], &[[4.0 - 0.5 / 4.0, 0.25, 0.0]]) < 1e-9, "{end:?}");
    assert_eq!(end.positions[1], [0.0; 3]);
}
