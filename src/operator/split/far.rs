//! The tables of the far part: a blob's weights in the planes, and the factors of each wavevector.
//!
//! Plane `n` holds the moments of `f_x` and `f_y` against transverse function `n`, and that of `f_z`
//! against stream function `n`. With `L` along the wavevector and `T` across it, the transverse
//! family is loaded by `f_T`, and the stream function by `k f_z` plus the slope terms of `-i f_L`.
//! The flow is the transpose: `u_T = phi`, `u_L = i psi'` and `u_z = k psi`.

use super::elements::{Elements, STREAM, SlopeTerm, TRANSVERSE};
use super::elimination::Elimination;
use super::heights::{Height, Heights};
use crate::operator::legendre::inner;
use crate::plan::Split;
use crate::vector::flat::{add_scaled, dot};
use crate::{Geometry, MeanFlow};
use std::f64::consts::TAU;
use std::ops::Range;

/// A blob has this many weights in each plane: those of the force's and the torque's Gaussian and
/// of half the latter's slope, for `f_x` and `f_y`; then the first two again, for `f_z`.
pub(crate) const WEIGHT_KINDS: usize = 5;
/// Numbers after each row of weights, for vector loads to overhang into.
const OVERHANG: usize = 8;

pub(crate) struct Far {
    pub eliminations: [Elimination; 2],
    pub slope_terms: Vec<SlopeTerm>,
    pub mean: MeanMode,
    /// Spline coefficients by species, height, kind and plane of the model.
    pub weights: Vec<f64>,
    /// Numbers in `weights` for one kind.
    pub weight_pitch: usize,
    /// By species and interval, the planes of the model that have weight.
    pub spans: Vec<Vec<Range<usize>>>,
    split: Split,
}

/// At `d` cells from its centre it is `peak exp(decay d^2)`. Half its slope is that times `half_slope d`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gaussian {
    pub decay: f64,
    pub peak: f64,
    pub half_slope: f64,
}

/// The mean flow is `(1 - shape gauge^T)` times the plain solve times the transpose of that bracket.
pub(crate) struct MeanMode {
    pub shape: Vec<f64>,
    pub gauge: Vec<f64>,
}

impl Far {
    pub fn new(split: &Split, heights: &Heights) -> Self {
        let layers = split.layers;
        let elements = Elements::new(layers.breaks(layers.count), layers.degree, layers.geometry);
        let eliminations = [TRANSVERSE, STREAM].map(|family| Elimination::new(&elements, family));
        let weight_pitch = heights.model.unknowns(TRANSVERSE).max(heights.model.unknowns(STREAM)) + OVERHANG;
        let (mut weights, mut spans) = (Vec::new(), Vec::new());
        for species in &split.species {
            let table = weight_table(heights, species.variances, weight_pitch, split.recipe.negligible_weight);
            spans.push(plane_spans(heights, &table, weight_pitch));
            weights.extend(table);
        }
        Self {
            mean: MeanMode::new(&elements, &eliminations[TRANSVERSE], split.mean_flow),
            slope_terms: elements.slope_terms(),
            eliminations,
            weights,
            weight_pitch,
            spans,
            split: split.clone(),
        }
    }

    /// The planes of the model in which a blob has weight, and the grid's plane for the first of
    /// them. Where z has a period, the grid's planes wrap.
    #[inline]
    pub fn planes(&self, species: usize, height: &Height) -> (Range<usize>, i32) {
        let span = self.spans[species][height.interval as usize].clone();
        let first = span.start as i32 + height.shift * self.split.layers.degree as i32;
        (span, first)
    }

    /// The Gaussians of a species along an axis, for forces and for torques.
    pub fn gaussians(&self, species: usize, axis: usize) -> [Gaussian; 2] {
        let spacing = self.split.spacing(axis);
        self.split.species[species].variances.map(|own| {
            let variance = own + self.split.widening[axis];
            Gaussian {
                decay: -0.5 * spacing * spacing / variance,
                peak: (TAU * variance).sqrt().recip(),
                half_slope: -0.5 * spacing / variance,
            }
        })
    }

    /// How many numbers [`Self::describe`] writes.
    pub fn mode_length(&self) -> usize {
        3 + self.eliminations[TRANSVERSE].length() + self.eliminations[STREAM].length()
    }

    /// Writes what solves a wavevector: its length and direction, then the factors of the
    /// transverse family and of the stream function. The weights hold the window and all constants.
    pub fn describe(&self, kx: usize, ky: usize, numbers: &mut [f64]) {
        let Split { extent, points, widening, .. } = self.split;
        let (x, y) = (TAU * kx as f64 / extent[0], TAU * ky as f64 / extent[1]);
        let wavenumber = (x * x + y * y).sqrt();
        let window = self.split.window(wavenumber);
        numbers.fill(0.0);
        if window == 0.0 || (wavenumber == 0.0 && self.split.mean_flow == MeanFlow::Drop) {
            return;
        }
        let (wave, factors) = numbers.split_at_mut(3);
        let (transverse, stream) = factors.split_at_mut(self.eliminations[TRANSVERSE].length());
        self.eliminations[TRANSVERSE].factor(wavenumber, transverse);
        if wavenumber > 0.0 {
            wave.copy_from_slice(&[wavenumber, x / wavenumber, y / wavenumber]);
            self.eliminations[STREAM].factor(wavenumber, stream);
        } else {
            wave[1] = 1.0;
            if self.split.mean_flow == MeanFlow::AllowNetForce {
                let elimination = &self.eliminations[TRANSVERSE];
                transverse[elimination.links.len() + elimination.last()] = (0.5 * self.split.anchor_gap).sqrt();
            }
        }
        let sharpening = (widening[0] * x * x + widening[1] * y * y).exp();
        let scale = (window * sharpening * extent[0] * extent[1]).sqrt() / (points[0] * points[1]) as f64;
        for (factors, elimination) in [transverse, stream].into_iter().zip(&self.eliminations) {
            for weight in &mut factors[elimination.links.len()..] {
                *weight *= scale;
            }
        }
    }
}

