// The parts of a step between the products: the twin of `src/dynamics/simulation/step.rs` and of
// `src/solver/brownian.rs`. A thread serves one particle.

struct Step {
    first_group: u32,
    // Each entry point says what it chooses.
    mode: u32,
    // How many pairs the near part has room for.
    room: u32,
}

// A particle after the last step that was kept.
struct Member {
    orientation: vec4<f32>,
    position: Point,
    linear: array<f32, 3>,
    angular: array<f32, 3>,
}

@group(1) @binding(0) var<storage, read> traits: array<Traits>;
@group(1) @binding(1) var<storage, read_write> members: array<Member>;
@group(1) @binding(2) var<storage, read_write> positions: array<Point>;
@group(1) @binding(3) var<storage, read_write> trials: array<Trial>;
@group(1) @binding(4) var<storage, read_write> status: Status;
// The rest belong to the grid or the far part, or else to the near part.
@group(1) @binding(5) var<storage, read_write> sites: array<Point>;
@group(1) @binding(6) var<storage, read_write> forces: array<f32>;
@group(1) @binding(7) var<storage, read_write> torques: array<f32>;
@group(1) @binding(8) var<storage, read_write> linear: array<f32>;
@group(1) @binding(9) var<storage, read_write> angular: array<f32>;
// The pairs found, their carries, and whether a site is crowded.
@group(1) @binding(10) var<storage, read_write> tally: array<u32, 3>;

// Noise may carry a blob this far within a step.
const MARGIN = f32(IS_BROWNIAN);

fn particle_of(group: vec3<u32>, thread: u32) -> u32 {
    return (this_step.first_group + group.x) * 64u + thread;
}

fn within_range(z: coordinate) -> coordinate {
    if PERIODIC_Z {
        return z;
    }
    let room = clearances(z);
    return select(select(z, HIGH, room.y < 0.0), LOW, room.x < 0.0);
}

// The host widens an open side.
fn check_room(z: coordinate) {
    if !PERIODIC_Z && any(clearances(z) < select(vec2(MARGIN), vec2(0.0), vec2(WALL_BELOW, WALL_ABOVE))) {
        leave_to_host();
    }
}

// The twin of `estimated_pairs` in `src/plan/crowding.rs`.
fn take_census(position: Point) {
    let across = wide_product(turns(position.x, 0u).x, CENSUS_CELLS.x).x;
    let along = wide_product(turns(position.y, 1u).x, CENSUS_CELLS.y).x;
    var share = in_radii(difference(position.z, CENSUS_BOTTOM)) / CENSUS_HEIGHT;
    share = select(saturate(share), fract(share), PERIODIC_Z);
    let layer = min(u32(share * f32(CENSUS_CELLS.z)), CENSUS_CELLS.z - 1u);
    let others = atomicAdd(&status.occupants[(across * CENSUS_CELLS.y + along) * CENSUS_CELLS.z + layer], 1u);
    let before = atomicAdd(&status.sharing, others);
    if before + others < before {
        atomicAdd(&status.sharing_carries, 1u);
    }
}

fn check_census() {
    let sharing = f32(atomicExchange(&status.sharing, 0u)) + 4294967296.0 * f32(atomicExchange(&status.sharing_carries, 0u));
    if sharing < status.least_sharing || sharing > status.most_sharing {
        leave_to_host();
    }
}

@compute @workgroup_size(64)
fn begin(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let index = particle_of(group, thread);
    if index >= product.sites {
        return;
    }
    let position = members[index].position;
    positions[index] = position;
    trials[index].orientation = members[index].orientation;
    trials[index].has_crossed = 0u;
    check_room(position.z);
    if HAS_CENSUS {
        take_census(position);
    }
}

fn set_force(site: u32, force: vec3<f32>) {
    forces[3u * site] = force.x;
    forces[3u * site + 1u] = force.y;
    forces[3u * site + 2u] = force.z;
}

