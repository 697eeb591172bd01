//! Motion of which a part is prescribed.

use super::{UPRIGHT, fluid};
use crate::common::*;
use ndarray::{Array1, Array2, Axis};
use stokeslab::dynamics::forces::Individual;
use stokeslab::dynamics::{
    Drive, Driving, ImposedFlow, Population, Resistance, RigidBodies, Shape, Simulation, Species, State,
};
use stokeslab::{DirectSum, Domain, Error, Loads, Mobility, Result, SelfMobility, Thermal, Velocities};

fn wall() -> DirectSum {
    fluid().above_wall(0.0).unwrap().torques(true).unwrap()
}

#[test]
fn the_torques_of_a_spin_cause_it_in_a_shear_flow() {
    let mut solver = CPU.builder(Domain::wall([14.0; 2], 0.0..=4.0).unwrap()).torques(true).build().unwrap();
    let positions = scatter(1, 12, [0.0, 0.0, 1.0], [14.0, 14.0, 4.0]);
    solver.set_positions(&positions).unwrap();
    let (forces, spin) = (loads(2, 12), [0.3, 2.0, -0.5]);
    let driving = Driving::new().spin(spin).flow(ImposedFlow::Shear(0.4)).iteration(Resistance::new().tolerance(1e-10));
    let rollers = driving.solve(&mut solver, Loads::forces(&forces)).unwrap();
    let mut motion = solver.apply_with_torques(&forces, &rollers.torques).unwrap();
    for (particle, position) in positions.iter().enumerate() {
        motion.linear[particle][0] += 0.4 * position[2];
        motion.angular[particle][1] += 0.2;
    }
    assert!(relative_error(&motion.angular, &[spin; 12]) < 1e-9 && rollers.velocities.angular == [spin; 12]);
    assert!(relative_error(&motion.linear, &rollers.velocities.linear) < 1e-9);

    assert!(driving.solve(&mut solver, Loads::torques(&forces)).unwrap_err().to_string().contains("leave out"));
    let mut without_torques = fluid();
    without_torques.set_positions(&positions).unwrap();
    assert!(matches!(driving.solve(&mut without_torques, Loads::default()), Err(Error::TorquesNotEnabled)));
    let noisy = driving.brownian_step(&mut solver, Loads::default(), Thermal::new(1.0, 0.1, 3).unwrap()).unwrap();
    assert!(noisy.velocities.angular == [spin; 12] && solver.positions() == Some(&positions[..]));
}

#[test]
fn half_a_free_motion_implies_the_other_half() {
    let shape = Shape::new(vec![[0.0; 3], [2.0, 0.0, 0.0], [4.0, 0.0, 0.0], [0.0, 2.0, 0.0]]).unwrap();
    let (forces, torques) = (loads(1, 1), loads(2, 1));
    let solve = |drive: Drive, loads: Loads| {
        let mut body = RigidBodies::new().with(shape.clone(), 1, drive).iteration(Resistance::new().tolerance(1e-11));
        body.solve(&mut wall(), &[[0.0, 0.0, 6.0]], &[[0.6, 0.0, 0.8, 0.0]], loads).unwrap()
    };
    let free = solve(Drive::Free, Loads::new(&forces, &torques)).velocities;
    let spun = solve(Drive::Spinning(free.angular[0]), Loads::forces(&forces));
    assert!(relative_error(&spun.velocities.linear, &free.linear) < 1e-9);
    assert!(relative_error(&spun.torques, &torques) < 1e-9);
    let towed = solve(Drive::Towed(free.linear[0]), Loads::torques(&torques));
    assert!(relative_error(&towed.velocities.angular, &free.angular) < 1e-9);
    assert!(relative_error(&towed.forces, &forces) < 1e-9);
}

/// Two members of different species. A motion has six parts for each: linear, then angular.
struct Couple(Population, State);

impl Couple {
    fn simulation(&self, state: State, dt: f64) -> Simulation {
        let population = self.0.clone().iteration(Resistance::new().tolerance(1e-9));
        Simulation::of_population(fluid().torques(true).unwrap(), population, state, dt).unwrap()
    }

    fn step(simulation: &mut Simulation) -> Array1<f64> {
        simulation.advance().unwrap();
        let motion = simulation.velocities();
        (0..2).flat_map(|member| [motion.linear[member], motion.angular[member]]).flatten().collect()
    }

    /// Under a load on one part, after a small move along that part.
    fn motion(&self, part: usize, load: f64, shift: f64) -> Array1<f64> {
        let (member, kind, axis) = (part / 6, part / 3 % 2, part % 3);
        let mut state = self.1.clone();
        if kind == 0 {
            state.positions[member][axis] += shift;
        } else {
            state.orientations[member] = [(0.5 * shift).cos(), 0.0, 0.0, 0.0];
            state.orientations[member][1 + axis] = (0.5 * shift).sin();
        }
        let mut loads = [vec![[0.0; 3]; 2], vec![[0.0; 3]; 2]];
        loads[kind][member][axis] = load;
        let [forces, torques] = loads.map(Some);
        Self::step(&mut self.simulation(state, 1e-12).with_force(Individual::new(forces, torques)))
    }

    fn column(&self, part: usize, shift: f64) -> Array1<f64> {
        self.motion(part, 1.0, shift) - self.motion(part, 0.0, shift)
    }

    /// Random velocities less the steady ones, at `kT = 1`. Each row is a sample.
    fn samples(&self, dt: f64, count: u64) -> Array2<f64> {
        let steady = self.motion(0, 0.0, 0.0);
        let mut simulation =
            self.simulation(self.1.clone(), dt).with_noise(1.0, 5).unwrap().with_max_move(1e30).unwrap();
        let mut samples = Array2::zeros((0, 12));
        for step in 0..count {
            let mut state = self.1.clone();
            state.step = step;
            simulation.restore(state, simulation.mobility().bounds().z_range).unwrap();
            samples.push_row((Self::step(&mut simulation) - &steady).view()).unwrap();
        }
        samples
    }
}

