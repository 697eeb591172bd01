//! One time step, for any kind of member.

use super::Simulation;
use crate::dynamics::forces::Scene;
use crate::dynamics::movers::{Surroundings, Walls};
use crate::dynamics::quaternion::turned;
use crate::dynamics::rigid::Pose;
use crate::dynamics::room::make_room;
use crate::vector::{Vector, add_scaled, norm, scaled, sub};
use crate::{Error, Result, Thermal};

/// How often one step may widen the z range for its midpoints.
const MOST_WIDENINGS: usize = 8;

impl Simulation {
    /// After any error, a force's own too, the simulation is as it was.
    pub(super) fn step_on_host(&mut self) -> Result<()> {
        let step = self.state.step + 1;
        let z_range = self.mobility.bounds().z_range;
        if let Err(error) = self.try_step() {
            self.undo_growth(z_range);
            return Err(error.in_step(step));
        }
        let [crossings] = self.share.sum([self.trial.crossed.len() as f64])?;
        let first = self.trial.crossed.first().map(|&member| (member, 0.0));
        if crossings > 0.0
            && self.state.wall_crossings == 0
            && let Some((member, _)) = self.share.first(first)?
        {
            crate::warning::warn(format!(
                "step {step} would have carried particle {member} through a wall, so it was turned back; if many \
                 steps do, use a smaller `dt` or a wall repulsion"
            ));
        }
        std::mem::swap(&mut self.state.positions, &mut self.trial.state.positions);
        std::mem::swap(&mut self.state.orientations, &mut self.trial.state.orientations);
        std::mem::swap(&mut self.velocities, &mut self.trial.velocities);
        self.iterations = self.trial.iterations;
        self.state.step = step;
        self.state.wall_crossings += crossings as u64;
        self.state.mobility_plan = self.mobility.saved_plan();
        Ok(())
    }

    fn try_step(&mut self) -> Result<()> {
        crate::interrupt::check()?;
        self.begin_trial();
        self.make_room()?;
        self.find_velocities(self.time())?;
        if self.thermal.is_none() {
            self.move_by(0.5 * self.dt)?;
            self.find_velocities(self.time() + 0.5 * self.dt)?;
        }
        self.move_by(self.dt)?;
        self.mobility.as_spheres().map_or(Ok(()), |spheres| spheres.gaps_at(&self.trial.blobs).map(drop))
    }

    pub(super) fn begin_trial(&mut self) {
        let trial = &mut self.trial;
        trial.state.positions.clone_from(&self.state.positions);
        trial.state.orientations.clone_from(&self.state.orientations);
        trial.crossed.clear();
        trial.iterations = 0;
        self.movers.find_blobs(Pose::of(&trial.state), &mut trial.blobs);
    }

    /// The loads at the trial state.
    pub(super) fn sum_loads(&mut self, time: f64) -> Result<()> {
        let trial = &mut self.trial;
        let scene = Scene {
            time,
            positions: &trial.state.positions,
            orientations: &trial.state.orientations,
            radii: &self.radii,
            bounds: self.mobility.bounds(),
            step: self.state.step,
            species: &self.species_of,
            species_count: self.species_count,
            owners: &[],
            centres_of_mass: &self.centres_of_mass,
            numbers: &[],
            largest_radii: &[],
        };
        trial.totals.reset(self.radii.len());
        self.movers.add_loads(&mut self.forces, &scene, &trial.blobs, &mut trial.totals)
    }

    /// The velocities at the trial state.
    fn find_velocities(&mut self, time: f64) -> Result<()> {
        self.sum_loads(time)?;
        for _ in 0..MOST_WIDENINGS {
            match self.respond_to_loads() {
                // A Brownian midpoint lies beyond an open side.
                Err(Error::OutOfRange { z, .. }) => {
                    let margin = self.margin();
                    make_room(&mut *self.mobility, &[[0.0, 0.0, z]], margin, &self.share)?;
                }
                result => return result,
            }
        }
        self.respond_to_loads()
    }

    fn respond_to_loads(&mut self) -> Result<()> {
        let (mobility, trial) = (&mut *self.mobility, &mut self.trial);
        let this_step =
            |thermal: Thermal| Thermal { max_move: self.max_move, can_widen: true, ..thermal.at_step(self.state.step) };
        let stresslets = self.movers.members().stresslets(&trial.state.orientations);
        let surroundings =
            Surroundings { flow: self.flow, thermal: self.thermal.map(this_step), stresslets: stresslets.as_deref() };
        let renumbered = |error| self.share.renumbered(error);
        self.movers.place(mobility, &trial.blobs).map_err(renumbered)?;
        let pose = Pose::of(&trial.state);
        let found = self.movers.find_velocities(mobility, pose, &trial.totals, surroundings, &mut trial.velocities);
        trial.iterations += found.map_err(renumbered)?;
        Ok(())
    }

    /// Sets the trial state to the current one, moved by the velocities for `time`.
    fn move_by(&mut self, time: f64) -> Result<()> {
        self.move_members(time).map_err(|error| self.share.renumbered(error))?;
        self.make_room()
    }

    fn move_members(&mut self, time: f64) -> Result<()> {
        let bounds = self.mobility.bounds();
        for member in 0..self.radii.len() {
            let start = self.state.positions[member];
            let linear = self.trial.velocities.linear[member];
            let angular = self.trial.velocities.angular.get(member).copied().unwrap_or_default();
            let [carried, spun] = self.flow.map_or([[0.0; 3]; 2], |flow| flow.at(start, &bounds));
            self.check_move(member, time, sub(linear, carried), sub(angular, spun))?;
            self.trial.state.positions[member] = add_scaled(start, time, linear);
            self.trial.state.orientations[member] = turned(self.state.orientations[member], scaled(time, angular));
        }
        crate::mobility::largest_finite(&self.trial.state.positions, "position")?;

        let [low, high] = bounds.walls;
        let walls = Walls { low: low.unwrap_or(f64::NEG_INFINITY), high: high.unwrap_or(f64::INFINITY) };
        let trial = &mut self.trial;
        // A member that passes a wall at the midpoint and at the end counts once.
        trial.crossed.extend(self.movers.keep_off(walls, &self.state, &mut trial.state)?);
        trial.crossed.sort_unstable();
        trial.crossed.dedup();
        self.movers.find_blobs(Pose::of(&trial.state), &mut trial.blobs);
        Ok(())
    }

    /// Refuses a move of the tracking point, or a turn of the blobs about it, that is too long.
    #[inline]
    fn check_move(&self, member: usize, time: f64, linear: Vector, angular: Vector) -> Result<()> {
        let blow_up = |cause| Err(Error::BlowUp { step: self.state.step + 1, particle: member, cause });
        let distance = time * norm(linear) / self.radii[member];
        if distance > self.max_move || distance.is_nan() {
            return blow_up(format!("would move {distance:.1e} radii at once"));
        }
        let angle = time * norm(angular);
        let swept = angle * self.movers.members().reach(member) / self.radii[member];
        if swept > self.max_move || swept.is_nan() {
            return blow_up(format!("would turn by {angle:.1e} radians at once"));
        }
        Ok(())
    }

    /// Noise may carry a blob this far within a step.
    fn margin(&self) -> f64 {
        if self.thermal.is_some() { self.mobility.radius() } else { 0.0 }
    }

    fn make_room(&mut self) -> Result<()> {
        let margin = self.margin();
        make_room(&mut *self.mobility, &self.trial.blobs, margin, &self.share)
    }
}
