//! The resistance problem: the loads that give particles a prescribed motion.

use super::forces::Cells;
use crate::error::positive;
use crate::mobility::largest_finite;
use crate::vector::flat::{add_scaled, dot};
use crate::{DirectSum, Error, Loads, Mobility, Result, Velocities, dense_matrix};
use faer::linalg::solvers::{DenseSolveCore, Llt};
use faer::{ColMut, ColRef, Mat, Side};
use rayon::prelude::*;

/// Particles in one block of the preconditioner.
const CLUSTER: usize = 48;

/// How far an iteration got.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Convergence {
    /// Products of the mobility.
    pub iterations: usize,
    /// The error in the velocities relative to their size, in the preconditioner's norm.
    pub residual: f64,
}

/// The loads that a motion takes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ResistanceSolution {
    /// The force that each particle exerts on the fluid.
    pub forces: Vec<[f64; 3]>,
    /// The same for torques; empty if no angular velocities were given.
    pub torques: Vec<[f64; 3]>,
    /// How far the iteration got.
    pub convergence: Convergence,
}

/// The settings of the preconditioned conjugate gradients that invert a mobility.
///
/// ```
/// use stokeslab::dynamics::Resistance;
/// use stokeslab::{Domain, Solver};
///
/// let mut solver = Solver::builder(Domain::wall([16.0, 16.0], 0.0..=6.0)?).build()?;
/// solver.set_positions(&[[0.0, 0.0, 2.0], [3.0, 0.0, 2.0]])?;
/// let held = Resistance::new().solve(&mut solver, &[[1.0, 0.0, 0.0], [0.0; 3]], None)?;
/// // The second particle must pull back to stay at rest.
/// assert!(held.forces[0][0] > 0.0 && held.forces[1][0] < 0.0);
/// # Ok::<(), stokeslab::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Resistance {
    tolerance: f64,
    max_iterations: usize,
}

impl Default for Resistance {
    fn default() -> Self {
        Self { tolerance: 1e-6, max_iterations: 1000 }
    }
}

impl Resistance {
    /// A tolerance of 1e-6 within 1000 iterations.
    pub fn new() -> Self {
        Self::default()
    }

    /// The residual to reach.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The number of iterations after which it gives up with an error.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Finds the loads at the mobility's current positions. Without `angular`, particles turn freely.
    pub fn solve(
        &self,
        mobility: &mut (impl Mobility + ?Sized),
        linear: &[[f64; 3]],
        angular: Option<&[[f64; 3]]>,
    ) -> Result<ResistanceSolution> {
        let positions = mobility.positions().ok_or(Error::PositionsNotSet)?.to_vec();
        for (velocities, quantity) in [(Some(linear), "velocities"), (angular, "angular velocities")] {
            if let Some(found) = velocities.map(<[_]>::len).filter(|&found| found != positions.len()) {
                return Err(Error::LengthMismatch { quantity, expected: positions.len(), found });
            }
            largest_finite(velocities.unwrap_or_default(), "velocity")?;
        }
        if angular.is_some() && !mobility.has_torques() {
            return Err(Error::TorquesNotEnabled);
        }
        check_distinct(mobility, &positions)?;
        let blocks = Blocks::new(mobility, &positions, angular.is_some())?;
        let wanted = [linear.as_flattened(), angular.unwrap_or_default().as_flattened()].concat();
        let mut loads = vec![0.0; wanted.len()];
        let convergence =
            conjugate_gradients(self, mobility, &mut loads, &wanted, |residual, out| blocks.apply(residual, out))?;
        let (forces, torques) = loads.as_chunks().0.split_at(positions.len());
        Ok(ResistanceSolution { forces: forces.to_vec(), torques: torques.to_vec(), convergence })
    }
}

/// Refuses what makes a mobility singular: two blobs in one place, or one on a wall.
pub(super) fn check_distinct(mobility: &(impl Mobility + ?Sized), positions: &[[f64; 3]]) -> Result<()> {
    let (bounds, mut cells, mut found) = (mobility.bounds(), Cells::default(), None);
    cells.fill(positions, &bounds, 1e-6 * mobility.radius());
    for first in 0..positions.len() {
        cells.for_each_neighbour(first, positions, &bounds, |second, _| found = Some(second));
        if let Some(second) = found {
            return Err(Error::Overlap {
                first,
                second,
                remedy: "blobs that coincide cannot be moved separately, so remove one",
            });
        }
        if bounds.walls.contains(&Some(positions[first][2])) {
            return Err(Error::invalid(
                "a blob",
                format_args!("on a wall (particle {first})"),
                "inside the fluid, because no force moves it there",
            ));
        }
    }
    Ok(())
}

