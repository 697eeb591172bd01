//! The two fluids' storage on the CPU. A row runs along x, and rows are numbered `y * nz + z`.

use super::setup::Setup;
use crate::cpu::buffer::Buffer;
use crate::cpu::simd::{ROW, Real};

/// Eight nodes of a row: the densities of red and blue, and the momentum.
pub(super) type Block<T> = [[T; ROW]; 5];

/// What a step reads and the next one replaces.
pub(super) struct Moments<T> {
    pub blocks: Buffer<Block<T>>,
    /// For each row, the 38 populations as rows. It is empty at a relaxation time of 1.
    pub populations: Buffer<T>,
}

/// A node's place in the blocks, and that of its red potential. Both are sums over the axes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Site {
    pub node: usize,
    pub potential: usize,
}

pub(super) struct Grid<T> {
    /// The nodes in a row, padded to whole vectors.
    pub pitch: usize,
    pub moments: Moments<T>,
    /// 1 in the fluid. A bead's nodes hold its negated index, and padding 0.
    pub openness: Buffer<T>,
    /// Each row has one row for red and one for blue, with a vector's margin at both ends.
    pub potentials: Buffer<T>,
}

/// In both copies of the moments, and all else.
pub(super) fn numbers_in_a_row(setup: &Setup) -> usize {
    let pitch = setup.size[0].next_multiple_of(ROW);
    pitch * (2 * (5 + 38 * usize::from(setup.keeps_populations())) + 1) + 2 * (pitch + 2 * ROW)
}

impl<T: Real> Moments<T> {
    pub fn new(setup: &Setup) -> crate::Result<Self> {
        let nodes = setup.size[0].next_multiple_of(ROW) * setup.size[1] * setup.size[2];
        let populations = Buffer::zeroed(if setup.keeps_populations() { 38 * nodes } else { 0 })?;
        Ok(Self { blocks: Buffer::zeroed(nodes / ROW)?, populations })
    }
}

impl<T: Real> Grid<T> {
    pub fn new(setup: &Setup) -> crate::Result<Self> {
        let (pitch, rows) = (setup.size[0].next_multiple_of(ROW), setup.size[1] * setup.size[2]);
        let potentials = Buffer::zeroed(rows * 2 * (pitch + 2 * ROW))?;
        Ok(Self { pitch, moments: Moments::new(setup)?, openness: Buffer::zeroed(rows * pitch)?, potentials })
    }

    /// From a red potential to the blue one.
    #[inline(always)]
    pub fn potential_pitch(&self) -> usize {
        self.pitch + 2 * ROW
    }

    /// One axis's part of a site.
    pub fn site_along(&self, setup: &Setup, axis: usize, place: i64) -> Site {
        let place = setup.wrapped(axis, place);
        let rows = if axis == 1 { place * setup.size[2] } else { place };
        match axis {
            0 => Site { node: place, potential: place + ROW },
            _ => Site { node: rows * self.pitch, potential: rows * 2 * self.potential_pitch() },
        }
    }

    /// `which` counts as in a [`Block`].
    #[inline(always)]
    pub fn moment(&self, node: usize, which: usize) -> f64 {
        self.moments.blocks[node / ROW][which][node % ROW].into()
    }

    #[inline(always)]
    pub fn moment_mut(&mut self, node: usize, which: usize) -> &mut T {
        &mut self.moments.blocks[node / ROW][which][node % ROW]
    }

    /// Where a population lies. Blue's count from 19.
    #[inline(always)]
    pub fn population_index(&self, node: usize, which: usize) -> usize {
        (node / self.pitch * 38 + which) * self.pitch + node % self.pitch
    }

    #[inline(always)]
    pub fn is_fluid(&self, node: usize) -> bool {
        self.openness[node] > T::of(0.0)
    }

    pub fn owner(&self, node: usize) -> Option<usize> {
        let openness: f64 = self.openness[node].into();
        (openness <= 0.0).then_some(-openness as usize)
    }

    pub fn set_owner(&mut self, node: usize, owner: Option<usize>) {
        self.openness[node] = T::of(owner.map_or(1.0, |bead| -(bead as f64)));
    }
}
