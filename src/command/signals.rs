//! Ctrl-C, and the SIGTERM that batch systems send.

use super::terminal::Outcome;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};

/// A signal ends the process at once, unless it is deferred.
pub struct Signals {
    is_fatal: Arc<AtomicBool>,
    is_stopped: Arc<AtomicBool>,
}

impl Signals {
    /// Handlers cannot be taken back, so the process has one set of them.
    pub fn catch() -> Outcome<&'static Self> {
        static CAUGHT: OnceLock<std::io::Result<Signals>> = OnceLock::new();
        let caught = CAUGHT.get_or_init(Self::register).as_ref();
        Ok(caught.map_err(|error| format!("cannot catch Ctrl-C: {error}"))?)
    }

    fn register() -> std::io::Result<Self> {
        let is_fatal = Arc::new(AtomicBool::new(true));
        let is_stopped = Arc::new(AtomicBool::new(false));
        // A second Ctrl-C insists. A second SIGTERM does not: launchers send one to the process and one to its group.
        flag::register_conditional_shutdown(SIGINT, 128 + SIGINT, Arc::clone(&is_stopped))?;
        for signal in [SIGINT, SIGTERM] {
            flag::register_conditional_shutdown(signal, 128 + signal, Arc::clone(&is_fatal))?;
            flag::register(signal, Arc::clone(&is_stopped))?;
        }
        // Once this is caught, a file beyond `ulimit -f` is an error in writing, and no longer kills.
        #[cfg(unix)]
        flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
        Ok(Self { is_fatal, is_stopped })
    }

    /// From now on the caller must watch `is_stopped`.
    pub fn defer(&self) {
        self.is_fatal.store(false, SeqCst);
    }

    /// Signals end the process again.
    pub fn stop_deferring(&self) {
        self.is_fatal.store(true, SeqCst);
        self.is_stopped.store(false, SeqCst);
    }

    pub fn is_stopped(&self) -> bool {
        self.is_stopped.load(SeqCst)
    }
}
