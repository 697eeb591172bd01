//! How rigid bodies move under loads.
//!
//! The blobs' loads minimise the dissipation among all that sum to the load on each free part. That
//! is a positive definite problem, solved by conjugate gradients that never leave the constraints.
//! Its vectors hold all blobs' forces and then, if any blob carries one, all their torques.

use super::alone::Alone;
use super::{Body, RigidBodies, RigidSolution};
use crate::dynamics::Resistance;
use crate::dynamics::iteration::conjugate_gradients_with;
use crate::dynamics::quaternion::{Quaternion, inverse, rotate};
use crate::dynamics::resistance::multiply;
use crate::vector::{Vector, add, cross, dot, flat, norm, scaled, sub};
use crate::{Error, Loads, Mobility, Result, Velocities};
use rayon::prelude::*;
use std::f64::consts::PI;

/// The iteration's vectors at their peak, and each body's own state and solution.
const BYTES_FOR_A_BLOB: f64 = 450.0;
const BYTES_FOR_A_BODY: f64 = 450.0;

/// One body during a solve.
struct Placed<'a> {
    body: &'a Body,
    orientation: Quaternion,
    own_blobs: &'a [Vector],
    response: Response<'a>,
    /// The linear and angular velocity. Its free parts gather during the iteration.
    motion: [Vector; 2],
}

enum Response<'a> {
    /// Stokes' drags for translation and rotation.
    Particle([f64; 2]),
    Shaped(&'a Alone),
}

/// One body's part of a vector of the iteration. `angular` is empty if blobs carry no torques.
struct Part<'a> {
    linear: &'a mut [Vector],
    angular: &'a mut [Vector],
}

impl RigidBodies {
    /// Solves at the blobs last placed. `background` is the fluid's motion at each blob without the
    /// bodies. If it is `None`, slip and prescribed motion are left out too.
    pub(in crate::dynamics) fn respond(
        &self,
        mobility: &mut (impl Mobility + ?Sized),
        orientations: &[Quaternion],
        loads: Loads,
        background: Option<&Velocities>,
    ) -> Result<RigidSolution> {
        self.respond_within(self.settings, mobility, orientations, loads, background)
    }

    pub(in crate::dynamics) fn respond_within(
        &self,
        settings: Resistance,
        mobility: &mut (impl Mobility + ?Sized),
        orientations: &[Quaternion],
        loads: Loads,
        background: Option<&Velocities>,
    ) -> Result<RigidSolution> {
        loads.check(self.bodies.len(), true)?;
        let bytes = BYTES_FOR_A_BLOB * self.blob_count() as f64 + BYTES_FOR_A_BODY * self.bodies.len() as f64;
        crate::memory::require_particles(bytes, self.blob_count())?;
        let mut placed = self.placed(mobility, orientations);
        let blobs_turn = mobility.has_torques() && placed.iter().any(Placed::has_spin_axes);
        let length = self.blob_count() * if blobs_turn { 2 } else { 1 };

        let mut wanted = vec![[0.0; 3]; length];
        if let Some(background) = background {
            for (body, part) in placed.iter_mut().zip(self.by_body(&mut wanted)) {
                body.motion = body.body.drive.prescribed().map(Option::unwrap_or_default);
                body.wanted_velocities(background, part);
            }
        }
        let mut blob_loads = vec![[0.0; 3]; length];
        for (index, (body, part)) in placed.iter().zip(self.by_body(&mut blob_loads)).enumerate() {
            body.share_load(loads.on(index), part);
        }

        let mut precondition = |residual: &mut [f64], out: &mut [f64]| {
            let parts =
                self.by_body(residual.as_chunks_mut().0).into_par_iter().zip(self.by_body(out.as_chunks_mut().0));
            let grain = 1 + 256 * self.bodies.len() / self.blob_count().max(1);
            parts
                .zip(&mut placed)
                .with_min_len(grain)
                .for_each(|((residual, out), body)| body.precondition(residual, out));
        };
        let equations = mobility.residence().is_some().then(|| self.equations(mobility, orientations, blobs_turn));
        let (unknowns, wanted) = (blob_loads.as_flattened_mut(), wanted.as_flattened());
        let convergence =
            conjugate_gradients_with(equations, &settings, mobility, unknowns, wanted, &mut precondition)?;
        Ok(RigidSolution { convergence, ..self.solution(&placed, orientations, blob_loads) })
    }

