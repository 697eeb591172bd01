//! Figures 3 to 8 of Mo and Fedosov (2020) in a small box. The references are from an independent program.
//!
//! Four references are of runs that scatter by as much as their bounds, or more: p0 6400 in figure 3,
//! the two slowest waves in figure 4, and the fastest pair in figure 8. They stand beside ours with no verdict.

use super::case::{Case, Found, NEWTONIAN, caption, force_bound, rate_bound, run_all, with_bars};
use crate::Result;
use crate::plot::{Chart, Mark};
use crate::validate::{Findings, Settings};
use std::f64::consts::TAU;

const FORCE: &str = "synchronisation force (ρω²b²/k)";
const RATE: &str = "locking rate (1 / time unit)";

pub(super) fn findings(settings: &Settings, findings: &mut Findings) -> Result<()> {
    compressibility(settings, findings)?;
    if settings.is_quick {
        return Ok(());
    }
    scaling(settings, findings)?;
    viscosity(settings, findings)?;
    stiffness(settings, findings)?;
    locking_time(settings, findings)
}

fn compressibility(settings: &Settings, findings: &mut Findings) -> Result<()> {
    // The pressure's factor, the force and its error.
    let rows = [[100.0, -13.0, 0.0], [1000.0, -2.3, 0.2], [6400.0, -0.9, 0.3]];
    let rows = &rows[..settings.pick(1, 3)];
    let base = Case { viscosity: 100.0, frequency: 0.4, periods: [3, settings.pick(4, 14)], ..NEWTONIAN };
    let found = run_all(settings, rows.iter().map(|row| Case { pressure: row[0], ..base }))?;
    for (&[pressure, force, error], found) in rows.iter().zip(&found).take(2) {
        findings.absolute(
            format!("fig. 3, force at p0 {pressure}"),
            force,
            found.inertial_force().mean,
            force_bound(force, error),
        );
    }
    if let [_, _, stiff] = &found[..] {
        findings.beside("fig. 3, force at p0 6400", rows[2][1], stiff.inertial_force().mean);
        let chart = Chart::new(
            "A slow pair of sheets in a compressible fluid (their figure 3)",
            "stiffness of the fluid, p₀ (the paper's units)",
            FORCE,
        )
        .caption(caption(
            "Prescribed waves a quarter period apart, with ω = 0.4 and η = 100. A negative force drives the pair \
             into phase. Reference: an independent program for the same method.",
        ))
        .logarithmic(true, false);
        let chart =
            with_bars(chart, "particles", found.iter().map(|found| (found.case.pressure, found.inertial_force())))
                .with("reference", Mark::Points, rows.iter().map(|row| [row[0], row[1]]))
                .with("incompressible theory", Mark::Line, [[100.0, 0.78], [6400.0, 0.78]]);
        findings.charts.push(("sdpd-fig3", chart));
    }
    Ok(())
}

fn scaling(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let rows = [
        ("w 0.1", Case { frequency: 0.1, periods: [3, 10], ..NEWTONIAN }, -3.0, 1.0),
        ("w 0.4", Case { frequency: 0.4, ..NEWTONIAN }, 0.56, 0.07),
        ("w 2", Case { frequency: 2.0, periods: [9, 28], ..NEWTONIAN }, 0.96, 0.0),
        ("eta 10", Case { viscosity: 10.0, periods: [9, 28], ..NEWTONIAN }, 0.96, 0.0),
        ("rho 25", Case { density: 25.0, periods: [13, 32], ..NEWTONIAN }, 0.97, 0.0),
        ("b 0.3", Case { amplitude: 0.3, ..NEWTONIAN }, 1.08, 0.0),
        ("b 1", Case { amplitude: 1.0, ..NEWTONIAN }, 0.79, 0.0),
    ];
    let found = run_all(settings, rows.iter().map(|row| row.1))?;
    for (&(name, _, force, _), found) in rows.iter().zip(&found).take(2) {
        findings.beside(format!("figs. 4, 5, force at {name}"), force, found.inertial_force().mean);
    }
    for (&(name, _, force, error), found) in rows.iter().zip(&found).skip(2) {
        findings.absolute(
            format!("figs. 4, 5, force at {name}"),
            force,
            found.inertial_force().mean,
            force_bound(force, error),
        );
    }
    let point = |found: &Found| (found.case.reynolds(), found.inertial_force());
    let chart =
        Chart::new("The inertial force between two sheets (their figures 4 and 5)", "Reynolds number, ρω / ηk²", FORCE)
            .caption(caption(
                "Prescribed waves a quarter period apart; each b is a series of the particles. A negative force drives \
             the pair into phase. Theory: thin sheets of small amplitude in an incompressible fluid. Reference: an \
             independent program for the same method.",
            ))
            .logarithmic(true, false);
    let chart = with_bars(chart, "b = 0.6", found[..5].iter().map(point));
    let chart = with_bars(with_bars(chart, "b = 0.3", [point(&found[5])]), "b = 1", [point(&found[6])])
        .with("reference", Mark::Points, rows.iter().map(|row| [row.1.reynolds(), row.2]))
        .with("theory", Mark::Line, [[0.07, 0.78], [3.3, 0.78]]);
    findings.charts.push(("sdpd-fig4", chart));
    Ok(())
}

