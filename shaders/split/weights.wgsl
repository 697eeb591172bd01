// The far part's weights: widened Gaussians in x and y, and tabulated moments in z. See `stencil.wgsl`.

const PLANE_BASES = 2u;

// For each species and axis: the stencil's points, the decay and peak of the force's Gaussian, and
// the decay, peak and half slope of the torque's.
fn gaussians_of(site: Site, axis: u32) -> u32 {
    return GAUSSIANS + 6u * (2u * species_of(site) + axis);
}

struct Stencil {
    // Its first point, from the site's cell and on the grid.
    start: i32,
    first: u32,
    count: u32,
}

fn stencil_along(axis: u32, site: Site) -> Stencil {
    let period = vec2(NX, NY)[axis];
    let count = f32(tables[gaussians_of(site, axis)]);
    let start = i32(ceil(f32(site.offset[axis]) - 0.5 * count));
    // In a narrow box it may start many periods back.
    let first = wrap(site.cell[axis] + start + i32(FARTHEST[axis] / period * period), period);
    return Stencil(start, first, u32(count));
}

fn gaussian(square: real, entry: u32) -> real {
    return exponential(max(square * tables[entry], real(-80.0))) * tables[entry + 1u];
}

fn ring_weight(axis: u32, point: u32, site: Site) -> vec3<real> {
    let period = vec2(NX, NY)[axis];
    let stencil = stencil_along(axis, site);
    let entry = gaussians_of(site, axis);
    var sum = vec3<real>();
    for (var i = (point + period - stencil.first) % period; i < stencil.count; i += period) {
        let distance = real(stencil.start + i32(i)) - site.offset[axis];
        sum.x += gaussian(distance * distance, entry + 1u);
        if HAS_TORQUES {
            let value = gaussian(distance * distance, entry + 3u);
            sum += vec3(0.0, value, value * distance * tables[entry + 5u]);
        }
    }
    return sum;
}

// The planes in which a site has weight.
struct Span {
    // The first, in the model and on the grid.
    in_model: u32,
    first: u32,
    count: u32,
}

fn plane_span(site: Site, height: Height) -> Span {
    let entry = SPANS + 2u * (species_of(site) * MODEL_INTERVALS + height.interval);
    let in_model = u32(tables[entry]);
    return Span(in_model, wrap(i32(in_model) + height.shift * DEGREE, NZ), u32(tables[entry + 1u]));
}

fn plane_weight(plane: u32, site: Site) -> mat2x3<real> {
    let height = locate_height(site);
    let span = plane_span(site, height);
    let within = (plane + NZ - span.first) % NZ;
    var level = vec3<real>();
    var upwards = vec3<real>();
    if within < span.count {
        for (var row = 0u; row < ORDER; row++) {
            let share = spline_weight(HEIGHT_PIECES, height.interval, row, height.offset);
            let coefficient = species_of(site) * HEIGHT_SITES + height.interval + row;
            let kinds = MOMENTS + coefficient * 5u * MOMENT_PITCH + span.in_model + within;
            level.x += share * tables[kinds];
            upwards.x += share * tables[kinds + 3u * MOMENT_PITCH];
            if HAS_TORQUES {
                level += share * vec3(0.0, tables[kinds + MOMENT_PITCH], tables[kinds + 2u * MOMENT_PITCH]);
                upwards.y += share * tables[kinds + 4u * MOMENT_PITCH];
            }
        }
    }
    return mat2x3(level, upwards);
}

fn footprint(site: Site) -> Footprint {
    let x = stencil_along(0u, site);
    let y = stencil_along(1u, site);
    let z = plane_span(site, locate_height(site));
    return Footprint(vec3(x.first, y.first, z.first), min(vec3(x.count, y.count, z.count), vec3(NX, NY, NZ)));
}
