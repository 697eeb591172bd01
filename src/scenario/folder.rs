//! The output folder, which is never overwritten unasked.

use super::config::Config;
use crate::io::{io_error, write_atomically};
use crate::{Error, Result};
use std::fs::{self, File};
use std::path::{Path, PathBuf};

/// All that a run may write. Overwriting removes these and nothing else.
const OWN_FILES: [&str; 16] = [
    "checkpoint",
    "scenario.toml",
    "summary.json",
    "trajectory.xyz",
    "positions.npy",
    "orientations.npy",
    "observables.csv",
    "final.csv",
    "heights.png",
    "displacement.png",
    "snapshot.png",
    "tracks.csv",
    "tracks.png",
    "flow.png",
    "phase.csv",
    "phase.png",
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
    pub existing: Existing,
    /// The resolved scenario.
    pub scenario: String,
    /// Held while the run lasts, so that two cannot share the folder.
    lock: Option<File>,
}

/// Refuses a folder that holds anything, unless `existing` allows it.
pub(super) fn check_free(path: &Path, existing: Existing) -> Result<()> {
    if existing == Existing::Refuse && fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_some()) {
        return Err(Error::invalid(
            "the output folder",
            path,
            "new or empty; pick another, or give --resume or --overwrite",
        ));
    }
    Ok(())
}

impl Folder {
    /// Only checks. Nothing is touched until [`Self::open`], which follows the scenario's checks.
    pub fn new(path: &Path, existing: Existing, config: &Config) -> Result<Self> {
        check_free(path, existing)?;
        let scenario = toml::to_string(config)
            .map_err(|error| Error::invalid("the scenario", error.to_string(), "one that TOML can hold"))?;
        Ok(Self { path: path.into(), existing, scenario, lock: None })
    }

    pub fn file(&self, name: &str) -> PathBuf {
        debug_assert!(OWN_FILES.contains(&name));
        self.path.join(name)
    }

    /// Creates and locks the folder, and clears what is stale.
    pub fn open(&mut self) -> Result<()> {
        fs::create_dir_all(&self.path).map_err(io_error("create", &self.path))?;
        let lock = File::create(self.path.join(".lock")).map_err(io_error("write in", &self.path))?;
        // Some network file systems have no locks, which is no reason to stop.
        if matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock)) {
            return Err(Error::invalid("the output folder", &self.path, "one that no other run is using"));
        }
        self.lock = Some(lock);
        for entry in fs::read_dir(&self.path).map_err(io_error("read", &self.path))?.flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            let is_stale = |own: &&str| {
                if name == *own {
                    self.existing == Existing::Overwrite
                } else {
                    name.starts_with(own) && name.ends_with(".partial")
                }
            };
            if OWN_FILES.iter().any(is_stale) {
                fs::remove_file(entry.path()).map_err(io_error("replace", &entry.path()))?;
            }
        }
        Ok(())
    }

    pub fn write_scenario(&self) -> Result<()> {
        write_atomically(&self.file("scenario.toml"), |writer| writer.write_all(self.scenario.as_bytes()))
    }

    /// For a study that has no checkpoint, and so runs again in full when resumed.
    pub fn open_for_study(&mut self) -> Result<()> {
        if self.existing == Existing::Resume
            && fs::read_to_string(self.file("scenario.toml")).is_ok_and(|old| old != self.scenario)
        {
            return Err(Error::invalid(
                "the output folder",
                &self.path,
                "that of the same scenario; pick another, or give --overwrite",
            ));
        }
        self.open()?;
        self.write_scenario()
    }
}
