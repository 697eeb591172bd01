//! Sheets of three layers of particles, which either follow a wave or bend under a wave of torques.
//!
//! Their particles come first in the system: by sheet, then by column, then by layer from below.
//! Lengths and times are those of [`model`](super::model).

use super::model::{Frame, SPACING};
use super::wave::Wave;
use std::f64::consts::TAU;

pub(super) const LAYERS: usize = 3;

/// Where one sheet lies.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Berth {
    pub height: f64,
    pub phase: f64,
}

/// What a flexible sheet is made of.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Springs {
    /// Of each bond.
    pub stiffness: f64,
    /// Of each hinge of the middle layer.
    pub bending: f64,
    /// The amplitude of a hinge's preferred angle.
    pub driving: f64,
    /// The force on each particle for a unit rise of the whole sheet.
    pub tether: f64,
}

#[derive(Clone, Debug)]
pub(crate) enum Gait {
    Prescribed(Wave),
    Flexible(Springs),
}

/// None, one or two.
#[derive(Clone, Debug)]
pub(crate) struct Sheets {
    pub berths: Vec<Berth>,
    pub columns: usize,
    pub wavelengths: usize,
    pub steps_in_a_period: u64,
    pub gait: Gait,
    /// They stay flat and still, whatever the gait.
    pub is_frozen: bool,
}

impl Sheets {
    /// Flat, still ones.
    pub fn walls(heights: &[f64], frame: Frame) -> Self {
        Self {
            berths: heights.iter().map(|&height| Berth { height, phase: 0.0 }).collect(),
            columns: (frame.size[0] / SPACING).round() as usize,
            wavelengths: 1,
            steps_in_a_period: 1,
            gait: Gait::Prescribed(Wave::default()),
            is_frozen: true,
        }
    }

    pub fn particles_in_each(&self) -> usize {
        LAYERS * self.columns
    }

    pub fn particles(&self) -> usize {
        self.berths.len() * self.particles_in_each()
    }

    /// Those of sheets that move under forces.
    pub fn springs(&self) -> Option<Springs> {
        match self.gait {
            Gait::Flexible(springs) if !self.is_frozen => Some(springs),
            _ => None,
        }
    }

    /// The wave grows smoothly during the first period.
    fn ramp(&self, step: u64) -> f64 {
        if self.is_frozen {
            0.0
        } else if step < self.steps_in_a_period {
            0.5 - 0.5 * (0.5 * TAU * step as f64 / self.steps_in_a_period as f64).cos()
        } else {
            1.0
        }
    }

    /// The wave's argument at a column.
    fn label(&self, berth: &Berth, column: usize, step: u64) -> f64 {
        let along = (column * self.wavelengths) as f64 / self.columns as f64;
        TAU * (along - (step % self.steps_in_a_period) as f64 / self.steps_in_a_period as f64) + berth.phase
    }

    /// Appends where each particle of a prescribed sheet is at `step`, or where that of a flexible one starts.
    pub fn place(&self, frame: Frame, step: u64, positions: &mut Vec<[i32; 2]>) {
        let (ramp, width) = (self.ramp(step), frame.size[0] / self.columns as f64);
        let radian = frame.size[0] / (TAU * self.wavelengths as f64);
        for berth in &self.berths {
            for column in 0..self.columns {
                // Prescribed layers are stacked along y. Stacked along the normal, they would swim half as fast.
                let ([along, across], stagger) = match &self.gait {
                    Gait::Prescribed(wave) => (wave.displacement(self.label(berth, column, step), ramp), 0.0),
                    Gait::Flexible(_) => ([0.0; 2], 0.5 * width),
                };
                let [x, y] = [width * column as f64 + radian * along, berth.height + radian * across];
                let layers = [[x + stagger, y - SPACING], [x, y], [x + stagger, y + SPACING]];
                positions.extend(layers.map(|point| frame.ticks(point)));
            }
        }
    }

