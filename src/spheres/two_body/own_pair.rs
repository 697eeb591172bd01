//! The mobility of two blobs in unbounded fluid, for any kernel, with no grid.
//!
//! Stokes' response is an integral over a time `t` of diffusion, under which a blob stays a product of
//! three profiles. With `f` the overlap of two profiles along one axis after that time,
//!
//! ```text
//! M_ij = integral of (delta_ij + t d_i d_j) f(x) f(y) f(z) dt
//! ```
//!
//! Torques and stresslets are further derivatives of it.

use crate::Deviator;
use crate::kernel::{Shape, Spectrum};
use crate::operator::split::responses::COMPONENTS;
use faer::Mat;
use std::f64::consts::{PI, TAU};

/// The trapezoid rule in the logarithm of the time.
const LOG_TIMES: std::ops::Range<i32> = -24..48;
const LOG_STEP: f64 = 0.75;
/// No kernel of radius 1 holds a shorter wave.
pub(super) const LAST_WAVENUMBER: f64 = 14.0;

/// An overlap and its first four derivatives.
type Overlap = [f64; 5];

/// One term of a unit load's force density: a kernel, or its slope along an axis.
struct Term {
    load: usize,
    direction: usize,
    slope: Option<usize>,
    weight: f64,
}

fn terms() -> Vec<Term> {
    let mut terms: Vec<Term> = (0..3).map(|load| Term { load, direction: load, slope: None, weight: 1.0 }).collect();
    for axis in 0..3 {
        let [next, last] = [(axis + 1) % 3, (axis + 2) % 3];
        terms.push(Term { load: 3 + axis, direction: next, slope: Some(last), weight: 0.5 });
        terms.push(Term { load: 3 + axis, direction: last, slope: Some(next), weight: -0.5 });
    }
    for (part, direction, slope) in ndarray::indices((5, 3, 3)) {
        let weight = -Deviator::unit(part).matrix()[direction][slope];
        if weight != 0.0 {
            terms.push(Term { load: 6 + part, direction, slope: Some(slope), weight });
        }
    }
    terms
}

/// The waves that carry the overlaps of two blobs at one time.
struct Moment {
    time: f64,
    step: f64,
    /// By wavenumber, blob and kernel.
    amplitudes: Vec<[[f64; 2]; 2]>,
}

impl Moment {
    /// The waves repeat, but not within `span` plus the width of the diffusion.
    fn new(time: f64, spectra: &[Spectrum; 2], radii: [f64; 2], span: f64) -> Self {
        let step = TAU / (span + 10.0 * time.sqrt());
        let last = LAST_WAVENUMBER.min(6.0 / time.sqrt());
        let amplitudes = |index: usize| {
            let wavenumber = step * index as f64;
            let damping = (-0.5 * time * wavenumber * wavenumber).exp();
            radii.map(|radius| spectra.each_ref().map(|spectrum| damping * spectrum.at(radius * wavenumber)))
        };
        Self { time, step, amplitudes: (0..=(last / step) as usize).map(amplitudes).collect() }
    }

    /// By the kernel of the moved blob, and of the loaded one.
    fn overlaps(&self, [moved, loaded]: [usize; 2], offset: f64) -> [[Overlap; 2]; 2] {
        let mut overlaps = [[Overlap::default(); 2]; 2];
        for (index, amplitudes) in self.amplitudes.iter().enumerate() {
            let k = self.step * index as f64;
            let (sine, cosine) = (k * offset).sin_cos();
            let wave = [cosine, -k * sine, -k * k * cosine, k.powi(3) * sine, k.powi(4) * cosine];
            let weight = self.step / if index == 0 { TAU } else { PI };
            for (first, second) in ndarray::indices((2, 2)) {
                let size = weight * amplitudes[moved][first] * amplitudes[loaded][second];
                crate::vector::flat::add_scaled(&mut overlaps[first][second], size, &wave);
            }
        }
        overlaps
    }
}

/// The response of the blob `pair[0]` to the blob `pair[1]`, from which it lies `above`.
fn block(moments: &[Moment], pair: [usize; 2], above: f64) -> Mat<f64> {
    let (terms, mut block) = (terms(), Mat::zeros(COMPONENTS, COMPONENTS));
    let overlaps: Vec<_> =
        moments.iter().map(|moment| [0.0, above].map(|offset| moment.overlaps(pair, offset))).collect();
    for (moved, loaded) in ndarray::indices((terms.len(), terms.len())) {
        let (moved, loaded) = (&terms[moved], &terms[loaded]);
        let kernels = [moved, loaded].map(|term| usize::from(term.slope.is_some()));
        let plain =
            [0, 1, 2].map(|axis| usize::from(moved.slope == Some(axis)) + usize::from(loaded.slope == Some(axis)));
        let mut projected = plain;
        projected[moved.direction] += 1;
        projected[loaded.direction] += 1;
        // Across the line of centres the overlaps are even.
        if projected[0] % 2 == 1 || projected[1] % 2 == 1 {
            continue;
        }
        let mut integral = 0.0;
        for (moment, overlaps) in moments.iter().zip(&overlaps) {
            let [across, along] = overlaps.each_ref().map(|overlaps| &overlaps[kernels[0]][kernels[1]]);
            let derivative = |[x, y, z]: [usize; 3]| across[x] * across[y] * along[z];
            let diagonal = if moved.direction == loaded.direction { derivative(plain) } else { 0.0 };
            integral += (diagonal + moment.time * derivative(projected)) * moment.time * LOG_STEP;
        }
        let by_parts = if moved.slope.is_some() { -1.0 } else { 1.0 };
        block[(moved.load, loaded.load)] += by_parts * moved.weight * loaded.weight * integral;
    }
    block
}

/// At each of the rising `gaps`, for a blob of radius 1 that lies along z from one of `radius`.
pub(super) fn mobilities(kernels: [Shape; 2], radius: f64, gaps: &[f64]) -> Vec<Mat<f64>> {
    let spectra = kernels.map(Spectrum::new);
    let reach = spectra[0].reach.max(spectra[1].reach);
    let span = (2.0 * reach * radius).max((1.0 + radius) * (1.0 + reach) + gaps[gaps.len() - 1]);
    let moment = |step: i32| Moment::new((LOG_STEP * f64::from(step)).exp(), &spectra, [1.0, radius], span);
    let moments: Vec<Moment> = LOG_TIMES.map(moment).collect();
    let alone = [0, 1].map(|blob| block(&moments, [blob; 2], 0.0));
    let at_gap = |gap: &f64| {
        let between = block(&moments, [0, 1], 1.0 + radius + gap);
        faer::concat![[alone[0], between], [between.transpose(), alone[1]]]
    };
    gaps.iter().map(at_gap).collect()
}
