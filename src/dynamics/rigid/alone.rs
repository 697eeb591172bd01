//! One body alone in unbounded fluid. Its response does not depend on its orientation, so it is
//! factored once for each shape, and preconditions the whole suspension.

use super::Shape;
use crate::dynamics::resistance::{check_distinct, inverse_mobility};
use crate::vector::cross;
use crate::{DirectSum, Error, Result};
use faer::{Mat, Side};

/// Matrices in the body's frame. A motion or a load has six parts: linear, then angular.
#[derive(Clone, Debug)]
pub(super) struct Alone {
    /// From blob velocities to blob forces, for a driven body and for a free one.
    pub responses: [Mat<f64>; 2],
    /// From a load on the body to blob forces. Its transpose fits a motion to blob velocities.
    pub sharing: Mat<f64>,
}

impl Alone {
    pub fn new(shape: &Shape, radius: f64, viscosity: f64) -> Result<Self> {
        let direct = DirectSum::new(radius, viscosity)?;
        check_distinct(&direct, &shape.blobs)?;
        let inverse = inverse_mobility(direct, &shape.blobs)?;
        // Rotations are scaled to speeds, so that the rank does not depend on the units.
        let length = shape.reach().max(radius);
        let rigid = Mat::from_fn(inverse.nrows(), 6, |row, part| {
            let axis = [0, 1, 2].map(|axis| f64::from(axis == part % 3));
            if part < 3 { axis[row % 3] } else { cross(axis, shape.blobs[row / 3])[row % 3] / length }
        });
        let forces = &inverse * &rigid;
        let eigen = (rigid.transpose() * &forces).self_adjoint_eigen(Side::Lower).map_err(|_| Error::Overflow)?;
        // Blobs in a line do not resist a spin about it. That motion is left out.
        let term = |i: usize, j: usize, k: usize| {
            if eigen.S()[k] > 1e-10 * eigen.S()[5] { eigen.U()[(i, k)] * eigen.U()[(j, k)] / eigen.S()[k] } else { 0.0 }
        };
        let sharing = &forces * Mat::from_fn(6, 6, |i, j| (0..6).map(|k| term(i, j, k)).sum::<f64>());
        let free = &inverse - &sharing * forces.transpose();
        let sharing =
            Mat::from_fn(sharing.nrows(), 6, |row, part| sharing[(row, part)] / if part < 3 { 1.0 } else { length });
        Ok(Self { responses: [inverse, free], sharing })
    }
}
