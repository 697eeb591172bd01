//! The `.clones` and `.vertex` files of RigidMultiblobsWall: a count, then rows of numbers.

use super::columns::{self, owned};
use super::counted::{Count, TOO_MANY_ROWS, count_in, leading_count};
use super::lines::Lines;
use super::table::best_delimiter;
use super::{Particles, Reader, fields};
use crate::Result;

pub(super) struct Frames<'a> {
    reader: &'a Reader,
    /// A count with many numbers after it looks like a row, so later ones must repeat the first.
    first_count_line: Option<String>,
}

impl<'a> Frames<'a> {
    pub fn new(reader: &'a Reader) -> Self {
        Self { reader, first_count_line: None }
    }

    pub fn next(&mut self, lines: &mut Lines) -> Result<Option<Particles>> {
        if !lines.advance_to_content()? {
            return Ok(None);
        }
        let first = self.first_count_line.get_or_insert_with(|| lines.text().to_string()).as_str();
        let is_count = |line: &str| count_in(line).is_some() || line == first;
        let rows = leading_count(lines.text()).ok_or_else(|| lines.error(TOO_MANY_ROWS))?;
        let (count, extension) = (Count::new(rows, lines)?, lines.extension());
        let columns = |row: &str| {
            let delimiter = best_delimiter(row);
            let names = match (&self.reader.columns, fields::collect(row, delimiter).len()) {
                (Some(names), _) => names.clone(),
                (None, 7) => owned(&["x", "y", "z", "qw", "qx", "qy", "qz"]),
                (None, 4) if extension == "vertex" => owned(&["x", "y", "z", "radius"]),
                (None, width) => columns::unnamed(width)?,
            };
            Ok((names, delimiter))
        };
        let mut particles = count.read(lines, &|line| count_in(line).is_some(), &columns)?;

        let mut extra = 0;
        while lines.advance_to_content()? {
            if is_count(lines.text()) {
                lines.step_back();
                break;
            }
            // RigidMultiblobsWall cuts a list of bodies to its count, and people rely on that.
            if extension != "clones" && particles.orientations.is_none() {
                return Err(lines.error(TOO_MANY_ROWS));
            }
            extra += 1;
        }
        if extra > 0 {
            particles.warnings.push(format!(
                "the count is {rows}, so {extra} more row(s) are skipped; raise the count to {} to read them",
                rows + extra
            ));
        }
        Ok(Some(particles))
    }
}
