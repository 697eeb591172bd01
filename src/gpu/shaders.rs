//! The mobility's shaders: their files, the constants of one grid, and their buffers.

use super::buffers::Resource::{self, *};
use super::layout::{BIN_CELLS, Layout, SORT_BLOCK, Workspace, radices, solve_threads};
use crate::device::{Binding, Shader, Source, wgsl};
use crate::kernel::Shape;

/// All that a product needs, once its sites are located.
pub(super) fn product(layout: &Layout) -> Vec<Shader<Resource>> {
    vec![bin(layout), spread(layout), fft_x(layout), fft_y(layout), solve(layout), interpolate(layout)]
}

pub(super) fn locate(layout: &Layout) -> Shader<Resource> {
    let grid = &layout.grid;
    let mut source = common(layout);
    source.constant("BOX", "real", &grid.domain.box_size());
    source.constant("Z_RANGE", "real", &grid.domain.z_range());
    source.real("UNIT", grid.unit);
    source.real("LARGEST_RADIUS", grid.largest_radius);
    source.real("PADDING_BELOW", grid.padding_below);
    source.real("EXTENT_Z", grid.extent[2]);
    source.code(wgsl!("locate"));
    let parts = vec![bindings(&[Positions, Radii], &[Sites, Status])];
    Shader { source: source.finish(), entry_points: &["locate"], parts }
}

/// Its two parts swap the lists that a pass of the sort reads and writes.
fn bin(layout: &Layout) -> Shader<Resource> {
    let mut source = common(layout);
    source.count("SORT_BLOCK", SORT_BLOCK);
    source.code(wgsl!("bin"));
    let part = |from: usize| bindings(&[Sites], &[Pairs(from), Pairs(1 - from), Counts, Sorted, BinStarts]);
    let entry_points = &["label", "count_digits", "scan_blocks", "scatter", "arrange"];
    Shader { source: source.finish(), entry_points, parts: vec![part(0), part(1)] }
}

fn spread(layout: &Layout) -> Shader<Resource> {
    let mut source = weights(layout);
    source.constant("FARTHEST", "u32", &[0, 1].map(|axis| layout.farthest(axis)));
    source.count("CANDIDATES_PER_PASS", layout.candidates_per_pass());
    source.code(wgsl!("spread"));
    let parts = vec![bindings(&[Tables, Sorted, BinStarts, Forces, Torques], &[Slab])];
    Shader { source: source.finish(), entry_points: &["spread"], parts }
}

fn interpolate(layout: &Layout) -> Shader<Resource> {
    let mut source = weights(layout);
    source.constant("CHUNKS", "u32", &layout.chunks());
    source.code(wgsl!("interpolate"));
    let parts = vec![bindings(&[Tables, Sorted, Slab], &[Linear, Angular])];
    Shader { source: source.finish(), entry_points: &["interpolate"], parts }
}

/// A part for each row of tiles.
fn fft_x(layout: &Layout) -> Shader<Resource> {
    let starts = layout.table_starts();
    let mut source = transform(layout, &layout.fft_x, layout.grid.points[0] / 2);
    source.count("TWIDDLES", starts.twiddles_x);
    source.count("POSITIONS", starts.positions_x);
    source.count("REAL_TWIDDLES", starts.real_twiddles);
    declare_tiles(&mut source, layout, 3);
    source.code(wgsl!("fft_x"));
    let part = |row| with_tiles(bindings(&[Tables], &[Scratch, Slab]), layout, |column| Tile(row, column));
    let parts = (0..layout.tiling.tiles).map(part).collect();
    Shader { source: source.finish(), entry_points: &["forward_x", "inverse_x"], parts }
}

/// A part for each column of tiles.
fn fft_y(layout: &Layout) -> Shader<Resource> {
    let starts = layout.table_starts();
    let mut source = transform(layout, &layout.fft_y, layout.grid.points[1]);
    source.count("TWIDDLES", starts.twiddles_y);
    source.count("POSITIONS", starts.positions_y);
    declare_tiles(&mut source, layout, 2);
    source.code(wgsl!("fft_y"));
    let part = |column| with_tiles(bindings(&[Tables], &[Scratch]), layout, |row| Tile(row, column));
    let parts = (0..layout.tiling.tiles).map(part).collect();
    Shader { source: source.finish(), entry_points: &["forward_y", "inverse_y"], parts }
}

/// A part for each band of factors.
fn solve(layout: &Layout) -> Shader<Resource> {
    let quads = layout.solve.batch;
    let mut source = common(layout);
    source.count("QUADS", quads);
    source.count("THREADS", solve_threads(quads));
    source.count("FACTOR_LENGTH", crate::operator::factor::length(layout.grid.points[2] / 2));
    source.count("TRANSFORMS", layout.table_starts().transforms);
    declare_workspace(&mut source, layout, &layout.solve, "quad");
    declare_tiles(&mut source, layout, 3);
    source.code(wgsl!("random", "solve"));
    let part = |band: usize| {
        let column = layout.bands[band].start / layout.tiling.tile_columns;
        let others = vec![Binding::read(Tables), Binding::write(Scratch), Binding::read(Factors(band))];
        with_tiles(others, layout, |row| Tile(row, column))
    };
    Shader { source: source.finish(), entry_points: &["solve"], parts: (0..layout.bands.len()).map(part).collect() }
}

