//! The problem of `respond` as plain data, for a device.
//!
//! A body's unknowns are its blobs' loads in its own frame, as [`Alone`] lays them out. So all bodies
//! of one shape share their blocks. A particle has unknowns only for what is prescribed.

use super::alone::Alone;
use super::{Body, RigidBodies};
use crate::Mobility;
use crate::dynamics::quaternion::{Quaternion, rotate};
use crate::resident::{Block, Equations};
use crate::vector::{Vector, cross, scaled};
use std::collections::HashMap;
use std::f64::consts::PI;

const AXES: [Vector; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// What the bodies of one case have in common.
#[derive(Clone, Copy)]
struct Shared {
    response: Block,
    motions: Block,
    fit: Block,
}

struct Writer {
    equations: Equations,
    blobs: usize,
    blobs_turn: bool,
    /// The mobility's smallest radius.
    unit: f64,
    viscosity: f64,
    free_motions: usize,
}

impl RigidBodies {
    pub(super) fn equations(
        &self,
        mobility: &(impl Mobility + ?Sized),
        orientations: &[Quaternion],
        blobs_turn: bool,
    ) -> Equations {
        let blobs = self.blob_count();
        let mut writer = Writer {
            equations: Equations { loads: blobs * if blobs_turn { 6 } else { 3 }, ..Equations::default() },
            blobs,
            blobs_turn,
            unit: mobility.radius(),
            viscosity: mobility.viscosity(),
            free_motions: 0,
        };
        let one = writer.equations.loading.store(1, 1, |_, _| 1.0);
        let mut cases = HashMap::new();
        for (body, &orientation) in self.bodies.iter().zip(orientations) {
            let Some(case) = body.case(mobility) else {
                writer.add_particle(body, body.blob_radius(mobility), one);
                continue;
            };
            let share = || writer.share(&self.alone[&case], self.own_blobs(body), case.is_free);
            let shared = *cases.entry(case).or_insert_with(share);
            writer.add_body(body, orientation, shared);
        }
        writer.equations
    }
}

impl Writer {
    fn add_particle(&mut self, body: &Body, radius: f64, one: Block) {
        let (equations, size) = (&mut self.equations, radius / self.unit);
        for (kind, drag) in [6.0 * PI * size, 8.0 * PI * size.powi(3)].into_iter().enumerate() {
            if body.drive.freedom()[kind] || (kind == 1 && !self.blobs_turn) {
                continue;
            }
            let (first, drag) = (equations.unknowns, equations.preconditioner.store(1, 1, |_, _| drag));
            equations.loading.place_copies(one, 3 * (kind * self.blobs + body.blobs.start), first, 3);
            equations.preconditioner.place_copies(drag, first, first, 3);
            equations.unknowns += 3;
        }
    }

    fn share(&mut self, alone: &Alone, blobs: &[Vector], is_free: [bool; 2]) -> Shared {
        let (equations, forces, unit) = (&mut self.equations, 3 * blobs.len(), self.unit);
        let unknowns = forces + if self.blobs_turn && !alone.spin_axes.is_empty() { 3 } else { 0 };
        let lever = |is_torque: bool| if is_torque { unit } else { 1.0 };
        let response = |row: usize, column: usize| {
            alone.response[(row, column)] / self.viscosity / unit / lever(row >= forces) / lever(column >= forces)
        };
        let motion = |row: usize, part: usize| match (blobs.get(row / 3), part < 3) {
            (Some(_), true) | (None, false) => AXES[part % 3][row % 3],
            (Some(&blob), false) => cross(AXES[part % 3], blob)[row % 3] / unit,
            (None, true) => 0.0,
        };
        let fit = |part: usize, column: usize| match is_free[part / 3] {
            true => alone.sharing[(column, part)] * lever(part >= 3) / lever(column >= forces),
            false => 0.0,
        };
        Shared {
            response: equations.preconditioner.store(unknowns, unknowns, response),
            motions: equations.motions.store(unknowns, 6, motion),
            fit: equations.fit.store(6, unknowns, fit),
        }
    }

    fn add_body(&mut self, body: &Body, orientation: Quaternion, shared: Shared) {
        let (equations, count) = (&mut self.equations, body.blobs.len());
        let (first, axes) = (equations.unknowns, AXES.map(|axis| rotate(orientation, axis)));
        let turn = equations.loading.store(3, 3, |row, column| axes[column][row]);
        equations.loading.place_copies(turn, 3 * body.blobs.start, first, count);
        if shared.response.rows > 3 * count {
            let shares = axes.map(|axis| scaled(1.0 / count as f64, axis));
            let torques = equations.loading.store(3 * count, 3, |row, column| shares[column][row % 3]);
            equations.loading.place(torques, 3 * (self.blobs + body.blobs.start), first + 3 * count);
        }
        equations.preconditioner.place(shared.response, first, first);
        equations.unknowns += shared.response.rows;
        if body.drive.freedom() != [false; 2] {
            equations.motions.place(shared.motions, first, self.free_motions);
            equations.fit.place(shared.fit, self.free_motions, first);
            self.free_motions += 6;
        }
    }
}
