//! One moment of a run, and how trajectories write it.

use super::roster::{Roster, Rows};
use super::setup::Setup;
use super::space::Space;
use super::statistics::{Means, Sums};
use crate::dynamics::State;
use crate::io::{GsdFrame, GsdWriter};
use crate::vector::Vector;
use crate::{Bounds, Result};
use std::io::{self, Write};

/// What follows the species in the title of each XYZ frame.
pub(super) const XYZ_COLUMNS: &str = ":S:1:pos:R:3:radius:R:1:orientation:R:4 Time=";

/// Among ranks it comes in pieces, each with a roster of its own rows, and with the means of the whole.
#[derive(Clone)]
pub(super) struct Frame {
    pub state: State,
    /// The number of its first member, and the count of all.
    pub first: usize,
    pub count: usize,
    pub time: f64,
    /// In a periodic box the z range is finite, and holds the particles or is the period.
    pub bounds: Bounds,
    /// Empty unless they were asked for.
    pub blobs: Vec<Vector>,
    pub overall: Means,
    /// For each species that has members, with its number.
    pub by_species: Vec<(usize, Means)>,
}

impl Frame {
    pub fn new(setup: &Setup, origins: &[Vector], has_blobs: bool) -> Result<Self> {
        let Setup { simulation, roster, .. } = setup;
        let blobs = if has_blobs { simulation.blobs()? } else { Vec::new() };
        let mut frame = Self { state: simulation.state().clone(), blobs, ..Self::empty(setup) };
        let mut sums = Sums::new(roster);
        sums.add(&frame, roster, origins)?;
        sums.put_in(&mut frame);
        Ok(frame)
    }

    /// Without members and means.
    pub fn empty(setup: &Setup) -> Self {
        let State { step, wall_crossings, .. } = *setup.simulation.state();
        Self {
            state: State { step, wall_crossings, ..State::default() },
            first: 0,
            count: setup.roster.count(),
            time: setup.simulation.time(),
            bounds: shown_bounds(setup),
            blobs: Vec::new(),
            overall: Means::default(),
            by_species: Vec::new(),
        }
    }

    pub fn is_last_piece(&self) -> bool {
        self.first + self.state.positions.len() == self.count
    }

    pub fn write_xyz(&self, writer: &mut dyn Write, roster: &Roster) -> io::Result<()> {
        let state = &self.state;
        if self.first == 0 {
            writeln!(writer, "{}", self.count)?;
            self.write_box(writer)?;
            // ASE takes only chemical symbols as a species.
            let label = if roster.is_labelled { "type" } else { "species" };
            writeln!(writer, "Properties={label}{XYZ_COLUMNS}{:?} Step={}", self.time, state.step)?;
        }
        for (member, ([x, y, z], [w, i, j, k])) in state.positions.iter().zip(&state.orientations).enumerate() {
            let name = if roster.is_labelled { roster.name_of(member) } else { "X" };
            let radius = roster.members.radii[member];
            // OVITO wants the scalar of a quaternion last.
            writeln!(writer, "{name} {x:?} {y:?} {z:?} {radius:?} {i:?} {j:?} {k:?} {w:?}")?;
        }
        Ok(())
    }

    fn write_box(&self, writer: &mut dyn Write) -> io::Result<()> {
        let Bounds { periods, walls, z_range: [low, high], .. } = self.bounds;
        let [Some(x), Some(y), z] = periods else {
            return walls[0].map_or(Ok(()), |wall| write!(writer, "wall={wall:?} "));
        };
        let height = z.unwrap_or(high - low);
        let is_periodic = if z.is_some() { "T" } else { "F" };
        // The letters of LAMMPS, which tell a wall from an open side.
        let [below, above] = walls.map(|wall| match (z, wall) {
            (Some(_), _) => 'p',
            (None, Some(_)) => 'f',
            (None, None) => 's',
        });
        write!(writer, "Lattice=\"{x:?} 0 0 0 {y:?} 0 0 0 {height:?}\" Origin=\"0 0 {low:?}\" ")?;
        write!(writer, "pbc=\"T T {is_periodic}\" boundary=\"pp pp {below}{above}\" ")
    }

    pub fn append_members(&self, writer: &mut GsdWriter, roster: &Roster) -> Result<()> {
        let members = self.gsd(&self.state.positions, &roster.members, roster);
        let piece = GsdFrame { orientations: &self.state.orientations, bonds: &roster.bonds, ..members };
        writer.append_piece(&piece, self.first, self.count)
    }

    pub fn append_blobs(&self, writer: &mut GsdWriter, blobs: &Rows, roster: &Roster) -> Result<()> {
        writer.append(&self.gsd(&self.blobs, blobs, roster))
    }

    fn gsd<'a>(&self, positions: &'a [Vector], rows: &'a Rows, roster: &'a Roster) -> GsdFrame<'a> {
        GsdFrame {
            step: self.state.step,
            time: self.time,
            bounds: self.bounds,
            positions,
            radii: &rows.radii,
            orientations: &[],
            type_names: &roster.names,
            types: &rows.species,
            bodies: &rows.bodies,
            bonds: &[],
        }
    }
}

fn shown_bounds(setup: &Setup) -> Bounds {
    let mut bounds = setup.simulation.mobility().bounds();
    let Space::Periodic(domain) = setup.space else { return bounds };
    let [mut low, mut high] = domain.z_range();
    if bounds.periods[2].is_none() {
        for &[_, _, z] in &setup.simulation.state().positions {
            low = low.min(z);
            high = high.max(z);
        }
    }
    for (end, given) in bounds.z_range.iter_mut().zip([low, high]) {
        if end.is_infinite() {
            *end = given;
        }
    }
    bounds
}
