//! Springs from particles to points in space. In a periodic box they take the nearest image.

use super::{Force, Law, Scene, Signal, Totals, finite, not_negative};
use crate::dynamics::quaternion::rotate;
use crate::vector::{Vector, add, add_scaled, cross, norm, scaled};
use crate::{Error, Result};

fn check_points(members: &[usize], points: &[Vector], quantity: &'static str, name: &'static str) -> Result<()> {
    if members.len() != points.len() {
        return Err(Error::LengthMismatch { quantity, expected: members.len(), found: points.len() });
    }
    points.iter().try_for_each(|&point| finite(name, point).map(drop))
}

fn position(scene: &Scene, member: usize, name: &'static str) -> Result<Vector> {
    let count = scene.positions.len();
    let missing = || Error::invalid(name, member, format!("below {count}, because they are numbered from 0"));
    scene.positions.get(member).copied().ok_or_else(missing)
}

/// Harmonic traps, as of optical tweezers: the energy `stiffness (x - centre)^2 / 2` along each axis.
/// They hold a rigid body by its tracking point.
#[derive(Clone, Debug)]
#[must_use]
pub struct Traps {
    members: Vec<usize>,
    centres: Vec<Vector>,
    stiffness: Vector,
    velocity: Vector,
    displacement: Signal,
}

impl Traps {
    /// One trap for each of `members`. A stiffness of 0 leaves that axis free.
    pub fn new(members: Vec<usize>, centres: Vec<[f64; 3]>, stiffness: [f64; 3]) -> Result<Self> {
        check_points(&members, &centres, "trap centres", "a trap's centre")?;
        for along_axis in stiffness {
            not_negative("the traps' stiffness", along_axis)?;
        }
        Ok(Self { members, centres, stiffness, velocity: [0.0; 3], displacement: Signal::default() })
    }

    /// The traps move from their centres at this velocity.
    pub fn moving(self, velocity: [f64; 3]) -> Result<Self> {
        Ok(Self { velocity: finite("the traps' velocity", velocity)?, ..self })
    }

    /// The traps are also displaced by this signal, so that they oscillate or circle.
    pub fn displaced(self, displacement: Signal) -> Self {
        Self { displacement, ..self }
    }
}

impl Force for Traps {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        let shift = add_scaled(self.displacement.at(scene.time), scene.time, self.velocity);
        for (&member, &centre) in self.members.iter().zip(&self.centres) {
            let to_centre = scene.bounds.separation(position(scene, member, "a trap's particle")?, add(centre, shift));
            let force = [0, 1, 2].map(|axis| self.stiffness[axis] * to_centre[axis]);
            totals.forces[member] = add(totals.forces[member], force);
        }
        Ok(())
    }

    fn law(&self, time: f64) -> Option<Law<'_>> {
        let shift = add_scaled(self.displacement.at(time), time, self.velocity);
        Some(Law::Traps { members: &self.members, centres: &self.centres, stiffness: self.stiffness, shift })
    }
}

/// Springs to fixed anchors, of energy `stiffness (r - length)^2 / 2`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Tethers {
    members: Vec<usize>,
    anchors: Vec<Vector>,
    stiffness: f64,
    length: f64,
    attachment: Vector,
}

impl Tethers {
    /// One tether for each of `members`, attached at its centre or tracking point.
    pub fn new(members: Vec<usize>, anchors: Vec<[f64; 3]>, stiffness: f64, length: f64) -> Result<Self> {
        check_points(&members, &anchors, "anchors", "a tether's anchor")?;
        let stiffness = not_negative("the tethers' stiffness", stiffness)?;
        let length = not_negative("the tethers' length", length)?;
        Ok(Self { members, anchors, stiffness, length, attachment: [0.0; 3] })
    }

    /// Attaches them at this point of each member's own frame, so that they exert torques.
    pub fn attached_at(self, point: [f64; 3]) -> Result<Self> {
        Ok(Self { attachment: finite("the tethers' point of attachment", point)?, ..self })
    }
}

impl Force for Tethers {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        for (&member, &anchor) in self.members.iter().zip(&self.anchors) {
            let centre = position(scene, member, "a tether's particle")?;
            let arm = rotate(scene.orientations[member], self.attachment);
            let to_anchor = scene.bounds.separation(add(centre, arm), anchor);
            let distance = norm(to_anchor);
            if distance == 0.0 && self.length > 0.0 {
                let member = scene.number(member);
                return Err(Error::refused(
                    "a tether's anchor",
                    format!("particle {member} lies on its anchor, so its tether has no direction; move them apart"),
                ));
            }
            let slack = if self.length > 0.0 { self.length / distance } else { 0.0 };
            let force = scaled(self.stiffness * (1.0 - slack), to_anchor);
            totals.forces[member] = add(totals.forces[member], force);
            totals.torques[member] = add(totals.torques[member], cross(arm, force));
        }
        Ok(())
    }

    fn law(&self, _: f64) -> Option<Law<'_>> {
        let Self { members, anchors, stiffness, length, attachment } = self;
        Some(Law::Tethers { members, anchors, stiffness: *stiffness, length: *length, attachment: *attachment })
    }
}
