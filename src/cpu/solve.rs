//! The solve in z, for a block of wavevectors at a time.
//!
//! A vector holds consecutive ky. Four vectors form a *quad* and share their factors: the real
//! and imaginary parts at `ky`, then at `-ky`.

use super::buffer::Buffer;
use super::layout::Layout;
use super::noise;
use super::simd::{Real, load, prefetch, store};
use crate::Result;
use crate::engine::Noise;
use crate::operator::legendre::HEAD;
use crate::operator::{Operator, factor};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use fearless_simd::prelude::*;
use rayon::prelude::*;
use std::ops::Range;

/// Where each chain's input starts among the folded planes, in half columns.
const INPUT_STARTS: [usize; 5] = [0, 1, 2, 4, 6];

type Quad<S, T> = [<T as Real>::Line<S>; 4];

pub(super) struct Solve<T> {
    layout: Layout,
    /// Each chain's matrix, and its transpose.
    transforms: [[Mat<T>; 2]; 4],
    /// By kx and block: kappa, the direction and the factors, each across the lanes.
    tables: Buffer<T>,
}

/// One worker's scratch space, as rows of quads.
pub(super) struct Scratch<T> {
    folded: Buffer<T>,
    chains: Buffer<T>,
    noise: Buffer<T>,
}

impl<T: Real> Solve<T> {
    pub fn new(layout: Layout, operator: &Operator) -> Result<Self> {
        let mut tables = Buffer::zeroed(layout.columns() * layout.blocks() * layout.block_table())?;
        let lanes = layout.lanes;
        tables.par_chunks_mut(layout.blocks() * layout.block_table()).enumerate().for_each(|(kx, column)| {
            let mut numbers = vec![0.0; layout.block_table() / lanes];
            for ky in 0..layout.points[1] / 2 {
                operator.describe(kx, ky, &mut numbers);
                let table = &mut column[ky / lanes * layout.block_table()..];
                table
                    .chunks_exact_mut(lanes)
                    .zip(&numbers)
                    .for_each(|(line, &number)| line[ky % lanes] = T::of(number));
            }
        });
        let rounded = |matrix: MatRef<f64>| Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| T::of(matrix[(i, j)]));
        let transforms =
            operator.transforms.each_ref().map(|matrix| [rounded(matrix.transpose()), rounded(matrix.as_ref())]);
        Ok(Self { layout, transforms, tables })
    }

    pub fn scratch(&self) -> Result<Scratch<T>> {
        let rows = |count: usize| Buffer::zeroed(count * self.layout.points[2] * 4 * T::LINE);
        Ok(Scratch { folded: rows(3)?, chains: rows(2)?, noise: rows(2)? })
    }

    /// Replaces the force density in a column by the flow, weighted for interpolation.
    #[inline(always)]
    pub fn column<S: Simd>(
        &self,
        simd: S,
        kx: usize,
        column: &mut [T],
        noise: Option<&Noise>,
        scratch: &mut Scratch<T>,
    ) {
        let layout = &self.layout;
        let (half, pitch, margin) = (layout.points[2] / 2, layout.column_pitch(), layout.margin());
        // The mean flows in x and y are real and obey one equation, so they share a complex solve.
        if kx == 0 {
            column.chunks_exact_mut(3 * pitch).for_each(|plane| plane[pitch + margin + 1] = plane[margin]);
        }
        for block in 0..layout.blocks() {
            let table = &self.tables[(kx * layout.blocks() + block) * layout.block_table()..][..layout.block_table()];
            let (wave, factors) = table.split_at(3 * T::LINE);
            let window = Window::<S, T>::new(simd, layout, block, wave);
            window.fold(column, factors, &mut scratch.folded);
            self.transform(0, &scratch.folded, &INPUT_STARTS, &mut scratch.chains, &[0, 1, 2, 3, 4]);
            if let Some(noise) = noise {
                noise::fill(noise, layout, kx, block, &mut scratch.noise);
            }
            let noise = noise.map(|_| &scratch.noise[..]);
            sweep::<S, T, 0>(simd, half, factors, noise, &mut scratch.chains);
            sweep::<S, T, 1>(simd, half, factors, noise, &mut scratch.chains);
            self.transform(1, &scratch.chains, &[0, 1, 2, 3, 4], &mut scratch.folded, &INPUT_STARTS);
            window.unfold(&scratch.folded, column);
        }
        let zero = T::of(0.0);
        for row in column.chunks_exact_mut(pitch) {
            row[margin + layout.points[1]..][..2].fill(zero);
        }
        if kx == 0 {
            for plane in column.chunks_exact_mut(3 * pitch) {
                plane[margin] = std::mem::replace(&mut plane[pitch + margin + 1], zero);
            }
        }
    }

    fn transform(&self, direction: usize, from: &[T], from_starts: &[usize; 5], to: &mut [T], to_starts: &[usize; 5]) {
        let (width, size) = (4 * T::LINE, 2 * T::LINE * self.layout.points[2]);
        for (chain, matrices) in self.transforms.iter().enumerate() {
            let matrix = &matrices[direction];
            let from = MatRef::from_column_major_slice(
                &from[from_starts[chain] * size..from_starts[chain + 1] * size],
                width,
                matrix.nrows(),
            );
            let to = MatMut::from_column_major_slice_mut(
                &mut to[to_starts[chain] * size..to_starts[chain + 1] * size],
                width,
                matrix.ncols(),
            );
            matmul(to, Accum::Replace, from, matrix, T::of(1.0), Par::Seq);
        }
    }
}

