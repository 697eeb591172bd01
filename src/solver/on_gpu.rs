//! Deciding whether a GPU takes the job, and planning for it.

use super::{Solver, SolverBuilder};
use crate::gpu::{Adapter, Gpu, Layout, Limits, describe};
use crate::{Backend, Plan, Precision, Result};

impl SolverBuilder {
    pub(crate) fn gpu_plan(&self, device: String, limits: Limits) -> Result<(Plan, Layout)> {
        let plan = self.bare_plan(Backend::Gpu, Precision::F32)?;
        let layout = Layout::new(&plan.grid, plan.precision, limits)?;
        Ok((Plan { device, memory: layout.memory(), ..plan }, layout))
    }

    /// `None` leaves the job to the CPU, which `Auto` does whenever no hardware GPU can take it.
    pub(super) fn choose_gpu(&self) -> Result<Option<(Plan, Layout, Adapter)>> {
        if self.backend == Backend::Cpu {
            return Ok(None);
        }
        let chosen = Adapter::choose(self.precision.unwrap_or(Precision::F32)).and_then(|adapter| {
            let (plan, layout) = self.gpu_plan(describe(&adapter.name, adapter.is_software), adapter.limits())?;
            Ok((plan, layout, adapter))
        });
        if self.backend == Backend::Gpu {
            chosen.map(Some)
        } else {
            Ok(chosen.ok().filter(|(.., adapter)| !adapter.is_software))
        }
    }

    pub(super) fn build_on_gpu(&self) -> Result<Option<Solver>> {
        let Some((plan, layout, adapter)) = self.choose_gpu()? else { return Ok(None) };
        self.require_device_memory(&plan, adapter.is_software)?;
        let engine = Gpu::new(&adapter.open()?, layout)?;
        Ok(Some(Solver::new(self.clone(), plan, Box::new(engine))))
    }

    /// wgpu does not tell how much memory hardware has; a software adapter uses the host's.
    pub(crate) fn require_device_memory(&self, plan: &Plan, is_software: bool) -> Result<()> {
        if is_software || self.memory_limit.is_some() { self.require_memory(plan) } else { Ok(()) }
    }
}
