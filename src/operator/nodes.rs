//! The heights of the grid's planes.

use crate::plan::Grid;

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
        let positions: Vec<f64> = (0..count).map(|plane| grid.plane_position(plane)).collect();
        let heights: Vec<f64> = positions.iter().map(|xi| 0.5 * (1.0 + xi) * cell_count as f64).collect();
        Self {
            positions,
            cells: heights.iter().map(|height| height.round()).collect(),
            offsets: heights.iter().map(|height| height - height.round()).collect(),
            below: (0..cell_count + 2)
                .map(|cell| heights.partition_point(|&height| height < cell as f64) as u32)
                .collect(),
        }
    }

    /// Weights that integrate from -1 to 1 on Chebyshev planes.
    pub fn quadrature(&self) -> Vec<f64> {
        let [even, _] = super::legendre::interpolation(&self.positions[self.positions.len() / 2..]);
        let upper = (0..even.ncols()).map(|node| 2.0 * even[(0, node)]);
        upper.clone().rev().chain(upper).collect()
    }
}
