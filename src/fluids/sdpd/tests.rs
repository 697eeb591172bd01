//! The back ends against the equations as printed, and against each other. `validate` holds the physics.

use super::medium::Units;
use super::model::{Model, Outcome, Particle};
use super::system::System;
use super::*;
use crate::random::Sequence;
use crate::{Backend, Error};
use std::f64::consts::{PI, TAU};

fn medium(polymer: bool, kbt: f64) -> Medium {
    Medium {
        size: [TAU, 7.0],
        spacing: TAU / 18.0,
        density: 0.4,
        viscosity: 0.5,
        polymer: polymer.then_some(Polymer { viscosity: 0.5, relaxation_time: 1.0 }),
        sound_speed: 20.0,
        exponent: 7,
        background: BACKGROUND,
        kbt,
        friction_factor: FRICTION_FACTOR,
        seed: 3,
    }
}

const FLEXIBLE: Stroke = Stroke::Flexible(Elasticity { stiffness: 100.0, bending: 10.0, driving: 0.3, tether: 80.0 });

fn sine() -> Stroke {
    Stroke::Prescribed(vec![[0.3, 0.0]])
}

fn setup(medium: Medium, stroke: Stroke) -> SwimSetup {
    let placement = Placement { backend: Backend::Cpu, adapter: None };
    SwimSetup { medium, stroke, second: Some([3.0, 1.5]), dt: None, placement }
}

/// A pair that is three quarters into its ramp.
fn under_way(medium: Medium, stroke: Stroke) -> Swim {
    let mut swim = setup(medium, stroke).start().unwrap();
    for _ in 0..24 {
        swim.beat().unwrap();
    }
    assert_eq!(swim.trouble, None);
    swim
}

fn copy_of(model: &Model, system: &System, backend: Backend) -> System {
    let mut copy = System::new(model.clone(), Placement { backend, adapter: None });
    copy.set(system.particles().to_vec(), system.step());
    copy
}

fn relative_error(found: &[f64], expected: &[f64]) -> f64 {
    let norm = |values: &mut dyn Iterator<Item = f64>| values.fold(0.0, f64::hypot);
    norm(&mut found.iter().zip(expected).map(|(a, b)| a - b)) / norm(&mut expected.iter().copied())
}

/// Each particle's acceleration, that of its spin, and its next conformation tensor: in the user's units and
/// f64, over all pairs.
fn by_the_book(medium: &Medium, units: Units, system: &System) -> Vec<[f64; 6]> {
    let (particles, rc, polymer) = (system.particles(), medium.cutoff(), medium.polymer.unwrap());
    let (d0, p0) = (16.0 / (rc * rc), medium.density * medium.sound_speed.powi(2) / 7.0);
    let pairs = |i: usize| {
        (0..particles.len()).filter_map(move |j| {
            let r = system.model.frame.between(particles[j].position, particles[i].position).map(|x| x * rc);
            let u = [0, 1].map(|a| f64::from(particles[i].velocity[a] - particles[j].velocity[a]) * units.speed());
            let q = r[0].hypot(r[1]) / rc;
            (q < 1.0).then(|| (j, r, u, q, 60.0 / (PI * rc.powi(4)) * (1.0 - q).powi(2)))
        })
    };
    let (mut densities, mut tensors, mut stresses) = (Vec::new(), Vec::new(), Vec::new());
    for (i, particle) in particles.iter().enumerate() {
        let d: f64 = pairs(i).map(|(_, _, _, q, _)| 5.0 / (PI * rc * rc) * (1.0 + 3.0 * q) * (1.0 - q).powi(3)).sum();
        let matrix = |entry: &dyn Fn(usize, usize) -> f64| [0, 1].map(|a| [0, 1].map(|b| entry(a, b)));
        let ur = matrix(&|a, b| pairs(i).map(|(_, r, u, _, weight)| weight * u[a] * r[b]).sum());
        let rr = matrix(&|a, b| pairs(i).map(|(_, r, _, _, weight)| weight * r[a] * r[b]).sum());
        let determinant = rr[0][0] * rr[1][1] - rr[0][1] * rr[1][0];
        let l = matrix(&|a, b| (ur[a][b] * rr[1 - b][1 - b] - ur[a][1 - b] * rr[0][1]) / determinant);
        let one = matrix(&|a, b| f64::from(a == b));
        let c = matrix(&|a, b| one[a][b] + f64::from(particle.stretch[a + b]));
        let lc = matrix(&|a, b| l[a][0] * c[0][b] + l[a][1] * c[1][b]);
        let c = matrix(&|a, b| {
            c[a][b] + units.time * (lc[a][b] + lc[b][a] + (one[a][b] - c[a][b]) / polymer.relaxation_time)
        });
        let p = p0 * ((d / d0).powi(7) - 1.0) + 7.0 * p0 * medium.background;
        let modulus = polymer.viscosity / polymer.relaxation_time * d / d0;
        stresses.push(matrix(&|a, b| (p * one[a][b] + modulus * (one[a][b] - c[a][b])) / (d * d)));
        densities.push(d);
        tensors.push(c);
    }
    let row = |i: usize| {
        let mut sums = [0.0; 3];
        for (j, [x, y], u, q, weight) in pairs(i).filter(|pair| pair.0 != i) {
            let g = 8.0 / 3.0 * medium.viscosity * weight / (densities[i] * densities[j]);
            let (e, spins) = ([x, y].map(|part| part / (q * rc)), f64::from(particles[i].spin + particles[j].spin));
            let [fx, fy] = [0, 1].map(|a| {
                let push = (stresses[i][a][0] + stresses[j][a][0]) * x + (stresses[i][a][1] + stresses[j][a][1]) * y;
                weight * push - g * (u[a] + (e[0] * u[0] + e[1] * u[1]) * e[a] + 0.5 * spins / units.time * [y, -x][a])
            });
            sums = [sums[0] + fx, sums[1] + fy, sums[2] - 0.5 * (x * fy - y * fx) * 16.0 / (rc * rc)];
        }
        let ([ax, ay, turn], c) = (sums.map(|sum| sum / medium.mass()), tensors[i]);
        [ax, ay, turn, c[0][0] - 1.0, c[0][1], c[1][1] - 1.0]
    };
    (0..particles.len()).map(row).collect()
}

