//! Stepping particles or rigid bodies through time.

use super::forces::{Force, Scene, Totals};
use super::quaternion::{self, IDENTITY, turned};
use super::rigid::{Pose, RigidBodies};
use crate::error::positive;
use crate::mobility::check_positions;
use crate::vector::{Vector, add, add_scaled, norm, scaled, sub};
use crate::{Bounds, Error, Loads, Mobility, Result, Thermal, Velocities};

/// All that changes in a simulation. With the mobility's z range, it is enough to go on from.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct State {
    /// Steps taken. The time is this times the time step.
    pub step: u64,
    /// The centres, never wrapped into the box.
    pub positions: Vec<[f64; 3]>,
    /// Unit quaternions, the scalar first.
    pub orientations: Vec<[f64; 4]>,
    /// How often a step would have carried a centre through a wall.
    pub wall_crossings: u64,
    /// The mobility's [`saved_plan`](Mobility::saved_plan) after the last step.
    pub mobility_plan: Vec<f64>,
}

impl State {
    /// At step 0, with no particle turned.
    pub fn new(positions: Vec<[f64; 3]>) -> Self {
        Self { orientations: vec![IDENTITY; positions.len()], positions, ..Self::default() }
    }

    /// The mean position.
    pub fn centroid(&self) -> [f64; 3] {
        scaled(1.0 / self.positions.len().max(1) as f64, self.positions.iter().copied().fold([0.0; 3], add))
    }
}

/// A flow along x that exists without the particles. It carries and spins them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ImposedFlow {
    /// This shear rate, with the fluid at rest on the lower wall, or without one at z = 0.
    Shear(f64),
    /// A parabola between the walls of a slit, with this speed in the middle.
    Poiseuille(f64),
}

impl ImposedFlow {
    /// The velocity and half the vorticity.
    fn at(self, z: f64, bounds: &Bounds) -> [Vector; 2] {
        let [low, high] = bounds.walls.map(Option::unwrap_or_default);
        let (speed, slope) = match self {
            Self::Shear(rate) => (rate * (z - low), rate),
            Self::Poiseuille(peak) => [(z - low) * (high - z), low + high - 2.0 * z]
                .map(|shape| 4.0 * peak * shape / (high - low).powi(2))
                .into(),
        };
        [[speed, 0.0, 0.0], [0.0, 0.5 * slope, 0.0]]
    }
}

/// Particles, or rigid bodies, that move under forces.
///
/// Without noise a step is the explicit midpoint rule, of second order. With noise it is the
/// mobility's [`brownian_step_into`](Mobility::brownian_step_into).
///
/// A particle that would cross a wall is mirrored in it. A rigid body with a blob that would
/// cross stays where it was for that step. Both count in [`State::wall_crossings`]. The mobility's
/// range on an open side grows as needed.
#[must_use]
pub struct Simulation {
    mobility: Box<dyn Mobility + Send>,
    state: State,
    /// The state being built, so that a failed step changes nothing.
    trial: State,
    dt: f64,
    thermal: Option<Thermal>,
    flow: Option<ImposedFlow>,
    max_move: f64,
    radii: Vec<f64>,
    forces: Vec<Box<dyn Force>>,
    bodies: Option<RigidBodies>,
    blob_forces: Vec<Box<dyn Force>>,
    totals: Totals,
    velocities: Velocities,
}

impl Simulation {
    /// No forces and no noise yet. For mixed radii, give a solver that holds its particles already.
    pub fn new(mobility: impl Mobility + Send + 'static, state: State, dt: f64) -> Result<Self> {
        Self::boxed(Box::new(mobility), state, dt, None)
    }

    /// The same for rigid bodies. The state holds their tracking points and orientations.
    pub fn of_bodies(
        mobility: impl Mobility + Send + 'static,
        bodies: RigidBodies,
        state: State,
        dt: f64,
    ) -> Result<Self> {
        Self::boxed(Box::new(mobility), state, dt, Some(bodies))
    }

