//! Starting the CPU's threads: within the limits of the process, and anew after a fork.

use crate::{Error, Result, interrupt, memory, warn, with_interrupt, with_warning_handler};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::error::Error as _;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

/// Unoptimised, the inlined kernels need more than the 2 MB of stack that a thread gets by default.
const DEBUG_STACK_BYTES: usize = 16 << 20;
const STACK_BYTES: f64 = if cfg!(debug_assertions) { DEBUG_STACK_BYTES as f64 } else { 2.2e6 };
/// The address space that glibc sets aside for each thread that allocates, up to eight for a core.
const ARENA_BYTES: f64 = 67.2e6;
const REMEDY: &str = "set the environment variable RAYON_NUM_THREADS to a smaller number";

/// The process in which rayon's global pool was started, and why that failed if it did.
struct GlobalPool {
    process: u32,
    failure: Option<String>,
}

static GLOBAL_POOL: OnceLock<GlobalPool> = OnceLock::new();
/// The processes of an MPI job that run on the same cores as this one.
static RIVALS: AtomicUsize = AtomicUsize::new(1);

/// Unless the threads have started or are asked for by number, they take only their share of the cores.
#[cfg(feature = "mpi")]
pub(crate) fn share_cores_with(rivals: usize) {
    RIVALS.store(rivals, Relaxed);
}

/// Runs `job` where the library's parallel loops have threads, also in a forked child.
///
/// Threads do not survive `fork`. A program that forks wraps its calls in this, before the fork and
/// after it. In a child `job` runs on another thread, and keeps the caller's
/// [warning handler](with_warning_handler) and [interruption](with_interrupt).
pub fn with_threads<T: Send>(job: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    if is_forked() && rayon::current_thread_index().is_none() {
        return relay(pool_of_child()?, job);
    }
    start()?;
    job()
}

/// Whether the global pool's threads stayed behind in a parent process.
fn is_forked() -> bool {
    GLOBAL_POOL.get().is_some_and(|pool| pool.process != std::process::id())
}

/// Starts the global pool, which rayon would otherwise do at the first loop, with a panic if it cannot.
pub(crate) fn start() -> Result<()> {
    if rayon::current_thread_index().is_some() {
        return Ok(());
    }
    let pool = match GLOBAL_POOL.get() {
        Some(pool) => pool,
        None => {
            let count = thread_count()?;
            GLOBAL_POOL.get_or_init(|| {
                // An error without a source says that the program has started the pool itself.
                let error = pool_builder(count).build_global().err();
                let failure = error.filter(|error| error.source().is_some()).map(|error| refusal(count, &error));
                GlobalPool { process: std::process::id(), failure }
            })
        }
    };
    pool.failure.as_ref().map_or(Ok(()), |failure| Err(Error::refused("the threads", failure)))
}

pub(crate) fn pool_builder(count: usize) -> ThreadPoolBuilder {
    let builder = ThreadPoolBuilder::new().num_threads(count);
    if cfg!(debug_assertions) { builder.stack_size(DEBUG_STACK_BYTES) } else { builder }
}

fn refusal(count: usize, error: &rayon::ThreadPoolBuildError) -> String {
    format!("the system refused to start {count} threads ({error}); {REMEDY}")
}

/// One for each core, or as many as were asked for. They may take half of a limited address space.
fn thread_count() -> Result<usize> {
    let number = |name: &str| std::env::var(name).ok()?.parse::<usize>().ok().filter(|&number| number > 0);
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let arenas = if cfg!(target_env = "gnu") { number("MALLOC_ARENA_MAX").unwrap_or(8 * cores + 1) - 1 } else { 0 };
    let bytes = |count: usize| STACK_BYTES * count as f64 + ARENA_BYTES * count.min(arenas) as f64;
    let (cores, available) = ((cores / RIVALS.load(Relaxed)).max(1), 0.5 * memory::address_space());
    if let Some(count) = number("RAYON_NUM_THREADS") {
        if count > 1 && bytes(count) > available {
            let what = format!("a pool of {count} threads");
            return Err(Error::NotEnoughMemory { what, needed: bytes(count), available, remedy: REMEDY });
        }
        return Ok(count);
    }
    let count = (2..=cores).rfind(|&count| bytes(count) <= available).unwrap_or(1);
    if count < cores {
        warn(format!(
            "the limit on address space leaves room for threads on {count} of the {cores} cores; \
             raise it (ulimit -v) to use them all"
        ));
    }
    Ok(count)
}

fn pool_of_child() -> Result<&'static ThreadPool> {
    // Pools are leaked: dropping one that a further fork inherits would wake threads that are not there.
    static POOL: Mutex<Option<(u32, &'static ThreadPool)>> = Mutex::new(None);
    let mut slot = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, pool)) = slot.filter(|&(process, _)| process == std::process::id()) {
        return Ok(pool);
    }
    let count = thread_count()?;
    let pool = pool_builder(count).build();
    let pool = &*Box::leak(Box::new(pool.map_err(|error| Error::refused("the threads", refusal(count, &error)))?));
    *slot = Some((std::process::id(), pool));
    Ok(pool)
}

/// Runs `job` in `pool`. Meanwhile this thread passes on its warnings, and asks whether to stop it.
fn relay<T: Send>(pool: &ThreadPool, job: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let (sender, warnings) = mpsc::channel::<String>();
    let is_stopped = Arc::new(AtomicBool::new(false));
    let stop = Arc::clone(&is_stopped);
    let mut result = Err(Error::Cancelled);
    pool.in_place_scope(|scope| {
        scope.spawn(|_| {
            let send = move |text: &str| drop(sender.send(text.into()));
            result = with_warning_handler(send, || with_interrupt(move || stop.load(Relaxed), job));
        });
        loop {
            match warnings.recv_timeout(Duration::from_millis(20)) {
                Ok(text) => warn(text),
                Err(RecvTimeoutError::Disconnected) => break,
                Err(RecvTimeoutError::Timeout) => {}
            }
            if !is_stopped.load(Relaxed) && interrupt::check().is_err() {
                is_stopped.store(true, Relaxed);
            }
        }
    });
    // The caller may have taken a signal in answering, so a stop counts even if the job ended first.
    if is_stopped.load(Relaxed) && result.is_ok() { Err(Error::Cancelled) } else { result }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_on_another_pool_keeps_its_warnings_and_can_be_stopped() {
        let pool = ThreadPoolBuilder::new().num_threads(3).build().unwrap();
        let job = || {
            warn("from the pool");
            Ok(rayon::current_num_threads())
        };
        let (threads, warnings) = crate::collect_warnings(|| relay(&pool, job));
        assert_eq!((threads.unwrap(), warnings), (3, vec!["from the pool".to_string()]));

        let endless = || -> Result<()> {
            loop {
                interrupt::check()?;
            }
        };
        assert!(matches!(with_interrupt(|| true, || relay(&pool, endless)), Err(Error::Cancelled)));
    }
}
