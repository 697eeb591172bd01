//! A scenario's simulation, stepped from Python.

use crate::arrays::{Matrix, Rows, array, copied};
use crate::call::{Call, call, lock};
use crate::hooks::{Callbacks, Hooks};
use crate::response::{Gaps, Rheology};
use crate::scenario::Source;
use crate::shared::Shared;
use numpy::{IntoPyArray, PyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Instant;
use stokeslab::dynamics::{Simulation, State};
use stokeslab::io::{GsdWriter, write_atomically};
use stokeslab::scenario::{Cell, Live};
use stokeslab::terms::Terms;
use stokeslab::{Error, Result};

/// What stays the same throughout, as a dictionary.
#[derive(IntoPyObject)]
struct Layout<'py> {
    dt: f64,
    names: Vec<String>,
    species: Bound<'py, PyArray1<i64>>,
    radii: Bound<'py, PyArray1<f64>>,
    blob_owners: Bound<'py, PyArray1<i64>>,
    blob_radii: Bound<'py, PyArray1<f64>>,
    periods: [Option<f64>; 3],
}

/// The few numbers that change, as a dictionary.
#[derive(IntoPyObject)]
struct Status {
    step: u64,
    wall_crossings: u64,
    iterations: usize,
    z_range: [f64; 2],
}

#[pyclass(frozen)]
pub struct Stepper {
    live: Shared<Live>,
    hooks: Hooks,
    /// Turns a scenario's keys into the arguments that they came from. Without it, the user gave keys.
    reword: Option<Arc<Py<PyAny>>>,
}

fn new_call(reword: &Option<Arc<Py<PyAny>>>) -> Call {
    match reword {
        Some(reword) => Call::new(Terms::PYTHON).reworded(Arc::clone(reword)),
        None => Call::new(Terms::PYTHON.in_scenario()),
    }
}

impl Stepper {
    fn with<T: Send>(&self, py: Python, work: impl FnOnce(&mut Live) -> Result<T> + Send) -> PyResult<T> {
        self.live.with(py, &new_call(&self.reword), work)
    }

    fn look<T: Send>(&self, py: Python, look: impl FnOnce(&Simulation) -> T + Send) -> PyResult<T> {
        self.with(py, |live| Ok(look(live.simulation())))
    }

    fn with_callbacks<T: Send>(
        &self,
        py: Python,
        callbacks: Callbacks,
        work: impl FnOnce(&mut Live) -> Result<T> + Send,
    ) -> PyResult<T> {
        let call = new_call(&self.reword);
        self.live.with(py, &call, |live| self.hooks.lend(&call, callbacks, || work(live)))
    }
}

#[pymethods]
impl Stepper {
    #[new]
    fn new(py: Python, source: Source, reword: Option<Py<PyAny>>) -> PyResult<Self> {
        let reword = reword.map(Arc::new);
        let mut live = new_call(&reword).run(py, || source.scenario()?.start())?;
        let hooks = Hooks::attached_to(live.simulation_mut());
        Ok(Self { live: Shared::new(live), hooks, reword })
    }

    /// Takes `steps` steps, or at least one and as many as begin within `seconds` and before the next sample.
    /// Returns the step reached.
    fn advance(&self, py: Python, steps: u64, seconds: f64, callbacks: Callbacks) -> PyResult<u64> {
        self.with_callbacks(py, callbacks, |live| {
            let began = Instant::now();
            live.advance_while(steps, &mut |_| began.elapsed().as_secs_f64() < seconds)?;
            Ok(live.simulation().state().step)
        })
    }