    pub(crate) fn boxed(
        mut mobility: Box<dyn Mobility + Send>,
        state: State,
        dt: f64,
        mut bodies: Option<RigidBodies>,
    ) -> Result<Self> {
        let (dt, count, radius) = (positive("the time step", dt)?, state.positions.len(), mobility.radius());
        quaternion::check(&state.orientations, count)?;
        let radii = match &mut bodies {
            Some(bodies) => {
                bodies.place(&mut *mobility, &bodies.blob_positions(&state.positions, &state.orientations)?)?;
                (0..count).map(|body| bodies.reach(body) + radius).collect()
            }
            None => {
                mobility.set_positions(&state.positions)?;
                mobility.radii().map_or(vec![radius; count], <[f64]>::to_vec)
            }
        };
        let (forces, blob_forces, totals, velocities) = Default::default();
        Ok(Self {
            mobility,
            trial: state.clone(),
            state,
            dt,
            thermal: None,
            flow: None,
            max_move: 5.0,
            radii,
            forces,
            bodies,
            blob_forces,
            totals,
            velocities,
        })
    }

    /// Adds a force on the particles, or on the rigid bodies as wholes.
    pub fn with_force(mut self, force: impl Force + 'static) -> Self {
        self.forces.push(Box::new(force));
        self
    }

    /// Adds a force on the blobs of rigid bodies. Without bodies, each particle is a blob.
    pub fn with_blob_force(mut self, force: impl Force + 'static) -> Self {
        if self.bodies.is_some() { &mut self.blob_forces } else { &mut self.forces }.push(Box::new(force));
        self
    }

    /// Makes the motion Brownian, at the thermal energy `kbt`.
    pub fn with_noise(self, kbt: f64, seed: u64) -> Result<Self> {
        Ok(Self { thermal: Some(Thermal::new(kbt, self.dt, seed)?).filter(|_| kbt > 0.0), ..self })
    }

    /// Imposes a flow.
    pub fn with_flow(self, flow: ImposedFlow) -> Result<Self> {
        let (bounds, ImposedFlow::Shear(size) | ImposedFlow::Poiseuille(size)) = (self.mobility.bounds(), flow);
        let fits =
            if matches!(flow, ImposedFlow::Shear(_)) { bounds.periods[2].is_none() } else { bounds.walls[1].is_some() };
        if !(fits && size.is_finite()) {
            return Err(Error::invalid(
                "the imposed flow",
                flow,
                "finite, and fit the geometry: Poiseuille flow needs a slit, and shear no period in z",
            ));
        }
        Ok(Self { flow: Some(flow), ..self })
    }

    /// A step that moves a particle by more than this many of its radii, not counting an imposed
    /// flow, stops the run as a blow-up. The default is 5.
    pub fn with_max_move(self, radii: f64) -> Result<Self> {
        Ok(Self { max_move: positive("the largest move", radii)?, ..self })
    }

    /// Where everything is.
    pub fn state(&self) -> &State {
        &self.state
    }

    /// The time.
    pub fn time(&self) -> f64 {
        self.state.step as f64 * self.dt
    }

    /// The radius of each particle, or of a sphere around each rigid body.
    pub fn radii(&self) -> &[f64] {
        &self.radii
    }

    /// The mobility in use.
    pub fn mobility(&self) -> &dyn Mobility {
        &*self.mobility
    }

    /// The centres of all blobs: the particles themselves, unless there are rigid bodies.
    pub fn blobs(&self) -> Result<Vec<[f64; 3]>> {
        blobs_of(self.bodies.as_ref(), &self.state)
    }

    /// Goes on from a state of the same particles, and the z range that the mobility had then.
    pub fn restore(&mut self, state: State, z_range: [f64; 2]) -> Result<()> {
        if state.positions.len() != self.radii.len() {
            return Err(Error::LengthMismatch {
                quantity: "positions",
                expected: self.radii.len(),
                found: state.positions.len(),
            });
        }
        quaternion::check(&state.orientations, self.radii.len())?;
        check_positions(&blobs_of(self.bodies.as_ref(), &state)?, z_range)?;
        self.mobility.set_z_range(z_range)?;
        self.mobility.restore_plan(&state.mobility_plan)?;
        self.state = state;
        Ok(())
    }

