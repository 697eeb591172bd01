//! The rows that one placement lists or reads, and the species of each.

use super::Rules;
use super::inputs::{Inputs, is_output_of_a_run};
use super::kinds::{self, Kind};
use crate::dynamics::quaternion::normalised;
use crate::io::{Particles, Reader};
use crate::scenario::config::Placement;
use crate::scenario::forms::Name;
use crate::scenario::key::{Key, refused};
use crate::{Error, Result};

/// A member takes at least this much memory in a run, whatever the mobility.
const BYTES_FOR_A_MEMBER: f64 = 700.0;

pub(super) struct Source<'a> {
    pub key: Key,
    pub keys: &'a Placement,
    /// The file's content, or the listed positions. A random placement has no positions yet.
    pub table: Particles,
    /// The rows of `table` that are used.
    pub rows: Vec<usize>,
    /// For each of `rows`.
    pub species: Vec<usize>,
    pub is_output_of_a_run: bool,
}

/// Radii in a file of single precision are not exactly what was written.
pub(super) fn is_same_radius(first: f64, second: f64) -> bool {
    (first / second - 1.0).abs() < 1e-6
}

impl<'a> Source<'a> {
    /// `owner` is the species whose placement it is, unless its rows are sorted into species.
    pub fn new(
        key: Key,
        keys: &'a Placement,
        owner: Option<usize>,
        kinds: &[Kind],
        inputs: &mut Inputs,
        rules: Rules,
    ) -> Result<Self> {
        check_keys(&key, keys)?;
        let mut table = Particles::default();
        if let Some(path) = &keys.file {
            table = inputs.particles(&key.at("file"), path, &reader(keys))?;
        }
        if let Some(positions) = &keys.positions {
            table.positions.clone_from(positions);
        }
        let count = keys.count.unwrap_or(table.positions.len());
        let what = || format!("a run of {count} particles");
        crate::memory::require(BYTES_FOR_A_MEMBER * count as f64, None, what, "use fewer")?;
        let is_output_of_a_run = keys.file.as_deref().is_some_and(is_output_of_a_run);
        let mut source = Self { key, keys, table, rows: (0..count).collect(), species: Vec::new(), is_output_of_a_run };
        source.take_lists()?;
        if rules == Rules::Current {
            source.sort_by_id();
        }
        source.pick_rows(owner.map(|owner| &kinds[owner]))?;
        source.species = match owner {
            Some(_) if keys.species.is_some() => {
                return Err(refused(format!("{}.species belongs in [particles] only; leave it out", source.key)));
            }
            Some(owner) => vec![owner; source.rows.len()],
            None => source.species_of_rows(kinds)?,
        };
        Ok(source)
    }

    /// Lists in the scenario follow the file's rows, and replace its columns.
    fn take_lists(&mut self) -> Result<()> {
        let Self { key, keys, table, rows, .. } = self;
        if let Some(radii) = &keys.radii {
            key.at("radii").one_each(radii, rows.len(), "particles")?;
            for (row, &radius) in radii.iter().enumerate().filter(|(_, radius)| **radius <= 0.0) {
                key.at("radii").at(row).positive(Some(radius))?;
            }
            table.radii = Some(radii.clone());
        }
        if let Some(orientations) = &keys.orientations {
            key.at("orientations").one_each(orientations, rows.len(), "particles")?;
            table.orientations = Some(orientations.clone());
        }
        if let Some(names) = &keys.species {
            key.at("species").one_each(names, rows.len(), "particles")?;
            table.types = Some(types_of(names));
        }
        let is_faulty = |orientation: &[f64; 4]| !(0.99..=1.01).contains(&crate::vector::flat::norm(orientation));
        if let Some(row) = table.orientations.iter().flatten().position(is_faulty) {
            return Err(match &keys.orientations {
                Some(list) => key.at("orientations").at(row).invalid(list[row], "a unit quaternion, the scalar first"),
                None => table.locate(Error::NotUnitQuaternion { particle: row }),
            });
        }
        for orientation in table.orientations.iter_mut().flatten() {
            *orientation = normalised(*orientation);
        }
        Ok(())
    }

    fn sort_by_id(&mut self) {
        if !self.table.is_sorted_by_id() {
            crate::warn(format!(
                "the rows of {}.file are not in the order of their ids; bonds and outputs number the particles by id",
                self.key
            ));
            self.table.sort_by_id();
        }
    }

