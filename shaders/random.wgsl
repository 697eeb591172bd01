// The twin of `src/random.rs`: the same counters give the same normal deviates.

fn philox(start: vec4<u32>, start_key: vec2<u32>) -> vec4<u32> {
    var counter = start;
    var key = start_key;
    for (var i = 0; i < 10; i++) {
        let first = wide_product(counter.x, 0xd2511f53u);
        let second = wide_product(counter.z, 0xcd9e8d57u);
        counter = vec4(second.x ^ counter.y ^ key.x, second.y, first.x ^ counter.w ^ key.y, first.y);
        key += vec2(0x9e3779b9u, 0xbb67ae85u);
    }
    return counter;
}

// Box and Muller's method. WGSL's own sine and cosine are promised only to 5e-4.
fn normals(first: u32, second: u32) -> vec2<f32> {
    let bits = bitcast<u32>(f32(first >> 1u) + 0.5) + 0x004afb0du;
    let exponent = i32(bits >> 23u) - 127;
    let mantissa = bitcast<f32>((bits & 0x007fffffu) + 0x3f3504f3u);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let r2 = ratio * ratio;
    let logarithm = ratio * (2.0 + r2 * (2.0 / 3.0 + r2 * (0.4 + r2 * (2.0 / 7.0 + r2 * (2.0 / 9.0)))));
    let radius = sqrt(2.0 * (f32(31 - exponent) * 0.6931471805599453 - logarithm));

    let angle = f32(bitcast<i32>(second) >> 8u) * (0.7853981633974483 / 8388608.0);
    let a2 = angle * angle;
    let sine = angle * (1.0 - a2 * (1.0 / 6.0 - a2 * (1.0 / 120.0 - a2 * (1.0 / 5040.0 - a2 * (1.0 / 362880.0)))));
    let cosine = 1.0 - a2 * (0.5 - a2 * (1.0 / 24.0 - a2 * (1.0 / 720.0 - a2 * (1.0 / 40320.0))));
    return select(radius, -radius, (second & 1u) != 0u) * select(vec2(cosine, sine), vec2(sine, cosine), (second & 2u) != 0u);
}
