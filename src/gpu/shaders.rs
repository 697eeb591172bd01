//! The mobility's shaders: their files, the constants of one grid, and their buffers.

use super::buffers::Resource::{self, *};
use super::layout::{Layout, MERGED_PIECES, SORT_BLOCK, Workspace, radices};
use super::scheme::Scheme;
use super::{axes, tables};
use crate::device::{Binding, Shader, Source, wgsl};
use crate::plan::Grid;

/// All that a product needs.
pub(super) fn product(layout: &Layout, scheme: &dyn Scheme, locate: Shader<Resource>) -> Vec<Shader<Resource>> {
    let mut weights = common(layout);
    scheme.weight_table().declare(&mut weights);
    scheme.declare_weights(&mut weights);
    weights.code(wgsl!("deviator", "stencil"));
    vec![
        locate,
        bin(layout),
        crowds(layout),
        spread(layout, weights.clone()),
        fft_x(layout),
        fft_y(layout),
        solve(layout, scheme),
        interpolate(layout, weights),
    ]
}

/// For the host's positions.
pub(super) fn locate_doubles(layout: &Layout) -> Shader<Resource> {
    let shape = &layout.shape;
    let mut source = common(layout);
    axes::declare(&mut source, &shape.axes, shape.lid);
    source.flag("HAS_SIZES", shape.common_size.is_none());
    source.real("COMMON_SIZE", shape.common_size.unwrap_or(0.0));
    source.code(wgsl!("wide", "turns", "locate_doubles"));
    let parts = vec![Binding::list(&[Positions, Radii], &[Sites])];
    Shader { source: source.finish(), entry_points: &["locate"], parts }
}

/// For the positions in a caller's buffer.
pub(super) fn locate_reals(layout: &Layout, grid: &Grid) -> Shader<Resource> {
    let mut source = common(layout);
    source.count("Z_CELLS", grid.cells(2));
    source.flag("PERIODIC_Z", grid.is_uniform(2));
    source.constant("BOX", "real", &grid.domain.box_size());
    source.constant("Z_RANGE", "real", &grid.domain.z_range());
    source.real("UNIT", grid.unit);
    source.real("LARGEST_RADIUS", grid.largest_radius);
    source.real("PADDING_BELOW", grid.padding_below);
    source.real("EXTENT_Z", grid.extent[2]);
    source.code(wgsl!("locate"));
    let parts = vec![Binding::list(&[Positions, Radii], &[Sites, Status])];
    Shader { source: source.finish(), entry_points: &["locate"], parts }
}

/// Its two parts swap the lists that a pass of the sort reads and writes.
pub(super) fn bin(layout: &Layout) -> Shader<Resource> {
    let mut source = common(layout);
    source.count("SORT_BLOCK", SORT_BLOCK);
    source.code(wgsl!("bin"));
    let part = |from: usize| Binding::list(&[Sites], &[Keys(from), Keys(1 - from), Counts, Sorted, BinStarts, Crowds]);
    let entry_points = &["label", "count_digits", "scan_blocks", "scatter", "arrange"];
    Shader { source: source.finish(), entry_points, parts: vec![part(0), part(1)] }
}

fn crowds(layout: &Layout) -> Shader<Resource> {
    let mut source = common(layout);
    source.count("MERGED_PIECES", MERGED_PIECES);
    source.code(wgsl!("tiles", "crowds"));
    let parts = vec![Binding::list(&[BinStarts], &[Crowds, Slab, Partials])];
    Shader { source: source.finish(), entry_points: &["find_crowds", "merge_pieces"], parts }
}

fn spread(layout: &Layout, mut source: Source) -> Shader<Resource> {
    source.count("CANDIDATES_PER_PASS", layout.candidates_per_pass());
    source.code(wgsl!("tiles", "spread"));
    let parts = vec![Binding::list(&[Weights, Sorted, BinStarts, Forces, Torques, Crowds], &[Slab, Partials])];
    Shader { source: source.finish(), entry_points: &["spread"], parts }
}

