//! From a tolerance to a kernel.

use crate::domain::OPEN_ANCHOR;
use crate::error::positive;
use crate::kernel::Blob;
use crate::{Domain, Error, Geometry, Kernel, Precision, Result};
use std::f64::consts::PI;

/// Both precisions reach this, so the back ends agree by default.
const DEFAULT_GAUSSIAN_TOLERANCE: f64 = 1e-5;

/// A kernel, and what it promises in one domain.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Accuracy {
    pub kernel: Kernel,
    pub blob: Blob,
    pub bound: Option<f64>,
}

impl Accuracy {
    pub fn choose(
        kernel: Option<Kernel>,
        tolerance: Option<f64>,
        torques: bool,
        precision: Precision,
        domain: &Domain,
        radius: f64,
    ) -> Result<Self> {
        let gain = gain(domain, radius);
        let bound_of = |kernel: Kernel| kernel.error_bound(torques).map(|bound| bound * gain);
        let kernel = match (kernel, tolerance) {
            (Some(kernel), _) => kernel,
            (None, None) => Kernel::Es6,
            (None, Some(tolerance)) => [Kernel::Es4, Kernel::Es5, Kernel::Es6]
                .into_iter()
                .find(|&kernel| bound_of(kernel).is_some_and(|bound| bound <= tolerance))
                .unwrap_or(Kernel::Gaussian),
        };
        let target = positive("the tolerance", tolerance.unwrap_or(DEFAULT_GAUSSIAN_TOLERANCE))?;
        let blob = kernel.blob(torques, target / gain)?;
        let bound = if kernel == Kernel::Gaussian { Some(target) } else { bound_of(kernel) };
        if let Some(tolerance) = tolerance {
            let unreachable =
                |best, limited_by, remedy| Err(Error::UnreachableTolerance { tolerance, best, limited_by, remedy });
            match bound {
                None => {
                    let sentence = "a custom kernel has no error bound; leave out `tolerance`, or use a preset kernel";
                    return Err(Error::refused("the tolerance", sentence));
                }
                Some(bound) if bound > tolerance => {
                    return unreachable(
                        bound,
                        format!("the {kernel} kernel"),
                        "leave out `kernel`, or make it gaussian",
                    );
                }
                _ if tolerance < precision.best_tolerance() => {
                    let remedy =
                        if precision == Precision::F32 { "use `Precision::F64`" } else { "ask for no more than that" };
                    return unreachable(precision.best_tolerance(), precision.to_string(), remedy);
                }
                _ => {}
            }
        }
        Ok(Self { kernel, blob, bound })
    }
}

/// How far a tall, narrow box magnifies errors: they are relative to the largest mobility,
/// which there is that of the mean flow and exceeds `1/(6 pi eta a)`.
pub(super) fn gain(domain: &Domain, radius: f64) -> f64 {
    let sheared_height = match domain.geometry() {
        Geometry::Wall => domain.height(),
        Geometry::Slit => domain.height() / 4.0,
        Geometry::Open => (domain.height() + 2.0 * OPEN_ANCHOR * radius) / 4.0,
        Geometry::Periodic => domain.height() / 12.0,
    };
    let [x, y] = domain.box_size();
    (6.0 * PI * (radius / x) * (sheared_height / y)).max(1.0)
}
