//! Orientations as unit quaternions, the scalar first.

use crate::vector::{Vector, add_scaled, cross, dot, flat, norm, scaled};
use crate::{Error, Result};

pub(crate) type Quaternion = [f64; 4];

pub(crate) const IDENTITY: Quaternion = [1.0, 0.0, 0.0, 0.0];

/// From the body's frame to the laboratory's.
#[inline]
pub(crate) fn rotate([w, x, y, z]: Quaternion, vector: Vector) -> Vector {
    let twice = scaled(2.0, cross([x, y, z], vector));
    add_scaled(add_scaled(vector, w, twice), 1.0, cross([x, y, z], twice))
}

#[inline]
pub(crate) fn inverse([w, x, y, z]: Quaternion) -> Quaternion {
    [w, -x, -y, -z]
}

/// After a further turn about `rotation`, in the laboratory, by its length.
pub(crate) fn turned(start: Quaternion, rotation: Vector) -> Quaternion {
    let angle = norm(rotation);
    if angle == 0.0 {
        return start;
    }
    let (sine, cosine) = (0.5 * angle).sin_cos();
    let (axis, [w, x, y, z]) = (scaled(sine / angle, rotation), start);
    let vector = add_scaled(add_scaled(cross(axis, [x, y, z]), cosine, [x, y, z]), w, axis);
    normalised([cosine * w - dot(axis, [x, y, z]), vector[0], vector[1], vector[2]])
}

pub(crate) fn normalised(quaternion: Quaternion) -> Quaternion {
    let length = flat::norm(&quaternion);
    quaternion.map(|part| part / length)
}

pub(crate) fn check(orientations: &[Quaternion], count: usize) -> Result<()> {
    if orientations.len() != count {
        return Err(Error::LengthMismatch { quantity: "orientations", expected: count, found: orientations.len() });
    }
    let is_unit = |quaternion: &Quaternion| (flat::norm(quaternion) - 1.0).abs() < 1e-9;
    orientations
        .iter()
        .position(|quaternion| !is_unit(quaternion))
        .map_or(Ok(()), |particle| Err(Error::NotUnitQuaternion { particle }))
}