/// One block's view of a column.
struct Window<S: Simd, T: Real> {
    simd: S,
    half: usize,
    pitch: usize,
    /// Where the block starts in a row, for `ky` and for `-ky`.
    starts: [usize; 2],
    /// Lanes below the Nyquist mode. The others overlap modes that are not this block's.
    valid: usize,
    kappa: T::Line<S>,
    direction: [T::Line<S>; 2],
}

impl<S: Simd, T: Real> Window<S, T> {
    #[inline(always)]
    fn new(simd: S, layout: &Layout, block: usize, wave: &[T]) -> Self {
        let (first, [_, ny, nz]) = (block * T::LINE, layout.points);
        Self {
            simd,
            half: nz / 2,
            pitch: layout.column_pitch(),
            starts: [layout.margin() + 2 * first, layout.margin() + 2 * (ny - first + 1) - 2 * T::LINE],
            valid: (ny / 2 - first).min(T::LINE),
            kappa: load(simd, wave),
            direction: [load(simd, &wave[T::LINE..]), load(simd, &wave[2 * T::LINE..])],
        }
    }

    /// The real and imaginary parts of one field, in the order of memory.
    #[inline(always)]
    fn read(&self, column: &[T], field: usize, side: usize) -> [T::Line<S>; 2] {
        let values = &column[field * self.pitch + self.starts[side]..][..2 * T::LINE];
        load::<S, T::Line<S>>(self.simd, values)
            .deinterleave(load::<S, T::Line<S>>(self.simd, &values[T::LINE..]))
            .into()
    }

    /// The sum and difference of two mirrored planes, each as real and imaginary parts.
    #[inline(always)]
    fn read_folded(&self, column: &[T], j: usize, component: usize, side: usize) -> [[T::Line<S>; 2]; 2] {
        let upper = self.read(column, 3 * (self.half + j) + component, side);
        let lower = self.read(column, 3 * (self.half - 1 - j) + component, side);
        let (upper, lower) = (Self::orient(upper, side), Self::orient(lower, side));
        [[upper[0] + lower[0], upper[1] + lower[1]], [upper[0] - lower[0], upper[1] - lower[1]]]
    }

    #[inline(always)]
    fn orient(parts: [T::Line<S>; 2], side: usize) -> [T::Line<S>; 2] {
        if side == 0 { parts } else { [parts[0].reverse(), parts[1].reverse()] }
    }

    #[inline(always)]
    fn write(&self, parts: [T::Line<S>; 2], column: &mut [T], field: usize, side: usize) {
        let mut parts = parts;
        if self.valid < T::LINE {
            let is_valid = <T::Line<S> as SimdBase<S>>::Mask::from_bitmask(self.simd, (1 << self.valid) - 1);
            let old = Self::orient(self.read(column, field, side), side);
            parts = [is_valid.select(parts[0], old[0]), is_valid.select(parts[1], old[1])];
        }
        let [re, im] = Self::orient(parts, side);
        let (first, second) = re.interleave(im);
        let values = &mut column[field * self.pitch + self.starts[side]..][..2 * T::LINE];
        store(first, values);
        store(second, &mut values[T::LINE..]);
    }