// The two ends of a random finite difference. At the end of the z range both are moved inside together.
fn set_probes(index: u32, direction: vec3<f32>) {
    var centre = positions[index];
    let half = 0.5 * DIFFERENCE_STEP * direction;
    if !PERIODIC_Z {
        let shortfall = max(abs(half.z) - clearances(centre.z), vec2(0.0));
        centre.z = moved_along(centre.z, shortfall.x - shortfall.y);
    }
    for (var side = 1u; side <= 2u; side++) {
        let sense = 3.0 - 2.0 * f32(side);
        let end = moved(centre, sense * half);
        sites[side * product.sites + index] = Point(end.x, end.y, within_range(end.z));
        set_force(side * product.sites + index, sense * PROBE_FORCE * direction);
    }
}

// Hands an engine its sites and loads. The mode is a `Feed` of `program.rs`.
@compute @workgroup_size(64)
fn feed(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let index = particle_of(group, thread);
    if index >= product.sites {
        return;
    }
    if index == 0u {
        tally = array<u32, 3>();
    }
    var position = positions[index];
    var force = trials[index].force;
    var torque = trials[index].torque;
    if IS_BROWNIAN {
        let direction = normal_vector(DRIFT_STREAM, index);
        if this_step.mode == WITH_PROBES {
            set_probes(index, direction);
        } else if this_step.mode == FIRST_END {
            force -= PROBE_FORCE * direction;
        } else {
            position = moved(position, DIFFERENCE_STEP * direction);
            force = PROBE_FORCE * direction;
            torque = vec3(0.0);
        }
    }
    sites[index] = position;
    set_force(index, force);
    if HAS_TORQUES {
        torques[3u * index] = torque.x;
        torques[3u * index + 1u] = torque.y;
        torques[3u * index + 2u] = torque.z;
    }
}

fn velocity_of(index: u32) -> vec3<f32> {
    return vec3(linear[3u * index], linear[3u * index + 1u], linear[3u * index + 2u]);
}

fn is_short(index: u32, shift: vec3<f32>) -> bool {
    return is_moderate(shift) && length(shift) <= MAX_MOVE * traits[index].radius;
}

// A Brownian step reads the flow half a step ahead.
@compute @workgroup_size(64)
fn find_midpoints(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let index = particle_of(group, thread);
    if index >= product.sites {
        return;
    }
    let velocity = velocity_of(index);
    if !is_short(index, velocity) {
        leave_to_host();
        return;
    }
    let midpoint = moved(positions[index], 0.5 * velocity);
    if !PERIODIC_Z && any(clearances(midpoint.z) < vec2(-DIFFERENCE_STEP * traits[index].radius)) {
        leave_to_host();
    }
    sites[index] = Point(midpoint.x, midpoint.y, within_range(midpoint.z));
}

fn check_tally() {
    if tally[1] != 0u || tally[2] != 0u {
        leave_to_host();
    } else if tally[0] > this_step.room {
        status.most_pairs = max(status.most_pairs, tally[0]);
        atomicOr(&status.halt, NEEDS_ROOM);
    }
}

// Takes an engine's velocities. In mode 1 they are the near part's, and are added.
@compute @workgroup_size(64)
fn gather(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let index = particle_of(group, thread);
    if index >= product.sites {
        return;
    }
    var velocity = velocity_of(index);
    var rotation = vec3(0.0);
    if HAS_TORQUES {
        rotation = vec3(angular[3u * index], angular[3u * index + 1u], angular[3u * index + 2u]);
    }
    if this_step.mode == 1u {
        velocity += trials[index].linear;
        rotation += trials[index].angular;
        if index == 0u {
            check_tally();
        }
    }
    trials[index].linear = velocity;
    trials[index].angular = rotation;
}

// The imposed flow's speed along x, and half its slope.
fn imposed_flow(z: coordinate) -> vec2<f32> {
    if !HAS_FLOW {
        return vec2(0.0);
    }
    let height = in_radii(difference(z, FLOW_ORIGIN));
    return vec2(height * (FLOW.x + height * FLOW.y), 0.5 * FLOW.x + height * FLOW.y);
}

