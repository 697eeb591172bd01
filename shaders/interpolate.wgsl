// From the flow in a slab to the velocities of sites: the transpose of spreading. Eight
// neighbouring threads serve one site, and read eight neighbouring points in x.

// All dispatches but the first add to the result.
struct Step {
    first_group: u32,
    // Of the slab.
    first_row: u32,
    // A stencil is cut into chunks of 8 x 8 x 8 points, and a dispatch takes a range of them.
    first_chunk: u32,
    end_chunk: u32,
}

@group(1) @binding(1) var<storage, read> sorted: array<Site>;
@group(1) @binding(2) var<storage, read> slab: array<real>;
@group(1) @binding(3) var<storage, read_write> linear: array<real>;
@group(1) @binding(4) var<storage, read_write> angular: array<real>;

const SHARED_ROWS = max(1u + PLANE_BASES, 4u * u32(HAS_STRESSLETS));
// The weights in y and z, and at the end each thread's share of the two velocities and the strain rate.
var<workgroup> shared_pairs: array<array<vec3<real>, 64>, SHARED_ROWS>;

@compute @workgroup_size(64)
fn interpolate(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let rank = (this_step.first_group + group.x) * 8u + thread / 8u;
    let lane = thread % 8u;
    let team = thread - lane;
    let site = sorted[min(rank, product.sites - 1u)];
    let span = footprint(site);
    let is_wanted = rank < product.sites && site.index < product.linear;
    let is_in_slab = is_wanted && overlap(span.first.y, span.count.y, this_step.first_row, min(SLAB_ROWS, NY - this_step.first_row), NY);

    var velocity = vec3<real>();
    var rotation = vec3<real>();
    // By axis, the flow against half the kernel's slope along it.
    var moments = mat3x3<real>();
    for (var chunk = this_step.first_chunk; chunk < this_step.end_chunk; chunk++) {
        let skip = 8u * vec3(chunk % CHUNKS.x, chunk / CHUNKS.x % CHUNKS.y, chunk / (CHUNKS.x * CHUNKS.y));
        let is_covered = is_in_slab && all(skip < span.count);
        let first = span.first + skip;
        let point = (first + lane) % vec3(NX, NY, NZ);
        if is_covered {
            shared_pairs[0][thread] = ring_weight(1u, point.y, site);
            let in_plane = plane_weight(point.z, site);
            shared_pairs[1][thread] = in_plane[0];
            shared_pairs[PLANE_BASES][thread] = in_plane[1];
        }
        workgroupBarrier();
        if is_covered && skip.x + lane < span.count.x {
            let x = ring_weight(0u, point.x, site);
            let count = min(span.count - skip, vec3(8u));
            let strip = SLAB_ROWS * NX;
            for (var j = 0u; j < count.y; j++) {
                // Rows before the slab wrap round to large numbers.
                let row = (first.y + j) % NY - this_step.first_row;
                if row >= SLAB_ROWS {
                    continue;
                }
                var sums = mat3x3<real>();
                for (var k = 0u; k < count.z; k++) {
                    let index = 3u * ((first.z + k) % NZ) * strip + row * NX + point.x;
                    let flow = vec3(slab[index], slab[index + strip], slab[index + 2u * strip]);
                    let level = shared_pairs[1][team + k];
                    let z = by_component(level, shared_pairs[PLANE_BASES][team + k]);
                    sums = mat3x3(sums[0] + flow * z[0], sums[1] + flow * z[1], sums[2] + flow * level.z);
                }
                let y = shared_pairs[0][team + j];
                velocity += sums[0] * (x.x * y.x);
                if HAS_STRESSLETS {
                    moments += mat3x3(sums[1] * (x.z * y.y), sums[1] * (x.y * y.z), sums[2] * (x.y * y.y));
                } else if HAS_TORQUES {
                    rotation += cross(sums[1], vec3(x.z * y.y, x.y * y.z, 0.0)) + cross(sums[2], vec3(0.0, 0.0, x.y * y.y));
                }
            }
        }
        workgroupBarrier();
    }

    if HAS_STRESSLETS {
        rotation = vec3(moments[2].y - moments[1].z, moments[0].z - moments[2].x, moments[1].x - moments[0].y);
        // The split has no weights for the slope of `u_z` in z, and the flow has no divergence.
        if PLANE_BASES == 2u {
            moments[2].z = -moments[0].x - moments[1].y;
        }
        let strain = part_of(moments) * (-2.0 * product.scales.w);
        shared_pairs[SHARED_ROWS - 2u][thread] = strain[0];
        shared_pairs[SHARED_ROWS - 1u][thread] = strain[1];
    }
    shared_pairs[0][thread] = velocity * product.scales.z;
    shared_pairs[1][thread] = rotation * product.scales.w;
    workgroupBarrier();
    let is_first = this_step.first_row == 0u && this_step.first_chunk == 0u;
    if lane < 6u && (is_in_slab || (is_wanted && is_first)) {
        let sum = sum_over_team(team, lane);
        let index = 3u * site.index + lane % 3u;
        if lane < 3u {
            linear[index] = select(linear[index] + sum, sum, is_first);
        } else if site.index < product.angular {
            angular[index] = select(angular[index] + sum, sum, is_first);
        }
        if HAS_STRESSLETS && lane < 5u && site.index < product.strains {
            let part = sum_over_team(team, 6u + lane);
            let place = first_of_strain(site.index) + lane;
            angular[place] = select(angular[place] + part, part, is_first);
        }
    }
}

fn sum_over_team(team: u32, component: u32) -> real {
    var sum = real(0.0);
    for (var other = team; other < team + 8u; other++) {
        sum += shared_pairs[component / 3u][other][component % 3u];
    }
    return sum;
}
