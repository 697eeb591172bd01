//! The iteration on the device against that on the host, and against a dense solve.

use super::program::Program;
use super::shader;
use crate::device::audit::{self, Parsed};
use crate::dynamics::quaternion::{IDENTITY, turned};
use crate::dynamics::{Drive, Resistance, RigidBodies, RigidSolution, Shape};
use crate::gpu::tests::{default_limits, relative_error, scatter, worst_error};
use crate::resident::{Equations, Goal, Residence};
use crate::vector::{add, scaled};
use crate::{
    Backend, Domain, Error, Loads, Method, Mobility, Precision, Solver, SolverBuilder, Spheres, Thermal, Velocities,
    deviator,
};
use faer::linalg::solvers::Solve;
use faer::{Col, Mat};

/// The units are those of colloids in water.
const RADIUS: f64 = 0.4e-6;
const VISCOSITY: f64 = 1e-3;
const SPEED: f64 = 1e-5;
const FORCE: f64 = 30.0 * VISCOSITY * RADIUS * SPEED;

fn builder() -> SolverBuilder {
    let domain = Domain::wall([21.0 * RADIUS, 14.0 * RADIUS], 0.0..=8.0 * RADIUS).unwrap();
    Solver::builder(domain).radius(RADIUS).viscosity(VISCOSITY).torques(true)
}

/// A shaken lattice of three by two.
fn places() -> Vec<[f64; 3]> {
    let site = |index: usize| [7.0 * (index % 3) as f64, 7.0 * (index / 3) as f64, 4.0];
    let shakes = scatter(1, 6, [-0.4; 3], [0.4; 3]).into_iter().enumerate();
    shakes.map(|(index, shake)| scaled(RADIUS, add(site(index), shake))).collect()
}

/// Shells and rods, with every kind of drive.
fn solve_bodies(solver: &mut Solver, settings: Resistance) -> crate::Result<RigidSolution> {
    let (shell, rod) = (Shape::sphere(2.0 * RADIUS, 12).unwrap(), Shape::rod(4.0 * RADIUS, 3).unwrap());
    let spin = [0.0, SPEED / RADIUS, 0.0];
    let mut bodies = RigidBodies::new()
        .with(shell.clone(), 2, Drive::Free)
        .with(rod.clone(), 1, Drive::Free)
        .with(shell.clone(), 1, Drive::Spinning(spin))
        .with(rod, 1, Drive::Towed([SPEED, 0.0, 0.0]))
        .with(shell, 1, Drive::Prescribed([0.0, SPEED, 0.0], spin))
        .iteration(settings);
    let orientations: Vec<_> = scatter(2, 6, [-3.0; 3], [3.0; 3]).iter().map(|&turn| turned(IDENTITY, turn)).collect();
    let [forces, torques] =
        [(3, FORCE), (4, FORCE * RADIUS)].map(|(seed, size)| scatter(seed, 6, [-size; 3], [size; 3]));
    bodies.solve(solver, &places(), &orientations, Loads::new(&forces, &torques))
}

#[test]
fn rigid_bodies_move_as_on_the_cpu_and_their_vectors_stay_on_the_device() {
    let split = builder().method(Method::Split).tolerance(1e-3);
    let fine = Resistance::new().tolerance(1e-11);
    for (builder, settings, bound) in [
        (builder(), Resistance::new(), 2e-5),
        (split, Resistance::new(), 2e-5),
        (builder().precision(Precision::F64), fine, 1e-9),
    ] {
        let expected = solve_bodies(&mut builder.clone().backend(Backend::Cpu).build().unwrap(), settings).unwrap();
        let mut solver = builder.backend(Backend::Gpu).build().unwrap();
        let found = solve_bodies(&mut solver, settings).unwrap();
        let parts = |solution: &RigidSolution| {
            let RigidSolution { velocities, forces, torques, blob_forces, .. } = solution;
            [&velocities.linear, &velocities.angular, forces, torques, blob_forces].map(|part| part.concat())
        };
        for (found, expected) in parts(&found).into_iter().zip(parts(&expected)) {
            let error = relative_error(found, expected);
            assert!(error < bound, "{}: {error:e}", solver.plan());
        }
        let iterations = found.convergence.iterations;
        assert!(iterations > 8 && iterations.abs_diff(expected.convergence.iterations) <= 1);

        // The velocities of the first product come down, then the answer, and else only progress.
        let before = solver.transfers();
        assert_eq!(solve_bodies(&mut solver, settings).unwrap().blob_forces, found.blob_forces);
        let vector = 6 * found.blob_forces.len() * solver.plan().precision().bytes();
        assert!(solver.transfers().bytes_down - before.bytes_down < 4 * vector + 24 * iterations);

        let outcome = solve_bodies(&mut solver, settings.max_iterations(2));
        assert!(matches!(outcome, Err(Error::NotConverged { iterations: 2, .. })), "{outcome:?}");
    }
}

