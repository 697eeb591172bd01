//! Reading particles from the files that people have, and writing results safely.
//!
//! ```
//! let text = "x;y;z;radius\n0,5;1;2,25;1\n";
//! let particles = stokeslab::io::Reader::new().read_from("example", text.as_bytes())?;
//! assert_eq!(particles.positions, [[0.5, 1.0, 2.25]]);
//! # Ok::<(), stokeslab::Error>(())
//! ```

mod bodies;
mod collector;
mod columns;
mod counted;
mod fields;
mod foreign;
mod frames;
mod gsd;
mod gzip;
mod lammps;
mod lines;
mod npy;
mod output;
mod particles;
mod potential;
mod scalar;
mod strays;
mod table;
mod title;
mod vtk;
mod xyz;

#[doc(hidden)]
pub use gsd::{GsdFrame, GsdWriter};
pub(crate) use npy::header as array_header;
#[doc(hidden)]
pub use output::{Destination, write_array, write_atomically};
pub(crate) use output::{io_error, write_csv, write_rows};
pub use particles::{Boundary, Particles, Types};
pub(crate) use potential::read_potential;
#[doc(hidden)]
pub use vtk::write_vtk;

use crate::{Error, Result};
use lines::Lines;
use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;

/// Far above real use, and low enough that a runaway file stops before memory runs out.
const MAX_PARTICLES: usize = 100_000_000;
/// Formats that are not text show themselves within so many bytes.
const SIGNATURE_BYTES: u64 = 512;

/// A whole text file in any of the encodings that particle files may have.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    const MAX_BYTES: u64 = 64 << 20;
    let (name, mut bytes, mut text) = (path.to_string_lossy(), Vec::new(), String::new());
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(io_error("read", path))?;
    let mut lines = Lines::new(&name, &bytes, &bytes[..])?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(lines
            .file_error(format!("it exceeds the limit of {MAX_BYTES} bytes; put particles in a file of their own")));
    }
    while lines.advance()? {
        text.extend([lines.text(), "\n"]);
    }
    Ok(text)
}

/// The first `bytes` of a file, expanded if it is compressed. A pipe gives none, since they would be lost.
pub(crate) fn peek(path: &Path, bytes: u64) -> std::io::Result<Vec<u8>> {
    let mut start = Vec::new();
    if path.is_file() {
        File::open(path)?.take(bytes).read_to_end(&mut start)?;
    }
    if start.starts_with(&gzip::MAGIC) {
        start.clear();
        gzip::Expanded::new(&mut File::open(path)?).take(bytes).read_to_end(&mut start)?;
    }
    Ok(start)
}

fn format_error(file: &str, problem: impl Into<String>) -> Error {
    Error::Format { file: file.into(), line: None, problem: problem.into() }
}

fn first_bytes(name: &str, source: &mut dyn Read) -> Result<Vec<u8>> {
    let mut start = Vec::new();
    match source.take(SIGNATURE_BYTES).read_to_end(&mut start) {
        // The format's own reader meets the cut again, and knows what it means.
        Err(error) if !gzip::is_cut(&error) || start.is_empty() => Err(gzip::read_error(name, error)),
        _ => Ok(start),
    }
}

/// Reads tables (CSV, TSV or whitespace), `.clones`, `.vertex`, XYZ, extended XYZ, LAMMPS dumps and
/// data files, GSD and `.npy`, each also compressed with gzip. The content decides the format.
///
/// What it skips, it names in a [warning](crate::with_warning_handler).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Reader {
    frame: Option<i64>,
    columns: Option<Vec<String>>,
}

impl Reader {
    /// A reader for files of one frame whose columns speak for themselves.
    pub fn new() -> Self {
        Self::default()
    }

    /// Picks a frame of a trajectory: 0 is the first and -1 the last.
    pub fn frame(self, frame: i64) -> Self {
        Self { frame: Some(frame), ..self }
    }

    /// Names all columns, in place of any header. Unknown names are skipped, and `_` without a warning.
    pub fn columns(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { columns: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Reads a file, or standard input if the path is `-`.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Particles> {
        let (path, name) = (path.as_ref(), path.as_ref().to_string_lossy());
        if path == Path::new("-") {
            return self.read_from("standard input", std::io::stdin().lock());
        }
        let mut file = File::open(path).map_err(io_error("read", path))?;
        let start = first_bytes(&name, &mut file)?;
        // Where it can seek, one frame of a GSD file is read without the others.
        if start.starts_with(&gsd::MAGIC) && file.rewind().is_ok() {
            return Ok(gsd::read(self, &name, &mut file)?.announced(&name));
        }
        self.read_from(&name, start.as_slice().chain(file))
    }

    /// Reads from any source. `name` appears in messages.
    pub fn read_from(&self, name: &str, mut source: impl Read) -> Result<Particles> {
        self.read_stream(name, &mut source)
    }

    fn read_stream(&self, name: &str, source: &mut dyn Read) -> Result<Particles> {
        let start = first_bytes(name, source)?;
        let mut whole = start.as_slice().chain(source);
        if !start.starts_with(&gzip::MAGIC) {
            return Ok(self.read_plain(name, &start, &mut whole)?.announced(name));
        }
        let mut expanded = gzip::Expanded::new(&mut whole);
        let start = first_bytes(name, &mut expanded)?;
        let particles = self.read_plain(name, &start, &mut start.as_slice().chain(&mut expanded))?;
        expanded.verify(name)?;
        Ok(particles.announced(name))
    }

    /// `start` repeats the first bytes of `source`.
    fn read_plain(&self, name: &str, start: &[u8], source: &mut dyn Read) -> Result<Particles> {
        if start.starts_with(npy::MAGIC) {
            npy::read(self, name, source)
        } else if start.starts_with(&gsd::MAGIC) {
            gsd::read_stream(self, name, source)
        } else {
            self.read_text(&mut Lines::new(name, start, source)?)
        }
    }

    fn read_text(&self, lines: &mut Lines) -> Result<Particles> {
        let head = lines.head()?;
        if lammps::dump::matches(&head) {
            return frames::pick(self.frame, lines, &mut |lines| lammps::dump::frame(self, lines));
        }
        if lammps::data::matches(&head) {
            frames::index(self.frame, 1).map_err(|problem| lines.file_error(problem))?;
            return lammps::data::read(self, lines);
        }
        if let Some(problem) = foreign::text(&head, &lines.extension()) {
            return Err(lines.file_error(problem));
        }
        match counted::detect(&head, &lines.extension()) {
            Some(counted::Kind::Xyz) => frames::pick(self.frame, lines, &mut |lines| xyz::frame(self, lines)),
            Some(counted::Kind::Bodies) => {
                let mut bodies = bodies::Frames::new(self);
                frames::pick(self.frame, lines, &mut |lines| bodies.next(lines))
            }
            None => table::read(self, &head, lines).map_err(|error| match foreign::by_extension(&lines.extension()) {
                Some(problem) if matches!(error, Error::Format { .. }) => lines.file_error(problem),
                _ => error,
            }),
        }
    }
}
