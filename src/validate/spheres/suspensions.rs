//! Lattices, random suspensions and layers of true spheres.

use super::{Blobs, Findings, Reference, Settings, closed_forms, off_by, pulled, within};
use crate::bench::spheres::{monolayer, side_of_layer};
use crate::dynamics::{Driving, ImposedFlow};
use crate::random::Sequence;
use crate::validate::sampling::Estimate;
use crate::vector::{Vector, add, dot, norm};
use crate::{Geometry, Kernel, Loads, Mobility, Result, Spheres};
use std::f64::consts::PI;

const RANDOM_SPHERES: usize = 64;
const SWEEPS_BETWEEN_SAMPLES: usize = 150;

/// The volume fraction, the drag (Zick and Homsy 1982), and the viscosity in diagonal and off-diagonal
/// strain (Nunan and Keller 1984).
const LATTICES: [(f64, [Reference; 3]); 4] = [
    (0.064, [within(2.810, 0.5), within(1.2019, 0.2), within(1.1552, 0.2)]),
    (0.125, [off_by(4.292, -2.6), within(1.4945, 2.0), within(1.3023, 2.0)]),
    (0.216, [off_by(7.442, -9.5), off_by(2.2330, 6.3), off_by(1.5424, 1.2)]),
    (0.343, [off_by(15.4, -24.0), off_by(4.7089, 15.0), off_by(1.9974, 4.8)]),
];

/// The volume fraction, then usual values for hard spheres: the viscosity at high frequency, the
/// self-diffusion at short times, and the settling speed.
const RANDOM: [(f64, [Reference; 3]); 4] = [
    (0.25, [off_by(2.17, 0.5), off_by(0.548, 2.6), off_by(0.193, 5.0)]),
    (0.15, [off_by(1.53, 0.2), off_by(0.725, 1.7), off_by(0.377, 1.0)]),
    (0.35, [off_by(3.32, 2.5), off_by(0.387, 1.8), off_by(0.093, 16.0)]),
    (0.45, [off_by(5.63, 4.2), off_by(0.248, 0.4), off_by(0.046, 28.0)]),
];

fn side(count: usize, fraction: f64) -> f64 {
    (count as f64 * 4.0 / 3.0 * PI / fraction).cbrt()
}

fn viscosity(spheres: &mut Spheres, flow: ImposedFlow) -> Result<f64> {
    let rheology = Driving::new().flow(flow).solve(spheres, Loads::default())?.rheology;
    Ok(rheology.and_then(|rheology| rheology.viscosity).unwrap_or(f64::NAN))
}

fn lattices(settings: &Settings, blobs: Blobs, findings: &mut Findings) -> Result<()> {
    let (stretch, mut entries) = (ImposedFlow::Linear([[1.0, 0.0, 0.0], [0.0; 3], [0.0, 0.0, -1.0]]), Vec::new());
    for (fraction, mut references) in LATTICES {
        if blobs == Blobs::Es6 {
            // Neither contacts nor stresslets act in a settling lattice, so the drag is the kernel's own.
            let drag = closed_forms::lattice_drag(Kernel::Es6.blob(true, 0.0)?.force, side(1, fraction));
            references[0].known_error = drag / references[0].value - 1.0;
        }
        let mut spheres = Spheres::new(blobs.builder(settings, Geometry::Periodic, [side(1, fraction); 3])?)?;
        spheres.set_positions(&[[0.3, 0.2, 0.1]])?;
        let drag = pulled(&mut spheres, [6.0 * PI, 0.0, 0.0])?.velocities.linear[0][0].recip();
        let values = [drag, viscosity(&mut spheres, stretch)?, viscosity(&mut spheres, ImposedFlow::Shear(1.0))?];
        for (column, name) in ["drag", "stretch", "shear"].into_iter().enumerate() {
            entries.push((format!("{name} at {fraction}"), references[column], values[column]));
        }
    }
    findings.worst_of("cubic lattices", blobs, entries);
    Ok(())
}

/// Metropolis' moves of hard spheres.
fn shake(positions: &mut [Vector], spheres: &Spheres, fraction: f64, sweeps: usize, random: &mut Sequence) {
    let (bounds, step) = (spheres.bounds(), (0.64 / fraction).cbrt().powi(2) - 1.0);
    for (_, sphere) in ndarray::indices((sweeps, positions.len())) {
        let trial = add(positions[sphere], random.point([-step; 3], [step; 3]));
        let is_clear = |other: usize| other == sphere || norm(bounds.separation(trial, positions[other])) >= 2.0;
        if (0..positions.len()).all(is_clear) {
            positions[sphere] = trial;
        }
    }
}

