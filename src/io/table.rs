//! Tables with any delimiter, with or without a header.

use super::collector::Collector;
use super::columns::{self, names_a_position};
use super::fields::{self, DELIMITERS, Delimiter, comment, is_filler, number};
use super::lines::Lines;
use super::strays::{self, Blocks};
use super::{Particles, Reader, frames};
use crate::Result;

/// Where a table's rows start, and what they hold.
struct Shape {
    /// Lines before the first row.
    skip: usize,
    delimiter: Delimiter,
    names: Vec<String>,
    /// The line to blame for the names.
    line: usize,
}

impl Shape {
    /// That line may hold units, or show that R has written a quoted name before each row.
    fn note_line_below_header(&mut self, index: usize, line: &str) {
        let cells = fields::collect(line, self.delimiter);
        let quotes_only_a_name = line.starts_with('"') && line.matches('"').count() == 2;
        let lacks_a_name = cells.len() == self.names.len() + 1 && columns::meaning(&self.names[0]).is_some();
        if let Some(names) = columns::with_units(&self.names, &cells) {
            self.names = names;
            self.skip = index + 1;
        } else if quotes_only_a_name && lacks_a_name {
            self.names.insert(0, "name".into());
        }
    }
}

pub(super) fn read(reader: &Reader, head: &[String], lines: &mut Lines) -> Result<Particles> {
    let shape = find_shape(reader, head, lines)?;
    let mut collector = Collector::with_frames(&shape.names).map_err(|problem| lines.error_at(shape.line, problem))?;
    let mut blocks = Blocks::default();
    // Of the rows that start with an empty cell, the first.
    let mut first_unlabelled = None;
    while lines.advance()? {
        if is_filler(lines.text()) {
            blocks.note_filler(lines.text(), collector.len());
        } else if lines.number() > shape.skip {
            if collector.has_labels() {
                strays::refuse_summary(lines, shape.delimiter)?;
                if fields::split(lines.text(), shape.delimiter).next() == Some("") {
                    first_unlabelled.get_or_insert(lines.number() as u32);
                }
            }
            let repeated_header = "the header is repeated here; give one table, or tell frames apart by a column frame";
            collector
                .push_line(lines, shape.delimiter)
                .map_err(|error| if is_header(lines.text()) { lines.error(repeated_header) } else { error })?;
        }
    }
    let column = collector.take_frames();
    let mut particles = collector.finish_text(lines, shape.delimiter)?;
    let labels =
        column.or_else(|| blocks.frames(particles.positions.len())).or_else(|| strays::frames_by_id(&particles));
    if labels.is_none() {
        blocks.warn_of_frames(&mut particles);
        let has_header = shape.line <= shape.skip;
        if !has_header {
            strays::warn_of_count_line(&mut particles, &head[shape.skip..], shape.delimiter);
        }
    }
    frames::select(reader.frame, labels, &mut particles).map_err(|problem| lines.file_error(problem))?;
    let lacks_label = first_unlabelled.is_some() && first_unlabelled == particles.lines.last().copied();
    strays::check_for_total(&mut particles, lacks_label, lines)?;
    Ok(particles)
}

fn numbers_in(line: &str, delimiter: Delimiter) -> usize {
    fields::split(line, delimiter).filter(|field| number(field).is_some()).count()
}

/// The first delimiter that gives the most numbers. Semicolons go before commas, which in a line
/// that has both are decimal marks.
pub(super) fn best_delimiter(line: &str) -> Delimiter {
    let is_clean =
        |&delimiter: &Delimiter| numbers_in(line, delimiter) >= fields::collect(line, delimiter).len().max(3);
    let by_count = || DELIMITERS.into_iter().rev().max_by_key(|&delimiter| numbers_in(line, delimiter)).flatten();
    // White space serves for tabs too, and forgives a mix of the two.
    [Some(b';'), Some(b'|'), Some(b','), None].into_iter().find(is_clean).unwrap_or_else(by_count)
}

/// Whether a line is meant as a row, even a faulty one, and not as a title.
fn looks_like_row(line: &str) -> bool {
    let delimiter = best_delimiter(line);
    let (fields, numbers) = (fields::collect(line, delimiter), numbers_in(line, delimiter));
    (numbers >= 2 && 2 * numbers > fields.len())
        || numbers >= 3
        || fields.first().is_some_and(|field| number(field).is_some())
}

