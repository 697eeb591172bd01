//! The pair distribution function.

use super::average::{Average, Estimate};
use crate::domain::Short;
use crate::neighbours::{Neighbours, Reach};
use crate::vector::{Vector, norm};
use crate::{Bounds, Error, Result};
use std::f64::consts::PI;

const MOST_BINS: usize = 10_000;

/// The pair distribution `g(r)`, which is 1 for particles placed independently and evenly in the box.
///
/// Distances are those in the plane, as seen from above. In a box that is periodic in z too, they are
/// those in space. The error bars come from the scatter in time.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "files", derive(serde::Deserialize, serde::Serialize))]
pub struct PairDistribution {
    periods: [Option<f64>; 3],
    range: f64,
    frames: u64,
    bins: Vec<Average>,
}

/// The pair distribution in one ring or shell.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PairPoint {
    /// Halfway between its inner and outer radius.
    pub distance: f64,
    /// The pairs in it, over those of an ideal gas.
    pub g: Estimate,
}

impl PairDistribution {
    /// Up to 10,000 equal bins from 0 to `range`, which is at most half the shortest period.
    pub fn new(bounds: &Bounds, range: f64, bins: usize) -> Result<Self> {
        let [Some(x), Some(y), z] = bounds.periods else {
            return Err(Error::refused(
                "the pair distribution",
                "the pair distribution needs a density, which unbounded fluid lacks; use a geometry with a box",
            ));
        };
        let longest = 0.5 * x.min(y).min(z.unwrap_or(x));
        if !(1e-9 * longest..=longest).contains(&range) {
            let requirement = format!("from 1e-9 to 1 times half the box, which is {}", Short(longest));
            return Err(Error::invalid("the range of the pair distribution", range, requirement));
        }
        if !(1..=MOST_BINS).contains(&bins) {
            let requirement = format!("from 1 to {MOST_BINS}");
            return Err(Error::invalid("the number of bins of the pair distribution", bins, requirement));
        }
        Ok(Self { periods: bounds.periods, range, frames: 0, bins: vec![Average::default(); bins] })
    }

    /// Takes a frame of at least two particles.
    pub fn add(&mut self, positions: &[[f64; 3]]) -> Result<()> {
        super::check_frame(positions, &[])?;
        let count = positions.len() as f64;
        if count < 2.0 {
            return Err(Error::refused("the positions", "one particle makes no pair; give at least two"));
        }
        let counts = self.count_pairs(positions, |_, _| true);
        self.add_counts(&counts, 0.5 * count * (count - 1.0));
        Ok(())
    }

    /// Takes a frame of two species, and counts the pairs with one particle of each.
    pub fn add_between(&mut self, first: &[[f64; 3]], second: &[[f64; 3]]) -> Result<()> {
        super::check_frame(first, &[])?;
        super::check_frame(second, &[])?;
        let counts = self.count_pairs(&[first, second].concat(), |a, b| (a < first.len()) != (b < first.len()));
        self.add_counts(&counts, first.len() as f64 * second.len() as f64);
        Ok(())
    }

    fn count_pairs(&self, positions: &[Vector], is_wanted: impl Fn(usize, usize) -> bool) -> Vec<u64> {
        let is_spatial = self.periods[2].is_some();
        let reach = Reach { horizontal: self.range, vertical: if is_spatial { self.range } else { f64::INFINITY } };
        let mut neighbours = Neighbours::default();
        neighbours.fill(positions, self.periods, reach);
        let particle_in = |slot: usize| neighbours.members[slot].particle as usize;
        let mut counts = vec![0; self.bins.len()];
        let bins_per_length = self.bins.len() as f64 / self.range;
        for slot in 0..positions.len() {
            neighbours.for_each_pair(slot, |other, [x, y, z]| {
                let bin = (bins_per_length * norm([x, y, if is_spatial { z } else { 0.0 }])) as usize;
                if bin < counts.len() && is_wanted(particle_in(slot), particle_in(other)) {
                    counts[bin] += 1;
                }
            });
        }
        counts
    }

    fn add_counts(&mut self, counts: &[u64], all_pairs: f64) {
        for (bin, &count) in counts.iter().enumerate() {
            let ideal = all_pairs * (self.share_within(bin + 1) - self.share_within(bin));
            self.bins[bin].add(self.frames, 0, count as f64 / ideal);
        }
        self.frames += 1;
    }

    /// The share of the box that the first `bins` cover.
    fn share_within(&self, bins: usize) -> f64 {
        let radius = self.range * bins as f64 / self.bins.len() as f64;
        let product: f64 = self.periods.iter().flatten().map(|period| radius / period).product();
        if self.periods[2].is_some() { 4.0 / 3.0 * PI * product } else { PI * product }
    }

    /// One point for each bin, or none before the first frame.
    pub fn points(&self) -> Vec<PairPoint> {
        if self.frames == 0 {
            return Vec::new();
        }
        let width = self.range / self.bins.len() as f64;
        let point = |(bin, g): (usize, &Average)| PairPoint { distance: (bin as f64 + 0.5) * width, g: g.estimate() };
        self.bins.iter().enumerate().map(point).collect()
    }
}
