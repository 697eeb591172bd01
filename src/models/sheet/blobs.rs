//! Sheets of blobs on the main solver.
//!
//! The box is one wavelength long and one blob wide. The wave runs along the solver's y axis,
//! because that is the one it vectorises, and its height is z.

use super::{Mounting, Point, SheetSolution, Sheets};
use crate::dynamics::{Resistance, conjugate_gradients};
use crate::vector::add_scaled;
use crate::{Backend, Domain, Error, Flow, Geometry, Loads, MeanFlow, Result, Solver};
use std::f64::consts::TAU;

/// The blob radius over the spacing. Larger ones leak less, and take more iterations.
const RADIUS: f64 = 0.6;

/// The walls around the sheets, at heights measured from the middle of the first sheet.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Confinement {
    /// None.
    #[default]
    Open,
    /// One below.
    Wall(f64),
    /// One below and one above.
    Slit(f64, f64),
}

impl Sheets {
    /// Solves with `count / 2`, `3 count / 4` and `count` blobs on each sheet, and extrapolates to
    /// blobs of no size. `count` must be a multiple of 8; 96 gives about three digits.
    pub fn by_blobs(&self, count: usize, confinement: Confinement, backend: Backend) -> Result<SheetSolution> {
        let fewest = 16 * self.harmonics.len().max(2);
        if !(fewest..=1024).contains(&count) || !count.is_multiple_of(8) {
            return Err(Error::invalid(
                "the number of blobs on a sheet",
                count,
                format!("a multiple of 8, from {fewest} to 1024"),
            ));
        }
        let mut levels = Vec::new();
        for quarters in [2, 3, 4] {
            levels.push(self.solve_blobs(quarters * count / 4, confinement, backend)?.solution);
        }
        // The parabola through the three radii, at radius zero.
        let limit =
            |of: &dyn Fn(&SheetSolution) -> f64| 2.0 * of(&levels[0]) - 9.0 * of(&levels[1]) + 8.0 * of(&levels[2]);
        let sheets = 0..self.placements.len();
        Ok(SheetSolution {
            speeds: sheets.clone().map(|sheet| limit(&|level| level.speeds[sheet])).collect(),
            powers: sheets.map(|sheet| limit(&|level| level.powers[sheet])).collect(),
            force: limit(&|level| level.force),
            pumping: limit(&|level| level.pumping),
        })
    }

    /// The flow around sheets of `count` blobs, in which the wave runs along y and the height is z.
    /// Also the outline of each sheet.
    pub fn flow(&self, count: usize, confinement: Confinement) -> Result<(Flow, Vec<Vec<[f64; 2]>>)> {
        let Solved { solver, forces, .. } = self.solve_blobs(count, confinement, Backend::Cpu)?;
        let outline = |points: &[Point]| {
            points.iter().map(|point| point.position).chain([[TAU, points[0].position[1]]]).collect()
        };
        Ok((solver.flow(Loads::forces(&forces))?, self.points(count)?.chunks(count).map(outline).collect()))
    }

    fn solve_blobs(&self, count: usize, confinement: Confinement, backend: Backend) -> Result<Solved> {
        let points = self.points(count)?;
        let spacing = TAU / count as f64;
        let domain = domain(&points, spacing, confinement)?;
        let is_open = domain.geometry() == Geometry::Open;
        // The iteration keeps the forces balanced itself.
        let mean_flow = if is_open { MeanFlow::AllowNetForce } else { MeanFlow::Standard };
        let mut solver =
            Solver::builder(domain).radius(RADIUS * spacing).mean_flow(mean_flow).backend(backend).build()?;
        solver.set_positions(
            &points.iter().map(|point| [0.0, point.position[0], point.position[1]]).collect::<Vec<_>>(),
        )?;

        let is_anchored = self.mounting == Mounting::Held && !is_open;
        let stiffness = plane_stiffness(count);
        let mut velocities = vec![0.0; self.placements.len()];
        let precondition = |residual: &mut [f64], out: &mut [f64]| {
            let residual = residual.as_chunks_mut().0;
            self.let_translate(residual, is_anchored, &mut velocities);
            resist(&stiffness, residual, out.as_chunks_mut().0);
        };
        let wanted: Vec<f64> = points.iter().flat_map(|point| [0.0, point.velocity[0], point.velocity[1]]).collect();
        let mut forces = vec![[0.0; 3]; points.len()];
        conjugate_gradients(&Resistance::new(), &mut solver, forces.as_flattened_mut(), &wanted, precondition)?;

        let per_span: Vec<[f64; 2]> = forces.iter().map(|force| [force[1] / spacing, force[2] / spacing]).collect();
        let mut solution = self.solution(&points, &per_span, &velocities);
        if is_anchored {
            solution.pumping = pumping(&domain, &points, &per_span);
        }
        Ok(Solved { solution, solver, forces })
    }

