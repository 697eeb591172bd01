//! The stepper against the host's steps on the CPU, in f64.

use super::laws::{Laws, Record};
use super::members::{Member, TRIAL_BYTES, Traits};
use super::program::{Outline, Program, Track};
use super::units::Units;
use super::{Report, Setting, shaders};
use crate::device::audit::{self, Parsed};
use crate::device::{Dispatch, Shader};
use crate::dynamics::forces::*;
use crate::dynamics::quaternion::{IDENTITY, turned};
use crate::dynamics::{ImposedFlow, Population, Simulation, Species, State};
use crate::gpu::buffers::Resource;
use crate::gpu::tests::{default_limits, relative_error, scatter};
use crate::plan::crowding::Census;
use crate::resident::{Parabola, Rules, System};
use crate::vector::{add, scaled, sub};
use crate::{Backend, Domain, Error, Geometry, Kernel, Method, Solver, SolverBuilder, collect_warnings};

/// The units are those of colloids in water.
const RADIUS: f64 = 0.7e-6;
const VISCOSITY: f64 = 1e-3;
const DT: f64 = 2e-3;
/// It moves a particle by about a twentieth of its radius in a step.
const FORCE: f64 = VISCOSITY * RADIUS * RADIUS / DT;
const ENERGY: f64 = FORCE * RADIUS;
const COUNT: usize = 24;

fn builder(geometry: Geometry) -> SolverBuilder {
    let domain = Domain::new(geometry, [12.0 * RADIUS, 9.0 * RADIUS], -RADIUS..=6.0 * RADIUS).unwrap();
    Solver::builder(domain).viscosity(VISCOSITY).radius_range(RADIUS..=1.2 * RADIUS).torques(true)
}

/// A shaken lattice, whose particles have each crossed the box up to a hundred million times.
fn start() -> State {
    let shakes = scatter(1, COUNT, [-0.2; 3], [0.2; 3]);
    let place = |index: usize| {
        let laps = 12.0 * [0.0, -1.0, 1e8][index % 3];
        let site = [laps + 3.0 * (index % 4) as f64, 3.0 * (index / 4 % 3) as f64, 1.0 + 3.0 * (index / 12) as f64];
        scaled(RADIUS, add(site, shakes[index]))
    };
    let mut state = State::new((0..COUNT).map(place).collect());
    state.orientations = scatter(2, COUNT, [-3.0; 3], [3.0; 3]).iter().map(|&turn| turned(IDENTITY, turn)).collect();
    state
}

fn simulation(builder: &SolverBuilder, backend: Backend, first: Species) -> Simulation {
    let species = vec![first.radius(RADIUS), Species::particles("large").radius(1.2 * RADIUS)];
    let population = Population::new(species, (0..COUNT).map(|index| index % 2).collect()).unwrap();
    Simulation::of_population(builder.clone().backend(backend).build().unwrap(), population, start(), DT).unwrap()
}

