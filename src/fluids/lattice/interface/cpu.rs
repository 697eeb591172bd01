//! A step of the two fluids and their beads on the CPU.

use super::bulk::{collide_and_stream, find_potentials};
use super::forces::move_and_turn;
use super::grid::{Grid, Moments};
use super::setup::{Drive, EXCESS, MASS, PLAIN_FIELDS, REMOVED, Setup, WEIGH_EVERY, equilibrium};
use super::shell::{Change, Shell};
use crate::cpu::simd::{ROW, Real};
use crate::fluids::lattice::body::Body;
use crate::fluids::lattice::engine::{Cause, Engine, Fluid, State, Stop, each_step, parts_for};
use crate::vector::{add, cross, scaled};
use crate::{Result, parallel};
use fearless_simd::Level;
use rayon::prelude::*;

pub(super) struct OnCpu<T> {
    setup: Setup,
    level: Level,
    grid: Grid<T>,
    next: Moments<T>,
    shells: Vec<Shell>,
    totals: [f64; 8],
}

fn for_each_shell(shells: &mut [Shell], parts: usize, work: impl Fn((usize, &mut Shell)) + Send + Sync) {
    if parts > 1 {
        parallel::for_each(shells.iter_mut().enumerate(), work)
    } else {
        shells.iter_mut().enumerate().for_each(work)
    }
}

impl<T: Real> OnCpu<T> {
    pub fn new(setup: &Setup) -> Result<Self> {
        Ok(Self {
            setup: setup.clone(),
            level: Level::new(),
            grid: Grid::new(setup)?,
            next: Moments::new(setup)?,
            shells: setup.bodies.iter().map(|_| Shell::default()).collect(),
            totals: [0.0; 8],
        })
    }

    fn step(&mut self, done: u64, beads: &mut [Body], parts: usize) -> Result<(), Cause> {
        let drive = self.setup.drive(done);
        self.wet_beads(beads, parts);
        let Self { setup, level, grid, next, shells, .. } = self;
        find_potentials(*level, setup, grid, parts);
        let mut beside_beads = || for_each_shell(shells, parts, |(_, shell)| shell.sum_links(setup, grid));
        let mut everywhere = || collide_and_stream(*level, setup, grid, next, parts);
        if parts > 1 {
            // A few beads share out badly, and the planes make up for that.
            rayon::join(beside_beads, everywhere);
        } else {
            beside_beads();
            everywhere();
        }
        std::mem::swap(&mut grid.moments, next);

        let before = beads.to_vec();
        for (index, shell) in shells.iter().enumerate() {
            beads[index] = setup.respond(&before, index, &shell.sums, drive)?;
            shell.bounce(setup, grid, if setup.is_paper { &before[index] } else { &beads[index] });
            move_and_turn(&mut beads[index]);
            if setup.has_layers() && !shell.is_at_interface {
                return Err(Cause::Detached(index));
            }
            if setup.is_at_wall(&beads[index]) {
                return Err(Cause::AtWall(index));
            }
        }
        self.hand_over_nodes(beads, drive);
        if (done + 1).is_multiple_of(WEIGH_EVERY) { self.keep_mass(parts) } else { Ok(()) }
    }

    fn wet_beads(&mut self, beads: &[Body], parts: usize) {
        let Self { setup, grid, shells, .. } = self;
        for_each_shell(shells, parts, |(index, shell)| {
            shell.centre_on(setup, grid, &beads[index]);
            shell.find_links(setup, grid, index);
        });
        for &(node, [red, blue]) in shells.iter().flat_map(|shell| &shell.virtual_fluid) {
            *grid.moment_mut(node, 0) = T::of(red);
            *grid.moment_mut(node, 1) = T::of(blue);
        }
    }

    /// All beads uncover their nodes, and then they cover others.
    fn hand_over_nodes(&mut self, beads: &mut [Body], drive: Drive) {
        let Self { setup, grid, shells, totals, .. } = self;
        let mut changes = Vec::new();
        for (index, shell) in shells.iter_mut().enumerate() {
            shell.centre_on(setup, grid, &beads[index]);
            changes.push(shell.changes(setup, grid, index));
        }
        for (bead, changes) in beads.iter_mut().zip(&changes) {
            let Body { velocity, spin, .. } = *bead;
            for &Change { node, offset, refill } in changes {
                let Some(densities) = refill else { continue };
                let densities = [0, 1].map(|component| densities[component] * setup.refill_factor(totals, component));
                let surface = add(velocity, cross(spin, offset));
                let momentum = scaled(densities[0] + densities[1], surface);
                for (which, value) in densities.into_iter().chain(momentum).enumerate() {
                    *grid.moment_mut(node, which) = T::of(value);
                }
                for which in (0..38).filter(|_| setup.keeps_populations()) {
                    let index = grid.population_index(node, which);
                    grid.moments.populations[index] = T::of(densities[which / 19] * equilibrium(which % 19, surface));
                }
                grid.set_owner(node, None);
                setup.absorb(bead, offset, scaled(-1.0, momentum), drive);
            }
        }
        for (index, (bead, changes)) in beads.iter_mut().zip(&changes).enumerate() {
            for &Change { node, offset, refill } in changes {
                if refill.is_none() && grid.is_fluid(node) {
                    setup.absorb(bead, offset, [2, 3, 4].map(|which| grid.moment(node, which)), drive);
                    grid.set_owner(node, Some(index));
                }
            }
        }
    }

