// Sums over a workgroup, in a fixed order.

const THREADS = 256u;

var<workgroup> sums: array<real, THREADS>;

// Every thread gets the same sum.
fn sum_over_threads(thread: u32, value: real) -> real {
    var sum = value;
    for (var stride = 1u; stride < THREADS; stride *= 2u) {
        sums[thread] = sum;
        workgroupBarrier();
        sum += sums[thread ^ stride];
        workgroupBarrier();
    }
    return sum;
}
