//! What a lattice runs on, and the loop that both fluids share.

use super::body::Body;
use crate::plan::Processor;
use crate::{Backend, Error, Precision, Result, interrupt, memory};

/// Steps are taken in batches of about this many node updates, between which a run can be stopped.
const UPDATES_IN_A_BATCH: usize = 1 << 23;
/// `Auto` leaves smaller lattices to the CPU, which ends a step before a GPU has started its passes.
#[cfg(feature = "gpu")]
const FEWEST_NODES_FOR_AUTO: usize = 50_000;

/// All that changes in a run, laid out alike for every processor.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "files", derive(serde::Deserialize, serde::Serialize))]
pub(crate) struct State {
    pub step: u64,
    pub bodies: Vec<Body>,
    /// Numbers of the whole fluid. Each fluid names its own.
    pub totals: [f64; 8],
    /// One field after the other. The first is each node's owner, counted from 1, or 0 in the fluid.
    #[cfg_attr(feature = "files", serde(skip))]
    pub fields: Vec<f64>,
}

/// Why a run cannot go on. Bodies are named by their index.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cause {
    Unstable,
    Touched(usize, usize),
    AtWall(usize),
    AtWindowEnd(usize),
    Detached(usize),
}

pub(super) struct Stop {
    pub step: u64,
    pub cause: Cause,
}

/// A fluid on one kind of processor.
pub(super) trait Engine: Send {
    /// Takes the steps that follow `done`, and moves `bodies` with them.
    fn advance(&mut self, done: u64, steps: u64, bodies: &mut [Body]) -> Result<Option<Stop>>;

    /// Fills in the totals and the fields.
    fn export(&mut self, state: &mut State) -> Result<()>;

    fn import(&mut self, state: &State) -> Result<()>;
}

/// A fluid's parameters, in lattice units.
pub(super) trait Fluid: Send + Sync {
    fn nodes(&self) -> usize;

    /// The fields of a [`State`].
    fn field_count(&self) -> usize;

    fn start(&self) -> State;

    fn bytes_on_cpu(&self, precision: Precision) -> f64;

    fn on_cpu(&self, precision: Precision) -> Result<Box<dyn Engine>>;

    #[cfg(feature = "gpu")]
    fn on_gpu(&self) -> Box<dyn super::gpu::Program>;

    /// The cause and the remedy, in words.
    fn explain(&self, cause: Cause) -> String;
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Hardware {
    pub backend: Backend,
    pub precision: Precision,
    pub adapter: Option<usize>,
}

impl Default for Hardware {
    fn default() -> Self {
        Self { backend: Backend::Auto, precision: Precision::F32, adapter: None }
    }
}

/// A fluid with its bodies, on a processor.
pub(crate) struct Lattice {
    fluid: Box<dyn Fluid>,
    engine: Box<dyn Engine>,
    pub processor: Processor,
    #[cfg_attr(not(feature = "files"), allow(dead_code, reason = "only scenarios read it"))]
    pub precision: Precision,
    pub step: u64,
    pub bodies: Vec<Body>,
    stop: Option<Stop>,
}

impl Lattice {
    pub(super) fn new(fluid: Box<dyn Fluid>, hardware: Hardware) -> Result<Self> {
        crate::threads::start()?;
        // A checkpoint holds the state twice: as numbers and as bytes.
        let copies = 16.0 * fluid.field_count() as f64 * fluid.nodes() as f64;
        let require = |bytes: f64| {
            let what = || format!("a lattice of {} nodes", fluid.nodes());
            memory::require(bytes, None, what, "use a lower resolution, or a smaller box")
        };
        require(copies)?;
        let (engine, processor) = match on_gpu(&*fluid, hardware)? {
            Some(found) => found,
            None => {
                require(copies + fluid.bytes_on_cpu(hardware.precision))?;
                (fluid.on_cpu(hardware.precision)?, Processor::cpu(rayon::current_num_threads()))
            }
        };
        let start = fluid.start();
        let bodies = start.bodies.clone();
        let mut lattice = Self { fluid, engine, processor, precision: hardware.precision, step: 0, bodies, stop: None };
        lattice.restore(&start)?;
        Ok(lattice)
    }

    pub fn nodes(&self) -> usize {
        self.fluid.nodes()
    }

    #[cfg(all(test, feature = "gpu"))]
    pub(super) fn program(&self) -> Box<dyn super::gpu::Program> {
        self.fluid.on_gpu()
    }

    #[cfg(feature = "cli")]
    pub fn bytes_on_cpu(&self) -> f64 {
        self.fluid.bytes_on_cpu(self.precision)
    }

    pub fn advance(&mut self, steps: u64) -> Result<()> {
        let end = self.step.saturating_add(steps);
        let batch = (UPDATES_IN_A_BATCH / self.nodes()).clamp(4, 256) as u64;
        while self.step < end && self.stop.is_none() {
            interrupt::check()?;
            let steps = batch.min(end - self.step);
            self.stop = self.engine.advance(self.step, steps, &mut self.bodies)?;
            self.step = self.stop.as_ref().map_or(self.step + steps, |stop| stop.step);
        }
        self.check_running()
    }

