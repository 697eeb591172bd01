//! B-splines on uneven intervals, for the tables of the split.

/// The most coefficients that meet on one interval.
pub(crate) const MAX_ORDER: usize = 8;

/// By power of the offset, the coefficients of the B-splines on one interval.
pub(crate) type Pieces = [[f64; MAX_ORDER]; MAX_ORDER];

/// On interval `i`, a spline is the sum over `j < order` of coefficient `i + j` times weight `j`.
pub(crate) struct Spline {
    /// The ends of the intervals, rising.
    pub breaks: Vec<f64>,
    pub order: usize,
    /// For each interval. The offset runs from -1/2 to 1/2 across it.
    pub pieces: Vec<Pieces>,
    /// Where a function is sampled, one site for each coefficient. They include both ends.
    pub sites: Vec<f64>,
}

impl Spline {
    pub fn new(breaks: Vec<f64>, order: usize) -> Self {
        let intervals = breaks.len() - 1;
        let knot = |index: usize| breaks[index.saturating_sub(order - 1).min(intervals)];
        let knots: Vec<f64> = (0..intervals + 2 * order - 1).map(knot).collect();
        let mean = |knots: &[f64]| knots.iter().sum::<f64>() / knots.len() as f64;
        let sites = (0..intervals + order - 1).map(|site| mean(&knots[site + 1..site + order])).collect();
        let pieces = knots.windows(2 * order).map(pieces).collect();
        Self { breaks, order, pieces, sites }
    }

    /// The interval that `x` lies in, or the nearest one, and the offset from its middle.
    #[inline]
    pub fn locate(&self, x: f64) -> (usize, f64) {
        let interval = self.breaks[1..self.pieces.len()].partition_point(|&end| end <= x);
        let (low, high) = (self.breaks[interval], self.breaks[interval + 1]);
        (interval, (x - low) / (high - low) - 0.5)
    }

    #[inline]
    pub fn weights(&self, interval: usize, offset: f64) -> [f64; MAX_ORDER] {
        let mut weights = [0.0; MAX_ORDER];
        for coefficients in self.pieces[interval][..self.order].iter().rev() {
            for (weight, coefficient) in weights.iter_mut().zip(coefficients) {
                *weight = *weight * offset + coefficient;
            }
        }
        weights
    }

    /// What turns samples at the sites into coefficients.
    pub fn fitter(&self) -> Fitter {
        let count = self.sites.len();
        let mut matrix = vec![vec![0.0; count]; count];
        for (row, &site) in matrix.iter_mut().zip(&self.sites) {
            let (interval, offset) = self.locate(site);
            row[interval..][..self.order].copy_from_slice(&self.weights(interval, offset)[..self.order]);
        }
        // The matrix is banded and totally positive, so elimination needs no pivoting.
        let (mut operations, negligible) = (Vec::new(), 1e-14);
        for pivot in 0..count {
            for row in pivot + 1..count.min(pivot + self.order) {
                let weight = -matrix[row][pivot] / matrix[pivot][pivot];
                let (upper, lower) = matrix.split_at_mut(row);
                let band = pivot..count.min(pivot + self.order);
                crate::vector::flat::add_scaled(&mut lower[0][band.clone()], weight, &upper[pivot][band]);
                operations.push(RowOperation { to: row, from: pivot, weight });
            }
        }
        for pivot in (0..count).rev() {
            for row in pivot.saturating_sub(self.order - 1)..pivot {
                operations.push(RowOperation {
                    to: row,
                    from: pivot,
                    weight: -matrix[row][pivot] / matrix[pivot][pivot],
                });
            }
        }
        operations.retain(|operation| operation.weight.abs() > negligible);
        Fitter { operations, scales: (0..count).map(|pivot| matrix[pivot][pivot].recip()).collect() }
    }
}

/// Cox and de Boor's recursion on the middle interval of `knots`, done on polynomials.
fn pieces(knots: &[f64]) -> Pieces {
    let order = knots.len() / 2;
    let (middle, width) = (0.5 * (knots[order - 1] + knots[order]), knots[order] - knots[order - 1]);
    let mut splines = vec![[0.0; MAX_ORDER]];
    splines[0][0] = 1.0;
    for degree in 1..order {
        let mut raised = vec![[0.0; MAX_ORDER]; degree + 1];
        for (index, spline) in splines.iter().enumerate() {
            let (low, high) = (knots[order - degree + index], knots[order + index]);
            let (constant, slope) = ((middle - low) / (high - low), width / (high - low));
            for power in 0..=degree {
                let rising = constant * spline[power] + if power > 0 { slope * spline[power - 1] } else { 0.0 };
                raised[index + 1][power] += rising;
                raised[index][power] += spline[power] - rising;
            }
        }
        splines = raised;
    }
    std::array::from_fn(|power| std::array::from_fn(|index| splines.get(index).map_or(0.0, |spline| spline[power])))
}

struct RowOperation {
    to: usize,
    from: usize,
    weight: f64,
}

/// Solves for the coefficients of a [`Spline`].
pub(crate) struct Fitter {
    operations: Vec<RowOperation>,
    scales: Vec<f64>,
}

impl Fitter {
    /// Fits along the middle axis of `values`, laid out by anything, site, and `width` numbers.
    pub fn fit(&self, values: &mut [f64], width: usize) {
        for rows in values.chunks_exact_mut(self.scales.len() * width) {
            for &RowOperation { to, from, weight } in &self.operations {
                add_row(rows, width, to, from, weight);
            }
            for (row, scale) in rows.chunks_exact_mut(width).zip(&self.scales) {
                for value in row {
                    *value *= scale;
                }
            }
        }
    }
}

/// Adds `weight` times row `from` to another row.
#[inline]
pub(super) fn add_row(rows: &mut [f64], width: usize, to: usize, from: usize, weight: f64) {
    let (lower, upper) = rows.split_at_mut(to.max(from) * width);
    let (lower, upper) = (&mut lower[to.min(from) * width..][..width], &mut upper[..width]);
    let (target, source) = if to < from { (lower, upper) } else { (upper, lower) };
    crate::vector::flat::add_scaled(target, weight, source);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fit_is_exact_for_polynomials_below_its_order() {
        for order in [4, 6, 8] {
            let spline = Spline::new(vec![-1.0, -0.9, -0.7, -0.2, 0.1, 0.8, 1.0], order);
            let polynomial = |x: f64| (x + 0.3).powi(order as i32 - 1) - x;
            let mut coefficients: Vec<f64> = spline.sites.iter().map(|&site| polynomial(site)).collect();
            spline.fitter().fit(&mut coefficients, 1);
            for x in [-1.0, -0.95, -0.2, 0.5, 1.0] {
                let (interval, offset) = spline.locate(x);
                let value =
                    crate::vector::flat::dot(&spline.weights(interval, offset)[..order], &coefficients[interval..]);
                assert!((value - polynomial(x)).abs() < 1e-11, "order {order} at {x}");
            }
        }
    }
}
