//! Many steps in one call, on the mobility's device where it can take them.

use super::Simulation;
use crate::dynamics::forces::{Force, Scene, Totals};
use crate::dynamics::movers::Applied;
use crate::resident::{Law, Progress, Resident, Rules, System};
use crate::{Error, Loads, Result};
use std::time::Instant;

/// A device reports about this often, so that a run can be stopped.
const SECONDS_IN_A_BATCH: f64 = 0.05;
const MOST_STEPS_IN_A_BATCH: u64 = 64;

/// The copy of a simulation on a device.
#[derive(Default)]
pub(super) struct Lodging {
    /// It outlives its state, so that its successor finds the shaders compiled.
    resident: Option<Box<dyn Resident>>,
    /// What it was made for, while it holds the present state.
    made_for: Option<Purpose>,
    steps_in_a_batch: u64,
    has_failed: bool,
}

#[derive(Clone, Copy, PartialEq)]
struct Purpose {
    rules: Rules,
    forces: usize,
    are_loads_summed: bool,
}

/// Stands in for all forces during one step, so that a user's own is called once.
struct Summed(Totals);

impl Force for Summed {
    fn add(&mut self, _: &Scene, totals: &mut Totals) -> Result<()> {
        totals.clone_from(&self.0);
        Ok(())
    }

    fn law(&self, _: f64) -> Option<Law<'_>> {
        Some(Law::Summed(Loads::new(&self.0.forces, &self.0.torques)))
    }
}

impl Lodging {
    /// Call this before the state is changed, or the mobility used.
    pub fn leave(&mut self) {
        if let (Some(resident), Some(_)) = (&mut self.resident, self.made_for.take()) {
            resident.release();
        }
    }
}

/// How far one call goes.
struct Course<'a> {
    end: u64,
    /// The last step after which `goes_on` was asked. A device may drop steps, and take them again.
    asked: u64,
    goes_on: &'a mut dyn FnMut(u64) -> bool,
}

impl Course<'_> {
    fn leads_beyond(&mut self, done: u64) -> bool {
        if done < self.end && done > self.asked {
            self.asked = done;
            if !(self.goes_on)(done) {
                self.end = done;
            }
        }
        done < self.end
    }
}

/// `None` if a force is a user's own.
fn law_at(forces: &[Applied], time: f64) -> Option<Law<'_>> {
    forces.iter().map(|applied| applied.force.law(time)).collect::<Option<_>>().map(Law::Sum)
}

impl Simulation {
    /// Takes one step. After any error, a force's own too, the simulation is as it was.
    pub fn advance(&mut self) -> Result<()> {
        self.advance_by(1)
    }

    /// Takes this many steps, with the same result as one at a time. After an error the steps before it stand.
    ///
    /// With a [`Solver`](crate::Solver) on a GPU in f32, free particles under built-in forces stay on
    /// the device until the last step, which is far faster.
    pub fn advance_by(&mut self, steps: u64) -> Result<()> {
        self.advance_while(steps, &mut |_| true)
    }

    /// The same, until `goes_on` says no. Between any two steps it is given the number of the earlier.
    #[doc(hidden)]
    pub fn advance_while(&mut self, steps: u64, goes_on: &mut dyn FnMut(u64) -> bool) -> Result<()> {
        let end = self.state.step.checked_add(steps).ok_or(Error::invalid("the step", self.state.step, "smaller"))?;
        let mut course = Course { end, asked: self.state.step, goes_on };
        while course.leads_beyond(self.state.step) {
            // Without noise the loads are needed at the midpoints too, which only the device would know.
            if self.thermal.is_some() && self.suits_a_device() && law_at(&self.forces, 0.0).is_none() {
                self.step_with_summed_loads()?;
                continue;
            }
            if self.is_on_device()? && !self.step_on_device(&mut course).inspect_err(|_| self.lodging.leave())? {
                break;
            }
            self.lodging.leave();
            self.step_on_host()?;
        }
        Ok(())
    }

    /// What has passed between the host and the device that holds the simulation.
    #[cfg_attr(not(feature = "cli"), allow(dead_code, reason = "only the benchmarks read it"))]
    pub(crate) fn transfers(&self) -> Option<crate::engine::Transfers> {
        self.lodging.made_for.and(self.lodging.resident.as_ref()).map(|resident| resident.transfers())
    }

    fn rules(&self) -> Rules {
        Rules {
            dt: self.dt,
            kbt: self.thermal.map_or(0.0, |thermal| thermal.kbt),
            seed: self.thermal.map_or(0, |thermal| thermal.draws.seed),
            max_move: self.max_move,
            flow: self.flow.map(|flow| flow.parabola(&self.mobility.bounds())),
        }
    }

