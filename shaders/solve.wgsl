// The whole solve in z for `QUADS` values of |ky| at one kx: fold, dense transform, banded
// solve, and back. `src/operator` explains the chains and the factors.
//
// `work` holds a quad as an array, because threads may not write the parts of one vector at once.

struct Step {
    first_group: u32,
    phase: u32,
    // Of the band of factors.
    first_kx: u32,
}

// By input row, its entries in each block of four output rows: first to the chains, then back.
@group(1) @binding(0) var<storage, read> transforms: array<vec4<real>>;

const HALF = NZ / 2u;
const ROW_BLOCKS = (HALF + 3u) / 4u;
const MODE_BLOCKS = (NY / 2u + QUADS - 1u) / QUADS;
const TEAM = THREADS / QUADS;
// Rows of `work`: the folded planes, then the chains.
const CHAINS = 3u * NZ;

fn slot(row: u32) -> u32 {
    return origin + row * QUADS;
}

fn load_row(row: u32) -> quad {
    let parts = work[slot(row)];
    return quad(parts[0], parts[1], parts[2], parts[3]);
}

fn store_row(row: u32, value: quad) {
    work[slot(row)] = array<real, 4>(value.x, value.y, value.z, value.w);
}

fn fold(j: u32) {
    let upper = rotated(HALF + j);
    let lower = rotated(HALF - 1u - j);
    store_row(j, upper[0] + lower[0]);
    store_row(HALF + j, upper[0] - lower[0]);
    store_row(2u * HALF + j, upper[1] - lower[1]);
    store_row(3u * HALF + j, upper[2] + lower[2]);
    store_row(4u * HALF + j, upper[1] + lower[1]);
    store_row(5u * HALF + j, upper[2] - lower[2]);
}

fn unfold(j: u32) {
    let even = array(load_row(j), load_row(4u * HALF + j), load_row(3u * HALF + j));
    let odd = array(load_row(HALF + j), load_row(2u * HALF + j), load_row(5u * HALF + j));
    rotate_back(HALF + j, even[0] + odd[0], even[1] + odd[1], even[2] + odd[2]);
    rotate_back(HALF - 1u - j, even[0] - odd[0], even[1] - odd[1], even[2] - odd[2]);
}

// One block of four rows of a dense transform, so that two loads feed sixteen multiply-adds.
fn transform(first_entry: u32, first_input: u32, inputs: u32, first_output: u32, block: u32) {
    var sums = mat4x4<real>();
    for (var i = 0u; i < inputs; i++) {
        let entries = transforms[(first_entry + i) * ROW_BLOCKS + block];
        let value = load_row(first_input + i);
        sums[0] += entries.x * value;
        sums[1] += entries.y * value;
        sums[2] += entries.z * value;
        sums[3] += entries.w * value;
    }
    let row = 4u * block;
    store_row(first_output + row, sums[0]);
    if row + 1u < HALF {
        store_row(first_output + row + 1u, sums[1]);
    }
    if row + 2u < HALF {
        store_row(first_output + row + 2u, sums[2]);
    }
    if row + 3u < HALF {
        store_row(first_output + row + 3u, sums[3]);
    }
}

fn to_chain(chain: u32, block: u32) {
    let first = select(2u * chain - 2u, chain, chain < 2u) * HALF;
    transform(first, first, (1u + chain / 2u) * HALF, CHAINS + chain * HALF, block);
}

// A section is one of the six sets of folded planes.
fn from_chain(section: u32, block: u32) {
    let chain = select(section / 2u + 1u, section, section < 2u);
    transform((6u + section) * HALF, CHAINS + chain * HALF, HALF, section * HALF, block);
}

// The noise of one degree waits in the rows of the folded planes, in the order of the chains.
fn draw_noise(degree: u32) {
    let deviates = mode_noise(degree);
    let row = degree % 2u * HALF + degree / 2u;
    store_row(row, deviates[0]);
    store_row(NZ + row, deviates[1]);
}

fn noise(row: u32, part: u32) -> real {
    return select(real(0.0), work[slot(row)][part], product.noise != 0.0);
}

