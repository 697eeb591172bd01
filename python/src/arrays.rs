//! NumPy arrays to the library's lists of rows, and back.

use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray2, PyReadonlyArray2};
use pyo3::prelude::*;
use stokeslab::{Deviator, Loads};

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

/// Each tensor as a row of nine.
pub fn tensors<'py>(py: Python<'py>, tensors: &[Deviator]) -> Matrix<'py> {
    array::<9>(
        py,
        tensors.iter().map(|tensor| std::array::from_fn(|entry| tensor.matrix()[entry / 3][entry % 3])).collect(),
    )
}

/// Forces, torques, and stresslets as rows of nine.
pub type GivenLoads<'py> = (Option<Rows<'py>>, Option<Rows<'py>>, Option<Rows<'py>>);

/// Copies of the loads that a caller gave.
pub struct OwnedLoads {
    forces: Option<Vec<[f64; 3]>>,
    torques: Option<Vec<[f64; 3]>>,
    stresslets: Option<Vec<Deviator>>,
}

impl OwnedLoads {
    pub fn new((forces, torques, stresslets): GivenLoads) -> Self {
        let tensor = |[a, b, c, d, e, f, g, h, i]: [f64; 9]| Deviator::part_of([[a, b, c], [d, e, f], [g, h, i]]);
        let stresslets = stresslets.map(|rows| copied(rows).into_iter().map(tensor).collect());
        Self { forces: forces.map(copied), torques: torques.map(copied), stresslets }
    }

    pub fn view(&self) -> Loads<'_> {
        let mut loads = Loads::default();
        loads.forces = self.forces.as_deref();
        loads.torques = self.torques.as_deref();
        loads.stresslets = self.stresslets.as_deref();
        loads
    }
}
