//! The split method: what it promises beside its accuracy, which `validate` sweeps, and how it is planned.

use crate::common::*;
use ndarray::Array2;
use stokeslab::{
    Domain, Error, Geometry, Kernel, Loads, MeanFlow, Method, Mobility, Solver, SolverBuilder, Thermal, Velocities,
    collect_warnings, dense_matrix,
};

fn split(domain: Domain) -> SolverBuilder {
    CPU.builder(domain).method(Method::Split).torques(true)
}

fn placed(builder: &SolverBuilder, positions: &[[f64; 3]]) -> Solver {
    let mut solver = builder.build().unwrap();
    solver.set_positions(positions).unwrap();
    solver
}

fn layer(side: f64) -> Domain {
    Domain::wall([side; 2], 0.0..=4.0).unwrap()
}

#[test]
fn the_mobility_is_symmetric_and_positive_and_matches_the_grid_in_any_units() {
    let (radius, viscosity) = (0.7e-6, 1.3e-3);
    for geometry in GEOMETRIES {
        let domain = Domain::new(geometry, [13.0 * radius, 9.0 * radius], 2.0 * radius..=7.0 * radius).unwrap();
        let builder = split(domain).radius(radius).viscosity(viscosity).tolerance(1e-3);
        let mut positions = inside(1, 4, domain);
        positions[1][0] -= 39.0 * radius;
        let [found, expected] = [builder.clone(), builder.method(Method::Grid).tolerance(1e-5)]
            .map(|builder| normalised(matrix(&builder, &positions), 4, radius, viscosity));
        assert!(largest(&(&found - &expected)) <= 1e-3, "{geometry}");
        assert!(largest(&(&found - &found.t())) < 1e-13, "{geometry}");
        assert!(smallest_eigenvalue(&found) > 0.0, "{geometry}");
    }
}

#[test]
fn results_repeat_on_any_number_of_threads_and_in_later_products() {
    let (positions, forces) = (inside(2, 1500, layer(70.0)), loads(3, 1500));
    let run = |threads: usize| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let mut solver = placed(&split(layer(70.0)), &positions);
            let products = [(); 3].map(|()| solver.apply_with_torques(&forces, &forces).unwrap());
            assert!(products[0] == products[1] && products[0] == products[2]);
            (products, solver.noise(Thermal::new(1.0, 0.01, 4).unwrap()).unwrap())
        })
    };
    assert!(run(1) == run(3));
}

#[test]
fn the_mobility_has_no_step_where_a_pair_leaves_the_reach() {
    let domain = layer(200.0);
    let mut positions = inside(5, 400, domain);
    positions[0] = [1.3, 1.7, 2.5];
    let mut solver = placed(&split(domain).tolerance(1e-2), &positions);
    let (reach, mut forces) = (solver.plan().split().unwrap().reach, vec![[0.0; 3]; 400]);
    forces[0] = [1.0; 3];
    let [within, beyond] = [-1e-7, 1e-7].map(|margin| {
        positions[1] = [1.3 + reach * (1.0 + margin), 1.7, 3.0];
        solver.set_positions(&positions).unwrap();
        (solver.apply(&forces).unwrap()[1], solver.plan().split().unwrap().pairs_per_particle)
    });
    assert!(within.1 > beyond.1);
    assert!(relative_error(&[within.0], &[beyond.0]) < 1e-5);
}

