// The forces between pairs, for `loads.wgsl`. A site's cells are at most a radius wide, and its size is its radius.

// The Bessel function, by the trapezoidal rule on the integral of exp(-x cosh t) cosh t.
fn bessel_k1(x: f32) -> f32 {
    if x < 1e-4 {
        return 1.0 / x;
    }
    var sum = 0.5;
    var growth = 1.0;
    for (var node = 1u; node < 64u; node++) {
        growth *= 1.1331484530668263; // exp(1/8): half a step of 1/4
        let sinh_half = 0.5 * (growth - 1.0 / growth);
        let rise = 2.0 * sinh_half * sinh_half;
        sum += exp(-x * rise) * (1.0 + rise);
        effort++;
        if x * rise > 18.0 {
            break;
        }
    }
    return 0.25 * sum * exp(-x);
}

// The list holds the number of pieces, and then for each knot its distance, its slope and the next chord.
fn tabulated_force(list: u32, distance: f32) -> f32 {
    let pieces = entries[list];
    var piece = 0u;
    for (var stride = 1u << firstLeadingBit(pieces); stride > 0u; stride /= 2u) {
        let next = min(piece + stride, pieces - 1u);
        piece = select(piece, next, bitcast<f32>(entries[list + 1u + 3u * next]) <= distance);
        effort++;
    }
    let left = listed_vector(list + 1u + 3u * piece);
    let right = listed_vector(list + 4u + 3u * piece);
    if distance < left.x {
        leave_to_host();
    }
    let t = (distance - left.x) / (right.x - left.x);
    return -(left.y + t * (right.y - left.y) + 3.0 * t * (1.0 - t) * (2.0 * left.z - left.y - right.y));
}

// It repels where it is positive.
fn central_force(law: Law, distance: f32, contact: f32) -> f32 {
    if law.kind == REPULSION {
        return soft_repulsion(law, distance - contact);
    } else if law.kind == CAPILLARY {
        return -law.strength / law.length * bessel_k1(distance / law.length);
    } else if law.kind == LENNARD_JONES {
        let ratio = select(contact, law.length, law.length > 0.0) / distance;
        let sixth = (ratio * ratio * ratio) * (ratio * ratio * ratio);
        return 24.0 * law.strength * sixth * (2.0 * sixth - 1.0) / distance;
    } else if law.kind == YUKAWA {
        let energy = law.strength * contact / distance * exp((contact - distance) / law.length);
        return energy * (1.0 / distance + 1.0 / law.length);
    }
    return tabulated_force(law.list, distance);
}

fn moment_of(law: Law, particle: u32) -> vec3<f32> {
    return rotated(trials[particle].orientation, law.in_body) + law.induced;
}

fn add_dipole(law: Law, other: u32, direction: vec3<f32>, distance: f32) {
    let mine = moment_of(law, own);
    let theirs = moment_of(law, other);
    let along = vec2(dot(mine, direction), dot(theirs, direction));
    let strength = 1.0 / (distance * distance * distance);
    let across = along.y * mine + along.x * theirs;
    force += 3.0 * strength / distance * (across + (dot(mine, theirs) - 5.0 * along.x * along.y) * direction);
    if any(law.in_body != vec3(0.0)) {
        torque += strength * cross(mine, 3.0 * along.y * direction - theirs);
    }
}

// From the nearest image of the other, and exactly opposite from the two ends.
fn nearest_offset(site: Site, other: Site) -> vec3<f32> {
    let cells = site.cell - other.cell;
    let within = site.offset - other.offset;
    let laps = round((vec3<f32>(cells) + within) / vec3<f32>(TURN_CELLS)) * vec3(1.0, 1.0, f32(PERIODIC_Z));
    return (vec3<f32>(cells - vec3<i32>(laps) * vec3<i32>(TURN_CELLS)) + within) * CELL_SIZE;
}

// `images` lie to each side of the nearest.
fn add_images(law: Law, site: Site, other: Site, images: vec3<u32>) {
    let nearest = nearest_offset(site, other);
    let contact = site.size + other.size;
    let cutoff = min(law.cutoff_in_contacts * contact + law.cutoff_beyond, law.longest_cutoff);
    let counts = 2u * images + 1u;
    var image = vec3(0u);
    while image.z < counts.z && can_afford(1u) {
        let offset = nearest + (vec3<f32>(image) - vec3<f32>(images)) * PERIODS;
        let distance = length(offset);
        if distance == 0.0 {
            leave_to_host();
        } else if distance <= cutoff && law.kind == DIPOLES {
            add_dipole(law, other.index, offset / distance, distance);
        } else if distance <= cutoff {
            force += central_force(law, distance, contact) / distance * offset;
        }
        image.x++;
        image = select(image, vec3(0u, image.y + 1u, image.z), image.x == counts.x);
        image = select(image, vec3(0u, 0u, image.z + 1u), image.y == counts.y);
    }
}

// The first bin within the cut-off on one axis, and how many are.
fn bins_around(site: Site, cutoff: f32, axis: u32) -> vec2<u32> {
    let period = TURN_CELLS[axis];
    let reach = u32(min(cutoff / CELL_SIZE[axis], f32(period))) + 2u;
    if 2u * reach + 1u + BIN_CELLS >= period {
        return vec2(0u, BINS[axis]);
    }
    let first = wrap(site.cell[axis] - i32(reach), period) / BIN_CELLS;
    let last = (u32(site.cell[axis]) + reach) % period / BIN_CELLS;
    return vec2(first, (last + BINS[axis] - first) % BINS[axis] + 1u);
}

fn add_pairs(law: Law, site: Site) {
    var partner = law.species;
    if law.between.x != ANY_SPECIES {
        let species = traits[own].species;
        partner = select(law.between.x, law.between.y, species == law.between.x);
        if all(law.between != vec2(species)) || (law.species != ANY_SPECIES && partner != law.species) {
            return;
        }
    }
    if law.kind == DIPOLES {
        torque += cross(moment_of(law, own), law.field);
    }
    var images = vec3(0u);
    if law.counts_all_images != 0u {
        images = vec3<u32>(law.longest_cutoff / PERIODS + 0.5) * vec3(1u, 1u, u32(PERIODIC_Z));
    }
    let columns = bins_around(site, law.longest_cutoff, 0u);
    let rows = bins_around(site, law.longest_cutoff, 1u);
    let end = min(columns.x + columns.y, BINS.x);
    for (var i = 0u; i < rows.y; i++) {
        let row = (rows.x + i) % BINS.y * BINS.x;
        // Up to the edge of the box, and on from its other side.
        let starts = vec2(bin_starts[row + columns.x], bin_starts[row]);
        let lengths = vec2(bin_starts[row + end], bin_starts[row + columns.x + columns.y - end]) - starts;
        if !can_afford(1u + lengths.x + lengths.y) {
            return;
        }
        for (var rank = 0u; rank < lengths.x + lengths.y; rank++) {
            let other = sorted[select(starts.y + rank - lengths.x, starts.x + rank, rank < lengths.x)];
            // The forces of a particle's own images cancel.
            if other.index != own && (partner == ANY_SPECIES || traits[other.index].species == partner) {
                add_images(law, site, other, images);
            }
        }
    }
}
