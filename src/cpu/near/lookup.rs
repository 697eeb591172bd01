//! From the table to the blocks of one target's pairs.

use super::chunk::Pair;
use crate::cpu::simd::{load, store, transpose};
use crate::operator::split::SplitOperator;
use crate::operator::split::pairs::Seat;
use crate::operator::split::responses::{ENTRIES, FORCE_ENTRIES};
use crate::operator::split::spline::MAX_ORDER;
use crate::operator::split::unbounded::{POWERS, RADIAL_INTERVALS, assemble};
use crate::plan::TAPER_START;
use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use std::sync::Arc;

const LANES: usize = 8;
/// The vectors that hold one block, and those of all its distances.
const BLOCK_VECTORS: usize = ENTRIES.len().div_ceil(LANES);
const LINE_VECTORS: usize = MAX_ORDER * ENTRIES.len() / LANES + 1;
/// Distances whose f32 bits differ only below this many fall in at most two intervals.
const DROPPED_BITS: u32 = 16;

/// A block holds its entries, then the cosine and sine of the pair's direction.
pub(super) const fn block_length(entries: usize) -> usize {
    (entries + 2).next_multiple_of(4)
}

pub(super) struct Lookup {
    pub operator: Arc<SplitOperator>,
    intervals: Vec<Interval>,
    /// By the leading bits of one plus the distance, the first interval that it may lie in.
    guesses: Vec<u16>,
}

/// One of the spline's intervals in distance.
struct Interval {
    /// Infinite for the last.
    end: f32,
    middle: f32,
    inverse_width: f32,
    pieces: [[f32; MAX_ORDER]; MAX_ORDER],
}

/// Pairs are taken through each stage in batches, which fill a vector and let long chains of
/// dependent steps overlap.
pub(super) struct Batch {
    /// Where the pairs lie, across the lanes.
    distance: [f32; LANES],
    above: [f32; LANES],
    direction: [[f32; LANES]; 2],
    taper: [f32; LANES],
    /// By pair: its first coefficient, its weights in distance, and its sums over both heights.
    starts: [usize; LANES],
    weights: [[f32; MAX_ORDER]; LANES],
    lines: [[f32; LINE_VECTORS * LANES]; LANES],
    /// By pair: the entries that are not from the table, and then the direction.
    rest: [[f32; BLOCK_VECTORS * LANES]; LANES],
}

impl Default for Batch {
    fn default() -> Self {
        Self {
            distance: [0.0; LANES],
            above: [0.0; LANES],
            direction: [[0.0; LANES]; 2],
            taper: [0.0; LANES],
            starts: [0; LANES],
            weights: [[0.0; MAX_ORDER]; LANES],
            lines: [[0.0; LINE_VECTORS * LANES]; LANES],
            rest: [[0.0; BLOCK_VECTORS * LANES]; LANES],
        }
    }
}

fn bucket(distance: f32) -> usize {
    (((1.0 + distance).to_bits() - 1.0_f32.to_bits()) >> DROPPED_BITS) as usize
}

impl Lookup {
    pub fn new(operator: &Arc<SplitOperator>) -> Self {
        let spline = &operator.near.distances;
        let mut intervals = Vec::new();
        for (ends, pieces) in spline.breaks.windows(2).zip(&spline.pieces) {
            intervals.push(Interval {
                end: if intervals.len() + 1 == spline.pieces.len() { f32::INFINITY } else { ends[1] as f32 },
                middle: (0.5 * (ends[0] + ends[1])) as f32,
                inverse_width: (ends[1] - ends[0]).recip() as f32,
                pieces: pieces.map(|row| row.map(|coefficient| coefficient as f32)),
            });
        }
        let guess = |bucket: usize| {
            let least = f32::from_bits(1.0_f32.to_bits() + ((bucket as u32) << DROPPED_BITS)) - 1.0;
            spline.locate(least.into()).0 as u16
        };
        let guesses = (0..bucket(operator.split.reach as f32) + 2).map(guess).collect();
        Self { operator: operator.clone(), intervals, guesses }
    }

    pub fn block_length(&self) -> usize {
        block_length(self.operator.near.entries)
    }

    /// The numbers that the sums keep for each particle.
    pub fn width(&self) -> usize {
        self.operator.split.components().max(6)
    }

    /// Writes the block of each pair. The first, the target's own, is halved, since it acts from both ends.
    #[inline(always)]
    pub fn blocks<S: Simd>(
        &self,
        simd: S,
        seats: &[Seat],
        target: usize,
        pairs: &[Pair],
        batch: &mut Batch,
        blocks: &mut [f32],
    ) {
        const ALL: usize = ENTRIES.len();
        let target = &seats[target];
        match (self.operator.split.recipe.order, self.operator.split.has_torques) {
            _ if self.operator.split.has_stresslets => self.fill_strained(simd, seats, target, pairs, blocks),
            (4, true) => self.fill::<S, 4, ALL>(simd, seats, target, pairs, batch, blocks),
            (6, true) => self.fill::<S, 6, ALL>(simd, seats, target, pairs, batch, blocks),
            (_, true) => self.fill::<S, MAX_ORDER, ALL>(simd, seats, target, pairs, batch, blocks),
            (4, false) => self.fill::<S, 4, FORCE_ENTRIES>(simd, seats, target, pairs, batch, blocks),
            (6, false) => self.fill::<S, 6, FORCE_ENTRIES>(simd, seats, target, pairs, batch, blocks),
            (_, false) => self.fill::<S, MAX_ORDER, FORCE_ENTRIES>(simd, seats, target, pairs, batch, blocks),
        }
        for entry in &mut blocks[..self.operator.near.entries] {
            *entry *= 0.5;
        }
    }

