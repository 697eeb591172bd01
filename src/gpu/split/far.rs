//! The far part of the split: its weights, and its solve in z.

use super::heights;
use crate::device::{Limits, Source, Table, too_large, wgsl};
use crate::engine::Sites;
use crate::gpu::axes::Axis;
use crate::gpu::layout::{BIN_CELLS, Layout, MODEST_WORKGROUP_BYTES, Shape, SolvePass, Workspace};
use crate::gpu::scheme::{Scheme, SolveTables};
use crate::operator::split::SplitOperator;
use crate::operator::split::far::Far;
use crate::plan::Split;
use crate::{Precision, Result};

/// The phases of `split/solve.wgsl`.
const SOLVE_PHASES: usize = 5;
/// The loop iterations that draw the noise of one plane, and weigh it.
const NOISE_ITERATIONS: usize = 24;

impl Layout {
    /// A plan does without the tables of the `far` part, and estimates their sizes. An engine needs them.
    pub fn of_split(split: &Split, far: Option<&Far>, precision: Precision, limits: Limits) -> Result<Self> {
        let layers = &split.layers;
        let mode_length = far.map_or(split.factors_of_a_mode(), Far::mode_length);
        let stencil = [0, 1].map(|axis| split.widest_stencil(axis));
        let [x, y] = [0, 1].map(|axis| Axis::periodic(split.extent[axis] * split.unit, split.points[axis]));
        let laps: usize = (0..2).map(|axis| stencil[axis].div_ceil(split.points[axis]) + 1).sum();
        let longest_span = far.and_then(|far| far.spans.iter().flatten().map(|span| span.len()).max());
        let planes_of_a_blob = longest_span.unwrap_or(layers.planes()).max(1);
        let shape = Shape {
            points: split.grid(),
            axes: [x, y, heights::axis(split)],
            bin_cells: BIN_CELLS,
            lid: None,
            has_torques: split.has_torques,
            has_stresslets: split.has_stresslets,
            common_size: (split.species.len() == 1).then_some(0.0),
            farthest: stencil.map(|points| points.div_ceil(2)),
            widest: [stencil[0], stencil[1], planes_of_a_blob],
            weight_iterations: laps + 24 + split.recipe.order * (split.recipe.order + 2),
            mode_length,
            table_length: 4 * (mode_length + 2 * layers.planes()),
        };
        Self::new(shape, solve_pass(layers.planes(), mode_length, precision, &limits)?, precision, limits)
    }
}

/// A workspace with no pitch stands for a solve in place in the spectrum.
fn solve_pass(planes: usize, mode_length: usize, precision: Precision, limits: &Limits) -> Result<SolvePass> {
    let longest_phase = (NOISE_ITERATIONS * planes).max(mode_length);
    if longest_phase > limits.iterations {
        return Err(too_large(format!("a solve on {planes} planes"), "what a thread may do on this adapter".into()));
    }
    let work = (NOISE_ITERATIONS + 10) * planes + 2 * mode_length;
    let is_short = work <= limits.iterations;
    let own = Workspace { batch: 64, pitch: 3 * planes, element_bytes: 4 * precision.bytes(), is_global: false };
    let own = if own.bytes() <= MODEST_WORKGROUP_BYTES { own } else { Workspace { batch: 32, ..own } };
    if is_short && own.bytes() <= limits.workgroup_bytes.min(2 * MODEST_WORKGROUP_BYTES) {
        return Ok(SolvePass { workspace: own, phases: 1, sweeps: 2, work });
    }
    Ok(SolvePass {
        workspace: Workspace { batch: 64, pitch: 0, ..own },
        phases: if is_short { 1 } else { SOLVE_PHASES },
        sweeps: 2 * SOLVE_PHASES,
        work,
    })
}

impl Scheme for SplitOperator {
    fn size(&self, sites: &Sites, site: usize) -> f64 {
        self.split.species_of(sites.radii, site) as f64
    }

    fn weight_table(&self) -> Table {
        let mut gaussians = Vec::new();
        for (species, axis) in ndarray::indices((self.split.species.len(), 2)) {
            let [force, torque] = self.far.gaussians(species, axis);
            let points = self.split.species[species].stencil[axis] as f64;
            gaussians.extend([points, force.decay, force.peak, torque.decay, torque.peak, torque.half_slope]);
        }
        let mut table = heights::table(self);
        table.section("GAUSSIANS", gaussians);
        table.section("SPANS", self.far.spans.iter().flatten().flat_map(|span| [span.start as f64, span.len() as f64]));
        table.section("MOMENTS", self.far.weights.iter().copied());
        table
    }

    fn declare_weights(&self, source: &mut Source) {
        heights::declare(self, source);
        source.constant("DEGREE", "i32", &[self.split.layers.degree]);
        source.count("MODEL_INTERVALS", self.heights.spline.pieces.len());
        source.count("MOMENT_PITCH", self.far.weight_pitch);
        source.code(wgsl!("split/weights"));
    }

    fn declare_solve(&self, layout: &Layout, source: &mut Source) {
        let SolvePass { workspace, phases, .. } = layout.solve;
        let [transverse, stream] = &self.far.eliminations;
        source.count("THREADS", workspace.batch);
        source.count("WORK_LENGTH", (workspace.batch * workspace.pitch).max(1));
        source.flag("IS_IN_PLACE", workspace.pitch == 0);
        source.flag("IS_PHASED", phases > 1);
        source.count("SLOPE_TERMS", self.far.slope_terms.len());
        source.count("LINKS", transverse.links.len() + stream.links.len());
        source.constant("UNKNOWNS", "u32", &[transverse.unknowns, stream.unknowns]);
        source.constant("FIRST_WEIGHTS", "u32", &[transverse.links.len(), transverse.length() + stream.links.len()]);
        source.code(wgsl!("workspace", "split/solve"));
    }

    fn solve_tables(&self) -> SolveTables<'_> {
        let far = &self.far;
        let field = |unknown: usize, kind: usize| (3 * unknown + kind) as f64;
        let mut steps = Vec::new();
        for term in &far.slope_terms {
            steps.push([field(term.stream, 2), field(term.transverse, 1), term.weight, 0.0]);
        }
        for (family, elimination) in far.eliminations.iter().enumerate() {
            for (link, factor) in elimination.links.iter().zip(family * far.eliminations[0].length()..) {
                steps.push([field(link.pivot, 2 * family), field(link.later, 2 * family), factor as f64, 0.0]);
            }
        }
        steps.extend(far.mean.shape.iter().zip(&far.mean.gauge).map(|(&shape, &gauge)| [shape, gauge, 0.0, 0.0]));
        SolveTables { shared: steps, describe: Box::new(|kx, ky, numbers| far.describe(kx, ky, numbers)) }
    }
}
