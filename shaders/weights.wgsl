// The kernel's values on the grid that resolves it. See `stencil.wgsl`.

@group(1) @binding(0) var<storage, read> tables: array<real>;

const PLANE_BASES = 1u;

// The value and half the slope at `distance`, in radii. `shape` holds the inverse half width,
// the decay, the peak and the slope's prefactor.
fn profile(distance: real, shrink: real, shape: vec4<real>) -> vec2<real> {
    let t = distance * shape.x * shrink;
    let square = t * t;
    if square > 1.0 {
        return vec2<real>();
    }
    let root = select(sqrt(1.0 - square), real(1.0), IS_GAUSSIAN);
    let value = exponential(shape.y * select(root - 1.0, -square, IS_GAUSSIAN)) * shape.z * shrink;
    var weight = vec2(value, 0.0);
    if square <= SLOPE_LIMIT {
        weight.y = value * t * shape.w * shrink / root;
    }
    if FADE > 0.0 {
        weight *= min(FADE * (vec2<real>(1.0, SLOPE_LIMIT) - square), vec2<real>(1.0));
    }
    return weight;
}

fn weight_at(distance: real, shrink: real) -> vec3<real> {
    var torque = vec2<real>();
    if HAS_TORQUES {
        torque = profile(distance, shrink, TORQUE_SHAPE);
    }
    return vec3(profile(distance, shrink, FORCE_SHAPE).x, torque);
}

// The shortest way from `cell` to `point` on a ring.
fn ring_distance(point: u32, cell: i32, period: u32) -> i32 {
    return i32(wrap(i32(point + period / 2u) - cell, period)) - i32(period / 2u);
}

// On a periodic axis. In a narrow box the kernel overlaps its own images.
fn ring_weight(axis: u32, point: u32, site: Site) -> vec3<real> {
    let period = vec3(NX, NY, NZ)[axis];
    let nearest = ring_distance(point, site.cell[axis], period);
    var sum = vec3<real>();
    for (var image = -IMAGES[axis]; image <= IMAGES[axis]; image++) {
        sum += weight_at((real(nearest + image * i32(period)) - site.offset[axis]) * CELL_SIZE[axis], site.size);
    }
    return sum;
}

fn plane_weight(plane: u32, site: Site) -> mat2x3<real> {
    let weight = weight_with_images(plane, site);
    return mat2x3(weight, weight);
}

fn weight_with_images(plane: u32, site: Site) -> vec3<real> {
    if PERIODIC_Z {
        return ring_weight(2u, plane, site);
    }
    let cell = i32(tables[PLANE_CELLS + plane]);
    let offset = tables[PLANE_OFFSETS + plane];
    // Mirrored in the nearer wall, a centre on that wall cancels its image exactly.
    let wall = select(0, i32(Z_CELLS), WALL_ABOVE && 2 * site.cell.z > i32(Z_CELLS));
    var sum = vec3<real>();
    if WALL_BELOW && site.cell.z == wall && site.offset.z == 0.0 {
        return sum;
    }
    for (var image = -IMAGES.z; image <= IMAGES.z; image++) {
        let shifted = cell - 2 * image * i32(Z_CELLS);
        var pair = weight_at((real(shifted - site.cell.z) + (offset - site.offset.z)) * CELL_SIZE.z, site.size);
        if WALL_BELOW {
            pair -= weight_at((real(shifted + site.cell.z - 2 * wall) + (offset + site.offset.z)) * CELL_SIZE.z, site.size);
        }
        sum += pair;
    }
    return sum;
}

fn footprint(site: Site) -> Footprint {
    // The slack covers rounding, and the detour through f32.
    let reach = vec3<f32>(REACH / site.size) * 1.00001;
    let offset = vec3<f32>(site.offset);
    let below = vec3<i32>(floor(reach - offset));
    let above = vec3<i32>(floor(reach + offset));
    let points = vec3<i32>(vec3(NX, NY, NZ));
    var first = vec3<u32>(site.cell - min(below, points) + points) % vec3(NX, NY, NZ);
    var count = vec3<u32>(min(below + above + 1, points));
    if !PERIODIC_Z {
        first.z = u32(tables[PLANES_BELOW + u32(max(site.cell.z - below.z - 1, 0))]);
        count.z = u32(tables[PLANES_BELOW + min(u32(site.cell.z + above.z + 1), Z_CELLS + 1u)]) - first.z;
    }
    return Footprint(first, count);
}
