//! Making a shell of blobs act as a sphere: its effective radius, and a squirmer's slip.
//!
//! Blobs are thick, so a shell drags like a larger sphere, and a squirmer's slip put on the blobs
//! as it stands makes it swim too fast. Both errors are of first order in the blob radius.

use crate::direct::free_space;
use crate::dynamics::Resistance;
use crate::mobility::Interaction;
use crate::vector::{Vector, add, add_scaled, cross, dot, norm, scaled, sub};
use crate::{Loads, Result, Velocities};
use faer::Mat;
use faer::linalg::solvers::Solve;
use std::f64::consts::PI;

const FORWARD: Vector = [1.0, 0.0, 0.0];
/// How far blobs may be from lying evenly on a sphere.
const ROUNDNESS: f64 = 0.02;

/// The radius of the sphere whose mobility is the mean of that of `blobs` that translate together.
pub(super) fn effective_radius(blobs: &[Vector], blob_radius: f64, interaction: Interaction) -> Result<f64> {
    let mut fluid = free_space(interaction, blob_radius, 1.0)?;
    fluid.set_positions(blobs)?;
    let mut drag = [[0.0; 3]; 3];
    for (axis, drag) in drag.iter_mut().enumerate() {
        let velocity = [0, 1, 2].map(|other| f64::from(other == axis));
        let held = Resistance::new().solve(&mut *fluid, &vec![velocity; blobs.len()], None)?;
        *drag = scaled(1.0 / (6.0 * PI * blob_radius), held.forces.into_iter().fold([0.0; 3], add));
    }
    // The trace of the inverse is the sum of the principal minors over the determinant.
    let minors: f64 = (0..3).map(|axis| cross(drag[(axis + 1) % 3], drag[(axis + 2) % 3])[axis]).sum();
    Ok(blob_radius * 3.0 * dot(drag[0], cross(drag[1], drag[2])) / minors)
}

/// Blobs that lie evenly on a sphere.
pub(super) struct Shell<'a> {
    blobs: &'a [Vector],
    radius: f64,
    normals: Vec<Vector>,
}

impl<'a> Shell<'a> {
    /// `None` for any other shape.
    pub fn of(blobs: &'a [Vector], centroid: Vector) -> Option<Self> {
        let count = blobs.len() as f64;
        let radius = blobs.iter().map(|&blob| norm(sub(blob, centroid))).sum::<f64>() / count;
        let normals: Vec<Vector> = blobs.iter().map(|&blob| scaled(1.0 / radius, sub(blob, centroid))).collect();
        let is_round = normals.iter().all(|&normal| (norm(normal) - 1.0).abs() < ROUNDNESS);
        let is_even = ndarray::indices((3, 3)).into_iter().all(|(i, j)| {
            let moment = normals.iter().map(|normal| normal[i] * normal[j]).sum::<f64>() / count;
            (moment - f64::from(i == j) / 3.0).abs() < ROUNDNESS
        });
        (blobs.len() >= 12 && is_round && is_even).then_some(Self { blobs, radius, normals })
    }

    /// The slip with which the shell alone swims and stirs as Blake's squirmer of its effective
    /// radius: the flow of blob forces with that squirmer's multipoles, less its speed.
    pub fn squirmer_slip(&self, [b1, b2]: [f64; 2], blob_radius: f64, interaction: Interaction) -> Result<Vec<Vector>> {
        let effective = effective_radius(self.blobs, blob_radius, interaction)?;
        let mut forces = self.source_dipole(b1, effective);
        for (force, pushing) in forces.iter_mut().zip(self.force_dipole(b2, effective, blob_radius)) {
            *force = add(*force, pushing);
        }
        let mut fluid = free_space(interaction, blob_radius, 1.0)?;
        fluid.set_positions(self.blobs)?;
        let mut flow = Velocities::default();
        fluid.apply_into(Loads::forces(&forces), &mut flow)?;
        Ok(flow.linear.into_iter().map(|flow| add_scaled(flow, -2.0 / 3.0 * b1, FORWARD)).collect())
    }

    /// Forces whose flow is `b1 (A / r)^3 (n cos(t) - e / 3)`, for the effective radius `A`.
    fn source_dipole(&self, b1: f64, effective: f64) -> Vec<Vector> {
        let strength = 20.0 * PI * b1 * effective * (effective / self.radius).powi(2) / self.normals.len() as f64;
        let force = |&normal: &Vector| scaled(strength, sub(scaled(3.0 * normal[0], normal), FORWARD));
        self.balanced(self.normals.iter().map(force).collect())
    }

    /// Forces whose first moment is `-4 pi b2 A^2 (e e - I / 3)`. Their part of third degree adds
    /// the source quadrupole that the shell's radius and the blobs' thickness leave missing.
    fn force_dipole(&self, b2: f64, effective: f64, blob_radius: f64) -> Vec<Vector> {
        let missing = ((effective / self.radius).powi(2) - (blob_radius / self.radius).powi(2)) / 6.0 - 0.1;
        let force = |&normal: &Vector| {
            let strain = add_scaled(scaled(normal[0], FORWARD), -1.0 / 3.0, normal);
            let third_degree = sub(scaled(2.5 * dot(normal, strain), normal), strain);
            add_scaled(strain, -35.0 * missing, third_degree)
        };
        let forces = self.balanced(self.normals.iter().map(force).collect());
        let along_less_mean = |(normal, force): (&Vector, &Vector)| normal[0] * force[0] - dot(*normal, *force) / 3.0;
        let moment = self.radius * self.normals.iter().zip(&forces).map(along_less_mean).sum::<f64>();
        let scale = -8.0 / 3.0 * PI * b2 * effective * effective / moment;
        forces.into_iter().map(|force| scaled(scale, force)).collect()
    }

    /// Removes the net force and torque that a shell without an icosahedron's symmetry leaves.
    fn balanced(&self, forces: Vec<Vector>) -> Vec<Vector> {
        let rigid = Mat::from_fn(3 * forces.len(), 6, |row, part| {
            let axis = [0, 1, 2].map(|axis| f64::from(axis == part % 3));
            if part < 3 { axis[row % 3] } else { cross(axis, self.normals[row / 3])[row % 3] }
        });
        let given = Mat::from_fn(rigid.nrows(), 1, |row, _| forces[row / 3][row % 3]);
        let net = (rigid.transpose() * &rigid).partial_piv_lu().solve(rigid.transpose() * &given);
        let rest = given - rigid * net;
        rest.col_as_slice(0).as_chunks().0.to_vec()
    }
}
