// Positions are the bits of the host's f64, and are added on integers. So an unwrapped run keeps its
// resolution on a device without f64, and a checkpoint holds exactly what the device held.
// Differences and displacements are f32, in smallest radii.

// The low word, then the high.
alias coordinate = vec2<u32>;

struct Point {
    x: coordinate,
    y: coordinate,
    z: coordinate,
}

const SIGN = 0x80000000u;

fn exponent_of(a: coordinate) -> i32 {
    return i32((a.y >> 20u) & 0x7ffu);
}

// These two take the high word first, as `wide_sum` does.
fn shifted_up(words: vec2<u32>, bits: u32) -> vec2<u32> {
    let within = bits % 32u;
    let shifted = vec2((words.x << within) | ((words.y >> 1u) >> (31u - within)), words.y << within);
    return select(shifted, vec2(shifted.y, 0u), bits >= 32u);
}

fn shifted_down(words: vec2<u32>, bits: u32) -> vec2<u32> {
    let within = bits % 32u;
    let shifted = vec2(words.x >> within, (words.y >> within) | ((words.x << 1u) << (31u - within)));
    return select(shifted, vec2(0u, shifted.x), bits >= 32u);
}

// With its leading one at bit 61, which leaves room for a carry and for rounding.
fn mantissa_of(a: coordinate) -> vec2<u32> {
    return shifted_up(vec2((a.y & 0xfffffu) | 0x100000u, a.x), 9u);
}

// Rounded to the nearest. Subnormal numbers count as zero.
fn sum_of(a: coordinate, b: coordinate) -> coordinate {
    let sizes = vec2(a.y, b.y) & vec2(~SIGN);
    let is_a_larger = sizes.x > sizes.y || (sizes.x == sizes.y && a.x >= b.x);
    let large = select(b, a, is_a_larger);
    let small = select(a, b, is_a_larger);
    let gap = exponent_of(large) - exponent_of(small);
    if exponent_of(small) == 0 || gap > 60 {
        return large;
    }
    var term = shifted_down(mantissa_of(small), u32(gap));
    if ((a.y ^ b.y) & SIGN) != 0u {
        term = wide_sum(~term, vec2(0u, 1u));
    }
    let total = wide_sum(mantissa_of(large), term);
    let zeros = select(32u + countLeadingZeros(total.y), countLeadingZeros(total.x), total.x != 0u);
    let exponent = exponent_of(large) + 2 - i32(zeros);
    if zeros == 64u || exponent < 1 {
        return coordinate();
    }
    let rounded = shifted_down(wide_sum(shifted_up(total, zeros - 1u), vec2(0u, 512u)), 10u);
    // The leading one adds to the exponent.
    return coordinate(rounded.y, (large.y & SIGN) | ((u32(exponent - 1) << 20u) + rounded.x));
}

fn difference(a: coordinate, b: coordinate) -> coordinate {
    return sum_of(a, b ^ vec2(0u, SIGN));
}

// It keeps the sign of a length that is too small for f32.
fn in_radii(a: coordinate) -> f32 {
    let exponent = u32(clamp(exponent_of(a) - 1023 - UNIT_EXPONENT, -100, 100) + 127);
    let size = (exponent << 23u) + ((a.y & 0xfffffu) << 3u) + ((a.x >> 28u) + 1u) / 2u;
    return select(bitcast<f32>((a.y & SIGN) | size) * (1.0 / UNIT_MANTISSA), 0.0, exponent_of(a) == 0);
}

// `radii` must be finite.
fn moved_along(a: coordinate, radii: f32) -> coordinate {
    let bits = bitcast<u32>(radii * UNIT_MANTISSA);
    let exponent = i32((bits >> 23u) & 0xffu);
    let high = (bits & SIGN) | (u32(exponent - 127 + 1023 + UNIT_EXPONENT) << 20u) | ((bits & 0x7fffffu) >> 3u);
    return select(sum_of(a, coordinate(bits << 29u, high)), a, exponent == 0);
}

fn moved(point: Point, radii: vec3<f32>) -> Point {
    return Point(moved_along(point.x, radii.x), moved_along(point.y, radii.y), moved_along(point.z, radii.z));
}

// The distances from the two ends of the z range, which are negative beyond them.
fn clearances(z: coordinate) -> vec2<f32> {
    return vec2(in_radii(difference(z, LOW)), in_radii(difference(HIGH, z)));
}
