//! How a grid is cut to fit a device. Nothing here touches a GPU.
//!
//! Real space exists one *slab* of y rows at a time, as `[z][component][y][x]`. The spectrum,
//! `[kx][z][component][y]`, is cut along both y and kx into a square of *tiles*, each one buffer.
//! A pass in x binds one row of that square, and a pass in y or z one column, so the grid can be
//! far larger than one binding and is never copied.

use super::axes::Axis;
use crate::device::{Limits, too_large};
use crate::error::Bytes;
use crate::{Precision, Result};

/// Sites that one workgroup of the radix sort takes.
pub(super) const SORT_BLOCK: usize = 1024;
/// The side of a bin for spreading, in cells.
pub(super) const BIN_CELLS: usize = 4;
pub(super) const FFT_THREADS: usize = 128;
/// WebGPU's default, which also leaves room for several workgroups on a core.
pub(super) const MODEST_WORKGROUP_BYTES: usize = 16_384;
const SCRATCH_BYTES: usize = 32 << 20;
/// A tile of spreading with more candidates than this is cut into pieces.
const PIECE_SITES: usize = 1024;
/// Room for the partial sums of some ten thousand tiles, more than any GPU works on at once.
const PARTIAL_BYTES: usize = 64 << 20;
/// How many pieces one level of merging adds up.
pub(super) const MERGED_PIECES: usize = 128;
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
    pub fn fit(pitch: usize, element_bytes: usize, [wanted, most]: [usize; 2], limits: &Limits) -> Self {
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
    pub fn bounded(mut self, iterations: impl Fn(usize) -> usize, limits: &Limits) -> Result<Self> {
        while iterations(self.batch) > limits.iterations || self.bytes() > limits.binding_bytes {
            if self.batch == 1 {
                return Err(too_large("one line of the grid".into(), "what a workgroup may do on this adapter".into()));
            }
            self.batch /= 2;
        }
        Ok(self)
    }

    /// Without coherent buffers, only the end of a dispatch makes a workspace in a buffer visible to
    /// other threads. Then each phase of a shader is a dispatch.
    pub fn is_phased(&self, limits: &Limits) -> bool {
        self.is_global && !limits.has_coherent_buffers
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

/// What the stages need to know of a grid and its kernel.
#[derive(Clone, Debug)]
pub(super) struct Shape {
    pub points: [usize; 3],
    pub axes: [Axis; 3],
    /// The side of a bin, in cells.
    pub bin_cells: usize,
    /// The height of an upper wall, in the user's units.
    pub lid: Option<f64>,
    pub has_torques: bool,
    pub has_stresslets: bool,
    /// `size` of every `Site` in the shaders, unless radii are mixed.
    pub common_size: Option<f64>,
    /// In x and y, the most cells between a site's cell and a point that it reaches.
    pub farthest: [usize; 2],
    /// A bound on the points that a kernel covers along each axis.
    pub widest: [usize; 3],
    /// The loop iterations that a site's weights at one point take.
    pub weight_iterations: usize,
    /// The numbers that solve one wavevector.
    pub mode_length: usize,
    /// The numbers in the larger of the tables of the weights and of the solve.
    pub table_length: usize,
}

/// The solve in z, as the schedule sees it.
#[derive(Clone, Copy, Debug)]
pub(super) struct SolvePass {
    /// Its batch is the values of |ky| in a workgroup.
    pub workspace: Workspace,
    /// The dispatches that it takes in turn.
    pub phases: usize,
    /// How often it reads or writes the spectrum's size in global memory.
    pub sweeps: usize,
    /// The loop iterations for one |ky|.
    pub work: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub(super) shape: Shape,
    pub(super) limits: Limits,
    pub(super) precision: Precision,
    /// Bytes in a real number.
    pub(super) real: usize,
    pub(super) tiling: Tiling,
    /// The kx of each buffer of factors. None straddles two tiles.
    pub(super) bands: Vec<std::ops::Range<usize>>,
    pub(super) fft_x: Workspace,
    pub(super) fft_y: Workspace,
    pub(super) solve: SolvePass,
}

impl Layout {
    pub(super) fn new(shape: Shape, solve: SolvePass, precision: Precision, limits: Limits) -> Result<Self> {
        let [nx, ny, nz] = shape.points;
        let real = precision.bytes();
        let columns = nx / 2;
        let tiling = Tiling::fit(shape.points, real, &limits)?;
        let band_columns = limits.binding_bytes / (shape.mode_length * ny / 2 * real);
        if band_columns == 0 || shape.table_length * real > limits.binding_bytes {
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
        // An odd pitch spreads the transposed accesses over the memory banks.
        let fft_x =
            Workspace::fit(columns | 1, 2 * real, [4, 16], &limits).bounded(fft_iterations(columns), &limits)?;
        let fft_y = Workspace::fit(ny, 2 * real, [1, 8], &limits).bounded(fft_iterations(ny), &limits)?;
        Ok(Self { shape, limits, precision, real, tiling, bands, fft_x, fft_y, solve })
    }

    pub(super) fn fields(&self) -> usize {
        3 * self.shape.points[2]
    }

    pub(super) fn bins(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.shape.points[axis].div_ceil(self.shape.bin_cells))
    }

    /// The tiles of spreading along each axis.
    pub(super) fn spread_tiles(&self) -> [usize; 3] {
        self.shape.points.map(|points| points.div_ceil(8))
    }

    pub(super) fn candidates_per_pass(&self) -> usize {
        let rows_of_bins = ((8 + 2 * self.shape.farthest[1]) / BIN_CELLS + 4).min(self.bins()[1]);
        let for_64 = 2 + rows_of_bins + 9 * (10 + self.shape.weight_iterations);
        (self.limits.iterations / for_64).max(1) * 64
    }

    /// A bound on the candidates of all columns of tiles together, wherever the sites lie.
    fn most_candidates(&self, sites: usize) -> usize {
        let tiles_near_a_bin = |axis: usize| {
            // A short last tile brings one more within reach.
            let extra = usize::from(!self.shape.points[axis].is_multiple_of(8));
            ((7 + BIN_CELLS + 2 * self.shape.farthest[axis]).div_ceil(8) + extra).min(self.spread_tiles()[axis])
        };
        sites * tiles_near_a_bin(0) * tiles_near_a_bin(1)
    }

    /// A bound on the pieces of all columns of tiles, not counting the first of each.
    pub(super) fn most_pieces(&self, sites: usize) -> usize {
        let room = PARTIAL_BYTES.min(self.limits.binding_bytes) / self.piece_bytes();
        if sites > PIECE_SITES { room.min(self.most_candidates(sites).div_ceil(PIECE_SITES)) } else { 0 }
    }

    /// The most candidates in a piece. It rises only where the room for the sums could run out.
    pub(super) fn piece_sites(&self, sites: usize) -> usize {
        match self.most_pieces(sites) {
            0 => sites.max(1),
            pieces => self.most_candidates(sites).div_ceil(pieces).max(PIECE_SITES),
        }
    }

    /// The partial sums of one piece of a column of tiles.
    pub(super) fn piece_bytes(&self) -> usize {
        self.spread_tiles()[2] * 3 * 512 * self.real
    }

    /// Chunks of eight points that cover the widest stencil.
    pub(super) fn chunks(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.shape.widest[axis].min(self.shape.points[axis]).div_ceil(8))
    }

    pub(super) fn chunks_per_pass(&self) -> usize {
        (self.limits.iterations / (84 + self.shape.weight_iterations)).max(1)
    }

    pub(super) fn slab_bytes(&self) -> usize {
        self.fields() * self.tiling.slab_rows * self.shape.points[0] * self.real
    }

    pub(super) fn tile_bytes(&self) -> usize {
        self.tiling.tile_columns * self.fields() * self.tiling.tile_rows * 2 * self.real
    }

    /// The factors of one kx.
    pub(super) fn factor_bytes(&self) -> usize {
        self.shape.mode_length * self.shape.points[1] / 2 * self.real
    }

    pub(super) fn scratch_bytes(&self) -> usize {
        let needed = |space: &Workspace| if space.is_global { self.groups_at_once(space) * space.bytes() } else { 0 };
        [&self.fft_x, &self.fft_y, &self.solve.workspace].map(needed).into_iter().max().unwrap_or(0)
    }

    /// How many workgroups the scratch buffer has room for.
    pub(super) fn groups_at_once(&self, space: &Workspace) -> usize {
        let scratch = SCRATCH_BYTES.min(self.limits.binding_bytes).min(self.slab_bytes());
        let fitting = if space.is_global { (scratch / space.bytes()).max(1) } else { usize::MAX };
        fitting.min(self.limits.groups_per_dispatch)
    }

    /// The numbers in a site's torque and stresslet, which share a buffer.
    pub(super) fn dipole_numbers(&self) -> usize {
        3 * usize::from(self.shape.has_torques) + 5 * usize::from(self.shape.has_stresslets)
    }

    /// The size of `Site` in the shaders.
    pub(super) fn site_bytes(&self) -> usize {
        8 * self.real
    }

    /// One velocity grid: three components at every point.
    pub fn grid_bytes(&self) -> f64 {
        (self.fields() * self.real) as f64 * (self.shape.points[0] * self.shape.points[1]) as f64
    }

    /// Bytes on the device, not counting the particles.
    pub fn memory(&self) -> f64 {
        let [nx, ny, _] = self.shape.points;
        let tiles = self.tiling.tiles * self.tiling.tiles * self.tile_bytes();
        let tables = nx / 2 * self.factor_bytes() + (self.shape.table_length + 5 * (nx / 2 + ny)) * self.real;
        (tiles + self.slab_bytes() + self.scratch_bytes() + tables + 4 * self.bins()[0] * self.bins()[1]) as f64
    }
}

/// The passes of a transform, largest spans first.
pub(super) fn radices(mut length: usize) -> Vec<usize> {
    let mut radices = Vec::new();
    // Odd radices go last, where strides are short and would otherwise share memory banks.
    for radix in [8, 4, 2, 3, 5, 7] {
        // Two passes of 4 take fewer instructions than one of 8 and one of 2.
        while length.is_multiple_of(radix) && (radix, length.trailing_zeros()) != (8, 4) {
            radices.push(radix);
            length /= radix;
        }
    }
    radices
}
