//! What each column means.

use super::fields::shown;
use std::ops::Range;

/// The numbers that a row can give. A *slot* is a place in this list.
pub(super) const NAMES: [&str; 18] =
    ["x", "y", "z", "fx", "fy", "fz", "tx", "ty", "tz", "qw", "qx", "qy", "qz", "radius", "diameter", "ix", "iy", "iz"];
pub(super) const POSITION: Range<usize> = 0..3;
pub(super) const FORCE: Range<usize> = 3..6;
pub(super) const TORQUE: Range<usize> = 6..9;
pub(super) const ORIENTATION: Range<usize> = 9..13;
pub(super) const RADIUS: usize = 13;
pub(super) const DIAMETER: usize = 14;
pub(super) const IMAGE: Range<usize> = 15..18;

// Of several columns that could give an id, a type or a frame, the one that is first here does.
const ID_NAMES: &[&str] = &["id", "particleidentifier", "particleid", "atomid", "particle", "trackid"];
const TYPE_NAMES: &[&str] = &["species", "type", "particletype", "atomtype", "typeid", "element"];
const FRAME_NAMES: &[&str] = &[
    "frame",
    "frameid",
    "frameindex",
    "framenumber",
    "frameidx",
    "framenum",
    "frameno",
    "framenr",
    "snapshot",
    "timestep",
    "step",
    "iteration",
    "iter",
    "timepoint",
    "timeindex",
    "time",
    "t",
];

/// Columns that cannot be a size, a load or an orientation under another name.
const HARMLESS: &[&str] = &[
    "",
    "skip",
    "unnamed0",
    "index",
    "n",
    "no",
    "i",
    "name",
    "label",
    "note",
    "tag",
    "tags",
    "group",
    "colour",
    "color",
    "mol",
    "molecule",
    "moleculeidentifier",
    "proc",
    "typelabel",
    "mass",
    "masses",
    "density",
    "q",
    "charge",
    "charges",
    "initialcharges",
    "energy",
    "energies",
];
/// The same for vectors, whose names end in x, y or z.
const HARMLESS_VECTORS: &[&str] =
    &["v", "w", "vel", "velo", "velocity", "velocities", "momenta", "omega", "angmom", "angularvelocity", "color"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// With its slot.
    Number(usize),
    Id,
    Type,
    Frame,
    /// Skipped, and known to be of no concern to the fluid.
    Harmless,
    /// Skipped, though it could matter.
    Unknown,
}

/// A name without the unit in brackets after it, and that unit.
fn split_unit(name: &str) -> (&str, &str) {
    let (name, unit) = name.split_once(['(', '[']).unwrap_or((name, ""));
    (name, unit.trim_end_matches([')', ']', ' ']).trim())
}

