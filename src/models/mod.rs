//! Published models of swimmers and of particles in a channel, ready to run.

mod channel;
mod sheet;
mod swimmer;

pub use channel::{Alike, Channel, Cycle, Fate, Kinds, Mode, Noise, Return, Snapshot, Unequal};
pub use sheet::{Confinement, Mounting, SheetSolution, Sheets, SmallAmplitude};
pub use swimmer::Swimmer;

#[cfg(feature = "files")]
pub(crate) use {
    channel::{Divergence, Ensemble, Search, centroid, closest_return},
    sheet::checked_duration,
};

#[cfg(all(feature = "files", feature = "lattice"))]
pub(crate) use channel::checked_distance;

use crate::Result;

/// As many runs of a small model as keep all threads busy.
pub(crate) fn copies_in_a_batch() -> usize {
    16 * rayon::current_num_threads()
}

/// Where `function` is least between two ends, by golden-section search.
pub(crate) fn minimum(
    [mut low, mut high]: [f64; 2],
    width: f64,
    mut function: impl FnMut(f64) -> Result<f64>,
) -> Result<f64> {
    let ratio = 0.5 * (5_f64.sqrt() - 1.0);
    let mut best = low + ratio * (high - low);
    let mut least = function(best)?;
    while (high - low).abs() > width {
        let other = high - ratio * (high - low);
        let value = function(other)?;
        if value < least {
            (high, best, least) = (best, other, value);
        } else {
            (low, high) = (high, other);
        }
    }
    Ok(best)
}
