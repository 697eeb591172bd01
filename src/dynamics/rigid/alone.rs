//! One body alone in unbounded fluid. Its response does not depend on its orientation, so it is
//! factored once for each shape, and preconditions the whole suspension.
//!
//! All is in the body's frame. A motion or a load has six parts: linear, then angular. The blobs'
//! loads are their forces, and last the sum of the torques that they carry themselves, in equal
//! shares. Those torques act only about axes that forces cannot turn the body about.

use super::Shape;
use crate::dynamics::resistance::{check_distinct, inverse_mobility};
use crate::mobility::Interaction;
use crate::vector::{Vector, cross, norm, scaled};
use crate::{DirectSum, Error, Mobility, Result};
use faer::{Mat, Side};
use std::f64::consts::PI;

/// Blobs nearer to a line than this, in their radii, do not resist a spin about it.
const LINE_THICKNESS: f64 = 1e-2;

/// What the factors depend on, apart from the fluid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Case {
    pub shape: usize,
    pub radius_bits: u64,
    /// Whether it translates freely, and whether it turns freely.
    pub is_free: [bool; 2],
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Fluid {
    pub viscosity: f64,
    pub has_torques: bool,
    pub interaction: Interaction,
}

impl Fluid {
    pub fn of(mobility: &(impl Mobility + ?Sized)) -> Self {
        Self {
            viscosity: mobility.viscosity(),
            has_torques: mobility.has_torques(),
            interaction: mobility.interaction(),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Alone {
    /// From blob velocities to blob loads that leave the load on each free part as it is.
    pub response: Mat<f64>,
    /// From a load on the free parts to blob loads. Its transpose fits a motion to blob velocities.
    pub sharing: Mat<f64>,
    /// The fluid's velocity at each blob, relative to the body.
    pub slip: Vec<Vector>,
    /// The axes that no force on a blob turns it about.
    pub spin_axes: Vec<Vector>,
    /// Free motions that nothing resists, so that no load may drive them.
    unresisted: Vec<Unresisted>,
    /// Rotations are scaled by this to speeds, so that ranks do not depend on the units.
    length: f64,
}

#[derive(Clone, Debug)]
struct Unresisted {
    /// Of length 1.
    motion: [f64; 6],
    /// How well that direction is known.
    uncertainty: f64,
}

impl Alone {
    pub fn new(shape: &Shape, case: Case, fluid: Fluid) -> Result<Self> {
        crate::interrupt::check()?;
        let radius = f64::from_bits(case.radius_bits);
        let length = shape.reach().max(radius);
        let negligible = (LINE_THICKNESS * radius / length).powi(2).max(1e-14);
        let mut resistance = blob_resistance(shape, radius, fluid)?;
        let mut rigid = rigid_motions(shape, length);

        let (_, spins) = pseudo_inverse(&(rigid.transpose() * &resistance * &rigid), negligible)?;
        let spin_axes = spin_axes(&spins);
        if fluid.has_torques {
            let blobs = shape.blobs.len();
            let drag = 8.0 * PI * fluid.viscosity * radius.powi(3) * blobs as f64;
            for (i, j) in ndarray::indices((3, 3)) {
                resistance[(3 * blobs + i, 3 * blobs + j)] =
                    spin_axes.iter().map(|axis| drag * axis[i] * axis[j]).sum();
            }
        }

        let free_parts: Vec<usize> = (0..6).filter(|part| case.is_free[part / 3]).collect();
        for part in (0..6).filter(|part| !free_parts.contains(part)) {
            rigid.col_mut(part).fill(0.0);
        }
        let loads = &resistance * &rigid;
        let (mobility, mut unresisted) = pseudo_inverse(&(rigid.transpose() * &loads), negligible)?;
        // Prescribed parts are null directions too, and mix with the true ones.
        for null in &mut unresisted {
            null.motion = std::array::from_fn(|part| if free_parts.contains(&part) { null.motion[part] } else { 0.0 });
        }
        let sharing = &loads * mobility;
        let response = resistance - &sharing * loads.transpose();
        let unscaled = |row: usize, part: usize| sharing[(row, part)] / if part < 3 { 1.0 } else { length };
        let sharing = Mat::from_fn(sharing.nrows(), 6, unscaled);
        Ok(Self { response, sharing, slip: shape.slip_in(radius, fluid.interaction)?, spin_axes, unresisted, length })
    }

    /// Whether no blob loads add up to this force and torque.
    pub fn cannot_carry(&self, [force, torque]: [Vector; 2]) -> bool {
        use crate::vector::flat::{dot, norm};
        let load = [force, scaled(1.0 / self.length, torque)];
        let load = load.as_flattened();
        self.unresisted.iter().any(|null| dot(&null.motion, load).abs() > null.uncertainty * norm(load))
    }
}

/// From blob velocities to blob loads, with no torques yet.
fn blob_resistance(shape: &Shape, radius: f64, fluid: Fluid) -> Result<Mat<f64>> {
    let order = 3 * shape.blobs.len();
    let what = || format!("the preconditioner of a body of {} blobs", shape.blobs.len());
    crate::memory::require(32.0 * (order * order) as f64, None, what, "use fewer blobs")?;
    let direct = DirectSum::new(radius, fluid.viscosity)?;
    check_distinct(&direct, &shape.blobs, |_| true)?;
    let inverse = match fluid.interaction {
        Interaction::None => Mat::<f64>::identity(order, order) * faer::Scale(6.0 * PI * fluid.viscosity * radius),
        _ => inverse_mobility(direct, &shape.blobs)?,
    };
    Ok(Mat::from_fn(order + 3, order + 3, |i, j| if i.max(j) < order { inverse[(i, j)] } else { 0.0 }))
}

/// The blobs' velocities, and last their angular velocity, in each of the six motions.
fn rigid_motions(shape: &Shape, length: f64) -> Mat<f64> {
    Mat::from_fn(3 * shape.blobs.len() + 3, 6, |row, part| {
        let axis = [0, 1, 2].map(|axis| f64::from(axis == part % 3));
        match (shape.blobs.get(row / 3), part < 3) {
            (Some(_), true) => axis[row % 3],
            (Some(&blob), false) => cross(axis, blob)[row % 3] / length,
            (None, true) => 0.0,
            (None, false) => axis[row % 3] / length,
        }
    })
}

/// Inverts a body's resistance, leaving out the motions whose share of the largest is `negligible`.
fn pseudo_inverse(resistance: &Mat<f64>, negligible: f64) -> Result<(Mat<f64>, Vec<Unresisted>)> {
    let eigen = resistance.self_adjoint_eigen(Side::Lower).map_err(|_| Error::Overflow)?;
    let largest = eigen.S()[5].max(f64::MIN_POSITIVE);
    let mut inverse = Mat::<f64>::zeros(6, 6);
    let mut unresisted = Vec::new();
    for k in 0..6 {
        let motion: [f64; 6] = std::array::from_fn(|part| eigen.U()[(part, k)]);
        let share = eigen.S()[k] / largest;
        if share > negligible {
            for (i, j) in ndarray::indices((6, 6)) {
                inverse[(i, j)] += motion[i] * motion[j] / eigen.S()[k];
            }
        } else {
            unresisted.push(Unresisted { motion, uncertainty: 3.0 * share.abs().sqrt() + 1e-7 });
        }
    }
    Ok((inverse, unresisted))
}

/// A line has one unresisted motion, and a single blob three.
fn spin_axes(unresisted: &[Unresisted]) -> Vec<Vector> {
    match unresisted {
        [] => Vec::new(),
        [Unresisted { motion: [.., x, y, z], .. }] => vec![scaled(1.0 / norm([*x, *y, *z]), [*x, *y, *z])],
        _ => vec![[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
    }
}
