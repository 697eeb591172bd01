//! What code needs in order to work on one rank's share of the particles.
//!
//! On one machine the share is the whole, and every call here returns its argument. Among ranks every call is
//! *collective*: all ranks must make it, in the same order. So no such call may depend on a rank's own particles.

use crate::{Error, Result};
use std::sync::Arc;

/// The ranks that hold the other particles.
pub(crate) trait Team: std::fmt::Debug + Send + Sync {
    fn size(&self) -> usize;

    fn numbering(&self) -> Numbering;

    /// A few values from each rank, one rank after the other.
    fn gather(&self, values: &[f64]) -> Result<Vec<f64>>;

    /// Replaces each value by its sum over the ranks.
    fn add_up(&self, values: &mut [f64]) -> Result<()>;

    /// Sends each key to the rank `key % size`, and returns `key / size` for those that arrive.
    fn deal(&self, keys: &[usize]) -> Result<Vec<u32>>;

    /// The two ends of [`Share::together`]. The second returns the error that is to replace `own`.
    fn enter(&self);
    fn leave(&self, own: Option<&Error>) -> Option<Error>;
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Share(pub Option<Arc<dyn Team>>);

/// The place of each of a rank's particles among all. Random numbers and messages follow it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Numbering {
    /// `None` if the rank holds all particles, in order.
    pub numbers: Option<Arc<[u32]>>,
    pub total: usize,
}

impl Numbering {
    /// A row that the rank does not have keeps its number.
    #[inline]
    pub fn of(&self, row: usize) -> usize {
        self.numbers.as_ref().and_then(|numbers| numbers.get(row)).map_or(row, |&number| number as usize)
    }
}

impl Share {
    pub fn is_divided(&self) -> bool {
        self.0.is_some()
    }

    pub fn ranks(&self) -> usize {
        self.0.as_ref().map_or(1, |team| team.size())
    }

    /// `count` is this rank's number of particles. It is not collective.
    pub fn numbering(&self, count: usize) -> Numbering {
        self.0.as_ref().map_or(Numbering { numbers: None, total: count }, |team| team.numbering())
    }

    /// The values of each rank.
    pub fn gather<const N: usize>(&self, values: [f64; N]) -> Result<Vec<[f64; N]>> {
        let Some(team) = &self.0 else { return Ok(vec![values]) };
        Ok(team.gather(&values)?.as_chunks().0.to_vec())
    }

    /// All ranks combine in the same order, and so get the same bits.
    fn combine<const N: usize>(&self, values: [f64; N], with: fn(f64, f64) -> f64) -> Result<[f64; N]> {
        if !self.is_divided() {
            return Ok(values);
        }
        let all = self.gather(values)?;
        Ok(std::array::from_fn(|index| all[1..].iter().fold(all[0][index], |so_far, next| with(so_far, next[index]))))
    }

    pub fn sum<const N: usize>(&self, values: [f64; N]) -> Result<[f64; N]> {
        self.combine(values, |a, b| a + b)
    }

    pub fn max<const N: usize>(&self, values: [f64; N]) -> Result<[f64; N]> {
        self.combine(values, f64::max)
    }

    /// As [`Self::sum`], for a long list.
    pub fn add_up(&self, values: &mut [f64]) -> Result<()> {
        self.0.as_ref().map_or(Ok(()), |team| team.add_up(values))
    }

    /// Each rank may put forward one of its rows, with a value. Returns the lowest number among those, with its value.
    pub fn first(&self, own: Option<(usize, f64)>) -> Result<Option<(usize, f64)>> {
        let Some(team) = &self.0 else { return Ok(own) };
        let entry = own.map_or([f64::INFINITY, 0.0], |(row, value)| [team.numbering().of(row) as f64, value]);
        let lowest = self.gather(entry)?.into_iter().min_by(|a, b| a[0].total_cmp(&b[0]));
        Ok(lowest.filter(|[number, _]| number.is_finite()).map(|[number, value]| (number as usize, value)))
    }

    /// Runs `job`, which succeeds on all ranks or fails on all. A rank that fails by itself comes here, and the others
    /// learn of it in their next collective call. Until they have come here too, all such calls fail at once.
    pub fn together<T>(&self, job: impl FnOnce() -> Result<T>) -> Result<T> {
        let Some(team) = &self.0 else { return job() };
        team.enter();
        let result = job();
        team.leave(result.as_ref().err()).map_or(result, Err)
    }

    /// Makes an error about one of this rank's rows name the particle. It is not collective.
    pub fn renumbered(&self, error: Error) -> Error {
        let numbering = self.numbering(0);
        error.renumbered(|row| numbering.of(row))
    }
}
