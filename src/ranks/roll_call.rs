//! How an error on one rank becomes an error on all.

use super::Ranks;
use crate::{Error, Result};
use mpi::traits::CommunicatorCollectives;

/// Small sums ride on the roll call.
const MOST_VALUES: usize = 6;

/// What each rank says.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Answer {
    /// The depth at which it has failed, or else 0.
    failed_at: f64,
    /// The error with the lowest is the one that all report.
    precedence: f64,
    values: [f64; MOST_VALUES],
}

/// The error that all ranks know of. It stands until they have left the `together` in which it arose.
#[derive(Clone, Debug)]
pub(super) struct Failure {
    rank: usize,
    depth: usize,
    /// Empty for a stop on request.
    message: String,
}

impl Failure {
    fn error(&self) -> Error {
        if self.message.is_empty() {
            Error::Cancelled
        } else {
            Error::OnRank { rank: self.rank, message: self.message.clone() }
        }
    }
}

/// One machine would report the particle with the lowest number.
fn precedence(error: &Error) -> f64 {
    match error {
        Error::Cancelled => -2.0,
        Error::OnRank { .. } => f64::MAX,
        Error::BlowUp { particle, .. } | Error::Overlap { first: particle, .. } => *particle as f64,
        _ => error.particle().map_or(-1.0, |particle| particle as f64),
    }
}

impl Ranks {
    /// Up to six values from each rank, one rank after the other.
    pub fn gather(&self, values: &[f64]) -> Result<Vec<f64>> {
        let answers = self.roll_call(None, values)?;
        Ok(answers.iter().flat_map(|answer| &answer.values[..values.len()]).copied().collect())
    }

    /// Refuses to go on unless all ranks give the same `value`.
    pub fn require_same(&self, value: u64, sentence: &'static str) -> Result<()> {
        let all = self.gather(&[value as f64])?;
        if all.iter().all(|&other| other == all[0]) { Ok(()) } else { Err(Error::refused("the ranks", sentence)) }
    }

    fn roll_call(&self, own: Option<&Error>, values: &[f64]) -> Result<Vec<Answer>> {
        if let Some(failure) = &self.state().failure {
            return Err(failure.error());
        }
        let failed_at = if own.is_some() { self.state().depth as f64 } else { 0.0 };
        let mut answer = Answer { failed_at, precedence: own.map_or(0.0, precedence), values: [0.0; MOST_VALUES] };
        answer.values[..values.len()].copy_from_slice(values);
        let mut answers = vec![answer; self.size()];
        self.call(|ranks| {
            let own: &[f64] = bytemuck::cast_slice(std::slice::from_ref(&answer));
            ranks.all_gather_into(own, bytemuck::cast_slice_mut::<Answer, f64>(&mut answers));
        });

        let failed = || (0..self.size()).filter(|&rank| answers[rank].failed_at > 0.0);
        let Some(rank) = failed().min_by(|&a, &b| answers[a].precedence.total_cmp(&answers[b].precedence)) else {
            return Ok(answers);
        };
        let depth = failed().map(|rank| answers[rank].failed_at as usize).min().unwrap_or(0);
        let message = self.broadcast(rank, own.map(|error| self.message(error)).unwrap_or_default().into_bytes());
        let failure = Failure { rank, depth, message: String::from_utf8_lossy(&message).into() };
        Err(self.state().failure.insert(failure).error())
    }

    fn message(&self, error: &Error) -> String {
        if matches!(error, Error::Cancelled) { String::new() } else { self.state().terms.error(error) }
    }

    pub(super) fn enter(&self) {
        self.state().depth += 1;
    }

    /// Returns the error that is to replace `own`.
    pub(super) fn leave(&self, own: Option<&Error>) -> Option<Error> {
        let shared = self.roll_call(own, &[]).err();
        let own_message = own.map(|error| self.message(error));
        let mut state = self.state();
        let is_own = state.failure.as_ref().is_some_and(|failure| own_message.as_ref() == Some(&failure.message));
        let depth = state.depth;
        state.failure.take_if(|failure| failure.depth >= depth);
        state.depth -= 1;
        shared.filter(|_| !is_own)
    }
}
