//! What a blob reads from one wave, and how those readings make up the block of a pair.
//!
//! A wave along x has `u = (i psi', phi, k psi) exp(i k x)`. A blob reads a few averages from each family.

use super::elements::{STREAM, TRANSVERSE};
use crate::deviator::SIXTH_ROOT;
use crate::plan::Split;
use rustfft::num_complex::Complex64;
use std::f64::consts::SQRT_2;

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

/// A velocity, an angular one, and from 6 on the five of a strain rate.
pub(crate) const COMPONENTS: usize = 11;
/// The components that the mirror in the pair's upright plane keeps, and those that it reverses.
pub(crate) const EVEN: [usize; 6] = [0, 2, 4, 6, 8, 10];
pub(crate) const ODD: [usize; 5] = [1, 3, 5, 7, 9];

/// The entries of a block with stresslets: the square of the [`EVEN`] components by rows, then that of the [`ODD`].
pub(crate) const STRAINED_ENTRIES: [[usize; 2]; 61] = {
    let (mut entries, mut entry) = ([[0; 2]; 61], 0);
    while entry < entries.len() {
        entries[entry] = match entry.checked_sub(36) {
            None => [EVEN[entry / 6], EVEN[entry % 6]],
            Some(odd) => [ODD[odd / 5], ODD[odd % 5]],
        };
        entry += 1;
    }
    entries
};

/// The entries that a split's blocks have.
pub(crate) fn entries(split: &Split) -> &'static [[usize; 2]] {
    if split.has_stresslets { &STRAINED_ENTRIES } else { &ENTRIES[..split.entries()] }
}

/// Bessel functions of the orders below this turn waves into pairs. Without stresslets three do.
pub(super) const BESSEL_ORDERS: usize = 5;

/// One average of a family's function.
pub(crate) struct Reading {
    pub family: usize,
    /// 0 if it is over the force's kernel, and 1 if over the torque's.
    pub gaussian: usize,
    /// The weights of the function's value, slope and curvature, given the wavenumber.
    pub weights: fn(f64) -> [f64; 3],
    pub phase: Complex64,
    /// The components that it has a share in, and those shares, given the cosine and sine of the wave's direction.
    components: &'static [usize],
    shares: fn(f64, f64) -> [f64; 4],
}

impl Reading {
    pub fn share(&self, component: usize, cosine: f64, sine: f64) -> f64 {
        let place = self.components.iter().position(|&own| own == component);
        place.map_or(0.0, |place| (self.shares)(cosine, sine)[place])
    }

    /// Whether it has a share in any of the first `count` components.
    pub fn serves(&self, count: usize) -> bool {
        self.components[0] < count
    }
}

const ONE: Complex64 = Complex64::ONE;
const I: Complex64 = Complex64::I;

/// The velocity along the wave, upwards and across it; the angular velocity about those directions, of
/// which two are strain rates too; and the stretch and the shear in the wave's upright plane.
pub(crate) const READINGS: [Reading; 8] = [
    Reading {
        family: STREAM,
        gaussian: 0,
        weights: |_| [0.0, 1.0, 0.0],
        phase: I,
        components: &[0, 1],
        shares: |c, s| [c, s, 0.0, 0.0],
    },
    Reading {
        family: STREAM,
        gaussian: 0,
        weights: |k| [k, 0.0, 0.0],
        phase: ONE,
        components: &[2],
        shares: |_, _| [1.0, 0.0, 0.0, 0.0],
    },
    Reading {
        family: TRANSVERSE,
        gaussian: 0,
        weights: |_| [1.0, 0.0, 0.0],
        phase: ONE,
        components: &[0, 1],
        shares: |c, s| [-s, c, 0.0, 0.0],
    },
    Reading {
        family: TRANSVERSE,
        gaussian: 1,
        weights: |_| [0.0, -0.5, 0.0],
        phase: ONE,
        components: &[3, 4, 8, 9],
        shares: |c, s| [c, s, SQRT_2 * s, -SQRT_2 * c],
    },
    Reading {
        family: TRANSVERSE,
        gaussian: 1,
        weights: |k| [0.5 * k, 0.0, 0.0],
        phase: I,
        components: &[5, 6, 7],
        shares: |c, s| [1.0, -SQRT_2 * 2.0 * c * s, SQRT_2 * (c * c - s * s), 0.0],
    },
    Reading {
        family: STREAM,
        gaussian: 1,
        weights: |k| [-0.5 * k * k, 0.0, 0.5],
        phase: I,
        components: &[3, 4],
        shares: |c, s| [-s, c, 0.0, 0.0],
    },
    Reading {
        family: STREAM,
        gaussian: 1,
        weights: |k| [0.0, k, 0.0],
        phase: ONE,
        components: &[6, 7, 10],
        shares: |c, s| [(s * s - c * c) / SQRT_2, -SQRT_2 * c * s, 3.0 * SIXTH_ROOT, 0.0],
    },
    Reading {
        family: STREAM,
        gaussian: 1,
        weights: |k| [0.5 * k * k, 0.0, 0.5],
        phase: I,
        components: &[8, 9],
        shares: |c, s| [SQRT_2 * c, SQRT_2 * s, 0.0, 0.0],
    },
];

/// Averaged over the wave's direction, the product of two readings enters an entry with these
/// multiples of `J_m(k distance)`.
pub(super) fn bessel_weights(entry: [usize; 2], target: &Reading, source: &Reading) -> [f64; BESSEL_ORDERS] {
    const ANGLES: usize = 12;
    if !(target.components.contains(&entry[0]) && source.components.contains(&entry[1])) {
        return [0.0; BESSEL_ORDERS];
    }
    std::array::from_fn(|order| {
        let mut mean = 0.0;
        for angle in (0..ANGLES).map(|step| std::f64::consts::TAU * step as f64 / ANGLES as f64) {
            let (sine, cosine) = angle.sin_cos();
            let shares = target.share(entry[0], cosine, sine) * source.share(entry[1], cosine, sine);
            mean += shares * (order as f64 * angle).cos() / ANGLES as f64;
        }
        let phase = I.powu(order as u32) * target.phase * source.phase.conj();
        let weight = mean * phase.re * if order == 0 { 1.0 } else { 2.0 };
        if weight.abs() < 1e-12 { 0.0 } else { weight }
    })
}
