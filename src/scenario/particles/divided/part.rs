//! What each rank holds of a run, and the orders that all follow.

use super::start::{Brief, Start, deal, tied};
use crate::dynamics::State;
use crate::dynamics::simulation::divided::{Part, Traveller};
use crate::ranks::{Blocks, Ranks};
use crate::scenario::config::Config;
use crate::scenario::key::Key;
use crate::scenario::parse;
use crate::scenario::particles::forces::Loader;
use crate::scenario::particles::inputs::Inputs;
use crate::scenario::particles::live::{Live, Stored};
use crate::scenario::particles::roster::Roster;
use crate::scenario::particles::setup::{self, Setup};
use crate::scenario::particles::space::{Description, Space};
use crate::scenario::particles::{ParticleRun, kinds};
use crate::vector::norm;
use crate::{Result, crew};
use serde::{Deserialize, Serialize};

/// The most particles that rank 0 sees at once.
pub(super) const PIECE: usize = 1 << 14;

#[derive(Deserialize, Serialize)]
pub(super) enum Order {
    Step,
    /// The piece from the number `first` on, to rank 0.
    Send {
        step: u64,
        first: usize,
    },
    /// The z range is in bits, since an end may be infinite.
    Restore {
        step: u64,
        wall_crossings: u64,
        mobility_plan: Vec<f64>,
        z_range: [u64; 2],
    },
    End,
}

impl Order {
    pub fn restore(Stored { state, z_range, .. }: &Stored) -> Self {
        let (step, wall_crossings, mobility_plan) = (state.step, state.wall_crossings, state.mobility_plan.clone());
        Self::Restore { step, wall_crossings, mobility_plan, z_range: z_range.map(f64::to_bits) }
    }
}

/// Particles of consecutive numbers.
#[derive(Default)]
pub(super) struct Piece {
    pub first: usize,
    pub travellers: Vec<Traveller>,
    /// In the last step, or NaN.
    pub speeds: Vec<f64>,
}

pub(super) struct RankPart {
    /// Its simulation holds this rank's particles, and its roster only counts them all.
    pub run: ParticleRun,
    part: Part,
    /// The first frame and checkpoint are written after the first step.
    at_step_0: Vec<Traveller>,
}

pub(crate) fn serve_run(ranks: &Ranks) {
    let brief: Brief = crew::listen(ranks);
    let own = crew::together(ranks, || {
        let config = parse::config(&parse::parse("the scenario", &brief.scenario)?, "the scenario")?;
        RankPart::new(ranks, &config, brief, None)
    });
    let Ok(mut own) = own else { return };
    loop {
        match crew::listen(ranks) {
            Order::End => return,
            order => drop(own.follow(&order, None)),
        }
    }
}

impl RankPart {
    /// Collective. Only rank 0 has the `start`.
    pub fn new(ranks: &Ranks, config: &Config, brief: Brief, start: Option<Start>) -> Result<Self> {
        let (own, lists) = (brief.deal_particles(ranks, start.as_ref())?, brief.deal_lists(ranks, start.as_ref())?);
        let (fingerprints, bonds) = start.map(|start| (start.fingerprints, start.bonds)).unwrap_or_default();
        let (total, dt) = (brief.blocks(ranks).total, Key::new("run.dt").required(config.run.dt)?);
        let mut inputs = Inputs { fingerprints };
        // The start has given their warnings.
        let kinds = crate::collect_warnings(|| kinds::all(config, &mut inputs)).0?;

        let (settings, group) = brief.wishes.settings()?.among(ranks)?;
        group.count(own.len())?;
        let part = Part { group, species: kinds.iter().map(|kind| kind.species.clone()).collect() };
        let space = Space::Periodic(settings.domain());
        let mut simulation =
            setup::under_rules(part.simulation(settings.build()?, &own, total, dt)?, config, brief.seed)?;
        let roster = Roster::outline(&kinds, &brief.species, bonds);
        let mut loader = Loader { simulation: &mut simulation, names: &roster.names };
        loader.add_short_ranged(&config.forces, &mut inputs)?;
        loader.add_long_ranged(&config.forces)?;
        part.join_pair_forces(&mut simulation)?;
        if !lists.is_empty() {
            simulation.add_force(tied(&part.group, lists)?);
        }

        let (description, fingerprints) = (Description::of(simulation.mobility(), false), inputs.fingerprints);
        let setup =
            Setup { simulation, roster, space, fingerprints, steps: config.run.steps, period: None, description };
        let run = ParticleRun::of(Live::of(config.clone(), setup)?, brief.lowest_centre)?;
        Ok(Self { run, part, at_step_0: Vec::new() })
    }

