// The channel's fluid. Populations stay where they are in memory, and stream by a shift of their index.

struct Step {
    first_group: u32,
    // Within the batch, from 1.
    number: u32,
    // How often the populations have streamed, modulo the size.
    shift_x: i32,
    shift_y: i32,
    is_released: u32,
}

fn weight_of(i: u32) -> f32 {
    return select(select(1.0 / 36.0, 1.0 / 9.0, i <= 4u), 4.0 / 9.0, i == 0u);
}

fn in_box(place: vec2i) -> vec2i {
    return modulo(vec3i(place, 0), SIZE).xy;
}

fn node_of(place: vec2i) -> u32 {
    let inside = in_box(place);
    return u32(inside.x * SIZE.y + inside.y);
}

fn is_fluid(place: vec2i) -> bool {
    return (!HAS_WALLS || (place.y >= 0 && place.y < SIZE.y)) && owners[node_of(place)] == 0u;
}

// For a place within the box.
fn slot_of(i: u32, inside: vec2i) -> u32 {
    var place = inside - direction_of(i).xy * vec2i(this_step.shift_x, this_step.shift_y);
    place += SIZE.xy * (vec2i(place < vec2i(0)) - vec2i(place >= SIZE.xy));
    return i * NODES + u32(place.x * SIZE.y + place.y);
}

fn population(i: u32, place: vec2i) -> f32 {
    return fields[slot_of(i, in_box(place))];
}

fn pressure_at(place: vec2i) -> f32 {
    let inside = in_box(place);
    var sum = 0.0;
    for (var i = 0u; i < 9u; i++) {
        sum += fields[slot_of(i, inside)];
    }
    return sum;
}

fn fill(place: vec2i, pressure: f32, u: vec2f, drive: f32) {
    let force = vec2f(drive, 0.0) - FRICTION * u;
    for (var i = 0u; i < 9u; i++) {
        let e = vec2f(direction_of(i).xy);
        let along = dot(e, u);
        let quadratic = ADVECTION * (4.5 * along * along - 1.5 * dot(u, u));
        fields[slot_of(i, in_box(place))] = weight_of(i) * (pressure + 3.0 * along + quadratic + 1.5 * dot(e, force));
    }
}

fn profile(y: i32) -> f32 {
    let height = f32(y) + 0.5;
    let width = f32(SIZE.y);
    let layers = exp(-SCREENING * height) + exp(-SCREENING * (width - height));
    return SPEED * (1.0 - layers / (1.0 + exp(-SCREENING * width)));
}

// Streaming is periodic. Swapping what leaves the top with what leaves the bottom makes walls.
@compute @workgroup_size(THREADS)
fn reflect_at_walls(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let item = item_of(group, thread);
    if item >= 3u * u32(SIZE.x) {
        return;
    }
    let x = i32(item / 3u);
    let upwards = (0x853u >> (4u * (item % 3u))) & 15u;
    let top = slot_of(upwards, vec2i(x, SIZE.y - 1));
    let bottom = slot_of(opposite(upwards), in_box(vec2i(x + direction_of(upwards).x, 0)));
    let leaving = fields[top];
    fields[top] = fields[bottom];
    fields[bottom] = leaving;
}

// Zou and He's rule, at both ends of the window.
@compute @workgroup_size(THREADS)
fn open_ends(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let item = item_of(group, thread);
    if item >= 2u * u32(SIZE.y) {
        return;
    }
    let is_outlet = item % 2u == 1u;
    let place = in_box(vec2i(i32(totals[FIRST_COLUMN]) - i32(is_outlet), i32(item / 2u)));
    let momentum = profile(place.y) * (1.0 + 0.5 * FRICTION);
    let across = fields[slot_of(3u, place)] - fields[slot_of(4u, place)];
    for (var i = 1u; i < 9u; i++) {
        let e = vec2f(direction_of(i).xy);
        if e.x == select(1.0, -1.0, is_outlet) {
            let excess = 6.0 * weight_of(i) * e.x * momentum - 0.5 * e.y * across;
            fields[slot_of(i, place)] = fields[slot_of(opposite(i), place)] + excess;
        }
    }
}

struct Pair {
    forth: u32,
    back: u32,
    sum: f32,
    difference: f32,
}

