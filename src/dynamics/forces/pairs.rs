//! Forces between pairs of particles. In a periodic box each pair counts its nearest image.

use super::search::{Pair, Search};
use super::{Force, Law, Scene, Signal, Totals, soft_repulsion};
use crate::dynamics::quaternion::rotate;
use crate::error::positive;
use crate::resident::{Cutoff, PairLaw};
use crate::vector::{Vector, add, add_scaled, cross, dot, scaled};
use crate::{Error, Result};

/// Where the forces are cut off.
const REPULSION_RANGES: f64 = 12.0;
const CAPILLARY_LENGTHS: f64 = 20.0;

/// The energy `strength exp(-gap / range)` between surfaces, up to a gap of twelve ranges.
/// Where they overlap, the force stays at its value on contact.
#[derive(Clone, Debug)]
pub struct PairRepulsion {
    strength: f64,
    range: f64,
    search: Search,
}

impl PairRepulsion {
    /// `strength` is the energy on contact.
    pub fn new(strength: f64, range: f64) -> Result<Self> {
        let strength = positive("the pair repulsion's strength", strength)?;
        let range = positive("the pair repulsion's range", range)?;
        Ok(Self { strength, range, search: Search::default() })
    }

    /// Acts only between these two species, which may be the same.
    #[must_use]
    pub fn between(mut self, first: usize, second: usize) -> Self {
        self.search.between = Some([first, second]);
        self
    }
}

impl Force for PairRepulsion {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        let Self { strength, range, .. } = *self;
        let cutoff = scene.longest_contact(self.search.between) + REPULSION_RANGES * range;
        self.search.add_pairs(cutoff, scene, totals, |pair: Pair| {
            pair.central(strength * soft_repulsion(pair.distance - pair.contact(scene), range))
        })
    }

    fn law(&self, _: f64) -> Option<Law<'_>> {
        let law = PairLaw::Repulsion { strength: self.strength, range: self.range };
        Some(Law::Pairs {
            between: self.search.between,
            cutoff: Cutoff::beyond_contact(REPULSION_RANGES * self.range),
            law,
        })
    }
}

/// The attraction of floating beads, with energy `-strength K0(r / length)`, up to twenty lengths.
#[derive(Clone, Debug)]
pub struct Capillary {
    strength: f64,
    length: f64,
    search: Search,
}

impl Capillary {
    /// `length` is the capillary length.
    pub fn new(strength: f64, length: f64) -> Result<Self> {
        Ok(Self {
            strength: positive("the capillary strength", strength)?,
            length: positive("the capillary length", length)?,
            search: Search::default(),
        })
    }

    /// Acts only between these two species, which may be the same.
    #[must_use]
    pub fn between(mut self, first: usize, second: usize) -> Self {
        self.search.between = Some([first, second]);
        self
    }
}

impl Force for Capillary {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        let Self { strength, length, .. } = *self;
        self.search.add_pairs(CAPILLARY_LENGTHS * length, scene, totals, |pair: Pair| {
            pair.central(-strength / length * puruspe::Kn(1, pair.distance / length))
        })
    }

    fn law(&self, _: f64) -> Option<Law<'_>> {
        let law = PairLaw::Capillary { strength: self.strength, length: self.length };
        Some(Law::Pairs { between: self.search.between, cutoff: Cutoff::fixed(CAPILLARY_LENGTHS * self.length), law })
    }
}

/// Magnetic dipoles in a uniform field. Every pair interacts, unless there is a cut-off.
#[derive(Clone, Debug)]
pub struct Dipoles {
    coupling: f64,
    field: Signal,
    susceptibility: f64,
    permanent: Vector,
    cutoff: f64,
    search: Search,
    moments: Vec<Vector>,
}

impl Dipoles {
    fn new(coupling: f64, field: Signal, susceptibility: f64, permanent: Vector) -> Result<Self> {
        if !(susceptibility + dot(permanent, permanent)).is_finite() {
            return Err(Error::invalid("the magnetic moment", (susceptibility, permanent), "finite"));
        }
        let coupling = positive("the magnetic coupling", coupling)?;
        Ok(Self {
            coupling,
            field,
            susceptibility,
            permanent,
            cutoff: f64::INFINITY,
            search: Search::within_bodies_too(),
            moments: Vec::new(),
        })
    }

    /// Moments that are `susceptibility` times the external field. They exert no torque, because
    /// they are not tied to the particles. `coupling` is `mu0 / (4 pi)` in your units.
    pub fn induced(coupling: f64, field: impl Into<Signal>, susceptibility: f64) -> Result<Self> {
        Self::new(coupling, field.into(), susceptibility, [0.0; 3])
    }

    /// Moments fixed in each particle's own frame. They need a mobility with torques.
    pub fn permanent(coupling: f64, field: impl Into<Signal>, moment: [f64; 3]) -> Result<Self> {
        Self::new(coupling, field.into(), 0.0, moment)
    }

    /// Ignores pairs further apart than this.
    pub fn cutoff(self, distance: f64) -> Result<Self> {
        Ok(Self { cutoff: positive("the dipoles' cut-off", distance)?, ..self })
    }
}

impl Force for Dipoles {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        let field = self.field.at(scene.time);
        let turns = self.permanent != [0.0; 3];
        self.moments.clear();
        for &orientation in scene.orientations {
            self.moments.push(add_scaled(rotate(orientation, self.permanent), self.susceptibility, field));
        }
        self.search.add_pairs(self.cutoff, scene, totals, |pair: Pair| {
            let [force, torque] = dipolar(self.coupling, self.moments[pair.own], self.moments[pair.other], pair);
            Some([force, if turns { torque } else { [0.0; 3] }])
        })?;
        if turns {
            for (torque, &moment) in totals.torques.iter_mut().zip(&self.moments) {
                *torque = add(*torque, cross(moment, field));
            }
        }
        Ok(())
    }

    fn law(&self, time: f64) -> Option<Law<'_>> {
        let Self { coupling, susceptibility, permanent, .. } = *self;
        let law = PairLaw::Dipoles { coupling, field: self.field.at(time), susceptibility, permanent };
        Some(Law::Pairs { between: None, cutoff: Cutoff::fixed(self.cutoff), law })
    }
}

/// The force and torque on the moment `own` in the field of `other`.
#[inline]
fn dipolar(coupling: f64, own: Vector, other: Vector, Pair { distance, direction, .. }: Pair) -> [Vector; 2] {
    let strength = coupling / distance.powi(3);
    let (own_along, other_along) = (dot(own, direction), dot(other, direction));
    let across = add_scaled(scaled(other_along, own), own_along, other);
    let force = add_scaled(across, dot(own, other) - 5.0 * own_along * other_along, direction);
    let field = add_scaled(scaled(3.0 * other_along, direction), -1.0, other);
    [scaled(3.0 * strength / distance, force), scaled(strength, cross(own, field))]
}
