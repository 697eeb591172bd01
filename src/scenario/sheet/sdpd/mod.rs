//! A run of sheets in the particle fluid.

mod pictures;
mod study;
mod summary;

use crate::Result;
use crate::fluids::sdpd::{BEATS, Swim, Trouble};
use crate::scenario::Summary;
use crate::scenario::checkpoint::{Saved, damaged};
use crate::scenario::config::{Config, Sheet};
use crate::scenario::driver::Run;
use crate::scenario::folder::Folder;
use crate::scenario::pictures::Film;
use serde::{Deserialize, Serialize};
use study::Study;

/// Each beat is a step. Trouble ends the run at once.
pub(super) struct SdpdRun {
    study: Study,
    swim: Swim,
    /// Whether it has an animation, which shows the last period.
    is_animated: bool,
    film: Option<Film>,
}

/// The particles and the samples are in a checkpoint's numbers.
#[derive(Deserialize, Serialize)]
struct Record {
    /// The time step. Under another, the particles' numbers would mean something else.
    dt: f64,
    trouble: Option<Trouble>,
}

impl SdpdRun {
    pub fn new(config: &Config, keys: &Sheet) -> Result<Self> {
        let study = Study::new(config, keys)?;
        let swim = study.setup.start()?;
        study.warn_of_artefacts();
        Ok(Self { study, swim, is_animated: config.pictures.animation, film: None })
    }
}

impl Run for SdpdRun {
    fn steps(&self) -> u64 {
        (self.study.transient + self.study.periods) * BEATS
    }

    fn steps_done(&self) -> u64 {
        if self.swim.trouble.is_some() { self.steps() } else { self.swim.beats_done() }
    }

    fn step(&mut self) -> Result<()> {
        self.swim.beat()
    }

    fn observe(&mut self) -> Result<bool> {
        Ok(self.is_animated && self.swim.trouble.is_none() && self.swim.beats_done() + BEATS > self.steps())
    }

    fn write_frames(&mut self, folder: &Folder) -> Result<()> {
        if !self.observe()? {
            return Ok(());
        }
        let beat = self.swim.beats_done();
        let film = match self.film.take() {
            Some(film) => film,
            None if beat + BEATS == self.steps() + 1 => Film::open(folder, 0, None)?,
            None => Film::open(folder, beat, Some(beat - 1))?,
        };
        let film = self.film.insert(film);
        if film.last_step() < Some(beat) { pictures::add_frame(film, &self.swim) } else { Ok(()) }
    }

    fn save(&mut self) -> Result<Saved> {
        self.film.as_ref().map_or(Ok(()), Film::sync)?;
        Saved::new(&Record { dt: self.swim.dt(), trouble: self.swim.trouble }, self.swim.to_numbers())
    }

    fn restore(&mut self, saved: Saved) -> Result<()> {
        let record: Record = saved.record()?;
        self.swim.restore(&saved.numbers).ok_or_else(damaged)?;
        self.swim.trouble = record.trouble;
        if record.dt != self.swim.dt() || self.swim.beats_done() > self.steps() { Err(damaged()) } else { Ok(()) }
    }

    fn summarise(&mut self, folder: &Folder) -> Result<Summary> {
        let findings = summary::Findings::new(&self.study, &self.swim)?;
        pictures::write(&findings, folder)?;
        findings.summary()
    }
}
