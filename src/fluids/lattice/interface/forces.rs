//! A bead's motion under the fluid, its weight, the magnetic field and the other beads.

use super::setup::{Drive, Setup};
use crate::fluids::lattice::body::{Body, FASTEST, LinkSums};
use crate::fluids::lattice::engine::Cause;
use crate::vector::{Vector, add, add_scaled, cross, dot, norm, scaled};
use std::f64::consts::PI;

/// In nodes: the gaps below which lubrication begins, and stops growing.
pub(super) const LUBRICATED_GAPS: [f64; 2] = [2.0 / 3.0, 1.0 / 150.0];
/// The factor on the overlap to the power 1.5, in Hertz's contact force.
pub(super) const CONTACT_STIFFNESS: f64 = 250.0;

fn joined(a: Vector, b: Vector) -> [f64; 6] {
    [a[0], a[1], a[2], b[0], b[1], b[2]]
}

fn halves(both: [f64; 6]) -> (Vector, Vector) {
    ([both[0], both[1], both[2]], [both[3], both[4], both[5]])
}

impl Setup {
    /// Which of its six ways to move a bead has.
    pub fn freedom(&self, drive: Drive) -> [bool; 6] {
        std::array::from_fn(|way| !self.is_fixed && (drive.is_released || way == 2))
    }

    /// The lubrication's resistance is this times the difference of the inverse gaps.
    pub fn lubrication(&self) -> f64 {
        1.5 * PI * self.viscosity() * self.radius.powi(2)
    }

    /// The bead with its new velocities, before it moves.
    pub fn respond(&self, beads: &[Body], index: usize, links: &LinkSums<6>, drive: Drive) -> Result<Body, Cause> {
        let bead = beads[index];
        let [mass, moment_of_inertia] = self.inertia();
        let inertia = joined([mass; 3], [moment_of_inertia; 3]);
        let old = joined(bead.velocity, bead.spin);
        let mut sums = *links;
        if self.is_paper {
            // The mean of two steps' loads damps the explicit update.
            let (now, before) = (links.load(old), joined(bead.force, bead.torque));
            sums = LinkSums::default();
            sums.push = std::array::from_fn(|way| 0.5 * (now[way] + before[way]));
        }
        self.add_loads(beads, index, drive, &mut sums)?;
        let new = sums.motion(inertia, std::array::from_fn(|way| inertia[way] * old[way]), self.freedom(drive));
        let (velocity, spin) = halves(new);
        let (force, torque) = halves(links.load(if self.is_paper { old } else { new }));
        if norm(velocity) + self.radius * norm(spin) < FASTEST {
            Ok(Body { velocity, spin, force, torque, ..bead })
        } else {
            Err(Cause::Unstable)
        }
    }

    fn add_loads(&self, beads: &[Body], index: usize, drive: Drive, sums: &mut LinkSums<6>) -> Result<(), Cause> {
        let own = beads[index].direction;
        let mut force = [0.0, 0.0, -drive.weight];
        let mut field = [drive.side_field, 0.0, self.field];
        for (other_index, other) in beads.iter().enumerate().filter(|&(other, _)| other != index) {
            let separation = self.separation(beads[index].centre, other.centre);
            let distance = norm(separation);
            let (away, strength) = (scaled(distance.recip(), separation), self.moment / distance.powi(3));
            let (own_along, other_along) = (dot(own, away), dot(other.direction, away));
            let radial = scaled(dot(own, other.direction) - 5.0 * own_along * other_along, away);
            let dipolar = add_scaled(add_scaled(radial, other_along, own), own_along, other.direction);
            force = add_scaled(force, 3.0 * strength / distance, dipolar);
            field = add_scaled(field, strength, add_scaled(scaled(3.0 * other_along, away), -1.0, other.direction));

            let gap = distance - 2.0 * self.radius;
            if gap < LUBRICATED_GAPS[0] {
                // It is implicit in the bead's own velocity, which keeps it stable at any gap.
                let resistance =
                    self.lubrication() * (gap.max(LUBRICATED_GAPS[1]).recip() - LUBRICATED_GAPS[0].recip());
                let contact = CONTACT_STIFFNESS * (-gap).max(0.0).powf(1.5);
                sums.add(joined(away, [0.0; 3]), resistance * dot(away, other.velocity) + contact, resistance);
            }
            if gap < -1.0 {
                return Err(Cause::Touched(index.min(other_index), index.max(other_index)));
            }
        }
        for (push, load) in sums.push.iter_mut().zip(joined(force, cross(own, field))) {
            *push += load;
        }
        Ok(())
    }

    /// Gives a bead the momentum of a node at `offset`, in the ways that it is free to move.
    pub fn absorb(&self, bead: &mut Body, offset: Vector, momentum: Vector, drive: Drive) {
        let ([mass, moment_of_inertia], is_free) = (self.inertia(), self.freedom(drive));
        let kick = joined(scaled(mass.recip(), momentum), scaled(moment_of_inertia.recip(), cross(offset, momentum)));
        let (velocity, spin) = halves(std::array::from_fn(|way| if is_free[way] { kick[way] } else { 0.0 }));
        (bead.velocity, bead.spin) = (add(bead.velocity, velocity), add(bead.spin, spin));
    }
}

pub(super) fn move_and_turn(bead: &mut Body) {
    bead.centre = add(bead.centre, bead.velocity);
    let turned = add(bead.direction, cross(bead.spin, bead.direction));
    bead.direction = scaled(norm(turned).recip(), turned);
}
