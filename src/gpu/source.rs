//! Assembling each shader from its files and the constants of one grid.

use super::layout::{BIN_CELLS, Layout, SORT_BLOCK, Workspace, radices, solve_threads};
use crate::kernel::Shape;

/// A WGSL module. All its entry points share their bindings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Module {
    Locate,
    Bin,
    Spread,
    FftX,
    FftY,
    Solve,
    Interpolate,
}

/// A buffer that shaders bind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Resource {
    Tables,
    Slab,
    Scratch,
    /// By its place along y, then along kx.
    Tile(usize, usize),
    Factors(usize),
    BinStarts,
    Status,
    Positions,
    Radii,
    Sites,
    Pairs(usize),
    Counts,
    Sorted,
    Forces,
    Torques,
    Linear,
    Angular,
}

macro_rules! wgsl {
    ($($name:literal),+) => { concat!($(include_str!(concat!("../../shaders/", $name, ".wgsl"))),+) };
}

impl Module {
    pub const ALL: [Self; 7] =
        [Self::Locate, Self::Bin, Self::Spread, Self::FftX, Self::FftY, Self::Solve, Self::Interpolate];

    pub fn entry_points(self) -> &'static [&'static str] {
        match self {
            Self::Locate => &["locate"],
            Self::Bin => &["label", "count_digits", "scan_blocks", "scatter", "arrange"],
            Self::Spread => &["spread"],
            Self::FftX => &["forward_x", "inverse_x"],
            Self::FftY => &["forward_y", "inverse_y"],
            Self::Solve => &["solve"],
            Self::Interpolate => &["interpolate"],
        }
    }

    /// How many sets of buffers the module runs on.
    pub fn parts(self, layout: &Layout) -> usize {
        match self {
            Self::Bin => 2,
            Self::FftX | Self::FftY => layout.tiles,
            Self::Solve => layout.bands.len(),
            Self::Locate | Self::Spread | Self::Interpolate => 1,
        }
    }

    /// The buffers of group 1 in the order of their bindings, each with whether it is written.
    pub fn bindings(self, layout: &Layout, part: usize) -> Vec<(Resource, bool)> {
        use Resource::*;
        let with_tiles = |others: &[(Resource, bool)], tile: &dyn Fn(usize) -> Resource| {
            [(Tables, false), (Scratch, true)]
                .iter()
                .chain(others)
                .copied()
                .chain((0..layout.tiles).map(|i| (tile(i), true)))
                .collect()
        };
        match self {
            Self::Locate => vec![(Positions, false), (Radii, false), (Sites, true), (Status, true)],
            Self::Bin => vec![
                (Sites, false),
                (Pairs(part), true),
                (Pairs(1 - part), true),
                (Counts, true),
                (Sorted, true),
                (BinStarts, true),
            ],
            Self::Spread => vec![
                (Tables, false),
                (Sorted, false),
                (BinStarts, false),
                (Forces, false),
                (Torques, false),
                (Slab, true),
            ],
            Self::FftX => with_tiles(&[(Slab, true)], &|i| Tile(part, i)),
            Self::FftY => with_tiles(&[], &|i| Tile(i, part)),
            Self::Solve => {
                with_tiles(&[(Factors(part), false)], &|i| Tile(i, layout.bands[part].start / layout.tile_columns))
            }
            Self::Interpolate => vec![(Tables, false), (Sorted, false), (Slab, false), (Linear, true), (Angular, true)],
        }
    }

    pub fn workspace(self, layout: &Layout) -> Option<&Workspace> {
        match self {
            Self::FftX => Some(&layout.fft_x),
            Self::FftY => Some(&layout.fft_y),
            Self::Solve => Some(&layout.solve),
            _ => None,
        }
    }

    pub fn source(self, layout: &Layout) -> String {
        let mut text = Text(String::new());
        text.line(if layout.real == 8 {
            concat!("enable wgpu_f64;\nalias real = f64;\n", wgsl!("exp_f64"))
        } else {
            "alias real = f32;\nfn exponential(x: f32) -> f32 { return exp(x); }"
        });
        text.grid_constants(layout);
        text.line(wgsl!("common"));
        let starts = layout.table_starts();
        match self {
            Self::Locate => text.domain_constants(layout),
            Self::Bin => {}
            Self::Spread | Self::Interpolate => text.kernel_constants(layout),
            Self::FftX => text.transform(layout, &layout.fft_x, layout.grid.points[0] / 2, &starts[..2], 3),
            Self::FftY => text.transform(layout, &layout.fft_y, layout.grid.points[1], &starts[2..4], 2),
            Self::Solve => {
                let (quads, factors) = (layout.solve.batch, crate::operator::factor::length(layout.grid.points[2] / 2));
                text.counts(&[
                    ("QUADS", quads),
                    ("THREADS", solve_threads(quads)),
                    ("FACTOR_LENGTH", factors),
                    ("TRANSFORMS", starts[8]),
                ]);
                text.workspace(&layout.solve, "quad");
                text.tiles(layout.tiles, 3);
            }
        }
        text.line(match self {
            Self::Locate => wgsl!("locate"),
            Self::Bin => wgsl!("bin"),
            Self::Spread => wgsl!("weights", "spread"),
            Self::FftX => wgsl!("fft", "fft_x"),
            Self::FftY => wgsl!("fft", "fft_y"),
            Self::Solve => wgsl!("random", "solve"),
            Self::Interpolate => wgsl!("weights", "interpolate"),
        });
        text.0
    }
}

struct Text(String);

impl Text {
    fn line(&mut self, line: impl AsRef<str>) {
        self.0 += line.as_ref();
        self.0.push('\n');
    }

