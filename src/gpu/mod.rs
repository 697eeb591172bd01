//! Adapters, and running the solver inside another wgpu program.
//!
//! For the usual case, [`Backend::Gpu`](crate::Backend::Gpu) is all that is needed.

mod axes;
mod buffers;
pub(crate) mod direct;
mod embedded;
mod engine;
mod grid;
mod iteration;
mod layout;
mod midpoints;
mod passes;
mod scheme;
mod shaders;
mod split;
pub(crate) mod stepper;
mod tables;
#[cfg(test)]
mod tests;

pub use crate::device::{Adapter, adapters};
pub use embedded::{EmbeddedSolver, ParticleBuffers};
/// The version of wgpu whose types this module takes.
pub use wgpu;

pub(crate) use engine::Gpu;
pub(crate) use iteration::iterate;
pub(crate) use layout::Layout;
pub(crate) use split::engines as split_engines;
#[cfg(feature = "mpi")]
pub(crate) use split::near_field;
