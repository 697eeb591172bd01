//! The factors that solve one wavenumber.
//!
//! The inverse of the energy matrix is `U^-T W W^T U^-1`. `U` is unit upper triangular within
//! each chain, with one (transverse) or two (stream) entries beside the diagonal. `W` is
//! diagonal but for a small dense block on the head, which joins the even and odd chains and
//! holds the boundary conditions. Thermal noise enters between `W` and its transpose.
//!
//! The numbers lie chain after chain, each row as its entries of `U` and then that of `W`;
//! then come the two head blocks, row by row.

use super::legendre::{Function, HEAD, inner};
use crate::{Geometry, MeanFlow};

/// How many numbers one wavenumber takes, with `half` rows in a chain.
pub(crate) const fn length(half: usize) -> usize {
    head_start(1, half) + HEAD[1] * HEAD[1]
}

/// The numbers in one row of a chain.
pub(crate) const fn row_length(chain: usize) -> usize {
    2 + chain / 2
}

pub(crate) const fn chain_start(chain: usize, half: usize) -> usize {
    [0, 2, 4, 7][chain] * half
}

/// Where the head block of the transverse (0) or stream (1) family starts.
pub(crate) const fn head_start(family: usize, half: usize) -> usize {
    10 * half + family * HEAD[0] * HEAD[0]
}

type Block = [[f64; 4]; 4];

/// For each family and degree `d`: the integrals of the products of function `d` with `d`,
/// `d + 2` and `d + 4`, for the values, slopes and curvatures.
pub(super) struct Energies([Vec<[[f64; 3]; 3]>; 2]);

impl Energies {
    pub fn new(bases: &[Vec<Function>; 2]) -> Self {
        Self([0, 1].map(|family| {
            let basis = &bases[family];
            let entry = |d: usize, other: usize, order: usize| {
                basis.get(other).map_or(0.0, |f| inner(&basis[d][order], &f[order]))
            };
            (0..basis.len()).map(|d| [0, 2, 4].map(|step| [0, 1, 2].map(|order| entry(d, d + step, order)))).collect()
        }))
    }

    /// Fills zeroed `factors`.
    pub fn factor(&self, kappa: f64, geometry: Geometry, mean_flow: MeanFlow, factors: &mut [f64]) {
        let half = self.0[0].len() / 2;
        let square = kappa * kappa;
        let is_mean = kappa == 0.0;
        if is_mean && mean_flow == MeanFlow::Drop {
            return;
        }
        // The mean mode has no vertical flow, so no stream function.
        let families = [[square, 1.0, 0.0], [square * square, 2.0 * square, 1.0]];
        for (family, weights) in families.into_iter().enumerate().take(if is_mean { 1 } else { 2 }) {
            let mut head = self.eliminate_body(family, weights, factors);
            for (open, side) in geometry.open_sides().into_iter().zip([-1.0, 1.0]) {
                if open {
                    add_outer_dissipation(&mut head, family, kappa, side);
                }
            }
            let block = &mut factors[head_start(family, half)..][..HEAD[family] * HEAD[family]];
            invert_on(&head, free_functions(family, geometry, is_mean), HEAD[family], block);
        }
        if is_mean && mean_flow == MeanFlow::NoFlux {
            // Only the parabola carries flux, and at kappa = 0 it couples to nothing.
            factors[chain_start(0, half) + 2 * row_length(0) - 1] = 0.0;
        }
    }

    /// Eliminates from the highest degree down, and returns what is left on the head.
    fn eliminate_body(&self, family: usize, weights: [f64; 3], factors: &mut [f64]) -> Block {
        let rows = &self.0[family];
        let (half, size) = (rows.len() / 2, HEAD[family]);
        let mut head = Block::default();
        // By parity, for the two rows above: 1/pivot (0 in the head), and for the nearer one
        // its entry of U.
        let mut above = [(0.0, 0.0, 0.0); 2];
        for (degree, row) in rows.iter().enumerate().rev() {
            let [diagonal, near, far] =
                row.map(|orders| orders[0] * weights[0] + orders[1] * weights[1] + orders[2] * weights[2]);
            let parity = degree % 2;
            let (near_inverse, far_inverse, near_entry) = above[parity];
            let near = near - far * near_entry;
            let entries = [near * near_inverse, far * far_inverse];
            let pivot = diagonal - near * entries[0] - far * entries[1];
            let chain = 2 * family + parity;
            let stored = &mut factors[chain_start(chain, half) + degree / 2 * row_length(chain)..][..row_length(chain)];
            stored[..=family].copy_from_slice(&entries[..=family]);
            let inverse = if degree < size { 0.0 } else { 1.0 / pivot };
            stored[family + 1] = inverse.sqrt();
            above[parity] = (inverse, near_inverse, entries[0]);
            if degree < size {
                head[degree][degree] = pivot;
                if degree + 2 < size {
                    (head[degree][degree + 2], head[degree + 2][degree]) = (near, near);
                }
            }
        }
        head
    }
}

