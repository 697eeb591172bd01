//! XYZ and extended XYZ: a count, a title, then rows.

use super::columns::{self, with_extra};
use super::counted::{Count, TOO_MANY_ROWS, count_in, leading_count};
use super::lines::Lines;
use super::title::Title;
use super::{Particles, Reader, fields};
use crate::Result;

pub(super) fn frame(reader: &Reader, lines: &mut Lines) -> Result<Option<Particles>> {
    let is_first = lines.number() == 0;
    if !lines.advance_to_content()? {
        return Ok(None);
    }
    // A later line with three numbers or more is a row whose element is a number.
    let is_count = is_first || fields::split(lines.text(), None).filter_map(fields::number).count() < 3;
    let rows = leading_count(lines.text()).filter(|_| is_count).ok_or_else(|| lines.error(TOO_MANY_ROWS))?;
    let count = Count::new(rows, lines)?;

    let text = if lines.advance()? { lines.text().to_string() } else { String::new() };
    let (title, title_line) = (Title::new(&text), lines.number());
    let bounds = title.bounds().map_err(|problem| lines.error(problem))?;
    let boundaries = title.boundaries().map_err(|problem| lines.error(problem))?;
    let names = match &reader.columns {
        Some(names) => Some(names.clone()),
        None => title.columns().map_err(|problem| lines.error(problem))?,
    };
    let columns = |row: &str| Ok((names.clone().map_or_else(|| plain_columns(row), Ok)?, None));
    let mut particles = count.read(lines, &|line| count_in(line).is_some(), &columns)?;
    particles.set_box(bounds, [true; 3]).map_err(|problem| lines.error_at(title_line, problem))?;
    Ok(Some(Particles { boundaries, lone_wall: title.wall(), ..particles }))
}

/// An element is a name. It may be a whole number in a row of four, or before three decimals.
fn plain_columns(row: &str) -> Result<Vec<String>, String> {
    let fields = fields::collect(row, None);
    let has_element = match fields[..] {
        [first, _, _, _] if first.parse::<u32>().is_ok() => true,
        [first, x, y, z, ..] if first.parse::<u32>().is_ok() => [x, y, z].iter().all(|field| field.contains('.')),
        [first, _, _, _, ..] => fields::number(first).is_none(),
        _ => false,
    };
    if has_element { Ok(with_extra(&["element", "x", "y", "z"], fields.len())) } else { columns::unnamed(fields.len()) }
}
