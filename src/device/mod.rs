//! What any engine needs to run on a GPU: adapters, limits, shader assembly, dispatch and timers.
//!
//! An engine assembles its [`Shader`]s from a [`Source`], compiles them into [`Pipelines`], which
//! also hold its buffers, and lists a job's [`Pass`]es in a [`Schedule`].

mod adapter;
#[cfg(test)]
pub(crate) mod audit;
mod instance;
mod limits;
mod open;
mod pipelines;
mod program;
mod queue;
mod reals;
mod schedule;
mod source;
mod table;
mod timer;

pub use adapter::{Adapter, adapters};
pub(crate) use instance::NotInherited;
pub(crate) use limits::{Limits, too_large};
pub(crate) use open::Device;
pub(crate) use pipelines::Pipelines;
pub(crate) use queue::Queue;
pub(crate) use reals::{pack_reals, unpack_reals, write_real};
pub(crate) use schedule::{Dispatch, Pass, Schedule, cut_by_work};
pub(crate) use source::{Binding, Shader, Source, wgsl};
pub(crate) use table::Table;
