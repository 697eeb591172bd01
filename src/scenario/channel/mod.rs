//! A run of discs in a thin channel, as dipoles or on a lattice.

#[cfg(all(feature = "mpi", feature = "cli"))]
mod copies;
mod dipoles;
mod keys;
#[cfg(feature = "lattice")]
mod lattice;
mod tracks;

#[cfg(all(feature = "mpi", feature = "cli"))]
pub(crate) use copies::serve_copies;
pub(super) use keys::Keys;

use super::config::Config;
use super::driver::Run;
use crate::Result;
use keys::Method;

pub(super) fn new_run(config: &Config, keys: &Keys) -> Result<Box<dyn Run>> {
    keys.warn_unused();
    match keys.method {
        Method::Dipoles => {
            super::check_model_keys(config, "on a channel", false)?;
            Ok(Box::new(dipoles::ChannelRun::new(keys, config.run.seed)?))
        }
        #[cfg(feature = "lattice")]
        Method::Lattice => {
            super::check_model_keys(&super::lattice::without_hardware(config), "on a channel", false)?;
            Ok(Box::new(lattice::LatticeRun::new(keys, &config.mobility)?))
        }
        #[cfg(not(feature = "lattice"))]
        Method::Lattice => Err(super::key::refused("this build has no lattice; turn on the crate's lattice feature")),
    }
}
