//! The files that grow frame by frame.
//!
//! A checkpoint notes their lengths once they are on disk. Resuming cuts them back to those, so
//! no frame is lost or repeated. A frame that fails to be written is taken off again.

use super::observables::COLUMNS;
use crate::dynamics::State;
use crate::io::{io_error, write_csv, write_rows};
use crate::scenario::folder::{Folder, GROWING_FILES as NAMES};
use crate::{Bounds, Error, Result};
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::PathBuf;

/// The header of an array has a fixed size, so that its frame count can be rewritten in place.
const ARRAY_HEADER: usize = 128;

/// A moment of a run, as the files want it.
pub(super) struct Frame {
    pub state: State,
    pub time: f64,
    pub radii: Vec<f64>,
    pub bounds: Bounds,
    pub row: [f64; COLUMNS.len()],
}

pub(super) struct Recorder {
    files: Vec<(PathBuf, File)>,
    lengths: [u64; 4],
    particles: usize,
}

impl Recorder {
    pub fn open(folder: &Folder, lengths: [u64; 4], particles: usize) -> Result<Self> {
        let open = |(name, length): (&str, u64)| {
            let path = folder.file(name);
            if path.metadata().map_or(0, |metadata| metadata.len()) < length {
                let problem =
                    "it is shorter than the checkpoint says; restore it from a copy, or start anew in another folder"
                        .into();
                return Err(Error::Format { file: path.display().to_string(), line: None, problem });
            }
            let file = File::options()
                .write(true)
                .create(true)
                .truncate(false)
                .open(&path)
                .map_err(io_error("write", &path))?;
            Ok((path, file))
        };
        let mut recorder =
            Self { files: NAMES.into_iter().zip(lengths).map(open).collect::<Result<_>>()?, lengths, particles };
        recorder.trim()?;
        Ok(recorder)
    }

    fn for_each(&mut self, mut action: impl FnMut(usize, &mut File) -> io::Result<()>) -> Result<()> {
        self.files
            .iter_mut()
            .enumerate()
            .try_for_each(|(index, (path, file))| action(index, file).map_err(io_error("write", path)))
    }

    /// Cuts the files to the frames that are complete, and says in the arrays how many those are.
    fn trim(&mut self) -> Result<()> {
        let (lengths, particles) = (self.lengths, self.particles);
        self.for_each(|index, file| {
            if NAMES[index].ends_with(".npy") && lengths[index] > 0 {
                let width = index + 2;
                let frames = (lengths[index] - ARRAY_HEADER as u64) / (8 * width * particles) as u64;
                let description =
                    format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({frames}, {particles}, {width}), }}");
                file.rewind()?;
                file.write_all(&[b"\x93NUMPY\x01\x00\x76\x00", format!("{description:<117}\n").as_bytes()].concat())?;
            }
            file.set_len(lengths[index])
        })
    }

    pub fn add_frame(&mut self, frame: &Frame) -> Result<()> {
        let (state, mut lengths) = (&frame.state, self.lengths);
        let written = self.for_each(|index, file| {
            let is_new = file.seek(SeekFrom::Start(lengths[index]))? == 0;
            let mut writer = io::BufWriter::new(&mut *file);
            match index {
                0 => write_xyz(&mut writer, frame)?,
                3 => write_csv(&mut writer, if is_new { &COLUMNS } else { &[] }, [frame.row])?,
                _ => {
                    writer.write_all(&[b' '; ARRAY_HEADER][..if is_new { ARRAY_HEADER } else { 0 }])?;
                    let numbers =
                        if index == 1 { state.positions.as_flattened() } else { state.orientations.as_flattened() };
                    numbers.iter().try_for_each(|number| writer.write_all(&number.to_le_bytes()))?;
                }
            }
            lengths[index] = writer.stream_position()?;
            Ok(())
        });
        if written.is_ok() {
            self.lengths = lengths;
        }
        written.and(self.trim())
    }

    /// Puts everything on disk, and returns the lengths.
    pub fn sync(&mut self) -> Result<[u64; 4]> {
        self.for_each(|_, file| file.sync_data()).map(|()| self.lengths)
    }
}

fn write_xyz(writer: &mut dyn Write, frame: &Frame) -> io::Result<()> {
    let (state, bounds) = (&frame.state, frame.bounds);
    writeln!(writer, "{}", state.positions.len())?;
    if let [Some(x), Some(y), z] = bounds.periods {
        let (low, height) =
            z.map_or((bounds.z_range[0], bounds.z_range[1] - bounds.z_range[0]), |period| (0.0, period));
        write!(
            writer,
            "Lattice=\"{x:?} 0 0 0 {y:?} 0 0 0 {height:?}\" Origin=\"0 0 {low:?}\" pbc=\"T T {}\" ",
            if z.is_some() { "T" } else { "F" }
        )?;
    }
    writeln!(
        writer,
        "Properties=species:S:1:pos:R:3:radius:R:1:orientation:R:4 Time={:?} Step={}",
        frame.time, state.step
    )?;
    // OVITO wants the scalar of a quaternion last.
    let rows = state.positions.iter().zip(&frame.radii).zip(&state.orientations);
    write_rows(writer, "X ", " ", rows.map(|((&[x, y, z], &radius), &[w, i, j, k])| [x, y, z, radius, i, j, k, w]))
}
