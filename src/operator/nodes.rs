//! The heights of the grid's planes.

use crate::plan::Grid;
use std::f64::consts::PI;

pub(crate) struct Nodes {
    /// From -1 at the bottom of the grid to 1 at its top.
    pub positions: Vec<f64>,
    /// The same as a whole cell and an offset, like a particle's height.
    pub cells: Vec<f64>,
    pub offsets: Vec<f64>,
    /// How many planes lie below the start of each cell, and one entry more.
    pub below: Vec<u32>,
}

impl Nodes {
    pub fn new(grid: &Grid) -> Self {
        let (count, cell_count) = (grid.points[2], grid.cells(2));
        let position = |j: usize| {
            let centred = (2 * j + 1) as f64 - count as f64;
            if grid.is_uniform(2) { centred / count as f64 } else { (0.5 * PI * centred / (count - 1) as f64).sin() }
        };
        let positions: Vec<f64> = (0..count).map(position).collect();
        let heights: Vec<f64> = positions.iter().map(|xi| 0.5 * (1.0 + xi) * cell_count as f64).collect();
        Self {
            positions,
            cells: heights.iter().map(|height| height.round()).collect(),
            offsets: heights.iter().map(|height| height - height.round()).collect(),
            below: (0..cell_count + 2).map(|cell| heights.partition_point(|&height| height < cell as f64) as u32).collect(),
        }
    }
}
