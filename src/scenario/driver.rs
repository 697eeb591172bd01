//! What every kind of run offers, and the loop that gives all of them progress, stopping and checkpoints.

use super::checkpoint::{Checkpoint, Saved, Sink};
use super::config::Config;
use super::folder::Folder;
use super::{Progress, Summary, write_summary};
use crate::{Error, Result};
use std::time::Instant;

/// A job that goes in steps, and can be put down and taken up again between any two.
pub(super) trait Run {
    /// The steps in all.
    fn steps(&self) -> u64;

    fn steps_done(&self) -> u64;

    /// Takes at least one step. After an error the run is as it was.
    fn step(&mut self) -> Result<()>;

    /// The same, or more steps up to the next frame if that is faster. Between them it asks `goes_on`.
    fn step_while(&mut self, _goes_on: &mut dyn FnMut(u64) -> bool) -> Result<()> {
        self.step()
    }

    /// Takes a frame if one is due, and says whether any wait to be written.
    fn observe(&mut self) -> Result<bool> {
        Ok(false)
    }

    fn write_frames(&mut self, _folder: &Folder) -> Result<()> {
        Ok(())
    }

    /// All that `restore` needs. The frames written so far are on disk when it returns.
    fn save(&mut self) -> Result<Saved>;

    /// Gives `write` the long arrays of what it has `saved`. A run that does not hold them all fetches them here.
    fn write_numbers(&mut self, saved: &Saved, write: Sink) -> std::io::Result<()> {
        write(&saved.numbers)
    }

    /// Goes on from what a run of the same scenario saved.
    fn restore(&mut self, saved: Saved) -> Result<()>;

    /// Writes the results of a finished run.
    fn summarise(&mut self, folder: &Folder) -> Result<Summary>;
}

pub(super) struct Driver {
    run: Box<dyn Run>,
    folder: Folder,
    checkpoint_seconds: f64,
    first_format: u32,
    /// The state at step 0, until the folder is opened. That waits for the first step or for a
    /// checkpoint, so that a run which is refused leaves nothing behind.
    unwritten_start: Option<Saved>,
}

impl Driver {
    pub fn new(mut run: Box<dyn Run>, config: &Config, folder: Folder, stored: Option<Checkpoint>) -> Result<Self> {
        let mut first_format = super::checkpoint::FORMAT;
        let mut unwritten_start = None;
        match stored {
            Some(checkpoint) => {
                first_format = checkpoint.first_format;
                run.restore(checkpoint.saved).map_err(|error| folder.blame_checkpoint(error))?;
            }
            None => unwritten_start = Some(run.save()?),
        }
        Ok(Self { run, folder, checkpoint_seconds: config.run.checkpoint_seconds, first_format, unwritten_start })
    }

    pub fn drive(mut self, progress: Progress) -> Result<Summary> {
        let (mut last_saved, mut goes_on, steps) = (Instant::now(), true, self.run.steps());
        loop {
            let done = self.run.steps_done();
            if self.run.observe()? && done > 0 {
                self.write_frames()?;
            }
            goes_on = goes_on && progress(done, steps);
            if done == steps {
                return self.finish();
            }
            if !goes_on {
                return self.stop();
            }
            if last_saved.elapsed().as_secs_f64() >= self.checkpoint_seconds {
                self.save()?;
                last_saved = Instant::now();
            }
            let mut between_steps = |done: u64| {
                if last_saved.elapsed().as_secs_f64() >= self.checkpoint_seconds {
                    return false;
                }
                goes_on = progress(done, steps);
                goes_on
            };
            match self.run.step_while(&mut between_steps) {
                Err(Error::Cancelled) => return self.stop(),
                outcome => outcome?,
            }
        }
    }

    fn finish(mut self) -> Result<Summary> {
        self.save()?;
        let summary = self.run.summarise(&self.folder)?;
        write_summary(&self.folder.file("summary.json"), &summary)?;
        self.folder.gallery.write_report(&summary, None, &self.folder.scenario)?;
        Ok(summary)
    }

    fn stop(mut self) -> Result<Summary> {
        self.save()?;
        Err(Error::Interrupted { step: self.run.steps_done() })
    }

    fn save(&mut self) -> Result<()> {
        self.write_frames()?;
        let saved = self.run.save()?;
        self.write_checkpoint(saved)
    }

    fn write_frames(&mut self) -> Result<()> {
        if !self.folder.is_open() {
            self.folder.open()?;
            // Results never stand without a checkpoint, whenever the process is killed.
            if let Some(start) = self.unwritten_start.take() {
                self.write_checkpoint(start)?;
            }
            self.folder.write_scenario()?;
        }
        self.run.write_frames(&self.folder)
    }

    fn write_checkpoint(&mut self, saved: Saved) -> Result<()> {
        let checkpoint = Checkpoint { scenario: self.folder.scenario.clone(), first_format: self.first_format, saved };
        crate::io::write_atomically(&self.folder.file("checkpoint"), |writer| {
            checkpoint.write(writer, &mut |sink| self.run.write_numbers(&checkpoint.saved, sink))
        })
    }
}