    pub fn time(&self) -> f64 {
        self.run.live.simulation().time()
    }

    /// Collective. Only rank 0 has what is `stored`, and only it gets a piece.
    pub fn follow(&mut self, order: &Order, stored: Option<&Stored>) -> Result<Piece> {
        self.part.group.share().together(|| {
            match *order {
                Order::Send { step, first } => return self.send(step, first),
                Order::Step => self.step()?,
                Order::Restore { step, wall_crossings, ref mobility_plan, z_range } => {
                    let state =
                        State { step, wall_crossings, mobility_plan: mobility_plan.clone(), ..State::default() };
                    self.restore(state, z_range.map(f64::from_bits), stored)?;
                }
                Order::End => {}
            }
            Ok(Piece::default())
        })
    }

    fn step(&mut self) -> Result<()> {
        let Live { setup: Setup { simulation, .. }, origins, .. } = &mut self.run.live;
        let kept = if simulation.state().step == 0 { origins.len() } else { 0 };
        self.at_step_0 = (0..kept).map(self.part.travellers(simulation, origins)).collect();
        self.part.advance(simulation, origins)
    }

    /// Before the first step, each rank still has its block.
    fn restore(&mut self, mut state: State, z_range: [f64; 2], stored: Option<&Stored>) -> Result<()> {
        let (ranks, live) = (&self.part.group.ranks, &mut self.run.live);
        let blocks = Blocks { total: live.setup.roster.count(), ranks: ranks.size() };
        state.positions = deal(ranks, stored, |stored, rank| stored.state.positions[blocks.of(rank)].to_vec())?;
        state.orientations = deal(ranks, stored, |stored, rank| stored.state.orientations[blocks.of(rank)].to_vec())?;
        live.origins = deal(ranks, stored, |stored, rank| stored.origins[blocks.of(rank)].to_vec())?;
        live.setup.simulation.restore(state, z_range)
    }

    fn send(&self, step: u64, first: usize) -> Result<Piece> {
        let (live, ranks) = (&self.run.live, &self.part.group.ranks);
        let (own, speeds): (Vec<_>, Vec<_>) = if step == live.simulation().state().step {
            let numbers = self.part.group.numbers();
            let [start, end] =
                [first, first + PIECE].map(|end| numbers.partition_point(|&number| (number as usize) < end));
            let traveller = self.part.travellers(live.simulation(), &live.origins);
            let speed = |row: usize| live.simulation().velocities().linear.get(row).map_or(f64::NAN, |&own| norm(own));
            (start..end).map(|row| (traveller(row), speed(row))).unzip()
        } else {
            let rows = &self.at_step_0;
            let [start, end] =
                [first, first + PIECE].map(|end| rows.partition_point(|own| (own.row.number as usize) < end));
            (rows[start..end].to_vec(), vec![f64::NAN; end - start])
        };
        let (arrived, speeds) = (ranks.collect(&own)?, ranks.collect(&speeds)?);
        let mut piece = Piece { first, travellers: arrived.clone(), speeds: speeds.clone() };
        for (traveller, speed) in arrived.into_iter().zip(speeds) {
            let place = traveller.row.number as usize - first;
            (piece.travellers[place], piece.speeds[place]) = (traveller, speed);
        }
        Ok(piece)
    }
}
