//! LAMMPS text dumps.

use super::Particles;
use super::columns::{Collector, check_count};
use super::fields::{self, is_filler, number, shown};
use super::lines::Lines;
use crate::Result;

pub(super) fn matches(head: &[String]) -> bool {
    head.iter().find(|line| !is_filler(line)).is_some_and(|line| item(line).is_some())
}

fn item(line: &str) -> Option<&str> {
    line.trim_start().strip_prefix("ITEM:").map(str::trim)
}

fn next_line(lines: &mut Lines) -> Result<()> {
    if lines.advance_to_content()? {
        Ok(())
    } else {
        Err(lines.error("the dump ends before its atoms; complete the file, or pick an earlier frame"))
    }
}

pub(super) fn frame(lines: &mut Lines) -> Result<Option<Particles>> {
    if !lines.advance_to_content()? {
        return Ok(None);
    }
    let (mut count, mut bounds) = (None, None);
    loop {
        let title = item(lines.text())
            .ok_or_else(|| lines.error("there are more rows than NUMBER OF ATOMS says; correct the count"))?
            .to_string();
        if let Some(names) = title.strip_prefix("ATOMS") {
            let count =
                count.ok_or_else(|| lines.error("ITEM: NUMBER OF ATOMS is missing before this line; add it"))?;
            return atoms(lines, names, count, bounds).map(Some);
        }
        if title.starts_with("BOX BOUNDS") {
            bounds = Some([axis_bounds(lines)?, axis_bounds(lines)?, axis_bounds(lines)?]);
        } else {
            next_line(lines)?;
        }
        if title == "NUMBER OF ATOMS" {
            let number = lines
                .text()
                .trim()
                .parse()
                .map_err(|_| format!("{} is not a number of atoms; correct it", shown(lines.text())));
            count = Some((number.and_then(check_count).map_err(|problem| lines.error(problem))?, lines.number()));
        }
        next_line(lines)?;
    }
}

fn axis_bounds(lines: &mut Lines) -> Result<[f64; 2]> {
    next_line(lines)?;
    match fields::split(lines.text(), None).map(number).collect::<Option<Vec<_>>>().as_deref() {
        Some(&[low, high] | &[low, high, 0.0]) => Ok([low, high]),
        Some([_, _, _] | [_, _, _, _]) => Err(lines.error("the box is tilted; only rectangular boxes are supported")),
        _ => Err(lines.error(format!("{} is not a pair of box bounds; correct it", shown(lines.text())))),
    }
}

fn atoms(
    lines: &mut Lines,
    names: &str,
    (count, count_line): (usize, usize),
    bounds: Option<[[f64; 2]; 3]>,
) -> Result<Particles> {
    let mut names: Vec<String> = names.split_whitespace().map(str::to_lowercase).collect();
    let mut is_scaled = [false; 3];
    for (axis, letter) in ["x", "y", "z"].into_iter().enumerate() {
        // Of plain, unwrapped and scaled coordinates, the first kind that the dump has.
        let column =
            |suffix: &'static str| Some((names.iter().position(|name| *name == format!("{letter}{suffix}"))?, suffix));
        if let Some((column, suffix)) = ["", "u", "s", "su"].into_iter().find_map(column) {
            names[column] = letter.to_string();
            is_scaled[axis] = suffix.starts_with('s');
        }
    }
    Collector::new(&names).map_err(|problem| lines.error(problem))?;
    if is_scaled.contains(&true) && bounds.is_none() {
        return Err(lines.error("the coordinates are scaled, but ITEM: BOX BOUNDS is missing; add it"));
    }
    let mut particles = super::counted::rows(lines, count, count_line, |_| Ok((Collector::new(&names)?, None)))?;
    for (axis, [low, high]) in bounds.into_iter().flatten().enumerate().filter(|&(axis, _)| is_scaled[axis]) {
        // In this form 0 and 1 land exactly on the walls.
        particles
            .positions
            .iter_mut()
            .for_each(|position| position[axis] = low * (1.0 - position[axis]) + high * position[axis]);
    }
    Ok(Particles { bounds, ..particles })
}
