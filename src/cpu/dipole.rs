//! A torque and a stresslet as one force dipole, and the transpose of that.
//!
//! The force density along `i` is the sum over `j` of `dipole[i][j]` times half the kernel's slope along `j`.

use super::simd::Real;
use crate::Deviator;

/// `loads` holds the force, the torque, and with `STRESSLETS` the stresslet.
#[inline(always)]
pub(super) fn dipole<T: Real, const TORQUES: bool, const STRESSLETS: bool>(loads: &[T]) -> [[T; 3]; 3] {
    let zero = T::of(0.0);
    let [x, y, z] = if TORQUES { [loads[3], loads[4], loads[5]] } else { [zero; 3] };
    let mut dipole = [[zero, z, -y], [-z, zero, x], [y, -x, zero]];
    if STRESSLETS {
        let stresslet = Deviator(std::array::from_fn(|part| loads[6 + part].into())).matrix();
        for (entry, part) in dipole.as_flattened_mut().iter_mut().zip(stresslet.as_flattened()) {
            *entry += T::of(-2.0 * part);
        }
    }
    dipole
}

/// `moments[i][j]` is the flow along `i` against half the kernel's slope along `j`.
#[inline(always)]
pub(super) fn write_spin_and_strain<T: Real>(moments: [[T; 3]; 3], velocities: &mut [T]) {
    let [x, y, z] = moments;
    velocities[3..6].copy_from_slice(&[y[2] - z[1], z[0] - x[2], x[1] - y[0]]);
    let strain = Deviator::part_of(moments.map(|row| row.map(Into::into)));
    for (velocity, part) in velocities[6..11].iter_mut().zip(strain.0) {
        *velocity = T::of(-2.0 * part);
    }
}
