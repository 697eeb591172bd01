//! Simulations and model studies described by a TOML file. `docs/scenarios.md` lists the keys.
//!
//! ```
//! use stokeslab::scenario::{Existing, Scenario};
//!
//! let mut scenario = Scenario::parse("example", "[channel]\ndiscs = [[0, 2], [1.5, 5]]\ndistance = 10")?;
//! scenario.set("channel.width", "8")?;
//! let folder = tempfile::tempdir()?;
//! let summary = scenario.run(folder.path(), Existing::Refuse, &mut |_, _| true)?;
//! assert!(summary["initial_velocities"][0][0].as_f64().is_some_and(|speed| speed > 0.16));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod channel;
mod checkpoint;
mod config;
mod driver;
mod folder;
mod forms;
mod key;
#[cfg(feature = "lattice")]
mod lattice;
#[cfg(all(feature = "mpi", feature = "cli"))]
pub(crate) mod on_ranks;
mod parse;
mod particles;
mod pictures;
mod sheet;
mod summary;
mod sweep;
mod swimmer;
mod table;

pub use folder::Existing;
#[doc(hidden)]
pub use particles::Live;
pub use summary::Summary;
#[cfg(feature = "cli")]
pub(crate) use summary::summary_values;
#[doc(hidden)]
pub use table::{Cell, Table};

use crate::io::{io_error, read_text};
use crate::{Error, Result};
use config::Config;
use driver::{Driver, Run};
use folder::Folder;
use key::{Key, refused};
use particles::Rules;
use std::path::{Path, PathBuf};
use summary::write_summary;

/// Called with the steps done and the steps in all. Returning false stops the run at a checkpoint,
/// with [`Error::Interrupted`].
pub type Progress<'a> = &'a mut dyn FnMut(u64, u64) -> bool;

/// A scenario file, with any overrides.
#[derive(Clone, Debug)]
pub struct Scenario {
    name: String,
    table: toml::Table,
    /// Where the files that it names are looked for.
    base: PathBuf,
}

impl Scenario {
    /// Reads a file. Files that it names are relative to its folder.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let base = std::path::absolute(path).map_err(io_error("read", path))?.with_file_name("");
        Ok(Self { base, ..Self::parse(&path.to_string_lossy(), &read_text(path)?)? })
    }

    /// Reads text. `name` appears in messages, and files are relative to the working folder.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        Ok(Self {
            name: name.into(),
            table: parse::parse(name, text)?,
            base: std::env::current_dir().unwrap_or_default(),
        })
    }

    /// Reads the same keys from a JSON object, in which `null` leaves a key out.
    pub fn from_json(name: &str, text: &str) -> Result<Self> {
        Ok(Self { table: parse::from_json(name, text)?, ..Self::parse(name, "")? })
    }

    /// Overrides a key such as `run.steps` with a TOML value. The value `none` removes the key.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        parse::set(&mut self.table, key, value)
    }

    /// Runs it, and writes its results into `folder`.
    pub fn run(&self, folder: impl AsRef<Path>, existing: Existing, progress: Progress) -> Result<Summary> {
        let config = self.resolved()?;
        let mut folder = Folder::new(folder.as_ref(), existing, &self.name, &config)?;
        let stored = folder.stored_checkpoint(&config)?;
        if let Some(checkpoint) = &stored {
            checkpoint.check_scenario(&config).map_err(|error| folder.blame_checkpoint(error))?;
        }
        let run = new_run(&config, Rules::of(stored.as_ref()))?;
        config.pictures.warn_unused(&config);
        Driver::new(run, &config, folder, stored)?.drive(progress)
    }

    /// The scenario's particles and bodies at step 0, for a caller who steps them without a folder.
    #[doc(hidden)]
    pub fn start(&self) -> Result<Live> {
        let config = self.resolved()?;
        if config.channel.is_some() || config.sheet.is_some() {
            return Err(refused("a channel or a sheet has no particles to step; run it whole"));
        }
        if config.swimmer.as_ref().is_some_and(swimmer::Keys::is_on_lattice) {
            return Err(refused("a swimmer on a lattice has no particles to step; run it whole"));
        }
        Live::new(config, Rules::Current)
    }

    /// Every key with its value, so that the result can be run again from anywhere.
    fn resolved(&self) -> Result<Config> {
        let mut config =
            Config { version: Some(env!("CARGO_PKG_VERSION").into()), ..parse::config(&self.table, &self.name)? };
        parse::check_finite(&self.table)?;
        let kinds = [
            config.particles.is_some() || config.species.is_some() || config.bodies.is_some(),
            config.swimmer.is_some(),
            config.channel.is_some(),
            config.sheet.is_some(),
        ];
        if kinds.into_iter().filter(|&is_given| is_given).count() != 1 {
            let problem = "a scenario runs one thing; give either particles ([particles], [[species]], [[bodies]]), \
                           or one of [swimmer], [channel] and [sheet]";
            return Err(Error::Format { file: self.name.clone(), line: None, problem: problem.into() });
        }
        Key::new("run.checkpoint_seconds").positive(Some(config.run.checkpoint_seconds))?;
        config.pictures.check()?;
        for path in config.paths() {
            *path = self.base.join(&*path);
        }
        Ok(config)
    }
}

fn new_run(config: &Config, rules: Rules) -> Result<Box<dyn Run>> {
    #[cfg(all(feature = "mpi", feature = "cli"))]
    if let Some(run) = on_ranks::new_run(config, rules)? {
        return Ok(run);
    }
    if let Some(keys) = &config.channel {
        return channel::new_run(config, keys);
    }
    if let Some(keys) = &config.swimmer
        && let Some(run) = swimmer::new_run(config, keys)?
    {
        return Ok(run);
    }
    if let Some(keys) = &config.sheet {
        return sheet::new_run(config, keys);
    }
    Ok(Box::new(particles::ParticleRun::new(config, rules)?))
}

/// Channels and sheets read few keys outside their own table.
fn check_model_keys(config: &Config, on_model: &str, uses_backend: bool) -> Result<()> {
    let default = Config::default();
    if config.fluid != default.fluid || config.forces != default.forces {
        return Err(refused("channels and sheets do not use [fluid] and [forces]; leave those out"));
    }
    let run = &config.run;
    let given = [
        ("steps", run.steps.is_some()),
        ("dt", run.dt.is_some()),
        ("fresh_noise", run.fresh_noise.is_some()),
        ("output_every", run.output_every != default.run.output_every),
        ("max_move", run.max_move != default.run.max_move),
    ];
    Key::new("run").warn_unused(&given, on_model);
    let backend = if uses_backend { config.mobility.backend } else { default.mobility.backend };
    let sections = [
        ("[mobility]", config.mobility != config::Mobility { backend, ..default.mobility }),
        ("[output]", config.output != default.output),
        ("[observables]", config.observables != default.observables),
    ];
    for (section, _) in sections.into_iter().filter(|(_, is_given)| *is_given) {
        crate::warn(format!("keys of {section} have no effect {on_model}; leave them out"));
    }
    Ok(())
}
