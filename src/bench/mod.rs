//! The benchmark harness.

mod floor;
mod rigid;

pub use floor::fft_floor_ms;
pub use rigid::Suspension;

use crate::engine::STAGES;
use crate::random::Sequence;
use crate::{
    Backend, Domain, Error, Geometry, Kernel, Loads, Mobility, Precision, Result, Solver, SolverBuilder, Thermal,
    Velocities,
};
use serde::Serialize;
use std::time::Instant;

/// Particles of radius 1, placed at random at least one radius from the walls, with random loads.
#[derive(Clone, Copy, Debug)]
pub struct Case {
    /// The name on the command line.
    pub name: &'static str,
    geometry: Geometry,
    side: f64,
    height: f64,
    pub(crate) particles: usize,
    /// With torques the kernel is es6, and without them es4.
    torques: bool,
    /// The share of each side that holds particles.
    crowding: f64,
}

const fn case(name: &'static str, side: f64, height: f64, particles: usize, torques: bool) -> Case {
    Case { name, geometry: Geometry::Wall, side, height, particles, torques, crowding: 1.0 }
}

/// The first [`STANDARD_CASES`] run by default. The others show how the cost scales.
pub const CASES: [Case; 10] = [
    case("rollers", 128.0, 9.0, 2048, true),
    Case { geometry: Geometry::Slit, ..case("slit", 76.8, 19.2, 8192, true) },
    case("blobs", 256.0, 16.0, 100_000, false),
    case("carpet", 512.0, 9.0, 32_768, true),
    case("million", 1024.0, 8.0, 1_000_000, false),
    case("wide", 404.8, 9.0, 20_480, true),
    case("tall", 128.0, 90.0, 2048, true),
    case("tower", 128.0, 200.0, 2048, true),
    Case { crowding: 0.1, ..case("cluster", 256.0, 16.0, 100_000, false) },
    case("small", 32.0, 9.0, 128, true),
];

/// How many of [`CASES`] run by default.
pub const STANDARD_CASES: usize = 5;

/// The particles of a case.
#[derive(Clone, Debug)]
pub struct Input {
    /// The centres.
    pub positions: Vec<[f64; 3]>,
    forces: Vec<[f64; 3]>,
    torques: Option<Vec<[f64; 3]>>,
}

impl Input {
    /// The forces and any torques.
    pub fn loads(&self) -> Loads<'_> {
        Loads { forces: Some(&self.forces), torques: self.torques.as_deref() }
    }
}

/// One case on one back end. Times are medians, apart from the set-up.
#[derive(Clone, Debug, Serialize)]
#[allow(missing_docs, reason = "docs/performance.md explains the fields")]
pub struct Measurement {
    pub case: &'static str,
    pub particles: usize,
    pub backend: String,
    pub precision: String,
    pub device: String,
    pub grid: [usize; 3],
    pub setup_ms: f64,
    pub set_positions_ms: f64,
    pub apply_ms: f64,
    pub brownian_step_ms: f64,
    pub fft_floor_ms: f64,
    pub stages_ms: Option<serde_json::Map<String, serde_json::Value>>,
    pub velocity_grid_bytes: u64,
    pub planned_memory_bytes: u64,
    pub peak_memory_bytes: Option<u64>,
    pub dispatches: Option<usize>,
    pub traffic_grids: Option<f64>,
    pub difference_from_cpu: Option<f64>,
    #[serde(skip)]
    velocities: Velocities,
}

impl Measurement {
    /// Notes the relative L2 difference of the velocities from those of `cpu`.
    pub fn compare(&mut self, cpu: &Self) {
        let pairs = self.velocities.components().zip(cpu.velocities.components());
        let [difference, size] =
            pairs.fold([0.0; 2], |sums, (own, other)| [sums[0] + (own - other).powi(2), sums[1] + other * other]);
        self.difference_from_cpu = Some((difference / size).sqrt());
    }
}

impl Case {
    /// Looks a case up.
    pub fn named(name: &str) -> Result<Self> {
        let names = || CASES.map(|case| case.name).join(", ");
        CASES
            .into_iter()
            .find(|case| case.name == name)
            .ok_or_else(|| Error::invalid("the case", name, format!("one of {}", names())))
    }

    /// The solver's settings.
    pub fn builder(&self) -> Result<SolverBuilder> {
        let builder = Solver::builder(Domain::new(self.geometry, [self.side; 2], 0.0..=self.height)?);
        Ok(builder.torques(self.torques).kernel(if self.torques { Kernel::Es6 } else { Kernel::Es4 }))
    }