    /// Where the transverse, longitudinal and vertical parts of a sum (0) or difference (1) go.
    #[inline(always)]
    fn slots(&self, parity: usize, j: usize, side: usize) -> [usize; 3] {
        let start = |section: usize| ((section * self.half + j) * 4 + 2 * side) * T::LINE;
        [start(parity), start(4 - 2 * parity), start(3 + 2 * parity)]
    }

    /// `factors` are fetched meanwhile.
    #[inline(always)]
    fn fold(&self, column: &[T], factors: &[T], folded: &mut [T]) {
        let mut shares = factors.chunks(factors.len().div_ceil(self.half).next_multiple_of(T::LINE));
        for j in 0..self.half {
            prefetch(shares.next().unwrap_or_default());
            self.fold_side::<0>(j, column, folded);
            self.fold_side::<1>(j, column, folded);
        }
    }

    #[inline(always)]
    fn fold_side<const SIDE: usize>(&self, j: usize, column: &[T], folded: &mut [T]) {
        let (cx, cy) = (self.direction[0], if SIDE == 0 { self.direction[1] } else { -self.direction[1] });
        let (x, y, z) = (
            self.read_folded(column, j, 0, SIDE),
            self.read_folded(column, j, 1, SIDE),
            self.read_folded(column, j, 2, SIDE),
        );
        for parity in 0..2 {
            let (x, y, z) = (x[parity], y[parity], z[parity]);
            let transverse = [cx * y[0] - cy * x[0], cx * y[1] - cy * x[1]];
            let longitudinal = [cx * x[1] + cy * y[1], -(cx * x[0] + cy * y[0])];
            let vertical = [self.kappa * z[0], self.kappa * z[1]];
            for (parts, start) in [transverse, longitudinal, vertical].into_iter().zip(self.slots(parity, j, SIDE)) {
                let target = &mut folded[start..][..2 * T::LINE];
                store(parts[0], target);
                store(parts[1], &mut target[T::LINE..]);
            }
        }
    }

    #[inline(always)]
    fn prefetch_next_block(&self, column: &[T], fields: Range<usize>) {
        for field in fields {
            for start in [self.starts[0] + 2 * T::LINE, self.starts[1].saturating_sub(2 * T::LINE)] {
                if let Some(values) = column.get(field * self.pitch + start..field * self.pitch + start + 2 * T::LINE) {
                    prefetch(values);
                }
            }
        }
    }

    #[inline(always)]
    fn unfold(&self, folded: &[T], column: &mut [T]) {
        for j in 0..self.half {
            self.prefetch_next_block(column, 6 * j..6 * (j + 1));
            self.unfold_side::<0>(j, folded, column);
            self.unfold_side::<1>(j, folded, column);
        }
    }

    #[inline(always)]
    fn unfold_side<const SIDE: usize>(&self, j: usize, folded: &[T], column: &mut [T]) {
        let (cx, cy) = (self.direction[0], if SIDE == 0 { self.direction[1] } else { -self.direction[1] });
        let mut flow = [[[cx; 2]; 3]; 2];
        for (parity, flow) in flow.iter_mut().enumerate() {
            let mut parts = [[cx; 2]; 3];
            for (parts, start) in parts.iter_mut().zip(self.slots(parity, j, SIDE)) {
                let source = &folded[start..][..2 * T::LINE];
                *parts = [load(self.simd, source), load(self.simd, &source[T::LINE..])];
            }
            let [t, l, z] = parts;
            *flow = [
                [-(cx * l[1] + cy * t[0]), cx * l[0] - cy * t[1]],
                [cx * t[0] - cy * l[1], cx * t[1] + cy * l[0]],
                [self.kappa * z[0], self.kappa * z[1]],
            ];
        }
        for (component, (even, odd)) in flow[0].into_iter().zip(flow[1]).enumerate() {
            self.write([even[0] + odd[0], even[1] + odd[1]], column, 3 * (self.half + j) + component, SIDE);
            self.write([even[0] - odd[0], even[1] - odd[1]], column, 3 * (self.half - 1 - j) + component, SIDE);
        }
    }
}

