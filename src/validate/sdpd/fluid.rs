//! The fluid alone, against exact flows.

use crate::Result;
use crate::fluids::sdpd::{Fluid, FluidBuilder, Forcing, identities};
use crate::plot::{Chart, Mark};
use crate::validate::{Findings, Settings, largest};
use faer::Mat;
use faer::linalg::solvers::SolveLstsq;
use std::f64::consts::TAU;

const DENSITY: f64 = 6.25;
/// A few roundings of f32.
const ROUNDING: f64 = 1e-5;

/// `stiffness` is the factor of the pressure's power law.
fn builder(settings: &Settings, size: [f64; 2], stiffness: f64) -> FluidBuilder {
    let sound_speed = (7.0 * stiffness / DENSITY).sqrt();
    Fluid::builder(size).sound_speed(sound_speed).background_pressure(80.0).backend(settings.for_long_runs().backend)
}

pub(super) fn flows(settings: &Settings, findings: &mut Findings) -> Result<()> {
    findings.absolute("density of a square lattice", 6.253_953, DENSITY * identities::lattice_density(), 1e-5);
    let [linear, angular] = identities::momentum_errors();
    findings.absolute("a cluster's change of momentum", 0.0, linear, ROUNDING);
    findings.absolute("its change of angular momentum", 0.0, angular, ROUNDING);
    findings.absolute("its friction in rigid rotation", 0.0, identities::friction_in_rotation(), ROUNDING);
    findings.absolute("its velocity gradient in linear flow", 0.0, identities::gradient_error(), ROUNDING);
    findings.relative("Kolmogorov flow, viscosity", 400.0, kolmogorov(settings, 0.4)?, 0.02);
    if !settings.is_quick {
        findings.relative("the same at half the spacing", 400.0, kolmogorov(settings, 0.2)?, 0.02);
    }
    poiseuille(settings, findings)?;
    temperature(settings, findings)?;
    start_up(settings, findings)
}

/// The viscosity that the steady flow shows.
fn kolmogorov(settings: &Settings, spacing: f64) -> Result<f64> {
    let fluid = builder(settings, [10.0; 2], 1000.0).spacing(spacing).viscosity(400.0);
    let (mut fluid, mut amplitude) = (fluid.forcing(Forcing::Kolmogorov(5.0)).build()?, 0.0);
    for sample in 0..=30 {
        fluid.advance_to(3.0 + 0.1 * f64::from(sample))?;
        amplitude += fluid.kolmogorov_amplitude() / 31.0;
    }
    Ok(DENSITY * 5.0 / ((TAU / 10.0).powi(2) * amplitude))
}

fn poiseuille(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let mut fluid = builder(settings, [10.0; 2], 1000.0).forcing(Forcing::Poiseuille(0.5)).build()?;
    fluid.advance_to(6.0)?;
    fluid.advance_to(9.0)?;
    let profile = fluid.positions().into_iter().zip(fluid.velocities()).map(|([_, y], [u, _])| [y, u]);
    let profile: Vec<[f64; 2]> = profile.collect();
    let inner: Vec<[f64; 2]> = profile.iter().copied().filter(|[y, _]| (1.4..8.6).contains(y)).collect();
    let powers = Mat::from_fn(inner.len(), 3, |row, power| (inner[row][0] - 5.0).powi(power as i32));
    let parabola = powers.qr().solve_lstsq(Mat::from_fn(inner.len(), 1, |row, _| inner[row][1]));
    findings.relative("Poiseuille flow, viscosity", 100.0, -DENSITY * 0.5 / (2.0 * parabola[(2, 0)]), 0.03);
    let driving = 0.5 * fluid.mass() * (fluid.particles() - fluid.wall_particles()) as f64;
    findings.relative("Poiseuille flow, drag on the wall", driving, fluid.wall_drag().unwrap_or(f64::NAN), 0.005);
    Ok(())
}

