//! True spheres. Their mobility takes prescribed motion, flows and noise into its own solve.

use super::Surroundings;
use crate::dynamics::rigid::Pose;
use crate::dynamics::{Convergence, Drive, RigidBodies, RigidSolution};
use crate::spheres::{Conditions, Solution};
use crate::{Loads, Mobility, Result, Spheres};

/// What the solve is for.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::dynamics) enum Purpose {
    /// Velocities, with any noise but no drift.
    Evaluation,
    /// The same with the drift.
    Step,
    /// One of a simulation's steps, each of which starts from the last.
    NextStep,
}

/// The spheres hold the particles already.
pub(super) fn motion(
    particles: &RigidBodies,
    spheres: &mut Spheres,
    pose: Pose,
    loads: Loads,
    surroundings: Surroundings,
    purpose: Purpose,
) -> Result<RigidSolution> {
    let mut swimming = vec![[0.0; 3]; pose.positions.len()];
    particles.add_propulsion(pose.orientations, &mut swimming);
    let solution = spheres.solve(Conditions {
        loads: Loads { stresslets: surroundings.stresslets, ..loads },
        prescribed: &particles.drives().map(Drive::prescribed).collect::<Vec<_>>(),
        swimming: &swimming,
        ambient: surroundings.flow.map(|flow| flow.ambient(&spheres.bounds())),
        thermal: surroundings.thermal,
        has_drift: purpose != Purpose::Evaluation,
        is_warm: purpose == Purpose::NextStep,
        iteration: particles.settings().for_spheres(),
    })?;
    let Solution { velocities, forces, torques, stresslets, rheology, iterations, residual } = solution;
    let convergence = Convergence { iterations, residual };
    Ok(RigidSolution { velocities, blob_forces: forces.clone(), forces, torques, stresslets, rheology, convergence })
}
