//! The particles' mean velocity and their density, against the height.

use super::average::{Average, Estimate, group_of};
use crate::Result;
use crate::domain::Short;
use crate::error::positive;
use crate::vector::Vector;
use std::collections::BTreeMap;

const MOST_BINS: usize = 2048;

/// The mean velocity of the particles in each layer.
///
/// A velocity is the displacement from one frame to the next over their interval, and counts at the
/// height halfway between. So diffusion alone gives none. Frames should be close enough for
/// particles to stay in or near their layer. Beyond 2,048 occupied layers, they double in width.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "files", derive(serde::Deserialize, serde::Serialize))]
pub struct VelocityProfile {
    interval: f64,
    bin_width: f64,
    moves: u64,
    last: Vec<Vector>,
    /// Layer `n` starts at the height `n * bin_width`.
    layers: BTreeMap<i64, Layer>,
}

#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "files", derive(serde::Deserialize, serde::Serialize))]
struct Layer {
    height_sum: f64,
    displacement: [Average; 3],
}

/// One layer that particles have visited.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct VelocityPoint {
    /// The middle of the layer.
    pub height: f64,
    /// The mean height of the particles in it.
    pub mean_height: f64,
    /// The probability of finding a particle there, over the layer's width.
    pub density: f64,
    /// Along x, y and z.
    pub velocity: [Estimate; 3],
}

impl VelocityProfile {
    /// For frames that are `interval` apart in time, and layers that start at multiples of `bin_width`.
    pub fn new(interval: f64, bin_width: f64) -> Result<Self> {
        Ok(Self {
            interval: positive("the time between frames", interval)?,
            bin_width: positive("the width of a layer", bin_width)?,
            moves: 0,
            last: Vec::new(),
            layers: BTreeMap::new(),
        })
    }

    /// Takes the next frame. After an error nothing has changed.
    pub fn add(&mut self, positions: &[[f64; 3]]) -> Result<()> {
        super::check_frame(positions, &self.last)?;
        if self.last.is_empty() {
            self.last = positions.to_vec();
            return Ok(());
        }
        let width_before = self.bin_width;
        for (particle, &end) in positions.iter().enumerate() {
            let start = std::mem::replace(&mut self.last[particle], end);
            let height = 0.5 * (start[2] + end[2]);
            while self.layers.len() >= MOST_BINS || (height / self.bin_width).abs() > 1e15 {
                self.double_layers();
            }
            let layer = self.layers.entry((height / self.bin_width).floor() as i64).or_default();
            layer.height_sum += height;
            for (axis, average) in layer.displacement.iter_mut().enumerate() {
                average.add(self.moves, group_of(particle, positions.len()), end[axis] - start[axis]);
            }
        }
        self.moves += 1;
        if self.bin_width > width_before {
            crate::warn(format!(
                "the particles span too many layers for the velocity by height, so these are now {} wide",
                Short(self.bin_width)
            ));
        }
        Ok(())
    }

    fn double_layers(&mut self) {
        for (index, narrow) in std::mem::take(&mut self.layers) {
            let wide = self.layers.entry(index.div_euclid(2)).or_default();
            wide.height_sum += narrow.height_sum;
            for (wide, narrow) in wide.displacement.iter_mut().zip(&narrow.displacement) {
                wide.merge(narrow);
            }
        }
        self.bin_width *= 2.0;
    }

    /// The layers that particles have visited, from below.
    pub fn points(&self) -> Vec<VelocityPoint> {
        let samples = self.moves as f64 * self.last.len() as f64;
        let velocity = |displacement: &Average| {
            let Estimate { mean, error } = displacement.estimate();
            Estimate { mean: mean / self.interval, error: error.map(|error| error / self.interval) }
        };
        let point = |(&index, layer): (&i64, &Layer)| VelocityPoint {
            height: (index as f64 + 0.5) * self.bin_width,
            mean_height: layer.height_sum / layer.displacement[0].count(),
            density: layer.displacement[0].count() / (samples * self.bin_width),
            velocity: layer.displacement.each_ref().map(velocity),
        };
        self.layers.iter().map(point).collect()
    }
}
