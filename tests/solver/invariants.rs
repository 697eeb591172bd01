//! What must hold whatever the grid: symmetry, scaling, and the special cases.

use crate::common::*;
use stokeslab::{CustomKernel, Domain, Geometry, Kernel, Loads, MeanFlow, Solver, Velocities, dense_matrix};

#[test]
fn the_mobility_is_symmetric_and_positive_definite() {
    for (target, geometry) in
        [CPU, CPU_F32, GPU].into_iter().flat_map(|target| GEOMETRIES.map(|geometry| (target, geometry)))
    {
        let domain = Domain::new(geometry, [10.0, 12.0], 0.0..=6.0).unwrap();
        let positions = scatter(7, 3, [0.0, 0.0, 0.3], [10.0, 12.0, 5.7]);
        let matrix = matrix(&target.builder(domain).torques(true), &positions);
        let asymmetry = largest(&(&matrix - &matrix.t())) / largest(&matrix);
        assert!(asymmetry < target.bound(1e-13, 1e-5), "{target:?} {geometry}: {asymmetry:e}");
        assert!(smallest_eigenvalue(&matrix) > 1e-5, "{target:?} {geometry}");
    }
}

#[test]
fn units_and_the_place_of_the_walls_do_not_matter() {
    for target in [CPU, CPU_F32, GPU] {
        let velocities = |scale: f64, shift: f64, viscosity: f64| {
            let domain = Domain::wall([10.0 * scale, 12.0 * scale], shift..=shift + 6.0 * scale).unwrap();
            let mut solver = target.builder(domain).radius(scale).viscosity(viscosity).torques(true).build().unwrap();
            let times = |vectors: Vec<[f64; 3]>, factor: f64| {
                vectors.into_iter().map(|vector| vector.map(|x| x * factor)).collect::<Vec<_>>()
            };
            let positions: Vec<_> = times(scatter(1, 30, [0.0; 3], [10.0, 12.0, 6.0]), scale)
                .into_iter()
                .map(|[x, y, z]| [x, y, z + shift])
                .collect();
            solver.set_positions(&positions).unwrap();
            let force = viscosity * scale.powi(4);
            let out =
                solver.apply_with_torques(&times(loads(2, 30), force), &times(loads(3, 30), force * scale)).unwrap();
            [times(out.linear, scale.powi(-3)), times(out.angular, scale.powi(-2))].concat()
        };
        let expected = velocities(1.0, 0.0, 1.0);
        for (scale, shift, viscosity) in [(1e-6, 0.0, 1e-3), (1e6, 0.0, 1e20), (1.0, -77.0, 1.0)] {
            let error = relative_error(&velocities(scale, shift, viscosity), &expected);
            assert!(error < target.bound(1e-12, 1e-6), "{target:?} at scale {scale}, shift {shift}: {error:e}");
        }
    }
}

#[test]
fn a_reused_solver_equals_a_new_one() {
    for target in [CPU, GPU] {
        let domain = Domain::slit([10.0, 12.0], 0.0..=6.0).unwrap();
        let builder = target.builder(domain).torques(true);
        let run = |solver: &mut Solver, count: usize| {
            solver.set_positions(&inside(count as u64, count, domain)).unwrap();
            solver.apply_with_torques(&loads(1, count), &loads(2, count)).unwrap()
        };
        let mut reused = builder.build().unwrap();
        for count in [40, 900, 0, 1, 40] {
            assert_eq!(run(&mut reused, count), run(&mut builder.build().unwrap(), count), "{target:?} with {count}");
        }
    }
}

#[test]
fn the_thread_count_changes_no_bit() {
    let domain = Domain::wall([40.0, 30.0], 0.0..=6.0).unwrap();
    let with_threads = |threads: usize| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let mut solver = CPU.builder(domain).torques(true).build().unwrap();
            solver.set_positions(&inside(1, 5000, domain)).unwrap();
            solver
                .brownian_step(
                    Loads::new(&loads(2, 5000), &loads(3, 5000)),
                    stokeslab::Thermal::new(1.0, 0.01, 4).unwrap(),
                )
                .unwrap()
        })
    };
    let expected = with_threads(1);
    assert!([2, 7].into_iter().all(|threads| with_threads(threads) == expected));
}

