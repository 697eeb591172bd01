//! Summing a force over the pairs within its cut-off.

use super::{Scene, Totals};
use crate::neighbours::{Neighbours, Reach};
use crate::vector::{Vector, add, dot, norm, scaled, sub};
use crate::{Error, Result};
use rayon::prelude::*;

/// A cut-off may span this many periods. Each image within it takes time.
const MOST_PERIODS: f64 = 16.0;
/// Pairs, at most, between two looks at whether to stop.
const PAIRS_AT_ONCE: usize = 1 << 24;

/// Two particles within the cut-off, as the first sees them.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub own: usize,
    pub other: usize,
    pub distance: f64,
    /// From the other.
    pub direction: Vector,
}

impl Pair {
    /// The distance at which the two touch.
    #[inline]
    pub fn contact(&self, scene: &Scene) -> f64 {
        scene.radii[self.own] + scene.radii[self.other]
    }

    /// The force and torque of a central force, which repels where it is positive.
    #[inline]
    pub fn central(&self, force: f64) -> Option<[Vector; 2]> {
        Some([scaled(force, self.direction), [0.0; 3]])
    }
}

/// Which pairs count, and the storage to find them.
#[derive(Clone, Debug, Default)]
pub(super) struct Search {
    /// The two species, unless all particles interact.
    pub between: Option<[usize; 2]>,
    /// Otherwise only the nearest image counts.
    pub counts_all_images: bool,
    /// Central forces cancel within a rigid body, so they need not.
    pub counts_own_body: bool,
    neighbours: Neighbours,
    /// The particles of the two species, and their positions.
    chosen: Vec<usize>,
    positions: Vec<Vector>,
    sums: Vec<Sum>,
}

/// What one particle gets from all others.
#[derive(Clone, Copy, Debug, Default)]
struct Sum {
    particle: usize,
    force: Vector,
    torque: Vector,
    /// Another particle for which the force is not defined.
    too_close: Option<usize>,
}

impl Search {
    pub fn with_all_images() -> Self {
        Self { counts_all_images: true, ..Self::default() }
    }

    pub fn within_bodies_too() -> Self {
        Self { counts_own_body: true, ..Self::default() }
    }

    /// Adds to each particle the force and torque that `law` gives for each of its pairs. `law`
    /// gives `None` for a pair that is closer than it covers.
    pub fn add_pairs(
        &mut self,
        cutoff: f64,
        scene: &Scene,
        totals: &mut Totals,
        law: impl Fn(Pair) -> Option<[Vector; 2]> + Sync,
    ) -> Result<()> {
        for species in self.between.into_iter().flatten() {
            scene.check_species(species)?;
        }
        self.choose(scene);
        let reach = self.reach(cutoff, scene)?;
        if let Some(reach) = reach {
            self.neighbours.fill(&self.positions, scene.bounds.periods, reach);
        }
        let count = self.chosen.len();
        let batch = (PAIRS_AT_ONCE / count.max(1)).max(if reach.is_some() { 1 << 16 } else { 64 });
        let mut sums = std::mem::take(&mut self.sums);
        sums.resize(count, Sum::default());
        for (number, sums) in sums.chunks_mut(batch).enumerate() {
            if number > 0 {
                crate::interrupt::check()?;
            }
            sums.par_iter_mut().enumerate().with_min_len(128).for_each(|(index, sum)| {
                *sum = self.sum(number * batch + index, reach.is_some(), cutoff, scene, &law);
            });
        }
        for sum in &sums {
            if let Some(other) = sum.too_close {
                return Err(too_close(sum.particle, other, scene));
            }
            totals.forces[sum.particle] = add(totals.forces[sum.particle], sum.force);
            totals.torques[sum.particle] = add(totals.torques[sum.particle], sum.torque);
        }
        self.sums = sums;
        Ok(())
    }

    fn choose(&mut self, scene: &Scene) {
        let takes_part = |&particle: &usize| self.between.is_none_or(|both| both.contains(&scene.species[particle]));
        self.chosen.clear();
        self.chosen.extend((0..scene.positions.len()).filter(takes_part));
        self.positions.clear();
        self.positions.extend(self.chosen.iter().map(|&particle| scene.positions[particle]));
    }

