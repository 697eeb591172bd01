// The sum over all pairs of spheres: the twin of `src/direct/tensors.rs`, which names the sources of the
// formulas. A workgroup serves `TARGETS` spheres, and takes the others through its memory a tile at a time.

// All dispatches but the first for a sphere add to its result.
struct Step {
    first_group: u32,
    first_source: u32,
    end_source: u32,
}

struct Job {
    count: u32,
}

// Lengths are in smallest radii. A whole number and an offset keep a close pair's resolution.
struct Sphere {
    whole: vec3<i32>,
    radius: f32,
    offset: vec3<f32>,
    height: f32,
    force: vec3<f32>,
    torque: vec3<f32>,
}

// A force and a torque, or a linear and an angular velocity.
alias Pair = mat2x3<f32>;

@group(0) @binding(0) var<uniform> this_step: Step;
@group(0) @binding(1) var<uniform> job: Job;
@group(1) @binding(0) var<storage, read> spheres: array<Sphere>;
@group(1) @binding(1) var<storage, read_write> results: array<f32>;

// Several threads share a sphere, so that a few thousand spheres fill a card.
const LANES = THREADS / TARGETS;

var<workgroup> tile: array<Sphere, THREADS>;
var<workgroup> shares: array<array<vec3<f32>, THREADS>, 2>;

// Between the rotation of a sphere of radius `a` and the translation of one of radius `b`, which overlap.
fn overlapping_coupling(r: f32, a: f32, b: f32) -> f32 {
    if r <= abs(a - b) {
        return select(0.0, r / (a * a * a), a > b);
    }
    let lens = 1.0 + (a - b) / r;
    return lens * lens * (b * b + 2.0 * b * (a + r) - 3.0 * (a - r) * (a - r)) / (16.0 * a * a * a * b);
}

fn unbounded(offset: vec3<f32>, a: f32, b: f32, loads: Pair) -> Pair {
    let square = dot(offset, offset);
    let inverse = select(0.0, inverseSqrt(square), square > 1e-30);
    let r = square * inverse;
    let cube = inverse * inverse * inverse;
    let squares = a * a + b * b;
    // Each holds the plain part, and the part along the pair.
    var translation = vec2(inverse + squares / 3.0 * cube, inverse - squares * cube);
    var rotation = vec2(-0.5, 1.5) * cube;
    var couplings = vec2(inverse * inverse);
    if r <= a + b {
        let larger = max(a, b);
        translation = vec2(4.0 / 3.0 / larger, 0.0);
        rotation = vec2(1.0 / (larger * larger * larger), 0.0);
        if r > abs(a - b) {
            let uu = (a - b) * inverse * (a - b) * inverse;
            let lens = 3.0 * r * (uu - 1.0) * (uu - 1.0);
            let wide = squares + 4.0 * a * b;
            let plain = 32.0 * (a * a * a + b * b * b) + r * (5.0 * square - 27.0 * squares - uu * (9.0 * (a + b) * (a + b) + uu * wide));
            translation = vec2(16.0 * (a + b) - r * (uu + 3.0) * (uu + 3.0), lens) / (24.0 * a * b);
            rotation = vec2(plain, lens * (wide - square)) / (64.0 * a * a * a * b * b * b);
        }
        couplings = vec2(overlapping_coupling(r, b, a), overlapping_coupling(r, a, b));
    }
    let unit = offset * inverse;
    var motion = Pair(translation.x * loads[0] + translation.y * dot(unit, loads[0]) * unit, vec3(0.0));
    if HAS_TORQUES {
        motion[0] += couplings.x * cross(loads[1], unit);
        motion[1] = rotation.x * loads[1] + rotation.y * dot(unit, loads[1]) * unit + couplings.y * cross(loads[0], unit);
    }
    return motion;
}

// A block between loads and velocities of one kind. `parts` are the plain, the radial and the two mixed ones.
fn even_block(across: vec2<f32>, parts: vec4<f32>, vertical: f32, load: vec3<f32>) -> vec3<f32> {
    let outward = dot(across, load.xy);
    return vec3(parts.x * load.xy + (parts.y * outward + parts.z * load.z) * across, parts.w * outward + vertical * load.z);
}

// The coupling to rotation at height `a` from a force at height `b`, on a sphere of this squared radius.
// `s` holds the third, fifth and seventh inverse power of the distance from the image.
fn wall_coupling(a: f32, b: f32, square: f32, s: vec3<f32>) -> vec3<f32> {
    let z = a + b;
    let lift = 10.0 * s.z * z * z * square - 2.0 * s.y * (3.0 * b * z + square) - s.x;
    return vec3(2.0 * s.y * z * square + s.x * (a - b), 6.0 * b * s.y - 10.0 * s.z * z * square, lift);
}

