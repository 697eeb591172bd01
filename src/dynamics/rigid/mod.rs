//! Rigid bodies made of blobs. A particle is the body of one blob.
//!
//! This file says who the bodies are, and `respond` how they move.

mod alone;
mod equations;
mod respond;
mod shape;
mod shell;

pub use shape::Shape;

use super::quaternion::{self, Quaternion, rotate};
use super::resistance::{Convergence, Resistance, check_distinct};
use super::{Drive, State};
use crate::vector::{Vector, add, cross};
use crate::{Deviator, Error, Loads, Mobility, Result, Rheology, Velocities, memory};
use alone::{Alone, Case, Fluid};
use std::collections::HashMap;
use std::ops::Range;

/// What a simulation holds outside the iteration: positions, loads, velocities and a neighbour search.
const BYTES_FOR_A_BLOB: f64 = 450.0;
const BYTES_FOR_A_BODY: f64 = 350.0;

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
    /// The force dipole that each of [`Spheres`](crate::Spheres) exerts on the fluid; empty for blobs.
    pub stresslets: Vec<Deviator>,
    /// For spheres without noise, in a slit or a periodic box.
    pub rheology: Option<Rheology>,
    /// How far the iteration got.
    pub convergence: Convergence,
}

#[derive(Clone, Debug)]
struct Body {
    /// `None` for a particle.
    shape: Option<usize>,
    drive: Drive,
    /// A swimming velocity, in its own frame.
    propulsion: Vector,
    /// The strength of a particle's force dipole.
    dipole: f64,
    blobs: Range<usize>,
}

impl Body {
    fn blob_radius(&self, mobility: &(impl Mobility + ?Sized)) -> f64 {
        mobility.radii().map_or(mobility.radius(), |radii| radii[self.blobs.start])
    }

    /// `None` for a particle.
    fn case(&self, mobility: &(impl Mobility + ?Sized)) -> Option<Case> {
        Some(Case {
            shape: self.shape?,
            radius_bits: self.blob_radius(mobility).to_bits(),
            is_free: self.drive.freedom(),
        })
    }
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
    /// Each case that has occurred in `fluid`.
    alone: HashMap<Case, Alone>,
    fluid: Fluid,
}

/// Where the bodies are.
#[derive(Clone, Copy)]
pub(super) struct Pose<'a> {
    pub positions: &'a [Vector],
    pub orientations: &'a [Quaternion],
}

impl<'a> Pose<'a> {
    pub fn of(state: &'a State) -> Self {
        Self { positions: &state.positions, orientations: &state.orientations }
    }
}

impl RigidBodies {
    /// No bodies yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Appends `count` bodies of one shape.
    pub fn with(mut self, shape: Shape, count: usize, drive: Drive) -> Self {
        let shape = self.add_shape(shape);
        for _ in 0..count {
            self.push(Some(shape), drive, [0.0; 3]);
        }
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
        let (expected, found) = (self.bodies.len(), positions.len());
        if found != expected {
            return Err(Error::LengthMismatch { quantity: "positions", expected, found });
        }
        quaternion::check(orientations, expected)?;
        memory::require_particles(BYTES_FOR_A_BLOB * self.blob_count() as f64, self.blob_count())?;
        Ok(self.arms(orientations).map(|(body, arm)| add(positions[body], arm)).collect())
    }

    /// Solves for the motion. `loads` act at the tracking points; those on a prescribed part are ignored.
    ///
    /// Forces on blobs cannot turn a rod about its axis, or a single blob at all. A mobility with
    /// torques does; without them such a torque is an error.
    pub fn solve(
        &mut self,
        mobility: &mut (impl Mobility + ?Sized),
        positions: &[[f64; 3]],
        orientations: &[[f64; 4]],
        loads: Loads,
    ) -> Result<RigidSolution> {
        let blobs = self.blob_positions(positions, orientations)?;
        self.place(mobility, &blobs)?;
        self.check_turning(mobility, orientations, loads)?;
        let mut still = Velocities::default();
        still.resize(blobs.len(), mobility.has_torques());
        self.respond(mobility, orientations, loads, Some(&still))
    }

    /// No bodies yet, but the memory for `count`.
    pub(super) fn with_room_for(count: usize) -> Result<Self> {
        memory::require_particles((BYTES_FOR_A_BODY + BYTES_FOR_A_BLOB) * count as f64, count)?;
        Ok(Self { bodies: Vec::with_capacity(count), ..Self::new() })
    }

    pub(super) fn particles(count: usize, drive: Drive) -> Result<Self> {
        let mut particles = Self::with_room_for(count)?;
        for _ in 0..count {
            particles.push(None, drive, [0.0; 3]);
        }
        Ok(particles)
    }

    /// Returns its number, for [`Self::push`].
    pub(super) fn add_shape(&mut self, shape: Shape) -> usize {
        self.shapes.push(shape);
        self.shapes.len() - 1
    }

    /// Appends a body, or without a shape a particle.
    pub(crate) fn push(&mut self, shape: Option<usize>, drive: Drive, propulsion: Vector) {
        let first = self.blob_count();
        let count = shape.map_or(1, |shape| self.shapes[shape].blobs.len());
        self.bodies.push(Body { shape, drive, propulsion, dipole: 0.0, blobs: first..first + count });
    }

    pub(super) fn settings(&self) -> Resistance {
        self.settings
    }

    pub(super) fn drives(&self) -> impl Iterator<Item = Drive> {
        self.bodies.iter().map(|body| body.drive)
    }

