// The beads. A workgroup serves one, and its threads share the cube of nodes around it.

const SIDE = 2u * REACH + 2u;
const CUBE = SIDE * SIDE * SIDE;
// A refilled node is marked so until `cover`, and counts as nobody's neighbour.
const REFILLED = 0xffffffffu;

fn place_around(bead: Body, item: u32) -> vec3i {
    return bead.cell + vec3i(vec3u(item % SIDE, item / (SIDE * SIDE), item / SIDE % SIDE)) - i32(REACH);
}

// Deeper nodes have no fluid neighbour.
fn is_outer_node(index: u32, node: u32, offset: vec3f) -> bool {
    return length(offset) > RADIUS - HYSTERESIS - 1.5 && owners[node] == index + 1u;
}

// The sums of red and blue over the fluid neighbours, and their number.
fn wetting_of(inside: vec3i) -> vec3f {
    var sums = vec3f();
    for (var i = 1u; i < 19u; i++) {
        let node = node_near(inside + direction_of(i));
        if owners[node] == 0u {
            sums += vec3f(densities_at(node), 1.0);
        }
    }
    return sums;
}

@compute @workgroup_size(THREADS)
fn wet_beads(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let index = this_step.first_group + group.x;
    let bead = bodies[index];
    for (var item = thread; item < CUBE; item += THREADS) {
        let place = place_around(bead, item);
        let node = node_near(in_box(place));
        if is_outer_node(index, node, offset_from(bead, place)) {
            let sums = wetting_of(in_box(place));
            set_densities(node, sums.xy / max(sums.z, 1.0) + PAINT);
        }
    }
}

// The load is `force` and `torque`, less the resistances times the velocity and the spin.
struct LinkSums {
    force: vec3f,
    torque: vec3f,
    drag: mat3x3f,
    coupling: mat3x3f,
    turning: mat3x3f,
    // The links that lead from red nodes, and from blue ones.
    wetted: vec2f,
}

fn sum_links(index: u32, bead: Body, thread: u32) -> LinkSums {
    var sums = LinkSums();
    for (var item = thread; item < CUBE; item += THREADS) {
        let place = place_around(bead, item);
        let inside = in_box(place);
        let solid = node_near(inside);
        let offset = offset_from(bead, place);
        if !is_outer_node(index, solid, offset) {
            continue;
        }
        let shown = potentials_at(solid);
        for (var i = 1u; i < 19u; i++) {
            let node = node_near(inside - direction_of(i));
            if owners[node] != 0u {
                continue;
            }
            let e = vec3f(direction_of(i));
            let moment = cross(offset, e);
            let sent = sent_from(node, i);
            let densities = densities_at(node);
            let repulsion = COUPLING * dot(potentials_at(node), shown.yx);
            let push = 2.0 * (sent.x + sent.y) + weight_of(i) * (repulsion - RESTING_PUSH);
            let resistance = 6.0 * weight_of(i) * (densities.x + densities.y);
            sums.force += push * e;
            sums.torque += push * moment;
            sums.drag += outer(resistance * e, e);
            sums.coupling += outer(resistance * e, moment);
            sums.turning += outer(resistance * moment, moment);
            sums.wetted += select(vec2f(0.0, 1.0), vec2f(1.0, 0.0), densities.x > densities.y);
        }
    }
    sums.force = total_vector(sums.force, thread);
    sums.torque = total_vector(sums.torque, thread);
    sums.drag = total_matrix(sums.drag, thread);
    sums.coupling = total_matrix(sums.coupling, thread);
    sums.turning = total_matrix(sums.turning, thread);
    sums.wetted = total(vec4f(sums.wetted, 0.0, 0.0), thread).xy;
    return sums;
}

struct Neighbours {
    force: vec3f,
    field: vec3f,
    drag: mat3x3f,
    // The last bead that it overlaps by a node, counted from 1.
    crushed: u32,
}

