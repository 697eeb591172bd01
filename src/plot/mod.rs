//! Pictures: charts of curves and points, maps of a flow, and snapshots of particles.
//!
//! Each lays itself out as a [`Drawing`], a plain list of shapes and text. `svg` writes that list out and
//! `raster` paints it, so both formats show the same. An `Animation` and an HTML `Page` are made of drawings.

mod animation;
mod axes;
mod chart;
mod colour;
mod drawing;
mod font;
mod framing;
mod legend;
mod map;
mod markup;
mod page;
mod raster;
mod snapshot;
mod style;
mod svg;
#[cfg(test)]
mod tests;

pub(crate) use animation::Animation;
pub use chart::{Chart, Mark};
pub use drawing::Drawing;
pub(crate) use framing::Framing;
pub use map::{Map, Relabelled};
pub(crate) use page::{Page, Row};
pub(crate) use snapshot::{Ball, Colouring, Limits, Snapshot};

use crate::Result;
use std::io;
use std::path::Path;

/// The pixels of a PNG along each of the drawing's. A figure 15 cm wide then has about 300 to the inch.
const PNG_SCALE: f64 = 2.0;

/// Something that lays itself out.
pub trait Picture {
    /// Its shapes and text.
    fn drawing(&self) -> Drawing;

    /// The picture as an SVG element.
    fn svg(&self) -> io::Result<String> {
        svg::element(&self.drawing())
    }

    /// Writes the picture as PNG.
    fn write_png(&self, writer: &mut dyn io::Write) -> io::Result<()> {
        self.drawing().write_png(writer)
    }

    /// Saves the picture as SVG if the name says so, and otherwise as PNG.
    fn save(&self, path: &Path) -> Result<()> {
        self.drawing().save(path)
    }
}

impl Drawing {
    fn write_png(&self, writer: &mut dyn io::Write) -> io::Result<()> {
        raster::paint(&self.items, self.page(), PNG_SCALE).write_png(writer)
    }

    pub(crate) fn svg(&self) -> io::Result<String> {
        svg::element(self)
    }

    pub(crate) fn save(&self, path: &Path) -> Result<()> {
        let is_svg = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
        crate::io::write_atomically(path, |writer| {
            if is_svg { writer.write_all(self.svg()?.as_bytes()) } else { self.write_png(writer) }
        })
    }
}
