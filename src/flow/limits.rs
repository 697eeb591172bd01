//! How much sampling one call may ask for, and what it costs.

use crate::plan::Grid;
use crate::{Error, Plan, Precision, Result, memory};

const MAX_SAMPLES: f64 = 1e8;
/// Distinct heights times grid points: roughly ten minutes on one core.
const MAX_WORK: f64 = 2e11;
/// A regular grid is sampled in blocks of this many points a side, so that the tables of phases stay small.
pub(super) const BLOCK: usize = 1024;

/// Beside the solver's own grid a flow holds two spectra, its series, and the particles' places.
pub(super) fn check_solve(grid: &Grid, particles: usize) -> Result<()> {
    let [nx, ny, nz] = grid.points;
    let spectra_and_series = 84.0 * nx as f64 * ny as f64 * nz as f64;
    let transforms_in_z = 48.0 * (nz * nz) as f64;
    let needed = crate::cpu::memory(grid, Precision::F64, 1, crate::cpu::worker_count(grid.points))
        + spectra_and_series
        + transforms_in_z;
    memory::require(needed, None, || format!("the flow on a grid of {nx} x {ny} x {nz}"), "use a smaller domain")?;
    memory::require_particles(needed + 360.0 * particles as f64, particles)
}

/// Refuses a flow grid of these sizes if it is beyond the limits.
pub fn check_grid(plan: &Plan, sizes: [usize; 3]) -> Result<()> {
    check_work(&plan.grid, sizes.iter().map(|&size| size as f64).product(), sizes[2] as f64)
}

pub(super) fn check_lattice(grid: &Grid, sizes: [usize; 3]) -> Result<()> {
    let samples: f64 = sizes.iter().map(|&size| size as f64).product();
    check_work(grid, samples, sizes[2] as f64)?;
    let [x, y] = [sizes[0].min(BLOCK), sizes[1].min(BLOCK)];
    let [nx, ny, _] = grid.points;
    // The block's samples, complex and real, and the phases and partial sums that make them.
    let block_bytes = 96 * x * y + 16 * (x + y) * (nx + ny);
    require_memory(grid, samples, 32.0, block_bytes as f64)
}

pub(super) fn check_points(grid: &Grid, points: usize) -> Result<()> {
    check_work(grid, points as f64, 1.0)?;
    // The order by height, and the samples in that order and in the caller's.
    require_memory(grid, points as f64, 72.0, 0.0)
}

pub(super) fn check_work(grid: &Grid, samples: f64, heights: f64) -> Result<()> {
    if samples > MAX_SAMPLES {
        return Err(Error::TooLarge {
            what: format!("a flow at {} points", crate::error::Count(samples)),
            limit: format!("{MAX_SAMPLES} points"),
            remedy: "sample fewer points",
        });
    }
    let most = (MAX_WORK / grid.points.iter().map(|&count| count as f64).product::<f64>()).ceil();
    if heights > most {
        return Err(Error::TooLarge {
            what: format!("a flow at {heights:.0} heights"),
            limit: format!("{most} on this grid"),
            remedy: "sample fewer heights, or on a regular grid",
        });
    }
    Ok(())
}

fn require_memory(grid: &Grid, samples: f64, sample_bytes: f64, block_bytes: f64) -> Result<()> {
    let plane_bytes = 32.0 * grid.points[0] as f64 * grid.points[1] as f64;
    let needed = samples * sample_bytes + rayon::current_num_threads() as f64 * (plane_bytes + block_bytes);
    memory::require(needed, None, || format!("a flow at {samples} points"), "sample fewer points")
}
