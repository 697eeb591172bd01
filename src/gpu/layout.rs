//! How a grid is cut to fit a device. Nothing here touches a GPU.
//!
//! Real space exists one *slab* of y rows at a time, as `[z][component][y][x]`. The spectrum,
//! `[kx][z][component][y]`, is cut along both y and kx into a square of *tiles*, each one buffer.
//! A pass in x binds one row of that square, and a pass in y or z one column, so the grid can be
//! far larger than one binding and is never copied.

use crate::device::{Limits, too_large};
use crate::error::Bytes;
use crate::operator::factor;
use crate::plan::Grid;
use crate::{Precision, Result};

/// Sites that one workgroup of the radix sort takes.
pub(super) const SORT_BLOCK: usize = 4096;
/// The side of a bin, in cells.
pub(super) const BIN_CELLS: usize = 4;
pub(super) const FFT_THREADS: usize = 128;
/// WebGPU's default, which also leaves room for several workgroups on a core.
const MODEST_WORKGROUP_BYTES: usize = 16_384;
const SCRATCH_BYTES: usize = 32 << 20;
/// Storage bindings that a pass needs besides the tiles.
const OTHER_BINDINGS: usize = 3;

/// Where a workgroup keeps the rows it works on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Workspace {
    /// Rows of a transform, or quads of the solve.
    pub batch: usize,
    /// Elements in one of them.
    pub pitch: usize,
    pub element_bytes: usize,
    /// In a buffer, because workgroup memory is too small.
    pub is_global: bool,
}

impl Workspace {
    /// The largest batch up to `most` in modest memory; one up to `wanted` in all there is.
    fn fit(pitch: usize, element_bytes: usize, [wanted, most]: [usize; 2], limits: &Limits) -> Self {
        let fitting = |bytes: usize| bytes.min(limits.workgroup_bytes) / (pitch * element_bytes);
        let batch = fitting(MODEST_WORKGROUP_BYTES).min(most).max(fitting(usize::MAX).min(wanted));
        Self {
            batch: if batch == 0 { wanted } else { 1 << batch.ilog2() },
            pitch,
            element_bytes,
            is_global: batch == 0,
        }
    }

    /// Halves the batch until a thread's `iterations` for it are within the limit.
    fn bounded(mut self, iterations: impl Fn(usize) -> usize, limits: &Limits) -> Result<Self> {
        while iterations(self.batch) > limits.iterations || self.bytes() > limits.binding_bytes {
            if self.batch == 1 {
                return Err(too_large("one line of the grid".into(), "what a workgroup may do on this adapter".into()));
            }
            self.batch /= 2;
        }
        Ok(self)
    }

    pub fn bytes(&self) -> usize {
        self.batch * self.pitch * self.element_bytes
    }
}

/// How the spectrum is cut into buffers, and real space into slabs.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tiling {
    /// The square of tiles has this many to a side, though fewer may be in use.
    pub tiles: usize,
    pub tile_rows: usize,
    pub tile_columns: usize,
    pub slab_rows: usize,
}

impl Tiling {
    /// The fewest tiles that each fit a binding.
    fn fit([nx, ny, nz]: [usize; 3], real: usize, limits: &Limits) -> Result<Self> {
        let row_bytes = 3 * nz * nx * real;
        let most_rows = limits.binding_bytes / row_bytes / 8 * 8;
        let most_tiles = limits.storage_buffers.saturating_sub(OTHER_BINDINGS).min(16);
        for tiles in 1..=most_tiles {
            let slabs_in_tile = ny.div_ceil(tiles).div_ceil(most_rows.max(8));
            let slab_rows = ny.div_ceil(tiles * slabs_in_tile).next_multiple_of(8);
            let tile_rows = slab_rows * slabs_in_tile;
            let tile_columns = (nx / 2).div_ceil(tiles);
            if most_rows > 0 && tile_rows * tile_columns * 6 * nz * real <= limits.binding_bytes {
                return Ok(Self { tiles, tile_rows, tile_columns, slab_rows });
            }
        }
        let what = format!("a grid of {nx} x {ny} x {nz} ({})", Bytes(row_bytes as f64 * ny as f64));
        let limit =
            format!("{} buffers of {} on this adapter", most_tiles * most_tiles, Bytes(limits.binding_bytes as f64));
        Err(too_large(what, limit))
    }
}

