//! The constants and tables of `split/heights.wgsl`.

use crate::Geometry;
use crate::device::{Source, Table, wgsl};
use crate::gpu::axes::Axis;
use crate::operator::split::SplitOperator;
use crate::operator::split::spline::Spline;
use crate::plan::{MODEL_ELEMENTS, Split};

/// How many cells of at most the smallest radius make up `length`.
pub(super) fn cells_in(split: &Split, length: f64) -> usize {
    (length * split.unit / split.species[0].radius).ceil() as usize
}

fn element_cells(split: &Split) -> usize {
    cells_in(split, split.layers.thickness)
}

pub(super) fn cell_size(split: &Split) -> f64 {
    split.layers.thickness / element_cells(split) as f64
}

pub(super) fn axis(split: &Split) -> Axis {
    let (height, cells) = (split.layers.height() * split.unit, split.layers.count * element_cells(split));
    if split.layers.geometry == Geometry::Periodic {
        Axis { origin: split.bottom, ..Axis::periodic(height, cells) }
    } else {
        Axis::bounded(split.bottom, 0.0, height, cells)
    }
}

pub(super) fn table(operator: &SplitOperator) -> Table {
    let (heights, size) = (&operator.heights, cell_size(&operator.split));
    let ends: Vec<f64> = heights.spline.breaks[..=heights.intervals_in_element].iter().map(|end| end / size).collect();
    let interval = |ends: &[f64]| {
        let middle = 0.5 * (ends[0] + ends[1]);
        [middle.round(), middle - middle.round(), (ends[1] - ends[0]).recip()]
    };
    let mut table = Table::default();
    table.section("HEIGHT_INTERVALS", ends.windows(2).flat_map(interval));
    table.section("HEIGHT_ENDS", ends);
    table.section("HEIGHT_PIECES", pieces(&heights.spline));
    table
}

/// By interval, coefficient and power, as `spline_weight` reads them.
pub(super) fn pieces(spline: &Spline) -> Vec<f64> {
    let places = ndarray::indices((spline.pieces.len(), spline.order, spline.order));
    places.into_iter().map(|(interval, row, power)| spline.pieces[interval][power][row]).collect()
}

pub(super) fn declare(operator: &SplitOperator, source: &mut Source) {
    let SplitOperator { split, heights, .. } = operator;
    source.constant("ELEMENTS", "i32", &[split.layers.count]);
    source.constant("MODEL_ELEMENTS", "i32", &[MODEL_ELEMENTS]);
    source.constant("ELEMENT_CELLS", "i32", &[element_cells(split)]);
    source.count("ELEMENT_INTERVALS", heights.intervals_in_element);
    source.count("HEIGHT_SITES", heights.spline.sites.len());
    source.count("ORDER", split.recipe.order);
    source.flag("PERIODIC_Z", split.layers.geometry == Geometry::Periodic);
    source.flag("WRAPS", split.layers.wraps());
    source.code(wgsl!("split/heights"));
}