    /// The same particles every time.
    pub fn input(&self) -> Input {
        let mut random = Sequence::new(1);
        let (side, top) =
            (self.side * self.crowding, if self.geometry == Geometry::Slit { self.height - 1.0 } else { self.height });
        let positions = (0..self.particles).map(|_| random.point([0.0, 0.0, 1.0], [side, side, top])).collect();
        let mut loads = || (0..self.particles).map(|_| random.normal_vector()).collect();
        Input { positions, forces: loads(), torques: self.torques.then(loads) }
    }

    /// Times everything.
    pub fn measure(&self, backend: Backend, precision: Option<Precision>) -> Result<Measurement> {
        // Resets the high-water mark of memory, where the system has one.
        let _ = std::fs::write("/proc/self/clear_refs", "5");
        let (input, builder) = (self.input(), self.builder()?.backend(backend));
        let start = Instant::now();
        let mut solver = precision.into_iter().fold(builder, SolverBuilder::precision).build()?;
        let setup_ms = milliseconds(start);

        let mut velocities = Velocities::default();
        let mut cycle = |solver: &mut Solver| {
            let placing = timed(|| solver.set_positions(&input.positions))?;
            Ok::<_, Error>((placing, timed(|| solver.apply_into(input.loads(), &mut velocities))?))
        };
        let first = cycle(&mut solver)?;
        let repeats = ((2000.0 / (first.0 + first.1)) as usize).clamp(if first.1 > 10_000.0 { 1 } else { 3 }, 41);
        let peak_memory_bytes = peak_memory();
        solver.engine.start_timing();
        let (placing, applying) = (0..repeats).map(|_| cycle(&mut solver)).collect::<Result<(Vec<_>, Vec<_>)>>()?;
        let (stages, traffic) = (solver.engine.stage_seconds(), solver.engine.traffic());

        let (thermal, mut motion) = (Thermal::new(1.0, 1e-3, 1)?, Velocities::default());
        let mut step = |number: usize| {
            timed(|| {
                solver.set_positions(&input.positions).and_then(|()| {
                    solver.brownian_step_into(input.loads(), thermal.at_step(number as u64), &mut motion)
                })
            })
        };
        let stepping = (0..repeats).map(&mut step).collect::<Result<_>>()?;

        let plan = solver.plan();
        let per_product = |(name, seconds): (&str, f64)| (name.to_string(), (1e3 * seconds / repeats as f64).into());
        Ok(Measurement {
            case: self.name,
            particles: self.particles,
            backend: plan.backend().to_string(),
            precision: plan.precision().to_string(),
            device: plan.device().to_string(),
            grid: plan.grid(),
            setup_ms,
            set_positions_ms: median(placing),
            apply_ms: median(applying),
            brownian_step_ms: median(stepping),
            fft_floor_ms: fft_floor_ms(plan.grid(), plan.precision()),
            stages_ms: stages.map(|seconds| STAGES.into_iter().zip(seconds).map(per_product).collect()),
            velocity_grid_bytes: (3 * plan.precision().bytes() * plan.grid().iter().product::<usize>()) as u64,
            planned_memory_bytes: plan.memory(),
            peak_memory_bytes,
            dispatches: traffic.map(|traffic| traffic.dispatches),
            traffic_grids: traffic.map(|traffic| traffic.grids),
            difference_from_cpu: None,
            velocities,
        })
    }
}

/// The seconds that one stage takes in `repeats` rounds of setting positions and one product.
pub fn stage_seconds(solver: &mut Solver, input: &Input, stage: &str, repeats: u64) -> Result<Option<f64>> {
    let mut velocities = Velocities::default();
    solver.engine.start_timing();
    for _ in 0..repeats {
        solver.set_positions(&input.positions)?;
        solver.apply_into(input.loads(), &mut velocities)?;
    }
    Ok(solver
        .engine
        .stage_seconds()
        .zip(STAGES.iter().position(|&name| name == stage))
        .map(|(seconds, stage)| seconds[stage]))
}

fn milliseconds(start: Instant) -> f64 {
    1e3 * start.elapsed().as_secs_f64()
}

fn timed(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    work().map(|()| milliseconds(start))
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

/// The most memory that the process has held, on Linux.
fn peak_memory() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes: u64 =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?.parse().ok()?;
    Some(1024 * kibibytes)
}
