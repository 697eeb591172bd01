//! How a pair is looked up in the near table.
//!
//! Let the target lie `distance` from its source in the plane, and `above` it. The pair's block is
//! the sum of
//!
//! - the coefficients from [`SplitOperator::first_sites`] and the distance's interval on, weighted
//!   by the splines of both heights and of the distance;
//! - both seats' `bulk` times the unbounded mobility.
//!
//! Towards each reach it fades as `s^2 (3 - 2 s)`, with `s` falling evenly from 1 at
//! [`TAPER_START`] to 0.
//! It acts in axes turned about z so that the target lies along x. Its transpose moves the source.
//! A particle's own block is that of a pair at no distance.

use super::SplitOperator;
use super::heights::Height;
use super::responses::{COMPONENTS, STRAINED_ENTRIES, entries};
use super::spline::MAX_ORDER;
use super::unbounded;
use crate::engine::Sites;
use crate::neighbours::Reach;
use crate::plan::TAPER_START;
use crate::vector::Vector;

/// A particle as the near table sees it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Seat {
    pub species: u32,
    pub element: i32,
    /// Its first spline coefficient in height, counted as if the model were the whole range.
    pub site: i32,
    pub bulk: f32,
    pub weights: [f32; MAX_ORDER],
}

/// Falls smoothly from 1 to 0 as a distance nears the reach, of which it is this `share`.
#[inline(always)]
pub(crate) fn taper(share: f32) -> f32 {
    let rest = ((1.0 - share) / (1.0 - TAPER_START as f32)).clamp(0.0, 1.0);
    rest * rest * (3.0 - 2.0 * rest)
}

impl SplitOperator {
    /// A position in the tables' units.
    #[inline]
    pub fn scaled(&self, [x, y, z]: Vector) -> Vector {
        [x / self.split.unit, y / self.split.unit, self.split.height(z)]
    }

    /// The periods and the reach with which to search among [`Self::scaled`] positions.
    pub fn search(&self) -> ([Option<f64>; 3], Reach) {
        let split = &self.split;
        let periods =
            [Some(split.extent[0]), Some(split.extent[1]), split.layers.wraps().then(|| split.layers.height())];
        (periods, Reach { horizontal: split.reach, vertical: split.vertical_reach })
    }

    /// `height` may lie a finite difference's step outside the range.
    #[inline]
    pub fn seat(&self, height: f64, species: usize) -> Seat {
        let Height { element, shift, interval, offset } = self.heights.locate(height);
        Seat {
            species: species as u32,
            element,
            site: interval as i32 + shift * self.heights.intervals_in_element as i32,
            bulk: self.heights.bulk(height) as f32,
            weights: self.heights.spline.weights(interval as usize, offset).map(|weight| weight as f32),
        }
    }

    /// Where the target's and the source's coefficients start on their axes of the table.
    #[inline(always)]
    pub fn first_sites(&self, target: &Seat, source: &Seat) -> [usize; 2] {
        let (layers, sites) = (&self.split.layers, self.heights.spline.sites.len());
        let (count, intervals) = (layers.count as i32, self.heights.intervals_in_element as i32);
        // Neighbours lie at most two elements apart, so a larger difference crosses the period.
        let apart = target.element - source.element;
        let image = if apart.abs() > 2 { apart.signum() * count } else { 0 };
        let shift = self.heights.shift((target.element + source.element + image) >> 1);
        [
            target.species as usize * sites + (target.site - shift * intervals) as usize,
            source.species as usize * sites + (source.site + (image - shift) * intervals) as usize,
        ]
    }

    /// The diagonal of a particle's own block.
    pub fn diagonal(&self, sites: &Sites, particle: usize) -> [f64; COMPONENTS] {
        let species = self.split.species_of(sites.radii, particle);
        let seat = self.seat(self.split.height(sites.positions[particle][2]), species);
        let (order, variances) = (self.split.recipe.order, self.split.species[species].variances);
        let block = &mut [0.0; STRAINED_ENTRIES.len()][..self.near.entries];
        unbounded::add_block(block, f64::from(seat.bulk).powi(2), [0.0; 2], variances, variances);
        let [first, _] = self.first_sites(&seat, &seat);
        for (target, source) in ndarray::indices((order, order)) {
            let coefficients =
                &self.near.coefficients[self.near.start([first + target, first + source], 0)..][..self.near.entries];
            for (entry, coefficient) in block.iter_mut().zip(coefficients) {
                *entry += f64::from(seat.weights[target] * seat.weights[source] * coefficient);
            }
        }
        let mut diagonal = [0.0; COMPONENTS];
        for (&[velocity, load], &entry) in entries(&self.split).iter().zip(&*block) {
            if velocity == load {
                diagonal[velocity] = entry;
            }
        }
        diagonal
    }
}
