//! The hydrodynamic radius that a kernel has in unbounded fluid, with no grid.

use super::Shape;
use std::f64::consts::PI;

/// The radii of the spheres that translate and rotate like a blob.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Radii {
    pub force: f64,
    pub torque: f64,
}

/// The radii, in cells, of an exponential of a semicircle that is `width` cells wide.
pub(crate) fn of_semicircle(width: u32, beta: f64) -> Radii {
    let shape = Shape::semicircle(beta, 0.5 * f64::from(width));
    of_profile(shape.half_width, |x| shape.value(x))
}

/// The torque's radius alone, which is far cheaper.
#[cfg(feature = "cli")]
pub(crate) fn torque_of_semicircle(width: u32, beta: f64) -> f64 {
    // The square of the kernel is the kernel of twice the beta, apart from its height.
    let peak = |beta| Shape::semicircle(beta, 0.5 * f64::from(width)).peak;
    (0.75 / PI).cbrt() * peak(2.0 * beta) / peak(beta).powi(2)
}

/// The radii of the blob `phi(x) phi(y) phi(z)`, for an even `phi` of unit integral.
///
/// `1/force = 4 pi integral g(t)^3 dt`, where `g(t)` is the autocorrelation of `phi` at the
/// origin after diffusing for a time `t`.
pub(crate) fn of_profile(half_width: f64, phi: impl Fn(f64) -> f64) -> Radii {
    const SAMPLES: usize = 1200;
    const LOG_STEP: f64 = 0.5;
    let step = 2.0 * half_width / SAMPLES as f64;
    let samples: Vec<f64> = (0..SAMPLES).map(|i| phi((i as f64 + 0.5) * step - half_width)).collect();
    let correlation: Vec<f64> =
        (0..SAMPLES).map(|lag| step * samples.iter().zip(&samples[lag..]).map(|(a, b)| a * b).sum::<f64>()).collect();
    let diffused = |time: f64| {
        if time < step * step {
            return correlation[0];
        }
        let spread = |(lag, value): (usize, &f64)| value * (-(lag as f64 * step).powi(2) / (4.0 * time)).exp();
        let one_side: f64 = correlation.iter().enumerate().map(spread).sum();
        (2.0 * one_side - correlation[0]) * step / (4.0 * PI * time).sqrt()
    };
    let times = (-50..80).map(|i| half_width * half_width * (LOG_STEP * f64::from(i)).exp());
    let integral: f64 = times.map(|time| diffused(time).powi(3) * time * LOG_STEP).sum();
    Radii { force: 1.0 / (4.0 * PI * integral), torque: (0.75 / PI).cbrt() / correlation[0] }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Kernel;

    #[test]
    fn every_kernel_has_radius_one() {
        for kernel in [Kernel::Es4, Kernel::Es5, Kernel::Es6, Kernel::Gaussian] {
            for blob in [false, true].into_iter().filter_map(|torques| kernel.blob(torques, 1e-10).ok()) {
                let radii = |shape: Shape| of_profile(shape.half_width, |x| shape.value(x));
                assert!((radii(blob.force).force - 1.0).abs() < 1e-5, "{kernel}");
                assert!(blob.torque.is_none_or(|shape| (radii(shape).torque - 1.0).abs() < 1e-5), "{kernel}");
            }
        }
    }
}
