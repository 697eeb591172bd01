//! Deciding whether a GPU takes the job, and planning for it.

use super::near::NearPart;
use super::{Solver, SolverBuilder};
use crate::device::{Adapter, Limits};
use crate::gpu::{Gpu, Layout, split_engines};
use crate::operator::split::SplitOperator;
use crate::plan::Processor;
use crate::share::Share;
use crate::{Backend, Error, Plan, Precision, Result};
use std::sync::Arc;

/// A job that fits an adapter, as far as can be told without trying.
struct GpuJob {
    plan: Plan,
    layout: Layout,
    adapter: Adapter,
}

/// Why `Auto` leaves a job to the CPU.
struct Fallback {
    reason: String,
    /// Whether a user with a GPU would have expected it to be used.
    deserves_warning: bool,
}

impl From<Error> for Fallback {
    fn from(error: Error) -> Self {
        let is_asked_for = matches!(error, Error::UnreachableTolerance { .. } | Error::NoDoublePrecision { .. });
        // The remedy that follows the cause is the CPU.
        let message = error.to_string();
        let cause = message.rsplit_once("; ").map_or(&message[..], |(cause, _)| cause);
        Self { reason: format!("on the GPU, {cause}"), deserves_warning: !is_asked_for }
    }
}

impl SolverBuilder {
    /// Runs on the adapter at this place in [`gpu::adapters`](crate::gpu::adapters), counting from 0.
    /// It has no effect with [`Backend::Cpu`].
    pub fn adapter(mut self, index: usize) -> Self {
        self.adapter = Some(index);
        self
    }

    pub(super) fn plan_preferring_gpu(&self) -> Result<Plan> {
        match self.choose()? {
            Ok(job) => Ok(job.plan),
            Err(fallback) => {
                let mut plan = self.cpu_plan()?;
                plan.device.why_not_gpu = Some(fallback.reason);
                Ok(plan)
            }
        }
    }

    pub(super) fn build_preferring_gpu(&self) -> Result<Solver> {
        let fallback = match self.choose()?.map(|job| self.build_on_gpu(job)) {
            Ok(Ok(solver)) => return Ok(solver),
            Ok(Err(error)) => self.fall_back(error)?,
            Err(fallback) => fallback,
        };
        let mut solver = self.build_on_cpu()?;
        if fallback.deserves_warning {
            crate::warn(format!(
                "the CPU takes this job, because {}; `Backend::Cpu` asks for it outright",
                fallback.reason
            ));
        }
        solver.plan.device.why_not_gpu = Some(fallback.reason);
        Ok(solver)
    }

    /// Only `Auto` gives a fallback.
    fn choose(&self) -> Result<Result<GpuJob, Fallback>> {
        let index = match self.adapter {
            Some(index) => Some(index),
            None => Adapter::index_from_environment()?,
        };
        if self.backend == Backend::Auto
            && let Some(reason) = Adapter::why_auto_takes_none(index)
        {
            return Ok(Err(Fallback { reason, deserves_warning: Adapter::is_lost_to_fork() }));
        }
        let adapter = match Adapter::choose(self.precision.unwrap_or(Precision::F32), index) {
            Ok(adapter) => adapter,
            Err(error @ Error::NoDoublePrecision { .. }) => return self.fall_back(error).map(Err),
            Err(error) => return Err(error),
        };
        match self.gpu_plan(adapter.processor(), adapter.limits()) {
            Ok((plan, layout)) => Ok(Ok(GpuJob { plan, layout, adapter })),
            Err(error) => self.fall_back(error).map(Err),
        }
    }

    fn fall_back(&self, error: Error) -> Result<Fallback> {
        if self.backend == Backend::Auto && !matches!(error, Error::Cancelled) { Ok(error.into()) } else { Err(error) }
    }

    pub(crate) fn gpu_plan(&self, device: Processor, limits: Limits) -> Result<(Plan, Layout)> {
        let plan = self.bare_plan(Backend::Gpu, Precision::F32)?;
        let Some(split) = &plan.split else {
            let layout = Layout::of_grid(&plan.grid, plan.precision, limits)?;
            return Ok((Plan { device, memory: layout.memory(), ..plan }, layout));
        };
        let layout = Layout::of_split(split, None, plan.precision, limits)?;
        // The near table is built on the host, and copied to the device with its blocks padded.
        Ok((Plan { device, memory: layout.memory() + 7.0 * split.table_bytes(), ..plan }, layout))
    }

    fn build_on_gpu(&self, job: GpuJob) -> Result<Solver> {
        self.require_device_memory(&job.plan)?;
        let device = job.adapter.device()?;
        let Some(split) = &job.plan.split else {
            let engine = Gpu::new(&device, job.layout, Arc::new(job.plan.grid.clone()))?;
            return Ok(Solver::new(self.clone(), job.plan, Box::new(engine)));
        };
        let operator = Arc::new(SplitOperator::new(split)?);
        let (far, near) = split_engines(&device, &operator, job.plan.precision, job.adapter.limits())?;
        Ok(Solver::new(self.clone(), job.plan, far).with_near_part(NearPart::new(operator, near, Share::default())))
    }

    /// A software adapter uses the host's memory. Hardware keeps to the budget that its driver grants.
    pub(crate) fn require_device_memory(&self, plan: &Plan) -> Result<()> {
        if plan.is_software_adapter() || self.memory_limit.is_some() { self.require_memory(plan) } else { Ok(()) }
    }
}

#[cfg(test)]
mod tests {
    use crate::{Backend, Domain, Error, Method, Precision, Solver, SolverBuilder, collect_warnings};

    /// An adapter that is named counts for `Auto`, even a software one.
    fn on_first_adapter(side: f64) -> SolverBuilder {
        Solver::builder(Domain::wall([side; 2], 0.0..=4.0).unwrap()).adapter(0)
    }

    #[test]
    fn auto_says_why_it_leaves_the_gpu() {
        let plan = on_first_adapter(40.0).plan().unwrap();
        assert_eq!((plan.backend(), plan.why_not_gpu()), (Backend::Gpu, None));

        // The GPU holds real space beside the spectrum, and the CPU does not.
        let builder = on_first_adapter(200.0).precision(Precision::F32);
        let builder = builder.clone().memory_limit(builder.plan().unwrap().memory() - 1);
        let (solver, warnings) = collect_warnings(|| builder.build().unwrap());
        assert_eq!(solver.plan().backend(), Backend::Cpu);
        assert!(solver.plan().to_string().contains("on the GPU, a grid of"), "{}", solver.plan());
        assert!(warnings.len() == 1 && warnings[0].contains(solver.plan().why_not_gpu().unwrap()), "{warnings:?}");
        // Left to itself, the split would take this job.
        let outcome = builder.backend(Backend::Gpu).method(Method::Grid).build();
        assert!(matches!(outcome, Err(Error::NotEnoughMemory { .. })), "{outcome:?}");

        let (solver, warnings) = collect_warnings(|| on_first_adapter(8.0).tolerance(1e-7).build().unwrap());
        assert!(solver.plan().why_not_gpu().unwrap().contains("tolerance") && warnings.is_empty());
    }

    #[test]
    fn an_adapter_that_does_not_exist_is_refused() {
        let outcome = on_first_adapter(8.0).adapter(crate::gpu::adapters().len()).plan();
        assert!(matches!(outcome, Err(Error::InvalidParameter { name: "the adapter", .. })), "{outcome:?}");
    }
}
