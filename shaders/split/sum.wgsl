// From the blocks of a batch to velocities. Eight neighbouring threads share one site's list.

@group(1) @binding(0) var<storage, read> tally: Tally;
@group(1) @binding(1) var<storage, read> lists: array<List>;
@group(1) @binding(2) var<storage, read> pairs: array<Pair>;
@group(1) @binding(3) var<storage, read> blocks: array<vec4<f32>>;
@group(1) @binding(4) var<storage, read> forces: array<real>;
@group(1) @binding(5) var<storage, read> torques: array<real>;
@group(1) @binding(6) var<storage, read_write> linear: array<real>;
@group(1) @binding(7) var<storage, read_write> angular: array<real>;

// Each thread's share of the two velocities.
var<workgroup> shares: array<array<vec3<real>, 64>, 2>;

fn turned(vector: vec3<real>, cosine: real, sine: real) -> vec3<real> {
    return vec3(cosine * vector.x - sine * vector.y, cosine * vector.y + sine * vector.x, vector.z);
}

// The linear and angular velocity that one pair gives.
fn response(pair: u32) -> mat2x3<real> {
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
    }
    return mat2x3(turned(velocity, straight.w, tilted.z), turned(rotation, straight.w, tilted.z));
}

@compute @workgroup_size(64)
fn sum_pairs(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let slot = (this_step.first_group + group.x) * 8u + thread / 8u;
    let lane = thread % 8u;
    let list = lists[min(slot, product.sites - 1u)];
    // Lists before the batch wrap round to large numbers.
    let is_in_batch = slot < product.sites && has_lists(tally) && list.first - this_step.first_pair < this_step.batch_pairs;
    var sum = mat2x3<real>();
    if is_in_batch {
        for (var pair = list.first + lane; pair < list.first + list.count; pair += 8u) {
            sum += response(pair);
        }
    }
    shares[0][thread] = sum[0];
    shares[1][thread] = sum[1];
    workgroupBarrier();
    if is_in_batch && lane < 6u {
        var total = real(0.0);
        for (var other = thread - lane; other < thread - lane + 8u; other++) {
            total += shares[lane / 3u][other][lane % 3u];
        }
        let moved = pairs[list.first].moved;
        if lane < 3u {
            linear[3u * moved + lane] = total;
        } else if moved < product.angular {
            angular[3u * moved + lane - 3u] = total;
        }
    }
}
