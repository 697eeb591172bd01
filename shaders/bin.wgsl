// Sorts the sites by bin, a square of cells in x and y. The radix sort is stable, so every
// later sum has a fixed order.

struct Step {
    first_group: u32,
    // The lowest bit of the current digit.
    shift: u32,
}

@group(1) @binding(0) var<storage, read> sites: array<Site>;
// Pairs of a bin and a site, before and after one pass.
@group(1) @binding(1) var<storage, read_write> pairs: array<vec2<u32>>;
@group(1) @binding(2) var<storage, read_write> next_pairs: array<vec2<u32>>;
// The total of each digit, then its count in each block.
@group(1) @binding(3) var<storage, read_write> counts: array<u32>;
@group(1) @binding(4) var<storage, read_write> sorted: array<Site>;
@group(1) @binding(5) var<storage, read_write> bin_starts: array<u32>;
@group(1) @binding(6) var<storage, read_write> crowd_count: u32;

const DIGITS = 256u;
const WORDS = DIGITS / 32u;

var<workgroup> sums: array<u32, DIGITS>;
var<workgroup> tallies: array<atomic<u32>, DIGITS>;
// For each digit, one bit for each thread that holds it.
var<workgroup> holders: array<atomic<u32>, DIGITS * WORDS>;

fn block_count() -> u32 {
    return (product.sites + SORT_BLOCK - 1u) / SORT_BLOCK;
}

fn digit_of(pair: vec2<u32>) -> u32 {
    return (pair.x >> this_step.shift) % DIGITS;
}

// The sum of `value` over the threads before this one.
fn sum_before(thread: u32, value: u32) -> u32 {
    var sum = value;
    for (var reach = 1u; reach < DIGITS; reach *= 2u) {
        sums[thread] = sum;
        workgroupBarrier();
        if thread >= reach {
            sum += sums[thread - reach];
        }
        workgroupBarrier();
    }
    return sum - value;
}

@compute @workgroup_size(256)
fn label(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let index = (this_step.first_group + group.x) * 256u + thread;
    if index < product.sites {
        let bin = vec2<u32>(sites[index].cell.xy) / BIN_CELLS;
        pairs[index] = vec2(bin.y * BINS.x + bin.x, index);
    }
}

@compute @workgroup_size(256)
fn count_digits(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let block = this_step.first_group + group.x;
    atomicStore(&tallies[thread], 0u);
    workgroupBarrier();
    for (var index = block * SORT_BLOCK + thread; index < min((block + 1u) * SORT_BLOCK, product.sites); index += 256u) {
        atomicAdd(&tallies[digit_of(pairs[index])], 1u);
    }
    workgroupBarrier();
    counts[DIGITS + thread * block_count() + block] = atomicLoad(&tallies[thread]);
}

// One workgroup for each digit turns its counts into offsets.
@compute @workgroup_size(256)
fn scan_blocks(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let digit = this_step.first_group + group.x;
    let row = DIGITS + digit * block_count();
    let share = (block_count() + 255u) / 256u;
    let end = min((thread + 1u) * share, block_count());
    var own = 0u;
    for (var block = thread * share; block < end; block++) {
        own += counts[row + block];
    }
    var offset = sum_before(thread, own);
    for (var block = thread * share; block < end; block++) {
        let count = counts[row + block];
        counts[row + block] = offset;
        offset += count;
    }
    if thread == 255u {
        counts[digit] = offset;
    }
}

// How many of the threads before `end` hold `digit`.
fn holders_before(digit: u32, end: u32) -> u32 {
    var count = 0u;
    for (var word = 0u; 32u * word < end; word++) {
        let bits = atomicLoad(&holders[digit * WORDS + word]);
        count += countOneBits(bits << (32u - min(end - 32u * word, 32u)));
    }
    return count;
}

@compute @workgroup_size(256)
fn scatter(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let block = this_step.first_group + group.x;
    var next_free = sum_before(thread, counts[thread]) + counts[DIGITS + thread * block_count() + block];
    for (var first = block * SORT_BLOCK; first < min((block + 1u) * SORT_BLOCK, product.sites); first += 256u) {
        sums[thread] = next_free;
        for (var word = 0u; word < WORDS; word++) {
            atomicStore(&holders[thread * WORDS + word], 0u);
        }
        workgroupBarrier();
        let is_site = first + thread < product.sites;
        let pair = pairs[select(first, first + thread, is_site)];
        let digit = digit_of(pair);
        if is_site {
            atomicOr(&holders[digit * WORDS + thread / 32u], 1u << (thread % 32u));
        }
        workgroupBarrier();
        if is_site {
            next_pairs[sums[digit] + holders_before(digit, thread)] = pair;
        }
        next_free += holders_before(thread, 256u);
        workgroupBarrier();
    }
}

// Puts the sites in sorted order, finds where each bin starts, and forgets the old crowds.
@compute @workgroup_size(256)
fn arrange(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let index = (this_step.first_group + group.x) * 256u + thread;
    if index < product.sites {
        sorted[index] = sites[pairs[index].y];
    }
    if index == 0u {
        crowd_count = 0u;
    }
    if index <= BINS.x * BINS.y {
        var low = 0u;
        var high = product.sites;
        while low < high {
            let middle = (low + high) / 2u;
            if pairs[middle].x < index {
                low = middle + 1u;
            } else {
                high = middle;
            }
        }
        bin_starts[index] = low;
    }
}
