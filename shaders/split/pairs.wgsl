// What the near part's shaders share. Each pair is listed from both of its ends, and a site is its
// own neighbour. So one sum for each site gives its velocity, with no atomics on floats.

struct Step {
    first_group: u32,
    // How many pairs the lists have room for.
    room: u32,
    // A batch has the sites whose lists start within this range of pairs.
    first_pair: u32,
    batch_pairs: u32,
}

struct Pair {
    // The particles' indices.
    moved: u32,
    loaded: u32,
    // From the loaded particle's image to the moved one. An array packs more tightly than a vector.
    offset: array<f32, 3>,
}

// One site's pairs.
struct List {
    first: u32,
    count: u32,
}

// What the search found. The host makes more room if it must, and searches again.
struct Tally {
    pairs: u32,
    // How often `pairs` has overflowed.
    carries: u32,
    // Not zero if a site has more than `MOST_STEPS` candidates.
    is_crowded: u32,
}

fn has_lists(found: Tally) -> bool {
    return found.pairs <= this_step.room && found.carries == 0u && found.is_crowded == 0u;
}

// A pair's mobility, in axes turned about z so that the pair lies along x. An entry is named by its
// velocity and its load: x, y and z are linear, and p, q and r angular. Without torques only the
// first two vectors are stored.
struct Block {
    // xx, yy, zz, and the cosine of the turn.
    straight: vec4<f32>,
    // xz, zx, the sine of the turn, and rr.
    tilted: vec4<f32>,
    // xq, zq, yp, yr.
    carried: vec4<f32>,
    // qx, qz, py, ry.
    turned: vec4<f32>,
    // pp, qq, pr, rp.
    spun: vec4<f32>,
}

// With stresslets, two vectors follow for each of their five parts. A mirror in the pair's upright plane
// keeps the parts 0, 2 and 4, which meet x, z and q alone. It reverses 1 and 3, which meet y, p and r.
//
// The first vector has those three velocities from that part of a stresslet, and the second has that
// part of the strain rate from those three loads. Their last numbers are an entry between strain rate
// and stresslet, and the transposed entry: 02, 13, 24, 04 and 44. A last vector has 00, 11, 22 and 33.
const FIRST_STRAINED = 5u;
const BLOCK_VECTORS = 2u + 3u * u32(HAS_TORQUES) + 11u * u32(HAS_STRESSLETS);
