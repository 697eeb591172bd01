//! Running a scenario into a folder.

use crate::call::Call;
use pyo3::prelude::*;
use std::path::PathBuf;
use stokeslab::scenario::{Existing, Scenario};
use stokeslab::terms::Terms;

/// A file or the text of a JSON object, with the keys to override.
#[derive(FromPyObject)]
pub struct Source {
    /// With `json`, only a name for messages.
    path: PathBuf,
    json: Option<String>,
    settings: Vec<(String, String)>,
}

impl Source {
    pub fn scenario(&self) -> stokeslab::Result<Scenario> {
        let mut scenario = match &self.json {
            Some(json) => Scenario::from_json(&self.path.to_string_lossy(), json)?,
            None => Scenario::read(&self.path)?,
        };
        for (key, value) in &self.settings {
            scenario.set(key, value)?;
        }
        Ok(scenario)
    }
}

/// Returns the summary as JSON. Ctrl-C writes a checkpoint and then raises.
#[pyfunction]
pub fn run_scenario(
    py: Python,
    source: Source,
    folder: PathBuf,
    resume: bool,
    overwrite: bool,
    show_progress: Option<Py<PyAny>>,
) -> PyResult<String> {
    let existing = if resume {
        Existing::Resume
    } else if overwrite {
        Existing::Overwrite
    } else {
        Existing::Refuse
    };
    let call = Call::new(Terms::PYTHON.in_scenario());
    let mut goes_on = |done: u64, total: u64| match &show_progress {
        Some(show) => call.back(|py| show.call1(py, (done, total))).is_ok(),
        None => !call.has_raised(),
    };
    call.run(py, || Ok(source.scenario()?.run(folder, existing, &mut goes_on)?.to_string()))
}
