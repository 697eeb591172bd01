//! A run of particles and rigid bodies.

mod live;
mod observables;
mod recorder;
mod setup;

pub use live::Live;

use super::Summary;
use super::checkpoint::{Saved, refusal};
use super::config::{Config, required};
use super::driver::Run;
use super::folder::Folder;
use crate::Result;
use crate::error::positive;
use crate::io::{write_atomically, write_csv};
use crate::plot::{Chart, Mark, Picture};
use observables::Observables;
use recorder::{Frame, Recorder};
use serde_json::json;

pub(super) struct ParticleRun {
    live: Live,
    steps: u64,
    output_every: u64,
    observables: Observables,
    unwritten: Vec<Frame>,
    /// Opened with the first frame to write.
    recorder: Option<Recorder>,
    /// The lengths of the growing files at the last checkpoint.
    lengths: [u64; 4],
}

impl ParticleRun {
    pub fn new(config: &Config) -> Result<Self> {
        positive("run.output_every", config.run.output_every as f64)?;
        let live = Live::new(config.clone())?;
        let mobility = live.simulation().mobility();
        let lowest_centre = live.origins.iter().fold(f64::MAX, |lowest, position| lowest.min(position[2]));
        Ok(Self {
            steps: required(live.steps, "run.steps")?,
            output_every: config.run.output_every,
            observables: Observables::new(mobility.bounds().walls[0].unwrap_or(lowest_centre), mobility.radius()),
            unwritten: Vec::new(),
            recorder: None,
            lengths: [0; 4],
            live,
        })
    }
}

impl Run for ParticleRun {
    fn steps(&self) -> u64 {
        self.steps
    }

    fn steps_done(&self) -> u64 {
        self.live.simulation().state().step
    }

    fn step(&mut self) -> Result<()> {
        self.live.advance()
    }

    fn observe(&mut self) -> Result<bool> {
        let simulation = self.live.simulation();
        let (state, time) = (simulation.state(), simulation.time());
        if state.step == self.observables.frames.saturating_mul(self.output_every) {
            let row = observables::row(state, &self.live.origins, time);
            self.observables.add_frame(state, row);
            let (radii, bounds) = (simulation.radii().to_vec(), simulation.mobility().bounds());
            self.unwritten.push(Frame { state: state.clone(), time, radii, bounds, row });
        }
        if self.live.period.is_some_and(|period| state.step + period == self.steps) {
            self.observables.mark = Some(state.centroid());
        }
        Ok(!self.unwritten.is_empty())
    }

    fn write_frames(&mut self, folder: &Folder) -> Result<()> {
        let recorder = match &mut self.recorder {
            Some(recorder) => recorder,
            None => self.recorder.insert(Recorder::open(folder, self.lengths, self.live.origins.len())?),
        };
        self.unwritten.drain(..).try_for_each(|frame| recorder.add_frame(&frame))
    }

    fn save(&mut self) -> Result<Saved> {
        if let Some(recorder) = &mut self.recorder {
            self.lengths = recorder.sync()?;
        }
        let (mut record, numbers) = self.live.record();
        record.lengths = self.lengths;
        record.observables = Some(self.observables.clone());
        Saved::new(&record, numbers)
    }

    fn restore(&mut self, saved: Saved) -> Result<()> {
        let mut record: live::Record = saved.record()?;
        if record.step > self.steps {
            let (step, steps) = (record.step, self.steps);
            return Err(refusal(format!("it is at step {step}, beyond run.steps = {steps}; raise the step count")));
        }
        let no_files = || refusal("it was saved from a simulation without a folder; load it into one of those");
        self.observables = record.observables.take().ok_or_else(no_files)?;
        self.lengths = record.lengths;
        self.live.go_on_from(record, &saved.numbers)
    }

    fn summarise(&mut self, folder: &Folder) -> Result<Summary> {
        let Self { live, observables, .. } = self;
        let (simulation, origins) = (live.simulation(), &live.origins);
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

        let row = observables::row(state, &origins, time);
        let start = crate::dynamics::State::new(origins.clone()).centroid();
        let mut summary = json!({
            "particles": origins.len(),
            "steps": state.step,
            "time": time,
            "frames": observables.frames,
            "mean_height": centre[2],
            "mean_velocity": ([0, 1, 2].map(|axis| (centre[axis] - start[axis]) / time.max(f64::MIN_POSITIVE))),
            "msd_lateral": row[5],
            "msd_vertical": row[6],
            "wall_crossings": state.wall_crossings,
            "z_range": bounds.z_range,
            "mobility": live.plan(),
        });
        if let Some((period, mark)) = live.period.zip(observables.mark) {
            summary["speed"] = json!((centre[1] - mark[1]) / (time * period as f64 / state.step as f64));
        }
        Ok(summary)
    }
}
