//! Reading particles from the files that people have, and writing results safely.
//!
//! ```
//! let text = "x;y;z;radius\n0,5;1;2,25;1\n";
//! let particles = stokeslab::io::Reader::new().read_from("example", text.as_bytes())?;
//! assert_eq!(particles.positions, [[0.5, 1.0, 2.25]]);
//! # Ok::<(), stokeslab::Error>(())
//! ```

mod columns;
mod counted;
mod fields;
mod lammps;
mod lines;
mod npy;
mod output;
mod table;
mod vtk;

#[doc(hidden)]
pub use output::{Destination, write_array, write_atomically};
pub(crate) use output::{io_error, write_csv, write_rows};
#[doc(hidden)]
pub use vtk::write_vtk;

use crate::{Error, Result};
use lines::Lines;
use std::collections::VecDeque;
use std::io::Read;
use std::path::Path;

/// Far above real use, and low enough that a runaway file stops before memory runs out.
const MAX_PARTICLES: usize = 100_000_000;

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

/// What a particle file holds. Absent columns are `None`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Particles {
    /// The centres, in the file's order.
    pub positions: Vec<[f64; 3]>,
    /// From columns `fx`, `fy` and `fz`.
    pub forces: Option<Vec<[f64; 3]>>,
    /// From columns `tx`, `ty` and `tz`.
    pub torques: Option<Vec<[f64; 3]>>,
    /// From a column `radius` or `diameter`.
    pub radii: Option<Vec<f64>>,
    /// Quaternions, the scalar first.
    pub orientations: Option<Vec<[f64; 4]>>,
    /// The lower and upper end of the file's box on each axis.
    pub bounds: Option<[[f64; 2]; 3]>,
    /// The line of each particle; empty for binary files.
    lines: Vec<u32>,
    file: String,
}

impl Particles {
    /// Adds the file and line to an error about one of these particles.
    pub fn locate(&self, error: Error) -> Error {
        let Some(particle) = error.particle().filter(|_| !self.file.is_empty()) else { return error };
        Error::Format {
            file: self.file.clone(),
            line: self.lines.get(particle).map(|&line| line as usize),
            problem: error.to_string(),
        }
    }
}

/// Reads tables (CSV, TSV or whitespace), `.clones`, `.vertex`, XYZ, extended XYZ, LAMMPS text
/// dumps and `.npy`. The content decides the format.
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

    /// Names the columns of a table or array, in place of any header. Unknown names are skipped.
    pub fn columns(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { columns: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Reads a file, or standard input if the path is `-`.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Particles> {
        let path = path.as_ref();
        if path == Path::new("-") {
            return self.read_from("standard input", std::io::stdin().lock());
        }
        self.read_from(&path.to_string_lossy(), std::fs::File::open(path).map_err(io_error("read", path))?)
    }

    /// Reads from any source. `name` appears in messages.
    pub fn read_from(&self, name: &str, mut source: impl Read) -> Result<Particles> {
        let mut start = Vec::new();
        source.by_ref().take(8).read_to_end(&mut start).map_err(io_error("read", Path::new(name)))?;
        let whole = start.as_slice().chain(source);
        let particles = if start.starts_with(b"\x93NUMPY") {
            npy::read(self, name, whole)?
        } else {
            self.read_text(Lines::new(name, &start, whole)?)?
        };
        Ok(Particles { file: name.to_string(), ..particles })
    }

    fn read_text(&self, mut lines: Lines) -> Result<Particles> {
        let head = lines.head()?;
        if lammps::matches(&head) {
            return self.pick_frame(&mut lines, lammps::frame);
        }
        match counted::detect(&head, lines.name()) {
            Some(counted::Kind::Xyz) => self.pick_frame(&mut lines, |lines| counted::xyz_frame(self, lines)),
            Some(counted::Kind::Bodies) => self.pick_frame(&mut lines, |lines| counted::body_frame(self, lines)),
            None => {
                let mut only = Some(table::read(self, &head, &mut lines)?);
                self.pick_frame(&mut lines, |_| Ok(only.take()))
            }
        }
    }

    /// Holds no more frames than the choice needs, so a long trajectory takes little memory.
    fn pick_frame(
        &self,
        lines: &mut Lines,
        mut next: impl FnMut(&mut Lines) -> Result<Option<Particles>>,
    ) -> Result<Particles> {
        let (mut kept, mut count) = (VecDeque::new(), 0);
        let keep = self.frame.map_or(1, |frame| frame.min(-1).unsigned_abs());
        while let Some(frame) = next(lines)? {
            if self.frame == Some(count as i64) {
                return Ok(frame);
            }
            count += 1;
            kept.push_back(frame);
            if kept.len() as u64 > keep {
                kept.pop_front();
            }
            if self.frame.is_none() && count > 1 {
                break;
            }
        }
        self.frame_index(count).map_err(|problem| lines.file_error(problem))?;
        Ok(kept.pop_front().unwrap_or_default())
    }

    fn frame_index(&self, count: usize) -> Result<usize, String> {
        let Some(frame) = self.frame else {
            return if count == 1 {
                Ok(0)
            } else {
                Err("it holds several frames; pick one with --frame (0 is the first, -1 the last)".into())
            };
        };
        let index =
            usize::try_from(if frame < 0 { frame + count as i64 } else { frame }).ok().filter(|&index| index < count);
        index.ok_or_else(|| {
            format!("it holds {count} frame(s), so there is no frame {frame}; 0 is the first and -1 the last")
        })
    }
}
