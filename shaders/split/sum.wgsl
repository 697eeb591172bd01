// From the blocks of a batch to velocities. Eight neighbouring threads share one site's list.

@group(1) @binding(0) var<storage, read> tally: Tally;
@group(1) @binding(1) var<storage, read> lists: array<List>;
@group(1) @binding(2) var<storage, read> pairs: array<Pair>;
@group(1) @binding(3) var<storage, read> blocks: array<vec4<f32>>;
@group(1) @binding(4) var<storage, read> forces: array<real>;
@group(1) @binding(5) var<storage, read> torques: array<real>;
@group(1) @binding(6) var<storage, read_write> linear: array<real>;
@group(1) @binding(7) var<storage, read_write> angular: array<real>;

const SHARED_ROWS = 2u + 2u * u32(HAS_STRESSLETS);
// Each thread's share of the two velocities, and of the strain rate.
var<workgroup> shares: array<array<vec3<real>, 64>, SHARED_ROWS>;

// The two velocities and the strain rate, or the loads that match them.
alias Motion = mat4x3<real>;

fn turned(vector: vec3<real>, cosine: real, sine: real) -> vec3<real> {
    return vec3(cosine * vector.x - sine * vector.y, cosine * vector.y + sine * vector.x, vector.z);
}

// The first two parts turn twice as far as the next two.
fn turned_tensor(tensor: Deviator, cosine: real, sine: real) -> Deviator {
    let level = turned(tensor[0], cosine * cosine - sine * sine, 2.0 * cosine * sine);
    let tilted = turned(vec3(tensor[0].z, tensor[1].xy), cosine, sine);
    return Deviator(vec3(level.xy, tilted.x), vec3(tilted.yz, 0.0));
}

fn twins(first: u32, part: u32) -> mat2x4<real> {
    let index = first + FIRST_STRAINED + 2u * part;
    return mat2x4(vec4<real>(blocks[index]), vec4<real>(blocks[index + 1u]));
}

// What the stresslet gives, and the strain rate of all loads, in the pair's axes.
fn strained_response(first: u32, f: vec3<real>, t: vec3<real>, stresslet: Deviator) -> Motion {
    let even_load = vec3(f.xz, t.y);
    let odd_load = vec3(f.y, t.xz);
    let s = vec4(stresslet[0], stresslet[1].x);
    let upright = stresslet[1].y;
    let b0 = twins(first, 0u);
    let b1 = twins(first, 1u);
    let b2 = twins(first, 2u);
    let b3 = twins(first, 3u);
    let b4 = twins(first, 4u);
    let even = b0[0].xyz * s.x + b2[0].xyz * s.z + b4[0].xyz * upright;
    let odd = b1[0].xyz * s.y + b3[0].xyz * s.w;
    let own = vec4<real>(blocks[first + FIRST_STRAINED + 10u]) * s;
    return Motion(
        vec3(even.x, odd.x, even.y),
        vec3(odd.y, even.z, odd.z),
        vec3(
            dot(b0[1].xyz, even_load) + own.x + b0[0].w * s.z + b3[0].w * upright,
            dot(b1[1].xyz, odd_load) + own.y + b1[0].w * s.w,
            dot(b2[1].xyz, even_load) + own.z + b0[1].w * s.x + b2[0].w * upright,
        ),
        vec3(
            dot(b3[1].xyz, odd_load) + own.w + b1[1].w * s.y,
            dot(b4[1].xyz, even_load) + b4[0].w * upright + b3[1].w * s.x + b2[1].w * s.z,
            0.0,
        ),
    );
}

fn stresslet_of(site: u32) -> Deviator {
    if site >= product.stresslets {
        return Deviator();
    }
    let i = first_of_stresslet(site);
    return Deviator(vec3(torques[i], torques[i + 1u], torques[i + 2u]), vec3(torques[i + 3u], torques[i + 4u], 0.0));
}

// What one pair gives.
fn response(pair: u32) -> Motion {
    let first = BLOCK_VECTORS * (pair - this_step.first_pair);
    let straight = vec4<real>(blocks[first]);
    let tilted = vec4<real>(blocks[first + 1u]);
    let loaded = pairs[pair].loaded;
    let i = 3u * loaded;
    var f = vec3<real>();
    if loaded < product.forces {
        f = turned(vec3(forces[i], forces[i + 1u], forces[i + 2u]), straight.w, -tilted.z);
    }
    var velocity = straight.xyz * f + vec3(tilted.x * f.z, 0.0, tilted.y * f.x);
    var rotation = vec3<real>();
    var strain = Deviator();
    if HAS_TORQUES {
        var t = vec3<real>();
        if loaded < product.torques {
            t = turned(vec3(torques[i], torques[i + 1u], torques[i + 2u]), straight.w, -tilted.z);
        }
        let carried = vec4<real>(blocks[first + 2u]);
        let turning = vec4<real>(blocks[first + 3u]);
        let spun = vec4<real>(blocks[first + 4u]);
        velocity += vec3(carried.x * t.y, carried.z * t.x + carried.w * t.z, carried.y * t.y);
        rotation = vec3(turning.z * f.y, turning.x * f.x + turning.y * f.z, turning.w * f.y);
        rotation += vec3(spun.x * t.x + spun.z * t.z, spun.y * t.y, spun.w * t.x + tilted.w * t.z);
        if HAS_STRESSLETS {
            let rest = strained_response(first, f, t, turned_tensor(stresslet_of(loaded), straight.w, -tilted.z));
            velocity += rest[0];
            rotation += rest[1];
            strain = turned_tensor(Deviator(rest[2], rest[3]), straight.w, tilted.z);
        }
    }
    return Motion(turned(velocity, straight.w, tilted.z), turned(rotation, straight.w, tilted.z), strain[0], strain[1]);
}

fn sum_over_team(team: u32, component: u32) -> real {
    var sum = real(0.0);
    for (var other = team; other < team + 8u; other++) {
        sum += shares[component / 3u][other][component % 3u];
    }
    return sum;
}

@compute @workgroup_size(64)
fn sum_pairs(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let slot = (this_step.first_group + group.x) * 8u + thread / 8u;
    let lane = thread % 8u;
    let list = lists[min(slot, product.sites - 1u)];
    // Lists before the batch wrap round to large numbers.
    let is_in_batch = slot < product.sites && has_lists(tally) && list.first - this_step.first_pair < this_step.batch_pairs;
    var sum = Motion();
    if is_in_batch {
        for (var pair = list.first + lane; pair < list.first + list.count; pair += 8u) {
            sum += response(pair);
        }
    }
    shares[0][thread] = sum[0];
    shares[1][thread] = sum[1];
    if HAS_STRESSLETS {
        shares[SHARED_ROWS - 2u][thread] = sum[2];
        shares[SHARED_ROWS - 1u][thread] = sum[3];
    }
    workgroupBarrier();
    if is_in_batch && lane < 6u {
        let total = sum_over_team(thread - lane, lane);
        let moved = pairs[list.first].moved;
        if lane < 3u {
            linear[3u * moved + lane] = total;
        } else if moved < product.angular {
            angular[3u * moved + lane - 3u] = total;
        }
        if HAS_STRESSLETS && lane < 5u && moved < product.strains {
            angular[first_of_strain(moved) + lane] = sum_over_team(thread - lane, 6u + lane);
        }
    }
}
