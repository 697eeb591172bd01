//! Finding the spheres that are close to each other or to a wall.

use super::two_body::Partner;
use crate::engine::Sites;
use crate::neighbours::{Neighbours, Reach};
use crate::vector::{Vector, norm, scaled};
use crate::{Bounds, Error, Result, memory};

/// A sphere may reach this many of its radii into another, and half as far into a wall.
const DEEPEST_OVERLAP: f64 = 0.5;
/// Its geometry, its resistance, and its rows in the iteration.
const BYTES_FOR_A_CONTACT: f64 = 600.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Other {
    Sphere(u32),
    /// The lower (0) or the upper (1).
    Wall(u32),
}

impl Other {
    /// A number that no other has.
    pub fn number(self) -> u32 {
        match self {
            Self::Sphere(sphere) => sphere,
            Self::Wall(side) => u32::MAX - 1 + side,
        }
    }
}

/// Two bodies within the range of a contact. The first is a sphere, and no larger than the other.
#[derive(Clone, Copy, Debug)]
pub(super) struct Touch {
    pub sphere: u32,
    pub other: Other,
    /// From the other's centre, or from the wall.
    pub separation: Vector,
    /// The first sphere's.
    pub radius: f64,
    pub partner: Partner,
    /// In that radius.
    pub gap: f64,
}

impl Touch {
    pub fn key(&self) -> [u32; 2] {
        [self.sphere, self.other.number()]
    }

    fn check(&self) -> Result<()> {
        let (other, deepest) = match self.other {
            Other::Sphere(other) => (Some(other as usize), DEEPEST_OVERLAP),
            Other::Wall(_) => (None, 0.5 * DEEPEST_OVERLAP),
        };
        if self.gap >= -deepest {
            return Ok(());
        }
        Err(Error::DeepOverlap { particle: self.sphere as usize, other, depth: -self.gap })
    }
}

/// All touches of finite `sites`, by rising key. `unit` is the radius of those without one.
pub(super) fn find(sites: Sites, unit: f64, bounds: Bounds) -> Result<Vec<Touch>> {
    let radius = |sphere: u32| sites.radii.get(sphere as usize).copied().unwrap_or(unit);
    let mut touches = Vec::new();
    for (sphere, position) in (0..).zip(sites.positions) {
        for (side, inwards) in [(0, 1.0), (1, -1.0)] {
            let Some(wall) = bounds.walls[side as usize] else { continue };
            let (radius, height) = (radius(sphere), position[2] - wall);
            let (separation, gap) = ([0.0, 0.0, height], inwards * height / radius - 1.0);
            keep(
                &mut touches,
                Touch { sphere, other: Other::Wall(side), separation, radius, partner: Partner::Wall, gap },
            )?;
        }
    }
    let reach = 4.0 * sites.radii.iter().copied().fold(unit, f64::max);
    let mut neighbours = Neighbours::default();
    neighbours.fill(sites.positions, bounds.periods, Reach { horizontal: reach, vertical: reach });
    let mut nearby = Vec::new();
    for (slot, member) in neighbours.members.iter().enumerate() {
        neighbours.for_each_pair(slot, |other, towards| nearby.push((neighbours.members[other].particle, towards)));
        for (found, towards) in nearby.drain(..) {
            let (sphere, other, separation) = if (radius(found), found) < (radius(member.particle), member.particle) {
                (found, member.particle, towards)
            } else {
                (member.particle, found, scaled(-1.0, towards))
            };
            let (radius, ratio) = (radius(sphere), radius(other) / radius(sphere));
            let gap = norm(scaled(radius.recip(), separation)) - 1.0 - ratio;
            let (other, partner) = (Other::Sphere(other), Partner::Sphere(ratio));
            keep(&mut touches, Touch { sphere, other, separation, radius, partner, gap })?;
        }
    }
    touches.sort_by_key(Touch::key);
    Ok(touches)
}

fn keep(touches: &mut Vec<Touch>, touch: Touch) -> Result<()> {
    if touch.gap >= touch.partner.widest_gap() {
        return Ok(());
    }
    touch.check()?;
    if touches.len() >= 1 << 16 && touches.len().is_power_of_two() {
        let what = || format!("the lubrication of more than {} contacts", touches.len());
        memory::require(2.0 * BYTES_FOR_A_CONTACT * touches.len() as f64, None, what, "use fewer spheres")?;
    }
    touches.push(touch);
    Ok(())
}
