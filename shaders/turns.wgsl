// From the bits of an f64 to a place on an axis. The arithmetic is on integers, which is exact on a
// device without f64. `src/gpu/axes.rs` explains the constants.
//
// A fraction of a turn is a vec2: its high word, then its low word.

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