    /// The angle that the hinge at each column of each sheet prefers.
    pub fn preferred_angles(&self, springs: Springs, step: u64) -> impl Iterator<Item = f64> {
        let amplitude = self.ramp(step) * springs.driving;
        self.berths.iter().flat_map(move |berth| {
            (0..self.columns).map(move |column| amplitude * self.label(berth, column, step).sin())
        })
    }

    /// The forces of bonds, hinges and tethers on all the sheets' particles.
    pub fn elastic_forces(&self, springs: Springs, frame: Frame, step: u64, positions: &[[i32; 2]]) -> Vec<[f64; 2]> {
        let mut forces = vec![[0.0; 2]; positions.len()];
        let preferred: Vec<f64> = self.preferred_angles(springs, step).collect();
        let count = self.particles_in_each();
        for (index, berth) in self.berths.iter().enumerate() {
            let range = index * count..(index + 1) * count;
            let mut body = Body { frame, positions: &positions[range.clone()], forces: &mut forces[range] };
            body.add_bonds(springs.stiffness);
            body.add_hinges(springs.bending, &preferred[index * self.columns..][..self.columns]);
            body.add_tether(springs.tether, berth.height);
        }
        forces
    }
}

/// One flexible sheet, while its forces are summed.
struct Body<'a> {
    frame: Frame,
    positions: &'a [[i32; 2]],
    forces: &'a mut [[f64; 2]],
}

impl Body<'_> {
    /// Columns go on round the box.
    fn at(&self, column: usize, layer: usize) -> usize {
        let index = LAYERS * column + layer;
        if index < self.positions.len() { index } else { index - self.positions.len() }
    }

    fn bond(&self, from: usize, to: usize) -> [f64; 2] {
        self.frame.between(self.positions[from], self.positions[to])
    }

    /// Adds `force` at `from`, and its opposite at `to`.
    fn pull(&mut self, from: usize, to: usize, force: [f64; 2]) {
        for (axis, part) in force.into_iter().enumerate() {
            self.forces[from][axis] += part;
            self.forces[to][axis] -= part;
        }
    }

    fn add_bonds(&mut self, stiffness: f64) {
        let diagonal = 1.25_f64.sqrt() * SPACING;
        for column in 0..self.positions.len() / LAYERS {
            let mut spring = |layer: usize, other_column: usize, other_layer: usize, rest: f64| {
                let (from, to) = (self.at(column, layer), self.at(other_column, other_layer));
                let [x, y] = self.bond(from, to);
                let tension = stiffness * (1.0 - rest / (x * x + y * y).sqrt());
                self.pull(from, to, [tension * x, tension * y]);
            };
            for layer in 0..LAYERS {
                spring(layer, column + 1, layer, SPACING);
            }
            for outer in [0, 2] {
                spring(outer, column, 1, diagonal);
                spring(outer, column + 1, 1, diagonal);
            }
        }
    }

    fn add_hinges(&mut self, bending: f64, preferred: &[f64]) {
        let columns = preferred.len();
        let bonds: Vec<[f64; 2]> =
            (0..columns).map(|column| self.bond(self.at(column, 1), self.at(column + 1, 1))).collect();
        let moment = |column: usize| {
            let ([ax, ay], [bx, by]) = (bonds[(column + columns - 1) % columns], bonds[column]);
            bending * ((ax * by - ay * bx).atan2(ax * bx + ay * by) - preferred[column])
        };
        let moments: Vec<f64> = (0..columns).map(moment).collect();
        for (column, [x, y]) in bonds.iter().enumerate() {
            let shear = (moments[column] - moments[(column + 1) % columns]) / (x * x + y * y);
            self.pull(self.at(column, 1), self.at(column + 1, 1), [-shear * y, shear * x]);
        }
    }

    fn add_tether(&mut self, tether: f64, height: f64) {
        let home = self.frame.ticks([0.0, height]);
        let rises = self.positions.iter().map(|&position| self.frame.between(home, position)[1]);
        let pull = tether * rises.sum::<f64>() / self.positions.len() as f64;
        for force in self.forces.iter_mut() {
            force[1] -= pull;
        }
    }
}