fn every_force() -> Vec<(&'static str, Box<dyn Force>)> {
    let wave = |size: f64| Signal::from([size, 0.0, -size]).oscillating([0.0, size, 0.0], [size, 0.0, 0.0], 0.3 / DT);
    let chain = |links: usize| (0..links).map(|first| [first, first + 1]).collect::<Vec<_>>();
    let (held, stiffness) = (vec![2, 5, 5], FORCE / RADIUS);
    let anchors = scatter(3, 3, [0.0; 3], [5.0 * RADIUS; 3]);
    let loads = |size: f64| Some(scatter(4, COUNT, [-size; 3], [size; 3]));
    let distances: Vec<f64> = (1..12).map(|knot| 0.4 * RADIUS * f64::from(knot)).collect();
    let energies = distances.iter().map(|distance| ENERGY * (distance / RADIUS).cos()).collect();
    let traps = Traps::new(held.clone(), anchors.clone(), [stiffness, 0.0, 0.5 * stiffness]).unwrap();
    let tethers = Tethers::new(held, anchors, stiffness, RADIUS).unwrap();
    let (coupling, moment) = (1e-7, (ENERGY * RADIUS.powi(3) / 1e-7).sqrt());
    let springs = |links| Springs::new(chain(links), 0.3 * stiffness, 2.0 * RADIUS).unwrap().driven(FORCE, 0.5 / DT);
    let induced = Dipoles::induced(coupling, wave(1e-3), 5e2 * moment).unwrap().cutoff(4.0 * RADIUS).unwrap();
    let permanent = Dipoles::permanent(coupling, wave(ENERGY / moment), [moment, 0.0, 0.0]).unwrap();
    let triples = (0..COUNT - 2).map(|first| [first, first + 1, first + 2]).collect();
    vec![
        ("force", Box::new(Uniform::force(wave(FORCE)))),
        ("torque", Box::new(Uniform::torque(wave(30.0 * ENERGY)))),
        ("individual", Box::new(Individual::new(loads(FORCE), loads(ENERGY)))),
        ("thrust", Box::new(Thrust::new([FORCE, 0.0, 0.0], [0.0, ENERGY, 0.0]).unwrap())),
        ("walls", Box::new(WallRepulsion::new(ENERGY, 0.5 * RADIUS).unwrap())),
        ("springs", Box::new(springs(COUNT - 1))),
        ("within", Box::new(Within::new(1, Box::new(springs(5))))),
        ("fene", Box::new(Fene::new(chain(COUNT - 1), 0.2 * stiffness, 9.0 * RADIUS).unwrap())),
        ("bending", Box::new(Bending::new(triples, ENERGY).unwrap())),
        ("traps", Box::new(traps.moving([0.1 * RADIUS / DT; 3]).unwrap().displaced(wave(RADIUS)))),
        ("tethers", Box::new(tethers.attached_at([0.0, RADIUS, 0.0]).unwrap())),
        ("repulsion", Box::new(PairRepulsion::new(ENERGY, 0.4 * RADIUS).unwrap().between(0, 1))),
        ("capillary", Box::new(Capillary::new(3.0 * ENERGY, 2.0 * RADIUS).unwrap().between(1, 1))),
        ("induced", Box::new(induced)),
        ("permanent", Box::new(permanent)),
        ("lennard-jones", Box::new(PairPotential::lennard_jones(0.3 * ENERGY, None).unwrap())),
        ("wca", Box::new(PairPotential::wca(0.1 * ENERGY, Some(2.8 * RADIUS)).unwrap())),
        ("yukawa", Box::new(PairPotential::yukawa(ENERGY, RADIUS).unwrap())),
        ("table", Box::new(PairPotential::tabulated(distances, energies).unwrap())),
    ]
}

/// The relative errors in the displacements, the changes of orientation and the last velocities.
fn errors(found: &Simulation, expected: &Simulation) -> [f64; 3] {
    let first = start();
    let changes = |simulation: &Simulation| {
        let (state, velocities) = (simulation.state(), simulation.velocities());
        let moves = state.positions.iter().zip(&first.positions).flat_map(|(&now, &then)| sub(now, then));
        let turns = state.orientations.as_flattened().iter().zip(first.orientations.as_flattened());
        // A quaternion's rounding in f32 is that of 1, however little it turns.
        let turns = turns.map(|(now, then)| now - then).chain([1.0]);
        let speeds = velocities.linear.iter().copied().chain(velocities.angular.iter().map(|&w| scaled(RADIUS, w)));
        [moves.collect::<Vec<_>>(), turns.collect(), speeds.flatten().collect()]
    };
    let (found, expected) = (changes(found), changes(expected));
    [0, 1, 2].map(|part| relative_error(found[part].clone(), expected[part].clone()))
}

/// Whether the device has held the simulation for its last steps.
fn has_stayed_on_device(simulation: &Simulation, steps: usize) -> bool {
    simulation.transfers().is_some_and(|transfers| transfers.submissions > steps)
}