// After a further turn about `rotation`, by its length. A series takes a fraction of the turn, which is then doubled.
fn turned(stored: vec4<f32>, rotation: vec3<f32>) -> vec4<f32> {
    let doublings = 32u - countLeadingZeros(u32(length(rotation)));
    let half = rotation * (0.5 / f32(1u << doublings));
    let square = dot(half, half);
    let cosine = 1.0 - square * (0.5 - square * (1.0 / 24.0 - square * (1.0 / 720.0 - square * (1.0 / 40320.0))));
    let share = 1.0 - square * (1.0 / 6.0 - square * (1.0 / 120.0 - square * (1.0 / 5040.0)));
    var turn = vec4(cosine, share * half);
    for (var i = 0u; i < doublings; i++) {
        turn = vec4(turn.x * turn.x - dot(turn.yzw, turn.yzw), 2.0 * turn.x * turn.yzw);
    }
    let start = unpacked(stored);
    let vector = cross(turn.yzw, start.yzw) + turn.x * start.yzw + start.x * turn.yzw;
    return packed_orientation(normalize(vec4(turn.x * start.x - dot(turn.yzw, start.yzw), vector)));
}

// The host warns of a run's first crossing.
fn mirrored_in_walls(index: u32, z: coordinate) -> coordinate {
    let is_beyond = vec2(WALL_BELOW, WALL_ABOVE) & (clearances(z) < vec2(0.0));
    if !any(is_beyond) {
        return z;
    }
    trials[index].has_crossed = 1u;
    if status.may_cross == 0u {
        leave_to_host();
    }
    let wall = select(HIGH, LOW, is_beyond.x);
    return sum_of(wall, difference(wall, z));
}

// Moves the trial from the start of the step. The mode counts half steps.
@compute @workgroup_size(64)
fn move_on(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let index = particle_of(group, thread);
    if index >= product.sites {
        return;
    }
    if HAS_CENSUS && index == 0u && this_step.mode == 2u {
        check_census();
    }
    let flow = imposed_flow(positions[index].z);
    let velocity = trials[index].linear + vec3(flow.x, 0.0, 0.0) + rotated(trials[index].orientation, traits[index].propulsion);
    let rotation = trials[index].angular + vec3(0.0, flow.y * f32(HAS_TORQUES), 0.0);
    trials[index].linear = velocity;
    trials[index].angular = rotation;

    let start = members[index].position;
    let time = 0.5 * f32(this_step.mode);
    let is_slow = is_moderate(velocity) && is_short(index, time * (velocity - vec3(imposed_flow(start.z).x, 0.0, 0.0)));
    // Beyond this, f32 would lose the angle.
    if !is_slow || !is_moderate(rotation) || length(rotation) > 100.0 {
        leave_to_host();
        return;
    }
    var end = moved(start, time * velocity);
    end.z = mirrored_in_walls(index, end.z);
    check_room(end.z);
    positions[index] = Point(end.x, end.y, within_range(end.z));
    let orientation = members[index].orientation;
    trials[index].orientation = select(turned(orientation, time * rotation), orientation, all(rotation == vec3(0.0)));
}

// Keeps the step, unless it or an earlier one has halted.
@compute @workgroup_size(64)
fn keep(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let index = particle_of(group, thread);
    if HAS_CENSUS && index < CENSUS_CELLS.x * CENSUS_CELLS.y * CENSUS_CELLS.z {
        atomicStore(&status.occupants[index], 0u);
    }
    if index >= product.sites || atomicLoad(&status.halt) != 0u {
        return;
    }
    let trial = trials[index];
    let velocity = array(trial.linear.x, trial.linear.y, trial.linear.z);
    members[index] = Member(trial.orientation, positions[index], velocity, array(trial.angular.x, trial.angular.y, trial.angular.z));
    if trial.has_crossed != 0u {
        atomicAdd(&status.crossings, 1u);
    }
    if index == 0u {
        status.steps += 1u;
    }
}
