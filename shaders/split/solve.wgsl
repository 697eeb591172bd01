// The far part's solve in z. All wavevectors take the same steps with their own factors, so each
// |ky| has one thread, and threads share nothing. `src/operator/split/far.rs` has the method.
//
// Field 3n holds unknown n of the transverse flow, field 3n + 1 the flow along the wavevector, and
// field 3n + 2 the stream function. They lie in workgroup memory if they fit, or else in the spectrum.

struct Step {
    first_group: u32,
    phase: u32,
    // Of the band of factors.
    first_kx: u32,
}

// Each slope term as the fields of the stream function and along the wavevector, and the weight.
// Each link as the fields of its pivot and its later unknown, and the place of its factor.
// Then the mean flow's shape and gauge in each plane.
@group(1) @binding(0) var<storage, read> steps: array<vec4<real>>;

const FIRST_LINK = SLOPE_TERMS;
const FIRST_MEAN = SLOPE_TERMS + LINKS;

var<workgroup> work: array<quad, WORK_LENGTH>;

// The count itself, but hidden from the compiler. AMD's would unroll the loop, and run out of registers.
fn rolled(count: u32) -> u32 {
    return count + this_step.phase / 8u;
}

fn value_of(field: u32) -> quad {
    if IS_IN_PLACE {
        return load_field(field);
    }
    return work[origin + field * THREADS];
}

fn set_value(field: u32, value: quad) {
    if IS_IN_PLACE {
        store_field(field, value);
    } else {
        work[origin + field * THREADS] = value;
    }
}

fn add_multiple(field: real, multiplier: real, other: real) {
    set_value(u32(field), value_of(u32(field)) + multiplier * value_of(u32(other)));
}

fn load_unknowns() {
    for (var plane = 0u; plane < rolled(NZ); plane++) {
        let loads = rotated(plane);
        set_value(3u * plane, loads[0]);
        set_value(3u * plane + 1u, loads[1]);
        set_value(3u * plane + 2u, loads[2]);
    }
    for (var term = 0u; term < rolled(SLOPE_TERMS); term++) {
        add_multiple(steps[term].x, steps[term].z, steps[term].y);
    }
}

fn store_flow() {
    for (var term = 0u; term < rolled(SLOPE_TERMS); term++) {
        add_multiple(steps[term].y, steps[term].z, steps[term].x);
    }
    for (var plane = 0u; plane < rolled(NZ); plane++) {
        rotate_back(plane, value_of(3u * plane), value_of(3u * plane + 1u), value_of(3u * plane + 2u));
    }
}

// Takes from the mean flow a multiple of one of its two vectors: its product with the other.
fn project_mean_flow(measured: u32) {
    if kx > 0u || ky > 0u {
        return;
    }
    var sum = quad();
    for (var plane = 0u; plane < rolled(UNKNOWNS.x); plane++) {
        sum += steps[FIRST_MEAN + plane][measured] * value_of(3u * plane);
    }
    for (var plane = 0u; plane < rolled(UNKNOWNS.x); plane++) {
        set_value(3u * plane, value_of(3u * plane) - steps[FIRST_MEAN + plane][1u - measured] * sum);
    }
}

// A family may have fewer unknowns than there are planes.
fn weigh(family: u32, plane: u32, noise: quad) {
    var value = quad();
    if plane < UNKNOWNS[family] {
        let weight = factor(FIRST_WEIGHTS[family] + plane);
        value = weight * (weight * value_of(3u * plane + 2u * family) + noise);
    }
    set_value(3u * plane + 2u * family, value);
}

fn solve_diagonal() {
    for (var plane = 0u; plane < rolled(NZ); plane++) {
        var noise = mat2x4<real>();
        if product.noise != 0.0 {
            let deviates = mode_noise(plane);
            noise = mat2x4<real>(deviates[0], deviates[1]);
        }
        weigh(0u, plane, noise[0]);
        weigh(1u, plane, noise[1]);
        set_value(3u * plane + 1u, quad());
    }
}

@compute @workgroup_size(THREADS)
fn solve(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    const MODE_BLOCKS = (NY / 2u + THREADS - 1u) / THREADS;
    let block = this_step.first_group + group.x;
    origin = thread;
    kx = this_step.first_kx + block / MODE_BLOCKS;
    ky = block % MODE_BLOCKS * THREADS + thread;
    if ky >= NY / 2u {
        return;
    }
    // Beyond the cut all of a mode's numbers are zero, and its direction too.
    if number(1u) == 0.0 && number(2u) == 0.0 {
        for (var field = 0u; field < 3u * NZ && runs(0u); field++) {
            store_field(field, quad());
        }
        return;
    }

    if runs(0u) {
        load_unknowns();
        project_mean_flow(0u);
    }
    if runs(1u) {
        for (var link = FIRST_LINK; link < rolled(FIRST_MEAN); link++) {
            add_multiple(steps[link].y, -factor(u32(steps[link].z)), steps[link].x);
        }
    }
    if runs(2u) {
        solve_diagonal();
    }
    if runs(3u) {
        for (var left = rolled(FIRST_MEAN); left > FIRST_LINK; left--) {
            let link = steps[left - 1u];
            add_multiple(link.x, -factor(u32(link.z)), link.y);
        }
    }
    if runs(4u) {
        project_mean_flow(1u);
        store_flow();
    }
}
