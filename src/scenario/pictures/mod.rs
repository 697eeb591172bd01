//! The pictures of any kind of run: their keys and units, the animation, and the report.

mod film;
mod keys;
mod report;
mod units;

pub(super) use film::Film;
pub(super) use keys::{Colour, Keys};
pub(super) use report::Gallery;
pub(super) use units::Units;
