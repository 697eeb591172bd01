//! The CPU back end. Particles sit in clusters of eight, and each sums over all its neighbours by itself,
//! so threads share no result and their number changes no bit.

mod lists;
mod pairs;
mod update;

use super::model::{Faults, Frame, Model, Outcome, Particle, RUNAWAY};
use crate::cpu::simd::dispatch;
use fearless_simd::Level;
use lists::{SKIN, Scratch, Search, arrange};
use pairs::{LANES, Motion, Scene, Stress, density_and_gradient};
use rayon::prelude::*;
use std::ops::Range;
use update::{Cluster, Load, find_stress, has_strayed, kick_and_move};

/// The clusters in one piece of work.
const CHUNK: usize = 32;
/// With fewer particles a step is over before a second thread has joined in.
const FEWEST_FOR_THREADS: usize = 2000;
const STRAY: f32 = 0.5 * SKIN as f32;

pub(crate) struct Cpu {
    level: Level,
    frame: Frame,
    count: usize,
    in_sheets: usize,
    /// Spare lanes of the last cluster repeat its last particle, and are in no list.
    clusters: Vec<Cluster>,
    motions: Vec<Motion>,
    next: Vec<Motion>,
    stresses: Vec<Stress>,
    /// For the clusters that hold particles of a sheet, which are the first.
    loads: Vec<Load>,
    are_lists_stale: bool,
}

/// What a pass over some clusters found. Each part is true if it is for any of them.
#[derive(Clone, Copy, Default)]
struct Findings {
    has_fault: bool,
    has_strayed: bool,
}

impl Findings {
    fn or(self, other: Self) -> Self {
        Self { has_fault: self.has_fault | other.has_fault, has_strayed: self.has_strayed | other.has_strayed }
    }
}

fn is_threaded(count: usize) -> bool {
    count >= FEWEST_FOR_THREADS && rayon::current_num_threads() > 1
}

/// Does `work` on each piece, with the number of its first cluster.
fn for_chunks<P: Send>(
    count: usize,
    pieces: impl Iterator<Item = P>,
    work: impl Fn(usize, P) -> Findings + Sync,
) -> Findings {
    let work = |(index, piece): (usize, P)| work(index * CHUNK, piece);
    if is_threaded(count) {
        pieces.collect::<Vec<_>>().into_par_iter().enumerate().map(work).reduce(Findings::default, Findings::or)
    } else {
        pieces.enumerate().map(work).fold(Findings::default(), Findings::or)
    }
}

impl Cpu {
    /// It has room for `count` particles, which [`Self::load`] must bring.
    pub fn new(model: &Model, count: usize) -> Self {
        let (clusters, in_sheets) = (count.div_ceil(LANES), model.sheets.particles());
        Self {
            level: Level::new(),
            frame: model.frame,
            count,
            in_sheets,
            clusters: vec![Cluster::default(); clusters],
            motions: vec![Motion::default(); clusters],
            next: vec![Motion::default(); clusters],
            stresses: vec![Stress::default(); clusters],
            loads: vec![Load::default(); in_sheets.div_ceil(LANES)],
            are_lists_stale: false,
        }
    }

    pub fn loaded(model: &Model, particles: &[Particle]) -> Self {
        let mut cpu = Self::new(model, particles.len());
        cpu.load(particles);
        cpu
    }

    /// Forms clusters, and makes their lists.
    pub fn load(&mut self, particles: &[Particle]) {
        let order = arrange(self.frame, particles, self.in_sheets);
        let search = Search::new(self.frame, particles, &order, self.in_sheets);
        let level = self.level;
        let pieces = self.clusters.chunks_mut(CHUNK).zip(self.motions.chunks_mut(CHUNK));
        for_chunks(self.count, pieces, |first, (clusters, motions)| {
            let mut scratch = Scratch::default();
            for (index, (cluster, motion)) in (first..).zip(clusters.iter_mut().zip(motions)) {
                for lane in 0..LANES {
                    cluster.particles[lane] = order[(index * LANES + lane).min(order.len() - 1)];
                    seat(&particles[cluster.particles[lane] as usize], lane, cluster, motion);
                }
                cluster.anchors = motion.position;
                let Cluster { particles, anchors, list, .. } = cluster;
                dispatch!(level, simd => search.fill(simd, particles, anchors, list, &mut scratch));
            }
            Findings::default()
        });
        self.are_lists_stale = false;
    }

