//! What each column means, and collecting rows into particles.

use super::fields::{self, DecimalMarks, Delimiter, shown};
use super::lines::Lines;
use super::{MAX_PARTICLES, Particles};
use crate::Result;
use std::ops::Range;

const NAMES: [&str; 15] =
    ["x", "y", "z", "fx", "fy", "fz", "tx", "ty", "tz", "qw", "qx", "qy", "qz", "radius", "diameter"];
const POSITION: Range<usize> = 0..3;
const FORCE: Range<usize> = 3..6;
const TORQUE: Range<usize> = 6..9;
const ORIENTATION: Range<usize> = 9..13;
const RADIUS: usize = 13;
const DIAMETER: usize = 14;

/// A name without the unit in brackets after it, and that unit.
fn split_unit(name: &str) -> (&str, &str) {
    let (name, unit) = name.split_once(['(', '[']).unwrap_or((name, ""));
    (name, unit.trim_end_matches([')', ']', ' ']).trim())
}

/// The place of a column's meaning in `NAMES`. Case and punctuation do not matter.
pub(super) fn meaning(name: &str) -> Option<usize> {
    let name: String =
        split_unit(name).0.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect();
    let vectors: [(&[&str], usize); 3] =
        [(&["pos", "position"], 0), (&["force", "forces"], 3), (&["tq", "torque", "torques"], 6)];
    let spelled_out = |(words, first): &(&[&str], usize)| {
        let is_named = |axis: &&str| {
            [name.strip_suffix(axis), name.strip_prefix(axis)].into_iter().flatten().any(|word| words.contains(&word))
        };
        NAMES[POSITION].iter().position(is_named).map(|axis| first + axis)
    };
    let quaternion = || {
        ["quatw", "quati", "quatj", "quatk"]
            .iter()
            .position(|&known| known == name)
            .map(|part| ORIENTATION.start + part)
    };
    NAMES.iter().position(|&known| known == name).or_else(|| vectors.iter().find_map(spelled_out)).or_else(quaternion)
}

pub(super) fn names_a_position(names: &[&str]) -> bool {
    POSITION.into_iter().all(|axis| names.iter().any(|name| meaning(name) == Some(axis)))
}

pub(super) struct Collector {
    meanings: Vec<Option<usize>>,
    particles: Particles,
    marks: DecimalMarks,
}

impl Collector {
    pub fn new(names: &[impl AsRef<str>]) -> Result<Self, String> {
        let meanings: Vec<_> = names.iter().map(|name| meaning(name.as_ref())).collect();
        let count = |slot: usize| meanings.iter().filter(|&&meaning| meaning == Some(slot)).count();
        if let Some(slot) = (0..NAMES.len()).find(|&slot| count(slot) > 1) {
            return Err(format!("two columns both give {}; remove or rename one", NAMES[slot]));
        }
        for group in [POSITION, FORCE, TORQUE, ORIENTATION] {
            let is_expected = group == POSITION || group.clone().any(|slot| count(slot) > 0);
            if let Some(missing) = group.clone().find(|&slot| is_expected && count(slot) == 0) {
                return Err(format!("there is no column {}; give all of {}", NAMES[missing], NAMES[group].join(", ")));
            }
        }
        let is_length =
            |meaning: &Option<usize>| meaning.is_some_and(|slot| POSITION.contains(&slot) || slot >= RADIUS);
        let units = names
            .iter()
            .zip(&meanings)
            .filter(|(_, meaning)| is_length(meaning))
            .map(|(name, _)| split_unit(name.as_ref()).1);
        let units: Vec<_> = units.filter(|unit| !unit.is_empty()).collect();
        if let Some(other) = units.iter().find(|&unit| *unit != units[0]) {
            return Err(format!(
                "lengths are in both {} and {}; convert them to one unit",
                shown(units[0]),
                shown(other)
            ));
        }
        let vectors = |group: Range<usize>| (count(group.start) > 0).then(Vec::new);
        let particles = Particles {
            forces: vectors(FORCE),
            torques: vectors(TORQUE),
            orientations: (count(ORIENTATION.start) > 0).then(Vec::new),
            radii: (count(RADIUS) + count(DIAMETER) > 0).then(Vec::new),
            ..Particles::default()
        };
        Ok(Self { meanings, particles, marks: DecimalMarks::default() })
    }

