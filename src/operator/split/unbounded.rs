//! The mobility of two Gaussian blobs in unbounded fluid (Maxey and Patel 2001; Lomholt and Maxey 2003).
//!
//! It is written with Boys' functions, `F_n(x) = integral of t^(2n) exp(-x t^2)` from 0 to 1, which
//! lose no digits where the blobs overlap.

use super::responses::{COMPONENTS, ENTRIES, STRAINED_ENTRIES};
use crate::deviator::SIXTH_ROOT;
use crate::vector::{cross, dot, flat};
use faer::Mat;
use faer::linalg::solvers::Solve;
use std::f64::consts::{FRAC_1_SQRT_2, PI};
use std::ops::{Add, Mul, Neg};

/// Beyond this argument `exp(-x)` is lost in the rounding of the tables.
const APART: f64 = 28.0;

/// The intervals of a [`Radial`] table, and the coefficients of the polynomial on each.
pub(crate) const RADIAL_INTERVALS: usize = 32;
pub(crate) const RADIAL_ORDER: usize = 6;
/// Each function falls as this power of the distance. Those after the first six serve stresslets.
pub(crate) const POWERS: [i32; FUNCTIONS] = [1, 3, 3, 3, 3, 5, 5, 5, 5, 5, 5, 5, 7];
pub(crate) const FUNCTIONS: usize = 13;

/// By equal interval of `t` from 0 to 1, power of the offset from its middle, and function.
type Pieces = [[[f32; 8]; RADIAL_ORDER]; RADIAL_INTERVALS];

/// The functions of the distance `r` that make up the mobility of two species. With
/// `t = 1 / sqrt(1 + r^2 / core^2)`, each is `t` to its [`POWERS`] times a smooth function of `t`.
pub(crate) struct Radial {
    pub core: f64,
    /// The first six functions, and the other seven.
    pub pieces: Pieces,
    pub strain_pieces: Pieces,
}

impl Radial {
    /// `target` and `source` hold the variances of their Gaussians for forces and for torques.
    pub fn new(target: [f64; 2], source: [f64; 2]) -> Self {
        let core = 2.5 * (target[0] + source[0]).sqrt();
        let offsets: [f64; RADIAL_ORDER] =
            std::array::from_fn(|node| 0.5 * (PI * (node as f64 + 0.5) / RADIAL_ORDER as f64).cos());
        let powers =
            Mat::from_fn(RADIAL_ORDER, RADIAL_ORDER, |node, power| offsets[node].powi(power as i32)).partial_piv_lu();
        let [mut pieces, mut strain_pieces] = [Pieces::default(); 2];
        for (interval, (rigid, strained)) in pieces.iter_mut().zip(&mut strain_pieces).enumerate() {
            let ts = offsets.map(|offset| (interval as f64 + 0.5 + offset) / RADIAL_INTERVALS as f64);
            let values = ts.map(|t| radial_functions(core * core * (1.0 / (t * t) - 1.0), target, source));
            let smooth = |node: usize, function: usize| values[node][function] / ts[node].powi(POWERS[function]);
            let coefficients = powers.solve(Mat::from_fn(RADIAL_ORDER, FUNCTIONS, smooth));
            for (power, function) in ndarray::indices((RADIAL_ORDER, FUNCTIONS)) {
                let place = if function < 6 { &mut rigid[power][function] } else { &mut strained[power][function - 6] };
                *place = coefficients[(power, function)] as f32;
            }
        }
        Self { core, pieces, strain_pieces }
    }

    /// All functions, at the `square` of a distance.
    #[inline(always)]
    pub fn at(&self, square: f64) -> [f64; FUNCTIONS] {
        let t = self.core / (self.core * self.core + square).sqrt();
        let interval = ((t * RADIAL_INTERVALS as f64) as usize).min(RADIAL_INTERVALS - 1);
        let offset = (t * RADIAL_INTERVALS as f64 - interval as f64 - 0.5) as f32;
        let mut smooth = [[0.0; 8]; 2];
        for power in (0..RADIAL_ORDER).rev() {
            for (sums, pieces) in smooth.iter_mut().zip([&self.pieces, &self.strain_pieces]) {
                for (sum, coefficient) in sums.iter_mut().zip(pieces[interval][power]) {
                    *sum = *sum * offset + coefficient;
                }
            }
        }
        let (odd_powers, mut functions) = ([t, t.powi(3), t.powi(5), t.powi(7)], [0.0; FUNCTIONS]);
        for (index, function) in functions.iter_mut().enumerate() {
            let smooth = if index < 6 { smooth[0][index] } else { smooth[1][index - 6] };
            *function = f64::from(smooth) * odd_powers[POWERS[index] as usize / 2];
        }
        functions
    }
}

/// Adds `weight` times the entries for a target that lies at `x` and `z` from its source.
pub(crate) fn add_block(block: &mut [f64], weight: f64, [x, z]: [f64; 2], target: [f64; 2], source: [f64; 2]) {
    let functions = radial_functions(x * x + z * z, target, source);
    if block.len() == STRAINED_ENTRIES.len() {
        flat::add_scaled(block, weight, &strained_block(functions, x, z));
    } else {
        flat::add_scaled(block, weight, &assemble(std::array::from_fn(|function| functions[function]), x, z));
    }
}