#[test]
fn every_built_in_force_moves_particles_as_on_the_cpu() {
    let (builder, mut kept) = (builder(Geometry::Slit), Vec::new());
    // Five at a time, of which each moves the particles by far more than the bound.
    for first in (0..every_force().len()).step_by(5) {
        let [found, expected] = [Backend::Gpu, Backend::Cpu].map(|backend| {
            let mut simulation = simulation(&builder, backend, Species::particles("small"));
            for (_, force) in every_force().into_iter().skip(first).take(5) {
                simulation.add_force(force);
            }
            simulation.advance_by(10).unwrap();
            simulation
        });
        let (name, errors) = (every_force()[first].0, errors(&found, &expected));
        println!("from {name}: {errors:?}");
        assert!(has_stayed_on_device(&found, 10) && errors.iter().all(|&error| error < 1e-4), "from {name}");
        // Its shaders then stay compiled.
        kept.push(found);
    }
}

#[test]
fn brownian_runs_agree_with_the_cpu_and_repeat_however_they_are_cut() {
    let split = |geometry| builder(geometry).method(Method::Split).tolerance(1e-3);
    for (builder, flow, bound) in [
        (builder(Geometry::Slit), Some(ImposedFlow::Poiseuille(0.1 * RADIUS / DT)), 1e-4),
        // The two back ends may end Lanczos' method one step apart.
        (split(Geometry::Periodic), None, 1e-3),
    ] {
        let new = |backend| {
            let swimmers = Species::particles("small").weight(FORCE).propulsion([0.05 * RADIUS / DT, 0.0, 0.0]);
            let simulation = simulation(&builder, backend, swimmers).with_noise(0.05 * ENERGY, 1 << 40).unwrap();
            let simulation = simulation.with_force(PairRepulsion::new(ENERGY, 0.4 * RADIUS).unwrap());
            match flow {
                Some(flow) => simulation.with_flow(flow).unwrap(),
                None => simulation,
            }
        };
        let [mut whole, mut cut, mut expected] = [Backend::Gpu, Backend::Gpu, Backend::Cpu].map(new);
        whole.advance_by(10).unwrap();
        cut.advance_by(3).unwrap();
        let (saved, z_range) = (cut.state().clone(), cut.mobility().bounds().z_range);
        cut.advance().unwrap();
        cut.restore(saved.clone(), z_range).unwrap();
        (0..7).for_each(|_| cut.advance().unwrap());
        assert!(has_stayed_on_device(&whole, 10) && cut.state() == whole.state());

        // The CPU runs from the start, and then from the GPU's checkpoint.
        for steps in [10, 7] {
            expected.advance_by(steps).unwrap();
            let errors = errors(&whole, &expected);
            println!("{flow:?}: {errors:?}");
            assert!(errors.iter().all(|&error| error < bound), "{flow:?}: {errors:?}");
            expected.restore(saved.clone(), z_range).unwrap();
        }

        // Beside the laws and the keys, only the state at the end crosses the bus.
        let before = whole.transfers().unwrap();
        whole.advance_by(4).unwrap();
        let after = whole.transfers().unwrap();
        let reports = after.read_backs - before.read_backs;
        assert_eq!(after.bytes_down - before.bytes_down, COUNT * size_of::<Member>() + reports * size_of::<Report>());
        assert!(flow.is_none() || after.bytes_up - before.bytes_up < 4 * 1000);
    }
}

