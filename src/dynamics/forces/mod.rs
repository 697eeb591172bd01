//! Forces and torques that depend on the time and on where the particles are.

mod bonds;
mod cells;
mod external;
mod pairs;

pub use bonds::{Bending, Springs};
pub use external::{Signal, Uniform, WallRepulsion};
pub use pairs::{Capillary, Dipoles, PairRepulsion};

pub(crate) use cells::Cells;

use crate::vector::add_scaled;
use crate::{Bounds, Result};

/// What a force may depend on.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Scene<'a> {
    /// The time.
    pub time: f64,
    /// The centres, not wrapped. [`Bounds::separation`] finds the nearest image.
    pub positions: &'a [[f64; 3]],
    /// Unit quaternions, the scalar first.
    pub orientations: &'a [[f64; 4]],
    /// The radius of each particle.
    pub radii: &'a [f64],
    /// The walls and periods.
    pub bounds: Bounds,
}

/// The sums that forces add to: one force and one torque for each particle.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Totals {
    /// The forces so far.
    pub forces: Vec<[f64; 3]>,
    /// The torques so far. A mobility without torques needs them to stay zero.
    pub torques: Vec<[f64; 3]>,
}

impl Totals {
    pub(crate) fn reset(&mut self, count: usize) {
        for loads in [&mut self.forces, &mut self.torques] {
            loads.clear();
            loads.resize(count, [0.0; 3]);
        }
    }

    /// Adds `scale * force` to `first`, and its opposite to `second`.
    #[inline]
    fn push_apart(&mut self, [first, second]: [usize; 2], scale: f64, force: [f64; 3]) {
        self.forces[first] = add_scaled(self.forces[first], scale, force);
        self.forces[second] = add_scaled(self.forces[second], -scale, force);
    }
}

/// Anything that loads the particles. Closures qualify.
///
/// ```
/// use stokeslab::dynamics::forces::{Scene, Totals};
/// use stokeslab::dynamics::{Simulation, State};
///
/// let trap = |scene: &Scene, totals: &mut Totals| {
///     totals.forces[0][0] -= 6.0 * std::f64::consts::PI * scene.positions[0][0];
///     Ok(())
/// };
/// let fluid = stokeslab::DirectSum::new(1.0, 1.0)?;
/// let mut simulation = Simulation::new(fluid, State::new(vec![[1.0, 0.0, 0.0]]), 0.01)?.with_force(trap);
/// (0..100).try_for_each(|_| simulation.advance())?;
/// assert!((simulation.state().positions[0][0] - (-1.0_f64).exp()).abs() < 1e-5);
/// # Ok::<(), stokeslab::Error>(())
/// ```
pub trait Force: Send {
    /// Adds its share to `totals`.
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()>;
}

impl<F: FnMut(&Scene, &mut Totals) -> Result<()> + Send> Force for F {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        self(scene, totals)
    }
}

/// Minus the slope of `exp(-gap / range)`, continued as a constant where the gap is negative.
#[inline]
fn soft_repulsion(gap: f64, range: f64) -> f64 {
    (-gap.max(0.0) / range).exp() / range
}

#[cfg(test)]
mod tests;
