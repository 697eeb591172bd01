//! Galerkin bases in z that are polynomials on each of a few elements.
//!
//! The transverse velocity is continuous and of degree `P`. The stream function has a continuous
//! slope and one degree more, so its slope is a transverse function, and the two have one limit at
//! long waves. Each family has `P` unknowns an element, numbered upwards:
//!
//! ```text
//! transverse:  | value, bubbles of degree 2..=P          | value, ...
//! stream:      | value, slope, bubbles of degree 4..=P+1 | value, slope, ...
//! ```
//!
//! Bubbles vanish at both ends of their element. The values and slopes on a wall are left out.

use crate::Geometry;
use crate::kernel::GAUSSIAN_REACH;
use crate::operator::legendre::{self, Function, GaussPoint, Series};

pub(crate) const TRANSVERSE: usize = 0;
pub(crate) const STREAM: usize = 1;

pub(crate) struct Elements {
    /// The ends of the elements, rising.
    pub breaks: Vec<f64>,
    pub degree: usize,
    pub geometry: Geometry,
    /// The functions of one element on -1 to 1, by family, in the order of their unknowns.
    shapes: [Vec<Function>; 2],
    rule: Vec<GaussPoint>,
}

/// The slope of the stream function `stream` holds `weight` times the function `transverse`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SlopeTerm {
    pub stream: usize,
    pub transverse: usize,
    pub weight: f64,
}

/// One function of one element that no wall forbids.
pub(super) struct Local<'a> {
    pub unknown: usize,
    pub is_bubble: bool,
    /// Whether it is 1 at an end. Together these make the constant function.
    pub is_value: bool,
    pub shape: &'a Function,
    /// Turns the shape's value, slope and curvature into those along z.
    pub scales: [f64; 3],
}

impl Elements {
    /// `degree` is at least 2.
    pub fn new(breaks: Vec<f64>, degree: usize, geometry: Geometry) -> Self {
        let [transverse, stream] = legendre::bases(degree + 2);
        let from_head = |weights: [f64; 4]| -> Function {
            [0, 1, 2].map(|order| {
                let terms = |head: usize| stream[head][order].iter().map(move |&(n, value)| (n, value * weights[head]));
                (0..4).filter(|&head| weights[head] != 0.0).flat_map(terms).collect()
            })
        };
        let hats = [[0.5, -0.5, 0.0, 0.0], [0.5, 0.5, 0.0, 0.0]].map(from_head);
        // Hermite's cubics: the value and the slope at the lower end, then at the upper.
        let sixth = 1.0 / 6.0;
        let cubics =
            [[0.5, -0.6, 0.0, 0.1], [sixth, -0.1, -sixth, 0.1], [0.5, 0.6, 0.0, -0.1], [-sixth, -0.1, sixth, 0.1]]
                .map(from_head);
        let shapes = [
            [&hats[..1], &transverse[2..=degree], &hats[1..]].concat(),
            [&cubics[..2], &stream[4..], &cubics[2..]].concat(),
        ];
        Self { breaks, degree, geometry, shapes, rule: legendre::gauss_rule(28 + degree / 2) }
    }

    pub fn count(&self) -> usize {
        self.breaks.len() - 1
    }

    pub fn unknowns(&self, family: usize) -> usize {
        unknowns(self.geometry, self.count(), self.degree, family)
    }

    /// The unknown that function `index` of an element belongs to.
    pub fn unknown(&self, family: usize, element: usize, index: usize) -> Option<usize> {
        let place = element * self.degree + index;
        if self.geometry == Geometry::Periodic {
            return Some(place % self.unknowns(family));
        }
        let on_lower_wall = if self.geometry.walls()[0] { family + 1 } else { 0 };
        place.checked_sub(on_lower_wall).filter(|&unknown| unknown < self.unknowns(family))
    }

    pub fn half_length(&self, element: usize) -> f64 {
        0.5 * (self.breaks[element + 1] - self.breaks[element])
    }

