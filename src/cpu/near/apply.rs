//! From the blocks of one target's pairs to the velocities at both ends.
//!
//! The blocks are rounded to f32, but applied in f64, so the mobility is symmetric to f64's rounding.

use super::chunk::{PAGE, Pair};
use super::lookup::block_length;
use crate::operator::split::responses::{ENTRIES, FORCE_ENTRIES};
use fearless_simd::f64x2;
use fearless_simd::prelude::*;

/// A force and a torque, or a velocity and an angular one.
type Load = [f64; 6];

/// `places` tells where each page lies in `sums`.
#[inline(always)]
pub(super) fn apply<S: Simd>(
    simd: S,
    target: usize,
    pairs: &[Pair],
    blocks: &[f32],
    loads: &[Load],
    places: &[u32],
    sums: &mut [Load],
) {
    if blocks.len() == pairs.len() * block_length(FORCE_ENTRIES) {
        apply_entries::<S, FORCE_ENTRIES, 3>(simd, target, pairs, blocks, loads, places, sums);
    } else {
        apply_entries::<S, { ENTRIES.len() }, 6>(simd, target, pairs, blocks, loads, places, sums);
    }
}

/// For each entry, the one that has its velocity and load swapped.
const TRANSPOSED: [usize; ENTRIES.len()] = {
    let (mut transposed, mut entry) = ([0; ENTRIES.len()], 0);
    while entry < ENTRIES.len() {
        while ENTRIES[transposed[entry]][0] != ENTRIES[entry][1] || ENTRIES[transposed[entry]][1] != ENTRIES[entry][0] {
            transposed[entry] += 1;
        }
        entry += 1;
    }
    transposed
};

/// The first lane takes the source's load to the target, and the second the other way.
#[inline(always)]
fn apply_entries<S: Simd, const COUNT: usize, const COMPONENTS: usize>(
    simd: S,
    target: usize,
    pairs: &[Pair],
    blocks: &[f32],
    loads: &[Load],
    places: &[u32],
    sums: &mut [Load],
) {
    let place = |slot: usize| places[slot / PAGE] as usize * PAGE + slot % PAGE;
    let (own_load, mut own_sum, zero) = (loads[target], [0.0; 6], f64x2::splat(simd, 0.0));
    for (pair, block) in pairs.iter().zip(blocks.chunks_exact(block_length(COUNT))) {
        let (source, mut both) = (pair.source as usize, [zero; 6]);
        for component in 0..COMPONENTS {
            both[component] = f64x2::simd_from(simd, [loads[source][component], own_load[component]]);
        }
        let [cosine, sine] = [f64::from(block[COUNT]), f64::from(block[COUNT + 1])];
        let (turned, mut velocities) = (turn(both, cosine, -sine), [zero; 6]);
        // Loops this short are unrolled, and then all their indices are constants.
        multiply::<S, 0, FORCE_ENTRIES>(simd, block, &turned, &mut velocities);
        if COUNT > FORCE_ENTRIES {
            multiply::<S, FORCE_ENTRIES, 9>(simd, block, &turned, &mut velocities);
            multiply::<S, 9, 13>(simd, block, &turned, &mut velocities);
            multiply::<S, 13, { ENTRIES.len() }>(simd, block, &turned, &mut velocities);
        }
        let (velocities, sum) = (turn(velocities, cosine, sine), &mut sums[place(source)]);
        for component in 0..COMPONENTS {
            own_sum[component] += velocities[component][0];
            sum[component] += velocities[component][1];
        }
    }
    crate::vector::flat::add_scaled(&mut sums[place(target)], 1.0, &own_sum);
}

#[inline(always)]
fn multiply<S: Simd, const FIRST: usize, const END: usize>(
    simd: S,
    block: &[f32],
    loads: &[f64x2<S>; 6],
    velocities: &mut [f64x2<S>; 6],
) {
    for entry in FIRST..END {
        let [velocity, load] = ENTRIES[entry];
        let entries = f64x2::simd_from(simd, [f64::from(block[entry]), f64::from(block[TRANSPOSED[entry]])]);
        velocities[velocity] = entries.mul_add(loads[load], velocities[velocity]);
    }
}

/// Turns both vectors about z.
#[inline(always)]
fn turn<S: Simd>([x, y, z, p, q, r]: [f64x2<S>; 6], cosine: f64, sine: f64) -> [f64x2<S>; 6] {
    [
        x.mul_add(cosine, y * -sine),
        y.mul_add(cosine, x * sine),
        z,
        p.mul_add(cosine, q * -sine),
        q.mul_add(cosine, p * sine),
        r,
    ]
}
