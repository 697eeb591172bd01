//! Stresslets and true spheres: what they promise beside the tables of `validate`.

use crate::common::*;
use ndarray::Array2;
use std::f64::consts::PI;
use stokeslab::dynamics::{
    Drive, Driving, ImposedFlow, Population, Resistance, RigidBodies, Shape, Simulation, Species, State, forces,
};
use stokeslab::{
    Deviator, DirectSum, Domain, Error, Geometry, Kernel, Loads, MeanFlow, Method, Mobility, Solver, SolverBuilder,
    Spheres, Thermal, Velocities, collect_warnings, dense_matrix,
};

/// Three spheres close to each other and to both walls of a slit from 0 to 3.6.
const CLOSE: [[f64; 3]; 3] = [[1.0, 1.0, 1.05], [3.0, 1.3, 1.6], [1.6, 3.4, 2.3]];

fn placed(builder: SolverBuilder, positions: &[[f64; 3]]) -> Spheres {
    let mut spheres = Spheres::new(builder).unwrap().iteration_tolerance(1e-11).unwrap();
    spheres.set_positions(positions).unwrap();
    spheres
}

fn slit() -> SolverBuilder {
    CPU.builder(Domain::slit([8.0, 9.0], 0.0..=3.6).unwrap())
}

fn with_split(builder: SolverBuilder) -> SolverBuilder {
    builder.method(Method::Split).tolerance(1e-3)
}

fn motion(mobility: &mut impl Mobility, loads: Loads) -> Velocities {
    let mut out = Velocities::default();
    mobility.apply_into(loads, &mut out).unwrap();
    out
}

/// The blobs' mobility for forces, torques and a basis of stresslets, each scaled by a lone sphere's.
fn full_matrix(builder: &SolverBuilder, positions: &[[f64; 3]], radii: &[f64]) -> Array2<f64> {
    let pair = |i: usize, j: usize, sign: f64| {
        let mut matrix = [[0.0; 3]; 3];
        if sign > 0.0 {
            matrix[i][j] = 2.0
        } else {
            (matrix[i][i], matrix[j][j]) = (1.0, -1.0)
        }
        Deviator::part_of(matrix.map(|row| row.map(|entry| entry * (10.0 / 3.0 * PI).sqrt())))
    };
    let basis = [
        pair(0, 1, 1.0),
        pair(0, 2, 1.0),
        pair(1, 2, 1.0),
        pair(0, 1, -1.0),
        Deviator::along([0.0, 0.0, 1.0], (10.0 * PI).sqrt()),
    ];
    let gains = [6.0 * PI, 8.0 * PI].map(f64::sqrt);
    let mut solver = builder.clone().stresslets(true).build().unwrap();
    solver.set_particles(positions, radii).unwrap();
    let (count, mut entries) = (positions.len(), Vec::new());
    for (source, component) in ndarray::indices((count, 11)) {
        let (mut vectors, mut stresslets) = ([0, 1].map(|_| vec![[0.0; 3]; count]), vec![Deviator::default(); count]);
        match component {
            0..6 => vectors[component / 3][source][component % 3] = gains[component / 3],
            _ => stresslets[source] = basis[component - 6],
        }
        let out = motion(&mut solver, Loads::new(&vectors[0], &vectors[1]).with_stresslets(&stresslets));
        for target in 0..count {
            entries.extend(out.linear[target].map(|speed| gains[0] * speed));
            entries.extend(out.angular[target].map(|speed| gains[1] * speed));
            let strain = out.strain[target].matrix();
            entries.extend(basis.map(|unit| {
                unit.matrix().as_flattened().iter().zip(strain.as_flattened()).map(|(a, b)| a * b).sum::<f64>()
            }));
        }
    }
    Array2::from_shape_vec((11 * count, 11 * count), entries).unwrap()
}