#[test]
fn held_particles_take_the_loads_that_they_take_on_the_cpu() {
    let lattice = ndarray::indices((7, 4, 2)).into_iter();
    let positions: Vec<_> =
        lattice.map(|(x, y, z)| scaled(RADIUS, [3.0 * x as f64, 3.5 * y as f64, 1.5 + 2.5 * z as f64])).collect();
    let count = positions.len();
    let [linear, angular] =
        [(5, SPEED), (6, SPEED / RADIUS)].map(|(seed, size)| scatter(seed, count, [0.0; 3], [size; 3]));
    let [found, expected] = [Backend::Gpu, Backend::Cpu].map(|backend| {
        let mut solver = builder().backend(backend).build().unwrap();
        solver.set_positions(&positions).unwrap();
        let held = Resistance::new().solve(&mut solver, &linear, Some(&angular)).unwrap();
        let unturned = Resistance::new().solve(&mut solver, &linear, None).unwrap();
        let drives = (0..count).map(|index| match index % 4 {
            0 => Drive::Free,
            1 => Drive::Spinning(angular[index]),
            2 => Drive::Towed(linear[index]),
            _ => Drive::FIXED,
        });
        let mut particles = RigidBodies::new();
        for drive in drives {
            particles.push(None, drive, [0.0; 3]);
        }
        let driven = particles.solve(&mut solver, &positions, &vec![IDENTITY; count], Loads::forces(&held.forces));
        let driven = driven.unwrap();
        assert!(solver.transfers().bytes_down < 3 * 4 * 24 * count);
        [
            held.forces,
            held.torques,
            unturned.forces,
            driven.velocities.linear,
            driven.velocities.angular,
            driven.torques,
        ]
    });
    for (found, expected) in found.iter().zip(&expected) {
        let error = relative_error(found.concat(), expected.concat());
        assert!(error < 2e-5, "{error:e}");
    }
}

#[test]
fn true_spheres_move_as_on_the_cpu_with_and_without_noise() {
    // A row that nearly touches the wall, and itself.
    let place =
        |index: usize| scaled(RADIUS, [2.03 * index as f64, 0.2 * (index % 2) as f64, 1.02 + 0.1 * index as f64]);
    let positions: Vec<_> = (0..6).map(place).collect();
    let [forces, torques] =
        [(3, FORCE), (4, FORCE * RADIUS)].map(|(seed, size)| scatter(seed, 6, [-size; 3], [size; 3]));
    let (loads, thermal) = (Loads::new(&forces, &torques), Thermal::new(FORCE * RADIUS, 1e-5, 1).unwrap());
    // With noise, the two back ends may end the split's Lanczos iteration one step apart.
    for (builder, bounds) in [(builder(), [1e-4; 2]), (builder().method(Method::Split).tolerance(1e-3), [1e-4, 1e-3])] {
        let [found, expected] = [Backend::Gpu, Backend::Cpu].map(|backend| {
            let mut spheres = Spheres::new(builder.clone().backend(backend)).unwrap();
            spheres.set_positions(&positions).unwrap();
            let mut out = <[Velocities; 2]>::default();
            spheres.apply_into(loads, &mut out[0]).unwrap();
            let iterations = spheres.iterations();
            spheres.brownian_step_into(loads, thermal, &mut out[1]).unwrap();
            (out, iterations)
        });
        let errors = [0, 1].map(|product| worst_error(&found.0[product], &expected.0[product]));
        println!("{errors:?} in {} and {} iterations", found.1, expected.1);
        assert!(errors[0] < bounds[0] && errors[1] < bounds[1] && found.1.abs_diff(expected.1) <= 2);
    }
}

