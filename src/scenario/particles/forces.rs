//! From `[forces]` to the forces of a simulation.

use super::inputs::Inputs;
use super::kinds;
use super::lister::Lister;
use super::members::Members;
use crate::Result;
use crate::dynamics::forces::{self, Force, PairPotential, Signal};
use crate::dynamics::{Drive, Simulation};
use crate::scenario::config::{self, Forces};
use crate::scenario::forms::{ListOrTable, Name, each};
use crate::scenario::key::{Key, refused};

pub(super) fn signal(key: &Key, keys: &config::Signal) -> Result<Signal> {
    match keys {
        ListOrTable::List(list) => match list[..] {
            [x, y, z] => Ok([x, y, z].into()),
            _ => Err(key.invalid(list, "three numbers, or a table of mean, cosine, sine and frequency")),
        },
        ListOrTable::Table(keys) => {
            if keys.frequency == 0.0 {
                key.warn_unused(&[("sine", keys.sine != [0.0; 3])], "without a frequency");
            } else if [keys.cosine, keys.sine] == [[0.0; 3]; 2] {
                key.warn_unused(&[("frequency", true)], "without a cosine or a sine");
            }
            Ok(Signal::from(keys.mean).oscillating(keys.cosine, keys.sine, keys.frequency))
        }
    }
}

/// Whether any of them is a torque, or leads to one on a single blob.
pub(super) fn has_torques(keys: &Forces) -> bool {
    keys.torque.is_some()
        || keys.dipoles.as_ref().is_some_and(|dipoles| dipoles.moment.is_some())
        || each(&keys.tethers, "").iter().any(|(_, tethers)| tethers.attachment != [0.0; 3])
}

/// Adds forces to a simulation.
pub(super) struct Loader<'a> {
    pub simulation: &'a mut Simulation,
    pub names: &'a [String],
}

