// The real transform in x, done as a complex one of half the length, between a slab and the
// spectrum. It also transposes, so that y runs fastest in the spectrum.

struct Step {
    first_group: u32,
    phase: u32,
    // The slab's first row within its tiles, and its number of rows.
    first_row: u32,
    rows: u32,
    // Three for each plane. As a constant it would need a new shader whenever the grid grows taller.
    fields: u32,
}

@group(1) @binding(2) var<storage, read_write> slab: array<complex>;

// The field and the first row of a workgroup.
fn start(group: u32) -> vec2<u32> {
    origin = group * WORK_STRIDE;
    let batch = this_step.first_group + group;
    let batches = (this_step.rows + ROWS - 1u) / ROWS;
    return vec2(batch / batches, batch % batches * ROWS);
}

fn spectrum_index(kx: u32, field: u32, row: u32) -> u32 {
    return (kx % TILE_COLUMNS * this_step.fields + field) * TILE_ROWS + this_step.first_row + row;
}

// Between modes k and LENGTH - k, this turns the half-length transform into twice the real one,
// and with the conjugate twiddle turns it back.
fn untangle(low: complex, high: complex, twiddle: complex) -> mat2x2<real> {
    let sum = low + conjugate(high);
    let turned = times(low - conjugate(high), twiddle);
    return mat2x2(sum + turned, conjugate(sum - turned));
}

@compute @workgroup_size(THREADS)
fn forward_x(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let at = start(group.x);
    let rows = min(ROWS, this_step.rows - at.y);
    if runs(0u) {
        for (var i = thread; i < rows * LENGTH; i += THREADS) {
            work[slot(i / LENGTH, i % LENGTH)] = slab[(at.x * SLAB_ROWS + at.y) * LENGTH + i];
        }
    }
    transform(thread);
    if runs(LAST_PHASE) {
        for (var i = thread; i < ROWS * LENGTH; i += THREADS) {
            let row = i % ROWS;
            let k = i / ROWS;
            if row < rows {
                let low = work[slot(row, position(k))];
                let high = work[slot(row, position((LENGTH - k) % LENGTH))];
                let mode = 0.5 * untangle(low, high, table_entry(REAL_TWIDDLES, k))[0];
                store_tile(k / TILE_COLUMNS, spectrum_index(k, at.x, at.y + row), mode);
            }
        }
    }
}

@compute @workgroup_size(THREADS)
fn inverse_x(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let at = start(group.x);
    let rows = min(ROWS, this_step.rows - at.y);
    if runs(0u) {
        for (var i = thread; i < ROWS * (LENGTH / 2u + 1u); i += THREADS) {
            let row = i % ROWS;
            let k = i / ROWS;
            if row < rows {
                let mirror = (LENGTH - k) % LENGTH;
                let low = load_tile(k / TILE_COLUMNS, spectrum_index(k, at.x, at.y + row));
                let high = load_tile(mirror / TILE_COLUMNS, spectrum_index(mirror, at.x, at.y + row));
                // The mirror of mode 0 is the Nyquist mode, which is dropped.
                let pair = untangle(low, select(high, complex(), k == 0u), conjugate(table_entry(REAL_TWIDDLES, k)));
                work[slot(row, mirror)] = conjugate(pair[1]);
                work[slot(row, k)] = conjugate(pair[0]);
            }
        }
    }
    transform(thread);
    if runs(LAST_PHASE) {
        for (var i = thread; i < rows * LENGTH; i += THREADS) {
            slab[(at.x * SLAB_ROWS + at.y) * LENGTH + i] = conjugate(work[slot(i / LENGTH, position(i % LENGTH))]);
        }
    }
}
