//! The part of `[forces]` that joins listed particles: chains, springs and hinges.

use super::listed::Tie;
use super::lister::Lister;
use crate::Result;
use crate::scenario::config::{self, Forces};
use crate::scenario::forms::{Name, each};
use crate::scenario::key::{Key, refused};

impl Lister<'_> {
    pub fn add_bonds(&mut self, keys: &Forces) -> Result<()> {
        for (key, chains) in each(&keys.chains, "forces.chains") {
            self.add_chains(&key, chains)?;
        }
        for (key, springs) in each(&keys.springs, "forces.springs") {
            self.add_springs(&key, springs)?;
        }
        for (key, fene) in each(&keys.fene, "forces.fene") {
            let pairs = self.join(&key, &fene.pairs, fene.file_bonds, &fene.bond_type)?;
            let stiffness = key.at("stiffness").positive(fene.stiffness)?;
            let max_length = key.at("max_length").positive(fene.max_length)?;
            self.listed.push(Tie::Fene { stiffness, max_length }.between(pairs));
        }
        for (key, bending) in each(&keys.bending, "forces.bending") {
            self.check_numbers(&key.at("triples"), bending.triples.as_flattened())?;
            key.warn_unused(&[("stiffness", bending.triples.is_empty())], "without triples");
            let stiffness = key.at("stiffness").not_negative(bending.stiffness)?;
            self.listed.push(Tie::Bending { stiffness }.between(bending.triples.clone()));
        }
        self.warn_of_unused_file_bonds();
        Ok(())
    }

    fn add_chains(&mut self, key: &Key, keys: &config::Chains) -> Result<()> {
        let members = self.chosen(key, &None, &keys.species)?;
        let beads = key.at("beads").required(keys.beads)?;
        if beads < 2 || !members.len().is_multiple_of(beads) {
            return Err(key
                .at("beads")
                .invalid(beads, format!("at least 2, and divide the {} particles", members.len())));
        }
        let mut pairs = Vec::new();
        let mut triples = Vec::new();
        for chain in members.chunks(beads) {
            pairs.extend(chain.windows(2).map(|pair| [pair[0], pair[1]]));
            triples.extend(chain.windows(3).map(|triple| [triple[0], triple[1], triple[2]]));
        }
        self.bonds.extend(&pairs);
        match key.at("max_length").positive_if_given(keys.max_length)? {
            Some(max_length) => {
                if let Some(length) = keys.length.filter(|length| !(0.0..max_length).contains(length)) {
                    return Err(key.at("length").invalid(length, format!("from 0 to below {key}.max_length")));
                }
                let stiffness = key.at("stiffness").positive(keys.stiffness)?;
                self.listed.push(Tie::Fene { stiffness, max_length }.between(pairs));
            }
            None => {
                let stiffness = key.at("stiffness").not_negative(keys.stiffness)?;
                let length = key.at("length").not_negative(keys.length)?;
                self.listed.push(Tie::Springs { stiffness, length, amplitude: 0.0, frequency: 0.0 }.between(pairs));
            }
        }
        if key.at("bending").not_negative(Some(keys.bending))? > 0.0 {
            self.listed.push(Tie::Bending { stiffness: keys.bending }.between(triples));
        }
        Ok(())
    }

    fn add_springs(&mut self, key: &Key, keys: &config::Springs) -> Result<()> {
        let pairs = self.join(key, &keys.pairs, keys.file_bonds, &keys.bond_type)?;
        let stiffness = key.at("stiffness").not_negative(keys.stiffness)?;
        let length = key.at("length").not_negative(keys.length)?;
        key.warn_unused(&[("amplitude", keys.amplitude != 0.0 && keys.frequency == 0.0)], "without a frequency");
        key.warn_unused(&[("frequency", keys.frequency != 0.0 && keys.amplitude == 0.0)], "without an amplitude");
        let (amplitude, frequency) = (keys.amplitude, keys.frequency);
        self.listed.push(Tie::Springs { stiffness, length, amplitude, frequency }.between(pairs));
        Ok(())
    }

    /// The listed pairs, and on request the files' bonds: all, or those of one type.
    fn join(
        &mut self,
        key: &Key,
        listed: &[[usize; 2]],
        takes_file_bonds: bool,
        bond_type: &Option<Name>,
    ) -> Result<Vec<[usize; 2]>> {
        self.check_numbers(&key.at("pairs"), listed.as_flattened())?;
        let mut pairs = listed.to_vec();
        if takes_file_bonds || bond_type.is_some() {
            let wanted = bond_type.as_ref().map(|Name(name)| name);
            let bonds = self.members.file_bonds.iter().filter(|bond| wanted.is_none() || bond.kind.as_ref() == wanted);
            pairs.extend(bonds.map(|bond| bond.ends));
            if pairs.len() == listed.len() {
                let which = wanted.map_or(String::new(), |name| format!(" of the type {name:?}"));
                return Err(refused(format!(
                    "{key} asks for a file's bonds, but there are none{which}; list its pairs"
                )));
            }
        }
        if pairs.is_empty() {
            crate::warn(format!("{key} has no effect, because it joins nothing; give pairs or file_bonds"));
        }
        self.bonds.extend(&pairs);
        Ok(pairs)
    }

    fn warn_of_unused_file_bonds(&self) {
        if self.members.file_bonds.is_empty() {
            return;
        }
        let unordered = |[one, other]: [usize; 2]| [one.min(other), one.max(other)];
        let joined: std::collections::HashSet<[usize; 2]> = self.bonds.iter().copied().map(unordered).collect();
        let unused = self.members.file_bonds.iter().filter(|bond| !joined.contains(&unordered(bond.ends))).count();
        if unused > 0 {
            crate::warn(format!(
                "no force acts along {unused} bond(s) of the particle file; give forces.springs or forces.fene with \
                 file_bonds = true"
            ));
        }
    }
}
