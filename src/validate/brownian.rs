//! Brownian dynamics against statistical mechanics. The particles exert no forces on each other,
//! so in equilibrium each samples the same distribution, however the fluid couples them.

use super::{Findings, Settings, self_mobility};
use crate::dynamics::forces::{Uniform, WallRepulsion};
use crate::dynamics::{Simulation, State};
use crate::plot::{Chart, Mark};
use crate::random::Sequence;
use crate::{Backend, Bounds, Geometry, Kernel, Loads, Method, Mobility, Result, Solver, Thermal, Velocities};
use std::f64::consts::PI;

pub(super) const STRENGTH: f64 = 4.0;
pub(super) const RANGE: f64 = 0.4;
const WEIGHT: f64 = 2.0;
/// The width of the slit.
const GAP: f64 = 6.0;
const COUNT: usize = 300;
/// Of the box. The grid's cost follows its area, and the split's the crowding.
const SIDE: f64 = 24.0;
const SIDE_FOR_THE_SPLIT: f64 = 48.0;

/// The energy of [`WallRepulsion`] for a blob of radius 1.
pub(super) fn wall_energy(height: f64) -> f64 {
    STRENGTH * if height > 1.0 { (-(height - 1.0) / RANGE).exp() } else { 1.0 + (1.0 - height) / RANGE }
}

/// A solver whose Brownian step leaves the drift out.
struct WithoutDrift(Solver);

impl Mobility for WithoutDrift {
    fn set_positions(&mut self, positions: &[[f64; 3]]) -> Result<()> {
        self.0.set_positions(positions)
    }
    fn positions(&self) -> Option<&[[f64; 3]]> {
        self.0.positions()
    }
    fn has_torques(&self) -> bool {
        self.0.has_torques()
    }
    fn radius(&self) -> f64 {
        self.0.radius()
    }
    fn viscosity(&self) -> f64 {
        self.0.viscosity()
    }
    fn bounds(&self) -> Bounds {
        self.0.bounds()
    }
    fn set_z_range(&mut self, z_range: [f64; 2]) -> Result<()> {
        self.0.set_z_range(z_range)
    }
    fn saved_plan(&self) -> Vec<f64> {
        self.0.saved_plan()
    }
    fn restore_plan(&mut self, plan: &[f64]) -> Result<()> {
        self.0.restore_plan(plan)
    }
    fn apply_into(&mut self, loads: Loads, out: &mut Velocities) -> Result<()> {
        self.0.apply_into(loads, out)
    }
    fn brownian_step_into(&mut self, loads: Loads, thermal: Thermal, out: &mut Velocities) -> Result<()> {
        self.0.apply_with_noise_into(loads, thermal, out)
    }
}

pub(super) fn cloud(count: usize, side: f64, heights: [f64; 2]) -> State {
    let mut random = Sequence::new(5);
    State::new((0..count).map(|_| random.point([0.0, 0.0, heights[0]], [side, side, heights[1]])).collect())
}

/// A probability density of the height, as the centre and the value of each bin.
struct Heights(Vec<[f64; 2]>);

impl Heights {
    const BIN: f64 = 0.1;
    const BINS: usize = 120;

    fn centres() -> impl Iterator<Item = f64> {
        (0..Self::BINS).map(|bin| Self::BIN * (bin as f64 + 0.5))
    }

    fn from_weights(weights: &[f64]) -> Self {
        let total = Self::BIN * weights.iter().sum::<f64>();
        Self(Self::centres().zip(weights).map(|(height, weight)| [height, weight / total]).collect())
    }

    fn boltzmann() -> Self {
        let weights: Vec<f64> = Self::centres().map(|height| (-WEIGHT * height - wall_energy(height)).exp()).collect();
        Self::from_weights(&weights)
    }

    fn sampled(mobility: impl Mobility + Send + 'static, side: f64, steps: usize) -> Result<Self> {
        const SETTLING_STEPS: usize = 400;
        let mut simulation = Simulation::new(mobility, cloud(COUNT, side, [1.5, 3.0]), 0.25)?
            .with_noise(1.0, 11)?
            .with_force(Uniform::force([0.0, 0.0, -WEIGHT]))
            .with_force(WallRepulsion::new(STRENGTH, RANGE)?);
        let mut counts = [0.0; Self::BINS];
        for step in 0..steps {
            simulation.advance()?;
            if step >= SETTLING_STEPS {
                for position in &simulation.state().positions {
                    counts[((position[2] / Self::BIN) as usize).min(Self::BINS - 1)] += 1.0;
                }
            }
        }
        Ok(Self::from_weights(&counts))
    }

    fn mean(&self) -> f64 {
        self.0.iter().map(|[height, density]| Self::BIN * height * density).sum()
    }

    fn plotted(&self) -> Vec<[f64; 2]> {
        self.0[..55].to_vec()
    }
}

