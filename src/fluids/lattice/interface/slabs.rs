//! How workers share the planes of a step.
//!
//! Each has a slab, and takes its planes one by one from the front. One that runs out takes over the back half
//! of the longest slab, so a worker that is late or on a slower core does not hold up the step.

use super::grid::{Block, Moments};
use crate::cpu::simd::{ROW, Real};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A new slab costs the collision of two more planes, so shorter ones are not split.
const FEWEST_PLANES_TO_SPLIT: usize = 4;

/// The storage of one plane of constant y.
pub(super) struct Plane<'a, T> {
    pub y: usize,
    pub blocks: &'a mut [Block<T>],
    pub populations: &'a mut [T],
}

type Slab<'a, T> = std::collections::VecDeque<Plane<'a, T>>;

pub(super) struct Slabs<'a, T>(Vec<Mutex<Slab<'a, T>>>);

impl<'a, T: Real> Slabs<'a, T> {
    pub fn new(moments: &'a mut Moments<T>, planes: usize, workers: usize) -> Self {
        let length = moments.blocks.len() / planes;
        let mut populations = moments.populations.chunks_exact_mut(38 * ROW * length);
        let mut slabs: Vec<Slab<T>> = (0..workers).map(|_| Slab::with_capacity(planes / workers + 1)).collect();
        for (y, blocks) in moments.blocks.chunks_exact_mut(length).enumerate() {
            let populations = populations.next().unwrap_or_default();
            slabs[y * workers / planes].push_back(Plane { y, blocks, populations });
        }
        Self(slabs.into_iter().map(Mutex::new).collect())
    }

    fn of(&self, worker: usize) -> MutexGuard<'_, Slab<'a, T>> {
        self.0[worker].lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn next_plane(&self, worker: usize) -> Option<Plane<'a, T>> {
        self.of(worker).pop_front()
    }

    /// Gives a worker that has run out a new slab, if another has planes to spare.
    pub fn refill(&self, worker: usize) -> bool {
        let longest = (0..self.0.len()).max_by_key(|&other| self.of(other).len()).unwrap_or(worker);
        let mut slab = self.of(longest);
        let planes = slab.len();
        if planes < FEWEST_PLANES_TO_SPLIT {
            return false;
        }
        let back = slab.split_off(planes.div_ceil(2));
        // Nobody holds two locks, so none can wait for another.
        drop(slab);
        *self.of(worker) = back;
        true
    }
}
