//! Rows of a table that look like particles of one frame, and may be none: totals, counts, other frames.

use super::Particles;
use super::columns::is_frame;
use super::fields::{self, Delimiter, comment, is_filler, number, shown};
use super::frames::FrameLabels;
use super::lines::Lines;
use crate::Result;
use std::collections::HashMap;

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
    "centroid",
    "centre of mass",
    "center of mass",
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

/// These also count beside one more word, as in "Total force" or a spreadsheet's "Red Total".
const SUMMARY_WORDS: &[&str] = &["total", "subtotal", "sum", "mean", "average"];

fn is_summary(label: &str) -> bool {
    if label.len() <= 2 || !label.starts_with(char::is_alphabetic) {
        return false;
    }
    let is_among = |words: &[&str], text: &str| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    let label = label.trim_end_matches([':', '.']);
    match label.split_once(' ') {
        Some((first, last)) if is_among(SUMMARY_WORDS, first) || is_among(SUMMARY_WORDS, last) => !last.contains(' '),
        _ => is_among(SUMMARIES, label),
    }
}

pub(super) fn refuse_summary(lines: &Lines, delimiter: Delimiter) -> Result<()> {
    match fields::split(lines.text(), delimiter).find(|field| is_summary(field)) {
        Some(label) => Err(lines.error(format!(
            "the row {} sums up the table, and is no particle; remove it, or start the line with #",
            shown(label)
        ))),
        None => Ok(()),
    }
}

/// Whether the last row is the sum of the others, and not zero.
fn ends_with_sum<const N: usize>(rows: &[[f64; N]]) -> bool {
    let Some((last, others)) = rows.split_last().filter(|(_, others)| others.len() >= 2) else { return false };
    let is_sum = |column: usize| {
        let sum: f64 = others.iter().map(|row| row[column]).sum();
        (sum - last[column]).abs() <= 1e-6 * sum.abs()
    };
    *last != [0.0; N] && (0..N).all(is_sum)
}

/// A total without a known label shows only in its numbers. The positions alone could add up by
/// chance, so that is a warning. With a second sign it is an error.
pub(super) fn check_for_total(particles: &mut Particles, lacks_label: bool, lines: &Lines) -> Result<()> {
    if !ends_with_sum(&particles.positions) || particles.positions.last().is_some_and(|last| last[2] == 0.0) {
        return Ok(());
    }
    let loads_add_up = [&particles.forces, &particles.torques].into_iter().flatten().any(|loads| ends_with_sum(loads));
    let radii_add_up = particles.radii.as_ref().is_some_and(|radii| ends_with_sum::<1>(radii.as_chunks().0));
    if lacks_label || loads_add_up || radii_add_up {
        let problem = "the row is the total of those above it; remove it, or if it is a particle, move it further up";
        return Err(lines.error_at(particles.lines[particles.lines.len() - 1] as usize, problem));
    }
    let warning = "the last row is the sum of those above it, and is read as a particle; if it is a total, remove it";
    particles.warnings.push(warning.into());
    Ok(())
}

/// The frame of each row, if the table goes through the same ids several times.
pub(super) fn frames_by_id(particles: &Particles) -> Option<FrameLabels> {
    particles.repeated_id()?;
    // Neighbours that share an id may be one molecule.
    let ids = particles.ids.as_ref().filter(|ids| ids[0] != ids[1])?;
    // The n-th row of an id is in the n-th frame.
    let mut counts: HashMap<i64, u32> = HashMap::new();
    let mut rows = Vec::with_capacity(ids.len());
    for &id in ids {
        let count = counts.entry(id).or_default();
        rows.push(*count);
        *count += 1;
    }
    let frames = counts[&ids[0]];
    let is_complete = counts.values().all(|&count| count == frames);
    is_complete.then(|| FrameLabels {
        source: "its repeating ids".into(),
        is_column: true,
        count: frames as usize,
        rows,
    })
}

/// Only the name of a `.vertex` file says for certain that `4 0.5 0` is a count. `head` starts with the rows.
pub(super) fn warn_of_count_line(particles: &mut Particles, head: &[String], delimiter: Delimiter) {
    let Some(first) = head.iter().find(|line| !is_filler(line)) else { return };
    let (fields, others) = (fields::collect(first, delimiter), particles.positions.len().saturating_sub(1));
    let is_padded = fields.iter().skip(2).all(|field| number(field) == Some(0.0));
    if others >= 2 && is_padded && fields.first().is_some_and(|count| number(count) == Some(others as f64)) {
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
            is_column: false,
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
