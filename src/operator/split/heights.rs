//! Where a height lies in the tables.
//!
//! The tables are built for a *model* of at most five elements. In a taller range, the middle one
//! stands for all that are neither at an end nor next to one. So no table grows with the height.

use super::elements::Elements;
use super::spline::Spline;
use crate::Geometry;
use crate::plan::{Layers, MODEL_ELEMENTS, Split};

/// The unbounded part fades towards a wall over this length, so that a blob on the wall stays at rest.
pub(crate) const BULK_LENGTH: f64 = 1.3;
const MIDDLE: i32 = MODEL_ELEMENTS as i32 / 2;

pub(crate) struct Heights {
    pub layers: Layers,
    pub model: Elements,
    /// Over the model's range. Every element has the same intervals.
    pub spline: Spline,
    pub intervals_in_element: usize,
}

/// A height in the tables.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Height {
    pub element: i32,
    /// How many elements it is moved down into the model.
    pub shift: i32,
    /// The interval of the model's spline, and the offset from its middle.
    pub interval: u32,
    pub offset: f64,
}

impl Heights {
    pub fn new(split: &Split) -> Self {
        let (layers, pattern) = (split.layers, split.height_breaks());
        let count = layers.count.min(MODEL_ELEMENTS);
        let mut breaks = vec![0.0];
        for element in 0..count {
            breaks.extend(pattern[1..].iter().map(|end| element as f64 * layers.thickness + end));
        }
        Self {
            layers,
            model: Elements::new(layers.breaks(count), layers.degree, layers.geometry),
            spline: Spline::new(breaks, split.recipe.order),
            intervals_in_element: pattern.len() - 1,
        }
    }

    /// `height` comes from [`Split::height`].
    #[inline]
    pub fn locate(&self, height: f64) -> Height {
        let element = ((height / self.layers.thickness) as i32).clamp(0, self.layers.count as i32 - 1);
        let shift = self.shift(element);
        let (interval, offset) = self.spline.locate(height - f64::from(shift) * self.layers.thickness);
        Height { element, shift, interval: interval as u32, offset }
    }

    /// How far the model lies above the bottom when it is centred on `element`, in elements.
    /// A pair is looked up with the model centred on the mean of its elements, rounded down.
    #[inline]
    pub fn shift(&self, element: i32) -> i32 {
        let spare = self.layers.count.saturating_sub(MODEL_ELEMENTS) as i32;
        if self.layers.wraps() { element - MIDDLE } else { (element - MIDDLE).clamp(0, spare) }
    }

    /// A pair's block holds the unbounded mobility times this factor of each of its heights.
    #[inline]
    pub fn bulk(&self, height: f64) -> f64 {
        self.bulk_below(height, self.layers.count)
    }

    pub(super) fn bulk_in_model(&self, height: f64) -> f64 {
        self.bulk_below(height, self.model.count())
    }

    #[inline]
    fn bulk_below(&self, height: f64, elements: usize) -> f64 {
        let fade =
            |distance: f64| if distance > 6.0 * BULK_LENGTH { 1.0 } else { puruspe::erf(distance / BULK_LENGTH) };
        match self.layers.geometry {
            Geometry::Slit => fade(height) * fade(elements as f64 * self.layers.thickness - height),
            Geometry::Wall => fade(height),
            Geometry::Open | Geometry::Periodic => 1.0,
        }
    }
}
