// Cells at least half a cutoff wide, filled anew at each step. The fluid is nearly incompressible, so a cell
// has a fixed room, and no scan is needed. Sorting each by number fixes the order of every sum.

fn cell_of(position: vec2<i32>) -> vec2<u32> {
    // The upper word of the product of the ticks and the number of cells.
    let ticks = bitcast<vec2<u32>>(position);
    let half = vec2(16u);
    return ((ticks >> half) * job.cells + (((ticks & vec2(0xFFFFu)) * job.cells) >> half)) >> half;
}

// The first word of one of the 25 cells around `home`.
fn cell_around(home: vec2<u32>, index: u32) -> u32 {
    let shifted = home + vec2(index % 5u, index / 5u) - 2u;
    // Below zero a number has wrapped round, and is the largest of the three.
    let cell = min(shifted, min(shifted + job.cells, shifted - job.cells));
    return (cell.y * job.cells.x + cell.x) * ROOM;
}

fn arrive(particle: u32, position: vec2<i32>) {
    let home = cell_of(position);
    let cell = home.y * job.cells.x + home.x;
    let rank = atomicAdd(&counts[1u + cell], 1u);
    if rank < ROOM - 1u {
        arrivals[cell * ROOM + rank] = particle;
    } else {
        report(BLEW_UP);
    }
}

// Only a newly loaded state needs this, since a step's last pass does the same.
@compute @workgroup_size(THREADS)
fn enter_cells(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let particle = thread_of(group, local);
    if particle < job.particles {
        arrive(particle, particles[particle].position);
    }
}

@compute @workgroup_size(THREADS)
fn order_cells(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let cell = thread_of(group, local);
    if IS_FLEXIBLE && cell < 2u * PARTIAL_SUMS {
        sum_rises(cell);
    }
    if cell >= job.cells.x * job.cells.y {
        return;
    }
    let count = min(atomicExchange(&counts[1u + cell], 0u), ROOM - 1u);
    let first = cell * ROOM;
    for (var index = 0u; index < count; index++) {
        let particle = arrivals[first + index];
        var rank = 0u;
        for (var other = 0u; other < count; other++) {
            rank += u32(arrivals[first + other] < particle);
        }
        members[first + rank] = particle;
    }
    members[first + ROOM - 1u] = count;
}
