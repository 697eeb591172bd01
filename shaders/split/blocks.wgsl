// From the near table to the block of each pair: the twin of `src/operator/split/pairs.rs`.

// A particle as the near table sees it.
struct Seat {
    species: u32,
    element: i32,
    // Its first spline coefficient in height, counted as if the model were the whole range.
    site: i32,
    bulk: f32,
    weights: array<f32, ORDER>,
}

// Blocks by the moved particle's species and height, the loaded one's, and the distance.
@group(1) @binding(1) var<storage, read> coefficients: array<vec4<f32>>;
@group(1) @binding(2) var<storage, read> sites: array<Site>;
@group(1) @binding(3) var<storage, read> tally: Tally;
@group(1) @binding(4) var<storage, read> pairs: array<Pair>;
@group(1) @binding(5) var<storage, read_write> seats: array<Seat>;
// Of one batch.
@group(1) @binding(6) var<storage, read_write> blocks: array<vec4<f32>>;
// Of each particle's own block.
@group(1) @binding(7) var<storage, read_write> diagonals: array<array<f32, 6>>;

// The error function, from its Taylor series about the nearest eighth.
fn erf(x: f32) -> f32 {
    if x >= 4.0 {
        return 1.0;
    }
    let node = max(round(8.0 * x), 0.0);
    let m = 0.125 * node;
    let d = x - m;
    let higher = (2.0 * m * m - 1.0) / 3.0 + d * (m * (3.0 - 2.0 * m * m) / 6.0 + d * (m * m * (4.0 * m * m - 12.0) + 3.0) / 30.0);
    return f32(tables[ERF + u32(node)]) + 1.1283791670955126 * exp(-m * m) * d * (1.0 + d * (d * higher - m));
}

// The share of the unbounded mobility that the table leaves out at this site.
fn bulk(site: Site) -> f32 {
    var share = 1.0;
    if WALL_BELOW {
        share *= erf(f32((real(height_cell(site)) + site.offset.z) * CELL_SIZE.z) / BULK_LENGTH);
    }
    if WALL_ABOVE {
        share *= erf(f32((real(HEIGHT_CELLS - height_cell(site)) - site.offset.z) * CELL_SIZE.z) / BULK_LENGTH);
    }
    return share;
}

@compute @workgroup_size(64)
fn take_seats(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let index = (this_step.first_group + group.x) * 64u + thread;
    if index >= product.sites {
        return;
    }
    let site = sites[index];
    let height = locate_height(site);
    seats[index].species = species_of(site);
    seats[index].element = height.element;
    seats[index].site = i32(height.interval) + height.shift * i32(ELEMENT_INTERVALS);
    seats[index].bulk = bulk(site);
    for (var row = 0u; row < ORDER; row++) {
        seats[index].weights[row] = f32(spline_weight(HEIGHT_PIECES, height.interval, row, height.offset));
    }
}

// Where the two particles' coefficients start on their axes of the table.
fn first_sites(moved: u32, loaded: u32) -> vec2<u32> {
    let elements = vec2(seats[moved].element, seats[loaded].element);
    // Neighbours lie at most two elements apart, so a larger difference crosses the period.
    let image = select(0, sign(elements.x - elements.y) * ELEMENTS, abs(elements.x - elements.y) > 2);
    let shift = model_shift((elements.x + elements.y + image) >> 1u);
    let in_model = vec2(seats[moved].site, seats[loaded].site) + vec2(-shift, image - shift) * i32(ELEMENT_INTERVALS);
    return vec2(seats[moved].species, seats[loaded].species) * HEIGHT_SITES + vec2<u32>(in_model);
}

fn add_block(sum: ptr<function, Block>, index: u32, weight: f32) {
    let first = BLOCK_VECTORS * index;
    (*sum).straight += weight * coefficients[first];
    (*sum).tilted += weight * coefficients[first + 1u];
    if HAS_TORQUES {
        (*sum).carried += weight * coefficients[first + 2u];
        (*sum).turned += weight * coefficients[first + 3u];
        (*sum).spun += weight * coefficients[first + 4u];
    }
}

