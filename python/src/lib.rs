//! The native part of the Python module. The package around it checks arguments and holds the docs.

mod arrays;
mod call;
mod files;
mod flow;
mod hooks;
mod lattice;
mod mobility;
mod response;
mod scenario;
mod sdpd;
mod settings;
mod shared;
mod simulation;

use pyo3::prelude::*;
use std::ffi::OsString;

/// Runs the `stokeslab` command, and returns its exit status.
#[pyfunction]
fn command(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| stokeslab::command::main(arguments))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("StokesError", module.py().get_type::<call::StokesError>())?;
    module.add_class::<mobility::Engine>()?;
    module.add_class::<flow::Flow>()?;
    module.add_class::<sdpd::ParticleFluid>()?;
    module.add_class::<lattice::DiscLattice>()?;
    module.add_class::<lattice::BeadLattice>()?;
    module.add_class::<simulation::Stepper>()?;
    module.add_class::<simulation::GsdFile>()?;
    module.add_function(wrap_pyfunction!(call::require_memory, module)?)?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(files::read_particles, module)?)?;
    module.add_function(wrap_pyfunction!(scenario::run_scenario, module)?)
}
