// Lists each site's neighbours and their periodic images, in an order that the positions alone decide.

@group(1) @binding(1) var<storage, read> sorted: array<Site>;
@group(1) @binding(2) var<storage, read> bin_starts: array<u32>;
// The members of `Tally`.
@group(1) @binding(3) var<storage, read_write> tally: array<atomic<u32>, 3>;
@group(1) @binding(4) var<storage, read_write> lists: array<List>;
@group(1) @binding(5) var<storage, read_write> pairs: array<Pair>;

const PERIODS = vec2<i32>(vec2(NX, NY));

var<workgroup> group_pairs: atomic<u32>;
var<workgroup> group_first: atomic<u32>;

// Exactly opposite from the two ends of a pair.
fn offset_between(site: Site, other: Site, image: vec2<i32>) -> vec3<f32> {
    var above = height_cell(site) - height_cell(other);
    if WRAPS && abs(above) > HEIGHT_CELLS / 2 {
        above -= sign(above) * HEIGHT_CELLS;
    }
    let cells = vec3(site.cell.xy - other.cell.xy - image * PERIODS, above);
    return vec3<f32>((vec3<real>(cells) + (site.offset - other.offset)) * CELL_SIZE);
}

// The first and the last bin of one image that lie within the reach along an axis.
fn bins_within_reach(site: Site, image: i32, axis: u32) -> vec2<u32> {
    let centre = site.cell[axis] - image * PERIODS[axis];
    return vec2<u32>(vec2(max(centre - REACH_CELLS[axis], 0), min(centre + REACH_CELLS[axis], PERIODS[axis] - 1))) / BIN_CELLS;
}

// Counts the neighbours within `margin` times the reach, and writes as many as `list` has room for.
fn search(site: Site, margin: f32, list: List) -> u32 {
    let first_image = -((max(REACH_CELLS - site.cell.xy, vec2(0)) + PERIODS - 1) / PERIODS);
    let last_image = (site.cell.xy + REACH_CELLS) / PERIODS;
    var count = 0u;
    var steps = 0u;
    for (var image_y = first_image.y; image_y <= last_image.y; image_y++) {
        let rows = bins_within_reach(site, image_y, 1u);
        for (var row = rows.x; row <= rows.y; row++) {
            for (var image_x = first_image.x; image_x <= last_image.x; image_x++) {
                let bins = row * BINS.x + bins_within_reach(site, image_x, 0u);
                let first = bin_starts[bins.x];
                let end = bin_starts[bins.y + 1u];
                steps += 1u + end - first;
                if steps > MOST_STEPS {
                    atomicStore(&tally[2], 1u);
                    return count;
                }
                for (var slot = first; slot < end; slot++) {
                    let other = sorted[slot];
                    let offset = offset_between(site, other, vec2(image_x, image_y));
                    let is_level = ELEMENTS == 1 || abs(offset.z) <= margin * VERTICAL_REACH;
                    if is_level && dot(offset.xy, offset.xy) <= margin * REACH * REACH {
                        if count < list.count {
                            pairs[list.first + count] = Pair(site.index, other.index, array<f32, 3>(offset.x, offset.y, offset.z));
                        }
                        count++;
                    }
                }
            }
        }
    }
    return count;
}

// Where a list lies differs between runs, but no sum depends on that.
@compute @workgroup_size(64)
fn list_neighbours(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let slot = (this_step.first_group + group.x) * 64u + thread;
    let site = sorted[min(slot, product.sites - 1u)];
    if thread == 0u {
        atomicStore(&group_pairs, 0u);
    }
    workgroupBarrier();
    var list = List();
    if slot < product.sites {
        // The margin keeps room for all, however differently the two searches are rounded.
        list.count = search(site, 1.00001, List());
        list.first = atomicAdd(&group_pairs, list.count);
    }
    let wanted = workgroupUniformLoad(&group_pairs);
    if thread == 0u {
        let first = atomicAdd(&tally[0], wanted);
        atomicStore(&group_first, first);
        if first + wanted < first {
            atomicAdd(&tally[1], 1u);
        }
    }
    let first = workgroupUniformLoad(&group_first);
    if slot < product.sites && wanted <= this_step.room && first <= this_step.room - wanted {
        list.first += first;
        lists[slot] = List(list.first, search(site, 1.0, list));
    }
}
