//! A run of particles and rigid bodies.
//!
//! `setup` builds the simulation from `kinds`, `members`, `space` and `forces`. `live` steps and measures
//! it, and this file gives it a folder.

mod bonds;
#[cfg(all(feature = "mpi", feature = "cli"))]
pub(super) mod divided;
mod forces;
mod frame;
mod inputs;
mod kinds;
mod listed;
mod lister;
mod live;
mod measures;
mod members;
mod pictures;
mod recorder;
mod results;
mod roster;
mod scatter;
mod setup;
mod source;
mod space;
mod spheres;
mod statistics;

pub use live::Live;

use super::Summary;
use super::checkpoint::{Checkpoint, Saved, refusal};
use super::config::{Config, Format};
use super::driver::Run;
use super::folder::Folder;
use super::key::{Key, refused};
use crate::Result;
use crate::io::write_atomically;
use crate::plot::Snapshot;
use frame::Frame;
use recorder::Recorder;
use serde_json::json;
use statistics::Statistics;

const MOST_STEPS: u64 = 1_000_000_000_000;

/// A resumed run goes on under the rules that it began with.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Rules {
    /// Rows keep their file's order, its bounds are taken as they are, the direct sum's wall is at 0,
    /// a solver takes the grid, the seed is never mixed, and outputs count obstacles and name no species.
    Format1,
    Current,
}

impl Rules {
    pub fn of(stored: Option<&Checkpoint>) -> Self {
        if stored.is_some_and(|checkpoint| checkpoint.first_format == 1) { Self::Format1 } else { Self::Current }
    }
}

pub(super) struct ParticleRun {
    live: Live,
    steps: u64,
    statistics: Statistics,
    unwritten: Vec<Frame>,
    /// Opened with the first frame to write.
    recorder: Option<Recorder>,
    /// The frames in the growing files at the last checkpoint, and the lengths of those files.
    saved_frames: u64,
    saved_lengths: Vec<u64>,
    reel: pictures::Reel,
}

fn check_steps(config: &Config) -> Result<()> {
    if config.run.output_every == 0 {
        return Err(Key::new("run.output_every").invalid(0, "at least 1"));
    }
    let key = Key::new("run.steps");
    if config.swimmer.is_none() && key.required(config.run.steps)? > MOST_STEPS {
        return Err(key.invalid(key.required(config.run.steps)?, format!("at most {MOST_STEPS:e}")));
    }
    Ok(())
}

impl ParticleRun {
    pub fn new(config: &Config, rules: Rules) -> Result<Self> {
        check_steps(config)?;
        let live = Live::new(config.clone(), rules)?;
        let lowest_centre = members::lowest_centre(&live.simulation().state().positions);
        Self::of(live, lowest_centre)
    }

    fn of(live: Live, lowest_centre: f64) -> Result<Self> {
        let run = Self {
            steps: Key::new("run.steps").required(live.setup.steps)?,
            statistics: Statistics::new(live.simulation(), &live.setup.roster, lowest_centre),
            unwritten: Vec::new(),
            recorder: None,
            saved_frames: 0,
            saved_lengths: Vec::new(),
            reel: pictures::Reel::default(),
            live,
        };
        run.check_length()?;
        run.check_output()?;
        pictures::warn_unused(&run.live.config.pictures, &run.live.setup.roster);
        Ok(run)
    }

    fn check_length(&self) -> Result<()> {
        let Self { live, steps, .. } = self;
        if *steps > MOST_STEPS {
            return Err(refused(format!(
                "the swimmer would take {steps:.1e} steps, but a run takes at most {MOST_STEPS:e}; use a smaller \
                 swimmer or a lower swimmer.frequency, or give a smaller run.steps"
            )));
        }
        if (*steps as f64 * live.simulation().dt()).is_infinite() {
            return Err(refused("run.steps times run.dt overflows; use units in which the time is nearer to 1"));
        }
        if live.measures.samples_in(*steps).is_some_and(|samples| samples < 2) {
            crate::warn("the run is too short for two samples; lower observables.start or observables.every");
        }
        if let Some(period) = live.setup.period.filter(|period| period > steps) {
            crate::warn(format!("run.steps is below the {period} steps of one period, so the summary has no speed"));
        }
        Ok(())
    }

    fn check_output(&self) -> Result<()> {
        let output = &self.live.config.output;
        let roster = &self.live.setup.roster;
        let fits_single_precision = roster.members.radii.iter().all(|radius| (1e-30..1e30).contains(radius));
        if (output.blobs || output.trajectory.contains(&Format::Gsd)) && !fits_single_precision {
            return Err(refused("GSD holds single precision, so radii must be from 1e-30 to 1e30; use other units"));
        }
        Ok(())
    }

    fn is_frame_due(&self) -> bool {
        self.steps_done() == self.statistics.frames.saturating_mul(self.live.config.run.output_every)
    }

    fn step_has_a_regular_frame(&self) -> bool {
        self.steps_done().is_multiple_of(self.live.config.run.output_every)
    }

    fn recorder(&mut self, folder: &Folder) -> Result<(&mut Recorder, &Live)> {
        let live = &self.live;
        let recorder = match self.recorder.take() {
            Some(recorder) => recorder,
            None => Recorder::open(folder, &live.config.output, &live.setup, self.saved_frames, &self.saved_lengths)?,
        };
        Ok((self.recorder.insert(recorder), live))
    }

