//! Flows that exist without the particles.

use crate::resident::Parabola;
use crate::vector::{Vector, add};
use crate::{Bounds, Error, Result, Velocities};

/// A flow along x that exists without the particles. It carries and spins them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ImposedFlow {
    /// This shear rate, with the fluid at rest on the lower wall, or without one at z = 0.
    Shear(f64),
    /// A parabola between the walls of a slit, with this speed in the middle.
    Poiseuille(f64),
}

impl ImposedFlow {
    pub(super) fn check(self, bounds: &Bounds) -> Result<Self> {
        let (Self::Shear(size) | Self::Poiseuille(size)) = self;
        let problem = match self {
            _ if !size.is_finite() => return Err(Error::invalid("the imposed flow", self, "finite")),
            Self::Shear(_) if bounds.periods[2].is_some() => {
                "a shear flow cannot be periodic in z; use another `geometry`"
            }
            Self::Poiseuille(_) if bounds.walls[1].is_none() => "Poiseuille flow needs a slit; use that `geometry`",
            _ => return Ok(self),
        };
        Err(Error::refused("the imposed flow", problem))
    }

    /// The velocity and half the vorticity.
    pub(super) fn at(self, z: f64, bounds: &Bounds) -> [Vector; 2] {
        let [low, high] = bounds.walls.map(Option::unwrap_or_default);
        let (speed, slope) = match self {
            Self::Shear(rate) => (rate * (z - low), rate),
            Self::Poiseuille(peak) => {
                let scale = |shape: f64| 4.0 * peak * shape / (high - low).powi(2);
                (scale((z - low) * (high - z)), scale(low + high - 2.0 * z))
            }
        };
        [[speed, 0.0, 0.0], [0.0, 0.5 * slope, 0.0]]
    }

    pub(super) fn parabola(self, bounds: &Bounds) -> Parabola {
        let [low, high] = bounds.walls.map(Option::unwrap_or_default);
        let slope = 2.0 * self.at(low, bounds)[1][1];
        let curvature = if matches!(self, Self::Poiseuille(_)) { -slope / (high - low) } else { 0.0 };
        Parabola { origin: low, slope, curvature }
    }

    /// Adds itself to the velocities of `blobs`.
    pub(super) fn carry(self, blobs: &[Vector], bounds: &Bounds, velocities: &mut Velocities) {
        for (part, velocities) in [&mut velocities.linear, &mut velocities.angular].into_iter().enumerate() {
            for (velocity, blob) in velocities.iter_mut().zip(blobs) {
                *velocity = add(*velocity, self.at(blob[2], bounds)[part]);
            }
        }
    }
}