#[test]
fn a_step_follows_the_equations() {
    let mut swim = under_way(medium(true, 0.0), sine());
    // Random kicks make the forces large beside the rounding of the pressure.
    let (mut before, mut random) = (swim.system.particles().to_vec(), Sequence::new(1));
    for particle in &mut before {
        particle.velocity = particle.velocity.map(|part| part + 0.01 * random.uniform() as f32);
    }
    swim.system.set(before.clone(), swim.system.step());
    let (units, first) = (swim.units, swim.sheets().particles());
    let expected = by_the_book(&swim.medium, units, &swim.system);
    swim.system.advance(1).unwrap();
    let row = |(after, before): (&Particle, &Particle)| {
        let [ax, ay] = [0, 1].map(|a| f64::from(after.velocity[a] - before.velocity[a]) * units.acceleration());
        let [xx, xy, yy] = after.stretch.map(f64::from);
        [ax, ay, f64::from(after.spin - before.spin) / units.time.powi(2), xx, xy, yy]
    };
    let found: Vec<[f64; 6]> = swim.system.particles().iter().zip(&before).map(row).collect();
    for part in 0..6 {
        let [found, expected] =
            [&found, &expected].map(|rows| rows[first..].iter().map(|row| row[part]).collect::<Vec<_>>());
        let error = relative_error(&found, &expected);
        assert!(error < 1e-4, "part {part}: {error:e}");
    }
}

#[test]
fn prescribed_sheets_move_as_taylors_inextensible_one() {
    let wave = wave::Wave::new(vec![[0.5, 0.0], [0.0, 0.1], [0.05, 0.0]]);
    let point = |label: f64| {
        let [lead, height] = wave.displacement(label, 1.0);
        [label + lead, height]
    };
    let stretch =
        |label: f64| (point(label + 1e-4)[0] - point(label)[0]).hypot(point(label + 1e-4)[1] - point(label)[1]);
    for label in (0..50).map(|index| 0.13 * f64::from(index)) {
        let [x, y] = point(label);
        assert!((y - (0.5 * x.sin() + 0.1 * (2.0 * x).cos() + 0.05 * (3.0 * x).sin())).abs() < 1e-12);
        assert!((stretch(label) / stretch(0.0) - 1.0).abs() < 1e-4, "{label}");
    }
}

