//! The near part's shaders and the tables that they read.

use super::heights;
use crate::device::{Binding, Limits, Shader, Table, wgsl};
use crate::gpu::buffers::Resource::{self, *};
use crate::gpu::{Layout, shaders};
use crate::operator::split::SplitOperator;
use crate::operator::split::heights::BULK_LENGTH;
use crate::operator::split::responses::ENTRIES;
use crate::operator::split::unbounded::{RADIAL_INTERVALS, RADIAL_ORDER};
use crate::plan::{Split, TAPER_START};

/// The velocity and the load of each number of `Block` in `split/pairs.wgsl`. Two hold the direction.
#[rustfmt::skip]
const BLOCK: [Option<[usize; 2]>; 20] = [
    Some([0, 0]), Some([1, 1]), Some([2, 2]), None,
    Some([0, 2]), Some([2, 0]), None, Some([5, 5]),
    Some([0, 4]), Some([2, 4]), Some([1, 3]), Some([1, 5]),
    Some([4, 0]), Some([4, 2]), Some([3, 1]), Some([5, 1]),
    Some([3, 3]), Some([4, 4]), Some([3, 5]), Some([5, 3]),
];

/// The size of `Block` as it is stored.
pub(super) fn block_bytes(split: &Split) -> usize {
    4 * if split.has_torques { BLOCK.len() } else { 8 }
}

/// The most candidates of one site. A software driver counts the iterations of eight threads together,
/// and each searches twice.
pub(in crate::gpu) fn most_steps(limits: &Limits) -> usize {
    limits.iterations / 16
}

pub(super) fn all(layout: &Layout, operator: &SplitOperator) -> Vec<Shader<Resource>> {
    let split = &operator.split;
    let [across, along] = [0, 1].map(|axis| split.extent[axis] / layout.shape.points[axis] as f64);
    let [below, above] = split.layers.geometry.walls();
    let mut source = shaders::common(layout);
    source.code(wgsl!("split/pairs"));
    let mut sum = source.clone();
    sum.code(wgsl!("split/sum"));

    table(operator).declare(&mut source);
    heights::declare(operator, &mut source);
    source.constant("CELL_SIZE", "real", &[across, along, heights::cell_size(split)]);
    source.constant("REACH_CELLS", "i32", &[across, along].map(|size| (split.reach / size) as usize + 2));
    source.constant("REACH", "f32", &[split.reach]);
    source.constant("VERTICAL_REACH", "f32", &[split.vertical_reach.min(1e30)]);
    source.constant("TAPER_START", "f32", &[TAPER_START]);
    source.constant("BULK_LENGTH", "f32", &[BULK_LENGTH]);
    source.count("MOST_STEPS", most_steps(&layout.limits));
    source.count("SPECIES", split.species.len());
    source.count("DISTANCE_SITES", operator.near.distances.sites.len());
    source.count("RADIAL_INTERVALS", RADIAL_INTERVALS);
    source.count("RADIAL_ORDER", RADIAL_ORDER);
    source.flag("WALL_BELOW", below);
    source.flag("WALL_ABOVE", above);
    let (mut neighbours, mut blocks) = (source.clone(), source);
    neighbours.code(wgsl!("split/neighbours"));
    blocks.code(wgsl!("split/blocks"));
    vec![
        shaders::locate_doubles(layout),
        shaders::bin(layout),
        Shader {
            source: neighbours.finish(),
            entry_points: &["list_neighbours"],
            parts: vec![Binding::list(&[Weights, Sorted, BinStarts], &[Status, Lists, Pairs])],
        },
        Shader {
            source: blocks.finish(),
            entry_points: &["take_seats", "look_up"],
            parts: vec![Binding::list(&[Weights, Coefficients, Sites, Status, Pairs], &[Seats, Blocks, Diagonals])],
        },
        Shader {
            source: sum.finish(),
            entry_points: &["sum_pairs"],
            parts: vec![Binding::list(&[Status, Lists, Pairs, Blocks, Forces, Torques], &[Linear, Angular])],
        },
    ]
}

/// All but the coefficients.
pub(super) fn table(operator: &SplitOperator) -> Table {
    let mut table = heights::table(operator);
    table.section("DISTANCE_ENDS", operator.near.distances.breaks.iter().copied());
    table.section("DISTANCE_PIECES", heights::pieces(&operator.near.distances));
    table.section("ERF", (0..=32).map(|eighths| puruspe::erf(f64::from(eighths) / 8.0)));
    table.section("CORES", operator.unbounded.iter().map(|radial| radial.core));
    let powers = operator.unbounded.iter().flat_map(|radial| radial.pieces.as_flattened());
    table.section("RADIAL_PIECES", powers.flat_map(|functions| &functions[..6]).map(|&number| f64::from(number)));
    table
}

pub(super) fn coefficient_bytes(operator: &SplitOperator) -> usize {
    let sites = operator.split.species.len() * operator.heights.spline.sites.len();
    sites * sites * operator.near.distances.sites.len() * block_bytes(&operator.split)
}

/// The near table, with each block laid out as the shaders store it.
pub(super) fn coefficients(operator: &SplitOperator) -> Vec<f32> {
    let (near, length) = (&operator.near, block_bytes(&operator.split) / 4);
    let places = BLOCK.map(|entry| ENTRIES[..near.entries].iter().position(|&other| Some(other) == entry));
    let mut numbers = vec![0.0; coefficient_bytes(operator) / 4];
    for (block, entries) in numbers.chunks_exact_mut(length).zip(near.coefficients.chunks_exact(near.entries)) {
        for (number, place) in block.iter_mut().zip(places) {
            *number = place.map_or(0.0, |place| entries[place]);
        }
    }
    numbers
}
