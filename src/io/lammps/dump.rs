//! LAMMPS text dumps.

use super::{require_newline, require_unique_ids};
use crate::Result;
use crate::io::collector::Collector;
use crate::io::counted::Count;
use crate::io::fields::{self, is_filler, shown};
use crate::io::lines::Lines;
use crate::io::title::{TILTED, rectangular};
use crate::io::{Boundary, Particles, Reader, columns};

/// What stands before the atoms of a frame.
#[derive(Default)]
struct Header {
    count: Option<Count>,
    bounds: Option<[[f64; 2]; 3]>,
    boundaries: [[Boundary; 2]; 3],
}

pub fn matches(head: &[String]) -> bool {
    head.iter().find(|line| !is_filler(line)).is_some_and(|line| item(line).is_some())
}

fn item(line: &str) -> Option<&str> {
    line.trim_start().strip_prefix("ITEM:").map(str::trim)
}

fn next_line(lines: &mut Lines) -> Result<()> {
    if lines.advance_to_content()? {
        Ok(())
    } else {
        Err(lines.error("the dump ends before its atoms; complete the file"))
    }
}

pub fn frame(reader: &Reader, lines: &mut Lines) -> Result<Option<Particles>> {
    if !lines.advance_to_content()? {
        return Ok(None);
    }
    let mut header = Header::default();
    loop {
        let title = item(lines.text())
            .ok_or_else(|| lines.error("there are more rows than NUMBER OF ATOMS says; correct the count"))?;
        let title = title.split_whitespace().collect::<Vec<_>>().join(" ");
        if let Some(names) = title.strip_prefix("ATOMS") {
            return atoms(reader, lines, names, &header).map(Some);
        } else if let Some(form) = title.strip_prefix("BOX BOUNDS") {
            // Old dumps have no flags.
            header.boundaries = Boundary::from_flags(form).unwrap_or_default();
            header.bounds = Some(if form.contains("abc") { general_box(lines)? } else { plain_box(lines)? });
        } else if title == "NUMBER OF ATOMS" {
            next_line(lines)?;
            let miswritten = || lines.error(format!("{} is not a number of atoms; correct it", shown(lines.text())));
            header.count = Some(Count::new(lines.text().trim().parse().map_err(|_| miswritten())?, lines)?);
        } else if title.starts_with("NUMBER OF") || title.starts_with("GRID") {
            return Err(lines.error("this LAMMPS dump holds local or grid data; write one of atoms, with dump custom"));
        } else {
            next_line(lines)?;
        }
        next_line(lines)?;
    }
}

/// Each line has the two bounds, and perhaps a tilt.
fn plain_box(lines: &mut Lines) -> Result<[[f64; 2]; 3]> {
    let mut bounds = [[0.0; 2]; 3];
    for axis in &mut bounds {
        next_line(lines)?;
        *axis = match fields::numbers(lines.text()).as_deref() {
            Some(&[low, high] | &[low, high, 0.0]) => [low, high],
            Some([_, _, _]) => return Err(lines.error(TILTED)),
            _ => return Err(lines.error(format!("{} is not a pair of box bounds; correct it", shown(lines.text())))),
        };
    }
    Ok(bounds)
}

/// Each line has an edge, and one coordinate of the origin.
fn general_box(lines: &mut Lines) -> Result<[[f64; 2]; 3]> {
    let (mut edges, mut origin) = ([[0.0; 3]; 3], [0.0; 3]);
    for axis in 0..3 {
        next_line(lines)?;
        let Some(&[x, y, z, start]) = fields::numbers(lines.text()).as_deref() else {
            return Err(lines.error(format!("{} is not an edge and an origin; give four numbers", shown(lines.text()))));
        };
        (edges[axis], origin[axis]) = ([x, y, z], start);
    }
    rectangular(edges, origin).map_err(|problem| lines.error(problem))
}

/// How the chosen column gives a coordinate.
#[derive(Clone, Copy, Default)]
struct Coordinate {
    is_scaled: bool,
    is_unwrapped: bool,
}

/// Renames one column for each axis to x, y or z, and skips the other forms. Unwrapped ones keep molecules whole.
fn choose_coordinates(names: &mut [String]) -> [Coordinate; 3] {
    ["x", "y", "z"].map(|letter| {
        let mut chosen = None;
        let columns = ["u", "su", "", "s"].map(|suffix| {
            (suffix, names.iter().position(|name| name.eq_ignore_ascii_case(&format!("{letter}{suffix}"))))
        });
        for (suffix, column) in columns {
            let Some(column) = column else { continue };
            names[column] = if chosen.is_none() { letter } else { "_" }.to_string();
            chosen
                .get_or_insert(Coordinate { is_scaled: suffix.starts_with('s'), is_unwrapped: suffix.ends_with('u') });
        }
        chosen.unwrap_or_default()
    })
}

fn atoms(reader: &Reader, lines: &mut Lines, names: &str, header: &Header) -> Result<Particles> {
    let count = header.count.ok_or_else(|| lines.error("ITEM: NUMBER OF ATOMS is missing before this line; add it"))?;
    let mut names: Vec<String> = names.split_whitespace().map(String::from).collect();
    match &reader.columns {
        Some(given) if names.is_empty() => names.clone_from(given),
        Some(given) => names = columns::given(given, names.len()).map_err(|problem| lines.error(problem))?,
        None => {}
    }
    let coordinates = choose_coordinates(&mut names);
    Collector::new(&names).map_err(|problem| lines.error(problem))?;
    if coordinates.iter().any(|coordinate| coordinate.is_scaled) && header.bounds.is_none() {
        return Err(lines.error("the coordinates are scaled, but ITEM: BOX BOUNDS is missing; add it"));
    }
    let mut particles = count.read(lines, &|line| item(line).is_some(), &|_| Ok((names.clone(), None)))?;
    require_newline(lines)?;
    require_unique_ids(&particles, lines)?;
    for (axis, [low, high]) in header.bounds.into_iter().flatten().enumerate() {
        if coordinates[axis].is_scaled {
            for position in &mut particles.positions {
                // In this form 0 and 1 land exactly on the walls.
                position[axis] = low * (1.0 - position[axis]) + high * position[axis];
            }
        }
    }
    let is_wrapped = coordinates.map(|coordinate| !coordinate.is_unwrapped);
    particles.set_box(header.bounds, is_wrapped).map_err(|problem| lines.error_at(count.line, problem))?;
    Ok(Particles { boundaries: header.boundaries, ..particles })
}
