//! Finding the particles near each other in time proportional to their number.

use crate::Bounds;
use crate::vector::{Vector, dot};

/// Particles sorted into cells at least one cut-off wide.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cells {
    counts: [usize; 3],
    cutoff: f64,
    homes: Vec<[usize; 3]>,
    starts: Vec<usize>,
    members: Vec<usize>,
}

impl Cells {
    pub fn fill(&mut self, positions: &[Vector], bounds: &Bounds, cutoff: f64) {
        let spans = [0, 1, 2].map(|axis| {
            let [low, high] = positions.iter().fold([f64::MAX, f64::MIN], |[low, high], position| {
                [low.min(position[axis]), high.max(position[axis])]
            });
            bounds.periods[axis].map_or((low, (high - low).max(1e-300)), |period| (0.0, period))
        });
        self.cutoff = cutoff;
        self.counts = spans.map(|(_, length)| (length / cutoff).clamp(1.0, 1e6) as usize);
        // A sparse system gets coarser cells, so that memory follows the number of particles.
        while self.counts.iter().product::<usize>() > 4 * positions.len() + 1 {
            self.counts.iter_mut().max().into_iter().for_each(|count| *count /= 2);
        }
        let counts = self.counts;
        let home = |position: &Vector| {
            [0, 1, 2].map(|axis| {
                let fraction = (position[axis] - spans[axis].0) / spans[axis].1;
                let fraction = if bounds.periods[axis].is_some() { fraction.rem_euclid(1.0) } else { fraction };
                ((fraction * counts[axis] as f64) as usize).min(counts[axis] - 1)
            })
        };
        self.homes.clear();
        self.homes.extend(positions.iter().map(home));
        self.starts.clear();
        self.starts.resize(counts.iter().product::<usize>() + 2, 0);
        self.homes.iter().for_each(|&home| self.starts[flat_index(home, counts) + 2] += 1);
        (2..self.starts.len()).for_each(|cell| self.starts[cell] += self.starts[cell - 1]);
        self.members.resize(positions.len(), 0);
        for (particle, &home) in self.homes.iter().enumerate() {
            let next = &mut self.starts[flat_index(home, counts) + 1];
            self.members[*next] = particle;
            *next += 1;
        }
    }

    /// Calls `visit` with each other particle within the cut-off, and the vector from its nearest
    /// image to `particle`. The order depends on the positions alone.
    #[inline]
    pub fn for_each_neighbour(
        &self,
        particle: usize,
        positions: &[Vector],
        bounds: &Bounds,
        mut visit: impl FnMut(usize, Vector),
    ) {
        let near = |axis: usize| {
            let (home, count) = (self.homes[particle][axis], self.counts[axis]);
            let range = if bounds.periods[axis].is_some() {
                home + count - 1..home + count - 1 + count.min(3)
            } else {
                home.max(1) - 1..count.min(home + 2)
            };
            range.map(move |cell| cell % count)
        };
        for cell in
            near(0).flat_map(|x| near(1).flat_map(move |y| near(2).map(move |z| flat_index([x, y, z], self.counts))))
        {
            for &other in
                self.members[self.starts[cell]..self.starts[cell + 1]].iter().filter(|&&other| other != particle)
            {
                let offset = bounds.separation(positions[other], positions[particle]);
                if dot(offset, offset) <= self.cutoff * self.cutoff {
                    visit(other, offset);
                }
            }
        }
    }
}

fn flat_index([x, y, z]: [usize; 3], counts: [usize; 3]) -> usize {
    (x * counts[1] + y) * counts[2] + z
}
