// Turns the host's positions, as the bits of their f64, into sites.

struct Step {
    first_group: u32,
}

// The low word of each coordinate, then the high.
@group(1) @binding(0) var<storage, read> positions: array<vec2<u32>>;
// If radii are mixed, `size` of each site.
@group(1) @binding(1) var<storage, read> sizes: array<real>;
@group(1) @binding(2) var<storage, read_write> sites: array<Site>;

// The nearest cell, and the offset from it.
struct Place {
    cell: i32,
    offset: real,
}

fn place(fraction: vec2<u32>, axis: u32) -> Place {
    const WORD = real(1.0 / 4294967296.0);
    let cells = times_word(fraction, TURN_CELLS[axis]);
    let nearest = (cells.x + (cells.y >> 31u)) % TURN_CELLS[axis];
    return Place(i32(nearest), (real(bitcast<i32>(cells.y)) + real(cells.z) * WORD) * WORD);
}

@compute @workgroup_size(256)
fn locate(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let index = (this_step.first_group + group.x) * 256u + thread;
    if index >= product.sites {
        return;
    }
    let x = place(turns(positions[3u * index], 0u), 0u);
    let y = place(turns(positions[3u * index + 1u], 1u), 1u);
    let height = turns(positions[3u * index + 2u], 2u);
    var z = place(height, 2u);
    // A centre on the upper wall must cancel its image exactly.
    if HAS_LID && all(height == LID) {
        z.offset = 0.0;
    }
    var size = COMMON_SIZE;
    if HAS_SIZES {
        size = sizes[index];
    }
    sites[index] = Site(vec3(x.offset, y.offset, z.offset), size, vec3(x.cell, y.cell, z.cell), index);
}
