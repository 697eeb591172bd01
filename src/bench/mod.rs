//! The benchmark harness.

mod cost;
mod floor;
mod lattice;
#[cfg(feature = "mpi")]
pub(crate) mod on_ranks;
mod rigid;
mod sdpd;
pub(crate) mod spheres;

pub use cost::HostCost;
pub use floor::fft_floor_ms;
pub use lattice::{LatticeTiming, time_lattices};
pub use rigid::Suspension;
pub use sdpd::{FluidTiming, time_fluid};
pub use spheres::{SphereMeasurement, measure_spheres};

use crate::engine::STAGES;
use crate::random::Sequence;
use crate::{
    Backend, Domain, Error, Geometry, Kernel, Loads, Method, Mobility, Precision, Result, Solver, SolverBuilder,
    Thermal, Velocities,
};
use cost::Meter;
use serde::Serialize;
use std::time::Instant;

const SEED: u64 = 1;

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
    /// The share of the sides in x and y that holds particles.
    crowding: [f64; 2],
    /// What runs unless another is asked for.
    method: Method,
}

const fn case(name: &'static str, side: f64, height: f64, particles: usize, torques: bool) -> Case {
    Case { name, geometry: Geometry::Wall, side, height, particles, torques, crowding: [1.0; 2], method: Method::Grid }
}

const fn split_case(name: &'static str, side: f64, height: f64, particles: usize) -> Case {
    Case { method: Method::Split, ..case(name, side, height, particles, true) }
}

/// The first [`STANDARD_CASES`] run by default. The others show how the cost scales.
pub const CASES: [Case; 14] = [
    case("rollers", 128.0, 9.0, 2048, true),
    Case { geometry: Geometry::Slit, ..case("slit", 76.8, 19.2, 8192, true) },
    case("blobs", 256.0, 16.0, 100_000, false),
    case("carpet", 512.0, 9.0, 32_768, true),
    case("million", 1024.0, 8.0, 1_000_000, false),
    case("wide", 404.8, 9.0, 20_480, true),
    case("tall", 128.0, 90.0, 2048, true),
    case("tower", 128.0, 200.0, 2048, true),
    Case { crowding: [0.1; 2], ..case("cluster", 256.0, 16.0, 100_000, false) },
    case("small", 32.0, 9.0, 128, true),
    split_case("dilute", 10_240.0, 9.0, 32_768),
    Case { crowding: [0.0625, 1.0], ..split_case("strip", 2048.0, 9.0, 32_768) },
    split_case("spire", 128.0, 2000.0, 2048),
    split_case("multitude", 6324.6, 9.0, 5_000_000),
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
        Loads { forces: Some(&self.forces), torques: self.torques.as_deref(), stresslets: None }
    }
}

/// How to run a case.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    /// Where.
    pub backend: Backend,
    /// The default is the back end's own.
    pub precision: Option<Precision>,
    /// The default is the case's own.
    pub method: Option<Method>,
    /// Without one, the grid has the case's kernel, and `auto` that kernel's bound as its tolerance.
    /// The split then has 1e-3 with torques, and es4's 1e-2 without.
    pub tolerance: Option<f64>,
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
    #[serde(skip)]
    pub is_software: bool,
    pub method_asked: String,
    pub method: String,
    pub kernel: String,
    pub error_bound: Option<f64>,
    pub grid: [usize; 3],
    pub cut: Option<f64>,
    pub reach: Option<f64>,
    pub pairs_per_particle: Option<f64>,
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
    pub brownian_step_cost: Option<HostCost>,
    pub simulation_step_ms: Option<f64>,
    pub simulation_step_cost: Option<HostCost>,
    pub copy_bytes_per_second: Option<f64>,
    pub stage_bandwidth_shares: Option<serde_json::Map<String, serde_json::Value>>,
    pub difference_from_cpu: Option<f64>,
    #[serde(skip)]
    velocities: Velocities,
}

