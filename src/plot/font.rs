//! The built-in font, which makes pictures the same everywhere, also where no fonts are installed.

use super::drawing::Point;
use super::markup::shown;
use std::sync::LazyLock;
use ttf_parser::{Face, GlyphId, OutlineBuilder};

static FACE: LazyLock<Face<'static>> =
    LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).expect("the built-in font is sound"));

/// The straight pieces of each curve of a letter.
const PIECES: u32 = 6;

/// A character that the font lacks shows as a box.
fn glyph(character: char) -> GlyphId {
    FACE.glyph_index(shown(character)).unwrap_or(GlyphId(0))
}

fn advance(character: char, size: f64) -> f64 {
    size * f64::from(FACE.glyph_hor_advance(glyph(character)).unwrap_or(0)) / f64::from(FACE.units_per_em())
}

pub(super) fn width(text: &str, size: f64) -> f64 {
    text.chars().map(|character| advance(character, size)).sum()
}

/// The text, or as much of it as fits beside an ellipsis.
pub(super) fn shortened(text: &str, size: f64, room: f64) -> String {
    if width(text, size) <= room {
        return text.into();
    }
    let mut used = advance('…', size);
    let fits = |character: &char| {
        used += advance(*character, size);
        used <= room
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

/// Breaks a paragraph into lines at its spaces.
pub(super) fn wrapped(paragraph: &str, size: f64, room: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in paragraph.split(' ').filter(|word| !word.is_empty()) {
        match lines.last_mut() {
            Some(line) if width(line, size) + advance(' ', size) + width(word, size) <= room => {
                line.push(' ');
                line.push_str(word);
            }
            _ => lines.push(shortened(word, size, room)),
        }
    }
    lines
}

/// The closed outlines of a text that starts at the origin, with y upwards.
pub(super) fn outlines(text: &str, size: f64) -> Vec<Vec<Point>> {
    let mut tracer = Tracer { outlines: Vec::new(), scale: size / f64::from(FACE.units_per_em()), start: 0.0 };
    for character in text.chars() {
        FACE.outline_glyph(glyph(character), &mut tracer);
        tracer.start += advance(character, size);
    }
    tracer.outlines
}

struct Tracer {
    outlines: Vec<Vec<Point>>,
    scale: f64,
    /// Of the present letter.
    start: f64,
}

impl Tracer {
    /// A Bézier curve from the last point, by de Casteljau's rule.
    fn add_curve(&mut self, controls: &[[f32; 2]]) {
        let Some(outline) = self.outlines.last_mut() else { return };
        let mut corners: Vec<Point> = outline.last().copied().into_iter().collect();
        for &[x, y] in controls {
            corners.push([self.start + self.scale * f64::from(x), self.scale * f64::from(y)]);
        }
        let pieces = if controls.len() == 1 { 1 } else { PIECES };
        for piece in 1..=pieces {
            let share = f64::from(piece) / f64::from(pieces);
            let mut points = corners.clone();
            for count in (1..points.len()).rev() {
                for i in 0..count {
                    points[i] = [0, 1].map(|axis| (1.0 - share) * points[i][axis] + share * points[i + 1][axis]);
                }
            }
            outline.push(points[0]);
        }
    }
}

impl OutlineBuilder for Tracer {
    fn move_to(&mut self, x: f32, y: f32) {
        self.outlines.push(Vec::new());
        self.add_curve(&[[x, y]]);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.add_curve(&[[x, y]]);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.add_curve(&[[x1, y1], [x, y]]);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.add_curve(&[[x1, y1], [x2, y2], [x, y]]);
    }

    fn close(&mut self) {}
}
