//! The output folder, which is never overwritten unasked.

use super::checkpoint::{self, Checkpoint};
use super::config::Config;
use super::pictures::Gallery;
use crate::io::{io_error, write_atomically};
use crate::plot::Picture;
use crate::{Error, Result};
use std::fs::{self, File};
use std::path::{Path, PathBuf};

/// All that a run may write, but for the SVG beside a PNG. Overwriting removes these and nothing else.
const OWN_FILES: &[&str] = &[
    "checkpoint",
    "scenario.toml",
    "summary.json",
    "report.html",
    "animation.png",
    "trajectory.xyz",
    "positions.npy",
    "orientations.npy",
    "observables.csv",
    "species.csv",
    "trajectory.gsd",
    "blobs.gsd",
    "msd.csv",
    "msd.png",
    "velocity.csv",
    "velocity.png",
    "pairs.csv",
    "pairs.png",
    "stress.csv",
    "stress.png",
    "final.csv",
    "heights.png",
    "displacement.png",
    "snapshot.png",
    "tracks.csv",
    "tracks.png",
    "dispersion.csv",
    "dispersion.png",
    "separation.csv",
    "separation.png",
    "search.csv",
    "flow.vtk",
    "interface.csv",
    "interface.png",
    "section.png",
    "flow.png",
    "phase.csv",
    "phase.png",
    "periods.csv",
];

/// The files that grow frame by frame.
const GROWING_FILES: [&str; 7] = [
    "trajectory.xyz",
    "positions.npy",
    "orientations.npy",
    "observables.csv",
    "species.csv",
    "trajectory.gsd",
    "blobs.gsd",
];

/// What to do if the output folder holds files already.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// Stop with an error.
    #[default]
    Refuse,
    /// Go on from its checkpoint.
    Resume,
    /// Replace the results in it.
    Overwrite,
}

pub(super) struct Folder {
    path: PathBuf,
    existing: Existing,
    /// The resolved scenario.
    pub scenario: String,
    pub gallery: Gallery,
    /// Held while the run lasts, so that two cannot share the folder.
    lock: Option<File>,
    is_open: bool,
}

/// Refuses a folder that holds anything, unless `existing` allows it.
pub(super) fn check_free(path: &Path, existing: Existing) -> Result<()> {
    if existing == Existing::Refuse && fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_some()) {
        return Err(Error::refused(
            "the output folder",
            format!(
                "the folder {path:?} is not empty; pick another, or give `Existing::Resume` or `Existing::Overwrite`"
            ),
        ));
    }
    Ok(())
}

impl Folder {
    /// Only checks. No result is touched until [`Self::open`].
    pub fn new(path: &Path, existing: Existing, title: &str, config: &Config) -> Result<Self> {
        check_free(path, existing)?;
        let gallery = Gallery::new(path, title, config);
        Ok(Self { path: path.into(), existing, scenario: config.to_toml()?, gallery, lock: None, is_open: false })
    }

    pub fn file(&self, name: &str) -> PathBuf {
        debug_assert!(OWN_FILES.contains(&name));
        self.path.join(name)
    }

    /// Writes `name.png`, and puts the picture in the report.
    pub fn draw(&self, name: &str, picture: &impl Picture) -> Result<()> {
        debug_assert!(OWN_FILES.contains(&format!("{name}.png").as_str()));
        self.gallery.add(name, picture)
    }

    /// The checkpoint to go on from, if one is wanted and there is one.
    pub fn stored_checkpoint(&mut self, config: &Config) -> Result<Option<Checkpoint>> {
        let path = self.file("checkpoint");
        if self.existing != Existing::Resume {
            return Ok(None);
        }
        if !path.exists() {
            self.check_no_results(config)?;
            return Ok(None);
        }
        self.lock()?;
        let bytes = fs::read(&path).map_err(io_error("read", &path))?;
        Checkpoint::from_bytes(&bytes).map(Some).map_err(|error| self.blame_checkpoint(error))
    }

    /// Results without a checkpoint are kept, unless the run would only write the same again.
    /// Channels and sheets of format 1 left such folders.
    fn check_no_results(&self, config: &Config) -> Result<()> {
        let has_frames = GROWING_FILES.iter().any(|name| self.file(name).exists());
        let is_same_scenario = || {
            let text = fs::read_to_string(self.file("scenario.toml")).unwrap_or_default();
            toml::from_str(&text).is_ok_and(|stored| checkpoint::changed_key(stored, config.clone()).is_none())
        };
        if has_frames || (self.file("summary.json").exists() && !is_same_scenario()) {
            let problem = "it is missing, but there are results beside it; restore it, or give `Existing::Overwrite`";
            return Err(self.blame_checkpoint(checkpoint::refusal(problem)));
        }
        Ok(())
    }

    /// Names this folder's checkpoint in an error about its content.
    pub fn blame_checkpoint(&self, error: Error) -> Error {
        match error {
            Error::Format { problem, .. } => {
                Error::Format { file: self.file("checkpoint").display().to_string(), line: None, problem }
            }
            error => error,
        }
    }

    fn lock(&mut self) -> Result<()> {
        if self.lock.is_some() {
            return Ok(());
        }
        let lock = File::create(self.path.join(".lock")).map_err(io_error("write in", &self.path))?;
        // Some network file systems have no locks, which is no reason to stop.
        if matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock)) {
            let sentence = format!("another run is using the folder {:?}; wait for it, or pick another", self.path);
            return Err(Error::refused("the output folder", sentence));
        }
        self.lock = Some(lock);
        Ok(())
    }

    pub fn is_open(&self) -> bool {
        self.is_open
    }

    /// Creates and locks the folder, and clears what is stale.
    pub fn open(&mut self) -> Result<()> {
        // Another run may have taken it since this one began.
        check_free(&self.path, self.existing)?;
        fs::create_dir_all(&self.path).map_err(io_error("create", &self.path))?;
        self.lock()?;
        for entry in fs::read_dir(&self.path).map_err(io_error("read", &self.path))?.flatten() {
            let name = entry.file_name().to_string_lossy().replacen(".svg", ".png", 1);
            let is_replaced = self.existing == Existing::Overwrite && OWN_FILES.contains(&name.as_str());
            let is_unfinished = name.ends_with(".partial") && OWN_FILES.iter().any(|own| name.starts_with(own));
            if is_replaced || is_unfinished {
                fs::remove_file(entry.path()).map_err(io_error("replace", &entry.path()))?;
            }
        }
        self.is_open = true;
        Ok(())
    }

    pub fn write_scenario(&self) -> Result<()> {
        write_atomically(&self.file("scenario.toml"), |writer| writer.write_all(self.scenario.as_bytes()))
    }
}
