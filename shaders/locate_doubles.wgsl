// Turns the host's positions, as the bits of their f64, into sites. The arithmetic is on integers,
// which is exact on a device without f64. `src/gpu/axes.rs` explains the constants.
//
// A fraction of a turn is a vec2: its high word, then its low word.

struct Step {
    first_group: u32,
}

// The low word of each coordinate, then the high.
@group(1) @binding(0) var<storage, read> positions: array<vec2<u32>>;
// If radii are mixed, `size` of each site.
@group(1) @binding(1) var<storage, read> sizes: array<real>;
@group(1) @binding(2) var<storage, read_write> sites: array<Site>;

fn wide_sum(a: vec2<u32>, b: vec2<u32>) -> vec2<u32> {
    let low = a.y + b.y;
    return vec2(a.x + b.x + u32(low < a.y), low);
}

// The three words of a product, the highest first.
fn times_word(a: vec2<u32>, b: u32) -> vec3<u32> {
    let low = wide_product(a.y, b);
    return vec3(wide_sum(wide_product(a.x, b), vec2(0u, low.x)), low.y);
}

// The word at this place of a number, counting from its lowest.
fn word_at(words: vec4<u32>, place: i32) -> u32 {
    return dot(select(vec4(0u), words, vec4(3, 2, 1, 0) == vec4(place)), vec4(1u));
}

fn bits_from(words: vec4<u32>, first: i32) -> u32 {
    let within = u32(first & 31);
    let high = word_at(words, (first >> 5u) + 1) << 1u;
    return (word_at(words, first >> 5u) >> within) | (high << (31u - within));
}

// Where a coordinate lies in its axis' turn. Whole turns overflow, which wraps it into the box.
fn turns(bits: vec2<u32>, axis: u32) -> vec2<u32> {
    let exponent = i32((bits.y >> 20u) & 0x7ffu);
    let scale = vec2(SCALE_HIGH[axis], SCALE_LOW[axis]);
    let low = times_word(scale, bits.x);
    let high = times_word(scale, (bits.y & 0xfffffu) | select(0x100000u, 0u, exponent == 0));
    let middle = wide_sum(high.yz, low.xy);
    let carry = u32(middle.x < low.x || (middle.x == low.x && middle.y < low.y));
    let words = vec4(high.x + carry, middle, low.z);
    let first = LOWEST_BIT[axis] - max(exponent, 1);
    var fraction = vec2(bits_from(words, first + 32), bits_from(words, first));
    if bits.y >> 31u != 0u {
        fraction = wide_sum(~fraction, vec2(0u, 1u));
    }
    return wide_sum(fraction, vec2(SHIFT_HIGH[axis], SHIFT_LOW[axis]));
}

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