/// Improves `loads` until the mobility gives `wanted`.
///
/// `precondition` maps a residual to a change of the loads. Under linear constraints it first takes
/// their reactions out of the residual, and gives only changes that keep them.
pub(crate) fn conjugate_gradients(
    settings: &Resistance,
    mobility: &mut (impl Mobility + ?Sized),
    loads: &mut [f64],
    wanted: &[f64],
    mut precondition: impl FnMut(&mut [f64], &mut [f64]),
) -> Result<Convergence> {
    positive("the iteration's tolerance", settings.tolerance)?;
    // A motion that takes no loads at all still leaves rounding in the residual.
    let rounding = f64::EPSILON * mobility.viscosity() * mobility.radius() * dot(wanted, wanted);
    let (count, mut velocities) = (mobility.positions().map_or(0, <[_]>::len), Velocities::default());
    let mut apply = |vector: &[f64]| {
        let (forces, torques) = vector.as_chunks().0.split_at(count);
        mobility.apply_into(
            Loads { forces: Some(forces), torques: Some(torques).filter(|torques| !torques.is_empty()) },
            &mut velocities,
        )?;
        Ok::<_, Error>(velocities.components().take(vector.len()).collect::<Vec<_>>())
    };
    let (mut residual, mut iterations, mut power) = (wanted.to_vec(), 0, 0.0);
    if loads.iter().any(|&load| load != 0.0) {
        let start = apply(loads)?;
        add_scaled(&mut residual, -1.0, &start);
        (iterations, power) = (1, dot(loads, &start));
    }
    let (mut step, mut direction) = (vec![0.0; loads.len()], vec![0.0; loads.len()]);
    precondition(&mut residual, &mut step);
    let (mut error, mut previous) = (dot(&residual, &step).abs(), f64::INFINITY);
    let size = (error + power + rounding).max(f64::MIN_POSITIVE);
    loop {
        let convergence = Convergence { iterations, residual: (error / size).sqrt() };
        if convergence.residual <= settings.tolerance {
            return Ok(convergence);
        }
        direction.iter_mut().zip(&step).for_each(|(direction, step)| *direction = step + error / previous * *direction);
        let response = apply(&direction)?;
        let length = error / dot(&direction, &response);
        if iterations >= settings.max_iterations || !(length > 0.0 && length.is_finite()) {
            let remedy = "space the blobs further apart, loosen the tolerance, or allow more iterations";
            return Err(Error::NotConverged {
                what: "the resistance problem",
                iterations,
                residual: convergence.residual,
                remedy,
            });
        }
        add_scaled(loads, length, &direction);
        add_scaled(&mut residual, -length, &response);
        precondition(&mut residual, &mut step);
        (previous, error, iterations) = (error, dot(&residual, &step).abs(), iterations + 1);
    }
}

/// The inverse of the direct-sum mobility of a few blobs.
pub(super) fn inverse_mobility(mut direct: DirectSum, positions: &[[f64; 3]]) -> Result<Mat<f64>> {
    direct.set_positions(positions)?;
    let matrix = dense_matrix(&mut direct)?;
    // The shift keeps it definite, in spite of rounding, when blobs nearly coincide.
    let shifted =
        Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)] * if i == j { 1.0 + 1e-9 } else { 1.0 });
    Ok(Llt::new(shifted.as_ref(), Side::Lower).map_err(|_| Error::Overflow)?.inverse())
}

pub(super) fn multiply(matrix: &Mat<f64>, vector: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; matrix.nrows()];
    faer::linalg::matmul::matmul(
        ColMut::from_slice_mut(&mut product),
        faer::Accum::Replace,
        matrix,
        ColRef::from_slice(vector),
        1.0,
        faer::Par::Seq,
    );
    product
}

/// A block-diagonal preconditioner: clusters of neighbours, each with its rows and its inverse.
struct Blocks(Vec<(Vec<usize>, Mat<f64>)>);

impl Blocks {
    fn new(mobility: &(impl Mobility + ?Sized), positions: &[[f64; 3]], torques: bool) -> Result<Self> {
        let unbounded = DirectSum::new(mobility.radius(), mobility.viscosity())?.torques(torques)?;
        let bytes = positions.len() * CLUSTER * if torques { 288 } else { 72 };
        crate::memory::require(bytes as f64, None, || "the preconditioner".into(), "use fewer particles")?;
        let (mut order, mut clusters): (Vec<usize>, _) = ((0..positions.len()).collect(), Vec::new());
        bisect(&mut order, positions, &mut clusters);
        let block = |members: Vec<usize>| {
            let inverse = inverse_mobility(
                unbounded.clone(),
                &members.iter().map(|&member| positions[member]).collect::<Vec<_>>(),
            )?;
            let rows = ndarray::indices((1 + usize::from(torques), members.len(), 3)).into_iter();
            Ok((
                rows.map(|(kind, member, axis)| 3 * (kind * positions.len() + members[member]) + axis).collect(),
                inverse,
            ))
        };
        clusters.into_par_iter().map(block).collect::<Result<_>>().map(Self)
    }

    fn apply(&self, residual: &[f64], out: &mut [f64]) {
        let products: Vec<_> = self
            .0
            .par_iter()
            .map(|(rows, inverse)| multiply(inverse, &rows.iter().map(|&row| residual[row]).collect::<Vec<_>>()))
            .collect();
        for ((rows, _), product) in self.0.iter().zip(products) {
            rows.iter().zip(product).for_each(|(&row, value)| out[row] = value);
        }
    }
}

/// Halves the particles across their longest extent until the parts are small.
fn bisect(members: &mut [usize], positions: &[[f64; 3]], clusters: &mut Vec<Vec<usize>>) {
    if members.len() <= CLUSTER {
        return clusters.push(members.to_vec());
    }
    let extent = |axis: usize| {
        let values = members.iter().map(|&member| positions[member][axis]);
        values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min)
    };
    let (axis, middle) = ((0..3).max_by(|&a, &b| extent(a).total_cmp(&extent(b))).unwrap_or(0), members.len() / 2);
    members.select_nth_unstable_by(middle, |&a, &b| positions[a][axis].total_cmp(&positions[b][axis]));
    let (first, second) = members.split_at_mut(middle);
    bisect(first, positions, clusters);
    bisect(second, positions, clusters);
}
