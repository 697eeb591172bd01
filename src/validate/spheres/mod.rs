//! True spheres against exact solutions and published values.
//!
//! The tolerances are for Gaussians. Where the method has a known error, that error is what is checked.

mod brownian;
mod closed_forms;
mod few;
mod suspensions;

pub(super) use brownian::equilibrium;
pub(super) use few::few_spheres;
pub(super) use suspensions::suspensions;

use super::{Findings, Settings};
use crate::dynamics::{Driving, RigidSolution};
use crate::vector::Vector;
use crate::{Geometry, Kernel, Loads, Method, Mobility, Result, SolverBuilder, Spheres};

/// Of the Gaussians' mobility.
const TOLERANCE: f64 = 1e-4;
/// What es6, whose blobs are not round, may add to a relative error.
const ALLOWANCE_FOR_ES6: f64 = 0.015;

#[derive(Clone, Copy, PartialEq)]
enum Blobs {
    Split,
    Grid,
    Es6,
}

impl Blobs {
    fn of(settings: &Settings) -> &'static [Self] {
        settings.pick(&[Self::Split, Self::Es6], &[Self::Split, Self::Grid, Self::Es6])
    }

    fn name(self) -> &'static str {
        match self {
            Self::Split => "split",
            Self::Grid => "Gaussian grid",
            Self::Es6 => "es6",
        }
    }

    fn allowance(self) -> f64 {
        if self == Self::Es6 { ALLOWANCE_FOR_ES6 } else { 0.0 }
    }

    fn builder(self, settings: &Settings, geometry: Geometry, [x, y, height]: Vector) -> Result<SolverBuilder> {
        let builder = settings.builder(geometry, [x, y], height)?;
        Ok(match self {
            Self::Split => builder.method(Method::Split).tolerance(TOLERANCE),
            Self::Grid => builder.kernel(Kernel::Gaussian).tolerance(TOLERANCE),
            Self::Es6 => builder.kernel(Kernel::Es6),
        })
    }
}

/// A value, the method's known relative error against it, and how far the error may be from that.
#[derive(Clone, Copy)]
struct Reference {
    value: f64,
    known_error: f64,
    tolerance: f64,
}

const fn within(value: f64, percent: f64) -> Reference {
    Reference { value, known_error: 0.0, tolerance: 0.01 * percent }
}

/// A known error holds to one percentage point.
const fn off_by(value: f64, percent: f64) -> Reference {
    Reference { value, known_error: 0.01 * percent, tolerance: 0.01 }
}

impl Findings {
    /// One line for the entry that uses most of its tolerance.
    fn worst_of(&mut self, table: &str, blobs: Blobs, entries: impl IntoIterator<Item = (String, Reference, f64)>) {
        let error = |reference: &Reference, value: f64| (value / reference.value - 1.0 - reference.known_error).abs();
        let bound = |reference: &Reference| reference.tolerance + blobs.allowance();
        let share = |(_, reference, value): &(String, Reference, f64)| error(reference, *value) / bound(reference);
        let Some((entry, reference, value)) = entries.into_iter().max_by(|a, b| share(a).total_cmp(&share(b))) else {
            return;
        };
        let known = match 100.0 * reference.known_error {
            0.0 => String::new(),
            percent => format!(", less the known {percent:+.2}%"),
        };
        self.checks.push(super::Check {
            name: format!("{table}, {}; worst: {entry}{known}", blobs.name()),
            reference: reference.value,
            value,
            error: error(&reference, value),
            bound: bound(&reference),
            relation: super::Relation::Relative,
        });
    }
}

/// The motion under the same force on every sphere.
fn pulled(spheres: &mut Spheres, force: Vector) -> Result<RigidSolution> {
    let forces = vec![force; spheres.positions().unwrap_or_default().len()];
    Driving::new().solve(spheres, Loads::forces(&forces))
}
