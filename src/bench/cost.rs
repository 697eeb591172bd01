//! What work on a GPU costs the host.

use crate::Solver;
use crate::engine::Transfers;
use serde::Serialize;

/// The means for one step.
#[derive(Clone, Copy, Debug, Serialize)]
#[allow(missing_docs, reason = "docs/gpu.md explains the fields")]
pub struct HostCost {
    pub host_ms: Option<f64>,
    pub submissions: f64,
    pub read_backs: f64,
    pub bytes_up: f64,
    pub bytes_down: f64,
}

/// The counters at one moment.
pub(super) struct Meter {
    thread_ms: Option<f64>,
    transfers: Transfers,
}

impl Meter {
    pub fn read(solver: &Solver) -> Self {
        Self { thread_ms: thread_ms(), transfers: solver.transfers() }
    }

    pub fn since(&self, start: &Self, steps: usize) -> HostCost {
        let (now, then) = (self.transfers, start.transfers);
        let each = |now: usize, then: usize| now.saturating_sub(then) as f64 / steps as f64;
        HostCost {
            host_ms: self.thread_ms.zip(start.thread_ms).map(|(now, then)| (now - then) / steps as f64),
            submissions: each(now.submissions, then.submissions),
            read_backs: each(now.read_backs, then.read_backs),
            bytes_up: each(now.bytes_up, then.bytes_up),
            bytes_down: each(now.bytes_down, then.bytes_down),
        }
    }
}

/// The CPU time of the calling thread, on Linux.
fn thread_ms() -> Option<f64> {
    // The kernel brings the count up to date when the thread gives way.
    std::thread::sleep(std::time::Duration::from_micros(1));
    let statistics = std::fs::read_to_string("/proc/thread-self/schedstat").ok()?;
    let nanoseconds: f64 = statistics.split_whitespace().next()?.parse().ok()?;
    Some(1e-6 * nanoseconds)
}