fn sum_neighbours(index: u32, bead: Body) -> Neighbours {
    var sums = Neighbours();
    for (var other = 0u; other < BODIES; other++) {
        if other == index {
            continue;
        }
        let separation = nearest_offset(other, bead.cell, bead.fraction);
        let apart = length(separation);
        let away = separation / apart;
        let strength = MOMENT / (apart * apart * apart);
        let theirs = bodies[other].direction;
        let own_along = dot(bead.direction, away);
        let other_along = dot(theirs, away);
        let radial = (dot(bead.direction, theirs) - 5.0 * own_along * other_along) * away;
        sums.force += 3.0 * strength / apart * (radial + other_along * bead.direction + own_along * theirs);
        sums.field += strength * (3.0 * other_along * away - theirs);
        let gap = apart - 2.0 * RADIUS;
        if gap < LUBRICATED_GAPS.x {
            let resistance = LUBRICATION * (1.0 / max(gap, LUBRICATED_GAPS.y) - 1.0 / LUBRICATED_GAPS.x);
            let overlap = max(-gap, 0.0);
            let contact = CONTACT_STIFFNESS * overlap * sqrt(overlap);
            sums.force += (resistance * dot(away, bodies[other].velocity) + contact) * away;
            sums.drag += outer(resistance * away, away);
            sums.crushed = select(sums.crushed, other + 1u, overlap > 1.0);
        }
    }
    return sums;
}

@compute @workgroup_size(THREADS)
fn push_beads(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let index = this_step.first_group + group.x;
    let links = sum_links(index, bodies[index], thread);
    if thread != 0u {
        return;
    }
    let bead = bodies[index];
    var force = links.force - links.drag * bead.velocity - links.coupling * bead.spin;
    var torque = links.torque - bead.velocity * links.coupling - links.turning * bead.spin;
    var sums = links;
    if IS_PAPER {
        sums = LinkSums();
        sums.force = 0.5 * (force + bead.force);
        sums.torque = 0.5 * (torque + bead.torque);
    }
    let others = sum_neighbours(index, bead);
    let field = others.field + vec3f(this_step.side_field, 0.0, FIELD);
    let momentum = INERTIA.x * bead.velocity + sums.force + others.force - vec3f(0.0, 0.0, this_step.weight);
    let angular_momentum = INERTIA.y * bead.spin + sums.torque + cross(bead.direction, field);
    let mass = diagonal(vec3f(INERTIA.x)) + sums.drag + others.drag;
    var velocity = vec3f();
    var spin = vec3f();
    if !IS_FIXED && this_step.is_released == 1u {
        let yielding = inverted(diagonal(vec3f(INERTIA.y)) + sums.turning);
        let carried = sums.coupling * yielding;
        velocity = inverted(mass - carried * transpose(sums.coupling)) * (momentum - carried * angular_momentum);
        spin = yielding * (angular_momentum - velocity * sums.coupling);
    } else if !IS_FIXED {
        velocity.z = momentum.z / mass[2].z;
    }
    if !IS_PAPER {
        force = links.force - links.drag * velocity - links.coupling * spin;
        torque = links.torque - velocity * links.coupling - links.turning * spin;
    }
    bodies[index].next_velocity = velocity;
    bodies[index].next_spin = spin;
    bodies[index].force = force;
    bodies[index].torque = torque;
    if others.crushed != 0u {
        stop(index, TOUCHED, others.crushed - 1u);
    } else if !is_slow(length(velocity) + RADIUS * length(spin)) {
        stop(index, UNSTABLE, 0u);
    } else if HAS_LAYERS && any(links.wetted == vec2f()) {
        stop(index, DETACHED, 0u);
    }
}

