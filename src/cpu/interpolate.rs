//! From the flow in a slab to the velocities of particles: the transpose of spreading.

use super::bin::{Visit, wrap};
use super::dipole::write_spin_and_strain;
use super::layout::Layout;
use super::simd::{ROW, Real, load};
use super::weights::{Stencil, in_plane};
use fearless_simd::prelude::*;

/// Writes one visit's part of the linear velocity, then of any angular one and strain rate.
#[inline(always)]
pub(super) fn interpolate<S: Simd, T: Real, const TORQUES: bool, const STRESSLETS: bool>(
    simd: S,
    layout: &Layout,
    stencil: &Stencil<T>,
    visit: &Visit<T>,
    slab: &[T],
    velocities: &mut [T],
) {
    let (pitch, strip) = (layout.pitch, layout.strip());
    let zero = [T::Row::<S>::splat(simd, T::of(0.0)); 3];
    let y = stencil.rows::<S, TORQUES>(simd, visit);
    let rows = visit.row_range();
    let (mut linear, mut angular, mut moments) = (zero, zero, [zero; 3]);
    for skip_z in (0..visit.count_z as usize).step_by(ROW) {
        let z = stencil.planes::<S, TORQUES>(simd, visit, skip_z);
        for skip_x in (0..visit.count_x as usize).step_by(ROW) {
            let x = stencil.along::<S, TORQUES>(simd, 0, visit.corner[0] + T::of(skip_x as f64), visit.shrink);
            for k in 0..(visit.count_z as usize - skip_z).min(ROW) {
                let plane = wrap(visit.first_z + (skip_z + k) as i32, layout.points[2] as i32) as usize;
                let start = 3 * plane * strip + visit.first_x as usize + skip_x;
                let (mut mean, mut curl, mut curl_y) = (zero, zero, zero);
                for row in rows.clone() {
                    for component in 0..3 {
                        let flow: T::Row<S> = load(simd, &slab[start + component * strip + row * pitch..]);
                        mean[component] = flow.mul_add(y[0][row], mean[component]);
                        curl[component] = flow.mul_add(y[1][row], curl[component]);
                        curl_y[component] = flow.mul_add(y[2][row], curl_y[component]);
                    }
                }
                let [blob, plain, slope_x, slope_z] = in_plane::<S, T>(x, &z, k);
                for component in 0..3 {
                    linear[component] = mean[component].mul_add(blob, linear[component]);
                    let [in_x, in_y, in_z] = &mut moments[component];
                    *in_x = curl[component].mul_add(slope_x, *in_x);
                    *in_y = curl_y[component].mul_add(plain, *in_y);
                    *in_z = curl[component].mul_add(slope_z, *in_z);
                }
                angular[0] += curl[1] * slope_z - curl_y[2] * plain;
                angular[1] += curl[2] * slope_x - curl[0] * slope_z;
                angular[2] += curl_y[0] * plain - curl[1] * slope_x;
            }
        }
    }
    for component in 0..3 {
        velocities[component] = linear[component].reduce_sum();
        if TORQUES && !STRESSLETS {
            velocities[3 + component] = angular[component].reduce_sum();
        }
    }
    if STRESSLETS {
        let mut sums = [[T::of(0.0); 3]; 3];
        for (sum, moment) in sums.as_flattened_mut().iter_mut().zip(moments.as_flattened()) {
            *sum = moment.reduce_sum();
        }
        write_spin_and_strain(sums, velocities);
    }
}
