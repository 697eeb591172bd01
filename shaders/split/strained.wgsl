// The rest of a block with stresslets. Six neighbouring threads serve a pair: one for each part of a
// stresslet, and one for the last vector. That keeps the sums in few registers, and the loads side by side.

// Two vectors of a block that are each other's transpose. The last vector is its own.
alias Twins = mat2x4<f32>;

fn places_of(part: u32) -> vec2<u32> {
    return FIRST_STRAINED + min(2u * part + vec2(0u, 1u), vec2(10u));
}

fn twins_at(index: u32, places: vec2<u32>) -> Twins {
    return Twins(coefficients[BLOCK_VECTORS * index + places.x], coefficients[BLOCK_VECTORS * index + places.y]);
}

fn twins_along(first: u32, places: vec2<u32>, weights: vec4<f32>, count: u32) -> Twins {
    var sum = twins_at(first, places) * weights.x + twins_at(first + 1u, places) * weights.y;
    if count > 2u {
        sum += twins_at(first + 2u, places) * weights.z + twins_at(first + 3u, places) * weights.w;
    }
    return sum;
}

fn tabulated_twins(pair: Oriented, places: vec2<u32>) -> Twins {
    let area = patch_of(pair);
    var sum = Twins();
    for (var row = 0u; row < ORDER; row++) {
        var in_row = Twins();
        for (var column = 0u; column < ORDER; column++) {
            let line = line_of(area, row, column);
            var in_line = twins_along(line, places, area.lower, 4u);
            if ORDER > 4u {
                in_line += twins_along(line + 4u, places, area.upper, ORDER - 4u);
            }
            in_row += in_line * seats[pair.loaded].weights[column];
        }
        sum += in_row * seats[pair.moved].weights[row];
    }
    return sum;
}

// One tensor of the basis times `r`, which lies in the plane of x and z.
fn image_of(part: u32, r: vec3<f32>) -> vec3<f32> {
    let shares = vec4<f32>(vec4(part) == vec4(0u, 1u, 2u, 3u));
    let sheared = vec3(dot(shares.xz, r.xz), dot(shares.yw, r.xz), shares.z * r.x);
    return select(HALF_ROOT * sheared, SIXTH_ROOT * vec3(-r.x, 0.0, 2.0 * r.z), part == 4u);
}

// `functions` ends with the three that `strained_block` calls f10, f11 and f12.
fn between_parts(one: u32, other: u32, r: vec3<f32>, functions: vec4<f32>) -> f32 {
    let images = mat2x3(image_of(one, r), image_of(other, r));
    let terms = vec3(f32(one == other), dot(images[0], images[1]), dot(r, images[0]) * dot(r, images[1]));
    return dot(terms, functions.yzw);
}

// The twin of `strained_block` in `src/operator/split/unbounded.rs`.
fn unbounded_twins(pair: Oriented, part: u32) -> Twins {
    let place = radial_of(pair);
    // Its functions f5 to f8, and f9 to f12.
    var early = vec4<f32>();
    var late = vec4<f32>();
    for (var power = RADIAL_ORDER; power > 0u; power--) {
        let i = STRAIN_PIECES + 8u * (place.first + power - 1u);
        early = early * place.offset + vec4<f32>(vec4(tables[i], tables[i + 1u], tables[i + 2u], tables[i + 3u]));
        late = late * place.offset + vec4<f32>(vec4(tables[i + 4u], tables[i + 5u], tables[i + 6u], tables[i + 7u]));
    }
    let square = place.t * place.t;
    let fifth = place.strength * square * square * place.t;
    early *= fifth;
    late *= fifth * vec4(1.0, 1.0, 1.0, square);

    let r = vec3(pair.distance, 0.0, pair.offset.z);
    if part == 5u {
        let diagonal = vec4(
            between_parts(0u, 0u, r, late),
            between_parts(1u, 1u, r, late),
            between_parts(2u, 2u, r, late),
            between_parts(3u, 3u, r, late),
        );
        return Twins(diagonal, diagonal);
    }
    let image = image_of(part, r);
    let along = dot(r, image) * r;
    let stirred = early.y * image + early.z * along;
    let strained = -early.w * image - late.x * along;
    let swirl = -2.0 * early.x * cross(r, image);
    let between = between_parts(select(part, 0u, part == 3u), min(part + 2u, 4u), r, late);
    if part % 2u == 0u {
        return Twins(vec4(stirred.xz, swirl.y, between), vec4(strained.xz, swirl.y, between));
    }
    return Twins(vec4(stirred.y, swirl.xz, between), vec4(strained.y, swirl.xz, between));
}

@compute @workgroup_size(64)
fn look_up_strained(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let index = (this_step.first_group + group.x) * 64u + thread;
    let place = index / 6u;
    if !is_in_batch(place) {
        return;
    }
    let pair = oriented(place);
    let places = places_of(index % 6u);
    let twins = tabulated_twins(pair, places) + unbounded_twins(pair, index % 6u);
    let kept = 1.0 - pair.reversed;
    blocks[BLOCK_VECTORS * place + places.x] = kept * twins[0] + pair.reversed * twins[1];
    blocks[BLOCK_VECTORS * place + places.y] = kept * twins[1] + pair.reversed * twins[0];
}
