//! Restricting a force to one species.

use super::{Force, Law, Scene, Totals, renumbered};
use crate::Result;
use crate::dynamics::quaternion::Quaternion;
use crate::vector::{Vector, add};

/// A force that sees the members of one species alone, and numbers them from 0.
///
/// ```
/// use stokeslab::dynamics::forces::{WallRepulsion, Within};
///
/// let softer_for_the_second = Within::new(1, Box::new(WallRepulsion::new(2.0, 0.5)?));
/// # Ok::<(), stokeslab::Error>(())
/// ```
pub struct Within {
    species: usize,
    force: Box<dyn Force>,
    part: Part,
    totals: Totals,
}

/// The rows of a scene that belong to the species.
#[derive(Default)]
struct Part {
    members: Vec<usize>,
    positions: Vec<Vector>,
    orientations: Vec<Quaternion>,
    radii: Vec<f64>,
    species: Vec<usize>,
    owners: Vec<usize>,
    centres_of_mass: Vec<Vector>,
}

impl Within {
    /// `species` is its place in the [`Population`](crate::dynamics::Population).
    pub fn new(species: usize, force: Box<dyn Force>) -> Self {
        Self { species, force, part: Part::default(), totals: Totals::default() }
    }
}

/// Copies the rows of `members`. A column that is empty stays so.
fn pick<'a, T: Copy>(members: &[usize], column: &[T], storage: &'a mut Vec<T>) -> &'a [T] {
    storage.clear();
    storage.extend(members.iter().filter_map(|&member| column.get(member)));
    storage
}

impl Force for Within {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        scene.check_species(self.species)?;
        let Part { members, positions, orientations, radii, species, owners, centres_of_mass } = &mut self.part;
        members.clear();
        members.extend((0..scene.species.len()).filter(|&member| scene.species[member] == self.species));
        let part = Scene {
            positions: pick(members, scene.positions, positions),
            orientations: pick(members, scene.orientations, orientations),
            radii: pick(members, scene.radii, radii),
            species: pick(members, scene.species, species),
            owners: pick(members, scene.owners, owners),
            centres_of_mass: pick(members, scene.centres_of_mass, centres_of_mass),
            ..*scene
        };
        self.totals.reset(members.len());
        self.force.add(&part, &mut self.totals).map_err(|error| renumbered(error, members))?;
        self.totals.check_length(members.len())?;
        for (index, &member) in members.iter().enumerate() {
            totals.forces[member] = add(totals.forces[member], self.totals.forces[index]);
            totals.torques[member] = add(totals.torques[member], self.totals.torques[index]);
        }
        Ok(())
    }

    fn law(&self, time: f64) -> Option<Law<'_>> {
        Some(Law::Within(self.species, Box::new(self.force.law(time)?)))
    }
}

impl std::fmt::Debug for Within {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Within").field("species", &self.species).finish_non_exhaustive()
    }
}
