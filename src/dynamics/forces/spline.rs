//! A cubic spline through a table of energies. Only its slope is ever needed.

use crate::resident::PairLaw;
use crate::{Error, Result};

/// The first and the last piece are parabolas.
#[derive(Clone, Debug)]
pub(super) struct Spline {
    distances: Vec<f64>,
    /// At each distance.
    slopes: Vec<f64>,
    /// The mean slope of each piece.
    chords: Vec<f64>,
}

impl Spline {
    pub fn new(distances: Vec<f64>, energies: &[f64]) -> Result<Self> {
        let refuse = |problem: String| Err(Error::refused("the potential's table", problem));
        if distances.len() != energies.len() || distances.len() < 3 {
            return refuse(format!(
                "the potential's table has {} distances and {} energies; give as many of each, and at least 3",
                distances.len(),
                energies.len()
            ));
        }
        for row in 0..distances.len() {
            let rises = if row == 0 { distances[0] >= 0.0 } else { distances[row] > distances[row - 1] };
            if !(rises && distances[row].is_finite() && energies[row].is_finite()) {
                return refuse(format!(
                    "the potential's table has the energy {:?} at the distance {:?}; give finite numbers, with \
                     distances that rise from 0 or more",
                    energies[row], distances[row]
                ));
            }
        }
        let widths: Vec<f64> = distances.windows(2).map(|ends| ends[1] - ends[0]).collect();
        let chords: Vec<f64> =
            energies.windows(2).zip(&widths).map(|(ends, width)| (ends[1] - ends[0]) / width).collect();
        Ok(Self { slopes: smooth_slopes(&widths, &chords), distances, chords })
    }

    pub fn law(&self) -> PairLaw<'_> {
        PairLaw::Table { distances: &self.distances, slopes: &self.slopes, chords: &self.chords }
    }

    pub fn end(&self) -> f64 {
        self.distances[self.chords.len()]
    }

    /// `None` before the table begins.
    #[inline]
    pub fn slope(&self, distance: f64) -> Option<f64> {
        let piece = self.distances[..self.chords.len()].partition_point(|&start| start <= distance).checked_sub(1)?;
        let t = (distance - self.distances[piece]) / (self.distances[piece + 1] - self.distances[piece]);
        let (left, right) = (self.slopes[piece], self.slopes[piece + 1]);
        Some(left + t * (right - left) + 3.0 * t * (1.0 - t) * (2.0 * self.chords[piece] - left - right))
    }
}

/// The slopes at which the curvature is continuous, by elimination in a tridiagonal system.
fn smooth_slopes(widths: &[f64], chords: &[f64]) -> Vec<f64> {
    let pieces = widths.len();
    // After the elimination, row i reads `slope[i] + above[i] slope[i + 1] = slopes[i]`.
    let mut above = vec![1.0];
    let mut slopes = vec![2.0 * chords[0]];
    for row in 1..pieces {
        let (before, after) = (widths[row - 1], widths[row]);
        let pivot = 2.0 * (before + after) - after * above[row - 1];
        above.push(before / pivot);
        slopes.push((3.0 * (after * chords[row - 1] + before * chords[row]) - after * slopes[row - 1]) / pivot);
    }
    slopes.push((2.0 * chords[pieces - 1] - slopes[pieces - 1]) / (1.0 - above[pieces - 1]));
    for row in (0..pieces).rev() {
        slopes[row] -= above[row] * slopes[row + 1];
    }
    slopes
}
