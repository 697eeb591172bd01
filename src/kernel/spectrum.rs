//! A kernel's Fourier transform.

use super::Shape;
use std::f64::consts::FRAC_PI_2;

/// The midpoints in the angle whose sine is the distance over the half width. There an exponential
/// of a semicircle is smooth.
const SAMPLES: usize = 32;
/// A Gaussian counts as zero beyond this many deviations.
pub(crate) const GAUSSIAN_REACH: f64 = 6.5;

/// A Gaussian is taken whole here, however a grid cuts it off.
pub(crate) struct Spectrum {
    shape: Shape,
    /// Beyond this distance the kernel is zero or negligible.
    pub reach: f64,
    /// Distances, and the share of the kernel at both signs of each.
    samples: [[f64; 2]; SAMPLES],
}

impl Spectrum {
    pub fn new(shape: Shape) -> Self {
        let step = FRAC_PI_2 / SAMPLES as f64;
        let samples = std::array::from_fn(|index| {
            let (sine, cosine) = (step * (index as f64 + 0.5)).sin_cos();
            [shape.half_width * sine, 2.0 * step * shape.half_width * cosine * shape.value(shape.half_width * sine)]
        });
        let reach = if shape.is_gaussian { GAUSSIAN_REACH * deviation(&shape) } else { shape.half_width };
        Self { shape, reach, samples }
    }

    pub fn value(&self, distance: f64) -> f64 {
        if !self.shape.is_gaussian {
            return self.shape.value(distance);
        }
        self.shape.peak * (-0.5 * (distance / deviation(&self.shape)).powi(2)).exp()
    }

    /// It is 1 at a wavenumber of zero. Waves too short for the samples are negligible.
    pub fn at(&self, wavenumber: f64) -> f64 {
        if self.shape.is_gaussian {
            return (-0.5 * (wavenumber * deviation(&self.shape)).powi(2)).exp();
        }
        if wavenumber.abs() * self.shape.half_width > 2.0 * SAMPLES as f64 {
            return 0.0;
        }
        self.samples.iter().map(|[distance, share]| share * (wavenumber * distance).cos()).sum()
    }
}

fn deviation(gaussian: &Shape) -> f64 {
    gaussian.half_width / (2.0 * gaussian.decay).sqrt()
}
