//! The files that grow frame by frame.
//!
//! A checkpoint notes their lengths once they are on disk. Resuming cuts them back to those, so
//! no frame is lost or repeated. A frame that fails to be written is taken off again.

use super::frame::Frame;
use super::roster::{Roster, Rows};
use super::setup::Setup;
use super::statistics::Means;
use crate::io::{GsdWriter, array_header, io_error, write_csv, write_rows};
use crate::scenario::config::{Format, Output};
use crate::scenario::folder::Folder;
use crate::{Error, Result};
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::PathBuf;

/// The header of an array has a fixed size, so that its frame count can be rewritten in place.
const ARRAY_HEADER: usize = 128;

/// A checkpoint lists the files' lengths in this order.
#[derive(Clone, Copy, PartialEq)]
enum Content {
    Xyz,
    Positions,
    Orientations,
    Means,
    MeansBySpecies,
}

impl Content {
    const ALL: [Self; 5] = [Self::Xyz, Self::Positions, Self::Orientations, Self::Means, Self::MeansBySpecies];

    fn name(self) -> &'static str {
        match self {
            Self::Xyz => "trajectory.xyz",
            Self::Positions => "positions.npy",
            Self::Orientations => "orientations.npy",
            Self::Means => "observables.csv",
            Self::MeansBySpecies => "species.csv",
        }
    }

    fn is_wanted(self, output: &Output, roster: &Roster) -> bool {
        match self {
            Self::Xyz => output.trajectory.contains(&Format::Xyz),
            Self::Positions | Self::Orientations => output.trajectory.contains(&Format::Npy),
            Self::Means => true,
            Self::MeansBySpecies => roster.is_labelled,
        }
    }

    /// The numbers for each particle, if it is an array.
    fn width(self) -> Option<usize> {
        match self {
            Self::Positions => Some(3),
            Self::Orientations => Some(4),
            _ => None,
        }
    }

    fn write(self, writer: &mut dyn Write, frame: &Frame, roster: &Roster, is_first: bool) -> io::Result<()> {
        match self {
            Self::Xyz => frame.write_xyz(writer, roster),
            Self::Positions => write_numbers(writer, frame.state.positions.as_flattened(), is_first),
            Self::Orientations => write_numbers(writer, frame.state.orientations.as_flattened(), is_first),
            Self::Means | Self::MeansBySpecies if frame.first > 0 => Ok(()),
            Self::Means => write_means(writer, frame, is_first),
            Self::MeansBySpecies => write_means_by_species(writer, frame, roster, is_first),
        }
    }
}

fn write_numbers(writer: &mut dyn Write, numbers: &[f64], is_first: bool) -> io::Result<()> {
    if is_first {
        writer.write_all(&[b' '; ARRAY_HEADER])?;
    }
    numbers.iter().try_for_each(|number| writer.write_all(&number.to_le_bytes()))
}

fn write_means(writer: &mut dyn Write, frame: &Frame, is_first: bool) -> io::Result<()> {
    let header = [&["step", "time"], &Means::COLUMNS[..], &["wall_crossings"]].concat();
    let row = [&[frame.state.step as f64, frame.time], &frame.overall.row()[..], &[frame.state.wall_crossings as f64]];
    write_csv(writer, if is_first { &header } else { &[] }, [row.concat()])
}

fn write_means_by_species(writer: &mut dyn Write, frame: &Frame, roster: &Roster, is_first: bool) -> io::Result<()> {
    if is_first {
        writeln!(writer, "step,time,species,{}", Means::COLUMNS.join(","))?;
    }
    for (species, means) in &frame.by_species {
        let start = format!("{},{:?},{},", frame.state.step, frame.time, roster.names[*species]);
        write_rows(writer, &start, ",", [means.row()])?;
    }
    Ok(())
}

struct Growing {
    content: Content,
    path: PathBuf,
    file: File,
    /// The bytes of the frames that are whole in all files.
    length: u64,
    /// The same with the pieces of the next frame so far.
    end: u64,
}

