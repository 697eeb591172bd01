//! Running the points of a sweep side by side.
//!
//! The calling thread takes points like the helpers do, so the caller's callbacks stay on it. All share the one
//! pool for their parallel loops, so the last point has every core. A point starts only once the one before
//! has taken a step, so that it sees the memory that is left. One that finds too little runs alone at the end.

use crate::scenario::{Existing, Progress, Scenario, Summary};
use crate::{Error, Result, interrupt, memory, warn, with_interrupt, with_warning_handler};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

const PAUSE: Duration = Duration::from_millis(5);
pub(super) const STACK_BYTES: usize = 8 << 20;

/// What the threads tell each other.
#[derive(Default)]
struct Board {
    next: usize,
    /// The point that has yet to take its first step.
    starting: Option<usize>,
    /// This point and those after it are to stop.
    end: usize,
    /// The steps done and in all, for each point.
    progress: Vec<Option<[u64; 2]>>,
    results: Vec<Option<Result<Summary>>>,
    /// Those of the helpers, until the calling thread passes them on.
    warnings: Vec<String>,
}

#[derive(Clone)]
struct Shared(Arc<Mutex<Board>>);

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Board> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn pass_on_warnings(&self) {
        let warnings = std::mem::take(&mut self.lock().warnings);
        for warning in warnings {
            warn(warning);
        }
    }

    /// The next point, once it may start. Meanwhile it calls `wait`.
    fn take_point(&self, wait: &mut dyn FnMut()) -> Option<Turn<'_>> {
        loop {
            let mut board = self.lock();
            if board.next >= board.end {
                return None;
            }
            if board.starting.is_none() {
                let point = board.next;
                (board.starting, board.next) = (Some(point), point + 1);
                return Some(Turn { shared: self, point });
            }
            drop(board);
            wait();
        }
    }
}

/// A point that a thread has taken.
struct Turn<'a> {
    shared: &'a Shared,
    point: usize,
}

/// After a panic nobody may be left waiting.
impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let mut board = self.shared.lock();
        board.starting.take_if(|point| *point == self.point);
        if std::thread::panicking() {
            board.end = 0;
        }
    }
}

fn is_short_of_memory(result: &Result<Summary>) -> bool {
    matches!(result, Err(Error::NotEnoughMemory { .. } | Error::OutOfMemory { .. } | Error::DeviceOutOfMemory))
}

pub(super) struct Points<'a> {
    pub scenarios: &'a [Scenario],
    pub folder: &'a Path,
    pub existing: Existing,
}

impl Points<'_> {
    pub fn folder_of(&self, point: usize) -> PathBuf {
        self.folder.join(format!("run-{point}"))
    }

    pub fn run(&self, needs_gpu: bool, progress: Progress) -> Result<Vec<Summary>> {
        #[cfg(all(feature = "mpi", feature = "cli"))]
        if crate::crew::is_idle() {
            return self.run_on_ranks(progress);
        }
        if needs_gpu { self.run_in_turn(progress) } else { self.run_side_by_side(progress) }
    }

    fn run_in_turn(&self, progress: Progress) -> Result<Vec<Summary>> {
        let run = |(point, scenario): (usize, &Scenario)| scenario.run(self.folder_of(point), self.existing, progress);
        self.scenarios.iter().enumerate().map(run).collect()
    }

    /// The results, and any error, are those of [`Self::run_in_turn`].
    fn run_side_by_side(&self, progress: Progress) -> Result<Vec<Summary>> {
        crate::threads::start()?;
        let count = self.scenarios.len();
        let helpers = rayon::current_num_threads().min(count) - 1;
        // Helpers would escape a pool of the caller's, and eat into a limited address space.
        if helpers == 0 || rayon::current_thread_index().is_some() || memory::address_space().is_finite() {
            return self.run_in_turn(progress);
        }
        let results = (0..count).map(|_| None).collect();
        let board = Board { end: count, progress: vec![None; count], results, ..Board::default() };
        let shared = Shared(Arc::new(Mutex::new(board)));
        let first = shared.take_point(&mut || ());
        std::thread::scope(|scope| {
            // Without a helper that the system refuses, the others do more.
            let spawn =
                |_| std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || self.help(&shared));
            let helpers: Vec<_> = (0..helpers).flat_map(spawn).collect();
            self.lead(&shared, first, progress);
            while !helpers.iter().all(|helper| helper.is_finished()) {
                watch(&shared, progress);
            }
        });
        shared.pass_on_warnings();
        let Board { results, end, .. } = std::mem::take(&mut *shared.lock());
        self.gather(results, end, progress)
    }

    fn run_point(&self, turn: Turn, progress: Progress) {
        let (shared, point) = (turn.shared, turn.point);
        let mut report = |done: u64, total: u64| {
            let goes_on = progress(done, total);
            let mut board = shared.lock();
            if board.progress[point].replace([done, total]).is_some() {
                board.starting.take_if(|starting| *starting == point);
            }
            if !goes_on {
                board.end = 0;
            }
            point < board.end
        };
        let result = self.scenarios[point].run(self.folder_of(point), self.existing, &mut report);
        let mut board = shared.lock();
        match &result {
            Err(Error::Interrupted { .. } | Error::Cancelled) if point < board.end => board.end = 0,
            Err(_) if !is_short_of_memory(&result) => board.end = board.end.min(point),
            _ => {}
        }
        board.results[point] = Some(result);
    }

    fn lead<'a>(&self, shared: &'a Shared, mut turn: Option<Turn<'a>>, progress: Progress) {
        while let Some(taken) = turn {
            self.run_point(taken, &mut |done, total| {
                shared.pass_on_warnings();
                progress(done, total)
            });
            turn = shared.take_point(&mut || watch(shared, progress));
        }
    }

    fn help(&self, shared: &Shared) {
        while let Some(turn) = shared.take_point(&mut || std::thread::sleep(PAUSE)) {
            let (for_warnings, for_stopping, point) = (shared.clone(), shared.clone(), turn.point);
            with_warning_handler(
                move |text| for_warnings.lock().warnings.push(text.into()),
                || with_interrupt(move || point >= for_stopping.lock().end, || self.run_point(turn, &mut |_, _| true)),
            );
        }
    }

    /// `end` is that of the board.
    fn gather(&self, results: Vec<Option<Result<Summary>>>, end: usize, progress: Progress) -> Result<Vec<Summary>> {
        let mut runs = Vec::new();
        for (point, result) in results.into_iter().enumerate() {
            runs.push(match result {
                Some(result) if is_short_of_memory(&result) && point < end => {
                    // The sweep's folder was empty, so whatever is there is from the first try.
                    let existing = if self.existing == Existing::Refuse { Existing::Overwrite } else { self.existing };
                    self.scenarios[point].run(self.folder_of(point), existing, progress)?
                }
                Some(result) => result?,
                // The stop came between two points, each of which has a checkpoint or has not begun.
                None => return Err(Error::Interrupted { step: 0 }),
            });
        }
        Ok(runs)
    }
}

/// While the calling thread has no point, it shows the first that is under way, and listens for a stop.
fn watch(shared: &Shared, progress: Progress) {
    shared.pass_on_warnings();
    let board = shared.lock();
    let running =
        board.progress.iter().zip(&board.results).find_map(|(steps, result)| steps.filter(|_| result.is_none()));
    drop(board);
    if running.is_some_and(|[done, total]| !progress(done, total)) || interrupt::check().is_err() {
        shared.lock().end = 0;
    }
    std::thread::sleep(PAUSE);
}
