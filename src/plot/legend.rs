//! The legend, which stands beside the axes and so never covers data.

use super::colour::Colour;
use super::drawing::{Anchor, Drawing, MARGIN, Pen, Point};
use super::font;
use super::style::Marker;

const TEXT_SIZE: f64 = 13.0;
const WIDEST_LABEL: f64 = 260.0;
const ROW: f64 = 21.0;
const ROWS: usize = 16;
const MOST_ENTRIES: usize = 2 * ROWS;
/// Before each sample of a line, and its length.
const GAP: f64 = 16.0;
const SAMPLE: f64 = 30.0;

pub(super) struct Entry {
    pub label: String,
    pub pen: Option<Pen>,
    pub marker: Option<(Marker, Colour)>,
}

pub(super) struct Legend(Vec<Entry>);

impl Legend {
    pub fn new(mut entries: Vec<Entry>) -> Self {
        if entries.len() > MOST_ENTRIES {
            let label = format!("and {} more", entries.len() + 1 - MOST_ENTRIES);
            entries.truncate(MOST_ENTRIES - 1);
            entries.push(Entry { label, pen: None, marker: None });
        }
        for entry in &mut entries {
            entry.label = font::shortened(&entry.label, TEXT_SIZE, WIDEST_LABEL);
        }
        Self(entries)
    }

    fn column_width(entries: &[Entry]) -> f64 {
        GAP + SAMPLE + 8.0 + entries.iter().map(|entry| font::width(&entry.label, TEXT_SIZE)).fold(0.0, f64::max)
    }

    /// To the right of an area, with the picture's margin. Without entries, the last tick's label needs some.
    pub fn room(&self) -> f64 {
        MARGIN + self.0.chunks(ROWS).map(Self::column_width).sum::<f64>().max(18.0)
    }

    pub fn height(&self) -> f64 {
        ROW * self.0.len().min(ROWS) as f64
    }

    pub fn draw(&self, drawing: &mut Drawing, [mut left, top]: Point) {
        for column in self.0.chunks(ROWS) {
            for (row, entry) in column.iter().enumerate() {
                let (x, y) = (left + GAP, top + ROW * (row as f64 + 0.5));
                if let Some(pen) = entry.pen {
                    drawing.add_line([x, y], [x + SAMPLE, y], pen);
                }
                if let Some((marker, colour)) = entry.marker {
                    drawing.items.push(marker.at([x + 0.5 * SAMPLE, y], colour));
                }
                drawing.add_text(&entry.label, [x + SAMPLE + 8.0, y + 4.5], TEXT_SIZE, Anchor::Start);
            }
            left += Self::column_width(column);
        }
    }
}
