//! The stepper's own shaders, their constants and their buffers.

use super::laws::Laws;
use super::program::Feed;
use super::units::Units;
use super::{MOST_ITERATIONS, NEEDS_HOST, NEEDS_ITERATIONS, NEEDS_ROOM, Setting};
use crate::device::{Binding, Shader, Source, wgsl};
use crate::gpu::axes::{self, Axis};
use crate::gpu::buffers::Resource::{self, *};
use crate::gpu::split::most_steps;
use crate::gpu::{Layout, shaders};
use crate::random::Stream;
use crate::resident::Rules;
use crate::thermal::DIFFERENCE_STEP;
use std::f64::consts::PI;

/// An engine's buffers that the stepper binds, as [`Resource::Borrowed`] numbers them.
pub(super) const PORTS: [Resource; 7] = [Positions, Forces, Torques, Linear, Angular, Status, Diagonals];
/// The parts of `stepper/moves.wgsl`, and the owners of borrowed buffers.
pub(super) const FAR: usize = 0;
pub(super) const NEAR: usize = 1;
/// In radii. f32 counts this many cells exactly.
const LONGEST_SIDE: f64 = 16_777_216.0;

/// The layout in which pair forces search: cells of at most a radius, and bins of about the shortest cut-off.
pub(super) fn search_layout(far: &Layout, setting: &Setting, laws: &Laws, particles: usize) -> Option<Layout> {
    let Setting { bounds, radius, .. } = *setting;
    let [low, high] = bounds.z_range;
    let lengths = bounds.periods.map(|period| period.unwrap_or(high - low + radius));
    if lengths.iter().any(|length| length / radius > LONGEST_SIDE) {
        return None;
    }
    let cells = lengths.map(|length| (length / radius).ceil() as usize);
    let axis = |axis: usize| match bounds.periods[axis] {
        Some(period) => Axis::periodic(period, cells[axis]),
        None => Axis::bounded(low, 0.0, lengths[axis], cells[axis]),
    };
    let shortest_cutoff = laws.cutoffs.iter().fold(lengths[0].max(lengths[1]), |shortest, &own| shortest.min(own));
    // More bins than this would cost more to find than to search.
    let least_side = (cells[0] as f64 * cells[1] as f64 / (2 * particles) as f64).sqrt();
    let mut layout = far.clone();
    layout.shape.points[..2].copy_from_slice(&cells[..2]);
    layout.shape.axes = [0, 1, 2].map(axis);
    layout.shape.bin_cells = (shortest_cutoff / radius).max(least_side).ceil() as usize;
    layout.shape.lid = None;
    layout.shape.common_size = None;
    Some(layout)
}

/// The force on each end of a random finite difference, over its direction.
fn probe_force(rules: &Rules, units: &Units) -> f32 {
    units.number(rules.kbt / DIFFERENCE_STEP, units.energy)
}

fn declare_coordinate(source: &mut Source, name: &'static str, coordinate: f64) {
    source.constant(name, "u32", &[coordinate.to_bits() as u32, (coordinate.to_bits() >> 32) as u32]);
}

fn declare_domain(source: &mut Source, layout: &Layout, setting: &Setting) {
    let Setting { bounds, radius, .. } = *setting;
    let (axes, exponent) = (&layout.shape.axes, radius.log2().floor() as i32);
    axes::declare(source, axes, None);
    source.constant("UNIT_EXPONENT", "i32", &[exponent]);
    source.real("UNIT_MANTISSA", radius / 2.0_f64.powi(exponent));
    source.constant("PERIODS", "f32", &axes.map(|axis| axis.turn / radius));
    source.constant("CELL_SIZE", "f32", &axes.map(|axis| axis.turn / radius / axis.cells as f64));
    source.flag("PERIODIC_Z", bounds.periods[2].is_some());
    source.flag("WALL_BELOW", bounds.walls[0].is_some());
    source.flag("WALL_ABOVE", bounds.walls[1].is_some());
    let [low, high] = if bounds.periods[2].is_some() { [0.0; 2] } else { bounds.z_range };
    declare_coordinate(source, "LOW", low);
    declare_coordinate(source, "HIGH", high);

    let census = setting.census.as_ref();
    source.flag("HAS_CENSUS", census.is_some());
    source.constant("CENSUS_CELLS", "u32", &census.map_or([1; 3], |census| census.cells));
    source.real("CENSUS_HEIGHT", census.map_or(1.0, |census| census.height / radius));
    declare_coordinate(source, "CENSUS_BOTTOM", census.map_or(0.0, |census| census.bottom));
}