    fn pick_rows(&mut self, owner: Option<&Kind>) -> Result<()> {
        if let Some(Name(wanted)) = self.keys.r#type.as_ref().filter(|_| self.keys.file.is_some()) {
            if self.keep_type(wanted) {
                return Ok(());
            }
            let known = match &self.table.types {
                Some(types) => format!("a type in the file: {:?}", &types.names[..types.names.len().min(12)]),
                None => "left out, because the file has no types".into(),
            };
            return Err(self.key.at("type").invalid(wanted, known));
        }
        let Some(owner) = owner else { return Ok(()) };
        if (owner.is_named || self.is_output_of_a_run) && self.keep_type(owner.name()) {
            return Ok(());
        }
        if !self.is_output_of_a_run {
            return Ok(());
        }
        let key = &self.key;
        if self.table.types.as_ref().is_some_and(|types| types.names.len() > 1) {
            crate::warn(format!("{key}.file holds several species, and all are placed; pick one with {key}.type"));
        } else if let Some((radii, own)) = self.table.radii.as_ref().zip(owner.enclosing_radius()) {
            // Runs of format 1 wrote no species, but their bodies differ in size.
            let alike: Vec<usize> = self.rows.iter().copied().filter(|&row| is_same_radius(radii[row], own)).collect();
            if !alike.is_empty() && alike.len() < self.rows.len() {
                crate::warn(format!("{key}.file holds bodies of several sizes, and only those of this one are placed"));
                self.rows = alike;
            }
        }
        Ok(())
    }

    /// Says whether the file has that type.
    fn keep_type(&mut self, name: &str) -> bool {
        let Some(types) = &self.table.types else { return false };
        let Some(wanted) = types.names.iter().position(|known| known == name) else { return false };
        self.rows.retain(|&row| types.indices[row] as usize == wanted);
        true
    }

    fn species_of_rows(&self, kinds: &[Kind]) -> Result<Vec<usize>> {
        let key = &self.key;
        let names: Vec<String> = kinds.iter().map(|kind| kind.name().into()).collect();
        let unplaced: Vec<usize> = (0..kinds.len()).filter(|&kind| kinds[kind].place.is_none()).collect();
        let names_a_species = |name: &String| self.keys.species.is_some() || names.contains(name);
        let types = match (&self.table.types, &unplaced[..]) {
            (Some(types), [only]) if !types.names.iter().any(names_a_species) => {
                return Ok(vec![*only; self.rows.len()]);
            }
            (Some(types), _) => types,
            (None, [only]) => return Ok(vec![*only; self.rows.len()]),
            (None, _) => {
                return Err(refused(format!(
                    "nothing says which species each of [particles] belongs to; give {key}.species, a file with \
                     types, or a place for each species"
                )));
            }
        };
        let source = match self.keys.species {
            Some(_) => Key::new(&format!("an entry of {key}.species")),
            None => Key::new(&format!("a type in {key}.file")),
        };
        let mut of_type = vec![None; types.names.len()];
        let mut species = Vec::with_capacity(self.rows.len());
        for &row in &self.rows {
            let index = types.indices[row] as usize;
            if of_type[index].is_none() {
                of_type[index] = Some(kinds::find(&names, &source, &Name(types.names[index].clone()))?);
            }
            species.extend(of_type[index]);
        }
        Ok(species)
    }
}

fn types_of(names: &[Name]) -> crate::io::Types {
    let mut types = crate::io::Types::default();
    let mut places = std::collections::HashMap::new();
    for Name(name) in names {
        let place = *places.entry(name).or_insert_with(|| {
            types.names.push(name.clone());
            types.names.len() as u32 - 1
        });
        types.indices.push(place);
    }
    types
}

fn reader(keys: &Placement) -> Reader {
    let mut reader = Reader::new();
    if let Some(frame) = keys.frame {
        reader = reader.frame(frame);
    }
    if let Some(columns) = &keys.columns {
        reader = reader.columns(columns);
    }
    reader
}

fn check_keys(key: &Key, keys: &Placement) -> Result<()> {
    let ways =
        [("file", keys.file.is_some()), ("positions", keys.positions.is_some()), ("count", keys.count.is_some())];
    key.at_most_one(&ways)?;
    if ways.iter().all(|(_, is_given)| !is_given) {
        return Err(refused(format!("{key} places nothing; give one of file, positions and count")));
    }
    key.at_most_one(&[("orientations", keys.orientations.is_some()), ("orient", keys.orient.is_some())])?;
    key.at("min_distance").not_negative(Some(keys.min_distance))?;
    if keys.file.is_none() {
        let given =
            [("frame", keys.frame.is_some()), ("columns", keys.columns.is_some()), ("type", keys.r#type.is_some())];
        key.warn_unused(&given, "without a file");
    }
    if keys.count.is_none() {
        let given = [("region", keys.region.is_some()), ("min_distance", keys.min_distance > 0.0)];
        key.warn_unused(&given, "without a count of random particles");
    }
    Ok(())
}