    #[inline(always)]
    fn fill<S: Simd, const ORDER: usize, const COUNT: usize>(
        &self,
        simd: S,
        seats: &[Seat],
        target: &Seat,
        pairs: &[Pair],
        batch: &mut Batch,
        blocks: &mut [f32],
    ) {
        for (pairs, blocks) in pairs.chunks(LANES).zip(blocks.chunks_mut(LANES * block_length(COUNT))) {
            self.measure(simd, pairs, batch);
            for (lane, pair) in pairs.iter().enumerate().take(LANES) {
                self.locate::<S, ORDER>(simd, target, &seats[pair.source as usize], lane, batch);
            }
            self.unbounded_part::<S, COUNT>(simd, seats, target, pairs, batch);
            for ((line, &start), pair) in batch.lines.iter_mut().zip(&batch.starts).zip(pairs) {
                self.sum_heights::<S, ORDER, COUNT>(simd, start, target, &seats[pair.source as usize], line);
            }
            for (lane, block) in blocks.chunks_exact_mut(block_length(COUNT)).enumerate().take(LANES) {
                sum_distances::<S, ORDER, COUNT>(simd, batch, lane, block);
            }
        }
    }

    #[inline(always)]
    fn measure<S: Simd>(&self, simd: S, pairs: &[Pair], batch: &mut Batch) {
        let mut offsets = [[0.0; LANES]; 3];
        for (lane, pair) in pairs.iter().enumerate().take(LANES) {
            [offsets[0][lane], offsets[1][lane], offsets[2][lane]] = pair.offset;
        }
        let [x, y, z]: [f32x8<S>; 3] = [load(simd, &offsets[0]), load(simd, &offsets[1]), load(simd, &offsets[2])];
        let (distance, split) = ((x * x + y * y).sqrt(), &self.operator.split);
        let (is_upright, one) = (distance.simd_lt(1e-15), f32x8::splat(simd, 1.0));
        let inverse = one / distance;
        batch.direction =
            [is_upright.select(one, x * inverse).into(), is_upright.select(one * 0.0, y * inverse).into()];
        let shares = [distance * split.reach.recip() as f32, z.abs() * split.vertical_reach.recip() as f32];
        batch.taper = (taper(simd, shares[0]) * taper(simd, shares[1])).into();
        (batch.distance, batch.above) = (distance.into(), z.into());
    }

    #[inline(always)]
    fn locate<S: Simd, const ORDER: usize>(
        &self,
        simd: S,
        target: &Seat,
        source: &Seat,
        lane: usize,
        batch: &mut Batch,
    ) {
        let (index, weights) = self.distance_weights(simd, ORDER, batch.distance[lane]);
        batch.weights[lane] = (weights * batch.taper[lane]).into();
        batch.starts[lane] = self.operator.near.start(self.operator.first_sites(target, source), index);
    }

    /// The interval that a distance lies in, and the weights of its splines.
    #[inline(always)]
    pub fn distance_weights<S: Simd>(&self, simd: S, order: usize, distance: f32) -> (usize, f32x8<S>) {
        let mut index = usize::from(self.guesses[bucket(distance)]);
        index += usize::from(distance > self.intervals[index].end);
        let interval = &self.intervals[index];
        (index, polynomials(simd, &interval.pieces[..order], (distance - interval.middle) * interval.inverse_width))
    }

