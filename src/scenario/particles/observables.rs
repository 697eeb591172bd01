//! What is measured along a run, in a fixed amount of memory.

use crate::dynamics::State;
use crate::plot::{Chart, Mark};
use crate::vector::sub;
use serde::{Deserialize, Serialize};

pub(super) const COLUMNS: [&str; 8] =
    ["step", "time", "mean_x", "mean_y", "mean_z", "msd_lateral", "msd_vertical", "wall_crossings"];
const BINS: usize = 256;
const MOST_POINTS: usize = 512;

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(super) struct Observables {
    pub frames: u64,
    /// Heights in all frames, in bins from `lowest`. The bins widen to fit.
    counts: Vec<u64>,
    lowest: f64,
    bin_width: f64,
    /// The time and the two mean squared displacements, at every `stride`-th frame.
    curve: Vec<[f64; 3]>,
    stride: u64,
    /// The centroid when a swimmer's last period began.
    pub mark: Option<[f64; 3]>,
}

/// The values of [`COLUMNS`].
pub(super) fn row(state: &State, origins: &[[f64; 3]], time: f64) -> [f64; COLUMNS.len()] {
    let moves = state.positions.iter().zip(origins).map(|(&position, &origin)| sub(position, origin));
    let sums = moves.fold([0.0; 2], |sums, [x, y, z]| [sums[0] + x * x + y * y, sums[1] + z * z]);
    let ([lateral, vertical], [x, y, z]) = (sums.map(|sum| sum / origins.len().max(1) as f64), state.centroid());
    [state.step as f64, time, x, y, z, lateral, vertical, state.wall_crossings as f64]
}

impl Observables {
    pub fn new(lowest: f64, radius: f64) -> Self {
        Self {
            frames: 0,
            counts: vec![0; BINS],
            lowest,
            bin_width: radius / 10.0,
            curve: Vec::new(),
            stride: 1,
            mark: None,
        }
    }

    pub fn add_frame(&mut self, state: &State, row: [f64; COLUMNS.len()]) {
        for &[.., z] in &state.positions {
            while z < self.lowest || z - self.lowest >= self.bin_width * BINS as f64 {
                let merged = self.counts.chunks(2).map(|pair| pair.iter().sum());
                self.counts = merged.chain([0; BINS / 2]).collect();
                if z < self.lowest {
                    self.counts.rotate_right(BINS / 2);
                    self.lowest -= self.bin_width * BINS as f64;
                }
                self.bin_width *= 2.0;
            }
            self.counts[(((z - self.lowest) / self.bin_width) as usize).min(BINS - 1)] += 1;
        }
        if self.frames.is_multiple_of(self.stride) {
            self.curve.push([row[1], row[5], row[6]]);
        }
        if self.curve.len() > MOST_POINTS {
            (self.curve, self.stride) = (self.curve.iter().copied().step_by(2).collect(), 2 * self.stride);
        }
        self.frames += 1;
    }

    pub fn height_chart(&self) -> Chart {
        let scale = 1.0 / (self.counts.iter().sum::<u64>() as f64 * self.bin_width);
        let is_filled = |&count: &u64| count > 0;
        let used = self.counts.iter().position(is_filled).unwrap_or(0).max(1) - 1
            ..(self.counts.iter().rposition(is_filled).unwrap_or(0) + 2).min(BINS);
        let points =
            used.map(|bin| [self.lowest + self.bin_width * (bin as f64 + 0.5), scale * self.counts[bin] as f64]);
        Chart::new("Heights in all frames", "z", "probability density").with("", Mark::Both, points)
    }

    pub fn displacement_chart(&self) -> Chart {
        let series = |part: usize| self.curve.iter().map(move |point| [point[0], point[part]]);
        Chart::new("Mean squared displacement from the start", "time", "length squared")
            .with("in x and y", Mark::Line, series(1))
            .with("in z", Mark::Line, series(2))
    }
}
