//! One-dimensional kernels of unit integral.

use std::f64::consts::PI;

/// The stretch of `t^2` in which a faded kernel falls to zero. That is 0.035 radii of `es6`, far more
/// than the step of a finite difference.
const FADE_WIDTH: f64 = 0.04;

/// `peak * exp(decay * g(t))` for `t = x / half_width` within -1 to 1, and zero beyond.
/// `g` is `-t^2` for a Gaussian and `sqrt(1 - t^2) - 1` otherwise.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub is_gaussian: bool,
    pub half_width: f64,
    pub decay: f64,
    pub peak: f64,
    /// The slope counts as zero where `t^2` exceeds this.
    pub slope_limit: f64,
    /// Unless this is zero, the value is multiplied by `min(1, fade (1 - t^2))`, and the slope by
    /// `min(1, fade (slope_limit - t^2))`. Then neither ends in a step.
    pub fade: f64,
}

impl Shape {
    pub fn gaussian(deviation: f64, half_width: f64) -> Self {
        Self {
            is_gaussian: true,
            half_width,
            decay: 0.5 * (half_width / deviation).powi(2),
            peak: 1.0 / (deviation * (2.0 * PI).sqrt()),
            slope_limit: 1.0,
            fade: 0.0,
        }
    }

    pub fn semicircle(beta: f64, half_width: f64) -> Self {
        // Simpson's rule in the angle, t = sin(angle), where the integrand is smooth.
        const STEPS: usize = 2000;
        let step = 0.5 * PI / STEPS as f64;
        let sum: f64 = (0..STEPS)
            .map(|i| {
                let cosine = (step * i as f64).cos();
                let weight = if i == 0 { 1.0 } else { [2.0, 4.0][i % 2] };
                weight * cosine * (beta * (cosine - 1.0)).exp()
            })
            .sum();
        // The slope is singular at the edge, so it is cut at its last extremum. That lies at
        // t^2 = 1 - s^2, for the smallest positive root of beta s^3 - beta s + 1.
        let root = (0..200).fold(0.0_f64, |s, _| 1.0 / beta + s.powi(3));
        Self {
            is_gaussian: false,
            half_width,
            decay: beta,
            peak: 1.5 / (sum * step * half_width),
            slope_limit: 1.0 - root * root,
            fade: 0.0,
        }
    }

    pub fn faded(self) -> Self {
        Self { fade: 1.0 / FADE_WIDTH, ..self }
    }

    /// Half the slope is this times `t` times the value, over `sqrt(1 - t^2)` unless Gaussian.
    pub fn half_slope(&self) -> f64 {
        -self.decay / self.half_width * if self.is_gaussian { 1.0 } else { 0.5 }
    }

    pub fn value(&self, x: f64) -> f64 {
        let square = (x / self.half_width).powi(2);
        if square > 1.0 {
            return 0.0;
        }
        let exponent = if self.is_gaussian { -square } else { (1.0 - square).sqrt() - 1.0 };
        let share = if self.fade > 0.0 { (self.fade * (1.0 - square)).min(1.0) } else { 1.0 };
        share * self.peak * (self.decay * exponent).exp()
    }
}
