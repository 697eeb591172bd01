//! Which particles share a cluster, and which are near each cluster.

use super::pairs::{LANES, offsets};
use crate::fluids::sdpd::model::{Frame, Particle, SPACING};
use crate::neighbours::{Neighbours, Reach};
use fearless_simd::prelude::*;
use std::ops::Range;

/// Lists reach this far beyond the cutoff, and serve until a particle has moved half as far.
pub(super) const SKIN: f64 = 0.125;
/// The margin is for the rounding of f32.
const REACH: f64 = 1.0 + SKIN + 1e-4;

/// The slots of all particles within reach of any in a cluster: the fluid's, then the sheets', each by number.
/// So every particle's sums have one order, however the clusters fell and whenever the list was made.
#[derive(Clone, Debug, Default)]
pub(super) struct List {
    pub slots: Vec<u32>,
    /// How many of them are fluid.
    pub fluid: usize,
}

/// The particles in the order of their slots. The sheets' keep their numbers. The fluid's go along rows so
/// high that eight in a row fill a square.
pub(super) fn arrange(frame: Frame, particles: &[Particle], in_sheets: usize) -> Vec<u32> {
    let rows = (frame.size[1] / (SPACING * (LANES as f64).sqrt())).round() as u64;
    let place = |particle: usize| {
        let [x, y] = particles[particle].position.map(|ticks| u64::from(ticks as u32));
        ((y * rows) >> 32 << 32 | x, particle as u32)
    };
    let mut places: Vec<(u64, u32)> = (in_sheets..particles.len()).map(place).collect();
    places.sort_unstable();
    (0..in_sheets as u32).chain(places.into_iter().map(|(_, particle)| particle)).collect()
}

/// A particle as the search holds it.
#[derive(Clone, Copy)]
struct Candidate {
    position: [i32; 2],
    /// Its rank in a list, and below that its slot.
    entry: u64,
}

/// The shared search, which proposes runs of candidates.
pub(super) struct Search {
    neighbours: Neighbours,
    /// In the search's own order.
    candidates: Vec<Candidate>,
    /// Where each particle is in that order.
    places: Vec<u32>,
    in_sheets: u32,
    tick: [f32; 2],
}

/// Room that one list after another can use.
#[derive(Default)]
pub(super) struct Scratch {
    runs: Vec<Range<usize>>,
    entries: Vec<u64>,
}

impl Search {
    /// `order` is that of [`arrange`].
    pub fn new(frame: Frame, particles: &[Particle], order: &[u32], in_sheets: usize) -> Self {
        let point = |&particle: &u32| {
            let [x, y] = frame.point(particles[particle as usize].position);
            [x, y, 0.0]
        };
        let mut neighbours = Neighbours::default();
        let periods = [Some(frame.size[0]), Some(frame.size[1]), None];
        let reach = Reach { horizontal: REACH, vertical: f64::INFINITY };
        neighbours.fill(&order.iter().map(point).collect::<Vec<_>>(), periods, reach);
        let (mut places, mut candidates) = (vec![0; order.len()], Vec::with_capacity(order.len()));
        for (place, member) in neighbours.members.iter().enumerate() {
            let (slot, particle) = (member.particle, order[member.particle as usize]);
            let rank = particle.wrapping_sub(in_sheets as u32);
            places[particle as usize] = place as u32;
            let entry = u64::from(rank) << 32 | u64::from(slot);
            candidates.push(Candidate { position: particles[particle as usize].position, entry });
        }
        let tick = frame.tick().map(|tick| tick as f32);
        Self { neighbours, candidates, places, in_sheets: in_sheets as u32, tick }
    }

    /// Runs of candidates for any of these particles, by their starts. They may overlap.
    fn propose(&self, particles: &[u32; LANES], runs: &mut Vec<Range<usize>>) {
        runs.clear();
        for &particle in particles {
            self.neighbours.for_each_run(self.places[particle as usize] as usize, false, |first, members, _| {
                let end = first + members.len();
                match runs.iter_mut().find(|run| run.start <= end && first <= run.end) {
                    Some(run) => *run = run.start.min(first)..run.end.max(end),
                    None => runs.push(first..end),
                }
            });
        }
        runs.sort_unstable_by_key(|run| run.start);
    }

    #[inline(always)]
    pub fn fill<S: Simd>(
        &self,
        simd: S,
        particles: &[u32; LANES],
        positions: &[[i32; LANES]; 2],
        list: &mut List,
        scratch: &mut Scratch,
    ) {
        self.propose(particles, &mut scratch.runs);
        scratch.entries.resize(scratch.runs.iter().map(Range::len).sum(), 0);
        let (mut count, mut done) = (0, 0);
        for run in &scratch.runs {
            for candidate in &self.candidates[run.start.max(done)..run.end.max(done)] {
                let [x, y] = offsets(simd, positions, candidate.position, self.tick);
                // Writing first saves a branch that no processor could predict.
                scratch.entries[count] = candidate.entry;
                count += usize::from(x.mul_add(x, y * y).simd_lt((REACH * REACH) as f32).any_true());
            }
            done = done.max(run.end);
        }
        self.keep(&mut scratch.entries[..count], list);
    }

    fn keep(&self, entries: &mut [u64], list: &mut List) {
        entries.sort_unstable();
        list.slots.clear();
        list.slots.reserve_exact(entries.len().next_multiple_of(32));
        list.slots.extend(entries.iter().map(|&entry| entry as u32));
        list.fluid = list.slots.partition_point(|&slot| slot >= self.in_sheets);
    }
}
