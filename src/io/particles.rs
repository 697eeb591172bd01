//! What a particle file holds.

use super::format_error;
use crate::domain::Short;
use crate::{Error, Geometry, Result};
use std::collections::HashMap;

const AXES: [&str; 3] = ["x", "y", "z"];

/// What a file says about one end of its box.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Boundary {
    /// Nothing.
    #[default]
    Unstated,
    /// The box repeats.
    Periodic,
    /// The box ends there, as at a wall.
    Fixed,
    /// The bound follows the outermost particle.
    ShrinkWrapped,
}

impl Boundary {
    /// The kind in words: `unstated`, `periodic`, `fixed` or `shrink-wrapped`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unstated => "unstated",
            Self::Periodic => "periodic",
            Self::Fixed => "fixed",
            Self::ShrinkWrapped => "shrink-wrapped",
        }
    }

    /// Both ends of each axis, from the flags of LAMMPS in `text`, such as `pp pp fs`.
    pub(super) fn from_flags(text: &str) -> Option<[[Self; 2]; 3]> {
        let kind = |letter: u8| match letter {
            b'p' => Some(Self::Periodic),
            b'f' => Some(Self::Fixed),
            b's' | b'm' => Some(Self::ShrinkWrapped),
            _ => None,
        };
        let axis = |word: &str| match *word.as_bytes() {
            [both] => kind(both).map(|kind| [kind; 2]),
            [low, high] => Some([kind(low)?, kind(high)?]),
            _ => None,
        };
        text.split_whitespace().filter_map(axis).collect::<Vec<_>>().try_into().ok()
    }
}

/// A named kind for each particle or bond: that of row `i` is `names[indices[i]]`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Types {
    /// Each name once. If all are numbers they rise, and otherwise they keep the file's order.
    pub names: Vec<String>,
    /// For each row, the place of its name.
    pub indices: Vec<u32>,
}

/// Gathers [`Types`] row by row.
#[derive(Default)]
pub(super) struct Labels {
    types: Types,
    places: HashMap<String, u32>,
}

impl Labels {
    /// What the names take for each row so far, at most.
    pub fn row_bytes(&self) -> usize {
        let Types { names, indices } = &self.types;
        // Each is held twice, in tables that double.
        names.iter().map(|name| 2 * name.len() + 200).sum::<usize>() / indices.len().max(1)
    }

    pub fn push(&mut self, name: &str) {
        let Types { names, indices } = &mut self.types;
        // Most rows repeat the label before them, which spares the hashing.
        let repeated = indices.last().copied().filter(|&last| names[last as usize] == name);
        let index = repeated.or_else(|| self.places.get(name).copied()).unwrap_or_else(|| {
            self.places.insert(name.to_string(), names.len() as u32);
            names.push(name.to_string());
            names.len() as u32 - 1
        });
        indices.push(index);
    }

    pub fn finish(self) -> Types {
        let Types { names, indices } = self.types;
        let Some(values) = names.iter().map(|name| super::fields::number(name)).collect::<Option<Vec<f64>>>() else {
            return Types { names, indices };
        };
        let mut order: Vec<usize> = (0..names.len()).collect();
        order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        let (mut rising, mut places) = (Vec::new(), vec![0; names.len()]);
        for (rank, &old) in order.iter().enumerate() {
            // 1 and 1.0 are one label.
            if rank == 0 || values[old] != values[order[rank - 1]] {
                rising.push(names[old].clone());
            }
            places[old] = rising.len() as u32 - 1;
        }
        Types { names: rising, indices: indices.iter().map(|&index| places[index as usize]).collect() }
    }
}