// The two entries of U beside the diagonal, and that of W.
fn band(chain: u32, row: u32) -> vec3<real> {
    let width = 2u + chain / 2u;
    let start = vec4(0u, 2u, 4u, 7u)[chain] * HALF + row * width;
    return vec3(factor(start), select(real(0.0), factor(start + 1u), chain >= 2u), factor(start + width - 1u));
}

// The sweeps are serial along a chain, so each part of a quad has a thread of its own.
fn sweep_up(chain: u32, part: u32) {
    var near = real(0.0);
    var far = real(0.0);
    for (var left = HALF; left > 0u; left--) {
        let row = chain * HALF + left - 1u;
        let entries = band(chain, left - 1u);
        var value = work[slot(CHAINS + row)][part] - entries.y * far - entries.x * near;
        far = near;
        near = value;
        if left - 1u > chain / 2u {
            value = entries.z * (entries.z * value + noise(row, part));
        }
        work[slot(CHAINS + row)][part] = value;
    }
}

fn solve_head(family: u32, part: u32) {
    let size = 2u + 2u * family;
    let block = 10u * HALF + 4u * family;
    let rows = 2u * family * HALF + vec4(0u, HALF, 1u, HALF + 1u);
    var middle = vec4<real>();
    for (var j = 0u; j < size; j++) {
        var sum = noise(rows[j], part);
        for (var i = 0u; i < size; i++) {
            sum += factor(block + i * size + j) * work[slot(CHAINS + rows[i])][part];
        }
        middle = select(middle, vec4(sum), vec4(0u, 1u, 2u, 3u) == vec4(j));
    }
    for (var i = 0u; i < size; i++) {
        var sum = real(0.0);
        for (var j = 0u; j < size; j++) {
            sum += factor(block + i * size + j) * middle[j];
        }
        work[slot(CHAINS + rows[i])][part] = sum;
    }
}

fn sweep_down(chain: u32, part: u32) {
    // What the rows so far take from this row and the next.
    var owed = real(0.0);
    var owed_next = real(0.0);
    for (var row = 0u; row < HALF; row++) {
        let entries = band(chain, row);
        let value = work[slot(CHAINS + chain * HALF + row)][part] - owed;
        work[slot(CHAINS + chain * HALF + row)][part] = value;
        owed = owed_next + entries.x * value;
        owed_next = entries.y * value;
    }
}

@compute @workgroup_size(THREADS)
fn solve(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let block = this_step.first_group + group.x;
    origin = group.x * WORK_STRIDE + thread % QUADS;
    kx = this_step.first_kx + block / MODE_BLOCKS;
    ky = block % MODE_BLOCKS * QUADS + thread % QUADS;
    // A thread without a mode still has to reach the barriers.
    let member = select(thread / QUADS, CHAINS, ky >= NY / 2u);

    if runs(0u) {
        for (var j = member; j < HALF; j += TEAM) {
            fold(j);
        }
    }
    sync();
    if runs(1u) {
        for (var task = member; task < 4u * ROW_BLOCKS; task += TEAM) {
            to_chain(task / ROW_BLOCKS, task % ROW_BLOCKS);
        }
    }
    sync();
    if runs(2u) && product.noise != 0.0 {
        for (var degree = member; degree < NZ; degree += TEAM) {
            draw_noise(degree);
        }
    }
    sync();
    if runs(3u) && member < SWEEPERS {
        sweep_up(member / 4u, member % 4u);
    }
    sync();
    if runs(4u) && member < 8u {
        solve_head(member / 4u, member % 4u);
    }
    sync();
    if runs(5u) && member < SWEEPERS {
        sweep_down(member / 4u, member % 4u);
    }
    sync();
    if runs(6u) {
        for (var task = member; task < 6u * ROW_BLOCKS; task += TEAM) {
            from_chain(task / ROW_BLOCKS, task % ROW_BLOCKS);
        }
    }
    sync();
    if runs(7u) {
        for (var j = member; j < HALF; j += TEAM) {
            unfold(j);
        }
    }
}