    pub fn store(&self, particles: &mut [Particle]) {
        for (cluster, motion) in self.clusters.iter().zip(&self.motions) {
            for (lane, &particle) in cluster.particles.iter().enumerate() {
                particles[particle as usize] = Particle {
                    position: [motion.position[0][lane], motion.position[1][lane]],
                    velocity: [motion.velocity[0][lane], motion.velocity[1][lane]],
                    stretch: [cluster.stretch[0][lane], cluster.stretch[1][lane], cluster.stretch[2][lane]],
                    spin: motion.spin[lane],
                };
            }
        }
    }

    /// Each particle's density over the nominal one, where it was loaded.
    pub fn densities(&self, model: &Model) -> Vec<f64> {
        let (scene, mut densities) = (scene(model, &self.motions), vec![0.0; self.count]);
        for (cluster, own) in self.clusters.iter().zip(&self.motions) {
            let lanes: [f32; LANES] = dispatch!(self.level, simd => {
                density_and_gradient::<_, false>(simd, &scene, own, &cluster.list.slots).0.into()
            });
            for (&particle, density) in cluster.particles.iter().zip(lanes) {
                densities[particle as usize] = density.into();
            }
        }
        densities
    }

    pub fn bytes(&self) -> usize {
        let lists: usize = self.clusters.iter().map(|cluster| size_of::<u32>() * cluster.list.slots.capacity()).sum();
        let each = size_of::<Cluster>() + 2 * size_of::<Motion>() + size_of::<Stress>();
        lists + each * self.clusters.len() + size_of_val(&self.loads[..])
    }

    /// Stops early if the run blows up.
    pub fn advance(&mut self, model: &Model, steps: Range<u64>, outcome: &mut Outcome) {
        let is_threaded = is_threaded(self.count);
        let take_all = || {
            for step in steps {
                self.step(model, step, outcome);
                if outcome.faults.blew_up {
                    return;
                }
            }
        };
        // From within the pool, a parallel loop starts without putting a thread to sleep.
        if is_threaded { rayon::scope(|_| take_all()) } else { take_all() }
    }

    fn step(&mut self, model: &Model, step: u64, outcome: &mut Outcome) {
        if self.are_lists_stale {
            let mut particles = vec![Particle::default(); self.count];
            self.store(&mut particles);
            self.load(&particles);
        }
        let lost_positivity = self.find_stresses(model, step).has_fault;
        let moves = self.kick_and_move(model);
        let sheets = self.move_sheets(model, step, outcome);
        std::mem::swap(&mut self.motions, &mut self.next);
        self.are_lists_stale = moves.has_strayed || sheets.has_strayed;
        outcome.faults = Faults {
            lost_positivity: outcome.faults.lost_positivity || lost_positivity,
            blew_up: moves.has_fault || sheets.has_fault,
        };
    }

    fn find_stresses(&mut self, model: &Model, step: u64) -> Findings {
        let (scene, keys, level) = (scene(model, &self.motions), model.noise_keys(step), self.level);
        let pieces = self.clusters.chunks_mut(CHUNK).zip(self.stresses.chunks_mut(CHUNK));
        for_chunks(self.count, pieces, |first, (clusters, stresses)| {
            let mut are_positive = true;
            for ((cluster, stress), own) in clusters.iter_mut().zip(stresses).zip(&scene.motions[first..]) {
                are_positive &= dispatch!(level, simd => match model.has_polymer() {
                    true => find_stress::<_, true>(simd, &scene, keys, own, cluster, stress),
                    false => find_stress::<_, false>(simd, &scene, keys, own, cluster, stress),
                });
            }
            Findings { has_fault: !are_positive, has_strayed: false }
        })
    }

