// The whole solve in z for `QUADS` values of |ky| at one kx: fold, dense transform, banded
// solve, and back. `src/operator` explains the chains and the factors.
//
// A quad holds the real and imaginary parts at ky and at -ky.

struct Step {
    first_group: u32,
    phase: u32,
    // Of the band of factors.
    first_kx: u32,
}

@group(1) @binding(0) var<storage, read> tables: array<real>;
// By kx, number and |ky|: kappa, the direction, then the factors.
@group(1) @binding(2) var<storage, read> factors: array<real>;

alias quad = vec4<real>;

const FIELDS = 3u * NZ;
const HALF = NZ / 2u;
const BLOCKS = (NY / 2u + QUADS - 1u) / QUADS;
const TEAM = THREADS / QUADS;
// Rows of `work`: the folded planes, then the chains.
const CHAINS = 3u * NZ;

var<private> kx: u32;
var<private> ky: u32;

fn number(index: u32) -> real {
    return factors[((kx - this_step.first_kx) * (3u + FACTOR_LENGTH) + index) * (NY / 2u) + ky];
}

fn factor(index: u32) -> real {
    return number(3u + index);
}

fn slot(row: u32) -> u32 {
    return origin + row * QUADS;
}

fn spectrum_index(field: u32) -> u32 {
    return (kx % TILE_COLUMNS * FIELDS + field) * TILE_ROWS + 2u * ky % TILE_ROWS;
}

fn load_field(field: u32) -> quad {
    let tile = 2u * ky / TILE_ROWS;
    return quad(load_tile(tile, spectrum_index(field)), load_tile(tile, spectrum_index(field) + 1u));
}

fn store_field(field: u32, value: quad) {
    let tile = 2u * ky / TILE_ROWS;
    store_tile(tile, spectrum_index(field), value.xy);
    store_tile(tile, spectrum_index(field) + 1u, value.zw);
}

fn times_i(value: quad) -> quad {
    return quad(-value.y, value.x, -value.w, value.z);
}

fn direction_y() -> quad {
    return number(2u) * quad(1.0, 1.0, -1.0, -1.0);
}

// The transverse part of a plane, `-i` times the longitudinal part, and kappa times the vertical.
fn rotated(plane: u32) -> array<quad, 3> {
    let x = load_field(3u * plane);
    var y = load_field(3u * plane + 1u);
    // The mean flows in x and y are real and obey one equation, so they share a complex solve.
    if kx == 0u && ky == 0u {
        y.y = x.x;
    }
    return array(number(1u) * y - direction_y() * x, -times_i(number(1u) * x + direction_y() * y), number(0u) * load_field(3u * plane + 2u));
}

fn rotate_back(plane: u32, transverse: quad, longitudinal: quad, vertical: quad) {
    var x = number(1u) * times_i(longitudinal) - direction_y() * transverse;
    var y = direction_y() * times_i(longitudinal) + number(1u) * transverse;
    if kx == 0u && ky == 0u {
        x.x = y.y;
        y.y = 0.0;
    }
    store_field(3u * plane, x);
    store_field(3u * plane + 1u, y);
    store_field(3u * plane + 2u, number(0u) * vertical);
}

fn fold(j: u32) {
    let upper = rotated(HALF + j);
    let lower = rotated(HALF - 1u - j);
    work[slot(j)] = upper[0] + lower[0];
    work[slot(HALF + j)] = upper[0] - lower[0];
    work[slot(2u * HALF + j)] = upper[1] - lower[1];
    work[slot(3u * HALF + j)] = upper[2] + lower[2];
    work[slot(4u * HALF + j)] = upper[1] + lower[1];
    work[slot(5u * HALF + j)] = upper[2] - lower[2];
}

fn unfold(j: u32) {
    let even = array(work[slot(j)], work[slot(4u * HALF + j)], work[slot(3u * HALF + j)]);
    let odd = array(work[slot(HALF + j)], work[slot(2u * HALF + j)], work[slot(5u * HALF + j)]);
    rotate_back(HALF + j, even[0] + odd[0], even[1] + odd[1], even[2] + odd[2]);
    rotate_back(HALF - 1u - j, even[0] - odd[0], even[1] - odd[1], even[2] - odd[2]);
}

// The table holds, for each folded plane, its entries in the rows of its chain.
fn to_chain(row: u32) {
    let chain = row / HALF;
    let first = vec4(0u, 1u, 2u, 4u)[chain] * HALF;
    var sum = quad();
    for (var plane = first; plane < first + (1u + chain / 2u) * HALF; plane++) {
        sum += tables[TRANSFORMS + plane * HALF + row % HALF] * work[slot(plane)];
    }
    work[slot(CHAINS + row)] = sum;
}

