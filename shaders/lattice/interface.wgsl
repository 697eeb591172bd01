// The two fluids. Collision stores each component's density and velocity, from which streaming builds the
// populations that it gathers.

struct Step {
    first_group: u32,
    // Within the batch, from 1.
    number: u32,
    is_released: u32,
    weight: f32,
    side_field: f32,
}

// For each node, red and then blue: the velocity in equilibrium, and the density.
@group(1) @binding(4) var<storage, read_write> flows: array<vec4f>;
// The populations after collision, if they are kept. Between steps, the sums of the masses.
@group(1) @binding(5) var<storage, read_write> scratch: array<f32>;

fn weight_of(i: u32) -> f32 {
    return select(select(1.0 / 36.0, 1.0 / 18.0, i <= 6u), 1.0 / 3.0, i == 0u);
}

// For a place at most one node outside the box. Beyond a wall it is the nearest node.
fn node_near(place: vec3i) -> u32 {
    var inside = place + SIZE * (vec3i(place < vec3i(0)) - vec3i(place >= SIZE));
    if HAS_WALLS {
        inside.z = clamp(place.z, 0, SIZE.z - 1);
    }
    return u32((inside.y * SIZE.z + inside.z) * SIZE.x + inside.x);
}

fn in_box(place: vec3i) -> vec3i {
    return select(place, modulo(place, SIZE), IS_PERIODIC);
}

fn place_of(node: u32) -> vec3i {
    let size = vec3u(SIZE);
    return vec3i(vec3u(node % size.x, node / (size.x * size.z), node / size.x % size.z));
}

fn densities_at(node: u32) -> vec2f {
    return vec2f(fields[node], fields[NODES + node]);
}

fn momentum_at(node: u32) -> vec3f {
    return vec3f(fields[2u * NODES + node], fields[3u * NODES + node], fields[4u * NODES + node]);
}

fn set_densities(node: u32, densities: vec2f) {
    fields[node] = densities.x;
    fields[NODES + node] = densities.y;
}

fn set_momentum(node: u32, momentum: vec3f) {
    fields[2u * NODES + node] = momentum.x;
    fields[3u * NODES + node] = momentum.y;
    fields[4u * NODES + node] = momentum.z;
}

fn set_populations(node: u32, i: u32, both: vec2f) {
    fields[(5u + i) * NODES + node] = both.x;
    fields[(24u + i) * NODES + node] = both.y;
}

fn potentials_at(node: u32) -> vec2f {
    return 1.0 - exp(-densities_at(node));
}

// `flow` is a velocity and a density.
fn equilibrium(i: u32, flow: vec4f) -> f32 {
    let along = dot(vec3f(direction_of(i)), flow.xyz);
    let square = dot(flow.xyz, flow.xyz);
    return weight_of(i) * flow.w * (1.0 - 1.5 * square + along * (3.0 + 4.5 * (along + along * along - square)));
}

// Red and blue after collision.
fn sent_from(node: u32, i: u32) -> vec2f {
    if KEEPS_POPULATIONS {
        return vec2f(scratch[i * NODES + node], scratch[(19u + i) * NODES + node]);
    }
    return vec2f(equilibrium(i, flows[node]), equilibrium(i, flows[NODES + node]));
}

@compute @workgroup_size(THREADS)
fn collide(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let node = item_of(group, thread);
    if node >= NODES || owners[node] != 0u {
        return;
    }
    let place = place_of(node);
    var red_gradient = vec3f();
    var blue_gradient = vec3f();
    for (var i = 1u; i < 19u; i += 2u) {
        let e = direction_of(i);
        let rise = weight_of(i) * (potentials_at(node_near(place + e)) - potentials_at(node_near(place - e)));
        red_gradient += rise.x * vec3f(e);
        blue_gradient += rise.y * vec3f(e);
    }
    let densities = densities_at(node);
    let shared_velocity = momentum_at(node) / (densities.x + densities.y);
    let pull = -COUPLING * potentials_at(node) / (densities + 1e-30);
    let red = vec4f(shared_velocity + RELAXATION_TIME * (pull.x * blue_gradient + RED_FALL), densities.x);
    let blue = vec4f(shared_velocity + RELAXATION_TIME * (pull.y * red_gradient + BLUE_FALL), densities.y);
    flows[node] = red;
    flows[NODES + node] = blue;
    for (var which = 0u; KEEPS_POPULATIONS && which < 38u; which++) {
        let old = fields[(5u + which) * NODES + node];
        let settled = equilibrium(which % 19u, select(red, blue, which >= 19u));
        scratch[which * NODES + node] = old + (settled - old) / RELAXATION_TIME;
    }
}

