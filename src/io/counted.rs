//! What the formats share whose frames start with a count: XYZ, `.clones`, `.vertex` and LAMMPS'.

use super::Particles;
use super::collector::Collector;
use super::fields::{self, Delimiter, is_filler, number};
use super::lines::Lines;
use super::table::best_delimiter;
use super::title::Title;
use crate::Result;

pub(super) const TOO_MANY_ROWS: &str = "there are more rows than the count says; correct the count";

pub(super) enum Kind {
    Xyz,
    /// Rows of numbers alone: `.clones` and `.vertex`.
    Bodies,
}

/// The count in a line that holds it alone or, as in `.vertex` files, with one more number.
pub(super) fn count_in(line: &str) -> Option<u64> {
    let mut fields = fields::split(line.trim_end_matches([',', ';']), None);
    let count = fields.next()?.parse().ok()?;
    let is_short = fields.next().is_none_or(|length| number(length).is_some()) && fields.next().is_none();
    is_short.then_some(count)
}

/// The whole number that starts a line, whatever follows it.
pub(super) fn leading_count(line: &str) -> Option<u64> {
    count_in(line).or_else(|| fields::split(line, best_delimiter(line)).next()?.parse().ok())
}

pub(super) fn detect(head: &[String], extension: &str) -> Option<Kind> {
    let first = head.iter().position(|line| !is_filler(line))?;
    let is_plain_count = count_in(&head[first]).is_some();
    let starts_with_element = |line: &String| {
        !is_filler(line) && fields::split(line, None).next().is_some_and(|field| number(field).is_none())
    };
    let has_properties = head.get(first + 1).is_some_and(|line| Title::new(line).is_extended());
    let looks_like_xyz = has_properties || head.get(first + 2).is_some_and(starts_with_element);
    match extension {
        "xyz" | "extxyz" => {
            let is_spaced = best_delimiter(&head[first]).is_none_or(|delimiter| delimiter == b';');
            let is_count = is_plain_count || (looks_like_xyz && is_spaced && leading_count(&head[first]).is_some());
            is_count.then_some(Kind::Xyz)
        }
        "clones" | "vertex" => (is_plain_count || is_long_count(&head[first])).then_some(Kind::Bodies),
        _ => is_plain_count.then_some(if looks_like_xyz { Kind::Xyz } else { Kind::Bodies }),
    }
}

/// Whether the first line of a `.clones` or `.vertex` file is a count with more numbers after it.
fn is_long_count(line: &str) -> bool {
    let fields = fields::collect(line, best_delimiter(line));
    let square: f64 = fields.iter().skip(3).filter_map(|field| number(field)).map(|part| part * part).sum();
    let has_orientation = fields.len() == 7 && (square - 1.0).abs() < 1e-2;
    leading_count(line).is_some_and(|count| count > 0) && !has_orientation
}

/// The names of the columns, and what separates them.
type Columns = (Vec<String>, Delimiter);

/// The rows that a count announces.
#[derive(Clone, Copy)]
pub(super) struct Count {
    pub rows: usize,
    pub line: usize,
}

impl Count {
    /// A count in the current line.
    pub fn new(rows: u64, lines: &Lines) -> Result<Self> {
        let rows = super::collector::check_count(rows).map_err(|problem| lines.error(problem))?;
        Ok(Self { rows, line: lines.number() })
    }

    /// Moves to the next row, of which `found` have been read. `is_other` knows what follows the rows.
    pub fn advance(self, lines: &mut Lines, found: usize, is_other: &dyn Fn(&str) -> bool) -> Result<()> {
        if lines.advance_to_content()? && !is_other(lines.text()) {
            return Ok(());
        }
        let rows = self.rows;
        let problem =
            format!("the count is {rows}, but {found} row(s) follow; correct the count, or complete the file");
        Err(lines.error_at(self.line, problem))
    }

    /// Reads the rows. `columns` sees the first one, and gives the names and the delimiter.
    pub fn read(
        self,
        lines: &mut Lines,
        is_other: &dyn Fn(&str) -> bool,
        columns: &dyn Fn(&str) -> Result<Columns, String>,
    ) -> Result<Particles> {
        if self.rows == 0 {
            return Ok(Particles::default());
        }
        self.advance(lines, 0, is_other)?;
        let (names, delimiter) = columns(lines.text()).map_err(|problem| lines.error(problem))?;
        let mut collector = Collector::new(&names).map_err(|problem| lines.error(problem))?;
        collector.push_line(lines, delimiter)?;
        for found in 1..self.rows {
            self.advance(lines, found, is_other)?;
            collector.push_line(lines, delimiter)?;
        }
        collector.finish_text(lines, delimiter)
    }
}
