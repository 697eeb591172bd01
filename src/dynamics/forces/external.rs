//! Forces on each particle by itself.

use super::{Force, Law, Scene, Totals, finite, soft_repulsion};
use crate::dynamics::quaternion::rotate;
use crate::error::positive;
use crate::vector::{Vector, add_scaled};
use crate::{Loads, Result};

/// A vector that may oscillate or rotate: `mean + cosine cos(w t) + sine sin(w t)`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(all(feature = "mpi", feature = "cli"), derive(serde::Deserialize, serde::Serialize))]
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

    pub(crate) fn is_zero(&self) -> bool {
        [self.mean, self.cosine, self.sine] == [[0.0; 3]; 3]
    }

    pub(crate) fn check(&self, name: &'static str) -> Result<()> {
        [self.mean, self.cosine, self.sine, [self.frequency; 3]]
            .into_iter()
            .try_for_each(|part| finite(name, part).map(drop))
    }

    pub(crate) fn plus(self, constant: Vector) -> Self {
        Self { mean: add_scaled(self.mean, 1.0, constant), ..self }
    }
}

impl From<[f64; 3]> for Signal {
    fn from(mean: [f64; 3]) -> Self {
        Self { mean, ..Self::default() }
    }
}

/// The same force or torque on every particle, such as gravity or a rotating field's drive.
/// On a rigid body the force acts at the [centre of mass](crate::dynamics::Shape::centre_of_mass).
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
        let force = self.force.at(scene.time);
        let torque = self.torque.at(scene.time);
        for member in 0..scene.positions.len() {
            totals.load(scene, member, force, torque);
        }
        Ok(())
    }

    fn law(&self, time: f64) -> Option<Law<'_>> {
        Some(Law::Uniform { force: self.force.at(time), torque: self.torque.at(time) })
    }
}

/// A force and a torque for each species.
#[derive(Clone, Debug)]
pub(crate) struct BySpecies(pub Vec<[Signal; 2]>);

impl Force for BySpecies {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        let loads: Vec<_> = self.0.iter().map(|signals| signals.map(|signal| signal.at(scene.time))).collect();
        for (member, &species) in scene.species.iter().enumerate() {
            let [force, torque] = loads[species];
            totals.load(scene, member, force, torque);
        }
        Ok(())
    }

    fn law(&self, time: f64) -> Option<Law<'_>> {
        let within = |(species, [force, torque]): (usize, &[Signal; 2])| {
            Law::Within(species, Box::new(Law::Uniform { force: force.at(time), torque: torque.at(time) }))
        };
        Some(Law::Sum(self.0.iter().enumerate().map(within).collect()))
    }
}

/// Constant loads that differ from member to member. Forces act at the centres of mass.
#[derive(Clone, Debug)]
pub struct Individual {
    forces: Option<Vec<Vector>>,
    torques: Option<Vec<Vector>>,
}

impl Individual {
    /// Each list that is given has a vector for each member.
    pub fn new(forces: Option<Vec<[f64; 3]>>, torques: Option<Vec<[f64; 3]>>) -> Self {
        Self { forces, torques }
    }
}

impl Force for Individual {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        let loads = Loads { forces: self.forces.as_deref(), torques: self.torques.as_deref(), stresslets: None };
        if loads.check(scene.positions.len(), true)? == [0.0; 2] {
            return Ok(());
        }
        for member in 0..scene.positions.len() {
            let [force, torque] = loads.on(member);
            totals.load(scene, member, force, torque);
        }
        Ok(())
    }

    fn law(&self, _: f64) -> Option<Law<'_>> {
        Some(Law::Individual(Loads {
            forces: self.forces.as_deref(),
            torques: self.torques.as_deref(),
            stresslets: None,
        }))
    }
}

/// A force and a torque that turn with each member. They push on the fluid from outside; a swimmer,
/// which does not, has a [propulsion](crate::dynamics::Species::propulsion).
#[derive(Clone, Copy, Debug)]
pub struct Thrust {
    force: Vector,
    torque: Vector,
}

impl Thrust {
    /// Both are in the member's own frame. The force acts at the centre of mass.
    pub fn new(force: [f64; 3], torque: [f64; 3]) -> Result<Self> {
        Ok(Self { force: finite("the thrust's force", force)?, torque: finite("the thrust's torque", torque)? })
    }
}

impl Force for Thrust {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        for (member, &orientation) in scene.orientations.iter().enumerate() {
            totals.load(scene, member, rotate(orientation, self.force), rotate(orientation, self.torque));
        }
        Ok(())
    }

    fn law(&self, _: f64) -> Option<Law<'_>> {
        Some(Law::Thrust { force: self.force, torque: self.torque })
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
        if scene.bounds.walls == [None; 2] && scene.time == 0.0 {
            crate::warning::warn("the wall repulsion does nothing, because there is no wall; check `geometry`");
        }
        for (wall, inward) in scene.bounds.walls.into_iter().zip([1.0, -1.0]) {
            let Some(wall) = wall else { continue };
            for ((force, position), radius) in totals.forces.iter_mut().zip(scene.positions).zip(scene.radii) {
                let gap = inward * (position[2] - wall) - radius;
                force[2] += inward * self.strength * soft_repulsion(gap, self.range);
            }
        }
        Ok(())
    }

    fn law(&self, _: f64) -> Option<Law<'_>> {
        Some(Law::Walls { strength: self.strength, range: self.range })
    }
}
