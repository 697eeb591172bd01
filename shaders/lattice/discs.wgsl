// The channel's discs. A workgroup serves one, and its threads share the square of nodes around it.

struct Kind {
    radius: f32,
    friction_ratio: f32,
    drive_per_speed: f32,
    is_towed: f32,
}

@group(1) @binding(4) var<storage, read_write> kinds: array<Kind>;

fn side_of(radius: f32) -> u32 {
    return 2u * u32(radius) + 4u;
}

fn place_around(disc: Body, side: u32, item: u32) -> vec2i {
    return disc.cell.xy + vec2i(vec2u(item / side, item % side)) + 1 - i32(side / 2u);
}

// A narrow box may hold a node of the square twice, and then only the near one counts.
fn is_own(index: u32, disc: Body, place: vec2i) -> bool {
    let is_near = all(abs(offset_from(disc, vec3i(place, 0)).xy) <= vec2f(kinds[index].radius + 1.0));
    return is_near && owners[node_of(place)] == index + 1u;
}

// What returns is `reflected - resistance * dot(lever, motion)`.
struct Link {
    sent: f32,
    reflected: f32,
    resistance: f32,
    lever: vec3f,
}

fn odd_difference(i: u32, inside: vec2i) -> f32 {
    return fields[slot_of(i, inside)] - fields[slot_of(i + 1u, inside)];
}

// What the odd part along a direction holds beyond the node's momentum.
fn third_moment(i: u32, place: vec2i) -> f32 {
    let inside = in_box(place);
    let rising = odd_difference(5u, inside);
    let falling = odd_difference(7u, inside);
    let axes = vec2f(odd_difference(1u, inside), odd_difference(3u, inside));
    let sums = axes - 2.0 * vec2f(rising + falling, rising - falling);
    return select(1.0, -0.5, i > 4u) * dot(vec2f(direction_of(i).xy), sums) / 6.0;
}

fn link_from(place: vec2i, i: u32, disc: Body, radius: f32) -> Link {
    let step = direction_of(i).xy;
    let e = vec2f(step);
    let r = offset_from(disc, vec3i(place, 0)).xy;
    let sent = population(i, place);
    var reflected = sent;
    var wall_factor = 1.0;
    if IS_INTERPOLATED && is_fluid(place - step) {
        let outside = dot(r, r) - radius * radius;
        let along = dot(r, e);
        let cut = outside / (sqrt(max(along * along - outside * dot(e, e), 0.0)) - along);
        let following = population(i, place - step);
        let leaving = population(opposite(i), place);
        if IS_QUADRATIC && is_fluid(place - 2 * step) {
            let scale = 1.0 / ((1.0 + cut) * (1.0 + cut));
            let near = (1.0 - 2.0 * cut * (1.0 + cut)) * (following - leaving);
            let far = cut * cut * (population(i, place - 2 * step) - population(opposite(i), place - step));
            reflected += scale * (near + far + 4.0 * CURVATURE_FACTOR * third_moment(i, place));
            wall_factor = 2.0 * scale;
        } else if !IS_BOUZIDI {
            let slope = (1.0 - 2.0 * cut) / (1.0 + 2.0 * cut);
            reflected += slope * (following - leaving);
            wall_factor += slope;
        } else if cut < 0.5 {
            reflected += (1.0 - 2.0 * cut) * (following - sent);
        } else {
            wall_factor = 0.5 / cut;
            reflected = leaving + wall_factor * (sent - leaving);
        }
    }
    return Link(sent, reflected, 6.0 * weight_of(i) * wall_factor, vec3f(e, r.x * e.y - r.y * e.x));
}