/// Buffers that are read, then buffers that are written.
fn bindings(read: &[Resource], written: &[Resource]) -> Vec<Binding<Resource>> {
    read.iter().copied().map(Binding::read).chain(written.iter().copied().map(Binding::write)).collect()
}

fn with_tiles(
    mut others: Vec<Binding<Resource>>,
    layout: &Layout,
    tile: impl Fn(usize) -> Resource,
) -> Vec<Binding<Resource>> {
    others.extend((0..layout.tiling.tiles).map(tile).map(Binding::write));
    others
}

fn common(layout: &Layout) -> Source {
    let [nx, ny, nz] = layout.grid.points;
    let mut source = Source::new(layout.precision);
    source.count("NX", nx);
    source.count("NY", ny);
    source.count("NZ", nz);
    source.count("Z_CELLS", layout.grid.cells(2));
    source.flag("PERIODIC_Z", layout.grid.is_uniform(2));
    source.count("SLAB_ROWS", layout.tiling.slab_rows);
    source.count("TILE_ROWS", layout.tiling.tile_rows);
    source.count("TILE_COLUMNS", layout.tiling.tile_columns);
    source.count("BIN_CELLS", BIN_CELLS);
    source.constant("BINS", "u32", &layout.bins());
    source.code(wgsl!("common"));
    source
}

fn weights(layout: &Layout) -> Source {
    let grid = &layout.grid;
    let starts = layout.table_starts();
    let force = grid.blob.force;
    let torque = grid.blob.torque.unwrap_or(force);
    let numbers = |shape: Shape| [1.0 / shape.half_width, shape.decay, shape.peak, shape.half_slope()];
    let [below, above] = grid.domain.geometry().walls();
    let mut source = common(layout);
    source.flag("IS_GAUSSIAN", force.is_gaussian);
    source.flag("HAS_TORQUES", grid.has_torques());
    source.flag("WALL_BELOW", below);
    source.flag("WALL_ABOVE", above);
    source.constant("FORCE_SHAPE", "real", &numbers(force));
    source.constant("TORQUE_SHAPE", "real", &numbers(torque));
    source.real("SLOPE_LIMIT", torque.slope_limit);
    source.constant("CELL_SIZE", "real", &[0, 1, 2].map(|axis| grid.cell_size(axis)));
    source.constant("REACH", "real", &[0, 1, 2].map(|axis| grid.reach_in_cells(axis)));
    source.constant("IMAGES", "i32", &[0, 1, 2].map(|axis| layout.images(axis)));
    source.count("PLANE_CELLS", starts.plane_cells);
    source.count("PLANE_OFFSETS", starts.plane_offsets);
    source.count("PLANES_BELOW", starts.planes_below);
    source.code(wgsl!("weights"));
    source
}

fn transform(layout: &Layout, space: &Workspace, length: usize) -> Source {
    let radices = radices(length);
    let mut source = common(layout);
    source.count("LENGTH", length);
    source.count("ROWS", space.batch);
    source.count("PITCH", space.pitch);
    source.count("LAST_PHASE", radices.len() + 1);
    declare_workspace(&mut source, layout, space, "complex");
    source.code("fn transform(thread: u32) {\n    sync();");
    let mut span = length;
    for (radix, phase) in radices.into_iter().zip(1..) {
        source.code(format!("    if runs({phase}u) {{ radix{radix}(thread, {span}u); }}\n    sync();"));
        span /= radix;
    }
    source.code("}");
    source.code(wgsl!("fft"));
    source
}

fn declare_workspace(source: &mut Source, layout: &Layout, space: &Workspace, element: &str) {
    let length = space.batch * space.pitch;
    let buffer = format!("@group(1) @binding(1) var<storage, read_write> work: array<{element}>;");
    source.count("WORK_STRIDE", if space.is_global { length } else { 0 });
    source.flag("IS_PHASED", layout.is_phased(space));
    source.code(if layout.is_phased(space) {
        format!("{buffer}\nfn sync() {{}}")
    } else if space.is_global {
        format!("@coherent {buffer}\nfn sync() {{ storageBarrier(); }}")
    } else {
        format!("var<workgroup> work: array<{element}, {length}>;\nfn sync() {{ workgroupBarrier(); }}")
    });
    source.code(wgsl!("workspace"));
}

/// WebGPU has no arrays of buffers, so a switch picks the tile.
fn declare_tiles(source: &mut Source, layout: &Layout, first_binding: usize) {
    let mut loads = String::new();
    let mut stores = String::new();
    for tile in 0..layout.tiling.tiles {
        let binding = first_binding + tile;
        source.code(format!("@group(1) @binding({binding}) var<storage, read_write> tile{tile}: array<complex>;"));
        let case = if tile == 0 { "default".to_string() } else { format!("case {tile}u") };
        loads += &format!("{case} {{ value = tile{tile}[index]; }} ");
        stores += &format!("{case} {{ tile{tile}[index] = value; }} ");
    }
    source.code(format!(
        "fn load_tile(tile: u32, index: u32) -> complex {{ var value: complex; switch tile {{ {loads}}} return value; }}"
    ));
    source.code(format!("fn store_tile(tile: u32, index: u32, value: complex) {{ switch tile {{ {stores}}} }}"));
}
