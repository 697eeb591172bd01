//! The near part of the split: a sum over pairs, each of which is looked up once.
//!
//! The sorted particles are cut into *chunks*. A chunk holds the pairs whose target is its own, and
//! sums what they cause at both ends in an array of its own. Those arrays are then added in a fixed
//! order, so no result depends on the threads.

mod apply;
mod chunk;
mod lookup;
mod strained;

use super::bin::GRAIN;
use super::share;
use crate::engine::{Forcing, NearField, Sites};
use crate::error::Count;
use crate::neighbours::Neighbours;
use crate::operator::split::SplitOperator;
use crate::operator::split::pairs::Seat;
use crate::plan::BYTES_FOR_A_PAIR;
use crate::vector::Vector;
use crate::{Result, Velocities, memory};
use chunk::{Chunk, PAGE};
use fearless_simd::Level;
use lookup::Lookup;
use rayon::prelude::*;
use std::sync::Arc;

/// More bytes of blocks than this are looked up anew in each product.
const MOST_KEPT_BYTES: f64 = 1.5e9;
/// The particles whose neighbours are counted before memory is taken for all pairs.
const SAMPLES: usize = 64;

pub(crate) struct Near {
    lookup: Lookup,
    level: Level,
    positions: Vec<Vector>,
    neighbours: Neighbours,
    /// [`Lookup::width`] numbers for each slot. After the pairs have read the loads, it holds the velocities.
    values: Vec<f64>,
    seats: Vec<Seat>,
    /// By particle.
    slots: Vec<u32>,
    chunks: Vec<Chunk>,
    /// The chunks that have sums for each page, and where. `shares[starts[p]..starts[p + 1]]` is page `p`'s.
    shares: Vec<[u32; 2]>,
    starts: Vec<u32>,
    workers: Vec<Worker>,
    /// The products since the sites were placed, and the most that any sites before had.
    products: usize,
    most_products: usize,
    has_blocks: bool,
}

#[derive(Default)]
struct Worker {
    /// By page, where the present chunk keeps its sums.
    places: Vec<u32>,
    batch: lookup::Batch,
    blocks: Vec<f32>,
}

/// What is done about the pairs' blocks in a product. It changes no number.
#[derive(Clone, Copy, PartialEq)]
enum Blocks {
    LookUp,
    LookUpAndKeep,
    Kept,
}

impl Near {
    pub fn new(operator: &Arc<SplitOperator>) -> Self {
        Self {
            lookup: Lookup::new(operator),
            level: Level::new(),
            positions: Vec::new(),
            neighbours: Neighbours::default(),
            values: Vec::new(),
            seats: Vec::new(),
            slots: Vec::new(),
            chunks: Vec::new(),
            shares: Vec::new(),
            starts: Vec::new(),
            workers: Vec::new(),
            products: 0,
            most_products: 0,
            has_blocks: false,
        }
    }

    fn sort(&mut self, sites: Sites) {
        let operator = &*self.lookup.operator;
        let scaled = sites.positions.par_iter().with_min_len(4 * GRAIN).map(|&position| operator.scaled(position));
        scaled.collect_into_vec(&mut self.positions);
        let (periods, reach) = operator.search();
        self.neighbours.fill(&self.positions, periods, reach);
        let seats = self.neighbours.members.par_iter().with_min_len(GRAIN).map(|member| {
            operator.seat(member.position[2], operator.split.species_of(sites.radii, member.particle as usize))
        });
        seats.collect_into_vec(&mut self.seats);
        self.slots.resize(self.seats.len(), 0);
        for (slot, member) in self.neighbours.members.iter().enumerate() {
            self.slots[member.particle as usize] = slot as u32;
        }
    }

    fn require_memory(&self) -> Result<()> {
        let (count, mut found) = (self.seats.len(), 0.0);
        let stride = count.div_ceil(SAMPLES).max(1);
        for slot in (stride / 2..count).step_by(stride) {
            self.neighbours.for_each_pair(slot, |_, _| found += stride as f64);
        }
        let held: usize = self.chunks.iter().map(Chunk::capacity).sum();
        let what = || format!("a near field of {} pairs", Count(found));
        memory::require(
            (found - held as f64) * BYTES_FOR_A_PAIR,
            None,
            what,
            "spread the particles out, or use `Method::Grid`",
        )
    }

