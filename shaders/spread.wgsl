// From loads to the force density, by gathering: a workgroup owns a tile of 8 x 8 x 8 points and
// reads the sites in the bins that reach it, so no atomics are needed.

struct Step {
    first_group: u32,
    // Of the slab.
    first_row: u32,
    // Each takes the next `CANDIDATES_PER_PASS` sites of a piece, which bounds an invocation's work.
    round: u32,
    // The most candidates in a piece.
    piece_sites: u32,
    // The workgroups for this many pieces of crowds go first, and then those for the slab's tiles.
    most_pieces: u32,
}

struct Crowds {
    count: u32,
    pieces: array<Piece>,
}

@group(1) @binding(1) var<storage, read> sorted: array<Site>;
@group(1) @binding(2) var<storage, read> bin_starts: array<u32>;
@group(1) @binding(3) var<storage, read> forces: array<real>;
@group(1) @binding(4) var<storage, read> torques: array<real>;
@group(1) @binding(5) var<storage, read> crowds: Crowds;
@group(1) @binding(6) var<storage, read_write> slab: array<real>;
@group(1) @binding(7) var<storage, read_write> partials: array<real>;

var<workgroup> hit_bits: array<atomic<u32>, 2>;
var<workgroup> hits: array<u32, 64>;
// For a batch of eight sites: the weights at the tile's eight points on each axis, and the loads.
var<workgroup> weights: array<array<vec3<real>, 64>, 2u + PLANE_BASES>;
var<workgroup> loads: array<array<vec3<real>, 2>, 8>;
var<workgroup> dipoles: array<mat3x3<real>, 1u + 7u * u32(HAS_STRESSLETS)>;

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
    let in_plane = plane_weight(min(point.z, NZ - 1u), site);
    weights[2][thread] = in_plane[0];
    weights[1u + PLANE_BASES][thread] = in_plane[1];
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
        if HAS_STRESSLETS {
            dipoles[thread / 8u] = dipole_of(site.index);
        }
    }
}

// From half the kernel's gradient to the force density of a stresslet.
fn dipole_of(site: u32) -> mat3x3<real> {
    if site >= product.stresslets {
        return mat3x3<real>();
    }
    let i = first_of_stresslet(site);
    let parts = Deviator(vec3(torques[i], torques[i + 1u], torques[i + 2u]), vec3(torques[i + 3u], torques[i + 4u], 0.0));
    let dipole = matrix_of(parts) * (-2.0 * product.scales.y);
    // The split has no weights for the slope of `f_z` in z. An isotropic dipole cancels it, and moves no fluid.
    let excess = select(real(0.0), dipole[2].z, PLANE_BASES == 2u);
    return dipole - mat3x3<real>(excess, 0.0, 0.0, 0.0, excess, 0.0, 0.0, 0.0, excess);
}

@compute @workgroup_size(64)
fn spread(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let place = (this_step.first_group + group.x) / TILES.z;
    let layer = (this_step.first_group + group.x) % TILES.z;
    var piece = Piece(this_step.first_row / 8u * TILES.x + place - this_step.most_pieces, 0u, 1u);
    if place < this_step.most_pieces {
        if place >= crowds.count {
            return;
        }
        piece = crowds.pieces[place];
    }
    let corner = tile_corner(piece.column, layer);
    let columns = bins_near(corner.x, 0u);
    let rows = bins_near(corner.y, 1u);
    let piece_end = min(find_candidate(0u, columns, rows).y, (piece.number + 1u) * this_step.piece_sites);
    let begin = piece.number * this_step.piece_sites + this_step.round * CANDIDATES_PER_PASS;
    let end = min(piece_end, begin + CANDIDATES_PER_PASS);
    let adds = this_step.round > 0u;
    if !is_in_slab(corner) || (adds && begin >= end) {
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
                if HAS_STRESSLETS {
                    terms[1] += dipoles[i][0] * (x.z * y.y) + dipoles[i][1] * (x.y * y.z);
                    terms[2] += dipoles[i][2] * (x.y * y.y);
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

    var destination = in_slab(corner, thread);
    if piece.number > 0u {
        destination = in_partials(place, layer, thread);
    }
    deposit(destination, 0u, density[0], adds);
    deposit(destination, 1u, density[1], adds);
    deposit(destination, 2u, density[2], adds);
    deposit(destination, 3u, density[3], adds);
    deposit(destination, 4u, density[4], adds);
    deposit(destination, 5u, density[5], adds);
    deposit(destination, 6u, density[6], adds);
    deposit(destination, 7u, density[7], adds);
}

fn along_z(terms: mat3x3<real>, slot: u32) -> vec3<real> {
    let z = by_component(weights[2][slot], weights[1u + PLANE_BASES][slot]);
    if HAS_TORQUES {
        return terms[0] * z[0] + terms[1] * z[1] + terms[2] * weights[2][slot].z;
    }
    return terms[0] * z[0];
}
