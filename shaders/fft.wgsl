// A mixed-radix transform of `ROWS` rows of `LENGTH` points, in place, by decimation in frequency.
//
// The host supplies the workspace, and `transform`, which calls the passes below as the phases
// between the first and `LAST_PHASE`. Mode k ends up at `position(k)`.
// The inverse is the same transform between two conjugations.

@group(1) @binding(0) var<storage, read> tables: array<real>;

const THREADS = 128u;

fn conjugate(a: complex) -> complex {
    return complex(a.x, -a.y);
}

fn times(a: complex, b: complex) -> complex {
    return complex(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

fn times_minus_i(a: complex) -> complex {
    return complex(a.y, -a.x);
}

fn table_entry(start: u32, index: u32) -> complex {
    return complex(tables[start + 2u * index], tables[start + 2u * index + 1u]);
}

fn slot(row: u32, index: u32) -> u32 {
    return origin + row * PITCH + index;
}

fn position(k: u32) -> u32 {
    return u32(tables[POSITIONS + k]);
}

// The first point of a butterfly, the stride between its points, and the step of its twiddles.
fn butterfly(index: u32, span: u32, radix: u32) -> vec3<u32> {
    let stride = span / radix;
    let within = index % (LENGTH / radix);
    let j = within % stride;
    return vec3(slot(index / (LENGTH / radix), within / stride * span + j), stride, j * (LENGTH / span));
}

fn take(at: vec3<u32>, q: u32) -> complex {
    return work[at.x + q * at.y];
}

fn put(at: vec3<u32>, q: u32, value: complex) {
    work[at.x + q * at.y] = times(value, table_entry(TWIDDLES, q * at.z));
}

// Outputs q and radix - q, from their cosine and sine sums.
fn put_pair(at: vec3<u32>, q: u32, radix: u32, cosines: complex, sines: complex) {
    put(at, q, cosines + times_minus_i(sines));
    put(at, radix - q, cosines - times_minus_i(sines));
}

fn radix2(thread: u32, span: u32) {
    for (var index = thread; index < ROWS * LENGTH / 2u; index += THREADS) {
        let at = butterfly(index, span, 2u);
        let a = take(at, 0u);
        let b = take(at, 1u);
        work[at.x] = a + b;
        put(at, 1u, a - b);
    }
}

fn radix3(thread: u32, span: u32) {
    for (var index = thread; index < ROWS * LENGTH / 3u; index += THREADS) {
        let at = butterfly(index, span, 3u);
        let a = take(at, 0u);
        let sum = take(at, 1u) + take(at, 2u);
        let difference = take(at, 1u) - take(at, 2u);
        work[at.x] = a + sum;
        put_pair(at, 1u, 3u, a - 0.5 * sum, 0.8660254037844386 * difference);
    }
}

fn radix4(thread: u32, span: u32) {
    for (var index = thread; index < ROWS * LENGTH / 4u; index += THREADS) {
        let at = butterfly(index, span, 4u);
        let even = take(at, 0u) + take(at, 2u);
        let odd = take(at, 1u) + take(at, 3u);
        put_pair(at, 1u, 4u, take(at, 0u) - take(at, 2u), take(at, 1u) - take(at, 3u));
        work[at.x] = even + odd;
        put(at, 2u, even - odd);
    }
}

fn radix5(thread: u32, span: u32) {
    const C = vec2<real>(0.30901699437494745, -0.8090169943749475);
    const S = vec2<real>(0.9510565162951535, 0.5877852522924731);
    for (var index = thread; index < ROWS * LENGTH / 5u; index += THREADS) {
        let at = butterfly(index, span, 5u);
        let a = take(at, 0u);
        let s1 = take(at, 1u) + take(at, 4u);
        let s2 = take(at, 2u) + take(at, 3u);
        let d1 = take(at, 1u) - take(at, 4u);
        let d2 = take(at, 2u) - take(at, 3u);
        work[at.x] = a + s1 + s2;
        put_pair(at, 1u, 5u, a + C.x * s1 + C.y * s2, S.x * d1 + S.y * d2);
        put_pair(at, 2u, 5u, a + C.y * s1 + C.x * s2, S.y * d1 - S.x * d2);
    }
}

fn radix7(thread: u32, span: u32) {
    const C = vec3<real>(0.6234898018587335, -0.2225209339563144, -0.9009688679024191);
    const S = vec3<real>(0.7818314824680298, 0.9749279121818236, 0.4338837391175581);
    for (var index = thread; index < ROWS * LENGTH / 7u; index += THREADS) {
        let at = butterfly(index, span, 7u);
        let a = take(at, 0u);
        let s1 = take(at, 1u) + take(at, 6u);
        let s2 = take(at, 2u) + take(at, 5u);
        let s3 = take(at, 3u) + take(at, 4u);
        let d1 = take(at, 1u) - take(at, 6u);
        let d2 = take(at, 2u) - take(at, 5u);
        let d3 = take(at, 3u) - take(at, 4u);
        work[at.x] = a + s1 + s2 + s3;
        put_pair(at, 1u, 7u, a + C.x * s1 + C.y * s2 + C.z * s3, S.x * d1 + S.y * d2 + S.z * d3);
        put_pair(at, 2u, 7u, a + C.y * s1 + C.z * s2 + C.x * s3, S.y * d1 - S.z * d2 - S.x * d3);
        put_pair(at, 3u, 7u, a + C.z * s1 + C.x * s2 + C.y * s3, S.z * d1 - S.x * d2 + S.y * d3);
    }
}

fn radix8(thread: u32, span: u32) {
    const ROOT = real(0.7071067811865476);
    for (var index = thread; index < ROWS * LENGTH / 8u; index += THREADS) {
        let at = butterfly(index, span, 8u);
        let s0 = take(at, 0u) + take(at, 4u);
        let s1 = take(at, 1u) + take(at, 7u);
        let s2 = take(at, 2u) + take(at, 6u);
        let s3 = take(at, 3u) + take(at, 5u);
        let d0 = take(at, 0u) - take(at, 4u);
        let d1 = take(at, 1u) - take(at, 7u);
        let d2 = take(at, 2u) - take(at, 6u);
        let d3 = take(at, 3u) - take(at, 5u);
        work[at.x] = (s0 + s2) + (s1 + s3);
        put(at, 4u, (s0 + s2) - (s1 + s3));
        put_pair(at, 1u, 8u, d0 + ROOT * (s1 - s3), ROOT * (d1 + d3) + d2);
        put_pair(at, 2u, 8u, s0 - s2, d1 - d3);
        put_pair(at, 3u, 8u, d0 - ROOT * (s1 - s3), ROOT * (d1 + d3) - d2);
    }
}
