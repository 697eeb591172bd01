//! NumPy arrays to the library's lists of rows, and back.

use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray2, PyReadonlyArray2};
use pyo3::prelude::*;
use stokeslab::Loads;

/// An array whose shape the package has checked.
pub type Rows<'py> = PyReadonlyArray2<'py, f64>;
pub type Matrix<'py> = Bound<'py, PyArray2<f64>>;

/// A copy, because other Python threads may write to the array once the GIL is released.
pub fn copied<const N: usize>(array: Rows) -> Vec<[f64; N]> {
    let array = array.as_array();
    match array.as_slice() {
        Some(numbers) => numbers.as_chunks().0.to_vec(),
        None => array.rows().into_iter().map(|row| std::array::from_fn(|column| row[column])).collect(),
    }
}

pub fn array<const N: usize>(py: Python<'_>, rows: Vec<[f64; N]>) -> Matrix<'_> {
    Array2::from(rows).into_pyarray(py)
}

/// Copies of the loads that a caller gave.
pub struct OwnedLoads {
    forces: Option<Vec<[f64; 3]>>,
    torques: Option<Vec<[f64; 3]>>,
}

impl OwnedLoads {
    pub fn new(forces: Option<Rows>, torques: Option<Rows>) -> Self {
        Self { forces: forces.map(copied), torques: torques.map(copied) }
    }

    pub fn view(&self) -> Loads<'_> {
        let mut loads = Loads::default();
        loads.forces = self.forces.as_deref();
        loads.torques = self.torques.as_deref();
        loads
    }
}
