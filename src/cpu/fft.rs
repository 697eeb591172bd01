//! The transforms in x and y, with the changes of layout around them. None is normalised.

use super::buffer::Buffer;
use super::layout::{CELL, Layout};
use super::simd::{ROW, Real, load, prefetch, store, transpose};
use crate::Result;
use crate::operator::real_twiddle;
use fearless_simd::prelude::*;
use rustfft::num_complex::Complex;
use rustfft::{Fft, FftDirection, FftPlanner};
use std::ops::Range;
use std::sync::Arc;

pub(crate) struct Transforms<T> {
    layout: Layout,
    /// Forward and inverse. A real row is transformed as a complex one of half the length.
    pub x: [Arc<dyn Fft<T>>; 2],
    pub y: [Arc<dyn Fft<T>>; 2],
    twiddles: Vec<[T; 2]>,
}

/// One worker's scratch space.
pub(super) struct Scratch<T> {
    fft: Vec<Complex<T>>,
    /// One cell for each mode of the half-length transform.
    cells: Buffer<T>,
    /// The other end of each transform, which spares rustfft a copy: a strip, or a row of a column.
    rows: Buffer<T>,
}

impl<T: Real> Transforms<T> {
    pub fn new(layout: Layout) -> Self {
        let mut planner = FftPlanner::new();
        let mut both = |length| {
            [FftDirection::Forward, FftDirection::Inverse].map(|direction| planner.plan_fft(length, direction))
        };
        let twiddles =
            (0..=layout.columns() / 2).map(|k| real_twiddle(k, layout.points[0])).map(|t| [t.re, t.im].map(T::of));
        Self { layout, x: both(layout.columns()), y: both(layout.points[1]), twiddles: twiddles.collect() }
    }

    pub(super) fn scratch(&self) -> Result<Scratch<T>> {
        let length = self.x.iter().chain(&self.y).map(|fft| fft.get_outofplace_scratch_len()).max().unwrap_or(0);
        Ok(Scratch {
            fft: vec![Complex::new(T::of(0.0), T::of(0.0)); length],
            cells: Buffer::zeroed((self.layout.columns() + ROW) * CELL)?,
            rows: Buffer::zeroed(self.layout.strip().max(self.layout.slabs() * CELL))?,
        })
    }

    /// Prefetches a share of the field after `field`, so that memory works while each row is transformed.
    #[inline(always)]
    fn prefetch_next_field(&self, spectrum: &[T], field: usize, row: usize) {
        let (modes, stack) = (self.layout.columns(), self.layout.stack());
        if field + 1 < self.layout.fields() {
            for k in row * modes / ROW..(row + 1) * modes / ROW {
                prefetch(&spectrum[k * stack + (field + 1) * CELL..][..CELL]);
            }
        }
    }

    /// Transforms `planes` of a slab in x, destroying them, and zeroes the others in `spectrum`.
    #[inline(always)]
    pub(super) fn slab_to_spectrum<S: Simd>(
        &self,
        simd: S,
        slab: &mut [T],
        planes: &Range<usize>,
        spectrum: &mut [T],
        scratch: &mut Scratch<T>,
    ) {
        let Layout { points: [nx, ..], pitch, .. } = self.layout;
        let (modes, stack) = (self.layout.columns(), self.layout.stack());
        for stack in spectrum.chunks_exact_mut(stack) {
            stack[..3 * planes.start * CELL].fill(T::of(0.0));
            stack[3 * planes.end * CELL..].fill(T::of(0.0));
        }
        let (cells, rows) = (&mut scratch.cells[..], &mut scratch.rows[..]);
        for field in 3 * planes.start..3 * planes.end {
            let strip = &mut slab[field * self.layout.strip()..][..ROW * pitch];
            for (index, row) in strip.chunks_exact_mut(pitch).enumerate() {
                self.prefetch_next_field(spectrum, field, index);
                let (row, halo) = row.split_at_mut(nx);
                for overhang in halo.chunks(nx) {
                    row.iter_mut().zip(overhang).for_each(|(value, &extra)| *value += extra);
                }
                transform(&*self.x[0], row, &mut rows[index * pitch..], &mut scratch.fft);
            }
            for (x, cells) in (0..nx).step_by(ROW).zip(cells.chunks_exact_mut(ROW * ROW)) {
                let mut square = [T::Row::<S>::splat(simd, T::of(0.0)); ROW];
                for (row, vector) in square.iter_mut().enumerate() {
                    *vector = load(simd, &rows[row * pitch + x..]);
                }
                for (i, vector) in transpose(square).into_iter().enumerate() {
                    store(vector, &mut cells[i * ROW..]);
                }
            }
            for (k, &twiddle) in self.twiddles.iter().enumerate() {
                let mirror = if k == 0 { 0 } else { modes - k };
                let [low, high] = untangle(
                    load_cell::<S, T>(simd, &cells[k * CELL..]),
                    load_cell::<S, T>(simd, &cells[mirror * CELL..]),
                    twiddle,
                );
                // At k = 0 the second store replaces the Nyquist mode.
                store_cell::<S, T>(
                    [high[0] * T::of(0.5), high[1] * T::of(0.5)],
                    &mut spectrum[mirror * stack + field * CELL..],
                );
                store_cell::<S, T>(
                    [low[0] * T::of(0.5), low[1] * T::of(0.5)],
                    &mut spectrum[k * stack + field * CELL..],
                );
            }
        }
    }

