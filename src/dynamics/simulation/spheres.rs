//! What only a simulation of true spheres can tell.

use super::Simulation;
use crate::dynamics::movers::{Purpose, Surroundings, driven_particles};
use crate::dynamics::rigid::Pose;
use crate::{Error, Gaps, Loads, Result, Rheology};

impl Simulation {
    /// How close [`Spheres`](crate::Spheres) are now. `None` for blobs.
    pub fn gaps(&mut self) -> Result<Option<Gaps>> {
        let blobs = self.blobs_at(&self.state);
        self.mobility.as_spheres().map(|spheres| spheres.gaps_at(&blobs)).transpose()
    }

    /// The stress and the viscosity now, from one solve without noise. It needs [`Spheres`](crate::Spheres)
    /// in a slit or a periodic box, and no rigid bodies.
    pub fn rheology(&mut self) -> Result<Rheology> {
        self.check_rheology()?;
        self.loads()?;
        let (members, pose, totals) = (self.movers.members(), Pose::of(&self.state), &self.trial.totals);
        let stresslets = members.stresslets(pose.orientations);
        let surroundings = Surroundings { flow: self.flow, thermal: None, stresslets: stresslets.as_deref() };
        let (mobility, loads) = (&mut *self.mobility, Loads::new(&totals.forces, &totals.torques));
        let solution = mobility
            .set_positions(pose.positions)
            .and_then(|()| driven_particles(members, mobility, pose, loads, surroundings, Purpose::Evaluation));
        // Looking must not change the run, not even through a new plan.
        mobility.restore_plan(&self.state.mobility_plan)?;
        solution?.rheology.ok_or_else(no_stress)
    }

    pub(crate) fn check_rheology(&mut self) -> Result<()> {
        let is_closed = self.mobility.solver_plan().is_some_and(|plan| !plan.domain().geometry().open_sides()[1]);
        let has_spheres = self.mobility.as_spheres().is_some() && self.movers.members().are_all_particles();
        if is_closed && has_spheres { Ok(()) } else { Err(no_stress()) }
    }
}

fn no_stress() -> Error {
    let cause = "a suspension's stress needs true spheres in a slit or a periodic box, and no rigid bodies";
    Error::refused("the stress", format!("{cause}; give `Spheres` and such a `geometry`"))
}
