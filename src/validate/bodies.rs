//! Rigid bodies and waving sheets.

use super::brownian::{RANGE, STRENGTH, wall_energy};
use super::sampling::Estimate;
use super::theory::near_wall;
use super::{Findings, STANDARD_ERRORS, Settings, largest};
use crate::bench::Suspension;
use crate::dynamics::forces::{Uniform, WallRepulsion};
use crate::dynamics::quaternion::{IDENTITY, rotate};
use crate::dynamics::{Drive, RigidBodies, Shape, Simulation, State};
use crate::models::{Confinement, Mounting, Sheets, SmallAmplitude, minimum};
use crate::plot::{Chart, Mark};
use crate::{DirectSum, Geometry, Loads, Mobility, Result, parallel};
use std::f64::consts::PI;

pub(super) fn rigid(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let shell = Shape::sphere(1.0, 162)?;
    let (blob, mut sphere) = (0.5 * shell.spacing(), RigidBodies::new().with(shell, 1, Drive::Free));
    let mut mobility_at = |fluid: &mut dyn Mobility, height: f64| {
        sphere
            .solve(fluid, &[[0.0, 0.0, height]], &[IDENTITY], Loads::forces(&[[6.0 * PI, 0.0, 6.0 * PI]]))
            .map(|solution| solution.velocities.linear[0])
    };
    let radius = 1.0 / mobility_at(&mut DirectSum::new(blob, 1.0)?, 0.0)?[0];
    let (heights, mut wall) = ([1.5, 2.0, 3.0, 5.0, 8.0], DirectSum::new(blob, 1.0)?.above_wall(0.0)?);
    let measured = heights.iter().map(|height| mobility_at(&mut wall, height * radius)).collect::<Result<Vec<_>>>()?;
    for (part, name) in ["Faxen", "Brenner"].into_iter().enumerate() {
        let pairs = heights
            .iter()
            .zip(&measured)
            .map(|(&height, mobility)| [near_wall(height)[part], radius * mobility[2 * part]]);
        findings.worst_relative(format!("162-blob sphere, {name}, heights from 1.5"), pairs, 0.03);
    }
    if !settings.is_quick {
        // The grid's blobs are not Rotne-Prager-Yamakawa's, so the sphere's radius is measured anew.
        let builder = |geometry, side: f64, top: f64| {
            settings.for_long_runs().builder(geometry, [side; 2], top).map(|builder| builder.radius(blob))
        };
        let bulk = mobility_at(&mut builder(Geometry::Periodic, 10.0, 10.0)?.build()?, 0.0)?[0];
        let radius = 1.0 / (bulk + crate::calibrate::HASIMOTO / 10.0 - 4.0 * PI / 3.0 * radius * radius / 1e3);
        let on_grid = mobility_at(&mut builder(Geometry::Wall, 36.0, 2.7)?.build()?, 1.5 * radius)?;
        findings.worst_relative(
            "the same on the grid, at height 1.5",
            [0, 1].map(|part| [near_wall(1.5)[part], radius * on_grid[2 * part]]),
            0.03,
        );
    }

    let iterations = |count| {
        Suspension::new(count, settings.for_long_runs().backend, None)?.solve().map(|iterations| iterations as f64)
    };
    findings.relative("iterations for 1000 spheres, against 100", iterations(100)?, iterations(1000)?, 0.5);
    dumbbell(settings, findings)
}

fn dumbbell(settings: &Settings, findings: &mut Findings) -> Result<()> {
    const WEIGHT: f64 = 2.0;
    // The height and the squared sine of the tilt. Orientations are uniform in that sine.
    let mut expected = [0.0; 3];
    for (i, j) in ndarray::indices((400, 100)) {
        let (height, sine) = (0.025 * (i as f64 + 0.5), 0.01 * (j as f64 + 0.5));
        let weight = (-WEIGHT * height - wall_energy(height + sine) - wall_energy(height - sine)).exp();
        expected = [expected[0] + weight * height, expected[1] + weight * sine * sine, expected[2] + weight];
    }
    let (runs, steps) = settings.pick((8, 25_000_u32), (16, 100_000));
    let run = |seed: u64| {
        let body = RigidBodies::new().with(Shape::rod(2.0, 2)?, 1, Drive::Free);
        let simulation = Simulation::of_bodies(
            DirectSum::new(1.0, 1.0)?.above_wall(0.0)?,
            body,
            State::new(vec![[0.0, 0.0, 2.5]]),
            0.4,
        )?;
        let mut simulation = simulation
            .with_noise(1.0, seed)?
            .with_force(Uniform::force([0.0, 0.0, -WEIGHT]))
            .with_blob_force(WallRepulsion::new(STRENGTH, RANGE)?);
        (0..steps).try_fold([0.0; 2], |sums, _| {
            simulation.advance()?;
            let state = simulation.state();
            Ok([sums[0] + state.positions[0][2], sums[1] + rotate(state.orientations[0], [1.0, 0.0, 0.0])[2].powi(2)])
        })
    };
    let sums = parallel::try_map(0..runs, run)?;
    let [height, tilt] = [0, 1].map(|part| Estimate::of(sums.iter().map(|sums| sums[part] / f64::from(steps))));
    let [expected_height, expected_tilt] = [0, 1].map(|part| expected[part] / expected[2]);
    findings.sampled("Brownian dumbbell, mean height", expected_height, height, 0.02);
    // A body turns slowly, so its tilt has far fewer independent samples than its height.
    let bound = 0.02 + STANDARD_ERRORS * tilt.standard_error / expected_tilt;
    findings.sampled("Brownian dumbbell, mean squared sine of the tilt", expected_tilt, tilt, bound);
    Ok(())
}

