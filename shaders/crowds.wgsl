// Cuts crowded columns of tiles into pieces, and adds up their partial sums in a fixed order.

struct Step {
    first_group: u32,
    // Of the slab.
    first_row: u32,
    // The most candidates in a piece.
    piece_sites: u32,
    // Between the pieces that one level of merging adds.
    stride: u32,
}

struct Crowds {
    count: atomic<u32>,
    pieces: array<Piece>,
}

@group(1) @binding(0) var<storage, read> bin_starts: array<u32>;
@group(1) @binding(1) var<storage, read_write> crowds: Crowds;
@group(1) @binding(2) var<storage, read_write> slab: array<real>;
@group(1) @binding(3) var<storage, read_write> partials: array<real>;

// Where a column's pieces lie differs between runs, but no sum depends on that.
@compute @workgroup_size(64)
fn find_crowds(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let column = (this_step.first_group + group.x) * 64u + thread;
    if column >= TILES.x * TILES.y {
        return;
    }
    let corner = tile_corner(column, 0u);
    let candidates = find_candidate(0u, bins_near(corner.x, 0u), bins_near(corner.y, 1u)).y;
    let count = (candidates + this_step.piece_sites - 1u) / this_step.piece_sites;
    if count > 1u {
        let first = atomicAdd(&crowds.count, count - 1u);
        for (var number = 1u; number < count; number++) {
            crowds.pieces[first + number - 1u] = Piece(column, number, count);
        }
    }
}

// One level of a tree. Of each `MERGED_PIECES` pieces, the second adds all but the first to the first.
@compute @workgroup_size(64)
fn merge_pieces(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let place = (this_step.first_group + group.x) / TILES.z;
    let layer = (this_step.first_group + group.x) % TILES.z;
    if place >= atomicLoad(&crowds.count) {
        return;
    }
    let piece = crowds.pieces[place];
    let corner = tile_corner(piece.column, layer);
    let stride = this_step.stride;
    if piece.number % (MERGED_PIECES * stride) != stride || !is_in_slab(corner) {
        return;
    }
    var destination = in_slab(corner, thread);
    if piece.number > stride {
        destination = in_partials(place - stride, layer, thread);
    }
    let span = min((MERGED_PIECES - 1u) * stride, piece.count - piece.number);
    for (var plane = 0u; plane < destination.planes; plane++) {
        var sum = vec3<real>();
        for (var ahead = 0u; ahead < span; ahead += stride) {
            sum += stored(in_partials(place + ahead, layer, thread), plane);
        }
        deposit(destination, plane, sum, true);
    }
}
