//! Looking up and applying the blocks of blobs with stresslets.
//!
//! Such a block fills eight vectors by itself, so pairs are taken one at a time.

use super::chunk::{PAGE, Pair};
use super::lookup::Lookup;
use crate::cpu::simd::{load, store};
use crate::operator::split::pairs::{Seat, taper};
use crate::operator::split::responses::{COMPONENTS, EVEN, ODD, STRAINED_ENTRIES};
use crate::operator::split::unbounded::strained_block;
use fearless_simd::prelude::*;
use fearless_simd::{f32x8, f64x8};

pub(super) const ENTRY_COUNT: usize = STRAINED_ENTRIES.len();
/// The entries, then the cosine and sine of the pair's direction.
const LENGTH: usize = super::lookup::block_length(ENTRY_COUNT);
const VECTORS: usize = LENGTH / 8;

type Load = [f64; COMPONENTS];

impl Lookup {
    #[inline(always)]
    pub fn fill_strained<S: Simd>(&self, simd: S, seats: &[Seat], target: &Seat, pairs: &[Pair], blocks: &mut [f32]) {
        let split = &self.operator.split;
        for (pair, block) in pairs.iter().zip(blocks.as_chunks_mut::<LENGTH>().0) {
            let (source, [x, y, above]) = (&seats[pair.source as usize], pair.offset);
            let distance = (x * x + y * y).sqrt();
            let fade = taper(distance / split.reach as f32) * taper(above.abs() / split.vertical_reach as f32);
            self.tabulated(simd, target, source, distance, fade, block);

            let radial =
                &self.operator.unbounded[target.species as usize * split.species.len() + source.species as usize];
            let (along, above) = (f64::from(distance), f64::from(above));
            let strength = f64::from(fade * target.bulk * source.bulk);
            let functions = radial.at(along * along + above * above).map(|function| strength * function);
            for (entry, free) in block.iter_mut().zip(strained_block(functions, along, above)) {
                *entry += free as f32;
            }
            [block[ENTRY_COUNT], block[ENTRY_COUNT + 1]] =
                if distance < 1e-15 { [1.0, 0.0] } else { [x / distance, y / distance] };
        }
    }

    #[inline(always)]
    fn tabulated<S: Simd>(&self, simd: S, target: &Seat, source: &Seat, distance: f32, fade: f32, block: &mut [f32]) {
        let (near, order) = (&self.operator.near, self.operator.split.recipe.order);
        let (interval, weights) = self.distance_weights(simd, order, distance);
        let weights: [f32; 8] = (weights * fade).into();
        let start = near.start(self.operator.first_sites(target, source), interval);
        block.fill(0.0);
        for (row, &target_weight) in target.weights[..order].iter().enumerate() {
            for (column, &source_weight) in source.weights[..order].iter().enumerate() {
                // In one running sum, the smallest terms would be lost to rounding.
                let mut sums = [f32x8::splat(simd, 0.0); VECTORS];
                let first = start + row * near.strides[0] + column * near.strides[1];
                for (step, &weight) in weights[..order].iter().enumerate() {
                    let coefficients = &near.coefficients[first + step * ENTRY_COUNT..][..LENGTH];
                    for (vector, sum) in sums.iter_mut().enumerate() {
                        *sum = load::<S, f32x8<S>>(simd, &coefficients[8 * vector..]).mul_add(weight, *sum);
                    }
                }
                for (sum, total) in sums.iter().zip(block.chunks_exact_mut(8)) {
                    store(sum.mul_add(target_weight * source_weight, load::<S, f32x8<S>>(simd, total)), total);
                }
            }
        }
    }
}

/// Adds what each pair causes at both its ends. `places` tells where each page lies in `sums`.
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
    let place = |slot: usize| places[slot / PAGE] as usize * PAGE + slot % PAGE;
    let mut own_sum = [0.0; COMPONENTS];
    for (pair, block) in pairs.iter().zip(blocks.as_chunks::<LENGTH>().0) {
        let source = pair.source as usize;
        let [cosine, sine] = [f64::from(block[ENTRY_COUNT]), f64::from(block[ENTRY_COUNT + 1])];
        let turned = [turn(&loads[target], cosine, -sine), turn(&loads[source], cosine, -sine)];
        let mut velocities = [[0.0; COMPONENTS]; 2];
        multiply(simd, EVEN, block, &turned, &mut velocities);
        multiply(simd, ODD, &block[EVEN.len() * EVEN.len()..], &turned, &mut velocities);
        add(&mut own_sum, &turn(&velocities[0], cosine, sine));
        add(&mut sums[place(source)], &turn(&velocities[1], cosine, sine));
    }
    add(&mut sums[place(target)], &own_sum);
}

#[inline(always)]
fn add(sum: &mut Load, term: &Load) {
    for component in 0..COMPONENTS {
        sum[component] += term[component];
    }
}

/// One square of a block, and its transpose. `loads` and `velocities` are the target's, then the source's.
///
/// A row is read as a whole vector. The lanes that overhang it meet no load, and are never stored.
#[inline(always)]
fn multiply<S: Simd, const SIDE: usize>(
    simd: S,
    components: [usize; SIDE],
    square: &[f32],
    loads: &[Load; 2],
    velocities: &mut [Load; 2],
) {
    let mut of_source = [0.0; 8];
    for column in 0..SIDE {
        of_source[column] = loads[1][components[column]];
    }
    let (of_source, mut at_source) = (f64x8::simd_from(simd, of_source), f64x8::splat(simd, 0.0));
    for row in 0..SIDE {
        let mut entries = [0.0; 8];
        for column in 0..entries.len() {
            entries[column] = f64::from(square[row * SIDE + column]);
        }
        let entries = f64x8::simd_from(simd, entries);
        velocities[0][components[row]] = (entries * of_source).reduce_sum();
        at_source = entries.mul_add(loads[0][components[row]], at_source);
    }
    for column in 0..SIDE {
        velocities[1][components[column]] = at_source[column];
    }
}

/// Turns a load about z. The first two components of a stresslet turn twice as far.
#[inline(always)]
fn turn(&[x, y, z, p, q, r, stretch, xy, xz, yz, upright]: &Load, cosine: f64, sine: f64) -> Load {
    let (double_cosine, double_sine) = (cosine * cosine - sine * sine, 2.0 * cosine * sine);
    [
        cosine * x - sine * y,
        cosine * y + sine * x,
        z,
        cosine * p - sine * q,
        cosine * q + sine * p,
        r,
        double_cosine * stretch - double_sine * xy,
        double_cosine * xy + double_sine * stretch,
        cosine * xz - sine * yz,
        cosine * yz + sine * xz,
        upright,
    ]
}
