// The particle fluid's buffers. Units and names are those of `src/fluids/sdpd/model.rs`.

struct Step {
    first_group: u32,
    // The step's number within its batch, which is its row of the script.
    row: u32,
    first_key: u32,
    second_key: u32,
}

struct Job {
    stiffness: f32,
    background: f32,
    exponent: u32,
    modulus: f32,
    relaxation: f32,
    root_friction: f32,
    noise: f32,
    damping: f32,
    acceleration: f32,
    sine_acceleration: f32,
    tick: vec2<f32>,
    cells: vec2<u32>,
    // The heights of the sheets' berths, in ticks.
    homes: vec2<i32>,
    particles: u32,
    in_sheets: u32,
    columns: u32,
    bond_stiffness: f32,
    bending: f32,
    tether: f32,
}

struct Particle {
    position: vec2<i32>,
    velocity: vec2<f32>,
    stretch: vec3<f32>,
    spin: f32,
}

struct Stress {
    tensor: vec3<f32>,
    friction: f32,
    noise: f32,
    key: u32,
}

@group(0) @binding(0) var<uniform> this_step: Step;
@group(0) @binding(1) var<uniform> job: Job;

// For each step of a batch: where each particle of a prescribed sheet goes, or the bits of each hinge's angle.
@group(1) @binding(0) var<storage, read> script: array<i32>;
@group(1) @binding(1) var<storage, read_write> particles: array<Particle>;
@group(1) @binding(2) var<storage, read_write> moved: array<Particle>;
@group(1) @binding(3) var<storage, read_write> stresses: array<Stress>;
// The faults so far, and then the number of arrivals in each cell.
@group(1) @binding(4) var<storage, read_write> counts: array<atomic<u32>>;
// `ROOM` words for each cell: its particles, in the order in which they came.
@group(1) @binding(5) var<storage, read_write> arrivals: array<u32>;
// The same, by number. The last of a cell's words says how many there are.
@group(1) @binding(6) var<storage, read_write> members: array<u32>;
// For each particle of a sheet its force, work, friction and travel. Then the partial sums of the sheets' rises.
@group(1) @binding(7) var<storage, read_write> tallies: array<vec4<f32>>;

fn thread_of(group: vec3<u32>, local: u32) -> u32 {
    return (this_step.first_group + group.x) * THREADS + local;
}

fn between(start: vec2<i32>, end: vec2<i32>) -> vec2<f32> {
    return vec2<f32>(end - start) * job.tick;
}

fn report(fault: u32) {
    atomicOr(&counts[0], fault);
}
