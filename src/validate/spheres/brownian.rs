//! Brownian spheres against statistical mechanics. Many copies of each system lie far apart in one box.

use super::{Blobs, Findings, Settings};
use crate::bench::spheres::roller::{DT, KBT, RADIUS, RANGE, REPULSION, VISCOSITY, WEIGHT};
use crate::dynamics::Driving;
use crate::plot::{Chart, Mark};
use crate::random::Sequence;
use crate::validate::STANDARD_ERRORS;
use crate::validate::sampling::Estimate;
use crate::vector::{Vector, add_scaled, scaled, sub};
use crate::{Geometry, Loads, Mobility, Result, Spheres, Thermal, Velocities};
use std::f64::consts::{PI, TAU};

const COPIES_ALONG_A_SIDE: usize = 24;
const SPACING: f64 = 60.0;

/// A pair in a slit is free between these distances in the plane, and held there by springs.
const FREE_DISTANCES: [f64; 2] = [2.1, 3.25];
/// Lubrication lets the spring between close spheres be the stiffer one.
const STIFFNESS: f64 = 200.0;
const CLOSE_STIFFNESS: f64 = 800.0;
const SLIT: f64 = 3.2;
/// The rings whose densities are compared.
const RINGS: [[f64; 2]; 2] = [[2.17, 2.42], [2.6, 3.1]];

struct Ensemble {
    spheres: Spheres,
    positions: Vec<Vector>,
    thermal: Thermal,
    forces: fn(&[Vector]) -> Vec<Vector>,
}

impl Ensemble {
    /// Calls `look` with the positions after each step.
    fn run(mut self, steps: u64, has_drift: bool, mut look: impl FnMut(u64, &[Vector])) -> Result<()> {
        let mut motion = Velocities::default();
        for step in 0..steps {
            self.spheres.set_positions(&self.positions)?;
            let (forces, thermal) = ((self.forces)(&self.positions), self.thermal.at_step(step));
            // Now and then a gap is below the smallest.
            crate::collect_warnings(|| match has_drift {
                true => self.spheres.brownian_step_into(Loads::forces(&forces), thermal, &mut motion),
                false => self.spheres.apply_with_noise_into(Loads::forces(&forces), thermal, &mut motion),
            })
            .0?;
            for (position, &velocity) in self.positions.iter_mut().zip(&motion.linear) {
                *position = add_scaled(*position, self.thermal.dt, velocity);
            }
            look(step, &self.positions);
        }
        Ok(())
    }
}

fn sites() -> impl Iterator<Item = Vector> {
    ndarray::indices((COPIES_ALONG_A_SIDE, COPIES_ALONG_A_SIDE))
        .into_iter()
        .map(|(i, j)| [SPACING * i as f64, SPACING * j as f64, 0.0])
}

fn spheres(settings: &Settings, geometry: Geometry, height: f64, [radius, viscosity]: [f64; 2]) -> Result<Spheres> {
    let side = SPACING * COPIES_ALONG_A_SIDE as f64;
    let builder = Blobs::Split.builder(settings, geometry, [side, side, height])?.tolerance(1e-3);
    Spheres::new(builder.radius(radius).viscosity(viscosity))?.iteration_tolerance(1e-3)?.min_gap(0.01)
}

/// Gaps of the roller, with their Boltzmann probabilities.
fn boltzmann_gaps(step: f64) -> Vec<[f64; 2]> {
    let energy = |gap: f64| WEIGHT * gap + REPULSION * (-gap / RANGE).exp();
    let gaps = (0..(2.4 / step) as usize).map(|index| step * (index as f64 + 0.5));
    let weights: Vec<[f64; 2]> = gaps.map(|gap| [gap, (-energy(gap) / KBT).exp()]).collect();
    let total: f64 = weights.iter().map(|[_, weight]| weight).sum();
    weights.into_iter().map(|[gap, weight]| [gap, weight / total]).collect()
}