    /// Fills `planes` of a slab, halos included.
    #[inline(always)]
    pub(super) fn spectrum_to_slab<S: Simd>(
        &self,
        simd: S,
        spectrum: &[T],
        planes: &Range<usize>,
        slab: &mut [T],
        scratch: &mut Scratch<T>,
    ) {
        let Layout { points: [nx, ..], pitch, .. } = self.layout;
        let (modes, stack) = (self.layout.columns(), self.layout.stack());
        let zero = T::Row::<S>::splat(simd, T::of(0.0));
        let (cells, rows) = (&mut scratch.cells[..], &mut scratch.rows[..]);
        for field in 3 * planes.start..3 * planes.end {
            for (k, &[re, im]) in self.twiddles.iter().enumerate() {
                let low = load_cell::<S, T>(simd, &spectrum[k * stack + field * CELL..]);
                let high = if k == 0 {
                    [zero; 2]
                } else {
                    load_cell::<S, T>(simd, &spectrum[(modes - k) * stack + field * CELL..])
                };
                let [low, high] = untangle(low, high, [re, -im]);
                store_cell::<S, T>(high, &mut cells[(modes - k) * CELL..]);
                store_cell::<S, T>(low, &mut cells[k * CELL..]);
            }
            for (x, cells) in (0..nx).step_by(ROW).zip(cells.chunks_exact(ROW * ROW)) {
                let mut square = [zero; ROW];
                for (i, vector) in square.iter_mut().enumerate() {
                    *vector = load(simd, &cells[i * ROW..]);
                }
                for (row, vector) in transpose(square).into_iter().enumerate() {
                    store(vector, &mut rows[row * pitch + x..]);
                }
            }
            let strip = &mut slab[field * self.layout.strip()..][..ROW * pitch];
            for (index, row) in strip.chunks_exact_mut(pitch).enumerate() {
                self.prefetch_next_field(spectrum, field, index);
                let (row, halo) = row.split_at_mut(nx);
                transform(&*self.x[1], &mut rows[index * pitch..], row, &mut scratch.fft);
                for overhang in halo.chunks_mut(nx) {
                    overhang.copy_from_slice(&row[..overhang.len()]);
                }
            }
        }
    }

    /// Gathers one kx from every slab and transforms it in y.
    #[inline(always)]
    pub(super) fn spectrum_to_column<S: Simd>(
        &self,
        simd: S,
        stacks: &[&mut [T]],
        column: &mut [T],
        scratch: &mut Scratch<T>,
    ) {
        let gathered = &mut scratch.rows[..];
        for (field, row) in column.chunks_exact_mut(self.layout.column_pitch()).enumerate() {
            for (stack, target) in stacks.iter().zip(gathered.chunks_exact_mut(CELL)) {
                prefetch_ahead(stack, field);
                let [re, im] = load_cell::<S, T>(simd, &stack[field * CELL..]);
                store_cell::<S, T>(re.interleave(im).into(), target);
            }
            transform(&*self.y[0], gathered, &mut row[self.layout.margin()..], &mut scratch.fft);
        }
    }

    #[inline(always)]
    pub(super) fn column_to_spectrum<S: Simd>(
        &self,
        simd: S,
        column: &mut [T],
        stacks: &mut [&mut [T]],
        scratch: &mut Scratch<T>,
    ) {
        let transformed = &mut scratch.rows[..];
        for (field, row) in column.chunks_exact_mut(self.layout.column_pitch()).enumerate() {
            transform(&*self.y[1], &mut row[self.layout.margin()..], transformed, &mut scratch.fft);
            for (stack, source) in stacks.iter_mut().zip(transformed.chunks_exact(CELL)) {
                prefetch_ahead(stack, field);
                let [first, second] = load_cell::<S, T>(simd, source);
                store_cell::<S, T>(first.deinterleave(second).into(), &mut stack[field * CELL..]);
            }
        }
    }
}

/// Transforms the start of `from`, destroying it, into the start of `to`.
#[inline(always)]
fn transform<T: Real>(fft: &dyn Fft<T>, from: &mut [T], to: &mut [T], scratch: &mut [Complex<T>]) {
    let length = 2 * fft.len();
    let [from, to] = [&mut from[..length], &mut to[..length]].map(bytemuck::cast_slice_mut);
    fft.process_outofplace_with_scratch(from, to, scratch);
}

#[inline(always)]
fn prefetch_ahead<T: Real>(stack: &[T], field: usize) {
    if let Some(cell) = stack.get((field + 2) * CELL..(field + 3) * CELL) {
        prefetch(cell);
    }
}

#[inline(always)]
fn load_cell<S: Simd, T: Real>(simd: S, values: &[T]) -> [T::Row<S>; 2] {
    let cell = &values[..CELL];
    [load(simd, cell), load(simd, &cell[ROW..])]
}

#[inline(always)]
fn store_cell<S: Simd, T: Real>(vectors: [T::Row<S>; 2], values: &mut [T]) {
    let cell = &mut values[..CELL];
    store(vectors[0], cell);
    store(vectors[1], &mut cell[ROW..]);
}

/// The butterfly between modes `k` and `nx/2 - k` that turns a half-length complex transform
/// into twice the real one, and with the conjugate twiddle turns it back.
#[inline(always)]
fn untangle<S: Simd, V: SimdFloat<S>>(low: [V; 2], high: [V; 2], [re, im]: [V::Element; 2]) -> [[V; 2]; 2] {
    let sum = [low[0] + high[0], low[1] - high[1]];
    let difference = [low[0] - high[0], low[1] + high[1]];
    let turned = [difference[0] * re - difference[1] * im, difference[0] * im + difference[1] * re];
    [[sum[0] + turned[0], sum[1] + turned[1]], [sum[0] - turned[0], turned[1] - sum[1]]]
}