#[test]
fn special_positions_simply_work() {
    for target in [CPU, CPU_F32, GPU] {
        let mut solver = target.builder(Domain::slit([10.0, 12.0], 0.0..=6.0).unwrap()).torques(true).build().unwrap();
        solver
            .set_positions(&[
                [1.0, 2.0, 0.0],
                [3.0, 4.0, 6.0],
                [2.5, 3.25, 2.0],
                [2.5, 3.25, 2.0],
                [2.5 - 1e9, 3.25 + 12e9, 2.0],
            ])
            .unwrap();
        let mut out = Velocities::default();
        solver.apply_into(Loads::torques(&loads(1, 5)), &mut out).unwrap();
        for velocities in [&out.linear, &out.angular] {
            assert_eq!(velocities[..2], [[0.0; 3]; 2], "{target:?} on the walls");
            assert!(relative_error(&velocities[3..], &[velocities[2]; 2]) < target.bound(1e-13, 1e-6));
        }
    }
}

/// A narrow box is a wide one with copies of the particle.
#[test]
fn a_box_narrower_than_the_kernel_sums_its_images() {
    let velocity = |target: Target, copies: usize| {
        let domain = Domain::slit([0.9 * copies as f64, 1.3], 0.0..=0.8).unwrap();
        let mut solver = target.builder(domain).torques(true).grid([4 * copies, 4, 16]).build().unwrap();
        solver.set_positions(&(0..copies).map(|copy| [0.2 + 0.9 * copy as f64, 0.4, 0.3]).collect::<Vec<_>>()).unwrap();
        let out = solver.apply_with_torques(&vec![[1.0, 0.5, 0.7]; copies], &vec![[0.3, -1.0, 0.6]; copies]).unwrap();
        [out.linear[0], out.angular[0]]
    };
    let expected = velocity(CPU, 12);
    assert!(relative_error(&velocity(CPU, 1), &expected) < 1e-11);
    assert!(relative_error(&velocity(GPU, 1), &expected) < 2e-5);
}

/// Each particle's own block must be what a solver for its radius alone gives.
#[test]
fn mixed_radii_match_single_ones() {
    let (domain, positions, radii) =
        (Domain::wall([14.0, 12.0], 0.0..=7.0).unwrap(), [[1.0, 2.0, 1.1], [6.0, 5.0, 3.0]], [0.8, 1.9]);
    let builder = CPU.builder(domain).tolerance(1e-8).torques(true);
    let mut solver = builder.clone().radius_range(0.8..=1.9).build().unwrap();
    solver.set_particles(&positions, &radii).unwrap();
    let mixed = dense_matrix(&mut solver).unwrap();
    for particle in 0..2 {
        let rows = [0, 1, 2, 6, 7, 8].map(|row| row + 3 * particle);
        let own = mixed.select(ndarray::Axis(0), &rows).select(ndarray::Axis(1), &rows);
        assert!(
            largest(&(own - matrix(&builder.clone().radius(radii[particle]), &positions[particle..=particle]))) < 1e-9
        );
    }
}

#[test]
fn the_mean_flow_options_do_what_they_say() {
    let mean_profile = |geometry: Geometry, mean_flow: MeanFlow| {
        let domain = Domain::new(geometry, [6.0, 6.0], 0.0..=8.0).unwrap();
        let mut solver = CPU.builder(domain).mean_flow(mean_flow).tolerance(1e-8).build().unwrap();
        solver.set_positions(&[[1.0, 1.0, 3.5], [2.0, 4.0, 5.0]]).unwrap();
        let second = if geometry == Geometry::Open { -1.0 } else { 1.0 };
        let flow = solver.flow(Loads::forces(&[[1.0, 0.0, 0.0], [second, 0.0, 0.0]])).unwrap();
        let across: Vec<f64> = (0..24).map(|i| 0.25 * f64::from(i)).collect();
        let field =
            flow.on_grid(&across, &across, &(0..400).map(|k| 0.02 * (f64::from(k) + 0.5)).collect::<Vec<_>>()).unwrap();
        (0..400).map(|k| field.slice(ndarray::s![.., .., k, 0]).mean().unwrap()).collect::<Vec<_>>()
    };
    let flux = |profile: Vec<f64>| 0.02 * profile.iter().sum::<f64>();
    // By reciprocity with Poiseuille flow, for blobs of variance 1 / pi.
    let expected = (3.5 * 4.5 + 5.0 * 3.0 - 2.0 / std::f64::consts::PI) / 2.0 / 36.0;
    assert!((flux(mean_profile(Geometry::Slit, MeanFlow::Standard)) - expected).abs() < 1e-5);
    assert!(flux(mean_profile(Geometry::Slit, MeanFlow::NoFlux)).abs() < 1e-5);
    let sheared = mean_profile(Geometry::Open, MeanFlow::Standard);
    assert!((sheared[0] - 0.75 / 36.0).abs() < 1e-8 && (sheared[399] + 0.75 / 36.0).abs() < 1e-8);
    assert!(mean_profile(Geometry::Open, MeanFlow::Drop).iter().all(|speed| speed.abs() < 1e-14));
}