    /// Whether the mobility and the members do, whatever the forces.
    fn suits_a_device(&mut self) -> bool {
        let can_step = self.mobility.residence().is_some_and(|residence| residence.can_step());
        let members = self.movers.members();
        can_step
            && !self.lodging.has_failed
            && !self.radii.is_empty()
            && members.are_all_particles()
            && !members.is_any_driven()
    }

    /// The host sums all forces, since a user's own may read what the others have added.
    fn step_with_summed_loads(&mut self) -> Result<()> {
        let step = self.state.step + 1;
        let totals = self.loads().map_err(|error| error.in_step(step))?.clone();
        let stand_in = Applied { force: Box::new(Summed(totals)), is_on_blobs: false };
        let forces = std::mem::replace(&mut self.forces, vec![stand_in]);
        let outcome = self.advance_by(1);
        self.forces = forces;
        outcome
    }

    /// Puts the simulation on the device, if it can go there and is not there yet.
    fn is_on_device(&mut self) -> Result<bool> {
        if !self.suits_a_device() {
            return Ok(false);
        }
        let Some(Law::Sum(laws)) = law_at(&self.forces, 0.0) else { return Ok(false) };
        let are_loads_summed = matches!(laws[..], [Law::Summed(_)]);
        let wanted = Some(Purpose { rules: self.rules(), forces: self.forces.len(), are_loads_summed });
        if self.lodging.made_for == wanted {
            return Ok(true);
        }
        self.lodging.leave();
        // The forces check their lists against the particles here.
        match self.loads() {
            Ok(_) => {}
            Err(Error::Cancelled) => return Err(Error::Cancelled),
            Err(_) => return Ok(false),
        }
        match self.move_in() {
            Ok(None) => return Ok(false),
            Ok(resident) => {
                self.lodging = Lodging { resident, made_for: wanted, steps_in_a_batch: 1, has_failed: false }
            }
            Err(Error::Cancelled) => return Err(Error::Cancelled),
            Err(error) => {
                crate::warn(format!(
                    "the GPU cannot hold the simulation, so each step passes through the host: {error}"
                ));
                self.lodging.has_failed = true;
            }
        }
        Ok(!self.lodging.has_failed)
    }

    fn move_in(&mut self) -> Result<Option<Box<dyn Resident>>> {
        let (rules, law) = (self.rules(), law_at(&self.forces, self.time()));
        let (Some(residence), Some(law)) = (self.mobility.residence(), &law) else { return Ok(None) };
        residence.take_in(&System {
            rules,
            positions: &self.state.positions,
            orientations: &self.state.orientations,
            radii: &self.radii,
            species: &self.species_of,
            propulsions: &self.movers.members().propulsions(),
            may_cross: self.state.wall_crossings > 0,
            law,
        })
    }

    /// Returns whether the device has halted before a step that the course includes.
    fn step_on_device(&mut self, course: &mut Course) -> Result<bool> {
        let Lodging { resident: Some(resident), steps_in_a_batch, .. } = &mut self.lodging else { return Ok(true) };
        let evaluations: &[f64] = if self.thermal.is_some() { &[0.0] } else { &[0.0, 0.5] };
        let mut total = Progress { steps: 0, wall_crossings: 0, has_halted: false };
        let mut outcome = Ok(());
        while outcome.is_ok() && !total.has_halted && course.leads_beyond(self.state.step + total.steps) {
            let (first, start) = (self.state.step + total.steps, Instant::now());
            let mut done = first;
            while outcome.is_ok() && done - first < *steps_in_a_batch && course.leads_beyond(done) {
                let law = |share: &f64| law_at(&self.forces, done as f64 * self.dt + share * self.dt);
                let laws: Vec<Law> = evaluations.iter().filter_map(law).collect();
                outcome = crate::interrupt::check().and_then(|()| resident.queue(done, &laws));
                done += 1;
            }
            let progress = resident.settle(done == course.end)?;
            total.steps += progress.steps;
            total.wall_crossings += progress.wall_crossings;
            total.has_halted = progress.has_halted;
            // Steps after a halt are wasted, so batches grow only as they succeed.
            let affordable = SECONDS_IN_A_BATCH / start.elapsed().as_secs_f64() * (done - first) as f64;
            let earned = if progress.steps == done - first { 2 * *steps_in_a_batch } else { 1 };
            *steps_in_a_batch = earned.min(affordable as u64).clamp(1, MOST_STEPS_IN_A_BATCH);
        }
        if total.steps > 0 {
            resident.fetch(&mut self.state.positions, &mut self.state.orientations, &mut self.velocities)?;
            self.state.step += total.steps;
            self.state.wall_crossings += total.wall_crossings;
            self.iterations = 0;
        }
        outcome.map(|()| total.has_halted)
    }
}