fn interpolate(layout: &Layout, mut source: Source) -> Shader<Resource> {
    source.constant("CHUNKS", "u32", &layout.chunks());
    source.code(wgsl!("interpolate"));
    let parts = vec![Binding::list(&[Weights, Sorted, Slab], &[Linear, Angular])];
    Shader { source: source.finish(), entry_points: &["interpolate"], parts }
}

/// A part for each row of tiles.
fn fft_x(layout: &Layout) -> Shader<Resource> {
    let mut source = transform(layout, &layout.fft_x, layout.shape.points[0] / 2);
    declare_tiles(&mut source, layout, 3);
    source.code(wgsl!("fft_x"));
    let part = |row| with_tiles(Binding::list(&[Twiddles(0)], &[Scratch, Slab]), layout, |column| Tile(row, column));
    let parts = (0..layout.tiling.tiles).map(part).collect();
    Shader { source: source.finish(), entry_points: &["forward_x", "inverse_x"], parts }
}

/// A part for each column of tiles.
fn fft_y(layout: &Layout) -> Shader<Resource> {
    let mut source = transform(layout, &layout.fft_y, layout.shape.points[1]);
    declare_tiles(&mut source, layout, 2);
    source.code(wgsl!("fft_y"));
    let part = |column| with_tiles(Binding::list(&[Twiddles(1)], &[Scratch]), layout, |row| Tile(row, column));
    let parts = (0..layout.tiling.tiles).map(part).collect();
    Shader { source: source.finish(), entry_points: &["forward_y", "inverse_y"], parts }
}

/// A part for each band of factors.
fn solve(layout: &Layout, scheme: &dyn Scheme) -> Shader<Resource> {
    let mut source = common(layout);
    source.count("MODE_LENGTH", layout.shape.mode_length);
    declare_tiles(&mut source, layout, 3);
    source.code(wgsl!("wide", "random", "modes"));
    scheme.declare_solve(layout, &mut source);
    let part = |band: usize| {
        let column = layout.bands[band].start / layout.tiling.tile_columns;
        let others = vec![Binding::read(Solve), Binding::write(Scratch), Binding::read(Factors(band))];
        with_tiles(others, layout, |row| Tile(row, column))
    };
    Shader { source: source.finish(), entry_points: &["solve"], parts: (0..layout.bands.len()).map(part).collect() }
}

fn with_tiles(
    mut others: Vec<Binding<Resource>>,
    layout: &Layout,
    tile: impl Fn(usize) -> Resource,
) -> Vec<Binding<Resource>> {
    others.extend((0..layout.tiling.tiles).map(tile).map(Binding::write));
    others
}

pub(super) fn common(layout: &Layout) -> Source {
    let [nx, ny, nz] = layout.shape.points;
    let mut source = Source::new(layout.precision);
    source.count("NX", nx);
    source.count("NY", ny);
    source.count("NZ", nz);
    source.flag("HAS_TORQUES", layout.shape.has_torques);
    source.flag("HAS_STRESSLETS", layout.shape.has_stresslets);
    source.constant("FARTHEST", "u32", &layout.shape.farthest);
    source.count("SLAB_ROWS", layout.tiling.slab_rows);
    source.count("TILE_ROWS", layout.tiling.tile_rows);
    source.count("TILE_COLUMNS", layout.tiling.tile_columns);
    source.count("BIN_CELLS", layout.shape.bin_cells);
    source.constant("BINS", "u32", &layout.bins());
    source.code(wgsl!("common"));
    source
}

fn transform(layout: &Layout, space: &Workspace, length: usize) -> Source {
    let radices = radices(length);
    let mut source = common(layout);
    tables::transform(length).declare(&mut source);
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

pub(super) fn declare_workspace(source: &mut Source, layout: &Layout, space: &Workspace, element: &str) {
    let length = space.batch * space.pitch;
    let buffer = format!("@group(1) @binding(1) var<storage, read_write> work: array<{element}>;");
    source.count("WORK_STRIDE", if space.is_global { length } else { 0 });
    source.flag("IS_PHASED", space.is_phased(&layout.limits));
    source.code(if space.is_phased(&layout.limits) {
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
