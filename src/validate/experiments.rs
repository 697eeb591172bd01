//! Colloid experiments with known answers: optical traps, two species, and active particles.

use super::brownian::{RANGE, STRENGTH, cloud, wall_energy};
use super::sampling::Estimate;
use super::{Findings, Settings};
use crate::dynamics::forces::{Traps, WallRepulsion};
use crate::dynamics::quaternion::normalised;
use crate::dynamics::{Drive, Population, Simulation, Species, State};
use crate::plot::{Chart, Mark};
use crate::random::Sequence;
use crate::vector::{dot, sub};
use crate::{DirectSum, Geometry, Kernel, Method, Result, SelfMobility, parallel};
use std::f64::consts::PI;

const BOUND: f64 = 0.03;
/// In this fluid a sphere of radius 1 has the mobility 1.
const VISCOSITY: f64 = 1.0 / (6.0 * PI);

fn advance(simulation: &mut Simulation, steps: usize) -> Result<()> {
    (0..steps).try_for_each(|_| simulation.advance())
}

pub(super) fn traps(settings: &Settings, findings: &mut Findings) -> Result<()> {
    trapped_variance(&settings.for_brownian_blobs(), findings)?;
    trapped_pair(settings, findings)
}

/// The fluid couples the particles and the wall slows them, but neither changes `kT / k`.
fn trapped_variance(settings: &Settings, findings: &mut Findings) -> Result<()> {
    const STIFFNESS: f64 = 4.0;
    let sites = ndarray::indices((5, 5, 2)).into_iter();
    let centres: Vec<_> = sites.map(|(i, j, k)| [3.0 * i as f64, 3.0 * j as f64, 3.0 * (k + 1) as f64]).collect();
    let (dt, steps) = settings.pick((0.1, 1000), (0.05, 8000));
    let run = |seed| {
        let builder = settings.builder(Geometry::Wall, [15.0; 2], 9.5)?.kernel(Kernel::Es4);
        let traps = Traps::new((0..centres.len()).collect(), centres.clone(), [STIFFNESS; 3])?;
        let simulation = Simulation::new(builder.method(Method::Grid).build()?, State::new(centres.clone()), dt)?;
        let mut simulation = simulation.with_force(traps).with_noise(1.0, seed)?;
        advance(&mut simulation, (20.0 / dt) as usize)?;
        let mut squares = 0.0;
        for _ in 0..steps {
            simulation.advance()?;
            for (&position, &centre) in simulation.state().positions.iter().zip(&centres) {
                squares += dot(sub(position, centre), sub(position, centre));
            }
        }
        Ok(squares / (3 * centres.len() * steps) as f64)
    };
    findings.sampled("variance in a trap", 1.0 / STIFFNESS, Estimate::of(parallel::try_map(0..8, run)?), BOUND);
    Ok(())
}

/// Along their line the sum and the difference of two displacements relax at the rates
/// `k (self + cross)` and `k (self - cross)`. Time is in units of `1 / (k self)`.
fn trapped_pair(settings: &Settings, findings: &mut Findings) -> Result<()> {
    const DISTANCE: f64 = 2.5;
    const DT: f64 = 0.005;
    /// So cold that the distance, and with it the mobility, hardly changes.
    const KBT: f64 = 1e-3;
    /// In steps.
    const LAGS: [usize; 8] = [10, 40, 100, 160, 220, 300, 400, 600];
    let cross = 1.5 / DISTANCE - DISTANCE.powi(-3);
    let expected = |time: f64| 0.5 * ((-(1.0 + cross) * time).exp() - (-(1.0 - cross) * time).exp());
    let steps = settings.pick(20_000, 400_000);
    let run = |seed| {
        let centres = vec![[0.0; 3], [DISTANCE, 0.0, 0.0]];
        let simulation = Simulation::new(DirectSum::new(1.0, VISCOSITY)?, State::new(centres.clone()), DT)?;
        let mut simulation = simulation.with_force(Traps::new(vec![0, 1], centres, [1.0; 3])?).with_noise(KBT, seed)?;
        advance(&mut simulation, 1000)?;
        let mut track = Vec::new();
        for _ in 0..steps {
            simulation.advance()?;
            track.push([0, 1].map(|particle| simulation.state().positions[particle][0]));
        }
        Ok(LAGS.map(|lag| cross_correlation(&track, lag) / KBT))
    };
    let runs = parallel::try_map(0..16, run)?;
    let at = |index: usize| (LAGS[index] as f64 * DT, Estimate::of(runs.iter().map(|run| run[index])));
    for &index in settings.pick(&[0][..], &[0, 2]) {
        let (time, estimate) = at(index);
        findings.sampled(format!("two traps, cross-correlation after {time}"), expected(time), estimate, BOUND);
    }
    let theory = (0..=120).map(|i| 0.025 * f64::from(i)).map(|time| [time, expected(time)]);
    let mut chart = Chart::new(
        "The fluid anticorrelates two trapped particles",
        "lag (relaxation times, 6πηa/k)",
        "cross-correlation (kT/k)",
    )
    .caption(format!(
        "Two Brownian particles of radius a in traps of stiffness k, {DISTANCE} radii apart in unbounded fluid, \
             along their line. Line: theory, from the Rotne-Prager mobility. Markers: stokeslab's direct sum, as \
             the mean of 16 runs with one standard error."
    ))
    .with("theory", Mark::Line, theory)
    .with("stokeslab", Mark::Points, (0..LAGS.len()).map(at).map(|(time, estimate)| [time, estimate.mean]));
    for (time, estimate) in (0..LAGS.len()).map(at) {
        chart = chart.with_bar([time, estimate.mean], estimate.standard_error);
    }
    findings.charts.push(("traps", chart));
    Ok(())
}