fn from_chain(plane: u32) {
    let section = plane / HALF;
    let chain = select(section / 2u + 1u, section, section < 2u);
    var sum = quad();
    for (var row = 0u; row < HALF; row++) {
        sum += tables[TRANSFORMS + plane * HALF + row] * work[slot(CHAINS + chain * HALF + row)];
    }
    work[slot(plane)] = sum;
}

// The noise of one degree waits in the rows of the folded planes, in the order of the chains.
fn draw_noise(degree: u32) {
    let mode = kx * NY + 2u * ky;
    let own = philox(vec4(mode, degree, product.draws.zw), product.draws.xy);
    // A real field ties -ky to ky at kx = 0.
    let mirrored = philox(vec4(mode + min(kx, 1u), degree, product.draws.zw), product.draws.xy);
    let tie = select(real(1.0), real(-1.0), kx == 0u);
    // The two parts of the mean mode are separate real flows, each of full variance.
    let amplitude = product.noise * select(real(0.7071067811865476), real(1.0), mode == 0u);
    let row = degree % 2u * HALF + degree / 2u;
    work[slot(row)] = amplitude * quad(1.0, 1.0, tie, 1.0) * quad(vec4(normals(own.x, own.y), normals(mirrored.x, mirrored.y)));
    work[slot(NZ + row)] = amplitude * quad(1.0, 1.0, 1.0, tie) * quad(vec4(normals(own.z, own.w), normals(mirrored.z, mirrored.w)));
}

fn noise(row: u32) -> quad {
    return select(quad(), work[slot(row)], product.noise != 0.0);
}

// The two entries of U beside the diagonal, and that of W.
fn band(chain: u32, row: u32) -> vec3<real> {
    let width = 2u + chain / 2u;
    let start = vec4(0u, 2u, 4u, 7u)[chain] * HALF + row * width;
    return vec3(factor(start), select(real(0.0), factor(start + 1u), chain >= 2u), factor(start + width - 1u));
}

fn sweep_up(chain: u32) {
    var near = quad();
    var far = quad();
    for (var left = HALF; left > 0u; left--) {
        let row = chain * HALF + left - 1u;
        let entries = band(chain, left - 1u);
        var value = work[slot(CHAINS + row)] - entries.y * far - entries.x * near;
        far = near;
        near = value;
        if left - 1u > chain / 2u {
            value = entries.z * (entries.z * value + noise(row));
        }
        work[slot(CHAINS + row)] = value;
    }
}

fn solve_head(family: u32) {
    let size = 2u + 2u * family;
    let block = 10u * HALF + 4u * family;
    let rows = 2u * family * HALF + vec4(0u, HALF, 1u, HALF + 1u);
    var middle = array<quad, 4>();
    for (var j = 0u; j < size; j++) {
        middle[j] = noise(rows[j]);
        for (var i = 0u; i < size; i++) {
            middle[j] += factor(block + i * size + j) * work[slot(CHAINS + rows[i])];
        }
    }
    for (var i = 0u; i < size; i++) {
        var sum = quad();
        for (var j = 0u; j < size; j++) {
            sum += factor(block + i * size + j) * middle[j];
        }
        work[slot(CHAINS + rows[i])] = sum;
    }
}

fn sweep_down(chain: u32) {
    // What the rows so far take from this row and the next.
    var owed = quad();
    var owed_next = quad();
    for (var row = 0u; row < HALF; row++) {
        let entries = band(chain, row);
        let value = work[slot(CHAINS + chain * HALF + row)] - owed;
        work[slot(CHAINS + chain * HALF + row)] = value;
        owed = owed_next + entries.x * value;
        owed_next = entries.y * value;
    }
}

@compute @workgroup_size(THREADS)
fn solve(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let block = this_step.first_group + group.x;
    origin = group.x * WORK_STRIDE + thread % QUADS;
    kx = this_step.first_kx + block / BLOCKS;
    ky = block % BLOCKS * QUADS + thread % QUADS;
    // A thread without a mode still has to reach the barriers.
    let member = select(thread / QUADS, CHAINS, ky >= NY / 2u);

    if runs(0u) {
        for (var j = member; j < HALF; j += TEAM) {
            fold(j);
        }
    }
    sync();
    if runs(1u) {
        for (var row = member; row < 2u * NZ; row += TEAM) {
            to_chain(row);
        }
    }
    sync();
    if runs(2u) && product.noise != 0.0 {
        for (var degree = member; degree < NZ; degree += TEAM) {
            draw_noise(degree);
        }
    }
    sync();
    if runs(3u) && member < 4u {
        sweep_up(member);
    }
    sync();
    if runs(4u) && member < 2u {
        solve_head(member);
    }
    sync();
    if runs(5u) && member < 4u {
        sweep_down(member);
    }
    sync();
    if runs(6u) {
        for (var plane = member; plane < CHAINS; plane += TEAM) {
            from_chain(plane);
        }
    }
    sync();
    if runs(7u) {
        for (var j = member; j < HALF; j += TEAM) {
            unfold(j);
        }
    }
}