/// Noise dominates a short step, and the drift a long one. Bounds are five standard errors.
#[test]
fn noise_and_drift_are_those_of_the_constrained_mobility() {
    const SAMPLES: u64 = 1500;
    let corner = Shape::new(vec![[0.0; 3], [-2.0, 0.0, 0.0], [0.0, 2.0, 0.0]]).unwrap();
    let corner = corner.with_centre_of_mass([0.0; 3]).unwrap();
    let (particle, body) = (Species::particles("particle"), Species::bodies("body", corner));
    let spin = Drive::Spinning([0.0, 1.0, 0.5]);
    for (name, species) in [
        ("particles", [particle.clone().drive(Drive::PINNED).radius(1.5), particle.clone().drive(spin)]),
        ("a spinning body", [body.clone().drive(spin), particle.clone().drive(Drive::FIXED)]),
        ("a pinned body", [body.drive(Drive::PINNED), particle]),
    ] {
        let state = State::new(vec![[0.0; 3], [2.0, -0.5, 0.8]]);
        assert_eq!(state.orientations, [UPRIGHT; 2]);
        let couple = Couple(Population::new(species.to_vec(), vec![0, 1]).unwrap(), state);
        let columns: Vec<_> = (0..12).map(|part| couple.column(part, 0.0)).collect();
        let noise = couple.samples(2e-8, SAMPLES) * 1e-4;
        let covariance = noise.t().dot(&noise) / SAMPLES as f64;
        for ((i, j), found) in covariance.indexed_iter() {
            let error = (2.0 * columns[i][i] * columns[j][j] / SAMPLES as f64).sqrt();
            assert!((found - columns[j][i]).abs() <= 5.0 * error + 1e-9, "{name}: noise of parts {i} and {j}");
        }

        let mut divergence = Array1::<f64>::zeros(12);
        for part in 0..12 {
            divergence += &((couple.column(part, 1e-3) - couple.column(part, -1e-3)) / 2e-3);
        }
        let drift = couple.samples(1e8, 10 * SAMPLES);
        let errors = drift.std_axis(Axis(0), 1.0) / (drift.nrows() as f64).sqrt();
        let misses = drift.mean_axis(Axis(0)).unwrap() - &divergence;
        assert!((0..12).all(|part| misses[part].abs() <= 5.0 * errors[part] + 1e-5), "{name}: {misses} {errors}");
        assert!(
            (0..12).any(|part| divergence[part].abs() > 10.0 * errors[part] + 1e-3),
            "{name}: {divergence} {errors}"
        );
    }
}

#[test]
fn the_iteration_works_in_any_units() {
    let roll = |radius: f64, rate: f64| {
        let mut wall = DirectSum::new(radius, 1.0)?.above_wall(0.0)?.torques(true)?;
        wall.set_positions(&[[0.0, 0.0, 1.2 * radius], [2.5 * radius, 0.0, 1.1 * radius]])?;
        let motion = Driving::new().spin([0.0, rate, 0.0]).solve(&mut wall, Loads::default())?.velocities;
        Ok(motion.linear[0][0] / radius / rate)
    };
    let expected = roll(1.0, 1.0).unwrap();
    for (radius, rate) in [(1.0, 1e-200), (1.0, 1e200), (1e-20, 1.0), (1e20, 1.0)] {
        assert!((roll(radius, rate).unwrap() / expected - 1.0).abs() < 1e-12, "radius {radius:e}, rate {rate:e}");
    }
    assert!(matches!(roll(1e10, 1e300), Err(Error::Overflow)));
}

/// A constant mobility, but for a step of 1% when it plans anew at one of its placements.
struct Replanning {
    fluid: SelfMobility,
    placements_left: i32,
}

impl Mobility for Replanning {
    fn set_positions(&mut self, positions: &[[f64; 3]]) -> Result<()> {
        self.placements_left -= 1;
        if self.placements_left == 0 {
            self.fluid = SelfMobility::new(1.0, 1.01)?.torques(true);
        }
        self.fluid.set_positions(positions)
    }
    fn positions(&self) -> Option<&[[f64; 3]]> {
        self.fluid.positions()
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
    fn saved_plan(&self) -> Vec<f64> {
        vec![self.fluid.viscosity()]
    }
    fn apply_into(&mut self, loads: Loads, out: &mut Velocities) -> Result<()> {
        self.fluid.apply_into(loads, out)
    }
}

#[test]
fn a_new_plan_within_a_step_makes_no_drift() {
    let dumbbell = Species::bodies("body", Shape::new(vec![[-1.0, 0.0, 0.0], [1.0, 0.0, 0.0]]).unwrap());
    for species in [Species::particles("particle"), dumbbell] {
        for placements_left in 1..8 {
            let fluid = SelfMobility::new(1.0, 1.0).unwrap().torques(true);
            let roller = Population::new(vec![species.clone().drive(Drive::Spinning([0.0; 3]))], vec![0]).unwrap();
            let start = State::new(vec![[0.0; 3]]);
            // So long a step has a noise of 3e-7.
            let simulation = Simulation::of_population(Replanning { fluid, placements_left }, roller, start, 1e12);
            let mut simulation = simulation.unwrap().with_noise(1.0, 1).unwrap().with_max_move(1e30).unwrap();
            simulation.advance().unwrap();
            assert!(simulation.velocities().linear[0].iter().all(|speed| speed.abs() < 1e-5), "{placements_left}");
        }
    }
}
