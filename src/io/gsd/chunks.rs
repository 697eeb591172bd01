//! A frame as the chunks of HOOMD's schema, which wants single precision and every particle inside
//! a box that is centred on the origin.

use super::layout::{Entry, F32, F64, I8, I32, U8, U32, U64};
use super::{BOUNDARIES, BOUNDARY_CODES, BOUNDS, CENTRE, STEP};
use crate::io::collector::require_memory;
use crate::io::{Boundary, format_error};
use crate::{Bounds, Error, Result};

const COUNT: &str = "particles/N";
const TYPE_NAMES: &str = "particles/types";

/// One moment of a run. Beside `positions`, an empty list means that there is no such thing.
#[derive(Clone, Copy, Debug)]
pub struct GsdFrame<'a> {
    /// The steps taken.
    pub step: u64,
    /// The time.
    pub time: f64,
    /// The walls and periods.
    pub bounds: Bounds,
    /// The centres, not wrapped.
    pub positions: &'a [[f64; 3]],
    /// The radius of each particle.
    pub radii: &'a [f64],
    /// Unit quaternions, the scalar first.
    pub orientations: &'a [[f64; 4]],
    /// The names of the species.
    pub type_names: &'a [String],
    /// The species of each particle.
    pub types: &'a [u32],
    /// For each particle, the row of the rigid body that it belongs to, or -1.
    pub bodies: &'a [i32],
    /// The rows that each bond joins.
    pub bonds: &'a [[usize; 2]],
}

#[derive(Debug)]
pub(super) struct Chunk {
    pub name: &'static str,
    /// Without its frame, its location and the place of its name.
    pub entry: Entry,
    pub bytes: Vec<u8>,
}

impl Chunk {
    pub fn has_a_row_for_each_particle(&self) -> bool {
        self.name.starts_with("particles/") && !matches!(self.name, COUNT | TYPE_NAMES)
    }

    /// Makes the chunk of a frame's first particles stand for all `count`.
    pub fn widen_to(&mut self, count: usize) {
        if self.name == COUNT {
            self.bytes = (count as u32).to_le_bytes().to_vec();
        } else if self.has_a_row_for_each_particle() {
            self.entry.rows = count as u64;
        }
    }

    /// The bytes of the rows before `row`.
    pub fn offset_of(&self, row: u64) -> u64 {
        Entry { rows: row, location: 0, ..self.entry }.end().unwrap_or(0)
    }
}

/// Where the middle of the box is put. Only z has a range of its own; x and y stay as they are.
pub(super) fn centre(bounds: &Bounds) -> [f64; 3] {
    let middle = 0.5 * bounds.z_range[0] + 0.5 * bounds.z_range[1];
    [0.0, 0.0, if middle.is_finite() { middle } else { 0.0 }]
}

/// One axis of the box.
struct Side {
    centre: f64,
    length: f32,
    bounds: [f64; 2],
    kinds: [Boundary; 2],
}

impl Side {
    fn new(frame: &GsdFrame, axis: usize, centre: f64) -> Self {
        if let Some(period) = frame.bounds.periods[axis] {
            let bounds = [centre - 0.5 * period, centre + 0.5 * period];
            return Self { centre, length: period as f32, bounds, kinds: [Boundary::Periodic; 2] };
        }
        let limits = if axis == 2 { frame.bounds } else { Bounds::UNBOUNDED };
        let mut bounds = limits.z_range;
        // Where nothing limits the particles, the box wraps them.
        let radius = frame.radii.iter().copied().reduce(f64::max).unwrap_or(0.5);
        let coordinates = frame.positions.iter().map(|position| position[axis]);
        if !bounds[0].is_finite() {
            bounds[0] = coordinates.clone().reduce(f64::min).unwrap_or(centre) - radius;
        }
        if !bounds[1].is_finite() {
            bounds[1] = coordinates.clone().reduce(f64::max).unwrap_or(centre) + radius;
        }
        let reach = coordinates.chain(bounds).map(|x| (x - centre).abs()).fold(0.0, f64::max);
        // A side of no length would mean two dimensions.
        let length = 2.0 * if reach > 0.0 { reach } else { radius } as f32;
        let kinds = limits.walls.map(|wall| if wall.is_some() { Boundary::Fixed } else { Boundary::ShrinkWrapped });
        Self { centre, length, bounds, kinds }
    }

    /// The coordinate in the box, and the number of periods taken off.
    fn wrap(&self, coordinate: f64) -> (f32, f64) {
        let (offset, length) = (coordinate - self.centre, f64::from(self.length));
        let image = if self.kinds[0] == Boundary::Periodic { (offset / length + 0.5).floor() } else { 0.0 };
        // Rounding must not carry a particle onto a face of the box, or through a wall.
        let inside = (0.5 * self.length).next_down();
        (((offset - image * length) as f32).max(-inside).min(inside), image)
    }
}

