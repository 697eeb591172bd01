//! Deciding whether a GPU takes the job, and planning for it.

use super::{Solver, SolverBuilder};
use crate::gpu::{Adapter, Gpu, Layout, Limits};
use crate::plan::Processor;
use crate::{Backend, Plan, Precision, Result};

impl SolverBuilder {
    /// Runs on the adapter at this place in [`gpu::adapters`](crate::gpu::adapters), counting from 0.
    /// It has no effect with [`Backend::Cpu`].
    pub fn adapter(mut self, index: usize) -> Self {
        self.adapter = Some(index);
        self
    }

    pub(super) fn plan_preferring_gpu(&self) -> Result<Plan> {
        match self.choose_gpu()? {
            Some((plan, ..)) => Ok(plan),
            None => self.cpu_plan(),
        }
    }

    pub(super) fn build_preferring_gpu(&self) -> Result<Solver> {
        match self.build_on_gpu() {
            Ok(Some(solver)) => Ok(solver),
            Err(error) if self.backend == Backend::Gpu => Err(error),
            _ => self.build_on_cpu(),
        }
    }

    pub(crate) fn gpu_plan(&self, device: Processor, limits: Limits) -> Result<(Plan, Layout)> {
        let plan = self.bare_plan(Backend::Gpu, Precision::F32)?;
        let layout = Layout::new(&plan.grid, plan.precision, limits)?;
        Ok((Plan { device, memory: layout.memory(), ..plan }, layout))
    }

    /// `None` leaves the job to the CPU, which `Auto` does whenever no hardware GPU can take it.
    fn choose_gpu(&self) -> Result<Option<(Plan, Layout, Adapter)>> {
        let chosen = Adapter::choose(self.precision.unwrap_or(Precision::F32), self.adapter).and_then(|adapter| {
            let (plan, layout) =
                self.gpu_plan(Processor::adapter(&adapter.name, adapter.is_software), adapter.limits())?;
            Ok((plan, layout, adapter))
        });
        if self.backend == Backend::Gpu {
            chosen.map(Some)
        } else {
            Ok(chosen.ok().filter(|(.., adapter)| !adapter.is_software))
        }
    }

    fn build_on_gpu(&self) -> Result<Option<Solver>> {
        let Some((plan, layout, adapter)) = self.choose_gpu()? else { return Ok(None) };
        self.require_device_memory(&plan)?;
        let engine = Gpu::new(&adapter.open()?, layout)?;
        Ok(Some(Solver::new(self.clone(), plan, Box::new(engine))))
    }

    /// wgpu does not tell how much memory hardware has; a software adapter uses the host's.
    pub(crate) fn require_device_memory(&self, plan: &Plan) -> Result<()> {
        if plan.is_software_adapter() || self.memory_limit.is_some() { self.require_memory(plan) } else { Ok(()) }
    }
}
