//! Symmetric, traceless tensors: stresslets, strain rates and stresses.

use crate::vector::{Vector, dot, scaled};
use std::f64::consts::FRAC_1_SQRT_2 as HALF_ROOT;

/// One over the root of 6.
pub(crate) const SIXTH_ROOT: f64 = 0.408_248_290_463_863;

/// A symmetric, traceless 3 x 3 tensor.
///
/// ```
/// let pusher = stokeslab::Deviator::along([1.0, 0.0, 0.0], 3.0);
/// assert!((pusher.matrix()[0][0] - 2.0).abs() < 1e-15 && (pusher.matrix()[1][1] + 1.0).abs() < 1e-15);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Deviator(
    /// In an orthonormal basis, which keeps the mobility symmetric:
    /// `xx - yy`, `xy + yx`, `xz + zx`, `yz + zy` and `2 zz - xx - yy`.
    pub(crate) [f64; 5],
);

impl Deviator {
    /// The symmetric, traceless part of a matrix.
    #[inline]
    pub fn part_of([x, y, z]: [[f64; 3]; 3]) -> Self {
        Self([
            HALF_ROOT * (x[0] - y[1]),
            HALF_ROOT * (x[1] + y[0]),
            HALF_ROOT * (x[2] + z[0]),
            HALF_ROOT * (y[2] + z[1]),
            SIXTH_ROOT * (2.0 * z[2] - x[0] - y[1]),
        ])
    }

    /// `strength (p p - I / 3)`, with `p` the unit vector along `direction`. As a stresslet it is a
    /// pusher if `strength` is positive, and a puller otherwise.
    pub fn along(direction: [f64; 3], strength: f64) -> Self {
        let largest = direction.iter().fold(0.0, |largest, part| part.abs().max(largest));
        let direction = direction.map(|part| part / largest);
        Self::outer(direction, scaled(strength / dot(direction, direction), direction))
    }

    /// All nine entries, by row.
    #[inline]
    pub fn matrix(self) -> [[f64; 3]; 3] {
        let [stretch, xy, xz, yz] = [0, 1, 2, 3].map(|part| HALF_ROOT * self.0[part]);
        let upright = SIXTH_ROOT * self.0[4];
        [[stretch - upright, xy, xz], [xy, -stretch - upright, yz], [xz, yz, 2.0 * upright]]
    }

    /// The part of the outer product of two vectors.
    pub(crate) fn outer(left: Vector, right: Vector) -> Self {
        Self::part_of(left.map(|part| scaled(part, right)))
    }

    /// One tensor of the basis.
    pub(crate) fn unit(part: usize) -> Self {
        Self(std::array::from_fn(|other| f64::from(other == part)))
    }

    #[inline]
    pub(crate) fn add_scaled(self, scale: f64, other: Self) -> Self {
        Self(std::array::from_fn(|part| self.0[part] + scale * other.0[part]))
    }

    #[inline]
    pub(crate) fn scaled(self, scale: f64) -> Self {
        Self(self.0.map(|part| scale * part))
    }
}

/// The components of all tensors, one after the other.
pub(crate) fn flat(tensors: &[Deviator]) -> &[f64] {
    bytemuck::cast_slice(tensors)
}

pub(crate) fn flat_mut(tensors: &mut [Deviator]) -> &mut [f64] {
    bytemuck::cast_slice_mut(tensors)
}
