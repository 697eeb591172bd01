// Shared by the mobility's shaders. The host puts before it the type `real` and the upper-case constants.

alias complex = vec2<real>;

// What differs between products.
struct Product {
    // The Philox key, then the two counter words that hold the step.
    draws: vec4<u32>,
    sites: u32,
    // How many sites, from the first, have a force, a torque, a velocity and an angular velocity.
    forces: u32,
    torques: u32,
    linear: u32,
    // Factors on forces, torques and stresslets, velocities, and angular velocities and strain rates.
    scales: vec4<real>,
    noise: real,
    angular: u32,
    // The same counts for stresslets and strain rates.
    stresslets: u32,
    strains: u32,
}

// A cell and an offset keep the kernel's resolution in a large box, which one f32 would not.
struct Site {
    offset: vec3<real>,
    // On the grid, the smallest radius over this one's. In the split, its species.
    size: real,
    cell: vec3<i32>,
    index: u32,
}

// Each shader has its own `Step`: what differs between its dispatches.
@group(0) @binding(0) var<uniform> this_step: Step;
@group(0) @binding(1) var<uniform> product: Product;

// For values above `-period`.
fn wrap(index: i32, period: u32) -> u32 {
    return u32(index + i32(period)) % period;
}
