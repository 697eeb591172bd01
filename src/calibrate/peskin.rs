//! Immersed-boundary kernels, found from the postulates that define them.
//!
//! Each has one linear condition fewer than it has points, and a constant sum of squares:
//! Roma, Peskin and Berger (3 points), Peskin (4), and Bao, Kaye and Peskin (5 and 6).

use crate::vector::flat::dot;
use faer::Mat;
use faer::linalg::solvers::Solve;

#[derive(Clone, Copy, Debug)]
pub(super) struct Peskin {
    width: usize,
    squares: f64,
    /// Which root of the quadratic condition is the kernel.
    branch: f64,
}

impl Peskin {
    /// A kernel of 3 to 6 points.
    pub fn new(width: usize) -> Self {
        // At the edge of the support the weight is zero, which fixes the constant and the root.
        let [weights, free] = Self::family(width, -0.5 * width as f64);
        Self { width, squares: dot(&weights, &weights), branch: dot(&weights, &free).signum() }
    }

    /// The weights from `first` on that meet the linear conditions: those whose first is zero,
    /// and the direction in which they can change.
    fn family(width: usize, first: f64) -> [Vec<f64>; 2] {
        let second_moment = if width == 5 { (38.0 - 69_f64.sqrt()) / 60.0 } else { 59.0 / 60.0 - 29_f64.sqrt() / 20.0 };
        let moments = if width < 5 { 2 } else { 4 };
        let condition = |row: usize, point: usize| match row {
            0 => f64::from(point == 0),
            _ if row <= moments => (first + point as f64).powi(row as i32 - 1),
            _ => [1.0, -1.0][point % 2],
        };
        let target = |row: usize, kind: usize| {
            if kind == 1 {
                f64::from(row == 0)
            } else if row == 3 && moments == 4 {
                second_moment
            } else {
                f64::from(row == 1)
            }
        };
        let solution = Mat::from_fn(width, width, condition).partial_piv_lu().solve(Mat::from_fn(width, 2, target));
        [0, 1].map(|kind| solution.col(kind).iter().copied().collect())
    }

    pub fn value(&self, x: f64) -> f64 {
        let from_edge = x + 0.5 * self.width as f64;
        if !(0.0..self.width as f64).contains(&from_edge) {
            return 0.0;
        }
        let [base, free] = Self::family(self.width, x - from_edge.floor());
        let (a, b, c) = (dot(&free, &free), dot(&base, &free), dot(&base, &base) - self.squares);
        let (root, point) = ((self.branch * (b * b - a * c).max(0.0).sqrt() - b) / a, from_edge as usize);
        base[point] + root * free[point]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_short_kernels_have_their_closed_forms() {
        for r in [0.0, 0.13, 0.37, 0.5_f64] {
            assert!((Peskin::new(3).value(r) - (1.0 + (1.0 - 3.0 * r * r).sqrt()) / 3.0).abs() < 1e-12);
            assert!(
                (Peskin::new(4).value(r) - (3.0 - 2.0 * r + (1.0 + 4.0 * r - 4.0 * r * r).sqrt()) / 8.0).abs() < 1e-12
            );
        }
    }

    /// The second moments were chosen for this, so it checks them.
    #[test]
    fn the_long_kernels_are_positive_and_end_with_three_smooth_derivatives() {
        for width in [5, 6] {
            let (kernel, edge) = (Peskin::new(width), -0.5 * width as f64);
            assert!((1..100 * width).all(|i| kernel.value(edge + 0.01 * i as f64) > 0.0));
            let order = (kernel.value(edge + 0.02) / kernel.value(edge + 0.01)).log2();
            assert!((order - 4.0).abs() < 0.1, "{width} points: order {order}");
        }
    }
}
