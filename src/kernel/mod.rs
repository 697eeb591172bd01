//! The blobs that stand for particles. A blob depends on its radius alone, never on the grid.

pub(crate) mod radius;
mod shape;
mod spectrum;

pub(crate) use shape::Shape;
pub(crate) use spectrum::{GAUSSIAN_REACH, Spectrum};

use crate::{Error, Result};
use std::f64::consts::PI;

/// The shape of a blob. A wider kernel costs more and depends less on where the grid lies.
///
/// The bounds are on any entry of the mobility against its grid-free value, in units of
/// `1/(6 pi eta a)`, `1/(6 pi eta a^2)` or `1/(8 pi eta a^3)`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Kernel {
    /// Exponential of a semicircle, four cells wide: 1e-2. Forces only.
    Es4,
    /// Five cells wide: 1e-3, or 2e-2 with torques.
    Es5,
    /// Six cells wide: 3e-4, or 5e-3 with torques.
    Es6,
    /// The force-coupling method's Gaussians, resolved to any tolerance down to 1e-12.
    Gaussian,
    /// An exponential of a semicircle of the caller's choice, with no error bound.
    Custom(CustomKernel),
    /// [`Es6`](Self::Es6) with its edges faded out, and the same bounds. The mobility then has no steps,
    /// so it can be differenced.
    Es6Smooth,
}

/// `exp(beta (sqrt(1 - t^2) - 1))` over `width` cells, scaled to the particle's radius.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CustomKernel {
    pub(crate) width: u32,
    pub(crate) beta: f64,
    pub(crate) torque_beta: f64,
}

impl CustomKernel {
    /// A kernel of 4 to 12 cells, with `beta` from 0.75 to 4 times the width.
    pub fn new(width: u32, beta: f64) -> Result<Self> {
        if !(4..=12).contains(&width) {
            return Err(Error::invalid("the kernel width", width, "from 4 to 12 cells"));
        }
        Self::check_beta("beta", width, beta)?;
        Ok(Self { width, beta, torque_beta: beta })
    }

    /// Gives torques a `beta` of their own.
    pub fn torque_beta(self, beta: f64) -> Result<Self> {
        Self::check_beta("the beta for torques", self.width, beta)?;
        Ok(Self { torque_beta: beta, ..self })
    }

    fn check_beta(name: &'static str, width: u32, beta: f64) -> Result<()> {
        let (low, high) = (0.75 * f64::from(width), 4.0 * f64::from(width));
        if (low..=high).contains(&beta) {
            return Ok(());
        }
        Err(Error::invalid(name, beta, format!("from {low} to {high} at width {width}")))
    }
}

/// The deviations of the Gaussians that have a sphere's drag and its rotational drag, in radii.
pub(crate) fn gaussian_deviations() -> [f64; 2] {
    [1.0 / PI.sqrt(), 1.0 / (6.0 * PI.sqrt()).cbrt()]
}

/// A kernel made concrete for particles of radius 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Blob {
    pub force: Shape,
    pub torque: Option<Shape>,
    /// The coarsest grid spacing that resolves it.
    pub spacing: f64,
}

impl Blob {
    /// How far from the centre either kernel is non-zero.
    pub fn reach(&self) -> f64 {
        self.torque.map_or(0.0, |torque| torque.half_width).max(self.force.half_width)
    }

    /// `force` and `torque` are each a beta and the radius in cells that it gives.
    fn semicircle(width: u32, force: [f64; 2], torque: Option<[f64; 2]>) -> Self {
        let shape = |[beta, radius]: [f64; 2]| Shape::semicircle(beta, f64::from(width) / (2.0 * radius));
        Self { force: shape(force), torque: torque.map(shape), spacing: 1.0 / force[1] }
    }

    fn faded(self) -> Self {
        Self { force: self.force.faded(), torque: self.torque.map(Shape::faded), ..self }
    }

    /// Both errors fall as Gaussians: aliasing with the spacing, truncation with the cut-off.
    /// The prefactors are fitted, with a margin, to the tolerance sweep of `validate`.
    fn gaussian(torques: bool, tolerance: f64) -> Self {
        let tolerance = tolerance.min(0.05);
        let [force, torque] = gaussian_deviations();
        let half_width = force * (2.0 * (4.0 / tolerance).ln()).sqrt();
        let (narrowest, prefactor) = if torques { (torque, 60.0) } else { (force, 4.0) };
        Self {
            force: Shape::gaussian(force, half_width),
            torque: torques.then(|| Shape::gaussian(torque, half_width)),
            spacing: PI * narrowest / (prefactor / tolerance).ln().sqrt(),
        }
    }
}

impl Kernel {
    /// The names that [`str::parse`] accepts.
    pub const NAMES: &[&str] = &["es4", "es5", "es6", "es6-smooth", "gaussian"];

    /// The error bound of a preset, if it has one for these loads.
    pub(crate) fn error_bound(self, torques: bool) -> Option<f64> {
        match (self, torques) {
            (Self::Es4, false) => Some(1e-2),
            (Self::Es5, false) => Some(1e-3),
            (Self::Es6 | Self::Es6Smooth, false) => Some(3e-4),
            (Self::Es5, true) => Some(2e-2),
            (Self::Es6 | Self::Es6Smooth, true) => Some(5e-3),
            _ => None,
        }
    }

    /// Only the Gaussian reads `tolerance`. The betas are those of Hashemi et al. (2023).
    pub(crate) fn blob(self, torques: bool, tolerance: f64) -> Result<Blob> {
        Ok(match (self, torques) {
            (Self::Es4, true) => return Err(Error::KernelWithoutTorques),
            (Self::Es4, false) => Blob::semicircle(4, [7.14, 1.20433], None),
            (Self::Es5, false) => Blob::semicircle(5, [9.43, 1.34298], None),
            (Self::Es6, false) => Blob::semicircle(6, [10.284, 1.55297], None),
            (Self::Es5, true) => Blob::semicircle(5, [6.5275, 1.55904], Some([11.16, 1.56029])),
            (Self::Es6, true) => Blob::semicircle(6, [7.9602, 1.72926], Some([13.296, 1.73085])),
            (Self::Es6Smooth, _) => Self::Es6.blob(torques, tolerance)?.faded(),
            (Self::Gaussian, _) => Blob::gaussian(torques, tolerance),
            (Self::Custom(CustomKernel { width, beta, torque_beta }), _) => {
                let radii = |beta| radius::of_semicircle(width, beta);
                Blob::semicircle(
                    width,
                    [beta, radii(beta).force],
                    torques.then(|| [torque_beta, radii(torque_beta).torque]),
                )
            }
        })
    }
}

impl std::fmt::Display for Kernel {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Es4 => f.pad("es4"),
            Self::Es5 => f.pad("es5"),
            Self::Es6 => f.pad("es6"),
            Self::Es6Smooth => f.pad("es6-smooth"),
            Self::Gaussian => f.pad("gaussian"),
            Self::Custom(custom) => write!(f, "es of width {}, beta {}", custom.width, custom.beta),
        }
    }
}

impl std::str::FromStr for Kernel {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        [Self::Es4, Self::Es5, Self::Es6, Self::Es6Smooth, Self::Gaussian]
            .into_iter()
            .find(|kernel| kernel.to_string() == name)
            .ok_or_else(|| Error::invalid("the kernel", name, format!("one of {}", Self::NAMES.join(", "))))
    }
}
