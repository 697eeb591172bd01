//! A GSD trajectory that grows frame by frame, and is valid at every moment.
//!
//! A frame's chunks are written first, and become part of the file when their entries join the
//! index. A full index is copied to the end of the file, with twice the room, before the chunks.

use super::chunks::{self, Chunk, GsdFrame};
use super::layout::{ENTRY_BYTES, Entry, HEADER_BYTES, Header, NAME_BYTES};
use super::read::{self, read_error};
use super::{CENTRE, STEP};
use crate::Result;
use crate::io::{format_error, io_error, write_atomically};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

const APPLICATION: &str = "stokeslab";
/// Room for the names of all chunks that are ever written.
const NAMES_CAPACITY: u64 = 16;
/// More than the chunks of one frame, so that doubling always makes room.
const FIRST_INDEX_CAPACITY: u64 = 128;

/// How much of the file is whole.
#[derive(Clone, Copy, Debug)]
struct Extent {
    frames: u64,
    entries: u64,
    names: usize,
    index_location: u64,
    index_capacity: u64,
    bytes: u64,
}

impl Extent {
    const EMPTY: Self = {
        let index_location = HEADER_BYTES + NAMES_CAPACITY * NAME_BYTES;
        let bytes = index_location + FIRST_INDEX_CAPACITY * ENTRY_BYTES;
        Self { frames: 0, entries: 0, names: 0, index_location, index_capacity: FIRST_INDEX_CAPACITY, bytes }
    };

    fn header(&self) -> Header {
        Header {
            index_location: self.index_location,
            index_capacity: self.index_capacity,
            names_location: HEADER_BYTES,
            names_capacity: NAMES_CAPACITY,
            schema_version: [1, 4],
            version: [2, 0],
            application: APPLICATION.into(),
            schema: "hoomd".into(),
        }
    }

    /// Puts an index of twice the size at the end.
    fn grow_index(&mut self) {
        (self.index_location, self.index_capacity) = (self.bytes, 2 * self.index_capacity);
        self.bytes += self.index_capacity * ENTRY_BYTES;
    }

    fn index_end(&self) -> u64 {
        self.index_location + self.entries * ENTRY_BYTES
    }
}

/// Writes a trajectory for HOOMD's tools and OVITO.
#[derive(Debug)]
pub struct GsdWriter {
    path: PathBuf,
    file: File,
    extent: Extent,
    /// Only those in use, because OVITO refuses a file that lists a chunk and lacks it.
    names: Vec<String>,
    /// The first frame fixes it, so that a growing z range moves no particle.
    centre: Option<[f64; 3]>,
    /// The chunks of a frame that lacks some pieces, and the extent without their entries.
    begun: Option<(Vec<Chunk>, Extent)>,
}

impl GsdWriter {
    /// Starts a file of no frames, in place of any that is there.
    pub fn create(path: &Path) -> Result<Self> {
        let mut bytes = Extent::EMPTY.header().bytes();
        bytes.resize(Extent::EMPTY.bytes as usize, 0);
        write_atomically(path, |writer| writer.write_all(&bytes))?;
        Self::open(path)
    }

    fn open(path: &Path) -> Result<Self> {
        let file = File::options().read(true).write(true).open(path).map_err(io_error("write", path))?;
        Ok(Self { path: path.into(), file, extent: Extent::EMPTY, names: Vec::new(), centre: None, begun: None })
    }

    /// Goes on after the first `frames` frames of a file that this writer began, and drops the others.
    pub fn resume(path: &Path, frames: u64) -> Result<Self> {
        if frames == 0 {
            return Self::create(path);
        }
        let (mut writer, name) = (Self::open(path)?, path.to_string_lossy());
        if !writer.find_end_of(frames).map_err(read_error(&name))? {
            let problem = format!(
                "it does not start with the {frames} frame(s) that were written to it; restore it from a copy, or start anew"
            );
            return Err(format_error(&name, problem));
        }
        writer.trim().map_err(io_error("write", path))?;
        Ok(writer)
    }

