//! What people measure on moving particles, with error bars. Each measurement takes positions frame by
//! frame, unwrapped and in a fixed order, and keeps no trajectory.
//!
//! ```
//! use stokeslab::dynamics::{Simulation, State};
//! use stokeslab::observables::Displacement;
//!
//! let fluid = stokeslab::DirectSum::new(1.0, 1.0)?;
//! let mut simulation = Simulation::new(fluid, State::new(vec![[0.0; 3]]), 0.1)?.with_noise(1.0, 7)?;
//! let mut displacement = Displacement::new(0.1)?;
//! for _ in 0..2000 {
//!     displacement.add(&simulation.state().positions)?;
//!     simulation.advance()?;
//! }
//! // Einstein's law in the plane: 4 D t.
//! let first = displacement.points()[0];
//! let expected = 4.0 / (6.0 * std::f64::consts::PI) * first.lag;
//! assert!((first.lateral.mean / expected - 1.0).abs() < 0.1);
//! # Ok::<(), stokeslab::Error>(())
//! ```
//!
//! With the feature `files` they implement serde's traits, so they can be stored with a checkpoint.

mod average;
mod displacement;
mod pairs;
#[cfg(feature = "files")]
pub(crate) mod stress;
mod velocity;

pub use average::Estimate;
pub use displacement::{Displacement, DisplacementPoint};
pub use pairs::{PairDistribution, PairPoint};
pub use velocity::{VelocityPoint, VelocityProfile};

use crate::mobility::largest_finite;
use crate::vector::Vector;
use crate::{Error, Result};

/// Checks a frame against the one before it, if there is one.
fn check_frame(positions: &[Vector], earlier: &[Vector]) -> Result<()> {
    if positions.is_empty() {
        return Err(Error::refused("the positions", "there are no particles to measure; give at least one"));
    }
    if !earlier.is_empty() && earlier.len() != positions.len() {
        return Err(Error::LengthMismatch { quantity: "positions", expected: earlier.len(), found: positions.len() });
    }
    // Error bars of squared lengths take the fourth power.
    if largest_finite(positions, "position")? > 1e70 {
        return Err(Error::refused(
            "the positions",
            "a coordinate exceeds 1e70; use units in which they are nearer to 1",
        ));
    }
    Ok(())
}

#[cfg(test)]
mod tests;
