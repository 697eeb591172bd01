// What the solves of the grid and of the split share: a mode's place in the spectrum, its factors
// and its noise. A quad holds the real and imaginary parts at ky and at -ky.

// By kx, number and |ky|: the wavenumber, the direction, then the factors.
@group(1) @binding(2) var<storage, read> factors: array<real>;

alias quad = vec4<real>;

var<private> kx: u32;
var<private> ky: u32;

fn number(index: u32) -> real {
    return factors[((kx - this_step.first_kx) * MODE_LENGTH + index) * (NY / 2u) + ky];
}

fn factor(index: u32) -> real {
    return number(3u + index);
}

fn spectrum_index(field: u32) -> u32 {
    return (kx % TILE_COLUMNS * 3u * NZ + field) * TILE_ROWS + 2u * ky % TILE_ROWS;
}

fn load_field(field: u32) -> quad {
    let tile = 2u * ky / TILE_ROWS;
    return quad(load_tile(tile, spectrum_index(field)), load_tile(tile, spectrum_index(field) + 1u));
}

fn store_field(field: u32, value: quad) {
    let tile = 2u * ky / TILE_ROWS;
    store_tile(tile, spectrum_index(field), value.xy);
    store_tile(tile, spectrum_index(field) + 1u, value.zw);
}

fn times_i(value: quad) -> quad {
    return quad(-value.y, value.x, -value.w, value.z);
}

fn direction_y() -> quad {
    return number(2u) * quad(1.0, 1.0, -1.0, -1.0);
}

// The transverse part of a plane, `-i` times the longitudinal part, and the wavenumber times the vertical.
fn rotated(plane: u32) -> array<quad, 3> {
    let x = load_field(3u * plane);
    var y = load_field(3u * plane + 1u);
    // The mean flows in x and y are real and obey one equation, so they share a complex solve.
    if kx == 0u && ky == 0u {
        y.y = x.x;
    }
    return array(number(1u) * y - direction_y() * x, -times_i(number(1u) * x + direction_y() * y), number(0u) * load_field(3u * plane + 2u));
}

fn rotate_back(plane: u32, transverse: quad, longitudinal: quad, vertical: quad) {
    var x = number(1u) * times_i(longitudinal) - direction_y() * transverse;
    var y = direction_y() * times_i(longitudinal) + number(1u) * transverse;
    if kx == 0u && ky == 0u {
        x.x = y.y;
        y.y = 0.0;
    }
    store_field(3u * plane, x);
    store_field(3u * plane + 1u, y);
    store_field(3u * plane + 2u, number(0u) * vertical);
}

// The noise of one unknown of the transverse flow, and of the stream function.
fn mode_noise(unknown: u32) -> array<quad, 2> {
    let mode = kx * NY + 2u * ky;
    let own = philox(vec4(mode, unknown, product.draws.zw), product.draws.xy);
    // A real field ties -ky to ky at kx = 0.
    let mirrored = philox(vec4(mode + min(kx, 1u), unknown, product.draws.zw), product.draws.xy);
    let tie = select(real(1.0), real(-1.0), kx == 0u);
    // The two parts of the mean mode are separate real flows, each of full variance.
    let amplitude = product.noise * select(real(0.7071067811865476), real(1.0), mode == 0u);
    return array(
        amplitude * quad(1.0, 1.0, tie, 1.0) * quad(vec4(normals(own.x, own.y), normals(mirrored.x, mirrored.y))),
        amplitude * quad(1.0, 1.0, 1.0, tie) * quad(vec4(normals(own.z, own.w), normals(mirrored.z, mirrored.w))),
    );
}
