//! The columns of the Atoms section in a data file, which depend on its atom style.

use crate::io::columns::{owned, with_extra};
use crate::io::fields::{self, shown};

/// Columns of no concern to the fluid have `_` before their names.
const STYLES: [(&str, &str); 22] = [
    ("angle", "id _mol type x y z"),
    ("amoeba", "id _mol type _q x y z"),
    ("atomic", "id type x y z"),
    ("body", "id type _bodyflag _mass x y z"),
    ("bond", "id _mol type x y z"),
    ("bpm/sphere", "id _mol type diameter _density x y z"),
    ("charge", "id type _q x y z"),
    ("dipole", "id type _q x y z mux muy muz"),
    ("dpd", "id type _theta x y z"),
    ("edpd", "id type _temperature _capacity x y z"),
    ("electron", "id type _q _espin _eradius x y z"),
    ("ellipsoid", "id type _ellipsoidflag _density x y z"),
    ("full", "id _mol type _q x y z"),
    ("line", "id _mol type _lineflag _density x y z"),
    ("mdpd", "id type _rho x y z"),
    ("molecular", "id _mol type x y z"),
    ("oxdna", "id type x y z"),
    ("peri", "id type _volume _density x y z"),
    ("sph", "id type _rho _energy _capacity x y z"),
    ("sphere", "id type diameter _density x y z"),
    ("spin", "id type x y z _spx _spy _spz _sp"),
    ("tri", "id _mol type _triangleflag _density x y z"),
];
const COMMON: [&str; 5] = ["id", "type", "x", "y", "z"];
const IMAGES: [&str; 3] = ["ix", "iy", "iz"];
const REMEDY: &str =
    "write the atom style after the word Atoms, as in \"Atoms # sphere\", or name the columns with `columns`";

fn of_style(style: &str) -> Option<Vec<&'static str>> {
    // Accelerated styles, such as full/kk, have the same columns.
    let style = style.strip_suffix("/kk").unwrap_or(style);
    STYLES.iter().find(|(name, _)| *name == style).map(|(_, names)| names.split(' ').collect())
}

/// A hybrid style appends each of its parts' own columns once.
fn of_hybrid(parts: &[&str]) -> Option<Vec<&'static str>> {
    let mut names = COMMON.to_vec();
    for part in parts {
        for name in of_style(part)? {
            if !names.contains(&name) {
                names.push(name);
            }
        }
    }
    Some(names)
}

/// Without a stated style, the width says where the position is. The columns between the id and
/// the position are certain only in a file with bonds, which has molecules.
fn guessed(row: &[&str], has_bonds: bool) -> Option<Vec<&'static str>> {
    let has_images = row.len() >= 8 && row[row.len() - 3..].iter().all(|field| field.parse::<i32>().is_ok());
    match (row.len() - if has_images { 3 } else { 0 }, has_bonds) {
        (5, _) => of_style("atomic"),
        (6, true) => of_style("molecular"),
        (7, true) => of_style("full"),
        (6, false) => Some(vec!["id", "2", "3", "x", "y", "z"]),
        (7, false) => Some(vec!["id", "2", "3", "4", "x", "y", "z"]),
        _ => None,
    }
}

/// The names of the columns of `row`. `comment` is what follows `Atoms #`.
pub(super) fn columns(comment: &str, row: &str, has_bonds: bool) -> Result<Vec<String>, String> {
    let (words, row): (Vec<&str>, _) = (comment.split_whitespace().collect(), fields::collect(row, None));
    let width = row.len();
    let stated = match words[..] {
        // LAMMPS itself does not write the parts, so the other columns are unknown.
        ["hybrid"] => return Ok(with_extra(&COMMON, width)),
        ["hybrid", ref parts @ ..] => of_hybrid(parts),
        [style, ..] => of_style(style),
        [] => None,
    };
    let mut names = match stated {
        Some(names) if width == names.len() || width == names.len() + 3 => names,
        Some(names) => {
            let (style, expected) = (shown(comment.trim()), names.len());
            return Err(format!(
                "the row has {width} fields, but the style {style} has {expected}, or 3 more for image flags; {REMEDY}"
            ));
        }
        None => {
            guessed(&row, has_bonds).ok_or_else(|| format!("the meaning of {width} columns is unknown; {REMEDY}"))?
        }
    };
    if width > names.len() {
        names.extend(IMAGES);
    }
    for name in names.iter_mut().filter(|name| name.starts_with('_')) {
        *name = "_";
    }
    Ok(owned(&names))
}
