//! A run of the dipole model.

use super::keys::{Cluster, Keys};
use super::tracks;
use crate::Result;
use crate::io::{write_atomically, write_csv};
use crate::models::{Divergence, Ensemble, Fate, Mode, Noise, Return, Search, Snapshot};
use crate::plot::Chart;
use crate::scenario::Summary;
use crate::scenario::checkpoint::{Saved, damaged};
use crate::scenario::driver::Run;
use crate::scenario::folder::Folder;
use crate::scenario::key::Key;
use serde::{Deserialize, Serialize};
use serde_json::json;
use std::collections::BTreeMap;

/// The steps are the search for the start, each sample of the track, the modes, each stretch of
/// the Lyapunov exponent, each copy of the ensemble, and each start of the search for cycles.
pub(super) struct ChannelRun {
    keys: Keys,
    seed: u64,
    cluster: Cluster,
    samples: usize,
    stretches: usize,
    ensemble: Option<Ensemble>,
    search: Search,
    found: Findings,
    #[cfg(all(feature = "mpi", feature = "cli"))]
    copies: Option<super::copies::Copies>,
}

/// What some copies of the ensemble have found, or some starts of the search.
#[derive(Default, Deserialize, Serialize)]
pub(super) struct Batch {
    fates: Vec<(Fate, Snapshot)>,
    searched: usize,
    returns: Vec<Return>,
}

#[derive(Default, Deserialize, Serialize)]
struct Findings {
    wavelength: Option<f64>,
    track: Vec<Snapshot>,
    modes: Option<Vec<Mode>>,
    divergence: Option<Divergence>,
    fates: Vec<Fate>,
    /// The closest pair of each copy that broke up.
    #[serde(default)]
    escapes: Vec<[usize; 2]>,
    #[serde(default)]
    searched: usize,
    #[serde(default)]
    returns: Vec<Return>,
}

impl Findings {
    fn add(&mut self, batch: Batch) {
        for (fate, end) in batch.fates {
            self.fates.push(fate);
            self.escapes.extend(end.closest_pair().filter(|_| matches!(fate, Fate::BrokeUp(_))));
        }
        self.searched += batch.searched;
        self.returns.extend(batch.returns);
        Search::rank(&mut self.returns);
    }
}

impl ChannelRun {
    pub fn new(keys: &Keys, seed: u64) -> Result<Self> {
        let cluster = keys.cluster()?;
        cluster.channel.velocities(&cluster.discs)?;
        let mut ensemble = None;
        if keys.ensemble > 0 {
            let spread = Key::new("channel.spread").required(keys.spread.or(keys.width.map(|width| 2.0 * width)))?;
            let copies = ensemble.insert(Ensemble::new(keys.noise, spread, keys.distance, keys.ensemble, seed)?);
            copies.shape = keys.noise_shape.0;
        }
        let stretches = Divergence::stretches_in(keys.distance)?;
        Ok(Self {
            keys: keys.clone(),
            seed,
            cluster,
            samples: (keys.distance as usize).clamp(1, tracks::MOST_SAMPLES),
            stretches: if keys.lyapunov { stretches } else { 0 },
            ensemble,
            search: Search::new(keys.reach.unwrap_or(1.0), keys.distance, keys.search, seed)?,
            found: Findings::default(),
            #[cfg(all(feature = "mpi", feature = "cli"))]
            copies: super::copies::Copies::begin(keys, seed)?,
        })
    }

    fn find_start(&mut self) -> Result<()> {
        let mut discs = self.cluster.discs.clone();
        if self.keys.steady {
            discs = self.cluster.channel.steady(&discs)?;
        }
        if self.keys.cycle {
            let cycle = self.cluster.channel.cycle(&discs, self.keys.distance)?;
            discs = cycle.discs;
            self.found.wavelength = Some(cycle.wavelength);
        }
        self.found.track.push(Snapshot::start(&discs));
        Ok(())
    }

    pub fn batch(&self, is_search: bool, first: usize, discs: &[[f64; 2]]) -> Result<Batch> {
        let (channel, mut batch) = (&self.cluster.channel, Batch::default());
        match &self.ensemble {
            Some(ensemble) if !is_search => batch.fates = ensemble.next_fates(channel, discs, first)?,
            _ => batch.searched = self.search.extend(channel, discs, first, &mut batch.returns)?,
        }
        Ok(batch)
    }

    fn next_batches(&self, is_search: bool, first: usize, discs: &[[f64; 2]]) -> Result<Vec<Batch>> {
        #[cfg(all(feature = "mpi", feature = "cli"))]
        if let Some(copies) = &self.copies {
            return copies.next(self, is_search, first, discs);
        }
        Ok(vec![self.batch(is_search, first, discs)?])
    }

    fn stretches_done(&self) -> usize {
        self.found.divergence.as_ref().map_or(0, |divergence| divergence.stretches)
    }

