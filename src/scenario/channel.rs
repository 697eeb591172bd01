//! A run of discs in a thin channel.

use super::Summary;
use super::checkpoint::{Saved, damaged};
use super::config;
use super::driver::Run;
use super::folder::Folder;
use super::key::Key;
use crate::io::{write_atomically, write_csv};
use crate::models::{Channel, Divergence, Ensemble, Fate, Mode, Snapshot};
use crate::plot::{Chart, Mark, Picture};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::json;

const MOST_SAMPLES: usize = 2000;

/// The steps are the search for the start, each sample of the track, the modes, each stretch of
/// the Lyapunov exponent, and each copy of the ensemble.
pub(super) struct ChannelRun {
    keys: config::Channel,
    seed: u64,
    channel: Channel,
    given_discs: Vec<[f64; 2]>,
    samples: usize,
    stretches: usize,
    ensemble: Option<Ensemble>,
    found: Findings,
}

#[derive(Default, Deserialize, Serialize)]
struct Findings {
    wavelength: Option<f64>,
    track: Vec<Snapshot>,
    modes: Option<Vec<Mode>>,
    divergence: Option<Divergence>,
    fates: Vec<Fate>,
}

fn given_discs(channel: &Channel, keys: &config::Channel) -> Result<Vec<[f64; 2]>> {
    match (&keys.discs, keys.column, keys.dimer_gap, keys.column_separation) {
        (Some(discs), None, None, None) => Ok(discs.clone()),
        (None, Some(count), None, None) => channel.column(count),
        (None, Some(count), Some(gap), None) => channel.dimer_column(count, gap),
        (None, Some(count), None, Some(separation)) => channel.double_column(count, separation),
        _ => Err(Error::refused(
            "[channel]",
            "[channel] needs either discs, or a column with at most one of dimer_gap and column_separation",
        )),
    }
}

impl ChannelRun {
    pub fn new(keys: &config::Channel, seed: u64) -> Result<Self> {
        let mut channel = Channel::new(keys.gap, keys.friction_ratio)?;
        if let Some(width) = keys.width {
            channel = channel.with_width(width)?;
        }
        let given_discs = given_discs(&channel, keys)?;
        channel.velocities(&given_discs)?;
        let mut ensemble = None;
        if keys.ensemble > 0 {
            let spread = Key::new("channel.spread").required(keys.spread.or(keys.width.map(|width| 2.0 * width)))?;
            ensemble = Some(Ensemble::new(keys.noise, spread, keys.distance, keys.ensemble, seed)?);
        } else {
            let given = [("noise", keys.noise != config::Channel::default().noise), ("spread", keys.spread.is_some())];
            Key::new("channel").warn_unused(&given, "without an ensemble");
        }
        let stretches = Divergence::stretches_in(keys.distance)?;
        Ok(Self {
            keys: keys.clone(),
            seed,
            channel,
            given_discs,
            samples: (keys.distance as usize).clamp(1, MOST_SAMPLES),
            stretches: if keys.lyapunov { stretches } else { 0 },
            ensemble,
            found: Findings::default(),
        })
    }

    fn find_start(&mut self) -> Result<()> {
        let mut discs = self.given_discs.clone();
        if self.keys.steady {
            discs = self.channel.steady(&discs)?;
        }
        if self.keys.cycle {
            let cycle = self.channel.cycle(&discs, self.keys.distance)?;
            discs = cycle.discs;
            self.found.wavelength = Some(cycle.wavelength);
        }
        self.found.track.push(Snapshot::start(&discs));
        Ok(())
    }

    fn stretches_done(&self) -> usize {
        self.found.divergence.as_ref().map_or(0, |divergence| divergence.stretches)
    }

