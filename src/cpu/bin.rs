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
    /// The height as a whole cell and an offset. The split's cells are the intervals of its tables.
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
    /// In the split's tables.
    pub species: u8,
}

impl<T> Visit<T> {
    #[inline(always)]
    pub fn row_range(&self) -> Range<usize> {
        usize::from(self.rows[0])..usize::from(self.rows[1]).min(ROW)
    }
}

/// What the sort needs of a kernel: its rows before wrapping, and its bin within any slab.
#[derive(Clone, Copy)]
struct Key {
    first_y: i32,
    count_y: u32,
    bin: u32,
}

/// How a visit is cut from a whole kernel.
#[derive(Clone, Copy, Default)]
struct Cut {
    site: u32,
    /// Rows from the kernel's first to row 0 of the slab.
    shift: i32,
    rows: [u8; 2],
}

impl Key {
    /// Calls `visit` with each slab in turn, counted from the first of `own`, and the part of the kernel within it.
    #[inline]
    fn for_each_slab(&self, site: usize, ny: i32, own: &Range<usize>, mut visit: impl FnMut(usize, Cut)) {
        let (mut y, end) = (self.first_y, self.first_y + self.count_y as i32);
        while y < end {
            let row = wrap(y, ny);
            let first = row % ROW as i32;
            let count = (end - y).min(ROW as i32 - first).min(ny - row);
            let rows = [first as u8, (first + count) as u8];
            let slab = row as usize / ROW;
            if own.contains(&slab) {
                visit(slab - own.start, Cut { site: site as u32, shift: y - first - self.first_y, rows });
            }
            y += count;
        }
    }
}

/// Bins in x and z within a slab. They are small enough to stay in cache.
fn bin_counts(points: [usize; 3]) -> [usize; 2] {
    [points[0].div_ceil(8), points[2] / 4 + 1]
}

/// One site's whole kernel on the grid, its first row, and how many rows it covers.
#[inline]
pub(super) fn locate<T: Real>(
    grid: &Grid,
    nodes: &Nodes,
    reach: [f64; 3],
    sites: &Sites,
    site: usize,
) -> (Visit<T>, i32, u32) {
    let (Place { cell, offset }, size) = (grid.place(sites.positions[site]), sites.size(site, grid.unit));
    let (mut first, mut count) = ([0; 3], [0; 3]);
    for axis in 0..3 {
        let (reach, cell) = (reach[axis] * size, cell[axis]);
        let (below, above) = (floor(reach - offset[axis]), floor(reach + offset[axis]));
        let [start, end] = if grid.is_uniform(axis) {
            [cell - below, cell + above + 1]
        } else {
            let last = nodes.below.len() as i32 - 1;
            [cell - below - 1, cell + above + 1].map(|cell| nodes.below[cell.clamp(0, last) as usize] as i32)
        };
        (first[axis], count[axis]) = (start, (end - start) as u32);
    }
    let kernel = Visit {
        corner: [0, 1].map(|axis| T::of(f64::from(first[axis] - cell[axis]) - offset[axis])),
        height: [f64::from(cell[2]), offset[2]].map(T::of),
        shrink: T::of(size.recip()),
        site: site as u32,
        first_x: wrap(first[0], grid.points[0] as i32) as u32,
        count_x: count[0],
        first_z: first[2],
        count_z: count[2],
        rows: [0; 2],
        species: 0,
    };
    (kernel, first[1], count[1])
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
    /// The slabs that this rank has. Visits to others are left out.
    pub own_slabs: Range<usize>,
    /// For each of those, its visits and the planes that they touch.
    pub slabs: Vec<(Range<usize>, Range<usize>)>,
    /// The visits of site `i` are `by_site[site_starts[i]..site_starts[i + 1]]`.
    pub by_site: Vec<u32>,
    pub site_starts: Vec<u32>,
    keys: Vec<Key>,
    kernels: Vec<Visit<T>>,
    cuts: Vec<Cut>,
    cursors: Vec<u32>,
}

impl<T: Real> Bins<T> {
    pub fn new(own_slabs: Range<usize>) -> Self {
        Self {
            visits: Vec::new(),
            own_slabs,
            slabs: Vec::new(),
            by_site: Vec::new(),
            site_starts: Vec::new(),
            keys: Vec::new(),
            kernels: Vec::new(),
            cuts: Vec::new(),
            cursors: Vec::new(),
        }
    }