/// The viscosity, the self-diffusion and the settling speed of one arrangement.
fn transport(spheres: &mut Spheres, random: &mut Sequence) -> Result<[f64; 3]> {
    let mut sign = || 6.0 * PI * (random.uniform() - 0.5).signum();
    let kicks: Vec<Vector> = (0..RANDOM_SPHERES).map(|_| [sign(), sign(), sign()]).collect();
    let kicked = Driving::new().solve(spheres, Loads::forces(&kicks))?.velocities.linear;
    let power: f64 = kicks.iter().zip(kicked).map(|(&kick, velocity)| dot(kick, velocity)).sum();
    let settled = pulled(spheres, [0.0, 0.0, 6.0 * PI])?.velocities.linear;
    let settling = settled.iter().map(|velocity| velocity[2]).sum::<f64>() / RANDOM_SPHERES as f64;
    Ok([viscosity(spheres, ImposedFlow::Shear(1.0))?, power / (18.0 * PI * RANDOM_SPHERES as f64), settling])
}

fn random_suspensions(settings: &Settings, blobs: Blobs, findings: &mut Findings) -> Result<()> {
    let (mut random, mut entries) = (Sequence::new(16), Vec::new());
    for &(fraction, references) in settings.pick(&RANDOM[..1], &RANDOM) {
        let side = side(RANDOM_SPHERES, fraction);
        let mut spheres =
            Spheres::new(blobs.builder(settings, Geometry::Periodic, [side; 3])?)?.iteration_tolerance(1e-3)?;
        let site = |index: (usize, usize, usize)| <[usize; 3]>::from(index).map(|cell| 0.25 * side * cell as f64);
        let mut positions: Vec<Vector> = ndarray::indices((4, 4, 4)).into_iter().map(site).collect();
        shake(&mut positions, &spheres, fraction, 10 * SWEEPS_BETWEEN_SAMPLES, &mut random);
        let mut samples = Vec::new();
        for _ in 0..settings.pick(8, 50) {
            shake(&mut positions, &spheres, fraction, SWEEPS_BETWEEN_SAMPLES, &mut random);
            spheres.set_positions(&positions)?;
            // Some gaps are bound to be below the smallest.
            samples.push(crate::collect_warnings(|| transport(&mut spheres, &mut random)).0?);
        }
        let estimates = [0, 1, 2].map(|column| Estimate::of(samples.iter().map(|sample| sample[column])));
        let corrections = for_the_box(fraction, estimates[0].mean);
        for (column, name) in ["viscosity", "diffusion", "settling"].into_iter().enumerate() {
            let tolerance = 0.02 + 2.0 * estimates[column].standard_error / references[column].value;
            let value = estimates[column].mean + corrections[column];
            entries.push((format!("{name} at {fraction}"), Reference { tolerance, ..references[column] }, value));
        }
    }
    findings.worst_of("random spheres", blobs, entries);
    Ok(())
}

/// What an endless suspension adds to each quantity (Ladd 1990), with Carnahan and Starling's structure factor.
fn for_the_box(fraction: f64, viscosity: f64) -> [f64; 3] {
    let own_share = fraction / RANDOM_SPHERES as f64;
    let images = 1.7601 * own_share.cbrt();
    let structure = (1.0 - fraction).powi(4) / ((1.0 + 2.0 * fraction).powi(2) + fraction.powi(3) * (fraction - 4.0));
    [0.0, (images - own_share) / viscosity, structure * images / viscosity]
}

fn iterations(settings: &Settings, findings: &mut Findings) -> Result<()> {
    for &columns in settings.pick(&[32][..], &[32, 317]) {
        let (positions, mut random) = (monolayer(columns)?, Sequence::new(17));
        let side = side_of_layer(positions.len());
        let builder = Blobs::Split.builder(settings, Geometry::Wall, [side, side, 2.0])?.tolerance(1e-3);
        let mut spheres = Spheres::new(builder)?.iteration_tolerance(1e-4)?;
        spheres.set_positions(&positions)?;
        let [forces, torques] = [(); 2].map(|()| positions.iter().map(|_| random.normal_vector()).collect::<Vec<_>>());
        let loaded = Driving::new().solve(&mut spheres, Loads::new(&forces, &torques))?;
        let spun = Driving::new().spin([0.0, 1.0, 0.0]).solve(&mut spheres, Loads::default())?;
        for (name, solution) in [("random loads", loaded), ("prescribed spin", spun)] {
            let name = format!("products to 1e-4 for a monolayer of {}, {name}", positions.len());
            findings.at_most(name, 15.0, solution.convergence.iterations as f64);
        }
    }
    Ok(())
}

pub(in crate::validate) fn suspensions(settings: &Settings, findings: &mut Findings) -> Result<()> {
    for &blobs in Blobs::of(settings) {
        lattices(settings, blobs, findings)?;
    }
    let settings = &settings.for_long_runs();
    for &blobs in settings.pick(&[Blobs::Es6][..], &[Blobs::Split, Blobs::Grid]) {
        random_suspensions(settings, blobs, findings)?;
    }
    iterations(settings, findings)
}
