//! Rigid bodies made of blobs.
//!
//! The blob forces minimise the dissipation among all that sum to each free body's load. That is a
//! positive definite problem, solved by conjugate gradients that never leave the constraints.

mod alone;
mod shape;

pub use shape::Shape;

use super::quaternion::{self, Quaternion, inverse, rotate, turned};
use super::resistance::{Convergence, Resistance, check_distinct, conjugate_gradients, multiply};
use crate::mobility::largest_finite;
use crate::random::Stream;
use crate::vector::{Vector, add, add_scaled, cross, flat, scaled};
use crate::{Error, Loads, Mobility, Result, Thermal, Velocities};
use alone::Alone;
use rayon::prelude::*;
use std::ops::Range;

/// The step of the drift's finite difference, in blob radii. The iteration's error is divided by it.
const DIFFERENCE_STEP: f64 = 1e-2;

/// What decides a body's motion.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Drive {
    /// The loads on it.
    Free,
    /// This linear and angular velocity, whatever it takes.
    Prescribed([f64; 3], [f64; 3]),
}

impl Drive {
    /// An obstacle.
    pub const FIXED: Self = Self::Prescribed([0.0; 3], [0.0; 3]);
}

/// The motion of all bodies, and the loads behind it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RigidSolution {
    /// Each body's velocity at its tracking point, and its angular velocity.
    pub velocities: Velocities,
    /// The force that each body exerts on the fluid.
    pub forces: Vec<[f64; 3]>,
    /// The same for the torque about its tracking point.
    pub torques: Vec<[f64; 3]>,
    /// The force of each blob on the fluid, body after body.
    pub blob_forces: Vec<[f64; 3]>,
    /// How far the iteration got.
    pub convergence: Convergence,
}

#[derive(Clone, Debug)]
struct Body {
    shape: usize,
    drive: Drive,
    blobs: Range<usize>,
}

/// A suspension of rigid bodies. The blobs have the radius of the mobility that they are solved with.
///
/// ```
/// use stokeslab::dynamics::{Drive, RigidBodies, Shape};
/// use stokeslab::{DirectSum, Loads};
///
/// let shell = Shape::sphere(1.0, 42)?;
/// let mut fluid = DirectSum::new(shell.spacing() / 2.0, 1.0)?;
/// let mut bodies = RigidBodies::new().with(shell, 1, Drive::Free);
/// let solution = bodies.solve(&mut fluid, &[[0.0; 3]], &[[1.0, 0.0, 0.0, 0.0]], Loads::forces(&[[1.0, 0.0, 0.0]]))?;
/// // The blobs' thickness makes the shell act as a sphere of radius 1.122.
/// let radius = 1.0 / (6.0 * std::f64::consts::PI * solution.velocities.linear[0][0]);
/// assert!((radius - 1.122).abs() < 1e-3);
/// # Ok::<(), stokeslab::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct RigidBodies {
    shapes: Vec<Shape>,
    bodies: Vec<Body>,
    settings: Resistance,
    /// For each shape, at the blob radius and viscosity beside it.
    alone: (Vec<Alone>, [f64; 2]),
}

/// Where the bodies are.
#[derive(Clone, Copy)]
pub(super) struct Pose<'a> {
    pub positions: &'a [Vector],
    pub orientations: &'a [Quaternion],
}

impl RigidBodies {
    /// No bodies yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Appends `count` bodies of one shape.
    pub fn with(mut self, shape: Shape, count: usize, drive: Drive) -> Self {
        for _ in 0..count {
            let first = self.blob_count();
            self.bodies.push(Body { shape: self.shapes.len(), drive, blobs: first..first + shape.blobs.len() });
        }
        self.shapes.push(shape);
        self
    }

    /// Sets the tolerance and the limit on iterations.
    pub fn iteration(self, settings: Resistance) -> Self {
        Self { settings, ..self }
    }

    /// The number of blobs in all bodies.
    pub fn blob_count(&self) -> usize {
        self.bodies.last().map_or(0, |body| body.blobs.end)
    }

    /// The positions of all blobs, body after body.
    pub fn blob_positions(&self, positions: &[[f64; 3]], orientations: &[[f64; 4]]) -> Result<Vec<[f64; 3]>> {
        if positions.len() != self.bodies.len() {
            return Err(Error::LengthMismatch {
                quantity: "positions",
                expected: self.bodies.len(),
                found: positions.len(),
            });
        }
        quaternion::check(orientations, positions.len())?;
        Ok(self.arms(orientations).map(|(body, arm)| add(positions[body], arm)).collect())
    }

