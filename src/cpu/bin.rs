//! Sorting the particles into the slabs that their kernels reach.

use super::simd::{ROW, Real};
use crate::engine::Sites;
use crate::operator::Nodes;
use crate::plan::{Grid, Place};
use crate::{Error, Result};
use rayon::prelude::*;
use std::ops::Range;

/// Items below which splitting a loop across threads costs more than it gains.
pub(super) const GRAIN: usize = 1024;

/// The part of one kernel that lies in one slab.
#[derive(Clone, Copy)]
pub(super) struct Visit<T> {
    /// In cells from the centre: the first point in x, and row 0 of the slab.
    pub corner: [T; 2],
    /// The height as a whole cell and an offset.
    pub height: [T; 2],
    /// The smallest radius over this particle's.
    pub shrink: T,
    pub site: u32,
    pub first_x: u32,
    pub count_x: u32,
    /// Below zero or beyond the top where z is periodic.
    pub first_z: i32,
    pub count_z: u32,
    pub rows: [u8; 2],
}

/// The grid points that a kernel covers, before wrapping.
#[derive(Clone, Copy, Default)]
struct Footprint {
    first: [i32; 3],
    count: [u32; 3],
}

impl Footprint {
    #[inline]
    fn new(grid: &Grid, nodes: &Nodes, reach: [f64; 3], place: &Place) -> Self {
        let mut footprint = Self::default();
        for (axis, reach) in reach.into_iter().enumerate() {
            let (cell, offset) = (place.cell[axis], place.offset[axis]);
            let (below, above) = (floor(reach - offset), floor(reach + offset));
            let [first, end] = if grid.is_uniform(axis) {
                [cell - below, cell + above + 1]
            } else {
                let last = nodes.below.len() as i32 - 1;
                [cell - below - 1, cell + above + 1].map(|cell| nodes.below[cell.clamp(0, last) as usize] as i32)
            };
            (footprint.first[axis], footprint.count[axis]) = (first, (end - first) as u32);
        }
        footprint
    }

    /// Calls `visit` with each slab in turn, and the first unwrapped row within it.
    #[inline]
    fn for_each_slab(&self, rows: i32, mut visit: impl FnMut(usize, i32)) {
        let (mut y, end) = (self.first[1], self.first[1] + self.count[1] as i32);
        while y < end {
            let row = wrap(y, rows);
            visit(row as usize / ROW, y);
            y += (ROW as i32 - row % ROW as i32).min(rows - row);
        }
    }
}

/// For values above -1. Unlike `f64::floor`, it needs no call on plain x86-64.
#[inline]
fn floor(value: f64) -> i32 {
    (value + 1.0) as i32 - 1
}

#[inline(always)]
pub(super) fn wrap(index: i32, period: i32) -> i32 {
    if (0..period).contains(&index) { index } else { index.rem_euclid(period) }
}

/// The visits, by slab and within it by place. The sort is stable, so sums repeat exactly.
pub(super) struct Bins<T> {
    pub visits: Vec<Visit<T>>,
    /// For each slab, its visits and the planes that they touch.
    pub slabs: Vec<(Range<usize>, Range<usize>)>,
    /// The visits of site `i` are `by_site[site_starts[i]..site_starts[i + 1]]`.
    pub by_site: Vec<u32>,
    pub site_starts: Vec<u32>,
    footprints: Vec<Footprint>,
    /// The site and first row of each visit.
    order: Vec<(u32, i32)>,
    cursors: Vec<u32>,
}

impl<T: Real> Bins<T> {
    pub fn new() -> Self {
        let (visits, slabs, by_site, site_starts, footprints, order, cursors) = Default::default();
        Self { visits, slabs, by_site, site_starts, footprints, order, cursors }
    }

