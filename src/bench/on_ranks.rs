//! Timing a case on all ranks of an MPI job, and counting what each sends.

use super::{Case, Request, median, peak_memory, timed};
use crate::cluster::{ClusterSolver, Traffic};
use crate::crew::{self, Crew, Job};
use crate::ranks::Ranks;
use crate::vector::Vector;
use crate::{Loads, Result, Thermal, Velocities};
use serde::{Deserialize, Serialize};

/// One case on all ranks. Times are medians, and end when the slowest rank has.
#[derive(Serialize)]
pub(crate) struct Measurement {
    pub case: &'static str,
    pub particles: usize,
    pub device: String,
    pub method: String,
    pub kernel: String,
    pub precision: String,
    pub grid: [usize; 3],
    pub reach: Option<f64>,
    pub setup_ms: f64,
    pub set_positions_ms: f64,
    pub apply_ms: f64,
    pub brownian_step_ms: f64,
    pub ranks: Vec<OfRank>,
}

#[derive(Deserialize, Serialize)]
pub(crate) struct OfRank {
    pub particles: usize,
    /// Up to the first product, as on one machine.
    pub peak_memory_bytes: Option<u64>,
    /// For new positions and a product.
    pub product: Sent,
    /// For new positions and a Brownian step.
    pub brownian_step: Sent,
}

/// Means over the repeats.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub(crate) struct Sent {
    pub bytes: f64,
    pub messages: f64,
    pub collectives: f64,
    pub mpi_ms: f64,
}

impl Sent {
    fn between(before: Traffic, after: Traffic, repeats: usize) -> Self {
        let mean = |before: u64, after: u64| (after - before) as f64 / repeats as f64;
        Self {
            bytes: mean(before.bytes, after.bytes),
            messages: mean(before.messages, after.messages),
            collectives: mean(before.collectives, after.collectives),
            mpi_ms: 1e3 * (after.seconds - before.seconds) / repeats as f64,
        }
    }
}

/// A [`Request`] on its way.
#[derive(Deserialize, Serialize)]
struct Order {
    case: String,
    backend: String,
    precision: Option<String>,
    method: Option<String>,
    tolerance_bits: Option<u64>,
}

impl Order {
    fn request(&self) -> Result<Request> {
        Ok(Request {
            backend: self.backend.parse()?,
            precision: self.precision.as_deref().map(str::parse).transpose()?,
            method: self.method.as_deref().map(str::parse).transpose()?,
            tolerance: self.tolerance_bits.map(f64::from_bits),
        })
    }
}

pub(crate) fn measure(case: &Case, request: Request) -> Result<Measurement> {
    let order = Order {
        case: case.name.into(),
        backend: request.backend.to_string(),
        precision: request.precision.map(|precision| precision.to_string()),
        method: request.method.map(|method| method.to_string()),
        tolerance_bits: request.tolerance.map(f64::to_bits),
    };
    let crew = Crew::begin(Job::Bench, &order)?;
    crew::together(&crew.ranks, || take_part(&crew.ranks, &order))
}

pub(crate) fn serve(ranks: &Ranks) {
    let order = crew::listen(ranks);
    drop(crew::together(ranks, || take_part(ranks, &order)));
}

/// The particles of one rank's slab, among those of [`Case::input`].
#[derive(Default)]
struct OwnInput {
    positions: Vec<Vector>,
    forces: Vec<Vector>,
    torques: Vec<Vector>,
}

impl OwnInput {
    fn new(case: &Case, ranks: &Ranks) -> Self {
        let (mut own, mut is_own) = (Self::default(), Vec::with_capacity(case.particles));
        let mut random = crate::random::Sequence::new(super::SEED);
        for _ in 0..case.particles {
            let position = case.random_position(&mut random);
            let slab = position[1] / (case.crowding[1] * case.side) * ranks.size() as f64;
            is_own.push((slab as usize).min(ranks.size() - 1) == ranks.rank());
            own.positions.extend(is_own.last().filter(|&&is_own| is_own).map(|_| position));
        }
        let mut loads = || is_own.iter().filter_map(|&is_own| is_own.then_some(random.normal_vector())).collect();
        own.forces = loads();
        if case.torques {
            own.torques = loads();
        }
        own
    }

    fn loads(&self) -> Loads<'_> {
        let torques = Some(&self.torques[..]).filter(|torques| !torques.is_empty());
        Loads { forces: Some(&self.forces), torques, stresslets: None }
    }
}

/// Only rank 0 gets the figures of the ranks.
fn take_part(ranks: &Ranks, order: &Order) -> Result<Measurement> {
    super::reset_peak_memory();
    let case = Case::named(&order.case)?;
    let (input, settings) = (OwnInput::new(&case, ranks), case.builder_for(order.request()?)?);
    let start = std::time::Instant::now();
    let mut solver = ClusterSolver::new(&settings, ranks)?;
    solver.set_positions(&input.positions)?;
    let setup_ms = super::milliseconds(start);

    let mut velocities = Velocities::default();
    let mut cycle = |solver: &mut ClusterSolver| {
        let placing = timed(|| solver.set_positions(&input.positions))?;
        Ok((placing, timed(|| solver.apply_into(input.loads(), &mut velocities))?))
    };
    let first = cycle(&mut solver)?;
    let repeats = ranks.gather(&[super::repeats(first) as f64])?[0] as usize;
    let (peak_memory_bytes, before) = (peak_memory(), ranks.traffic());
    let (placing, applying) = (0..repeats).map(|_| cycle(&mut solver)).collect::<Result<(Vec<_>, Vec<_>)>>()?;
    let product = Sent::between(before, ranks.traffic(), repeats);
    let (stepping, brownian_step) = crate::collect_warnings(|| time_steps(&mut solver, &input, repeats)).0?;

    let own = OfRank { particles: input.positions.len(), peak_memory_bytes, product, brownian_step };
    let plan = solver.plan();
    Ok(Measurement {
        case: case.name,
        particles: case.particles,
        device: plan.device().into(),
        method: plan.method().to_string(),
        kernel: plan.kernel().to_string(),
        precision: plan.precision().to_string(),
        grid: plan.working_grid(),
        reach: plan.split().map(|split| split.reach),
        setup_ms,
        set_positions_ms: median(placing),
        apply_ms: median(applying),
        brownian_step_ms: median(stepping),
        ranks: crew::collect(ranks, &own)?,
    })
}

fn time_steps(solver: &mut ClusterSolver, input: &OwnInput, repeats: usize) -> Result<(Vec<f64>, Sent)> {
    let thermal = Thermal::new(1.0, 1e-3, 1)?;
    let step = |solver: &mut ClusterSolver, number: usize| {
        timed(|| {
            solver.set_positions(&input.positions)?;
            solver.brownian_step(input.loads(), thermal.at_step(number as u64)).map(drop)
        })
    };
    // The first step allocates.
    step(solver, 0)?;
    let before = solver.traffic();
    let times = (1..=repeats).map(|number| step(solver, number)).collect::<Result<_>>()?;
    Ok((times, Sent::between(before, solver.traffic(), repeats)))
}
