//! Forces on each particle by itself.

use super::{Force, Scene, Totals, soft_repulsion};
use crate::Result;
use crate::error::positive;
use crate::vector::{add, add_scaled};

/// A vector that may oscillate or rotate: `mean + cosine cos(w t) + sine sin(w t)`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[must_use]
pub struct Signal {
    mean: [f64; 3],
    cosine: [f64; 3],
    sine: [f64; 3],
    frequency: f64,
}

impl Signal {
    /// Adds the parts that vary, at the angular frequency `frequency`.
    pub fn oscillating(self, cosine: [f64; 3], sine: [f64; 3], frequency: f64) -> Self {
        Self { cosine, sine, frequency, ..self }
    }

    /// The value at a time.
    pub fn at(&self, time: f64) -> [f64; 3] {
        let (sine, cosine) = (self.frequency * time).sin_cos();
        add_scaled(add_scaled(self.mean, cosine, self.cosine), sine, self.sine)
    }
}

impl From<[f64; 3]> for Signal {
    fn from(mean: [f64; 3]) -> Self {
        Self { mean, ..Self::default() }
    }
}

/// The same force or torque on every particle, such as gravity or a rotating field's drive.
#[derive(Clone, Copy, Debug)]
pub struct Uniform {
    force: Signal,
    torque: Signal,
}

impl Uniform {
    /// A force, as a vector or a [`Signal`].
    pub fn force(force: impl Into<Signal>) -> Self {
        Self { force: force.into(), torque: Signal::default() }
    }

    /// A torque, as a vector or a [`Signal`].
    pub fn torque(torque: impl Into<Signal>) -> Self {
        Self { force: Signal::default(), torque: torque.into() }
    }
}

impl Force for Uniform {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        for (loads, load) in
            [(&mut totals.forces, self.force.at(scene.time)), (&mut totals.torques, self.torque.at(scene.time))]
        {
            loads.iter_mut().for_each(|total| *total = add(*total, load));
        }
        Ok(())
    }
}

/// The energy `strength exp(-gap / range)` between each particle's surface and each wall. Where
/// they overlap, the force stays at its value on contact.
#[derive(Clone, Copy, Debug)]
pub struct WallRepulsion {
    strength: f64,
    range: f64,
}

impl WallRepulsion {
    /// `strength` is the energy on contact.
    pub fn new(strength: f64, range: f64) -> Result<Self> {
        Ok(Self {
            strength: positive("the wall repulsion's strength", strength)?,
            range: positive("the wall repulsion's range", range)?,
        })
    }
}

impl Force for WallRepulsion {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        for (wall, inward) in
            scene.bounds.walls.into_iter().zip([1.0, -1.0]).filter_map(|(wall, inward)| Some((wall?, inward)))
        {
            for ((force, position), radius) in totals.forces.iter_mut().zip(scene.positions).zip(scene.radii) {
                force[2] += inward * self.strength * soft_repulsion(inward * (position[2] - wall) - radius, self.range);
            }
        }
        Ok(())
    }
}
