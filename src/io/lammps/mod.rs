//! The text formats of LAMMPS.

pub(super) mod data;
pub(super) mod dump;
mod styles;

use super::Particles;
use super::lines::Lines;
use crate::Result;

/// LAMMPS ends every line, so a file that stops within one was cut, perhaps inside a number.
fn require_newline(lines: &Lines) -> Result<()> {
    if lines.ends_within_line() {
        return Err(lines.error(
            "the file ends without a newline, so its last number may be cut; complete the file, or add the newline",
        ));
    }
    Ok(())
}

fn require_unique_ids(particles: &Particles, lines: &Lines) -> Result<()> {
    match particles.repeated_id() {
        Some((row, id)) => {
            Err(lines
                .error_at(particles.lines[row] as usize, format!("the id {id} occurs twice; give each atom its own")))
        }
        None => Ok(()),
    }
}
