//! What work on a GPU costs the host.

use crate::dynamics::forces::{PairRepulsion, Uniform, WallRepulsion};
use crate::dynamics::{Simulation, State};
use crate::engine::Transfers;
use crate::{Error, Mobility, Result, Solver};
use serde::Serialize;
use std::time::Instant;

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

/// Counters, at one moment or between two.
#[derive(Clone, Copy)]
pub(super) struct Meter {
    thread_ms: Option<f64>,
    /// The submissions, the read-backs, and the bytes up and down.
    transfers: [f64; 4],
}

impl Meter {
    pub fn read(Transfers { submissions, read_backs, bytes_up, bytes_down }: Transfers) -> Self {
        Self { thread_ms: thread_ms(), transfers: [submissions, read_backs, bytes_up, bytes_down].map(|n| n as f64) }
    }

    pub fn since(self, start: Self) -> Self {
        Self {
            thread_ms: self.thread_ms.zip(start.thread_ms).map(|(now, then)| now - then),
            transfers: std::array::from_fn(|index| self.transfers[index] - start.transfers[index]),
        }
    }

    pub fn for_each_of(self, steps: usize) -> HostCost {
        let [submissions, read_backs, bytes_up, bytes_down] = self.transfers.map(|count| count.max(0.0) / steps as f64);
        let host_ms = self.thread_ms.map(|time| time.max(0.0) / steps as f64);
        HostCost { host_ms, submissions, read_backs, bytes_up, bytes_down }
    }
}

/// The milliseconds and the cost of a Brownian step between two frames, with gravity and repulsions.
/// `None` unless the simulation stays on the solver's device.
pub(super) fn of_simulation(
    mut solver: Solver,
    positions: &[[f64; 3]],
    steps: usize,
) -> Result<Option<(f64, HostCost)>> {
    if !solver.residence().is_some_and(|residence| residence.can_step()) {
        return Ok(None);
    }
    // Clear of the top of the range, which would otherwise grow.
    let top = solver.plan().domain().z_range()[1];
    let lowered = positions.iter().map(|&[x, y, z]| [x, y, 1.0 + (z - 1.0) * (top - 2.5) / (top - 1.0)]);
    let mut simulation = Simulation::new(solver, State::new(lowered.collect()), 1e-3)?
        .with_noise(1.0, 1)?
        .with_force(Uniform::force([0.0, 0.0, -1.0]))
        .with_force(WallRepulsion::new(4.0, 0.1)?)
        .with_force(PairRepulsion::new(4.0, 0.1)?);
    simulation.advance_by(2)?;
    let mut stretch = |steps: usize| {
        let (before, start) = (simulation.transfers().map(Meter::read), Instant::now());
        simulation.advance_by(steps as u64)?;
        let cost = simulation.transfers().zip(before).map(|(after, before)| Meter::read(after).since(before));
        Ok::<_, Error>(cost.map(|cost| (super::milliseconds(start), cost)))
    };
    // Each stretch ends by fetching the state, which their difference leaves out.
    let Some((short, long)) = stretch(1)?.zip(stretch(1 + steps)?) else { return Ok(None) };
    Ok(Some(((long.0 - short.0).max(0.0) / steps as f64, long.1.since(short.1).for_each_of(steps))))
}

/// The CPU time of the calling thread, on Linux.
fn thread_ms() -> Option<f64> {
    // The kernel brings the count up to date when the thread gives way.
    std::thread::sleep(std::time::Duration::from_micros(1));
    let statistics = std::fs::read_to_string("/proc/thread-self/schedstat").ok()?;
    let nanoseconds: f64 = statistics.split_whitespace().next()?.parse().ok()?;
    Some(1e-6 * nanoseconds)
}
