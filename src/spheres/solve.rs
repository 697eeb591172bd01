//! From the conditions of one solve to the system's terms, and from its unknowns to a solution.

use super::conditions::{Ambient, Conditions, Solution};
use super::contact::{Contact, Rows};
use super::system::{BlobLoads, System};
use super::touches::{Other, Touch};
use super::{BROWNIAN_MIN_GAP, MIN_GAP, Spheres, rheology};
use crate::engine::Sites;
use crate::error::positive;
use crate::random::{Draws, Stream};
use crate::vector::{Vector, add, sub};
use crate::{Deviator, Error, Loads, Mobility, Result, Thermal, Velocities, memory};
use std::f64::consts::PI;

/// Its rows in the iteration's vectors, and its loads and velocities.
const BYTES_FOR_A_SPHERE: f64 = 1100.0;

impl Spheres {
    pub(crate) fn solve(&mut self, conditions: Conditions) -> Result<Solution> {
        let count = self.positions.as_ref().ok_or(Error::PositionsNotSet)?.len();
        conditions.loads.check_with_stresslets(count)?;
        positive("the iteration's tolerance", conditions.iteration.unwrap_or(self.iteration).tolerance)?;
        memory::require_particles(BYTES_FOR_A_SPHERE * count as f64, count)?;
        self.restore_blobs()?;
        let thermal = conditions.thermal.filter(|thermal| thermal.kbt > 0.0);
        let is_step = thermal.is_some() && conditions.has_drift;
        let min_gap = self.min_gap.unwrap_or(if is_step { BROWNIAN_MIN_GAP } else { MIN_GAP });
        self.report_narrow_gaps(min_gap);

        let mut background = Velocities::default();
        match thermal {
            Some(thermal) if is_step => self.move_to_midpoints(thermal, &mut background)?,
            Some(thermal) => self.solver.apply_with_noise_into(Loads::default(), thermal, &mut background)?,
            None => self.solver.resize(&mut background, count, true),
        }
        self.prepare_contacts(min_gap);
        self.solve_at_the_blobs(Conditions { thermal, ..conditions }, background)
    }

    /// Writes the blobs' own noise and drift, and moves them half a step with it. Solving there adds
    /// the rest of the spheres' drift, because that step and their velocities have their mobility as covariance.
    fn move_to_midpoints(&mut self, thermal: Thermal, background: &mut Velocities) -> Result<()> {
        let midpoints = self.solver.thermal_midpoints(thermal, background)?;
        let radii = self.solver.radii().unwrap_or_default().to_vec();
        self.is_placed = false;
        let step = thermal.draws.step.saturating_add(1);
        self.place_blobs(Sites { positions: &midpoints, radii: &radii }).map_err(|error| error.in_step(step))
    }

    fn solve_at_the_blobs(&mut self, conditions: Conditions, mut velocities: Velocities) -> Result<Solution> {
        let placed = Placed {
            positions: self.solver.positions().unwrap_or_default(),
            radii: (0..velocities.linear.len()).map(|sphere| self.radius_of(sphere)).collect(),
            viscosity: self.viscosity(),
            touches: &self.touches,
            conditions: &conditions,
        };
        let system = System { contacts: &self.contacts, gains: placed.gains() };
        placed.add_ambient_motion(&mut velocities);
        let (mut loads, wanted) = (placed.applied_loads(), placed.wanted_readings(&system));
        let mut unknowns = vec![0.0; system.length()];
        if conditions.is_warm {
            self.guess.write(&system, &self.touches, &mut unknowns);
        }
        let settings = conditions.iteration.unwrap_or(self.iteration);
        let progress = system.solve(&mut self.solver, settings, &loads, &wanted, &mut unknowns, &mut velocities)?;
        velocities.strain.clear();
        velocities.check_finite()?;
        for (sphere, [linear, angular]) in conditions.prescribed.iter().enumerate() {
            velocities.linear[sphere] = linear.unwrap_or(velocities.linear[sphere]);
            velocities.angular[sphere] = angular.unwrap_or(velocities.angular[sphere]);
        }
        system.add_reactions(&unknowns, &mut loads);
        let contacts = self.touches.iter().zip(&self.contacts).zip(system.parts(&unknowns).1);
        let contact_loads = contacts.map(|((touch, contact), rows)| (touch, contact.loads(rows)[0]));
        let rheology = match conditions.thermal {
            Some(_) => None,
            None => {
                rheology::of_suspension(&self.solver, conditions.ambient.unwrap_or_default(), &loads, contact_loads)
            }
        };
        if conditions.is_warm {
            self.guess.remember(&system, &self.touches, &unknowns);
        }
        self.iterations = progress.products;
        let BlobLoads { forces, torques, stresslets } = loads;
        let (iterations, residual) = (progress.products, progress.residual);
        Ok(Solution { velocities, forces, torques, stresslets, rheology, iterations, residual })
    }
}

/// The spheres where they are solved for.
struct Placed<'a> {
    positions: &'a [Vector],
    radii: Vec<f64>,
    viscosity: f64,
    touches: &'a [Touch],
    conditions: &'a Conditions<'a>,
}

