// The sites of a Brownian step on a caller's device: the twin of `src/solver/brownian.rs`. Sites are moved
// by their offsets, since the caller's own positions may be too coarse for a finite difference.
//
// Here `product.noise` is the probing force, and `product.scales.x` turns a velocity into radii a step.

struct Step {
    first_group: u32,
}

@group(1) @binding(0) var<storage, read> centres: array<Site>;
@group(1) @binding(1) var<storage, read> given_forces: array<real>;
@group(1) @binding(2) var<storage, read> linear: array<real>;
@group(1) @binding(3) var<storage, read_write> sites: array<Site>;
@group(1) @binding(4) var<storage, read_write> forces: array<real>;
@group(1) @binding(5) var<storage, read_write> status: atomic<u32>;

// How far a site can move down and up within the z range, as signed radii.
fn room_of(site: Site) -> vec2<real> {
    if PERIODIC_Z {
        return vec2<real>(-1e30, 1e30);
    }
    return ((Z_RANGE_IN_CELLS - real(site.cell.z)) - site.offset.z) * CELL_SIZE.z;
}

fn shifted(site: Site, radii: vec3<real>, index: u32) -> Site {
    let room = room_of(site);
    let offset = site.offset + vec3(radii.xy, clamp(radii.z, min(room.x, 0.0), max(room.y, 0.0))) / CELL_SIZE;
    let whole = vec3<i32>(floor(vec3<f32>(offset) + 0.5));
    let period = vec3(NX, NY, select(Z_CELLS + 1u, NZ, PERIODIC_Z));
    // A step may span a narrow box, but never this many.
    let cell = vec3<u32>(site.cell + whole + 1024 * vec3<i32>(period)) % period;
    return Site(offset - vec3<real>(whole), site.size, vec3<i32>(cell), index);
}

fn set_force(site: u32, force: vec3<real>) {
    forces[3u * site] = force.x;
    forces[3u * site + 1u] = force.y;
    forces[3u * site + 2u] = force.z;
}

// Each particle gets two more sites: the ends of a random finite difference.
@compute @workgroup_size(64)
fn add_probes(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let index = (this_step.first_group + group.x) * 64u + thread;
    if index >= product.sites {
        return;
    }
    let centre = centres[index];
    sites[index] = centre;
    set_force(index, vec3(given_forces[3u * index], given_forces[3u * index + 1u], given_forces[3u * index + 2u]));
    let bits = philox(vec4(index, DRIFT_STREAM << 28u, product.draws.zw), product.draws.xy);
    let direction = vec3<real>(vec3(normals(bits.x, bits.y), normals(bits.z, bits.w).x));
    let half = 0.5 * DIFFERENCE_STEP * direction;
    // At the end of the z range both are moved inside together.
    let room = room_of(centre);
    let inwards = vec3(0.0, 0.0, max(room.x + abs(half.z), 0.0) + min(room.y - abs(half.z), 0.0));
    for (var side = 1u; side <= 2u; side++) {
        let sense = 3.0 - 2.0 * real(side);
        let site = side * product.sites + index;
        sites[site] = shifted(centre, inwards + sense * half, site);
        set_force(site, sense * product.noise * direction);
    }
}

@compute @workgroup_size(64)
fn move_to_midpoints(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let index = (this_step.first_group + group.x) * 64u + thread;
    if index >= product.sites {
        return;
    }
    let centre = centres[index];
    let half = 0.5 * product.scales.x * vec3(linear[3u * index], linear[3u * index + 1u], linear[3u * index + 2u]);
    let room = room_of(centre) + vec2(-DIFFERENCE_STEP, DIFFERENCE_STEP) / centre.size;
    // As integers, lengths keep their order and a NaN comes last.
    let is_short = bitcast<u32>(length(vec3<f32>(half * centre.size))) <= bitcast<u32>(f32(0.5 * MAX_MOVE));
    if is_short && half.z >= room.x && half.z <= room.y {
        sites[index] = shifted(centre, half, index);
    } else {
        atomicMax(&status, index + 1u);
    }
}
