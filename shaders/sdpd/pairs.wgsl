// The two sums over neighbours, with a thread for each particle. The twins are in `src/fluids/sdpd/cpu/`.

// Chris Wellons's `lowbias32`.
fn mix_bits(number: u32) -> u32 {
    var bits = (number ^ (number >> 16u)) * 0x7FEB352Du;
    bits = (bits ^ (bits >> 15u)) * 0x846CA68Bu;
    return bits ^ (bits >> 16u);
}

fn pair_deviates(sum_of_keys: u32) -> vec2<f32> {
    let bits = (sum_of_keys ^ (sum_of_keys >> 16u)) * 0x7FEB352Du;
    return vec2<f32>(bitcast<vec2<i32>>(vec2(bits, (bits << 16u) | 0x8000u)));
}

// The sine of a whole turn for each box length.
fn sine(ticks: i32) -> f32 {
    let turns = f32(ticks) / 4294967296.0;
    let angle = 6.283185307 * sign(turns) * min(abs(turns), 0.5 - abs(turns));
    let square = angle * angle;
    let tail = 1.0 - square / 42.0 * (1.0 - square / 72.0 * (1.0 - square / 110.0));
    return angle * (1.0 - square / 6.0 * (1.0 - square / 20.0 * tail));
}

fn pressure(density: f32) -> f32 {
    var power = density;
    for (var factor = 1u; factor < job.exponent; factor++) {
        power *= density;
    }
    return (power - 1.0) * job.stiffness + job.background;
}

// One Euler step of the Oldroyd-B equation. `u` and `v` are the gradients of the velocity's two parts.
fn stretched(stretch: vec3<f32>, u: vec2<f32>, v: vec2<f32>) -> vec3<f32> {
    let c = stretch + vec3(1.0, 0.0, 1.0);
    let change = vec3(2.0 * dot(u, c.xy), dot(u, c.yz) + dot(v, c.xy), 2.0 * dot(v, c.yz));
    return stretch + (change - job.relaxation * stretch);
}

@compute @workgroup_size(THREADS)
fn find_stress(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let particle = thread_of(group, local);
    if particle >= job.particles {
        return;
    }
    let own = particles[particle];
    let home = cell_of(own.position);
    var density = 0.0;
    var spread = vec3(0.0);
    var u = vec2(0.0);
    var v = vec2(0.0);
    for (var cell = 0u; cell < 25u; cell++) {
        let first = cell_around(home, cell);
        let end = first + min(members[first + ROOM - 1u], ROOM - 1u);
        for (var word = first; word < end; word++) {
            let other = members[word];
            let r = between(particles[other].position, own.position);
            let apart = length(r);
            let depth = max(1.0 - apart, 0.0);
            density += depth * depth * depth * (1.0 + 3.0 * apart);
            if HAS_POLYMER {
                let weighted = depth * depth * r;
                let relative = own.velocity - particles[other].velocity;
                spread += weighted.xxy * r.xyy;
                u += relative.x * weighted;
                v += relative.y * weighted;
            }
        }
    }
    density *= KERNEL;
    let volume = 1.0 / density;
    var tensor = pressure(density) * volume * volume * vec3(1.0, 0.0, 1.0);
    if HAS_POLYMER {
        let inverse = mat2x2(spread.z, -spread.y, -spread.y, spread.x) * (1.0 / max(spread.x * spread.z - spread.y * spread.y, 1e-20));
        let stretch = stretched(own.stretch, inverse * u, inverse * v);
        if !((stretch.x + 1.0) * (stretch.z + 1.0) > stretch.y * stretch.y && stretch.x > -1.0) {
            report(LOST_POSITIVITY);
        }
        moved[particle].stretch = stretch;
        tensor -= job.modulus * volume * stretch;
    }
    let friction = job.root_friction * volume;
    let key = mix_bits(mix_bits(particle + this_step.first_key) ^ this_step.second_key);
    stresses[particle] = Stress(tensor, friction, sqrt(friction * job.noise), key);
}

struct Sums {
    force: vec2<f32>,
    // The sum of `x f_y - y f_x`.
    moment: f32,
    // What the fluid alone does: its force, and its friction along x.
    from_fluid: vec3<f32>,
}

fn sum_forces(own: Particle, own_stress: Stress) -> Sums {
    let home = cell_of(own.position);
    var sums = Sums();
    for (var cell = 0u; cell < 25u; cell++) {
        let first = cell_around(home, cell);
        let end = first + min(members[first + ROOM - 1u], ROOM - 1u);
        for (var word = first; word < end; word++) {
            let other = members[word];
            let r = between(particles[other].position, own.position);
            let square = dot(r, r) + 1e-20;
            if square >= 1.0 {
                continue;
            }
            let stress = stresses[other];
            let depth = 1.0 - sqrt(square);
            let normal = vec2(-r.y, r.x);
            let relative = own.velocity - particles[other].velocity;
            let slip = relative + dot(r, relative) / square * r - 0.5 * (own.spin + particles[other].spin) * normal;
            let drag = depth * depth * (own_stress.friction * stress.friction) * slip;
            let tensor = own_stress.tensor + stress.tensor;
            var force = depth * depth * vec2(dot(tensor.xy, r), dot(tensor.yz, r)) - drag;
            if HAS_NOISE {
                let deviates = pair_deviates(own_stress.key + stress.key);
                let size = depth * (own_stress.noise * stress.noise) / sqrt(square);
                force += size * (1.414213562 * deviates.x * r + deviates.y * normal);
            }
            sums.force += force;
            sums.moment += dot(normal, force);
            if other >= job.in_sheets {
                sums.from_fluid += vec3(force, -drag.x);
            }
        }
    }
    return sums;
}

fn keep_tally(particle: u32, sums: Sums, before: vec2<f32>, after: vec2<f32>) {
    let tally = vec4(sums.force.x, -0.5 * dot(sums.from_fluid.xy, before + after), sums.from_fluid.z, after.x);
    tallies[particle] = select(tallies[particle], vec4(0.0), this_step.row == 0u) + tally;
}

@compute @workgroup_size(THREADS)
fn kick_and_move(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let particle = thread_of(group, local);
    if particle >= job.particles {
        return;
    }
    let own = particles[particle];
    let sums = sum_forces(own, stresses[particle]);
    let is_fluid = particle >= job.in_sheets;
    var velocity = own.velocity;
    if is_fluid {
        let driving = job.acceleration + job.sine_acceleration * sine(own.position.y);
        velocity = (velocity + (sums.force + vec2(driving, 0.0))) * job.damping;
    } else if IS_FLEXIBLE {
        velocity += sums.force + elastic_force(particle);
    }
    var position = own.position + vec2<i32>(round(velocity / job.tick));
    if !is_fluid {
        if !IS_FLEXIBLE {
            let word = 2u * (this_step.row * job.in_sheets + particle);
            position = vec2(script[word], script[word + 1u]);
            velocity = between(own.position, position);
        }
        keep_tally(particle, sums, own.velocity, velocity);
    }
    if !(dot(velocity, velocity) < RUNAWAY) {
        report(BLEW_UP);
    }
    moved[particle].position = position;
    moved[particle].velocity = velocity;
    moved[particle].spin = own.spin - SPIN_PER_TORQUE * sums.moment;
    arrive(particle, position);
}