    fn write_tracks(&self, folder: &Folder) -> Result<()> {
        let mut rows = Vec::new();
        for snapshot in &self.found.track {
            for (disc, &[x, y]) in snapshot.discs.iter().enumerate() {
                rows.push([snapshot.distance, snapshot.time, disc as f64, x, y]);
            }
        }
        write_atomically(&folder.file("tracks.csv"), |writer| {
            write_csv(writer, &["distance", "time", "disc", "x", "y"], rows)
        })?;
        track_chart(&self.found.track, self.keys.width).save(&folder.file("tracks.png"))
    }
}

impl Run for ChannelRun {
    fn steps(&self) -> u64 {
        (1 + self.samples + usize::from(self.keys.modes) + self.stretches) as u64 + u64::from(self.keys.ensemble)
    }

    fn steps_done(&self) -> u64 {
        let Findings { track, modes, fates, .. } = &self.found;
        (track.len() + usize::from(modes.is_some()) + self.stretches_done() + fates.len()) as u64
    }

    fn step(&mut self) -> Result<()> {
        let (Some(start), Some(last)) = (self.found.track.first(), self.found.track.last()) else {
            return self.find_start();
        };
        if self.found.track.len() <= self.samples {
            let next = self.channel.advanced(last, self.keys.distance / self.samples as f64)?;
            self.found.track.push(next);
        } else if self.keys.modes && self.found.modes.is_none() {
            self.found.modes = Some(self.channel.modes(&start.discs)?);
        } else if self.stretches_done() < self.stretches {
            let divergence = self.found.divergence.get_or_insert_with(|| Divergence::new(&start.discs, self.seed));
            divergence.advance(&self.channel)?;
        } else if let Some(ensemble) = &self.ensemble {
            let fates = ensemble.next_fates(&self.channel, &start.discs, self.found.fates.len())?;
            self.found.fates.extend(fates);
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
        let Self { channel, found, .. } = &*self;
        let (start, end) = (&found.track[0], &found.track[found.track.len() - 1]);
        let mut summary = json!({ "alpha": channel.alpha(), "beta": channel.beta() });
        if let Some(wavelength) = found.wavelength {
            summary["wavelength"] = json!(wavelength);
        }
        summary["initial_discs"] = json!(start.discs);
        summary["initial_velocities"] = json!(channel.velocities(&start.discs)?);
        summary["final_discs"] = json!(end.discs);
        summary["time"] = json!(end.time);
        summary["speed"] = json!(end.distance / end.time);
        if let Some(modes) = &found.modes {
            summary["modes"] = json!(modes);
        }
        if let Some(divergence) = &found.divergence {
            summary["lyapunov_exponent"] = json!(divergence.exponent());
        }
        if self.ensemble.is_some() {
            summary["ensemble"] = count_fates(&found.fates);
        }
        self.write_tracks(folder)?;
        Ok(summary)
    }
}

fn count_fates(fates: &[Fate]) -> Summary {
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
    json!({
        "broke_up": distances.len(),
        "touched": touched,
        "lasted": fates.len() - touched - distances.len(),
        "median_distance": distances.get(distances.len() / 2),
        "distances": distances,
    })
}

fn track_chart(track: &[Snapshot], width: Option<f64>) -> Chart {
    let mut chart = Chart::new("Tracks in the frame of the centre of mass", "x", "y").to_scale();
    for (disc, &last) in track[track.len() - 1].discs.iter().enumerate() {
        chart = chart
            .with("", Mark::Line, track.iter().map(|snapshot| snapshot.discs[disc]))
            .beside(Mark::Discs(0.5), [last]);
    }
    let Some(width) = width else { return chart };
    let along = track.iter().flat_map(|snapshot| &snapshot.discs).map(|disc| disc[0]);
    let ends = [along.clone().fold(f64::MAX, f64::min) - 1.5, along.fold(f64::MIN, f64::max) + 1.5];
    chart.with("side walls", Mark::Line, ends.map(|x| [x, 0.0])).beside(Mark::Line, ends.map(|x| [x, width]))
}
