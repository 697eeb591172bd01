//! Parallel loops over jobs that take microseconds or more.
//!
//! rayon's scheduler is compiled anew for each of its loops, and three times for one that collects results that may
//! fail. These share one copy. A loop over single particles should use rayon itself.

use crate::Result;
use rayon::prelude::*;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

pub(crate) fn for_each<J: Send>(jobs: impl IntoIterator<Item = J>, work: impl Fn(J) + Sync) {
    let jobs: Vec<_> = jobs.into_iter().map(|job| Mutex::new(Some(job))).collect();
    for_each_index(jobs.len(), &|index| {
        let job = jobs[index].lock().unwrap_or_else(PoisonError::into_inner).take();
        work(job.expect("each index comes once"));
    });
}

/// The results are in the order of the jobs.
pub(crate) fn map<J: Send, T: Send>(jobs: impl IntoIterator<Item = J>, work: impl Fn(J) -> T + Sync) -> Vec<T> {
    let jobs: Vec<J> = jobs.into_iter().collect();
    let mut results: Vec<Option<T>> = jobs.iter().map(|_| None).collect();
    for_each(jobs.into_iter().zip(&mut results), |(job, result)| *result = Some(work(job)));
    results.into_iter().flatten().collect()
}

/// After an error no further job begins.
pub(crate) fn try_map<J: Send, T: Send>(
    jobs: impl IntoIterator<Item = J>,
    work: impl Fn(J) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let has_failed = AtomicBool::new(false);
    let attempt = |job| {
        if has_failed.load(Relaxed) {
            return None;
        }
        Some(work(job).inspect_err(|_| has_failed.store(true, Relaxed)))
    };
    map(jobs, attempt).into_iter().flatten().collect()
}

#[inline(never)]
fn for_each_index(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_max_len(1).for_each(work);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;
    use std::sync::atomic::AtomicUsize;

    #[test]
    fn results_keep_the_order_of_their_jobs() {
        let squares: Vec<u32> = (0..1000).map(|number| number * number).collect();
        assert_eq!(map(0..1000_u32, |number| number * number), squares);
        assert_eq!(try_map(0..1000_u32, |number| Ok(number * number)).unwrap(), squares);
    }

    #[test]
    fn an_error_is_returned_and_ends_the_loop() {
        let begun = AtomicUsize::new(0);
        let fail = |_| -> Result<()> {
            begun.fetch_add(1, Relaxed);
            Err(Error::Overflow)
        };
        assert!(matches!(try_map(0..100_000, fail), Err(Error::Overflow)));
        assert!(begun.into_inner() <= rayon::current_num_threads());
    }
}