#[test]
fn stresslets_are_symmetric_and_agree_between_the_grid_and_the_split() {
    let (positions, radii) = ([[1.0, 1.0, 0.4], [1.9, 1.6, 1.5], [7.2, 3.9, 2.9]], [1.0, 1.3, 1.0]);
    let dropped = (Geometry::Open, Some(MeanFlow::Drop));
    for (geometry, mean_flow) in GEOMETRIES.map(|geometry| (geometry, None)).into_iter().chain([dropped]) {
        let mut builder = CPU.builder(Domain::new(geometry, [9.0, 8.0], 0.0..=4.0).unwrap()).radius_range(1.0..=1.3);
        if let Some(mean_flow) = mean_flow {
            builder = builder.mean_flow(mean_flow);
        }
        let [split, grid] = [with_split(builder.clone()), builder.tolerance(2e-5)]
            .map(|builder| full_matrix(&builder, &positions, &radii));
        assert!(largest(&(&split - &grid)) <= 1e-3, "{geometry}: {:e}", largest(&(&split - &grid)));
        for matrix in [split, grid] {
            assert!(largest(&(&matrix - &matrix.t())) < 1e-12, "{geometry}");
            assert!(smallest_eigenvalue(&matrix) > 0.0, "{geometry}");
        }
    }
}

#[test]
fn a_pusher_has_the_far_flow_of_a_force_dipole() {
    let (strength, viscosity, distance) = (3.0, 0.7, 30.0);
    let builder =
        with_split(CPU.builder(Domain::open([3000.0; 2], 0.0..=0.0).unwrap())).tolerance(1e-6).viscosity(viscosity);
    let species = vec![Species::particles("pusher").dipole(strength), Species::particles("tracers")];
    let population = || Population::new(species.clone(), vec![0, 1, 1]).unwrap();
    let state = State::new(vec![[0.0; 3], [distance, 0.0, 0.0], [0.0, distance, 0.0]]);
    let solver = builder.stresslets(true).build().unwrap();
    let mut simulation = Simulation::of_population(solver, population(), state.clone(), 1e-3).unwrap();
    simulation.advance().unwrap();
    let (found, unit) = (&simulation.velocities().linear, strength / (8.0 * PI * viscosity * distance * distance));
    assert!(relative_error(&found[1..], &[[2.0 * unit, 0.0, 0.0], [0.0, -unit, 0.0]]) < 1e-2, "{found:?}");

    let error = Simulation::of_population(DirectSum::new(1.0, 1.0).unwrap(), population(), state, 1e-3).unwrap_err();
    assert!(error.to_string().contains("stresslets"), "{error}");
}

#[test]
fn a_lone_active_sphere_exerts_the_stresslet_that_it_is_given() {
    let builder = CPU.builder(Domain::periodic([20.0; 2], 0.0..=20.0).unwrap()).radius(0.8).viscosity(3.0);
    let given = [Deviator::along([1.0, 2.0, -1.0], 5.0)];
    let solution =
        Driving::new().solve(&mut placed(builder, &[[1.0; 3]]), Loads::default().with_stresslets(&given)).unwrap();
    assert!(relative_error(&solution.stresslets[0].matrix(), &given[0].matrix()) < 0.015);
}

#[test]
fn the_mobility_is_symmetric_and_positive_in_any_units() {
    for geometry in GEOMETRIES {
        let in_units = |radius: f64, viscosity: f64, method: fn(SolverBuilder) -> SolverBuilder| {
            let domain = Domain::new(geometry, [8.0 * radius, 9.0 * radius], 0.0..=3.6 * radius).unwrap();
            let builder = method(CPU.builder(domain).radius_range(radius..=1.25 * radius).viscosity(viscosity));
            let mut spheres = Spheres::new(builder).unwrap().iteration_tolerance(1e-11).unwrap();
            let positions = CLOSE.map(|position| position.map(|x| x * radius));
            spheres.set_particles(&positions, &[radius, radius, 1.25 * radius]).unwrap();
            normalised(dense_matrix(&mut spheres).unwrap(), 3, radius, viscosity)
        };
        let (plain, tiny) = (in_units(1.0, 1.0, |grid| grid), in_units(1e-7, 1e-3, with_split));
        assert!(largest(&(&plain - &tiny)) < 0.02, "{geometry}");
        for matrix in [plain, tiny] {
            assert!(largest(&(&matrix - &matrix.t())) < 1e-9 && smallest_eigenvalue(&matrix) > 0.0, "{geometry}");
        }
    }
}