pub(super) fn sedimentation(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let settings = settings.for_brownian_blobs();
    let builder = settings.builder(Geometry::Wall, [SIDE; 2], 9.0)?.kernel(Kernel::Es4);
    let expected = Heights::boltzmann();
    let is_slow = settings.is_software && settings.backend == Backend::Gpu;
    let with_drift =
        Heights::sampled(builder.build()?, SIDE, if is_slow { 2000 } else { settings.pick(5500, 30_000) })?;
    let control = builder.backend(settings.for_long_runs().backend).build()?;
    let without = Heights::sampled(WithoutDrift(control), SIDE, settings.pick(1200, 8000))?;
    findings.relative("mean height", expected.mean(), with_drift.mean(), 0.02);
    let error = (without.mean() / expected.mean() - 1.0).abs();
    findings.above("without the drift: relative error of the mean", 0.02, error);
    let chart = Chart::new(
        "Brownian particles settle to the Gibbs-Boltzmann distribution",
        "height of the centre (radii)",
        "probability density (1 / radius)",
    )
    .caption(format!(
        "{COUNT} blobs above a wall that repels them, in a periodic box {SIDE} radii wide. Each weighs {WEIGHT} \
             kT a radius. Line: theory. Markers: stokeslab, and as a control the same with the thermal drift left \
             out, which must fail."
    ))
    .with("Gibbs-Boltzmann", Mark::Line, expected.plotted())
    .with("stokeslab", Mark::Points, with_drift.plotted())
    .with("without the drift", Mark::Points, without.plotted());
    findings.charts.push(("sedimentation", chart));
    Ok(())
}

pub(super) fn diffusion(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let settings = settings.for_brownian_blobs();
    let builder = settings.builder(Geometry::Slit, [SIDE; 2], GAP)?.kernel(Kernel::Es4);
    let expected = mean_lateral_mobility(builder.build()?, SIDE)?;
    let measured = lateral_diffusion(builder.build()?, SIDE, settings.pick(1000, 8000))?;
    findings.relative("lateral diffusion coefficient", expected, measured, 0.03);
    Ok(())
}

/// The same two with the split.
pub(super) fn with_the_split(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let settings = settings.for_brownian_blobs();
    let builder = |geometry, height| settings.builder(geometry, [SIDE_FOR_THE_SPLIT; 2], height);
    let split = |geometry, height| builder(geometry, height)?.method(Method::Split).tolerance(1e-3).build();
    let heights = Heights::sampled(split(Geometry::Wall, 9.0)?, SIDE_FOR_THE_SPLIT, settings.pick(1600, 15_000))?;
    findings.relative("split, mean height", Heights::boltzmann().mean(), heights.mean(), 0.02);

    let same_blobs_on_the_grid = builder(Geometry::Slit, GAP)?.kernel(Kernel::Gaussian).tolerance(1e-3).build()?;
    let expected = mean_lateral_mobility(same_blobs_on_the_grid, SIDE_FOR_THE_SPLIT)?;
    let measured = lateral_diffusion(split(Geometry::Slit, GAP)?, SIDE_FOR_THE_SPLIT, settings.pick(200, 3000))?;
    findings.relative("split, lateral diffusion coefficient", expected, measured, 0.03);
    Ok(())
}

/// Over the Boltzmann distribution of heights in the slit.
fn mean_lateral_mobility(mut solver: Solver, side: f64) -> Result<f64> {
    let mut random = Sequence::new(6);
    let (mut sum, mut total_weight) = (0.0, 0.0);
    for height in (0..60).map(|i| GAP * (f64::from(i) + 0.5) / 60.0) {
        let weight = (-wall_energy(height) - wall_energy(GAP - height)).exp();
        let position = random.point([0.0, 0.0, height], [side, side, height]);
        sum += weight * self_mobility(&mut solver, position)?[0] / (6.0 * PI);
        total_weight += weight;
    }
    Ok(sum / total_weight)
}

/// From the squared displacements over `samples` pairs of steps.
fn lateral_diffusion(solver: Solver, side: f64, samples: usize) -> Result<f64> {
    let mut simulation = Simulation::new(solver, cloud(COUNT, side, [1.7, 4.3]), 0.25)?
        .with_noise(1.0, 12)?
        .with_force(WallRepulsion::new(STRENGTH, RANGE)?);
    let mut squares = 0.0;
    for _ in 0..samples {
        let before = simulation.state().positions.clone();
        simulation.advance()?;
        simulation.advance()?;
        for (before, after) in before.iter().zip(&simulation.state().positions) {
            squares += (after[0] - before[0]).powi(2) + (after[1] - before[1]).powi(2);
        }
    }
    Ok(squares / (COUNT as f64 * 4.0 * simulation.time()))
}
