//! Placing particles and chains at random, each clear of all before it.

use crate::random::Sequence;
use crate::scenario::key::{Key, refused};
use crate::vector::{Vector, add, add_scaled, dot, norm, scaled};
use crate::{Bounds, Result, interrupt};
use std::collections::HashMap;

const ROUNDS: usize = 2000;
const TRIES_FOR_A_CHAIN: usize = 200;
const TRIES_FOR_A_BEAD: usize = 50;

/// How the beads of a chain follow each other.
#[derive(Clone, Copy)]
pub(super) struct Walk {
    pub beads: usize,
    pub bond: f64,
    /// The bending stiffness over the thermal energy.
    pub persistence: f64,
}

pub(super) struct Scatter<'a> {
    key: &'a Key,
    region: [[f64; 2]; 3],
    taken: Taken,
    earlier: usize,
}

impl<'a> Scatter<'a> {
    /// `key` is the placement's.
    pub fn new(
        key: &'a Key,
        region: [[f64; 2]; 3],
        min_distance: f64,
        bounds: Bounds,
        earlier: &[Vector],
    ) -> Result<Self> {
        if !region.iter().all(|[low, high]| low <= high && (high - low).is_finite()) {
            return Err(key.at("region").invalid(region, "three pairs of numbers, each with the lower first"));
        }
        let mut taken = Taken { min_distance, bounds, points: Vec::new(), last_in: HashMap::new(), before: Vec::new() };
        for &point in earlier {
            taken.push(point);
        }
        Ok(Self { key, region, taken, earlier: earlier.len() })
    }

    fn placed(&self) -> usize {
        self.taken.points.len() - self.earlier
    }

    fn draw(&self, random: &mut Sequence) -> Vector {
        random.point(self.region.map(|ends| ends[0]), self.region.map(|ends| ends[1]))
    }

    fn too_crowded(&self, count: usize, remedy: &str) -> crate::Error {
        let key = self.key;
        refused(format!(
            "{key}.count is {count}, but only about {} fit at random into {key}.region at {key}.min_distance; {remedy}",
            self.placed()
        ))
    }

    /// Uniformly in the region.
    pub fn particles(mut self, count: usize, random: &mut Sequence) -> Result<Vec<Vector>> {
        let mut drawn = 0;
        for _ in 0..ROUNDS {
            let before = self.placed();
            if before >= count {
                break;
            }
            let batch = (count - before).max(count / 8);
            for draw in 0..batch {
                if draw % (1 << 16) == 0 {
                    interrupt::check()?;
                }
                let point = self.draw(random);
                if self.taken.is_clear(point, None) {
                    self.taken.push(point);
                }
            }
            drawn += batch;
            // The room that is left falls as the inverse cube root of the draws, or faster. So it is at most
            // three times the draws times the rate of success; this allows twice that, and for chance.
            let kept = (self.placed() - before) as f64;
            let room = 6.0 * drawn as f64 * (kept + 3.0 * kept.sqrt() + 3.0) / batch as f64;
            if room < count as f64 - self.placed() as f64 {
                break;
            }
        }
        if self.placed() < count {
            return Err(self.too_crowded(count, "use fewer, a larger region, or a list of positions"));
        }
        Ok(self.taken.points[self.earlier..][..count].to_vec())
    }

    /// As self-avoiding walks within the region.
    pub fn chains(mut self, count: usize, walk: Walk, random: &mut Sequence) -> Result<Vec<Vector>> {
        let mut failures = 0;
        while self.placed() < count {
            interrupt::check()?;
            // A stiff chain that finds no room is let to bend more and more.
            let persistence = walk.persistence.min(1e30) * 0.5_f64.powi(failures as i32);
            if self.lay_chain(Walk { persistence, ..walk }, random) {
                failures = 0;
            } else if failures == TRIES_FOR_A_CHAIN {
                return Err(self.too_crowded(count, "use fewer or shorter chains, or a larger region"));
            } else {
                failures += 1;
            }
        }
        Ok(self.taken.points.split_off(self.earlier))
    }

