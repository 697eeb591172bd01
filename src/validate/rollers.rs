//! Particles that turn at a prescribed rate above a wall, and translate freely.

use super::{Findings, Settings, largest};
use crate::dynamics::{Driving, RigidSolution};
use crate::random::Sequence;
use crate::vector::{Vector, flat};
use crate::{Geometry, Kernel, Loads, Precision, Result, Solver, dense_matrix};
use faer::Mat;
use faer::linalg::solvers::Solve;

const SPIN: Vector = [0.0, 1.0, 0.0];
const WEIGHT: Vector = [0.0, 0.0, -1.0];
/// The iteration's default.
const TOLERANCE: f64 = 1e-6;
/// The side of each roller's own square. They cover 40% of the wall.
const CELL: f64 = 2.8;

struct Carpet {
    solver: Solver,
    forces: Vec<Vector>,
    solution: RigidSolution,
}

impl Carpet {
    fn new(settings: &Settings, columns: usize, rows: usize) -> Result<Self> {
        let size = [CELL * columns as f64, CELL * rows as f64];
        let builder = settings.for_long_runs().builder(Geometry::Wall, size, 2.5)?;
        let mut solver = builder.kernel(Kernel::Es6).torques(true).build()?;
        let mut random = Sequence::new(8);
        let mut positions = Vec::new();
        for (column, row) in ndarray::indices((columns, rows)) {
            let [x, y] = [CELL * column as f64, CELL * row as f64];
            positions.push(random.point([x - 0.4, y - 0.4, 1.05], [x + 0.4, y + 0.4, 2.0]));
        }
        solver.set_positions(&positions)?;
        let forces = vec![WEIGHT; positions.len()];
        let solution = Driving::new().spin(SPIN).solve(&mut solver, Loads::forces(&forces))?;
        Ok(Self { solver, forces, solution })
    }

    /// The root mean square, from a product with the torques that were found.
    fn error_of_the_rate(&mut self) -> Result<f64> {
        let motion = self.solver.apply_with_torques(&self.forces, &self.solution.torques)?;
        Ok(relative_difference(&motion.angular, &vec![SPIN; self.forces.len()]))
    }

    /// The velocities and torques, by elimination in the whole matrix.
    fn dense_solve(&mut self) -> Result<[Vec<Vector>; 2]> {
        let matrix = dense_matrix(&mut self.solver)?;
        let order = 3 * self.forces.len();
        let block = |row, column| Mat::from_fn(order, order, |i, j| matrix[(row * order + i, column * order + j)]);
        let for_all = |vector: Vector| Mat::from_fn(order, 1, |row, _| vector[row % 3]);
        let torques = block(1, 1).partial_piv_lu().solve(for_all(SPIN) - block(1, 0) * for_all(WEIGHT));
        let velocities = block(0, 0) * for_all(WEIGHT) + block(0, 1) * &torques;
        Ok([velocities, torques].map(|column| column.col_as_slice(0).as_chunks().0.to_vec()))
    }
}

fn relative_difference(found: &[Vector], expected: &[Vector]) -> f64 {
    let mut difference = found.as_flattened().to_vec();
    flat::add_scaled(&mut difference, -1.0, expected.as_flattened());
    flat::norm(&difference) / flat::norm(expected.as_flattened())
}

pub(super) fn prescribed_spin(settings: &Settings, findings: &mut Findings) -> Result<()> {
    // A product in f32 has rounding of its own, near the tolerance.
    let bound = if settings.precision == Precision::F64 { TOLERANCE } else { 5.0 * TOLERANCE };
    let mut few = Carpet::new(settings, 6, 5)?;
    let [velocities, torques] = few.dense_solve()?;
    let differences = [
        relative_difference(&few.solution.velocities.linear, &velocities),
        relative_difference(&few.solution.torques, &torques),
    ];
    // A residual bounds the error of the solution only up to the system's condition.
    findings.absolute("30 rollers, against the dense solve", 0.0, largest(differences), 10.0 * bound);

    let mut carpets = [Carpet::new(settings, 25, 20)?, Carpet::new(settings, 100, 50)?];
    let errors = [carpets[0].error_of_the_rate()?, carpets[1].error_of_the_rate()?];
    findings.absolute("500 and 5000 rollers, error of the rate", 0.0, largest(errors), bound);
    let [small, large] = carpets.map(|carpet| carpet.solution.convergence.iterations as f64);
    findings.at_most("iterations for 5000 rollers, against 500", small, large);
    Ok(())
}
