//! Groups of particles or rigid bodies that share a size, loads and a drive.

use super::forces::{BySpecies, Signal, finite};
use super::{Drive, Resistance, RigidBodies, Shape};
use crate::error::positive;
use crate::mobility::check_radii;
use crate::vector::Vector;
use crate::{Error, Result};

/// One kind of particle or rigid body. [`Population::new`] checks its numbers.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Species {
    name: String,
    shape: Option<Shape>,
    radius: Option<f64>,
    weight: f64,
    force: Signal,
    torque: Signal,
    propulsion: Vector,
    dipole: f64,
    drive: Drive,
}

impl Species {
    /// Free particles of the mobility's radius, with no loads.
    pub fn particles(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            shape: None,
            radius: None,
            weight: 0.0,
            force: Signal::default(),
            torque: Signal::default(),
            propulsion: [0.0; 3],
            dipole: 0.0,
            drive: Drive::Free,
        }
    }

    /// Free rigid bodies, whose blobs have the mobility's radius, with no loads.
    pub fn bodies(name: impl Into<String>, shape: Shape) -> Self {
        Self { shape: Some(shape), ..Self::particles(name) }
    }

    /// The radius of each particle, or of each blob of a body.
    pub fn radius(self, radius: f64) -> Self {
        Self { radius: Some(radius), ..self }
    }

    /// A force along -z, at the centre of mass.
    pub fn weight(self, weight: f64) -> Self {
        Self { weight, ..self }
    }

    /// A further force at the centre of mass, as a vector or a [`Signal`].
    pub fn force(self, force: impl Into<Signal>) -> Self {
        Self { force: force.into(), ..self }
    }

    /// A torque, as a vector or a [`Signal`].
    pub fn torque(self, torque: impl Into<Signal>) -> Self {
        Self { torque: torque.into(), ..self }
    }

    /// Each member swims at this velocity, in its own frame, with no force and no flow of its own.
    pub fn propulsion(self, velocity: [f64; 3]) -> Self {
        Self { propulsion: velocity, ..self }
    }

    /// Each particle exerts the stresslet `strength (p p - I / 3)` on the fluid, with `p` along its
    /// propulsion, or else along its own x axis. It is a pusher if `strength` is positive, and otherwise a
    /// puller. The mobility needs [stresslets](crate::SolverBuilder::stresslets).
    pub fn dipole(self, strength: f64) -> Self {
        Self { dipole: strength, ..self }
    }

    /// Prescribes all or half of each member's motion.
    pub fn drive(self, drive: Drive) -> Self {
        Self { drive, ..self }
    }

    /// What outputs call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The shape, unless its members are particles.
    pub fn shape(&self) -> Option<&Shape> {
        self.shape.as_ref()
    }

    #[cfg(all(feature = "mpi", feature = "cli"))]
    pub(crate) fn is_driven(&self) -> bool {
        self.drive != Drive::Free
    }

    fn check(&self) -> Result<()> {
        if let Some(radius) = self.radius {
            positive("a species' radius", radius)?;
        }
        if !self.weight.is_finite() {
            return Err(Error::invalid("a species' weight", self.weight, "a finite number"));
        }
        self.force.check("a species' force")?;
        self.torque.check("a species' torque")?;
        finite("a species' propulsion", self.propulsion)?;
        if !self.dipole.is_finite() {
            return Err(Error::invalid("a species' dipole", self.dipole, "a finite number"));
        }
        if self.dipole != 0.0 && self.shape.is_some() {
            let sentence = format!("species {:?} is a rigid body, which takes no dipole; give it slip", self.name);
            return Err(Error::refused("a species' dipole", sentence));
        }
        self.warn_of_idle_loads();
        self.drive.check()
    }

    fn warn_of_idle_loads(&self) {
        let [moves, turns] = self.drive.freedom();
        // Off the tracking point, a force still turns a body that is held in place.
        let force_acts = moves || (turns && self.shape.is_some());
        for (load, is_idle, motion) in [
            ("torque", !turns && !self.torque.is_zero(), "spin"),
            ("force", !force_acts && !self.force.is_zero(), "velocity"),
            ("weight", !force_acts && self.weight != 0.0, "velocity"),
        ] {
            if is_idle {
                crate::warn(format!(
                    "the {load} on species {:?} does nothing, because its {motion} is prescribed; leave out one of \
                     the two",
                    self.name
                ));
            }
        }
    }

    fn takes_blob_torques(&self) -> bool {
        self.shape.as_ref().is_none_or(Shape::is_line)
    }

    fn needs_torques(&self) -> bool {
        let steers_by_one_blob = self.propulsion != [0.0; 3] && self.shape.as_ref().is_none_or(Shape::is_one_blob);
        steers_by_one_blob || (self.takes_blob_torques() && (!self.torque.is_zero() || self.drive.spins()))
    }
}

