//! The resistance problem: the loads that give particles a prescribed motion.

use super::iteration::conjugate_gradients_with;
use crate::mobility::{Interaction, largest_finite};
use crate::neighbours::{Neighbours, Reach};
use crate::resident::Equations;
use crate::spheres::{Conditions, Iteration, Spheres};
use crate::{DirectSum, Error, Mobility, Result, parallel};
use faer::linalg::solvers::{DenseSolveCore, Llt};
use faer::{ColMut, ColRef, Mat, Side};
use rayon::prelude::*;

/// Particles in one block of the preconditioner.
const CLUSTER: usize = 48;
/// Blocks between two looks at whether to stop.
const BLOCKS_AT_ONCE: usize = 64;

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
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Resistance {
    pub(super) tolerance: f64,
    pub(super) max_iterations: usize,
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

    pub(super) fn no_finer_than(self, tolerance: f64) -> Self {
        self.tolerance(self.tolerance.max(tolerance))
    }

    /// Spheres keep their own settings, unless these differ from the default.
    pub(super) fn for_spheres(self) -> Option<Iteration> {
        (self != Self::default())
            .then_some(Iteration { tolerance: self.tolerance, max_iterations: self.max_iterations })
    }

    fn hold(
        self,
        spheres: &mut Spheres,
        linear: &[[f64; 3]],
        angular: Option<&[[f64; 3]]>,
    ) -> Result<ResistanceSolution> {
        let prescribed: Vec<_> =
            (0..linear.len()).map(|sphere| [Some(linear[sphere]), angular.map(|angular| angular[sphere])]).collect();
        let held = spheres.solve(Conditions {
            prescribed: &prescribed,
            iteration: self.for_spheres(),
            ..Default::default()
        })?;
        Ok(ResistanceSolution {
            forces: held.forces,
            torques: if angular.is_some() { held.torques } else { Vec::new() },
            convergence: Convergence { iterations: held.iterations, residual: held.residual },
        })
    }

    /// Finds the loads at the mobility's current positions. Without `angular`, particles turn freely.
    pub fn solve(
        &self,
        mobility: &mut (impl Mobility + ?Sized),
        linear: &[[f64; 3]],
        angular: Option<&[[f64; 3]]>,
    ) -> Result<ResistanceSolution> {
        let count = mobility.positions().ok_or(Error::PositionsNotSet)?.len();
        // Each particle has its rows of a block of the preconditioner, and of the iteration's vectors.
        let bytes = if angular.is_some() { 288 * CLUSTER + 800 } else { 72 * CLUSTER + 400 };
        // On its way to a device the preconditioner is copied twice.
        let bytes = if mobility.residence().is_some() { 3 * bytes } else { bytes };
        crate::memory::require_particles(bytes as f64 * count as f64, count)?;
        let positions = mobility.positions().unwrap_or_default().to_vec();
        for (velocities, quantity) in [(Some(linear), "velocities"), (angular, "angular velocities")] {
            if let Some(found) = velocities.map(<[_]>::len).filter(|&found| found != positions.len()) {
                return Err(Error::LengthMismatch { quantity, expected: positions.len(), found });
            }
            largest_finite(velocities.unwrap_or_default(), "velocity")?;
        }
        if angular.is_some() && !mobility.has_torques() {
            return Err(Error::TorquesNotEnabled);
        }
        if let Some(spheres) = mobility.as_spheres() {
            return self.hold(spheres, linear, angular);
        }
        check_distinct(mobility, &positions, |_| true)?;
        let blocks = Blocks::new(mobility, &positions, angular.is_some())?;
        let wanted = [linear.as_flattened(), angular.unwrap_or_default().as_flattened()].concat();
        let mut loads = vec![0.0; wanted.len()];
        let equations = mobility.residence().is_some().then(|| blocks.equations(mobility, positions.len()));
        let precondition = |residual: &mut [f64], out: &mut [f64]| blocks.apply(residual, out);
        let convergence = conjugate_gradients_with(equations, self, mobility, &mut loads, &wanted, precondition)?;
        let (forces, torques) = loads.as_chunks().0.split_at(positions.len());
        Ok(ResistanceSolution { forces: forces.to_vec(), torques: torques.to_vec(), convergence })
    }
}

/// Refuses what makes a mobility singular, among the blobs whose motion is held: two in one
/// place, or one on a wall.
pub(super) fn check_distinct(
    mobility: &(impl Mobility + ?Sized),
    positions: &[[f64; 3]],
    is_held: impl Fn(usize) -> bool,
) -> Result<()> {
    if mobility.interaction() == Interaction::None {
        return Ok(());
    }
    let bounds = mobility.bounds();
    let held: Vec<usize> = (0..positions.len()).filter(|&blob| is_held(blob)).collect();
    let places: Vec<[f64; 3]> = held.iter().map(|&blob| positions[blob]).collect();
    if let Some([first, second]) = coinciding(&places, bounds.periods, 1e-6 * mobility.radius()) {
        let remedy = "blobs that coincide cannot be moved separately, so remove one";
        return Err(Error::Overlap { first: held[first], second: held[second], remedy });
    }
    match held.iter().find(|&&blob| bounds.walls.contains(&Some(positions[blob][2]))) {
        Some(blob) => Err(Error::refused(
            "a blob",
            format!("blob {blob} lies on a wall, where no force moves it; put it inside the fluid"),
        )),
        None => Ok(()),
    }
}

