// From loads to the force density, by gathering: a workgroup owns a tile of 8 x 8 x 8 points and
// reads the sites in the bins that reach it, so no atomics are needed.

struct Step {
    first_group: u32,
    // Of the slab.
    first_row: u32,
    // Each takes the next `CANDIDATES_PER_PASS` sites of a tile, which bounds an invocation's work.
    round: u32,
}

@group(1) @binding(1) var<storage, read> sorted: array<Site>;
@group(1) @binding(2) var<storage, read> bin_starts: array<u32>;
@group(1) @binding(3) var<storage, read> forces: array<real>;
@group(1) @binding(4) var<storage, read> torques: array<real>;
@group(1) @binding(5) var<storage, read_write> slab: array<real>;

const TILES = (vec3(NX, NY, NZ) + 7u) / 8u;

var<workgroup> hit_bits: array<atomic<u32>, 2>;
var<workgroup> hits: array<u32, 64>;
// For a batch of eight sites: the weights at the tile's eight points on each axis, and the loads.
var<workgroup> weights: array<array<vec3<real>, 64>, 3>;
var<workgroup> loads: array<array<vec3<real>, 2>, 8>;

// The first bin that reaches the tile on one axis, and how many do.
fn bins_near(corner: u32, axis: u32) -> vec2<u32> {
    let period = vec2(NX, NY)[axis];
    if 8u + 2u * FARTHEST[axis] + BIN_CELLS >= period {
        return vec2(0u, BINS[axis]);
    }
    let first = wrap(i32(corner) - i32(FARTHEST[axis]), period) / BIN_CELLS;
    let last = (corner + 7u + FARTHEST[axis]) % period / BIN_CELLS;
    return vec2(first, (last + BINS[axis] - first) % BINS[axis] + 1u);
}

// The sorted index of the tile's candidate number `wanted`, and the number of candidates.
fn find_candidate(wanted: u32, columns: vec2<u32>, rows: vec2<u32>) -> vec2<u32> {
    var found = 0u;
    var total = 0u;
    let end = min(columns.x + columns.y, BINS.x);
    for (var i = 0u; i < rows.y; i++) {
        let row = (rows.x + i) % BINS.y * BINS.x;
        // Up to the edge of the box, and on from its other side.
        let starts = vec2(bin_starts[row + columns.x], bin_starts[row]);
        let lengths = vec2(bin_starts[row + end], bin_starts[row + columns.x + columns.y - end]) - starts;
        if wanted >= total {
            let rank = wanted - total;
            found = select(starts.y + rank - lengths.x, starts.x + rank, rank < lengths.x);
        }
        total += lengths.x + lengths.y;
    }
    return vec2(found, total);
}

fn reaches_tile(site: Site, corner: vec3<u32>) -> bool {
    let span = footprint(site);
    return overlap(span.first.x, span.count.x, corner.x, min(8u, NX - corner.x), NX)
        && overlap(span.first.y, span.count.y, corner.y, min(8u, NY - corner.y), NY)
        && overlap(span.first.z, span.count.z, corner.z, min(8u, NZ - corner.z), NZ);
}

fn prepare(site: Site, corner: vec3<u32>, thread: u32) {
    let point = corner + thread % 8u;
    weights[0][thread] = ring_weight(0u, point.x, site);
    weights[1][thread] = ring_weight(1u, point.y, site);
    weights[2][thread] = plane_weight(min(point.z, NZ - 1u), site);
    if thread % 8u == 0u {
        let i = 3u * site.index;
        var load = array<vec3<real>, 2>();
        if site.index < product.forces {
            load[0] = vec3(forces[i], forces[i + 1u], forces[i + 2u]) * product.scales.x;
        }
        if site.index < product.torques {
            load[1] = vec3(torques[i], torques[i + 1u], torques[i + 2u]) * product.scales.y;
        }
        loads[thread / 8u] = load;
    }
}

