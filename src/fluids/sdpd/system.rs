//! The particles, and the back end that steps them.
//!
//! The list of particles and the step's number are the whole state. A back end holds only a working copy,
//! and its sums do not depend on when that was made. So a run repeats however it is cut or resumed.

use super::cpu::Cpu;
use super::filling::fill;
#[cfg(feature = "gpu")]
use super::gpu::Gpu;
use super::model::{Laws, Model, Outcome, Particle};
use super::outline::count_leaks;
use crate::{Backend, Error, Result, interrupt};
use std::ops::Range;

/// The usual number of steps in which particles settle before a run.
pub(super) const SETTLING_STEPS: u64 = 1000;
/// With fewer particles, three dispatches take longer than the CPU's step.
#[cfg(feature = "gpu")]
pub(super) const FEWEST_FOR_A_GPU: usize = 20_000;
/// Particles times steps between two looks for an interruption.
const WORK_IN_A_BATCH: usize = 500_000;

/// Where the steps are taken.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Placement {
    pub backend: Backend,
    pub adapter: Option<usize>,
}

enum Engine {
    Cpu(Cpu),
    #[cfg(feature = "gpu")]
    Gpu(Box<Gpu>),
}

/// What some steps gave.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Advance {
    pub outcome: Outcome,
    pub leaks: usize,
}

pub(super) struct System {
    pub model: Model,
    particles: Vec<Particle>,
    step: u64,
    placement: Placement,
    engine: Option<Engine>,
    /// Whether the engine's copy is that of `particles`.
    is_loaded: bool,
}

fn advance_on_cpu(cpu: &mut Cpu, model: &Model, steps: Range<u64>, particles: &mut [Particle]) -> Result<Outcome> {
    let (mut outcome, batch) = (Outcome::default(), WORK_IN_A_BATCH.div_ceil(particles.len()));
    for first in steps.clone().step_by(batch) {
        interrupt::check()?;
        cpu.advance(model, first..steps.end.min(first + batch as u64), &mut outcome);
        if outcome.faults.blew_up {
            break;
        }
    }
    cpu.store(particles);
    Ok(outcome)
}

impl System {
    /// It takes no steps, and opens no device.
    pub fn new(model: Model, placement: Placement) -> Self {
        Self { particles: fill(&model), model, step: 0, placement, engine: None, is_loaded: false }
    }

    pub fn particles(&self) -> &[Particle] {
        &self.particles
    }

    pub fn step(&self) -> u64 {
        self.step
    }

    pub fn set(&mut self, particles: Vec<Particle>, step: u64) {
        (self.particles, self.step, self.is_loaded) = (particles, step, false);
    }

    /// Lets the particles find their places between frozen sheets, and leaves them at rest. Returns the leaks.
    /// It runs on the CPU, since settling magnifies rounding, and all back ends should start alike.
    pub fn settle(&mut self, laws: Laws, steps: u64) -> Result<usize> {
        crate::threads::start()?;
        let mut model = Model { laws, ..self.model.clone() };
        model.sheets.is_frozen = true;
        let mut settled = self.particles.clone();
        if advance_on_cpu(&mut Cpu::loaded(&model, &settled), &model, 0..steps, &mut settled)?.faults.blew_up {
            let sentence = "the particles do not settle; lower the pressure's exponent or the background pressure";
            return Err(Error::refused("the fluid", sentence));
        }
        let leaks = count_leaks(&model, &self.particles, &settled);
        let at_rest = |particle: Particle| Particle { position: particle.position, ..Particle::default() };
        self.set(settled.into_iter().map(at_rest).collect(), 0);
        Ok(leaks)
    }

    /// Chooses the back end, if that has not happened yet.
    pub fn open(&mut self) -> Result<()> {
        crate::threads::start()?;
        if self.engine.is_none() {
            self.engine = Some(match self.open_gpu() {
                Err(error) if self.placement.backend == Backend::Auto => self.fall_back(error)?,
                engine => engine?.unwrap_or_else(|| Engine::Cpu(Cpu::new(&self.model, self.particles.len()))),
            });
        }
        Ok(())
    }

    #[cfg(feature = "gpu")]
    fn open_gpu(&self) -> Result<Option<Engine>> {
        Ok(Gpu::open(&self.model, self.particles.len(), self.placement)?.map(|gpu| Engine::Gpu(Box::new(gpu))))
    }

    #[cfg(not(feature = "gpu"))]
    fn open_gpu(&self) -> Result<Option<Engine>> {
        match self.placement.backend {
            Backend::Gpu => Err(Error::NoAdapter { reason: "this build lacks the feature \"gpu\"".into() }),
            _ => Ok(None),
        }
    }

    fn fall_back(&self, error: Error) -> Result<Engine> {
        if matches!(error, Error::Cancelled | Error::InvalidParameter { .. }) {
            return Err(error);
        }
        crate::warn(format!("the CPU takes over the particle fluid, because on the GPU {error}"));
        Ok(Engine::Cpu(Cpu::new(&self.model, self.particles.len())))
    }

    pub fn backend(&self) -> Backend {
        match self.engine {
            #[cfg(feature = "gpu")]
            Some(Engine::Gpu(_)) => Backend::Gpu,
            _ => Backend::Cpu,
        }
    }

    /// After an error, or if the run blows up, the state is as it was.
    pub fn advance(&mut self, steps: u64) -> Result<Advance> {
        self.open()?;
        let mut after = self.particles.clone();
        let outcome = match self.run_engine(steps, &mut after) {
            Err(error) if self.placement.backend == Backend::Auto && self.backend() == Backend::Gpu => {
                self.engine = Some(self.fall_back(error)?);
                self.run_engine(steps, &mut after)?
            }
            outcome => outcome?,
        };
        if outcome.faults.blew_up {
            return Ok(Advance { outcome, leaks: 0 });
        }
        let leaks = count_leaks(&self.model, &self.particles, &after);
        (self.particles, self.step, self.is_loaded) = (after, self.step + steps, true);
        Ok(Advance { outcome, leaks })
    }

    fn run_engine(&mut self, steps: u64, after: &mut [Particle]) -> Result<Outcome> {
        let (steps, is_loaded) = (self.step..self.step + steps, std::mem::take(&mut self.is_loaded));
        match self.engine.get_or_insert_with(|| Engine::Cpu(Cpu::new(&self.model, self.particles.len()))) {
            Engine::Cpu(cpu) => {
                if !is_loaded {
                    cpu.load(&self.particles);
                }
                advance_on_cpu(cpu, &self.model, steps, after)
            }
            #[cfg(feature = "gpu")]
            Engine::Gpu(gpu) => gpu.advance(&self.model, steps, (!is_loaded).then_some(&self.particles[..]), after),
        }
    }

    /// What the state and the back end hold between steps.
    pub fn bytes(&self) -> usize {
        let engine = match &self.engine {
            Some(Engine::Cpu(cpu)) => cpu.bytes(),
            #[cfg(feature = "gpu")]
            Some(Engine::Gpu(gpu)) => gpu.bytes(),
            None => 0,
        };
        engine + size_of_val(self.particles())
    }

    /// Over the nominal one.
    pub fn densities(&self) -> Vec<f64> {
        Cpu::loaded(&self.model, &self.particles).densities(&self.model)
    }
}
