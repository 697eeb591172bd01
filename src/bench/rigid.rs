//! The benchmark of rigid bodies: twelve-blob spheres in a layer above a wall, at a fixed density.

use crate::dynamics::quaternion::{IDENTITY, turned};
use crate::dynamics::{Drive, RigidBodies, Shape};
use crate::random::Sequence;
use crate::{Backend, Domain, Kernel, Loads, Precision, Result, Solver};

/// The side of each sphere's own square. They cover about a quarter of the wall.
const CELL: f64 = 4.0;

/// Spheres at random places in their squares, with random orientations and loads.
pub struct Suspension {
    solver: Solver,
    bodies: RigidBodies,
    positions: Vec<[f64; 3]>,
    orientations: Vec<[f64; 4]>,
    loads: [Vec<[f64; 3]>; 2],
}

impl Suspension {
    /// `count` must be a multiple of 100.
    pub fn new(count: usize, backend: Backend, precision: Option<Precision>) -> Result<Self> {
        let (shell, mut random) = (Shape::sphere(1.0, 12)?, Sequence::new(3));
        let columns = (1..=count.isqrt()).rfind(|&columns| count.is_multiple_of(columns)).unwrap_or(1);
        let domain = Domain::wall([columns, count / columns].map(|cells| CELL * cells as f64), 0.0..=4.0)?;
        let mut builder = Solver::builder(domain).radius(0.5 * shell.spacing()).kernel(Kernel::Es4).backend(backend);
        if let Some(precision) = precision {
            builder = builder.precision(precision);
        }
        let mut place = |index: usize| {
            let [x, y] = [index % columns, index / columns].map(|cell| CELL * cell as f64);
            random.point([x - 0.5, y - 0.5, 1.6], [x + 0.5, y + 0.5, 3.0])
        };
        let positions = (0..count).map(&mut place).collect();
        let mut vectors = || (0..count).map(|_| random.normal_vector()).collect::<Vec<_>>();
        Ok(Self {
            solver: builder.build()?,
            bodies: RigidBodies::new().with(shell, count, Drive::Free),
            positions,
            orientations: vectors().into_iter().map(|turn| turned(IDENTITY, turn)).collect(),
            loads: [vectors(), vectors()],
        })
    }

    /// Solves to 1e-6, and returns the iterations.
    pub fn solve(&mut self) -> Result<usize> {
        let solution = self.bodies.solve(
            &mut self.solver,
            &self.positions,
            &self.orientations,
            Loads::new(&self.loads[0], &self.loads[1]),
        )?;
        Ok(solution.convergence.iterations)
    }
}
