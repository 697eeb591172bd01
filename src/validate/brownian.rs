//! Brownian dynamics against statistical mechanics. The particles exert no forces on each other,
//! so in equilibrium each samples the same distribution, however the fluid couples them.

use super::{Findings, Settings, self_mobility};
use crate::dynamics::forces::{Uniform, WallRepulsion};
use crate::dynamics::{Simulation, State};
use crate::plot::{Chart, Mark};
use crate::random::Sequence;
use crate::{Bounds, Geometry, Kernel, Loads, Mobility, Result, Solver, Thermal, Velocities};
use std::f64::consts::PI;

pub(super) const STRENGTH: f64 = 4.0;
pub(super) const RANGE: f64 = 0.4;
const WEIGHT: f64 = 2.0;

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

pub(super) fn sedimentation(settings: &Settings, findings: &mut Findings) -> Result<()> {
    const BIN: f64 = 0.1;
    let centres: Vec<f64> = (0..120).map(|bin| BIN * (f64::from(bin) + 0.5)).collect();
    let density = |weights: Vec<f64>| {
        centres
            .iter()
            .zip(&weights)
            .map(|(&height, weight)| [height, weight / (BIN * weights.iter().sum::<f64>())])
            .collect::<Vec<_>>()
    };
    let mean = |density: &[[f64; 2]]| density.iter().map(|[height, density]| BIN * height * density).sum::<f64>();
    let sample = |mobility: Box<dyn Mobility + Send>, steps: usize| {
        let simulation = Simulation::boxed(mobility, cloud(300, 24.0, [1.5, 3.0]), 0.25, None)?.with_noise(1.0, 11)?;
        let mut simulation =
            simulation.with_force(Uniform::force([0.0, 0.0, -WEIGHT])).with_force(WallRepulsion::new(STRENGTH, RANGE)?);
        let mut counts = vec![0.0; centres.len()];
        for step in 0..steps {
            simulation.advance()?;
            simulation
                .state()
                .positions
                .iter()
                .filter(|_| step >= 400)
                .for_each(|position| counts[((position[2] / BIN) as usize).min(centres.len() - 1)] += 1.0);
        }
        Ok::<_, crate::Error>(density(counts))
    };
    let builder = settings.for_long_runs().builder(Geometry::Wall, [24.0; 2], 9.0)?.kernel(Kernel::Es4);
    let expected = density(centres.iter().map(|&height| (-WEIGHT * height - wall_energy(height)).exp()).collect());
    let with_drift = sample(Box::new(builder.build()?), settings.pick(5500, 30_000))?;
    let without = sample(Box::new(WithoutDrift(builder.build()?)), settings.pick(1200, 8000))?;
    findings.relative("mean height", mean(&expected), mean(&with_drift), 0.02);
    findings.above(
        "without the drift: relative error of the mean",
        0.02,
        (mean(&without) / mean(&expected) - 1.0).abs(),
    );
    let chart = Chart::new("Heights of sedimenting particles", "height in radii", "probability density").with(
        "Gibbs-Boltzmann",
        Mark::Line,
        expected[..55].to_vec(),
    );
    findings.charts.push((
        "sedimentation",
        chart.with("with the drift", Mark::Points, with_drift[..55].to_vec()).with(
            "without it",
            Mark::Points,
            without[..55].to_vec(),
        ),
    ));
    Ok(())
}

pub(super) fn diffusion(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let (gap, dt, lag) = (6.0, 0.25, 2);
    let mut solver = settings.for_long_runs().builder(Geometry::Slit, [24.0; 2], gap)?.kernel(Kernel::Es4).build()?;
    let (mut sums, mut random) = ([0.0; 2], Sequence::new(6));
    for height in (0..60).map(|i| gap * (f64::from(i) + 0.5) / 60.0) {
        let weight = (-wall_energy(height) - wall_energy(gap - height)).exp();
        let position = random.point([0.0, 0.0, height], [24.0, 24.0, height]);
        sums = [sums[0] + weight * self_mobility(&mut solver, position)?[0] / (6.0 * PI), sums[1] + weight];
    }
    let mut simulation = Simulation::new(solver, cloud(300, 24.0, [1.7, 4.3]), dt)?
        .with_noise(1.0, 12)?
        .with_force(WallRepulsion::new(STRENGTH, RANGE)?);
    let mut squares = Vec::new();
    for _ in 0..settings.pick(1000, 8000) {
        let before = simulation.state().positions.clone();
        (0..lag).try_for_each(|_| simulation.advance())?;
        squares.extend(
            before
                .iter()
                .zip(&simulation.state().positions)
                .map(|(a, b)| (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)),
        );
    }
    findings.relative(
        "lateral diffusion coefficient",
        sums[0] / sums[1],
        squares.iter().sum::<f64>() / (squares.len() as f64 * 4.0 * dt * f64::from(lag)),
        0.03,
    );
    Ok(())
}