@compute @workgroup_size(THREADS)
fn push_discs(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let index = this_step.first_group + group.x;
    let disc = bodies[index];
    let kind = kinds[index];
    let side = side_of(kind.radius);
    var push = vec3f();
    var resistance = mat3x3f();
    // Of the solid nodes: the sums of x, y and the square of the offset, and their number.
    var staircase = vec4f();
    for (var item = thread; item < side * side; item += THREADS) {
        let solid = place_around(disc, side, item);
        if !is_own(index, disc, solid) {
            continue;
        }
        let r = offset_from(disc, vec3i(solid, 0)).xy;
        staircase += vec4f(r, dot(r, r), 1.0);
        for (var i = 1u; i < 9u; i++) {
            let place = solid - direction_of(i).xy;
            if is_fluid(place) {
                let link = link_from(place, i, disc, kind.radius);
                push += (link.sent + link.reflected) * link.lever;
                resistance += outer(link.resistance * link.lever, link.lever);
            }
        }
    }
    var pushed = 0.0;
    for (var other = thread; other < BODIES; other += THREADS) {
        pushed += kinds[other].drive_per_speed * bodies[other].velocity.x;
    }
    staircase = total(staircase, thread);
    let pushes = total(vec4f(push, pushed), thread);
    resistance = total_matrix(resistance, thread);
    if thread != 0u {
        return;
    }
    let drive = BARE_DRIVE + pushes.w;
    push = pushes.xyz + vec3f(drive * staircase.w, 0.0, 0.0);
    let square = kind.radius * kind.radius;
    let mass = 3.14159265 * square * vec3f(1.0, 1.0, 0.5 * square);
    if IS_QUADRATIC {
        // The fluid between the staircase and the circle moves with the disc, and is no part of its load.
        let turning = vec3f(-staircase.y, staircase.x, staircase.z);
        let nodes = mat3x3f(vec3f(staircase.w, 0.0, turning.x), vec3f(0.0, staircase.w, turning.y), turning);
        resistance += FRICTION * (nodes - diagonal(mass));
        push.z += drive * turning.x;
    }
    var motion = vec3f(disc.velocity.xy, disc.spin.z);
    if kind.is_towed == 0.0 {
        let inertia = diagonal((1.0 + kind.friction_ratio * FRICTION) * mass);
        motion = inverted(inertia + resistance) * (mass * motion + push);
    }
    let load = push - resistance * motion;
    bodies[index].next_velocity = vec3f(motion.xy, 0.0);
    bodies[index].next_spin = vec3f(0.0, 0.0, motion.z);
    bodies[index].force = vec3f(load.xy, 0.0);
    bodies[index].torque = vec3f(0.0, 0.0, load.z);
    if index == 0u {
        totals[DRIVE] = drive;
    }
    if !(is_slow(motion.x) && is_slow(motion.y)) {
        stop(index, UNSTABLE, 0u);
    }
}

// Puts what returns along each link into its solid node, from where it streams.
@compute @workgroup_size(THREADS)
fn bounce(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let index = this_step.first_group + group.x;
    let disc = bodies[index];
    let side = side_of(kinds[index].radius);
    let motion = vec3f(disc.next_velocity.xy, disc.next_spin.z);
    for (var item = thread; item < side * side; item += THREADS) {
        let solid = place_around(disc, side, item);
        if !is_own(index, disc, solid) {
            continue;
        }
        for (var i = 1u; i < 9u; i++) {
            let place = solid - direction_of(i).xy;
            if is_fluid(place) {
                let link = link_from(place, i, disc, kinds[index].radius);
                fields[slot_of(opposite(i), in_box(solid))] = link.reflected - link.resistance * dot(link.lever, motion);
            }
        }
    }
}

// A refilled node is marked so until `cover`, and counts as nobody's neighbour.
const REFILLED = 0xffffffffu;

@compute @workgroup_size(THREADS)
fn uncover(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let index = this_step.first_group + group.x;
    let disc = bodies[index];
    let radius = kinds[index].radius;
    let side = side_of(radius);
    for (var item = thread; item < side * side; item += THREADS) {
        let place = place_around(disc, side, item);
        let r = offset_from(disc, vec3i(place, 0)).xy;
        if dot(r, r) < radius * radius || !is_own(index, disc, place) {
            continue;
        }
        var sums = vec2f();
        for (var i = 1u; i < 9u; i++) {
            let beside = place + direction_of(i).xy;
            if is_fluid(beside) {
                sums += weight_of(i) * vec2f(pressure_at(beside), 1.0);
            }
        }
        fill(place, sums.x / sums.y, disc.velocity.xy + disc.spin.z * vec2f(-r.y, r.x), totals[DRIVE]);
        owners[node_of(place)] = REFILLED;
    }
}

@compute @workgroup_size(THREADS)
fn cover(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let index = this_step.first_group + group.x;
    let disc = bodies[index];
    let radius = kinds[index].radius;
    let side = side_of(radius);
    for (var item = thread; item < side * side; item += THREADS) {
        let place = place_around(disc, side, item);
        let r = offset_from(disc, vec3i(place, 0)).xy;
        let node = node_of(place);
        if owners[node] == REFILLED {
            owners[node] = 0u;
        } else if dot(r, r) < radius * radius {
            owners[node] = index + 1u;
        }
    }
}

// A thread for each disc.
@compute @workgroup_size(THREADS)
fn check_gaps(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let index = item_of(group, thread);
    if index >= BODIES {
        return;
    }
    let disc = bodies[index];
    let reach = kinds[index].radius + LEAST_GAP;
    let from_corner = 0.5 - offset_from(disc, vec3i(i32(totals[FIRST_COLUMN]), 0, 0)).xy;
    let clearance = min(from_corner, vec2f(SIZE.xy) - from_corner);
    if HAS_WALLS && clearance.y < reach {
        stop(index, AT_WALL, 0u);
    }
    if IS_WINDOW && clearance.x < reach + LEAST_GAP {
        stop(index, AT_WINDOW_END, 0u);
    }
    for (var other = 0u; other < index; other++) {
        if length(nearest_offset(other, disc.cell, disc.fraction)) < reach + kinds[other].radius {
            stop(index, TOUCHED, other);
        }
    }
}
