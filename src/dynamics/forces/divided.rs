//! Forces among particles that are on different ranks. Each wraps ordinary forces, and gives them a scene that holds
//! all that they need.

use super::{Force, Law, Scene, Totals};
use crate::Result;
use crate::dynamics::quaternion::Quaternion;
use crate::ranks::{Blocks, Group, Halo, Route};
use crate::share::Team;
use crate::vector::{Vector, add};
use std::ops::Range;
use std::sync::Arc;

/// One particle on its way.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Row {
    pub position: Vector,
    pub orientation: Quaternion,
    pub radius: f64,
    pub species: u32,
    pub number: u32,
}

impl Row {
    fn of(scene: &Scene, numbers: &[u32], row: usize) -> Self {
        Self {
            position: scene.positions[row],
            orientation: scene.orientations[row],
            radius: scene.radii[row],
            species: scene.species[row] as u32,
            number: numbers[row],
        }
    }
}

/// The loads that `forces` put on `rows`. All else is as in `scene`.
fn loads_on(rows: &[Row], scene: &Scene, forces: &mut [Box<dyn Force>]) -> Result<Totals> {
    let positions: Vec<_> = rows.iter().map(|row| row.position).collect();
    let orientations: Vec<_> = rows.iter().map(|row| row.orientation).collect();
    let radii: Vec<_> = rows.iter().map(|row| row.radius).collect();
    let species: Vec<_> = rows.iter().map(|row| row.species as usize).collect();
    let numbers: Vec<_> = rows.iter().map(|row| row.number).collect();
    let scene = Scene {
        positions: &positions,
        orientations: &orientations,
        radii: &radii,
        species: &species,
        numbers: &numbers,
        ..*scene
    };
    let mut totals = Totals::default();
    totals.reset(rows.len());
    for force in forces {
        force.add(&scene, &mut totals).map_err(|error| error.renumbered(|row| scene.number(row)))?;
    }
    Ok(totals)
}

/// Pair forces. Each rank sums them for one slab, with a halo as wide as the longest cut-off.
pub(crate) struct AcrossSlabs {
    pub group: Arc<Group>,
    pub forces: Vec<Box<dyn Force>>,
    /// By species, among all ranks' particles.
    pub largest_radii: Vec<f64>,
}

impl Force for AcrossSlabs {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        let scene = Scene { largest_radii: &self.largest_radii, ..*scene };
        let mut reach = 0.0_f64;
        for force in &self.forces {
            if let Some(Law::Pairs { between, cutoff, .. }) = force.law(scene.time) {
                reach = reach.max(cutoff.at(scene.longest_contact(between)));
            }
        }
        let period = scene.bounds.periods[1].unwrap_or(f64::MAX);
        let (Halo { route, ghosts, .. }, numbers) =
            (Halo::new(&self.group, scene.positions, period, reach)?, self.group.numbers());
        let rows = route.send(|row| Row::of(&scene, &numbers, row))?;
        let mut loads = loads_on(&rows, &scene, &mut self.forces)?;
        route.add_back(&mut loads.forces, &ghosts, &mut totals.forces)?;
        route.add_back(&mut loads.torques, &ghosts, &mut totals.torques)
    }
}

/// Forces on listed particles: bonds, traps and the like. Wherever the particles go, each entry of a list stays with the
/// rank whose block of numbers holds its first particle.
pub(crate) struct Ties {
    group: Arc<Group>,
    blocks: Blocks,
    own: Range<usize>,
    /// The particles of other blocks that this rank's entries name, rising, and the way to their ranks.
    others: Vec<usize>,
    requests: Route,
    /// The rows of this block that others have asked for.
    lent: Vec<usize>,
    /// They number their particles by [`Self::row_of`].
    pub forces: Vec<Box<dyn Force>>,
}

impl Ties {
    /// `named` are the particles in this rank's entries.
    pub fn new(group: &Arc<Group>, named: impl Iterator<Item = usize>) -> Result<Self> {
        let blocks = Blocks { total: group.numbering().total, ranks: group.size() };
        let own = blocks.of(group.ranks.rank());
        let mut others: Vec<usize> = named.filter(|number| !own.contains(number)).collect();
        others.sort_unstable();
        others.dedup();
        let requests = Route::to_one(&group.ranks, others.len(), |row| blocks.owner(others[row]))?;
        let lent = requests.send(|row| others[row])?.into_iter().map(|number| number - own.start).collect();
        Ok(Self { group: group.clone(), blocks, own, others, requests, lent, forces: Vec::new() })
    }

    pub fn rows(&self) -> usize {
        self.own.len() + self.others.len()
    }

    pub fn row_of(&self, number: usize) -> usize {
        if self.own.contains(&number) {
            number - self.own.start
        } else {
            self.own.len() + self.others.partition_point(|&other| other < number)
        }
    }

    /// Moves the loads on other blocks' particles to those blocks.
    fn return_borrowed(&self, loads: &mut Vec<Vector>) -> Result<()> {
        for (&row, load) in self.lent.iter().zip(self.requests.send(|row| loads[self.own.len() + row])?) {
            loads[row] = add(loads[row], load);
        }
        loads.truncate(self.own.len());
        Ok(())
    }
}

impl Force for Ties {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        let numbers = self.group.numbers();
        let mut route =
            Route::to_one(&self.group.ranks, numbers.len(), |row| self.blocks.owner(numbers[row] as usize))?;
        route.sort_by(&numbers)?;
        let mut rows = route.send(|row| Row::of(scene, &numbers, row))?;
        let lent: Vec<Row> = self.lent.iter().map(|&row| rows[row]).collect();
        rows.resize(self.rows(), Row::default());
        self.requests.send_back(&lent, |other, row| rows[self.own.len() + other] = row)?;

        let mut loads = loads_on(&rows, scene, &mut self.forces)?;
        for (own, sums) in [(&mut loads.forces, &mut totals.forces), (&mut loads.torques, &mut totals.torques)] {
            self.return_borrowed(own)?;
            route.add_back(own, &[], sums)?;
        }
        Ok(())
    }
}