    #[inline(always)]
    fn unbounded_part<S: Simd, const COUNT: usize>(
        &self,
        simd: S,
        seats: &[Seat],
        target: &Seat,
        pairs: &[Pair],
        batch: &mut Batch,
    ) {
        let tables = &self.operator.unbounded[target.species as usize * self.operator.split.species.len()..];
        let (mut species, mut cores, mut bulks) = ([0; LANES], [1.0; LANES], [0.0; LANES]);
        for (lane, pair) in pairs.iter().enumerate().take(LANES) {
            let source = &seats[pair.source as usize];
            species[lane] = source.species as usize;
            (cores[lane], bulks[lane]) = (tables[species[lane]].core as f32, source.bulk);
        }
        let [x, z, core]: [f32x8<S>; 3] = [load(simd, &batch.distance), load(simd, &batch.above), load(simd, &cores)];
        let square = x * x + z * z;
        let span = (core * core + square).sqrt();
        // Where blobs overlap the functions are steep in t, so 1 - t is found without cancellation.
        let rest = square / (span * (span + core));
        let t = rest.simd_lt(0.5).select(-rest + 1.0, core / span);
        let place = rest * RADIAL_INTERVALS as f32;
        let from_the_end = place.floor().min(RADIAL_INTERVALS as f32 - 1.0);
        // Adding 2^23 leaves a whole number in the low bits.
        let indices: [f32; LANES] = (-from_the_end + (RADIAL_INTERVALS as f32 - 1.0 + 8_388_608.0)).into();
        let offsets: [f32; LANES] = (from_the_end - place + 0.5).into();
        let mut smooth = [t; LANES];
        for lane in 0..LANES {
            let pieces = &tables[species[lane]].pieces[indices[lane].to_bits() as usize % RADIAL_INTERVALS];
            smooth[lane] = polynomials(simd, pieces, offsets[lane]);
        }
        let first = t * target.bulk * load::<S, f32x8<S>>(simd, &bulks) * load::<S, f32x8<S>>(simd, &batch.taper);
        let (smooth, odd_powers, mut functions) =
            (transpose(smooth), [first, first * (t * t), first * (t * t) * (t * t)], [t; 6]);
        for (index, function) in functions.iter_mut().enumerate() {
            *function = smooth[index] * odd_powers[POWERS[index] as usize / 2];
        }
        let mut columns = [f32x8::splat(simd, 0.0); BLOCK_VECTORS * LANES];
        columns[..COUNT].copy_from_slice(&assemble(functions, x, z)[..COUNT]);
        [columns[COUNT], columns[COUNT + 1]] = [load(simd, &batch.direction[0]), load(simd, &batch.direction[1])];
        for (vector, &columns) in columns.as_chunks().0.iter().enumerate().take(COUNT.div_ceil(LANES)) {
            for (rest, row) in batch.rest.iter_mut().zip(transpose(columns)) {
                store(row, &mut rest[vector * LANES..]);
            }
        }
    }

    /// The blocks at the `ORDER` distances lie together, so they are summed as one line.
    #[inline(always)]
    fn sum_heights<S: Simd, const ORDER: usize, const COUNT: usize>(
        &self,
        simd: S,
        start: usize,
        target: &Seat,
        source: &Seat,
        line: &mut [f32; LINE_VECTORS * LANES],
    ) {
        let (near, vectors) = (&self.operator.near, (ORDER * COUNT).div_ceil(LANES));
        line[..vectors * LANES].fill(0.0);
        for (row, &target_weight) in target.weights[..ORDER].iter().enumerate() {
            // In one running sum, the smallest terms would be lost to rounding.
            let mut sums = [f32x8::splat(simd, 0.0); LINE_VECTORS];
            for (column, &weight) in source.weights[..ORDER].iter().enumerate() {
                let first = start + row * near.strides[0] + column * near.strides[1];
                let coefficients = &near.coefficients[first..first + vectors * LANES];
                for vector in 0..vectors {
                    sums[vector] =
                        load::<S, f32x8<S>>(simd, &coefficients[vector * LANES..]).mul_add(weight, sums[vector]);
                }
            }
            for vector in 0..vectors {
                let total = sums[vector].mul_add(target_weight, load::<S, f32x8<S>>(simd, &line[vector * LANES..]));
                store(total, &mut line[vector * LANES..]);
            }
        }
    }
}

#[inline(always)]
fn sum_distances<S: Simd, const ORDER: usize, const COUNT: usize>(
    simd: S,
    batch: &Batch,
    lane: usize,
    block: &mut [f32],
) {
    let (mut numbers, steps) =
        ([0.0; BLOCK_VECTORS * LANES], load::<S, f32x8<S>>(simd, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]));
    for start in (0..COUNT).step_by(LANES) {
        let rest: f32x8<S> = load(simd, &batch.rest[lane][start..]);
        let mut sum = rest;
        for distance in 0..ORDER {
            sum = load::<S, f32x8<S>>(simd, &batch.lines[lane][distance * COUNT + start..])
                .mul_add(batch.weights[lane][distance], sum);
        }
        store(steps.simd_lt((COUNT - start) as f32).select(sum, rest), &mut numbers[start..]);
    }
    block.copy_from_slice(&numbers[..block_length(COUNT)]);
}

/// Falls smoothly from 1 to 0 as a distance nears the reach, of which it is this `share`.
#[inline(always)]
fn taper<S: Simd>(simd: S, share: f32x8<S>) -> f32x8<S> {
    let rest = ((f32x8::splat(simd, 1.0) - share) * (1.0 - TAPER_START as f32).recip()).max(0.0).min(1.0);
    rest * rest * rest.mul_add(-2.0, 3.0)
}

/// Eight polynomials at once. Their `coefficients` run by power.
#[inline(always)]
fn polynomials<S: Simd>(simd: S, coefficients: &[[f32; LANES]], x: f32) -> f32x8<S> {
    let mut sum: f32x8<S> = load(simd, &coefficients[coefficients.len() - 1]);
    for row in coefficients.iter().rev().skip(1) {
        sum = sum.mul_add(x, load::<S, f32x8<S>>(simd, row));
    }
    sum
}
