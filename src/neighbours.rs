//! Finding the particles near each other, in time and memory that follow their number.
//!
//! Space is cut into *lanes* along x, each at least one reach wide in y and, where the system is
//! tall, in z. Particles are sorted by lane and within it by x, and a particle's place in that order
//! is its *slot*. Its neighbours then lie in a few runs of slots, however empty the box is.

use crate::vector::Vector;
use rayon::prelude::*;
use std::ops::RangeInclusive;

/// Particles below which sharing the sort among threads costs more than it gains.
const GRAIN: usize = 8192;
/// Lower systems are searched faster as one layer of lanes.
const LAYERED_HEIGHT_IN_REACHES: f64 = 4.0;

/// Neighbours lie within an upright cylinder.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Reach {
    /// Positive and finite.
    pub horizontal: f64,
    /// Positive. It may be infinite unless z has a period.
    pub vertical: f64,
}

/// A particle in its slot.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Member {
    /// Wrapped into each period.
    pub position: Vector,
    pub particle: u32,
}

/// A system of which the search sees a part. It cuts the same lanes, so each pair is met from the same end.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(feature = "mpi"), allow(dead_code, reason = "only ranks see parts"))]
pub(crate) struct Whole {
    pub count: usize,
    /// The lowest and the highest.
    pub heights: [f64; 2],
}

/// How one axis is cut.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cells {
    pub start: f64,
    pub width: f64,
    pub count: usize,
    pub period: Option<f64>,
}

impl Cells {
    fn new(positions: &[Vector], axis: usize, period: Option<f64>) -> Self {
        if let Some(period) = period {
            return Self { start: 0.0, width: period, count: 1, period: Some(period) };
        }
        let (mut low, mut high) = (f64::MAX, f64::MIN);
        for position in positions {
            low = low.min(position[axis]);
            high = high.max(position[axis]);
        }
        Self { start: low, width: (high - low).clamp(1e-300, f64::MAX), count: 1, period: None }
    }

    fn divided(self, count: usize) -> Self {
        Self { width: self.width / count as f64, count, ..self }
    }

    #[inline]
    fn wrap(&self, x: f64) -> f64 {
        match self.period {
            Some(period) if !(0.0..period).contains(&x) => x.rem_euclid(period),
            _ => x,
        }
    }

    #[inline]
    fn home(&self, x: f64) -> usize {
        (((x - self.start) / self.width) as usize).min(self.count - 1)
    }

    /// The cells within `reach` of `x`, numbered on through the periodic images.
    #[inline]
    fn around(&self, x: f64, reach: f64) -> RangeInclusive<i64> {
        if self.period.is_none() {
            return self.home(x - reach) as i64..=self.home(x + reach) as i64;
        }
        floor((x - reach) / self.width)..=floor((x + reach) / self.width)
    }

    /// The cell that `index` is an image of, and how far that image is shifted.
    #[inline]
    fn image(&self, index: i64) -> (usize, f64) {
        let count = self.count as i64;
        if (0..count).contains(&index) {
            return (index as usize, 0.0);
        }
        (index.rem_euclid(count) as usize, index.div_euclid(count) as f64 * self.period.unwrap_or(0.0))
    }
}

/// Unlike `f64::floor`, it needs no call on plain x86-64.
#[inline]
fn floor(value: f64) -> i64 {
    let truncated = value as i64;
    truncated - i64::from(truncated as f64 > value)
}

/// Particles sorted into lanes. All orders depend on the positions alone.
#[derive(Clone, Debug, Default)]
pub(crate) struct Neighbours {
    /// By slot.
    pub members: Vec<Member>,
    /// The first slot of each lane, by row in y and then layer in z, and one entry more.
    pub starts: Vec<u32>,
    pub cells: [Cells; 3],
    pub reach: Reach,
    pub whole: Option<Whole>,
}