/// Each row holds what is varied, the rate, and the amplitude if the reference gives one.
fn check_rates(findings: &mut Findings, name: &str, rows: &[(f64, f64, Option<f64>)], found: &[Found]) {
    for (&(value, rate, amplitude), found) in rows.iter().zip(found) {
        findings.absolute(format!("{name} {value}, rate"), rate, found.locking_rate().mean, rate_bound(rate));
        if let Some(amplitude) = amplitude {
            findings.relative(format!("{name} {value}, amplitude"), amplitude, found.amplitude(), 0.03);
        }
    }
}

fn rate_chart(title: &str, varied: &str, rows: &[(f64, f64, Option<f64>)], found: &[Found]) -> Chart {
    let chart = Chart::new(title, varied, RATE)
        .caption(caption(
            "A Newtonian fluid. A positive rate locks the pair in phase, and a negative one in opposite phase. \
             Reference: an independent program for the same method.",
        ))
        .logarithmic(true, false);
    with_bars(chart, "particles", rows.iter().zip(found).map(|(row, found)| (row.0, found.locking_rate()))).with(
        "reference",
        Mark::Points,
        rows.iter().map(|row| [row.0, row.1]),
    )
}

#[allow(clippy::approx_constant, reason = "0.318 is a measured amplitude")]
fn viscosity(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let rows = [
        (5.0, -0.018, Some(0.318)),
        (10.0, -0.006, None),
        (20.0, 0.002, None),
        (40.0, 0.008, None),
        (100.0, 0.007, Some(0.268)),
    ];
    let base = Case { flexible: Some([10_000.0, 5.0]), pressure: 100.0, exponent: 5, periods: [3, 10], ..NEWTONIAN };
    let found = run_all(settings, rows.map(|row| Case { viscosity: row.0, ..base }))?;
    check_rates(findings, "fig. 6, eta", &rows, &found);
    findings.charts.push((
        "sdpd-fig6",
        rate_chart(
            "Flexible sheets in a compressible fluid (their figure 6)",
            "viscosity η (the paper's units)",
            &rows,
            &found,
        ),
    ));
    Ok(())
}

fn stiffness(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let rows = [
        (100.0, 0.027, Some(0.97)),
        (500.0, 0.014, Some(0.89)),
        (1000.0, 0.002, Some(0.82)),
        (2000.0, -0.004, Some(0.72)),
    ];
    let base = Case { frequency: 0.8, periods: [3, 8], ..NEWTONIAN };
    let found = run_all(settings, rows.map(|row| Case { flexible: Some([row.0, 8.0]), ..base }))?;
    check_rates(findings, "fig. 7, Ks", &rows, &found);
    findings.charts.push((
        "sdpd-fig7",
        rate_chart(
            "The locking of soft and of stiff sheets (their figure 7)",
            "stiffness of the bonds (the paper's units)",
            &rows,
            &found,
        ),
    ));
    Ok(())
}

fn locking_time(settings: &Settings, findings: &mut Findings) -> Result<()> {
    // The viscosity, the driving, the rate and the amplitude.
    let rows = [[20.0, 8.0, -0.0046, 0.372], [20.0, 16.0, -0.014, 0.598], [10.0, 16.0, -0.029, 0.599]];
    let base = Case { pressure: 25_600.0, periods: [4, 14], ..NEWTONIAN };
    let found =
        run_all(settings, rows.map(|row| Case { viscosity: row[0], flexible: Some([16_000.0, row[1]]), ..base }))?;
    let mut chart = Chart::new(
        "Stiff sheets lock in opposite phase (their figure 8b)",
        "time × ω × Re, with Re = ρb²ω / 2πη",
        "phase difference (radians)",
    )
    .caption(caption(
        "All lines are from the particles, in a Newtonian fluid. They fall together if the locking time goes as \
             1 / (ω Re), as the paper finds.",
    ));
    for ([viscosity, degrees, rate, amplitude], found) in rows.into_iter().zip(&found) {
        let name = format!("fig. 8b, eta {viscosity}, {degrees} degrees");
        if viscosity == 20.0 {
            findings.absolute(format!("{name}, rate"), rate, found.locking_rate().mean, rate_bound(rate));
        } else {
            findings.beside(format!("{name}, rate"), rate, found.locking_rate().mean);
        }
        findings.relative(format!("{name}, amplitude"), amplitude, found.amplitude(), 0.03);
        let reynolds = found.case.density * found.amplitude().powi(2) / (TAU * viscosity);
        let phases = found.phases.iter().map(|&[time, phase]| [time * reynolds, phase]);
        chart = chart.with(format!("η = {viscosity}, driven by {degrees}°"), Mark::Line, phases);
    }
    findings.charts.push(("sdpd-fig8", chart));
    Ok(())
}