/// Adds the dissipation in the unbounded fluid beyond the end at `side` (-1 or 1).
fn add_outer_dissipation(head: &mut Block, family: usize, kappa: f64, side: f64) {
    let value = [1.0, side, 1.0, side];
    let slope = [0.0, 1.0, 3.0 * side, 6.0];
    for (i, row) in head.iter_mut().enumerate() {
        for (j, entry) in row.iter_mut().enumerate() {
            let cross = side * (value[i] * slope[j] + slope[i] * value[j]);
            let stream = 2.0 * kappa * kappa * value[i] * value[j] + kappa * cross + 2.0 * slope[i] * slope[j];
            *entry += kappa * if family == 0 { value[i] * value[j] } else { stream };
        }
    }
}

/// The combinations of head functions that meet the conditions at the walls.
fn free_functions(family: usize, geometry: Geometry, is_mean: bool) -> &'static [[f64; 4]] {
    const ALL: Block = [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, 1.0]];
    match (geometry, family) {
        (Geometry::Wall, 0) => &[[1.0, 1.0, 0.0, 0.0]],
        (Geometry::Wall, _) => &[[2.0, 3.0, 1.0, 0.0], [-5.0, -6.0, 0.0, 1.0]],
        // Without the constant, the mean flows at the two ends are opposite.
        (Geometry::Open, 0) if is_mean => &ALL[1..2],
        (Geometry::Open, _) => &ALL[..HEAD[family]],
        _ => &[],
    }
}

/// Writes as the columns of `block` a basis of the span of `functions` that is orthonormal in
/// `energy`. Its product with its transpose is the inverse of `energy` on that span.
fn invert_on(energy: &Block, functions: &[[f64; 4]], size: usize, block: &mut [f64]) {
    let dot = |a: &[f64; 4], b: &[f64; 4]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3];
    let product = |a: &[f64; 4], b: &[f64; 4]| dot(a, &energy.map(|row| dot(&row, b)));
    let mut basis = Block::default();
    for (column, mut function) in functions.iter().copied().enumerate() {
        for earlier in &basis[..column] {
            let overlap = product(earlier, &function);
            function = std::array::from_fn(|i| function[i] - overlap * earlier[i]);
        }
        let scale = product(&function, &function).sqrt().recip();
        basis[column] = function.map(|value| value * scale);
        for row in 0..size {
            block[row * size + column] = basis[column][row];
        }
    }
}

/// Lets a net force move an open layer as a whole, with this mobility. The constant function has
/// no energy, and its column of the head block is otherwise empty.
pub(super) fn add_uniform_flow(mobility: f64, half: usize, factors: &mut [f64]) {
    factors[head_start(0, half) + 1] = mobility.sqrt();
}

/// Fills zeroed `factors` for sines and cosines, in which the energies are diagonal.
pub(super) fn periodic(kappa: f64, half: usize, factors: &mut [f64]) {
    for chain in 0..if kappa == 0.0 { 2 } else { 4 } {
        let (family, parity) = (chain / 2, chain % 2);
        // The last sine is the Nyquist mode, which is dropped.
        for row in 0..half - parity {
            let degree = 2 * row + parity;
            let square = kappa * kappa + super::fourier_wavenumber(parity, row).powi(2);
            let energy = square.powi(family as i32 + 1) * if degree == 0 { 2.0 } else { 1.0 };
            let index = if degree < HEAD[family] {
                head_start(family, half) + degree * (HEAD[family] + 1)
            } else {
                chain_start(chain, half) + (row + 1) * row_length(chain) - 1
            };
            // No energy means a uniform flow; leaving it out removes the mean force.
            factors[index] = if energy > 0.0 { energy.sqrt().recip() } else { 0.0 };
        }
    }
}
