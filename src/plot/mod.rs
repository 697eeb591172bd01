//! Pictures: charts of curves and points, and maps of a flow.

mod chart;
mod map;

pub use chart::{Chart, Mark};
pub use map::{Map, Relabelled};

use crate::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use std::io;
use std::path::Path;

type Drawn<B> = Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

const FONT: &str = "sans-serif";

/// Something that draws itself on any surface.
pub trait Picture {
    /// The width and height in pixels.
    fn size(&self) -> (u32, u32);

    /// Draws on a white surface.
    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<B>;

    /// The picture as an SVG element.
    fn svg(&self) -> io::Result<String> {
        let mut text = String::new();
        render(self, SVGBackend::with_string(&mut text, self.size()))?;
        Ok(text)
    }

    /// Writes the picture as PNG.
    fn write_png(&self, writer: &mut dyn io::Write) -> io::Result<()> {
        let (width, height) = self.size();
        let mut pixels = vec![0; 3 * (width * height) as usize];
        render(self, BitMapBackend::with_buffer(&mut pixels, (width, height)))?;
        let mut encoder = png::Encoder::new(writer, width, height);
        encoder.set_color(png::ColorType::Rgb);
        let mut image = encoder.write_header()?;
        image.write_image_data(&pixels)?;
        Ok(image.finish()?)
    }

    /// Saves the picture as SVG if the name says so, and otherwise as PNG.
    fn save(&self, path: &Path) -> Result<()> {
        let is_svg = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
        crate::io::write_atomically(path, |writer| {
            if is_svg { writer.write_all(self.svg()?.as_bytes()) } else { self.write_png(writer) }
        })
    }
}

fn render(picture: &(impl Picture + ?Sized), backend: impl DrawingBackend) -> io::Result<()> {
    // A built-in font makes pictures the same everywhere, also where no fonts are installed.
    plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
        .map_err(|_| io::Error::other("the built-in font is damaged"))?;
    let area = backend.into_drawing_area();
    area.fill(&WHITE)
        .and_then(|()| picture.draw(&area))
        .and_then(|()| area.present())
        .map_err(|error| io::Error::other(error.to_string()))
}

fn tick(value: &f64) -> String {
    crate::domain::Short(*value).to_string()
}

/// Clears the rounding that leaves a tick at 1e-17 in place of 0.
fn snapped(value: f64, [low, high]: [f64; 2]) -> f64 {
    if value.abs() < 1e-9 * (high - low) { 0.0 } else { value }
}
