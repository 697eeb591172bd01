//! Tables of results that hold text and gaps beside numbers.

use super::key::refused;
use crate::Result;
use crate::io::write_atomically;
use std::fmt;
use std::path::Path;

/// One entry of a table.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    /// A finite number.
    Number(f64),
    /// A name, or a value that is no number.
    Text(String),
    /// Something unknown, such as the error bar of a single sample.
    Empty,
}

impl From<f64> for Cell {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<Option<f64>> for Cell {
    fn from(number: Option<f64>) -> Self {
        number.map_or(Self::Empty, Self::Number)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

/// As it stands in a CSV file.
impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match self {
            Self::Number(number) => return write!(f, "{number:?}"),
            Self::Empty => return Ok(()),
            Self::Text(text) => text,
        };
        // Without this mark a spreadsheet would run the text as a formula.
        let mark = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
        if text.contains([',', '"', '\n', '\r']) {
            write!(f, "\"{mark}{}\"", text.replace('"', "\"\""))
        } else {
            write!(f, "{mark}{text}")
        }
    }
}

/// Rows under named columns.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    /// What it holds, as in the name of its file.
    pub name: String,
    /// The header.
    pub columns: Vec<String>,
    /// One cell for each column.
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    pub(super) fn new(name: &str, columns: &[&str]) -> Self {
        Self { name: name.into(), columns: columns.iter().map(|&column| column.into()).collect(), rows: Vec::new() }
    }

    pub(super) fn save(&self, path: &Path) -> Result<()> {
        if self.rows.iter().flatten().any(|cell| matches!(cell, Cell::Number(number) if !number.is_finite())) {
            return Err(refused(format!(
                "{}.csv overflows; use units in which its numbers are nearer to 1",
                self.name
            )));
        }
        write_atomically(path, |writer| {
            writeln!(writer, "{}", self.columns.join(","))?;
            for row in &self.rows {
                writeln!(writer, "{}", row.iter().map(Cell::to_string).collect::<Vec<_>>().join(","))?;
            }
            Ok(())
        })
    }
}
