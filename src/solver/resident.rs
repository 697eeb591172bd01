//! Letting a simulation or an iteration live on the solver's GPU.

use super::Solver;
use crate::gpu::stepper::{self, Setting};
use crate::gpu::{Gpu, iterate};
use crate::resident::{Answer, Equations, Goal, Residence, Resident, System};
use crate::{Backend, MeanFlow, Mobility, Precision, Result};
use std::any::Any;

impl Solver {
    /// A device neither checks the net force, nor takes the near part's mean flow out.
    pub(super) fn has_whole_products_on_a_gpu(&self) -> bool {
        let drops_near_mean = self.plan.split.is_some() && self.plan.grid.mean_flow == MeanFlow::Drop;
        self.plan.backend == Backend::Gpu && !self.must_balance() && !drops_near_mean
    }
}

impl Residence for Solver {
    fn can_step(&self) -> bool {
        self.plan.precision == Precision::F32 && !self.has_stresslets()
    }

    fn take_in(&mut self, system: &System) -> Result<Option<Box<dyn Resident>>> {
        self.restore_engine()?;
        self.is_placed = false;
        // The stepper lists its own pairs.
        if let Some(near) = &mut self.near {
            near.release();
        }
        let setting = Setting {
            bounds: self.bounds(),
            radius: self.radius(),
            viscosity: self.plan.viscosity,
            radii: &self.radii,
            split: self.near.as_ref().map(|near| &near.operator),
            census: self.planner.as_ref().and_then(|planner| planner.census(&self.radii)),
        };
        match (&mut *self.engine as &mut dyn Any).downcast_mut::<Gpu>() {
            Some(far) => stepper::take_in(far, &setting, system),
            None => Ok(None),
        }
    }

    fn iterate(&mut self, equations: &Equations, right_side: &[f64], goal: Goal) -> Result<Option<Answer>> {
        self.restore_sites()?;
        let Some(far) = (&mut *self.engine as &mut dyn Any).downcast_mut() else { return Ok(None) };
        // Both parts of a split lie on one back end.
        let near = self.near.as_mut().and_then(|near| (&mut *near.field as &mut dyn Any).downcast_mut());
        iterate(far, near, equations, right_side, goal)
    }
}
