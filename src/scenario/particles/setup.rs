//! From the keys of a scenario to a simulation.

use super::Rules;
use super::forces::{self, Loader};
use super::inputs::{Fingerprints, Inputs, checksum};
use super::kinds::{self, Kind};
use super::members::{self, Members, range_of};
use super::roster::Roster;
use super::source::Source;
use super::space::{Built, Description, Space};
use crate::dynamics::{ImposedFlow, Population, Resistance, Shape, Simulation, State};
use crate::models::Swimmer;
use crate::scenario::config::{self, Config};
use crate::scenario::key::{Key, refused};
use crate::scenario::swimmer;
use crate::{Bounds, Error, Result};

/// The shear strain of one step, at most. Far beyond it, positions soon lose their digits.
const LARGEST_STRAIN: f64 = 1e3;

#[derive(Debug)]
pub(super) struct Setup {
    pub simulation: Simulation,
    pub roster: Roster,
    pub space: Space,
    pub fingerprints: Fingerprints,
    pub steps: Option<u64>,
    /// The steps in a swimmer's period.
    pub period: Option<u64>,
    pub description: Description,
}

impl Setup {
    pub fn new(config: &Config, rules: Rules) -> Result<Self> {
        let mut inputs = Inputs::default();
        let swimmer = config.swimmer.as_ref().map(|keys| swimmer(config, keys)).transpose()?;
        let (dt, period, steps) = match swimmer.map(|swimmer| swimmer.schedule()) {
            Some((dt, period, steps)) => (dt, Some(period), config.run.steps.or(Some(steps))),
            None => (Key::new("run.dt").required(config.run.dt)?, None, config.run.steps),
        };
        let kinds = kinds::all(config, &mut inputs)?;
        let sources = members::sources(config, &kinds, &mut inputs, rules)?;
        let space = Space::new(config, &sources.iter().map(|source| &source.table).collect::<Vec<_>>(), rules)?;
        let members = match swimmer.zip(config.swimmer.as_ref()) {
            Some((swimmer, keys)) => Members::of_one_species(swimmer.start(keys.height).positions, 1.0),
            None => Members::place(config, &kinds, &sources, space.bounds(), rules)?,
        };

        let Built { mobility, description } = space
            .mobility(config, &members.blobs(&kinds)?, has_torques(config, &kinds, &members), rules)
            .map_err(|error| locate(error, &kinds, &members, &sources))?;
        let mut state = State::new(members.positions.clone());
        state.orientations.clone_from(&members.orientations);
        let simulation = Simulation::of_population(mobility, population(config, &kinds, &members)?, state, dt)
            .map_err(|error| locate(error, &kinds, &members, &sources))?;
        let mut simulation = under_rules(simulation, config, noise_seed(config, &sources, &members, rules))?;
        if let Some(swimmer) = swimmer {
            simulation = swimmer.drive(simulation)?;
        }
        let names: Vec<String> = kinds.iter().map(|kind| kind.name().into()).collect();
        let bonds =
            Loader { simulation: &mut simulation, names: &names }.add_all(&config.forces, &members, &mut inputs)?;
        let roster = Roster::new(&kinds, &simulation, bonds, rules);
        Ok(Self { simulation, roster, space, fingerprints: inputs.fingerprints, steps, period, description })
    }

    /// The mobility in words, as it is planned now.
    pub fn plan(&self) -> String {
        self.description.in_words(self.simulation.mobility())
    }
}

/// With the scenario's noise, limit on moves, and imposed flow.
pub(super) fn under_rules(simulation: Simulation, config: &Config, seed: u64) -> Result<Simulation> {
    let simulation = simulation.with_noise(config.fluid.kbt, seed)?.with_max_move(config.run.max_move)?;
    match imposed_flow(&config.fluid, simulation.dt(), &simulation.mobility().bounds())? {
        Some(flow) => simulation.with_flow(flow),
        None => Ok(simulation),
    }
}

fn swimmer(config: &Config, keys: &swimmer::Keys) -> Result<Swimmer> {
    let given = [
        ("run.dt", config.run.dt.is_some()),
        ("fluid.viscosity", config.fluid.viscosity.is_some()),
        ("mobility.radius", config.mobility.radius.is_some()),
    ];
    if let Some((key, _)) = given.iter().find(|(_, is_given)| *is_given) {
        return Err(refused(format!("the swimmer's model sets {key} itself; leave it out")));
    }
    let key = Key::new("swimmer");
    let default = swimmer::Keys::default();
    let frequency = key.at("frequency").required(keys.frequency)?;
    Swimmer::check_capillary_length(keys.capillary_length)?;
    match (keys.spacing, keys.moment) {
        (Some(spacing), None) => {
            let given = [
                ("capillary_length", keys.capillary_length != default.capillary_length),
                ("modulation", keys.modulation != default.modulation),
            ];
            key.warn_unused(&given, "on beads with springs");
            Swimmer::with_springs(spacing, frequency, keys.amplitude)
        }
        (None, Some(moment)) => {
            key.warn_unused(&[("amplitude", keys.amplitude != default.amplitude)], "on magnetocapillary beads");
            Swimmer::magnetocapillary(moment, keys.capillary_length, keys.modulation, frequency)
        }
        _ => Err(refused(
            "[swimmer] needs one model; give either a spacing, for springs, or a moment, for magnetocapillary beads",
        )),
    }
}

