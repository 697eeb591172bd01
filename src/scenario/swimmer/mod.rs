//! The keys of `[swimmer]`, and its run on a lattice. Without one it is a run of particles.

mod keys;
#[cfg(feature = "lattice")]
mod pictures;
#[cfg(feature = "lattice")]
mod plan;
#[cfg(feature = "lattice")]
mod run;

pub(super) use keys::Keys;

use super::config::Config;
use super::driver::Run;
use crate::Result;
use keys::Method;

/// Nothing, if the swimmer is to run as particles.
#[cfg_attr(not(feature = "lattice"), allow(unused_variables))]
pub(super) fn new_run(config: &Config, keys: &Keys) -> Result<Option<Box<dyn Run>>> {
    match keys.method {
        Method::Beads => {
            super::key::Key::new("swimmer").warn_unused(&keys.of_the_lattice(), "without the lattice");
            Ok(None)
        }
        #[cfg(feature = "lattice")]
        Method::Lattice => Ok(Some(Box::new(run::LatticeRun::new(config, keys)?))),
        #[cfg(not(feature = "lattice"))]
        Method::Lattice => Err(super::key::refused("this build has no lattice; turn on the crate's lattice feature")),
    }
}
