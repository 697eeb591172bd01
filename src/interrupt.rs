//! Letting a caller stop a long computation, as Python does on Ctrl-C.

use crate::{Error, Result, parallel};
use std::cell::RefCell;
use std::rc::Rc;

type Question = Rc<dyn Fn() -> bool>;

thread_local! {
    static SHOULD_STOP: RefCell<Option<Question>> = const { RefCell::new(None) };
}

/// Puts the outer question back, also when the job panics.
struct Restore(Option<Question>);

impl Drop for Restore {
    fn drop(&mut self) {
        SHOULD_STOP.set(self.0.take());
    }
}

/// Runs `job`. Its long loops ask `should_stop` between products, and on `true` end with
/// [`Error::Cancelled`].
pub fn with_interrupt<T>(should_stop: impl Fn() -> bool + 'static, job: impl FnOnce() -> T) -> T {
    let _restore = Restore(SHOULD_STOP.replace(Some(Rc::new(should_stop))));
    job()
}

/// The question belongs to a thread, so call this between parallel loops.
pub(crate) fn check() -> Result<()> {
    match SHOULD_STOP.with_borrow(Clone::clone) {
        Some(should_stop) if should_stop() => Err(Error::Cancelled),
        _ => Ok(()),
    }
}

/// Does `work` on every piece, in parallel, and asks between batches whether to stop. Each piece comes
/// with a rough cost in nanoseconds.
pub(crate) fn in_parallel<P: Send>(pieces: impl Iterator<Item = (f64, P)>, work: impl Fn(P) + Sync) -> Result<()> {
    const NANOSECONDS_IN_A_BATCH: f64 = 1e8;
    let threads = rayon::current_num_threads();
    let mut pieces = pieces.peekable();
    while pieces.peek().is_some() {
        check()?;
        let mut batch = Vec::new();
        let mut total = 0.0;
        for (cost, piece) in pieces.by_ref() {
            batch.push(piece);
            total += cost;
            if total >= NANOSECONDS_IN_A_BATCH * threads as f64 && batch.len().is_multiple_of(threads) {
                break;
            }
        }
        parallel::for_each(batch, &work);
    }
    Ok(())
}