impl Measurement {
    /// Notes the relative L2 difference of the velocities from those of `cpu`.
    pub fn compare(&mut self, cpu: &Self) {
        let (mut difference, mut size) = (0.0, 0.0);
        for (own, other) in self.velocities.components().zip(cpu.velocities.components()) {
            difference += (own - other).powi(2);
            size += other * other;
        }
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

    fn kernel(&self) -> Kernel {
        if self.torques { Kernel::Es6 } else { Kernel::Es4 }
    }

    fn bare_builder(&self) -> Result<SolverBuilder> {
        Ok(Solver::builder(Domain::new(self.geometry, [self.side; 2], 0.0..=self.height)?).torques(self.torques))
    }

    /// The settings for the grid.
    pub fn builder(&self) -> Result<SolverBuilder> {
        Ok(self.bare_builder()?.kernel(self.kernel()))
    }

    fn builder_for(&self, request: Request) -> Result<SolverBuilder> {
        let method = request.method.unwrap_or(self.method);
        let tolerance = request.tolerance.or(match method {
            Method::Grid => None,
            Method::Split if self.torques => Some(1e-3),
            Method::Split | Method::Auto => self.kernel().error_bound(self.torques),
        });
        let mut builder = match tolerance {
            Some(tolerance) => self.bare_builder()?.tolerance(tolerance),
            None => self.builder()?,
        };
        if let Some(precision) = request.precision {
            builder = builder.precision(precision);
        }
        Ok(builder.method(method).backend(request.backend))
    }

    fn random_position(&self, random: &mut Sequence) -> [f64; 3] {
        let [x, y] = self.crowding.map(|share| share * self.side);
        let top = if self.geometry == Geometry::Slit { self.height - 1.0 } else { self.height };
        random.point([0.0, 0.0, 1.0], [x, y, top])
    }

    /// The same particles every time.
    pub fn input(&self) -> Input {
        let mut random = Sequence::new(SEED);
        let positions = (0..self.particles).map(|_| self.random_position(&mut random)).collect();
        let mut loads = || (0..self.particles).map(|_| random.normal_vector()).collect();
        Input { positions, forces: loads(), torques: self.torques.then(loads) }
    }

    /// Times everything.
    pub fn measure(&self, request: Request) -> Result<Measurement> {
        reset_peak_memory();
        let (input, builder) = (self.input(), self.builder_for(request)?);
        let start = Instant::now();
        let mut solver = builder.build()?;
        // The split's tables wait for the particles.
        solver.set_positions(&input.positions)?;
        let setup_ms = milliseconds(start);

        let mut velocities = Velocities::default();
        let mut cycle = |solver: &mut Solver| {
            let placing = timed(|| solver.set_positions(&input.positions))?;
            Ok::<_, Error>((placing, timed(|| solver.apply_into(input.loads(), &mut velocities))?))
        };
        let repeats = repeats(cycle(&mut solver)?);
        let peak_memory_bytes = peak_memory();
        let (placing, applying) = (0..repeats).map(|_| cycle(&mut solver)).collect::<Result<(Vec<_>, Vec<_>)>>()?;

        let (thermal, mut motion) = (Thermal::new(1.0, 1e-3, 1)?, Velocities::default());
        // The particles lie right up to the end of the range, which a simulation would widen.
        let mut step = |solver: &mut Solver, number: usize| {
            timed(|| {
                solver.set_positions(&input.positions).and_then(|()| {
                    solver.brownian_step_into(input.loads(), thermal.at_step(number as u64), &mut motion)
                })
            })
        };
        let (stepping, step_cost) = crate::collect_warnings(|| {
            // The first step allocates.
            step(&mut solver, 0)?;
            let start = Meter::read(solver.transfers());
            let times = (1..=repeats).map(|number| step(&mut solver, number)).collect::<Result<_>>()?;
            Ok::<_, Error>((times, Meter::read(solver.transfers()).since(start).for_each_of(repeats)))
        })
        .0?;

        // Last, because a GPU's timers cost a pass for each stage and a round trip.
        let rounds = repeats.div_ceil(4);
        start_timing(&mut solver);
        for _ in 0..rounds {
            cycle(&mut solver)?;
        }
        let (stages, traffic) = (seconds_by_stage(&solver), solver.engine.traffic());
        let bandwidth = solver.engine.copy_bandwidth();
        let shares = stages.as_ref().zip(traffic).zip(bandwidth).map(|((stages, traffic), bandwidth)| {
            let timed = stages.iter().zip(traffic.stage_bytes).filter(|((_, seconds), _)| *seconds > 0.0);
            let share = |seconds: f64, bytes: f64| bytes * rounds as f64 / seconds / bandwidth;
            timed.map(|(&(name, seconds), bytes)| (name.to_string(), share(seconds, bytes).into())).collect()
        });

        let plan = solver.plan().clone();
        let (split, grid) = (plan.split(), plan.working_grid());
        let simulated = match solver.residence() {
            Some(_) => cost::of_simulation(solver, &input.positions, repeats)?,
            None => None,
        };
        let per_product = |(name, seconds): (&str, f64)| (name.to_string(), (1e3 * seconds / rounds as f64).into());
        Ok(Measurement {
            case: self.name,
            particles: self.particles,
            backend: plan.backend().to_string(),
            precision: plan.precision().to_string(),
            device: plan.device().to_string(),
            is_software: plan.is_software_adapter(),
            method_asked: request.method.unwrap_or(self.method).to_string(),
            method: plan.method().to_string(),
            kernel: plan.kernel().to_string(),
            error_bound: plan.error_bound(),
            grid,
            cut: split.map(|split| split.cut),
            reach: split.map(|split| split.reach),
            pairs_per_particle: split.map(|split| split.pairs_per_particle),
            setup_ms,
            set_positions_ms: median(placing),
            apply_ms: median(applying),
            brownian_step_ms: median(stepping),
            fft_floor_ms: fft_floor_ms(grid, plan.precision()),
            stages_ms: stages.map(|stages| stages.into_iter().map(per_product).collect()),
            velocity_grid_bytes: (3 * plan.precision().bytes() * grid.iter().product::<usize>()) as u64,
            planned_memory_bytes: plan.memory(),
            peak_memory_bytes,
            dispatches: traffic.map(|traffic| traffic.dispatches),
            traffic_grids: traffic.map(|traffic| traffic.grids),
            brownian_step_cost: (plan.backend() == Backend::Gpu).then_some(step_cost),
            simulation_step_ms: simulated.map(|(time, _)| time),
            simulation_step_cost: simulated.map(|(_, cost)| cost),
            copy_bytes_per_second: bandwidth,
            stage_bandwidth_shares: shares,
            difference_from_cpu: None,
            velocities,
        })
    }
}

/// The seconds that one stage takes in `repeats` rounds of setting positions and one product.
pub fn stage_seconds(solver: &mut Solver, input: &Input, stage: &str, repeats: u64) -> Result<Option<f64>> {
    let mut velocities = Velocities::default();
    start_timing(solver);
    for _ in 0..repeats {
        solver.set_positions(&input.positions)?;
        solver.apply_into(input.loads(), &mut velocities)?;
    }
    let stages = seconds_by_stage(solver).unwrap_or_default();
    Ok(stages.into_iter().find(|&(name, _)| name == stage).map(|(_, seconds)| seconds))
}

fn start_timing(solver: &mut Solver) {
    solver.engine.start_timing();
    if let Some(near) = &mut solver.near {
        near.seconds = [0.0; 2];
    }
}

fn seconds_by_stage(solver: &Solver) -> Option<Vec<(&'static str, f64)>> {
    let mut stages: Vec<_> = STAGES.into_iter().zip(solver.engine.stage_seconds()?).collect();
    if let Some(near) = &solver.near {
        stages.extend(["neighbours", "pairs"].into_iter().zip(near.seconds));
    }
    Some(stages)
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

/// From the milliseconds that setting positions and a product took at first.
fn repeats((placing, applying): (f64, f64)) -> usize {
    ((2000.0 / (placing + applying)) as usize).clamp(if applying > 10_000.0 { 1 } else { 3 }, 41)
}

/// Where the system has a high-water mark.
fn reset_peak_memory() {
    let _ = std::fs::write("/proc/self/clear_refs", "5");
}

/// The most memory that the process has held, on Linux.
fn peak_memory() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes: u64 =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?.parse().ok()?;
    Some(1024 * kibibytes)
}
