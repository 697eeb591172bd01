//! Who is in a run: all that outputs say about the members, and that no step changes.

use super::Rules;
use super::kinds::Kind;
use crate::dynamics::{Drive, Shape, Simulation};

#[derive(Debug)]
pub(super) struct Roster {
    pub names: Vec<String>,
    /// One for each name.
    pub groups: Vec<Group>,
    /// The members that the means of the whole run are taken over.
    pub counted: Vec<usize>,
    /// Whether text files say each member's species.
    pub is_labelled: bool,
    pub members: Rows,
    pub bonds: Vec<[usize; 2]>,
}

/// The members of one species.
#[derive(Debug)]
pub(super) struct Group {
    pub members: Vec<usize>,
    /// Those that its means are taken over.
    pub counted: Vec<usize>,
    pub shape: Option<Shape>,
    pub blob_radius: Option<f64>,
}

/// What a trajectory holds about each member or blob.
#[derive(Debug, Default)]
pub(super) struct Rows {
    pub radii: Vec<f64>,
    pub species: Vec<u32>,
    /// For a blob of a body the row of that body's first blob, and otherwise -1. OVITO needs the column.
    pub bodies: Vec<i32>,
}

/// Obstacles would dilute a mean, so they count only where nothing else does.
fn counted(members: &[usize], drives: &[Drive]) -> Vec<usize> {
    let is_held =
        |member: usize| matches!(drives[member], Drive::Prescribed([0.0, 0.0, 0.0], _) | Drive::Towed([0.0, 0.0, 0.0]));
    let moving: Vec<usize> = members.iter().copied().filter(|&member| !is_held(member)).collect();
    if moving.is_empty() { members.to_vec() } else { moving }
}

impl Roster {
    pub fn new(kinds: &[Kind], simulation: &Simulation, bonds: Vec<[usize; 2]>, rules: Rules) -> Self {
        let species_of = simulation.species_of();
        let drives = simulation.drives();
        let mut of_species = vec![Vec::new(); kinds.len()];
        for (member, &species) in species_of.iter().enumerate() {
            of_species[species].push(member);
        }
        let mut groups = Vec::new();
        for (kind, members) in kinds.iter().zip(of_species) {
            if members.is_empty() && kind.place.is_none() {
                crate::warn(format!("{} has no members, because none of [particles] is a {:?}", kind.key, kind.name()));
            }
            let shape = kind.species.shape().cloned();
            groups.push(Group { counted: counted(&members, &drives), members, shape, blob_radius: kind.radius });
        }
        let all: Vec<usize> = (0..species_of.len()).collect();
        Self {
            names: kinds.iter().map(|kind| kind.name().into()).collect(),
            groups,
            counted: if rules == Rules::Current { counted(&all, &drives) } else { all },
            is_labelled: rules == Rules::Current && (kinds.len() > 1 || kinds[0].is_named),
            members: Rows {
                radii: simulation.radii().to_vec(),
                species: species_of.iter().map(|&species| species as u32).collect(),
                bodies: vec![-1; species_of.len()],
            },
            bonds,
        }
    }

    pub fn name_of(&self, member: usize) -> &str {
        &self.names[self.members.species[member] as usize]
    }

    /// The species that have members, each with its number.
    pub fn present(&self) -> impl Iterator<Item = (usize, &Group)> {
        self.groups.iter().enumerate().filter(|(_, group)| !group.members.is_empty())
    }

    pub fn blobs(&self, simulation: &Simulation) -> Rows {
        let mut blobs = Rows { radii: simulation.blob_radii(), ..Rows::default() };
        for &species in &self.members.species {
            let first = blobs.species.len();
            let shape = self.groups[species as usize].shape.as_ref();
            let end = first + shape.map_or(1, |shape| shape.blobs().len());
            blobs.species.resize(end, species);
            blobs.bodies.resize(end, if shape.is_some() { first as i32 } else { -1 });
        }
        blobs
    }
}
