//! A step of the channel on the CPU: the discs' motion, the window, and nodes that change hands.

use super::outline::Outline;
use super::populations::Populations;
use super::setup::{DRIVE, FIRST_COLUMN, GAPS_EVERY, Kind, LEVEL_EVERY, Setup};
use crate::Result;
use crate::cpu::simd::Real;
use crate::fluids::lattice::body::{Body, FASTEST, LinkSums};
use crate::fluids::lattice::engine::{Cause, Engine, Fluid, State, Stop, each_step, parts_for};
use crate::fluids::lattice::stencil::{D2Q9, opposite, weight_2d};
use rayon::prelude::*;
use std::f64::consts::PI;

pub(super) struct OnCpu<T> {
    setup: Setup,
    populations: Populations<T>,
    /// Counted from 1, and 0 in the fluid.
    owners: Vec<u16>,
    outlines: Vec<Outline>,
    profile: Vec<f64>,
    drive_per_speed: Vec<f64>,
    drive: f64,
    first_column: i64,
}

impl<T: Real> OnCpu<T> {
    pub fn new(setup: &Setup) -> Self {
        Self {
            setup: setup.clone(),
            populations: Populations::new(setup.size),
            owners: vec![0; setup.nodes()],
            outlines: vec![Outline::default(); setup.kinds.len()],
            profile: (0..setup.size[1]).map(|y| setup.profile(y)).collect(),
            drive_per_speed: setup.kinds.iter().map(|kind| setup.drive_per_speed(kind)).collect(),
            drive: 0.0,
            first_column: 0,
        }
    }

    fn step(&mut self, done: u64, discs: &mut [Body], parts: usize) -> Option<Cause> {
        let pushed: f64 = discs.iter().zip(&self.drive_per_speed).map(|(disc, share)| share * disc.velocity[0]).sum();
        self.drive = self.setup.bare_drive() + pushed;
        self.push_discs(discs, parts);
        if !discs.iter().all(|disc| disc.velocity[0].abs() < FASTEST && disc.velocity[1].abs() < FASTEST) {
            return Some(Cause::Unstable);
        }
        for (disc, outline) in discs.iter().zip(&self.outlines) {
            outline.bounce(&mut self.populations, disc);
        }
        self.populations.stream(self.setup.has_walls);
        if self.setup.is_window {
            self.open_ends();
        }
        self.populations.collide(&self.setup, self.drive, parts);
        if done >= self.setup.release {
            self.move_discs(discs);
            if self.setup.is_window && self.setup.first_column(discs) > self.first_column {
                self.shift_window();
            }
        }
        if (done + 1).is_multiple_of(LEVEL_EVERY) && !self.level_pressure().is_finite() {
            return Some(Cause::Unstable);
        }
        if (done + 1).is_multiple_of(GAPS_EVERY) { self.setup.narrow_gap(discs, self.first_column) } else { None }
    }

    fn push_discs(&mut self, discs: &mut [Body], parts: usize) {
        let Self { setup, populations, owners, outlines, drive, .. } = self;
        let push = |((disc, outline), kind): ((&mut Body, &mut Outline), &Kind)| {
            let mut sums = outline.sum_links(setup, populations, owners, disc, kind.radius);
            outline.add_body_forces(setup, kind, disc, *drive, &mut sums);
            respond(disc, kind, setup.friction, &sums);
        };
        if parts > 1 && discs.len() >= 16 {
            discs.par_iter_mut().zip(outlines).zip(&setup.kinds).for_each(push);
        } else {
            discs.iter_mut().zip(outlines).zip(&setup.kinds).for_each(push);
        }
    }

    fn move_discs(&mut self, discs: &mut [Body]) {
        for (index, disc) in discs.iter_mut().enumerate() {
            disc.centre[0] += disc.velocity[0];
            disc.centre[1] += disc.velocity[1];
            let Outline { surveyed_at: [x, y], clearance, .. } = self.outlines[index];
            if (disc.centre[0] - x).powi(2) + (disc.centre[1] - y).powi(2) >= clearance * clearance {
                self.hand_over_nodes(index, disc);
            }
        }
    }

    fn hand_over_nodes(&mut self, index: usize, disc: &Body) {
        let (radius, owner) = (self.setup.kinds[index].radius, index as u16 + 1);
        let mut changes = Vec::new();
        let mut nearest = 1.0_f64;
        for (node, place, [x, y]) in self.setup.around(disc, radius) {
            let is_inside = x * x + y * y < radius * radius;
            nearest = nearest.min(((x * x + y * y).sqrt() - radius).abs());
            if is_inside && self.owners[node] == 0 {
                changes.push((node, owner));
            } else if !is_inside && self.owners[node] == owner {
                let velocity = [disc.velocity[0] - disc.spin[2] * y, disc.velocity[1] + disc.spin[2] * x];
                let refill = self.setup.equilibrium(self.pressure_beside(place), velocity, self.drive);
                self.populations.set_all(node, refill);
                changes.push((node, 0));
            }
        }
        for &(node, owner) in &changes {
            self.owners[node] = owner;
        }
        if !changes.is_empty() {
            self.outlines[index].find_links(&self.setup, &self.owners, index, disc);
        }
        self.outlines[index].surveyed_at = [disc.centre[0], disc.centre[1]];
        self.outlines[index].clearance = (nearest - 1e-7).max(0.0);
    }