#[test]
fn the_mobility_has_no_step_where_a_contact_begins() {
    let builder = CPU.builder(Domain::wall([12.0; 2], 0.0..=4.0).unwrap()).kernel(Kernel::Gaussian).tolerance(1e-3);
    let [within, beyond] = [-1e-8, 1e-8].map(|margin| {
        let mut spheres = placed(builder.clone(), &[[1.0, 1.0, 3.0 + margin], [5.0 + margin, 1.0, 3.0 + margin]]);
        (spheres.gaps().contacts, normalised(dense_matrix(&mut spheres).unwrap(), 2, 1.0, 1.0))
    });
    assert_eq!([within.0, beyond.0], [3, 0]);
    assert!(largest(&(within.1 - beyond.1)) < 1e-7);
}

#[test]
fn prescribed_motion_inverts_the_mobility() {
    let mut spheres = placed(slit(), &CLOSE);
    let (forces, torques) = (loads(1, 3), loads(2, 3));
    let free = motion(&mut spheres, Loads::new(&forces, &torques));
    let held = Resistance::new().solve(&mut spheres, &free.linear, Some(&free.angular)).unwrap();
    assert!(relative_error(&held.forces, &forces) < 1e-8 && relative_error(&held.torques, &torques) < 1e-8);

    let spun = Driving::new().spin([0.0, 2.0, 0.5]).solve(&mut spheres, Loads::forces(&forces)).unwrap();
    let again = motion(&mut spheres, Loads::new(&forces, &spun.torques));
    assert!(relative_error(&again.linear, &spun.velocities.linear) < 1e-8);
    assert!(relative_error(&again.angular, &[[0.0, 2.0, 0.5]; 3]) < 1e-8);
}

#[test]
fn a_rigid_body_may_be_made_of_spheres_that_turn_freely() {
    let mut spheres = placed(slit(), &[]);
    let mut dumbbell =
        RigidBodies::new().with(Shape::rod(2.2, 2).unwrap(), 1, Drive::Prescribed([1.0, 0.5, 0.0], [0.0; 3]));
    let body = dumbbell.solve(&mut spheres, &[[2.0, 2.0, 1.8]], &[[1.0, 0.0, 0.0, 0.0]], Loads::default()).unwrap();
    let apart = Resistance::new().solve(&mut spheres, &[[1.0, 0.5, 0.0]; 2], None).unwrap();
    assert!(relative_error(&body.blob_forces, &apart.forces) < 1e-5);
}

#[test]
fn a_sheared_slit_has_the_same_viscosity_upside_down() {
    let viscosity = |positions: &[[f64; 3]]| {
        let sheared = Driving::new().flow(ImposedFlow::Shear(0.3));
        let solution = sheared.solve(&mut placed(slit().viscosity(2.0), positions), Loads::default()).unwrap();
        (solution.rheology.unwrap().viscosity.unwrap(), solution.velocities.linear)
    };
    let ((upright, velocities), (turned, others)) =
        (viscosity(&CLOSE), viscosity(&CLOSE.map(|[x, y, z]| [-x, y, 3.6 - z])));
    assert!(upright > 2.2 && (upright / turned - 1.0).abs() < 1e-8, "{upright} {turned}");
    assert!(
        relative_error(&others.iter().map(|[u, v, w]| [0.3 * 3.6 - u, *v, -w]).collect::<Vec<_>>(), &velocities) < 1e-8
    );
}

/// By the reciprocal theorem, a load adds to the walls' mean stress as the shear's own motion does work against it.
#[test]
fn loads_add_to_the_stress_as_reciprocity_demands() {
    let (mut spheres, forces, torques) = (placed(slit(), &CLOSE), loads(3, 3), loads(4, 3));
    let sheared =
        Driving::new().flow(ImposedFlow::Shear(1.0)).solve(&mut spheres, Loads::default()).unwrap().velocities;
    let relative = sheared.linear.iter().map(|[u, v, w]| [u - 1.8, *v, *w]);
    let work: f64 = relative
        .chain(sheared.angular)
        .flatten()
        .zip(forces.iter().chain(&torques).flatten())
        .map(|(v, f)| v * f)
        .sum();
    let stress = Driving::new().solve(&mut spheres, Loads::new(&forces, &torques)).unwrap().rheology.unwrap().stress;
    assert!((stress.matrix()[0][2] * 8.0 * 9.0 * 3.6 / work + 1.0).abs() < 1e-7);
}

