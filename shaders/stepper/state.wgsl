// What the stepper's shaders share. Lengths are in smallest radii, times in steps, and the viscosity is 1.

// What never changes about a particle.
struct Traits {
    propulsion: vec3<f32>,
    radius: f32,
    species: u32,
}

// A particle within the step that is being taken. Its position lies in a buffer of its own.
struct Trial {
    orientation: vec4<f32>,
    force: vec3<f32>,
    has_crossed: u32,
    torque: vec3<f32>,
    linear: vec3<f32>,
    angular: vec3<f32>,
}

// `Report` in `src/gpu/stepper/mod.rs`, and then the census.
struct Status {
    // Why the steps have stopped. While it is not zero, no step is kept.
    halt: atomic<u32>,
    steps: u32,
    crossings: atomic<u32>,
    most_pairs: u32,
    most_iterations: u32,
    may_cross: u32,
    // The plan holds while the pairs that share a cell of the census lie between these.
    least_sharing: f32,
    most_sharing: f32,
    sharing: atomic<u32>,
    sharing_carries: atomic<u32>,
    occupants: array<atomic<u32>>,
}

// The host takes this step, and gives the error if there is one.
fn leave_to_host() {
    atomicOr(&status.halt, NEEDS_HOST);
}

// Also false for a NaN, which comparisons cannot be trusted to see.
fn is_moderate(vector: vec3<f32>) -> bool {
    return all((bitcast<vec3<u32>>(vector) & vec3(0x7fffffffu)) < vec3(bitcast<u32>(1e18f)));
}

// An orientation is stored as three parts of its quaternion, with 2 or -2 in place of the largest.
// The host can then make it a unit quaternion in f64, and find the same three again.
fn unpacked(stored: vec4<f32>) -> vec4<f32> {
    let is_derived = abs(stored) > vec4(1.5);
    let others = select(stored, vec4(0.0), is_derived);
    return select(stored, 0.5 * stored * sqrt(1.0 - dot(others, others)), is_derived);
}

fn packed_orientation(quaternion: vec4<f32>) -> vec4<f32> {
    let sizes = abs(quaternion);
    let largest = max(max(sizes.x, sizes.y), max(sizes.z, sizes.w));
    let place = select(select(select(3, 2, sizes.z == largest), 1, sizes.y == largest), 0, sizes.x == largest);
    return select(quaternion, 2.0 * sign(quaternion), vec4(0, 1, 2, 3) == vec4(place));
}

// From a particle's frame to the laboratory's.
fn rotated(stored: vec4<f32>, vector: vec3<f32>) -> vec3<f32> {
    let quaternion = unpacked(stored);
    let twice = 2.0 * cross(quaternion.yzw, vector);
    return vector + quaternion.x * twice + cross(quaternion.yzw, twice);
}

// The twin of `Draws::normal_vector`.
fn normal_vector(stream: u32, index: u32) -> vec3<f32> {
    let bits = philox(vec4(index, stream << 28u, product.draws.zw), product.draws.xy);
    return vec3(normals(bits.x, bits.y), normals(bits.z, bits.w).x);
}
