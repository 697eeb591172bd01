//! What a blob reads from one wave, and how those readings make up the block of a pair.
//!
//! A wave along x has `u = (i psi', phi, k psi) exp(i k x)`. A blob reads three averages from each
//! family. Further responses, such as the strain rate, are further rows of these lists.

use super::elements::{STREAM, TRANSVERSE};
use rustfft::num_complex::Complex64;

/// The target's velocity and the source's load in each entry of a block, for a target that lies
/// along x from its source. 0 to 2 are linear, and 3 to 5 angular. All other entries vanish.
pub(crate) const ENTRIES: [[usize; 2]; 18] = [
    [0, 0],
    [0, 2],
    [2, 0],
    [2, 2],
    [1, 1],
    [0, 4],
    [2, 4],
    [1, 3],
    [1, 5],
    [4, 0],
    [4, 2],
    [3, 1],
    [5, 1],
    [4, 4],
    [3, 3],
    [3, 5],
    [5, 3],
    [5, 5],
];

/// How many [`ENTRIES`] there are without torques.
pub(crate) const FORCE_ENTRIES: usize = 5;

/// Bessel functions of the orders below this turn waves into pairs.
pub(super) const BESSEL_ORDERS: usize = 3;

/// One average of a family's function.
pub(super) struct Reading {
    pub family: usize,
    /// 0 if it is over the force's Gaussian, and 1 if over the torque's.
    pub gaussian: usize,
    /// The weights of the function's value, slope and curvature, given the wavenumber.
    pub weights: fn(f64) -> [f64; 3],
    phase: Complex64,
    /// Its share in each of the six velocities, given the cosine and sine of the wave's direction.
    shares: fn(f64, f64) -> [f64; 6],
}

const ONE: Complex64 = Complex64::ONE;
const I: Complex64 = Complex64::I;

/// The velocity along the wave, upwards and across it; then the angular velocity likewise.
pub(super) const READINGS: [Reading; 6] = [
    Reading {
        family: STREAM,
        gaussian: 0,
        weights: |_| [0.0, 1.0, 0.0],
        phase: I,
        shares: |c, s| [c, s, 0.0, 0.0, 0.0, 0.0],
    },
    Reading {
        family: STREAM,
        gaussian: 0,
        weights: |k| [k, 0.0, 0.0],
        phase: ONE,
        shares: |_, _| [0.0, 0.0, 1.0, 0.0, 0.0, 0.0],
    },
    Reading {
        family: TRANSVERSE,
        gaussian: 0,
        weights: |_| [1.0, 0.0, 0.0],
        phase: ONE,
        shares: |c, s| [-s, c, 0.0, 0.0, 0.0, 0.0],
    },
    Reading {
        family: TRANSVERSE,
        gaussian: 1,
        weights: |_| [0.0, -0.5, 0.0],
        phase: ONE,
        shares: |c, s| [0.0, 0.0, 0.0, c, s, 0.0],
    },
    Reading {
        family: TRANSVERSE,
        gaussian: 1,
        weights: |k| [0.5 * k, 0.0, 0.0],
        phase: I,
        shares: |_, _| [0.0, 0.0, 0.0, 0.0, 0.0, 1.0],
    },
    Reading {
        family: STREAM,
        gaussian: 1,
        weights: |k| [-0.5 * k * k, 0.0, 0.5],
        phase: I,
        shares: |c, s| [0.0, 0.0, 0.0, -s, c, 0.0],
    },
];

/// Averaged over the wave's direction, the product of two readings enters an entry with these
/// multiples of `J_m(k distance)`.
pub(super) fn bessel_weights(entry: [usize; 2], target: &Reading, source: &Reading) -> [f64; BESSEL_ORDERS] {
    const ANGLES: usize = 4 * BESSEL_ORDERS;
    std::array::from_fn(|order| {
        let mut mean = 0.0;
        for angle in (0..ANGLES).map(|step| std::f64::consts::TAU * step as f64 / ANGLES as f64) {
            let (sine, cosine) = angle.sin_cos();
            let shares = (target.shares)(cosine, sine)[entry[0]] * (source.shares)(cosine, sine)[entry[1]];
            mean += shares * (order as f64 * angle).cos() / ANGLES as f64;
        }
        let phase = I.powu(order as u32) * target.phase * source.phase.conj();
        let weight = mean * phase.re * if order == 0 { 1.0 } else { 2.0 };
        if weight.abs() < 1e-12 { 0.0 } else { weight }
    })
}
