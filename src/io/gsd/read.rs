//! Reading one frame of a GSD file.

use super::layout::{Entry, Header, NAME_BYTES, Source, terminated};
use super::{BOUNDARIES, BOUNDARY_CODES, BOUNDS, CENTRE};
use crate::io::collector::{check_count, checked, require_memory};
use crate::io::columns::{DIAMETER, IMAGE, ORIENTATION, POSITION};
use crate::io::fields::shown;
use crate::io::title::TILTED;
use crate::io::{Particles, Reader, Types, format_error, frames, gzip};
use crate::{Error, Result};
use std::collections::HashMap;
use std::io::{self, Cursor, ErrorKind, Read, SeekFrom};

const DAMAGED: &str = "the GSD file is cut or damaged; restore it from a copy";
/// The most that a particle takes, as stored and as read.
const PARTICLE_BYTES: usize = 160;

/// For a source that cannot seek. The index may lie anywhere, so all of it is held.
pub fn read_stream(reader: &Reader, name: &str, source: &mut dyn Read) -> Result<Particles> {
    let mut bytes = Vec::new();
    loop {
        let more = bytes.len().max(1 << 20);
        let what = || format!("a GSD file of over {} bytes, compressed or in a pipe,", bytes.len());
        crate::memory::require((bytes.len() + more) as f64, None, what, "read it from a plain file")?;
        crate::interrupt::check()?;
        bytes.reserve_exact(more);
        if source.take(more as u64).read_to_end(&mut bytes).map_err(|error| gzip::read_error(name, error))? < more {
            return read(reader, name, &mut Cursor::new(bytes));
        }
    }
}

pub fn read(reader: &Reader, name: &str, source: &mut dyn Source) -> Result<Particles> {
    if reader.columns.is_some() {
        return Err(format_error(name, "a GSD file has no columns to name; leave out `columns`"));
    }
    let mut frame = Frame::open(reader.frame, name, source)?;
    let mut particles = frame.particles()?;
    frame.add_box(&mut particles)?;
    frame.add_bonds(&mut particles)?;
    frame.warn_of_bodies(&mut particles)?;
    Ok(particles)
}

pub(super) fn read_error(name: &str) -> impl Fn(io::Error) -> Error {
    move |error| match error.kind() {
        ErrorKind::UnexpectedEof | ErrorKind::InvalidInput => format_error(name, DAMAGED),
        _ => gzip::read_error(name, error),
    }
}

pub(super) fn names(header: &Header, source: &mut dyn Source) -> io::Result<Vec<String>> {
    const MAX_BYTES: u64 = 16 << 20;
    let mut bytes = Vec::new();
    source.seek(SeekFrom::Start(header.names_location))?;
    source.take(header.names_capacity.saturating_mul(NAME_BYTES).min(MAX_BYTES)).read_to_end(&mut bytes)?;
    let names: Box<dyn Iterator<Item = &[u8]>> = match header.version {
        [..2, _] => Box::new(bytes.chunks(NAME_BYTES as usize)),
        _ => Box::new(bytes.split(|&byte| byte == 0)),
    };
    Ok(names.map(terminated).take_while(|name| !name.is_empty()).take(1 << 16).collect())
}

/// The chunks of one frame. By the schema, the first frame stands in for those that it lacks.
struct Frame<'a> {
    file: &'a str,
    source: &'a mut dyn Source,
    file_bytes: u64,
    own: HashMap<String, Entry>,
    first: HashMap<String, Entry>,
}