    /// Sorts `count` sites on a grid of `points`. `locate` gives what [`locate`] does.
    pub fn fill(
        &mut self,
        points: [usize; 3],
        count: usize,
        locate: impl Fn(usize) -> (Visit<T>, i32, u32) + Sync,
    ) -> Result<()> {
        let with_key = |site: usize| {
            let (kernel, first_y, count_y) = locate(site);
            let bin = kernel.first_x / 8 * bin_counts(points)[1] as u32
                + kernel.first_z.clamp(0, points[2] as i32) as u32 / 4;
            (Key { first_y, count_y, bin }, kernel)
        };
        (0..count).into_par_iter().with_min_len(GRAIN).map(with_key).unzip_into_vecs(&mut self.keys, &mut self.kernels);
        self.sort(points)?;

        let visit = |&Cut { site, shift, rows }: &Cut| {
            let kernel = self.kernels[site as usize];
            Visit { corner: [kernel.corner[0], kernel.corner[1] + T::of(f64::from(shift))], rows, ..kernel }
        };
        self.cuts.par_iter().with_min_len(GRAIN).map(visit).collect_into_vec(&mut self.visits);

        let (nz, slabs_in_grain) = (points[2] as i32, GRAIN * self.slabs.len() / self.visits.len().max(1));
        self.slabs.par_iter_mut().with_min_len(slabs_in_grain).for_each(|(visits, planes)| {
            let (low, high) = self.visits[visits.clone()].iter().fold((nz, 0), |(low, high), visit| {
                (low.min(visit.first_z), high.max(visit.first_z + visit.count_z as i32))
            });
            *planes = if low < 0 || high > nz { 0..nz as usize } else { low.min(high) as usize..high as usize };
        });
        Ok(())
    }

    /// Leaves some room for the count to waver. Left to themselves the vectors would double.
    fn make_room(&mut self, visits: usize) -> Result<()> {
        if visits <= self.visits.capacity() {
            return Ok(());
        }
        let room = visits + visits / 32;
        (self.visits, self.cuts, self.by_site) = (Vec::new(), Vec::new(), Vec::new());
        let bytes = room * (size_of::<Visit<T>>() + 11 * size_of::<T>() + 16);
        crate::memory::require(bytes as f64, None, || format!("sorting {} particles", self.keys.len()), "use fewer")?;
        self.visits.reserve_exact(room);
        self.cuts.reserve_exact(room);
        self.by_site.reserve_exact(room);
        Ok(())
    }

    /// A counting sort by slab, then x, then z.
    fn sort(&mut self, points: [usize; 3]) -> Result<()> {
        let (ny, slabs) = (points[1] as i32, self.own_slabs.len());
        let bins_in_slab: usize = bin_counts(points).iter().product();

        self.cursors.clear();
        self.cursors.resize(slabs * bins_in_slab + 1, 0);
        self.site_starts.clear();
        self.site_starts.push(0);
        let mut total = 0_usize;
        for (site, key) in self.keys.iter().enumerate() {
            key.for_each_slab(site, ny, &self.own_slabs, |slab, _| {
                let count = &mut self.cursors[slab * bins_in_slab + key.bin as usize + 1];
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
        self.make_room(total)?;

        for bin in 1..self.cursors.len() {
            self.cursors[bin] += self.cursors[bin - 1];
        }
        let start = |slab: usize| self.cursors[slab * bins_in_slab] as usize;
        self.slabs.clear();
        self.slabs.extend((0..slabs).map(|slab| (start(slab)..start(slab + 1), 0..0)));

        self.cuts.resize(total, Cut::default());
        self.by_site.clear();
        for (site, key) in self.keys.iter().enumerate() {
            key.for_each_slab(site, ny, &self.own_slabs, |slab, cut| {
                let cursor = &mut self.cursors[slab * bins_in_slab + key.bin as usize];
                self.cuts[*cursor as usize] = cut;
                self.by_site.push(*cursor);
                *cursor += 1;
            });
        }
        Ok(())
    }
}