    pub fn len(&self) -> usize {
        self.particles.positions.len()
    }

    pub fn push_numbers(&mut self, row: impl Iterator<Item = f64>) -> Result<(), String> {
        let mut values = [f64::NAN; NAMES.len()];
        for (value, meaning) in row.zip(&self.meanings) {
            if let Some(slot) = *meaning {
                values[slot] = checked(value, slot)?;
            }
        }
        self.push(values)
    }

    /// Adds the current line.
    pub fn push_line(&mut self, lines: &Lines, delimiter: Delimiter) -> Result<()> {
        self.push_fields(lines.text(), delimiter, lines.number()).map_err(|problem| lines.error(problem))?;
        self.particles.lines.push(lines.number() as u32);
        Ok(())
    }

    fn push_fields(&mut self, text: &str, delimiter: Delimiter, line: usize) -> Result<(), String> {
        let expected = self.meanings.len();
        let miscount = || {
            let found = fields::collect(text, delimiter).len();
            format!(
                "the row has {found} field(s), but the file has {expected} columns; give every row the same columns"
            )
        };
        let (mut values, mut fields) = ([f64::NAN; NAMES.len()], fields::split(text, delimiter));
        for meaning in &self.meanings {
            let field = fields.next().ok_or_else(miscount)?;
            let Some(slot) = *meaning else { continue };
            let value = fields::number(field).ok_or_else(|| match field {
                "" => format!("the cell of column {} is empty; fill it in", NAMES[slot]),
                _ => format!(
                    "{} in column {} is not a number; correct it, or start the line with #",
                    shown(field),
                    NAMES[slot]
                ),
            })?;
            values[slot] = checked(value, slot)?;
            self.marks.note(field, line);
        }
        if fields.take_while(|field| !field.starts_with('#')).any(|field| !field.is_empty()) {
            return Err(miscount());
        }
        self.push(values)
    }

    fn push(&mut self, values: [f64; NAMES.len()]) -> Result<(), String> {
        fn append<const N: usize>(list: &mut Option<Vec<[f64; N]>>, values: &[f64]) {
            list.iter_mut().for_each(|list| list.push(std::array::from_fn(|i| values[i])));
        }
        check_count(self.len() as u64 + 1)?;
        let particles = &mut self.particles;
        particles.positions.push([values[0], values[1], values[2]]);
        append(&mut particles.forces, &values[FORCE]);
        append(&mut particles.torques, &values[TORQUE]);
        append(&mut particles.orientations, &values[ORIENTATION]);
        let radius = if values[RADIUS].is_nan() { 0.5 * values[DIAMETER] } else { values[RADIUS] };
        particles.radii.iter_mut().for_each(|radii| radii.push(radius));
        Ok(())
    }

    pub fn finish(self) -> Particles {
        self.particles
    }

    pub fn finish_text(self, lines: &Lines, delimiter: Delimiter) -> Result<Particles> {
        match self.marks.doubt(delimiter) {
            Some((line, problem)) => Err(lines.error_at(line, problem)),
            None => Ok(self.particles),
        }
    }
}

fn checked(value: f64, slot: usize) -> Result<f64, String> {
    match value {
        _ if !value.is_finite() => Err(format!("{} is {value}; give a finite number", NAMES[slot])),
        ..=0.0 if slot >= RADIUS => Err(format!("the {} is {value}; give a positive number", NAMES[slot])),
        _ => Ok(value),
    }
}

pub(super) fn check_count(count: u64) -> Result<usize, String> {
    if count > MAX_PARTICLES as u64 {
        return Err(format!(
            "{count} particles exceed the limit of {MAX_PARTICLES} in one file; use the library for more"
        ));
    }
    Ok(count as usize)
}

/// The meaning of columns that have no names, where it is beyond doubt.
pub(super) fn unnamed(count: usize) -> Result<&'static [&'static str], String> {
    match count {
        3 => Ok(&NAMES[POSITION]),
        ..3 => Err(format!("there are {count} column(s), but a particle needs x, y and z")),
        _ => Err(format!(
            "{count} columns have no names, so their meaning is unknown; name them in a header or with --columns, as in x,y,z,fx,fy,fz"
        )),
    }
}
