//! What elasticity and inertia do to sine waves, to second order in their amplitude.

use crate::error::positive;
use crate::{Error, Result};
use faer::Mat;
use faer::linalg::solvers::Solve;
use rustfft::num_complex::Complex64;
use std::f64::consts::{PI, TAU};

/// Theory, not simulation: it holds for amplitudes up to about 0.4 and Reynolds numbers well
/// below 1, and it adds the two effects. Units are those of [`Sheets`](super::Sheets), with the
/// total viscosity.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct SmallAmplitude {
    amplitude: f64,
    deborah: f64,
    polymer_fraction: f64,
    reynolds: f64,
}

impl SmallAmplitude {
    /// A sine wave in a Newtonian fluid without inertia.
    pub fn new(amplitude: f64) -> Self {
        Self { amplitude, deborah: 0.0, polymer_fraction: 0.0, reynolds: 0.0 }
    }

    /// An Oldroyd-B fluid. `polymer_fraction` is the polymer's share of the viscosity.
    pub fn viscoelastic(self, deborah: f64, polymer_fraction: f64) -> Result<Self> {
        if !(0.0..1e100).contains(&deborah) {
            return Err(Error::invalid("the Deborah number", deborah, "from 0 to 1e100"));
        }
        if !(0.0..=1.0).contains(&polymer_fraction) {
            return Err(Error::invalid("the polymer fraction", polymer_fraction, "from 0 to 1"));
        }
        Ok(Self { deborah, polymer_fraction, ..self })
    }

    /// Weak inertia, at the Reynolds number `rho w / (eta k^2)`.
    pub fn inertial(self, reynolds: f64) -> Result<Self> {
        if !(0.0..=1.0).contains(&reynolds) {
            return Err(Error::invalid("the Reynolds number", reynolds, "from 0 to 1 for the theory of weak inertia"));
        }
        Ok(Self { reynolds, ..self })
    }

    /// The same term, carried to any Reynolds number, to stand beside a simulation.
    #[cfg(all(feature = "files", feature = "sdpd"))]
    pub(crate) fn extrapolated(self, reynolds: f64) -> Self {
        Self { reynolds, ..self }
    }

    /// The speed of one free sheet. Inertia changes it only at higher order.
    pub fn speed(&self) -> f64 {
        let square = self.deborah.powi(2);
        0.5 * self.amplitude.powi(2) * (1.0 + square * (1.0 - self.polymer_fraction)) / (1.0 + square)
    }

    /// The force on the first of two tied sheets, over the sine of their phase difference.
    /// The elastic part is that of Elfring, Pak and Lauga (J. Fluid Mech., 2010).
    pub fn force(&self, separation: f64) -> Result<f64> {
        // Beyond this the sheets do not feel each other, and the functions would overflow.
        let h = positive("the sheets' separation", separation)?.min(200.0);
        let elasticity = self.polymer_fraction * self.deborah / (1.0 + self.deborah.powi(2));
        let coupling = (h * h.cosh() + h.sinh()) / ((2.0 * h).cosh() - 2.0 * h * h - 1.0);
        Ok(self.amplitude.powi(2) * (self.reynolds * inertial_force(h) - 4.0 * PI * elasticity * coupling))
    }

    /// `a` in Adler's equation, `dphi/dt = -a sin(phi)`. A positive one locks the pair in phase,
    /// and a negative one in opposite phase.
    pub fn locking_rate(&self, separation: f64) -> Result<f64> {
        Ok(-self.force(separation)? * separation / TAU)
    }

    /// The solution of Adler's equation at `samples + 1` times up to `duration`.
    pub fn phase_history(&self, separation: f64, phase: f64, duration: f64, samples: usize) -> Result<Vec<f64>> {
        let rate = self.locking_rate(separation)?;
        super::integrate_phase(phase, duration, samples, |phase| -rate * phase.sin())
    }
}

/// The force per Reynolds number and squared amplitude, a quarter period out of phase.
///
/// The first-order stream function solves the unsteady Stokes equations between the sheets. The
/// mean stress then follows from the streaming at both sheets and the Reynolds stress.
fn inertial_force(h: f64) -> f64 {
    const REYNOLDS: f64 = 1e-3;
    let rates = [Complex64::ONE, Complex64::new(1.0, -REYNOLDS).sqrt()];
    let exponents = [-rates[0], rates[0], -rates[1], rates[1]];
    let origins = [0.0, h, 0.0, h];
    let basis = |term: usize, y: f64, order: usize| {
        exponents[term].powi(order as i32) * (exponents[term] * (y - origins[term])).exp()
    };
    let heights = [-Complex64::I, Complex64::ONE];
    let conditions = Mat::from_fn(4, 4, |row, term| basis(term, origins[row], row / 2));
    let weights = conditions
        .partial_piv_lu()
        .solve(Mat::from_fn(4, 1, |row, _| if row < 2 { heights[row] } else { Complex64::ZERO }));
    let stream =
        |y: f64, order: usize| (0..4).map(|term| weights[(term, 0)] * basis(term, y, order)).sum::<Complex64>();
    let streaming = |sheet: usize| -0.5 * (heights[sheet].conj() * stream(origins[sheet], 2)).re;
    let flux = (0..2000)
        .map(|i| h * (f64::from(i) + 0.5) / 2000.0)
        .map(|y| 0.5 * (stream(y, 1) * (-Complex64::I * stream(y, 0)).conj()).re)
        .sum::<f64>()
        / 2000.0;
    TAU * ((streaming(1) - streaming(0)) / (h * REYNOLDS) - flux)
}
