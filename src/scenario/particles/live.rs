//! A scenario's simulation, with what is measured on it, apart from any folder.

use super::Rules;
use super::frame::Frame;
use super::inputs::{Fingerprints, check_unchanged};
use super::measures::Measures;
use super::setup::Setup;
use super::statistics::Statistics;
use crate::dynamics::{Simulation, State};
use crate::io::GsdWriter;
use crate::scenario::Table;
use crate::scenario::checkpoint::{Checkpoint, FORMAT, Saved, damaged, refusal};
use crate::scenario::config::Config;
use crate::scenario::pictures::Units;
use crate::vector::Vector;
use crate::{Bounds, Result};
use serde::{Deserialize, Serialize};

/// That of true spheres holds numbers for each of them.
const LONGEST_PLAN_AS_TEXT: usize = 16;

/// The particles and bodies of a scenario, which the caller steps.
#[derive(Debug)]
pub struct Live {
    pub(super) config: Config,
    pub(super) setup: Setup,
    pub(super) measures: Measures,
    /// The positions at step 0.
    pub(super) origins: Vec<Vector>,
}

/// The JSON of a checkpoint. Its numbers are the positions, the orientations, the origins, and any long plan.
#[derive(Deserialize, Serialize)]
pub(super) struct Record {
    pub step: u64,
    particles: usize,
    wall_crossings: u64,
    /// An end without a limit is `None`.
    pub z_range: [Option<f64>; 2],
    #[serde(default)]
    mobility_plan: Vec<f64>,
    /// The length of a plan that is among the numbers in its place.
    #[serde(default)]
    long_plan: usize,
    #[serde(default)]
    fingerprints: Fingerprints,
    #[serde(default)]
    measures: Measures,
    /// The bytes of each growing file that belong to the steps so far.
    pub lengths: Vec<u64>,
    /// Only a run in a folder has these.
    #[serde(rename = "observables")]
    pub statistics: Option<Statistics>,
}

impl Record {
    pub fn ends(z_range: [f64; 2]) -> [Option<f64>; 2] {
        z_range.map(|end| end.is_finite().then_some(end))
    }
}

/// What a checkpoint holds of the particles.
pub(super) struct Stored {
    pub state: State,
    pub origins: Vec<Vector>,
    pub z_range: [f64; 2],
}

impl Live {
    pub(in crate::scenario) fn new(config: Config, rules: Rules) -> Result<Self> {
        let setup = Setup::new(&config, rules)?;
        Self::of(config, setup)
    }

    pub(super) fn of(config: Config, mut setup: Setup) -> Result<Self> {
        let mut measures = Measures::new(&config, &mut setup.simulation, &setup.roster)?;
        measures.observe(&mut setup.simulation, &setup.roster)?;
        Ok(Self { origins: setup.simulation.state().positions.clone(), config, setup, measures })
    }

    /// The simulation.
    pub fn simulation(&self) -> &Simulation {
        &self.setup.simulation
    }

    /// The simulation, to add forces to. Step it through [`Self::advance`].
    pub fn simulation_mut(&mut self) -> &mut Simulation {
        &mut self.setup.simulation
    }

    /// The name of each species.
    pub fn species_names(&self) -> Vec<String> {
        self.setup.roster.names.clone()
    }

    /// The mobility in words, as it is planned now.
    pub fn plan(&self) -> String {
        self.setup.plan()
    }

    /// Takes one step, and a sample of the observables if one is due.
    pub fn advance(&mut self) -> Result<()> {
        self.advance_while(1, &mut |_| true)
    }

    /// As [`Simulation::advance_while`], but it also ends with the next sample.
    #[doc(hidden)]
    pub fn advance_while(&mut self, steps: u64, goes_on: &mut dyn FnMut(u64) -> bool) -> Result<()> {
        let Setup { simulation, roster, .. } = &mut self.setup;
        let start = simulation.state().step;
        let outcome = simulation.advance_while(steps.min(self.measures.steps_to_next_sample(start)), goes_on);
        if simulation.state().step > start {
            self.measures.observe(simulation, roster)?;
        }
        outcome
    }

    /// What has been measured so far.
    pub fn tables(&self) -> Vec<Table> {
        let reports = self.measures.reports(&self.setup.roster.names, &Units::of(&self.config));
        reports.into_iter().map(|report| report.table).collect()
    }