#[test]
fn the_drift_in_a_step_is_the_divergence_of_the_mobility() {
    // Far apart, the particles are so many samples of one.
    let (count, height, kbt) = (1600, 1.2, 0.5);
    let positions: Vec<_> =
        (0..count).map(|index| [(index % 40) as f64 * 15.1, (index / 40) as f64 * 15.1, height]).collect();
    let mut solver = placed(&split(layer(604.0)).torques(false).tolerance(1e-3), &positions);
    let (mut sum, steps) = (0.0, 25);
    for step in 0..steps {
        // The same numbers without the drift take the noise out.
        let thermal = Thermal::new(kbt, 1e-3, 6).unwrap().at_step(step);
        let [moved, noise] = [solver.brownian_step(Loads::default(), thermal).unwrap(), solver.noise(thermal).unwrap()];
        sum += moved.linear.iter().zip(&noise.linear).map(|(moved, noise)| moved[2] - noise[2]).sum::<f64>();
    }
    let grid = CPU.builder(layer(30.0)).tolerance(1e-6);
    let [below, above] = [-0.01, 0.01].map(|rise| matrix(&grid, &[[0.0, 0.0, height + rise]])[(2, 2)]);
    let ratio = sum / (count * steps as usize) as f64 / (kbt * (above - below) / 0.02);
    assert!((ratio - 1.0).abs() < 0.04, "{ratio}");
}

#[test]
fn the_noise_has_the_covariance_of_the_mobility() {
    let domain = Domain::open([7.0, 8.0], 0.0..=2.0).unwrap();
    let mut solver =
        placed(&split(domain).mean_flow(MeanFlow::Drop).tolerance(1e-2), &[[1.0, 1.0, 0.5], [2.2, 1.6, 1.4]]);
    let (expected, samples) = (dense_matrix(&mut solver).unwrap(), 4000);
    let mut covariance = Array2::<f64>::zeros((12, 12));
    for step in 0..samples {
        let noise = solver.noise(Thermal::new(1.0, 2.0, 7).unwrap().at_step(step)).unwrap();
        let values = [noise.linear.as_flattened(), noise.angular.as_flattened()].concat();
        covariance += &Array2::from_shape_fn((12, 12), |(i, j)| values[i] * values[j] / samples as f64);
    }
    for ((i, j), found) in covariance.indexed_iter() {
        let deviation = ((expected[(i, i)] * expected[(j, j)] + expected[(i, j)].powi(2)) / samples as f64).sqrt();
        assert!((found - expected[(i, j)]).abs() < 4.5 * deviation, "{i}, {j}");
    }
}

#[test]
fn auto_keeps_the_default_grid_and_otherwise_takes_the_faster_method() {
    let (domain, positions) = (layer(90.0), inside(8, 500, layer(90.0)));
    let auto = Solver::builder(domain).backend(CPU.0).torques(true);
    let default = auto.plan_for(&positions, &[]).unwrap();
    assert_eq!((default.method(), default.kernel()), (Method::Grid, Kernel::Es6));
    assert!(default.to_string().contains("set the method to split"), "{default}");

    let asked = auto.clone().tolerance(5e-3);
    let before = asked.plan().unwrap();
    let after = placed(&asked, &positions).plan().clone();
    assert_eq!((before.method(), after.method(), after.kernel()), (Method::Auto, Method::Split, Kernel::Gaussian));
    assert_eq!(before.nodes(), after.nodes());
    assert_eq!(asked.plan_for(&positions, &[]).unwrap().split().unwrap().cut, after.split().unwrap().cut);

    let crowd = scatter(9, 20_000, [0.0; 3], [4.0; 3]);
    let many_radii: Vec<f64> = (0..500).map(|particle| 1.0 + 0.001 * particle as f64).collect();
    for plan in [
        asked.plan_for(&crowd, &[]),
        asked.clone().radius_range(1.0..=1.5).plan_for(&positions, &many_radii),
        asked.clone().tolerance(1e-8).plan_for(&positions, &[]),
        asked.kernel(Kernel::Es6).plan_for(&positions, &[]),
    ] {
        assert_eq!(plan.unwrap().method(), Method::Grid);
    }
}