#[test]
fn elastic_forces_are_the_gradient_of_the_energy() {
    let swim = under_way(medium(false, 0.0), FLEXIBLE);
    let (sheets, frame, step) = (swim.sheets(), swim.system.model.frame, swim.system.step());
    let (springs, columns) = (sheets.springs().unwrap(), sheets.columns);
    let preferred: Vec<f64> = sheets.preferred_angles(springs, step).collect();
    let energy = |positions: &[[i32; 2]]| {
        let bond = |from: [usize; 2], to: [usize; 2]| {
            let [from, to] = [from, to].map(|[column, layer]| positions[3 * (column % columns) + layer]);
            frame.between(from, to)
        };
        let rise = positions[..3 * columns].iter().map(|&at| frame.between([0; 2], at)[1]).sum::<f64>();
        let mut energy = 0.5 * springs.tether * rise * rise / (3 * columns) as f64;
        for j in 0..columns {
            let along = (0..3).map(|layer| (bond([j, layer], [j + 1, layer]), 0.25));
            let across =
                [[j, 0], [j, 2]].into_iter().flat_map(|outer| [j, j + 1].map(|middle| bond(outer, [middle, 1])));
            for ([x, y], rest) in along.chain(across.map(|bond| (bond, 0.125 * 5_f64.sqrt()))) {
                energy += 0.5 * springs.stiffness * (x.hypot(y) - rest).powi(2);
            }
            let [before, after] = [j, j + 1].map(|j| bond([j, 1], [j + 1, 1])).map(|[x, y]| y.atan2(x));
            energy += 0.5 * springs.bending * (after - before - preferred[(j + 1) % columns]).powi(2);
        }
        energy
    };
    let positions: Vec<[i32; 2]> = swim.system.particles()[..sheets.particles()].iter().map(|at| at.position).collect();
    let slope = |(particle, axis): (usize, usize)| {
        let [ahead, behind] = [1000, -1000].map(|ticks| {
            let mut moved = positions.clone();
            moved[particle][axis] = moved[particle][axis].wrapping_add(ticks);
            energy(&moved)
        });
        (behind - ahead) / (2000.0 * frame.tick()[axis])
    };
    let expected: Vec<f64> = ndarray::indices((3 * columns, 2)).into_iter().map(slope).collect();
    let found = sheets.elastic_forces(springs, frame, step, &positions);
    assert!(relative_error(found[..3 * columns].as_flattened(), &expected) < 1e-6);
}

#[test]
fn threads_and_cuts_change_no_bit() {
    let mut swim = setup(Medium { size: [3.0 * TAU, 14.0], ..medium(true, 0.02) }, FLEXIBLE).start().unwrap();
    assert!(swim.particles() > 2000);
    swim.system.settle(swim.medium.settling_laws().unwrap(), 50).unwrap();
    let [alone, shared] = [(1, 120), (3, 15)].map(|(threads, cut)| {
        let mut system = copy_of(&swim.system.model, &swim.system, Backend::Cpu);
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            for _ in 0..120 / cut {
                assert!(!system.advance(cut).unwrap().outcome.faults.blew_up);
                system.set(system.particles().to_vec(), system.step());
            }
        });
        system.particles().to_vec()
    });
    assert!(alone == shared);
}

#[test]
fn an_interrupted_beat_leaves_no_trace() {
    let [mut whole, mut broken] = [(); 2].map(|()| setup(medium(true, 0.001), sine()).start().unwrap());
    for questions in 0..4 {
        let asked = std::cell::Cell::new(0);
        if crate::with_interrupt(move || asked.replace(asked.get() + 1) >= questions, || broken.beat()).is_ok() {
            whole.beat().unwrap();
        }
    }
    assert!((1..4).contains(&whole.beats_done()) && whole.to_numbers() == broken.to_numbers());
}

#[test]
fn a_leak_and_a_lost_positivity_end_a_run_without_results() {
    let swim = under_way(medium(true, 0.0), sine());
    let (model, before) = (&swim.system.model, swim.system.particles());
    let mut after = before.to_vec();
    // The last particle is in the row below the first sheet.
    let last = after.len() - 1;
    assert_eq!(outline::count_leaks(model, before, &after), 0);
    after[last].position[1] = model.frame.ticks([0.0, 0.6])[1];
    assert_eq!(outline::count_leaks(model, before, &after), 1);

    let mut swim = swim;
    let mut particles = swim.system.particles().to_vec();
    particles[last].stretch = [0.0, 1.5, 0.0];
    swim.system.set(particles, swim.system.step());
    swim.beat().unwrap();
    assert!(swim.trouble == Some(Trouble::LostPositivity) && swim.measures(0).is_none());
}

#[test]
fn the_fluid_refuses_what_it_cannot_do() {
    let fluid = || Fluid::builder([4.0, 4.0]).settling_steps(100).backend(Backend::Cpu);
    let refusal = |builder: FluidBuilder| builder.build().unwrap_err().to_string();
    assert!(refusal(fluid().dt(0.01)).contains("unstable"));
    assert!(refusal(fluid().spacing(0.5)).contains("needs 10"));
    assert!(refusal(fluid().spacing(1e-9)).contains("exceeds the limit"));
    assert!(refusal(fluid().viscosity(f64::NAN)).contains("viscosity"));
    assert!(refusal(fluid().kbt(1e9)).contains("thermal energy"));
    assert!(refusal(fluid().forcing(Forcing::Poiseuille(f64::NAN))).contains("acceleration"));

    let mut driven = fluid().viscosity(0.1).forcing(Forcing::Kolmogorov(1000.0)).build().unwrap();
    assert!(driven.advance(1000).unwrap_err().to_string().contains("blew up"));
    assert!(driven.time() == 0.0 && driven.velocities().iter().all(|&velocity| velocity == [0.0; 2]));
    assert!(matches!(driven.set_velocities(&[[0.0; 2]]), Err(Error::LengthMismatch { .. })));
    assert!(driven.advance_to(-1.0).is_err());
}

