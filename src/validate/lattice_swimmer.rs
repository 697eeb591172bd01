//! Two lattice fluids and their beads, against the theory of a sharp interface.
//!
//! The interface is three nodes wide and a bead's radius five, so capillary results are held to 15%.

use super::{Findings, Settings, Study, study};
use crate::fluids::lattice::{Filling, InterfaceBuilder, LatticeInterface, Mixture, Scheme, drop_of_red};
use crate::plot::{Chart, Mark};
use crate::{Error, Precision, Result};
use rustfft::num_complex::Complex64;
use std::f64::consts::{PI, TAU};

pub(super) const FLUIDS: Study =
    study("lattice-fluids", fluids, "Two lattice fluids: demixing, diffusion, Laplace's law, drag and wetting.");
pub(super) const BEADS: Study =
    study("lattice-beads", beads, "Floating beads: depth, meniscus, detachment, attraction and magnetic spacing.");
pub(super) const SWIMMER: Study =
    study("lattice-swimmer", swimmer, "Magnetic beads that rock in a field, and in the full run the resonant swimmer.");

const RADIUS: f64 = 5.0;
const WEIGHT: f64 = 0.206;
const SIDE: f64 = 64.0;
const CAPILLARY_LENGTH: f64 = 12.0;

fn tension() -> f64 {
    Mixture::default().surface_tension
}

/// The slope of the meniscus, times the distance from the bead.
fn charge() -> f64 {
    WEIGHT / (TAU * tension())
}

fn after(steps: u64, settings: &Settings, builder: InterfaceBuilder) -> Result<LatticeInterface> {
    let mut interface = builder.backend(settings.for_long_runs().backend).build()?;
    interface.advance(steps)?;
    Ok(interface)
}

/// Beads that only rise and sink, at these offsets from the middle of the box.
fn floating(size: [usize; 3], height: f64, offsets: &[[f64; 2]]) -> InterfaceBuilder {
    let centres: Vec<_> =
        offsets.iter().map(|[x, y]| [0.5 * size[0] as f64 + x, 0.5 * size[1] as f64 + y, height]).collect();
    LatticeInterface::builder(size, height).beads(&centres).hysteresis(0.0).release_after(u64::MAX)
}

fn fluids(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let densities = |[_, _, z]: [usize; 3]| if z < 64 { [0.7, 0.0] } else { [0.0, 0.7] };
    // The paper's scheme never rescales, so it shows what the steps themselves conserve.
    let layers =
        InterfaceBuilder::filled([1, 1, 128], Filling::Custom { densities, has_walls: true }).scheme(Scheme::Paper);
    let mut layers = layers.precision(Precision::F64).build()?;
    layers.advance(60_000)?;
    let field = layers.field()?;
    findings.absolute("layers: major density", 0.665, field.red[(0, 0, 32)], 0.002);
    findings.absolute("layers: minor density", 0.0386, field.blue[(0, 0, 32)], 0.002);
    findings.absolute("layers: change of mass in f64", 0.0, field.red.sum() / (0.7 * 64.0) - 1.0, 1e-12);

    for (coupling, relaxation_time) in [(0.0, 1.0), (1.0, 1.0), (0.0, 0.8)] {
        diffusion(findings, Mixture { coupling, relaxation_time, ..Mixture::default() })?;
    }
    findings.relative(
        "surface tension, drop of 16",
        tension(),
        Mixture::default().tension_of(|at| drop_of_red(at, 16.0))?,
        0.02,
    );
    if !settings.is_quick {
        findings.relative(
            "surface tension, drop of 24",
            tension(),
            Mixture::default().tension_of(|at| drop_of_red(at, 24.0))?,
            0.02,
        );
    }
    for (offset, relaxation_time) in settings.pick(&[(0.3, 1.0)][..], &[(0.0, 1.0), (0.3, 1.0), (0.5, 1.0), (0.3, 0.8)])
    {
        drag(settings, findings, *offset, *relaxation_time)?;
    }
    for (colour, angle) in settings.pick(&[(0.1, 68.0)][..], &[(0.0, 90.0), (0.1, 68.0), (0.2, 46.0), (-0.1, 112.0)]) {
        let mut bead = after(3000, settings, floating([32; 3], 16.0, &[[0.0; 2]]).colour(*colour))?;
        let depth = bead.field()?.heights()[(0, 0)] - bead.positions()[0][2];
        findings.absolute(
            format!("contact angle at the colour {colour}"),
            *angle,
            (depth / RADIUS).acos().to_degrees(),
            4.0,
        );
    }
    Ok(())
}

