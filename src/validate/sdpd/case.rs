//! One run of sheets, as Mo and Fedosov would state it, in a box of 10 x 16 with one wavelength.

use crate::fluids::sdpd::{
    BEATS, Elasticity, FRICTION_FACTOR, Measures, Medium, Placement, Polymer, Stroke, Swim, SwimSetup,
};
use crate::observables::Estimate;
use crate::plot::{Chart, Mark};
use crate::validate::Settings;
use crate::{Error, Result, parallel};
use std::f64::consts::{FRAC_PI_2, TAU};

pub(super) const WAVENUMBER: f64 = TAU / 10.0;
pub(super) const SEPARATION: f64 = 4.6 * WAVENUMBER;

#[derive(Clone, Copy, Debug)]
pub(super) struct Case {
    pub amplitude: f64,
    pub frequency: f64,
    pub density: f64,
    /// With the polymer's.
    pub viscosity: f64,
    pub polymer_fraction: f64,
    /// Or 0, without a polymer.
    pub deborah: f64,
    /// The factor of the pressure's power law, and its exponent.
    pub pressure: f64,
    pub exponent: u32,
    /// The bonds' stiffness and the hinges' driving in degrees, of flexible sheets.
    pub flexible: Option<[f64; 2]>,
    /// That of a second sheet.
    pub phase: Option<f64>,
    pub spacing: f64,
    /// The first and the last that are averaged, counting from 1.
    pub periods: [u64; 2],
}

pub(super) const NEWTONIAN: Case = Case {
    amplitude: 0.6,
    frequency: 1.0,
    density: 6.25,
    viscosity: 20.0,
    polymer_fraction: 0.8125,
    deborah: 0.0,
    pressure: 6400.0,
    exponent: 7,
    flexible: None,
    phase: Some(FRAC_PI_2),
    spacing: 0.4,
    periods: [5, 24],
};

/// Averaged over three periods, after the ramp and three relaxation times.
pub(super) fn elastic(deborah: f64) -> Case {
    let first = 2 + (3.0 * deborah / TAU).max(2.0).ceil() as u64;
    Case { amplitude: 0.4, density: 1.5625, viscosity: 100.0, deborah, periods: [first, first + 2], ..NEWTONIAN }
}

/// What a case gave.
pub(super) struct Found {
    pub case: Case,
    pub measures: Measures,
    /// Against the time, in the paper's units.
    pub phases: Vec<[f64; 2]>,
}

impl Case {
    /// The project's, `rho w / (eta k^2)`.
    pub fn reynolds(&self) -> f64 {
        self.density * self.frequency / (self.viscosity * WAVENUMBER.powi(2))
    }

    pub fn swim(&self, settings: &Settings) -> Result<Swim> {
        let (k, stress) = (WAVENUMBER, self.viscosity * self.frequency);
        let polymer = Polymer { viscosity: self.polymer_fraction, relaxation_time: self.deborah };
        let bulk_modulus = f64::from(self.exponent) * self.pressure;
        let medium = Medium {
            size: [10.0 * k, 16.0 * k],
            spacing: self.spacing * k,
            density: self.reynolds(),
            viscosity: if self.deborah > 0.0 { 1.0 - self.polymer_fraction } else { 1.0 },
            polymer: (self.deborah > 0.0).then_some(polymer),
            sound_speed: (bulk_modulus / self.density).sqrt() * k / self.frequency,
            exponent: self.exponent,
            background: 80.0 / bulk_modulus,
            kbt: 0.0,
            friction_factor: FRICTION_FACTOR,
            seed: 0,
        };
        let stroke = match self.flexible {
            None => Stroke::Prescribed(vec![[self.amplitude * k, 0.0]]),
            Some([stiffness, degrees]) => Stroke::Flexible(Elasticity {
                stiffness: stiffness / stress,
                bending: 4000.0 * k * k / stress,
                driving: degrees.to_radians(),
                tether: 1000.0 / (k * stress),
            }),
        };
        let placement = Placement { backend: settings.for_long_runs().backend, adapter: None };
        let second = self.phase.map(|phase| [SEPARATION, phase]);
        let mut swim = SwimSetup { medium, stroke, second, dt: None, placement }.start()?;
        for _ in 0..self.periods[1] * BEATS {
            swim.beat()?;
        }
        Ok(swim)
    }

    pub fn run(self, settings: &Settings) -> Result<Found> {
        let swim = self.swim(settings)?;
        let Some(measures) = swim.measures(self.periods[0] - 1) else {
            return Err(Error::refused("the sheets", format!("{self:?} is unresolved: {:?}", swim.trouble)));
        };
        let phases = swim.phases().into_iter().map(|[time, phase]| [time / self.frequency, phase]).collect();
        Ok(Found { case: self, measures, phases })
    }
}

pub(super) fn run_all(settings: &Settings, cases: impl IntoIterator<Item = Case>) -> Result<Vec<Found>> {
    parallel::try_map(cases, |case| case.run(settings))
}

fn scaled(estimate: Estimate, factor: f64) -> Estimate {
    Estimate { mean: factor * estimate.mean, error: estimate.error.map(|error| factor * error) }
}

impl Found {
    /// Over `eta w b^2 k`.
    pub fn elastic_force(&self) -> Estimate {
        scaled(self.measures.force, (self.case.amplitude * WAVENUMBER).powi(-2))
    }

    /// Over `rho w^2 b^2 / k`.
    pub fn inertial_force(&self) -> Estimate {
        scaled(self.elastic_force(), self.case.reynolds().recip())
    }

    pub fn locking_rate(&self) -> Estimate {
        scaled(self.measures.locking_rate.unwrap_or(Estimate { mean: f64::NAN, error: None }), self.case.frequency)
    }

    pub fn amplitude(&self) -> f64 {
        self.measures.amplitude.mean / WAVENUMBER
    }
}

/// A chart's caption: what is special to it, and then what all share.
pub(super) fn caption(own: &str) -> String {
    format!(
        "{own} Particles: stokeslab's particle fluid, in a periodic box of 10 × 16 with one wavelength, a \
         particle spacing of 0.4, and pairs 4.6 apart. Any bars are one standard error. Figure numbers and \
         units are those of Mo and Fedosov (2020): b is the amplitude, k = 2π/10 the wavenumber, ω the \
         frequency, η the viscosity and ρ the density."
    )
}

/// Adds points with bars of one standard error.
pub(super) fn with_bars(chart: Chart, label: &str, points: impl IntoIterator<Item = (f64, Estimate)>) -> Chart {
    let points: Vec<(f64, Estimate)> = points.into_iter().collect();
    let mut chart = chart.with(label, Mark::Both, points.iter().map(|(x, estimate)| [*x, estimate.mean]));
    for (x, Estimate { mean, error }) in points {
        chart = chart.with_bar([x, mean], error.unwrap_or(0.0));
    }
    chart
}

/// The bound on a force, unless the reference has a larger error of its own.
pub(super) fn force_bound(reference: f64, stated: f64) -> f64 {
    stated.max(0.15 * reference.abs())
}

pub(super) fn rate_bound(reference: f64) -> f64 {
    (0.2 * reference.abs()).max(0.003)
}
