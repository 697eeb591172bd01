//! How the CPU back end lays out its arrays.
//!
//! Real space exists only one *slab* of eight y rows at a time, in a worker's cache, as
//! `[z][component][y][x]`. The one whole grid is the *spectrum*, transformed in x alone, as
//! `[slab][kx][z][component][real, imaginary][y]`. A worker gathers one kx of it into a *column*,
//! `[z][component][y]` of complex numbers, to transform it in y and solve.

use super::simd::ROW;
use crate::operator::factor;
use crate::plan::{Grid, Split};

/// The numbers of the spectrum for one slab, kx, plane and component.
pub(crate) const CELL: usize = 2 * ROW;

/// One rank's part of a grid.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Part {
    pub rank: usize,
    pub ranks: usize,
}

impl Part {
    pub const WHOLE: Self = Self::largest(1);

    /// No other has more columns.
    pub const fn largest(ranks: usize) -> Self {
        Self { rank: 0, ranks }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub points: [usize; 3],
    /// Numbers in a cache line, which is also how many ky are solved together.
    pub lanes: usize,
    /// Numbers in a slab row, with a halo that kernels overhang into.
    pub pitch: usize,
    /// This rank solves every `ranks`-th column, from `rank` on.
    pub rank: usize,
    pub ranks: usize,
}

/// The next odd number of cache lines, so that strided access uses every cache set.
fn staggered(length: usize, lanes: usize) -> usize {
    (length.div_ceil(lanes) | 1) * lanes
}

impl Layout {
    pub fn new(grid: &Grid, bytes: usize) -> Self {
        Self::of_points(grid.points, grid.widest_stencil(0), bytes)
    }

    pub fn coarse(split: &Split, bytes: usize) -> Self {
        Self::of_points(split.grid(), split.widest_stencil(0), bytes)
    }

    fn of_points(points: [usize; 3], widest_stencil: usize, bytes: usize) -> Self {
        let lanes = 64 / bytes;
        let pitch = staggered(points[0] + widest_stencil.next_multiple_of(ROW), lanes);
        Self { points, lanes, pitch, rank: 0, ranks: 1 }
    }

    pub fn among(self, Part { rank, ranks }: Part) -> Self {
        Self { rank, ranks, ..self }
    }

    /// The kx that this rank solves. That of index `kx / ranks` is `kx`.
    pub fn own_columns(&self) -> impl ExactSizeIterator<Item = usize> + use<> {
        (self.rank..self.columns()).step_by(self.ranks)
    }

    pub fn slabs(&self) -> usize {
        self.points[1].div_ceil(ROW)
    }

    /// The Nyquist mode is left out.
    pub fn columns(&self) -> usize {
        self.points[0] / 2
    }

    /// Planes times components.
    pub fn fields(&self) -> usize {
        3 * self.points[2]
    }

    /// Numbers in a slab for one plane and component.
    pub fn strip(&self) -> usize {
        ROW * self.pitch + self.lanes
    }

    /// Numbers in the spectrum for one slab and kx.
    pub fn stack(&self) -> usize {
        staggered(self.fields() * CELL, self.lanes)
    }

    /// Numbers in the spectrum for one slab.
    pub fn slab_spectrum(&self) -> usize {
        staggered(self.columns() * self.stack(), self.lanes)
    }

    /// Numbers before each row of a column, which mirrored loads may overhang into.
    pub fn margin(&self) -> usize {
        2 * self.lanes
    }

    pub fn column_pitch(&self) -> usize {
        staggered(2 * self.points[1] + 2 * self.margin(), self.lanes)
    }

    /// Groups of non-negative ky in a column.
    pub fn blocks(&self) -> usize {
        (self.points[1] / 2).div_ceil(self.lanes)
    }

    /// Numbers that solve one block: kappa, the direction, and the factors.
    pub fn block_table(&self) -> usize {
        (3 + factor::length(self.points[2] / 2)) * self.lanes
    }

    /// Numbers in the spectrum and the workers' arrays. In floating point, because the grid may be absurd.
    pub fn working_numbers(&self, workers: usize) -> f64 {
        product([self.slabs().div_ceil(self.ranks), self.columns(), self.stack()])
            + product([workers, self.fields(), self.strip() + self.column_pitch() + 10 * self.lanes])
    }

    /// Numbers in the tables of the grid's solve.
    pub fn table_numbers(&self) -> f64 {
        product([self.own_columns().len(), self.blocks(), self.block_table()])
            + product([6, self.points[2], self.points[2]])
    }
}

pub(super) fn product(factors: [usize; 3]) -> f64 {
    factors.iter().map(|&factor| factor as f64).product()
}
