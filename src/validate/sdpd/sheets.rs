//! Prescribed sheets against boundary elements and the small-amplitude theory.

use super::case::{Case, NEWTONIAN, WAVENUMBER, caption, elastic, run_all, with_bars};
use crate::Result;
use crate::plot::{Chart, Mark};
use crate::validate::{Findings, Settings};

const ALONE: Case = Case { viscosity: 100.0, phase: None, periods: [5, 8], ..NEWTONIAN };

pub(super) fn against_theory(settings: &Settings, findings: &mut Findings) -> Result<()> {
    newtonian_speed(settings, findings)?;
    elastic_speed(settings, findings)?;
    elastic_force(settings, findings)?;
    inertial_force(settings, findings)
}

fn deborahs() -> impl Iterator<Item = f64> {
    (0..=60).map(|index| 0.2 * 1.07_f64.powi(index))
}

fn newtonian_speed(settings: &Settings, findings: &mut Findings) -> Result<()> {
    // The amplitude times the wavenumber, the exact speed, and the bound.
    let rows = [[0.4, 0.06704, 0.04], [0.2, 0.01909, 0.03], [0.75, 0.1645, 0.1]];
    let rows = &rows[..settings.pick(1, 3)];
    let found = run_all(settings, rows.iter().map(|row| Case { amplitude: row[0] / WAVENUMBER, ..ALONE }))?;
    for (&[amplitude, speed, bound], found) in rows.iter().zip(found) {
        findings.relative(format!("speed at amplitude {amplitude}"), speed, found.measures.speed.mean, bound);
    }
    Ok(())
}

/// The particles swim too fast, by an error of first order in their spacing.
fn elastic_speed(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let theory = |deborah: f64| (1.0 + 0.1875 * deborah * deborah) / (1.0 + deborah * deborah);
    // A Newtonian fluid as light as the elastic one would take four times the steps, for the same speed.
    let ratios = |spacing: f64, deborahs: &[f64]| -> Result<Vec<[f64; 2]>> {
        let newtonian = Case { amplitude: 0.4, periods: [4, 6], spacing, ..ALONE };
        let cases = deborahs.iter().map(|&deborah| Case { phase: None, spacing, ..elastic(deborah) });
        let found = run_all(settings, [newtonian].into_iter().chain(cases))?;
        let speed = |index: usize| found[index].measures.speed.mean;
        Ok(deborahs.iter().zip(1..).map(|(&deborah, index)| [deborah, speed(index) / speed(0)]).collect())
    };
    let coarse = ratios(0.4, settings.pick(&[1.0][..], &[1.0, 0.5, 2.0, 5.0]))?;
    for &[deborah, ratio] in &coarse {
        findings.absolute(
            format!("speed over the Newtonian, less theory, De {deborah}"),
            0.065,
            ratio - theory(deborah),
            0.065,
        );
    }
    if settings.is_quick {
        return Ok(());
    }
    let fine = ratios(0.2, &[1.0])?;
    let [before, after] = [coarse[0][1], fine[0][1]];
    findings.absolute(
        "the share of that left at half the spacing, De 1",
        0.5,
        (after - theory(1.0)) / (before - theory(1.0)),
        0.15,
    );
    findings.relative("the ratio extrapolated to no spacing", theory(1.0), 2.0 * after - before, 0.03);
    let chart = Chart::new(
        "A polymer slows a waving sheet (their figure 2b)",
        "Deborah number (ω × relaxation time)",
        "speed / speed in a Newtonian fluid",
    )
    .caption(caption(
        "One sheet with b = 0.4 in an Oldroyd-B fluid, of whose viscosity the polymer has 81%. Theory: second \
             order in the amplitude. The gap to it halves with the spacing.",
    ))
    .logarithmic(true, false)
    .with("theory", Mark::Line, deborahs().map(|deborah| [deborah, theory(deborah)]))
    .with("particles", Mark::Points, coarse)
    .with("half the spacing", Mark::Points, fine);
    findings.charts.push(("sdpd-speed", chart));
    Ok(())
}

fn elastic_force(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let theory = |deborah: f64| -1.241 * 2.0 * deborah / (1.0 + deborah * deborah);
    let found =
        run_all(settings, settings.pick(&[1.0][..], &[0.25, 1.0, 4.0, 10.0]).iter().map(|&deborah| elastic(deborah)))?;
    for found in &found {
        let deborah = found.case.deborah;
        findings.relative(format!("elastic force, De {deborah}"), theory(deborah), found.elastic_force().mean, 0.15);
    }
    if settings.is_quick {
        return Ok(());
    }
    let quarters =
        [1.0, 3.0].map(|quarters| Case { phase: Some(quarters * std::f64::consts::FRAC_PI_4), ..elastic(1.0) });
    let others = run_all(settings, quarters.into_iter().chain([Case { spacing: 0.2, ..elastic(1.0) }]))?;
    for (found, name) in others.iter().zip(["at the phase pi/4", "at the phase 3 pi/4", "at half the spacing"]) {
        let expected = theory(1.0) * found.case.phase.unwrap_or(0.0).sin();
        findings.relative(format!("elastic force, De 1, {name}"), expected, found.elastic_force().mean, 0.15);
    }
    let chart = Chart::new(
        "The elastic force between two sheets (their figure 9)",
        "Deborah number (ω × relaxation time)",
        "synchronisation force (ηωb²k)",
    )
    .caption(caption(
        "Prescribed waves with b = 0.4, a quarter period apart, in an Oldroyd-B fluid. A negative force drives \
             the pair into phase. Theory: second order in the amplitude.",
    ))
    .logarithmic(true, false)
    .with("theory", Mark::Line, deborahs().map(|deborah| [deborah, theory(deborah)]));
    let chart = with_bars(chart, "particles", found.iter().map(|found| (found.case.deborah, found.elastic_force())));
    findings.charts.push(("sdpd-fig9", with_bars(chart, "half the spacing", [(1.0, others[2].elastic_force())])));
    Ok(())
}

/// Thin sheets would feel 0.78. These are thick, which narrows the gap.
fn inertial_force(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let spacings = settings.pick(&[0.4][..], &[0.4, 0.2]);
    let found = run_all(settings, spacings.iter().map(|&spacing| Case { spacing, ..NEWTONIAN }))?;
    let forces: Vec<f64> = found.iter().map(|found| found.inertial_force().mean).collect();
    for (&force, name) in forces.iter().zip(["inertial force, from 0.75 to 1.05", "the same at half the spacing"]) {
        findings.absolute(name, 0.9, force, 0.15);
    }
    if let [coarse, fine] = forces[..] {
        findings.at_most("its distance from the theory's 0.78 shrinks", (coarse - 0.78).abs(), (fine - 0.78).abs());
    }
    Ok(())
}