impl Growing {
    fn open(content: Content, folder: &Folder, length: u64) -> Result<Self> {
        let path = folder.file(content.name());
        if path.metadata().map_or(0, |metadata| metadata.len()) < length {
            let problem =
                "it is shorter than the checkpoint says; restore it from a copy, or start anew in another folder";
            return Err(Error::Format { file: path.display().to_string(), line: None, problem: problem.into() });
        }
        let file = File::options().write(true).create(true).truncate(false).open(&path);
        Ok(Self { content, file: file.map_err(io_error("write", &path))?, path, length, end: length })
    }

    fn append(&mut self, frame: &Frame, roster: &Roster) -> io::Result<()> {
        let start = if frame.first == 0 { self.length } else { self.end };
        self.file.seek(SeekFrom::Start(start))?;
        let mut writer = io::BufWriter::new(&mut self.file);
        self.content.write(&mut writer, frame, roster, start == 0)?;
        self.end = writer.stream_position()?;
        Ok(())
    }

    /// Cuts it to the whole frames, and says in an array how many those are.
    fn trim(&mut self, particles: usize) -> io::Result<()> {
        if let Some(width) = self.content.width().filter(|_| self.length > 0) {
            let frames = self.length.saturating_sub(ARRAY_HEADER as u64) / (8 * width * particles) as u64;
            let header = array_header(&[frames as usize, particles, width])?;
            if header.len() != ARRAY_HEADER {
                return Err(io::Error::other("the array's shape no longer fits its header; write fewer frames"));
            }
            self.file.rewind()?;
            self.file.write_all(&header)?;
        }
        self.file.set_len(self.length)
    }
}

pub(super) struct Recorder {
    files: Vec<Growing>,
    members: Option<GsdWriter>,
    blobs: Option<(GsdWriter, Rows)>,
    particles: usize,
}

impl Recorder {
    /// Goes on after `frames` frames, which have these `lengths`.
    pub fn open(folder: &Folder, output: &Output, setup: &Setup, frames: u64, lengths: &[u64]) -> Result<Self> {
        let roster = &setup.roster;
        let mut recorder = Self { files: Vec::new(), members: None, blobs: None, particles: roster.count() };
        for content in Content::ALL.into_iter().filter(|content| content.is_wanted(output, roster)) {
            recorder.files.push(Growing::open(content, folder, lengths.get(content as usize).copied().unwrap_or(0))?);
        }
        if output.trajectory.contains(&Format::Gsd) {
            recorder.members = Some(GsdWriter::resume(&folder.file("trajectory.gsd"), frames)?);
        }
        if output.blobs {
            recorder.blobs =
                Some((GsdWriter::resume(&folder.file("blobs.gsd"), frames)?, roster.blobs(&setup.simulation)));
        }
        recorder.trim()?;
        Ok(recorder)
    }

    fn trim(&mut self) -> Result<()> {
        for file in &mut self.files {
            file.trim(self.particles).map_err(io_error("write", &file.path))?;
        }
        Ok(())
    }

    pub fn add_frame(&mut self, frame: &Frame, roster: &Roster) -> Result<()> {
        let written = self.append(frame, roster);
        if written.is_ok() && !frame.is_last_piece() { written } else { written.and(self.trim()) }
    }

    fn append(&mut self, frame: &Frame, roster: &Roster) -> Result<()> {
        for file in &mut self.files {
            file.append(frame, roster).map_err(io_error("write", &file.path))?;
        }
        if let Some(writer) = &mut self.members {
            frame.append_members(writer, roster)?;
        }
        if let Some((writer, blobs)) = &mut self.blobs {
            frame.append_blobs(writer, blobs, roster)?;
        }
        for file in self.files.iter_mut().filter(|_| frame.is_last_piece()) {
            file.length = file.end;
        }
        Ok(())
    }

    /// Puts everything on disk, and returns the lengths.
    pub fn sync(&mut self) -> Result<Vec<u64>> {
        let mut lengths = vec![0; Content::ALL.len()];
        for file in &self.files {
            file.file.sync_data().map_err(io_error("write", &file.path))?;
            lengths[file.content as usize] = file.length;
        }
        if let Some(writer) = &mut self.members {
            writer.sync()?;
        }
        if let Some((writer, _)) = &mut self.blobs {
            writer.sync()?;
        }
        Ok(lengths)
    }
}
