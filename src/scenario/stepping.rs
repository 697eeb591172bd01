//! Running a simulation with its output and checkpoints.

use super::checkpoint::{self, Header};
use super::config::Config;
use super::folder::{Existing, Folder};
use super::observables::{self, Observables};
use super::recorder::{self, Recorder};
use super::setup::Setup;
use super::{Progress, Summary, parse};
use crate::dynamics::Simulation;
use crate::error::positive;
use crate::io::{write_atomically, write_csv};
use crate::plot::{Chart, Mark, Picture};
use crate::{Bounds, Error, Result};
use serde_json::json;
use std::time::Instant;

struct Run<'a> {
    folder: &'a Folder,
    simulation: Simulation,
    origins: Vec<[f64; 3]>,
    observables: Observables,
}

pub(super) fn run(config: &Config, folder: &mut Folder, progress: Progress) -> Result<Summary> {
    let (interval, every) =
        (positive("run.checkpoint_seconds", config.run.checkpoint_seconds)?, config.run.output_every);
    positive("run.output_every", every as f64)?;
    let Setup { simulation, steps, period, plan } = Setup::new(config)?;
    folder.open()?;
    let origins = simulation.state().positions.clone();
    let lowest = simulation.mobility().bounds().walls[0]
        .unwrap_or(origins.iter().fold(f64::MAX, |lowest, position| lowest.min(position[2])));
    let mut run =
        Run { folder, observables: Observables::new(lowest, simulation.mobility().radius()), simulation, origins };
    let lengths = run.begin(config, steps)?;
    let mut recorder = Recorder::open(folder, lengths, run.origins.len())?;
    folder.write_scenario()?;

    let mut saved = Instant::now();
    loop {
        let (state, time) = (run.simulation.state(), run.simulation.time());
        let step = state.step;
        if step == run.observables.frames.saturating_mul(every) {
            let row = observables::row(state, &run.origins, time);
            recorder.add_frame(&run.simulation, row)?;
            run.observables.add_frame(state, row);
        }
        if period.is_some_and(|period| step + period == steps) {
            run.observables.mark = Some(state.centroid());
        }
        let goes_on = progress(step, steps);
        if step == steps || !goes_on || saved.elapsed().as_secs_f64() >= interval {
            run.save(recorder.sync()?)?;
            saved = Instant::now();
        }
        if step == steps {
            return run.finish(period, plan);
        }
        if !goes_on {
            return Err(Error::Interrupted { step });
        }
        run.simulation.advance()?;
    }
}

impl Run<'_> {
    /// Loads the checkpoint, or writes the first one. Returns the lengths of the growing files.
    fn begin(&mut self, config: &Config, steps: u64) -> Result<[u64; 4]> {
        let path = self.folder.file("checkpoint");
        let refuse = |problem: String| Error::Format { file: path.display().to_string(), line: None, problem };
        if !(self.folder.existing == Existing::Resume && path.exists()) {
            if recorder::NAMES.iter().chain(&["summary.json"]).any(|name| self.folder.file(name).exists()) {
                return Err(refuse(
                    "it is missing, but there are results beside it; restore it, or give --overwrite".into(),
                ));
            }
            return self.save([0; 4]).map(|()| [0; 4]);
        }
        let (header, state, origins) = checkpoint::read(&path)?;
        let stored = parse::config(&parse::parse("the checkpoint's scenario", &header.scenario)?, "the checkpoint")?;
        if let Some(key) = first_difference(&essentials(stored), &essentials(config.clone())) {
            return Err(refuse(format!(
                "it was made with another value of {}; resume with the scenario.toml beside it",
                &key[1..]
            )));
        }
        if state.step > steps {
            return Err(refuse(format!(
                "it is at step {}, beyond run.steps = {steps}; raise the step count",
                state.step
            )));
        }
        let z_range = [0, 1].map(|side| header.z_range[side].unwrap_or(Bounds::UNBOUNDED.z_range[side]));
        self.simulation.restore(state, z_range)?;
        (self.origins, self.observables) = (origins, header.observables);
        Ok(header.lengths)
    }

    fn save(&self, lengths: [u64; 4]) -> Result<()> {
        let state = self.simulation.state();
        let header = Header {
            scenario: self.folder.scenario.clone(),
            step: state.step,
            particles: self.origins.len(),
            wall_crossings: state.wall_crossings,
            z_range: self.simulation.mobility().bounds().z_range.map(|end| end.is_finite().then_some(end)),
            lengths,
            observables: self.observables.clone(),
        };
        checkpoint::write(&self.folder.file("checkpoint"), &header, state, &self.origins)
    }

    fn finish(&self, period: Option<u64>, plan: String) -> Result<Summary> {
        let Self { folder, simulation, observables, .. } = self;
        let (state, time, bounds) = (simulation.state(), simulation.time(), simulation.mobility().bounds());
        let rows = state
            .positions
            .iter()
            .zip(simulation.radii())
            .zip(&state.orientations)
            .map(|((position, radius), orientation)| [&position[..], &[*radius], orientation].concat());
        write_atomically(&folder.file("final.csv"), |writer| {
            write_csv(writer, &["x", "y", "z", "radius", "qw", "qx", "qy", "qz"], rows)
        })?;
        observables.height_chart().save(&folder.file("heights.png"))?;
        observables.displacement_chart().save(&folder.file("displacement.png"))?;
        // Wrapped around the centroid, a cloud that has left the box stays in one piece.
        let centre = state.centroid();
        let blobs = simulation
            .blobs()?
            .into_iter()
            .map(|blob| bounds.separation(centre, blob))
            .map(|offset| [centre[0] + offset[0], centre[1] + offset[1]]);
        let title = format!("From above, at time {}", crate::domain::Short(time));
        Chart::new(title, "x", "y")
            .to_scale()
            .with("", Mark::Discs(simulation.mobility().radius()), blobs)
            .save(&folder.file("snapshot.png"))?;

        let row = observables::row(state, &self.origins, time);
        let start = crate::dynamics::State::new(self.origins.clone()).centroid();
        let mut summary = json!({
            "particles": self.origins.len(),
            "steps": state.step,
            "time": time,
            "frames": observables.frames,
            "mean_height": centre[2],
            "mean_velocity": ([0, 1, 2].map(|axis| (centre[axis] - start[axis]) / time.max(f64::MIN_POSITIVE))),
            "msd_lateral": row[5],
            "msd_vertical": row[6],
            "wall_crossings": state.wall_crossings,
            "z_range": bounds.z_range,
            "mobility": plan,
        });
        if let Some((period, mark)) = period.zip(observables.mark) {
            summary["speed"] = json!((centre[1] - mark[1]) / (time * period as f64 / state.step as f64));
        }
        Ok(summary)
    }
}

/// The keys that must not change when a run is resumed. Files may have moved.
fn essentials(mut config: Config) -> Summary {
    // A swimmer's speed is measured over its last period, which another step count would move.
    config.run.steps = config.run.steps.filter(|_| config.swimmer.is_some());
    (config.version, config.run.checkpoint_seconds, config.run.max_move) = (None, 0.0, 0.0);
    config.paths().for_each(|path| *path = path.file_name().unwrap_or_default().into());
    json!(config)
}

fn first_difference(a: &Summary, b: &Summary) -> Option<String> {
    match a.as_object().filter(|_| b.is_object()) {
        Some(keys) => keys.iter().find_map(|(key, value)| Some(format!(".{key}{}", first_difference(value, &b[key])?))),
        None => (a != b).then(String::new),
    }
}