    fn loads<'py>(&self, py: Python<'py>, callbacks: Callbacks) -> PyResult<(Matrix<'py>, Matrix<'py>)> {
        let totals = self.with_callbacks(py, callbacks, |live| live.simulation_mut().loads().cloned())?;
        Ok((array(py, totals.forces), array(py, totals.torques)))
    }

    fn rheology(&self, py: Python, callbacks: Callbacks) -> PyResult<Rheology> {
        self.with_callbacks(py, callbacks, |live| live.simulation_mut().rheology().map(Rheology::from))
    }

    fn gaps(&self, py: Python) -> PyResult<Option<Gaps>> {
        self.with(py, |live| Ok(live.simulation_mut().gaps()?.map(Gaps::from)))
    }

    fn layout<'py>(&self, py: Python<'py>) -> PyResult<Layout<'py>> {
        let indices = |places: Vec<usize>| PyArray1::from_iter(py, places.into_iter().map(|place| place as i64));
        Ok(Layout {
            dt: self.look(py, Simulation::dt)?,
            names: self.with(py, |live| Ok(live.species_names()))?,
            species: indices(self.look(py, |simulation| simulation.species_of().to_vec())?),
            radii: self.look(py, |simulation| simulation.radii().to_vec())?.into_pyarray(py),
            blob_owners: indices(self.look(py, Simulation::blob_owners)?),
            blob_radii: self.look(py, Simulation::blob_radii)?.into_pyarray(py),
            periods: self.look(py, |simulation| simulation.mobility().bounds().periods)?,
        })
    }

    fn status(&self, py: Python) -> PyResult<Status> {
        self.look(py, |simulation| Status {
            step: simulation.state().step,
            wall_crossings: simulation.state().wall_crossings,
            iterations: simulation.iterations(),
            z_range: simulation.mobility().bounds().z_range,
        })
    }

    fn positions<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        Ok(array(py, self.look(py, |simulation| simulation.state().positions.clone())?))
    }

    fn orientations<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        Ok(array(py, self.look(py, |simulation| simulation.state().orientations.clone())?))
    }

    fn velocities<'py>(&self, py: Python<'py>) -> PyResult<(Matrix<'py>, Matrix<'py>)> {
        let velocities = self.look(py, |simulation| simulation.velocities().clone())?;
        Ok((array(py, velocities.linear), array(py, velocities.angular)))
    }

    fn blobs<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        Ok(array(py, self.with(py, |live| live.simulation().blobs())?))
    }

    fn plan(&self, py: Python) -> PyResult<String> {
        self.with(py, |live| Ok(live.plan()))
    }

    fn place(&self, py: Python, positions: Option<Rows>, orientations: Option<Rows>) -> PyResult<()> {
        let (positions, orientations) = (positions.map(copied), orientations.map(copied));
        self.with(py, |live| {
            let mut state = live.simulation().state().clone();
            state.positions = positions.unwrap_or(state.positions);
            state.orientations = orientations.unwrap_or(state.orientations);
            place_widening(live.simulation_mut(), &state)
        })
    }

    /// For each table its columns, as lists with None for a gap.
    fn tables<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let tables = PyDict::new(py);
        for table in self.with(py, |live| Ok(live.tables()))? {
            let columns = PyDict::new(py);
            for (index, name) in table.columns.iter().enumerate() {
                let cells = table.rows.iter().map(|row| match &row[index] {
                    Cell::Number(number) => number.into_py_any(py),
                    Cell::Text(text) => text.into_py_any(py),
                    Cell::Empty => Ok(py.None()),
                });
                columns.set_item(name, cells.collect::<PyResult<Vec<_>>>()?)?;
            }
            tables.set_item(table.name, columns)?;
        }
        Ok(tables)
    }

    fn checkpoint<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        Ok(PyBytes::new(py, &self.with(py, |live| live.save())?))
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.with(py, |live| {
            let bytes = live.save()?;
            write_atomically(&path, |writer| writer.write_all(&bytes))
        })
    }

    /// `name` stands for the checkpoint in messages.
    fn restore(&self, py: Python, checkpoint: &[u8], name: String) -> PyResult<()> {
        self.with(py, |live| match live.restore(checkpoint) {
            Err(Error::Format { line, problem, .. }) => Err(Error::Format { file: name, line, problem }),
            result => result,
        })
    }

    fn save_snapshot(&self, py: Python, path: PathBuf, settings: Vec<(String, String)>) -> PyResult<()> {
        self.with(py, |live| live.save_snapshot(&path, &settings))
    }

    fn write_frame(&self, py: Python, file: &GsdFile, with_blobs: bool) -> PyResult<()> {
        self.with(py, |live| live.append_gsd(&mut lock(&file.0), with_blobs))
    }
}

/// Goes to `state`. An open side gives way to a blob beyond it, and a wall does not.
fn place_widening(simulation: &mut Simulation, state: &State) -> Result<()> {
    let bounds = simulation.mobility().bounds();
    let mut z_range = bounds.z_range;
    loop {
        let margin = 0.2 * (z_range[1] - z_range[0]);
        match simulation.restore(state.clone(), z_range) {
            Err(Error::OutOfRange { z, .. }) if z < z_range[0] && bounds.walls[0].is_none() => z_range[0] = z - margin,
            Err(Error::OutOfRange { z, .. }) if z > z_range[1] && bounds.walls[1].is_none() => z_range[1] = z + margin,
            result => return result,
        }
    }
}

#[pyclass(frozen)]
pub struct GsdFile(Mutex<GsdWriter>);

#[pymethods]
impl GsdFile {
    /// Starts a file or, given a step, goes on after its frames before that step.
    #[new]
    fn new(py: Python, path: PathBuf, step: Option<u64>) -> PyResult<Self> {
        let writer = call(py, || match step {
            Some(step) => GsdWriter::resume_before(&path, step),
            None => GsdWriter::create(&path),
        })?;
        Ok(Self(Mutex::new(writer)))
    }

    fn sync(&self, py: Python) -> PyResult<()> {
        call(py, || lock(&self.0).sync())
    }
}