#[test]
fn a_force_of_ones_own_is_called_once_a_step_and_costs_one_round_trip() {
    let [found, expected] = [Backend::Gpu, Backend::Cpu].map(|backend| {
        let simulation = simulation(&builder(Geometry::Slit), backend, Species::particles("small"));
        let mut simulation = simulation.with_noise(0.05 * ENERGY, 3).unwrap().with_force(Uniform::force([FORCE; 3]));
        simulation.advance().unwrap();
        let mut calls = 0;
        simulation.add_force(Box::new(move |scene: &Scene, totals: &mut Totals| {
            calls += 1;
            assert_eq!(calls, scene.step);
            for (particle, position) in scene.positions.iter().enumerate() {
                totals.forces[particle][2] *= 2.0 - position[2] / RADIUS;
                totals.torques[particle][1] += ENERGY * (calls as f64).sin();
            }
            // The device leaves these two steps to the host.
            match calls {
                4 => totals.torques.fill([1e-30 * ENERGY; 3]),
                11 => totals.forces[7][0] = f64::NAN,
                _ => {}
            }
            Ok(())
        }));
        simulation.advance_by(5).unwrap();
        let before = simulation.transfers();
        simulation.advance_by(5).unwrap();
        let round_trips = simulation.transfers().zip(before).map(|(now, then)| now.read_backs - then.read_backs);
        assert_eq!(round_trips, (backend == Backend::Gpu).then_some(5));
        let outcome = simulation.advance();
        assert!(matches!(outcome, Err(Error::BlowUp { step: 12, particle: 7, .. })), "{outcome:?}");
        simulation
    });
    let errors = errors(&found, &expected);
    assert!(errors.iter().all(|&error| error < 1e-4), "{errors:?}");
}

#[test]
fn the_host_takes_the_steps_that_fail_cross_a_first_wall_or_widen_the_range() {
    let builder = Solver::builder(Domain::wall([8.0; 2], 0.0..=4.0).unwrap()).kernel(Kernel::Es4);
    let [found, expected] = [Backend::Gpu, Backend::Cpu].map(|backend| {
        // One swims into the wall, one out of the range, and one is pulled ever harder.
        let swimmer = |name, speed| Species::particles(name).propulsion([0.0, 0.0, speed]);
        let species = vec![swimmer("down", -0.3), swimmer("up", 0.13), Species::particles("pulled")];
        let state = State::new(vec![[0.0, 0.0, 1.0], [4.0, 0.0, 3.0], [0.0, 4.0, 2.0]]);
        let traps =
            Traps::new(vec![2], vec![[0.0, 4.0, 2.0]], [2.0, 0.0, 0.0]).unwrap().moving([0.2, 0.0, 0.0]).unwrap();
        let (solver, population) =
            (builder.clone().backend(backend).build().unwrap(), Population::new(species, vec![0, 1, 2]));
        let simulation = Simulation::of_population(solver, population.unwrap(), state, 1.0).unwrap();
        let mut simulation = simulation.with_force(traps).with_flow(ImposedFlow::Shear(0.01)).unwrap();
        let (outcome, warnings) = collect_warnings(|| simulation.advance_by(12));
        outcome.unwrap();
        assert!(backend == Backend::Cpu || has_stayed_on_device(&simulation, 2));
        let drive = Springs::new(vec![[1, 2]], 0.0, 1.0).unwrap().driven(1e3, std::f64::consts::PI / 12.0 * 0.999);
        let mut simulation = simulation.with_force(drive).with_max_move(3.0).unwrap();
        let error = simulation.advance_by(50).unwrap_err();
        assert!(matches!(error, Error::BlowUp { step, .. } if step == simulation.state().step + 1), "{error}");
        (simulation, warnings, error.to_string())
    });
    let (state, wanted) = (found.0.state(), expected.0.state());
    assert_eq!(
        (state.step, state.wall_crossings, &found.1, &found.2),
        (wanted.step, wanted.wall_crossings, &expected.1, &expected.2)
    );
    assert!(state.wall_crossings > 1 && found.1.len() == 1 && found.0.mobility().bounds().z_range[1] > 5.0);
    assert!(relative_error(state.positions.concat(), wanted.positions.concat()) < 1e-4);
}

