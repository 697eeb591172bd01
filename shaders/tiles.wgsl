// The tiles of spreading, of 8 x 8 x 8 points. A tile's candidates are the sites in the bins that
// reach its column. A crowded column is cut into pieces, each with a workgroup for every tile.
// Piece 0 writes the slab, and the others write partial sums, which are then added to it.

const TILES = (vec3(NX, NY, NZ) + 7u) / 8u;

// The pieces of one column from number 1 lie together, in order.
struct Piece {
    column: u32,
    number: u32,
    // How many the column has.
    count: u32,
}

fn tile_corner(column: u32, layer: u32) -> vec3<u32> {
    return 8u * vec3(column % TILES.x, column / TILES.x, layer);
}

// Rows before the slab wrap round to large numbers.
fn is_in_slab(corner: vec3<u32>) -> bool {
    return corner.y - this_step.first_row < SLAB_ROWS;
}

// Where a thread's x component lies in each of its eight planes, and the step to the next component.
struct Destination {
    is_partial: bool,
    first: u32,
    stride: u32,
    planes: u32,
}

fn in_slab(corner: vec3<u32>, thread: u32) -> Destination {
    let point = corner + vec3(thread % 8u, thread / 8u, 0u);
    let first = (3u * point.z * SLAB_ROWS + point.y - this_step.first_row) * NX + point.x;
    return Destination(false, first, SLAB_ROWS * NX, select(0u, min(8u, NZ - point.z), point.x < NX && point.y < NY));
}

fn in_partials(place: u32, layer: u32, thread: u32) -> Destination {
    return Destination(true, (place * TILES.z + layer) * 24u * 64u + thread, 64u, 8u);
}

fn stored(at: Destination, plane: u32) -> vec3<real> {
    let index = at.first + (3u * plane + vec3(0u, 1u, 2u)) * at.stride;
    if at.is_partial {
        return vec3(partials[index.x], partials[index.y], partials[index.z]);
    }
    return vec3(slab[index.x], slab[index.y], slab[index.z]);
}

fn deposit(at: Destination, plane: u32, density: vec3<real>, adds: bool) {
    if plane >= at.planes {
        return;
    }
    var sum = density;
    if adds {
        sum += stored(at, plane);
    }
    let index = at.first + (3u * plane + vec3(0u, 1u, 2u)) * at.stride;
    if at.is_partial {
        partials[index.x] = sum.x;
        partials[index.y] = sum.y;
        partials[index.z] = sum.z;
    } else {
        slab[index.x] = sum.x;
        slab[index.y] = sum.y;
        slab[index.z] = sum.z;
    }
}

// The first bin that reaches the tile on one axis, and how many do.
fn bins_near(corner: u32, axis: u32) -> vec2<u32> {
    let period = vec2(NX, NY)[axis];
    if 8u + 2u * FARTHEST[axis] + BIN_CELLS >= period {
        return vec2(0u, BINS[axis]);
    }
    let first = wrap(i32(corner) - i32(FARTHEST[axis]), period) / BIN_CELLS;
    let last = (corner + 7u + FARTHEST[axis]) % period / BIN_CELLS;
    return vec2(first, (last + BINS[axis] - first) % BINS[axis] + 1u);
}

// The sorted index of the tile's candidate number `wanted`, and the number of candidates.
fn find_candidate(wanted: u32, columns: vec2<u32>, rows: vec2<u32>) -> vec2<u32> {
    var found = 0u;
    var total = 0u;
    let end = min(columns.x + columns.y, BINS.x);
    for (var i = 0u; i < rows.y; i++) {
        let row = (rows.x + i) % BINS.y * BINS.x;
        // Up to the edge of the box, and on from its other side.
        let starts = vec2(bin_starts[row + columns.x], bin_starts[row]);
        let lengths = vec2(bin_starts[row + end], bin_starts[row + columns.x + columns.y - end]) - starts;
        if wanted >= total {
            let rank = wanted - total;
            found = select(starts.y + rank - lengths.x, starts.x + rank, rank < lengths.x);
        }
        total += lengths.x + lengths.y;
    }
    return vec2(found, total);
}
