// Where a site lies in the split's tables: the twin of `src/operator/split/heights.rs`.
// Each element is cut into `ELEMENT_CELLS` cells, so that a height keeps its resolution in f32.

@group(1) @binding(0) var<storage, read> tables: array<real>;

const HEIGHT_CELLS = ELEMENTS * ELEMENT_CELLS;

struct Height {
    element: i32,
    // How many elements it is moved down into the model.
    shift: i32,
    // The interval of the model's spline, and the offset from its middle.
    interval: u32,
    offset: real,
}

fn species_of(site: Site) -> u32 {
    return u32(f32(site.size));
}

// The site's cell in z, counted from the bottom without wrapping.
fn height_cell(site: Site) -> i32 {
    if PERIODIC_Z {
        return select(site.cell.z, HEIGHT_CELLS, site.cell.z == 0 && site.offset.z < 0.0);
    }
    // A finite difference may step below the bottom.
    return site.cell.z - select(0, 2 * HEIGHT_CELLS, site.cell.z > HEIGHT_CELLS + HEIGHT_CELLS / 2);
}

fn model_shift(element: i32) -> i32 {
    const MIDDLE = MODEL_ELEMENTS / 2;
    return select(clamp(element - MIDDLE, 0, max(ELEMENTS - MODEL_ELEMENTS, 0)), element - MIDDLE, WRAPS);
}

// The one of `count` intervals that `x` lies in, or the nearest. Their ends lie in the table from `ends`.
fn find_interval(ends: u32, count: u32, x: real) -> u32 {
    var found = 0u;
    for (var stride = 1u << firstLeadingBit(count); stride > 0u; stride /= 2u) {
        let next = min(found + stride, count - 1u);
        found = select(found, next, tables[ends + next] <= x);
    }
    return found;
}

fn locate_height(site: Site) -> Height {
    let cell = height_cell(site);
    let element = min(max(cell - i32(site.offset.z < 0.0), 0) / ELEMENT_CELLS, ELEMENTS - 1);
    let within = real(cell - element * ELEMENT_CELLS);
    let own = find_interval(HEIGHT_ENDS, ELEMENT_INTERVALS, within + site.offset.z);
    // Its middle as a cell and an offset, then its inverse width.
    let entry = HEIGHT_INTERVALS + 3u * own;
    let offset = ((within - tables[entry]) + (site.offset.z - tables[entry + 1u])) * tables[entry + 2u];
    let shift = model_shift(element);
    return Height(element, shift, u32(element - shift) * ELEMENT_INTERVALS + own, offset);
}

// The weight of an interval's coefficient number `row`, for the spline whose pieces lie from `pieces`.
fn spline_weight(pieces: u32, interval: u32, row: u32, offset: real) -> real {
    var sum = real(0.0);
    for (var power = ORDER; power > 0u; power--) {
        sum = sum * offset + tables[pieces + (interval * ORDER + row) * ORDER + power - 1u];
    }
    return sum;
}