fn diffusion(findings: &mut Findings, mixture: Mixture) -> Result<()> {
    let densities = |[x, _, _]: [usize; 3]| [1.0, -1.0].map(|sign| 0.35 + sign * 1e-4 * (TAU * x as f64 / 64.0).cos());
    let wave = InterfaceBuilder::filled([64, 1, 1], Filling::Custom { densities, has_walls: false });
    let mut wave = wave.mixture(mixture).precision(Precision::F64).build()?;
    let mut height_after = |steps: u64| {
        wave.advance(steps)?;
        wave.field().map(|field| field.red[(0, 0, 0)] - field.red[(32, 0, 0)])
    };
    let rate = (height_after(200)? / height_after(1000)?).ln() / 1000.0;
    let (Mixture { coupling, relaxation_time, .. }, rest) = (mixture, (-0.35_f64).exp());
    let exact = (relaxation_time - 0.5 - relaxation_time * coupling * (1.0 - rest) * rest) / 3.0;
    let name = format!("diffusion at the coupling {coupling}, relaxation time {relaxation_time}");
    findings.relative(name, exact, rate / (TAU / 64.0).powi(2), 0.005);
    Ok(())
}

/// The radius at which Hasimoto's drag on a periodic array holds the flow that a body force drives.
fn drag(settings: &Settings, findings: &mut Findings, offset: f64, relaxation_time: f64) -> Result<()> {
    let (mixture, acceleration) = (Mixture { relaxation_time, ..Mixture::default() }, 2e-6);
    let red = Filling::Custom { densities: |_| Mixture::default().densities, has_walls: false };
    let bead = InterfaceBuilder::filled([32; 3], red).beads(&[[16.0 + offset; 3]]).fixed(true).mixture(mixture);
    // The flow relaxes in 1,200 steps, so the quick run leaves the radius 1% too large.
    let field = after(settings.pick(5000, 8000), settings, bead.acceleration([acceleration, 0.0, 0.0]))?.field()?;
    let speed = field.velocity.index_axis(ndarray::Axis(3), 0).sum() / 32_f64.powi(3);
    let unbounded = acceleration * 32_f64.powi(3) / (6.0 * PI * (relaxation_time - 0.5) / 3.0 * speed);
    let mut range = [0.0, 10.0];
    for _ in 0..40 {
        let radius: f64 = 0.5 * (range[0] + range[1]);
        range[usize::from(radius > unbounded * (1.0 - 2.837 * radius / 32.0 + 4.19 * (radius / 32.0).powi(3)))] =
            radius;
    }
    findings.absolute(
        format!("radius from the drag, offset {offset}, relaxation time {relaxation_time}"),
        RADIUS,
        range[0],
        0.2,
    );
    Ok(())
}

fn beads(settings: &Settings, findings: &mut Findings) -> Result<()> {
    sinking(settings, findings)?;
    if settings.is_quick {
        return Ok(());
    }
    meniscus(settings, findings, false)?;
    meniscus(settings, findings, true)?;
    detachment(settings, findings)?;
    let in_box = |spacing: f64| WEIGHT * charge() / spacing * (1.0 - PI * (spacing / SIDE).powi(2));
    for spacing in [16.0, 24.0] {
        let pair = floating([64, 64, 32], 18.0, &[[-0.5 * spacing, 0.0], [0.5 * spacing, 0.0]]);
        findings.relative(format!("attraction at {spacing}"), in_box(spacing), pull_on_first(settings, pair)?, 0.15);
    }
    let pair = floating([64, 64, 32], 16.0, &[[-8.0, 0.0], [8.0, 0.0]]).capillary_length(CAPILLARY_LENGTH);
    let screened = WEIGHT * charge() / CAPILLARY_LENGTH * puruspe::Kn(1, 16.0 / CAPILLARY_LENGTH);
    findings.relative("attraction at 16, in heavy fluids", screened, pull_on_first(settings, pair)?, 0.15);

    // Along x a bead of the triangle feels one and a half times the force of a pair.
    let triangle = floating([64, 64, 32], 18.0, &[[-12.0, -7.0], [12.0, -7.0], [0.0, 432_f64.sqrt() - 7.0]]);
    let moment = pull_on_first(settings, triangle.clone())? / 1.5 * 24_f64.powi(4) / 3.0;
    findings.relative(
        "triangle of side 24: the moment that balances",
        in_box(24.0) * 24_f64.powi(4) / 3.0,
        moment,
        0.15,
    );
    let freed =
        after(8000, settings, triangle.weight(WEIGHT, 500).magnets(moment, 27.0).release_after(3000))?.positions();
    findings.absolute("triangle of side 24: its side, 5,000 steps after release", 24.0, freed[1][0] - freed[0][0], 0.5);

    let pair = floating([48, 48, 32], 18.0, &[[-8.0, 0.0], [8.0, 0.0]]).weight(WEIGHT, 500).release_after(0);
    let pair = after(8500, settings, pair)?.positions();
    findings.absolute("free pair: distance after 8,500 steps", 11.9, pair[1][0] - pair[0][0], 0.7);
    Ok(())
}