    pub(super) fn set_drive(&mut self, body: usize, drive: Drive) {
        self.bodies[body].drive = drive;
    }

    pub(super) fn set_dipole(&mut self, particle: usize, strength: f64) {
        self.bodies[particle].dipole = strength;
    }

    pub(super) fn has_dipoles(&self) -> bool {
        self.bodies.iter().any(|body| body.dipole != 0.0)
    }

    /// The force dipole of each blob, along its propulsion or else its own x axis. `None` if all vanish.
    pub(super) fn stresslets(&self, orientations: &[Quaternion]) -> Option<Vec<Deviator>> {
        let mut stresslets = self.has_dipoles().then(|| vec![Deviator::default(); self.blob_count()])?;
        for (body, &orientation) in self.bodies.iter().zip(orientations) {
            let axis = if body.propulsion == [0.0; 3] { [1.0, 0.0, 0.0] } else { body.propulsion };
            stresslets[body.blobs.start] = Deviator::along(rotate(orientation, axis), body.dipole);
        }
        Some(stresslets)
    }

    pub(super) fn is_any_driven(&self) -> bool {
        self.drives().any(|drive| drive != Drive::Free)
    }

    pub(super) fn is_particle(&self, body: usize) -> bool {
        self.bodies[body].shape.is_none()
    }

    pub(super) fn are_all_particles(&self) -> bool {
        self.bodies.iter().all(|body| body.shape.is_none())
    }

    /// Whether a particle or one-blob body that turns freely propels itself.
    pub(super) fn has_swimming_blobs(&self) -> bool {
        self.bodies.iter().any(|body| body.blobs.len() == 1 && body.propulsion != [0.0; 3] && body.drive.freedom()[1])
    }

    pub(super) fn propulsions(&self) -> Vec<Vector> {
        self.bodies.iter().map(|body| body.propulsion).collect()
    }

    pub(super) fn add_propulsion(&self, orientations: &[Quaternion], velocities: &mut [Vector]) {
        for (index, body) in self.bodies.iter().enumerate() {
            if body.propulsion != [0.0; 3] {
                velocities[index] = add(velocities[index], rotate(orientations[index], body.propulsion));
            }
        }
    }

    /// A body's blobs in its own frame.
    fn own_blobs(&self, body: &Body) -> &[Vector] {
        body.shape.map_or(&[[0.0; 3]], |shape| &self.shapes[shape].blobs)
    }

    /// For each blob, its body and its offset from that body's tracking point.
    pub(super) fn arms<'a>(&'a self, orientations: &'a [Quaternion]) -> impl Iterator<Item = (usize, Vector)> + 'a {
        let arms = move |(index, body): (usize, &Body)| {
            self.own_blobs(body).iter().map(move |&blob| (index, rotate(orientations[index], blob)))
        };
        self.bodies.iter().enumerate().flat_map(arms)
    }

    /// The body that each blob belongs to.
    pub(super) fn owners(&self) -> Vec<usize> {
        self.bodies.iter().enumerate().flat_map(|(index, body)| body.blobs.clone().map(move |_| index)).collect()
    }

    /// The distance from a body's tracking point to its furthest blob.
    #[inline]
    pub(super) fn reach(&self, body: usize) -> f64 {
        self.bodies[body].shape.map_or(0.0, |shape| self.shapes[shape].reach())
    }

    /// The radius of a sphere about each tracking point that holds the body. The mobility holds the blobs.
    pub(super) fn enclosing_radii(&self, mobility: &dyn Mobility) -> Vec<f64> {
        self.bodies.iter().enumerate().map(|(index, body)| self.reach(index) + body.blob_radius(mobility)).collect()
    }

    /// In each body's own frame. It is empty if all lie at the tracking points.
    pub(super) fn centres_of_mass(&self) -> Vec<Vector> {
        if self.shapes.iter().all(|shape| shape.centre_of_mass() == [0.0; 3]) {
            return Vec::new();
        }
        self.bodies
            .iter()
            .map(|body| body.shape.map_or([0.0; 3], |shape| self.shapes[shape].centre_of_mass()))
            .collect()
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
            forces[body] = add(forces[body], force);
            torques[body] = add(torques[body], cross(arm, force));
        }
    }

    /// Gives the blobs to the mobility, and factors each shape that is new in this fluid.
    pub(super) fn place(&mut self, mobility: &mut (impl Mobility + ?Sized), blobs: &[Vector]) -> Result<()> {
        mobility.set_positions(blobs)?;
        let fluid = Fluid::of(mobility);
        if self.fluid != fluid {
            self.alone.clear();
            self.fluid = fluid;
        }
        for case in self.bodies.iter().filter_map(|body| body.case(mobility)) {
            if !self.alone.contains_key(&case) {
                self.alone.insert(case, Alone::new(&self.shapes[case.shape], case, fluid)?);
            }
        }
        self.check_held(mobility, blobs)
    }

    /// Refuses placements in which no loads could hold the blobs to their motion.
    pub(super) fn check_held(&self, mobility: &(impl Mobility + ?Sized), blobs: &[Vector]) -> Result<()> {
        let mut is_held = vec![true; blobs.len()];
        for body in self.bodies.iter().filter(|body| body.shape.is_none() && body.drive == Drive::Free) {
            is_held[body.blobs.start] = false;
        }
        check_distinct(mobility, blobs, |blob| is_held[blob])
    }
}