/// The members of a simulation, each a particle or a rigid body of some species.
///
/// ```
/// use stokeslab::DirectSum;
/// use stokeslab::dynamics::{Drive, Population, Shape, Simulation, Species, State};
///
/// let species = vec![
///     Species::particles("tracer").radius(0.25),
///     Species::bodies("roller", Shape::sphere(1.0, 12)?).radius(0.5).drive(Drive::Spinning([0.0, 1.0, 0.0])),
/// ];
/// let population = Population::new(species, vec![0, 0, 1])?;
/// let state = State::new(vec![[4.0, 0.0, 2.0], [-4.0, 0.0, 2.0], [0.0, 0.0, 1.6]]);
/// let wall = DirectSum::new(0.25, 1.0)?.above_wall(0.0)?;
/// let mut simulation = Simulation::of_population(wall, population, state, 0.1)?;
/// simulation.advance()?;
/// assert!(simulation.state().positions[2][0] > 0.0);
/// # Ok::<(), stokeslab::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Population {
    species: Vec<Species>,
    species_of: Vec<usize>,
    /// Empty unless they were given.
    radii: Vec<f64>,
    settings: Resistance,
}

impl Population {
    /// `species_of` gives each member's place in the list of `species`, in the order of the state.
    pub fn new(species: Vec<Species>, species_of: Vec<usize>) -> Result<Self> {
        species.iter().try_for_each(Species::check)?;
        if let Some(&unknown) = species_of.iter().find(|&&number| number >= species.len()) {
            let requirement = format!("below {}, because species are numbered from 0", species.len());
            return Err(Error::invalid("a member's species", unknown, requirement));
        }
        Ok(Self { species, species_of, radii: Vec::new(), settings: Resistance::new() })
    }

    /// Gives each member a radius in place of its species'. A body's is that of its blobs.
    pub fn with_radii(self, radii: Vec<f64>) -> Result<Self> {
        check_radii(&radii, self.species_of.len())?;
        Ok(Self { radii, ..self })
    }

    /// Sets the tolerance and the limit on iterations, for bodies and prescribed motion.
    pub fn iteration(self, settings: Resistance) -> Self {
        Self { settings, ..self }
    }

    /// The list of species.
    pub fn species(&self) -> &[Species] {
        &self.species
    }

    /// Each member's place in that list.
    pub fn species_of(&self) -> &[usize] {
        &self.species_of
    }

    /// The smallest and the largest blob radius, for [`radius_range`](crate::SolverBuilder::radius_range).
    /// It is `None` if there are no members, or one has no radius and there is no default.
    pub fn radius_range(&self, default_radius: Option<f64>) -> Option<[f64; 2]> {
        let mut range = [f64::INFINITY, 0.0];
        for member in 0..self.species_of.len() {
            let radius = self.radius_of(member).or(default_radius)?;
            range = [range[0].min(radius), radius.max(range[1])];
        }
        (!self.species_of.is_empty()).then_some(range)
    }

    /// Whether the species' own torques, spins or propulsion need a mobility with torques.
    pub fn needs_torques(&self) -> bool {
        self.species.iter().any(Species::needs_torques)
    }

    /// Whether a species has a force dipole, which needs a mobility with stresslets.
    pub fn needs_stresslets(&self) -> bool {
        self.species.iter().any(|species| species.dipole != 0.0)
    }

    /// Whether there are particles, or bodies whose blobs lie in a line. Forces on blobs cannot turn
    /// those about every axis, so a torque on them may need a mobility with torques.
    pub fn takes_blob_torques(&self) -> bool {
        self.species.iter().any(Species::takes_blob_torques)
    }

    fn radius_of(&self, member: usize) -> Option<f64> {
        self.radii.get(member).copied().or(self.species[self.species_of[member]].radius)
    }

    /// The radius of every blob, unless all are left to the mobility.
    pub(super) fn blob_radii(&self, default_radius: f64) -> Option<Vec<f64>> {
        if self.radii.is_empty() && self.species.iter().all(|species| species.radius.is_none()) {
            return None;
        }
        let mut radii = Vec::new();
        for (member, &species) in self.species_of.iter().enumerate() {
            let blobs = self.species[species].shape().map_or(1, |shape| shape.blobs().len());
            radii.resize(radii.len() + blobs, self.radius_of(member).unwrap_or(default_radius));
        }
        Some(radii)
    }

    pub(super) fn members(&self) -> Result<RigidBodies> {
        let mut members = RigidBodies::with_room_for(self.species_of.len())?.iteration(self.settings);
        let shapes: Vec<_> =
            self.species.iter().map(|kind| kind.shape.clone().map(|own| members.add_shape(own))).collect();
        for (member, &number) in self.species_of.iter().enumerate() {
            members.push(shapes[number], self.species[number].drive, self.species[number].propulsion);
            members.set_dipole(member, self.species[number].dipole);
        }
        Ok(members)
    }

    /// The species' weights, forces and torques, if there are any.
    pub(super) fn loads(&self) -> Option<BySpecies> {
        let loads = |species: &Species| [species.force.plus([0.0, 0.0, -species.weight]), species.torque];
        let loads: Vec<_> = self.species.iter().map(loads).collect();
        loads.as_flattened().iter().any(|signal| !signal.is_zero()).then_some(BySpecies(loads))
    }
}