/// The mean force along x on the first bead, once the beads have sunk.
fn pull_on_first(settings: &Settings, beads: InterfaceBuilder) -> Result<f64> {
    let mut beads = after(2800, settings, beads.weight(WEIGHT, 500))?;
    let mut sum = 0.0;
    for _ in 0..200 {
        beads.advance(1)?;
        sum += beads.forces()[0][0];
    }
    Ok(sum / 200.0)
}

fn meniscus(settings: &Settings, findings: &mut Findings, is_heavy: bool) -> Result<()> {
    let height = if is_heavy { 16.0 } else { 18.0 };
    let bead = floating([64, 64, 32], height, &[[0.0; 2]]).weight(WEIGHT, 500);
    let mut bead = after(3000, settings, if is_heavy { bead.capillary_length(CAPILLARY_LENGTH) } else { bead })?;
    let shape = |x: f64, y: f64| {
        if !is_heavy {
            return (x.hypot(y) / SIDE).ln() + 1.31 - 0.5 * PI * (x * x + y * y) / (SIDE * SIDE);
        }
        let images = ndarray::indices((5, 5))
            .into_iter()
            .map(|(i, j)| (x + SIDE * (i as f64 - 2.0)).hypot(y + SIDE * (j as f64 - 2.0)));
        -images.map(|distance| puruspe::Kn(0, distance / CAPILLARY_LENGTH)).sum::<f64>()
    };
    // The distance from the bead, the theory's shape and the height.
    let mut points = Vec::new();
    for ((i, j), &found) in bead.field()?.heights().indexed_iter() {
        let [x, y] = [i, j].map(|node| node as f64 + 0.5 - 0.5 * SIDE);
        if (9.0..0.5 * SIDE).contains(&x.hypot(y)) {
            points.push([x.hypot(y), shape(x, y), found]);
        }
    }
    let mean = |of: &dyn Fn(&[f64; 3]) -> f64| points.iter().map(of).sum::<f64>() / points.len() as f64;
    let (middle, level) = (mean(&|point| point[1]), mean(&|point| point[2]));
    let amplitude = mean(&|point| (point[1] - middle) * point[2]) / mean(&|point| (point[1] - middle).powi(2));
    if is_heavy {
        findings.relative("meniscus in heavy fluids: amplitude of K0", charge(), amplitude, 0.15);
        return Ok(());
    }
    findings.relative("meniscus: amplitude of the logarithm", charge(), amplitude, 0.15);
    findings.relative(
        "depth of a bead",
        charge() * ((SIDE / RADIUS).ln() - 0.31),
        height - bead.positions()[0][2],
        0.15,
    );
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let chart = Chart::new("The meniscus of a floating bead", "distance (nodes)", "height over the mean (nodes)")
        .caption(
            "A bead of radius 5 and weight 0.206 between two fluids, on 64 × 64 × 32 nodes. Markers: stokeslab's \
             lattice Boltzmann fluids. Line: theory for a sharp interface in a periodic box.",
        )
        .with("lattice", Mark::Points, points.iter().step_by(40).map(|point| [point[0], point[2] - level]))
        .with(
            "sharp interface",
            Mark::Line,
            points.iter().step_by(8).map(|point| [point[0], charge() * (point[1] - middle)]),
        );
    findings.charts.push(("meniscus", chart));
    Ok(())
}

/// Under a sudden weight a bead is almost critically damped. The references are those of another lattice code.
fn sinking(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let mut bead = after(0, settings, floating([48, 48, 32], 16.0, &[[0.0; 2]]).weight(0.3, 0))?;
    let mut depths = Vec::new();
    for _ in 0..300 {
        bead.advance(10)?;
        depths.push(16.0 - bead.positions()[0][2]);
    }
    let last = depths[depths.len() - 1];
    findings.relative("sudden weight: depth", 2.40, last, 0.15);
    let halfway =
        depths.iter().position(|&depth| depth > 0.5 * last).map_or(f64::NAN, |index| 10.0 * (index + 1) as f64);
    findings.relative("sudden weight: steps to half of it", 190.0, halfway, 0.15);
    findings.at_most("sudden weight: overshoot", 0.05, super::largest(depths) / last - 1.0);
    Ok(())
}