impl MeanMode {
    /// Without walls, the plain solve's last unknown holds the constant flow alone.
    pub(super) fn new(elements: &Elements, elimination: &Elimination, mean_flow: MeanFlow) -> Self {
        let (mut constant, mut flux) = (vec![0.0; elimination.unknowns], vec![0.0; elimination.unknowns]);
        for element in 0..elements.count() {
            for local in elements.locals(TRANSVERSE, element) {
                constant[local.unknown] = f64::from(local.is_value);
                flux[local.unknown] += elements.half_length(element) * inner(&local.shape[0], &vec![(0, 1.0)]);
            }
        }
        let mut gauge = vec![0.0; elimination.unknowns];
        let mut shape = constant;
        if elements.geometry == Geometry::Open {
            // The flows at the two ends are opposite, but for that constant.
            (gauge[0], gauge[elimination.last()]) = (0.5, -0.5);
        } else if elements.geometry == Geometry::Periodic || mean_flow == MeanFlow::NoFlux {
            if mean_flow == MeanFlow::NoFlux {
                let mut factors = vec![0.0; elimination.length()];
                elimination.factor(0.0, &mut factors);
                shape.clone_from(&flux);
                elimination.solve(&factors, &mut shape);
            }
            gauge = flux.iter().map(|share| share / dot(&flux, &shape)).collect();
        }
        Self { shape, gauge }
    }

    /// Comes before the plain solve.
    pub fn balance(&self, loads: &mut [f64]) {
        add_scaled(loads, -dot(&self.shape, loads), &self.gauge);
    }

    /// Comes after it.
    pub fn fix_gauge(&self, flow: &mut [f64]) {
        add_scaled(flow, -dot(&self.gauge, flow), &self.shape);
    }
}

/// One species' part of [`Far::weights`].
fn weight_table(heights: &Heights, variances: [f64; 2], pitch: usize, negligible: f64) -> Vec<f64> {
    let row = WEIGHT_KINDS * pitch;
    let mut table = vec![0.0; heights.spline.sites.len() * row];
    for (weights, &site) in table.chunks_exact_mut(row).zip(&heights.spline.sites) {
        let [force, torque] = variances.map(|variance| heights.model.moments(site, variance.sqrt()));
        // By parts, the Gaussian's slope against a function is minus the function's slope against it.
        let kinds: [(&[[f64; 3]], usize, f64); WEIGHT_KINDS] = [
            (&force[TRANSVERSE], 0, 1.0),
            (&torque[TRANSVERSE], 0, 1.0),
            (&torque[TRANSVERSE], 1, -0.5),
            (&force[STREAM], 0, 1.0),
            (&torque[STREAM], 0, 1.0),
        ];
        for (weights, (moments, order, scale)) in weights.chunks_exact_mut(pitch).zip(kinds) {
            for (weight, moment) in weights.iter_mut().zip(moments) {
                *weight = scale * moment[order];
            }
        }
    }
    heights.spline.fitter().fit(&mut table, row);
    // The fit leaves small tails everywhere, which would make every blob touch every plane.
    for column in 0..row {
        let largest = table[column..].iter().step_by(row).map(|weight| weight.abs()).max_by(f64::total_cmp);
        let least = negligible * largest.unwrap_or(0.0);
        for weight in table[column..].iter_mut().step_by(row).filter(|weight| weight.abs() < least) {
            *weight = if heights.model.count() > 1 { 0.0 } else { *weight };
        }
    }
    table
}

/// For each interval, the planes with weight. In a range taller than the model they stay within the
/// elements next to its own.
fn plane_spans(heights: &Heights, table: &[f64], pitch: usize) -> Vec<Range<usize>> {
    let (row, model) = (WEIGHT_KINDS * pitch, &heights.model);
    let span = |interval: usize| {
        let rows = &table[interval * row..][..heights.spline.order * row];
        let has_weight = |plane: &usize| rows[*plane..].iter().step_by(pitch).any(|&weight| weight != 0.0);
        let mut planes = 0..pitch - OVERHANG;
        if heights.layers.count > model.count() {
            let element = interval / heights.intervals_in_element;
            planes.start = model.unknown(STREAM, element.saturating_sub(1), 0).unwrap_or(0);
            planes.end = planes.end.min((element + 2) * model.degree + 2);
        }
        let first = planes.clone().find(has_weight).unwrap_or(planes.start);
        first..planes.rfind(has_weight).map_or(first, |last| last + 1)
    };
    (0..heights.spline.pieces.len()).map(span).collect()
}