/// What a particle file holds. Absent columns are `None`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Particles {
    /// The centres, in the file's order, and unwrapped if it has image flags.
    pub positions: Vec<[f64; 3]>,
    /// From columns `fx`, `fy` and `fz`.
    pub forces: Option<Vec<[f64; 3]>>,
    /// From columns `tx`, `ty` and `tz`.
    pub torques: Option<Vec<[f64; 3]>>,
    /// From a column `radius` or `diameter`.
    pub radii: Option<Vec<f64>>,
    /// The radius that the format implies where the file has none. It should yield to one that the user gives.
    pub default_radius: Option<f64>,
    /// Quaternions, the scalar first.
    pub orientations: Option<Vec<[f64; 4]>>,
    /// From a column `id`. No two are equal.
    pub ids: Option<Vec<i64>>,
    /// From a column `species`, `type` or `element`.
    pub types: Option<Types>,
    /// The image flags, which `positions` include already.
    pub images: Option<Vec<[i32; 3]>>,
    /// The two rows that each bond joins, counted from 0.
    pub bonds: Option<Vec<[usize; 2]>>,
    /// The type of each bond.
    pub bond_types: Option<Types>,
    /// The lower and upper end of the file's box on each axis.
    pub bounds: Option<[[f64; 2]; 3]>,
    /// What kind of end each of `bounds` is.
    pub boundaries: [[Boundary; 2]; 3],
    /// A wall that the file states without a box.
    pub(super) lone_wall: Option<f64>,
    /// The line of each particle; empty for binary files.
    pub(super) lines: Vec<u32>,
    /// Held back while reading, so that only those about the picked frame are given.
    pub(super) warnings: Vec<String>,
    pub(super) file: String,
}

impl Particles {
    /// Adds the file and line to an error about one of these particles.
    pub fn locate(&self, error: Error) -> Error {
        let Some(particle) = error.particle().filter(|_| !self.file.is_empty()) else { return error };
        Error::Format {
            file: self.file.clone(),
            line: self.lines.get(particle).map(|&line| line as usize),
            problem: error.to_string(),
        }
    }

    /// Whether the rows are in the order of their ids, or have none.
    pub fn is_sorted_by_id(&self) -> bool {
        self.ids.as_ref().is_none_or(|ids| ids.is_sorted())
    }

    /// Puts the rows in the order of their ids. Bonds keep joining the same particles.
    pub fn sort_by_id(&mut self) {
        let Some(ids) = &self.ids else { return };
        let mut order: Vec<usize> = (0..ids.len()).collect();
        order.sort_by_key(|&row| ids[row]);
        let mut places = vec![0; order.len()];
        for (place, &row) in order.iter().enumerate() {
            places[row] = place;
        }
        for end in self.bonds.iter_mut().flatten().flatten() {
            *end = places[*end];
        }
        self.keep_rows(&order);
    }

    /// The periods in x and y, if the file has a box. One that does not repeat is an error, which asks for `option`.
    pub fn box_size(&self, option: &str) -> Result<Option<[f64; 2]>> {
        let Some([x, y, _]) = self.bounds else { return Ok(None) };
        self.require_period(0, option)?;
        self.require_period(1, option)?;
        Ok(Some([x[1] - x[0], y[1] - y[0]]))
    }

    /// The z range, if the file has a box. Where `geometry` has a wall the bound must be fixed, and where it
    /// has a period the bound must be periodic; the error asks for `option`.
    pub fn z_range(&self, geometry: Geometry, option: &str) -> Result<Option<[f64; 2]>> {
        let Some([_, _, z]) = self.bounds else { return Ok(None) };
        if geometry == Geometry::Periodic {
            self.require_period(2, option)?;
        }
        let mut assumed = Vec::new();
        for side in (0..2).filter(|&side| geometry.walls()[side]) {
            match self.boundaries[2][side] {
                Boundary::Fixed => {}
                Boundary::Unstated => assumed.push(Short(z[side]).to_string()),
                other => {
                    let (end, kind) = (["lower", "upper"][side], other.name());
                    let problem = format!("the {end} bound in z is {kind}, so it is no wall; give {option}");
                    return Err(format_error(&self.file, problem));
                }
            }
        }
        if !assumed.is_empty() {
            crate::warn(format!(
                "{}: the file does not say what bounds its box, and a wall is taken to lie at z = {}; \
                 give {option} to settle it",
                self.file,
                assumed.join(" and at ")
            ));
        }
        Ok(Some(z))
    }

