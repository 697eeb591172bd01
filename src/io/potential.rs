//! A pair potential, as a table of distances and energies.

use super::fields::{self, DecimalMarks, Delimiter, number};
use super::lines::Lines;
use super::{first_bytes, io_error};
use crate::Result;
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// Semicolons go before commas, which in a line that has both are decimal marks.
const DELIMITERS: [Delimiter; 4] = [Some(b';'), Some(b'|'), Some(b','), None];
/// Far more than a spline needs.
const MAX_ROWS: usize = 1_000_000;

/// The distances and the energies. Any title and header come before them.
pub(crate) fn read_potential(path: &Path) -> Result<[Vec<f64>; 2]> {
    let name = path.to_string_lossy();
    let mut file = File::open(path).map_err(io_error("read", path))?;
    let start = first_bytes(&name, &mut file)?;
    let mut lines = Lines::new(&name, &start, start.as_slice().chain(file))?;
    let (mut distances, mut energies) = (Vec::new(), Vec::new());
    let mut marks = DecimalMarks::default();
    let mut last_delimiter = None;
    while lines.advance_to_content()? {
        let Some((delimiter, [distance, energy])) = row(lines.text()) else {
            if distances.is_empty() && !looks_like_row(lines.text()) {
                continue;
            }
            return Err(
                lines.error("it is no row of a potential; give two finite numbers, the distance and the energy")
            );
        };
        if distances.len() == MAX_ROWS {
            return Err(lines.file_error(format!("it exceeds the limit of {MAX_ROWS} rows; use a coarser table")));
        }
        for field in fields::split(lines.text(), delimiter) {
            marks.note(field, lines.number());
        }
        distances.push(distance);
        energies.push(energy);
        last_delimiter = delimiter;
    }
    match marks.doubt(last_delimiter) {
        Some((line, problem)) => Err(lines.error_at(line, problem)),
        None => Ok([distances, energies]),
    }
}

fn row(line: &str) -> Option<(Delimiter, [f64; 2])> {
    let finite = |field: &str| number(field).filter(|value| value.is_finite());
    DELIMITERS.into_iter().find_map(|delimiter| match fields::collect(line, delimiter)[..] {
        [distance, energy] => Some((delimiter, [finite(distance)?, finite(energy)?])),
        _ => None,
    })
}

/// Whether a line is meant as a row, even a faulty one, and not as a title.
fn looks_like_row(line: &str) -> bool {
    DELIMITERS.into_iter().any(|delimiter| match fields::collect(line, delimiter)[..] {
        [first, second] => number(first).or(number(second)).is_some(),
        [first, ..] => number(first).is_some(),
        [] => false,
    })
}
