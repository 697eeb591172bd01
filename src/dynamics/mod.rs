//! Forces, time stepping and rigid bodies, over any [`Mobility`](crate::Mobility).
//!
//! ```
//! use stokeslab::dynamics::{Simulation, State, forces};
//! use stokeslab::{Domain, Solver};
//!
//! let solver = Solver::builder(Domain::wall([16.0, 16.0], 0.0..=6.0)?).build()?;
//! let mut simulation = Simulation::new(solver, State::new(vec![[0.0, 0.0, 3.0]]), 0.1)?
//!     .with_force(forces::Uniform::force([0.0, 0.0, -1.0]))
//!     .with_force(forces::WallRepulsion::new(4.0, 0.25)?)
//!     .with_noise(0.5, 7)?;
//! for _ in 0..20 {
//!     simulation.advance()?;
//! }
//! assert!(simulation.state().positions[0][2] > 0.0);
//! # Ok::<(), stokeslab::Error>(())
//! ```

pub(crate) mod adaptive;
mod drive;
mod driving;
pub mod forces;
mod imposed;
mod iteration;
mod movers;
pub(crate) mod quaternion;
mod resistance;
pub(crate) mod rigid;
mod room;
pub(crate) mod simulation;
mod species;
mod state;

pub use drive::Drive;
pub use driving::Driving;
pub use imposed::ImposedFlow;
pub use resistance::{Convergence, Resistance, ResistanceSolution};
pub use rigid::{RigidBodies, RigidSolution, Shape};
pub use simulation::Simulation;
pub use species::{Population, Species};
pub use state::State;

pub(crate) use iteration::conjugate_gradients;
