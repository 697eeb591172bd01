//! GSD files in HOOMD's schema.
//!
//! A file is a header, a list of names, an index, and chunks. A chunk is a matrix of numbers, and
//! the index says which frame and name each belongs to. All is little-endian.

mod chunks;
mod layout;
mod read;
mod write;

pub use chunks::GsdFrame;
pub(super) use layout::MAGIC;
pub(super) use read::{read, read_stream};
pub use write::GsdWriter;

use super::Boundary;

const STEP: &str = "configuration/step";

// HOOMD's box is centred on the origin and has no walls. These chunks keep what that loses.
/// What was subtracted from the positions.
const CENTRE: &str = "log/stokeslab/centre";
/// The lower and upper bound on each axis, before that.
const BOUNDS: &str = "log/stokeslab/bounds";
/// The kind of each bound, as its place in `BOUNDARY_CODES`.
const BOUNDARIES: &str = "log/stokeslab/boundaries";
const BOUNDARY_CODES: [Boundary; 4] =
    [Boundary::Unstated, Boundary::Periodic, Boundary::Fixed, Boundary::ShrinkWrapped];