    /// A scalar or a vector.
    fn constant(&mut self, name: &str, element: &str, values: &[impl std::fmt::Debug]) {
        let list = values.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(", ");
        let kind = if values.len() == 1 { element.to_string() } else { format!("vec{}<{element}>", values.len()) };
        self.line(format!("const {name} = {kind}({list});"));
    }

    fn counts(&mut self, counts: &[(&str, usize)]) {
        counts.iter().for_each(|(name, count)| self.constant(name, "u32", &[count]));
    }

    fn grid_constants(&mut self, layout: &Layout) {
        let [nx, ny, nz] = layout.grid.points;
        self.counts(&[
            ("NX", nx),
            ("NY", ny),
            ("NZ", nz),
            ("Z_CELLS", layout.grid.cells(2)),
            ("SLAB_ROWS", layout.slab_rows),
        ]);
        self.counts(&[("TILE_ROWS", layout.tile_rows), ("TILE_COLUMNS", layout.tile_columns)]);
        self.counts(&[("SORT_BLOCK", SORT_BLOCK), ("BIN_CELLS", BIN_CELLS)]);
        self.constant("BINS", "u32", &layout.bins());
        self.constant("PERIODIC_Z", "bool", &[layout.grid.is_uniform(2)]);
    }

    fn domain_constants(&mut self, layout: &Layout) {
        let grid = &layout.grid;
        self.constant("BOX", "real", &grid.domain.box_size());
        self.constant("Z_RANGE", "real", &grid.domain.z_range());
        for (name, value) in [
            ("UNIT", grid.unit),
            ("LARGEST_RADIUS", grid.largest_radius),
            ("PADDING_BELOW", grid.padding_below),
            ("EXTENT_Z", grid.extent[2]),
        ] {
            self.constant(name, "real", &[value]);
        }
    }

    fn kernel_constants(&mut self, layout: &Layout) {
        let (grid, starts) = (&layout.grid, layout.table_starts());
        let (force, torque) = (grid.blob.force, grid.blob.torque.unwrap_or(grid.blob.force));
        let numbers = |shape: Shape| [1.0 / shape.half_width, shape.decay, shape.peak, shape.half_slope()];
        let [below, above] = grid.domain.geometry().walls();
        for (name, flag) in [
            ("IS_GAUSSIAN", force.is_gaussian),
            ("HAS_TORQUES", grid.has_torques()),
            ("WALL_BELOW", below),
            ("WALL_ABOVE", above),
        ] {
            self.constant(name, "bool", &[flag]);
        }
        self.constant("FORCE_SHAPE", "real", &numbers(force));
        self.constant("TORQUE_SHAPE", "real", &numbers(torque));
        self.constant("SLOPE_LIMIT", "real", &[torque.slope_limit]);
        self.constant("CELL_SIZE", "real", &[0, 1, 2].map(|axis| grid.cell_size(axis)));
        self.constant("REACH", "real", &[0, 1, 2].map(|axis| grid.reach_in_cells(axis)));
        self.constant("IMAGES", "i32", &[0, 1, 2].map(|axis| layout.images(axis)));
        self.constant("FARTHEST", "u32", &[0, 1].map(|axis| layout.farthest(axis)));
        self.constant("CHUNKS", "u32", &layout.chunks());
        self.counts(&[("PLANE_CELLS", starts[5]), ("PLANE_OFFSETS", starts[6]), ("PLANES_BELOW", starts[7])]);
        self.counts(&[("CANDIDATES_PER_PASS", layout.candidates_per_pass())]);
    }

    fn transform(&mut self, layout: &Layout, space: &Workspace, length: usize, starts: &[usize], first_tile: usize) {
        self.counts(&[("LENGTH", length), ("ROWS", space.batch), ("PITCH", space.pitch)]);
        self.counts(&[("TWIDDLES", starts[0]), ("POSITIONS", starts[1]), ("REAL_TWIDDLES", layout.table_starts()[4])]);
        self.workspace(space, "complex");
        self.tiles(layout.tiles, first_tile);
        self.line("fn transform(thread: u32) {\n    sync();");
        let mut span = length;
        for radix in radices(length) {
            self.line(format!("    radix{radix}(thread, {span}u);\n    sync();"));
            span /= radix;
        }
        self.line("}");
    }

    fn workspace(&mut self, space: &Workspace, element: &str) {
        let length = space.batch * space.pitch;
        self.counts(&[("WORK_STRIDE", if space.is_global { length } else { 0 })]);
        self.line(if space.is_global {
            format!("@group(1) @binding(1) var<storage, read_write> work: array<{element}>;\nfn sync() {{ storageBarrier(); }}")
        } else {
            format!("var<workgroup> work: array<{element}, {length}>;\nfn sync() {{ workgroupBarrier(); }}")
        });
    }

    /// WebGPU has no arrays of buffers, so a switch picks the tile.
    fn tiles(&mut self, count: usize, first_binding: usize) {
        for tile in 0..count {
            self.line(format!(
                "@group(1) @binding({}) var<storage, read_write> tile{tile}: array<complex>;",
                first_binding + tile
            ));
        }
        let switch = |action: &dyn Fn(usize) -> String| {
            let cases: String = (1..count).map(|tile| format!("case {tile}u {{ {} }} ", action(tile))).collect();
            format!("switch tile {{ {cases}default {{ {} }} }}", action(0))
        };
        let (load, store) = (
            switch(&|tile| format!("value = tile{tile}[index];")),
            switch(&|tile| format!("tile{tile}[index] = value;")),
        );
        self.line(format!(
            "fn load_tile(tile: u32, index: u32) -> complex {{ var value: complex; {load} return value; }}"
        ));
        self.line(format!("fn store_tile(tile: u32, index: u32, value: complex) {{ {store} }}"));
    }
}
