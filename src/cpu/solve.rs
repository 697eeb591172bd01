//! The solve in z, for a block of wavevectors at a time.

use super::block::{self, Block, Pair, Scratch, add_scaled, load_quad, scaled, store_quad};
use super::buffer::Buffer;
use super::layout::Layout;
use super::noise;
use super::simd::{Real, load, prefetch, store};
use crate::engine::Noise;
use crate::operator::legendre::HEAD;
use crate::operator::{Operator, factor};
use crate::{Result, parallel};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use fearless_simd::prelude::*;

/// Where each chain's input starts among the folded planes, in half columns.
const INPUT_STARTS: [usize; 5] = [0, 1, 2, 4, 6];

pub(super) struct Solve<T> {
    layout: Layout,
    /// Each chain's matrix, and its transpose.
    transforms: [[Mat<T>; 2]; 4],
    /// By own column and block: kappa, the direction and the factors, each across the lanes.
    tables: Buffer<T>,
}

impl<T: Real> Solve<T> {
    pub fn new(layout: Layout, operator: &Operator) -> Result<Self> {
        let mut tables = Buffer::zeroed(layout.own_columns().len() * layout.blocks() * layout.block_table())?;
        let lanes = layout.lanes;
        parallel::for_each(tables.chunks_mut(layout.blocks() * layout.block_table()).enumerate(), |(index, column)| {
            let (kx, mut numbers) = (layout.rank + index * layout.ranks, vec![0.0; layout.block_table() / lanes]);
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
        block::join_mean_flows(layout, kx, column);
        let first_block = kx / layout.ranks * layout.blocks();
        for block in 0..layout.blocks() {
            let table = &self.tables[(first_block + block) * layout.block_table()..][..layout.block_table()];
            let (wave, factors) = table.split_at(3 * T::LINE);
            let folding = Folding::<S, T> { block: Block::new(simd, layout, block, wave), half };
            folding.fold(column, factors, &mut scratch.folded);
            self.transform(0, &scratch.folded, &INPUT_STARTS, &mut scratch.chains, &[0, 1, 2, 3, 4]);
            if let Some(noise) = noise {
                let row = |family: usize, degree: usize| (2 * family + degree % 2) * half + degree / 2;
                noise::fill(noise, layout, [kx, block], row, &mut scratch.noise);
            }
            let noise = noise.map(|_| &scratch.noise[..]);
            sweep::<S, T, 0>(simd, half, factors, noise, &mut scratch.chains);
            sweep::<S, T, 1>(simd, half, factors, noise, &mut scratch.chains);
            self.transform(1, &scratch.chains, &[0, 1, 2, 3, 4], &mut scratch.folded, &INPUT_STARTS);
            folding.unfold(&scratch.folded, column);
        }
        let zero = T::of(0.0);
        for row in column.chunks_exact_mut(pitch) {
            row[margin + layout.points[1]..][..2].fill(zero);
        }
        block::part_mean_flows(layout, kx, column);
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

/// Takes the sums and differences of mirrored planes, and undoes that.
///
/// The folded rows lie in six sections of `half` quads, in the order that the chains read them:
///
/// ```text
/// | across, sums | across, differences | along, differences | upwards, sums | along, sums | upwards, differences |
/// ```
struct Folding<S: Simd, T: Real> {
    block: Block<S, T>,
    half: usize,
}

/// By parity, the sections of the parts across, along and upwards.
const SECTIONS: [[usize; 3]; 2] = [[0, 4, 3], [1, 2, 5]];

impl<S: Simd, T: Real> Folding<S, T> {
    /// The sum and difference of two mirrored planes.
    #[inline(always)]
    fn read_folded(&self, column: &[T], j: usize, component: usize, side: usize) -> [Pair<S, T>; 2] {
        let upper = self.block.read(column, 3 * (self.half + j) + component, side);
        let lower = self.block.read(column, 3 * (self.half - 1 - j) + component, side);
        [[upper[0] + lower[0], upper[1] + lower[1]], [upper[0] - lower[0], upper[1] - lower[1]]]
    }

    /// Where the transverse, longitudinal and vertical parts of a sum (0) or difference (1) go.
    #[inline(always)]
    fn slots(&self, parity: usize, j: usize, side: usize) -> [usize; 3] {
        let start = |section: usize| ((section * self.half + j) * 4 + 2 * side) * T::LINE;
        let [across, along, upwards] = SECTIONS[parity];
        [start(across), start(along), start(upwards)]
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
        let (x, y, z) = (
            self.read_folded(column, j, 0, SIDE),
            self.read_folded(column, j, 1, SIDE),
            self.read_folded(column, j, 2, SIDE),
        );
        for parity in 0..2 {
            let resolved = self.block.resolved([x[parity], y[parity], z[parity]], SIDE);
            for (parts, start) in resolved.into_iter().zip(self.slots(parity, j, SIDE)) {
                let target = &mut folded[start..][..2 * T::LINE];
                store(parts[0], target);
                store(parts[1], &mut target[T::LINE..]);
            }
        }
    }

    #[inline(always)]
    fn unfold(&self, folded: &[T], column: &mut [T]) {
        for j in 0..self.half {
            self.block.prefetch_next(column, 6 * j..6 * (j + 1));
            self.unfold_side::<0>(j, folded, column);
            self.unfold_side::<1>(j, folded, column);
        }
    }

    #[inline(always)]
    fn unfold_side<const SIDE: usize>(&self, j: usize, folded: &[T], column: &mut [T]) {
        let (simd, zero) = (self.block.simd, T::Line::<S>::splat(self.block.simd, T::of(0.0)));
        let mut flow = [[[zero; 2]; 3]; 2];
        for (parity, flow) in flow.iter_mut().enumerate() {
            let mut parts = [[zero; 2]; 3];
            for (parts, start) in parts.iter_mut().zip(self.slots(parity, j, SIDE)) {
                let source = &folded[start..][..2 * T::LINE];
                *parts = [load(simd, source), load(simd, &source[T::LINE..])];
            }
            *flow = self.block.composed(parts, SIDE);
        }
        for (component, (even, odd)) in flow[0].into_iter().zip(flow[1]).enumerate() {
            self.block.write([even[0] + odd[0], even[1] + odd[1]], column, 3 * (self.half + j) + component, SIDE);
            self.block.write([even[0] - odd[0], even[1] - odd[1]], column, 3 * (self.half - 1 - j) + component, SIDE);
        }
    }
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