    /// Moving beads and rounding change each component's mass. Our scheme scales it back.
    fn keep_mass(&mut self, parts: usize) -> Result<(), Cause> {
        let masses = self.weigh(parts);
        if !(masses[0] + masses[1]).is_finite() {
            return Err(Cause::Unstable);
        }
        let totals = &mut self.totals;
        let mut factors = [T::of((totals[MASS] + totals[MASS + 1]) / (masses[0] + masses[1])); 5];
        for component in 0..2 {
            totals[EXCESS + component] = masses[component] - totals[MASS + component];
            factors[component] = T::of(totals[MASS + component] / masses[component]);
            totals[REMOVED + component] += if self.setup.is_paper { 0.0 } else { totals[EXCESS + component] };
        }
        if self.setup.is_paper {
            return Ok(());
        }
        let Grid { moments: Moments { blocks, populations }, pitch, .. } = &mut self.grid;
        let scale = |values: &mut [T], factor: T| values.iter_mut().for_each(|value| *value *= factor);
        let scale_blocks = |blocks: &mut [[[T; ROW]; 5]]| {
            for block in blocks {
                block.iter_mut().zip(factors).for_each(|(values, factor)| scale(values, factor));
            }
        };
        let scale_row = |(index, values): (usize, &mut [T])| scale(values, factors[index % 2]);
        if parts > 1 {
            let length = blocks.len().div_ceil(parts);
            parallel::for_each(blocks.chunks_mut(length), scale_blocks);
            populations.par_chunks_mut(19 * *pitch).enumerate().for_each(scale_row);
        } else {
            scale_blocks(blocks);
            populations.chunks_mut(19 * *pitch).enumerate().for_each(scale_row);
        }
        Ok(())
    }

    fn weigh(&self, parts: usize) -> [f64; 2] {
        let length = self.setup.size[2] * self.grid.pitch / ROW;
        let (blocks, openness) = (&self.grid.moments.blocks[..], self.grid.openness.as_chunks::<ROW>().0);
        let of_plane = |y: usize| {
            let mut sums = [[0.0; ROW]; 2];
            for (block, open) in blocks[y * length..][..length].iter().zip(&openness[y * length..]) {
                for lane in 0..ROW {
                    for component in 0..2 {
                        sums[component][lane] +=
                            if open[lane] > T::of(0.0) { block[component][lane].into() } else { 0.0 };
                    }
                }
            }
            sums.map(|lanes| lanes.iter().sum::<f64>())
        };
        let planes = 0..self.setup.size[1];
        let planes: Vec<_> = if parts > 1 { parallel::map(planes, of_plane) } else { planes.map(of_plane).collect() };
        [0, 1].map(|component| planes.iter().map(|masses| masses[component]).sum())
    }

    /// Each node's index in a state, and in the grid.
    fn nodes(&self) -> impl Iterator<Item = (usize, usize)> + use<T> {
        let ([nx, ny, nz], pitch) = (self.setup.size, self.grid.pitch);
        (0..ny * nz).flat_map(move |row| (0..nx).map(move |x| (row * nx + x, row * pitch + x)))
    }
}

impl<T: Real> Engine for OnCpu<T> {
    fn advance(&mut self, done: u64, steps: u64, beads: &mut [Body]) -> Result<Option<Stop>> {
        // A slab collides two planes besides its own, so thin ones do not pay.
        let parts = parts_for(1e-3 * self.setup.nodes() as f64).min(self.setup.size[1].div_ceil(4));
        Ok(each_step(done, steps, parts, |done| self.step(done, beads, parts).err()))
    }

    fn export(&mut self, state: &mut State) -> Result<()> {
        let (grid, count) = (&self.grid, self.setup.nodes());
        for (index, node) in self.nodes() {
            if let Some(owner) = grid.owner(node) {
                state.fields[index] = (owner + 1) as f64;
                continue;
            }
            for field in 1..self.setup.field_count() {
                state.fields[field * count + index] = match field.checked_sub(PLAIN_FIELDS) {
                    None => grid.moment(node, field - 1),
                    Some(which) => grid.moments.populations[grid.population_index(node, which)].into(),
                };
            }
        }
        state.totals = self.totals;
        Ok(())
    }

    fn import(&mut self, state: &State) -> Result<()> {
        let count = self.setup.nodes();
        for (index, node) in self.nodes() {
            self.grid.set_owner(node, (state.fields[index] as usize).checked_sub(1));
            for field in 1..self.setup.field_count() {
                let value = T::of(state.fields[field * count + index]);
                match field.checked_sub(PLAIN_FIELDS) {
                    None => *self.grid.moment_mut(node, field - 1) = value,
                    Some(which) => {
                        let at = self.grid.population_index(node, which);
                        self.grid.moments.populations[at] = value;
                    }
                }
            }
        }
        self.totals = state.totals;
        Ok(())
    }
}