#[cfg(feature = "gpu")]
mod on_gpu {
    use super::super::gpu::{Gpu, Variant, schedule, shader};
    use super::*;
    use crate::device::{Adapter, Limits, audit};

    const RICHEST: Variant = Variant { has_polymer: true, has_noise: true, is_flexible: true };
    const PLAINEST: Variant = Variant { has_polymer: false, has_noise: false, is_flexible: false };

    /// The moves, velocities, spins and stretches, and the tallies that are not differences of large sums.
    fn quantities(before: &System, after: &System, outcome: Outcome) -> [Vec<f64>; 5] {
        let pairs = before.particles().iter().zip(after.particles());
        let each =
            |part: &dyn Fn(&Particle) -> Vec<f32>| after.particles().iter().flat_map(part).map(f64::from).collect();
        [
            pairs.flat_map(|(from, to)| before.model.frame.between(from.position, to.position)).collect(),
            each(&|particle| particle.velocity.into()),
            each(&|particle| vec![particle.spin]),
            each(&|particle| particle.stretch.into()),
            outcome
                .tallies
                .iter()
                .flat_map(|tally| [tally.force, 100.0 * tally.work, tally.friction, tally.travel])
                .collect(),
        ]
    }

    #[test]
    fn twenty_steps_agree_with_the_cpu() {
        for (medium, stroke) in [(medium(true, 0.001), FLEXIBLE), (medium(false, 0.0), sine())] {
            let swim = under_way(medium, stroke);
            let mut model = swim.system.model.clone();
            (model.laws.acceleration, model.laws.sine_acceleration) = (1e-5, 3e-5);
            let [found, expected] = [Backend::Gpu, Backend::Cpu].map(|backend| {
                let mut system = copy_of(&model, &swim.system, backend);
                let outcome = system.advance(20).unwrap().outcome;
                assert!(system.backend() == backend && outcome.faults == Default::default());
                quantities(&swim.system, &system, outcome)
            });
            for (part, (found, expected)) in found.iter().zip(&expected).enumerate() {
                let error = relative_error(found, expected);
                println!("part {part}: {error:.1e}");
                assert!(error < 1e-4 || (part == 3 && found == expected), "part {part}: {error:e}");
            }
        }
    }

    #[test]
    fn cuts_reloading_and_tiny_limits_change_no_bit_and_faults_are_seen() {
        let swim = under_way(medium(true, 0.001), FLEXIBLE);
        let (model, start, first) = (&swim.system.model, swim.system.particles(), swim.system.step());
        let adapter = Adapter::choose(crate::Precision::F32, None).unwrap();
        let tiny = Limits { groups_per_dispatch: 2, work_per_submission: 1e5, ..adapter.limits() };
        let [mut gpu, mut cramped] =
            [adapter.limits(), tiny].map(|limits| Gpu::new(model, start.len(), &adapter, limits).unwrap());
        let [mut whole, mut cut] = [start.to_vec(), start.to_vec()];
        gpu.advance(model, first..first + 70, Some(start), &mut whole).unwrap();
        cramped.advance(model, first..first + 3, Some(start), &mut cut).unwrap();
        cramped.advance(model, first + 3..first + 8, None, &mut cut).unwrap();
        gpu.advance(model, first + 8..first + 70, Some(&cut.clone()), &mut cut).unwrap();
        assert!(whole == cut);

        cut[200].stretch = [0.0, 1.5, 0.0];
        let faults = gpu.advance(model, 0..1, Some(&cut), &mut whole).unwrap().faults;
        assert!(faults.lost_positivity && !faults.blew_up);
        cut[200].velocity = [3.0, 0.0];
        assert!(gpu.advance(model, 0..1, Some(&cut), &mut whole).unwrap().faults.blew_up);
        assert!(Gpu::new(model, start.len(), &adapter, Limits { binding_bytes: 1000, ..tiny }).is_err());
    }

    #[test]
    fn the_shaders_are_free_of_known_hazards_and_translate_to_every_platform() {
        let swim = setup(medium(false, 0.0), sine()).start().unwrap();
        let limits = Limits::new(&wgpu::Limits::default(), wgpu::Features::empty(), false);
        let steps = schedule(&swim.system.model, 100, &limits, 0..2, 0, true);
        audit::check(&[shader(RICHEST), shader(PLAINEST)], &steps.dispatches);
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn the_particle_fluid_does_not_spill_on_an_amd_chip() {
        audit::compile_for_amd("the_particle_fluid_does_not_spill_on_an_amd_chip", || {
            [RICHEST, PLAINEST].map(|variant| (format!("{variant:?}"), vec![shader(variant)])).into()
        });
    }
}
