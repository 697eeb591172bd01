//! NumPy arrays: particles by columns, or frames by particles by columns.

use super::columns::{self, Collector, check_count};
use super::{Particles, Reader, io_error};
use crate::{Error, Result};
use ndarray::{ArrayViewD, Axis};
use ndarray_npy::{ViewNpyError, ViewNpyExt};
use std::io::Read;

pub(super) fn read(reader: &Reader, name: &str, mut source: impl Read) -> Result<Particles> {
    // A view checks the header's shape against the bytes that exist, and allocates nothing.
    let mut bytes = Vec::new();
    source.read_to_end(&mut bytes).map_err(io_error("read", name.as_ref()))?;
    let unreadable =
        |error: ViewNpyError| format!("the array cannot be read ({error}); save float32 or float64 with numpy.save");
    let particles = match ArrayViewD::<f64>::view_npy(&bytes) {
        Ok(array) => collect(reader, array),
        Err(ViewNpyError::WrongDescriptor(_)) => {
            ArrayViewD::<f32>::view_npy(&bytes).map_err(unreadable).and_then(|array| collect(reader, array))
        }
        Err(error) => Err(unreadable(error)),
    };
    particles.map_err(|problem| Error::Format { file: name.into(), line: None, problem: problem.replace('\n', " ") })
}

fn collect<T: Copy + Into<f64>>(reader: &Reader, array: ArrayViewD<T>) -> Result<Particles, String> {
    let frames = match array.ndim() {
        2 => array.insert_axis(Axis(0)),
        3 => array,
        _ => return Err(format!("the array has shape {:?}; give it one row for each particle", array.shape())),
    };
    let rows = frames.index_axis(Axis(0), reader.frame_index(frames.shape()[0])?);
    check_count(rows.shape()[0] as u64)?;
    let width = rows.shape()[1];
    let mut collector = match &reader.columns {
        Some(names) if names.len() != width => {
            return Err(format!("{} columns are named, but the array has {width}; name them all", names.len()));
        }
        Some(names) => Collector::new(names)?,
        None => Collector::new(columns::unnamed(width)?)?,
    };
    for row in rows.rows() {
        collector
            .push_numbers(row.iter().map(|&value| value.into()))
            .map_err(|problem| format!("row {}: {problem}", collector.len()))?;
    }
    Ok(collector.finish())
}
