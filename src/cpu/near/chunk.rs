//! The pairs of a run of sorted particles.

use super::apply::apply;
use super::lookup::Lookup;
use super::{Blocks, Worker, strained};
use crate::cpu::simd::dispatch;
use crate::neighbours::Neighbours;
use crate::operator::split::pairs::Seat;
use fearless_simd::{Level, Simd};
use std::ops::Range;

/// A chunk has sums for whole pages of this many slots.
pub(super) const PAGE: usize = 16;

#[derive(Clone, Copy, Default)]
pub(super) struct Pair {
    /// A slot.
    pub source: u32,
    /// From the source to the target.
    pub offset: [f32; 3],
}

#[derive(Clone, Copy)]
struct Target {
    slot: u32,
    /// Where its pairs end. Its first is the one with itself.
    end: usize,
}

#[derive(Default)]
pub(super) struct Chunk {
    /// By height, so that neighbouring targets read the same part of the table.
    targets: Vec<Target>,
    /// It may be longer than the last target's end.
    pairs: Vec<Pair>,
    /// The pages that the pairs touch, in the order of `sums`.
    pub pages: Vec<u32>,
    pub sums: Vec<f64>,
    pub blocks: Vec<f32>,
}

impl Chunk {
    pub fn capacity(&self) -> usize {
        self.pairs.len()
    }

    fn length(&self) -> usize {
        self.targets.last().map_or(0, |target| target.end)
    }

    pub fn pair_count(&self) -> usize {
        self.length() - self.targets.len()
    }

    /// `places` is scratch space.
    pub fn find_pairs(&mut self, neighbours: &Neighbours, seats: &[Seat], slots: Range<usize>, places: &mut Vec<u32>) {
        places.resize(seats.len().div_ceil(PAGE), 0);
        self.pages.clear();
        self.note_pages(slots.clone(), places);
        self.targets.clear();
        self.targets.extend(slots.map(|slot| Target { slot: slot as u32, end: 0 }));
        self.targets.sort_unstable_by_key(|target| {
            let seat = &seats[target.slot as usize];
            u64::from(seat.species) << 60 | u64::from((seat.site + (1 << 20)) as u32) << 32 | u64::from(target.slot)
        });
        let mut end = 0;
        for index in 0..self.targets.len() {
            end = self.append_pairs(neighbours, self.targets[index].slot as usize, end, places);
            self.targets[index].end = end;
        }
    }

    #[inline]
    fn append_pairs(&mut self, neighbours: &Neighbours, slot: usize, start: usize, places: &mut [u32]) -> usize {
        let (centre, reach) = (neighbours.members[slot].position, neighbours.reach);
        self.room(start, 1)[0] = Pair { source: slot as u32, offset: [0.0; 3] };
        let mut end = start + 1;
        neighbours.for_each_run(slot, true, |first, members, shift| {
            self.note_pages(first..first + members.len(), places);
            let (room, mut found) = (self.room(end, members.len()), 0);
            let centre = crate::vector::sub(centre, shift);
            // Writing each candidate and then counting it or not spares a branch that no processor foresees.
            for (source, member) in (first as u32..).zip(members) {
                let [x, y, z] = crate::vector::sub(centre, member.position);
                room[found] = Pair { source, offset: [x as f32, y as f32, z as f32] };
                found += usize::from((x * x + y * y < reach.horizontal.powi(2)) & (z.abs() < reach.vertical));
            }
            end += found;
        });
        end
    }

    #[inline]
    fn room(&mut self, start: usize, count: usize) -> &mut [Pair] {
        if self.pairs.len() < start + count {
            let length = start + count + start / 8 + 256;
            self.pairs.reserve_exact(length - self.pairs.len());
            self.pairs.resize(length, Pair::default());
        }
        &mut self.pairs[start..start + count]
    }

    #[inline]
    fn note_pages(&mut self, slots: Range<usize>, places: &mut [u32]) {
        let (first, end) = (slots.start / PAGE, slots.end.div_ceil(PAGE));
        for (page, place) in (first as u32..).zip(&mut places[first..end]) {
            if self.pages.get(*place as usize) != Some(&page) {
                *place = self.pages.len() as u32;
                self.pages.push(page);
            }
        }
    }

    /// Fills `sums` with the velocities that the pairs cause at both their ends.
    #[inline(never)]
    pub fn sum(
        &mut self,
        level: Level,
        lookup: &Lookup,
        seats: &[Seat],
        loads: &[f64],
        blocks: Blocks,
        worker: &mut Worker,
    ) {
        dispatch!(level, simd => self.sum_with(simd, lookup, seats, loads, blocks, worker));
    }

    #[inline(always)]
    fn sum_with<S: Simd>(
        &mut self,
        simd: S,
        lookup: &Lookup,
        seats: &[Seat],
        loads: &[f64],
        blocks: Blocks,
        worker: &mut Worker,
    ) {
        worker.places.resize(seats.len().div_ceil(PAGE), 0);
        for (place, &page) in self.pages.iter().enumerate() {
            worker.places[page as usize] = place as u32;
        }
        self.sums.clear();
        self.sums.resize(self.pages.len() * PAGE * lookup.width(), 0.0);
        let length = lookup.block_length();
        if blocks == Blocks::LookUpAndKeep && self.blocks.len() < self.length() * length {
            self.blocks = vec![0.0; self.pairs.len() * length];
        }
        let mut start = 0;
        for &Target { slot, end } in &self.targets {
            let pairs = &self.pairs[start..end];
            let room = if blocks == Blocks::LookUp {
                worker.blocks.resize(worker.blocks.len().max(pairs.len() * length), 0.0);
                &mut worker.blocks[..pairs.len() * length]
            } else {
                &mut self.blocks[start * length..end * length]
            };
            if blocks != Blocks::Kept {
                lookup.blocks(simd, seats, slot as usize, pairs, &mut worker.batch, room);
            }
            let (slot, places) = (slot as usize, &worker.places);
            if lookup.operator.split.has_stresslets {
                strained::apply(simd, slot, pairs, room, loads.as_chunks().0, places, self.sums.as_chunks_mut().0);
            } else {
                apply(simd, slot, pairs, room, loads.as_chunks().0, places, self.sums.as_chunks_mut().0);
            }
            start = end;
        }
    }
}
