//! How a disc of some size and friction answers the flow.

use crate::{Error, Result};

/// Slower discs take so long that no step can meet the tolerance on the time.
pub(super) const MAX_FRICTION_RATIO: f64 = 1e6;

#[derive(Clone, Copy, Debug)]
pub struct Kind {
    pub(super) radius: f64,
    /// Its speed over that of the flow that it feels.
    pub(super) alpha: f64,
    /// Its dipole over that flow and the square of its radius.
    pub(super) beta: f64,
}

impl Kind {
    pub(super) fn new(gap: f64, diameter: f64, friction_ratio: f64) -> Result<Self> {
        if !(friction_ratio > 0.0 && friction_ratio <= MAX_FRICTION_RATIO) {
            let requirement = format!("positive and at most {MAX_FRICTION_RATIO:e}");
            return Err(Error::invalid("the friction ratio", friction_ratio, requirement));
        }
        if !(0.01..=100.0).contains(&(gap / diameter)) {
            return Err(Error::invalid("a disc's diameter", diameter, "from 0.01 to 100 gaps"));
        }
        let screening = 2_f64.sqrt() * diameter / gap;
        let bessel = puruspe::Kn(1, screening) / puruspe::Kn(0, screening);
        let alpha = (2.0 * screening + 4.0 * bessel) / ((1.0 + friction_ratio) * screening + 4.0 * bessel);
        Ok(Self { radius: 0.5 * diameter, alpha, beta: (1.0 - alpha) * (1.0 + 2.0 * bessel / screening) })
    }
}

/// Whether the discs of a [`Channel`](super::Channel) are [`Alike`] or [`Unequal`].
pub trait Kinds: Sync {
    /// One for each disc, or none if they are alike.
    #[doc(hidden)]
    fn each(&self) -> &[Kind];
}

/// Any number of discs of diameter 1.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Alike;

/// Discs that each have a diameter and a friction ratio of their own.
#[derive(Clone, Debug)]
pub struct Unequal(pub(super) Vec<Kind>);

impl Kinds for Alike {
    fn each(&self) -> &[Kind] {
        &[]
    }
}

impl Kinds for Unequal {
    fn each(&self) -> &[Kind] {
        &self.0
    }
}