fn surface_velocity(index: u32, place: vec3i) -> vec3f {
    let offset = nearest_offset(index, place, vec3i());
    if IS_PAPER {
        return bodies[index].velocity + cross(bodies[index].spin, offset);
    }
    return bodies[index].next_velocity + cross(bodies[index].next_spin, offset);
}

@compute @workgroup_size(THREADS)
fn stream(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let node = item_of(group, thread);
    if node >= NODES || owners[node] != 0u {
        return;
    }
    let place = place_of(node);
    let red = flows[node];
    let blue = flows[NODES + node];
    var densities = vec2f();
    var momentum = vec3f();
    for (var i = 1u; i < 19u; i++) {
        let e = direction_of(i);
        let origin = place - e;
        let source = node_near(origin);
        let is_wall = HAS_WALLS && (origin.z < 0 || origin.z >= SIZE.z);
        let owner = select(owners[source], 0u, is_wall);
        let is_reflected = is_wall || owner != 0u;
        var arriving = sent_from(select(source, node, is_reflected), select(i, opposite(i), is_reflected));
        if owner != 0u {
            arriving += 6.0 * weight_of(i) * dot(vec3f(e), surface_velocity(owner - 1u, place)) * vec2f(red.w, blue.w);
        }
        densities += arriving;
        momentum += (arriving.x + arriving.y) * vec3f(e);
        if KEEPS_POPULATIONS {
            set_populations(node, i, arriving);
        }
    }
    // What rests is the remainder, which conserves mass however the weights are rounded.
    let moving = 12.0 + 9.0 * vec2f(dot(red.xyz, red.xyz), dot(blue.xyz, blue.xyz));
    var resting = vec2f(red.w, blue.w) * (1.0 - weight_of(1u) * moving);
    if KEEPS_POPULATIONS {
        resting = vec2f(red.w, blue.w);
        for (var i = 1u; i < 19u; i++) {
            resting -= sent_from(node, i);
        }
        set_populations(node, 0u, resting);
    }
    set_densities(node, densities + resting);
    set_momentum(node, momentum);
}

// A workgroup sums WEIGHED nodes.
@compute @workgroup_size(THREADS)
fn weigh(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let part = this_step.first_group + group.x;
    var masses = vec2f();
    for (var node = part * WEIGHED + thread; node < min(NODES, (part + 1u) * WEIGHED); node += THREADS) {
        masses += select(vec2f(), densities_at(node), owners[node] == 0u);
    }
    masses = total(vec4f(masses, 0.0, 0.0), thread).xy;
    if thread == 0u {
        scratch[2u * part] = masses.x;
        scratch[2u * part + 1u] = masses.y;
    }
}

// One workgroup.
@compute @workgroup_size(THREADS)
fn find_excess(@builtin(local_invocation_index) thread: u32) {
    var masses = vec2f();
    for (var part = thread; part * WEIGHED < NODES; part += THREADS) {
        masses += vec2f(scratch[2u * part], scratch[2u * part + 1u]);
    }
    let excess = total(vec4f(masses, 0.0, 0.0), thread).xy - vec2f(totals[MASS], totals[MASS + 1u]);
    if thread == 0u {
        totals[EXCESS] = excess.x;
        totals[EXCESS + 1u] = excess.y;
        if !IS_PAPER {
            totals[REMOVED] += excess.x;
            totals[REMOVED + 1u] += excess.y;
        }
    }
}

@compute @workgroup_size(THREADS)
fn rescale(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let node = item_of(group, thread);
    if node >= NODES {
        return;
    }
    let wanted = vec2f(totals[MASS], totals[MASS + 1u]);
    let found = wanted + vec2f(totals[EXCESS], totals[EXCESS + 1u]);
    let factors = wanted / found;
    set_densities(node, factors * densities_at(node));
    set_momentum(node, (wanted.x + wanted.y) / (found.x + found.y) * momentum_at(node));
    for (var which = 0u; KEEPS_POPULATIONS && which < 38u; which++) {
        fields[(5u + which) * NODES + node] *= select(factors.x, factors.y, which >= 19u);
    }
}
