// WGSL has no 64-bit integers.

// The high and low words of a product.
fn wide_product(a: u32, b: u32) -> vec2<u32> {
    let cross_term = (a >> 16u) * (b & 0xffffu) + (((a & 0xffffu) * (b & 0xffffu)) >> 16u);
    let carry = ((a & 0xffffu) * (b >> 16u) + (cross_term & 0xffffu)) >> 16u;
    return vec2((a >> 16u) * (b >> 16u) + (cross_term >> 16u) + carry, a * b);
}
