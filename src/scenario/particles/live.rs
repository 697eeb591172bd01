//! A scenario's simulation, with what is measured on it, apart from any folder.

use super::observables::Observables;
use super::setup::Setup;
use crate::dynamics::{Simulation, State};
use crate::scenario::Table;
use crate::scenario::checkpoint::{Checkpoint, FORMAT, Saved, damaged};
use crate::scenario::config::Config;
use crate::vector::Vector;
use crate::{Bounds, Result};
use serde::{Deserialize, Serialize};

/// The particles and bodies of a scenario, which the caller steps.
#[derive(Debug)]
pub struct Live {
    config: Config,
    simulation: Simulation,
    plan: String,
    /// The positions at step 0.
    pub(super) origins: Vec<Vector>,
    pub(super) steps: Option<u64>,
    /// The steps in a swimmer's period.
    pub(super) period: Option<u64>,
}

/// The JSON of a checkpoint. Its numbers are the positions, the orientations and the origins.
#[derive(Deserialize, Serialize)]
pub(super) struct Record {
    pub step: u64,
    particles: usize,
    wall_crossings: u64,
    /// An end without a limit is `None`.
    z_range: [Option<f64>; 2],
    #[serde(default)]
    mobility_plan: Vec<f64>,
    /// The bytes of each growing file that belong to the steps so far.
    pub lengths: [u64; 4],
    /// Only a run in a folder has these.
    pub observables: Option<Observables>,
}

impl Live {
    pub(in crate::scenario) fn new(config: Config) -> Result<Self> {
        let Setup { simulation, steps, period, plan } = Setup::new(&config)?;
        Ok(Self { origins: simulation.state().positions.clone(), config, simulation, plan, steps, period })
    }

    /// The simulation.
    pub fn simulation(&self) -> &Simulation {
        &self.simulation
    }

    /// The simulation, to add forces to. Step it through [`Self::advance`].
    pub fn simulation_mut(&mut self) -> &mut Simulation {
        &mut self.simulation
    }

    /// The name of each species.
    pub fn species_names(&self) -> Vec<String> {
        vec!["particles".into()]
    }

    /// The mobility in words.
    pub fn plan(&self) -> String {
        self.plan.clone()
    }

    /// Takes one step.
    pub fn advance(&mut self) -> Result<()> {
        self.simulation.advance()
    }

    /// What has been measured so far.
    pub fn tables(&self) -> Vec<Table> {
        Vec::new()
    }

    /// The bytes of a checkpoint.
    pub fn save(&self) -> Result<Vec<u8>> {
        let (record, numbers) = self.record();
        let saved = Saved::new(&record, numbers)?;
        Ok(Checkpoint { scenario: self.config.to_toml()?, first_format: FORMAT, saved }.to_bytes())
    }

    /// Goes on from a checkpoint of the same scenario, which a run in a folder may have written.
    pub fn restore(&mut self, bytes: &[u8]) -> Result<()> {
        let checkpoint = Checkpoint::from_bytes(bytes)?;
        checkpoint.check_scenario(&self.config)?;
        self.go_on_from(checkpoint.saved.record()?, &checkpoint.saved.numbers)
    }

    pub(super) fn record(&self) -> (Record, Vec<f64>) {
        let state = self.simulation.state();
        let record = Record {
            step: state.step,
            particles: self.origins.len(),
            wall_crossings: state.wall_crossings,
            z_range: self.simulation.mobility().bounds().z_range.map(|end| end.is_finite().then_some(end)),
            mobility_plan: state.mobility_plan.clone(),
            lengths: [0; 4],
            observables: None,
        };
        let arrays = [state.positions.as_flattened(), state.orientations.as_flattened(), self.origins.as_flattened()];
        (record, arrays.concat())
    }

    pub(super) fn go_on_from(&mut self, record: Record, numbers: &[f64]) -> Result<()> {
        if Some(numbers.len()) != record.particles.checked_mul(10) {
            return Err(damaged());
        }
        let (positions, rest) = numbers.split_at(3 * record.particles);
        let (orientations, origins) = rest.split_at(4 * record.particles);
        let mut state = State::new(positions.as_chunks().0.to_vec());
        state.orientations = orientations.as_chunks().0.to_vec();
        state.step = record.step;
        state.wall_crossings = record.wall_crossings;
        state.mobility_plan = record.mobility_plan;
        let z_range = [0, 1].map(|side| record.z_range[side].unwrap_or(Bounds::UNBOUNDED.z_range[side]));
        self.simulation.restore(state, z_range)?;
        self.origins = origins.as_chunks().0.to_vec();
        Ok(())
    }
}
