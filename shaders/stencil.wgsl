// What spreading and interpolation need of a kernel. The grid and the split each supply
//
// - `ring_weight`: on a periodic axis, the force kernel, the torque kernel and half the latter's slope;
// - `plane_weight`: the same along z, for the horizontal components and then for the vertical one;
// - `PLANE_BASES`: 2 if those two differ, or else 1;
// - `footprint`.

// The points that a kernel may cover: on each axis `count` from `first`, going round if periodic.
struct Footprint {
    first: vec3<u32>,
    count: vec3<u32>,
}

// For each component of the force density, the weights of the force and of the torque in a plane.
fn by_component(level: vec3<real>, upwards: vec3<real>) -> mat2x3<real> {
    return mat2x3(vec3(level.xx, upwards.x), vec3(level.yy, upwards.y));
}

// Whether two stretches of a ring, each a start and a length, share a point.
fn overlap(first: u32, count: u32, start: u32, length: u32, period: u32) -> bool {
    return (start + period - first) % period < count || (first + period - start) % period < length;
}