/// `<x1(t) x2(0)>` less its value at no lag, which is zero in equilibrium but noisy in a sample.
fn cross_correlation(track: &[[f64; 2]], lag: usize) -> f64 {
    let products = track.iter().zip(&track[lag..]).map(|(early, late)| (late[0] - early[0]) * (late[1] - early[1]));
    -0.5 * products.sum::<f64>() / (track.len() - lag) as f64
}

struct Sediment {
    name: &'static str,
    radius: f64,
    weight: f64,
}

const SEDIMENTS: [Sediment; 2] =
    [Sediment { name: "small", radius: 1.0, weight: 2.0 }, Sediment { name: "large", radius: 1.4, weight: 4.0 }];

impl Sediment {
    fn boltzmann_height(&self) -> f64 {
        let heights = || (0..2000).map(|bin| 0.01 * (f64::from(bin) + 0.5));
        let weight = |height: f64| (-self.weight * height - wall_energy(height - self.radius + 1.0)).exp();
        heights().map(|height| height * weight(height)).sum::<f64>() / heights().map(weight).sum::<f64>()
    }
}

/// A prescribed spin changes the mobility, and with it the noise and the drift, but not the heights.
pub(super) fn species(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let mut compare = |name: &str, runs: Vec<[f64; 2]>| {
        for (index, sediment) in SEDIMENTS.iter().enumerate() {
            let estimate = Estimate::of(runs.iter().map(|heights| heights[index]));
            let name = format!("{name}, height of the {} species", sediment.name);
            findings.sampled(name, sediment.boltzmann_height(), estimate, BOUND);
        }
    };
    let on_grid = |seed| {
        let settings = settings.for_brownian_blobs();
        let builder = settings.builder(Geometry::Wall, [20.0; 2], 9.0)?.kernel(Kernel::Es4);
        let solver = builder.method(Method::Grid).radius_range(1.0..=1.4).build()?;
        let simulation =
            Simulation::of_population(solver, mixture(60, Drive::Free)?, cloud(60, 20.0, [1.5, 2.3]), 0.25)?;
        mean_heights(simulation, seed, settings.pick(600, 6000))
    };
    compare("grid", parallel::try_map(0..8, on_grid)?);
    if settings.is_quick {
        return Ok(());
    }
    // About z, rollers do not lift each other.
    for (name, drive) in [("direct sum", Drive::Free), ("direct sum, spinning", Drive::Spinning([0.0, 0.0, 0.02]))] {
        let direct = |seed| {
            let wall = DirectSum::new(1.0, 1.0)?.above_wall(0.0)?.torques(drive != Drive::Free)?;
            let simulation = Simulation::of_population(wall, mixture(2, drive)?, cloud(2, 4.0, [1.5, 2.3]), 0.25)?;
            mean_heights(simulation, seed, 40_000)
        };
        compare(name, parallel::try_map(0..8, direct)?);
    }
    Ok(())
}

/// The two species take turns.
fn mixture(count: usize, drive: Drive) -> Result<Population> {
    let species =
        SEDIMENTS.map(|kind| Species::particles(kind.name).radius(kind.radius).weight(kind.weight).drive(drive));
    Population::new(species.to_vec(), (0..count).map(|member| member % 2).collect())
}

fn mean_heights(simulation: Simulation, seed: u64, steps: usize) -> Result<[f64; 2]> {
    let mut simulation = simulation.with_force(WallRepulsion::new(STRENGTH, RANGE)?).with_noise(1.0, seed)?;
    advance(&mut simulation, 150)?;
    let samples = (steps * simulation.species_of().len() / 2) as f64;
    let mut means = [0.0; 2];
    for _ in 0..steps {
        simulation.advance()?;
        for (position, &species) in simulation.state().positions.iter().zip(simulation.species_of()) {
            means[species] += position[2] / samples;
        }
    }
    Ok(means)
}

/// A swimmer forgets its direction in the time `1 / (2 D_r)`, and then diffuses with `D + v^2 / (6 D_r)`.
pub(super) fn active(settings: &Settings, findings: &mut Findings) -> Result<()> {
    const SPEED: f64 = 6.0;
    const ROTATIONAL_DIFFUSION: f64 = 0.75;
    /// Five and fifteen times that memory.
    const TIMES: [f64; 2] = [3.2, 10.0];
    let (count, dt) = settings.pick((1000, 0.04), (4000, 0.02));
    let run = |seed| {
        let swimmers =
            Population::new(vec![Species::particles("swimmer").propulsion([SPEED, 0.0, 0.0])], vec![0; count])?;
        let mut state = State::new(vec![[0.0; 3]; count]);
        let mut random = Sequence::new(seed);
        for orientation in &mut state.orientations {
            let [x, y, z] = random.normal_vector();
            *orientation = normalised([random.normal_vector()[0], x, y, z]);
        }
        let fluid = SelfMobility::new(1.0, VISCOSITY)?.torques(true);
        let mut simulation = Simulation::of_population(fluid, swimmers, state, dt)?.with_noise(1.0, seed)?;
        let mut squares = [0.0; 2];
        for (square, time) in squares.iter_mut().zip(TIMES) {
            let steps = ((time - simulation.time()) / dt).round() as usize;
            advance(&mut simulation, steps)?;
            *square = simulation.state().positions.iter().map(|&place| dot(place, place)).sum::<f64>() / count as f64;
        }
        Ok((squares[1] - squares[0]) / (6.0 * (TIMES[1] - TIMES[0])))
    };
    let expected = 1.0 + SPEED * SPEED / (6.0 * ROTATIONAL_DIFFUSION);
    findings.sampled("long-time diffusion coefficient", expected, Estimate::of(parallel::try_map(0..16, run)?), BOUND);
    Ok(())
}
