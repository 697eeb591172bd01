// The noise of the split's near part, by Lanczos' method: the twin of `NearPart::add_noise`.
// The host lists more iterations than it expects. Those after convergence change nothing.

struct Step {
    first_group: u32,
    iteration: u32,
}

const SHIFTS = 64u;

struct Progress {
    // How many iterations it took, or 0 until it has converged.
    iterations: u32,
    // The tridiagonal matrix. The first entry beside its diagonal is the norm of the deviates.
    diagonal: array<f32, MOST_ITERATIONS>,
    beside: array<f32, MOST_ITERATIONS>,
    // The first column of that matrix's square root.
    weights: array<f32, MOST_ITERATIONS>,
    // Each workgroup's share of two dot products.
    products: array<f32, THREADS>,
    squares: array<f32, THREADS>,
}

@group(1) @binding(0) var<storage, read> traits: array<Traits>;
// Of each particle's own block: three linear entries, then three angular ones.
@group(1) @binding(1) var<storage, read> diagonals: array<f32>;
@group(1) @binding(2) var<storage, read_write> status: Status;
// The roots of the diagonal, then the vectors. Each has all forces, and then all torques.
@group(1) @binding(3) var<storage, read_write> basis: array<f32>;
@group(1) @binding(4) var<storage, read_write> progress: Progress;
@group(1) @binding(5) var<storage, read_write> forces: array<f32>;
@group(1) @binding(6) var<storage, read_write> torques: array<f32>;
@group(1) @binding(7) var<storage, read_write> linear: array<f32>;
@group(1) @binding(8) var<storage, read_write> angular: array<f32>;

// By row of the tridiagonal matrix, then shift.
var<workgroup> rows: array<f32, MOST_ITERATIONS * SHIFTS>;

fn vector_length() -> u32 {
    return 3u * product.sites * (1u + u32(HAS_TORQUES));
}

fn group_count() -> u32 {
    return min((vector_length() + THREADS - 1u) / THREADS, THREADS);
}

// Where vector number `k` starts.
fn vector_at(k: u32) -> u32 {
    return (k + 1u) * vector_length();
}

// Where a thread's walk through a vector ends: at once, if there is nothing left to do.
fn walk_end() -> u32 {
    return select(0u, vector_length(), progress.iterations == 0u);
}

fn last_norm(thread: u32) -> f32 {
    return sqrt(sum_over_threads(thread, select(0.0, progress.squares[thread], thread < group_count())));
}

@compute @workgroup_size(THREADS)
fn draw_deviates(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let block = this_step.first_group + group.x;
    var square = 0.0;
    for (var j = block * THREADS + thread; j < vector_length(); j += group_count() * THREADS) {
        let half = j / (3u * product.sites);
        let particle = j / 3u - half * product.sites;
        let radius = traits[particle].radius;
        // On a wall the diagonal vanishes, so it gets a floor.
        let least = select(LEAST_DIAGONAL.x / radius, LEAST_DIAGONAL.y / (radius * radius * radius), half == 1u);
        basis[j] = sqrt(max(diagonals[6u * particle + 3u * half + j % 3u], least));
        let deviate = dot(select(vec3(0.0), normal_vector(LANCZOS_STREAM, j / 3u), vec3(0u, 1u, 2u) == vec3(j % 3u)), vec3(1.0));
        basis[vector_at(0u) + j] = deviate;
        square += deviate * deviate;
    }
    let sum = sum_over_threads(thread, square);
    if thread == 0u {
        progress.squares[block] = sum;
        if block == 0u {
            progress.iterations = 0u;
        }
    }
}

// Makes the newest vector a unit one, and the near part's loads.
@compute @workgroup_size(THREADS)
fn normalise(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let block = this_step.first_group + group.x;
    let norm = last_norm(thread);
    for (var j = block * THREADS + thread; j < walk_end(); j += group_count() * THREADS) {
        let value = basis[vector_at(this_step.iteration) + j] / norm;
        basis[vector_at(this_step.iteration) + j] = value;
        if j < 3u * product.sites {
            forces[j] = value / basis[j];
        } else {
            torques[j - 3u * product.sites] = value / basis[j];
        }
    }
    if block == 0u && thread == 0u && progress.iterations == 0u {
        progress.beside[this_step.iteration] = norm;
    }
}