fn declare_rules(source: &mut Source, rules: &Rules, units: &Units) {
    source.flag("IS_BROWNIAN", rules.kbt > 0.0);
    source.real("DIFFERENCE_STEP", DIFFERENCE_STEP);
    source.constant("PROBE_FORCE", "f32", &[probe_force(rules, units)]);
    source.real("MAX_MOVE", rules.max_move.min(1e9));
    source.flag("HAS_FLOW", rules.flow.is_some());
    let (origin, slope, curvature) =
        rules.flow.map_or((0.0, 0.0, 0.0), |flow| (flow.origin, flow.slope, flow.curvature));
    let rate = units.time.recip();
    source.constant("FLOW", "f32", &[units.number(slope, rate), units.number(curvature, rate / units.length)]);
    declare_coordinate(source, "FLOW_ORIGIN", origin);
    for (name, number) in [
        ("NEEDS_HOST", NEEDS_HOST as usize),
        ("NEEDS_ROOM", NEEDS_ROOM as usize),
        ("NEEDS_ITERATIONS", NEEDS_ITERATIONS as usize),
        ("DRIFT_STREAM", Stream::Drift as usize),
        ("LANCZOS_STREAM", Stream::Lanczos as usize),
        ("WITH_PROBES", Feed::WithProbes as usize),
        ("FIRST_END", Feed::FirstEnd as usize),
    ] {
        source.count(name, number);
    }
}

/// `near_tolerance` is the split's, if there is one.
pub(super) fn all(
    layout: &Layout,
    setting: &Setting,
    rules: &Rules,
    laws: &Laws,
    units: &Units,
    near_tolerance: Option<f64>,
) -> Vec<Shader<Resource>> {
    let mut source = shaders::common(layout);
    declare_domain(&mut source, layout, setting);
    declare_rules(&mut source, rules, units);
    source.code(wgsl!("wide", "random", "stepper/state"));
    let mut all = Vec::new();
    if let Some(tolerance) = near_tolerance.filter(|_| rules.kbt > 0.0) {
        all.push(lanczos(source.clone(), tolerance));
    }
    if laws.has_pairs() {
        all.extend([shaders::locate_doubles(layout), shaders::bin(layout)]);
    }
    source.code(wgsl!("turns", "stepper/doubles"));
    all.push(moves(source.clone(), near_tolerance.is_some()));
    laws.declare(&mut source);
    source.count("MOST_STEPS", most_steps(&layout.limits));
    source.code(wgsl!("stepper/loads", "stepper/pairs"));
    let parts = vec![Binding::list(&[Records, Entries, Traits, Positions, Sorted, BinStarts], &[Trials, Status])];
    all.push(Shader { source: source.finish(), entry_points: &["find_loads"], parts });
    all
}

fn moves(mut source: Source, has_near_part: bool) -> Shader<Resource> {
    source.code(wgsl!("stepper/moves"));
    let part = |engine: usize| {
        let mut bindings = Binding::list(&[Traits], &[Members, Positions, Trials, Status]);
        bindings.extend((0..6).map(|port| Binding::write(Borrowed(engine, port))));
        bindings
    };
    let parts = if has_near_part { vec![part(FAR), part(NEAR)] } else { vec![part(FAR)] };
    let entry_points = &["begin", "feed", "find_midpoints", "gather", "move_on", "keep"];
    Shader { source: source.finish(), entry_points, parts }
}

fn lanczos(mut source: Source, tolerance: f64) -> Shader<Resource> {
    source.count("MOST_ITERATIONS", MOST_ITERATIONS);
    // Smaller changes are lost in the rounding of f32.
    source.real("TOLERANCE", tolerance.max(1e-6));
    source.constant("LEAST_DIAGONAL", "f32", &[1e-3 / (6.0 * PI), 1e-3 / (8.0 * PI)]);
    source.code(wgsl!("sums", "stepper/lanczos"));
    let mut bindings = Binding::list(&[Traits, Borrowed(NEAR, 6)], &[Status, Basis, Scratch]);
    bindings.extend((1..5).map(|port| Binding::write(Borrowed(NEAR, port))));
    let entry_points = &["draw_deviates", "normalise", "project", "orthogonalise", "converge", "combine"];
    Shader { source: source.finish(), entry_points, parts: vec![bindings] }
}
