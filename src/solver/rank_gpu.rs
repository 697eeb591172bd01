//! The GPU of one rank. It sums the split's pairs, while the grid stays on the CPU, where MPI can reach it.

use super::SolverBuilder;
use crate::device::Adapter;
use crate::engine::NearField;
use crate::operator::split::SplitOperator;
use crate::{Backend, Error, Method, Precision, Result};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(super) struct RankGpu {
    adapter: Adapter,
    /// Otherwise the CPU takes a job that is too large for it.
    is_required: bool,
}

impl SolverBuilder {
    /// An adapter that is named is used as it is, since the launcher may show each rank its own.
    pub(super) fn gpu_of_rank(&self, rank_on_node: usize) -> Result<Option<RankGpu>> {
        let (is_required, wants_f64) = (self.backend == Backend::Gpu, self.precision == Some(Precision::F64));
        if self.backend == Backend::Cpu || self.method == Method::Grid || (wants_f64 && !is_required) {
            return Ok(None);
        }
        let named = self.adapter.map_or_else(Adapter::index_from_environment, |index| Ok(Some(index)))?;
        let is_too_fine = self.tolerance.is_some_and(|tolerance| tolerance < Precision::F32.best_tolerance());
        if !is_required && (is_too_fine || Adapter::why_auto_takes_none(named).is_some()) {
            return Ok(None);
        }
        if wants_f64 || is_too_fine {
            let sentence =
                "among ranks a GPU works in f32, which reaches no `tolerance` below 1e-5; use `Backend::Cpu`";
            return Err(Error::refused("the back end", sentence));
        }
        let index = named.unwrap_or_else(|| Adapter::index_for_rank(rank_on_node));
        Ok(Some(RankGpu { adapter: Adapter::choose(Precision::F32, Some(index))?, is_required }))
    }
}

impl RankGpu {
    pub fn name(&self) -> String {
        self.adapter.processor().name
    }

    /// `None` if the CPU must stand in.
    pub fn near_field(&self, operator: &Arc<SplitOperator>) -> Result<Option<Box<dyn NearField>>> {
        let field =
            self.adapter.device().and_then(|device| crate::gpu::near_field(&device, operator, self.adapter.limits()));
        match field {
            Err(error) if !self.is_required && !matches!(error, Error::Cancelled) => {
                crate::warn(format!("the CPU sums this rank's pairs, because on the GPU {error}"));
                Ok(None)
            }
            field => field.map(Some),
        }
    }
}