    pub fn check_running(&self) -> Result<()> {
        match self.stop {
            Some(Stop { step, cause }) => Err(Error::Stopped { step, cause: self.fluid.explain(cause) }),
            None => Ok(()),
        }
    }

    pub fn state(&mut self) -> Result<State> {
        let fields = vec![0.0; self.field_length()];
        let mut state = State { step: self.step, bodies: self.bodies.clone(), totals: [0.0; 8], fields };
        self.engine.export(&mut state)?;
        if state.fields.iter().all(|value| value.is_finite()) {
            return Ok(state);
        }
        self.check_running()?;
        Err(Error::Stopped { step: self.step, cause: self.fluid.explain(Cause::Unstable) })
    }

    /// The numbers in the fields of a state.
    pub fn field_length(&self) -> usize {
        self.fluid.field_count() * self.nodes()
    }

    /// Whether a state has the shape of this lattice's.
    #[cfg(feature = "files")]
    pub fn fits(&self, state: &State) -> bool {
        let is_owner = |owner: &f64| (0.0..=self.bodies.len() as f64).contains(owner);
        state.fields.len() == self.field_length()
            && state.bodies.len() == self.bodies.len()
            && state.fields[..self.nodes()].iter().all(is_owner)
    }

    pub fn restore(&mut self, state: &State) -> Result<()> {
        self.engine.import(state)?;
        self.step = state.step;
        self.bodies.clone_from(&state.bodies);
        self.stop = None;
        Ok(())
    }
}

/// Nothing, if the CPU is to take the job.
#[cfg(feature = "gpu")]
fn on_gpu(fluid: &dyn Fluid, hardware: Hardware) -> Result<Option<(Box<dyn Engine>, Processor)>> {
    use crate::device::Adapter;
    let is_double = hardware.precision == Precision::F64;
    if hardware.backend == Backend::Cpu || (hardware.backend == Backend::Auto && is_double) {
        return Ok(None);
    }
    if is_double {
        let sentence = "on a GPU a lattice runs in f32 alone; use `Precision::F32` or `Backend::Cpu`";
        return Err(Error::refused("the precision", sentence));
    }
    let index = match hardware.adapter {
        Some(index) => Some(index),
        None => Adapter::index_from_environment()?,
    };
    let open = || {
        let adapter = Adapter::choose(Precision::F32, index)?;
        let engine = super::gpu::OnGpu::new(&adapter.device()?, adapter.limits(), fluid.on_gpu())?;
        Ok(Some((Box::new(engine) as Box<dyn Engine>, adapter.processor())))
    };
    if hardware.backend == Backend::Gpu {
        return open();
    }
    if index.is_none() && (fluid.nodes() < FEWEST_NODES_FOR_AUTO || Adapter::why_auto_takes_none(None).is_some()) {
        return Ok(None);
    }
    match open() {
        Err(error @ Error::InvalidParameter { .. }) => Err(error),
        Err(error) => {
            crate::warn(format!("the CPU takes over the lattice, because on the GPU {error}"));
            Ok(None)
        }
        engine => engine,
    }
}

#[cfg(not(feature = "gpu"))]
fn on_gpu(_: &dyn Fluid, hardware: Hardware) -> Result<Option<(Box<dyn Engine>, Processor)>> {
    if hardware.backend == Backend::Gpu || hardware.adapter.is_some() {
        return Err(Error::NoAdapter { reason: "the library was built without its gpu feature".into() });
    }
    Ok(None)
}

/// Into how many parts the CPU cuts a pass that takes one thread about this long.
pub(super) fn parts_for(microseconds: f64) -> usize {
    // Handing out a part costs a few microseconds.
    ((microseconds / 25.0) as usize).clamp(1, rayon::current_num_threads())
}

/// Runs `step` for each step after `done`, until one stops. With several parts it does so on a thread of
/// the pool, which hands out work without sleeping.
pub(super) fn each_step(
    done: u64,
    steps: u64,
    parts: usize,
    mut step: impl FnMut(u64) -> Option<Cause> + Send,
) -> Option<Stop> {
    let mut all = || (done..done + steps).find_map(|before| step(before).map(|cause| Stop { step: before + 1, cause }));
    if parts > 1 { rayon::scope(|_| all()) } else { all() }
}

/// `length` in nodes, which must be a whole number.
pub(crate) fn whole_nodes(name: &'static str, length: f64, nodes_per_length: f64) -> Result<usize> {
    let nodes = crate::error::positive(name, length)? * nodes_per_length;
    if nodes > 1e6 {
        let what = format!("{name}, with {nodes:.1e} nodes,");
        return Err(Error::TooLarge { what, limit: "a million".into(), remedy: "use less, or a lower resolution" });
    }
    if (nodes - nodes.round()).abs() > 1e-6 || nodes < 0.5 {
        let nearest = crate::domain::Short(nodes.round().max(1.0) / nodes_per_length);
        return Err(Error::invalid(name, length, format!("a whole number of nodes, such as {nearest}")));
    }
    Ok(nodes.round() as usize)
}