    /// All of a checkpoint but its numbers.
    fn record(&mut self) -> Result<live::Record> {
        if let Some(recorder) = &mut self.recorder {
            self.saved_lengths = recorder.sync()?;
            self.reel.sync()?;
            self.saved_frames = self.statistics.frames;
        }
        let mut record = self.live.record();
        record.lengths.clone_from(&self.saved_lengths);
        record.statistics = Some(self.statistics.clone());
        Ok(record)
    }

    /// Takes the folder's part of a checkpoint, and returns the rest.
    fn take_up(&mut self, saved: &Saved) -> Result<live::Record> {
        let mut record: live::Record = saved.record()?;
        if record.step > self.steps {
            let (step, steps) = (record.step, self.steps);
            return Err(refusal(format!("it is at step {step}, beyond run.steps = {steps}; raise the step count")));
        }
        let no_files = || refusal("it was saved from a simulation without a folder; load it into one of those");
        self.statistics = record.statistics.take().ok_or_else(no_files)?;
        self.saved_frames = self.statistics.frames;
        self.saved_lengths = std::mem::take(&mut record.lengths);
        Ok(record)
    }

    /// The pictures, tables and summary. A `last` frame between the regular ones has come after the checkpoint, so that
    /// a longer run drops it again.
    fn conclude(&mut self, last: &Frame, snapshot: &Snapshot, folder: &Folder) -> Result<Summary> {
        let mut frames = self.statistics.frames;
        if !self.step_has_a_regular_frame() {
            self.recorder(folder)?.0.sync()?;
            frames += 1;
        }
        let setup = &self.live.setup;
        let units = &folder.gallery.units;
        folder.draw("snapshot", snapshot)?;
        folder.draw("heights", &self.statistics.height_chart(&setup.roster, units))?;
        folder.draw("displacement", &self.statistics.displacement_chart(last, units))?;
        for report in self.live.measures.reports(&setup.roster.names, units) {
            report.table.save(&folder.file(&format!("{}.csv", report.table.name)))?;
            folder.draw(&report.table.name, &report.chart)?;
        }
        let mut summary = results::summary(setup, last, frames)?;
        if let Some((period, mark)) = setup.period.zip(self.statistics.mark) {
            let duration = last.time * period as f64 / last.state.step as f64;
            summary["speed"] = json!((last.overall.centroid[1] - mark[1]) / duration);
        }
        spheres::add_to_summary(&mut summary, &mut self.live.setup.simulation, self.live.measures.stress.as_ref())?;
        Ok(summary)
    }
}

impl Run for ParticleRun {
    fn steps(&self) -> u64 {
        self.steps
    }

    fn steps_done(&self) -> u64 {
        self.live.simulation().state().step
    }

    fn step(&mut self) -> Result<()> {
        self.live.advance()
    }

    fn step_while(&mut self, goes_on: &mut dyn FnMut(u64) -> bool) -> Result<()> {
        // The first frame is written once a step has shown that the run works.
        if !self.unwritten.is_empty() {
            return self.step();
        }
        let (done, every) = (self.steps_done(), self.live.config.run.output_every);
        let mark = self.live.setup.period.and_then(|period| self.steps.checked_sub(period)).filter(|&mark| mark > done);
        self.live.advance_while((every - done % every).min(mark.unwrap_or(self.steps) - done), goes_on)
    }

    fn observe(&mut self) -> Result<bool> {
        let step = self.steps_done();
        let config = &self.live.config;
        if self.is_frame_due() {
            let frame = self.live.frame(config.output.blobs)?;
            self.statistics.add_heights(&frame, &self.live.setup.roster);
            self.statistics.count_frame(&frame);
            self.unwritten.push(frame);
            self.reel.observe(&self.live)?;
        }
        if self.live.setup.period.is_some_and(|period| step.saturating_add(period) == self.steps) {
            self.statistics.mark = Some(self.live.frame(false)?.overall.centroid);
        }
        Ok(!self.unwritten.is_empty())
    }

    fn write_frames(&mut self, folder: &Folder) -> Result<()> {
        let frames = std::mem::take(&mut self.unwritten);
        let (recorder, live) = self.recorder(folder)?;
        frames.iter().try_for_each(|frame| recorder.add_frame(frame, &live.setup.roster))?;
        self.reel.write(folder, &self.live.config, self.saved_frames)
    }

    fn save(&mut self) -> Result<Saved> {
        Saved::new(&self.record()?, self.live.numbers())
    }

    fn restore(&mut self, saved: Saved) -> Result<()> {
        let record = self.take_up(&saved)?;
        self.live.go_on_from(record, &saved.numbers)
    }

    fn summarise(&mut self, folder: &Folder) -> Result<Summary> {
        let last = self.live.frame(self.live.config.output.blobs)?;
        if !self.step_has_a_regular_frame() {
            let (recorder, live) = self.recorder(folder)?;
            recorder.add_frame(&last, &live.setup.roster)?;
        }
        let roster = &self.live.setup.roster;
        write_atomically(&folder.file("final.csv"), |writer| results::write_last_state(writer, &last, roster))?;
        self.conclude(&last, &self.live.snapshot(&self.live.config)?, folder)
    }
}
