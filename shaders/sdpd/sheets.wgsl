// The forces within a flexible sheet, gathered by each of its particles. The twin is `src/fluids/sdpd/sheets.rs`.

// A column may lie up to one sheet's length beyond either end.
fn column_of(column: i32) -> u32 {
    return u32(column + i32(job.columns)) % job.columns;
}

fn place_of(sheet: u32, column: i32, layer: u32) -> vec2<i32> {
    return particles[3u * (sheet * job.columns + column_of(column)) + layer].position;
}

fn spring(own: vec2<i32>, other: vec2<i32>, rest: f32) -> vec2<f32> {
    let bond = between(own, other);
    return job.bond_stiffness * (1.0 - rest / length(bond)) * bond;
}

fn bonds(sheet: u32, column: i32, layer: u32) -> vec2<f32> {
    let own = place_of(sheet, column, layer);
    var force = vec2(0.0);
    for (var side = 0; side < 2; side++) {
        force += spring(own, place_of(sheet, column + 2 * side - 1, layer), SPACING);
        if layer == 1u {
            force += spring(own, place_of(sheet, column - side, 0u), DIAGONAL);
            force += spring(own, place_of(sheet, column - side, 2u), DIAGONAL);
        } else {
            force += spring(own, place_of(sheet, column + side, 1u), DIAGONAL);
        }
    }
    return force;
}

// WGSL promises `atan2` only to 5e-4. Three halvings bring the angle within reach of a short series.
fn angle_between(a: vec2<f32>, b: vec2<f32>) -> f32 {
    var tangent = (a.x * b.y - a.y * b.x) / (length(a) * length(b) + dot(a, b));
    tangent /= 1.0 + sqrt(1.0 + tangent * tangent);
    tangent /= 1.0 + sqrt(1.0 + tangent * tangent);
    let square = tangent * tangent;
    return 8.0 * tangent * (1.0 - square * (1.0 / 3.0 - square * (0.2 - square * (1.0 / 7.0 - square / 9.0))));
}

fn middle_bond(sheet: u32, column: i32) -> vec2<f32> {
    return between(place_of(sheet, column, 1u), place_of(sheet, column + 1, 1u));
}

fn moment(sheet: u32, column: i32) -> f32 {
    let preferred = bitcast<f32>(script[this_step.row * (job.in_sheets / 3u) + sheet * job.columns + column_of(column)]);
    return job.bending * (angle_between(middle_bond(sheet, column - 1), middle_bond(sheet, column)) - preferred);
}

fn across(bond: vec2<f32>) -> vec2<f32> {
    return vec2(-bond.y, bond.x) / dot(bond, bond);
}

fn hinges(sheet: u32, column: i32) -> vec2<f32> {
    let own = moment(sheet, column);
    let ahead = (own - moment(sheet, column + 1)) * across(middle_bond(sheet, column));
    return ahead - (moment(sheet, column - 1) - own) * across(middle_bond(sheet, column - 1));
}

// One of the partial sums of how far a sheet's particles are above its berth.
fn sum_rises(index: u32) {
    let sheet = index / PARTIAL_SUMS;
    let end = min((sheet + 1u) * 3u * job.columns, job.in_sheets);
    let home = select(job.homes.x, job.homes.y, sheet == 1u);
    var sum = 0.0;
    for (var particle = sheet * 3u * job.columns + index % PARTIAL_SUMS; particle < end; particle += PARTIAL_SUMS) {
        sum += f32(particles[particle].position.y - home) * job.tick.y;
    }
    tallies[job.in_sheets + index] = vec4(sum);
}

fn elastic_force(particle: u32) -> vec2<f32> {
    let sheet = particle / (3u * job.columns);
    let column = i32(particle / 3u % job.columns);
    var force = bonds(sheet, column, particle % 3u);
    if particle % 3u == 1u {
        force += hinges(sheet, column);
    }
    var rises = 0.0;
    for (var part = 0u; part < PARTIAL_SUMS; part++) {
        rises += tallies[job.in_sheets + sheet * PARTIAL_SUMS + part].x;
    }
    return force - vec2(0.0, job.tether * rises / f32(3u * job.columns));
}