    /// Lays the whole chain, or nothing.
    fn lay_chain(&mut self, walk: Walk, random: &mut Sequence) -> bool {
        let start = self.taken.points.len();
        let mut heading = [0.0; 3];
        let mut dead_ends = 0;
        while self.taken.points.len() < start + walk.beads {
            let previous = self.taken.points.len().checked_sub(1).filter(|&last| last >= start);
            if let Some(bead) = (0..TRIES_FOR_A_BEAD).find_map(|_| self.try_bead(previous, heading, walk, random)) {
                if let Some(previous) = previous {
                    heading = scaled(1.0 / walk.bond, add_scaled(bead, -1.0, self.taken.points[previous]));
                }
                self.taken.push(bead);
                continue;
            }
            // A long walk is sure to trap itself somewhere, so it backs out a few beads.
            dead_ends += 1;
            let gives_up = dead_ends > walk.beads / 20;
            let back = 2 + (20.0 * random.uniform().powi(3)) as usize;
            self.taken.truncate(if gives_up { start } else { self.taken.points.len().saturating_sub(back).max(start) });
            if gives_up {
                return false;
            }
        }
        true
    }

    fn try_bead(&self, previous: Option<usize>, heading: Vector, walk: Walk, random: &mut Sequence) -> Option<Vector> {
        let bead = match previous {
            Some(previous) => self.step_from(self.taken.points[previous], heading, walk, random)?,
            None => self.draw(random),
        };
        let is_inside = |axis: usize| {
            let [low, high] = self.region[axis];
            (low..=high).contains(&bead[axis])
                || self.taken.bounds.periods[axis].is_some_and(|period| high - low >= period)
        };
        ((0..3).all(is_inside) && self.taken.is_clear(bead, previous)).then_some(bead)
    }

    /// One bond further, turned by about the angle that thermal bending gives.
    fn step_from(&self, from: Vector, heading: Vector, walk: Walk, random: &mut Sequence) -> Option<Vector> {
        let mut direction = add_scaled(random.normal_vector(), walk.persistence.sqrt(), heading);
        // Hardly any direction would stay within a thin region, so the step across it is drawn apart.
        let mut across = [0.0; 3];
        let anywhere = self.draw(random);
        for axis in (0..3).filter(|&axis| self.region[axis][1] - self.region[axis][0] < 0.5 * walk.bond) {
            across[axis] = anywhere[axis] - from[axis];
            direction[axis] = 0.0;
        }
        let along = (walk.bond.powi(2) - dot(across, across)).sqrt() / norm(direction);
        along.is_finite().then(|| add(from, add_scaled(across, along, direction)))
    }
}

/// The points so far, in cells at least `min_distance` wide.
struct Taken {
    min_distance: f64,
    bounds: Bounds,
    points: Vec<Vector>,
    last_in: HashMap<[i64; 3], usize>,
    /// For each point, the one before it in its cell.
    before: Vec<Option<usize>>,
}

impl Taken {
    /// The cell along one axis, and those before and after it.
    fn cells_around(&self, axis: usize, coordinate: f64) -> [i64; 3] {
        let Some(period) = self.bounds.periods[axis] else {
            let cell = (coordinate / self.min_distance).floor() as i64;
            return [cell, cell.saturating_sub(1), cell.saturating_add(1)];
        };
        let count = (period / self.min_distance).floor().clamp(1.0, 1e9);
        let cell = (coordinate.rem_euclid(period) / period * count) as i64;
        [cell, cell - 1, cell + 1].map(|cell| cell.rem_euclid(count as i64))
    }

    fn cell(&self, point: Vector) -> [i64; 3] {
        [0, 1, 2].map(|axis| self.cells_around(axis, point[axis])[0])
    }

    fn push(&mut self, point: Vector) {
        if self.min_distance > 0.0 {
            self.before.push(self.last_in.insert(self.cell(point), self.points.len()));
        }
        self.points.push(point);
    }

    fn truncate(&mut self, count: usize) {
        while self.before.len() > count {
            let cell = self.cell(self.points[self.before.len() - 1]);
            match self.before.pop().flatten() {
                Some(earlier) => self.last_in.insert(cell, earlier),
                None => self.last_in.remove(&cell),
            };
        }
        self.points.truncate(count);
    }

    /// A bead may be nearer to the one that it is `bonded` to.
    fn is_clear(&self, point: Vector, bonded: Option<usize>) -> bool {
        if self.min_distance == 0.0 {
            return true;
        }
        let [along_x, along_y, along_z] = [0, 1, 2].map(|axis| self.cells_around(axis, point[axis]));
        for z in along_z {
            for y in along_y {
                for x in along_x {
                    let mut next = self.last_in.get(&[x, y, z]).copied();
                    while let Some(other) = next {
                        if next != bonded && norm(self.bounds.separation(point, self.points[other])) < self.min_distance
                        {
                            return false;
                        }
                        next = self.before[other];
                    }
                }
            }
        }
        true
    }
}