    /// Adds the present state to a trajectory: the particles and bodies, or else all their blobs.
    pub fn append_gsd(&self, writer: &mut GsdWriter, of_blobs: bool) -> Result<()> {
        let Setup { simulation, roster, .. } = &self.setup;
        let frame = self.frame(of_blobs)?;
        if of_blobs {
            frame.append_blobs(writer, &roster.blobs(simulation), roster)
        } else {
            frame.append_members(writer, roster)
        }
    }

    /// The bytes of a checkpoint.
    pub fn save(&self) -> Result<Vec<u8>> {
        let saved = Saved::new(&self.record(), self.numbers())?;
        Ok(Checkpoint { scenario: self.config.to_toml()?, first_format: FORMAT, saved }.to_bytes())
    }

    /// Goes on from a checkpoint of the same scenario, which a run in a folder may have written.
    pub fn restore(&mut self, bytes: &[u8]) -> Result<()> {
        let checkpoint = Checkpoint::from_bytes(bytes)?;
        if Rules::of(Some(&checkpoint)) != Rules::Current {
            return Err(refusal("its run began in format 1, and goes on only in its folder; give `Existing::Resume`"));
        }
        checkpoint.check_scenario(&self.config)?;
        self.go_on_from(checkpoint.saved.record()?, &checkpoint.saved.numbers)
    }

    pub(super) fn frame(&self, has_blobs: bool) -> Result<Frame> {
        Frame::new(&self.setup, &self.origins, has_blobs)
    }

    /// The mobility's plan: as text, or else among the numbers.
    fn plans(&self) -> [&[f64]; 2] {
        let plan = &self.simulation().state().mobility_plan[..];
        if plan.len() > LONGEST_PLAN_AS_TEXT { [&[], plan] } else { [plan, &[]] }
    }

    pub(super) fn record(&self) -> Record {
        let (state, [short_plan, long_plan]) = (self.simulation().state(), self.plans());
        Record {
            step: state.step,
            particles: self.setup.roster.count(),
            wall_crossings: state.wall_crossings,
            z_range: Record::ends(self.simulation().mobility().bounds().z_range),
            mobility_plan: short_plan.to_vec(),
            long_plan: long_plan.len(),
            fingerprints: self.setup.fingerprints.clone(),
            measures: self.measures.clone(),
            lengths: Vec::new(),
            statistics: None,
        }
    }

    pub(super) fn numbers(&self) -> Vec<f64> {
        let (state, [_, long_plan]) = (self.simulation().state(), self.plans());
        [state.positions.as_flattened(), state.orientations.as_flattened(), self.origins.as_flattened(), long_plan]
            .concat()
    }

    pub(super) fn go_on_from(&mut self, record: Record, numbers: &[f64]) -> Result<()> {
        let Stored { state, origins, z_range } = self.stored(&record, numbers)?;
        self.setup.simulation.restore(state, z_range)?;
        (self.origins, self.measures) = (origins, record.measures);
        Ok(())
    }

    pub(super) fn stored(&self, record: &Record, numbers: &[f64]) -> Result<Stored> {
        check_unchanged(&record.fingerprints, &self.setup.fingerprints)?;
        let (numbers, long_plan) = numbers.split_at(numbers.len().checked_sub(record.long_plan).ok_or_else(damaged)?);
        if Some(numbers.len()) != record.particles.checked_mul(10) {
            return Err(damaged());
        }
        let (then, now) = (record.particles, self.setup.roster.count());
        if then != now {
            return Err(refusal(format!(
                "it holds {then} particles, but the scenario places {now}; put its files back"
            )));
        }
        let (positions, rest) = numbers.split_at(3 * record.particles);
        let (orientations, origins) = rest.split_at(4 * record.particles);
        let mut state = State::new(positions.as_chunks().0.to_vec());
        state.orientations = orientations.as_chunks().0.to_vec();
        state.step = record.step;
        state.wall_crossings = record.wall_crossings;
        state.mobility_plan = [&record.mobility_plan[..], long_plan].concat();
        let z_range = [0, 1].map(|side| record.z_range[side].unwrap_or(Bounds::UNBOUNDED.z_range[side]));
        Ok(Stored { state, origins: origins.as_chunks().0.to_vec(), z_range })
    }
}