fn radial_functions(square: f64, target: [f64; 2], source: [f64; 2]) -> [f64; FUNCTIONS] {
    let of_pair = |moved: usize, loaded: usize| {
        let variance = target[moved] + source[loaded];
        (variance, scaled_boys(square, variance))
    };
    let (variance, boys) = of_pair(0, 0);
    let [plain, radial] = [boys[0] + variance * boys[1], boys[1] - variance * boys[2]];
    let [carried, turned] = [of_pair(0, 1), of_pair(1, 0)]
        .map(|(variance, boys)| [boys[1], 2.0 * variance * boys[2], boys[2] - variance * boys[3]]);
    let (variance, boys) = of_pair(1, 1);
    [
        plain,
        radial,
        carried[0],
        turned[0],
        boys[1] - 0.5 * square * boys[2],
        0.5 * boys[2],
        carried[1],
        carried[2],
        turned[1],
        turned[2],
        2.0 * variance * boys[2],
        2.0 * boys[2] - 4.0 * variance * boys[3],
        variance * boys[4] - boys[3],
    ]
}

/// The [`STRAINED_ENTRIES`] from the functions of the distance. At `r` from a stresslet `S`, with
/// `f` counted from 0 and `q(S) = r . S r`,
///
/// ```text
/// velocity         = f6 S r + f7 q(S) r
/// angular velocity = -2 f5 r x S r
/// strain rate : T  = f10 S : T + f11 S r . T r + f12 q(S) q(T)
/// ```
///
/// The strain rates of a force and of a torque are the transposes of the first two at `-r`, with `f8` and `f9`.
#[inline(always)]
pub(crate) fn strained_block(functions: [f64; FUNCTIONS], x: f64, z: f64) -> [f64; STRAINED_ENTRIES.len()] {
    let mut matrix = [[0.0; COMPONENTS]; COMPONENTS];
    let rigid = assemble(std::array::from_fn(|function| functions[function]), x, z);
    for (entry, [velocity, load]) in rigid.into_iter().zip(ENTRIES) {
        matrix[velocity][load] = entry;
    }
    let r = [x, 0.0, z];
    let (half_x, half_z) = (FRAC_1_SQRT_2 * x, FRAC_1_SQRT_2 * z);
    // Each tensor of the basis times `r`.
    let images = [
        [half_x, 0.0, 0.0],
        [0.0, half_x, 0.0],
        [half_z, 0.0, half_x],
        [0.0, half_z, 0.0],
        [-SIXTH_ROOT * x, 0.0, 2.0 * SIXTH_ROOT * z],
    ];
    let forms = images.map(|image| dot(r, image));
    for part in 0..5 {
        let (image, form, swirl) = (images[part], forms[part], cross(r, images[part]));
        for axis in 0..3 {
            matrix[axis][6 + part] = functions[6] * image[axis] + functions[7] * form * r[axis];
            matrix[6 + part][axis] = -functions[8] * image[axis] - functions[9] * form * r[axis];
            matrix[3 + axis][6 + part] = -2.0 * functions[5] * swirl[axis];
            matrix[6 + part][3 + axis] = -2.0 * functions[5] * swirl[axis];
        }
        for other in 0..5 {
            matrix[6 + part][6 + other] =
                functions[11] * dot(image, images[other]) + functions[12] * form * forms[other];
        }
        matrix[6 + part][6 + part] += functions[10];
    }
    let mut block = [0.0; STRAINED_ENTRIES.len()];
    for (entry, &[velocity, load]) in block.iter_mut().zip(&STRAINED_ENTRIES) {
        *entry = matrix[velocity][load];
    }
    block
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

/// `F_n(r^2 / 2 s^2) sqrt(2 / pi) / (8 pi s^(2n + 1))` for n from 0 to 4, with `s^2` the variance.
#[inline]
fn scaled_boys(square: f64, variance: f64) -> [f64; 5] {
    let mut boys = [0.0; 5];
    if square > 2.0 * APART * variance {
        boys[0] = square.sqrt().recip() / (8.0 * PI);
        for order in 1..boys.len() {
            boys[order] = (2 * order - 1) as f64 * boys[order - 1] / square;
        }
        return boys;
    }
    let twice = square / variance;
    let (mut term, mut sum, mut odd) = (1.0 / 9.0, 1.0 / 9.0, 9.0);
    while term > 1e-10 * sum {
        odd += 2.0;
        term *= twice / odd;
        sum += term;
    }
    let scale = (-0.5 * twice).exp() * (2.0 / (PI * variance)).sqrt() / (8.0 * PI);
    for order in (0..boys.len()).rev() {
        boys[order] = scale * sum / variance.powi(order as i32);
        sum = (twice * sum + 1.0) / (2.0 * order as f64 - 1.0);
    }
    boys
}