#[test]
fn a_default_grid_that_is_too_large_gives_way_with_a_warning() {
    let builder = Solver::builder(layer(2e5)).backend(CPU.0);
    let positions = [[0.0, 0.0, 2.0], [3.0, 0.0, 2.0]];
    let (mut solver, warnings) = collect_warnings(|| placed(&builder, &positions));
    assert!(warnings.len() == 1 && warnings[0].contains("too large"), "{warnings:?}");
    let nearly_alone = matrix(&CPU.builder(layer(120.0)).kernel(Kernel::Gaussian).tolerance(1e-4), &positions);
    let found = dense_matrix(&mut solver).unwrap();
    // The smaller box's own mean flow is 6 pi z / L^2 = 3e-3 along the wall, but nothing across it.
    assert!(6.0 * std::f64::consts::PI * (found[(2, 5)] - nearly_alone[(2, 5)]).abs() < 4e-4);
    assert!(matches!(builder.method(Method::Grid).build(), Err(Error::NotEnoughMemory { .. })));
}

#[test]
fn the_plan_follows_the_particles_and_can_be_restored() {
    let domain = layer(300.0);
    let within = |side: f64| scatter(10, 1000, [0.0; 3], [side, side, 4.0]);
    let (builder, forces) = (split(domain), loads(11, 1000));
    let mut solver = placed(&builder, &within(300.0));
    let cut = |solver: &Solver| solver.plan().split().unwrap().cut;
    let spread = cut(&solver);
    solver.set_positions(&within(265.0)).unwrap();
    assert_eq!(cut(&solver), spread);

    let mut resumed = placed(&builder, &within(40.0));
    assert!(cut(&resumed) > 1.5 * spread);
    resumed.restore_plan(&solver.saved_plan()).unwrap();
    resumed.set_positions(&within(265.0)).unwrap();
    assert_eq!(resumed.apply(&forces).unwrap(), solver.apply(&forces).unwrap());

    solver.set_positions(&within(40.0)).unwrap();
    assert!(cut(&solver) > 1.5 * spread);
    assert!(solver.restore_plan(&[1.0, f64::NAN, 0.0, 0.0]).is_err());
}

#[test]
fn what_the_split_cannot_do_is_refused_with_the_reason() {
    let builder = split(layer(30.0));
    let refusal = |builder: SolverBuilder| builder.build().unwrap_err().to_string();
    assert!(refusal(builder.clone().kernel(Kernel::Es6)).contains("Gaussian"));
    assert!(refusal(builder.clone().grid([32, 32, 16])).contains("grid"));
    assert!(refusal(builder.clone().tolerance(1e-8)).contains("1e-6"));

    let mut solver = builder.clone().radius_range(1.0..=2.0).build().unwrap();
    let error = solver.set_particles(&inside(12, 5, layer(30.0)), &[1.0, 1.1, 1.2, 1.3, 1.4]).unwrap_err();
    assert!(error.to_string().contains("at most 4"), "{error}");

    let mut solver = placed(&builder, &[[1.0; 3]]);
    let before = solver.apply(&[[1.0; 3]]).unwrap();
    let error = solver.set_positions(&vec![[1.0; 3]; 1_000_000]).unwrap_err();
    assert!(matches!(error, Error::NotEnoughMemory { .. }) && error.to_string().contains("pairs"), "{error}");
    assert_eq!(solver.apply(&[[1.0; 3]]).unwrap(), before);
}

#[test]
fn no_particles_and_particles_on_a_wall_do_not_move() {
    let mut solver = placed(&split(Domain::new(Geometry::Slit, [20.0; 2], 0.0..=3.0).unwrap()), &[]);
    assert_eq!(
        solver.brownian_step(Loads::default(), Thermal::new(1.0, 0.1, 1).unwrap()).unwrap(),
        Velocities::default()
    );
    solver.set_positions(&[[1.0, 1.0, 0.0], [1.5, 1.0, 3.0], [1.2, 1.0, 1.0]]).unwrap();
    let motion = solver.apply_with_torques(&[[1.0; 3]; 3], &[[1.0; 3]; 3]).unwrap();
    assert!([&motion.linear[..2], &motion.angular[..2]].concat().as_flattened().iter().all(|speed| speed.abs() < 1e-8));
    assert!(motion.linear[2][0] > 1e-2);
}