fn population(config: &Config, kinds: &[Kind], members: &Members) -> Result<Population> {
    let species = kinds.iter().map(|kind| kind.species.clone()).collect();
    let tolerance = Key::new("mobility.iteration_tolerance").positive(Some(config.mobility.iteration_tolerance))?;
    let population =
        Population::new(species, members.species_of.clone())?.iteration(Resistance::new().tolerance(tolerance));
    let [smallest, largest] = range_of(&members.radii);
    if smallest < largest { population.with_radii(members.radii.clone()) } else { Ok(population) }
}

/// A torque on a body of several blobs acts through forces on them, which need no finer grid.
pub(super) fn has_torques(config: &Config, kinds: &[Kind], members: &Members) -> bool {
    let has_single_blobs = kinds.iter().any(|kind| kind.species.shape().is_none_or(Shape::is_one_blob));
    let is_turned = forces::has_torques(&config.forces) || members.torques.is_some();
    config.mobility.torques.unwrap_or((is_turned && has_single_blobs) || kinds.iter().any(|kind| kind.needs_torques))
}

/// Adds the file and line to an error about a particle, where its number is that of a row.
pub(super) fn locate(error: Error, kinds: &[Kind], members: &Members, sources: &[Source]) -> Error {
    if kinds.iter().any(|kind| kind.species.shape().is_some()) {
        return name_the_body(error, kinds, members);
    }
    match sources {
        [only] if only.rows.len() == only.table.positions.len() => only.table.locate(error),
        _ => error,
    }
}

/// The mobility numbers blobs, and the user members.
fn name_the_body(error: Error, kinds: &[Kind], members: &Members) -> Error {
    let Error::OutOfRange { particle, z, low, high } = error else { return error };
    let mut blob = particle;
    for (member, &species) in members.species_of.iter().enumerate() {
        let shape = kinds[species].species.shape();
        let count = shape.map_or(1, |shape| shape.blobs().len());
        if blob >= count {
            blob -= count;
            continue;
        }
        let of_member = Error::OutOfRange { particle: member, z, low, high };
        return match shape {
            Some(_) => refused(of_member.to_string().replacen("particle", &format!("blob {blob} of body"), 1)),
            None => of_member,
        };
    }
    error
}

/// The noise depends on the seed and the step alone, so a run that starts where another ended would
/// repeat that one's. Mixing the start into the seed prevents it.
pub(super) fn noise_seed(config: &Config, sources: &[Source], members: &Members, rules: Rules) -> u64 {
    let follows_a_run = rules == Rules::Current && sources.iter().any(|source| source.is_output_of_a_run);
    if config.run.fresh_noise.unwrap_or(follows_a_run) {
        let start = u64::from(checksum(&[members.positions.as_flattened(), members.orientations.as_flattened()]));
        return config.run.seed ^ (start << 32 | start | 1);
    }
    let may_repeat = config.fluid.kbt > 0.0 && config.run.fresh_noise.is_none() && rules == Rules::Current;
    if let Some(source) = sources.iter().find(|source| may_repeat && may_come_from_a_run(source)) {
        crate::warn(format!(
            "{}.file seems to come from a run, whose noise the same run.seed would repeat; give \
             run.fresh_noise = true, or false if it does not",
            source.key
        ));
    }
    config.run.seed
}

/// NumPy's format has no room for a run's mark, but a later frame suggests one.
fn may_come_from_a_run(source: &Source) -> bool {
    let Some(path) = &source.keys.file else { return false };
    let is_later_frame = source.keys.frame.is_some_and(|frame| frame != 0)
        && path.extension().is_some_and(|extension| extension == "npy");
    is_later_frame || path.with_file_name("checkpoint").exists()
}

fn imposed_flow(keys: &config::Fluid, dt: f64, bounds: &Bounds) -> Result<Option<ImposedFlow>> {
    let key = Key::new("fluid");
    key.at_most_one(&[
        ("shear_rate", keys.shear_rate.is_some()),
        ("poiseuille_speed", keys.poiseuille_speed.is_some()),
    ])?;
    if let Some(rate) = keys.shear_rate {
        if rate.abs() * dt > LARGEST_STRAIN {
            return Err(key.at("shear_rate").invalid(rate, format!("at most {LARGEST_STRAIN} over run.dt in size")));
        }
        return Ok(Some(ImposedFlow::Shear(rate)));
    }
    let Some(speed) = keys.poiseuille_speed else { return Ok(None) };
    if let [Some(low), Some(high)] = bounds.walls
        && speed.abs() * dt > LARGEST_STRAIN * (high - low)
    {
        let requirement = format!("at most {LARGEST_STRAIN} widths of the slit over run.dt in size");
        return Err(key.at("poiseuille_speed").invalid(speed, requirement));
    }
    Ok(Some(ImposedFlow::Poiseuille(speed)))
}
