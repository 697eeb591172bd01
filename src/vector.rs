//! Arithmetic on vectors of three, and on long ones.

pub(crate) type Vector = [f64; 3];

#[inline]
pub(crate) fn add_scaled(a: Vector, scale: f64, b: Vector) -> Vector {
    [a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]]
}

#[inline]
pub(crate) fn add(a: Vector, b: Vector) -> Vector {
    add_scaled(a, 1.0, b)
}

#[inline]
pub(crate) fn sub(a: Vector, b: Vector) -> Vector {
    add_scaled(a, -1.0, b)
}

#[inline]
pub(crate) fn scaled(scale: f64, a: Vector) -> Vector {
    [scale * a[0], scale * a[1], scale * a[2]]
}

#[inline]
pub(crate) fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline]
pub(crate) fn norm(a: Vector) -> f64 {
    dot(a, a).sqrt()
}

#[inline]
pub(crate) fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

pub(crate) mod flat {
    pub fn dot(a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).map(|(a, b)| a * b).sum()
    }

    pub fn norm(a: &[f64]) -> f64 {
        dot(a, a).sqrt()
    }

    pub fn add_scaled(sum: &mut [f64], scale: f64, term: &[f64]) {
        sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += scale * term);
    }
}
