//! What must hold between processors, thread counts and interruptions. `validate` has the physics.

use super::engine::{Lattice, State};
use super::*;
use crate::{Backend, Error, Precision};

type Build = fn(Backend, Precision) -> Lattice;

/// Its discs move from the first step, and it levels the pressure within a hundred.
fn released(builder: ChannelBuilder, backend: Backend, precision: Precision) -> Lattice {
    let mut channel = builder.reynolds(2.0).backend(backend).precision(precision).build().unwrap();
    channel.lattice.step = channel.settling_steps().next_multiple_of(1000) + 950;
    channel.lattice
}

fn discs() -> [Disc; 3] {
    let slippery = Disc::at([-0.03, 1.21]).friction_ratio(2.0);
    [slippery, Disc::at([1.52, 2.43]).diameter(1.3).friction_ratio(5.0), Disc::at([-1.7, 2.64]).towed([0.5, -0.1], 0.4)]
}

const CHANNELS: [Build; 3] = [
    |backend, precision| released(LatticeChannel::builder(discs()).width(4.1).length(7.3), backend, precision),
    |backend, precision| {
        let builder = LatticeChannel::builder(discs()).width(4.0).length(9.0);
        released(builder.window(true).scheme(Scheme::Paper), backend, precision)
    },
    |backend, precision| {
        let discs = [Disc::at([0.02, -0.13]).towed([0.3, -0.6], 1.0), Disc::at([1.63, 1.31])];
        released(
            LatticeChannel::builder(discs).length(3.7).links(Links::Plain).relaxation_time(0.8),
            backend,
            precision,
        )
    },
];

/// Two beads straddle the edges of the box, and are close enough for lubrication.
fn beads() -> InterfaceBuilder {
    let centres = [[1.13, 0.72, 10.21], [-6.22, 0.41, 9.83], [9.31, 11.57, 10.64]];
    let builder = LatticeInterface::builder([27, 22, 19], 10.0).beads(&centres).radius(3.5).colour(0.05);
    builder.weight(0.9, 10).magnets(300.0, 12.0).drive(0.5, 30.0).release_after(10)
}

const INTERFACES: [Build; 2] = [
    |backend, precision| beads().capillary_length(20.0).backend(backend).precision(precision).build().unwrap().lattice,
    |backend, precision| {
        let mixture = Mixture { relaxation_time: 0.9, ..Mixture::default() };
        beads().mixture(mixture).scheme(Scheme::Paper).backend(backend).precision(precision).build().unwrap().lattice
    },
];

fn after(steps: u64, mut lattice: Lattice) -> State {
    lattice.advance(steps).unwrap();
    lattice.state().unwrap()
}

/// The largest difference over the largest value.
fn difference(pairs: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (apart, size) =
        pairs.fold((0.0_f64, 0.0_f64), |(apart, size), (a, b)| (apart.max((a - b).abs()), size.max(b.abs())));
    apart / size
}

fn assert_agree(build: Build, backend: Backend) {
    let start = after(0, build(Backend::Cpu, Precision::F64));
    let (exact, lattice) = (after(100, build(Backend::Cpu, Precision::F64)), build(backend, Precision::F32));
    let nodes = lattice.nodes();
    let found = after(100, lattice);
    assert!(found.fields[..nodes] == exact.fields[..nodes], "the owners differ");
    let changed = start.fields[..nodes].iter().zip(&exact.fields).filter(|(before, now)| before != now).count();
    let in_fluid = (nodes..exact.fields.len()).filter(|index| exact.fields[index % nodes] == 0.0);
    let fields = difference(in_fluid.map(|index| (found.fields[index], exact.fields[index])));
    let moves = |state: &State| -> Vec<f64> {
        let bodies = state.bodies.iter().zip(&start.bodies);
        bodies.flat_map(|(now, then)| [crate::vector::sub(now.centre, then.centre), now.direction]).flatten().collect()
    };
    let motions = |state: &State| -> Vec<f64> {
        state.bodies.iter().flat_map(|body| [body.velocity, body.spin]).flatten().collect()
    };
    let [moves, motions] = [(moves(&found), moves(&exact)), (motions(&found), motions(&exact))]
        .map(|(found, exact)| difference(found.into_iter().zip(exact)));
    println!("{backend}: {changed} nodes changed hands; fields {fields:.1e}, moves {moves:.1e}, motions {motions:.1e}");
    // A hundred steps of rounding at 6e-8.
    assert!(changed > 20 && fields < 2e-5 && moves < 2e-5 && motions < 2e-5);
}

fn assert_resumes(build: Build, backend: Backend, precision: Precision) {
    let mut resumed = build(backend, precision);
    resumed.restore(&after(37, build(backend, precision))).unwrap();
    resumed.advance(1).unwrap();
    assert!(after(32, resumed) == after(70, build(backend, precision)));
}

#[test]
fn single_precision_follows_double() {
    CHANNELS.into_iter().chain(INTERFACES).for_each(|build| assert_agree(build, Backend::Cpu));
}

#[test]
fn a_restored_lattice_goes_on_bit_for_bit() {
    for build in CHANNELS.into_iter().chain(INTERFACES) {
        assert_resumes(build, Backend::Cpu, Precision::F32);
        assert_resumes(build, Backend::Cpu, Precision::F64);
    }
}