impl Placed<'_> {
    fn prescribed(&self, sphere: usize) -> [Option<Vector>; 2] {
        self.conditions.prescribed.get(sphere).copied().unwrap_or_default()
    }

    /// The roots of a lone sphere's resistances.
    fn gains(&self) -> Vec<[f64; 3]> {
        let gains = |(sphere, &radius): (usize, &f64)| {
            let root = (PI * self.viscosity).sqrt() * radius.sqrt();
            let [is_towed, is_spun] = self.prescribed(sphere).map(|velocity| f64::from(velocity.is_some()));
            [
                is_towed * 6.0_f64.sqrt() * root,
                is_spun * 8.0_f64.sqrt() * root * radius,
                (20.0_f64 / 3.0).sqrt() * root * radius,
            ]
        };
        self.radii.iter().enumerate().map(gains).collect()
    }

    fn add_ambient_motion(&self, velocities: &mut Velocities) {
        for (velocity, &swimming) in velocities.linear.iter_mut().zip(self.conditions.swimming) {
            *velocity = add(*velocity, swimming);
        }
        let Some(ambient) = self.conditions.ambient else { return };
        for (sphere, (&position, radius)) in self.positions.iter().zip(&self.radii).enumerate() {
            let faxen = [ambient.curvature * radius * radius / 3.0, 0.0, 0.0];
            velocities.linear[sphere] = add(velocities.linear[sphere], add(ambient.velocity(position), faxen));
            velocities.angular[sphere] = add(velocities.angular[sphere], ambient.spin(position[2]));
            velocities.strain[sphere] = velocities.strain[sphere].add_scaled(1.0, ambient.strain(position[2]));
        }
    }

    /// A load on a prescribed part changes only its reaction, and is left to that.
    fn applied_loads(&self) -> BlobLoads {
        let mut loads = BlobLoads::default();
        loads.reset(self.radii.len());
        for sphere in 0..self.radii.len() {
            let (given, prescribed) = (self.conditions.loads.on(sphere), self.prescribed(sphere));
            [loads.forces[sphere], loads.torques[sphere]] =
                [0, 1].map(|kind| if prescribed[kind].is_some() { [0.0; 3] } else { given[kind] });
        }
        loads
    }

    fn wanted_readings(&self, system: &System) -> Vec<f64> {
        let mut wanted = vec![0.0; system.length()];
        let (of_spheres, of_contacts) = system.parts_mut(&mut wanted);
        for (sphere, rows) in of_spheres.iter_mut().enumerate() {
            // Rigidity would cancel an active stresslet, so it becomes the strain rate that gives it to a lone sphere.
            let active = self.conditions.loads.stresslets.map_or(Deviator::default(), |stresslets| stresslets[sphere]);
            let per_gain = system.gains[sphere][2].recip();
            let motion = self.prescribed(sphere).map(Option::unwrap_or_default);
            *rows = system.read_sphere(sphere, motion, active.scaled(per_gain).scaled(per_gain));
        }
        if let Some(ambient) = &self.conditions.ambient {
            for ((rows, contact), touch) in of_contacts.iter_mut().zip(system.contacts).zip(self.touches) {
                *rows = contact.read([self.jump(ambient, touch), [0.0; 3]], Default::default());
            }
        }
        if let Some(thermal) = self.conditions.thermal {
            add_contact_noise(thermal, self.touches, system.contacts, of_contacts);
        }
        wanted
    }

    /// The velocity of a wall, or how much faster a periodic image moves than its sphere.
    fn jump(&self, ambient: &Ambient, touch: &Touch) -> Vector {
        let touched = ambient.velocity(sub(self.positions[touch.sphere as usize], touch.separation));
        match touch.other {
            Other::Sphere(other) => sub(touched, ambient.velocity(self.positions[other as usize])),
            Other::Wall(_) => touched,
        }
    }
}

/// The random numbers follow from the seed, the step and the two bodies.
fn add_contact_noise(thermal: Thermal, touches: &[Touch], contacts: &[Contact], wanted: &mut [Rows]) {
    let mut image = 0;
    for (index, (rows, contact)) in wanted.iter_mut().zip(contacts).enumerate() {
        let [sphere, other] = touches[index].key();
        image = if index > 0 && touches[index - 1].key() == [sphere, other] { image + 1 } else { 0 };
        // A counter has room for one body, so the other goes into the seed.
        let [low, high, ..] = Draws { step: 0, ..thermal.draws }.bits(Stream::Contacts, other, image);
        let draws = Draws { seed: u64::from(high) << 32 | u64::from(low), ..thermal.draws };
        let deviates = [0, 1].map(|half| draws.normal_vector(Stream::Contacts, sphere as usize, half));
        for ((row, deviate), slack) in rows.iter_mut().zip(deviates.as_flattened()).zip(contact.slack) {
            *row += (thermal.variance() * slack).sqrt() * deviate;
        }
    }
}