/// The names in a line, if they include x, y and z. In white space a unit joins the name before it.
fn header(line: &str, delimiter: Delimiter) -> Option<Vec<String>> {
    let mut names: Vec<String> = Vec::new();
    for field in fields::collect(line, delimiter) {
        match names.last_mut() {
            Some(name) if delimiter.is_none() && field.starts_with(['(', '[']) => *name += field,
            _ => names.push(field.to_string()),
        }
    }
    names_a_position(&names.iter().map(String::as_str).collect::<Vec<_>>()).then_some(names)
}

fn any_header(line: &str) -> Option<(Delimiter, Vec<String>)> {
    DELIMITERS.into_iter().find_map(|delimiter| Some((delimiter, header(line, delimiter)?)))
}

pub(super) fn is_header(line: &str) -> bool {
    any_header(line).is_some()
}

/// The names in a comment, which may start with a label such as `columns:`.
fn commented_header(line: &str) -> Option<(Delimiter, Vec<String>)> {
    let text = comment(line)?;
    text.split_once(':').and_then(|(_, names)| any_header(names)).or_else(|| any_header(text))
}

fn find_shape(reader: &Reader, head: &[String], lines: &Lines) -> Result<Shape> {
    let content = || head.iter().enumerate().filter(|(_, line)| !is_filler(line));
    let is_all_numbers = |line: &str| {
        let delimiter = best_delimiter(line);
        numbers_in(line, delimiter) >= fields::collect(line, delimiter).len().max(3)
    };
    let with_names = |shape: Shape| Shape { names: reader.columns.clone().unwrap_or(shape.names), ..shape };

    // The last of several, because a title may mention x, y and z too.
    let headers = content()
        .take_while(|(_, line)| !is_all_numbers(line))
        .filter_map(|(index, line)| Some((index, any_header(line)?)));
    if let Some((index, (delimiter, names))) = headers.last() {
        let next = content().find(|&(row, _)| row > index);
        let first_row = next.map(|(_, line)| line);
        let is_tabbed = |row: &String| {
            fields::collect(row, delimiter).len() == names.len() || fields::collect(row, None).len() != names.len()
        };
        let delimiter = if delimiter == Some(b'\t') && !first_row.is_none_or(is_tabbed) { None } else { delimiter };
        let mut shape = Shape { skip: index + 1, delimiter, names, line: index + 1 };
        if let Some((row, line)) = next {
            shape.note_line_below_header(row, line);
        }
        return Ok(with_names(shape));
    }

    let first_row = content().find(|(_, line)| looks_like_row(line));
    let before = &head[..first_row.map_or(head.len(), |(index, _)| index)];
    let delimiter = first_row.and_then(|(_, row)| best_delimiter(row));
    let width = first_row.map(|(_, row)| fields::split(row, delimiter).count());
    let filled = first_row.map(|(_, row)| fields::collect(row, delimiter).len());
    let fits = |count: usize| filled.zip(width).is_none_or(|(filled, width)| (filled..=width).contains(&count));
    let shape = |names: Vec<String>, line: usize| Shape { skip: before.len(), delimiter, names, line };
    if let Some((index, (_, names))) = before
        .iter()
        .enumerate()
        .rev()
        .filter_map(|(index, line)| Some((index, commented_header(line)?)))
        .find(|(_, (_, names))| fits(names.len()))
    {
        return Ok(with_names(shape(names, index + 1)));
    }
    let Some(filled) = filled else {
        return Err(lines.file_error(if content().next().is_none() {
            "it holds no particles; give rows of x, y and z, or for none a header alone"
        } else {
            "it is no table of numbers, nor in any format known here; give rows of x, y and z, or convert it to \
             extended XYZ or GSD"
        }));
    };
    if let Some(names) = &reader.columns {
        return Ok(shape(names.clone(), before.len() + 1));
    }

    // A line of names that lacks x, y or z must not pass for a title or a comment.
    if let Some((index, line)) =
        before.iter().enumerate().rfind(|(_, line)| comment(line).is_some() || !is_filler(line))
    {
        let names = fields::collect(comment(line).unwrap_or(line), delimiter);
        let is_prose = delimiter.is_none() || comment(line).is_some();
        // "# t = 0" heads a frame.
        let has_value = comment(line).is_some() && names.iter().any(|name| number(name).is_some());
        if names.len() == filled
            && !has_value
            && (!is_prose
                || names.iter().all(|name| name.len() <= 2)
                || names.iter().any(|name| columns::meaning(name).is_some()))
        {
            return Ok(shape(names.into_iter().map(String::from).collect(), index + 1));
        }
    }
    let names = columns::unnamed(filled).map_err(|problem| lines.error_at(before.len() + 1, problem))?;
    Ok(shape(names, before.len() + 1))
}