/// Links between six particles, which share rows of `G`, and a last unknown that is all their stresslets.
fn links() -> Equations {
    let mut equations = Equations { unknowns: 13, loads: 66, ..Equations::default() };
    let numbers = scatter(7, 48, [-2.0; 3], [2.0; 3]);
    for (link, end, kind) in ndarray::indices((6, 2, 2)) {
        let block = equations.loading.store(3, 2, |row, column| numbers[8 * link + 4 * end + 2 * kind + column][row]);
        equations.loading.place(block, 18 * kind + 3 * ((link + end) % 6), 2 * link);
    }
    let stresslets = equations.loading.store(30, 1, |row, _| numbers[row][0]);
    equations.loading.place(stresslets, 36, 12);
    for matrix in [&mut equations.diagonal, &mut equations.preconditioner] {
        let block = matrix.store(1, 1, |_, _| 0.3);
        matrix.place_copies(block, 0, 0, 13);
    }
    equations
}

#[test]
fn general_equations_agree_with_a_dense_solve() {
    let mut solver = builder().stresslets(true).backend(Backend::Gpu).build().unwrap();
    solver.set_positions(&places()).unwrap();
    let (equations, right_side) = (links(), scatter(8, 5, [-1e40; 3], [1e40; 3]).concat());
    let goal = Goal { reduction: 1e-6, most_iterations: 50 };
    let answer = solver.iterate(&equations, &right_side[..13], goal).unwrap().unwrap();
    assert!(solver.iterate(&equations, &right_side[..13], Goal { most_iterations: 3, ..goal }).unwrap().is_none());

    let mut cpu = builder().stresslets(true).backend(Backend::Cpu).build().unwrap();
    cpu.set_positions(&places()).unwrap();
    let response = |column: usize| {
        let (mut unit, mut out) = ([0.0; 66], Velocities::default());
        unit[column] = 1.0;
        let loads = Loads::new(unit[..18].as_chunks().0, unit[18..36].as_chunks().0);
        cpu.apply_into(loads.with_stresslets(bytemuck::cast_slice(&unit[36..])), &mut out).unwrap();
        [out.linear.as_flattened(), out.angular.as_flattened(), deviator::flat(&out.strain)].concat()
    };
    let columns: Vec<Vec<f64>> = (0..66).map(response).collect();
    let lever = |row: usize| if row < 18 { 1.0 } else { RADIUS };
    let mobility = Mat::from_fn(66, 66, |i, j| columns[j][i] * VISCOSITY * RADIUS * lever(i) * lever(j));
    let loading = Mat::from_fn(66, 13, |row, column| {
        let (mut unit, mut loads) = ([0.0; 13], [0.0; 66]);
        unit[column] = 1.0;
        equations.loading.add_product(&unit, &mut loads);
        loads[row]
    });
    let matrix = loading.transpose() * &mobility * &loading + Mat::<f64>::identity(13, 13) * faer::Scale(0.3);
    let unknowns = matrix.partial_piv_lu().solve(Col::from_fn(13, |row| right_side[row]));
    let velocities = &mobility * &loading * &unknowns;
    assert!(relative_error(answer.unknowns, unknowns.iter().copied()) < 2e-5);
    assert!(relative_error(answer.velocities, velocities.iter().copied()) < 2e-5);
}

#[test]
fn the_shader_of_the_iteration_is_free_of_known_hazards() {
    let program = Program::new(&links(), true, default_limits());
    for precision in [Precision::F32, Precision::F64] {
        audit::check(&[shader(precision)], &program.schedule.dispatches);
        assert_eq!(Parsed::new(&shader(precision).source).members("Term").1, size_of_val(&program.terms[0]));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn no_shader_of_the_iteration_spills_on_an_amd_chip() {
    audit::compile_for_amd("no_shader_of_the_iteration_spills_on_an_amd_chip", || {
        [Precision::F32, Precision::F64].map(|precision| (precision.to_string(), vec![shader(precision)])).into()
    });
}
