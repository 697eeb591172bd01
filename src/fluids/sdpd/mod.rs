//! A two-dimensional fluid of particles with inertia, thermal noise and an Oldroyd-B polymer: smoothed
//! dissipative particle dynamics with spin. `docs/particle-fluid.md` gives the equations, and scenarios put
//! waving sheets into it.
//!
//! ```
//! use stokeslab::fluids::sdpd::{Fluid, Forcing};
//!
//! let mut fluid = Fluid::builder([10.0, 10.0]).viscosity(400.0).forcing(Forcing::Kolmogorov(5.0)).build()?;
//! fluid.advance_to(2.0)?;
//!
//! // The flow settles at rho G / (eta K^2).
//! let wavenumber = std::f64::consts::TAU / 10.0;
//! let expected = 6.25 * 5.0 / (400.0 * wavenumber * wavenumber);
//! assert!((fluid.kolmogorov_amplitude() / expected - 1.0).abs() < 0.05);
//! # Ok::<(), stokeslab::Error>(())
//! ```

// Only scenarios and the command reach the waving sheets.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod builder;
mod cpu;
mod fields;
mod filling;
mod fluid;
#[cfg(feature = "gpu")]
mod gpu;
pub(crate) mod identities;
mod measures;
mod medium;
mod model;
mod outline;
mod sheets;
mod swim;
mod system;
#[cfg(test)]
mod tests;
mod wave;

pub use builder::{FluidBuilder, Forcing};
pub use fluid::Fluid;

pub(crate) use measures::Measures;
pub(crate) use medium::{BACKGROUND, FRICTION_FACTOR, Medium, Polymer};
pub(crate) use swim::{BEATS, Elasticity, Stroke, Swim, SwimSetup, Trouble};
pub(crate) use system::Placement;