/// Far apart, the copies are so many samples of one pair.
fn copies_of_a_pair() -> (Spheres, [[f64; 3]; 2]) {
    let pair = [[0.0, 0.0, 1.25], [2.2, 0.4, 1.6]];
    let shifted = |copy: usize| pair.map(|[x, y, z]| [x + 25.0 * (copy % 20) as f64, y + 25.0 * (copy / 20) as f64, z]);
    let builder = with_split(CPU_F32.builder(Domain::slit([500.0; 2], 0.0..=3.2).unwrap()));
    let mut spheres = Spheres::new(builder).unwrap().iteration_tolerance(1e-4).unwrap();
    spheres.set_positions(&(0..400).flat_map(shifted).collect::<Vec<_>>()).unwrap();
    (spheres, pair)
}

#[test]
fn a_step_has_the_noise_and_the_drift_of_the_mobility() {
    let ((mut spheres, pair), steps, (kbt, dt)) = (copies_of_a_pair(), 12, (1.0, 2e-3));
    let (mut drifts, mut noises) = (Vec::new(), Vec::new());
    for step in 0..steps {
        // The same numbers without the drift take the noise out.
        let (thermal, [mut moved, mut noise]) =
            (Thermal::new(kbt, dt, 5).unwrap().at_step(step), [0, 1].map(|_| Velocities::default()));
        spheres.brownian_step_into(Loads::default(), thermal, &mut moved).unwrap();
        spheres.apply_with_noise_into(Loads::default(), thermal, &mut noise).unwrap();
        drifts.extend(
            moved.linear.as_flattened().iter().zip(noise.linear.as_flattened()).map(|(moved, noise)| moved - noise),
        );
        noises.extend(noise.linear.as_flattened());
    }
    let [drifts, noises] = [drifts, noises].map(|all| Array2::from_shape_vec((all.len() / 6, 6), all).unwrap());
    let samples = drifts.nrows() as f64;

    let mut alone = placed(with_split(CPU.builder(Domain::slit([25.0; 2], 0.0..=3.2).unwrap())), &pair)
        .iteration_tolerance(1e-7)
        .unwrap();
    let mut mobility = |column: usize, shift: f64| {
        let (mut positions, mut forces) = (pair, [[0.0; 3]; 2]);
        positions.as_flattened_mut()[column] += shift;
        forces.as_flattened_mut()[column] = 1.0;
        alone.set_positions(&positions).unwrap();
        ndarray::Array1::from_iter(motion(&mut alone, Loads::forces(&forces)).linear.into_iter().flatten())
    };
    let (mut divergence, covariance) =
        (ndarray::Array1::zeros(6), noises.t().dot(&noises) * dt / (2.0 * kbt * samples));
    for column in 0..6 {
        divergence += &((mobility(column, 0.01) - mobility(column, -0.01)) / 0.02);
        for (row, expected) in mobility(column, 0.0).into_iter().enumerate() {
            let deviation = (2.0 * covariance[(row, row)] * covariance[(column, column)] / samples).sqrt();
            assert!((covariance[(row, column)] - expected).abs() < 4.0 * deviation, "{row}, {column}");
        }
    }
    for (drift, expected) in drifts.columns().into_iter().zip(&divergence * kbt) {
        let error = drift.std(1.0) / samples.sqrt();
        assert!(error < 0.002 && (drift.mean().unwrap() - expected).abs() < 4.0 * error, "{drift} for {expected}");
    }
    assert!(divergence.iter().any(|drift| drift.abs() > 10.0 * 0.002), "{divergence}");
}

fn rollers(kbt: f64) -> Simulation {
    let species = vec![Species::particles("rollers").weight(2.0).drive(Drive::Spinning([0.0, 1.0, 0.0]))];
    let population = Population::new(species, vec![0; 3]).unwrap();
    let simulation =
        Simulation::of_population(Spheres::new(slit()).unwrap(), population, State::new(CLOSE.into()), 0.002);
    simulation.unwrap().with_force(forces::WallRepulsion::new(1.0, 0.1).unwrap()).with_noise(kbt, 6).unwrap()
}

