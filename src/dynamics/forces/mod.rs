//! Forces and torques that depend on the time and on where the particles are.
//!
//! The built-in ones are plain data, with no closure inside.

mod bonds;
#[cfg(all(feature = "mpi", feature = "cli"))]
pub(crate) mod divided;
mod external;
mod pairs;
mod potentials;
mod search;
mod spline;
mod traps;
mod within;

pub use bonds::{Bending, Fene, Springs};
pub use external::{Individual, Signal, Thrust, Uniform, WallRepulsion};
pub use pairs::{Capillary, Dipoles, PairRepulsion};
pub use potentials::PairPotential;
pub use traps::{Tethers, Traps};
pub use within::Within;

#[doc(hidden)]
pub use crate::resident::Law;
pub(super) use external::BySpecies;

use super::quaternion::rotate;
use crate::vector::{Vector, add, add_scaled, cross};
use crate::{Bounds, Error, Result};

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
    /// The steps taken so far.
    pub step: u64,
    /// The species of each particle, as its place in the [`Population`](super::Population).
    pub species: &'a [usize],
    /// Some species may have no members.
    pub(crate) species_count: usize,
    /// If the particles are blobs, the member that each belongs to. Otherwise it is empty.
    pub(crate) owners: &'a [usize],
    /// In each member's own frame. Empty if all lie at the tracking points.
    pub(crate) centres_of_mass: &'a [Vector],
    /// If the scene is a part of the particles, their numbers, and the largest radius of each species among all.
    /// Otherwise both are empty.
    pub(crate) numbers: &'a [u32],
    pub(crate) largest_radii: &'a [f64],
}

impl Scene<'_> {
    /// The largest radius of a species without members.
    pub(crate) const NO_RADIUS: f64 = f64::MIN_POSITIVE;

    /// What messages call a row.
    fn number(&self, row: usize) -> usize {
        self.numbers.get(row).map_or(row, |&number| number as usize)
    }

    /// A force on a species that does not exist would silently do nothing.
    fn check_species(&self, species: usize) -> Result<()> {
        if species < self.species_count {
            return Ok(());
        }
        let requirement = format!("below {}, because species are numbered from 0", self.species_count);
        Err(Error::invalid("the species that a force acts on", species, requirement))
    }

    /// The largest sum of two radii, among all particles or between two species.
    fn longest_contact(&self, between: Option<[usize; 2]>) -> f64 {
        let largest = |side: usize| {
            let of_rows = self.radii.iter().zip(self.species.iter().copied());
            let counts = |&(_, species): &(&f64, usize)| between.is_none_or(|both| both[side] == species);
            let radii = of_rows.chain(self.largest_radii.iter().zip(0..)).filter(counts);
            radii.fold(Self::NO_RADIUS, |most, (&own, _)| own.max(most))
        };
        largest(0) + largest(1)
    }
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

    /// A user's force can reach the vectors themselves.
    pub(crate) fn check_length(&self, expected: usize) -> Result<()> {
        for (quantity, found) in [("forces", self.forces.len()), ("torques", self.torques.len())] {
            if found != expected {
                return Err(Error::LengthMismatch { quantity, expected, found });
            }
        }
        Ok(())
    }

    /// Adds a torque, and a force that acts at the member's centre of mass.
    #[inline]
    fn load(&mut self, scene: &Scene, member: usize, force: Vector, mut torque: Vector) {
        if let Some(&centre) = scene.centres_of_mass.get(member) {
            torque = add(torque, cross(rotate(scene.orientations[member], centre), force));
        }
        self.forces[member] = add(self.forces[member], force);
        self.torques[member] = add(self.torques[member], torque);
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
    /// Adds its share to `totals`. An error ends the step, and leaves the simulation as it was.
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()>;

    /// The same as data for a GPU, which only built-in forces are.
    #[doc(hidden)]
    fn law(&self, _time: f64) -> Option<Law<'_>> {
        None
    }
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

fn not_negative(name: &'static str, value: f64) -> Result<f64> {
    if value >= 0.0 && value.is_finite() {
        Ok(value)
    } else {
        Err(Error::invalid(name, value, "zero or a positive, finite number"))
    }
}

pub(super) fn finite(name: &'static str, vector: Vector) -> Result<Vector> {
    if vector.iter().all(|part| part.is_finite()) {
        Ok(vector)
    } else {
        Err(Error::invalid(name, vector, "three finite numbers"))
    }
}

/// Makes an error about the rows of one scene name the `members` that those rows belong to.
pub(super) fn renumbered(error: Error, members: &[usize]) -> Error {
    error.renumbered(|row| members.get(row).copied().unwrap_or(row))
}

#[cfg(test)]
mod tests;
