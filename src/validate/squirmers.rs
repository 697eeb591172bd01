//! Shells of blobs against Blake's squirmer. Its flow at the distance `r` from a sphere of radius
//! `A` has the radial part `(2/3) B1 (A/r)^3 cos(t) + B2 ((A/r)^4 - (A/r)^2) P2(cos(t))`.

use super::{Findings, Settings};
use crate::direct::tensors;
use crate::dynamics::quaternion::IDENTITY;
use crate::dynamics::{Drive, RigidBodies, RigidSolution, Shape};
use crate::vector::{add, scaled};
use crate::{DirectSum, Geometry, Kernel, Loads, Mobility, Result};
use std::f64::consts::PI;

const B1: f64 = 1.5;
const B2: f64 = -2.0;
const BOUND: f64 = 0.01;

fn solve(shape: Shape, fluid: &mut dyn Mobility, loads: Loads) -> Result<RigidSolution> {
    RigidBodies::new().with(shape, 1, Drive::Free).solve(fluid, &[[0.3, 0.2, 0.1]], &[IDENTITY], loads)
}

pub(super) fn swimming(settings: &Settings, findings: &mut Findings) -> Result<()> {
    for blobs in [12, 42, 162, 642] {
        in_unbounded_fluid(blobs, findings)?;
    }
    for (kernel, torques) in
        [(Kernel::Es4, false), (Kernel::Es6, false), (Kernel::Es6, true), (Kernel::Gaussian, false)]
    {
        let mut speeds = Vec::new();
        for &blobs in settings.pick(&[12][..], &[12, 42, 162]) {
            let shell = Shape::sphere(1.0, blobs)?;
            // The images slow it by the volume fraction, up to 0.3%.
            let builder = settings.for_long_runs().builder(Geometry::Periodic, [14.0; 2], 14.0)?;
            let mut solver = builder.radius(0.5 * shell.spacing()).kernel(kernel).torques(torques).build()?;
            let motion = solve(shell.squirming(B1, B2)?, &mut solver, Loads::default())?.velocities;
            speeds.push([2.0 / 3.0 * B1, motion.linear[0][0]]);
        }
        let with = if torques { " with torques" } else { "" };
        findings.worst_relative(format!("speed on the grid, {kernel}{with}"), speeds, BOUND);
    }
    Ok(())
}

fn in_unbounded_fluid(blobs: usize, findings: &mut Findings) -> Result<()> {
    let shell = Shape::sphere(1.0, blobs)?;
    let blob = 0.5 * shell.spacing();
    let mut fluid = DirectSum::new(blob, 1.0)?;
    let swimming = solve(shell.clone().squirming(B1, B2)?, &mut fluid, Loads::default())?;
    findings.relative(format!("{blobs} blobs, speed"), 2.0 / 3.0 * B1, swimming.velocities.linear[0][0], BOUND);

    let radius = shell.effective_radius(blob)?;
    let flow_along_the_axis = |x: f64| {
        let mut flow = [0.0; 3];
        for (&centre, &force) in shell.blobs().iter().zip(&swimming.blob_forces) {
            let offset = [x - centre[0], -centre[1], -centre[2]];
            flow = add(flow, tensors::unbounded_of_radii(offset, [0.0, blob], [force, [0.0; 3]])[0]);
        }
        scaled(1.0 / (8.0 * PI), flow)[0]
    };
    // What is outward both ahead and behind belongs to B2.
    let outward = 0.5 * (flow_along_the_axis(50.0 * radius) - flow_along_the_axis(-50.0 * radius));
    let b2 = outward / (50_f64.powi(-4) - 50_f64.powi(-2));
    findings.relative(format!("{blobs} blobs, B2 from the far flow"), B2, b2, BOUND);
    Ok(())
}