fn temperature(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let mut fluid = builder(settings, [10.0; 2], 100.0).viscosity(5.0).kbt(0.1).build()?;
    fluid.advance_to(20.0)?;
    let state = |fluid: &Fluid| -> Vec<[f64; 2]> {
        fluid.velocities().into_iter().zip(fluid.spins()).map(|([u, _], spin)| [u, spin]).collect()
    };
    let (mut before, mut squares, mut count) = (state(&fluid), [0.0; 2], 0.0);
    while fluid.time() < 40.0 {
        fluid.advance(1)?;
        let after = state(&fluid);
        // A leapfrog's velocities belong between the steps, so each is averaged over its kick.
        for (before, after) in before.iter().zip(&after) {
            squares = [0, 1].map(|part| squares[part] + (0.5 * (before[part] + after[part])).powi(2));
            count += 1.0;
        }
        before = after;
    }
    findings.relative("temperature of the motion", 0.1, fluid.mass() * squares[0] / count, 0.03);
    findings.relative("temperature of the spins", 0.1, fluid.mass() * 0.16 * squares[1] / count, 0.03);
    Ok(())
}

const SOLVENT: f64 = 18.75;
const POLYMER: f64 = 81.25;
const RELAXATION_TIME: f64 = 2.0;

/// The amplitude of Kolmogorov flow from rest is that of a damped oscillator, which starts at the slope `G`.
fn exact_start_up(acceleration: f64, wavenumber: f64, time: f64) -> f64 {
    let rate = wavenumber * wavenumber / DENSITY;
    let steady = acceleration / (rate * (SOLVENT + POLYMER));
    let decay = 0.5 * (rate * SOLVENT + 1.0 / RELAXATION_TIME);
    let frequency = (rate * (SOLVENT + POLYMER) / RELAXATION_TIME - decay * decay).sqrt();
    let (sine, cosine) = (frequency * time).sin_cos();
    steady + (-decay * time).exp() * ((acceleration - decay * steady) / frequency * sine - steady * cosine)
}

fn start_up(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let fluid = builder(settings, [10.0, 20.0], 1000.0).viscosity(SOLVENT).polymer(POLYMER, RELAXATION_TIME);
    let (mut fluid, mut found) = (fluid.forcing(Forcing::Kolmogorov(0.5)).build()?, Vec::new());
    for sample in 0..=32 {
        fluid.advance_to(0.25 * f64::from(sample))?;
        found.push([fluid.time(), fluid.kolmogorov_amplitude()]);
    }
    for (time, amplitude) in [(2, 0.5315), (4, 0.3776), (6, 0.2719), (8, 0.3050)] {
        findings.absolute(format!("Oldroyd-B start-up at time {time}"), amplitude, found[4 * time][1], 0.015);
    }
    let exact = |time: f64| exact_start_up(0.5, TAU / 20.0, time);
    let errors = found.iter().map(|&[time, amplitude]| amplitude - exact(time));
    findings.absolute("the same, its largest error at any time", 0.0, largest(errors), 0.015);
    let chart = Chart::new(
        "Kolmogorov flow of an Oldroyd-B fluid, from rest",
        "time (time unit)",
        "amplitude of the velocity (length / time unit)",
    )
    .caption(format!(
        "A sinusoidal acceleration of 0.5 acts in a periodic box of 10 × 20. The density is {DENSITY}, the \
             viscosities of solvent and polymer {SOLVENT} and {POLYMER}, and the relaxation time {RELAXATION_TIME}, \
             in the units of Mo and Fedosov (2020). Line: the exact solution. Markers: stokeslab's particle fluid."
    ))
    .with("exact", Mark::Line, (0..=160).map(|index| 0.05 * f64::from(index)).map(|time| [time, exact(time)]))
    .with("particles", Mark::Points, found);
    findings.charts.push(("sdpd-start-up", chart));
    Ok(())
}