    /// Takes the sheets' free translations out of `residual`, and adds those along the wave to `velocities`.
    fn let_translate(&self, residual: &mut [[f64; 3]], is_anchored: bool, velocities: &mut [f64]) {
        let count = residual.len() / velocities.len();
        for sheet in residual.chunks_mut(count) {
            remove_mean(sheet, 0);
            remove_mean(sheet, 2);
        }
        if is_anchored {
            return;
        }
        let sliding_together = if self.mounting == Mounting::Free { 1 } else { velocities.len() };
        for (blobs, velocities) in
            residual.chunks_mut(count * sliding_together).zip(velocities.chunks_mut(sliding_together))
        {
            let mean = remove_mean(blobs, 1);
            for velocity in velocities {
                *velocity -= mean;
            }
        }
    }
}

struct Solved {
    solution: SheetSolution,
    solver: Solver,
    forces: Vec<[f64; 3]>,
}

fn domain(points: &[Point], spacing: f64, confinement: Confinement) -> Result<Domain> {
    let lowest = points.iter().map(|point| point.position[1]).fold(f64::MAX, f64::min);
    let highest = points.iter().map(|point| point.position[1]).fold(f64::MIN, f64::max);
    let size = [spacing, TAU];
    match confinement {
        Confinement::Open => Domain::open(size, lowest..=highest),
        Confinement::Wall(below) if below < lowest => Domain::wall(size, below..=highest),
        Confinement::Slit(below, above) if below < lowest && above > highest => Domain::slit(size, below..=above),
        _ => Err(Error::refused(
            "the confinement",
            format!("a wall is not clear of the sheets, which span {lowest:.3} to {highest:.3}; move it outside that"),
        )),
    }
}

fn remove_mean(vectors: &mut [[f64; 3]], axis: usize) -> f64 {
    let mean = vectors.iter().map(|vector| vector[axis]).sum::<f64>() / vectors.len() as f64;
    for vector in vectors {
        vector[axis] -= mean;
    }
    mean
}

/// A plane sheet's resistance grows as the wavenumber, which makes a good preconditioner. This is
/// the force on a blob at each lag from one that moves.
fn plane_stiffness(count: usize) -> Vec<f64> {
    let spacing = TAU / count as f64;
    let term = |mode: usize, lag: usize| mode.min(count - mode).max(1) as f64 * (spacing * (mode * lag) as f64).cos();
    (0..count).map(|lag| (0..count).map(|mode| term(mode, lag)).sum::<f64>() / count as f64).collect()
}

fn resist(stiffness: &[f64], velocities: &[[f64; 3]], forces: &mut [[f64; 3]]) {
    for (velocities, forces) in velocities.chunks(stiffness.len()).zip(forces.chunks_mut(stiffness.len())) {
        for (blob, force) in forces.iter_mut().enumerate() {
            *force = [0.0; 3];
            for (other, &velocity) in velocities.iter().enumerate() {
                *force = add_scaled(*force, stiffness[other.abs_diff(blob)], velocity);
            }
        }
    }
}

/// The flow that the forces drive far above a wall, or its mean across a slit.
fn pumping(domain: &Domain, points: &[Point], forces: &[[f64; 2]]) -> f64 {
    let [low, high] = domain.z_range();
    let is_slit = domain.geometry() == Geometry::Slit;
    let response = |z: f64| (z - low) * if is_slit { 0.5 * (high - z) / (high - low) } else { 1.0 };
    points.iter().zip(forces).map(|(point, force)| force[0] * response(point.position[1]) / TAU).sum()
}
