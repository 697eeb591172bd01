//! Setting up a simulation, and looking at it. `step` takes it through time.

#[cfg(all(feature = "mpi", feature = "cli"))]
pub(crate) mod divided;
mod resident;
mod spheres;
mod step;

use super::forces::{Force, Totals};
use super::movers::{Applied, Blobs, Bodies, Movers};
use super::rigid::Pose;
use super::{Drive, ImposedFlow, Population, RigidBodies, State, quaternion, room};
use crate::error::positive;
use crate::mobility::{Interaction, check_positions};
use crate::share::Share;
use crate::thermal::MAX_MOVE;
use crate::vector::Vector;
use crate::{Error, Mobility, Result, Thermal, Velocities};

/// Particles and rigid bodies, its *members*, that move under forces.
///
/// Without noise a step is the explicit midpoint rule, of second order. With noise it is the
/// mobility's [`brownian_step_into`](Mobility::brownian_step_into), or for bodies and prescribed
/// motion a first-order step with their own noise and drift.
///
/// A particle that would cross a wall is mirrored in it. A rigid body with a blob that would
/// cross stays where it was for that step. Both count in [`State::wall_crossings`], and the first
/// gives a warning. The mobility's range on an open side grows as needed.
#[must_use]
pub struct Simulation {
    mobility: Box<dyn Mobility + Send>,
    movers: Box<dyn Movers>,
    forces: Vec<Applied>,
    state: State,
    dt: f64,
    thermal: Option<Thermal>,
    flow: Option<ImposedFlow>,
    max_move: f64,
    /// Of a sphere around each member.
    radii: Vec<f64>,
    species_of: Vec<usize>,
    species_count: usize,
    /// In each member's own frame. Empty if all lie at the tracking points.
    centres_of_mass: Vec<Vector>,
    /// Of the last step.
    velocities: Velocities,
    iterations: usize,
    trial: Trial,
    lodging: resident::Lodging,
    share: Share,
}

/// The step being built, so that one that fails changes nothing.
#[derive(Default)]
struct Trial {
    state: State,
    blobs: Vec<Vector>,
    totals: Totals,
    velocities: Velocities,
    iterations: usize,
    /// The members that passed a wall.
    crossed: Vec<usize>,
}

impl Simulation {
    /// No forces and no noise yet. For mixed radii, give a mobility that holds its particles already.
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

    /// The same for species of particles and bodies, with their radii, loads and drives.
    /// A [`Solver`](crate::Solver) must be built for the population's [range of radii](Population::radius_range).
    pub fn of_population(
        mobility: impl Mobility + Send + 'static,
        population: Population,
        state: State,
        dt: f64,
    ) -> Result<Self> {
        Self::populated(Box::new(mobility), &population, state, dt)
    }

    fn populated(
        mut mobility: Box<dyn Mobility + Send>,
        population: &Population,
        state: State,
        dt: f64,
    ) -> Result<Self> {
        let members = population.members()?;
        let blobs = members.blob_positions(&state.positions, &state.orientations)?;
        if let Some(radii) = population.blob_radii(mobility.radius()) {
            // Without a list of radii a mobility may be faster. One built for a range insists on it.
            let needs_no_list = mobility.radii().is_none() && radii.iter().all(|&radius| radius == mobility.radius());
            if !(needs_no_list && mobility.set_positions(&blobs).is_ok()) {
                mobility.set_particles(&blobs, &radii)?;
            }
        }
        let mut simulation =
            Self::assemble(mobility, members, population.species_of().to_vec(), state, dt, Share::default())?;
        simulation.add_loads_of(population);
        Ok(simulation)
    }

    fn add_loads_of(&mut self, population: &Population) {
        self.species_count = population.species().len();
        if let Some(loads) = population.loads() {
            self.add_force(Box::new(loads));
        }
    }

    pub(crate) fn boxed(
        mobility: Box<dyn Mobility + Send>,
        state: State,
        dt: f64,
        bodies: Option<RigidBodies>,
    ) -> Result<Self> {
        let count = state.positions.len();
        let members = match bodies {
            Some(bodies) => bodies,
            None => RigidBodies::particles(count, Drive::Free)?,
        };
        Self::assemble(mobility, members, vec![0; count], state, dt, Share::default())
    }