impl Neighbours {
    /// Sorts finite `positions`. The search takes time for each periodic image within the reach.
    pub fn fill(&mut self, positions: &[Vector], periods: [Option<f64>; 3], reach: Reach) {
        let [x, y] = [0, 1].map(|axis| Cells::new(positions, axis, periods[axis]));
        let (z, count) = match self.whole {
            Some(Whole { count, heights }) => (Cells::new(&heights.map(|z| [z; 3]), 2, periods[2]), count),
            None => (Cells::new(positions, 2, periods[2]), positions.len()),
        };
        let most_lanes = 2 * count + 1;
        let rows = ((y.width / reach.horizontal) as usize).clamp(1, most_lanes);
        let heights = z.width / reach.vertical;
        let layers = if heights < LAYERED_HEIGHT_IN_REACHES { 1 } else { (heights as usize).min(most_lanes / rows) };
        self.cells = [x, y.divided(rows), z.divided(layers)];
        self.reach = reach;
        self.sort_by_lane(positions);
        sort_along_lanes(&mut self.members, &self.starts);
    }

    fn sort_by_lane(&mut self, positions: &[Vector]) {
        let [x, y, z] = self.cells;
        let lane_of = |position: &Vector| y.home(y.wrap(position[1])) * z.count + z.home(z.wrap(position[2]));
        self.starts.clear();
        self.starts.resize(y.count * z.count + 2, 0);
        for position in positions {
            self.starts[lane_of(position) + 2] += 1;
        }
        for lane in 2..self.starts.len() {
            self.starts[lane] += self.starts[lane - 1];
        }
        self.members.resize(positions.len(), Member::default());
        for (particle, position) in positions.iter().enumerate() {
            let next = &mut self.starts[lane_of(position) + 1];
            let position = [x.wrap(position[0]), y.wrap(position[1]), z.wrap(position[2])];
            self.members[*next as usize] = Member { position, particle: particle as u32 };
            *next += 1;
        }
        self.starts.pop();
    }

    /// Calls `visit` with the slot of each neighbour and the vector to it, once for each periodic
    /// image within the reach. A particle's own images count.
    #[inline(always)]
    pub fn for_each_neighbour(&self, slot: usize, mut visit: impl FnMut(usize, Vector)) {
        self.for_each_run(slot, false, |first, members, shift| self.sift(slot, first, members, shift, &mut visit));
    }

    /// As [`Self::for_each_neighbour`], but each pair is met from only one of its ends.
    #[inline(always)]
    pub fn for_each_pair(&self, slot: usize, mut visit: impl FnMut(usize, Vector)) {
        self.for_each_run(slot, true, |first, members, shift| self.sift(slot, first, members, shift, &mut visit));
    }

    #[inline(always)]
    fn sift(&self, slot: usize, first: usize, run: &[Member], shift: Vector, visit: &mut impl FnMut(usize, Vector)) {
        let centre = self.members[slot].position;
        for (other, member) in (first..).zip(run) {
            // In this order the two ends of a pair get exactly opposite vectors.
            let [x, y, z] = [0, 1, 2].map(|axis| (member.position[axis] - centre[axis]) + shift[axis]);
            let is_near = x * x + y * y <= self.reach.horizontal.powi(2) && z.abs() <= self.reach.vertical;
            if is_near && (other != slot || shift != [0.0; 3]) {
                visit(other, [x, y, z]);
            }
        }
    }

    /// Calls `visit` with each run of slots that may hold neighbours: its first slot, its members,
    /// and the shift of their image. `ahead_only` leaves out one end of each pair, and `slot` itself.
    #[inline(always)]
    pub fn for_each_run(&self, slot: usize, ahead_only: bool, mut visit: impl FnMut(usize, &[Member], Vector)) {
        let ([x, y, z], centre) = (&self.cells, self.members[slot].position);
        let Reach { horizontal, vertical } = self.reach;
        let home = (y.home(centre[1]) as i64, z.home(centre[2]) as i64, 0);
        let images = x.around(centre[0], horizontal);
        for row in y.around(centre[1], horizontal) {
            for layer in z.around(centre[2], vertical) {
                let ((lane_row, shift_y), (lane_layer, shift_z)) = (y.image(row), z.image(layer));
                let lane = lane_row * z.count + lane_layer;
                let (start, end) = (self.starts[lane] as usize, self.starts[lane + 1] as usize);
                for image in images.clone().filter(|&image| !ahead_only || (row, layer, image) >= home) {
                    let shift_x = x.image(image).1;
                    let (left, right) = (centre[0] - shift_x - horizontal, centre[0] - shift_x + horizontal);
                    let first = if ahead_only && (row, layer, image) == home {
                        slot + 1
                    } else {
                        start + self.members[start..end].partition_point(|member| member.position[0] < left)
                    };
                    let rest = &self.members[first..end];
                    let length = rest.iter().position(|member| member.position[0] > right).unwrap_or(rest.len());
                    visit(first, &rest[..length], [shift_x, shift_y, shift_z]);
                }
            }
        }
    }
}

