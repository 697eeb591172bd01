// Shared by every shader. The host puts before it the type `real` and the upper-case constants.

alias complex = vec2<real>;

// What differs between the dispatches of one shader. Each shader says what `a` to `c` mean.
struct Step {
    first_group: u32,
    a: u32,
    b: u32,
    c: u32,
}

// What differs between products.
struct Product {
    // The Philox key, then the two counter words that hold the step.
    draws: vec4<u32>,
    sites: u32,
    // How many sites, from the first, have a force, a torque, a velocity and an angular velocity.
    forces: u32,
    torques: u32,
    linear: u32,
    // Factors on forces, torques, velocities and angular velocities.
    scales: vec4<real>,
    noise: real,
    angular: u32,
}

// A cell and an offset keep the kernel's resolution in a large box, which one f32 would not.
struct Site {
    offset: vec3<real>,
    // The smallest radius over this one's.
    shrink: real,
    cell: vec3<i32>,
    index: u32,
}

@group(0) @binding(0) var<uniform> this_step: Step;
@group(0) @binding(1) var<uniform> product: Product;

const FIELDS = 3u * NZ;

// For values above `-period`.
fn wrap(index: i32, period: u32) -> u32 {
    return u32(index + i32(period)) % period;
}
