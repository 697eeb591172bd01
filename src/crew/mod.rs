//! The command under `mpirun`. Rank 0 runs it as on one machine, and calls in the others for each job that can be
//! divided. So only rank 0 reads the options, prints, and writes results.

mod delegate;

pub(crate) use delegate::{Delegate, plan_for, serve_plan, serve_solver};

use crate::ranks::{Group, Ranks};
use crate::{Error, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::cell::RefCell;

thread_local! {
    /// On rank 0, while the others wait for a job.
    static IDLE: RefCell<Option<Ranks>> = const { RefCell::new(None) };
}

/// Each has a function that the other ranks run meanwhile.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub(crate) enum Job {
    Plan,
    Solver,
    Run,
    Sweep,
    Copies,
    Bench,
    Exit(u8),
}

/// Rank 0's hold on the others during a job.
#[derive(Debug)]
pub(crate) struct Crew {
    pub ranks: Ranks,
}

pub(crate) fn lead(ranks: Ranks) {
    IDLE.set(Some(ranks));
}

pub(crate) fn is_idle() -> bool {
    IDLE.with_borrow(Option::is_some)
}

/// Refuses a job that only one rank could work on. `what` is its name in a sentence.
pub(crate) fn require_alone(what: &str) -> Result<()> {
    let Some(size) = IDLE.with_borrow(|ranks| ranks.as_ref().map(Ranks::size)) else { return Ok(()) };
    let sentence = format!("{what} cannot be divided among {size} ranks; run it without mpirun");
    Err(Error::refused("the ranks", sentence))
}

fn encoded(message: &impl Serialize) -> Result<Vec<u8>> {
    let refusal = |error| Error::refused("the ranks", format!("the job cannot be sent to the other ranks: {error}"));
    serde_json::to_vec(message).map_err(refusal)
}

fn decoded<T: DeserializeOwned>(bytes: &[u8]) -> T {
    serde_json::from_slice(bytes).expect("all ranks run the same program")
}

/// What rank 0 tells next.
pub(crate) fn listen<T: DeserializeOwned>(ranks: &Ranks) -> T {
    decoded(&ranks.broadcast(0, Vec::new()))
}

/// Collective. Rank 0 gets the `report` of each rank.
pub(crate) fn collect<T: Serialize + DeserializeOwned>(ranks: &Ranks, report: &T) -> Result<Vec<T>> {
    let mut line = encoded(report)?;
    // Spaces fill the last word.
    line.resize((line.len() + 1).next_multiple_of(4) - 1, b' ');
    line.push(b'\n');
    let all = ranks.collect(&bytemuck::pod_collect_to_vec::<u8, u32>(&line))?;
    Ok(bytemuck::cast_slice::<u32, u8>(&all).split_inclusive(|&byte| byte == b'\n').map(decoded).collect())
}

/// As [`Share::together`](crate::share::Share::together), where there are no particles.
pub(crate) fn together<T>(ranks: &Ranks, job: impl FnOnce() -> Result<T>) -> Result<T> {
    Group::new(ranks).share().together(job)
}

impl Crew {
    /// Starts the others on a job. They [`listen`] for its `details` first.
    pub fn begin(job: Job, details: &impl Serialize) -> Result<Self> {
        let details = encoded(details)?;
        let ranks = IDLE.take().ok_or_else(|| Error::refused("the ranks", "the other ranks are not free"))?;
        let crew = Self { ranks };
        crew.tell(&job);
        crew.ranks.broadcast(0, details);
        Ok(crew)
    }

    /// For orders that hold only finite numbers and text.
    pub fn tell(&self, order: &impl Serialize) {
        // After a panic the others are not listening. The launcher ends them.
        if !std::thread::panicking() {
            self.ranks.broadcast(0, encoded(order).expect("an order is plain data"));
        }
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        lead(self.ranks.clone());
    }
}

/// Ends the other ranks with this status.
pub(crate) fn dismiss(status: u8) {
    if let Some(ranks) = IDLE.take() {
        Crew { ranks }.tell(&Job::Exit(status));
    }
    IDLE.take();
}
