//! Collecting rows into particles.

use super::columns::{self, DIAMETER, FORCE, IMAGE, NAMES, ORIENTATION, POSITION, RADIUS, Role, TORQUE};
use super::fields::{self, DecimalMarks, Delimiter, shown};
use super::frames::FrameLabels;
use super::lines::Lines;
use super::particles::Labels;
use super::{MAX_PARTICLES, Particles};
use crate::Result;

/// The numbers of one row, by slot. Those that it lacks are NaN.
type Values = [f64; NAMES.len()];

pub(super) struct Collector {
    names: Vec<String>,
    roles: Vec<Role>,
    particles: Particles,
    types: Labels,
    frames: Labels,
    marks: DecimalMarks,
    /// The fewest decimals that the last column has had.
    fewest_decimals: Option<usize>,
    /// Programs write such files, and end every line.
    expects_newline: bool,
}

impl Collector {
    /// For the rows after a count.
    pub fn new(names: &[String]) -> Result<Self, String> {
        Ok(Self { expects_newline: true, ..Self::of(names, columns::roles(names, false)?) })
    }

    /// For rows that may belong to several frames.
    pub fn with_frames(names: &[String]) -> Result<Self, String> {
        Ok(Self::of(names, columns::roles(names, true)?))
    }

    fn of(names: &[String], roles: Vec<Role>) -> Self {
        let has = |slot: usize| roles.contains(&Role::Number(slot));
        let particles = Particles {
            forces: has(FORCE.start).then(Vec::new),
            torques: has(TORQUE.start).then(Vec::new),
            orientations: has(ORIENTATION.start).then(Vec::new),
            radii: (has(RADIUS) || has(DIAMETER)).then(Vec::new),
            images: IMAGE.into_iter().any(has).then(Vec::new),
            ids: roles.contains(&Role::Id).then(Vec::new),
            ..Particles::default()
        };
        Self {
            names: names.to_vec(),
            roles,
            particles,
            types: Labels::default(),
            frames: Labels::default(),
            marks: DecimalMarks::default(),
            fewest_decimals: None,
            expects_newline: false,
        }
    }

    pub fn len(&self) -> usize {
        self.particles.positions.len()
    }

    /// Whether some column may hold text.
    pub fn has_labels(&self) -> bool {
        self.roles.iter().any(|role| !matches!(role, Role::Number(_)))
    }

    /// Refuses `rows` in all, if memory cannot hold them.
    fn require_memory(&self, rows: usize) -> Result<()> {
        let numbers = 8 * self.roles.len().min(NAMES.len() + 3) + 4;
        require_memory(rows, numbers + self.types.row_bytes() + self.frames.row_bytes())
    }

    /// Adds a row of an array.
    pub fn push_numbers(&mut self, row: &[f64]) -> Result<(), String> {
        let mut values = [f64::NAN; NAMES.len()];
        for (column, &value) in row.iter().enumerate() {
            match self.roles[column] {
                Role::Number(slot) => values[slot] = checked(value, slot)?,
                Role::Harmless | Role::Unknown => {}
                label => self.push_label(label, &value.to_string()),
            }
        }
        if self.len() == 0 {
            self.note_skipped(row.iter().copied().map(Some).collect());
        }
        self.push(&values)
    }

    /// Adds the current line.
    pub fn push_line(&mut self, lines: &Lines, delimiter: Delimiter) -> Result<()> {
        if self.len() == 0 {
            self.note_skipped(fields::split(lines.text(), delimiter).map(fields::number).collect());
        } else if self.len().is_power_of_two() {
            // The lists are about to double.
            self.require_memory(2 * self.len())?;
        }
        self.push_fields(lines, delimiter).map_err(|problem| lines.error(problem))?;
        self.particles.lines.push(lines.number() as u32);
        Ok(())
    }

    fn note_skipped(&mut self, first_row: Vec<Option<f64>>) {
        self.particles.warnings.extend(columns::skipped(&self.names, &self.roles, &first_row));
    }

    fn push_fields(&mut self, lines: &Lines, delimiter: Delimiter) -> Result<(), String> {
        let (text, expected) = (lines.text(), self.roles.len());
        let miscount = || {
            let found = fields::collect(text, delimiter).len();
            format!(
                "the row has {found} field(s), but the file has {expected} columns; give every row the same columns"
            )
        };
        let (mut values, mut fields) = ([f64::NAN; NAMES.len()], fields::split(text, delimiter));
        for column in 0..expected {
            let field = fields.next().ok_or_else(miscount)?;
            match self.roles[column] {
                Role::Number(slot) => {
                    values[slot] = parsed(field, slot)?;
                    self.marks.note(field, lines.number());
                    if column + 1 == expected {
                        self.watch_for_cut(field, lines);
                    }
                }
                other => self.push_label(other, field),
            }
        }
        if fields.take_while(|field| !field.starts_with('#')).any(|field| !field.is_empty()) {
            return Err(miscount());
        }
        self.push(&values)
    }

