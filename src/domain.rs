//! Where the fluid is.

use crate::error::positive;
use crate::names::named_choices;
use crate::{Error, Result};
use std::ops::RangeInclusive;

/// What bounds the fluid in z. It is always periodic in x and y.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Geometry {
    /// No-slip walls below and above.
    Slit,
    /// A no-slip wall below, and unbounded fluid above.
    Wall,
    /// Unbounded fluid below and above.
    Open,
    /// Periodic in z too, with the mean force removed.
    Periodic,
}

named_choices!(Geometry, "the geometry", { "slit" => Slit, "wall" => Wall, "open" => Open, "periodic" => Periodic });

impl Geometry {
    /// Whether there is a wall below, and one above.
    pub(crate) fn walls(self) -> [bool; 2] {
        [matches!(self, Self::Slit | Self::Wall), self == Self::Slit]
    }

    /// Whether unbounded fluid lies below, and above.
    pub(crate) fn open_sides(self) -> [bool; 2] {
        [self == Self::Open, matches!(self, Self::Wall | Self::Open)]
    }
}

/// Under a net force, the mean flows are opposite this many radii outside an open layer's z range.
/// No kernel reaches so far, so the result does not depend on the kernel's padding.
pub(crate) const OPEN_ANCHOR: f64 = 6.0;

/// What fixes the horizontal flow averaged over x and y.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum MeanFlow {
    /// No mean pressure gradient. In an open layer the flows far above and far below are
    /// opposite, and a net horizontal force is an error.
    #[default]
    Standard,
    /// Slit only: a mean pressure gradient cancels the net flux, as in a closed cell.
    NoFlux,
    /// Open layer only: no mean flow at any height, so any forces are allowed.
    Drop,
    /// Open layer only: as `Standard`, without the check. A net horizontal force then moves
    /// the whole layer, such that the mean flows six radii outside the z range are opposite.
    AllowNetForce,
}

named_choices!(MeanFlow, "the mean flow", {
    "standard" => Standard, "no-flux" => NoFlux, "drop" => Drop, "allow-net-force" => AllowNetForce,
});

impl MeanFlow {
    pub(crate) fn check(self, geometry: Geometry) -> Result<()> {
        let required = match self {
            Self::Standard => geometry,
            Self::NoFlux => Geometry::Slit,
            Self::Drop | Self::AllowNetForce => Geometry::Open,
        };
        if geometry == required {
            return Ok(());
        }
        let cause = format!("`mean_flow` is {self}, which exists only where `geometry` is {required}, not {geometry}");
        Err(Error::refused("the mean flow", format!("{cause}; change one of the two")))
    }
}

/// A geometry with its periodic box and its z range.
///
/// The z range is where the walls are or, on an open side, how far centres may go.
///
/// ```
/// let domain = stokeslab::Domain::wall([128.0, 64.0], 0.0..=9.0)?;
/// assert_eq!(domain.to_string(), "wall, box 128 x 64, z from 0 to 9");
/// # Ok::<(), stokeslab::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Domain {
    geometry: Geometry,
    box_size: [f64; 2],
    z: [f64; 2],
}

impl Domain {
    /// A domain of any geometry. Sizes must be positive and finite.
    pub fn new(geometry: Geometry, box_size: [f64; 2], z: RangeInclusive<f64>) -> Result<Self> {
        positive("the box length in x", box_size[0])?;
        positive("the box length in y", box_size[1])?;
        let (low, high) = z.into_inner();
        // A monolayer in an open geometry needs no thickness.
        let ordered = if geometry == Geometry::Open { low <= high } else { low < high };
        if !(ordered && (high - low).is_finite()) {
            let requirement = if low == high && low.is_finite() {
                "two different heights"
            } else {
                "two finite numbers, the lower first"
            };
            return Err(Error::invalid("the z range", [low, high], requirement));
        }
        Ok(Self { geometry, box_size, z: [low, high] })
    }

