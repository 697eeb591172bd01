//! The square root of an operator from its products alone, by Lanczos' method.

use crate::share::Share;
use crate::vector::flat::{self, add_scaled, norm};
use crate::{Error, Result, memory};
use faer::{Mat, Side};

const MAX_STEPS: usize = 400;
/// A step adds one vector to the basis, and holds a few more while it works.
const SPARE_VECTORS: f64 = 5.0;

/// The square root of a positive semi-definite operator applied to `vector`, which is this rank's share.
/// It ends when a step changes the result by less than `tolerance`.
pub(crate) fn square_root(
    tolerance: f64,
    vector: &[f64],
    share: &Share,
    apply: &mut dyn FnMut(&[f64]) -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    let dot = |a: &[f64], b: &[f64]| share.sum([flat::dot(a, b)]).map(|[sum]| sum);
    let (size, [dimension]) = (dot(vector, vector)?.sqrt(), share.sum([vector.len() as f64])?);
    if size == 0.0 {
        return Ok(vector.to_vec());
    }
    let mut basis = vec![vector.iter().map(|value| value / size).collect::<Vec<_>>()];
    let (mut diagonal, mut beside, mut previous) = (Vec::new(), Vec::new(), Vec::new());
    let mut change = f64::NAN;
    for steps in 1..=MAX_STEPS {
        crate::interrupt::check()?;
        let mut next = apply(&basis[steps - 1])?;
        diagonal.push(dot(&next, &basis[steps - 1])?);
        for earlier in basis.iter().rev() {
            let overlap = dot(&next, earlier)?;
            add_scaled(&mut next, -overlap, earlier);
        }
        let Some(weights) = first_column_of_root(&diagonal, &beside) else { break };
        previous.push(0.0);
        add_scaled(&mut previous, -1.0, &weights);
        change = norm(&previous) / norm(&weights);
        let rest = dot(&next, &next)?.sqrt();
        if change <= tolerance || rest <= 1e-12 * diagonal[0].abs() || steps as f64 == dimension {
            let mut root = vec![0.0; vector.len()];
            for (direction, weight) in basis.iter().zip(&weights) {
                add_scaled(&mut root, size * weight, direction);
            }
            return Ok(root);
        }
        previous = weights;
        beside.push(rest);
        let what = || format!("step {steps} towards the noise of {} velocity components", vector.len());
        memory::require(SPARE_VECTORS * size_of_val(vector) as f64, None, what, "use fewer particles")?;
        basis.push(next.iter().map(|value| value / rest).collect());
    }
    Err(Error::NotConverged {
        what: "the thermal noise",
        iterations: diagonal.len(),
        residual: change,
        remedy: "keep particles from overlapping deeply",
    })
}

/// Of a symmetric tridiagonal matrix. Rounding may leave an eigenvalue just below zero, which counts as zero.
fn first_column_of_root(diagonal: &[f64], beside: &[f64]) -> Option<Vec<f64>> {
    let order = diagonal.len();
    let mut lower = Mat::<f64>::zeros(order, order);
    for row in 0..order {
        lower[(row, row)] = diagonal[row];
        if row > 0 {
            lower[(row, row - 1)] = beside[row - 1];
        }
    }
    let eigen = lower.self_adjoint_eigen(Side::Lower).ok()?;
    let term = |i: usize, k: usize| eigen.U()[(i, k)] * eigen.S()[k].max(0.0_f64).sqrt() * eigen.U()[(0, k)];
    Some((0..order).map(|i| (0..order).map(|k| term(i, k)).sum()).collect())
}