// In thread 0: gives the bead a momentum and its moment, in the ways that it is free to move.
fn absorb(index: u32, momentum: vec3f, moment: vec3f) {
    let is_free = f32(this_step.is_released);
    if !IS_FIXED {
        bodies[index].velocity += vec3f(is_free, is_free, 1.0) * momentum / INERTIA.x;
        bodies[index].spin += is_free * moment / INERTIA.y;
    }
}

fn refill_factors() -> vec2f {
    let masses = vec2f(totals[MASS], totals[MASS + 1u]);
    let excess = vec2f(totals[EXCESS], totals[EXCESS + 1u]) / f32(NODES);
    let correction = clamp(REFILL_GAIN * (masses.x + masses.y) / masses * excess, vec2f(-0.5), vec2f(0.5));
    return select(vec2f(1.0), 1.0 - correction, IS_PAPER);
}

@compute @workgroup_size(THREADS)
fn move_and_uncover(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let index = this_step.first_group + group.x;
    var bead = bodies[index];
    bead.velocity = bead.next_velocity;
    bead.spin = bead.next_spin;
    bead.direction = normalize(bead.direction + cross(bead.spin, bead.direction));
    bead = moved(bead);
    var momentum = vec3f();
    var moment = vec3f();
    for (var item = thread; item < CUBE; item += THREADS) {
        let place = place_around(bead, item);
        let node = node_near(in_box(place));
        let offset = offset_from(bead, place);
        if dot(offset, offset) < (RADIUS + HYSTERESIS) * (RADIUS + HYSTERESIS) || owners[node] != index + 1u {
            continue;
        }
        let sums = wetting_of(in_box(place));
        let densities = refill_factors() * select(vec2f(MEAN_DENSITY), sums.xy / sums.z, sums.z > 0.0);
        let surface = bead.velocity + cross(bead.spin, offset);
        let given = (densities.x + densities.y) * surface;
        set_densities(node, densities);
        set_momentum(node, given);
        for (var i = 0u; KEEPS_POPULATIONS && i < 19u; i++) {
            set_populations(node, i, densities * equilibrium(i, vec4f(surface, 1.0)));
        }
        owners[node] = REFILLED;
        momentum -= given;
        moment -= cross(offset, given);
    }
    momentum = total_vector(momentum, thread);
    moment = total_vector(moment, thread);
    storageBarrier();
    if thread == 0u {
        bodies[index] = bead;
        absorb(index, momentum, moment);
        let height = f32(bead.cell.z) + f32(bead.fraction.z) / FRACTIONS + 0.5;
        if HAS_WALLS && min(height, f32(SIZE.z) - height) < RADIUS + LEAST_WALL_GAP {
            stop(index, AT_WALL, 0u);
        }
    }
}

fn holds(index: u32, place: vec3i) -> bool {
    let offset = nearest_offset(index, place, vec3i());
    return dot(offset, offset) < (RADIUS - HYSTERESIS) * (RADIUS - HYSTERESIS);
}

// Cubes overlap, so every workgroup decides a node alike: it goes to the first bead that holds it.
@compute @workgroup_size(THREADS)
fn cover(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let index = this_step.first_group + group.x;
    var bead = Body();
    bead.cell = bodies[index].cell;
    bead.fraction = bodies[index].fraction;
    var momentum = vec3f();
    var moment = vec3f();
    for (var item = thread; item < CUBE; item += THREADS) {
        let place = place_around(bead, item);
        let node = node_near(in_box(place));
        if !(owners[node] == REFILLED || (owners[node] == 0u && holds(index, place))) {
            continue;
        }
        var first = 0u;
        while first < BODIES && !holds(first, place) {
            first++;
        }
        if first == index {
            owners[node] = index + 1u;
            momentum += momentum_at(node);
            moment += cross(offset_from(bead, place), momentum_at(node));
        } else if first == BODIES {
            owners[node] = 0u;
        }
    }
    momentum = total_vector(momentum, thread);
    moment = total_vector(moment, thread);
    if thread == 0u {
        absorb(index, momentum, moment);
    }
}
