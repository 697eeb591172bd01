//! How many pairs the near part would have, from one pass over the particles.

use super::Split;
use crate::Result;
use crate::share::Share;
use crate::vector::Vector;
use std::f64::consts::PI;

/// Cells that each hold about as much as a particle's neighbourhood.
struct Cells {
    counts: [usize; 3],
    /// In the user's units.
    inverse_widths: [f64; 3],
    /// A neighbourhood over a cell. It counts the periodic images in a narrow box.
    overlap: f64,
}

impl Cells {
    fn new(split: &Split) -> Self {
        let side = PI.sqrt() * split.reach;
        let [x, y] = split.extent.map(|length| (length / side).round().max(1.0));
        let z = (split.layers.height() / (2.0 * split.vertical_reach)).round().max(1.0);
        let widths = [split.extent[0] / x, split.extent[1] / y, split.layers.height() / z];
        Self {
            counts: [x, y, z].map(|count| count as usize),
            inverse_widths: widths.map(|width| (width * split.unit).recip()),
            overlap: side * side / (widths[0] * widths[1]) * (2.0 * split.vertical_reach / widths[2]).min(1.0),
        }
    }

    #[inline]
    fn index(&self, position: Vector, bottom: f64) -> usize {
        let mut index = 0;
        for (axis, x) in [position[0], position[1], position[2] - bottom].into_iter().enumerate() {
            let (place, count) = (x * self.inverse_widths[axis], self.counts[axis]);
            let wrapped = if (0.0..=count as f64).contains(&place) { place } else { place.rem_euclid(count as f64) };
            index = index * count + (wrapped as i64 as usize).min(count - 1);
        }
        index
    }

    /// `sharing` counts the pairs within cells.
    fn pairs(&self, sharing: f64, particles: usize) -> f64 {
        self.overlap * sharing + 0.5 * (self.overlap - 2.0).max(0.0) * particles as f64
    }
}

/// The pairs of these particles, within a few tens of percent.
pub(crate) fn estimated_pairs(split: &Split, positions: &[Vector], share: &Share) -> Result<f64> {
    let cells = Cells::new(split);
    let own_cells = cells.counts.iter().product::<usize>().div_ceil(share.ranks());
    let indices = positions.iter().map(|&position| cells.index(position, split.bottom));
    let own = match &share.0 {
        Some(team) => {
            pairs_within(own_cells, team.deal(&indices.collect::<Vec<_>>())?.iter().map(|&cell| cell as usize))
        }
        None => pairs_within(own_cells, indices),
    };
    let [sharing] = share.sum([own])?;
    Ok(cells.pairs(sharing, share.numbering(positions.len()).total))
}

/// `indices` has the cell of each particle.
fn pairs_within(cells: usize, indices: impl Iterator<Item = usize>) -> f64 {
    let (mut occupants, mut sharing) = (vec![0_u32; cells], 0_u64);
    for index in indices {
        sharing += u64::from(occupants[index]);
        occupants[index] += 1;
    }
    sharing as f64
}

/// The least that [`estimated_pairs`] can give.
pub(crate) fn fewest_pairs(split: &Split, particles: usize) -> f64 {
    let cells = Cells::new(split);
    let in_each = particles as f64 / cells.counts.iter().map(|&count| count as f64).product::<f64>();
    cells.pairs(0.5 * particles as f64 * (in_each - 1.0).max(0.0), particles)
}

/// What a device needs in order to follow [`estimated_pairs`].
#[cfg_attr(not(feature = "gpu"), allow(dead_code, reason = "only a GPU reads it"))]
pub(crate) struct Census {
    /// They divide the box evenly, and this height above the bottom, in the user's units.
    pub cells: [usize; 3],
    pub bottom: f64,
    pub height: f64,
    /// The fewest and the most pairs that may share a cell.
    pub sharing: [f64; 2],
}

impl Census {
    /// The estimate may lie between the two `pairs`.
    pub fn new(split: &Split, particles: usize, pairs: [f64; 2]) -> Self {
        let cells = Cells::new(split);
        Self {
            cells: cells.counts,
            bottom: split.bottom,
            height: split.layers.height() * split.unit,
            sharing: pairs.map(|pairs| (pairs - cells.pairs(0.0, particles)) / cells.overlap),
        }
    }
}
