//! The pair potentials of molecular simulation.

use super::search::{Pair, Search};
use super::spline::Spline;
use super::{Force, Scene, Totals};
use crate::error::positive;
use crate::resident::{self, Cutoff, PairLaw};
use crate::{Error, Result};

/// Where Lennard-Jones' energy is least, in units of sigma: the sixth root of 2.
const MINIMUM: f64 = 1.122_462_048_309_373;

#[derive(Clone, Debug)]
enum Law {
    /// Up to `reach` times sigma.
    LennardJones {
        epsilon: f64,
        sigma: Option<f64>,
        reach: f64,
    },
    Yukawa {
        strength: f64,
        length: f64,
    },
    Table(Spline),
}

/// An energy that depends on the distance `r` between two centres. Every periodic image within
/// the cut-off counts. Below, `d` is the sum of the two radii.
///
/// ```
/// use stokeslab::dynamics::forces::PairPotential;
///
/// // Species 0 and 1 attract each other, and repel their own kind.
/// let unlike = PairPotential::lennard_jones(2.0, None)?.between(0, 1);
/// let like = [0, 1].map(|species| PairPotential::wca(2.0, None).map(|wca| wca.between(species, species)));
/// # Ok::<(), stokeslab::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct PairPotential {
    law: Law,
    cutoff: Option<f64>,
    search: Search,
}

impl PairPotential {
    fn new(law: Law) -> Self {
        Self { law, cutoff: None, search: Search::with_all_images() }
    }

    /// `4 epsilon ((sigma / r)^12 - (sigma / r)^6)`, up to `2.5 sigma`. Without `sigma` it is `d`.
    pub fn lennard_jones(epsilon: f64, sigma: Option<f64>) -> Result<Self> {
        Self::lennard_jones_up_to(2.5, epsilon, sigma)
    }

    /// Weeks, Chandler and Andersen's repulsion: Lennard-Jones' energy up to its minimum.
    pub fn wca(epsilon: f64, sigma: Option<f64>) -> Result<Self> {
        Self::lennard_jones_up_to(MINIMUM, epsilon, sigma)
    }

    fn lennard_jones_up_to(reach: f64, epsilon: f64, sigma: Option<f64>) -> Result<Self> {
        let epsilon = positive("the potential's epsilon", epsilon)?;
        let sigma = sigma.map(|sigma| positive("the potential's sigma", sigma)).transpose()?;
        Ok(Self::new(Law::LennardJones { epsilon, sigma, reach }))
    }

    /// `strength (d / r) exp(-(r - d) / screening_length)`, up to a gap of twelve lengths.
    /// `strength` is the energy on contact, and attracts where it is negative.
    pub fn yukawa(strength: f64, screening_length: f64) -> Result<Self> {
        if !strength.is_finite() {
            return Err(Error::invalid("the Yukawa potential's strength", strength, "a finite number"));
        }
        Ok(Self::new(Law::Yukawa { strength, length: positive("the screening length", screening_length)? }))
    }

    /// A cubic spline through three or more `energies`, at rising `distances`. Beyond the last
    /// there is no force, and a pair closer than the first is an error.
    pub fn tabulated(distances: Vec<f64>, energies: Vec<f64>) -> Result<Self> {
        Ok(Self::new(Law::Table(Spline::new(distances, &energies)?)))
    }

    /// Sets the distance beyond which there is no force. WCA and a table can only be shortened.
    pub fn cutoff(self, distance: f64) -> Result<Self> {
        Ok(Self { cutoff: Some(positive("the pair potential's cut-off", distance)?), ..self })
    }

    /// Acts only between these two species, which may be the same.
    pub fn between(mut self, first: usize, second: usize) -> Self {
        self.search.between = Some([first, second]);
        self
    }
}

impl Law {
    fn cutoff(&self, given: Option<f64>) -> Cutoff {
        let own = match *self {
            Self::LennardJones { sigma: Some(sigma), reach, .. } => Cutoff::fixed(reach * sigma),
            Self::LennardJones { reach, .. } => Cutoff { contacts: reach, ..Cutoff::beyond_contact(0.0) },
            Self::Yukawa { length, .. } => Cutoff::beyond_contact(12.0 * length),
            Self::Table(ref spline) => Cutoff::fixed(spline.end()),
        };
        let ends_there = matches!(self, Self::Table(_) | Self::LennardJones { reach: MINIMUM, .. });
        given.map_or(own, |given| if ends_there { Cutoff { most: given, ..own } } else { Cutoff::fixed(given) })
    }

    /// Minus the slope of the energy.
    #[inline]
    fn force(&self, distance: f64, contact: f64) -> Option<f64> {
        match *self {
            Self::LennardJones { epsilon, sigma, .. } => {
                let sixth = (sigma.unwrap_or(contact) / distance).powi(6);
                Some(24.0 * epsilon * sixth * (2.0 * sixth - 1.0) / distance)
            }
            Self::Yukawa { strength, length } => {
                let energy = strength * contact / distance * ((contact - distance) / length).exp();
                Some(energy * (1.0 / distance + 1.0 / length))
            }
            Self::Table(ref spline) => spline.slope(distance).map(|slope| -slope),
        }
    }
}

impl Force for PairPotential {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        let Self { law, cutoff, search } = self;
        let cutoff = law.cutoff(*cutoff);
        let longest = cutoff.at(scene.longest_contact(search.between));
        search.add_pairs(longest, scene, totals, |pair: Pair| {
            let contact = pair.contact(scene);
            let is_within = pair.distance <= cutoff.at(contact);
            pair.central(if is_within { law.force(pair.distance, contact)? } else { 0.0 })
        })
    }

    fn law(&self, _: f64) -> Option<resident::Law<'_>> {
        let law = match self.law {
            Law::LennardJones { epsilon, sigma, .. } => PairLaw::LennardJones { epsilon, sigma },
            Law::Yukawa { strength, length } => PairLaw::Yukawa { strength, length },
            Law::Table(ref spline) => spline.law(),
        };
        Some(resident::Law::Pairs { between: self.search.between, cutoff: self.law.cutoff(self.cutoff), law })
    }
}