/// The amplitude, the speed, and the power alone, in phase and in opposite phase.
const TABLE: [[f64; 5]; 4] = [
    [0.1, 0.004_941_3, 0.12520, 0.10506, 0.16565],
    [0.2, 0.019_089_3, 0.49548, 0.41692, 0.65360],
    [0.4, 0.067_039_6, 1.91056, 1.62283, 2.49992],
    [0.75, 0.164_547_2, 6.22965, 5.39167, 8.18279],
];
const SEPARATION: f64 = 2.89;

pub(super) fn sheets(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let (mut exact, mut blobs) = ([Vec::new(), Vec::new()], [Vec::new(), Vec::new()]);
    for [amplitude, speed, powers @ ..] in TABLE {
        let single = Sheets::sine(amplitude)?;
        for (index, sheets) in [single.clone(), single.clone().paired(SEPARATION, 0.0)?, single.paired(SEPARATION, PI)?]
            .into_iter()
            .enumerate()
        {
            let mut solutions = vec![(&mut exact, sheets.by_boundary_elements(64)?)];
            if index == 0 || !settings.is_quick {
                solutions.push((&mut blobs, sheets.by_blobs(96, Confinement::Open, settings.for_long_runs().backend)?));
            }
            for (pairs, solution) in solutions {
                pairs[0].extend((index == 0).then_some([speed, solution.speeds[0]]));
                pairs[1].push([powers[index], solution.powers[0]]);
            }
        }
    }
    // A tabulated value may have been rounded twice: 0.067039546 stands as 0.0670396.
    for (part, (name, last_digit)) in [("speed", 1e-7), ("power", 1e-5)].into_iter().enumerate() {
        findings.worst_relative(format!("blobs, {name}, amplitudes 0.1 to 0.75"), blobs[part].clone(), 0.01);
        findings.absolute(
            format!("boundary elements, {name}, largest difference"),
            0.0,
            largest(exact[part].iter().map(|[a, b]| a - b)),
            0.55 * last_digit,
        );
    }
    let curve = (1..=32)
        .map(|i| 0.025 * f64::from(i))
        .map(|amplitude| Ok([amplitude, Sheets::sine(amplitude)?.by_boundary_elements(64)?.speeds[0]]))
        .collect::<Result<Vec<_>>>()?;
    let chart =
        Chart::new("The speed of Taylor's waving sheet", "amplitude × wavenumber", "swimming speed / wave speed")
            .caption(
                "One inextensible sheet with a sine wave, in unbounded Stokes flow. Both series are stokeslab's: \
             boundary elements with 64 points, which are exact to the digits shown, and 96 blobs on the main \
             solver, extrapolated in their radius.",
            )
            .with("boundary elements", Mark::Line, curve);
    findings.charts.push((
        "sheets",
        chart.with("blobs", Mark::Points, TABLE.iter().zip(&blobs[0]).map(|(row, pair)| [row[0], pair[1]])),
    ));

    let force = |third: f64, phase: f64| {
        Sheets::new(vec![[0.2, 0.0], [0.0; 2], [0.0, 0.2 * third]])?
            .paired(SEPARATION, phase)?
            .mounted(Mounting::Tied)
            .by_boundary_elements(64)
            .map(|solution| solution.force)
    };
    findings.absolute("sine waves, synchronisation force", 0.0, largest([force(0.0, 0.7)?, force(0.0, 2.0)?]), 1e-12);
    for (quarters, expected) in [(1, -1.1577e-3), (2, -7.756e-4), (3, 1.816e-4)] {
        findings.absolute(
            format!("asymmetric wave, force at {quarters} pi / 4"),
            expected,
            force(0.3, PI * f64::from(quarters) / 4.0)?,
            5e-8,
        );
    }
    let elastic = |deborah: f64| SmallAmplitude::new(0.2).viscoelastic(deborah, 0.5);
    let inertial = SmallAmplitude::new(0.2).inertial(0.1)?;
    findings.absolute(
        "theory: Deborah number of the strongest locking",
        1.0,
        minimum([0.1, 10.0], 1e-5, |deborah| elastic(deborah)?.force(SEPARATION))?,
        1e-3,
    );
    findings.absolute("theory: inertial force coefficient", 0.780, inertial.force(SEPARATION)? / (0.1 * 0.04), 5e-4);
    for (name, theory, locked) in [("viscoelastic", elastic(1.0)?, 0.0), ("inertial", inertial, PI)] {
        findings.absolute(
            format!("theory: final phase, {name}"),
            locked,
            theory.phase_history(SEPARATION, 1.5, 1e4, 1)?[1],
            1e-4,
        );
    }
    Ok(())
}
