//! Giving the particles to a back end, and changing the back end when they call for another plan.

use super::near::NearPart;
use super::planner::{Choice, Decision};
use super::{Solver, SolverBuilder};
use crate::engine::{Engine, Forcing, STAGES, Sites};
use crate::plan::Split;
use crate::{Error, Kernel, Method, Plan, Result, Velocities};

/// Stands in until the particles have decided the plan.
struct NoEngine;

impl Engine for NoEngine {
    fn place(&mut self, _: Sites) -> Result<()> {
        Err(Error::PositionsNotSet)
    }

    fn run(&mut self, _: Option<Forcing>, _: [f64; 2], _: &mut Velocities) -> Result<()> {
        Err(Error::PositionsNotSet)
    }

    fn start_timing(&mut self) {}

    fn stage_seconds(&self) -> Option<[f64; STAGES.len()]> {
        None
    }
}

impl Solver {
    pub(super) fn without_engine(settings: SolverBuilder, plan: Plan) -> Self {
        Self { has_engine: false, ..Self::new(settings, plan, Box::new(NoEngine)) }
    }

    /// Plans for checked `sites`, and places them. After an error the last plan holds.
    pub(super) fn plan_and_place(&mut self, sites: Sites) -> Result<()> {
        self.is_placed = false;
        if let Some(near) = &mut self.near {
            near.is_placed = false;
        }
        let Some(planner) = &self.planner else { return self.restore_engine().and_then(|()| self.place_sites(sites)) };
        let in_use = Plan { memory: if self.has_engine { self.plan.memory } else { 0.0 }, ..self.plan.clone() };
        let (Choice { decision, split, gain }, last) = (planner.review(&planner.crowd(sites)?, &in_use)?, planner.last);
        if let Err(error) = self.install(split).and_then(|()| self.place_sites(sites)) {
            if self.plan.split != in_use.split {
                self.drop_engine();
            }
            self.plan = Plan { memory: self.plan.memory, ..in_use };
            return Err(error);
        }
        self.plan.split_gain = gain;
        self.announce(last, decision, sites);
        if let Some(planner) = &mut self.planner {
            planner.last = Some(decision);
        }
        Ok(())
    }

    /// Says when the blobs are not those that the user had so far, or expects.
    fn announce(&self, last: Option<Decision>, decision: Decision, sites: Sites) {
        let Some(planner) = &self.planner else { return };
        if last.is_some_and(|last| last.is_split) == decision.is_split {
            return;
        }
        if self.plan.replaces_the_grid && self.settings.is_default() {
            crate::warn(format!(
                "the default grid is too large, so the split method takes this job, with Gaussian blobs and an error \
                 of at most {:.0e}; `Method::Split` asks for it outright",
                self.plan.error_bound().unwrap_or_default()
            ));
        } else if self.count().is_ok_and(|count| count == sites.positions.len())
            && planner.first_plan.kernel() != Kernel::Gaussian
        {
            crate::warn(format!(
                "the particles have moved so that the {} method now suits them, and the kernel becomes {}; \
                 set `method` to keep one kernel",
                self.plan.method(),
                self.plan.kernel()
            ));
        }
    }

    fn drop_engine(&mut self) {
        (self.engine, self.near, self.has_engine, self.is_placed) = (Box::new(NoEngine), None, false, false);
    }

    /// Builds the back end for the grid or for `split`, unless it is there.
    fn install(&mut self, split: Option<Split>) -> Result<()> {
        if self.has_engine && self.plan.split == split {
            return Ok(());
        }
        // Memory may not hold both.
        self.drop_engine();
        let built = match &self.planner {
            Some(planner) => planner.build(split)?,
            None => self.settings.build_as_set()?,
        };
        if let Some(planner) = &self.planner {
            self.plan = built.plan.succeeding(&planner.first_plan);
        }
        (self.engine, self.near, self.has_engine) = (built.engine, built.near, true);
        Ok(())
    }

    fn place_sites(&mut self, sites: Sites) -> Result<()> {
        self.engine.balance(sites.positions)?;
        self.engine.place(sites)?;
        self.is_placed = true;
        self.place_near(sites)
    }

    pub(super) fn place_near(&mut self, sites: Sites) -> Result<()> {
        if let Some(near) = self.near.as_mut().filter(|near| !near.is_placed) {
            near.place(sites)?;
            near.is_placed = true;
            let pairs = near.pairs().map(|pairs| pairs as f64);
            self.plan.count_pairs(pairs, sites.positions, &self.settings.share)?;
        }
        Ok(())
    }

    /// Runs `work` with the solver's own sites, which it must not change.
    pub(super) fn with_sites<T>(&mut self, work: impl FnOnce(&mut Self, Sites) -> Result<T>) -> Result<T> {
        let positions = self.positions.take().ok_or(Error::PositionsNotSet)?;
        let radii = std::mem::take(&mut self.radii);
        let result = work(self, Sites { positions: &positions, radii: &radii });
        (self.positions, self.radii) = (Some(positions), radii);
        result
    }

    /// Builds the back end again if a failed change of plan has left none.
    pub(super) fn restore_engine(&mut self) -> Result<()> {
        if self.has_engine { Ok(()) } else { self.install(self.plan.split.clone()) }
    }

    /// Puts the particles back after a Brownian step or an error has moved the back end's sites.
    pub(super) fn restore_sites(&mut self) -> Result<()> {
        self.restore_engine()?;
        self.with_sites(
            |solver, sites| if solver.is_placed { solver.place_near(sites) } else { solver.place_sites(sites) },
        )
    }

    /// Runs `work` without planning again, for finite differences.
    pub(super) fn holding_the_plan(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.restore_engine()?;
        let planner = self.planner.take();
        let result = work(self);
        self.planner = planner;
        result
    }

    pub(super) fn saved_decision(&self) -> Vec<f64> {
        let planner = self.planner.as_ref().filter(|planner| !planner.keeps_the_grid());
        planner.and_then(|planner| planner.last).map_or_else(Vec::new, |last| last.saved())
    }

    pub(super) fn restore_decision(&mut self, saved: &[f64]) -> Result<()> {
        if saved.is_empty() {
            return Ok(());
        }
        let decision = Decision::restored(saved)?;
        let Some(planner) = self.planner.as_mut().filter(|planner| planner.allows(&decision)) else {
            let method = if decision.is_split { Method::Split } else { Method::Grid };
            let sentence = format!(
                "the saved run used the {method} method, which these settings or this machine's memory rule out; give the settings that it had"
            );
            return Err(Error::refused("the saved plan", sentence));
        };
        planner.last = Some(decision);
        let sites = Sites { positions: self.positions.as_deref().unwrap_or_default(), radii: &self.radii };
        let split = planner.split_of(&decision, &planner.crowd(sites)?).filter(|_| decision.is_split);
        if self.positions.is_some() && split.is_some() == decision.is_split {
            self.install(split)?;
        }
        Ok(())
    }

    /// Gives up the particles and the back end. The next positions get both anew, by `settings`.
    #[cfg(feature = "mpi")]
    pub(crate) fn abandon(&mut self, settings: &SolverBuilder) {
        self.drop_engine();
        (self.positions, self.radii) = (None, Vec::new());
        // These settings have been planned for before.
        self.planner = super::planner::Planner::new(settings).ok().flatten();
        self.plan = settings.plan().unwrap_or_else(|_| self.plan.clone());
        self.settings = settings.clone();
    }

    pub(super) fn with_near_part(self, near: NearPart) -> Self {
        Self { near: Some(near), ..self }
    }
}
