//! Rigid bodies of blobs, and any particles among them.

use super::{Applied, Movers, Surroundings, Walls, add_under_one_plan};
use crate::dynamics::forces::{Scene, Totals, renumbered};
use crate::dynamics::quaternion::{IDENTITY, Quaternion, turned};
use crate::dynamics::rigid::Pose;
use crate::dynamics::{RigidBodies, State};
use crate::random::Stream;
use crate::vector::{Vector, add, add_scaled, scaled};
use crate::{Loads, Mobility, Result, Thermal, Velocities};

/// The step of the drift's finite difference, in blob radii. The iteration's error is divided by it.
const DIFFERENCE_STEP: f64 = 1e-2;

pub(in crate::dynamics) struct Bodies {
    bodies: RigidBodies,
    /// These four are the columns of the scene that forces on blobs see.
    owners: Vec<usize>,
    radii: Vec<f64>,
    species: Vec<usize>,
    upright: Vec<Quaternion>,
    on_blobs: Totals,
    /// The last totals without the forces on blobs, which cannot turn a line about itself.
    on_members: Totals,
}

impl Bodies {
    pub fn new(bodies: RigidBodies, blob_radii: Vec<f64>, species_of: &[usize]) -> Self {
        let owners = bodies.owners();
        Self {
            species: owners.iter().map(|&owner| species_of[owner]).collect(),
            upright: vec![IDENTITY; owners.len()],
            owners,
            radii: blob_radii,
            bodies,
            on_blobs: Totals::default(),
            on_members: Totals::default(),
        }
    }

    /// Adds the thermal drift, by a random finite difference in the free positions and orientations.
    /// It moves the mobility's blobs. Returns the iterations that it took.
    fn add_drift(
        &self,
        mobility: &mut dyn Mobility,
        pose: Pose,
        thermal: Thermal,
        out: &mut Velocities,
    ) -> Result<usize> {
        let step = DIFFERENCE_STEP * mobility.radius();
        let probe = self.random_probe(mobility, thermal);
        let [low, high] = mobility.bounds().z_range;
        let mut iterations = 0;
        for half in [0.5 * step, -0.5 * step] {
            let mut positions = pose.positions.to_vec();
            let mut orientations = pose.orientations.to_vec();
            for member in 0..positions.len() {
                positions[member] = add_scaled(positions[member], half, probe.forces[member]);
                orientations[member] = turned(orientations[member], scaled(half, probe.turns[member]));
            }
            let mut blobs = self.bodies.blob_positions(&positions, &orientations)?;
            // This moves only blobs within a hundredth of a radius of a wall, and by no more than that.
            for blob in &mut blobs {
                blob[2] = blob[2].max(low + 1e-3 * step).min(high - 1e-3 * step);
            }
            mobility.set_positions(&blobs)?;
            let response =
                self.bodies.respond(mobility, &orientations, Loads::new(&probe.forces, &probe.torques), None)?;
            for (velocity, response) in out.components_mut().zip(response.velocities.components()) {
                *velocity += response * thermal.kbt / (2.0 * half);
            }
            iterations += response.convergence.iterations;
        }
        Ok(iterations)
    }

    fn random_probe(&self, mobility: &dyn Mobility, thermal: Thermal) -> Probe {
        let mut probe = Probe::default();
        for (member, drive) in self.bodies.drives().enumerate() {
            let reach = self.bodies.reach(member);
            // A blob's mobility does not depend on its orientation.
            let varies = [drive.freedom()[0], drive.freedom()[1] && reach > 0.0];
            let [along, about] = [0, 1].map(|part| match varies[part] {
                true => thermal.draws.normal_vector(Stream::Drift, member, part as u32),
                false => [0.0; 3],
            });
            let length = reach.max(mobility.radius());
            probe.forces.push(along);
            probe.torques.push(scaled(length, about));
            probe.turns.push(scaled(1.0 / length, about));
        }
        probe
    }
}

/// Random loads, and displacements along them. The forces serve as both.
#[derive(Default)]
struct Probe {
    forces: Vec<Vector>,
    torques: Vec<Vector>,
    turns: Vec<Vector>,
}

impl Movers for Bodies {
    fn members(&self) -> &RigidBodies {
        &self.bodies
    }

    fn members_mut(&mut self) -> &mut RigidBodies {
        &mut self.bodies
    }

    fn find_blobs(&self, pose: Pose, blobs: &mut Vec<Vector>) {
        blobs.clear();
        blobs.extend(self.bodies.arms(pose.orientations).map(|(member, arm)| add(pose.positions[member], arm)));
    }

    fn place(&mut self, mobility: &mut dyn Mobility, blobs: &[Vector]) -> Result<()> {
        self.bodies.place(mobility, blobs)
    }

    fn add_loads(
        &mut self,
        forces: &mut [Applied],
        scene: &Scene,
        blobs: &[Vector],
        totals: &mut Totals,
    ) -> Result<()> {
        let of_blobs = Scene {
            positions: blobs,
            orientations: &self.upright,
            radii: &self.radii,
            species: &self.species,
            owners: &self.owners,
            centres_of_mass: &[],
            ..*scene
        };
        self.on_blobs.reset(blobs.len());
        for force in forces {
            if force.is_on_blobs {
                force.add(&of_blobs, &mut self.on_blobs).map_err(|error| renumbered(error, &self.owners))?;
            } else {
                force.add(scene, totals)?;
            }
        }
        self.on_members.clone_from(totals);
        self.bodies.gather(scene.orientations, &self.on_blobs.forces, &mut totals.forces, &mut totals.torques);
        for (&member, &torque) in self.owners.iter().zip(&self.on_blobs.torques) {
            totals.torques[member] = add(totals.torques[member], torque);
            self.on_members.torques[member] = add(self.on_members.torques[member], torque);
        }
        Ok(())
    }

    fn find_velocities(
        &mut self,
        mobility: &mut dyn Mobility,
        pose: Pose,
        totals: &Totals,
        surroundings: Surroundings,
        out: &mut Velocities,
    ) -> Result<usize> {
        let on_members = Loads::new(&self.on_members.forces, &self.on_members.torques);
        self.bodies.check_turning(mobility, pose.orientations, on_members)?;
        let background = surroundings.background(mobility)?;
        let loads = Loads::new(&totals.forces, &totals.torques);
        let solution = self.bodies.respond(mobility, pose.orientations, loads, Some(&background))?;
        *out = solution.velocities;
        let mut iterations = solution.convergence.iterations;
        if let Some(thermal) = surroundings.thermal {
            add_under_one_plan(mobility, out, |mobility, sum| {
                iterations += self.add_drift(mobility, pose, thermal, sum)?;
                Ok(())
            })?;
        }
        Ok(iterations)
    }

    /// A particle is mirrored. A body has no mirror image, so it stays where it was.
    fn keep_off(&self, walls: Walls, start: &State, end: &mut State) -> Result<Vec<usize>> {
        let mut crossed = Vec::new();
        for (member, arm) in self.bodies.arms(&end.orientations) {
            let z = end.positions[member][2] + arm[2];
            if (z <= walls.low || z >= walls.high) && crossed.last() != Some(&member) {
                crossed.push(member);
            }
        }
        for &member in &crossed {
            if self.bodies.is_particle(member) {
                walls.mirror(member, start.step + 1, &mut end.positions[member][2])?;
            } else {
                end.positions[member] = start.positions[member];
                end.orientations[member] = start.orientations[member];
            }
        }
        Ok(crossed)
    }
}