    /// Takes one step. After an error the state is as it was.
    pub fn advance(&mut self) -> Result<()> {
        let step = self.state.step + 1;
        self.try_step().map_err(|error| match error {
            Error::NotFinite { particle, quantity } => {
                Error::BlowUp { step, particle, cause: format!("got a {quantity} that is not finite") }
            }
            error => error,
        })?;
        std::mem::swap(&mut self.state, &mut self.trial);
        self.state.step = step;
        self.state.mobility_plan = self.mobility.saved_plan();
        Ok(())
    }

    fn try_step(&mut self) -> Result<()> {
        self.trial.positions.clone_from(&self.state.positions);
        self.trial.orientations.clone_from(&self.state.orientations);
        self.find_velocities(self.time())?;
        if self.thermal.is_none() {
            self.move_by(0.5 * self.dt)?;
            self.find_velocities(self.time() + 0.5 * self.dt)?;
        }
        self.move_by(self.dt)?;
        self.make_room(&blobs_of(self.bodies.as_ref(), &self.trial)?)
    }

    /// The velocities at the trial state.
    fn find_velocities(&mut self, time: f64) -> Result<()> {
        let blobs = blobs_of(self.bodies.as_ref(), &self.trial)?;
        self.make_room(&blobs)?;
        let Self { mobility, trial, totals, velocities, .. } = self;
        let (bounds, thermal) = (
            mobility.bounds(),
            self.thermal.map(|thermal| Thermal { max_move: self.max_move, ..thermal.at_step(self.state.step) }),
        );
        let imposed = |position: &Vector| self.flow.map_or([[0.0; 3]; 2], |flow| flow.at(position[2], &bounds));
        let scene =
            Scene { time, positions: &trial.positions, orientations: &trial.orientations, radii: &self.radii, bounds };
        totals.reset(trial.positions.len());
        self.forces.iter_mut().try_for_each(|force| force.add(&scene, totals))?;

        let Some(bodies) = &mut self.bodies else {
            let has_torques = totals.torques.iter().any(|&torque| torque != [0.0; 3]);
            let loads = Loads { forces: Some(&totals.forces), torques: has_torques.then_some(&totals.torques) };
            mobility.set_positions(&blobs)?;
            match thermal {
                Some(thermal) => mobility.brownian_step_into(loads, thermal, velocities)?,
                None => mobility.apply_into(loads, velocities)?,
            }
            for (part, velocities) in [&mut velocities.linear, &mut velocities.angular].into_iter().enumerate() {
                velocities
                    .iter_mut()
                    .zip(&blobs)
                    .for_each(|(velocity, position)| *velocity = add(*velocity, imposed(position)[part]));
            }
            return Ok(());
        };

        let (orientations, radii, mut on_blobs) =
            (vec![IDENTITY; blobs.len()], vec![mobility.radius(); blobs.len()], Totals::default());
        on_blobs.reset(blobs.len());
        self.blob_forces.iter_mut().try_for_each(|force| {
            force.add(&Scene { positions: &blobs, orientations: &orientations, radii: &radii, ..scene }, &mut on_blobs)
        })?;
        bodies.gather(&trial.orientations, &on_blobs.forces, &mut totals.forces, &mut totals.torques);
        bodies
            .arms(&trial.orientations)
            .zip(on_blobs.torques)
            .for_each(|((body, _), torque)| totals.torques[body] = add(totals.torques[body], torque));
        bodies.place(&mut **mobility, &blobs)?;
        // The blobs' noise, as a background flow, gives the bodies noise of their own mobility.
        let mut background: Vec<Vector> = blobs.iter().map(|blob| imposed(blob)[0]).collect();
        if let Some(thermal) = thermal {
            mobility.apply_with_noise_into(Loads::default(), thermal, velocities)?;
            background.iter_mut().zip(&velocities.linear).for_each(|(flow, &noise)| *flow = add(*flow, noise));
        }
        *velocities = bodies
            .respond(
                &mut **mobility,
                &trial.orientations,
                Loads::new(&totals.forces, &totals.torques),
                Some(&background),
            )?
            .velocities;
        let pose = Pose { positions: &trial.positions, orientations: &trial.orientations };
        thermal.map_or(Ok(()), |thermal| bodies.add_drift(&mut **mobility, pose, thermal, velocities))
    }