    /// How a second track parts from the first, if it is never pulled back.
    fn write_separation(&self, folder: &Folder) -> Result<()> {
        let track = &self.found.track;
        let near = Noise::Circle.shifted(&track[0].discs, Divergence::SEPARATION, self.seed, 0);
        let twin = tracks::dipoles_beside(&self.cluster, &near, track)?;
        let separations: Vec<f64> = track.iter().zip(&twin).map(|(own, other)| own.separation(other)).collect();
        let chart = Chart::new("Two runs that start close together", tracks::TIME, "separation (diameters)")
            .logarithmic(false, true);
        tracks::write_series(folder, "separation", track, &separations, chart)
    }

    fn write_returns(&self, folder: &Folder) -> Result<()> {
        let rows = self.found.returns.iter().enumerate().flat_map(|(rank, found)| {
            let discs = found.discs.iter().enumerate();
            discs.map(move |(disc, &[x, y])| {
                [rank as f64, found.distance, found.mismatch, found.excursion, disc as f64, x, y]
            })
        });
        let header = ["rank", "distance", "mismatch", "excursion", "disc", "x", "y"];
        write_atomically(&folder.file("search.csv"), |writer| write_csv(writer, &header, rows))
    }
}

impl Run for ChannelRun {
    fn steps(&self) -> u64 {
        let copies = self.keys.ensemble as usize + self.search.starts;
        (1 + self.samples + usize::from(self.keys.modes) + self.stretches + copies) as u64
    }

    fn steps_done(&self) -> u64 {
        let Findings { track, modes, fates, searched, .. } = &self.found;
        (track.len() + usize::from(modes.is_some()) + self.stretches_done() + fates.len() + searched) as u64
    }

    fn step(&mut self) -> Result<()> {
        let (Some(start), Some(last)) = (self.found.track.first(), self.found.track.last()) else {
            return self.find_start();
        };
        let channel = &self.cluster.channel;
        if self.found.track.len() <= self.samples {
            let next = channel.advanced(last, self.keys.distance / self.samples as f64)?;
            self.found.track.push(next);
        } else if self.keys.modes && self.found.modes.is_none() {
            self.found.modes = Some(channel.modes(&start.discs)?);
        } else if self.stretches_done() < self.stretches {
            let divergence = self.found.divergence.get_or_insert_with(|| Divergence::new(&start.discs, self.seed));
            divergence.advance(channel)?;
        } else {
            let is_search = self.found.fates.len() >= self.keys.ensemble as usize;
            let first = if is_search { self.found.searched } else { self.found.fates.len() };
            for batch in self.next_batches(is_search, first, &start.discs)? {
                self.found.add(batch);
            }
        }
        Ok(())
    }

    fn save(&mut self) -> Result<Saved> {
        Saved::new(&self.found, Vec::new())
    }

    fn restore(&mut self, saved: Saved) -> Result<()> {
        self.found = saved.record()?;
        if self.steps_done() > self.steps() { Err(damaged()) } else { Ok(()) }
    }

    fn summarise(&mut self, folder: &Folder) -> Result<Summary> {
        let Self { cluster, found, keys, .. } = &*self;
        let mut summary = json!({ "alpha": cluster.channel.alpha(), "beta": cluster.channel.beta() });
        if let Some(wavelength) = found.wavelength {
            summary["wavelength"] = json!(wavelength);
        }
        tracks::describe(&mut summary, &found.track, &cluster.channel.velocities(&found.track[0].discs)?, keys.width);
        if let Some(modes) = &found.modes {
            summary["modes"] = json!(modes);
        }
        if let Some(divergence) = &found.divergence {
            summary["lyapunov_exponent"] = json!(divergence.exponent());
            self.write_separation(folder)?;
        }
        if self.ensemble.is_some() {
            summary["ensemble"] = count_fates(&found.fates, &found.escapes);
        }
        if keys.search > 0 {
            summary["search"] =
                json!({ "returned": found.returns.len(), "best": found.returns[..found.returns.len().min(3)] });
            self.write_returns(folder)?;
        }
        tracks::write_table(folder, &found.track)?;
        tracks::draw(folder, &found.track, &[], cluster, keys.width)?;
        tracks::write_dispersion(folder, &found.track)?;
        Ok(summary)
    }
}

fn count_fates(fates: &[Fate], escapes: &[[usize; 2]]) -> Summary {
    let mut distances = Vec::new();
    let mut touched = 0;
    for fate in fates {
        match fate {
            Fate::BrokeUp(distance) => distances.push(*distance),
            Fate::Touched(_) => touched += 1,
            Fate::Lasted => {}
        }
    }
    distances.sort_by(f64::total_cmp);
    let mut counts = BTreeMap::new();
    for pair in escapes {
        *counts.entry(pair).or_insert(0) += 1;
    }
    json!({
        "broke_up": distances.len(),
        "touched": touched,
        "lasted": fates.len() - touched - distances.len(),
        "median_distance": distances.get(distances.len() / 2),
        "distances": distances,
        "pairs": counts.iter().map(|(pair, count)| json!({ "discs": pair, "count": count })).collect::<Vec<_>>(),
    })
}
