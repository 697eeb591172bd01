//! The far part of the split. It shares the grid's passes, sort and transforms, and has its own
//! blobs and its own solve in z.

mod solve;
mod stencil;

pub(super) use solve::Solve;
pub(super) use stencil::Stencil;