// What the wall adds at height `p`, from a sphere at height `q`. `aa` and `bb` are their squared radii.
fn wall(across: vec2<f32>, p: f32, q: f32, aa: f32, bb: f32, loads: Pair) -> Pair {
    let mean = 0.5 * (aa + bb);
    let both = aa * bb;
    let z = p + q;
    let zz = z * z;
    let pq = p * q;
    let s1 = inverseSqrt(dot(across, across) + zz);
    let s3 = s1 * s1 * s1;
    let s5 = s3 * s1 * s1;
    let s7 = s5 * s1 * s1;
    let highest = 70.0 / 3.0 * (s7 * zz) * (s1 * s1 * both);

    let mixed = z * (highest - 10.0 * s7 * (zz * mean + both) + 2.0 * s5 * (3.0 * pq + mean));
    var parts = vec4(
        -10.0 / 3.0 * s7 * zz * both + s5 * (2.0 * zz * mean + 2.0 / 3.0 * both) - s3 * (2.0 * pq + 2.0 / 3.0 * mean) - s1,
        highest - 10.0 * s7 * (zz * mean + both / 3.0) + 2.0 * s5 * (3.0 * pq + mean) - s3,
        s3 * (q - p) - mixed,
        s3 * (q - p) + mixed,
    );
    var vertical = zz * (10.0 * s7 * (zz * mean + 2.0 * both) - highest) - 2.0 * s5 * (zz * (3.0 * pq + 2.0 * mean) + both)
        - s3 * (p * p + q * q + 2.0 / 3.0 * mean) - s1;
    if IS_MIXED {
        let rise = z * (q - p);
        parts += (aa - bb) * vec4(s5 * rise, -5.0 * s7 * rise, 2.0 * p * s5 + 5.0 * s7 * z * rise, 2.0 * q * s5 - 5.0 * s7 * z * rise);
        vertical += (aa - bb) * (5.0 * s7 * zz - 3.0 * s5) * rise;
    }
    var motion = Pair(even_block(across, parts, vertical, loads[0]), vec3(0.0));
    if HAS_TORQUES {
        let force = loads[0];
        let torque = loads[1];
        let beside = vec2(-across.y, across.x);
        let there = wall_coupling(p, q, bb, vec3(s3, s5, s7));
        let back = wall_coupling(q, p, aa, vec3(s3, s5, s7));
        let around = there.y * dot(across, force.xy) + there.z * force.z;
        let twist = dot(beside, torque.xy);
        let rotation = vec4(3.5 * s3 - 6.0 * s5 * zz, -4.5 * s5, -1.5 * s5 * z, 1.5 * s5 * z);
        motion[0] += vec3(back.x * vec2(torque.y, -torque.x) + back.y * twist * across - s3 * torque.z * beside, -back.z * twist);
        motion[1] = even_block(across, rotation, 0.5 * s3 - 1.5 * s5 * zz, torque)
            + vec3(there.x * vec2(-force.y, force.x) + around * beside, s3 * dot(beside, force.xy));
    }
    return motion;
}

fn influence(own: Sphere, source: Sphere) -> Pair {
    let offset = vec3<f32>(own.whole - source.whole) + (own.offset - source.offset);
    let radii = select(vec2(1.0), vec2(own.radius, source.radius), IS_MIXED);
    let loads = Pair(source.force, source.torque);
    var motion = unbounded(offset, radii.x, radii.y, loads);
    if HAS_WALL {
        motion += wall(offset.xy, own.height, source.height, radii.x * radii.x, radii.y * radii.y, loads);
    }
    return motion;
}

@compute @workgroup_size(THREADS)
fn sum_all_pairs(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let index = (this_step.first_group + group.x) * TARGETS + thread % TARGETS;
    let lane = thread / TARGETS;
    let own = spheres[min(index, job.count - 1u)];
    var sum = Pair();
    for (var first = this_step.first_source; first < this_step.end_source; first += THREADS) {
        tile[thread] = spheres[min(first + thread, job.count - 1u)];
        workgroupBarrier();
        // A sum for each tile keeps the rounding of a long sum small.
        var part = Pair();
        for (var place = lane; place < min(THREADS, this_step.end_source - first); place += LANES) {
            part += influence(own, tile[place]);
        }
        sum += part;
        workgroupBarrier();
    }
    shares[0][thread] = sum[0];
    shares[1][thread] = sum[1];
    workgroupBarrier();
    if index < job.count && lane < 6u {
        var total = select(0.0, results[6u * index + lane], this_step.first_source > 0u);
        for (var other = thread % TARGETS; other < THREADS; other += TARGETS) {
            total += shares[lane / 3u][other][lane % 3u];
        }
        results[6u * index + lane] = total;
    }
}
