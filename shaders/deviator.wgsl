// Symmetric, traceless tensors: the twin of `src/deviator.rs`.

// The five parts, and a zero.
alias Deviator = mat2x3<real>;

const HALF_ROOT = 0.7071067811865476;
const SIXTH_ROOT = 0.408248290463863;

fn matrix_of(tensor: Deviator) -> mat3x3<real> {
    let stretch = HALF_ROOT * tensor[0].x;
    let shears = HALF_ROOT * vec3(tensor[0].yz, tensor[1].x);
    let upright = SIXTH_ROOT * tensor[1].y;
    return mat3x3(
        vec3(stretch - upright, shears.xy),
        vec3(shears.x, -stretch - upright, shears.z),
        vec3(shears.yz, 2.0 * upright),
    );
}

fn part_of(m: mat3x3<real>) -> Deviator {
    return Deviator(
        HALF_ROOT * vec3(m[0].x - m[1].y, m[0].y + m[1].x, m[0].z + m[2].x),
        vec3(HALF_ROOT * (m[1].z + m[2].y), SIXTH_ROOT * (2.0 * m[2].z - m[0].x - m[1].y), 0.0),
    );
}

// Stresslets follow the torques in their buffer, and strain rates the angular velocities.
fn first_of_stresslet(site: u32) -> u32 {
    return 3u * product.torques + 5u * site;
}

fn first_of_strain(site: u32) -> u32 {
    return 3u * product.angular + 5u * site;
}