#[inline(always)]
fn load_quad<S: Simd, T: Real>(simd: S, rows: &[T], row: usize) -> Quad<S, T> {
    let quad = &rows[4 * row * T::LINE..][..4 * T::LINE];
    [load(simd, quad), load(simd, &quad[T::LINE..]), load(simd, &quad[2 * T::LINE..]), load(simd, &quad[3 * T::LINE..])]
}

#[inline(always)]
fn store_quad<S: Simd, T: Real>(quad: Quad<S, T>, rows: &mut [T], row: usize) {
    for (vector, target) in quad.into_iter().zip(rows[4 * row * T::LINE..][..4 * T::LINE].chunks_exact_mut(T::LINE)) {
        store(vector, target);
    }
}

/// `sum + weight * quad`.
#[inline(always)]
fn add_scaled<S: Simd, T: Real>(sum: Quad<S, T>, weight: T::Line<S>, quad: Quad<S, T>) -> Quad<S, T> {
    [
        quad[0].mul_add(weight, sum[0]),
        quad[1].mul_add(weight, sum[1]),
        quad[2].mul_add(weight, sum[2]),
        quad[3].mul_add(weight, sum[3]),
    ]
}

#[inline(always)]
fn scaled<S: Simd, T: Real>(weight: T::Line<S>, quad: Quad<S, T>) -> Quad<S, T> {
    [quad[0] * weight, quad[1] * weight, quad[2] * weight, quad[3] * weight]
}

/// Applies `U^-T W (W^T U^-1 rhs + noise)` to the two chains of a family.
#[inline(always)]
fn sweep<S: Simd, T: Real, const FAMILY: usize>(
    simd: S,
    half: usize,
    factors: &[T],
    noise: Option<&[T]>,
    chains: &mut [T],
) {
    let zero = [T::Line::<S>::splat(simd, T::of(0.0)); 4];
    let (size, width) = (HEAD[FAMILY], FAMILY + 2);
    let line = |index: usize| &factors[index * T::LINE..];
    let head_row = |degree: usize| (2 * FAMILY + degree % 2) * half + degree / 2;

    for chain in 2 * FAMILY..2 * FAMILY + 2 {
        let mut above = [zero; 2];
        for row in (0..half).rev() {
            let (entries, index) = (factor::chain_start(chain, half) + row * width, chain * half + row);
            let mut value = load_quad(simd, chains, index);
            for band in (0..=FAMILY).rev() {
                value = add_scaled::<S, T>(value, -load::<S, T::Line<S>>(simd, line(entries + band)), above[band]);
            }
            above = [value, above[0]];
            if row > FAMILY {
                let weight = load(simd, line(entries + width - 1));
                let middle = match noise {
                    Some(noise) => add_scaled::<S, T>(load_quad(simd, noise, index), weight, value),
                    None => scaled::<S, T>(weight, value),
                };
                value = scaled::<S, T>(weight, middle);
            }
            store_quad::<S, T>(value, chains, index);
        }
    }

    let head = factor::head_start(FAMILY, half);
    let mut middle = [zero; 4];
    for (j, sum) in middle.iter_mut().enumerate().take(size) {
        if let Some(noise) = noise {
            *sum = load_quad(simd, noise, head_row(j));
        }
        for i in 0..size {
            *sum =
                add_scaled::<S, T>(*sum, load(simd, line(head + i * size + j)), load_quad(simd, chains, head_row(i)));
        }
    }
    for i in 0..size {
        let mut sum = zero;
        for (j, &middle) in middle.iter().enumerate().take(size) {
            sum = add_scaled::<S, T>(sum, load(simd, line(head + i * size + j)), middle);
        }
        store_quad::<S, T>(sum, chains, head_row(i));
    }

    for chain in 2 * FAMILY..2 * FAMILY + 2 {
        // What the rows so far take from this row and the next.
        let mut owed = [zero; 2];
        for row in 0..half {
            let (entries, index) = (factor::chain_start(chain, half) + row * width, chain * half + row);
            let own = load_quad(simd, chains, index);
            let value = [own[0] - owed[0][0], own[1] - owed[0][1], own[2] - owed[0][2], own[3] - owed[0][3]];
            store_quad::<S, T>(value, chains, index);
            let near = load(simd, line(entries));
            owed = if FAMILY == 0 {
                [scaled::<S, T>(near, value), zero]
            } else {
                [add_scaled::<S, T>(owed[1], near, value), scaled::<S, T>(load(simd, line(entries + 1)), value)]
            };
        }
    }
}
