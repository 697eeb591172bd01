//! The Galerkin bases in z, as short Legendre series on -1 to 1.
//!
//! Function `d` of a basis has degree `d` and the parity of `d`. The first few, the *head*,
//! are plain Legendre polynomials. The rest are integrals of one, and meet no-slip conditions
//! at both ends. So the bases suit every geometry, and only the head feels the walls.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

/// Functions in the head of the transverse basis, and of the stream function's.
pub(crate) const HEAD: [usize; 2] = [2, 4];

/// Pairs of a degree and the coefficient of that Legendre polynomial.
pub(crate) type Series = Vec<(usize, f64)>;

/// A function and its first two derivatives. The transverse basis leaves the second empty.
pub(crate) type Function = [Series; 3];

/// The transverse basis and the stream function's, with `count` functions each.
pub(crate) fn bases(count: usize) -> [Vec<Function>; 2] {
    let head = |degree: usize| -> Function {
        let (slope, curvature) = match degree {
            0 => (vec![], vec![]),
            1 => (vec![(0, 1.0)], vec![]),
            2 => (vec![(1, 3.0)], vec![(0, 3.0)]),
            _ => (vec![(0, 1.0), (2, 5.0)], vec![(1, 15.0)]),
        };
        [vec![(degree, 1.0)], slope, curvature]
    };
    let normalised = |degree: usize| vec![(degree, (degree as f64 + 0.5).sqrt())];
    let transverse = |degree: usize| [integral(&normalised(degree - 1)), normalised(degree - 1), vec![]];
    let stream = |degree: usize| {
        let slope = integral(&normalised(degree - 2));
        [integral(&slope), slope, normalised(degree - 2)]
    };
    [
        (0..count).map(|degree| if degree < HEAD[0] { head(degree) } else { transverse(degree) }).collect(),
        (0..count).map(|degree| if degree < HEAD[1] { head(degree) } else { stream(degree) }).collect(),
    ]
}

/// The integral from -1 of a series with no constant term. Degrees may repeat.
fn integral(series: &Series) -> Series {
    let terms = |&(degree, coefficient): &(usize, f64)| {
        let weight = coefficient / (2 * degree + 1) as f64;
        [(degree + 1, weight), (degree - 1, -weight)]
    };
    series.iter().flat_map(terms).collect()
}

/// The integral of the square of a Legendre polynomial.
pub(crate) fn squared_norm(degree: usize) -> f64 {
    2.0 / (2 * degree + 1) as f64
}

/// The integral of the product of two series.
pub(crate) fn inner(left: &Series, right: &Series) -> f64 {
    let matching = |&(degree, a): &(usize, f64)| {
        right.iter().filter(move |term| term.0 == degree).map(move |term| a * term.1 * squared_norm(degree))
    };
    left.iter().flat_map(matching).sum()
}

/// The first `count` Legendre polynomials at `xi`.
pub(crate) fn polynomials(count: usize, xi: f64) -> Vec<f64> {
    let mut values = vec![1.0, xi];
    for n in 1..count.saturating_sub(1) {
        values.push(((2 * n + 1) as f64 * xi * values[n] - n as f64 * values[n - 1]) / (n + 1) as f64);
    }
    values.truncate(count);
    values
}

/// From folded planes to the Legendre coefficients of their interpolant: the even degrees from
/// the sums, and the odd ones from the differences. `upper` holds the positive nodes.
pub(crate) fn interpolation(upper: &[f64]) -> [Mat<f64>; 2] {
    let half = upper.len();
    let values: Vec<Vec<f64>> = upper.iter().map(|&xi| polynomials(2 * half, xi)).collect();
    [0, 1].map(|parity| Mat::from_fn(half, half, |j, n| 2.0 * values[j][2 * n + parity]).partial_piv_lu().inverse())
}

/// The matrices that test the interpolant of the folded planes against each basis function.
pub(super) fn transforms(bases: &[Vec<Function>; 2], upper: &[f64]) -> [Mat<f64>; 4] {
    let half = upper.len();
    let coefficients = interpolation(upper);
    let moment = |series: &Series, node: usize| -> f64 {
        series.iter().map(|&(n, weight)| weight * squared_norm(n) * coefficients[n % 2][(n / 2, node)]).sum()
    };
    [0, 1, 2, 3].map(|chain| {
        Mat::from_fn(half, if chain < 2 { half } else { 2 * half }, |row, column| {
            let derivative = usize::from(chain >= 2 && column < half);
            moment(&bases[chain / 2][2 * row + chain % 2][derivative], column % half)
        })
    })
}

/// The nodes and weights of Gauss's rule on -1 to 1, in rising order.
pub(crate) fn gauss_rule(count: usize) -> Vec<GaussPoint> {
    let slope_at = |x: f64| {
        let values = polynomials(count + 1, x);
        (values[count], count as f64 * (x * values[count] - values[count - 1]) / (x * x - 1.0))
    };
    let point = |index: usize| {
        let mut node = -(std::f64::consts::PI * (index as f64 + 0.75) / (count as f64 + 0.5)).cos();
        for _ in 0..5 {
            let (value, slope) = slope_at(node);
            node -= value / slope;
        }
        GaussPoint { node, weight: 2.0 / ((1.0 - node * node) * slope_at(node).1.powi(2)) }
    };
    (0..count).map(point).collect()
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct GaussPoint {
    pub node: f64,
    pub weight: f64,
}

impl GaussPoint {
    /// The same point of the rule from `low` to `high`.
    pub fn between(self, low: f64, high: f64) -> Self {
        let half = 0.5 * (high - low);
        Self { node: low + half * (1.0 + self.node), weight: half * self.weight }
    }
}
