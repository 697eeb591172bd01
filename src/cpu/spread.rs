//! From the loads on particles to the force density in a slab.

use super::bin::{Visit, wrap};
use super::dipole::dipole;
use super::layout::Layout;
use super::simd::{ROW, Real, load, store};
use super::weights::{Stencil, in_plane};
use fearless_simd::prelude::*;

/// Adds one visit's part of `F D + curl(T D) / 2 - S . grad D`. `loads` holds the force, then any others.
#[inline(always)]
pub(super) fn spread<S: Simd, T: Real, const TORQUES: bool, const STRESSLETS: bool>(
    simd: S,
    layout: &Layout,
    stencil: &Stencil<T>,
    visit: &Visit<T>,
    loads: &[T],
    slab: &mut [T],
) {
    let (pitch, strip) = (layout.pitch, layout.strip());
    let force = [loads[0], loads[1], loads[2]];
    let [along_x, along_y, along_z] = dipole::<T, TORQUES, STRESSLETS>(loads);
    let y = stencil.rows::<S, TORQUES>(simd, visit);
    let rows = visit.row_range();
    for skip_z in (0..visit.count_z as usize).step_by(ROW) {
        let z = stencil.planes::<S, TORQUES>(simd, visit, skip_z);
        for skip_x in (0..visit.count_x as usize).step_by(ROW) {
            let x = stencil.along::<S, TORQUES>(simd, 0, visit.corner[0] + T::of(skip_x as f64), visit.shrink);
            for k in 0..(visit.count_z as usize - skip_z).min(ROW) {
                let plane = wrap(visit.first_z + (skip_z + k) as i32, layout.points[2] as i32) as usize;
                let start = 3 * plane * strip + visit.first_x as usize + skip_x;
                let [blob, plain, slope_x, slope_z] = in_plane::<S, T>(x, &z, k);
                let forces = [blob * force[0], blob * force[1], blob * force[2]];
                let mut curl =
                    [slope_z * along_x[2], slope_z * along_y[2] + slope_x * along_y[0], slope_x * along_z[0]];
                let curl_y = [plain * along_x[1], plain * along_y[1], plain * along_z[1]];
                if STRESSLETS {
                    curl[0] += slope_x * along_x[0];
                    curl[2] += slope_z * along_z[2];
                }
                for row in rows.clone() {
                    for component in 0..3 {
                        let target = &mut slab[start + component * strip + row * pitch..][..ROW];
                        let mut sum = forces[component].mul_add(y[0][row], load::<S, T::Row<S>>(simd, target));
                        if TORQUES {
                            sum = curl[component].mul_add(y[1][row], sum);
                            if component != 1 || STRESSLETS {
                                sum = curl_y[component].mul_add(y[2][row], sum);
                            }
                        }
                        store(sum, target);
                    }
                }
            }
        }
    }
}