/// Where each part of the shared table starts, in the order in which they lie.
pub(super) struct TableStarts {
    pub twiddles_x: usize,
    pub positions_x: usize,
    pub twiddles_y: usize,
    pub positions_y: usize,
    pub real_twiddles: usize,
    pub plane_cells: usize,
    pub plane_offsets: usize,
    pub planes_below: usize,
    pub transforms: usize,
    pub end: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub(super) grid: Grid,
    pub(super) limits: Limits,
    pub(super) precision: Precision,
    /// Bytes in a real number.
    pub(super) real: usize,
    pub(super) tiling: Tiling,
    /// The kx of each buffer of factors. None straddles two tiles.
    pub(super) bands: Vec<std::ops::Range<usize>>,
    pub(super) fft_x: Workspace,
    pub(super) fft_y: Workspace,
    pub(super) solve: Workspace,
}

impl Layout {
    pub fn new(grid: &Grid, precision: Precision, limits: Limits) -> Result<Self> {
        let [nx, ny, nz] = grid.points;
        let real = precision.bytes();
        let columns = nx / 2;
        let tiling = Tiling::fit(grid.points, real, &limits)?;
        let band_columns = limits.binding_bytes / ((3 + factor::length(nz / 2)) * ny / 2 * real);
        if band_columns == 0 {
            let what = format!("the table for {ny} rows of {nz} planes");
            return Err(too_large(what, Bytes(limits.binding_bytes as f64).to_string()));
        }
        let mut bands = Vec::new();
        for first in (0..columns).step_by(tiling.tile_columns) {
            let end = (first + tiling.tile_columns).min(columns);
            bands.extend((first..end).step_by(band_columns).map(|start| start..(start + band_columns).min(end)));
        }
        let fft_iterations = |length: usize| {
            move |rows: usize| (rows * length).div_ceil(FFT_THREADS) * (2 + length.ilog2() as usize / 2)
        };
        let solve_iterations = |quads: usize| nz.div_ceil(solve_threads(quads) / quads) * (4 * nz + 40) + 2 * nz;
        let layout = Self {
            grid: grid.clone(),
            limits,
            precision,
            real,
            tiling,
            bands,
            // An odd pitch spreads the transposed accesses over the memory banks.
            fft_x: Workspace::fit(columns | 1, 2 * real, [4, 16], &limits).bounded(fft_iterations(columns), &limits)?,
            fft_y: Workspace::fit(ny, 2 * real, [1, 8], &limits).bounded(fft_iterations(ny), &limits)?,
            solve: Workspace::fit(5 * nz, 4 * real, [4, 8], &limits).bounded(solve_iterations, &limits)?,
        };
        if layout.table_starts().end * real > limits.binding_bytes {
            return Err(too_large(
                format!("the table for {nz} planes"),
                Bytes(limits.binding_bytes as f64).to_string(),
            ));
        }
        Ok(layout)
    }

    pub(super) fn fields(&self) -> usize {
        3 * self.grid.points[2]
    }