    /// Refuses a torque or a spin that only a mobility with torques could pass to the fluid.
    pub(in crate::dynamics) fn check_turning(
        &self,
        mobility: &(impl Mobility + ?Sized),
        orientations: &[Quaternion],
        loads: Loads,
    ) -> Result<()> {
        if mobility.has_torques() {
            return Ok(());
        }
        loads.check(self.bodies.len(), true)?;
        for (index, placed) in self.placed(mobility, orientations).iter().enumerate() {
            let drive = placed.body.drive;
            let Response::Shaped(alone) = placed.response else {
                if drive.spins() || (drive.freedom()[1] && loads.on(index)[1] != [0.0; 3]) {
                    return Err(Error::TorquesNotEnabled);
                }
                continue;
            };
            let spin = placed.to_own_frame(drive.prescribed()[1].unwrap_or_default());
            let axial: f64 = alone.spin_axes.iter().map(|&axis| dot(axis, spin).powi(2)).sum();
            // A rod that tumbles stirs far more than its spin about its axis would.
            let stirs_nothing = axial.sqrt() > 0.99 * norm(spin);
            if stirs_nothing || alone.cannot_carry(loads.on(index).map(|load| placed.to_own_frame(load))) {
                let problem = format!(
                    "body {index} is turned about an axis on which all its blobs lie, and only a mobility with \
                     torques can do that; give `torques(true)`, or give the body blobs off that axis"
                );
                return Err(Error::refused("the torque on a body", problem));
            }
        }
        Ok(())
    }

    fn placed<'a>(&'a self, mobility: &(impl Mobility + ?Sized), orientations: &[Quaternion]) -> Vec<Placed<'a>> {
        let place = |(body, &orientation): (&'a Body, &Quaternion)| {
            let radius = body.blob_radius(mobility);
            let drag = 6.0 * PI * mobility.viscosity() * radius;
            let response = match body.case(mobility) {
                Some(case) => Response::Shaped(&self.alone[&case]),
                None => Response::Particle([drag, 4.0 / 3.0 * drag * radius * radius]),
            };
            Placed { body, orientation, own_blobs: self.own_blobs(body), response, motion: [[0.0; 3]; 2] }
        };
        self.bodies.iter().zip(orientations).map(place).collect()
    }

    fn by_body<'a>(&self, vectors: &'a mut [Vector]) -> Vec<Part<'a>> {
        let (mut linear, mut angular) = vectors.split_at_mut(self.blob_count());
        let part = |body: &Body| Part {
            linear: linear.split_off_mut(..body.blobs.len()).unwrap_or_default(),
            angular: angular.split_off_mut(..body.blobs.len()).unwrap_or_default(),
        };
        self.bodies.iter().map(part).collect()
    }

    fn solution(&self, placed: &[Placed], orientations: &[Quaternion], mut blob_loads: Vec<Vector>) -> RigidSolution {
        let mut solution = RigidSolution::default();
        for (body, part) in placed.iter().zip(self.by_body(&mut blob_loads)) {
            solution.velocities.linear.push(body.motion[0]);
            solution.velocities.angular.push(body.motion[1]);
            solution.forces.push([0.0; 3]);
            solution.torques.push(part.angular.iter().copied().fold([0.0; 3], add));
        }
        blob_loads.truncate(self.blob_count());
        self.gather(orientations, &blob_loads, &mut solution.forces, &mut solution.torques);
        RigidSolution { blob_forces: blob_loads, ..solution }
    }
}