/// The means of a lone roller's mobility, against a separate computation.
fn roller_means(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let (mut spheres, gaps) = (spheres(settings, Geometry::Wall, 4.0, [RADIUS, VISCOSITY])?, boltzmann_gaps(0.025));
    let positions: Vec<Vector> = sites().zip(&gaps).map(|([x, y, _], [gap, _])| [x, y, RADIUS + gap]).collect();
    spheres.set_positions(&positions)?;
    let mean =
        |motion: &Velocities| motion.linear.iter().zip(&gaps).map(|(velocity, [_, share])| share * velocity[0]).sum();
    // Opposite loads keep the copies from adding up to a mean flow.
    let forces: Vec<Vector> = (0..gaps.len()).map(|copy| [if copy % 2 == 0 { KBT } else { -KBT }, 0.0, 0.0]).collect();
    let mut pushed = Driving::new().solve(&mut spheres, Loads::forces(&forces))?.velocities;
    pushed.linear.iter_mut().for_each(|velocity| velocity[0] = velocity[0].abs());
    findings.relative("one roller, Boltzmann mean of the diffusion along the wall", 0.1136, mean(&pushed), 0.01);
    let spun = Driving::new().spin([0.0, RADIUS.recip(), 0.0]).solve(&mut spheres, Loads::default())?.velocities;
    findings.relative("one roller, Boltzmann mean of the speed per spin", 0.0364, mean(&spun), 0.02);
    Ok(())
}

/// Each copy's mean gap, and the density of all gaps.
fn roller_gaps(settings: &Settings, steps: u64, has_drift: bool) -> Result<(Estimate, Vec<[f64; 2]>)> {
    const BIN: f64 = 0.03;
    let (copies, settling) = (COPIES_ALONG_A_SIDE.pow(2), 150);
    let forces = |positions: &[Vector]| {
        let repulsion = |z: f64| REPULSION / RANGE * (-(z - RADIUS).max(0.0) / RANGE).exp();
        positions.iter().map(|position| [0.0, 0.0, repulsion(position[2]) - WEIGHT]).collect()
    };
    let ensemble = Ensemble {
        spheres: spheres(settings, Geometry::Wall, 4.5, [RADIUS, VISCOSITY])?,
        positions: sites().map(|[x, y, _]| [x, y, RADIUS + 0.22]).collect(),
        thermal: Thermal::new(KBT, DT, 18)?,
        forces,
    };
    let (mut means, mut density) = (vec![0.0; copies], vec![0.0; 30]);
    ensemble.run(settling + steps, has_drift, |step, positions| {
        for (mean, position) in means.iter_mut().zip(positions).filter(|_| step >= settling) {
            *mean += (position[2] - RADIUS) / steps as f64;
            if let Some(bin) = density.get_mut(((position[2] - RADIUS) / BIN) as usize) {
                *bin += 1.0 / (BIN * (copies as u64 * steps) as f64);
            }
        }
    })?;
    Ok((
        Estimate::of(means),
        density.iter().enumerate().map(|(bin, &value)| [BIN * (bin as f64 + 0.5), value]).collect(),
    ))
}

fn above_a_wall(settings: &Settings, findings: &mut Findings) -> Result<()> {
    const STEP: f64 = 0.002;
    let expected: f64 = boltzmann_gaps(STEP).iter().map(|[gap, share]| gap * share).sum();
    let [(with_drift, density), (without, wrong)] =
        [roller_gaps(settings, 8000, true)?, roller_gaps(settings, 300, false)?];
    findings.sampled("mean gap above a wall", expected, with_drift, 0.01);
    findings.above("without the drift: its relative error", 0.01, (without.mean / expected - 1.0).abs());
    let boltzmann =
        boltzmann_gaps(STEP).into_iter().map(|[gap, share]| [gap, share / STEP]).filter(|[gap, _]| *gap < 0.9);
    let chart = Chart::new(
        "A Brownian sphere settles to the Gibbs-Boltzmann distribution",
        "gap to the wall (µm)",
        "probability density (1 / µm)",
    )
    .caption(format!(
        "True spheres of radius {RADIUS} µm and weight {WEIGHT} pN in water, above a wall that repels them, \
             {SPACING} µm apart in a periodic box. Line: theory. Markers: stokeslab, and as a control the same with \
             the thermal drift left out, which must fail."
    ))
    .with("Gibbs-Boltzmann", Mark::Line, boltzmann)
    .with("stokeslab", Mark::Points, density)
    .with("without the drift", Mark::Points, wrong);
    findings.charts.push(("sphere-gaps", chart));
    Ok(())
}

