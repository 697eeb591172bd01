//! Ctrl-C, and the SIGTERM that batch systems send.

use super::terminal::Outcome;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

/// A signal ends the process at once, unless it is deferred.
pub struct Signals {
    is_fatal: Arc<AtomicBool>,
    is_stopped: Arc<AtomicBool>,
}

impl Signals {
    pub fn catch() -> Outcome<Self> {
        let is_fatal = Arc::new(AtomicBool::new(true));
        let is_stopped = Arc::new(AtomicBool::new(false));
        // A second Ctrl-C insists. A second SIGTERM does not: launchers send one to the process and one to its group.
        flag::register_conditional_shutdown(SIGINT, 128 + SIGINT, Arc::clone(&is_stopped))?;
        for signal in [SIGINT, SIGTERM] {
            flag::register_conditional_shutdown(signal, 128 + signal, Arc::clone(&is_fatal))?;
            flag::register(signal, Arc::clone(&is_stopped))?;
        }
        Ok(Self { is_fatal, is_stopped })
    }

    /// While signals are deferred, the caller must watch `is_stopped`.
    pub fn defer(&self, is_deferred: bool) {
        self.is_fatal.store(!is_deferred && !self.is_stopped(), SeqCst);
    }

    pub fn is_stopped(&self) -> bool {
        self.is_stopped.load(SeqCst)
    }
}