impl<'a> Frame<'a> {
    fn open(choice: Option<i64>, file: &'a str, source: &'a mut dyn Source) -> Result<Self> {
        let header = Header::read(source).map_err(read_error(file))?;
        if header.schema != "hoomd" {
            let problem = format!("the GSD file has the schema {}; save it with gsd.hoomd", shown(&header.schema));
            return Err(format_error(file, problem));
        }
        if header.version[0] > 2 || header.schema_version[0] > 2 {
            return Err(format_error(file, "the GSD file is newer than version 2; save the frame as extended XYZ"));
        }
        let names = names(&header, source).map_err(read_error(file))?;
        let (mut last, mut is_sound) = (None, true);
        let mut survey = |entry: Entry| {
            is_sound &= last <= Some(entry.frame)
                && entry.frame < header.index_capacity
                && usize::from(entry.name) < names.len();
            last = Some(entry.frame);
        };
        header.for_each_entry(source, &mut survey).map_err(read_error(file))?;
        if !is_sound {
            return Err(format_error(file, DAMAGED));
        }
        let count = last.map_or(0, |last| last as usize + 1);
        let chosen = frames::index(choice, count).map_err(|problem| format_error(file, problem))? as u64;

        let (mut own, mut first) = (HashMap::new(), HashMap::new());
        let mut gather = |entry: Entry| {
            for (frame, chunks) in [(chosen, &mut own), (0, &mut first)] {
                if entry.frame == frame {
                    chunks.insert(names[usize::from(entry.name)].clone(), entry);
                }
            }
        };
        header.for_each_entry(source, &mut gather).map_err(read_error(file))?;
        let file_bytes = source.seek(SeekFrom::End(0)).map_err(read_error(file))?;
        Ok(Self { file, source, file_bytes, own, first })
    }

    fn refuse(&self, problem: impl Into<String>) -> Error {
        format_error(self.file, problem)
    }

    fn entry(&self, name: &str) -> Option<Entry> {
        self.own.get(name).or(self.first.get(name)).copied()
    }

    fn bytes(&mut self, entry: Entry) -> Result<Vec<u8>> {
        let end = entry.end().filter(|&end| end <= self.file_bytes).ok_or_else(|| self.refuse(DAMAGED))?;
        let length = (end - entry.location) as usize;
        require_memory(entry.rows as usize, length / entry.rows.max(1) as usize)?;
        crate::interrupt::check()?;
        let mut bytes = vec![0; length];
        self.source.seek(SeekFrom::Start(entry.location)).map_err(read_error(self.file))?;
        self.source.read_exact(&mut bytes).map_err(read_error(self.file))?;
        Ok(bytes)
    }

    fn numbers(&mut self, name: &str, entry: Entry, count: usize) -> Result<Vec<f64>> {
        let scalar = entry.scalar().ok_or_else(|| self.refuse(DAMAGED))?;
        if entry.rows.checked_mul(u64::from(entry.columns)) != Some(count as u64) {
            let (rows, columns) = (entry.rows, entry.columns);
            return Err(
                self.refuse(format!("{name} has {rows} x {columns} numbers, but needs {count}; save the file again"))
            );
        }
        Ok(self.bytes(entry)?.chunks(scalar.bytes).map(|stored| scalar.value(stored)).collect())
    }

    /// A chunk whose size the schema fixes.
    fn fixed(&mut self, name: &str, count: usize) -> Result<Option<Vec<f64>>> {
        self.entry(name).map(|entry| self.numbers(name, entry, count)).transpose()
    }

    /// A chunk with `width` numbers for each of `count` particles or bonds. That of the first frame
    /// holds only if that frame has as many.
    fn listed(&mut self, name: &str, count: usize, width: usize) -> Result<Option<Vec<f64>>> {
        let inherited = self.first.get(name).filter(|entry| entry.rows == count as u64);
        self.own.get(name).or(inherited).copied().map(|entry| self.numbers(name, entry, count * width)).transpose()
    }

    fn count(&mut self, group: &str) -> Result<usize> {
        let count = self.fixed(&format!("{group}/N"), 1)?.map_or(0, |count| count[0] as u64);
        let count = check_count(count).map_err(|problem| self.refuse(problem.replace("particles", group)))?;
        require_memory(count, PARTICLE_BYTES)?;
        Ok(count)
    }

    /// The rows of a chunk, checked as the columns from `first_slot` on would be.
    fn vectors<const N: usize>(
        &mut self,
        name: &str,
        count: usize,
        first_slot: usize,
    ) -> Result<Option<Vec<[f64; N]>>> {
        let Some(numbers) = self.listed(name, count, N)? else { return Ok(None) };
        for (index, &value) in numbers.iter().enumerate() {
            checked(value, first_slot + index % N)
                .map_err(|problem| self.refuse(format!("particle {}: {problem}", index / N)))?;
        }
        Ok(Some(numbers.as_chunks().0.to_vec()))
    }