@compute @workgroup_size(64)
fn spread(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let tile = this_step.first_group + group.x;
    let corner = 8u * vec3(tile / TILES.z % TILES.x, tile / (TILES.z * TILES.x), tile % TILES.z) + vec3(0u, this_step.first_row, 0u);
    let columns = bins_near(corner.x, 0u);
    let rows = bins_near(corner.y, 1u);
    let begin = this_step.round * CANDIDATES_PER_PASS;
    let end = min(find_candidate(0u, columns, rows).y, begin + CANDIDATES_PER_PASS);
    if this_step.round > 0u && begin >= end {
        return;
    }

    var density = array<vec3<real>, 8>();
    for (var first = begin; first < end; first += 64u) {
        if thread < 2u {
            atomicStore(&hit_bits[thread], 0u);
        }
        workgroupBarrier();
        let index = find_candidate(min(first + thread, end - 1u), columns, rows).x;
        let is_hit = first + thread < end && reaches_tile(sorted[index], corner);
        if is_hit {
            atomicOr(&hit_bits[thread / 32u], 1u << (thread % 32u));
        }
        // Every thread counts for itself: Apple's compiler can lose a count that one thread hands on.
        let bits = vec2(workgroupUniformLoad(&hit_bits[0]), workgroupUniformLoad(&hit_bits[1]));
        let count = countOneBits(bits.x) + countOneBits(bits.y);
        if is_hit {
            hits[countOneBits(bits[thread / 32u] & ((1u << (thread % 32u)) - 1u)) + thread / 32u * countOneBits(bits.x)] = index;
        }
        workgroupBarrier();

        for (var batch = 0u; batch < count; batch += 8u) {
            if batch + thread / 8u < count {
                prepare(sorted[hits[batch + thread / 8u]], corner, thread);
            }
            workgroupBarrier();
            for (var i = 0u; i < min(count - batch, 8u); i++) {
                let x = weights[0][8u * i + thread % 8u];
                let y = weights[1][8u * i + thread / 8u];
                var terms = mat3x3(loads[i][0] * (x.x * y.x), vec3<real>(), vec3<real>());
                if HAS_TORQUES {
                    terms[1] = cross(vec3(x.z * y.y, x.y * y.z, 0.0), loads[i][1]);
                    terms[2] = cross(vec3(0.0, 0.0, x.y * y.y), loads[i][1]);
                }
                // Spelled out, so that the sums stay in registers on every compiler.
                density[0] += along_z(terms, 8u * i);
                density[1] += along_z(terms, 8u * i + 1u);
                density[2] += along_z(terms, 8u * i + 2u);
                density[3] += along_z(terms, 8u * i + 3u);
                density[4] += along_z(terms, 8u * i + 4u);
                density[5] += along_z(terms, 8u * i + 5u);
                density[6] += along_z(terms, 8u * i + 6u);
                density[7] += along_z(terms, 8u * i + 7u);
            }
            workgroupBarrier();
        }
    }

    let point = corner + vec3(thread % 8u, thread / 8u, 0u);
    write(point, 0u, density[0]);
    write(point, 1u, density[1]);
    write(point, 2u, density[2]);
    write(point, 3u, density[3]);
    write(point, 4u, density[4]);
    write(point, 5u, density[5]);
    write(point, 6u, density[6]);
    write(point, 7u, density[7]);
}

fn along_z(terms: mat3x3<real>, slot: u32) -> vec3<real> {
    let z = weights[2][slot];
    if HAS_TORQUES {
        return terms[0] * z.x + terms[1] * z.y + terms[2] * z.z;
    }
    return terms[0] * z.x;
}

fn write(point: vec3<u32>, above: u32, density: vec3<real>) {
    if point.x >= NX || point.y >= NY || point.z + above >= NZ {
        return;
    }
    let strip = SLAB_ROWS * NX;
    let index = 3u * (point.z + above) * strip + (point.y - this_step.first_row) * NX + point.x;
    var sum = density;
    if this_step.round > 0u {
        sum += vec3(slab[index], slab[index + strip], slab[index + 2u * strip]);
    }
    slab[index] = sum.x;
    slab[index + strip] = sum.y;
    slab[index + 2u * strip] = sum.z;
}
