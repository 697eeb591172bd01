//! The dashes and markers that tell series apart without their colours.

use super::colour::Colour;
use super::drawing::{Disc, Item, Pen, Point};
use std::f64::consts::TAU;

const DASHES: [&[f64]; 5] = [&[], &[8.0, 5.0], &[0.5, 4.0], &[9.0, 4.5, 0.5, 4.5], &[3.5, 4.5]];

pub(super) fn dashes(index: usize) -> &'static [f64] {
    DASHES[index % DASHES.len()]
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Marker {
    /// None, if it is round.
    corners: u32,
    /// Of the first corner from the top, in turns.
    angle: f64,
    radius: f64,
    is_open: bool,
}

/// Every other one is open and larger, so that two series on the same points both show.
const MARKERS: [Marker; 8] = [
    Marker { corners: 0, angle: 0.0, radius: 3.4, is_open: false },
    Marker { corners: 0, angle: 0.0, radius: 4.8, is_open: true },
    Marker { corners: 3, angle: 0.0, radius: 4.8, is_open: false },
    Marker { corners: 4, angle: 0.125, radius: 5.8, is_open: true },
    Marker { corners: 4, angle: 0.0, radius: 4.5, is_open: false },
    Marker { corners: 3, angle: 0.5, radius: 6.0, is_open: true },
    Marker { corners: 4, angle: 0.125, radius: 4.2, is_open: false },
    Marker { corners: 4, angle: 0.0, radius: 5.8, is_open: true },
];

impl Marker {
    /// For a particle, in a legend.
    pub const BALL: Self = Self { radius: 6.0, ..MARKERS[0] };

    pub fn numbered(index: usize) -> Self {
        MARKERS[index % MARKERS.len()]
    }

    /// Many points get smaller markers.
    pub fn for_count(self, count: usize) -> Self {
        Self { radius: self.radius * if count > 30 { 0.7 } else { 1.0 }, ..self }
    }

    pub fn at(&self, centre: Point, colour: Colour) -> Item {
        let pen = Pen::solid(colour, 1.4);
        let corner = |index: u32| {
            let (sine, cosine) = (TAU * (self.angle + f64::from(index) / f64::from(self.corners))).sin_cos();
            [centre[0] + self.radius * sine, centre[1] - self.radius * cosine]
        };
        match (self.corners, self.is_open) {
            (0, false) => Item::Discs(vec![Disc::new(centre, self.radius, colour)]),
            (0, true) => Item::Ring(centre, self.radius, pen),
            (_, false) => Item::Polygon((0..self.corners).map(corner).collect(), colour),
            (_, true) => Item::Line((0..=self.corners).map(corner).collect(), pen),
        }
    }
}
