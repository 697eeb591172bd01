//! A block of wavevectors within a column, as the solves in z see it.
//!
//! A vector holds consecutive ky. Four vectors form a *quad* and share their factors: the real
//! and imaginary parts at `ky`, then at `-ky`.

use super::buffer::Buffer;
use super::layout::Layout;
use super::simd::{Real, load, prefetch, store};
use crate::Result;
use fearless_simd::prelude::*;
use std::ops::Range;

pub(super) type Quad<S, T> = [<T as Real>::Line<S>; 4];
/// The real and imaginary parts.
pub(super) type Pair<S, T> = [<T as Real>::Line<S>; 2];

/// One worker's scratch space, as rows of quads.
pub(super) struct Scratch<T> {
    pub folded: Buffer<T>,
    pub chains: Buffer<T>,
    pub noise: Buffer<T>,
}

impl<T: Real> Scratch<T> {
    pub fn new(layout: &Layout) -> Result<Self> {
        let rows = |count: usize| Buffer::zeroed(count * layout.points[2] * 4 * T::LINE);
        Ok(Self { folded: rows(3)?, chains: rows(2)?, noise: rows(2)? })
    }
}

/// The mean flows in x and y are real and obey one equation, so they share a complex solve.
pub(super) fn join_mean_flows<T: Real>(layout: &Layout, kx: usize, column: &mut [T]) {
    let (pitch, margin) = (layout.column_pitch(), layout.margin());
    if kx == 0 {
        for plane in column.chunks_exact_mut(3 * pitch) {
            plane[pitch + margin + 1] = plane[margin];
        }
    }
}

pub(super) fn part_mean_flows<T: Real>(layout: &Layout, kx: usize, column: &mut [T]) {
    let (pitch, margin) = (layout.column_pitch(), layout.margin());
    if kx == 0 {
        for plane in column.chunks_exact_mut(3 * pitch) {
            plane[margin] = std::mem::replace(&mut plane[pitch + margin + 1], T::of(0.0));
        }
    }
}

/// One block's view of a column. Side 0 is `ky`, and side 1 is `-ky`.
pub(super) struct Block<S: Simd, T: Real> {
    pub simd: S,
    pitch: usize,
    /// Where the block starts in a row, by side.
    starts: [usize; 2],
    /// Lanes below the Nyquist mode. The others overlap modes that are not this block's.
    valid: usize,
    wavenumber: T::Line<S>,
    direction: [T::Line<S>; 2],
}

impl<S: Simd, T: Real> Block<S, T> {
    /// `wave` starts with the wavenumbers and the two components of their directions.
    #[inline(always)]
    pub fn new(simd: S, layout: &Layout, block: usize, wave: &[T]) -> Self {
        let (first, ny) = (block * T::LINE, layout.points[1]);
        Self {
            simd,
            pitch: layout.column_pitch(),
            starts: [layout.margin() + 2 * first, layout.margin() + 2 * (ny - first + 1) - 2 * T::LINE],
            valid: (ny / 2 - first).min(T::LINE),
            wavenumber: load(simd, wave),
            direction: [load(simd, &wave[T::LINE..]), load(simd, &wave[2 * T::LINE..])],
        }
    }

    #[inline(always)]
    pub fn read(&self, column: &[T], field: usize, side: usize) -> Pair<S, T> {
        let values = &column[field * self.pitch + self.starts[side]..][..2 * T::LINE];
        let first: T::Line<S> = load(self.simd, values);
        Self::orient(first.deinterleave(load::<S, T::Line<S>>(self.simd, &values[T::LINE..])).into(), side)
    }

    #[inline(always)]
    fn orient(parts: Pair<S, T>, side: usize) -> Pair<S, T> {
        if side == 0 { parts } else { [parts[0].reverse(), parts[1].reverse()] }
    }