#[derive(Default)]
struct Chunks(Vec<Chunk>);

impl Chunks {
    /// Leaves out a chunk without numbers.
    fn add(&mut self, name: &'static str, type_code: u8, columns: usize, bytes: Vec<u8>) {
        let Self(chunks) = self;
        let mut entry = Entry { frame: 0, rows: 1, location: 0, columns: columns as u32, name: 0, type_code };
        if let Some(row_bytes) = entry.end().filter(|_| !bytes.is_empty()) {
            entry.rows = bytes.len() as u64 / row_bytes;
            chunks.push(Chunk { name, entry, bytes });
        }
    }

    /// One row for each name, padded with zero bytes.
    fn add_names(&mut self, name: &'static str, names: &[String]) {
        let width = 1 + names.iter().map(String::len).max().unwrap_or(0);
        self.add(
            name,
            I8,
            width,
            names.iter().flat_map(|name| name.bytes().chain([0].repeat(width - name.len()))).collect(),
        );
    }
}

fn singles(numbers: impl Iterator<Item = f64>) -> Vec<u8> {
    numbers.flat_map(|number| (number as f32).to_le_bytes()).collect()
}

fn doubles(numbers: &[f64]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

fn check_lengths(frame: &GsdFrame) -> Result<()> {
    let expected = frame.positions.len();
    for (quantity, found) in [
        ("radii", frame.radii.len()),
        ("orientations", frame.orientations.len()),
        ("species", frame.types.len()),
        ("bodies", frame.bodies.len()),
    ] {
        if found != 0 && found != expected {
            return Err(Error::LengthMismatch { quantity, expected, found });
        }
    }
    Ok(())
}

/// `file` appears in messages.
pub(super) fn of(frame: &GsdFrame, centre: [f64; 3], file: &str) -> Result<Vec<Chunk>> {
    check_lengths(frame)?;
    require_memory(frame.positions.len(), 64)?;
    let sides = [0, 1, 2].map(|axis| Side::new(frame, axis, centre[axis]));
    let mut fits = sides.iter().all(|side| side.length.is_normal())
        && frame.radii.iter().all(|radius| (2.0 * *radius as f32).is_normal());
    let (mut positions, mut images) = (Vec::new(), Vec::new());
    for position in frame.positions {
        for (side, &coordinate) in sides.iter().zip(position) {
            let (wrapped, image) = side.wrap(coordinate);
            fits &= coordinate.is_finite() && image.abs() <= f64::from(i32::MAX);
            positions.extend(wrapped.to_le_bytes());
            images.extend((image as i32).to_le_bytes());
        }
    }
    if !fits {
        let problem = "the lengths do not fit the single precision of GSD; use units in which they are nearer to 1";
        return Err(format_error(file, problem));
    }

    let mut chunks = Chunks::default();
    let lengths = sides.iter().map(|side| f64::from(side.length));
    chunks.add(STEP, U64, 1, frame.step.to_le_bytes().to_vec());
    chunks.add("configuration/box", F32, 1, singles(lengths.chain([0.0; 3])));
    chunks.add(COUNT, U32, 1, (frame.positions.len() as u32).to_le_bytes().to_vec());
    chunks.add_names(TYPE_NAMES, frame.type_names);
    chunks.add("particles/typeid", U32, 1, frame.types.iter().flat_map(|index| index.to_le_bytes()).collect());
    chunks.add("particles/diameter", F32, 1, singles(frame.radii.iter().map(|radius| 2.0 * radius)));
    chunks.add("particles/body", I32, 1, frame.bodies.iter().flat_map(|body| body.to_le_bytes()).collect());
    chunks.add("particles/position", F32, 3, positions);
    chunks.add("particles/orientation", F32, 4, singles(frame.orientations.iter().flatten().copied()));
    chunks.add("particles/image", I32, 3, images);
    if !frame.bonds.is_empty() {
        chunks.add("bonds/N", U32, 1, (frame.bonds.len() as u32).to_le_bytes().to_vec());
        chunks.add_names("bonds/types", &["bond".to_string()]);
        chunks.add(
            "bonds/group",
            U32,
            2,
            frame.bonds.iter().flatten().flat_map(|&row| (row as u32).to_le_bytes()).collect(),
        );
    }
    let code = |kind: Boundary| BOUNDARY_CODES.iter().position(|&known| known == kind).unwrap_or(0) as u8;
    chunks.add("log/stokeslab/time", F64, 1, doubles(&[frame.time]));
    chunks.add(CENTRE, F64, 1, doubles(&centre));
    chunks.add(BOUNDS, F64, 2, sides.iter().flat_map(|side| doubles(&side.bounds)).collect());
    chunks.add(BOUNDARIES, U8, 2, sides.iter().flat_map(|side| side.kinds.map(code)).collect());
    let Chunks(chunks) = chunks;
    Ok(chunks)
}