    pub fn fill(&mut self, grid: &Grid, nodes: &Nodes, sites: Sites) -> Result<()> {
        let reach = [0, 1, 2].map(|axis| grid.reach_in_cells(axis));
        let footprint = |(site, position): (usize, &[f64; 3])| {
            let size = sites.size(site, grid.unit);
            Footprint::new(grid, nodes, reach.map(|reach| reach * size), &grid.place(*position))
        };
        sites
            .positions
            .par_iter()
            .enumerate()
            .with_min_len(GRAIN)
            .map(footprint)
            .collect_into_vec(&mut self.footprints);
        self.sort(grid)?;

        let [nx, ny, nz] = grid.points.map(|points| points as i32);
        let visit = |&(site, y): &(u32, i32)| {
            let Footprint { first, count } = self.footprints[site as usize];
            let Place { cell, offset } = grid.place(sites.positions[site as usize]);
            let row = wrap(y, ny);
            let first_row = row % ROW as i32;
            let rows = (first[1] + count[1] as i32 - y).min(ROW as i32 - first_row).min(ny - row);
            Visit {
                corner: [f64::from(first[0] - cell[0]) - offset[0], f64::from(y - first_row - cell[1]) - offset[1]]
                    .map(T::of),
                height: [f64::from(cell[2]), offset[2]].map(T::of),
                shrink: T::of(sites.size(site as usize, grid.unit).recip()),
                site,
                first_x: wrap(first[0], nx) as u32,
                count_x: count[0],
                first_z: first[2],
                count_z: count[2],
                rows: [first_row as u8, (first_row + rows) as u8],
            }
        };
        self.order.par_iter().with_min_len(GRAIN).map(visit).collect_into_vec(&mut self.visits);

        for (visits, planes) in &mut self.slabs {
            let (low, high) = self.visits[visits.clone()].iter().fold((nz, 0), |(low, high), visit| {
                (low.min(visit.first_z), high.max(visit.first_z + visit.count_z as i32))
            });
            *planes = if low < 0 || high > nz { 0..nz as usize } else { low.min(high) as usize..high as usize };
        }
        Ok(())
    }

    /// A counting sort by slab, then x, then z, in bins small enough to stay in cache.
    fn sort(&mut self, grid: &Grid) -> Result<()> {
        let [nx, ny, nz] = grid.points.map(|points| points as i32);
        let (z_bins, slabs) = (nz as usize / 4 + 1, (ny as usize).div_ceil(ROW));
        let bins_in_slab = (nx as usize).div_ceil(8) * z_bins;
        let bin = |footprint: &Footprint| {
            wrap(footprint.first[0], nx) as usize / 8 * z_bins + footprint.first[2].clamp(0, nz) as usize / 4
        };

        self.cursors.clear();
        self.cursors.resize(slabs * bins_in_slab + 1, 0);
        self.site_starts.clear();
        self.site_starts.push(0);
        let mut total = 0_usize;
        for footprint in &self.footprints {
            footprint.for_each_slab(ny, |slab, _| {
                let count = &mut self.cursors[slab * bins_in_slab + bin(footprint) + 1];
                *count = count.wrapping_add(1);
                total += 1;
            });
            self.site_starts.push(total as u32);
        }
        if total > u32::MAX as usize {
            let what = format!("cutting the particles into {total} parts");
            return Err(Error::TooLarge {
                what,
                limit: u32::MAX.to_string(),
                remedy: "use fewer particles or a narrower kernel",
            });
        }
        let growth = total.saturating_sub(self.visits.capacity()) * (size_of::<Visit<T>>() + 6 * size_of::<T>() + 12);
        crate::memory::require(
            growth as f64,
            None,
            || format!("sorting {} particles", self.footprints.len()),
            "use fewer",
        )?;

        for bin in 1..self.cursors.len() {
            self.cursors[bin] += self.cursors[bin - 1];
        }
        let start = |slab: usize| self.cursors[slab * bins_in_slab] as usize;
        self.slabs.clear();
        self.slabs.extend((0..slabs).map(|slab| (start(slab)..start(slab + 1), 0..0)));

        self.order.resize(total, (0, 0));
        self.by_site.clear();
        self.by_site.reserve(total);
        for (site, footprint) in self.footprints.iter().enumerate() {
            footprint.for_each_slab(ny, |slab, y| {
                let cursor = &mut self.cursors[slab * bins_in_slab + bin(footprint)];
                self.order[*cursor as usize] = (site as u32, y);
                self.by_site.push(*cursor);
                *cursor += 1;
            });
        }
        Ok(())
    }
}
