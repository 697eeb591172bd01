//! From the part of `[forces]` that names particles to plain lists. `bonds` has those that join them.

use super::forces::signal;
use super::kinds;
use super::listed::{Listed, Tie};
use super::members::Members;
use crate::Result;
use crate::scenario::config::{self, Forces};
use crate::scenario::forms::{Name, each};
use crate::scenario::key::{Key, refused};

pub(super) struct Lister<'a> {
    pub members: &'a Members,
    names: &'a [String],
    pub listed: Vec<Listed>,
    /// The pairs that bonds have joined so far.
    pub bonds: Vec<[usize; 2]>,
}

impl<'a> Lister<'a> {
    pub fn new(members: &'a Members, names: &'a [String]) -> Self {
        Self { members, names, listed: Vec::new(), bonds: Vec::new() }
    }

    /// Traps, tethers, and the loads of the particle files.
    pub fn add_holds(&mut self, keys: &Forces) -> Result<()> {
        for (key, traps) in each(&keys.traps, "forces.traps") {
            self.add_traps(&key, traps)?;
        }
        for (key, tethers) in each(&keys.tethers, "forces.tethers") {
            self.add_tethers(&key, tethers)?;
        }
        for (tie, loads) in [(Tie::Forces, &self.members.forces), (Tie::Torques, &self.members.torques)] {
            if let Some(loads) = loads {
                self.listed.push(Listed { tie, members: (0..loads.len()).collect(), points: loads.clone() });
            }
        }
        Ok(())
    }

    fn add_traps(&mut self, key: &Key, keys: &config::Traps) -> Result<()> {
        let members = self.chosen(key, &keys.particles, &keys.species)?;
        let points = self.points_for(&members, &key.at("centres"), &keys.centres)?;
        let stiffness = key.at("stiffness").required(keys.stiffness)?.values();
        for along_axis in stiffness {
            key.at("stiffness").not_negative(Some(along_axis))?;
        }
        let displacement = keys.displacement.as_ref().map(|keys| signal(&key.at("displacement"), keys)).transpose()?;
        let tie = Tie::Traps { stiffness, velocity: keys.velocity, displacement: displacement.unwrap_or_default() };
        self.listed.push(Listed { tie, members, points });
        Ok(())
    }

    fn add_tethers(&mut self, key: &Key, keys: &config::Tethers) -> Result<()> {
        let members = self.chosen(key, &keys.particles, &keys.species)?;
        let points = self.points_for(&members, &key.at("anchors"), &keys.anchors)?;
        let stiffness = key.at("stiffness").not_negative(keys.stiffness)?;
        let length = key.at("length").not_negative(Some(keys.length))?;
        let tie = Tie::Tethers { stiffness, length, attachment: keys.attachment };
        self.listed.push(Listed { tie, members, points });
        Ok(())
    }

    /// The listed members, or those of a species, or all.
    pub fn chosen(&self, key: &Key, listed: &Option<Vec<usize>>, species: &Option<Name>) -> Result<Vec<usize>> {
        key.at_most_one(&[("particles", listed.is_some()), ("species", species.is_some())])?;
        if let Some(listed) = listed {
            self.check_numbers(&key.at("particles"), listed)?;
            return Ok(listed.clone());
        }
        let species_of = &self.members.species_of;
        let wanted = species.as_ref().map(|name| kinds::find(self.names, &key.at("species"), name)).transpose()?;
        Ok((0..species_of.len()).filter(|&member| wanted.is_none_or(|wanted| species_of[member] == wanted)).collect())
    }

    /// The listed points, or where the members start.
    fn points_for(&self, held: &[usize], key: &Key, listed: &Option<Vec<[f64; 3]>>) -> Result<Vec<[f64; 3]>> {
        match listed {
            Some(points) => key.one_each(points, held.len(), "particles that it holds").map(|()| points.clone()),
            None => Ok(held.iter().map(|&member| self.members.positions[member]).collect()),
        }
    }

    pub fn check_numbers(&self, key: &Key, members: &[usize]) -> Result<()> {
        let count = self.members.positions.len();
        match members.iter().find(|&&member| member >= count) {
            Some(member) => Err(refused(format!(
                "{key} names particle {member}, but the last is {}; number the particles from 0",
                count - 1
            ))),
            None => Ok(()),
        }
    }
}
