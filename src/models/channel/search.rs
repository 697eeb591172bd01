//! Looking for cycles among many starts.

use super::{Channel, Disc, Kinds, LOOK_EVERY, Noise, Snapshot, centroid, checked_distance};
use crate::error::positive;
use crate::{Error, Result, parallel};

/// A track has left its start once it is this far from it, in diameters.
const AWAY: f64 = 0.1;

/// How nearly a cluster comes back to its start.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "files", derive(serde::Deserialize, serde::Serialize))]
#[non_exhaustive]
pub struct Return {
    /// The start.
    pub discs: Vec<[f64; 2]>,
    /// How far the centroid has travelled by then.
    pub distance: f64,
    /// The [separation](Snapshot::separation) from the start then.
    pub mismatch: f64,
    /// The largest separation before.
    pub excursion: f64,
}

/// The least of the track's dips back towards its start, to under half of the way that it had gone.
pub(crate) fn closest_return(track: &[Snapshot]) -> Option<Return> {
    let squares: Vec<f64> = track.iter().map(|snapshot| snapshot.separation(&track[0]).powi(2)).collect();
    let (mut best, mut excursion) = (None::<Return>, 0.0_f64);
    for index in 1..track.len().saturating_sub(1) {
        let [before, here, after] = [squares[index - 1], squares[index], squares[index + 1]];
        excursion = excursion.max(before.sqrt());
        if here >= before || here > after || excursion < AWAY || here.sqrt() > 0.5 * excursion {
            continue;
        }
        // Near a return the square of the separation is a parabola.
        let shift = 0.5 * (before - after) / (before - 2.0 * here + after);
        let mismatch = (here - 0.25 * shift * (before - after)).max(0.0).sqrt();
        let distance = track[index].distance + 0.5 * shift * (track[index + 1].distance - track[index - 1].distance);
        // A later return must be clearly closer, or every multiple of a period would compete.
        if best.as_ref().is_none_or(|best| mismatch + 0.01 * excursion < best.mismatch) {
            best = Some(Return { discs: track[0].discs.clone(), distance, mismatch, excursion });
        }
    }
    best
}

/// Starts around a cluster, each coordinate shifted by up to `reach`.
pub(crate) struct Search {
    reach: f64,
    distance: f64,
    pub starts: usize,
    seed: u64,
}

impl Search {
    pub fn new(reach: f64, distance: f64, starts: u32, seed: u64) -> Result<Self> {
        if starts > 1_000_000 {
            return Err(Error::invalid("the number of starts", starts, "at most a million"));
        }
        let reach = positive("the reach of the search", reach)?;
        Ok(Self { reach, distance: checked_distance(distance)?, starts: starts as usize, seed })
    }

    /// Follows as many starts, from `first` on, as keep all threads busy. It returns their number.
    pub fn extend(
        &self,
        channel: &Channel<impl Kinds>,
        discs: &[Disc],
        first: usize,
        found: &mut Vec<Return>,
    ) -> Result<usize> {
        crate::interrupt::check()?;
        let last = self.starts.min(first + crate::models::copies_in_a_batch());
        let returns = parallel::try_map(first..last, |run| self.follow(channel, discs, run))?;
        found.extend(returns.into_iter().flatten());
        Self::rank(found);
        Ok(last.saturating_sub(first))
    }

    /// The best first.
    pub fn rank(found: &mut [Return]) {
        found.sort_by(|a, b| (a.mismatch / a.excursion).total_cmp(&(b.mismatch / b.excursion)));
    }

    /// A track ends early if discs touch, or are too far apart to come back.
    fn follow(&self, channel: &Channel<impl Kinds>, discs: &[Disc], run: usize) -> Result<Option<Return>> {
        let mut track = vec![Snapshot::start(&Noise::Square.shifted(discs, self.reach, self.seed, run))];
        let [middle, _] = centroid(&track[0].discs);
        let length =
            |snapshot: &Snapshot| snapshot.discs.iter().map(|disc| (disc[0] - middle).abs()).fold(0.0, f64::max);
        let longest = length(&track[0]) + channel.width.map_or(f64::INFINITY, |width| 2.0 * width);
        while let Some(last) = track.last().filter(|last| last.distance < self.distance && length(last) < longest) {
            match channel.advanced(last, LOOK_EVERY) {
                Ok(next) => track.push(next),
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                Err(_) => break,
            }
        }
        Ok(closest_return(&track))
    }
}

impl<K: Kinds> Channel<K> {
    /// Follows `starts` copies of a cluster for `distance`, with each coordinate shifted by up to `reach`.
    /// Those that come back are ranked by their mismatch over their excursion. [`Self::cycle`] may close one.
    pub fn search(&self, discs: &[[f64; 2]], reach: f64, distance: f64, starts: u32, seed: u64) -> Result<Vec<Return>> {
        self.check(discs)?;
        let search = Search::new(reach, distance, starts, seed)?;
        let (mut found, mut done) = (Vec::new(), 0);
        while done < search.starts {
            done += search.extend(self, discs, done, &mut found)?;
        }
        Ok(found)
    }
}
