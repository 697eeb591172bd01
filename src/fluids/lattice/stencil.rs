//! The directions in which populations move. The first is rest, and opposites stand side by side.

pub(super) const D2Q9: [[i64; 2]; 9] = [[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [-1, -1], [1, -1], [-1, 1]];

#[rustfmt::skip]
pub(super) const D3Q19: [[i64; 3]; 19] = [
    [0, 0, 0],
    [1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1],
    [1, 1, 0], [-1, -1, 0], [1, -1, 0], [-1, 1, 0],
    [1, 0, 1], [-1, 0, -1], [1, 0, -1], [-1, 0, 1],
    [0, 1, 1], [0, -1, -1], [0, 1, -1], [0, -1, 1],
];

/// For any direction but rest.
#[inline(always)]
pub(super) const fn opposite(direction: usize) -> usize {
    ((direction - 1) ^ 1) + 1
}

#[inline(always)]
pub(super) const fn weight_2d(direction: usize) -> f64 {
    match direction {
        0 => 4.0 / 9.0,
        1..=4 => 1.0 / 9.0,
        _ => 1.0 / 36.0,
    }
}

#[inline(always)]
pub(super) const fn weight_3d(direction: usize) -> f64 {
    match direction {
        0 => 1.0 / 3.0,
        1..=6 => 1.0 / 18.0,
        _ => 1.0 / 36.0,
    }
}

/// A direction of D3Q19, in reals.
#[inline(always)]
pub(super) const fn vector_3d(direction: usize) -> [f64; 3] {
    let [x, y, z] = D3Q19[direction];
    [x as f64, y as f64, z as f64]
}