    fn find_pairs(&mut self) {
        let count = self.seats.len();
        let size = (count / 16).clamp(2 * PAGE, 512).next_multiple_of(PAGE);
        self.chunks.resize_with(count.div_ceil(size), Chunk::default);
        let workers = if count < 64 { 1 } else { rayon::current_num_threads().min(self.chunks.len()) };
        self.workers.resize_with(workers, Worker::default);
        let Self { neighbours, seats, .. } = self;
        share(&mut self.workers, self.chunks.iter_mut().enumerate(), |worker, (index, chunk)| {
            chunk.find_pairs(neighbours, seats, index * size..count.min((index + 1) * size), &mut worker.places);
        });
    }

    /// A counting sort of the chunks' pages.
    fn list_shares(&mut self) {
        self.starts.clear();
        self.starts.resize(self.seats.len().div_ceil(PAGE) + 2, 0);
        for &page in self.chunks.iter().flat_map(|chunk| &chunk.pages) {
            self.starts[page as usize + 2] += 1;
        }
        for page in 2..self.starts.len() {
            self.starts[page] += self.starts[page - 1];
        }
        self.shares.resize(self.starts[self.starts.len() - 1] as usize, [0; 2]);
        for (index, chunk) in self.chunks.iter().enumerate() {
            for (place, &page) in chunk.pages.iter().enumerate() {
                let next = &mut self.starts[page as usize + 1];
                self.shares[*next as usize] = [index as u32, place as u32];
                *next += 1;
            }
        }
    }

    /// Blocks are worth keeping once the same sites have had a second product.
    fn plan_blocks(&mut self) -> Blocks {
        self.products += 1;
        self.most_products = self.most_products.max(self.products);
        if self.has_blocks {
            return Blocks::Kept;
        }
        let bytes = (4 * self.lookup.block_length() * (self.pairs().unwrap_or(0) + self.seats.len())) as f64;
        let held: usize = self.chunks.iter().map(|chunk| 4 * chunk.blocks.capacity()).sum();
        let fits = || memory::require(2.0 * (bytes - held as f64), None, String::new, "").is_ok();
        self.has_blocks = self.most_products > 1 && bytes <= MOST_KEPT_BYTES && fits();
        if self.has_blocks { Blocks::LookUpAndKeep } else { Blocks::LookUp }
    }

    fn add_shares(&mut self) {
        let Self { chunks, shares, starts, .. } = self;
        let length = PAGE * self.lookup.width();
        self.values.par_chunks_mut(length).enumerate().with_min_len(4 * GRAIN / PAGE).for_each(|(page, sums)| {
            sums.fill(0.0);
            for &[chunk, place] in &shares[starts[page] as usize..starts[page + 1] as usize] {
                let terms = &chunks[chunk as usize].sums[place as usize * length..];
                crate::vector::flat::add_scaled(sums, 1.0, terms);
            }
        });
    }

    /// Adds each particle's values, from its `first` on, to `out`.
    fn hand_out<const COUNT: usize>(&self, first: usize, scale: f64, out: &mut [[f64; COUNT]]) {
        let (values, width) = (&self.values, self.lookup.width());
        out.par_iter_mut().zip(&self.slots).with_min_len(4 * GRAIN).for_each(|(velocity, &slot)| {
            crate::vector::flat::add_scaled(velocity, scale, &values[slot as usize * width + first..][..COUNT]);
        });
    }
}

impl NearField for Near {
    fn place(&mut self, sites: Sites) -> Result<()> {
        (self.products, self.has_blocks) = (0, false);
        self.sort(sites);
        self.require_memory()?;
        self.find_pairs();
        self.list_shares();
        Ok(())
    }

    fn add(&mut self, forcing: &Forcing, scales: [f64; 2], out: &mut Velocities) -> Result<()> {
        let width = self.lookup.width();
        self.values.resize(width * self.seats.len(), 0.0);
        let loads = self.values.par_chunks_exact_mut(width).zip(&self.neighbours.members).with_min_len(4 * GRAIN);
        loads.for_each(|(load, member)| forcing.write_load(member.particle as usize, load, |number| number));
        let blocks = self.plan_blocks();
        let Self { lookup, seats, values, level, .. } = self;
        share(&mut self.workers, self.chunks.iter_mut(), |worker, chunk| {
            chunk.sum(*level, lookup, seats, values, blocks, worker);
        });
        self.add_shares();
        self.hand_out(0, scales[0], &mut out.linear);
        self.hand_out(3, scales[1], &mut out.angular);
        self.hand_out::<5>(6, scales[1], bytemuck::cast_slice_mut(&mut out.strain));
        Ok(())
    }

    #[cfg(feature = "mpi")]
    fn see_as_part_of(&mut self, whole: crate::neighbours::Whole) {
        self.neighbours.whole = Some(whole);
    }

    fn pairs(&self) -> Option<usize> {
        Some(self.chunks.iter().map(Chunk::pair_count).sum())
    }
}
