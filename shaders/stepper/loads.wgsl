// The built-in forces: the twin of `src/dynamics/forces`. A thread sums all that acts on one particle,
// in a fixed order.

struct Step {
    first_group: u32,
    // The laws at the time of this evaluation.
    first_law: u32,
    end_law: u32,
}

// `Record` in `src/gpu/stepper/laws.rs`, which says what each kind uses.
struct Law {
    force: vec3<f32>,
    kind: u32,
    torque: vec3<f32>,
    species: u32,
    stiffnesses: vec3<f32>,
    strength: f32,
    in_body: vec3<f32>,
    length: f32,
    induced: vec3<f32>,
    drive: f32,
    field: vec3<f32>,
    list: u32,
    cutoff_in_contacts: f32,
    cutoff_beyond: f32,
    longest_cutoff: f32,
    counts_all_images: u32,
    between: vec2<u32>,
    shift: Point,
}

@group(1) @binding(0) var<storage, read> laws: array<Law>;
// A law's list says where each particle's entries start. The entries follow.
@group(1) @binding(1) var<storage, read> entries: array<u32>;
@group(1) @binding(2) var<storage, read> traits: array<Traits>;
@group(1) @binding(3) var<storage, read> positions: array<Point>;
@group(1) @binding(4) var<storage, read> sorted: array<Site>;
@group(1) @binding(5) var<storage, read> bin_starts: array<u32>;
@group(1) @binding(6) var<storage, read_write> trials: array<Trial>;
@group(1) @binding(7) var<storage, read_write> status: Status;

const ANY_SPECIES = 0xffffffffu;

var<private> own: u32;
var<private> force: vec3<f32>;
var<private> torque: vec3<f32>;
// The loop iterations so far.
var<private> effort: u32;

fn can_afford(iterations: u32) -> bool {
    effort += iterations;
    if effort > MOST_STEPS {
        leave_to_host();
    }
    return effort <= MOST_STEPS;
}

fn listed_vector(entry: u32) -> vec3<f32> {
    return bitcast<vec3<f32>>(vec3(entries[entry], entries[entry + 1u], entries[entry + 2u]));
}

fn listed_point(entry: u32) -> Point {
    let x = vec2(entries[entry], entries[entry + 1u]);
    return Point(x, vec2(entries[entry + 2u], entries[entry + 3u]), vec2(entries[entry + 4u], entries[entry + 5u]));
}

fn shortest(plain: coordinate, axis: u32) -> f32 {
    const WORD = 1.0 / 4294967296.0;
    if (axis == 2u && !PERIODIC_Z) || abs(in_radii(plain)) <= 0.5 * PERIODS[axis] {
        return in_radii(plain);
    }
    let fraction = turns(plain, axis);
    return (f32(bitcast<i32>(fraction.x)) + f32(fraction.y) * WORD) * WORD * PERIODS[axis];
}

// To the nearest image of `end`.
fn separation(start: Point, end: Point) -> vec3<f32> {
    let across = shortest(difference(end.x, start.x), 0u);
    return vec3(across, shortest(difference(end.y, start.y), 1u), shortest(difference(end.z, start.z), 2u));
}

// The direction of a bond from the second particle to the first, and its length.
fn bond(first: u32, second: u32) -> vec4<f32> {
    let offset = separation(positions[second], positions[first]);
    let distance = length(offset);
    if distance == 0.0 {
        leave_to_host();
    }
    return vec4(offset / distance, distance);
}

fn add_bond(law: Law, other: u32) {
    let line = bond(own, other);
    var push = law.drive - law.strength * (line.w - law.length);
    if law.kind == FENE {
        let share = line.w / law.length;
        push = -law.strength * line.w / (1.0 - share * share);
        if share >= 1.0 {
            leave_to_host();
        }
    }
    force += push * line.xyz;
}

fn add_bending(law: Law, first: u32, hinge: u32, last: u32) {
    let a = bond(first, hinge);
    let b = bond(last, hinge);
    let cosine = dot(a.xyz, b.xyz);
    let on_first = -law.strength / a.w * (b.xyz - cosine * a.xyz);
    let on_last = -law.strength / b.w * (a.xyz - cosine * b.xyz);
    force += (f32(own == first) - f32(own == hinge)) * on_first + (f32(own == last) - f32(own == hinge)) * on_last;
}

// A trap is a tether of no length that has moved, and has a stiffness for each axis.
fn add_tether(law: Law, anchor: Point) {
    let arm = rotated(trials[own].orientation, law.in_body);
    let shifted = Point(sum_of(anchor.x, law.shift.x), sum_of(anchor.y, law.shift.y), sum_of(anchor.z, law.shift.z));
    let to_anchor = separation(moved(positions[own], arm), shifted);
    var pull = law.stiffnesses * to_anchor;
    if law.length > 0.0 {
        pull *= 1.0 - law.length / length(to_anchor);
        if length(to_anchor) == 0.0 {
            leave_to_host();
        }
    }
    force += pull;
    torque += cross(arm, pull);
}

fn add_listed(law: Law) {
    let first = entries[law.list + own];
    let end = entries[law.list + own + 1u];
    if !can_afford(end - first) {
        return;
    }
    let words = select(select(6u, 3u, law.kind == BENDING), 1u, law.kind == SPRINGS || law.kind == FENE);
    for (var entry = first; entry < end; entry += words) {
        if law.kind == INDIVIDUAL {
            force += listed_vector(entry);
            torque += listed_vector(entry + 3u);
        } else if law.kind == TETHERS {
            add_tether(law, listed_point(entry));
        } else if law.kind == BENDING {
            add_bending(law, entries[entry], entries[entry + 1u], entries[entry + 2u]);
        } else {
            add_bond(law, entries[entry]);
        }
    }
}

fn soft_repulsion(law: Law, gap: f32) -> f32 {
    return law.strength / law.length * exp(-min(max(gap, 0.0) / law.length, 100.0));
}

fn add_walls(law: Law) {
    let gaps = clearances(positions[own].z) - traits[own].radius;
    force.z += f32(WALL_BELOW) * soft_repulsion(law, gaps.x) - f32(WALL_ABOVE) * soft_repulsion(law, gaps.y);
}

@compute @workgroup_size(64)
fn find_loads(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let slot = (this_step.first_group + group.x) * 64u + thread;
    if slot >= product.sites {
        return;
    }
    // Threads that are neighbours then read the same bins.
    own = select(slot, sorted[slot * u32(HAS_PAIRS)].index, HAS_PAIRS);
    for (var number = this_step.first_law; number < this_step.end_law; number++) {
        let law = laws[number];
        if law.species != ANY_SPECIES && law.species != traits[own].species {
            continue;
        }
        if law.kind == UNIFORM {
            force += law.force;
            torque += law.torque;
        } else if law.kind == THRUST {
            force += rotated(trials[own].orientation, law.force);
            torque += rotated(trials[own].orientation, law.torque);
        } else if law.kind == WALLS {
            add_walls(law);
        } else if HAS_LISTS && law.kind >= INDIVIDUAL && law.kind <= TETHERS {
            add_listed(law);
        } else if HAS_PAIRS && law.kind >= REPULSION {
            add_pairs(law, sorted[slot]);
        } else {
            leave_to_host();
        }
    }
    let is_usable = is_moderate(force) && is_moderate(torque) && (HAS_TORQUES || all(torque == vec3(0.0)));
    if !is_usable {
        leave_to_host();
    }
    trials[own].force = select(vec3(0.0), force, is_usable);
    trials[own].torque = select(vec3(0.0), torque, is_usable);
}