    fn assemble(
        mut mobility: Box<dyn Mobility + Send>,
        members: RigidBodies,
        species_of: Vec<usize>,
        mut state: State,
        dt: f64,
        share: Share,
    ) -> Result<Self> {
        let dt = positive("the time step", dt)?;
        let blobs = members.blob_positions(&state.positions, &state.orientations)?;
        members.drives().try_for_each(Drive::check)?;
        if members.has_dipoles() && !mobility.has_stresslets() {
            return Err(crate::mobility::stresslets_not_enabled());
        }
        mobility.set_positions(&blobs)?;
        warn_of_centres_on_walls(&*mobility, &members, &blobs, &share)?;
        if mobility.as_spheres().is_some() && blobs.len() > state.positions.len() {
            crate::warn("a rigid body holds its spheres in place, but each turns freely; for solid bodies use blobs");
        }
        let radii = members.enclosing_radii(&*mobility);
        let centres_of_mass = members.centres_of_mass();
        let mut movers: Box<dyn Movers> = if members.are_all_particles() {
            Box::new(Blobs(members))
        } else {
            Box::new(Bodies::new(members, blob_radii(&*mobility), &species_of))
        };
        movers.place(&mut *mobility, &blobs)?;
        state.mobility_plan = mobility.saved_plan();
        Ok(Self {
            mobility,
            movers,
            forces: Vec::new(),
            state,
            dt,
            thermal: None,
            flow: None,
            max_move: MAX_MOVE,
            radii,
            species_of,
            species_count: 1,
            centres_of_mass,
            velocities: Velocities::default(),
            iterations: 0,
            trial: Trial::default(),
            lodging: resident::Lodging::default(),
            share,
        })
    }

    /// Adds a force on the particles, or on the rigid bodies as wholes.
    pub fn with_force(mut self, force: impl Force + 'static) -> Self {
        self.add_force(Box::new(force));
        self
    }

    /// Adds a force on the blobs of rigid bodies. Each particle is a blob too.
    pub fn with_blob_force(mut self, force: impl Force + 'static) -> Self {
        self.add_blob_force(Box::new(force));
        self
    }

    /// As [`with_force`](Self::with_force), also between steps.
    pub fn add_force(&mut self, force: Box<dyn Force>) {
        self.forces.push(Applied { force, is_on_blobs: false });
    }

    /// As [`with_blob_force`](Self::with_blob_force), also between steps.
    pub fn add_blob_force(&mut self, force: Box<dyn Force>) {
        self.forces.push(Applied { force, is_on_blobs: true });
    }

    /// Makes the motion Brownian, at the thermal energy `kbt`.
    pub fn with_noise(self, kbt: f64, seed: u64) -> Result<Self> {
        let thermal = Thermal::new(kbt, self.dt, seed)?;
        if kbt == 0.0 {
            return Ok(Self { thermal: None, ..self });
        }
        if !self.mobility.has_torques() && self.movers.members().has_swimming_blobs() {
            let problem = "self-propelled particles change direction by rotational diffusion, which needs a \
                           mobility with torques; give `torques(true)`";
            return Err(Error::refused("the propulsion", problem));
        }
        Ok(Self { thermal: Some(thermal), ..self })
    }

    /// Imposes a flow.
    pub fn with_flow(self, flow: ImposedFlow) -> Result<Self> {
        Ok(Self { flow: Some(flow.check(&self.mobility.bounds())?), ..self })
    }

    /// A step that moves a particle by more than this many of its radii, not counting an imposed
    /// flow, stops the run as a blow-up. The default is 5.
    pub fn with_max_move(self, radii: f64) -> Result<Self> {
        Ok(Self { max_move: positive("the largest move", radii)?, ..self })
    }

    /// Pins, spins, tows or frees these members, from the next step on. A [`State`] does not hold it.
    pub fn set_drive(&mut self, members: &[usize], drive: Drive) -> Result<()> {
        drive.check()?;
        if let Some(&unknown) = members.iter().find(|&&member| member >= self.radii.len()) {
            let requirement = format!("below {}, because they are numbered from 0", self.radii.len());
            return Err(Error::invalid("a pinned or driven particle", unknown, requirement));
        }
        for &member in members {
            self.movers.members_mut().set_drive(member, drive);
        }
        Ok(())
    }

    /// What decides each member's motion.
    pub fn drives(&self) -> Vec<Drive> {
        self.movers.members().drives().collect()
    }

