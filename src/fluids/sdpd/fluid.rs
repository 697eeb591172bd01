//! The fluid alone, as users see it.

use super::FluidBuilder;
use super::medium::Units;
use super::model::{Particle, RUNAWAY, TICKS};
use super::system::System;
use crate::{Backend, Error, Result};
use std::f64::consts::TAU;

/// The state is fetched this often, and an interruption loses at most these.
const STEPS_IN_A_BATCH: u64 = 256;
const MOST_STEPS: f64 = 1e15;

/// A doubly periodic fluid of particles. Arrays have an entry for each, in a fixed order, a wall's first.
///
/// A run repeats bit for bit on one back end, at any number of threads and however it is cut into calls.
pub struct Fluid {
    system: System,
    units: Units,
    wall_drag: Option<f64>,
    has_leaked: bool,
    has_lost_positivity: bool,
}

impl std::fmt::Debug for Fluid {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Fluid").field("particles", &self.particles()).field("time", &self.time()).finish()
    }
}

impl Fluid {
    /// Starts to describe a fluid in a box of this width and height.
    pub fn builder(size: [f64; 2]) -> FluidBuilder {
        FluidBuilder::new(size)
    }

    pub(super) fn new(system: System, units: Units, leaks: usize) -> Self {
        let mut fluid = Self { system, units, wall_drag: None, has_leaked: false, has_lost_positivity: false };
        fluid.note_faults(leaks > 0, false);
        fluid
    }

    /// Takes `steps` steps. After an error it stands at the last good state that it fetched.
    pub fn advance(&mut self, steps: u64) -> Result<()> {
        let (mut impulse, mut done) = (0.0, 0);
        while done < steps {
            let batch = STEPS_IN_A_BATCH.min(steps - done);
            let advance = self.system.advance(batch)?;
            if advance.outcome.faults.blew_up {
                let sentence = format!(
                    "the fluid blew up within {batch} steps of the time {:.4e}; drive it more gently, or use a \
                     smaller `dt` or a higher speed of sound",
                    self.time()
                );
                return Err(Error::refused("the fluid", sentence));
            }
            self.note_faults(advance.leaks > 0, advance.outcome.faults.lost_positivity);
            impulse += advance.outcome.tallies[0].force;
            done += batch;
            self.wall_drag = (self.wall_particles() > 0).then(|| self.units.force() * impulse / done as f64);
        }
        Ok(())
    }

    /// Advances to the step nearest to `time`.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        let step = (time / self.dt()).round();
        if !(self.system.step() as f64..=MOST_STEPS).contains(&step) {
            let requirement = format!("from the present {:?} to {:.1e}", self.time(), MOST_STEPS * self.dt());
            return Err(Error::invalid("the time", time, requirement));
        }
        self.advance(step as u64 - self.system.step())
    }

    fn note_faults(&mut self, has_leaked: bool, has_lost_positivity: bool) {
        if has_leaked && !self.has_leaked {
            crate::warn(
                "particles leaked through the wall, so the flow is unresolved; drive it more gently, or raise the \
                 speed of sound",
            );
        }
        if has_lost_positivity && !self.has_lost_positivity {
            crate::warn(
                "a conformation tensor lost its positivity, so the flow is unresolved; drive it more gently, or use \
                 a smaller `dt`",
            );
        }
        self.has_leaked |= has_leaked;
        self.has_lost_positivity |= has_lost_positivity;
    }

    /// False once a particle has leaked through the wall, or a conformation tensor has lost its positivity.
    pub fn is_resolved(&self) -> bool {
        !self.has_leaked && !self.has_lost_positivity
    }

    /// The number of particles, with a wall's.
    pub fn particles(&self) -> usize {
        self.system.particles().len()
    }

    /// How many of them are the wall's.
    pub fn wall_particles(&self) -> usize {
        self.system.model.sheets.particles()
    }

    /// The mass of each. Its moment of inertia is this times the squared spacing.
    pub fn mass(&self) -> f64 {
        self.units.mass
    }

    /// The time step.
    pub fn dt(&self) -> f64 {
        self.units.time
    }

    /// The time since the start.
    pub fn time(&self) -> f64 {
        self.system.step() as f64 * self.dt()
    }

    /// Where it runs.
    pub fn backend(&self) -> Backend {
        self.system.backend()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.system.bytes()
    }

    fn each<T>(&self, value: impl Fn(&Particle) -> T) -> Vec<T> {
        self.system.particles().iter().map(value).collect()
    }

    /// From 0 to the box's size.
    pub fn positions(&self) -> Vec<[f64; 2]> {
        self.each(|particle| self.system.model.frame.point(particle.position).map(|x| x * self.units.length))
    }

    /// Those of the last move, so they are half a step behind the positions.
    pub fn velocities(&self) -> Vec<[f64; 2]> {
        self.each(|particle| particle.velocity.map(|part| f64::from(part) * self.units.speed()))
    }

    /// Angular velocities, anticlockwise.
    pub fn spins(&self) -> Vec<f64> {
        self.each(|particle| f64::from(particle.spin) / self.units.time)
    }

    /// The parts xx, xy and yy of each conformation tensor, which is the identity at rest.
    pub fn conformations(&self) -> Vec<[f64; 3]> {
        self.each(|particle| {
            let [xx, xy, yy] = particle.stretch.map(f64::from);
            [1.0 + xx, xy, 1.0 + yy]
        })
    }

    /// The density at each particle, over the nominal one.
    pub fn relative_densities(&self) -> Vec<f64> {
        self.system.densities()
    }

    /// Sets every velocity. Those of a wall must be zero.
    pub fn set_velocities(&mut self, velocities: &[[f64; 2]]) -> Result<()> {
        let mut particles = self.system.particles().to_vec();
        if velocities.len() != particles.len() {
            return Err(Error::LengthMismatch {
                quantity: "velocities",
                expected: particles.len(),
                found: velocities.len(),
            });
        }
        for (index, (particle, velocity)) in particles.iter_mut().zip(velocities).enumerate() {
            if !velocity.iter().all(|part| part.is_finite()) {
                return Err(Error::NotFinite { quantity: "velocity", particle: index });
            }
            let fastest = if index < self.wall_particles() { 0.0 } else { f64::from(RUNAWAY) * self.units.speed() };
            if velocity[0].hypot(velocity[1]) > fastest {
                let sentence = format!(
                    "particle {index} has the velocity {velocity:?}, but its speed may be at most {fastest:.3e}; keep \
                     the fluid well below the speed of sound, and a wall still"
                );
                return Err(Error::refused("the velocities", sentence));
            }
            particle.velocity = velocity.map(|part| (part / self.units.speed()) as f32);
        }
        self.system.set(particles, self.system.step());
        Ok(())
    }

    /// The amplitude of `sin(2 pi y / height)` in the velocity along x.
    pub fn kolmogorov_amplitude(&self) -> f64 {
        let (mut overlap, mut norm) = (0.0, 0.0);
        for particle in self.system.particles() {
            let sine = (TAU * f64::from(particle.position[1]) / TICKS).sin();
            overlap += sine * f64::from(particle.velocity[0]);
            norm += sine * sine;
        }
        self.units.speed() * overlap / norm
    }

    /// The force along x on the wall, averaged over the last call that took steps.
    pub fn wall_drag(&self) -> Option<f64> {
        self.wall_drag
    }
}