/// Two positions within `distance` of each other, the lower number first.
fn coinciding(positions: &[[f64; 3]], periods: [Option<f64>; 3], distance: f64) -> Option<[usize; 2]> {
    let mut neighbours = Neighbours::default();
    neighbours.fill(positions, periods, Reach { horizontal: distance, vertical: distance });
    (0..positions.len()).find_map(|slot| {
        let mut found = None;
        neighbours.for_each_pair(slot, |other, _| found = Some(other));
        let [one, other] = [slot, found?].map(|slot| neighbours.members[slot].particle as usize);
        Some([one.min(other), one.max(other)])
    })
}

/// The inverse of the direct-sum mobility of a few blobs.
pub(super) fn inverse_mobility(mut direct: DirectSum, positions: &[[f64; 3]]) -> Result<Mat<f64>> {
    direct.set_positions(positions)?;
    let mut matrix = direct.matrix()?;
    // The shift keeps it definite, in spite of rounding, when blobs nearly coincide.
    for row in 0..matrix.nrows() {
        matrix[(row, row)] *= 1.0 + 1e-9;
    }
    let factors = Llt::new(matrix.as_ref(), Side::Lower).map_err(|_| Error::Overflow)?;
    crate::interrupt::check()?;
    Ok(factors.inverse())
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

/// A block-diagonal preconditioner: one block for each cluster of neighbours.
struct Blocks(Vec<Block>);

struct Block {
    rows: Vec<usize>,
    inverse: Mat<f64>,
}

impl Blocks {
    fn new(mobility: &(impl Mobility + ?Sized), positions: &[[f64; 3]], torques: bool) -> Result<Self> {
        let unbounded = DirectSum::new(mobility.radius(), mobility.viscosity())?.torques(torques)?;
        let mut order: Vec<usize> = (0..positions.len()).collect();
        let mut clusters = Vec::new();
        bisect(&mut order, positions, &mut clusters);
        let radii = mobility.radii();
        let block = |members: &Vec<usize>| {
            let places: Vec<_> = members.iter().map(|&member| positions[member]).collect();
            let mut unbounded = unbounded.clone();
            if let Some(radii) = radii {
                unbounded.set_particles(&places, &members.iter().map(|&member| radii[member]).collect::<Vec<_>>())?;
            }
            let inverse = inverse_mobility(unbounded, &places)?;
            let rows = ndarray::indices((1 + usize::from(torques), members.len(), 3)).into_iter();
            let rows = rows.map(|(kind, member, axis)| 3 * (kind * positions.len() + members[member]) + axis);
            Ok(Block { rows: rows.collect(), inverse })
        };
        let mut blocks = Vec::new();
        for clusters in clusters.chunks(BLOCKS_AT_ONCE) {
            crate::interrupt::check()?;
            blocks.extend(parallel::try_map(clusters, block)?);
        }
        Ok(Self(blocks))
    }

    /// For a device. The unknowns are the loads, block after block.
    fn equations(&self, mobility: &(impl Mobility + ?Sized), particles: usize) -> Equations {
        let (radius, viscosity, mut equations) = (mobility.radius(), mobility.viscosity(), Equations::default());
        let one = equations.loading.store(1, 1, |_, _| 1.0);
        for Block { rows, inverse } in &self.0 {
            let first = equations.unknowns;
            let lever = |index: usize| if rows[index] < 3 * particles { 1.0 } else { radius };
            let entry = |i: usize, j: usize| inverse[(i, j)] / viscosity / radius / lever(i) / lever(j);
            let block = equations.preconditioner.store(rows.len(), rows.len(), entry);
            equations.preconditioner.place(block, first, first);
            for index in (0..rows.len()).step_by(3) {
                equations.loading.place_copies(one, rows[index], first + index, 3);
            }
            equations.unknowns += rows.len();
        }
        Equations { loads: equations.unknowns, ..equations }
    }

    fn apply(&self, residual: &[f64], out: &mut [f64]) {
        let product = |block: &Block| {
            let part: Vec<f64> = block.rows.iter().map(|&row| residual[row]).collect();
            multiply(&block.inverse, &part)
        };
        let products: Vec<_> = self.0.par_iter().map(product).collect();
        for (block, product) in self.0.iter().zip(products) {
            for (&row, value) in block.rows.iter().zip(product) {
                out[row] = value;
            }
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
    let axis = (0..3).max_by(|&a, &b| extent(a).total_cmp(&extent(b))).unwrap_or(0);
    let middle = members.len() / 2;
    members.select_nth_unstable_by(middle, |&a, &b| positions[a][axis].total_cmp(&positions[b][axis]));
    let (first, second) = members.split_at_mut(middle);
    bisect(first, positions, clusters);
    bisect(second, positions, clusters);
}