// Spelled out, so that the weights stay in registers on every compiler.
fn add_distances(sum: ptr<function, Block>, first: u32, weights: vec4<f32>, count: u32) {
    add_block(sum, first, weights.x);
    add_block(sum, first + 1u, weights.y);
    if count > 2u {
        add_block(sum, first + 2u, weights.z);
        add_block(sum, first + 3u, weights.w);
    }
}

// Four of the weights in distance, from `first`.
fn distance_weights(interval: u32, first: u32, offset: real) -> vec4<f32> {
    let rows = min(first + vec4(0u, 1u, 2u, 3u), vec4(ORDER - 1u));
    return vec4<f32>(vec4(
        spline_weight(DISTANCE_PIECES, interval, rows.x, offset),
        spline_weight(DISTANCE_PIECES, interval, rows.y, offset),
        spline_weight(DISTANCE_PIECES, interval, rows.z, offset),
        spline_weight(DISTANCE_PIECES, interval, rows.w, offset),
    ));
}

// The part of the table that a pair reads.
struct Patch {
    // The index of its first block.
    first: u32,
    // The weights in distance.
    lower: vec4<f32>,
    upper: vec4<f32>,
}

fn patch_of(pair: Oriented) -> Patch {
    let distance = real(pair.distance);
    let interval = find_interval(DISTANCE_ENDS, DISTANCE_SITES + 1u - ORDER, distance);
    let start = tables[DISTANCE_ENDS + interval];
    let offset = (distance - start) / (tables[DISTANCE_ENDS + interval + 1u] - start) - 0.5;
    let first = first_sites(pair.moved, pair.loaded);
    return Patch(
        (first.x * SPECIES * HEIGHT_SITES + first.y) * DISTANCE_SITES + interval,
        pair.strength * distance_weights(interval, 0u, offset),
        pair.strength * distance_weights(interval, 4u, offset),
    );
}

fn line_of(area: Patch, row: u32, column: u32) -> u32 {
    return area.first + (row * SPECIES * HEIGHT_SITES + column) * DISTANCE_SITES;
}

fn tabulated(pair: Oriented) -> Block {
    let area = patch_of(pair);
    var sum = Block();
    for (var row = 0u; row < ORDER; row++) {
        // In one running sum, the smallest terms would be lost to rounding.
        var part = Block();
        for (var column = 0u; column < ORDER; column++) {
            let share = seats[pair.loaded].weights[column];
            let line = line_of(area, row, column);
            add_distances(&part, line, share * area.lower, 4u);
            if ORDER > 4u {
                add_distances(&part, line + 4u, share * area.upper, ORDER - 4u);
            }
        }
        let weight = seats[pair.moved].weights[row];
        sum.straight += weight * part.straight;
        sum.tilted += weight * part.tilted;
        sum.carried += weight * part.carried;
        sum.turned += weight * part.turned;
        sum.spun += weight * part.spun;
    }
    return sum;
}

// Where a pair lies in the tables of the unbounded mobility.
struct Radial {
    t: f32,
    // The number of its interval's first coefficient among all, and its offset from that interval's middle.
    first: u32,
    offset: f32,
    // The share of that mobility which the pair gets.
    strength: f32,
}

fn radial_of(pair: Oriented) -> Radial {
    let species = seats[pair.moved].species * SPECIES + seats[pair.loaded].species;
    let core = f32(tables[CORES + species]);
    let square = pair.distance * pair.distance + pair.offset.z * pair.offset.z;
    let span = sqrt(core * core + square);
    // Where blobs overlap the functions are steep in t, so 1 - t is found without cancellation.
    let rest = square / (span * (span + core));
    let t = select(core / span, 1.0 - rest, rest < 0.5);
    let from_the_end = min(u32(rest * f32(RADIAL_INTERVALS)), RADIAL_INTERVALS - 1u);
    let interval = RADIAL_INTERVALS - 1u - from_the_end;
    let offset = f32(from_the_end) - rest * f32(RADIAL_INTERVALS) + 0.5;
    let strength = pair.strength * seats[pair.moved].bulk * seats[pair.loaded].bulk;
    return Radial(t, (species * RADIAL_INTERVALS + interval) * RADIAL_ORDER, offset, strength);
}