impl Loader<'_> {
    /// Returns the pairs that bonds join.
    pub fn add_all(mut self, keys: &Forces, members: &Members, inputs: &mut Inputs) -> Result<Vec<[usize; 2]>> {
        let mut lister = Lister::new(members, self.names);
        self.add_short_ranged(keys, inputs)?;
        lister.add_bonds(keys)?;
        self.add_listed(&mut lister)?;
        self.add_long_ranged(keys)?;
        lister.add_holds(keys)?;
        self.add_listed(&mut lister)?;
        if let Some(pinned) = &keys.pinned {
            lister.check_numbers(&Key::new("forces.pinned"), pinned)?;
            self.pin(pinned)?;
        }
        Ok(lister.bonds)
    }

    fn add_listed(&mut self, lister: &mut Lister) -> Result<()> {
        for listed in lister.listed.drain(..) {
            self.simulation.add_force(listed.force(self.simulation.radii().len())?);
        }
        Ok(())
    }

    pub fn add_short_ranged(&mut self, keys: &Forces, inputs: &mut Inputs) -> Result<()> {
        self.add_uniform(keys)?;
        self.add_repulsions(keys)?;
        self.add_potentials(keys, inputs)
    }

    fn add(&mut self, force: impl Force + 'static) {
        self.simulation.add_force(Box::new(force));
    }

    fn add_uniform(&mut self, keys: &Forces) -> Result<()> {
        if let Some(weight) = keys.gravity {
            self.add(forces::Uniform::force([0.0, 0.0, -weight]));
        }
        if let Some(force) = &keys.force {
            self.add(forces::Uniform::force(signal(&Key::new("forces.force"), force)?));
        }
        if let Some(torque) = &keys.torque {
            let is_spun = |drive: &Drive| matches!(drive, Drive::Spinning(_) | Drive::Prescribed(..));
            let drives = self.simulation.drives();
            let is_idle = !drives.is_empty() && drives.iter().all(is_spun);
            Key::new("forces").warn_unused(&[("torque", is_idle)], "while every rotation is prescribed");
            self.add(forces::Uniform::torque(signal(&Key::new("forces.torque"), torque)?));
        }
        Ok(())
    }

    fn add_repulsions(&mut self, keys: &Forces) -> Result<()> {
        for (key, wall) in each(&keys.wall, "forces.wall") {
            let strength = key.at("strength").positive(wall.strength)?;
            let mut force: Box<dyn Force> =
                Box::new(forces::WallRepulsion::new(strength, key.at("range").positive(wall.range)?)?);
            if let Some(name) = &wall.species {
                force = Box::new(forces::Within::new(kinds::find(self.names, &key.at("species"), name)?, force));
            }
            if self.simulation.mobility().bounds().walls == [None; 2] {
                crate::warn(format!("{key} has no effect in a geometry without a wall; leave it out"));
            } else {
                self.simulation.add_blob_force(force);
            }
        }
        for (key, pair) in each(&keys.pair, "forces.pair") {
            let strength = key.at("strength").positive(pair.strength)?;
            let mut force = forces::PairRepulsion::new(strength, key.at("range").positive(pair.range)?)?;
            if let Some([first, second]) = self.between(&key, &pair.between)? {
                force = force.between(first, second);
            }
            self.simulation.add_blob_force(Box::new(force));
        }
        Ok(())
    }

    fn add_potentials(&mut self, keys: &Forces, inputs: &mut Inputs) -> Result<()> {
        for (key, wca) in each(&keys.wca, "forces.wca") {
            let sigma = key.at("sigma").positive_if_given(wca.sigma)?;
            let potential = PairPotential::wca(key.at("epsilon").positive(wca.epsilon)?, sigma)?;
            self.add_potential(&key, potential, wca.cutoff, &wca.between)?;
        }
        for (key, keys) in each(&keys.lennard_jones, "forces.lennard_jones") {
            let sigma = key.at("sigma").positive_if_given(keys.sigma)?;
            let potential = PairPotential::lennard_jones(key.at("epsilon").positive(keys.epsilon)?, sigma)?;
            self.add_potential(&key, potential, keys.cutoff, &keys.between)?;
        }
        for (key, yukawa) in each(&keys.yukawa, "forces.yukawa") {
            let length = key.at("screening_length").positive(yukawa.screening_length)?;
            let potential = PairPotential::yukawa(key.at("strength").required(yukawa.strength)?, length)?;
            self.add_potential(&key, potential, yukawa.cutoff, &yukawa.between)?;
        }
        for (key, table) in each(&keys.tabulated, "forces.tabulated") {
            self.add_potential(&key, tabulated(&key, table, inputs)?, table.cutoff, &table.between)?;
        }
        Ok(())
    }

    fn add_potential(
        &mut self,
        key: &Key,
        mut potential: PairPotential,
        cutoff: Option<f64>,
        between: &Option<[Name; 2]>,
    ) -> Result<()> {
        if let Some(cutoff) = key.at("cutoff").positive_if_given(cutoff)? {
            potential = potential.cutoff(cutoff)?;
        }
        if let Some([first, second]) = self.between(key, between)? {
            potential = potential.between(first, second);
        }
        self.simulation.add_blob_force(Box::new(potential));
        Ok(())
    }

    pub fn add_long_ranged(&mut self, keys: &Forces) -> Result<()> {
        if let Some(capillary) = &keys.capillary {
            let strength = Key::new("forces.capillary.strength").positive(capillary.strength)?;
            self.add(forces::Capillary::new(
                strength,
                Key::new("forces.capillary.length").positive(capillary.length)?,
            )?);
        }
        let Some(keys) = &keys.dipoles else { return Ok(()) };
        let key = Key::new("forces.dipoles");
        let coupling = key.at("coupling").positive(Some(keys.coupling))?;
        let field = signal(&key.at("field"), &keys.field)?;
        let dipoles = match (keys.susceptibility, keys.moment) {
            (Some(susceptibility), None) => forces::Dipoles::induced(coupling, field, susceptibility),
            (None, Some(moment)) => forces::Dipoles::permanent(coupling, field, moment),
            _ => return Err(refused("forces.dipoles needs one kind of moment; give either susceptibility or moment")),
        };
        let mut dipoles = dipoles.map_err(|error| key.blame(error))?;
        if let Some(cutoff) = key.at("cutoff").positive_if_given(keys.cutoff)? {
            dipoles = dipoles.cutoff(cutoff)?;
        }
        self.add(dipoles);
        Ok(())
    }

    /// A member that is spun keeps its spin.
    fn pin(&mut self, pinned: &[usize]) -> Result<()> {
        let drives = self.simulation.drives();
        for &member in pinned {
            let drive = match drives[member] {
                Drive::Spinning(rate) | Drive::Prescribed(_, rate) => Drive::Prescribed([0.0; 3], rate),
                _ => Drive::PINNED,
            };
            self.simulation.set_drive(&[member], drive)?;
        }
        Ok(())
    }

    fn between(&self, key: &Key, names: &Option<[Name; 2]>) -> Result<Option<[usize; 2]>> {
        let Some([first, second]) = names else { return Ok(None) };
        let find = |name| kinds::find(self.names, &Key::new(&format!("an entry of {key}.between")), name);
        Ok(Some([find(first)?, find(second)?]))
    }
}

fn tabulated(key: &Key, keys: &config::Tabulated, inputs: &mut Inputs) -> Result<PairPotential> {
    let [distances, energies] = match (&keys.file, &keys.distances, &keys.energies) {
        (Some(path), None, None) => inputs.potential(&key.at("file"), path)?,
        (None, Some(distances), Some(energies)) => [distances.clone(), energies.clone()],
        _ => return Err(refused(format!("{key} needs one table; give either a file, or distances and energies"))),
    };
    key.at("energies").one_each(&energies, distances.len(), "distances")?;
    PairPotential::tabulated(distances, energies).map_err(|error| key.blame(error))
}