fn pair_of(i: u32, place: vec2i) -> Pair {
    let forth = slot_of(i, place);
    let back = slot_of(i + 1u, place);
    return Pair(forth, back, fields[forth] + fields[back], fields[forth] - fields[back]);
}

fn relax(pair: Pair, even_gain: f32, odd_gain: f32) {
    let even = 0.5 * (1.0 - EVEN_RATE) * pair.sum + even_gain;
    let odd = 0.5 * (1.0 - ODD_RATE) * pair.difference + odd_gain;
    fields[pair.forth] = even + odd;
    fields[pair.back] = even - odd;
}

// It reads no body, so its first threads move them.
@compute @workgroup_size(THREADS)
fn collide(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let node = item_of(group, thread);
    if node >= NODES {
        return;
    }
    if node < BODIES {
        var disc = bodies[node];
        disc.velocity = disc.next_velocity;
        disc.spin = disc.next_spin;
        if this_step.is_released == 1u {
            disc = moved(disc);
        }
        bodies[node] = disc;
    }
    let place = vec2i(vec2u(node / u32(SIZE.y), node % u32(SIZE.y)));
    let along = pair_of(1u, place);
    let across = pair_of(3u, place);
    let rising = pair_of(5u, place);
    let falling = pair_of(7u, place);
    let pressure = fields[node] + (along.sum + across.sum) + (rising.sum + falling.sum);
    let drive = vec2f(totals[DRIVE], 0.0);
    let momentum = vec2f(along.difference + falling.difference, across.difference - falling.difference);
    let u = (momentum + rising.difference + 0.5 * drive) / (1.0 + 0.5 * FRICTION);
    let force = drive - FRICTION * u;
    // The equilibrium and the source together: e.u times e.stress in the even part, and e.flux in the odd one.
    let stress = ADVECTION * (4.5 * EVEN_RATE * u + 9.0 * (1.0 - 0.5 * EVEN_RATE) * force);
    let flux = 3.0 * (ODD_RATE * u + (1.0 - 0.5 * ODD_RATE) * force);
    let isotropic = EVEN_RATE * pressure - dot(u, stress) / 3.0;
    fields[node] = (1.0 - EVEN_RATE) * fields[node] + weight_of(0u) * isotropic;
    relax(along, (isotropic + u.x * stress.x) / 9.0, flux.x / 9.0);
    relax(across, (isotropic + u.y * stress.y) / 9.0, flux.y / 9.0);
    relax(rising, (isotropic + (u.x + u.y) * (stress.x + stress.y)) / 36.0, (flux.x + flux.y) / 36.0);
    relax(falling, (isotropic + (u.x - u.y) * (stress.x - stress.y)) / 36.0, (flux.x - flux.y) / 36.0);
}

// One workgroup. The first column's nodes become those of a new last one.
@compute @workgroup_size(THREADS)
fn shift_window(@builtin(local_invocation_index) thread: u32) {
    let first = i32(totals[FIRST_COLUMN]);
    var sum = 0.0;
    for (var index = 0u; index < BODIES; index++) {
        sum += f32(bodies[index].cell.x - first) + f32(bodies[index].fraction.x) / FRACTIONS;
    }
    let is_due = sum / f32(max(BODIES, 1u)) >= 0.5 * f32(SIZE.x);
    for (var y = i32(thread); is_due && y < SIZE.y; y += i32(THREADS)) {
        let pressure = 2.0 * pressure_at(vec2i(first - 1, y)) - pressure_at(vec2i(first - 2, y));
        fill(vec2i(first, y), pressure, vec2f(profile(y), 0.0), 0.0);
    }
    storageBarrier();
    if is_due && thread == 0u {
        totals[FIRST_COLUMN] = f32(first + 1);
    }
}

// One workgroup.
@compute @workgroup_size(THREADS)
fn find_level(@builtin(local_invocation_index) thread: u32) {
    var sum = 0.0;
    for (var x = i32(thread); x < SIZE.x; x += i32(THREADS)) {
        sum += pressure_at(vec2i(x, 0));
    }
    sum = total(vec4f(sum), thread).x;
    if thread == 0u {
        totals[LEVEL] = sum / f32(SIZE.x);
    }
}

@compute @workgroup_size(THREADS)
fn level_pressure(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let item = item_of(group, thread);
    if item < 9u * NODES {
        fields[item] -= weight_of(item / NODES) * totals[LEVEL];
    }
}
