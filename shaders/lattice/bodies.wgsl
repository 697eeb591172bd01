// What both lattices share: the bodies, the directions, and sums over a workgroup in a fixed order.

struct Body {
    // The centre is a node and a fraction in units of 2^-30, so tiny steps add up exactly.
    cell: vec3i,
    // The step of the batch in which it met a `cause` to stop, or 0.
    stopped_in: u32,
    fraction: vec3i,
    cause: u32,
    velocity: vec3f,
    other: u32,
    spin: vec3f,
    direction: vec3f,
    force: vec3f,
    torque: vec3f,
    // The new motion waits here while other bodies read the old one.
    next_velocity: vec3f,
    next_spin: vec3f,
}

const UNSTABLE = 0u;
const TOUCHED = 1u;
const AT_WALL = 2u;
const AT_WINDOW_END = 3u;
const DETACHED = 4u;
const FRACTIONS = 1073741824.0;

@group(0) @binding(0) var<uniform> this_step: Step;
@group(1) @binding(0) var<storage, read_write> bodies: array<Body>;
@group(1) @binding(1) var<storage, read_write> totals: array<f32>;
// Counted from 1, and 0 in the fluid.
@group(1) @binding(2) var<storage, read_write> owners: array<u32>;
@group(1) @binding(3) var<storage, read_write> fields: array<f32>;

var<workgroup> partial_sums: array<vec4f, THREADS>;

// The sum over the workgroup, in thread 0.
fn total(value: vec4f, thread: u32) -> vec4f {
    partial_sums[thread] = value;
    workgroupBarrier();
    for (var stride = THREADS / 2u; stride > 0u; stride /= 2u) {
        if thread < stride {
            partial_sums[thread] += partial_sums[thread + stride];
        }
        workgroupBarrier();
    }
    return partial_sums[thread];
}

fn total_vector(value: vec3f, thread: u32) -> vec3f {
    return total(vec4f(value, 0.0), thread).xyz;
}

fn total_matrix(value: mat3x3f, thread: u32) -> mat3x3f {
    let first = total_vector(value[0], thread);
    let second = total_vector(value[1], thread);
    return mat3x3f(first, second, total_vector(value[2], thread));
}

fn outer(a: vec3f, b: vec3f) -> mat3x3f {
    return mat3x3f(a * b.x, a * b.y, a * b.z);
}

fn diagonal(entries: vec3f) -> mat3x3f {
    return mat3x3f(entries.x, 0.0, 0.0, 0.0, entries.y, 0.0, 0.0, 0.0, entries.z);
}

fn inverted(unscaled: mat3x3f) -> mat3x3f {
    // The determinant of a large body's inertia would overflow.
    let scale = 1.0 / unscaled[0].x;
    let m = unscaled * scale;
    let rows = mat3x3f(cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1]));
    return transpose(rows) * (scale / dot(m[0], rows[0]));
}

// Each axis has a bit for each direction that goes forwards along it, and one for backwards.
fn direction_of(i: u32) -> vec3i {
    return vec3i((FORWARDS >> vec3u(i)) & vec3u(1u)) - vec3i((BACKWARDS >> vec3u(i)) & vec3u(1u));
}

fn opposite(i: u32) -> u32 {
    return ((i - 1u) ^ 1u) + 1u;
}

// The remainder of a negative number is not portable.
fn modulo(place: vec3i, period: vec3i) -> vec3i {
    let below = period - 1 - vec3i(vec3u(-1 - place) % vec3u(period));
    return select(vec3i(vec3u(place) % vec3u(period)), below, place < vec3i(0));
}

fn offset_from(body: Body, place: vec3i) -> vec3f {
    return vec3f(place - body.cell) - vec3f(body.fraction) / FRACTIONS;
}

// To `place` from the nearest image of a body.
fn nearest_offset(index: u32, place: vec3i, fraction: vec3i) -> vec3f {
    let cells = place - bodies[index].cell;
    let within = vec3f(fraction - bodies[index].fraction) / FRACTIONS;
    let images = round((vec3f(cells) + within) / vec3f(SIZE)) * vec3f(IS_PERIODIC);
    return vec3f(cells - vec3i(images) * SIZE) + within;
}

fn moved(before: Body) -> Body {
    var body = before;
    let fraction = body.fraction + vec3i(round(body.velocity * FRACTIONS));
    body.cell += fraction >> vec3u(30u);
    body.fraction = fraction & vec3i(0x3fffffff);
    return body;
}

// By its bits, since a compiler may assume that no number is NaN.
fn is_slow(speed: f32) -> bool {
    return (bitcast<u32>(speed) & 0x7fffffffu) < bitcast<u32>(FASTEST);
}

fn stop(index: u32, cause: u32, other: u32) {
    if bodies[index].stopped_in == 0u {
        bodies[index].stopped_in = this_step.number;
        bodies[index].cause = cause;
        bodies[index].other = other;
    }
}

fn item_of(group: vec3u, thread: u32) -> u32 {
    return (this_step.first_group + group.x) * THREADS + thread;
}
