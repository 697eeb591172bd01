//! A solved flow.

use crate::arrays::{Matrix, Rows, array, copied};
use crate::call::call;
use numpy::{IntoPyArray, PyArray4, PyReadonlyArray1};
use pyo3::prelude::*;

#[pyclass(frozen)]
pub struct Flow(pub stokeslab::Flow);

#[pymethods]
impl Flow {
    fn at<'py>(&self, py: Python<'py>, points: Rows) -> PyResult<Matrix<'py>> {
        let points = copied(points);
        Ok(array(py, call(py, || self.0.at(&points).map_err(stokeslab::flow::about_points))?))
    }

    fn on_grid<'py>(&self, py: Python<'py>, axes: [PyReadonlyArray1<f64>; 3]) -> PyResult<Bound<'py, PyArray4<f64>>> {
        let [x, y, z] = axes.map(|axis| axis.as_array().to_vec());
        Ok(call(py, || self.0.on_grid(&x, &y, &z))?.into_pyarray(py))
    }
}