/// Sorts each lane by x. `starts` bounds the lanes that `members` holds.
fn sort_along_lanes(members: &mut [Member], starts: &[u32]) {
    let by_x = |a: &Member, b: &Member| a.position[0].total_cmp(&b.position[0]).then(a.particle.cmp(&b.particle));
    if members.len() < GRAIN {
        for ends in starts.windows(2) {
            members[(ends[0] - starts[0]) as usize..(ends[1] - starts[0]) as usize].sort_unstable_by(by_x);
        }
    } else if starts.len() == 2 {
        members.par_sort_unstable_by(by_x);
    } else {
        let middle = starts.len() / 2;
        let (lower, upper) = members.split_at_mut((starts[middle] - starts[0]) as usize);
        rayon::join(|| sort_along_lanes(lower, &starts[..=middle]), || sort_along_lanes(upper, &starts[middle..]));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Sequence;

    /// Each neighbour of each particle as the two numbers and the rounded vector, sorted.
    type Found = Vec<(usize, usize, [i64; 3])>;

    fn rounded(vector: Vector) -> [i64; 3] {
        // With an irrational factor no value lies on a tie.
        vector.map(|x| (x * 1e6 * std::f64::consts::SQRT_2).round() as i64)
    }

    fn by_trying_all(positions: &[Vector], periods: [Option<f64>; 3], reach: Reach) -> Found {
        let images = periods.map(|period| if period.is_some() { 13 } else { 1 });
        let mut found = Found::new();
        for (first, second) in ndarray::indices((positions.len(), positions.len())) {
            for image in ndarray::indices(images) {
                let image: [usize; 3] = image.into();
                let [x, y, z] = [0, 1, 2].map(|axis| {
                    let shift = (image[axis] as f64 - (images[axis] / 2) as f64) * periods[axis].unwrap_or(0.0);
                    positions[second][axis] - positions[first][axis] + shift
                });
                if x.hypot(y) <= reach.horizontal && z.abs() <= reach.vertical && [x, y, z] != [0.0; 3] {
                    found.push((first, second, rounded([x, y, z])));
                }
            }
        }
        found.sort_unstable();
        found
    }

    #[test]
    fn the_search_finds_what_trying_all_pairs_and_images_finds() {
        let mut random = Sequence::new(3);
        for (periods, vertical) in [
            ([None; 3], 1.0),
            ([Some(9.0), Some(11.0), None], f64::INFINITY),
            ([Some(9.0), Some(11.0), Some(8.0)], 1.5),
            ([Some(2.0), Some(1.9), Some(2.2)], 2.5),
            ([Some(1e9), Some(1e9), None], 3.0),
        ] {
            let reach = Reach { horizontal: 3.0, vertical };
            // With few binary digits, they wrap into the widest box without rounding.
            let coarsened = |point: Vector| point.map(|x| (x * 4096.0).round() / 4096.0);
            let positions: Vec<Vector> = (0..30).map(|_| coarsened(random.point([-4.0; 3], [4.0; 3]))).collect();
            let mut neighbours = Neighbours::default();
            neighbours.fill(&positions, periods, reach);
            let particle = |slot: usize| neighbours.members[slot].particle as usize;
            let (mut all, mut halves) = (Found::new(), Found::new());
            for slot in 0..positions.len() {
                neighbours
                    .for_each_neighbour(slot, |other, to| all.push((particle(slot), particle(other), rounded(to))));
                neighbours.for_each_pair(slot, |other, to| {
                    halves.push((particle(slot), particle(other), rounded(to)));
                    halves.push((particle(other), particle(slot), rounded(to.map(|x| -x))));
                });
            }
            all.sort_unstable();
            halves.sort_unstable();
            let expected = by_trying_all(&positions, periods, reach);
            assert!(expected.len() > 20 && all == expected && halves == expected, "{periods:?}");
        }
    }
}
