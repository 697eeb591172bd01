//! Sheets of blobs on the main solver.
//!
//! The box is one wavelength long and one blob wide. The wave runs along the solver's y axis,
//! because that is the one it vectorises, and its height is z.

use super::{Mounting, Point, SheetSolution, Sheets};
use crate::dynamics::{Resistance, conjugate_gradients};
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
        let levels = [2, 3, 4].map(|quarters| {
            self.solve_blobs(quarters * count / 4, confinement, backend).map(|(solution, ..)| solution)
        });
        let levels = levels.into_iter().collect::<Result<Vec<_>>>()?;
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
        let (_, solver, forces) = self.solve_blobs(count, confinement, Backend::Cpu)?;
        let outline = |points: &[Point]| {
            points.iter().map(|point| point.position).chain([[TAU, points[0].position[1]]]).collect()
        };
        Ok((solver.flow(Loads::forces(&forces))?, self.points(count)?.chunks(count).map(outline).collect()))
    }

    fn solve_blobs(
        &self,
        count: usize,
        confinement: Confinement,
        backend: Backend,
    ) -> Result<(SheetSolution, Solver, Vec<[f64; 3]>)> {
        let (points, spacing) = (self.points(count)?, TAU / count as f64);
        let [lowest, highest] = points
            .iter()
            .fold([f64::MAX, f64::MIN], |[low, high], point| [low.min(point.position[1]), high.max(point.position[1])]);
        let (geometry, low, high) = match confinement {
            Confinement::Open => (Geometry::Open, lowest, highest),
            Confinement::Wall(below) if below < lowest => (Geometry::Wall, below, highest),
            Confinement::Slit(below, above) if below < lowest && above > highest => (Geometry::Slit, below, above),
            _ => {
                return Err(Error::invalid(
                    "the confinement",
                    confinement,
                    format!("clear of the sheets, which span {lowest:.3} to {highest:.3}"),
                ));
            }
        };
        // The iteration keeps the forces balanced itself.
        let mean_flow = if geometry == Geometry::Open { MeanFlow::AllowNetForce } else { MeanFlow::Standard };
        let builder = Solver::builder(Domain::new(geometry, [spacing, TAU], low..=high)?).radius(RADIUS * spacing);
        let mut solver = builder.mean_flow(mean_flow).backend(backend).build()?;
        solver.set_positions(
            &points.iter().map(|point| [0.0, point.position[0], point.position[1]]).collect::<Vec<_>>(),
        )?;

        // A plane sheet's resistance grows as the wavenumber, which makes a good preconditioner.
        let stiffness = |lag: usize| {
            (0..count)
                .map(|mode| mode.min(count - mode).max(1) as f64 * (spacing * (mode * lag) as f64).cos())
                .sum::<f64>()
                / count as f64
        };
        let stiffness: Vec<f64> = (0..count).map(stiffness).collect();
        let is_anchored = self.mounting == Mounting::Held && geometry != Geometry::Open;
        let mut velocities = vec![0.0; self.placements.len()];
        let precondition = |residual: &mut [f64], out: &mut [f64]| {
            let residual: &mut [[f64; 3]] = residual.as_chunks_mut().0;
            let sliding = if self.mounting == Mounting::Free { count } else { residual.len() };
            for (axis, group) in
                [(0, count), (2, count), (1, sliding)].into_iter().take(if is_anchored { 2 } else { 3 })
            {
                for (index, members) in residual.chunks_mut(group).enumerate() {
                    let mean = members.iter().map(|member| member[axis]).sum::<f64>() / group as f64;
                    members.iter_mut().for_each(|member| member[axis] -= mean);
                    velocities[index * group / count..][..group / count]
                        .iter_mut()
                        .filter(|_| axis == 1)
                        .for_each(|velocity| *velocity -= mean);
                }
            }
            for (index, out) in out.iter_mut().enumerate() {
                let (blob, axis) = (index / 3, index % 3);
                *out = residual[blob / count * count..][..count]
                    .iter()
                    .enumerate()
                    .map(|(other, value)| stiffness[other.abs_diff(blob % count)] * value[axis])
                    .sum();
            }
        };
        let wanted: Vec<f64> = points.iter().flat_map(|point| [0.0, point.velocity[0], point.velocity[1]]).collect();
        let mut forces = vec![[0.0; 3]; points.len()];
        conjugate_gradients(&Resistance::new(), &mut solver, forces.as_flattened_mut(), &wanted, precondition)?;

        let per_span: Vec<[f64; 2]> = forces.iter().map(|force| [force[1] / spacing, force[2] / spacing]).collect();
        let mut solution = self.solution(&points, &per_span, &velocities);
        if is_anchored {
            let response =
                |z: f64| (z - low) * if geometry == Geometry::Slit { 0.5 * (high - z) / (high - low) } else { 1.0 };
            solution.pumping =
                points.iter().zip(&per_span).map(|(point, force)| force[0] * response(point.position[1]) / TAU).sum();
        }
        Ok((solution, solver, forces))
    }
}