/// The weight grows slowly, until the run stops.
fn detachment(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let mut bead = after(0, settings, floating([48, 48, 40], 25.0, &[[0.0; 2]]).weight(1.0, 16_000))?;
    let weight = match bead.advance(16_000) {
        Err(Error::Stopped { step, .. }) => step as f64 / 16_000.0,
        outcome => outcome.map(|()| f64::NAN)?,
    };
    findings.relative("weight at which a bead detaches", PI * tension() * RADIUS, weight, 0.15);
    Ok(())
}

/// A compass needle that the fluid damps: the sine of its largest angle.
fn rocking(field: f64, period: f64) -> f64 {
    let (frequency, inertia) = (TAU / period, 0.4 * 2.0 * 4.0 / 3.0 * PI * RADIUS.powi(5));
    let layer = RADIUS * Complex64::new(0.0, 6.0 * frequency).sqrt();
    let friction =
        8.0 * PI * Mixture::default().viscosity() * RADIUS.powi(3) * (1.0 + layer * layer / (3.0 + 3.0 * layer));
    (0.36 * field / (field - inertia * frequency * frequency + Complex64::new(0.0, frequency) * friction).norm()).sin()
}

/// Over one more period.
fn largest_tilt(beads: &mut LatticeInterface, period: u64) -> Result<f64> {
    let mut tilts = Vec::new();
    for _ in 0..period {
        beads.advance(1)?;
        tilts.push(
            beads.directions().iter().map(|direction| direction[0]).sum::<f64>() / beads.directions().len() as f64,
        );
    }
    Ok(0.5 * (tilts.iter().copied().fold(f64::MIN, f64::max) - tilts.iter().copied().fold(f64::MAX, f64::min)))
}

fn swimmer(settings: &Settings, findings: &mut Findings) -> Result<()> {
    const PERIODS: [u64; 5] = [50, 70, 100, 140, 200];
    if settings.is_quick {
        for period in [50, 100, 200] {
            let bead = LatticeInterface::builder([32, 32, 24], 12.0).beads(&[[16.0, 16.0, 12.0]]).magnets(0.0, 64.0);
            let tilt = largest_tilt(&mut after(800, settings, bead.drive(0.36, period as f64))?, period)?;
            findings.relative(
                format!("rocking of one bead at the period {period}"),
                rocking(64.0, period as f64),
                tilt,
                0.08,
            );
        }
        return Ok(());
    }
    let centres = [[54.0, 32.0, 20.0], [26.0, 32.0, 20.0], [40.0, 32.0 + 588_f64.sqrt(), 20.0]];
    let triangle =
        LatticeInterface::builder([80, 80, 32], 20.0).beads(&centres).weight(0.48, 1500).magnets(4200.0, 64.0);
    let triangle = triangle.release_after(4000);
    let sunk = after(4000, settings, triangle.clone())?.lattice.state()?;
    let mut speeds = Vec::new();
    for period in PERIODS {
        let mut beads = after(0, settings, triangle.clone().drive(0.36, period as f64))?;
        beads.lattice.restore(&sunk)?;
        let along = |beads: &LatticeInterface| beads.positions().iter().map(|centre| centre[1]).sum::<f64>() / 3.0;
        beads.advance(2000)?;
        let (start, steps) = (along(&beads), 10_000 / period * period);
        beads.advance(steps - period)?;
        let tilt = largest_tilt(&mut beads, period)?;
        findings.relative(format!("rocking at the period {period}"), rocking(64.0, period as f64), tilt, 0.08);
        speeds.push([period as f64, 1e5 * (along(&beads) - start) / steps as f64]);
    }
    let peak = speeds.iter().copied().max_by(|a, b| a[1].total_cmp(&b[1])).unwrap_or_default();
    findings.absolute("period of the fastest swimming", 105.0, peak[0], 20.0);
    findings.absolute("its speed, in 1e-5 nodes a step", 4.5, peak[1], 2.5);
    findings.absolute("speed at the period 50", 0.0, speeds[0][1], 1.0);
    findings.absolute("speed at the period 200", 0.0, speeds[4][1], 1.0);
    let chart = Chart::new("The resonant swimmer", "period (steps)", "speed (10⁻⁵ nodes a step)").caption(
        "From stokeslab's lattice Boltzmann fluids, on 80 × 80 × 32 nodes. Three magnetic beads of radius 5 float \
             28 nodes apart, and a field of 64 in lattice units rocks them with this period.",
    );
    findings.charts.push(("lattice-swimmer", chart.with("", Mark::Both, speeds)));
    Ok(())
}