#[test]
fn a_simulation_starts_each_iteration_from_the_last_and_resumes_exactly() {
    let mut steady = rollers(0.0);
    steady.advance_by(2).unwrap();
    let mut cold = Spheres::new(slit()).unwrap();
    cold.set_positions(&CLOSE).unwrap();
    Driving::new().spin([0.0, 1.0, 0.0]).solve(&mut cold, Loads::default()).unwrap();
    assert!(steady.iterations() < 2 * cold.iterations() * 3 / 4, "{} and {}", steady.iterations(), cold.iterations());

    let (mut whole, mut resumed) = (rollers(0.05), rollers(0.05));
    whole.advance_by(2).unwrap();
    resumed.restore(whole.state().clone(), [0.0, 3.6]).unwrap();
    resumed.rheology().unwrap();
    whole.advance_by(2).unwrap();
    rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap().install(|| resumed.advance_by(2).unwrap());
    assert!(whole.state() == resumed.state());
}

#[test]
fn overlaps_are_reported_and_deep_ones_refused() {
    let at_gap = |gap: f64| [[1.0, 1.0, 1.8], [3.0 + gap, 1.0, 1.8]];
    let squeeze = [[1.0, 0.0, 0.0], [-1.0, 0.0, 0.0]];
    let mut spheres = placed(slit(), &at_gap(-0.01)).min_gap(0.002).unwrap();
    let (speeds, warnings) =
        collect_warnings(|| [0, 1].map(|_| motion(&mut spheres, Loads::forces(&squeeze)).linear[0][0]));
    assert!(warnings.len() == 1 && warnings[0].contains("sphere 0 and sphere 1"), "{warnings:?}");
    assert_eq!(spheres.gaps().overlaps, 1);
    // Reynolds' squeeze film.
    assert!((2.0 * speeds[0] * 1.5 * PI / 0.002 - 1.0).abs() < 0.04);

    assert!(matches!(
        spheres.set_positions(&at_gap(-0.6)),
        Err(Error::DeepOverlap { particle: 0, other: Some(1), .. })
    ));
    for z in [0.7, -3.0, 2.9] {
        assert!(matches!(spheres.set_positions(&[[0.0, 0.0, z]]), Err(Error::DeepOverlap { other: None, .. })));
    }
    assert!(matches!(spheres.set_positions(&vec![[1.0; 3]; 200_000]), Err(Error::DeepOverlap { .. })));
    assert_eq!(motion(&mut spheres, Loads::forces(&squeeze)).linear[0][0], speeds[0]);

    let error = spheres.max_iterations(2).apply_into(Loads::forces(&squeeze), &mut Velocities::default()).unwrap_err();
    assert!(matches!(error, Error::NotConverged { .. }), "{error}");
}

#[test]
fn a_step_into_a_deep_overlap_is_a_blow_up_that_changes_nothing() {
    let state = State::new(vec![[1.0, 1.0, 1.8]]);
    let mut simulation = Simulation::new(Spheres::new(slit()).unwrap(), state, 1.0)
        .unwrap()
        .with_force(forces::Uniform::force([0.0, 0.0, -150.0]));
    let before = simulation.state().clone();
    let error = simulation.advance().unwrap_err();
    assert!(matches!(error, Error::BlowUp { step: 1, .. }) && error.to_string().contains("into a wall"), "{error}");
    assert!(*simulation.state() == before);
}

#[test]
fn what_spheres_cannot_be_is_refused() {
    let refusal = |builder: SolverBuilder| Spheres::new(builder).unwrap_err().to_string();
    assert!(refusal(slit().kernel(Kernel::Es4)).contains("slopes"));
    assert!(refusal(slit().radius_range(0.5..=4.5)).contains("factor of 8"));
    assert!(refusal(Solver::builder(Domain::wall([1.0, 9.0], 0.0..=3.0).unwrap())).contains("does not fit"));
    let mut blobs = slit().torques(true).build().unwrap();
    blobs.set_positions(&CLOSE).unwrap();
    let loads = [Deviator::default(); 3];
    assert!(blobs.apply_into(Loads::default().with_stresslets(&loads), &mut Velocities::default()).is_err());
}
