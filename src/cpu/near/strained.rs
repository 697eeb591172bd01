//! Looking up and applying the blocks of blobs with stresslets.
//!
//! Such a block fills eight vectors by itself, so pairs are taken one at a time.

use super::chunk::{PAGE, Pair};
use super::lookup::Lookup;
use crate::cpu::simd::{load, store};
use crate::operator::split::pairs::{Seat, taper};
use crate::operator::split::responses::{COMPONENTS, EVEN, ODD, STRAINED_ENTRIES};
use crate::operator::split::unbounded::strained_block;
use fearless_simd::f32x8;
use fearless_simd::prelude::*;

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
pub(super) fn apply(target: usize, pairs: &[Pair], blocks: &[f32], loads: &[Load], places: &[u32], sums: &mut [Load]) {
    let place = |slot: usize| places[slot / PAGE] as usize * PAGE + slot % PAGE;
    let mut own_sum = [0.0; COMPONENTS];
    for (pair, block) in pairs.iter().zip(blocks.as_chunks::<LENGTH>().0) {
        let source = pair.source as usize;
        let [cosine, sine] = [f64::from(block[ENTRY_COUNT]), f64::from(block[ENTRY_COUNT + 1])];
        let turned = [turn(&loads[target], cosine, -sine), turn(&loads[source], cosine, -sine)];
        let mut velocities = [[0.0; COMPONENTS]; 2];
        multiply(EVEN, block, &turned, &mut velocities);
        multiply(ODD, &block[EVEN.len().pow(2)..], &turned, &mut velocities);
        crate::vector::flat::add_scaled(&mut own_sum, 1.0, &turn(&velocities[0], cosine, sine));
        crate::vector::flat::add_scaled(&mut sums[place(source)], 1.0, &turn(&velocities[1], cosine, sine));
    }
    crate::vector::flat::add_scaled(&mut sums[place(target)], 1.0, &own_sum);
}

/// One square of a block, and its transpose. `loads` and `velocities` are the target's, then the source's.
#[inline(always)]
fn multiply<const SIDE: usize>(
    components: [usize; SIDE],
    square: &[f32],
    loads: &[Load; 2],
    velocities: &mut [Load; 2],
) {
    let of_source = components.map(|component| loads[1][component]);
    let mut at_source = [0.0; SIDE];
    for (row, &component) in square.as_chunks::<SIDE>().0.iter().zip(&components) {
        let mut at_target = 0.0;
        for column in 0..SIDE {
            let entry = f64::from(row[column]);
            at_target += entry * of_source[column];
            at_source[column] += entry * loads[0][component];
        }
        velocities[0][component] = at_target;
    }
    for (component, velocity) in components.into_iter().zip(at_source) {
        velocities[1][component] = velocity;
    }
}

/// Turns a load about z. The first two components of a stresslet turn twice as far.
#[inline(always)]
fn turn(load: &Load, cosine: f64, sine: f64) -> Load {
    let mut turned = *load;
    let twice = [cosine * cosine - sine * sine, 2.0 * cosine * sine];
    for (first, [cosine, sine]) in [(0, [cosine, sine]), (3, [cosine, sine]), (6, twice), (8, [cosine, sine])] {
        turned[first] = cosine * load[first] - sine * load[first + 1];
        turned[first + 1] = cosine * load[first + 1] + sine * load[first];
    }
    turned
}