impl Placed<'_> {
    fn has_spin_axes(&self) -> bool {
        match self.response {
            Response::Particle(_) => true,
            Response::Shaped(alone) => !alone.spin_axes.is_empty(),
        }
    }

    fn to_own_frame(&self, vector: Vector) -> Vector {
        rotate(inverse(self.orientation), vector)
    }

    /// What the blobs' loads must add to the background, if the free parts were at rest.
    fn wanted_velocities(&self, background: &Velocities, mut part: Part) {
        for (index, (wanted, &flow)) in
            part.linear.iter_mut().zip(&background.linear[self.body.blobs.clone()]).enumerate()
        {
            let slip = match self.response {
                Response::Particle(_) => [0.0; 3],
                Response::Shaped(alone) => alone.slip[index],
            };
            *wanted = sub(rotate(self.orientation, sub(slip, self.body.propulsion)), flow);
        }
        for (wanted, blob) in part.angular.iter_mut().zip(self.body.blobs.clone()) {
            *wanted = scaled(-1.0, background.angular[blob]);
        }
        self.add_rigid_motion(self.motion, &mut part);
    }

    fn add_rigid_motion(&self, [linear, angular]: [Vector; 2], part: &mut Part) {
        for (velocity, &blob) in part.linear.iter_mut().zip(self.own_blobs) {
            *velocity = add(*velocity, add(linear, cross(angular, rotate(self.orientation, blob))));
        }
        for velocity in part.angular.iter_mut() {
            *velocity = add(*velocity, angular);
        }
    }

    /// Spreads the load on the free parts over the blobs, as for the body alone.
    fn share_load(&self, load: [Vector; 2], part: Part) {
        match self.response {
            Response::Particle(_) => {
                for (kind, loads) in [part.linear, part.angular].into_iter().enumerate() {
                    if self.body.drive.freedom()[kind] {
                        loads.fill(load[kind]);
                    }
                }
            }
            Response::Shaped(alone) => {
                let load = load.map(|load| self.to_own_frame(load));
                self.write_loads(&multiply(&alone.sharing, load.as_flattened()), part);
            }
        }
    }

    /// Moves the free parts so as to explain what they can of the `residual`, and answers the rest
    /// with a change of the blobs' loads.
    fn precondition(&mut self, mut residual: Part, out: Part) {
        let is_free = self.body.drive.freedom();
        match self.response {
            Response::Particle(drags) => {
                let kinds = [(residual.linear, out.linear), (residual.angular, out.angular)];
                for (kind, (residual, out)) in kinds.into_iter().enumerate() {
                    let Some(residual) = residual.first_mut() else { continue };
                    if is_free[kind] {
                        self.motion[kind] = sub(self.motion[kind], std::mem::take(residual));
                    }
                    out[0] = scaled(drags[kind], *residual);
                }
            }
            Response::Shaped(alone) => {
                if is_free != [false; 2] {
                    let change = self.fit_motion(alone, &residual);
                    self.motion = [0, 1].map(|kind| add(self.motion[kind], change[kind]));
                    self.add_rigid_motion(change, &mut residual);
                }
                self.write_loads(&multiply(&alone.response, self.read_velocities(&residual).as_flattened()), out);
            }
        }
    }

    /// The rigid part of what the blob velocities lack is minus the body's own motion.
    fn fit_motion(&self, alone: &Alone, residual: &Part) -> [Vector; 2] {
        let velocities = self.read_velocities(residual);
        let fit = |part: usize| -flat::dot(alone.sharing.col_as_slice(part), velocities.as_flattened());
        [0, 1].map(|kind| match self.body.drive.freedom()[kind] {
            true => rotate(self.orientation, [0, 1, 2].map(|axis| fit(3 * kind + axis))),
            false => [0.0; 3],
        })
    }

    /// In the layout of [`Alone`].
    fn read_velocities(&self, part: &Part) -> Vec<Vector> {
        let spin = scaled(1.0 / part.linear.len() as f64, part.angular.iter().copied().fold([0.0; 3], add));
        part.linear.iter().chain([&spin]).map(|&velocity| self.to_own_frame(velocity)).collect()
    }

    /// From the layout of [`Alone`].
    fn write_loads(&self, loads: &[f64], part: Part) {
        let (forces, torque) = loads.as_chunks().0.split_at(part.linear.len());
        for (out, &force) in part.linear.iter_mut().zip(forces) {
            *out = rotate(self.orientation, force);
        }
        part.angular.fill(scaled(1.0 / forces.len() as f64, rotate(self.orientation, torque[0])));
    }
}
