//! Which rank has which part of the plane, or which numbers. All of it follows from the present positions alone,
//! so a resumed run divides them as the first did.

use super::Ranks;
use crate::Result;
use crate::vector::Vector;
use std::ops::Range;

/// Each round of the search for even cuts looks at this many bits of a coordinate.
const BITS_IN_A_ROUND: u32 = 10;
const ROUNDS: u32 = 3;
/// The search ends once no rank can be off by more than this share of its particles.
const IMBALANCE: f64 = 0.02;

/// The period in y, as a ring of whole steps, cut into one slab for each rank. A slab may be empty.
#[derive(Clone, Debug)]
pub(crate) struct Cuts {
    /// One entry more than there are ranks. The last is the number of steps.
    starts: Vec<usize>,
    period: f64,
}

impl Cuts {
    /// Cuts between bands of `band` steps, so that the sums of their `weights` are as even as may be.
    pub fn by_weight(weights: &[f64], band: usize, steps: usize, period: f64, ranks: usize) -> Self {
        let (total, count) = (weights.iter().sum::<f64>(), weights.len());
        let (mut starts, mut next, mut before) = (vec![0], 0, 0.0);
        for rank in 1..ranks {
            // While there are enough bands, each rank gets one.
            let [fewest, most] = if count >= ranks { [next + 1, count - (ranks - rank)] } else { [next, count] };
            while next < most && (next < fewest || before + 0.5 * weights[next] < total * rank as f64 / ranks as f64) {
                before += weights[next];
                next += 1;
            }
            starts.push((next * band).min(steps));
        }
        starts.push(steps);
        Self { starts, period }
    }

    /// Slabs that hold equal numbers of all ranks' `positions`.
    pub fn even(ranks: &Ranks, positions: &[Vector], period: f64, total: usize) -> Result<Self> {
        let (size, bins, in_each) = (ranks.size(), 1 << BITS_IN_A_ROUND, total as f64 / ranks.size() as f64);
        let mut cuts = Self { starts: vec![0; size + 1], period };
        cuts.starts[size] = 1 << (ROUNDS * BITS_IN_A_ROUND);
        // For each cut, the particles that are yet to come before it.
        let mut missing: Vec<f64> = (1..size).map(|rank| in_each * rank as f64).collect();
        for shift in (0..ROUNDS).rev().map(|round| round * BITS_IN_A_ROUND) {
            let mut origins = cuts.starts[1..size].to_vec();
            origins.dedup();
            let mut counts = cuts.count_after(&origins, shift, positions);
            ranks.add_up(&mut counts)?;
            let mut doubt = 0.0_f64;
            for (start, missing) in cuts.starts[1..size].iter_mut().zip(&mut missing) {
                let counts = &counts[bins * origins.partition_point(|origin| origin < start)..][..bins];
                let mut bin = 0;
                while bin + 1 < bins && counts[bin] <= *missing {
                    *missing -= counts[bin];
                    bin += 1;
                }
                *start += bin << shift;
                doubt = doubt.max(*missing);
            }
            if doubt <= (IMBALANCE * in_each).max(1.0) {
                break;
            }
        }
        Ok(cuts)
    }

    /// A histogram after each of the rising `origins`, with bins of `1 << shift` steps.
    fn count_after(&self, origins: &[usize], shift: u32, positions: &[Vector]) -> Vec<f64> {
        let mut counts = vec![0.0; origins.len() << BITS_IN_A_ROUND];
        for position in positions {
            let step = self.step_of(position[1]);
            let origin = step >> (shift + BITS_IN_A_ROUND) << (shift + BITS_IN_A_ROUND);
            if let Ok(index) = origins.binary_search(&origin) {
                counts[(index << BITS_IN_A_ROUND) + ((step - origin) >> shift)] += 1.0;
            }
        }
        counts
    }

    fn steps(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    #[inline]
    pub fn step_of(&self, y: f64) -> usize {
        let wrapped = if (0.0..self.period).contains(&y) { y } else { y.rem_euclid(self.period) };
        ((wrapped / self.period * self.steps() as f64) as i64 as usize).min(self.steps() - 1)
    }

    /// The steps within a length, rounded well up.
    pub fn steps_in(&self, length: f64) -> usize {
        (length / self.period * self.steps() as f64).min(self.steps() as f64) as usize + 2
    }

    pub fn of(&self, rank: usize) -> Range<usize> {
        self.starts[rank]..self.starts[rank + 1]
    }

    #[inline]
    fn owner_of_step(&self, step: usize) -> usize {
        self.starts.partition_point(|&start| start <= step) - 1
    }

    #[inline]
    pub fn owner(&self, y: f64) -> usize {
        self.owner_of_step(self.step_of(y))
    }

    /// Adds each rank once whose slab comes within `reach` steps of `y`.
    #[inline]
    pub fn around(&self, y: f64, reach: usize, ranks: &mut Vec<usize>) {
        let (centre, steps, size) = (self.step_of(y), self.steps(), self.starts.len() - 1);
        let home = self.owner_of_step(centre);
        if centre >= self.starts[home] + reach && centre + reach < self.starts[home + 1] {
            return ranks.push(home);
        }
        let (mut first, mut end) = (0, size);
        if 2 * reach < steps {
            let [low, high] = [centre + steps - reach, centre + reach].map(|step| step % steps);
            first = self.owner_of_step(low);
            end = (self.owner_of_step(high) + 1 + if low > high { size } else { 0 }).min(first + size);
        }
        ranks.extend((first..end).map(|rank| rank % size).filter(|&rank| !self.of(rank).is_empty()));
    }
}

/// The numbers from 0 to below `total`, in one even block for each rank.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Blocks {
    pub total: usize,
    pub ranks: usize,
}

impl Blocks {
    fn length(&self) -> usize {
        self.total.div_ceil(self.ranks).max(1)
    }

    pub fn owner(&self, number: usize) -> usize {
        number / self.length()
    }

    #[cfg(feature = "cli")]
    pub fn of(&self, rank: usize) -> Range<usize> {
        (rank * self.length()).min(self.total)..((rank + 1) * self.length()).min(self.total)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slabs_follow_the_weight_and_each_rank_gets_one() {
        let starts = |weights: &[f64], ranks| Cuts::by_weight(weights, 8, 8 * weights.len() - 3, 1.0, ranks).starts;
        assert_eq!(starts(&[1.0; 6], 3), [0, 16, 32, 45]);
        assert_eq!(starts(&[1.0, 1.0, 20.0, 20.0, 1.0, 1.0, 1.0, 1.0], 2), [0, 24, 61]);
        assert_eq!(starts(&[99.0, 1.0, 1.0, 1.0], 4), [0, 8, 16, 24, 29]);
        assert_eq!(starts(&[1.0, 1.0], 4), [0, 0, 8, 8, 13]);
    }

    #[test]
    fn a_halo_reaches_the_owner_of_every_step_within_it_once() {
        let cuts = Cuts { starts: vec![0, 3, 3, 4, 12, 20], period: 20.0 };
        for (centre, reach) in ndarray::indices((20, 12)) {
            let within = (0..=2 * reach).map(|offset| cuts.owner_of_step((centre + 20 - reach + offset) % 20));
            let (mut expected, mut found): (Vec<_>, _) = (within.collect(), Vec::new());
            cuts.around(centre as f64 - 39.5, reach, &mut found);
            expected.sort_unstable();
            expected.dedup();
            found.sort_unstable();
            assert_eq!(found, expected, "{centre}, {reach}");
        }
    }
}
