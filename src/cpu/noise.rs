//! The normal deviates that enter the solve of one block.

use super::layout::Layout;
use super::simd::Real;
use crate::engine::Noise;
use crate::random::{Stream, normals};
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

/// Modes drawn together: one cache line of f32.
const BATCH: usize = 16;

/// Fills `rows` for a block's `ky` and `-ky`. `row_of` gives the row of a family's degree.
///
/// A mode is numbered `kx ny + 2 |ky|`, plus one if `ky` is negative. One draw serves one degree:
/// the real and imaginary parts for the transverse flow, then for the stream function.
#[inline(always)]
pub(super) fn fill<T: Real>(
    noise: &Noise,
    layout: &Layout,
    [kx, block]: [usize; 2],
    row_of: impl Fn(usize, usize) -> usize,
    rows: &mut [T],
) {
    let [_, ny, nz] = layout.points;
    let lanes = T::LINE;
    let amplitude = T::of(noise.amplitude * FRAC_1_SQRT_2);
    // A real field ties `-ky` to `ky` at kx = 0.
    let (mirror, mirror_signs) = if kx == 0 { (0, [-1.0, 1.0, 1.0, -1.0]) } else { (1, [1.0; 4]) };
    let first = (kx * ny + 2 * block * lanes) as u32;
    for batch in 0..2 * lanes / BATCH {
        let modes: [u32; BATCH] = std::array::from_fn(|i| {
            let slot = batch * BATCH + i;
            first.wrapping_add((2 * (slot % lanes) + mirror * (slot / lanes)) as u32)
        });
        for degree in 0..nz {
            let deviates = draw(noise, &modes, degree as u32);
            for (part, deviates) in deviates.iter().enumerate() {
                let row = row_of(part / 2, degree);
                for (i, deviates) in deviates.chunks_exact(lanes).enumerate() {
                    let side = batch + i;
                    let scale = if side == 0 { amplitude } else { amplitude * T::of(mirror_signs[part]) };
                    let target = &mut rows[(4 * row + 2 * side + part % 2) * lanes..][..lanes];
                    for (target, &deviate) in target.iter_mut().zip(deviates) {
                        *target = T::of(f64::from(deviate)) * scale;
                    }
                }
            }
        }
    }
    if kx == 0 && block == 0 {
        // The two parts of the mean mode are separate real flows, each of full variance.
        rows.iter_mut().step_by(lanes).for_each(|value| *value *= T::of(SQRT_2));
    }
}

#[inline(always)]
fn draw(noise: &Noise, modes: &[u32; BATCH], degree: u32) -> [[f32; BATCH]; 4] {
    #[cfg(test)]
    if let Some(unit) = noise.unit_vector {
        return [0, 1, 2, 3].map(|part| modes.map(|mode| f32::from([mode, degree, part] == unit)));
    }
    let mut deviates = [[0.0; BATCH]; 4];
    for (i, &mode) in modes.iter().enumerate() {
        let bits = noise.draws.bits(Stream::Modes, mode, degree);
        [deviates[0][i], deviates[1][i]] = normals(bits[0], bits[1]);
        [deviates[2][i], deviates[3][i]] = normals(bits[2], bits[3]);
    }
    deviates
}