    /// Sets the trial state to the current one, moved by the velocities for `time`.
    fn move_by(&mut self, time: f64) -> Result<()> {
        let Self { state, trial, velocities, .. } = self;
        let bounds = self.mobility.bounds();
        let (low, high) = (bounds.walls[0].unwrap_or(f64::NEG_INFINITY), bounds.walls[1].unwrap_or(f64::INFINITY));
        trial.wall_crossings = state.wall_crossings;
        for (particle, &velocity) in velocities.linear.iter().enumerate() {
            let carried = self.flow.map_or([0.0; 3], |flow| flow.at(state.positions[particle][2], &bounds)[0]);
            let distance = time * norm(sub(velocity, carried)) / self.radii[particle];
            if distance > self.max_move || distance.is_nan() {
                return Err(Error::BlowUp {
                    step: state.step + 1,
                    particle,
                    cause: format!("would move {distance:.1e} radii at once"),
                });
            }
            let mut position = add_scaled(state.positions[particle], time, velocity);
            if self.bodies.is_none() && !(low..=high).contains(&position[2]) {
                position[2] = (2.0 * position[2].clamp(low, high) - position[2]).clamp(low, high);
                trial.wall_crossings += 1;
            }
            let rotation = velocities.angular.get(particle).map_or([0.0; 3], |&angular| scaled(time, angular));
            (trial.positions[particle], trial.orientations[particle]) =
                (position, turned(state.orientations[particle], rotation));
        }
        let is_beyond = |&(body, arm): &(usize, Vector)| {
            trial.positions[body][2] + arm[2] <= low || trial.positions[body][2] + arm[2] >= high
        };
        let mut refused: Vec<usize> = self
            .bodies
            .iter()
            .flat_map(|bodies| bodies.arms(&trial.orientations))
            .filter(is_beyond)
            .map(|(body, _)| body)
            .collect();
        refused.dedup();
        for body in refused {
            (trial.positions[body], trial.orientations[body]) = (state.positions[body], state.orientations[body]);
            trial.wall_crossings += 1;
        }
        Ok(())
    }

    /// Widens an open side that a blob has passed or, with noise, might pass within a step.
    fn make_room(&mut self, blobs: &[Vector]) -> Result<()> {
        let (bounds, radius) = (self.mobility.bounds(), self.mobility.radius());
        let margin = if self.thermal.is_some() { radius } else { 0.0 };
        let mut range = bounds.z_range;
        for (side, outward) in [-1.0, 1.0].into_iter().enumerate().filter(|&(side, _)| bounds.walls[side].is_none()) {
            let furthest =
                blobs.iter().fold(f64::NEG_INFINITY, |furthest, blob| furthest.max(outward * blob[2])) + margin;
            if furthest > outward * range[side] {
                range[side] = outward * (furthest + radius + 0.2 * (bounds.z_range[1] - bounds.z_range[0]));
            }
        }
        self.mobility.set_z_range(range)
    }
}

fn blobs_of(bodies: Option<&RigidBodies>, state: &State) -> Result<Vec<Vector>> {
    bodies.map_or_else(
        || Ok(state.positions.clone()),
        |bodies| bodies.blob_positions(&state.positions, &state.orientations),
    )
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Simulation")
            .field("particles", &self.radii.len())
            .field("step", &self.state.step)
            .field("dt", &self.dt)
            .finish_non_exhaustive()
    }
}