    /// The weighted mean over the fluid neighbours.
    fn pressure_beside(&self, [x, y]: [i64; 2]) -> f64 {
        let (mut sum, mut weights) = (0.0, 0.0);
        for (direction, [ex, ey]) in D2Q9.into_iter().enumerate().skip(1) {
            if let Some(node) = self.setup.node(x + ex, y + ey).filter(|&node| self.owners[node] == 0) {
                sum += weight_2d(direction) * self.populations.sum(node);
                weights += weight_2d(direction);
            }
        }
        sum / weights
    }

    /// The first node of the window's column.
    fn column(&self, column: usize) -> usize {
        (self.first_column + column as i64).rem_euclid(self.setup.size[0] as i64) as usize * self.setup.size[1]
    }

    /// Zou and He's rule gives both end columns the speed of the empty channel.
    fn open_ends(&mut self) {
        let ends = [(self.column(0), [1, 5, 7]), (self.column(self.setup.size[0] - 1), [2, 6, 8])];
        for (first_node, entering) in ends {
            for (y, speed) in self.profile.iter().enumerate() {
                let (node, momentum) = (first_node + y, speed * (1.0 + 0.5 * self.setup.friction));
                let across = self.populations.get(3, node) - self.populations.get(4, node);
                for direction in entering {
                    let [ex, ey] = D2Q9[direction].map(|part| part as f64);
                    let excess = 6.0 * weight_2d(direction) * ex * momentum - 0.5 * ey * across;
                    self.populations.set(direction, node, self.populations.get(opposite(direction), node) + excess);
                }
            }
        }
    }

    /// The first column's nodes become those of a new last one.
    fn shift_window(&mut self) {
        let nx = self.setup.size[0];
        let [new, last, before_last] = [0, nx - 1, nx - 2].map(|column| self.column(column));
        for (y, &speed) in self.profile.iter().enumerate() {
            let pressure = 2.0 * self.populations.sum(last + y) - self.populations.sum(before_last + y);
            self.populations.set_all(new + y, self.setup.equilibrium(pressure, [speed, 0.0], 0.0));
        }
        self.first_column += 1;
    }

    /// The pressure's level has no effect but on rounding, so it is kept near zero, along the first row.
    fn level_pressure(&mut self) -> f64 {
        let [nx, ny] = self.setup.size;
        let mean = (0..nx).map(|x| self.populations.sum(x * ny)).sum::<f64>() / nx as f64;
        for direction in 0..9 {
            let change = T::of(-weight_2d(direction) * mean);
            self.populations.array(direction).iter_mut().for_each(|value| *value += change);
        }
        mean
    }
}

/// The disc has the density of the fluid, and rubs on the plates.
fn respond(disc: &mut Body, kind: &Kind, friction: f64, sums: &LinkSums<3>) {
    let mut motion = [disc.velocity[0], disc.velocity[1], disc.spin[2]];
    if !kind.is_towed {
        let area = PI * kind.radius.powi(2);
        let mass = [area, area, 0.5 * area * kind.radius.powi(2)];
        let inertia = mass.map(|mass| (1.0 + kind.friction_ratio * friction) * mass);
        motion = sums.motion(inertia, [0, 1, 2].map(|way| mass[way] * motion[way]), [true; 3]);
    }
    [disc.velocity[0], disc.velocity[1], disc.spin[2]] = motion;
    [disc.force[0], disc.force[1], disc.torque[2]] = sums.load(motion);
}

impl<T: Real> Engine for OnCpu<T> {
    fn advance(&mut self, done: u64, steps: u64, discs: &mut [Body]) -> Result<Option<Stop>> {
        let parts = parts_for(4e-4 * (self.setup.nodes() * size_of::<T>()) as f64);
        Ok(each_step(done, steps, parts, |done| self.step(done, discs, parts)))
    }

    fn export(&mut self, state: &mut State) -> Result<()> {
        let (owners, populations) = state.fields.split_at_mut(self.owners.len());
        owners.iter_mut().zip(&self.owners).for_each(|(to, &from)| *to = from.into());
        for (direction, field) in populations.chunks_exact_mut(self.owners.len()).enumerate() {
            field.iter_mut().zip(self.populations.array(direction)).for_each(|(to, from)| *to = (*from).into());
        }
        state.totals[DRIVE] = self.drive;
        state.totals[FIRST_COLUMN] = self.first_column as f64;
        Ok(())
    }

    fn import(&mut self, state: &State) -> Result<()> {
        let (owners, populations) = state.fields.split_at(self.owners.len());
        self.owners.iter_mut().zip(owners).for_each(|(to, &from)| *to = from as u16);
        for (direction, field) in populations.chunks_exact(self.owners.len()).enumerate() {
            self.populations.array(direction).iter_mut().zip(field).for_each(|(to, &from)| *to = T::of(from));
        }
        self.drive = state.totals[DRIVE];
        self.first_column = state.totals[FIRST_COLUMN] as i64;
        for (index, disc) in state.bodies.iter().enumerate() {
            self.outlines[index].find_links(&self.setup, &self.owners, index, disc);
            self.outlines[index].clearance = 0.0;
        }
        Ok(())
    }
}