    /// `None` if trying all pairs does as well as a search.
    fn reach(&self, cutoff: f64, scene: &Scene) -> Result<Option<Reach>> {
        let (periods, shortest) = (scene.bounds.periods, shortest_period(scene));
        if self.counts_all_images && cutoff > MOST_PERIODS * shortest {
            let requirement = format!("at most {MOST_PERIODS} times the shortest period, {shortest:?}");
            return Err(Error::invalid("the pair potential's cut-off", cutoff, requirement));
        }
        let meets_images = self.counts_all_images && cutoff >= 0.5 * shortest;
        let spans_the_box = periods[..2].iter().all(|period| period.is_some_and(|period| cutoff > 0.5 * period));
        let tries_all = self.chosen.len() <= 16 || spans_the_box || cutoff > MOST_PERIODS * shortest;
        if (tries_all || cutoff.is_infinite()) && !meets_images {
            return Ok(None);
        }
        Ok(Some(Reach { horizontal: cutoff, vertical: cutoff }))
    }

    /// For the particle in a slot of the search, or without one at that place in `chosen`.
    #[inline]
    fn sum(
        &self,
        slot: usize,
        is_searched: bool,
        cutoff: f64,
        scene: &Scene,
        law: &impl Fn(Pair) -> Option<[Vector; 2]>,
    ) -> Sum {
        let particle_in = |slot: usize| self.chosen[self.neighbours.members[slot].particle as usize];
        let own = if is_searched { particle_in(slot) } else { self.chosen[slot] };
        let mut sum = Sum { particle: own, ..Sum::default() };
        let mut include = |other: usize, offset: Vector| {
            if dot(offset, offset) > cutoff * cutoff || !self.counts(own, other, offset, scene) {
                return;
            }
            let distance = norm(offset);
            let pair = Pair { own, other, distance, direction: scaled(1.0 / distance, offset) };
            match if distance > 0.0 { law(pair) } else { None } {
                Some([force, torque]) => {
                    sum.force = add(sum.force, force);
                    sum.torque = add(sum.torque, torque);
                }
                None => sum.too_close = Some(other),
            }
        };
        let nearest = |other: usize| scene.bounds.separation(scene.positions[other], scene.positions[own]);
        if is_searched {
            let period = shortest_period(scene);
            let must_sift = !self.counts_all_images && cutoff >= 0.5 * period;
            self.neighbours.for_each_neighbour(slot, |other_slot, to_other| {
                let (other, offset) = (particle_in(other_slot), scaled(-1.0, to_other));
                if !must_sift || norm(sub(offset, nearest(other))) < 0.5 * period {
                    include(other, offset);
                }
            });
        } else {
            for &other in self.chosen.iter().filter(|&&other| other != own) {
                include(other, nearest(other));
            }
        }
        sum
    }

    #[inline]
    fn counts(&self, own: usize, other: usize, offset: Vector, scene: &Scene) -> bool {
        if self.between.is_some_and(|[first, second]| first != second && scene.species[own] == scene.species[other]) {
            return false;
        }
        if self.counts_own_body || scene.owners.is_empty() || scene.owners[own] != scene.owners[other] {
            return true;
        }
        // A long body may meet its own image.
        norm(sub(offset, sub(scene.positions[own], scene.positions[other]))) > 0.5 * shortest_period(scene)
    }
}

fn shortest_period(scene: &Scene) -> f64 {
    scene.bounds.periods.into_iter().flatten().fold(f64::INFINITY, f64::min)
}

fn too_close(own: usize, other: usize, scene: &Scene) -> Error {
    let distance = norm(scene.bounds.separation(scene.positions[own], scene.positions[other]));
    let remedy = if distance == 0.0 {
        "a pair force needs a direction, so move them apart"
    } else {
        "they are closer than the potential's table begins, so extend the table or use a smaller `dt`"
    };
    Error::Overlap { first: own.min(other), second: own.max(other), remedy }
}