fn add_unbounded(sum: ptr<function, Block>, pair: Oriented) {
    let place = radial_of(pair);
    let x = pair.distance;
    let z = pair.offset.z;
    let t = place.t;
    var linear = vec3<f32>();
    var angular = vec3<f32>();
    for (var power = RADIAL_ORDER; power > 0u; power--) {
        let entry = RADIAL_PIECES + 6u * (place.first + power - 1u);
        linear = linear * place.offset + vec3<f32>(vec3(tables[entry], tables[entry + 1u], tables[entry + 2u]));
        angular = angular * place.offset + vec3<f32>(vec3(tables[entry + 3u], tables[entry + 4u], tables[entry + 5u]));
    }
    let cube = place.strength * t * t * t;
    let plain = linear.x * place.strength * t;
    let radial = linear.y * cube;
    let spin = angular.y * cube;
    let radial_spin = angular.z * cube * t * t;
    (*sum).straight += vec4(plain + radial * x * x, plain, plain + radial * z * z, 0.0);
    (*sum).tilted += vec4(radial * x * z, radial * x * z, 0.0, spin + radial_spin * z * z);
    (*sum).carried += linear.z * cube * vec4(z, -x, -z, x);
    (*sum).turned += angular.x * cube * vec4(-z, x, z, -x);
    (*sum).spun += vec4(spin + radial_spin * x * x, spin, radial_spin * x * z, radial_spin * x * z);
}

// Falls smoothly from 1 to 0 as a distance nears the reach, of which it is this share.
fn taper(share: f32) -> f32 {
    let rest = saturate((1.0 - share) * (1.0 / (1.0 - TAPER_START)));
    return rest * rest * (3.0 - 2.0 * rest);
}

// Both ends of a pair look it up the same way round, and one of them transposes it. So the mobility
// is symmetric.
struct Oriented {
    moved: u32,
    loaded: u32,
    offset: vec3<f32>,
    // In the plane.
    distance: f32,
    strength: f32,
    // The share of the transpose: a half for a particle with itself.
    reversed: f32,
}

fn is_in_batch(place: u32) -> bool {
    return has_lists(tally) && this_step.first_pair + place < tally.pairs && place < arrayLength(&blocks) / BLOCK_VECTORS;
}

fn oriented(place: u32) -> Oriented {
    let pair = pairs[this_step.first_pair + place];
    let offset = vec3(pair.offset[0], pair.offset[1], pair.offset[2]);
    let is_own = pair.moved == pair.loaded;
    let is_behind = offset.x < 0.0 || (offset.x == 0.0 && offset.y < 0.0);
    let is_reversed = pair.moved > pair.loaded || (is_own && is_behind);
    let distance = length(offset.xy);
    var strength = taper(distance / REACH);
    if ELEMENTS > 1 {
        strength *= taper(abs(offset.z) / VERTICAL_REACH);
    }
    let reversed = select(f32(is_reversed), 0.5, is_own && all(offset == vec3(0.0)));
    let turned_round = select(offset, -offset, is_reversed);
    return Oriented(min(pair.moved, pair.loaded), max(pair.moved, pair.loaded), turned_round, distance, strength, reversed);
}

@compute @workgroup_size(64)
fn look_up(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let place = (this_step.first_group + group.x) * 64u + thread;
    if !is_in_batch(place) {
        return;
    }
    let pair = oriented(place);
    var block = tabulated(pair);
    add_unbounded(&block, pair);
    let direction = select(pair.offset.xy / max(pair.distance, 1e-15), vec2(1.0, 0.0), pair.distance < 1e-15);
    block.straight.w = direction.x;
    block.tilted.z = direction.y;

    let reversed = pair.reversed;
    if reversed == 0.5 {
        diagonals[pair.moved] = array(block.straight.x, block.straight.y, block.straight.z, block.spun.x, block.spun.y, block.tilted.w);
    }
    let kept = 1.0 - reversed;
    let first = BLOCK_VECTORS * place;
    blocks[first] = block.straight;
    blocks[first + 1u] = kept * block.tilted + reversed * block.tilted.yxzw;
    if HAS_TORQUES {
        blocks[first + 2u] = kept * block.carried + reversed * block.turned;
        blocks[first + 3u] = kept * block.turned + reversed * block.carried;
        blocks[first + 4u] = kept * block.spun + reversed * block.spun.xywz;
    }
}
