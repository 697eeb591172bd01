//! The list of dispatches that makes a product, and the memory traffic that it causes.

use super::layout::{Layout, SORT_BLOCK, radices};
use super::source::Module;
use crate::engine::Stage;

#[derive(Clone, Copy, Debug)]
pub(super) struct Dispatch {
    pub module: Module,
    pub entry_point: &'static str,
    /// Which of the module's sets of buffers.
    pub part: usize,
    /// `Step` in the shaders.
    pub step: [u32; 4],
    pub groups: u32,
}

impl Dispatch {
    pub fn stage(&self) -> Stage {
        match self.module {
            Module::Locate | Module::Bin => Stage::Bin,
            Module::Spread => Stage::Spread,
            Module::FftX | Module::FftY => Stage::Fft,
            Module::Solve => Stage::Solve,
            Module::Interpolate => Stage::Interpolate,
        }
    }
}

#[derive(Default)]
pub(super) struct Schedule {
    pub dispatches: Vec<Dispatch>,
    /// Bytes of global memory read and written, counting each once for each dispatch that uses it.
    pub traffic: f64,
}

impl Schedule {
    pub fn clear(&mut self) {
        self.dispatches.clear();
        self.traffic = 0.0;
    }

    /// Adds `groups` workgroups, in as many dispatches as the limits demand.
    fn push(
        &mut self,
        layout: &Layout,
        (module, entry_point, part): (Module, &'static str, usize),
        groups: usize,
        arguments: [usize; 3],
        bytes: usize,
    ) {
        let most = layout.groups_per_dispatch(module.workspace(layout));
        let [a, b, c] = arguments.map(|argument| argument as u32);
        let dispatch = |first: usize| Dispatch {
            module,
            entry_point,
            part,
            step: [first as u32, a, b, c],
            groups: most.min(groups - first) as u32,
        };
        self.dispatches.extend((0..groups).step_by(most).map(dispatch));
        self.traffic += bytes as f64;
    }

    pub fn locate(&mut self, layout: &Layout, sites: usize) {
        self.push(
            layout,
            (Module::Locate, "locate", 0),
            sites.div_ceil(256),
            [0; 3],
            sites * (3 * layout.real + layout.site_bytes()),
        );
    }

    pub fn sort(&mut self, layout: &Layout, sites: usize) {
        let (bins, blocks) = (layout.bins()[0] * layout.bins()[1], sites.div_ceil(SORT_BLOCK));
        let digits = bins.next_power_of_two().ilog2().div_ceil(8) as usize;
        self.push(layout, (Module::Bin, "label", 0), sites.div_ceil(256), [0; 3], sites * (layout.site_bytes() + 8));
        for digit in 0..digits {
            for (entry_point, groups, bytes) in [
                ("count_digits", blocks, 8 * sites),
                ("scan_blocks", 256, 4096 * blocks),
                ("scatter", blocks, 16 * sites),
            ] {
                self.push(layout, (Module::Bin, entry_point, digit % 2), groups, [8 * digit, 0, 0], bytes);
            }
        }
        let bytes = sites * (8 + 2 * layout.site_bytes()) + 4 * bins;
        self.push(layout, (Module::Bin, "arrange", digits % 2), sites.max(bins + 1).div_ceil(256), [0; 3], bytes);
    }

    /// From loads to the flow's spectrum. No tile of spreading has more than `candidates` sites.
    pub fn solve(&mut self, layout: &Layout, sites: usize, candidates: usize) {
        let [nx, ny, nz] = layout.grid.points;
        for (first_row, rows) in slabs(layout) {
            let tiles = nx.div_ceil(8) * rows.div_ceil(8) * nz.div_ceil(8);
            // Passes after the first touch only the tiles of a dense cluster, and so few bytes.
            let bytes = layout.fields() * nx * rows * layout.real + particle_bytes(layout, sites) * rows / ny;
            for pass in 0..candidates.div_ceil(layout.candidates_per_pass()).max(1) {
                self.push(
                    layout,
                    (Module::Spread, "spread", 0),
                    tiles,
                    [first_row, pass, 0],
                    if pass == 0 { bytes } else { 0 },
                );
            }
            self.transform_x(layout, "forward_x", first_row, rows);
        }
        self.transform_y(layout, "forward_y");
        let column_bytes = layout.fields() * ny * 2 * layout.real;
        // A workspace in a buffer is written and read about once by each of the seven phases.
        let passes = if layout.solve.is_global { 2 + 7 } else { 2 };
        for (part, band) in layout.bands.iter().enumerate() {
            let bytes = band.len() * (passes * column_bytes + layout.factor_bytes());
            self.push(
                layout,
                (Module::Solve, "solve", part),
                band.len() * (ny / 2).div_ceil(layout.solve.batch),
                [band.start, 0, 0],
                bytes,
            );
        }
        self.transform_y(layout, "inverse_y");
    }

    /// From the flow's spectrum to velocities.
    pub fn sample(&mut self, layout: &Layout, sites: usize) {
        let ([nx, ny, _], chunks) = (layout.grid.points, layout.chunks().iter().product());
        for (first_row, rows) in slabs(layout) {
            self.transform_x(layout, "inverse_x", first_row, rows);
            let own = (particle_bytes(layout, sites) - sites * layout.site_bytes())
                * if first_row == 0 { ny } else { 2 * rows }
                / ny;
            let bytes = layout.fields() * nx * rows * layout.real + sites * layout.site_bytes() + own;
            for first in (0..chunks).step_by(layout.chunks_per_pass()) {
                let end = (first + layout.chunks_per_pass()).min(chunks);
                self.push(
                    layout,
                    (Module::Interpolate, "interpolate", 0),
                    sites.div_ceil(8),
                    [first_row, first, end],
                    bytes,
                );
            }
        }
    }

    fn transform_x(&mut self, layout: &Layout, entry_point: &'static str, first_row: usize, rows: usize) {
        let nx = layout.grid.points[0];
        let bytes = layout.fields() * rows * nx * layout.real * transform_passes(layout.fft_x.is_global, nx / 2);
        let groups = layout.fields() * rows.div_ceil(layout.fft_x.batch);
        self.push(
            layout,
            (Module::FftX, entry_point, first_row / layout.tile_rows),
            groups,
            [first_row % layout.tile_rows, rows, 0],
            bytes,
        );
    }

    fn transform_y(&mut self, layout: &Layout, entry_point: &'static str) {
        let [nx, ny, _] = layout.grid.points;
        for (part, first) in (0..nx / 2).step_by(layout.tile_columns).enumerate() {
            let rows = layout.tile_columns.min(nx / 2 - first) * layout.fields();
            let bytes = rows * ny * 2 * layout.real * transform_passes(layout.fft_y.is_global, ny);
            self.push(
                layout,
                (Module::FftY, entry_point, part),
                rows.div_ceil(layout.fft_y.batch),
                [rows, 0, 0],
                bytes,
            );
        }
    }
}

/// The first row and the number of rows of each slab.
fn slabs(layout: &Layout) -> impl Iterator<Item = (usize, usize)> {
    let ny = layout.grid.points[1];
    (0..ny).step_by(layout.slab_rows).map(move |first| (first, layout.slab_rows.min(ny - first)))
}

/// The sites with their loads, or with their velocities.
fn particle_bytes(layout: &Layout, sites: usize) -> usize {
    sites * (layout.site_bytes() + layout.real * if layout.grid.has_torques() { 6 } else { 3 })
}

/// How often a transform moves its data through global memory.
fn transform_passes(is_global: bool, length: usize) -> usize {
    if is_global { 4 + 2 * radices(length).len() } else { 2 }
}