#[test]
fn the_plan_follows_particles_that_gather() {
    let builder = Solver::builder(Domain::slit([150.0; 2], 0.0..=4.0).unwrap()).method(Method::Split).tolerance(1e-2);
    let positions = scatter(5, 150, [0.0, 0.0, 1.5], [150.0, 150.0, 2.5]);
    let mut simulation =
        Simulation::new(builder.backend(Backend::Gpu).build().unwrap(), State::new(positions), 1.0).unwrap();
    simulation
        .add_force(Box::new(Traps::new((0..150).collect(), vec![[75.0, 75.0, 2.0]; 150], [1.0, 1.0, 0.0]).unwrap()));
    let first_plan = simulation.state().mobility_plan.clone();
    simulation.advance_by(2).unwrap();
    assert!(has_stayed_on_device(&simulation, 2) && simulation.state().mobility_plan == first_plan);
    while simulation.state().mobility_plan == first_plan {
        assert!(simulation.state().step < 40);
        simulation.advance().unwrap();
    }
}

/// With every branch that constants choose: in a slit with noise, and in a periodic box without.
fn all_shaders(geometry: Geometry) -> (Vec<Shader<Resource>>, Vec<Dispatch>) {
    let (plan, far) = builder(geometry).gpu_plan(Default::default(), default_limits()).unwrap();
    let (forces, state, radii) = (every_force(), start(), [RADIUS; COUNT]);
    let law = Law::Sum(forces.iter().filter_map(|(_, force)| force.law(0.0)).collect());
    let (kbt, flow) =
        (if geometry == Geometry::Slit { ENERGY } else { 0.0 }, Parabola { origin: 0.0, slope: 1.0, curvature: 1.0 });
    let system = System {
        rules: Rules { dt: DT, kbt, seed: 1, max_move: 5.0, flow: Some(flow) },
        positions: &state.positions,
        orientations: &state.orientations,
        radii: &radii,
        species: &[1; COUNT],
        propulsions: &[[0.0; 3]; COUNT],
        may_cross: false,
        law: &law,
    };
    let census = Some(Census { cells: [3, 2, 2], bottom: 0.0, height: RADIUS, sharing: [0.0; 2] });
    let setting =
        Setting { bounds: plan.domain().into(), radius: RADIUS, viscosity: VISCOSITY, radii: &[], split: None, census };
    let units = Units::new(RADIUS, VISCOSITY, DT).unwrap();
    let (laws, _) = Laws::new(&system, &units);
    let search = shaders::search_layout(&far, &setting, &laws, COUNT).unwrap();
    let program = Program::new(&Outline {
        particles: COUNT,
        is_brownian: kbt > 0.0,
        laws: laws.count(),
        census_cells: 12,
        candidates: Some(9.0),
        search: &search,
        far: &far,
        near: None,
        iterations: 0,
    });
    let dispatches = program.schedules[Track::Own as usize].dispatches.clone();
    (shaders::all(&search, &setting, &system.rules, &laws, &units, Some(1e-3)), dispatches)
}

#[test]
fn the_shaders_of_the_stepper_are_free_of_known_hazards_and_lay_out_structs_as_the_host_does() {
    for geometry in [Geometry::Slit, Geometry::Periodic] {
        let (shaders, dispatches) = all_shaders(geometry);
        audit::check(&shaders, &dispatches);
        let [moves, loads] = [2, 1].map(|back| Parsed::new(&shaders[shaders.len() - back].source));
        let sizes = [moves.members("Member"), moves.members("Traits"), moves.members("Trial"), loads.members("Law")];
        assert_eq!(
            sizes.map(|(_, size)| size),
            [size_of::<Member>(), size_of::<Traits>(), TRIAL_BYTES, size_of::<Record>()]
        );
        assert_eq!(moves.members("Status").0[8].offset as usize, size_of::<Report>());
    }
}

#[cfg(target_os = "linux")]
#[test]
fn no_shader_of_the_stepper_spills_on_an_amd_chip() {
    audit::compile_for_amd("no_shader_of_the_stepper_spills_on_an_amd_chip", || {
        [Geometry::Slit, Geometry::Periodic].map(|geometry| (geometry.to_string(), all_shaders(geometry).0)).into()
    });
}
