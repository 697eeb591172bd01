//! An output file, whose ending must tell the truth about its format.

use super::signals::Signals;
use super::terminal::Outcome;
use crate::io::{Destination, write_array};
use crate::plot::Picture;
use crate::warn;
use ndarray::ArrayView2;
use std::io::{self, Write};
use std::path::PathBuf;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Csv,
    Tsv,
    Npy,
    Vtk,
    Png,
    Svg,
}

pub const TABLES: &[Format] = &[Format::Csv, Format::Tsv, Format::Npy];
pub const PICTURES: &[Format] = &[Format::Png, Format::Svg];

/// Endings that say only that a file is text.
const PLAIN_TEXT: &str = "txt text dat data out log asc";
/// Endings that promise a particular format to whoever opens the file.
const FORMATS: &str = "csv tsv npy vtk png svg \
    pdf ps eps jpg jpeg gif bmp tif tiff webp avif ppm mp4 avi mov html htm tex rtf doc docx \
    npz h5 hdf hdf5 h5md xdmf xmf nc mat fits pkl pickle pt parquet feather arrow zarr bin raw db sqlite \
    json jsonl toml yaml yml xml xls xlsx ods gz bz2 xz zst zip tar tgz 7z \
    vti vtp vtr vts vtu pvd stl ply obj xyz extxyz gsd dcd xtc trr pdb gro lammpstrj dump clones vertex";

impl Format {
    fn ending(self) -> &'static str {
        match self {
            Self::Csv => "csv",
            Self::Tsv => "tsv",
            Self::Npy => "npy",
            Self::Vtk => "vtk",
            Self::Png => "png",
            Self::Svg => "svg",
        }
    }
}

pub struct Output {
    destination: Destination,
    pub format: Format,
}

impl Output {
    /// Picks one of `formats` by the ending of `path`. The first serves where that says nothing.
    pub fn new(option: &str, path: Option<PathBuf>, formats: &[Format]) -> Outcome<Self> {
        let destination = Destination(path);
        destination.check()?;
        let name = destination.0.clone().unwrap_or_default();
        if name.is_dir() {
            return Err(format!("{option} {name:?} is a folder; give the name of a file").into());
        }
        let ending = destination.extension();
        if let Some(&format) = formats.iter().find(|format| format.ending() == ending) {
            return Ok(Self { destination, format });
        }
        let format = formats[0];
        let is_in = |list: &str| list.split(' ').any(|known| known == ending);
        let endings: Vec<_> = formats.iter().map(|format| format!(".{}", format.ending())).collect();
        let remedy = format!("end the name in one of {}", endings.join(", "));
        if is_in(FORMATS) || (is_in(PLAIN_TEXT) && format != Format::Csv) {
            return Err(format!(
                "{option} {name:?} asks for a .{ending} file, which this command cannot write; {remedy}"
            )
            .into());
        }
        // What follows the dot in "height-1.5" is no ending.
        if ending.starts_with(char::is_alphabetic) && !is_in(PLAIN_TEXT) {
            let written = format.ending().to_uppercase();
            warn(format!("the ending of {name:?} is unknown, so it is written as {written}; to choose, {remedy}"));
        }
        Ok(Self { destination, format })
    }

    /// A signal ends the writing with an error, so that no part of a file stays behind.
    pub fn write(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
        let is_stream = |path: &PathBuf| path.as_os_str() == "-" || (path.exists() && !path.is_file());
        let Destination(path) = &self.destination;
        if path.as_ref().is_none_or(is_stream) {
            return Ok(self.destination.write(write)?);
        }
        let signals = Signals::catch()?;
        signals.defer();
        let written = self.destination.write(|writer| write(&mut Stoppable { writer, signals }));
        signals.stop_deferring();
        Ok(written?)
    }

    /// An empty header is left out.
    pub fn write_table(&self, header: &[&str], table: ArrayView2<f64>) -> Outcome {
        if self.format == Format::Npy {
            return self.write(|writer| write_array(writer, table.into_dyn()));
        }
        self.write_rows(header, table.rows().into_iter().map(|row| row.into_iter().copied()))
    }

    /// Writes a table as text, without holding it whole.
    pub fn write_rows(&self, header: &[&str], rows: impl Iterator<Item = impl IntoIterator<Item = f64>>) -> Outcome {
        let delimiter = if self.format == Format::Tsv { "\t" } else { "," };
        self.write(|writer| {
            if !header.is_empty() {
                writeln!(writer, "{}", header.join(delimiter))?;
            }
            crate::io::write_rows(writer, "", delimiter, rows)
        })
    }

    pub fn write_picture(&self, picture: &impl Picture) -> Outcome {
        self.write(|writer| match self.format {
            Format::Svg => writer.write_all(picture.svg()?.as_bytes()),
            _ => picture.write_png(writer),
        })
    }
}

struct Stoppable<'a> {
    writer: &'a mut dyn Write,
    signals: &'a Signals,
}

impl Write for Stoppable<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.signals.is_stopped() {
            return Err(io::Error::other("a signal stopped the command, and the file is as it was"));
        }
        self.writer.write(&bytes[..bytes.len().min(1 << 24)])
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
