//! What moves: the kinds of things that a simulation steps, behind one trait.

mod blobs;
mod bodies;
mod spheres;

pub(super) use blobs::{Blobs, driven_particles};
pub(super) use bodies::Bodies;
pub(super) use spheres::Purpose;

use super::forces::{Force, Scene, Totals};
use super::rigid::Pose;
use super::{ImposedFlow, RigidBodies, State};
use crate::spheres::Conditions;
use crate::vector::Vector;
use crate::{Deviator, Error, Loads, Mobility, Result, Thermal, Velocities};

/// Turns the loads on the members, and noise, into their velocities.
pub(super) trait Movers: Send {
    /// Who the members are, and how they are driven.
    fn members(&self) -> &RigidBodies;

    fn members_mut(&mut self) -> &mut RigidBodies;

    /// Writes the centres of all blobs.
    fn find_blobs(&self, pose: Pose, blobs: &mut Vec<Vector>);

    /// Gives the blobs to the mobility.
    fn place(&mut self, mobility: &mut dyn Mobility, blobs: &[Vector]) -> Result<()>;

    /// Adds all forces to the members' totals.
    fn add_loads(&mut self, forces: &mut [Applied], scene: &Scene, blobs: &[Vector], totals: &mut Totals)
    -> Result<()>;

    /// Writes the velocities at the blobs last placed. Returns the iterations that it took.
    fn find_velocities(
        &mut self,
        mobility: &mut dyn Mobility,
        pose: Pose,
        totals: &Totals,
        surroundings: Surroundings,
        out: &mut Velocities,
    ) -> Result<usize>;

    /// Corrects a move from `start` to `end` that passes a wall. Returns the members that did.
    fn keep_off(&self, walls: Walls, start: &State, end: &mut State) -> Result<Vec<usize>>;
}

/// A force, and what it acts on.
pub(super) struct Applied {
    pub force: Box<dyn Force>,
    pub is_on_blobs: bool,
}

impl Applied {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        self.force.add(scene, totals)?;
        totals.check_length(scene.positions.len())
    }
}

/// What moves the fluid beside the members' loads.
#[derive(Clone, Copy)]
pub(super) struct Surroundings<'a> {
    pub flow: Option<ImposedFlow>,
    pub thermal: Option<Thermal>,
    /// The force dipole of each blob, if any is active.
    pub stresslets: Option<&'a [Deviator]>,
}

impl Surroundings<'_> {
    /// How the mobility's blobs would move without loads or constraints. As a background flow,
    /// their noise gives constrained members noise of their own mobility.
    fn background(&self, mobility: &mut (impl Mobility + ?Sized)) -> Result<Velocities> {
        let (mut background, loads) =
            (Velocities::default(), Loads { stresslets: self.stresslets, ..Loads::default() });
        if let Some(spheres) = mobility.as_spheres() {
            let ambient = self.flow.map(|flow| flow.ambient(&spheres.bounds()));
            let conditions = Conditions { loads, ambient, thermal: self.thermal, ..Conditions::default() };
            return Ok(spheres.solve(conditions)?.velocities);
        }
        match self.thermal {
            Some(thermal) => mobility.apply_with_noise_into(loads, thermal, &mut background)?,
            None if self.stresslets.is_some() => mobility.apply_into(loads, &mut background)?,
            None => background.resize(mobility.positions().map_or(0, <[_]>::len), mobility.has_torques()),
        }
        if let Some(flow) = self.flow {
            flow.carry(mobility.positions().unwrap_or_default(), &mobility.bounds(), &mut background);
        }
        Ok(background)
    }
}

/// Adds a finite difference to `sum`. If the mobility plans anew on the way, the small change of
/// plan would be divided by the small step, so the difference is taken again under the new plan.
fn add_under_one_plan<M: Mobility + ?Sized>(
    mobility: &mut M,
    sum: &mut Velocities,
    mut add_difference: impl FnMut(&mut M, &mut Velocities) -> Result<()>,
) -> Result<()> {
    let (plan, before) = (mobility.saved_plan(), sum.clone());
    add_difference(mobility, sum)?;
    if mobility.saved_plan() == plan {
        return Ok(());
    }
    *sum = before;
    add_difference(mobility, sum)
}

/// The heights of the walls, which are infinite where there is none.
#[derive(Clone, Copy)]
pub(super) struct Walls {
    pub low: f64,
    pub high: f64,
}

impl Walls {
    /// Mirrors a particle that has passed a wall, and says whether it had.
    fn mirror(self, particle: usize, step: u64, z: &mut f64) -> Result<bool> {
        if (self.low..=self.high).contains(z) {
            return Ok(false);
        }
        *z = 2.0 * z.clamp(self.low, self.high) - *z;
        if !(self.low..=self.high).contains(z) {
            return Err(Error::BlowUp { step, particle, cause: "would cross the whole slit at once".into() });
        }
        Ok(true)
    }
}