    /// Goes on after the frames that come before `step`, and drops the others.
    pub fn resume_before(path: &Path, step: u64) -> Result<Self> {
        let steps = Self::open(path)?.steps().map_err(read_error(&path.to_string_lossy()))?;
        Self::resume(path, steps.iter().take_while(|&&stored| stored < step).count() as u64)
    }

    /// The step of each frame.
    fn steps(&mut self) -> io::Result<Vec<u64>> {
        let header = Header::read(&mut self.file)?;
        if header.application != APPLICATION {
            return Err(io::Error::other("another program wrote it; write to a new file"));
        }
        let names = read::names(&header, &mut self.file)?;
        let (mut locations, mut steps) = (Vec::new(), Vec::new());
        header.for_each_entry(&mut self.file, &mut |entry| {
            if names.get(usize::from(entry.name)).is_some_and(|name| name == STEP) {
                locations.push(entry.location);
            }
        })?;
        for location in locations {
            let mut step = [0; 8];
            self.file.seek(SeekFrom::Start(location))?;
            self.file.read_exact(&mut step)?;
            steps.push(u64::from_le_bytes(step));
        }
        Ok(steps)
    }

    /// Retraces how the file grew, up to so many frames. Returns whether it has them.
    fn find_end_of(&mut self, frames: u64) -> io::Result<bool> {
        let header = Header::read(&mut self.file)?;
        self.names = read::names(&header, &mut self.file)?;
        let (extent, mut is_sound) = (&mut self.extent, header.application == APPLICATION);
        let mut centre_location = None;
        header.for_each_entry(&mut self.file, &mut |entry| {
            if entry.frame >= frames || !is_sound {
                return;
            }
            if entry.location != extent.bytes {
                extent.grow_index();
            }
            is_sound =
                entry.location == extent.bytes && extent.entries < extent.index_capacity && entry.end().is_some();
            (extent.frames, extent.entries, extent.bytes) =
                (entry.frame + 1, extent.entries + 1, entry.end().unwrap_or(0));
            extent.names = extent.names.max(usize::from(entry.name) + 1);
            if self.names.get(usize::from(entry.name)).is_some_and(|name| name == CENTRE) {
                centre_location = Some(entry.location);
            }
        })?;
        is_sound &= self.extent.frames == frames && self.extent.bytes <= self.file.metadata()?.len();
        let Some(location) = centre_location.filter(|_| is_sound) else { return Ok(false) };
        let mut centre = [[0; 8]; 3];
        self.file.seek(SeekFrom::Start(location))?;
        self.file.read_exact(centre.as_flattened_mut())?;
        self.centre = Some(centre.map(f64::from_le_bytes));
        Ok(true)
    }

    fn write_at(&mut self, location: u64, bytes: &[u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(location))?;
        self.file.write_all(bytes)
    }

    /// Takes off all that lies beyond the extent, in an order that keeps the file valid.
    fn trim(&mut self) -> io::Result<()> {
        let extent = self.extent;
        self.write_at(extent.index_end(), &vec![0; ((extent.index_capacity - extent.entries) * ENTRY_BYTES) as usize])?;
        self.write_at(0, &extent.header().bytes())?;
        self.names.truncate(extent.names);
        self.write_names()?;
        self.file.set_len(extent.bytes)
    }

    fn write_names(&mut self) -> io::Result<()> {
        let mut bytes: Vec<u8> = self.names.iter().flat_map(|name| name.bytes().chain([0])).collect();
        bytes.resize((NAMES_CAPACITY * NAME_BYTES) as usize, 0);
        self.write_at(HEADER_BYTES, &bytes)
    }