    fn types(&mut self, group: &str, count: usize) -> Result<Types> {
        let names = match self.entry(&format!("{group}/types")) {
            Some(entry) if entry.rows > 1 << 20 => return Err(self.refuse(DAMAGED)),
            Some(entry) => self.bytes(entry)?.chunks(entry.columns.max(1) as usize).map(terminated).collect(),
            None => vec!["A".to_string()],
        };
        let indices = self.listed(&format!("{group}/typeid"), count, 1)?.unwrap_or_else(|| vec![0.0; count]);
        if let Some(index) = indices.iter().find(|&&index| !(0.0..names.len() as f64).contains(&index)) {
            let known = names.len();
            return Err(
                self.refuse(format!("{group}/typeid has {index}, but {group}/types names {known}; name every type"))
            );
        }
        Ok(Types { names, indices: indices.iter().map(|&index| index as u32).collect() })
    }

    fn particles(&mut self) -> Result<Particles> {
        let count = self.count("particles")?;
        let positions = match self.vectors("particles/position", count, POSITION.start)? {
            Some(positions) => positions,
            // Writers leave out a chunk that equals its default.
            None if count <= 1 => vec![[0.0; 3]; count],
            None => return Err(self.refuse("the frame has no positions; pick one that has")),
        };
        let diameters = self.vectors("particles/diameter", count, DIAMETER)?;
        let images = self.vectors::<3>("particles/image", count, IMAGE.start)?;
        Ok(Particles {
            positions,
            default_radius: diameters.is_none().then_some(0.5),
            radii: diameters.map(|diameters| diameters.iter().map(|[diameter]| 0.5 * diameter).collect()),
            orientations: self.vectors("particles/orientation", count, ORIENTATION.start)?,
            images: images.map(|images| images.iter().map(|image| image.map(|flag| flag as i32)).collect()),
            types: Some(self.types("particles", count)?),
            ..Particles::default()
        })
    }

    fn add_box(&mut self, particles: &mut Particles) -> Result<()> {
        let Some(sides) = self.fixed("configuration/box", 6)? else { return Ok(()) };
        if sides[3..] != [0.0; 3] {
            return Err(self.refuse(TILTED));
        }
        let centred = [0, 1, 2].map(|axis| [-0.5 * sides[axis], 0.5 * sides[axis]]);
        particles.set_box(Some(centred), [true; 3]).map_err(|problem| self.refuse(problem))?;

        let (Some(centre), Some(bounds), Some(codes)) =
            (self.fixed(CENTRE, 3)?, self.fixed(BOUNDS, 6)?, self.fixed(BOUNDARIES, 6)?)
        else {
            return Ok(());
        };
        for position in &mut particles.positions {
            *position = crate::vector::add(*position, [centre[0], centre[1], centre[2]]);
        }
        let kind = |code: f64| BOUNDARY_CODES.get(code as usize).copied().unwrap_or_default();
        particles.boundaries = [0, 2, 4].map(|low| [kind(codes[low]), kind(codes[low + 1])]);
        let bounds = [0, 2, 4].map(|low| [bounds[low], bounds[low + 1]]);
        particles.set_box(Some(bounds), [false; 3]).map_err(|problem| self.refuse(problem))
    }

    fn warn_of_bodies(&mut self, particles: &mut Particles) -> Result<()> {
        let bodies = self.listed("particles/body", particles.positions.len(), 1)?.unwrap_or_default();
        // Free particles have -1, also where it is stored without a sign.
        let members = bodies.iter().filter(|&&body| (0.0..=f64::from(i32::MAX)).contains(&body)).count();
        if members > 0 {
            particles.warnings.push(format!(
                "{members} particle(s) belong to rigid bodies, and are read as free ones; \
                 for rigid bodies give one row for each body, and the shape in a .vertex file"
            ));
        }
        Ok(())
    }

    fn add_bonds(&mut self, particles: &mut Particles) -> Result<()> {
        let (count, rows) = (self.count("bonds")?, particles.positions.len());
        if count == 0 {
            return Ok(());
        }
        let ends =
            self.listed("bonds/group", count, 2)?.ok_or_else(|| self.refuse("bonds/group is missing; add it"))?;
        if let Some(end) = ends.iter().find(|&&end| !(0.0..rows as f64).contains(&end)) {
            return Err(self.refuse(format!("a bond ends at particle {end}, but there are {rows}; correct it")));
        }
        particles.bonds = Some(ends.chunks(2).map(|pair| [pair[0] as usize, pair[1] as usize]).collect());
        if self.entry("bonds/types").is_some() {
            particles.bond_types = Some(self.types("bonds", count)?);
        }
        Ok(())
    }
}