    pub(super) fn locals(&self, family: usize, element: usize) -> Vec<Local<'_>> {
        let half = self.half_length(element);
        let mut locals = Vec::new();
        for (index, shape) in self.shapes[family].iter().enumerate() {
            let Some(unknown) = self.unknown(family, element, index) else { continue };
            let place = index % self.degree;
            let size = if family == STREAM && place == 1 { half } else { 1.0 };
            let scales = [size, size / half, size / (half * half)];
            locals.push(Local { unknown, is_bubble: place > family, is_value: place == 0, shape, scales });
        }
        locals
    }

    /// The slopes of all stream functions, in the transverse basis.
    pub fn slope_terms(&self) -> Vec<SlopeTerm> {
        let (last, parabola) = (self.degree, 1.5_f64.sqrt());
        let mut terms = Vec::new();
        for element in 0..self.count() {
            let half = self.half_length(element);
            let mut add = |stream: usize, transverse: usize, weight: f64| {
                let pair = (self.unknown(STREAM, element, stream), self.unknown(TRANSVERSE, element, transverse));
                if let (Some(stream), Some(transverse)) = pair {
                    terms.push(SlopeTerm { stream, transverse, weight });
                }
            };
            add(1, 0, 1.0);
            if element + 1 == self.count() && self.geometry != Geometry::Periodic {
                add(last + 1, last, 1.0);
            }
            add(0, 1, parabola / half);
            add(1, 1, parabola);
            add(last, 1, -parabola / half);
            add(last + 1, 1, parabola);
            for bubble in 2..last {
                add(bubble, bubble, 1.0 / half);
            }
        }
        terms
    }

    /// By family and unknown: the averages of its function's value, slope and curvature over a
    /// Gaussian, less that Gaussian's images in the walls.
    pub fn moments(&self, centre: f64, deviation: f64) -> [Vec<[f64; 3]>; 2] {
        self.moments_of(centre, GAUSSIAN_REACH * deviation, &|distance| gaussian(distance, deviation))
    }

    /// The same for any even `kernel` that ends at `reach`.
    pub fn moments_of(&self, centre: f64, reach: f64, kernel: &dyn Fn(f64) -> f64) -> [Vec<[f64; 3]>; 2] {
        let mut moments = [TRANSVERSE, STREAM].map(|family| vec![[0.0; 3]; self.unknowns(family)]);
        let images = self.images(centre, reach);
        for element in 0..self.count() {
            let Some(averages) = self.legendre_averages(element, &images, reach, kernel) else { continue };
            let average = |series: &Series| series.iter().map(|&(n, weight)| weight * averages[n]).sum::<f64>();
            for (family, moments) in moments.iter_mut().enumerate() {
                for local in self.locals(family, element) {
                    for (order, moment) in moments[local.unknown].iter_mut().enumerate() {
                        *moment += local.scales[order] * average(&local.shape[order]);
                    }
                }
            }
        }
        moments
    }

    /// The centres and signs of a kernel and of those images that come within `reach` of the fluid.
    fn images(&self, centre: f64, reach: f64) -> Vec<(f64, f64)> {
        let (bottom, height) = (self.breaks[0], self.breaks[self.count()] - self.breaks[0]);
        let (period, repeats) = match self.geometry {
            Geometry::Periodic => (height, (reach / height) as i32 + 1),
            Geometry::Slit => (2.0 * height, (0.5 * reach / height) as i32 + 1),
            Geometry::Wall | Geometry::Open => (0.0, 0),
        };
        let mut images = Vec::new();
        for shift in (-repeats..=repeats).map(|repeat| f64::from(repeat) * period) {
            images.push((centre + shift, 1.0));
            if self.geometry.walls()[0] {
                images.push((2.0 * bottom - centre + shift, -1.0));
            }
        }
        images
    }

    /// The integrals of one element's Legendre polynomials times the images, if any reaches it.
    fn legendre_averages(
        &self,
        element: usize,
        images: &[(f64, f64)],
        reach: f64,
        kernel: &dyn Fn(f64) -> f64,
    ) -> Option<Vec<f64>> {
        let (bottom, top) = (self.breaks[element], self.breaks[element + 1]);
        let mut averages = None;
        for &(centre, sign) in images {
            let low = bottom.max(centre - reach);
            let high = top.min(centre + reach);
            if low >= high {
                continue;
            }
            let sums = averages.get_or_insert_with(|| vec![0.0; self.degree + 2]);
            for GaussPoint { node, weight } in self.rule.iter().map(|point| point.between(low, high)) {
                let values = legendre::polynomials(sums.len(), (node - bottom) / self.half_length(element) - 1.0);
                crate::vector::flat::add_scaled(sums, sign * weight * kernel(node - centre), &values);
            }
        }
        averages
    }
}

/// The Gaussian of unit integral.
pub(crate) fn gaussian(distance: f64, deviation: f64) -> f64 {
    (-0.5 * (distance / deviation).powi(2)).exp() / (deviation * std::f64::consts::TAU.sqrt())
}

fn unknowns(geometry: Geometry, elements: usize, degree: usize, family: usize) -> usize {
    let at_each_end = family + 1;
    match geometry {
        Geometry::Open => elements * degree + at_each_end,
        Geometry::Slit => elements * degree - at_each_end,
        Geometry::Wall | Geometry::Periodic => elements * degree,
    }
}
