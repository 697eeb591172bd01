//! Writing files so that they are whole or untouched.

use super::npy;
use crate::{Error, Result};
use ndarray::{ArrayView2, ArrayViewD};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

/// Boxed, so that the handling of files is compiled once and not for each caller.
type Content<'a> = Box<dyn FnOnce(&mut dyn Write) -> io::Result<()> + 'a>;

pub(crate) fn io_error(action: &'static str, path: &Path) -> impl Fn(io::Error) -> Error {
    move |source| Error::Io { action, path: path.into(), source }
}

/// Writes to a file beside `path`, and gives it that name only once it is complete and on disk.
pub fn write_atomically(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    replace_file(path, Box::new(write))
}

fn replace_file(path: &Path, write: Content) -> Result<()> {
    let write_to = |file: &File| {
        let mut writer = BufWriter::new(file);
        write(&mut writer).and_then(|()| writer.flush())
    };
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        // A pipe or a device cannot be replaced.
        return File::create(path).and_then(|file| write_to(&file)).map_err(io_error("write", path));
    }
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let mut temporary = target.clone().into_os_string();
    temporary.push(format!(".{}.partial", std::process::id()));
    let result = File::create(&temporary).and_then(|file| {
        write_to(&file)?;
        existing.map_or(Ok(()), |existing| file.set_permissions(existing.permissions()))?;
        file.sync_all()?;
        fs::rename(&temporary, &target)
    });
    result.inspect_err(|_| drop(fs::remove_file(&temporary))).map_err(io_error("write", path))
}

/// A file, or standard output.
#[derive(Clone, Debug)]
pub struct Destination(pub Option<PathBuf>);

impl Destination {
    /// Catches a missing folder before a long computation does.
    pub fn check(&self) -> Result<()> {
        let Some(path) = &self.0 else { return Ok(()) };
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        folder.map_or(Ok(()), |folder| fs::metadata(folder).map(drop)).map_err(io_error("write", path))
    }

    /// The file's extension in lower case.
    pub fn extension(&self) -> String {
        self.0.as_deref().and_then(Path::extension).unwrap_or_default().to_string_lossy().to_lowercase()
    }

    /// Writes a file atomically. A reader of standard output may stop early, as `head` does.
    pub fn write(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        self.write_content(Box::new(write))
    }

    fn write_content(&self, write: Content) -> Result<()> {
        if let Some(path) = self.0.as_deref().filter(|&path| path != Path::new("-")) {
            return replace_file(path, write);
        }
        let mut writer = BufWriter::new(io::stdout().lock());
        match write(&mut writer).and_then(|()| writer.flush()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(io_error("write", "standard output".as_ref())(error))
            }
            _ => Ok(()),
        }
    }

    /// Writes `.npy` if the name says so, and otherwise CSV under `header`, if that is not empty.
    pub fn write_table(&self, header: &[&str], table: ArrayView2<f64>) -> Result<()> {
        self.write(|writer| {
            if self.extension() == "npy" {
                write_array(writer, table.into_dyn())
            } else {
                write_csv(writer, header, table.rows().into_iter().map(|row| row.into_iter().copied()))
            }
        })
    }
}

/// Writes an array in NumPy's format.
pub fn write_array(writer: &mut dyn Write, array: ArrayViewD<f64>) -> io::Result<()> {
    writer.write_all(&npy::header(array.shape())?)?;
    // A buffer of a known type takes each number without a call.
    let mut writer = BufWriter::with_capacity(1 << 16, writer);
    array.iter().try_for_each(|value| writer.write_all(&value.to_le_bytes()))?;
    writer.flush()
}

pub(crate) fn write_csv(
    writer: &mut dyn Write,
    header: &[&str],
    rows: impl IntoIterator<Item = impl IntoIterator<Item = f64>>,
) -> io::Result<()> {
    if !header.is_empty() {
        writeln!(writer, "{}", header.join(","))?;
    }
    write_rows(writer, "", ",", rows)
}

/// Numbers have the fewest digits that read back exactly.
pub(crate) fn write_rows(
    writer: &mut dyn Write,
    prefix: &str,
    delimiter: &str,
    rows: impl IntoIterator<Item = impl IntoIterator<Item = f64>>,
) -> io::Result<()> {
    for row in rows {
        for (column, value) in row.into_iter().enumerate() {
            write!(writer, "{}{value:?}", if column == 0 { prefix } else { delimiter })?;
        }
        writeln!(writer)?;
    }
    Ok(())
}
