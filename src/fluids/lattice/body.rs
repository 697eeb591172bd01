//! A moving body, and its implicit update from the sums over its links.

use crate::vector::Vector;

/// In nodes a step. Anything faster is near the speed of sound, 0.58.
pub(super) const FASTEST: f64 = 0.3;
/// A node's owner is stored as a number that f32 and u16 both hold.
pub(super) const MOST_BODIES: usize = 60_000;

/// In lattice units, with the nodes at whole numbers. A disc uses x, y, and the z of what turns.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "files", derive(serde::Deserialize, serde::Serialize))]
pub(crate) struct Body {
    /// It is not wrapped into the box.
    pub centre: Vector,
    pub velocity: Vector,
    pub spin: Vector,
    /// A unit vector that turns with a bead: its magnetic moment.
    pub direction: Vector,
    /// From the fluid, in the last step.
    pub force: Vector,
    pub torque: Vector,
}

/// The fluid's load on a body with `N` ways to move is `push - resistance * motion`.
#[derive(Clone, Copy)]
pub(super) struct LinkSums<const N: usize> {
    pub push: [f64; N],
    /// The lower triangle.
    resistance: [[f64; N]; N],
}

impl<const N: usize> Default for LinkSums<N> {
    fn default() -> Self {
        Self { push: [0.0; N], resistance: [[0.0; N]; N] }
    }
}

impl<const N: usize> LinkSums<N> {
    /// `lever` is the link's direction, then its moment about the centre.
    #[inline(always)]
    pub fn add(&mut self, lever: [f64; N], push: f64, resistance: f64) {
        for i in 0..N {
            self.push[i] += push * lever[i];
            for j in 0..=i {
                self.resistance[i][j] += resistance * lever[i] * lever[j];
            }
        }
    }

    #[inline(always)]
    fn entry(&self, i: usize, j: usize) -> f64 {
        self.resistance[i.max(j)][i.min(j)]
    }

    pub fn load(&self, motion: [f64; N]) -> [f64; N] {
        std::array::from_fn(|i| self.push[i] - (0..N).map(|j| self.entry(i, j) * motion[j]).sum::<f64>())
    }

    /// Solves `(inertia + resistance) motion = momentum + push`. What is not free stays at rest.
    pub fn motion(&self, inertia: [f64; N], momentum: [f64; N], is_free: [bool; N]) -> [f64; N] {
        let mut matrix = [[0.0; N]; N];
        let mut motion = [0.0; N];
        for i in 0..N {
            if is_free[i] {
                matrix[i] = std::array::from_fn(|j| if is_free[j] { self.entry(i, j) } else { 0.0 });
                motion[i] = momentum[i] + self.push[i];
            }
            matrix[i][i] += inertia[i];
        }
        // The matrix is positive definite, so elimination needs no pivots.
        for i in 0..N {
            for below in i + 1..N {
                let factor = matrix[below][i] / matrix[i][i];
                matrix[below] = std::array::from_fn(|j| matrix[below][j] - factor * matrix[i][j]);
                motion[below] -= factor * motion[i];
            }
        }
        for i in (0..N).rev() {
            motion[i] = (motion[i] - (i + 1..N).map(|j| matrix[i][j] * motion[j]).sum::<f64>()) / matrix[i][i];
        }
        motion
    }
}

/// The image of `offset` that is nearest to zero.
pub(super) fn nearest_image(offset: f64, period: usize) -> f64 {
    offset - period as f64 * (offset / period as f64).round_ties_even()
}