/// Springs keep each pair within the free distances, and each sphere near the middle of the slit.
fn pair_forces(positions: &[Vector]) -> Vec<Vector> {
    let mut forces = Vec::new();
    for &[first, second] in positions.as_chunks().0 {
        let [x, y, _] = sub(first, second);
        let distance = x.hypot(y);
        let stiffness = if distance < FREE_DISTANCES[0] { CLOSE_STIFFNESS } else { STIFFNESS };
        let pull = stiffness * (distance.clamp(FREE_DISTANCES[0], FREE_DISTANCES[1]) - distance) / distance;
        for (sign, z) in [(1.0, first[2]), (-1.0, second[2])] {
            forces.push([sign * pull * x, sign * pull * y, STIFFNESS * (z.clamp(1.35, SLIT - 1.35) - z)]);
        }
    }
    forces
}

/// The density in the inner ring over that in the outer.
fn pair_density(settings: &Settings, steps: u64, has_drift: bool) -> Result<Estimate> {
    let (mut random, settling) = (Sequence::new(19), if has_drift { 50 } else { 150 });
    let mut pair = |[x, y, _]: Vector| {
        let [least, most] = FREE_DISTANCES.map(|distance| distance * distance);
        let (distance, (sine, cosine)) =
            ((least + (most - least) * random.uniform()).sqrt(), (TAU * random.uniform()).sin_cos());
        let first = [x, y, 0.5 * SLIT];
        [first, crate::vector::add(first, scaled(distance, [cosine, sine, 0.0]))]
    };
    let ensemble = Ensemble {
        spheres: spheres(settings, Geometry::Slit, SLIT, [1.0, 1.0 / (6.0 * PI)])?,
        positions: sites().flat_map(&mut pair).collect(),
        thermal: Thermal::new(1.0, 0.003, 20)?,
        forces: pair_forces,
    };
    let mut counts = vec![[0.0; 2]; COPIES_ALONG_A_SIDE.pow(2)];
    ensemble.run(settling + steps, has_drift, |step, positions| {
        for (counts, &[first, second]) in counts.iter_mut().zip(positions.as_chunks().0).filter(|_| step >= settling) {
            let distance = (first[0] - second[0]).hypot(first[1] - second[1]);
            for (count, [near, far]) in counts.iter_mut().zip(RINGS) {
                *count += f64::from((near..far).contains(&distance));
            }
        }
    })?;
    let [inner, outer] = [0, 1].map(|ring| counts.iter().map(|counts| counts[ring]).sum::<f64>() / counts.len() as f64);
    let areas = RINGS.map(|[near, far]| far * far - near * near);
    // Each copy's part in the ratio of the two means.
    Ok(Estimate::of(
        counts.iter().map(|[near, far]| (inner + near - inner / outer * far) / outer * areas[1] / areas[0]),
    ))
}

pub(in crate::validate) fn equilibrium(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let settings = &settings.for_long_runs();
    roller_means(settings, findings)?;
    if settings.is_quick {
        return Ok(());
    }
    above_a_wall(settings, findings)?;
    let (right, wrong) = (pair_density(settings, 2000, true)?, pair_density(settings, 800, false)?);
    let name = "two in a slit: density close by, over that further out";
    findings.sampled(name, 1.0, right, STANDARD_ERRORS * right.standard_error);
    let miss = (wrong.mean - 1.0).abs() / wrong.standard_error;
    findings.above("without the drift: its error, in standard errors", STANDARD_ERRORS, miss);
    Ok(())
}
