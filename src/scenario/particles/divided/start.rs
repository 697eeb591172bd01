//! Placing the particles on rank 0, and dealing them out with the forces that name them.

use crate::dynamics::forces::Force;
use crate::dynamics::forces::divided::{Row, Ties};
use crate::dynamics::simulation::divided::Traveller;
use crate::mobility::check_positions;
use crate::ranks::{Blocks, Group, Ranks};
use crate::scenario::config::{Config, Format};
use crate::scenario::key::{Key, refused};
use crate::scenario::particles::inputs::{Fingerprints, Inputs};
use crate::scenario::particles::listed::{Listed, Tie};
use crate::scenario::particles::lister::Lister;
use crate::scenario::particles::members::{self, Members, range_of};
use crate::scenario::particles::space::{Space, solver_settings};
use crate::scenario::particles::{Rules, kinds, pictures, setup, spheres};
use crate::scenario::pictures::Colour;
use crate::solver::Wishes;
use crate::{Result, SolverBuilder};
use bytemuck::Pod;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// All particles at step 0. Only rank 0 has it, and only until it has dealt them out.
pub(super) struct Start {
    members: Members,
    listed: Vec<Listed>,
    settings: SolverBuilder,
    seed: u64,
    species_count: usize,
    pub fingerprints: Fingerprints,
    /// Empty unless a GSD trajectory needs them.
    pub bonds: Vec<[usize; 2]>,
    pub molecules: Vec<f64>,
}

/// What all ranks are told of the start.
#[derive(Deserialize, Serialize)]
pub(super) struct Brief {
    /// The resolved scenario.
    pub scenario: String,
    pub wishes: Wishes,
    pub seed: u64,
    /// The members of each species, and the radius of one of them.
    pub species: Vec<(usize, f64)>,
    pub lowest_centre: f64,
    ties: Vec<Tie>,
}

impl Start {
    pub fn new(config: &Config) -> Result<Self> {
        let (mut inputs, rules) = (Inputs::default(), Rules::Current);
        Key::new("run.dt").required(config.run.dt)?;
        let kinds = kinds::all(config, &mut inputs)?;
        let sources = members::sources(config, &kinds, &mut inputs, rules)?;
        let space = Space::new(config, &sources.iter().map(|source| &source.table).collect::<Vec<_>>(), rules)?;
        let members = Members::place(config, &kinds, &sources, space.bounds(), rules)?;
        let has_torques = setup::has_torques(config, &kinds, &members);
        spheres::check_keys(config, true)?;
        Key::new("mobility.iteration_tolerance").positive(Some(config.mobility.iteration_tolerance))?;
        let Space::Periodic(domain) = space else { return Err(refused("among ranks the particles need a box")) };
        let settings = solver_settings(config, domain, range_of(&members.radii), has_torques, rules);
        let placed = check_positions(&members.positions, space.bounds().z_range);
        placed.map_err(|error| setup::locate(error, &kinds, &members, &sources))?;
        let seed = setup::noise_seed(config, &sources, &members, rules);

        let names: Vec<String> = kinds.iter().map(|kind| kind.name().into()).collect();
        let mut lister = Lister::new(&members, &names);
        lister.add_bonds(&config.forces)?;
        lister.add_holds(&config.forces)?;
        let Lister { listed, mut bonds, .. } = lister;
        let (count, mut molecules) = (members.positions.len(), Vec::new());
        if config.pictures.colour == Some(Colour::Body) {
            molecules.extend(pictures::molecules(count, &bonds).into_iter().step_by(pictures::one_in(count)?));
        }
        if !config.output.trajectory.contains(&Format::Gsd) {
            bonds = Vec::new();
        }
        let fingerprints = inputs.fingerprints;
        Ok(Self { members, listed, settings, seed, species_count: names.len(), fingerprints, bonds, molecules })
    }

    pub fn brief(&self, config: &Config) -> Result<Brief> {
        let Members { positions, species_of, radii, .. } = &self.members;
        let mut species = vec![(0, 0.0); self.species_count];
        for (&own, &radius) in species_of.iter().zip(radii) {
            species[own] = (species[own].0 + 1, radius);
        }
        Ok(Brief {
            scenario: config.to_toml()?,
            wishes: Wishes::of(&self.settings),
            seed: self.seed,
            species,
            lowest_centre: members::lowest_centre(positions),
            ties: self.listed.iter().map(|listed| listed.tie).collect(),
        })
    }

    fn traveller(&self, number: usize) -> Traveller {
        let Members { positions, orientations, species_of, radii, .. } = &self.members;
        let row = Row {
            position: positions[number],
            orientation: orientations[number],
            radius: radii[number],
            species: species_of[number] as u32,
            number: number as u32,
        };
        Traveller { row, origin: row.position }
    }
}

impl Brief {
    pub fn blocks(&self, ranks: &Ranks) -> Blocks {
        Blocks { total: self.species.iter().map(|&(count, _)| count).sum(), ranks: ranks.size() }
    }

    /// Collective. Each rank gets the particles of its block.
    pub fn deal_particles(&self, ranks: &Ranks, start: Option<&Start>) -> Result<Vec<Traveller>> {
        let blocks = self.blocks(ranks);
        deal(ranks, start, |start, rank| blocks.of(rank).map(|number| start.traveller(number)).collect())
    }

    /// Collective. Each rank gets the entries whose first particle is in its block.
    pub fn deal_lists(&self, ranks: &Ranks, start: Option<&Start>) -> Result<Vec<Listed>> {
        let (blocks, mut own) = (self.blocks(ranks), Vec::new());
        for (index, &tie) in self.ties.iter().enumerate() {
            let whole = start.map(|start| &start.listed[index]);
            let mut by_rank = vec![Vec::new(); ranks.size()];
            for (entry, members) in whole.iter().flat_map(|whole| whole.members.chunks(tie.arity())).enumerate() {
                by_rank[blocks.owner(members[0])].push(entry);
            }
            let members = deal(ranks, whole, |whole, rank| {
                by_rank[rank]
                    .iter()
                    .flat_map(|entry| &whole.members[entry * tie.arity()..][..tie.arity()])
                    .copied()
                    .collect()
            })?;
            let points = deal(ranks, whole, |whole, rank| {
                by_rank[rank].iter().filter_map(|&entry| whole.points.get(entry)).copied().collect()
            })?;
            own.push(Listed { tie, members, points });
        }
        Ok(own)
    }
}

/// Collective. Rank 0 has the `whole`, and makes and sends one rank's part at a time.
pub(super) fn deal<W, T: Pod>(ranks: &Ranks, whole: Option<&W>, part: impl Fn(&W, usize) -> Vec<T>) -> Result<Vec<T>> {
    let mut own = Vec::new();
    for rank in 0..ranks.size() {
        let (outgoing, mut sent) = (whole.map(|whole| part(whole, rank)).unwrap_or_default(), vec![0; ranks.size()]);
        sent[rank] = outgoing.len();
        let incoming = ranks.exchange(&outgoing, &sent, &ranks.counts_from(&sent)?)?;
        if rank == ranks.rank() {
            own = incoming;
        }
    }
    Ok(own)
}

/// Collective. The one force of all this rank's entries.
pub(super) fn tied(group: &Arc<Group>, lists: Vec<Listed>) -> Result<Box<dyn Force>> {
    let mut ties = Ties::new(group, lists.iter().flat_map(|listed| listed.members.iter().copied()))?;
    for mut listed in lists {
        listed.members.iter_mut().for_each(|member| *member = ties.row_of(*member));
        ties.forces.push(listed.force(ties.rows())?);
    }
    Ok(Box::new(ties))
}