    /// The height of a wall below the particles, by the rule of [`Self::z_range`].
    pub fn wall(&self, option: &str) -> Result<Option<f64>> {
        Ok(self.z_range(Geometry::Wall, option)?.map(|[low, _]| low).or(self.lone_wall))
    }

    fn require_period(&self, axis: usize, option: &str) -> Result<()> {
        match self.boundaries[axis].into_iter().find(|kind| !matches!(kind, Boundary::Periodic | Boundary::Unstated)) {
            Some(kind) => Err(format_error(
                &self.file,
                format!("the box is {} in {}, so its length is no period; give {option}", kind.name(), AXES[axis]),
            )),
            None => Ok(()),
        }
    }

    /// Keeps these rows, in this order. It leaves the bonds alone.
    pub(super) fn keep_rows(&mut self, rows: &[usize]) {
        fn keep<T: Copy>(column: Option<&mut Vec<T>>, rows: &[usize]) {
            if let Some(column) = column.filter(|column| !column.is_empty()) {
                *column = rows.iter().map(|&row| column[row]).collect();
            }
        }
        keep(Some(&mut self.positions), rows);
        keep(self.forces.as_mut(), rows);
        keep(self.torques.as_mut(), rows);
        keep(self.radii.as_mut(), rows);
        keep(self.orientations.as_mut(), rows);
        keep(self.ids.as_mut(), rows);
        keep(self.types.as_mut().map(|types| &mut types.indices), rows);
        keep(self.images.as_mut(), rows);
        keep(Some(&mut self.lines), rows);
    }

    /// The second row of some pair that shares an id, and that id.
    pub(super) fn repeated_id(&self) -> Option<(usize, i64)> {
        let ids = self.ids.as_ref().filter(|ids| !ids.is_sorted_by(|a, b| a < b))?;
        let mut order: Vec<usize> = (0..ids.len()).collect();
        order.sort_by_key(|&row| ids[row]);
        order.windows(2).find(|pair| ids[pair[0]] == ids[pair[1]]).map(|pair| (pair[1], ids[pair[1]]))
    }

    /// Sets the box, and applies the image flags along the axes whose coordinates are wrapped.
    pub(super) fn set_box(&mut self, bounds: Option<[[f64; 2]; 3]>, is_wrapped: [bool; 3]) -> Result<(), String> {
        self.bounds = bounds;
        let Some(bounds) = bounds else { return Ok(()) };
        if !bounds.iter().all(|[low, high]| (high - low).is_finite()) {
            return Err("the size of the box is not a finite number; correct it".into());
        }
        for (position, image) in self.positions.iter_mut().zip(self.images.iter().flatten()) {
            for axis in (0..3).filter(|&axis| is_wrapped[axis]) {
                position[axis] += f64::from(image[axis]) * (bounds[axis][1] - bounds[axis][0]);
            }
        }
        match self.positions.iter().position(|position| !position.iter().all(|x| x.is_finite())) {
            Some(row) => Err(format!("particle {row} lies too many boxes away for a finite position; correct it")),
            None => Ok(()),
        }
    }

    /// Ends the reading: drops what cannot be used, and gives the warnings.
    pub(super) fn announced(mut self, file: &str) -> Self {
        if let Some((_, id)) = self.repeated_id() {
            self.ids = None;
            self.warnings.push(format!(
                "the id {id} occurs twice, so ids are skipped; if the rows belong to several frames, \
                 call the column that tells them apart frame, in the header or with `columns`"
            ));
        }
        if self.bounds.is_none() && self.images.take().is_some_and(|images| images.iter().any(|image| *image != [0; 3]))
        {
            self.warnings.push("the image flags are skipped, because the file has no box; unwrap the positions".into());
        }
        for warning in std::mem::take(&mut self.warnings) {
            crate::warn(format!("{file}: {warning}"));
        }
        Self { file: file.to_string(), ..self }
    }
}