#[test]
fn threads_change_no_bit() {
    let crowd: Build = |backend, precision| {
        let discs = (0..18).map(|index| [2.03 * f64::from(index % 6), 2.0 + 3.01 * f64::from(index / 6)]);
        released(LatticeChannel::builder(discs).width(20.1).length(30.3), backend, precision)
    };
    let wide: Build = |backend, precision| {
        let builder = LatticeInterface::builder([67, 61, 19], 10.0).beads(&[[1.1, 20.3, 10.2], [9.3, 30.6, 9.5]]);
        builder.weight(0.9, 0).magnets(900.0, 9.0).backend(backend).precision(precision).build().unwrap().lattice
    };
    for build in [crowd, wide] {
        let [alone, together] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| after(45, build(Backend::Cpu, Precision::F32)))
        });
        assert!(alone == together);
    }
}

/// Kept populations take another path through the code, which must meet the usual one.
#[test]
fn a_relaxation_time_near_one_gives_the_flow_of_one() {
    let [kept, forgotten] = [1.0 + 1e-11, 1.0].map(|relaxation_time| {
        let mixture = Mixture { relaxation_time, ..Mixture::default() };
        after(60, beads().mixture(mixture).precision(Precision::F64).build().unwrap().lattice)
    });
    assert!(difference(kept.fields.into_iter().zip(forgotten.fields)) < 1e-9);
}

fn assert_stops(backend: Backend) {
    let stop = |mut lattice: Lattice| {
        let error = lattice.advance(3000).unwrap_err();
        assert_eq!(lattice.advance(1).unwrap_err().to_string(), error.to_string());
        let Error::Stopped { step, cause } = error else { panic!("{error}") };
        (step, cause)
    };
    // The gap of ten nodes closes at 0.05 a step, and is looked at every eight.
    let discs = [Disc::at([0.0, 2.0]).towed([1.0, 0.0], 0.0), Disc::at([2.01, 2.0]).towed([0.0; 2], 0.0)];
    let lattice = released(LatticeChannel::builder(discs).width(4.0), backend, Precision::F32);
    let (first, (step, cause)) = (lattice.step, stop(lattice));
    assert!((162..=170).contains(&(step - first)) && cause.contains("discs 0 and 1"), "{step}: {cause}");

    let bead = |height: f64| LatticeInterface::builder([14, 14, 30], height).beads(&[[7.0, 7.0, height]]).radius(3.0);
    let fate = |builder: InterfaceBuilder| stop(builder.backend(backend).build().unwrap().lattice).1;
    assert!(fate(bead(24.0).weight(1.5, 0)).contains("detached"));
    if backend == Backend::Cpu {
        assert!(fate(bead(6.0).weight(0.8, 0)).contains("wall"));
        assert!(fate(bead(24.0).weight(100.0, 0)).contains("unstable"));
    }
}

#[test]
fn contact_detachment_and_instability_stop_a_run() {
    assert_stops(Backend::Cpu);
}

#[test]
fn beads_that_attract_come_to_rest_in_contact() {
    let pair = LatticeInterface::builder([28, 16, 20], 11.0).beads(&[[10.2, 8.0, 11.0], [17.9, 8.0, 11.0]]);
    let mut pair = pair.radius(3.5).weight(0.25, 0).build().unwrap();
    pair.advance(4000).unwrap();
    let gap = pair.positions()[1][0] - pair.positions()[0][0] - 7.0;
    assert!((-0.05..0.3).contains(&gap), "{gap}");
}

#[cfg(feature = "gpu")]
mod on_gpu {
    use super::*;
    use crate::device::{Limits, audit};
    use crate::fluids::lattice::gpu::Recorder;

    #[test]
    fn the_lattices_agree_with_the_cpu_and_resume() {
        for build in CHANNELS.into_iter().chain(INTERFACES) {
            // This one keeps the compiled shaders for the others.
            let _kept = build(Backend::Gpu, Precision::F32);
            assert_agree(build, Backend::Gpu);
            assert_resumes(build, Backend::Gpu, Precision::F32);
        }
    }

    #[test]
    fn the_lattices_stop_as_on_the_cpu() {
        assert_stops(Backend::Gpu);
    }

    fn programs() -> impl Iterator<Item = Box<dyn crate::fluids::lattice::gpu::Program>> {
        CHANNELS.into_iter().chain(INTERFACES).map(|build| build(Backend::Cpu, Precision::F32).program())
    }

    #[test]
    fn the_lattices_are_free_of_known_hazards_and_translate_to_every_platform() {
        for program in programs() {
            let mut recorder = Recorder::new(Limits::new(&Default::default(), Default::default(), false));
            program.record_step(999_999, 1, 0, &mut recorder);
            audit::check(&[program.shader()], &recorder.schedule.dispatches);
        }
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn the_lattices_do_not_spill_on_an_amd_chip() {
        audit::compile_for_amd("the_lattices_do_not_spill_on_an_amd_chip", || {
            programs()
                .enumerate()
                .map(|(index, program)| (format!("lattice {index}"), vec![program.shader()]))
                .collect()
        });
    }
}