    /// Solves for the motion. `loads` act on the bodies; those on driven bodies are ignored.
    pub fn solve(
        &mut self,
        mobility: &mut (impl Mobility + ?Sized),
        positions: &[[f64; 3]],
        orientations: &[[f64; 4]],
        loads: Loads,
    ) -> Result<RigidSolution> {
        let blobs = self.blob_positions(positions, orientations)?;
        self.place(mobility, &blobs)?;
        self.respond(mobility, orientations, loads, Some(&vec![[0.0; 3]; blobs.len()]))
    }

    /// For each blob, its body and its offset from that body's tracking point.
    pub(super) fn arms<'a>(&'a self, orientations: &'a [Quaternion]) -> impl Iterator<Item = (usize, Vector)> + 'a {
        let arms = move |(index, body): (usize, &Body)| {
            self.shapes[body.shape].blobs.iter().map(move |&blob| (index, rotate(orientations[index], blob)))
        };
        self.bodies.iter().enumerate().flat_map(arms)
    }

    /// The distance from a body's tracking point to its furthest blob.
    pub(super) fn reach(&self, body: usize) -> f64 {
        self.shapes[self.bodies[body].shape].reach()
    }

    /// Adds forces on blobs to the force and torque on their bodies.
    pub(super) fn gather(
        &self,
        orientations: &[Quaternion],
        blob_forces: &[Vector],
        forces: &mut [Vector],
        torques: &mut [Vector],
    ) {
        for ((body, arm), &force) in self.arms(orientations).zip(blob_forces) {
            (forces[body], torques[body]) = (add(forces[body], force), add(torques[body], cross(arm, force)));
        }
    }

    pub(super) fn place(&mut self, mobility: &mut (impl Mobility + ?Sized), blobs: &[Vector]) -> Result<()> {
        let fluid = [mobility.radius(), mobility.viscosity()];
        if self.alone.1 != fluid || self.alone.0.len() != self.shapes.len() {
            self.alone =
                (self.shapes.iter().map(|shape| Alone::new(shape, fluid[0], fluid[1])).collect::<Result<_>>()?, fluid);
        }
        mobility.set_positions(blobs)?;
        check_distinct(mobility, blobs)
    }

    /// Solves at the blobs last placed. `background` is the fluid's velocity at each blob without
    /// the bodies. If it is `None`, slip and prescribed motion are left out too.
    pub(super) fn respond(
        &self,
        mobility: &mut (impl Mobility + ?Sized),
        orientations: &[Quaternion],
        loads: Loads,
        background: Option<&[Vector]>,
    ) -> Result<RigidSolution> {
        let count = self.bodies.len();
        loads.check(count, true)?;
        let mut velocities = Velocities::default();
        velocities.resize(count, true);
        let (mut blob_forces, mut wanted) = (vec![[0.0; 3]; self.blob_count()], vec![[0.0; 3]; self.blob_count()]);
        for (index, (body, &orientation)) in self.bodies.iter().zip(orientations).enumerate() {
            if let (Drive::Prescribed(linear, angular), Some(_)) = (body.drive, background) {
                (velocities.linear[index], velocities.angular[index]) = (linear, angular);
            }
            let shape = &self.shapes[body.shape];
            for (blob, (&arm, &slip)) in body.blobs.clone().zip(shape.blobs.iter().zip(&shape.slip)) {
                let rigid = add(velocities.linear[index], cross(velocities.angular[index], rotate(orientation, arm)));
                wanted[blob] = background
                    .map_or([0.0; 3], |flow| add_scaled(add(rigid, rotate(orientation, slip)), -1.0, flow[blob]));
            }
            if body.drive == Drive::Free {
                let load = [loads.forces, loads.torques].map(|loads| loads.map_or([0.0; 3], |loads| loads[index]));
                in_body_frame(orientation, &load, &mut blob_forces[body.blobs.clone()], |load| {
                    multiply(&self.alone.0[body.shape].sharing, load)
                });
            }
        }
        largest_finite(&wanted, "prescribed velocity")?;

        let mut motions = vec![[[0.0; 3]; 2]; count];
        let precondition = |residual: &mut [f64], out: &mut [f64]| {
            let parts = self.by_body(residual).into_par_iter().zip(self.by_body(out)).zip(&mut motions);
            parts.zip(&self.bodies).zip(orientations).with_min_len(16).for_each(
                |((((residual, out), motion), body), &orientation)| {
                    let alone = &self.alone.0[body.shape];
                    if body.drive == Drive::Free {
                        // The rigid part of what the blob velocities lack is minus the body's own motion.
                        let (fit, mut rigid) = (
                            |residual: &[f64]| {
                                (0..6).map(|part| -flat::dot(alone.sharing.col_as_slice(part), residual)).collect()
                            },
                            [[0.0; 3]; 2],
                        );
                        in_body_frame(orientation, residual, &mut rigid, fit);
                        *motion = [add(motion[0], rigid[0]), add(motion[1], rigid[1])];
                        for (residual, &arm) in residual.iter_mut().zip(&self.shapes[body.shape].blobs) {
                            *residual = add(*residual, add(rigid[0], cross(rigid[1], rotate(orientation, arm))));
                        }
                    }
                    in_body_frame(orientation, residual, out, |residual| {
                        multiply(&alone.responses[usize::from(body.drive == Drive::Free)], residual)
                    });
                },
            );
        };
        let convergence = conjugate_gradients(
            &self.settings,
            mobility,
            blob_forces.as_flattened_mut(),
            wanted.as_flattened(),
            precondition,
        )?;
        for (index, motion) in
            motions.into_iter().enumerate().filter(|&(index, _)| self.bodies[index].drive == Drive::Free)
        {
            [velocities.linear[index], velocities.angular[index]] = motion;
        }
        let (mut forces, mut torques) = (vec![[0.0; 3]; count], vec![[0.0; 3]; count]);
        self.gather(orientations, &blob_forces, &mut forces, &mut torques);
        Ok(RigidSolution { velocities, forces, torques, blob_forces, convergence })
    }