    /// Where everything is.
    pub fn state(&self) -> &State {
        &self.state
    }

    /// The time.
    pub fn time(&self) -> f64 {
        self.state.step as f64 * self.dt
    }

    /// The time step.
    pub fn dt(&self) -> f64 {
        self.dt
    }

    /// The radius of each particle, or of a sphere around each rigid body.
    pub fn radii(&self) -> &[f64] {
        &self.radii
    }

    /// The species of each member. It is 0 without a [`Population`].
    pub fn species_of(&self) -> &[usize] {
        &self.species_of
    }

    /// The velocities of the last step, with its noise. They are empty before the first.
    pub fn velocities(&self) -> &Velocities {
        &self.velocities
    }

    /// The iterations that the last step took for bodies, spheres and prescribed motion. Each is a product.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The mobility in use.
    pub fn mobility(&self) -> &dyn Mobility {
        &*self.mobility
    }

    /// The centres of all blobs, member after member. A particle is one blob.
    pub fn blobs(&self) -> Result<Vec<[f64; 3]>> {
        Ok(self.blobs_at(&self.state))
    }

    /// The member that each blob belongs to.
    pub fn blob_owners(&self) -> Vec<usize> {
        self.movers.members().owners()
    }

    /// The radius of each blob.
    pub fn blob_radii(&self) -> Vec<f64> {
        blob_radii(&*self.mobility)
    }

    /// The force on each member now, and the torque about its tracking point. It takes no product.
    pub fn loads(&mut self) -> Result<&Totals> {
        self.begin_trial();
        self.sum_loads(self.time())?;
        Ok(&self.trial.totals)
    }

    /// Goes on from a state of the same members, and the z range that the mobility had then.
    pub fn restore(&mut self, state: State, z_range: [f64; 2]) -> Result<()> {
        let (expected, found) = (self.radii.len(), state.positions.len());
        if found != expected {
            return Err(Error::LengthMismatch { quantity: "positions", expected, found });
        }
        quaternion::check(&state.orientations, expected)?;
        let blobs = self.blobs_at(&state);
        check_positions(&blobs, z_range)?;
        if let Some(spheres) = self.mobility.as_spheres() {
            spheres.gaps_at(&blobs)?;
        }
        self.lodging.leave();
        let present = self.mobility.bounds().z_range;
        if let Err(error) = room::return_to(&mut *self.mobility, &blobs, z_range, &state.mobility_plan) {
            self.undo_growth(present);
            return Err(error);
        }
        self.state = State { mobility_plan: self.mobility.saved_plan(), ..state };
        self.velocities = Velocities::default();
        Ok(())
    }

    /// Puts the mobility back as it was for the present state, after an error.
    fn undo_growth(&mut self, z_range: [f64; 2]) {
        // Among ranks an error ends the run, and the others may be anywhere in their step.
        if self.share.is_divided() {
            return;
        }
        let blobs = self.blobs_at(&self.state);
        // Should this fail too, a wider range is still right, and the first error says more.
        let _ = room::return_to(&mut *self.mobility, &blobs, z_range, &self.state.mobility_plan);
    }

    fn blobs_at(&self, state: &State) -> Vec<Vector> {
        let mut blobs = Vec::new();
        self.movers.find_blobs(Pose::of(state), &mut blobs);
        blobs
    }
}

/// The mobility vanishes on a wall, so such a particle would stay there for ever.
fn warn_of_centres_on_walls(
    mobility: &dyn Mobility,
    members: &RigidBodies,
    blobs: &[Vector],
    share: &Share,
) -> Result<()> {
    let walls = mobility.bounds().walls;
    let own = blobs.iter().position(|blob| walls.contains(&Some(blob[2])));
    let first = share.first(own.map(|blob| (members.owners()[blob], blobs[blob][2])))?;
    if let Some((particle, z)) = first.filter(|_| mobility.interaction() != Interaction::None) {
        crate::warn(format!(
            "particle {particle} has a centre on the wall at z = {z:?}, where no force moves it; a sphere that \
             touches a wall has its centre one radius from it"
        ));
    }
    Ok(())
}

fn blob_radii(mobility: &dyn Mobility) -> Vec<f64> {
    match mobility.radii() {
        Some(radii) => radii.to_vec(),
        None => vec![mobility.radius(); mobility.positions().map_or(0, <[_]>::len)],
    }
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