    fn kick_and_move(&mut self, model: &Model) -> Findings {
        let (scene, level) = (scene(model, &self.motions), self.level);
        let (clusters, stresses) = (&self.clusters, &self.stresses[..]);
        let loads = self.loads.chunks_mut(CHUNK).chain(std::iter::repeat_with(Default::default));
        for_chunks(self.count, self.next.chunks_mut(CHUNK).zip(loads), |first, (motions, loads)| {
            let mut findings = Findings::default();
            for (index, next) in (first..).zip(motions) {
                let (cluster, load) = (&clusters[index], loads.get_mut(index - first));
                let (list, is_fluid) = (&cluster.list, load.is_none());
                let is_calm = dispatch!(level, simd => match (model.has_polymer(), model.laws.noise > 0.0) {
                    (false, false) => kick_and_move::<_, false, false>(simd, &scene, stresses, index, list, next, load),
                    (false, true) => kick_and_move::<_, false, true>(simd, &scene, stresses, index, list, next, load),
                    (true, false) => kick_and_move::<_, true, false>(simd, &scene, stresses, index, list, next, load),
                    (true, true) => kick_and_move::<_, true, true>(simd, &scene, stresses, index, list, next, load),
                });
                // `move_sheets` judges the others.
                if is_fluid {
                    findings.has_fault |= !is_calm;
                    findings.has_strayed |=
                        dispatch!(level, simd => has_strayed(simd, cluster, next, scene.tick, STRAY));
                }
            }
            findings
        })
    }

    /// Replaces the moves of the sheets' particles, whose slots are their numbers, and keeps the tallies.
    fn move_sheets(&mut self, model: &Model, step: u64, outcome: &mut Outcome) -> Findings {
        let (sheets, frame) = (&model.sheets, self.frame);
        let pair = |lanes: &[[f32; LANES]; 2], slot: usize| [0, 1].map(|axis| f64::from(lanes[axis][slot % LANES]));
        let position = |slot: usize| [0, 1].map(|axis| self.motions[slot / LANES].position[axis][slot % LANES]);
        let positions: Vec<[i32; 2]> = (0..self.in_sheets).map(position).collect();
        let (mut targets, mut elastic) = (Vec::with_capacity(self.in_sheets), Vec::new());
        match sheets.springs() {
            Some(springs) => elastic = sheets.elastic_forces(springs, frame, step, &positions),
            None => sheets.place(frame, step + 1, &mut targets),
        }
        for (slot, &from) in positions.iter().enumerate() {
            let (load, next, lane) = (&self.loads[slot / LANES], &mut self.next[slot / LANES], slot % LANES);
            let (before, force) = (pair(&self.motions[slot / LANES].velocity, slot), pair(&load.total, slot));
            let (after, to) = match targets.get(slot) {
                Some(&to) => (frame.between(from, to), to),
                None => {
                    let after = [0, 1].map(|axis| before[axis] + force[axis] + elastic[slot][axis]);
                    let ticks = frame.ticks(after);
                    (after, [0, 1].map(|axis| from[axis].wrapping_add(ticks[axis])))
                }
            };
            for axis in 0..2 {
                next.velocity[axis][lane] = after[axis] as f32;
                next.position[axis][lane] = to[axis];
            }
            let (tally, fluid) =
                (&mut outcome.tallies[slot / sheets.particles_in_each()], pair(&load.from_fluid, slot));
            tally.force += force[0];
            tally.work -= 0.5 * (fluid[0] * (before[0] + after[0]) + fluid[1] * (before[1] + after[1]));
            tally.friction += f64::from(load.friction[lane]);
            tally.travel += after[0];
        }
        self.judge_clusters_with_sheets()
    }

    fn judge_clusters_with_sheets(&self) -> Findings {
        let (mut findings, tick) = (Findings::default(), self.frame.tick().map(|tick| tick as f32));
        for (cluster, next) in self.clusters.iter().zip(&self.next).take(self.loads.len()) {
            let is_calm = |lane: usize| next.velocity[0][lane].powi(2) + next.velocity[1][lane].powi(2) < RUNAWAY;
            findings.has_fault |= !(0..LANES).all(is_calm);
            findings.has_strayed |= dispatch!(self.level, simd => has_strayed(simd, cluster, next, tick, STRAY));
        }
        findings
    }
}

fn scene<'a>(model: &Model, motions: &'a [Motion]) -> Scene<'a> {
    Scene { laws: model.laws, tick: model.frame.tick().map(|tick| tick as f32), motions }
}

fn seat(particle: &Particle, lane: usize, cluster: &mut Cluster, motion: &mut Motion) {
    for axis in 0..2 {
        motion.position[axis][lane] = particle.position[axis];
        motion.velocity[axis][lane] = particle.velocity[axis];
    }
    for (part, stretch) in particle.stretch.into_iter().enumerate() {
        cluster.stretch[part][lane] = stretch;
    }
    motion.spin[lane] = particle.spin;
}