    /// Fluid between walls at the two ends of `z`.
    pub fn slit(box_size: [f64; 2], z: RangeInclusive<f64>) -> Result<Self> {
        Self::new(Geometry::Slit, box_size, z)
    }

    /// Fluid above a wall at the start of `z`.
    pub fn wall(box_size: [f64; 2], z: RangeInclusive<f64>) -> Result<Self> {
        Self::new(Geometry::Wall, box_size, z)
    }

    /// Unbounded fluid, with particles inside `z`.
    pub fn open(box_size: [f64; 2], z: RangeInclusive<f64>) -> Result<Self> {
        Self::new(Geometry::Open, box_size, z)
    }

    /// Triply periodic fluid, whose period in z is the length of `z`.
    pub fn periodic(box_size: [f64; 2], z: RangeInclusive<f64>) -> Result<Self> {
        Self::new(Geometry::Periodic, box_size, z)
    }

    /// What bounds the fluid in z.
    pub fn geometry(&self) -> Geometry {
        self.geometry
    }

    /// The periods in x and y.
    pub fn box_size(&self) -> [f64; 2] {
        self.box_size
    }

    /// The two ends of the z range.
    pub fn z_range(&self) -> [f64; 2] {
        self.z
    }

    pub(crate) fn height(&self) -> f64 {
        self.z[1] - self.z[0]
    }
}

impl std::fmt::Display for Domain {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let ([x, y], [low, high]) = (self.box_size.map(Short), self.z.map(Short));
        write!(f, "{}, box {x} x {y}, z from {low} to {high}", self.geometry)
    }
}

/// Where a [`Mobility`](crate::Mobility) lets centres be, for forces and time steppers to respect.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bounds {
    /// The period along each axis that has one.
    pub periods: [Option<f64>; 3],
    /// The heights of the walls below and above, where there are any.
    pub walls: [Option<f64>; 2],
    /// The lowest and highest z of a centre, which may be infinite.
    pub z_range: [f64; 2],
}

impl Bounds {
    /// Fluid everywhere.
    pub const UNBOUNDED: Self =
        Self { periods: [None; 3], walls: [None; 2], z_range: [f64::NEG_INFINITY, f64::INFINITY] };

    /// Fluid everywhere above a wall.
    pub fn above_wall(z: f64) -> Self {
        Self { walls: [Some(z), None], z_range: [z, f64::INFINITY], ..Self::UNBOUNDED }
    }

    /// The shortest vector from `from` to any periodic image of `to`.
    #[inline]
    pub fn separation(&self, from: [f64; 3], to: [f64; 3]) -> [f64; 3] {
        let shortest = |plain: f64, period: f64| {
            if plain.abs() <= 0.5 * period { plain } else { plain - period * (plain / period).round() }
        };
        [0, 1, 2].map(|axis| {
            self.periods[axis].map_or(to[axis] - from[axis], |period| shortest(to[axis] - from[axis], period))
        })
    }
}

impl From<Domain> for Bounds {
    fn from(domain: Domain) -> Self {
        let is_periodic = domain.geometry == Geometry::Periodic;
        Self {
            periods: [Some(domain.box_size[0]), Some(domain.box_size[1]), is_periodic.then(|| domain.height())],
            walls: [0, 1].map(|side| domain.geometry.walls()[side].then_some(domain.z[side])),
            z_range: if is_periodic { Self::UNBOUNDED.z_range } else { domain.z },
        }
    }
}

/// A number printed for people: seven digits at most, with an exponent only where it helps.
pub(crate) struct Short(pub f64);

impl std::fmt::Display for Short {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let rounded: f64 = format!("{:.6e}", self.0).parse().unwrap_or(self.0);
        let plain = rounded == 0.0 || (1e-3..1e7).contains(&rounded.abs());
        f.pad(&if plain { format!("{rounded}") } else { format!("{rounded:e}") })
    }
}
