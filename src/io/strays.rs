//! Rows of a table that look like particles of one frame, and may be none: totals, counts, other frames.

use super::Particles;
use super::columns::is_frame;
use super::fields::{self, Delimiter, comment, is_filler, number, shown};
use super::frames::FrameLabels;
use super::lines::Lines;
use crate::Result;

/// How spreadsheets and statistics packages label a row that sums up the others.
const SUMMARIES: &[&str] = &[
    "total",
    "totals",
    "grand total",
    "subtotal",
    "sum",
    "sums",
    "mean",
    "average",
    "avg",
    "median",
    "min",
    "max",
    "minimum",
    "maximum",
    "std",
    "stdev",
    "std dev",
    "count",
    "summe",
    "gesamt",
    "ergebnis",
    "gesamtergebnis",
    "mittelwert",
    "somme",
    "moyenne",
    "suma",
    "promedio",
    "totale",
    "totaal",
    "合计",
    "合計",
    "Итого",
];

pub(super) fn refuse_summary(lines: &Lines, delimiter: Delimiter) -> Result<()> {
    let is_summary = |field: &&str| {
        field.len() > 2
            && field.starts_with(char::is_alphabetic)
            && SUMMARIES.iter().any(|word| word.eq_ignore_ascii_case(field.trim_end_matches([':', '.'])))
    };
    match fields::split(lines.text(), delimiter).find(is_summary) {
        Some(label) => Err(lines.error(format!(
            "the row {} sums up the table, and is no particle; remove it, or start the line with #",
            shown(label)
        ))),
        None => Ok(()),
    }
}

/// A total without a known label shows only in its numbers, which could also be chance.
pub(super) fn warn_of_total(particles: &mut Particles) {
    let Some((last, others)) = particles.positions.split_last().filter(|(_, others)| others.len() >= 2) else { return };
    let is_sum = |axis: usize| {
        let sum: f64 = others.iter().map(|position| position[axis]).sum();
        (sum - last[axis]).abs() <= 1e-6 * sum.abs()
    };
    if last[2] != 0.0 && (0..3).all(is_sum) {
        let warning =
            "the last row is the sum of those above it, and is read as a particle; if it is a total, remove it";
        particles.warnings.push(warning.into());
    }
}

/// Only the name of a `.vertex` file says for certain that `4 0.5 0` is a count. `head` starts with the rows.
pub(super) fn warn_of_count_line(particles: &mut Particles, head: &[String], delimiter: Delimiter) {
    let Some(first) = head.iter().find(|line| !is_filler(line)) else { return };
    let (fields, others) = (fields::collect(first, delimiter), particles.positions.len().saturating_sub(1));
    let is_padded = fields.iter().skip(2).all(|field| number(field) == Some(0.0));
    if others >= 2 && is_padded && fields.first().is_some_and(|count| count.parse() == Ok(others)) {
        particles.warnings.push(format!(
            "the first row could be a count of the {others} rows after it, and is read as a particle; \
             if it is a count, remove it or end the file's name in .vertex"
        ));
    }
}

/// Where empty lines and comments interrupt the rows, as the number of rows before them.
#[derive(Default)]
pub(super) struct Blocks {
    gaps: Vec<usize>,
    /// Of comments such as `# frame 3` and `# t = 0.5`.
    headings: Vec<usize>,
}

impl Blocks {
    pub fn note_filler(&mut self, line: &str, rows: usize) {
        if rows > 0 && self.gaps.last() != Some(&rows) {
            self.gaps.push(rows);
        }
        let mut words =
            comment(line).unwrap_or("").split([' ', '\t', '=', ':', ',', ';']).filter(|word| !word.is_empty());
        let is_heading = words.next().is_some_and(is_frame) && words.next().and_then(number).is_some();
        if is_heading && self.headings.last() != Some(&rows) {
            self.headings.push(rows);
        }
    }

    /// The frame of each row, if headings divide them.
    pub fn frames(&self, rows: usize) -> Option<FrameLabels> {
        let starts: Vec<usize> = self.headings.iter().copied().filter(|&start| 0 < start && start < rows).collect();
        (!starts.is_empty()).then(|| FrameLabels {
            source: "its comments".into(),
            count: starts.len() + 1,
            rows: (0..rows).map(|row| starts.partition_point(|&start| start <= row) as u32).collect(),
        })
    }

    /// Blocks of one length are how gnuplot wants frames, but could also be chains.
    pub fn warn_of_frames(&self, particles: &mut Particles) {
        let rows = particles.positions.len();
        let Some(&length) = self.gaps.first().filter(|&&length| 1 < length && length < rows) else { return };
        let inner = self.gaps.iter().copied().filter(|&gap| gap < rows);
        if rows.is_multiple_of(length) && inner.eq((length..rows).step_by(length)) {
            particles.warnings.push(format!(
                "the rows stand in {} blocks of {length}, which are read as one frame; if they are several, \
                 head each with a comment such as \"# frame 0\"",
                rows / length
            ));
        }
    }
}