#[test]
fn a_custom_kernel_has_the_radius_asked_for() {
    let builder = CPU.builder(Domain::wall([12.0, 12.0], 0.0..=8.0).unwrap()).torques(true);
    let custom = Kernel::Custom(CustomKernel::new(10, 18.0).unwrap().torque_beta(26.0).unwrap());
    let [found, gaussian] = [custom, Kernel::Gaussian]
        .map(|kernel| normalised(matrix(&builder.clone().kernel(kernel), &[[1.0, 2.0, 5.0]]), 1, 1.0, 1.0));
    assert!(largest(&(found - gaussian)) < 1e-3);
}

/// The most by which central differences of a particle's velocities over 0.001 and 0.005 radii disagree,
/// as it crosses a whole cell along `axis`.
fn disagreement_of_differences(kernel: Kernel, axis: usize) -> f64 {
    const STEP: f64 = 1e-3;
    let domain = Domain::slit([8.0, 8.0], 0.0..=6.0).unwrap();
    let mut solver = CPU.builder(domain).kernel(kernel).torques(true).build().unwrap();
    let (force, torque) = (6.0 * std::f64::consts::PI, 8.0 * std::f64::consts::PI);
    let mut path = Vec::new();
    for step in 0..600 {
        let mut position = [1.1, 2.2, 2.7];
        position[axis] += STEP * f64::from(step);
        solver.set_positions(&[position]).unwrap();
        let out = solver.apply_with_torques(&[[force; 3]], &[[torque; 3]]).unwrap();
        path.push([out.linear[0], out.angular[0]].concat());
    }
    let mut worst = 0.0_f64;
    for (start, component) in ndarray::indices((path.len() - 5, 6)) {
        let slope = |from: usize, to: usize| {
            (path[start + to][component] - path[start + from][component]) / (STEP * (to - from) as f64)
        };
        worst = worst.max((slope(2, 3) - slope(0, 5)).abs());
    }
    worst
}

#[test]
fn the_smooth_kernel_can_be_differenced() {
    // libMobility holds two such differences to 0.01 at a radius of 0.4, in a fluid of viscosity 1.
    let bound = 0.01 * 6.0 * std::f64::consts::PI * 0.4 * 0.4;
    for axis in [0, 2] {
        let [smooth, plain] = [Kernel::Es6Smooth, Kernel::Es6].map(|kernel| disagreement_of_differences(kernel, axis));
        assert!(smooth < bound && plain > bound, "along axis {axis}: {smooth}, and {plain} for es6");
    }
}

#[test]
fn the_smooth_kernel_is_es6_within_its_bound_on_both_back_ends() {
    let domain = Domain::wall([10.0, 12.0], 0.0..=6.0).unwrap();
    let positions = inside(4, 4, domain);
    let mobility = |target: Target, kernel, torques| {
        normalised(matrix(&target.builder(domain).kernel(kernel).torques(torques), &positions), 4, 1.0, 1.0)
    };
    for (torques, bound) in [(false, 3e-4), (true, 5e-3)] {
        let smooth = mobility(CPU, Kernel::Es6Smooth, torques);
        let change = largest(&(&smooth - mobility(CPU, Kernel::Es6, torques)));
        assert!(change < bound, "{change:e}");
        if torques {
            let on_gpu = largest(&(&smooth - mobility(GPU, Kernel::Es6Smooth, torques)));
            assert!(on_gpu < 1e-5 && change > 1e-5, "{on_gpu:e}, where the fade makes {change:e}");
        }
    }
}

#[test]
fn a_solver_can_move_between_threads() {
    let mut solver = CPU.builder(Domain::wall([8.0, 8.0], 0.0..=4.0).unwrap()).build().unwrap();
    assert!(std::thread::spawn(move || solver.set_positions(&[[1.0; 3]])).join().unwrap().is_ok());
}

#[test]
fn a_net_force_on_an_open_layer_gives_one_shear_flow_with_any_kernel() {
    // So far apart in so narrow a box, two particles feel only the mean flow, which is linear in z.
    let (domain, positions) = (Domain::open([4.0, 4.0], 0.0..=20.0).unwrap(), [[1.0, 1.0, 1.0], [2.0, 3.0, 19.0]]);
    let expected = ((20.0 + 2.0 * 6.0) / 2.0 - 18.0) / (2.0 * 16.0);
    for target in [CPU, GPU] {
        for (kernel, bound) in [(Kernel::Gaussian, 2e-6), (Kernel::Es6, 1e-4)] {
            let found = matrix(&target.builder(domain).kernel(kernel), &positions)[(0, 3)];
            assert!((found - expected).abs() < bound, "{target:?} {kernel}: {found} for {expected}");
        }
    }
}
