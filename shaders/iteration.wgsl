// Conjugate gradients, apart from the mobility's product. The host lists iterations in batches, and
// those after the last change nothing.

struct Step {
    first_group: u32,
    // Two vectors, by their starts, and the length of the second.
    input: u32,
    output: u32,
    length: u32,
    // A sparse matrix, and whether its product is added to the output.
    first_term: u32,
    end_term: u32,
    adds: u32,
}

// `Term` in `src/resident/equations.rs`. Those of one matrix are sorted by their first row.
struct Term {
    row: u32,
    column: u32,
    copies: u32,
    rows: u32,
    columns: u32,
    first: u32,
    strides: vec2<u32>,
}

struct Progress {
    state: u32,
    iterations: u32,
    // The squared residual in the preconditioner's norm: now, at first, and the share of that to reach.
    error: real,
    first_error: real,
    goal: real,
    // How far to go along the direction, and how much of it the next one keeps.
    distance: real,
    kept: real,
    // Each workgroup's share of a dot product.
    shares: array<real, THREADS>,
}

@group(0) @binding(0) var<uniform> this_step: Step;
@group(1) @binding(0) var<storage, read> terms: array<Term>;
@group(1) @binding(1) var<storage, read> numbers: array<real>;
@group(1) @binding(2) var<storage, read_write> vectors: array<real>;
@group(1) @binding(3) var<storage, read_write> progress: Progress;

// The first term that starts below this row.
fn end_of_terms(row: u32) -> u32 {
    var low = this_step.first_term;
    var high = this_step.end_term;
    while low < high {
        let middle = (low + high) / 2u;
        if terms[middle].row <= row {
            low = middle + 1u;
        } else {
            high = middle;
        }
    }
    return low;
}

fn row_of_term(term: Term, row: u32) -> real {
    let copy = (row - term.row) / term.rows;
    let first = term.first + (row - term.row) % term.rows * term.strides.x;
    let input = this_step.input + term.column + copy * term.columns;
    var sum = real(0.0);
    for (var column = 0u; column < select(0u, term.columns, copy < term.copies); column++) {
        sum += numbers[first + column * term.strides.y] * vectors[input + column];
    }
    return sum;
}

@compute @workgroup_size(64)
fn multiply(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let row = (this_step.first_group + group.x) * 64u + thread;
    if row >= this_step.length {
        return;
    }
    let end = end_of_terms(row);
    var sum = real(0.0);
    for (var next = end; next > this_step.first_term && terms[next - 1u].row == terms[end - 1u].row; next--) {
        sum += row_of_term(terms[next - 1u], row);
    }
    if this_step.adds != 0u {
        sum += vectors[this_step.output + row];
    }
    vectors[this_step.output + row] = sum;
}

fn group_count() -> u32 {
    return min((this_step.length + THREADS - 1u) / THREADS, THREADS);
}

@compute @workgroup_size(THREADS)
fn share_dot_product(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let block = this_step.first_group + group.x;
    var own = real(0.0);
    for (var j = block * THREADS + thread; j < this_step.length; j += group_count() * THREADS) {
        own += vectors[this_step.input + j] * vectors[this_step.output + j];
    }
    let sum = sum_over_threads(thread, own);
    if thread == 0u {
        progress.shares[block] = sum;
    }
}

fn dot_product(thread: u32) -> real {
    return sum_over_threads(thread, select(real(0.0), progress.shares[thread], thread < group_count()));
}

// Comparisons cannot be trusted to see a NaN.
fn is_finite(value: real) -> bool {
    return (bitcast<u32>(f32(value)) & 0x7f800000u) != 0x7f800000u;
}

// From the product of the direction with its response.
@compute @workgroup_size(THREADS)
fn find_distance(@builtin(local_invocation_index) thread: u32) {
    let curvature = dot_product(thread);
    if thread == 0u && progress.state == RUNNING {
        progress.distance = progress.error / curvature;
        progress.iterations++;
        if !is_finite(curvature) || curvature <= 0.0 || !is_finite(progress.distance) {
            progress.state = BROKEN;
        }
    }
}

@compute @workgroup_size(THREADS)
fn advance(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let j = (this_step.first_group + group.x) * THREADS + thread;
    if j < this_step.length && progress.state == RUNNING {
        vectors[this_step.output + j] += progress.distance * vectors[this_step.input + j];
    }
}

// From the product of the residual with its preconditioned form.
@compute @workgroup_size(THREADS)
fn find_error(@builtin(local_invocation_index) thread: u32) {
    let error = abs(dot_product(thread));
    if thread != 0u || progress.state != RUNNING {
        return;
    }
    if progress.iterations == 0u {
        progress.first_error = error;
    } else {
        progress.kept = error / progress.error;
    }
    progress.error = error;
    if !is_finite(error) || progress.first_error == 0.0 {
        progress.state = BROKEN;
    } else if error <= progress.goal * progress.first_error {
        progress.state = CONVERGED;
    }
}

// The input leads uphill.
@compute @workgroup_size(THREADS)
fn turn(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let j = (this_step.first_group + group.x) * THREADS + thread;
    if j < this_step.length && progress.state == RUNNING {
        vectors[this_step.output + j] = progress.kept * vectors[this_step.output + j] - vectors[this_step.input + j];
    }
}
