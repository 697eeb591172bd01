//! Particles that are one blob each.

use super::{Applied, Movers, Purpose, Surroundings, Walls, add_under_one_plan, spheres};
use crate::dynamics::forces::{Scene, Totals};
use crate::dynamics::rigid::Pose;
use crate::dynamics::{RigidBodies, RigidSolution, State};
use crate::thermal::DIFFERENCE_STEP;
use crate::vector::Vector;
use crate::{Loads, Mobility, Result, Thermal, Velocities};

/// The drift is a small part of a step, and this error in it is far below that of the time step.
const DRIFT_TOLERANCE: f64 = 1e-3;

/// While all are free, a step takes one product of the mobility.
pub(in crate::dynamics) struct Blobs(pub RigidBodies);

impl Movers for Blobs {
    fn members(&self) -> &RigidBodies {
        &self.0
    }

    fn members_mut(&mut self) -> &mut RigidBodies {
        &mut self.0
    }

    fn find_blobs(&self, pose: Pose, blobs: &mut Vec<Vector>) {
        pose.positions.clone_into(blobs);
    }

    fn place(&mut self, mobility: &mut dyn Mobility, blobs: &[Vector]) -> Result<()> {
        mobility.set_positions(blobs)
    }

    fn add_loads(&mut self, forces: &mut [Applied], scene: &Scene, _: &[Vector], totals: &mut Totals) -> Result<()> {
        forces.iter_mut().try_for_each(|force| force.add(scene, totals))
    }

    fn find_velocities(
        &mut self,
        mobility: &mut dyn Mobility,
        pose: Pose,
        totals: &Totals,
        surroundings: Surroundings,
        out: &mut Velocities,
    ) -> Result<usize> {
        let has_torques = totals.torques.iter().any(|&torque| torque != [0.0; 3]);
        let loads =
            Loads { forces: Some(&totals.forces), torques: has_torques.then_some(&totals.torques), stresslets: None };
        if self.0.is_any_driven() || mobility.as_spheres().is_some() {
            let solution = driven_particles(&self.0, mobility, pose, loads, surroundings, Purpose::NextStep)?;
            *out = solution.velocities;
            return Ok(solution.convergence.iterations);
        }
        let loads = Loads { stresslets: surroundings.stresslets, ..loads };
        match surroundings.thermal {
            Some(thermal) => mobility.brownian_step_into(loads, thermal, out)?,
            None => mobility.apply_into(loads, out)?,
        }
        if let Some(flow) = surroundings.flow {
            flow.carry(pose.positions, &mobility.bounds(), out);
        }
        self.0.add_propulsion(pose.orientations, &mut out.linear);
        Ok(0)
    }

    fn keep_off(&self, walls: Walls, start: &State, end: &mut State) -> Result<Vec<usize>> {
        let mut crossed = Vec::new();
        for (particle, position) in end.positions.iter_mut().enumerate() {
            if walls.mirror(particle, start.step + 1, &mut position[2])? {
                crossed.push(particle);
            }
        }
        Ok(crossed)
    }
}

/// The motion of particles, some of them prescribed. The mobility holds them already.
pub(in crate::dynamics) fn driven_particles(
    particles: &RigidBodies,
    mobility: &mut (impl Mobility + ?Sized),
    pose: Pose,
    loads: Loads,
    surroundings: Surroundings,
    purpose: Purpose,
) -> Result<RigidSolution> {
    if let Some(mobility) = mobility.as_spheres() {
        return spheres::motion(particles, mobility, pose, loads, surroundings, purpose);
    }
    particles.check_held(mobility, pose.positions)?;
    particles.check_turning(mobility, pose.orientations, loads)?;
    let mut background = surroundings.background(mobility)?;
    let mut iterations = 0;
    if let Some(thermal) = surroundings.thermal.filter(|_| purpose != Purpose::Evaluation) {
        iterations = add_drift(particles, mobility, pose, thermal, &mut background)?;
    }
    let mut solution = particles.respond(mobility, pose.orientations, loads, Some(&background))?;
    solution.convergence.iterations += iterations;
    solution.velocities.resize(pose.positions.len(), mobility.has_torques());
    Ok(solution)
}

/// The constrained mobility is `N = P' M P`, where `P` adds the reactions to the free loads. They
/// minimise the dissipation, so `dN = P' dM P`. The random finite difference thus needs one solve,
/// for `P w`, and `P'` comes with the step's own solve, through its `background`.
fn add_drift(
    particles: &RigidBodies,
    mobility: &mut (impl Mobility + ?Sized),
    pose: Pose,
    thermal: Thermal,
    background: &mut Velocities,
) -> Result<usize> {
    let step = DIFFERENCE_STEP * mobility.radius();
    let z_range = mobility.bounds().z_range;
    let mut directions = vec![[0.0; 3]; pose.positions.len()];
    let mut ends = [pose.positions.to_vec(), pose.positions.to_vec()];
    for (particle, drive) in particles.drives().enumerate() {
        if drive.freedom()[0] {
            let (direction, [ahead, behind]) = thermal.probe(particle, pose.positions[particle], step, z_range);
            directions[particle] = direction;
            ends[0][particle] = ahead;
            ends[1][particle] = behind;
        }
    }
    let settings = particles.settings().no_finer_than(DRIFT_TOLERANCE);
    let held = particles.respond_within(settings, mobility, pose.orientations, Loads::forces(&directions), None)?;
    let loads = Loads {
        forces: Some(&held.forces),
        torques: mobility.has_torques().then_some(&held.torques),
        stresslets: None,
    };

    let mut response = Velocities::default();
    let result = add_under_one_plan(mobility, background, |mobility, sum| {
        for (positions, sign) in ends.iter().zip([1.0, -1.0]) {
            mobility.set_positions(positions)?;
            mobility.apply_into(loads, &mut response)?;
            sum.add_scaled(sign * thermal.kbt / step, &response);
        }
        Ok(())
    });
    mobility.set_positions(pose.positions)?;
    result.map(|()| held.convergence.iterations)
}