    #[inline(always)]
    pub fn write(&self, parts: Pair<S, T>, column: &mut [T], field: usize, side: usize) {
        let mut parts = parts;
        if self.valid < T::LINE {
            let is_valid = <T::Line<S> as SimdBase<S>>::Mask::from_bitmask(self.simd, (1 << self.valid) - 1);
            let old = self.read(column, field, side);
            parts = [is_valid.select(parts[0], old[0]), is_valid.select(parts[1], old[1])];
        }
        let [re, im] = Self::orient(parts, side);
        let (first, second) = re.interleave(im);
        let values = &mut column[field * self.pitch + self.starts[side]..][..2 * T::LINE];
        store(first, values);
        store(second, &mut values[T::LINE..]);
    }

    #[inline(always)]
    fn direction(&self, side: usize) -> [T::Line<S>; 2] {
        [self.direction[0], if side == 0 { self.direction[1] } else { -self.direction[1] }]
    }

    /// From a force density to its part across the wavevector, `-i` times that along it, and `k f_z`.
    #[inline(always)]
    pub fn resolved(&self, [x, y, z]: [Pair<S, T>; 3], side: usize) -> [Pair<S, T>; 3] {
        let [cx, cy] = self.direction(side);
        [
            [cx * y[0] - cy * x[0], cx * y[1] - cy * x[1]],
            [cx * x[1] + cy * y[1], -(cx * x[0] + cy * y[0])],
            [self.wavenumber * z[0], self.wavenumber * z[1]],
        ]
    }

    /// The transpose of [`Self::resolved`].
    #[inline(always)]
    pub fn composed(&self, [across, along, upwards]: [Pair<S, T>; 3], side: usize) -> [Pair<S, T>; 3] {
        let [cx, cy] = self.direction(side);
        [
            [-(cx * along[1] + cy * across[0]), cx * along[0] - cy * across[1]],
            [cx * across[0] - cy * along[1], cx * across[1] + cy * along[0]],
            [self.wavenumber * upwards[0], self.wavenumber * upwards[1]],
        ]
    }

    #[inline(always)]
    pub fn prefetch_next(&self, column: &[T], fields: Range<usize>) {
        for field in fields {
            for start in [self.starts[0] + 2 * T::LINE, self.starts[1].saturating_sub(2 * T::LINE)] {
                if let Some(values) = column.get(field * self.pitch + start..field * self.pitch + start + 2 * T::LINE) {
                    prefetch(values);
                }
            }
        }
    }
}

#[inline(always)]
pub(super) fn load_quad<S: Simd, T: Real>(simd: S, rows: &[T], row: usize) -> Quad<S, T> {
    let quad = &rows[4 * row * T::LINE..][..4 * T::LINE];
    [load(simd, quad), load(simd, &quad[T::LINE..]), load(simd, &quad[2 * T::LINE..]), load(simd, &quad[3 * T::LINE..])]
}

#[inline(always)]
pub(super) fn store_quad<S: Simd, T: Real>(quad: Quad<S, T>, rows: &mut [T], row: usize) {
    for (vector, target) in quad.into_iter().zip(rows[4 * row * T::LINE..][..4 * T::LINE].chunks_exact_mut(T::LINE)) {
        store(vector, target);
    }
}

/// `sum + weight * quad`.
#[inline(always)]
pub(super) fn add_scaled<S: Simd, T: Real>(sum: Quad<S, T>, weight: T::Line<S>, quad: Quad<S, T>) -> Quad<S, T> {
    [
        quad[0].mul_add(weight, sum[0]),
        quad[1].mul_add(weight, sum[1]),
        quad[2].mul_add(weight, sum[2]),
        quad[3].mul_add(weight, sum[3]),
    ]
}

#[inline(always)]
pub(super) fn scaled<S: Simd, T: Real>(weight: T::Line<S>, quad: Quad<S, T>) -> Quad<S, T> {
    [quad[0] * weight, quad[1] * weight, quad[2] * weight, quad[3] * weight]
}