    /// Lists the names that are new, and puts the chunks in the list's order, as the index must have them.
    fn list_names(&mut self, chunks: &mut [Chunk]) -> io::Result<()> {
        for chunk in chunks.iter_mut() {
            let place = self.names.iter().position(|name| name == chunk.name).unwrap_or(self.names.len());
            if place == self.names.len() {
                self.names.push(chunk.name.into());
            }
            chunk.entry.name = place as u16;
        }
        chunks.sort_by_key(|chunk| chunk.entry.name);
        if self.names.len() > self.extent.names { self.write_names() } else { Ok(()) }
    }

    /// Adds a frame, whole or not at all.
    pub fn append(&mut self, frame: &GsdFrame) -> Result<()> {
        self.append_piece(frame, 0, frame.positions.len())
    }

    /// Adds the particles from `first` on to a frame of `count`, which is whole with the last piece. The first piece
    /// gives the bonds and the box, which must hold the others too.
    pub(crate) fn append_piece(&mut self, piece: &GsdFrame, first: usize, count: usize) -> Result<()> {
        let centre = self.centre.unwrap_or_else(|| chunks::centre(&piece.bounds));
        let chunks = chunks::of(piece, centre, &self.path.to_string_lossy())?;
        let is_last = first + piece.positions.len() == count;
        let mut written = if first == 0 { self.begin_frame(chunks, count) } else { self.add_rows(&chunks, first) };
        if is_last {
            written = written.and_then(|()| self.end_frame());
        }
        written.inspect_err(|_| drop(self.trim())).map_err(io_error("write", &self.path))?;
        self.centre = self.centre.or(is_last.then_some(centre));
        Ok(())
    }

    fn begin_frame(&mut self, mut chunks: Vec<Chunk>, count: usize) -> io::Result<()> {
        self.list_names(&mut chunks)?;
        let mut extent = Extent { names: self.names.len(), ..self.extent };
        if extent.entries + chunks.len() as u64 > extent.index_capacity {
            let mut index = vec![0; (2 * extent.index_capacity * ENTRY_BYTES) as usize];
            self.file.seek(SeekFrom::Start(extent.index_location))?;
            self.file.read_exact(&mut index[..(extent.entries * ENTRY_BYTES) as usize])?;
            extent.grow_index();
            self.write_at(extent.index_location, &index)?;
            // The frames so far must not hang on an index that a power cut could lose.
            self.file.sync_data()?;
            self.write_at(0, &extent.header().bytes())?;
        }
        for chunk in &mut chunks {
            chunk.widen_to(count);
            chunk.entry = Entry { frame: extent.frames, location: extent.bytes, ..chunk.entry };
            self.write_at(extent.bytes, &std::mem::take(&mut chunk.bytes))?;
            extent.bytes += chunk.offset_of(chunk.entry.rows);
        }
        self.begun = Some((chunks, extent));
        Ok(())
    }

    fn add_rows(&mut self, chunks: &[Chunk], first: usize) -> io::Result<()> {
        for chunk in chunks.iter().filter(|chunk| chunk.has_a_row_for_each_particle()) {
            let whole = self.begun.iter().flat_map(|(begun, _)| begun).find(|whole| whole.name == chunk.name);
            let location = whole.ok_or_else(|| io::Error::other("a frame's pieces differ"))?.entry.location;
            self.write_at(location + chunk.offset_of(first as u64), &chunk.bytes)?;
        }
        Ok(())
    }

    fn end_frame(&mut self) -> io::Result<()> {
        let Some((chunks, extent)) = self.begun.take() else { return Ok(()) };
        let entries: Vec<u8> = chunks.iter().flat_map(|chunk| chunk.entry.bytes()).collect();
        self.write_at(extent.index_end(), &entries)?;
        self.extent = Extent { frames: extent.frames + 1, entries: extent.entries + chunks.len() as u64, ..extent };
        Ok(())
    }

    /// The frames in the file.
    pub fn frames(&self) -> u64 {
        self.extent.frames
    }

    /// Puts them on disk.
    pub fn sync(&mut self) -> Result<()> {
        self.file.sync_data().map_err(io_error("write", &self.path))
    }
}