/// A name in lower case, without its unit and punctuation.
fn plain(name: &str) -> String {
    split_unit(name).0.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The place of a column's meaning in `NAMES`. Case and punctuation do not matter.
pub(super) fn meaning(name: &str) -> Option<usize> {
    let name = plain(name);
    let vectors: [(&[&str], usize); 4] = [
        (&["pos", "position"], POSITION.start),
        (&["force", "forces"], FORCE.start),
        (&["tq", "torque", "torques"], TORQUE.start),
        (&["image", "periodicimage", "mapshift"], IMAGE.start),
    ];
    let spelled_out = |(words, first): &(&[&str], usize)| {
        let is_named = |axis: &&str| {
            [name.strip_suffix(axis), name.strip_prefix(axis)].into_iter().flatten().any(|word| words.contains(&word))
        };
        NAMES[POSITION].iter().position(is_named).map(|axis| first + axis)
    };
    // Ours, LAMMPS' and ParaView's.
    let lists: [(&[&str], usize); 3] = [
        (&NAMES, 0),
        (&["quatw", "quati", "quatj", "quatk"], ORIENTATION.start),
        (&["points0", "points1", "points2"], POSITION.start),
    ];
    let listed = |(names, first): &(&[&str], usize)| Some(first + names.iter().position(|&known| known == name)?);
    lists.iter().find_map(listed).or_else(|| vectors.iter().find_map(spelled_out))
}

pub(super) fn names_a_position(names: &[&str]) -> bool {
    POSITION.into_iter().all(|axis| names.iter().any(|name| meaning(name) == Some(axis)))
}

/// The names with their units, if `cells` has a unit of length under each of x, y and z.
pub(super) fn with_units(names: &[String], cells: &[&str]) -> Option<Vec<String>> {
    const LENGTHS: &str = "m cm mm um \u{b5}m \u{3bc}m nm pm a \u{e5} angstrom micron microns px pixel pixels sigma";
    let mut named = names.to_vec();
    for (column, name) in named.iter_mut().enumerate() {
        let unit = cells.get(column).map_or("", |cell| cell.trim_matches(['(', ')', '[', ']']));
        let is_length = LENGTHS.split(' ').any(|known| known == unit.to_lowercase());
        match meaning(name) {
            Some(slot) if POSITION.contains(&slot) && !is_length => return None,
            Some(_) if !unit.is_empty() => *name = format!("{name} ({unit})"),
            _ => {}
        }
    }
    Some(named)
}

/// Whether a name would also suit a property of each particle, such as its age.
pub(super) fn is_time(name: &str) -> bool {
    matches!(plain(name).as_str(), "time" | "t")
}

pub(super) fn is_frame(name: &str) -> bool {
    FRAME_NAMES.contains(&plain(name).as_str())
}

fn is_harmless(name: &str) -> bool {
    [HARMLESS, ID_NAMES, TYPE_NAMES, FRAME_NAMES].iter().any(|names| names.contains(&name))
        || name.strip_suffix(['x', 'y', 'z']).is_some_and(|vector| HARMLESS_VECTORS.contains(&vector))
}

/// The role of each column. Only in a table or an array can a column tell frames apart.
pub(super) fn roles(names: &[String], may_hold_frames: bool) -> Result<Vec<Role>, String> {
    let plain_names: Vec<String> = names.iter().map(|name| plain(name)).collect();
    let role = |(name, plain): (&String, &String)| match meaning(name) {
        Some(slot) => Role::Number(slot),
        None if is_harmless(plain) => Role::Harmless,
        None => Role::Unknown,
    };
    let mut roles: Vec<Role> = names.iter().zip(&plain_names).map(role).collect();
    let frame_names = if may_hold_frames { FRAME_NAMES } else { &[] };
    for (role, known) in [(Role::Id, ID_NAMES), (Role::Type, TYPE_NAMES), (Role::Frame, frame_names)] {
        if let Some(column) = known.iter().find_map(|known| plain_names.iter().position(|name| name == known)) {
            roles[column] = role;
        }
    }
    check_groups(&roles)?;
    check_units(names, &roles)?;
    Ok(roles)
}

fn check_groups(roles: &[Role]) -> Result<(), String> {
    let count = |slot: usize| roles.iter().filter(|&&role| role == Role::Number(slot)).count();
    if let Some(slot) = (0..NAMES.len()).find(|&slot| count(slot) > 1) {
        return Err(format!("two columns both give {}; remove or rename one", NAMES[slot]));
    }
    for group in [POSITION, FORCE, TORQUE, ORIENTATION] {
        let is_expected = group == POSITION || group.clone().any(|slot| count(slot) > 0);
        if let Some(missing) = group.clone().find(|&slot| is_expected && count(slot) == 0) {
            return Err(format!("there is no column {}; give all of {}", NAMES[missing], NAMES[group].join(", ")));
        }
    }
    Ok(())
}

fn check_units(names: &[String], roles: &[Role]) -> Result<(), String> {
    let lengths = [POSITION.start, POSITION.start + 1, POSITION.start + 2, RADIUS, DIAMETER];
    let groups = [("lengths", lengths.to_vec()), ("forces", FORCE.collect()), ("torques", TORQUE.collect())];
    for (quantity, slots) in groups {
        let units: Vec<&str> = std::iter::zip(names, roles)
            .filter(|(_, role)| matches!(role, Role::Number(slot) if slots.contains(slot)))
            .map(|(name, _)| split_unit(name).1)
            .filter(|unit| !unit.is_empty())
            .collect();
        if let Some(other) = units.iter().find(|&unit| *unit != units[0]) {
            let (first, other) = (shown(units[0]), shown(other));
            return Err(format!("{quantity} are in both {first} and {other}; convert them to one unit"));
        }
    }
    Ok(())
}

/// Warnings about the columns of unknown meaning. `first_row` has a number for each cell that is one.
pub(super) fn skipped(names: &[String], roles: &[Role], first_row: &[Option<f64>]) -> Vec<String> {
    let is_skipped = |&column: &usize| roles[column] == Role::Unknown && first_row[column].is_some();
    let mut columns: Vec<usize> = (0..roles.len().min(first_row.len())).filter(is_skipped).collect();
    let mut warnings = Vec::new();
    let is_quaternion = |four: &[usize]| {
        let square: f64 = four.iter().filter_map(|&column| first_row[column]).map(|part| part * part).sum();
        four[3] - four[0] == 3 && (square - 1.0).abs() < 1e-3
    };
    if !roles.contains(&Role::Number(ORIENTATION.start))
        && let Some(start) = columns.windows(4).position(is_quaternion)
    {
        let four: Vec<usize> = columns.drain(start..start + 4).collect();
        let mut renamed: Vec<&str> =
            names.iter().map(|name| if name.contains([' ', '"', '`']) { "_" } else { name }).collect();
        renamed[four[0]..=four[3]].copy_from_slice(&NAMES[ORIENTATION]);
        warnings.push(format!(
            "{} are skipped, though they look like a quaternion; if they are the orientation, name them with \
             `columns`, as in {}, where qw is the scalar",
            listed(names, &four),
            renamed.join(",")
        ));
    }
    if !columns.is_empty() {
        let verb = if columns.len() == 1 { "is" } else { "are" };
        warnings.push(format!(
            "{} {verb} skipped; to read a radius, load or orientation there, name all columns with `columns`, \
             where _ skips one without this warning",
            listed(names, &columns)
        ));
    }
    warnings
}

fn listed(names: &[String], columns: &[usize]) -> String {
    const MOST: usize = 8;
    let quoted: Vec<String> = columns.iter().take(MOST).map(|&column| shown(&names[column])).collect();
    let more = if columns.len() > MOST { format!(" and {} more", columns.len() - MOST) } else { String::new() };
    format!("the column{} {}{more}", if columns.len() == 1 { "" } else { "s" }, quoted.join(", "))
}

pub(super) fn owned(names: &[&str]) -> Vec<String> {
    names.iter().map(|name| name.to_string()).collect()
}

/// `known` names the first columns. The others, up to `width`, get their numbers as names.
pub(super) fn with_extra(known: &[&str], width: usize) -> Vec<String> {
    let mut names = owned(known);
    names.extend((known.len()..width).map(|column| (column + 1).to_string()));
    names
}

/// The meaning of columns that have no names, where it is beyond doubt.
pub(super) fn unnamed(count: usize) -> Result<Vec<String>, String> {
    match count {
        3 => Ok(owned(&NAMES[POSITION])),
        ..3 => Err(format!("there are {count} column(s), but a particle needs x, y and z")),
        _ => Err(format!(
            "{count} columns have no names, so their meaning is unknown; name them in a header or with `columns`, as in x,y,z,fx,fy,fz"
        )),
    }
}

/// The names that the user gave, if there is one for each column.
pub(super) fn given(names: &[String], width: usize) -> Result<Vec<String>, String> {
    if names.len() != width {
        return Err(format!("{} columns are named, but the file has {width}; name them all in `columns`", names.len()));
    }
    Ok(names.to_vec())
}
