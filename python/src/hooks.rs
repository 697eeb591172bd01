//! Forces that Python computes.

use crate::arrays::{Rows, array};
use crate::call::{Call, lock};
use pyo3::prelude::*;
use std::sync::{Arc, Mutex};
use stokeslab::Result;
use stokeslab::dynamics::Simulation;
use stokeslab::dynamics::forces::{Force, Law, Scene, Totals};

/// Each takes the time, the step, the positions and the orientations, and returns the forces and the torques.
#[derive(FromPyObject)]
pub struct Callbacks {
    on_members: Option<Py<PyAny>>,
    on_blobs: Option<Py<PyAny>>,
}

struct Loan {
    call: Call,
    callbacks: Callbacks,
}

/// Where a simulation finds its callbacks. They are only lent for one call: most refer to the
/// simulation, and Python's collector could not free a cycle that passes through Rust.
#[derive(Clone, Default)]
pub struct Hooks(Arc<Mutex<Option<Loan>>>);

impl Hooks {
    pub fn attached_to(simulation: &mut Simulation) -> Self {
        let hooks = Self::default();
        simulation.add_force(Box::new(Hook { hooks: hooks.clone(), pick: |callbacks| &callbacks.on_members }));
        simulation.add_blob_force(Box::new(Hook { hooks: hooks.clone(), pick: |callbacks| &callbacks.on_blobs }));
        hooks
    }

    pub fn lend<T>(&self, call: &Call, callbacks: Callbacks, work: impl FnOnce() -> T) -> T {
        *lock(&self.0) = Some(Loan { call: call.clone(), callbacks });
        let result = work();
        *lock(&self.0) = None;
        result
    }
}

/// The force of one of the callbacks.
struct Hook {
    hooks: Hooks,
    pick: fn(&Callbacks) -> &Option<Py<PyAny>>,
}

impl Force for Hook {
    /// Without a callback it does not keep the steps from a GPU.
    fn law(&self, _: f64) -> Option<Law<'_>> {
        let is_idle = lock(&self.hooks.0).as_ref().is_none_or(|loan| (self.pick)(&loan.callbacks).is_none());
        is_idle.then(|| Law::Sum(Vec::new()))
    }

    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        let loan = lock(&self.hooks.0);
        let Some(Loan { call, callbacks }) = &*loan else { return Ok(()) };
        let Some(callback) = (self.pick)(callbacks) else { return Ok(()) };
        call.back(|py| {
            let (positions, orientations) =
                (array(py, scene.positions.to_vec()), array(py, scene.orientations.to_vec()));
            let returned = callback.bind(py).call1((scene.time, scene.step, positions, orientations))?;
            let (forces, torques): (Option<Rows>, Option<Rows>) = returned.extract()?;
            add_rows(&mut totals.forces, forces);
            add_rows(&mut totals.torques, torques);
            Ok(())
        })
    }
}

fn add_rows(totals: &mut [[f64; 3]], loads: Option<Rows>) {
    let Some(loads) = loads else { return };
    for (total, load) in totals.as_flattened_mut().iter_mut().zip(loads.as_array()) {
        *total += load;
    }
}