    /// People who type a table leave out the last newline too, so there it is only suspect after
    /// a number with fewer decimals than all above it.
    fn watch_for_cut(&mut self, field: &str, lines: &Lines) {
        let decimals = field.bytes().rev().position(|byte| byte == b'.' || byte == b',').unwrap_or(0);
        let is_suspect = self.expects_newline || self.fewest_decimals.is_some_and(|fewest| decimals < fewest);
        if is_suspect && lines.ends_within_line() && lines.text().ends_with(field) {
            self.particles.warnings.push(format!(
                "the file ends without a newline, so its last number {} may be cut; if it is whole, add the newline",
                shown(field)
            ));
        }
        self.fewest_decimals = Some(self.fewest_decimals.map_or(decimals, |fewest| fewest.min(decimals)));
    }

    fn push_label(&mut self, role: Role, field: &str) {
        match role {
            Role::Type => self.types.push(field),
            Role::Frame => self.frames.push(field),
            Role::Id => match (&mut self.particles.ids, fields::whole_number(field)) {
                (Some(ids), Some(id)) => ids.push(id),
                // Names give no order.
                (ids, _) => *ids = None,
            },
            _ => {}
        }
    }

    fn push(&mut self, values: &Values) -> Result<(), String> {
        fn append<const N: usize>(list: &mut Option<Vec<[f64; N]>>, values: &[f64]) {
            if let Some(list) = list {
                list.push(std::array::from_fn(|i| values[i]));
            }
        }
        check_count(self.len() as u64 + 1)?;
        let particles = &mut self.particles;
        particles.positions.push(std::array::from_fn(|axis| values[POSITION.start + axis]));
        append(&mut particles.forces, &values[FORCE]);
        append(&mut particles.torques, &values[TORQUE]);
        append(&mut particles.orientations, &values[ORIENTATION]);
        if let Some(radii) = &mut particles.radii {
            radii.push(radius(values[RADIUS], values[DIAMETER])?);
        }
        if let Some(images) = &mut particles.images {
            // An axis without a flag has NaN, which becomes 0.
            images.push(std::array::from_fn(|axis| values[IMAGE.start + axis] as i32));
        }
        Ok(())
    }

    /// The frame of each row, if a column gives it.
    pub fn take_frames(&mut self) -> Option<FrameLabels> {
        let name = &self.names[self.roles.iter().position(|&role| role == Role::Frame)?];
        let is_property = self.particles.ids.is_some() && self.particles.repeated_id().is_none();
        if columns::is_time(name) && is_property {
            return None;
        }
        let labels = std::mem::take(&mut self.frames).finish();
        Some(FrameLabels {
            source: format!("the column {}", shown(name)),
            is_column: true,
            count: labels.names.len(),
            rows: labels.indices,
        })
    }

    pub fn finish(self) -> Particles {
        let types = self.roles.contains(&Role::Type).then(|| self.types.finish());
        Particles { types, ..self.particles }
    }

    pub fn finish_text(self, lines: &Lines, delimiter: Delimiter) -> Result<Particles> {
        match self.marks.doubt(delimiter) {
            Some((line, problem)) => Err(lines.error_at(line, problem)),
            None => Ok(self.finish()),
        }
    }
}

/// Either may be NaN, for a file that lacks it.
fn radius(radius: f64, diameter: f64) -> Result<f64, String> {
    // Both may have been rounded for print.
    if (0.5 * diameter / radius - 1.0).abs() > 0.01 {
        return Err(format!("the radius {radius} is not half the diameter {diameter}; remove or rename one column"));
    }
    Ok(if radius.is_nan() { 0.5 * diameter } else { radius })
}

fn parsed(field: &str, slot: usize) -> Result<f64, String> {
    let name = NAMES[slot];
    match fields::number(field) {
        Some(value) => checked(value, slot),
        None if field.is_empty() => Err(format!("the cell of column {name} is empty; fill it in")),
        None => Err(format!("{} in column {name} is not a number; correct it, or start the line with #", shown(field))),
    }
}

pub(super) fn checked(value: f64, slot: usize) -> Result<f64, String> {
    let name = NAMES[slot];
    if !value.is_finite() {
        Err(format!("{name} is {value}; give a finite number"))
    } else if (slot == RADIUS || slot == DIAMETER) && value <= 0.0 {
        Err(format!("the {name} is {value}; give a positive number"))
    } else if IMAGE.contains(&slot) && f64::from(value as i32) != value {
        Err(format!("the image flag {name} is {value:?}; give a whole number, or name the columns with `columns`"))
    } else {
        Ok(value)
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

pub(super) fn require_memory(rows: usize, row_bytes: usize) -> Result<()> {
    let what = || format!("room for {rows} rows of a particle file");
    crate::memory::require(rows as f64 * row_bytes as f64, None, what, "use fewer particles")
}
