//! All that one solve tells, as dictionaries.

use crate::arrays::{Matrix, array, tensors};
use pyo3::prelude::*;
use stokeslab::dynamics::RigidSolution;

/// Arrays that the mobility does not give have no rows.
#[derive(IntoPyObject)]
pub struct Response<'py> {
    linear: Matrix<'py>,
    angular: Matrix<'py>,
    strain: Matrix<'py>,
    torques: Matrix<'py>,
    stresslets: Matrix<'py>,
    rheology: Option<Rheology>,
    iterations: usize,
}

impl<'py> Response<'py> {
    pub fn new(py: Python<'py>, solution: RigidSolution) -> Self {
        Self {
            strain: tensors(py, &solution.velocities.strain),
            linear: array(py, solution.velocities.linear),
            angular: array(py, solution.velocities.angular),
            torques: array(py, solution.torques),
            stresslets: tensors(py, &solution.stresslets),
            rheology: solution.rheology.map(Rheology::from),
            iterations: solution.convergence.iterations,
        }
    }
}

#[derive(IntoPyObject)]
pub struct Rheology {
    stress: [[f64; 3]; 3],
    viscosity: Option<f64>,
}

impl From<stokeslab::Rheology> for Rheology {
    fn from(rheology: stokeslab::Rheology) -> Self {
        Self { stress: rheology.stress.matrix(), viscosity: rheology.viscosity }
    }
}

#[derive(IntoPyObject)]
pub struct Gaps {
    contacts: usize,
    overlaps: usize,
    narrowest: Option<f64>,
}

impl From<stokeslab::Gaps> for Gaps {
    fn from(gaps: stokeslab::Gaps) -> Self {
        Self { contacts: gaps.contacts, overlaps: gaps.overlaps, narrowest: gaps.narrowest }
    }
}