    pub(super) fn bins(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.grid.points[axis].div_ceil(BIN_CELLS))
    }

    /// The most cells between a site's cell and a point that it reaches.
    pub(super) fn farthest(&self, axis: usize) -> usize {
        (self.grid.reach_in_cells(axis) * self.grid.largest_radius / self.grid.unit * 1.0001 + 0.501) as usize
    }

    /// Periodic or wall images to each side that a weight sums over.
    pub(super) fn images(&self, axis: usize) -> usize {
        let points = self.grid.points[axis];
        if self.grid.is_uniform(axis) {
            (self.farthest(axis) + points / 2) / points
        } else {
            self.grid.image_periods() as usize
        }
    }

    fn weight_iterations(&self) -> usize {
        (0..3).map(|axis| 2 * self.images(axis) + 2).sum()
    }

    /// An upper bound on the bins along one axis that reach a tile of spreading.
    pub(super) fn bins_near(&self, axis: usize) -> usize {
        ((8 + 2 * self.farthest(axis)) / BIN_CELLS + 4).min(self.bins()[axis])
    }

    pub(super) fn candidates_per_pass(&self) -> usize {
        let for_64 = 2 + self.bins_near(1) + 8 * (10 + self.weight_iterations());
        (self.limits.iterations / for_64).max(1) * 64
    }

    /// Chunks of eight points that cover the widest stencil.
    pub(super) fn chunks(&self) -> [usize; 3] {
        let widest = |axis: usize| {
            if self.grid.is_uniform(axis) { 2 * self.farthest(axis) + 1 } else { self.grid.widest_stencil(axis) + 1 }
        };
        [0, 1, 2].map(|axis| widest(axis).min(self.grid.points[axis]).div_ceil(8))
    }

    pub(super) fn chunks_per_pass(&self) -> usize {
        (self.limits.iterations / (84 + self.weight_iterations())).max(1)
    }

    pub(super) fn table_starts(&self) -> TableStarts {
        let [nx, ny, nz] = self.grid.points;
        let mut end = 0;
        let mut section = |length: usize| {
            end += length;
            end - length
        };
        TableStarts {
            twiddles_x: section(nx),
            positions_x: section(nx / 2),
            twiddles_y: section(2 * ny),
            positions_y: section(ny),
            real_twiddles: section(nx),
            plane_cells: section(nz),
            plane_offsets: section(nz),
            planes_below: section(self.grid.cells(2) + 2),
            transforms: section(3 * nz * nz / 2),
            end: section(0),
        }
    }

    pub(super) fn slab_bytes(&self) -> usize {
        self.fields() * self.tiling.slab_rows * self.grid.points[0] * self.real
    }

    pub(super) fn tile_bytes(&self) -> usize {
        self.tiling.tile_columns * self.fields() * self.tiling.tile_rows * 2 * self.real
    }

    /// The factors of one kx.
    pub(super) fn factor_bytes(&self) -> usize {
        (3 + factor::length(self.grid.points[2] / 2)) * self.grid.points[1] / 2 * self.real
    }

    pub(super) fn scratch_bytes(&self) -> usize {
        let needed = |space: &Workspace| if space.is_global { self.groups_at_once(space) * space.bytes() } else { 0 };
        [&self.fft_x, &self.fft_y, &self.solve].map(needed).into_iter().max().unwrap_or(0)
    }

    /// How many workgroups the scratch buffer has room for.
    pub(super) fn groups_at_once(&self, space: &Workspace) -> usize {
        let scratch = SCRATCH_BYTES.min(self.limits.binding_bytes).min(self.slab_bytes());
        let fitting = if space.is_global { (scratch / space.bytes()).max(1) } else { usize::MAX };
        fitting.min(self.limits.groups_per_dispatch)
    }

    /// Without coherent buffers, only the end of a dispatch makes a workspace in a buffer visible to
    /// other threads. Then each phase of a shader is a dispatch.
    pub(super) fn is_phased(&self, space: &Workspace) -> bool {
        space.is_global && !self.limits.has_coherent_buffers
    }

    /// The size of `Site` in the shaders.
    pub(super) fn site_bytes(&self) -> usize {
        8 * self.real
    }

    /// One velocity grid: three components at every point.
    pub fn grid_bytes(&self) -> f64 {
        (self.fields() * self.real) as f64 * (self.grid.points[0] * self.grid.points[1]) as f64
    }

    /// Bytes on the device, not counting the particles.
    pub fn memory(&self) -> f64 {
        let [columns, bins] = [self.grid.points[0] / 2, self.bins()[0] * self.bins()[1]];
        let tiles = self.tiling.tiles * self.tiling.tiles * self.tile_bytes();
        (tiles
            + self.slab_bytes()
            + columns * self.factor_bytes()
            + self.scratch_bytes()
            + self.table_starts().end * self.real
            + 4 * bins) as f64
    }
}

pub(super) fn solve_threads(quads: usize) -> usize {
    (32 * quads).clamp(128, 256)
}

/// The passes of a transform, largest spans first.
pub(super) fn radices(mut length: usize) -> Vec<usize> {
    let mut radices = Vec::new();
    // Odd radices go last, where strides are short and would otherwise share memory banks.
    for radix in [4, 2, 3, 5, 7] {
        while length.is_multiple_of(radix) {
            radices.push(radix);
            length /= radix;
        }
    }
    radices
}
