//! One rank's part of a simulation of free particles.

use super::Simulation;
use crate::dynamics::forces::divided::{AcrossSlabs, Row};
use crate::dynamics::forces::{Law, Scene};
use crate::dynamics::movers::Applied;
use crate::dynamics::{Population, Species, State};
use crate::ranks::{Cuts, Group, Route};
use crate::share::Team;
use crate::vector::Vector;
use crate::{Result, Solver};
use std::sync::Arc;

/// A particle with all that it takes along to another rank.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Traveller {
    pub row: Row,
    /// Its position at step 0.
    pub origin: Vector,
}

/// It works on a rank's own [`Simulation`], whose particles are in the order of their numbers.
pub(crate) struct Part {
    pub group: Arc<Group>,
    pub species: Vec<Species>,
}

pub(crate) fn column<T>(travellers: &[Traveller], of: impl Fn(&Row) -> T) -> Vec<T> {
    travellers.iter().map(|traveller| of(&traveller.row)).collect()
}

impl Part {
    fn population(&self, own: &[Traveller]) -> Result<Population> {
        Population::new(self.species.clone(), column(own, |row| row.species as usize))
    }

    /// Collective. `solver` is built for the group, and `total` counts the particles of all ranks.
    pub fn simulation(&self, mut solver: Solver, own: &[Traveller], total: usize, dt: f64) -> Result<Simulation> {
        let mut state = State::new(column(own, |row| row.position));
        state.orientations = column(own, |row| row.orientation);
        self.group.renumber(column(own, |row| row.number).into(), total);
        solver.adopt(&state.positions, &column(own, |row| row.radius));
        let population = self.population(own)?;
        let (members, species_of) = (population.members()?, population.species_of().to_vec());
        let mut simulation =
            Simulation::assemble(Box::new(solver), members, species_of, state, dt, self.group.share())?;
        simulation.add_loads_of(&population);
        Ok(simulation)
    }

    /// Collective. Lets the pair forces so far reach across ranks.
    pub fn join_pair_forces(&self, simulation: &mut Simulation) -> Result<()> {
        let is_for_pairs = |applied: &mut Applied| matches!(applied.force.law(0.0), Some(Law::Pairs { .. }));
        let forces: Vec<_> = simulation.forces.extract_if(.., is_for_pairs).map(|applied| applied.force).collect();
        if forces.is_empty() {
            return Ok(());
        }
        let mut largest_radii = vec![Scene::NO_RADIUS; self.species.len()];
        for (&radius, &species) in simulation.radii.iter().zip(&simulation.species_of) {
            largest_radii[species] = largest_radii[species].max(radius);
        }
        for largest in &mut largest_radii {
            [*largest] = self.group.share().max([*largest])?;
        }
        simulation.add_force(Box::new(AcrossSlabs { group: self.group.clone(), forces, largest_radii }));
        Ok(())
    }

    /// Gives the traveller of a row.
    pub fn travellers<'a>(
        &self,
        simulation: &'a Simulation,
        origins: &'a [Vector],
    ) -> impl Fn(usize) -> Traveller + use<'a> {
        let (Simulation { state, radii, species_of, .. }, numbers) = (simulation, self.group.numbers());
        move |row: usize| Traveller {
            row: Row {
                position: state.positions[row],
                orientation: state.orientations[row],
                radius: radii[row],
                species: species_of[row] as u32,
                number: numbers[row],
            },
            origin: origins[row],
        }
    }

    /// Collective. After an error the particles are as they were, though perhaps on other ranks.
    pub fn advance(&self, simulation: &mut Simulation, origins: &mut Vec<Vector>) -> Result<()> {
        self.migrate(simulation, origins)?;
        simulation.step_on_host()
    }

    /// Sends each particle to the rank of its slab, so that little but halos travels during the step.
    fn migrate(&self, simulation: &mut Simulation, origins: &mut Vec<Vector>) -> Result<()> {
        let (ranks, positions, total) = (&self.group.ranks, &simulation.state.positions, self.group.numbering().total);
        let period = simulation.mobility.bounds().periods[1].unwrap_or(f64::MAX);
        let cuts = Cuts::even(ranks, positions, period, total)?;
        let mut route = Route::to_one(ranks, positions.len(), |row| cuts.owner(positions[row][1]))?;
        let numbers = route.sort_by(&self.group.numbers())?;
        let own = route.send(self.travellers(simulation, origins))?;
        // No rank lets go of a particle unless all have room for theirs.
        let members = self.group.share().together(|| self.population(&own)?.members())?;

        *simulation.movers.members_mut() = members;
        simulation.state.positions = column(&own, |row| row.position);
        simulation.state.orientations = column(&own, |row| row.orientation);
        simulation.radii = column(&own, |row| row.radius);
        simulation.species_of = column(&own, |row| row.species as usize);
        if let Some(solver) = simulation.mobility.as_solver() {
            solver.adopt(&simulation.state.positions, &simulation.radii);
        }
        *origins = own.iter().map(|traveller| traveller.origin).collect();
        self.group.renumber(numbers.into(), total);
        Ok(())
    }
}
