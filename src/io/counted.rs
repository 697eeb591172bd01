//! Formats whose frames start with a count: XYZ, extended XYZ, `.clones` and `.vertex`.

use super::columns::{self, Collector, check_count};
use super::fields::{self, Delimiter, is_filler, number, shown};
use super::lines::Lines;
use super::table::best_delimiter;
use super::{Particles, Reader};
use crate::Result;

pub(super) enum Kind {
    Xyz,
    /// Rows of numbers alone: `.clones` and `.vertex`.
    Bodies,
}

/// The count in a line that holds it alone or, as in `.vertex` files, with one more number.
fn count_in(line: &str) -> Option<u64> {
    match fields::collect(line.trim_end_matches([',', ';']), None)[..] {
        [count] => count.parse().ok(),
        [count, length] => number(length).and(count.parse().ok()),
        _ => None,
    }
}

pub(super) fn detect(head: &[String], name: &str) -> Option<Kind> {
    let first = head.iter().position(|line| !is_filler(line))?;
    count_in(&head[first])?;
    let name = name.to_lowercase();
    let has_element = |line: &String| {
        !is_filler(line) && fields::split(line, None).next().is_some_and(|field| number(field).is_none())
    };
    let is_xyz = match name.rsplit_once('.').map(|(_, extension)| extension) {
        Some("xyz" | "extxyz") => true,
        Some("clones" | "vertex") => false,
        _ => {
            head.get(first + 2).is_some_and(has_element)
                || head.get(first + 1).is_some_and(|line| value_of("properties", line).is_some())
        }
    };
    Some(if is_xyz { Kind::Xyz } else { Kind::Bodies })
}

/// The count that starts the next frame, if there is one.
fn next_count(lines: &mut Lines) -> Result<Option<usize>> {
    if !lines.advance_to_content()? {
        return Ok(None);
    }
    let count = count_in(lines.text())
        .ok_or_else(|| lines.error("there are more rows than the count says; correct the count"))?;
    check_count(count).map(Some).map_err(|problem| lines.error(problem))
}

/// Reads `count` rows. `start` sees the first one, and says what the columns are.
pub(super) fn rows(
    lines: &mut Lines,
    count: usize,
    count_line: usize,
    start: impl Fn(&str) -> Result<(Collector, Delimiter), String>,
) -> Result<Particles> {
    let mut table = None;
    for found in 0..count {
        if !lines.advance_to_content()? || count_in(lines.text()).is_some() || lines.text().starts_with("ITEM:") {
            return Err(lines.error_at(
                count_line,
                format!("the count is {count}, but {found} row(s) follow; correct the count, or complete the file"),
            ));
        }
        let (collector, delimiter) = match &mut table {
            Some(table) => table,
            None => table.insert(start(lines.text()).map_err(|problem| lines.error(problem))?),
        };
        collector.push_line(lines, *delimiter)?;
    }
    table.map_or(Ok(Particles::default()), |(collector, delimiter)| collector.finish_text(lines, delimiter))
}

pub(super) fn body_frame(reader: &Reader, lines: &mut Lines) -> Result<Option<Particles>> {
    let Some(count) = next_count(lines)? else { return Ok(None) };
    let is_vertex = lines.name().to_lowercase().ends_with(".vertex");
    let start = |row: &str| {
        let delimiter = best_delimiter(row);
        let collector = match (&reader.columns, fields::collect(row, delimiter).len()) {
            (Some(names), _) => Collector::new(names),
            (None, 7) => Collector::new(&["x", "y", "z", "qw", "qx", "qy", "qz"]),
            (None, 4) if is_vertex => Collector::new(&["x", "y", "z", "radius"]),
            (None, width) => Collector::new(columns::unnamed(width)?),
        };
        Ok((collector?, delimiter))
    };
    rows(lines, count, lines.number(), start).map(Some)
}

pub(super) fn xyz_frame(reader: &Reader, lines: &mut Lines) -> Result<Option<Particles>> {
    let Some(count) = next_count(lines)? else { return Ok(None) };
    let count_line = lines.number();
    let title = if lines.advance()? { lines.text().to_string() } else { String::new() };
    let bounds = lattice(&title).map_err(|problem| lines.error(problem))?;
    let names = match (&reader.columns, value_of("properties", &title)) {
        (Some(names), _) => Some(names.clone()),
        (None, Some(properties)) => Some(property_columns(properties).map_err(|problem| lines.error(problem))?),
        (None, None) => None,
    };
    let start = |row: &str| {
        let collector = match (&names, fields::collect(row, None).len()) {
            (Some(names), _) => Collector::new(names),
            (None, 4) => Collector::new(&["element", "x", "y", "z"]),
            (None, width) => Collector::new(columns::unnamed(width)?),
        };
        Ok((collector?, None))
    };
    Ok(Some(Particles { bounds, ..rows(lines, count, count_line, start)? }))
}

/// The value of a key in the title of an extended XYZ frame.
fn value_of<'a>(key: &str, title: &'a str) -> Option<&'a str> {
    let lower = title.to_ascii_lowercase();
    let is_word_start =
        |&(start, _): &(usize, &str)| lower[..start].chars().next_back().is_none_or(char::is_whitespace);
    let value = lower
        .match_indices(key)
        .filter(is_word_start)
        .find_map(|(start, _)| title[start + key.len()..].trim_start().strip_prefix('='))?;
    fields::split(value, None).next()
}

fn property_columns(properties: &str) -> Result<Vec<String>, String> {
    let mut names = Vec::new();
    for property in properties.split(':').collect::<Vec<_>>().chunks(3) {
        let width = property
            .get(2)
            .and_then(|width| width.parse::<u16>().ok())
            .filter(|&width| names.len() + usize::from(width) < 10_000);
        match width
            .ok_or_else(|| format!("Properties={} is malformed; it must repeat name:type:columns", shown(properties)))?
        {
            // ASE writes the atomic number as Z.
            1 if property[0] == "Z" => names.push(String::new()),
            1 => names.push(property[0].to_string()),
            3 => names.extend(["x", "y", "z"].map(|axis| format!("{}.{axis}", property[0]))),
            // OVITO's order, with the scalar last.
            4 if property[0].eq_ignore_ascii_case("orientation") => {
                names.extend(["qx", "qy", "qz", "qw"].map(String::from))
            }
            width => names.extend((0..width).map(|_| String::new())),
        }
    }
    Ok(names)
}

fn lattice(title: &str) -> Result<Option<[[f64; 2]; 3]>, String> {
    let numbers = |key: &str, count: usize| {
        let parse = |text| {
            fields::split(text, None).map(number).collect::<Option<Vec<_>>>().filter(|numbers| numbers.len() == count)
        };
        value_of(key, title)
            .map(|text| {
                parse(text).ok_or_else(|| format!("the {key} {} is malformed; give {count} numbers", shown(text)))
            })
            .transpose()
    };
    let Some(cell) = numbers("lattice", 9)? else { return Ok(None) };
    let size = cell.iter().fold(0.0, |size, entry| entry.abs().max(size));
    if (0..9).any(|index| index % 4 != 0 && cell[index].abs() > 1e-12 * size) {
        return Err("the lattice is tilted; only rectangular boxes are supported".into());
    }
    let origin = numbers("origin", 3)?.unwrap_or(vec![0.0; 3]);
    Ok(Some([0, 1, 2].map(|axis| [origin[axis], origin[axis] + cell[4 * axis]])))
}
