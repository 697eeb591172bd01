//! A mean with an error bar, from samples that are correlated in time and between particles.

/// A run is cut into this many stretches at most, and at least half as many.
const MOST_BATCHES: usize = 32;
const GROUPS: usize = 16;
/// The scatter of fewer parts says too little, unless there is nothing else.
const ENOUGH_PARTS: usize = 4;

/// A measured value.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean of all samples.
    pub mean: f64,
    /// Its standard error, or `None` if there is only one sample. It is the larger of two: from the
    /// scatter between stretches of time, which sees particles that move together, and from that
    /// between groups of particles, which sees each one's long memory.
    pub error: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "files", derive(serde::Deserialize, serde::Serialize))]
struct Sum {
    total: f64,
    count: f64,
}

impl Sum {
    #[inline]
    fn plus(self, other: Self) -> Self {
        Self { total: self.total + other.total, count: self.count + other.count }
    }
}

#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "files", derive(serde::Deserialize, serde::Serialize))]
pub(super) struct Average {
    /// Each holds `2^doublings` successive moments.
    batches: Vec<Sum>,
    doublings: u32,
    groups: Vec<Sum>,
}

/// Neighbours in the list share a group, since they may share a chain.
#[inline]
pub(super) fn group_of(particle: usize, count: usize) -> usize {
    particle * GROUPS / count
}

#[inline]
fn add_at(parts: &mut Vec<Sum>, index: usize, sum: Sum) {
    if index >= parts.len() {
        parts.resize(index + 1, Sum::default());
    }
    parts[index] = parts[index].plus(sum);
}

impl Average {
    #[inline]
    pub fn add(&mut self, moment: u64, group: usize, value: f64) {
        while moment >> self.doublings >= MOST_BATCHES as u64 {
            self.double_batches();
        }
        let sample = Sum { total: value, count: 1.0 };
        add_at(&mut self.batches, (moment >> self.doublings) as usize, sample);
        add_at(&mut self.groups, group, sample);
    }

    fn double_batches(&mut self) {
        self.batches = self.batches.chunks(2).map(whole).collect();
        self.doublings += 1;
    }

    /// Takes in samples whose moments and groups are numbered alike.
    pub fn merge(&mut self, other: &Self) {
        while self.doublings < other.doublings {
            self.double_batches();
        }
        for (index, &batch) in other.batches.iter().enumerate() {
            add_at(&mut self.batches, index >> (self.doublings - other.doublings), batch);
        }
        for (index, &group) in other.groups.iter().enumerate() {
            add_at(&mut self.groups, index, group);
        }
    }

    pub fn count(&self) -> f64 {
        whole(&self.batches).count
    }

    /// The mean of each stretch of time, if every moment has a sample.
    #[cfg(feature = "files")]
    pub fn batch_means(&self) -> Vec<f64> {
        self.batches.iter().map(|batch| batch.total / batch.count).collect()
    }

    /// There must be a sample.
    pub fn estimate(&self) -> Estimate {
        let Sum { total, count } = whole(&self.batches);
        let error_from = |fewest: usize| {
            let errors = [&self.batches, &self.groups].map(|parts| standard_error(parts, fewest));
            errors.into_iter().flatten().reduce(f64::max)
        };
        Estimate { mean: total / count, error: error_from(ENOUGH_PARTS).or_else(|| error_from(2)) }
    }
}

fn whole(parts: &[Sum]) -> Sum {
    parts.iter().copied().fold(Sum::default(), Sum::plus)
}

/// That of the mean of independent parts with unequal counts, if at least `fewest` hold samples.
fn standard_error(parts: &[Sum], fewest: usize) -> Option<f64> {
    let filled = parts.iter().filter(|part| part.count > 0.0).count();
    let all = whole(parts);
    let deviation = |part: &Sum| (part.total - all.total / all.count * part.count) / all.count;
    let scatter = parts.iter().map(deviation).fold(0.0, f64::hypot);
    (filled >= fewest).then(|| scatter * (filled as f64 / (filled - 1) as f64).sqrt())
}
