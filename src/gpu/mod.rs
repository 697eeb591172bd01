//! Adapters, and running the solver inside another wgpu program.
//!
//! For the usual case, [`Backend::Gpu`](crate::Backend::Gpu) is all that is needed.

mod buffers;
mod embedded;
mod engine;
mod layout;
mod passes;
mod shaders;
mod tables;
#[cfg(test)]
mod tests;

pub use crate::device::{Adapter, adapters};
pub use embedded::{EmbeddedSolver, ParticleBuffers};
/// The version of wgpu whose types this module takes.
pub use wgpu;

pub(crate) use engine::Gpu;
pub(crate) use layout::Layout;
