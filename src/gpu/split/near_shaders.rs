//! The near part's shaders and the tables that they read.

use super::heights;
use crate::device::{Binding, Limits, Shader, Table, wgsl};
use crate::gpu::buffers::Resource::{self, *};
use crate::gpu::{Layout, shaders};
use crate::operator::split::SplitOperator;
use crate::operator::split::heights::BULK_LENGTH;
use crate::operator::split::responses::{EVEN, ODD, entries};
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

/// The velocity and the load of each number of a block as it is stored.
fn stored_entries(split: &Split) -> Vec<Option<[usize; 2]>> {
    let mut stored = BLOCK[..if split.has_torques { BLOCK.len() } else { 8 }].to_vec();
    if split.has_stresslets {
        for (part, between) in (6..).zip([[6, 8], [7, 9], [8, 10], [6, 10], [10, 10]]) {
            let rigid = if EVEN.contains(&part) { &EVEN[..3] } else { &ODD[..3] };
            let first = [[rigid[0], part], [rigid[1], part], [rigid[2], part], between];
            stored.extend(first.map(Some));
            stored.extend(first.map(|[velocity, load]| Some([load, velocity])));
        }
        stored.extend((6..10).map(|part| Some([part, part])));
    }
    stored
}

pub(super) fn block_bytes(split: &Split) -> usize {
    4 * stored_entries(split).len()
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
    sum.code(wgsl!("deviator", "split/sum"));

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
    let mut look_ups: &[&str] = &["take_seats", "look_up"];
    if split.has_stresslets {
        blocks.code(wgsl!("deviator", "split/strained"));
        look_ups = &["take_seats", "look_up", "look_up_strained"];
    }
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
            entry_points: look_ups,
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
    if operator.split.has_stresslets {
        let mut numbers = Vec::new();
        for radial in &operator.unbounded {
            for (first, later) in radial.pieces.as_flattened().iter().zip(radial.strain_pieces.as_flattened()) {
                numbers.extend(first[5..6].iter().chain(&later[..7]).map(|&number| f64::from(number)));
            }
        }
        table.section("STRAIN_PIECES", numbers);
    }
    table
}

pub(super) fn coefficient_bytes(operator: &SplitOperator) -> usize {
    let sites = operator.split.species.len() * operator.heights.spline.sites.len();
    sites * sites * operator.near.distances.sites.len() * block_bytes(&operator.split)
}

/// The near table, with each block laid out as the shaders store it.
pub(super) fn coefficients(operator: &SplitOperator) -> Vec<f32> {
    let (near, entries) = (&operator.near, entries(&operator.split));
    let place = |stored| entries.iter().position(|&entry| Some(entry) == stored);
    let places: Vec<Option<usize>> = stored_entries(&operator.split).into_iter().map(place).collect();
    let mut numbers = vec![0.0; coefficient_bytes(operator) / 4];
    for (block, entries) in numbers.chunks_exact_mut(places.len()).zip(near.coefficients.chunks_exact(near.entries)) {
        for (number, place) in block.iter_mut().zip(&places) {
            *number = place.map_or(0.0, |place| entries[place]);
        }
    }
    numbers
}
