//! Resolved fluids, which add what the reduced [`models`](crate::models) leave out.

#[cfg(feature = "lattice")]
pub mod lattice;
#[cfg(feature = "sdpd")]
pub mod sdpd;
