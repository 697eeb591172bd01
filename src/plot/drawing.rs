//! The list of shapes that every picture comes to. Places are in pixels, from the top left corner.

use super::colour::{Colour, GREY, INK};
use super::font;

pub(super) type Point = [f64; 2];

/// Around the whole picture.
pub(super) const MARGIN: f64 = 14.0;
const TITLE_SIZE: f64 = 16.0;
const CAPTION_SIZE: f64 = 12.5;

#[derive(Clone, Copy, Debug)]
pub(super) struct Rect {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Rect {
    pub fn right(&self) -> f64 {
        self.left + self.width
    }

    pub fn bottom(&self) -> f64 {
        self.top + self.height
    }

    pub fn corners(&self) -> [Point; 4] {
        [[self.left, self.top], [self.right(), self.top], [self.right(), self.bottom()], [self.left, self.bottom()]]
    }
}

/// Lines have round ends and corners.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pen {
    pub colour: Colour,
    pub width: f64,
    /// The lengths of strokes and gaps in turn, or none.
    pub dashes: &'static [f64],
}

impl Pen {
    pub const fn solid(colour: Colour, width: f64) -> Self {
        Self { colour, width, dashes: &[] }
    }
}

/// Small, since there may be millions.
#[derive(Clone, Copy, Debug)]
pub(super) struct Disc {
    pub centre: [f32; 2],
    pub radius: f32,
    pub colour: Colour,
}

impl Disc {
    pub fn new(centre: Point, radius: f64, colour: Colour) -> Self {
        Self { centre: centre.map(|part| part as f32), radius: radius as f32, colour }
    }
}

/// Which part of a text stands at its place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// The middle of a text that runs upwards.
    Upwards,
}

#[derive(Clone, Debug)]
pub(super) struct Text {
    pub words: String,
    /// On the baseline.
    pub place: Point,
    pub size: f64,
    pub anchor: Anchor,
    pub colour: Colour,
}

/// Rows of red, green and blue, from the top.
#[derive(Clone, Debug)]
pub(super) struct Image {
    pub size: [usize; 2],
    pub pixels: Vec<[u8; 3]>,
}

#[derive(Clone, Debug)]
pub(super) enum Item {
    Line(Vec<Point>, Pen),
    Polygon(Vec<Point>, Colour),
    Ring(Point, f64, Pen),
    Discs(Vec<Disc>),
    Text(Text),
    Image(Rect, Image),
    /// Items that show only within a rectangle.
    Clipped(Rect, Vec<Item>),
}

/// A title, shapes and text on white, and a caption. Later items cover earlier ones.
#[derive(Clone, Debug)]
pub struct Drawing {
    pub(super) title: String,
    pub(super) width: f64,
    /// Of all that is laid out so far.
    pub(super) height: f64,
    pub(super) items: Vec<Item>,
}

impl Drawing {
    pub(super) fn new(title: &str, width: f64) -> Self {
        let mut drawing = Self { title: title.into(), width: width.ceil(), height: 8.0, items: Vec::new() };
        drawing.add_paragraph(title, TITLE_SIZE, INK);
        drawing.height += 14.0;
        drawing
    }

    /// Ends the picture, whose body reaches down to `bottom`.
    pub(super) fn with_caption(mut self, bottom: f64, caption: &str) -> Self {
        self.height = bottom.ceil();
        self.add_paragraph(caption, CAPTION_SIZE, GREY);
        self.height += 10.0;
        self
    }

    fn add_paragraph(&mut self, paragraph: &str, size: f64, colour: Colour) {
        for words in font::wrapped(paragraph, size, self.width - 2.0 * MARGIN) {
            self.height += (1.35 * size).round();
            let place = [MARGIN, self.height];
            self.items.push(Item::Text(Text { words, place, size, anchor: Anchor::Start, colour }));
        }
    }

    pub(super) fn page(&self) -> Rect {
        Rect { left: 0.0, top: 0.0, width: self.width, height: self.height }
    }

    pub(super) fn add_text(&mut self, words: &str, place: Point, size: f64, anchor: Anchor) {
        if !words.is_empty() {
            self.items.push(Item::Text(Text { words: words.into(), place, size, anchor, colour: INK }));
        }
    }

    pub(super) fn add_line(&mut self, from: Point, to: Point, pen: Pen) {
        self.items.push(Item::Line(vec![from, to], pen));
    }

    pub(super) fn add_outline(&mut self, rect: Rect, pen: Pen) {
        let corners = rect.corners();
        for side in 0..4 {
            self.add_line(corners[side], corners[(side + 1) % 4], pen);
        }
    }
}
