//! Particle files.

use crate::arrays::array;
use crate::call::call;
use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;
use stokeslab::io::{Reader, Types};

#[pyfunction]
pub fn read_particles(
    py: Python<'_>,
    path: PathBuf,
    frame: Option<i64>,
    columns: Option<Vec<String>>,
) -> PyResult<Bound<'_, PyDict>> {
    let mut reader = Reader::new();
    if let Some(frame) = frame {
        reader = reader.frame(frame);
    }
    if let Some(columns) = columns {
        reader = reader.columns(columns);
    }
    let particles = call(py, || reader.read(path))?;
    let fields = PyDict::new(py);
    fields.set_item("positions", array(py, particles.positions))?;
    fields.set_item("forces", particles.forces.map(|forces| array(py, forces)))?;
    fields.set_item("torques", particles.torques.map(|torques| array(py, torques)))?;
    fields.set_item("radii", particles.radii.map(|radii| radii.into_pyarray(py)))?;
    fields.set_item("orientations", particles.orientations.map(|orientations| array(py, orientations)))?;
    fields.set_item("bounds", particles.bounds.map(|bounds| array(py, bounds.to_vec())))?;
    fields.set_item("default_radius", particles.default_radius)?;
    fields.set_item("ids", particles.ids.map(|ids| ids.into_pyarray(py)))?;
    fields.set_item("types", particles.types.map(|types| labels(py, types)))?;
    fields.set_item("images", particles.images.map(|images| Array2::from(images).into_pyarray(py)))?;
    let bonds = particles.bonds.map(|bonds| Array2::from(bonds).mapv(|row| row as i64));
    fields.set_item("bonds", bonds.map(|bonds| bonds.into_pyarray(py)))?;
    fields.set_item("bond_types", particles.bond_types.map(|types| labels(py, types)))?;
    fields.set_item("boundaries", particles.boundaries.map(|[low, high]| (low.name(), high.name())))?;
    Ok(fields)
}

fn labels(py: Python<'_>, types: Types) -> (Vec<String>, Bound<'_, PyArray1<u32>>) {
    (types.names, types.indices.into_pyarray(py))
}
