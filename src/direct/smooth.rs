//! A grid's blobs in unbounded fluid, averaged over the grid's orientation.
//!
//! One blob's force, seen through another, is then a sum of concentric shells of force. Outside a
//! shell of radius `s` its flow is Rotne and Prager's, and inside it is uniform.

use super::tensors;
use crate::error::positive;
use crate::kernel::Shape;
use crate::vector::{Vector, add, norm, scaled, sub};
use crate::{Loads, Mobility, Result, Velocities};
use rayon::prelude::*;
use std::f64::consts::PI;

const SHELLS: usize = 400;
/// Along each of the two angles of an octant.
const DIRECTIONS: usize = 16;

/// Sums over the shells below and above some distance, weighted by their share of the force.
#[derive(Clone, Copy, Default)]
struct Moments {
    inner: f64,
    inner_squared_radius: f64,
    outer_inverse_radius: f64,
}

/// Equal blobs, without torques. It serves to fit shells, and checks little.
pub(super) struct SmoothBlobs {
    radius: f64,
    viscosity: f64,
    /// Between two shells, in radii.
    step: f64,
    /// By the number of shells below.
    moments: Vec<Moments>,
    positions: Vec<Vector>,
}

impl SmoothBlobs {
    pub fn new(kernel: Shape, radius: f64, viscosity: f64) -> Result<Self> {
        let step = 2.0 * kernel.half_width / SHELLS as f64;
        let mut moments = vec![Moments::default(); 2 * SHELLS + 1];
        for (shell, share) in shares(kernel, step).into_iter().enumerate() {
            let size = step * (shell as f64 + 0.5);
            for within in &mut moments[..=shell] {
                within.outer_inverse_radius += share / size;
            }
            for beyond in &mut moments[shell + 1..] {
                beyond.inner += share;
                beyond.inner_squared_radius += share * size * size;
            }
        }
        Ok(Self { radius: positive("the radius", radius)?, viscosity, step, moments, positions: Vec::new() })
    }

    /// In the units of [`tensors`].
    fn influence(&self, offset: Vector, force: Vector) -> Vector {
        let r = norm(offset);
        let inverse = if r > 0.0 { 1.0 / r } else { 0.0 };
        let sums = self.moments[((r / self.step + 0.5) as usize).min(2 * SHELLS)];
        let (point, faxen) = (sums.inner * inverse, sums.inner_squared_radius * inverse.powi(3));
        let translation = [point + faxen / 3.0 + 4.0 / 3.0 * sums.outer_inverse_radius, point - faxen];
        tensors::block(scaled(inverse, offset), translation, force, 0.0, [0.0; 3])
    }
}

/// Each shell's share of the force. The kernels are cubes, so the shells go on to their corners.
fn shares(kernel: Shape, step: f64) -> Vec<f64> {
    let samples: Vec<f64> = (0..SHELLS).map(|i| kernel.value((i as f64 + 0.5) * step - kernel.half_width)).collect();
    let overlaps: Vec<f64> =
        (0..=SHELLS).map(|lag| crate::vector::flat::dot(&samples[..SHELLS - lag], &samples[lag..])).collect();
    let overlap = |lag: f64| match overlaps.get(lag as usize..lag as usize + 2) {
        Some(ends) => ends[0] + lag.fract() * (ends[1] - ends[0]),
        None => 0.0,
    };
    let mut shares = vec![0.0; 2 * SHELLS];
    for (i, j) in ndarray::indices((DIRECTIONS, DIRECTIONS)) {
        let [z, turn] = [i, j].map(|index| (index as f64 + 0.5) / DIRECTIONS as f64);
        let (sine, cosine) = (0.5 * PI * turn).sin_cos();
        let across = (1.0 - z * z).sqrt();
        for (shell, share) in shares.iter_mut().enumerate() {
            let lag = shell as f64 + 0.5;
            *share += lag * lag * overlap(lag * across * cosine) * overlap(lag * across * sine) * overlap(lag * z);
        }
    }
    let total: f64 = shares.iter().sum();
    shares.into_iter().map(|share| share / total).collect()
}

impl Mobility for SmoothBlobs {
    fn set_positions(&mut self, positions: &[[f64; 3]]) -> Result<()> {
        positions.clone_into(&mut self.positions);
        Ok(())
    }

    fn positions(&self) -> Option<&[[f64; 3]]> {
        Some(&self.positions)
    }

    fn has_torques(&self) -> bool {
        false
    }

    fn radius(&self) -> f64 {
        self.radius
    }

    fn viscosity(&self) -> f64 {
        self.viscosity
    }

    fn apply_into(&mut self, loads: Loads, out: &mut Velocities) -> Result<()> {
        loads.check(self.positions.len(), false)?;
        out.resize(self.positions.len(), false);
        out.linear.par_iter_mut().zip(&self.positions).with_min_len(64).for_each(|(velocity, &target)| {
            let mut sum = [0.0; 3];
            for (&source, &force) in self.positions.iter().zip(loads.forces.unwrap_or_default()) {
                sum = add(sum, self.influence(scaled(1.0 / self.radius, sub(target, source)), force));
            }
            *velocity = scaled(1.0 / (8.0 * PI * self.viscosity * self.radius), sum);
        });
        out.check_finite()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Kernel;

    #[test]
    fn blobs_have_their_radius_and_gaussians_the_known_pair_mobility() {
        let blobs = |kernel: Kernel| SmoothBlobs::new(kernel.blob(false, 1e-9).unwrap().force, 1.0, 1.0).unwrap();
        for kernel in [Kernel::Es4, Kernel::Es6, Kernel::Gaussian] {
            assert!((blobs(kernel).influence([0.0; 3], [0.75, 0.0, 0.0])[0] - 1.0).abs() < 1e-4, "{kernel}");
        }
        let gaussians = blobs(Kernel::Gaussian);
        for r in [0.5, 2.0, 20.0] {
            let peak = 2.0 / (PI * r) * (-0.25 * PI * r * r).exp();
            let across = ((1.0 + 2.0 / (PI * r * r)) * puruspe::erf(0.5 * PI.sqrt() * r) - peak) / r;
            assert!((gaussians.influence([r, 0.0, 0.0], [0.0, 1.0, 0.0])[1] - across).abs() < 1e-4, "at {r}");
        }
    }
}
