//! How particles move each other through a viscous fluid above a wall, in a slit or in an open
//! layer: doubly periodic Stokes flow by the force-coupling method, on a GPU or the CPU.
//!
//! ```
//! use stokeslab::{Domain, Solver};
//!
//! let domain = Domain::slit([76.8, 76.8], 0.0..=19.2)?;
//! let mut solver = Solver::builder(domain).radius(1.0).viscosity(1.0).build()?;
//! solver.set_positions(&[[0.0, 0.0, 9.6]])?;
//! let velocities = solver.apply(&[[1.0, 0.0, 0.0]])?;
//!
//! // The walls slow the particle to 90% of Stokes' law.
//! let stokes = 1.0 / (6.0 * std::f64::consts::PI);
//! assert!((velocities[0][0] / stokes - 0.9016).abs() < 1e-3);
//! # Ok::<(), stokeslab::Error>(())
//! ```
//!
//! # Conventions
//!
//! - Any consistent units will do. The fluid is periodic in x and y, and z is the height.
//! - Vectors are `[f64; 3]`, one for each particle, and results keep the order of the input.
//! - Results repeat bit for bit on one machine, at any number of threads.
//! - Bad input gives an [`Error`], and leaves the solver as it was.

// Hidden modules serve the command and the benchmarks. They are no part of the interface.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod bench;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod calibrate;
#[cfg(feature = "mpi")]
pub mod cluster;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod command;
mod cpu;
#[cfg(all(feature = "mpi", feature = "cli"))]
mod crew;
#[doc(hidden)]
pub mod dense;
mod deviator;
#[cfg(feature = "gpu")]
mod device;
mod direct;
mod domain;
pub mod dynamics;
mod engine;
mod error;
#[doc(hidden)]
pub mod flow;
#[cfg(any(feature = "lattice", feature = "sdpd"))]
pub mod fluids;
#[cfg(feature = "gpu")]
pub mod gpu;
mod interrupt;
#[cfg(feature = "files")]
pub mod io;
mod kernel;
mod lanczos;
#[doc(hidden)]
pub mod memory;
mod mobility;
pub mod models;
mod names;
mod neighbours;
pub mod observables;
mod operator;
mod parallel;
mod plan;
#[cfg(feature = "files")]
#[doc(hidden)]
pub mod plot;
mod random;
#[cfg(feature = "mpi")]
mod ranks;
mod resident;
#[cfg(feature = "files")]
pub mod scenario;
mod share;
mod solver;
mod spheres;
#[doc(hidden)]
pub mod terms;
mod thermal;
mod threads;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod validate;
mod vector;
mod warning;

pub use dense::dense_matrix;
pub use deviator::Deviator;
pub use direct::{DirectSum, SelfMobility};
pub use domain::{Bounds, Domain, Geometry, MeanFlow};
pub use error::{Error, Result};
pub use flow::Flow;
pub use interrupt::with_interrupt;
pub use kernel::{CustomKernel, Kernel};
pub use mobility::{Loads, Mobility, Velocities};
pub use plan::{Backend, Method, Plan, Precision, SplitPlan};
pub use solver::{Solver, SolverBuilder};
pub use spheres::{Gaps, Rheology, Spheres};
pub use thermal::Thermal;
pub use threads::with_threads;
pub use warning::{collect_warnings, warn, with_warning_handler};
