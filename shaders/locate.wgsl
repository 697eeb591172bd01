// Turns a caller's own buffer of positions into sites on the grid. The twin of `Grid::place`.

struct Step {
    first_group: u32,
}

@group(1) @binding(0) var<storage, read> positions: array<real>;
@group(1) @binding(1) var<storage, read> radii: array<real>;
@group(1) @binding(2) var<storage, read_write> sites: array<Site>;
@group(1) @binding(3) var<storage, read_write> status: atomic<u32>;

// Comparisons cannot be trusted to see a NaN.
fn is_finite(value: real) -> bool {
    return (bitcast<u32>(f32(value)) & 0x7f800000u) != 0x7f800000u;
}

fn wrapped(value: real, period: real) -> real {
    let turns = value / period;
    return turns - floor(turns);
}

@compute @workgroup_size(256)
fn locate(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let index = (this_step.first_group + group.x) * 256u + thread;
    if index >= product.sites {
        return;
    }
    var position = vec3(positions[3u * index], positions[3u * index + 1u], positions[3u * index + 2u]);
    var radius = UNIT;
    if LARGEST_RADIUS > UNIT {
        radius = radii[index];
    }
    let is_number = is_finite(position.x) && is_finite(position.y) && is_finite(position.z) && is_finite(radius);
    let is_inside = PERIODIC_Z || (position.z >= Z_RANGE.x && position.z <= Z_RANGE.y);
    if !(is_number && is_inside && radius >= UNIT && radius <= LARGEST_RADIUS) {
        atomicMax(&status, index + 1u);
        position = vec3(0.0, 0.0, Z_RANGE.x);
        radius = UNIT;
    }
    var in_cells = vec3(wrapped(position.x, BOX.x) * real(NX), wrapped(position.y, BOX.y) * real(NY), 0.0);
    if PERIODIC_Z {
        in_cells.z = wrapped(position.z - Z_RANGE.x, Z_RANGE.y - Z_RANGE.x) * real(NZ) + (real(NZ) - 0.5);
    } else {
        in_cells.z = clamp(((position.z - Z_RANGE.x) / UNIT + PADDING_BELOW) / EXTENT_Z, 0.0, 1.0) * real(Z_CELLS);
    }
    let cell = vec3<u32>(vec3<f32>(in_cells) + 0.5);
    let period = vec3(NX, NY, select(Z_CELLS + 1u, NZ, PERIODIC_Z));
    sites[index] = Site(in_cells - vec3<real>(cell), UNIT / radius, vec3<i32>(cell % period), index);
}
