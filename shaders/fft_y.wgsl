// The transform in y, in place in the spectrum. It leaves ky and -ky side by side, at 2 |ky| and
// 2 |ky| + 1, because they share their factors. Place 1 is unused: the Nyquist mode is dropped.

struct Step {
    first_group: u32,
    phase: u32,
    // One for each kx and field.
    rows: u32,
}

// The first row of a workgroup, and how many it has.
fn start(group: u32) -> vec2<u32> {
    origin = group * WORK_STRIDE;
    let first = (this_step.first_group + group) * ROWS;
    return vec2(first, min(ROWS, this_step.rows - first));
}

fn mode_at(place: u32) -> u32 {
    if place == 1u {
        return NY / 2u;
    }
    return select(place / 2u, NY - place / 2u, place % 2u == 1u);
}

fn load_row(row: u32, y: u32) -> complex {
    return load_tile(y / TILE_ROWS, row * TILE_ROWS + y % TILE_ROWS);
}

fn store_row(row: u32, y: u32, value: complex) {
    store_tile(y / TILE_ROWS, row * TILE_ROWS + y % TILE_ROWS, value);
}

@compute @workgroup_size(THREADS)
fn forward_y(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let rows = start(group.x);
    if runs(0u) {
        for (var i = thread; i < rows.y * NY; i += THREADS) {
            work[slot(i / NY, i % NY)] = load_row(rows.x + i / NY, i % NY);
        }
    }
    transform(thread);
    if runs(LAST_PHASE) {
        for (var i = thread; i < rows.y * NY; i += THREADS) {
            store_row(rows.x + i / NY, i % NY, work[slot(i / NY, position(mode_at(i % NY)))]);
        }
    }
}

@compute @workgroup_size(THREADS)
fn inverse_y(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let rows = start(group.x);
    if runs(0u) {
        for (var i = thread; i < rows.y * NY; i += THREADS) {
            work[slot(i / NY, mode_at(i % NY))] = select(conjugate(load_row(rows.x + i / NY, i % NY)), complex(), i % NY == 1u);
        }
    }
    transform(thread);
    if runs(LAST_PHASE) {
        for (var i = thread; i < rows.y * NY; i += THREADS) {
            store_row(rows.x + i / NY, i % NY, conjugate(work[slot(i / NY, position(i % NY))]));
        }
    }
}
