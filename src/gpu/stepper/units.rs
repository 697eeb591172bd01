//! The stepper's units: the smallest radius, the time step and the viscosity are 1. A velocity is then
//! the move of one step, so f32 works whatever the user's units are.

use crate::vector::Vector;
use std::cell::Cell;

/// Numbers beyond these could overflow, or vanish, in a shader's products.
const SIZES: std::ops::RangeInclusive<f64> = 1e-25..=1e15;

#[derive(Debug)]
pub(super) struct Units {
    pub length: f64,
    pub time: f64,
    pub force: f64,
    pub energy: f64,
    has_misfit: Cell<bool>,
}

impl Units {
    pub fn new(radius: f64, viscosity: f64, dt: f64) -> Option<Self> {
        let force = viscosity * radius / dt * radius;
        let units = Self { length: radius, time: dt, force, energy: force * radius, has_misfit: Cell::new(false) };
        [radius, dt, force, units.energy].iter().all(|unit| (1e-100..1e100).contains(unit)).then_some(units)
    }

    /// `value` in this `unit`. [`Self::all_fitted`] tells whether f32 can hold it.
    pub fn number(&self, value: f64, unit: f64) -> f32 {
        self.check(value, unit);
        (value / unit) as f32
    }

    pub fn vector(&self, vector: Vector, unit: f64) -> [f32; 3] {
        self.check_largest(&vector, unit);
        vector.map(|part| (part / unit) as f32)
    }

    /// Beside the largest, the others may vanish.
    pub fn check_largest(&self, values: &[f64], unit: f64) {
        self.check(values.iter().map(|value| value.abs()).max_by(f64::total_cmp).unwrap_or(0.0), unit);
    }

    fn check(&self, value: f64, unit: f64) {
        if value != 0.0 && !SIZES.contains(&(value / unit).abs()) {
            self.has_misfit.set(true);
        }
    }

    /// Whether all numbers have fitted since this was last asked.
    pub fn all_fitted(&self) -> bool {
        !self.has_misfit.take()
    }
}
