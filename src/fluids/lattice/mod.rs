//! Lattice Boltzmann fluids with moving bodies: discs in a thin channel, and beads at the interface
//! of two fluids. `docs/channel.md` and `docs/swimmers.md` describe them.
//!
//! Both share the bodies and their implicit update, the choice of processor, and the saved state.
//! A body is the set of nodes that it owns. A link joins one of those to a fluid node, and returns
//! what the fluid sends along it.

mod body;
mod channel;
mod engine;
#[cfg(feature = "gpu")]
mod gpu;
mod interface;
mod stencil;
#[cfg(test)]
mod tests;

pub use channel::{ChannelBuilder, ChannelField, Disc, LatticeChannel, Links};
pub use interface::{InterfaceBuilder, InterfaceField, LatticeInterface, Mixture};

#[cfg(feature = "files")]
pub(crate) use engine::{Lattice, State, whole_nodes};
#[cfg(feature = "cli")]
pub(crate) use interface::{Filling, drop_of_red};

use crate::names::named_choices;

/// Whose rules a lattice follows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// Ours, which are more accurate on the same lattice.
    #[default]
    Standard,
    /// Those of the published study.
    Paper,
}

named_choices!(Scheme, "the scheme", { "standard" => Standard, "paper" => Paper });