// Starts the next vector from the near part's response.
@compute @workgroup_size(THREADS)
fn project(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let block = this_step.first_group + group.x;
    let k = this_step.iteration;
    var overlap = 0.0;
    for (var j = block * THREADS + thread; j < walk_end(); j += group_count() * THREADS) {
        var value: f32;
        if j < 3u * product.sites {
            value = linear[j] / basis[j];
        } else {
            value = angular[j - 3u * product.sites] / basis[j];
        }
        if k > 0u {
            value -= progress.beside[k] * basis[vector_at(k - 1u) + j];
        }
        basis[vector_at(k + 1u) + j] = value;
        overlap += value * basis[vector_at(k) + j];
    }
    let sum = sum_over_threads(thread, overlap);
    if thread == 0u {
        progress.products[block] = sum;
    }
}

@compute @workgroup_size(THREADS)
fn orthogonalise(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let block = this_step.first_group + group.x;
    let k = this_step.iteration;
    let overlap = sum_over_threads(thread, select(0.0, progress.products[thread], thread < group_count()));
    let end = walk_end();
    var square = 0.0;
    for (var j = block * THREADS + thread; j < end; j += group_count() * THREADS) {
        let value = basis[vector_at(k + 1u) + j] - overlap * basis[vector_at(k) + j];
        basis[vector_at(k + 1u) + j] = value;
        square += value * value;
    }
    let sum = sum_over_threads(thread, square);
    if thread == 0u && end > 0u {
        progress.squares[block] = sum;
        if block == 0u {
            progress.diagonal[k] = overlap;
        }
    }
}

// The square root of T is 2 / pi times the integral of T / (T + t^2) over t. This writes one node of
// the trapezoidal rule in ln t, and says whether T + t^2 is positive.
fn shifted_solve(node: u32, size: u32) -> bool {
    const STEP = 0.5;
    let t = exp(STEP * (f32(node) - 0.5 * f32(SHIFTS - 1u)));
    var is_positive = true;
    var unshifted = 0.0;
    var taken = 0.0;
    for (var left = size; left > 0u; left--) {
        unshifted = progress.diagonal[left - 1u] - taken;
        let pivot = unshifted + t * t;
        is_positive = is_positive && pivot > 0.0;
        rows[(left - 1u) * SHIFTS + node] = pivot;
        taken = progress.beside[left - 1u] * progress.beside[left - 1u] / pivot;
    }
    let weight = 0.6366197723675814 * STEP * t / rows[node];
    rows[node] = weight * unshifted;
    var entry = -weight * t * t;
    for (var row = 1u; row < size; row++) {
        entry *= -progress.beside[row] / rows[row * SHIFTS + node];
        rows[row * SHIFTS + node] = entry;
    }
    return is_positive;
}

// One workgroup finds the weights, and whether they have settled.
@compute @workgroup_size(THREADS)
fn converge(@builtin(local_invocation_index) thread: u32) {
    let size = select(0u, this_step.iteration + 1u, progress.iterations == 0u);
    let first = progress.diagonal[0];
    let previous = select(0.0, progress.weights[min(thread, MOST_ITERATIONS - 1u)], thread + 1u < size);
    if thread < SHIFTS && size > 0u && !shifted_solve(thread, size) {
        leave_to_host();
    }
    let rest = last_norm(thread);
    var weight = 0.0;
    for (var node = 0u; node < SHIFTS && thread < size; node++) {
        weight += rows[thread * SHIFTS + node];
    }
    let change = sum_over_threads(thread, (weight - previous) * (weight - previous));
    let square = sum_over_threads(thread, weight * weight);
    if thread < size {
        progress.weights[thread] = weight;
    }
    let has_settled = change <= TOLERANCE * TOLERANCE * square || rest <= 1e-6 * first || size == vector_length();
    if thread == 0u && size > 0u && has_settled {
        progress.iterations = size;
        status.most_iterations = max(status.most_iterations, size);
    }
}

// Writes the noise in place of the near part's velocities.
@compute @workgroup_size(THREADS)
fn combine(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let block = this_step.first_group + group.x;
    if block == 0u && thread == 0u && progress.iterations == 0u {
        atomicOr(&status.halt, NEEDS_ITERATIONS);
    }
    for (var j = block * THREADS + thread; j < vector_length(); j += group_count() * THREADS) {
        var sum = 0.0;
        for (var k = 0u; k < progress.iterations; k++) {
            sum += progress.weights[k] * basis[vector_at(k) + j];
        }
        let noise = product.noise * progress.beside[0] * basis[j] * sum;
        if j < 3u * product.sites {
            linear[j] = noise;
        } else {
            angular[j - 3u * product.sites] = noise;
        }
    }
}