    /// Cuts three numbers for each blob into one part for each body.
    fn by_body<'a>(&self, numbers: &'a mut [f64]) -> Vec<&'a mut [Vector]> {
        let mut rest = numbers.as_chunks_mut().0;
        self.bodies.iter().map(|body| rest.split_off_mut(..body.blobs.len()).unwrap_or_default()).collect()
    }

    /// Adds the thermal drift of the bodies, by a random finite difference in their positions and
    /// orientations. It moves the mobility's blobs.
    pub(super) fn add_drift(
        &self,
        mobility: &mut dyn Mobility,
        pose: Pose,
        thermal: Thermal,
        out: &mut Velocities,
    ) -> Result<()> {
        let (step, [low, high]) = (DIFFERENCE_STEP * mobility.radius(), mobility.bounds().z_range);
        let (mut forces, mut torques, mut turns) = (Vec::new(), Vec::new(), Vec::new());
        for (index, body) in self.bodies.iter().enumerate() {
            let draw = |row| {
                if body.drive == Drive::Free {
                    thermal.draws.normal_vector(Stream::Drift, index, row)
                } else {
                    [0.0; 3]
                }
            };
            let length = self.reach(index).max(mobility.radius());
            forces.push(draw(0));
            torques.push(scaled(length, draw(1)));
            turns.push(scaled(1.0 / length, draw(1)));
        }
        for half in [0.5 * step, -0.5 * step] {
            let positions: Vec<_> = pose
                .positions
                .iter()
                .zip(&forces)
                .map(|(&position, &direction)| add_scaled(position, half, direction))
                .collect();
            let orientations: Vec<_> = pose
                .orientations
                .iter()
                .zip(&turns)
                .map(|(&orientation, &turn)| turned(orientation, scaled(half, turn)))
                .collect();
            let mut blobs = self.blob_positions(&positions, &orientations)?;
            blobs.iter_mut().for_each(|blob| blob[2] = blob[2].max(low + 1e-3 * step).min(high - 1e-3 * step));
            mobility.set_positions(&blobs)?;
            let response = self.respond(mobility, &orientations, Loads::new(&forces, &torques), None)?;
            out.components_mut()
                .zip(response.velocities.components())
                .for_each(|(velocity, response)| *velocity += response * thermal.kbt / (2.0 * half));
        }
        Ok(())
    }
}

/// Applies a linear map that is given in the body's frame to vectors in the laboratory's.
fn in_body_frame(
    orientation: Quaternion,
    input: &[Vector],
    output: &mut [Vector],
    map: impl FnOnce(&[f64]) -> Vec<f64>,
) {
    let turned_back: Vec<Vector> = input.iter().map(|&vector| rotate(inverse(orientation), vector)).collect();
    output
        .iter_mut()
        .zip(map(turned_back.as_flattened()).as_chunks().0)
        .for_each(|(output, &vector)| *output = rotate(orientation, vector));
}
