//! An object of the library that Python threads take turns to use.

use crate::call::{Call, StokesError, lock};
use pyo3::prelude::*;
use std::sync::Mutex;
use std::thread::{self, ThreadId};

#[derive(Clone, Copy)]
struct User {
    process: u32,
    thread: ThreadId,
}

pub struct Shared<T> {
    value: Mutex<T>,
    /// Who is using the value or waiting to. Only touched with the GIL, so never during a fork.
    users: Mutex<Vec<User>>,
    /// The thread that does the work, and so runs the callbacks. In a forked child it is not the caller's.
    worker: Mutex<Option<ThreadId>>,
}

/// Takes this thread off the list of users, also after a panic.
struct Turn<'a>(&'a Mutex<Vec<User>>);

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        lock(self.0).retain(|user| user.thread != thread::current().id());
    }
}

impl<T: Send> Shared<T> {
    pub fn new(value: T) -> Self {
        Self { value: Mutex::new(value), users: Mutex::default(), worker: Mutex::default() }
    }

    /// Runs `work` once other threads have finished with the value.
    pub fn with<R: Send>(
        &self,
        py: Python,
        call: &Call,
        work: impl FnOnce(&mut T) -> stokeslab::Result<R> + Send,
    ) -> PyResult<R> {
        let _turn = self.queue()?;
        call.run(py, || {
            let mut value = lock(&self.value);
            *lock(&self.worker) = Some(thread::current().id());
            let result = work(&mut value);
            *lock(&self.worker) = None;
            result
        })
    }

    /// Refuses a wait that would never end.
    fn queue(&self) -> PyResult<Turn<'_>> {
        let me = User { process: std::process::id(), thread: thread::current().id() };
        let mut users = lock(&self.users);
        if users.iter().any(|user| user.process != me.process) {
            return Err(StokesError::new_err(
                "this object was in use when the process forked; build a new one in the worker",
            ));
        }
        let is_the_worker = !users.is_empty() && *lock(&self.worker) == Some(me.thread);
        if is_the_worker || users.iter().any(|user| user.thread == me.thread) {
            return Err(StokesError::new_err(
                "this object is in the middle of a computation, so a force or a signal handler cannot use it; \
                 a force finds what it needs in its scene",
            ));
        }
        users.push(me);
        Ok(Turn(&self.users))
    }
}
