//! The one way into the library: without the GIL, answering Ctrl-C, with Python's warnings and errors.

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use std::cell::Cell;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use stokeslab::terms::Terms;
use stokeslab::{Error, Result};

/// Looking for signals takes the GIL, for which a busy Python thread makes us wait 5 ms.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);

pyo3::create_exception!(
    stokeslab,
    StokesError,
    PyRuntimeError,
    "Bad input or a failed computation. The message names the cause and the remedy."
);

/// A panic has become a Python exception already, and need not spoil later calls.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work` for a caller who gave Python arguments.
pub fn call<T: Send>(py: Python, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    Call::new(Terms::PYTHON).run(py, work)
}

/// A call into the library, which may call back into Python.
#[derive(Clone)]
pub struct Call {
    terms: Terms,
    /// A function that each message passes through last.
    reword: Option<Arc<Py<PyAny>>>,
    /// An exception from a callback, a signal handler or a warning filter. It waits here while the library unwinds.
    exception: Arc<Mutex<Option<PyErr>>>,
}

impl Call {
    pub fn new(terms: Terms) -> Self {
        Self { terms, reword: None, exception: Arc::default() }
    }

    pub fn reworded(self, reword: Arc<Py<PyAny>>) -> Self {
        Self { reword: Some(reword), ..self }
    }

    pub fn run<T: Send>(&self, py: Python, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
        let result = py.detach(|| {
            let interruptible = || stokeslab::with_interrupt(self.should_stop(), || stokeslab::with_threads(work));
            stokeslab::with_warning_handler(self.warn(), interruptible)
        });
        let exception = lock(&self.exception).take();
        match (exception, result) {
            (Some(exception), _) => Err(exception),
            (None, Err(error)) => Err(StokesError::new_err(self.worded(py, self.terms.error(&error))?)),
            (None, Ok(value)) => Ok(value),
        }
    }

    /// Runs Python code from within [`Self::run`]. Its exception cancels the library's work.
    pub fn back<T>(&self, code: impl FnOnce(Python) -> PyResult<T>) -> Result<T> {
        if self.has_raised() {
            return Err(Error::Cancelled);
        }
        Python::attach(code).map_err(|exception| {
            *lock(&self.exception) = Some(exception);
            Error::Cancelled
        })
    }

    pub fn has_raised(&self) -> bool {
        lock(&self.exception).is_some()
    }

    fn worded(&self, py: Python, text: String) -> PyResult<String> {
        match &self.reword {
            Some(reword) => reword.bind(py).call1((text,))?.extract(),
            None => Ok(text),
        }
    }

    fn should_stop(&self) -> impl Fn() -> bool + 'static {
        let call = self.clone();
        let last_look = Cell::new(Instant::now());
        move || {
            if last_look.get().elapsed() < SIGNAL_INTERVAL {
                return call.has_raised();
            }
            last_look.set(Instant::now());
            call.back(|py| py.check_signals()).is_err()
        }
    }

    fn warn(&self) -> impl Fn(&str) + 'static {
        let call = self.clone();
        move |text| {
            // If a filter turns the warning into an exception, `run` raises it.
            let _ = call.back(|py| {
                let text = call.worded(py, call.terms.text(text))?;
                py.import("stokeslab._warnings")?.call_method1("warn", (text,)).map(drop)
            });
        }
    }
}

/// Refuses, with its size, what the package is about to allocate.
#[pyfunction]
pub fn require_memory(bytes: f64, what: String) -> PyResult<()> {
    stokeslab::memory::require(bytes, None, || what, "ask for less")
        .map_err(|error| StokesError::new_err(Terms::PYTHON.error(&error)))
}
