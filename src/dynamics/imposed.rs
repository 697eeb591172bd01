//! Flows that exist without the particles.

use crate::resident::Parabola;
use crate::spheres::Ambient;
use crate::vector::{Vector, add};
use crate::{Bounds, Error, Mobility, Result, Velocities};

/// A flow that exists without the particles. It carries and spins them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ImposedFlow {
    /// Along x at this shear rate, with the fluid at rest on the lower wall, or without one at z = 0.
    Shear(f64),
    /// A parabola between the walls of a slit, with this speed in the middle.
    Poiseuille(f64),
    /// This gradient times the position, with a row for each component of the velocity. It serves one
    /// [`Driving`](super::Driving) solve, in fluid without walls.
    Linear([[f64; 3]; 3]),
}

impl ImposedFlow {
    pub(super) fn check(self, bounds: &Bounds) -> Result<Self> {
        self.check_finite()?;
        let problem = match self {
            Self::Linear(_) => "a general linear flow would deform the box over time; use a shear, or one solve",
            Self::Shear(_) if bounds.periods[2].is_some() => {
                "a shear flow cannot be periodic in z; use another `geometry`"
            }
            Self::Poiseuille(_) if bounds.walls[1].is_none() => "Poiseuille flow needs a slit; use that `geometry`",
            _ => return Ok(self),
        };
        Err(Error::refused("the imposed flow", problem))
    }

    /// For an instant the box keeps its shape, so more flows are possible.
    pub(super) fn check_for_one_solve(self, mobility: &mut (impl Mobility + ?Sized)) -> Result<Self> {
        self.check_finite()?;
        let problem = match self {
            Self::Shear(_) if mobility.as_spheres().is_some() => return Ok(self),
            Self::Linear(_) if mobility.bounds().walls[0].is_some() => {
                "a general linear flow does not rest on a wall; use a shear, or another `geometry`"
            }
            Self::Linear(gradient) if is_incompressible(gradient) => return Ok(self),
            Self::Linear(_) => "the fluid is incompressible; give a gradient whose trace is zero",
            _ => return self.check(&mobility.bounds()),
        };
        Err(Error::refused("the imposed flow", problem))
    }

    fn check_finite(self) -> Result<()> {
        let is_finite = match self {
            Self::Shear(size) | Self::Poiseuille(size) => size.is_finite(),
            Self::Linear(gradient) => gradient.as_flattened().iter().all(|slope| slope.is_finite()),
        };
        if is_finite { Ok(()) } else { Err(Error::invalid("the imposed flow", self, "finite")) }
    }

    pub(super) fn ambient(self, bounds: &Bounds) -> Ambient {
        if let Self::Linear(gradient) = self {
            return Ambient { gradient, ..Ambient::default() };
        }
        let Parabola { origin, slope, curvature } = self.parabola(bounds);
        Ambient { origin, gradient: [[0.0, 0.0, slope], [0.0; 3], [0.0; 3]], curvature }
    }

    /// The velocity and half the vorticity.
    pub(super) fn at(self, position: Vector, bounds: &Bounds) -> [Vector; 2] {
        let ([low, high], z) = (bounds.walls.map(Option::unwrap_or_default), position[2]);
        let (speed, slope) = match self {
            Self::Linear(_) => return [self.ambient(bounds).velocity(position), self.ambient(bounds).spin(z)],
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
        let slope = 2.0 * self.at([0.0, 0.0, low], bounds)[1][1];
        let curvature = if matches!(self, Self::Poiseuille(_)) { -slope / (high - low) } else { 0.0 };
        Parabola { origin: low, slope, curvature }
    }

    /// Adds itself to the velocities of `blobs`.
    pub(super) fn carry(self, blobs: &[Vector], bounds: &Bounds, velocities: &mut Velocities) {
        for (part, velocities) in [&mut velocities.linear, &mut velocities.angular].into_iter().enumerate() {
            for (velocity, blob) in velocities.iter_mut().zip(blobs) {
                *velocity = add(*velocity, self.at(*blob, bounds)[part]);
            }
        }
    }
}

fn is_incompressible(gradient: [Vector; 3]) -> bool {
    let stretches = [0, 1, 2].map(|axis| gradient[axis][axis]);
    stretches.iter().sum::<f64>().abs() <= 1e-6 * stretches.iter().map(|stretch| stretch.abs()).sum::<f64>()
}
