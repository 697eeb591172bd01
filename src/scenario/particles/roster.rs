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
    /// That of `members`, unless the roster is an outline.
    pub count: usize,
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

impl Rows {
    fn by_species(&self, species: usize) -> Vec<Vec<usize>> {
        let mut members = vec![Vec::new(); species];
        for (member, &species) in self.species.iter().enumerate() {
            members[species as usize].push(member);
        }
        members
    }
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
        let species = simulation.species_of().iter().map(|&species| species as u32).collect();
        let rows = Rows { radii: simulation.radii().to_vec(), species, bodies: vec![-1; simulation.radii().len()] };
        Self::of(kinds, rows, &simulation.drives(), bonds, rules)
    }

    fn of(kinds: &[Kind], rows: Rows, drives: &[Drive], bonds: Vec<[usize; 2]>, rules: Rules) -> Self {
        let mut groups = Vec::new();
        for (kind, members) in kinds.iter().zip(rows.by_species(kinds.len())) {
            if members.is_empty() && kind.place.is_none() {
                crate::warn(format!("{} has no members, because none of [particles] is a {:?}", kind.key, kind.name()));
            }
            let shape = kind.species.shape().cloned();
            groups.push(Group {
                count: members.len(),
                counted: counted(&members, drives),
                members,
                shape,
                blob_radius: kind.radius,
            });
        }
        let all: Vec<usize> = (0..drives.len()).collect();
        Self {
            names: kinds.iter().map(|kind| kind.name().into()).collect(),
            groups,
            counted: if rules == Rules::Current { counted(&all, drives) } else { all },
            is_labelled: rules == Rules::Current && (kinds.len() > 1 || kinds[0].is_named),
            members: rows,
            bonds,
        }
    }

    /// For free particles on many ranks. It has their counts, and one member for each species, of the given radius.
    #[cfg(all(feature = "mpi", feature = "cli"))]
    pub fn outline(kinds: &[Kind], species: &[(usize, f64)], bonds: Vec<[usize; 2]>) -> Self {
        let present = species.iter().zip(0..).filter(|&(&(count, _), _)| count > 0);
        let (radii, numbers): (Vec<_>, _) = present.map(|(&(_, radius), number)| (radius, number)).unzip();
        let drives = vec![Drive::Free; radii.len()];
        let mut roster =
            Self::of(kinds, Rows { radii, species: numbers, bodies: Vec::new() }, &drives, bonds, Rules::Current);
        roster.groups.iter_mut().zip(species).for_each(|(group, &(count, _))| group.count = count);
        roster
    }

    /// That of some of an outline's particles.
    #[cfg(all(feature = "mpi", feature = "cli"))]
    pub fn of_piece(&self, rows: Rows) -> Self {
        let group = |members: Vec<usize>| Group {
            count: members.len(),
            counted: members.clone(),
            members,
            shape: None,
            blob_radius: None,
        };
        Self {
            names: self.names.clone(),
            groups: rows.by_species(self.names.len()).into_iter().map(group).collect(),
            counted: (0..rows.radii.len()).collect(),
            is_labelled: self.is_labelled,
            members: rows,
            bonds: Vec::new(),
        }
    }

    /// All members.
    pub fn count(&self) -> usize {
        self.groups.iter().map(|group| group.count).sum()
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
