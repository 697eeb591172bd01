//! The mobility of two Gaussian blobs in unbounded fluid (Maxey and Patel 2001; Lomholt and Maxey 2003).
//!
//! It is written with Boys' functions, `F_n(x) = integral of t^(2n) exp(-x t^2)` from 0 to 1, which
//! lose no digits where the blobs overlap.

use super::responses::ENTRIES;
use faer::Mat;
use faer::linalg::solvers::Solve;
use std::f64::consts::PI;
use std::ops::{Add, Mul, Neg};

/// Beyond this argument `exp(-x)` is lost in the rounding of the tables.
const APART: f64 = 20.0;

/// The intervals of a [`Radial`] table, and the coefficients of the polynomial on each.
pub(crate) const RADIAL_INTERVALS: usize = 32;
pub(crate) const RADIAL_ORDER: usize = 6;
/// Each function falls as this power of the distance.
pub(crate) const POWERS: [i32; 6] = [1, 3, 3, 3, 3, 5];

/// The six functions of the distance `r` that make up the mobility of two species. With
/// `t = 1 / sqrt(1 + r^2 / core^2)`, each is `t` to its [`POWERS`] times a smooth function of `t`.
pub(crate) struct Radial {
    pub core: f64,
    /// By equal interval of `t` from 0 to 1, power of the offset from its middle, and function.
    pub pieces: [[[f32; 8]; RADIAL_ORDER]; RADIAL_INTERVALS],
}

impl Radial {
    /// `target` and `source` hold the variances of their Gaussians for forces and for torques.
    pub fn new(target: [f64; 2], source: [f64; 2]) -> Self {
        let core = 2.5 * (target[0] + source[0]).sqrt();
        let offsets: [f64; RADIAL_ORDER] =
            std::array::from_fn(|node| 0.5 * (PI * (node as f64 + 0.5) / RADIAL_ORDER as f64).cos());
        let powers =
            Mat::from_fn(RADIAL_ORDER, RADIAL_ORDER, |node, power| offsets[node].powi(power as i32)).partial_piv_lu();
        let pieces = std::array::from_fn(|interval| {
            let samples = Mat::from_fn(RADIAL_ORDER, 8, |node, function| {
                let t = (interval as f64 + 0.5 + offsets[node]) / RADIAL_INTERVALS as f64;
                let values = radial_functions(core * core * (1.0 / (t * t) - 1.0), target, source);
                values.get(function).map_or(0.0, |value| value / t.powi(POWERS[function]))
            });
            let coefficients = powers.solve(samples);
            std::array::from_fn(|power| std::array::from_fn(|function| coefficients[(power, function)] as f32))
        });
        Self { core, pieces }
    }
}

/// The [`ENTRIES`] for a target that lies `along` the x axis from its source, and `above` it.
pub(crate) fn block(along: f64, above: f64, target: [f64; 2], source: [f64; 2]) -> [f64; ENTRIES.len()] {
    assemble(radial_functions(along * along + above * above, target, source), along, above)
}

fn radial_functions(square: f64, target: [f64; 2], source: [f64; 2]) -> [f64; 6] {
    let variance = target[0] + source[0];
    let [zeroth, first, second] = scaled_boys(square, variance);
    let (plain, radial) = (zeroth + variance * first, first - variance * second);
    let carried = scaled_boys(square, target[0] + source[1])[1];
    let turned = scaled_boys(square, target[1] + source[0])[1];
    let [_, first, second] = scaled_boys(square, target[1] + source[1]);
    [plain, radial, carried, turned, first - 0.5 * square * second, 0.5 * second]
}

/// The [`ENTRIES`] from the six functions of the distance.
#[inline(always)]
pub(crate) fn assemble<T>(functions: [T; 6], x: T, z: T) -> [T; ENTRIES.len()]
where
    T: Copy + Add<Output = T> + Mul<Output = T> + Neg<Output = T>,
{
    let [plain, radial, carried, turned, spin, radial_spin] = functions;
    [
        plain + radial * x * x,
        radial * x * z,
        radial * x * z,
        plain + radial * z * z,
        plain,
        carried * z,
        -carried * x,
        -carried * z,
        carried * x,
        -turned * z,
        turned * x,
        turned * z,
        -turned * x,
        spin,
        spin + radial_spin * x * x,
        radial_spin * x * z,
        radial_spin * x * z,
        spin + radial_spin * z * z,
    ]
}

/// `F_n(r^2 / 2 s^2) sqrt(2 / pi) / (8 pi s^(2n + 1))` for n from 0 to 2, with `s^2` the variance.
#[inline]
fn scaled_boys(square: f64, variance: f64) -> [f64; 3] {
    if square > 2.0 * APART * variance {
        let inverse = square.recip();
        let zeroth = inverse.sqrt() / (8.0 * PI);
        return [zeroth, zeroth * inverse, 3.0 * zeroth * inverse * inverse];
    }
    let twice = square / variance;
    let (mut term, mut sum, mut odd) = (0.2, 0.2, 5.0);
    while term > 1e-10 * sum {
        odd += 2.0;
        term *= twice / odd;
        sum += term;
    }
    let scale = (-0.5 * twice).exp() * (2.0 / (PI * variance)).sqrt() / (8.0 * PI);
    let first = (twice * sum + 1.0) / 3.0;
    [scale * (twice * first + 1.0), scale * first / variance, scale * sum / (variance * variance)]
}
