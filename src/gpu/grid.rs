//! The grid that resolves the blobs: its weights, and its solve in z.

use super::axes::Axis;
use super::layout::{BIN_CELLS, Layout, Shape, SolvePass, Workspace};
use super::scheme::{Scheme, SolveTables};
use super::shaders::declare_workspace;
use crate::device::{Limits, Source, Table, wgsl};
use crate::engine::Sites;
use crate::operator::{Nodes, Operator, factor};
use crate::plan::Grid;
use crate::{Precision, Result, kernel};
use faer::Mat;

/// The stretches between barriers in `solve.wgsl`.
const SOLVE_PHASES: usize = 8;
/// The threads of one quad in a sweep: one for each chain and part.
pub(super) const SWEEPERS: usize = 16;

pub(super) fn solve_threads(quads: usize) -> usize {
    (2 * SWEEPERS * quads).max(128)
}

impl Layout {
    pub fn of_grid(grid: &Grid, precision: Precision, limits: Limits) -> Result<Self> {
        let nz = grid.points[2];
        let iterations = |quads: usize| (nz + 6).div_ceil(solve_threads(quads) / quads) * (3 * nz / 2 + 40) + 2 * nz;
        let workspace = Workspace::fit(5 * nz, 4 * precision.bytes(), [4, 8], &limits).bounded(iterations, &limits)?;
        let solve = SolvePass {
            workspace,
            phases: if workspace.is_phased(&limits) { SOLVE_PHASES } else { 1 },
            // A workspace in a buffer is written and read about once by each phase that does work.
            sweeps: if workspace.is_global { 2 + 7 } else { 2 },
            work: nz * (nz + 40),
        };
        Self::new(shape(grid), solve, precision, limits)
    }
}

fn shape(grid: &Grid) -> Shape {
    let half = grid.points[2] / 2;
    let [bottom, top] = grid.domain.z_range();
    let widest =
        |axis| if grid.is_uniform(axis) { 2 * farthest(grid, axis) + 1 } else { grid.widest_stencil(axis) + 1 };
    let [x, y] = [0, 1].map(|axis| Axis::periodic(grid.domain.box_size()[axis], grid.points[axis]));
    let z = if grid.is_uniform(2) {
        // The planes sit mid-cell.
        Axis {
            origin: bottom,
            origin_turns: -0.5 / grid.cells(2) as f64,
            ..Axis::periodic(top - bottom, grid.cells(2))
        }
    } else {
        Axis::bounded(bottom, grid.padding_below * grid.unit, grid.extent[2] * grid.unit, grid.cells(2))
    };
    Shape {
        points: grid.points,
        axes: [x, y, z],
        bin_cells: BIN_CELLS,
        lid: grid.domain.geometry().walls()[1].then_some(top),
        has_torques: grid.has_torques(),
        has_stresslets: grid.has_stresslets,
        common_size: (grid.largest_radius == grid.unit).then_some(1.0),
        farthest: [0, 1].map(|axis| farthest(grid, axis)),
        widest: [0, 1, 2].map(widest),
        weight_iterations: (0..3).map(|axis| 2 * images(grid, axis) + 2).sum(),
        mode_length: 3 + factor::length(half),
        table_length: (12 * half * half.next_multiple_of(4)).max(4 * half + grid.cells(2) + 2),
    }
}

fn farthest(grid: &Grid, axis: usize) -> usize {
    (grid.reach_in_cells(axis) * grid.largest_radius / grid.unit * 1.0001 + 0.501) as usize
}

/// Periodic or wall images to each side that a weight sums over.
fn images(grid: &Grid, axis: usize) -> usize {
    let points = grid.points[axis];
    if grid.is_uniform(axis) { (farthest(grid, axis) + points / 2) / points } else { grid.image_periods() as usize }
}

impl Scheme for Grid {
    fn size(&self, sites: &Sites, site: usize) -> f64 {
        sites.size(site, self.unit).recip()
    }

    fn weight_table(&self) -> Table {
        let nodes = Nodes::new(self);
        let mut table = Table::default();
        table.section("PLANE_CELLS", nodes.cells);
        table.section("PLANE_OFFSETS", nodes.offsets);
        table.section("PLANES_BELOW", nodes.below.into_iter().map(f64::from));
        table
    }

    fn declare_weights(&self, source: &mut Source) {
        let force = self.blob.force;
        let torque = self.blob.torque.unwrap_or(force);
        let numbers = |shape: kernel::Shape| [1.0 / shape.half_width, shape.decay, shape.peak, shape.half_slope()];
        let [below, above] = self.domain.geometry().walls();
        source.count("Z_CELLS", self.cells(2));
        source.flag("PERIODIC_Z", self.is_uniform(2));
        source.flag("IS_GAUSSIAN", force.is_gaussian);
        source.flag("WALL_BELOW", below);
        source.flag("WALL_ABOVE", above);
        source.constant("FORCE_SHAPE", "real", &numbers(force));
        source.constant("TORQUE_SHAPE", "real", &numbers(torque));
        source.real("SLOPE_LIMIT", torque.slope_limit);
        source.real("FADE", force.fade);
        source.constant("CELL_SIZE", "real", &[0, 1, 2].map(|axis| self.cell_size(axis)));
        source.constant("REACH", "real", &[0, 1, 2].map(|axis| self.reach_in_cells(axis)));
        source.constant("IMAGES", "i32", &[0, 1, 2].map(|axis| images(self, axis)));
        source.code(wgsl!("weights"));
    }

    fn declare_solve(&self, layout: &Layout, source: &mut Source) {
        let workspace = &layout.solve.workspace;
        source.count("QUADS", workspace.batch);
        source.count("THREADS", solve_threads(workspace.batch));
        source.count("SWEEPERS", SWEEPERS);
        declare_workspace(source, layout, workspace, "array<real, 4>");
        source.code(wgsl!("solve"));
    }

    fn solve_tables(&self) -> SolveTables<'_> {
        let operator = Operator::new(self);
        SolveTables {
            shared: blocked_transforms(&operator.transforms),
            describe: Box::new(move |kx, ky, numbers| operator.describe(kx, ky, numbers)),
        }
    }
}

/// `transforms` in `solve.wgsl`.
fn blocked_transforms(matrices: &[Mat<f64>; 4]) -> Vec<[f64; 4]> {
    let half = matrices[0].nrows();
    let mut sections = Vec::new();
    for matrix in matrices {
        sections.extend((0..matrix.ncols()).step_by(half).map(|first| matrix.subcols(first, half)));
    }
    let transposed: Vec<_> = sections.iter().map(|section| section.transpose()).collect();
    let mut blocks = Vec::new();
    for section in sections.iter().chain(&transposed) {
        for (input, block) in ndarray::indices((half, half.div_ceil(4))) {
            let outputs = [0, 1, 2, 3].map(|within| 4 * block + within);
            blocks.push(outputs.map(|output| if output < half { section[(output, input)] } else { 0.0 }));
        }
    }
    blocks
}
