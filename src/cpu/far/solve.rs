//! The far part's solve in z, for a block of wavevectors at a time.

use crate::cpu::block::{self, Block, Scratch, add_scaled, load_quad, scaled, store_quad};
use crate::cpu::buffer::Buffer;
use crate::cpu::layout::Layout;
use crate::cpu::noise;
use crate::cpu::simd::{Real, load, prefetch, store};
use crate::engine::Noise;
use crate::operator::split::SplitOperator;
use crate::operator::split::elimination::Elimination;
use crate::operator::split::far::{Far, MeanMode};
use crate::plan::Split;
use crate::{Result, parallel};
use fearless_simd::prelude::*;
use std::f64::consts::TAU;
use std::sync::Arc;

pub(in crate::cpu) struct Solve<T> {
    operator: Arc<SplitOperator>,
    layout: Layout,
    /// The first block of each own column in `tables`, and one entry more. Blocks beyond the cut are left out.
    starts: Vec<usize>,
    /// By block: what [`Far::describe`] writes, each number across the lanes.
    tables: Buffer<T>,
}

/// How many blocks of one kx reach below the cut.
fn blocks_below_cut(split: &Split, layout: &Layout, kx: usize) -> usize {
    let room = split.cut.powi(2) - (TAU * kx as f64 / split.extent[0]).powi(2);
    let modes = if room < 0.0 { 0 } else { (room.sqrt() * split.extent[1] / TAU) as usize + 1 };
    modes.div_ceil(layout.lanes).min(layout.blocks())
}

impl<T: Real> Solve<T> {
    pub fn new(layout: Layout, operator: &Arc<SplitOperator>) -> Result<Self> {
        let mut starts = vec![0];
        for (column, kx) in layout.own_columns().enumerate() {
            starts.push(starts[column] + blocks_below_cut(&operator.split, &layout, kx));
        }
        let length = operator.far.mode_length();
        let mut tables = Buffer::zeroed(starts[starts.len() - 1] * length * T::LINE)?;
        parallel::for_each(tables.chunks_mut(length * T::LINE).enumerate(), |(index, table)| {
            let column = starts.partition_point(|&start| start <= index) - 1;
            let kx = layout.rank + column * layout.ranks;
            let (first, mut numbers) = ((index - starts[column]) * T::LINE, vec![0.0; length]);
            for (lane, ky) in (first..layout.points[1] / 2).take(T::LINE).enumerate() {
                operator.far.describe(kx, ky, &mut numbers);
                for (line, &number) in table.chunks_exact_mut(T::LINE).zip(&numbers) {
                    line[lane] = T::of(number);
                }
            }
        });
        Ok(Self { operator: operator.clone(), layout, starts, tables })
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
        let (layout, far) = (&self.layout, &self.operator.far);
        let ([_, ny, planes], length) = (layout.points, far.mode_length() * T::LINE);
        let own = kx / layout.ranks;
        let tables = &self.tables[self.starts[own] * length..self.starts[own + 1] * length];
        block::join_mean_flows(layout, kx, column);
        for (index, table) in tables.chunks_exact(length).enumerate() {
            prefetch(table);
            let block = Block::<S, T>::new(simd, layout, index, table);
            let (unknowns, along) = (&mut scratch.chains[..], &mut scratch.folded[..]);
            resolve(&block, column, planes, unknowns, along);
            if let Some(noise) = noise {
                noise::fill(noise, layout, [kx, index], |family, row| family * planes + row, &mut scratch.noise);
            }
            let solve = Unknowns { simd, far, planes, is_mean: kx == 0 && index == 0 };
            solve.flow(&table[3 * T::LINE..], noise.map(|_| &scratch.noise[..]), unknowns, along);
            compose(&block, unknowns, along, planes, column);
        }
        let solved = (tables.len() / length * T::LINE).min(ny / 2);
        for row in column.chunks_exact_mut(layout.column_pitch()) {
            row[layout.margin()..][2 * solved..2 * (ny + 1 - solved)].fill(T::of(0.0));
        }
        block::part_mean_flows(layout, kx, column);
    }
}

/// Writes the loads across the wavevector and then `k f_z` to `unknowns`, and `-i` times those
/// along it to `along`.
#[inline(always)]
fn resolve<S: Simd, T: Real>(block: &Block<S, T>, column: &[T], planes: usize, unknowns: &mut [T], along: &mut [T]) {
    for plane in 0..planes {
        for side in 0..2 {
            let (x, y, z) = (3 * plane, 3 * plane + 1, 3 * plane + 2);
            let density = [block.read(column, x, side), block.read(column, y, side), block.read(column, z, side)];
            let [across, lengthwise, upwards] = block.resolved(density, side);
            store_pair::<S, T>(across, unknowns, plane, side);
            store_pair::<S, T>(upwards, unknowns, planes + plane, side);
            store_pair::<S, T>(lengthwise, along, plane, side);
        }
    }
}

/// The transpose of [`resolve`].
#[inline(always)]
fn compose<S: Simd, T: Real>(block: &Block<S, T>, unknowns: &[T], along: &[T], planes: usize, column: &mut [T]) {
    for plane in 0..planes {
        let across = load_quad::<S, T>(block.simd, unknowns, plane);
        let lengthwise = load_quad::<S, T>(block.simd, along, plane);
        let upwards = load_quad::<S, T>(block.simd, unknowns, planes + plane);
        for side in 0..2 {
            let (re, im) = (2 * side, 2 * side + 1);
            let parts = [[across[re], across[im]], [lengthwise[re], lengthwise[im]], [upwards[re], upwards[im]]];
            for (component, flow) in block.composed(parts, side).into_iter().enumerate() {
                block.write(flow, column, 3 * plane + component, side);
            }
        }
    }
}

#[inline(always)]
fn store_pair<S: Simd, T: Real>(parts: [T::Line<S>; 2], rows: &mut [T], row: usize, side: usize) {
    let target = &mut rows[(4 * row + 2 * side) * T::LINE..][..2 * T::LINE];
    store(parts[0], target);
    store(parts[1], &mut target[T::LINE..]);
}

/// The solve of one block, on rows of quads: `planes` for the transverse flow, then as many for
/// the stream function.
struct Unknowns<'a, S> {
    simd: S,
    far: &'a Far,
    planes: usize,
    /// Whether the first lane holds the mean flow.
    is_mean: bool,
}

impl<S: Simd> Unknowns<'_, S> {
    #[inline(always)]
    fn flow<T: Real>(&self, factors: &[T], noise: Option<&[T]>, unknowns: &mut [T], along: &mut [T]) {
        let (simd, size) = (self.simd, 4 * T::LINE * self.planes);
        let [transverse_family, stream_family] = &self.far.eliminations;
        let (transverse, stream) = unknowns.split_at_mut(size);
        for term in &self.far.slope_terms {
            let (sum, load) =
                (load_quad::<S, T>(simd, stream, term.stream), load_quad::<S, T>(simd, along, term.transverse));
            store_quad::<S, T>(
                add_scaled::<S, T>(sum, T::Line::<S>::splat(simd, T::of(term.weight)), load),
                stream,
                term.stream,
            );
        }
        self.on_mean_flow(MeanMode::balance, transverse);
        self.sweep(transverse_family, factors, noise, transverse);
        self.on_mean_flow(MeanMode::fix_gauge, transverse);
        self.sweep(
            stream_family,
            &factors[transverse_family.length() * T::LINE..],
            noise.map(|noise| &noise[size..]),
            stream,
        );
        along[..size].fill(T::of(0.0));
        for term in &self.far.slope_terms {
            let (sum, flow) =
                (load_quad::<S, T>(simd, along, term.transverse), load_quad::<S, T>(simd, stream, term.stream));
            store_quad::<S, T>(
                add_scaled::<S, T>(sum, T::Line::<S>::splat(simd, T::of(term.weight)), flow),
                along,
                term.transverse,
            );
        }
    }

    #[inline(always)]
    fn sweep<T: Real>(&self, family: &Elimination, factors: &[T], noise: Option<&[T]>, rows: &mut [T]) {
        let (multipliers, weights) = factors.split_at(family.links.len() * T::LINE);
        let links = || family.links.iter().zip(multipliers.chunks_exact(T::LINE));
        for (link, multiplier) in links() {
            self.subtract(rows, link.later, multiplier, link.pivot);
        }
        for (row, weight) in weights.chunks_exact(T::LINE).take(family.unknowns).enumerate() {
            let (weight, value) = (load(self.simd, weight), load_quad::<S, T>(self.simd, rows, row));
            let middle = match noise {
                Some(noise) => add_scaled::<S, T>(load_quad::<S, T>(self.simd, noise, row), weight, value),
                None => scaled::<S, T>(weight, value),
            };
            store_quad::<S, T>(scaled::<S, T>(weight, middle), rows, row);
        }
        for (link, multiplier) in links().rev() {
            self.subtract(rows, link.pivot, multiplier, link.later);
        }
        // A family may have fewer unknowns than there are planes.
        rows[4 * T::LINE * family.unknowns..4 * T::LINE * self.planes].fill(T::of(0.0));
    }

    #[inline(always)]
    fn subtract<T: Real>(&self, rows: &mut [T], to: usize, multiplier: &[T], from: usize) {
        let (sum, term) = (load_quad::<S, T>(self.simd, rows, to), load_quad::<S, T>(self.simd, rows, from));
        store_quad::<S, T>(add_scaled::<S, T>(sum, -load::<S, T::Line<S>>(self.simd, multiplier), term), rows, to);
    }

    fn on_mean_flow<T: Real>(&self, change: fn(&MeanMode, &mut [f64]), rows: &mut [T]) {
        if !self.is_mean {
            return;
        }
        for part in 0..2 {
            let places = (0..self.far.mean.shape.len()).map(|row| (4 * row + part) * T::LINE);
            let mut values: Vec<f64> = places.clone().map(|place| rows[place].into()).collect();
            change(&self.far.mean, &mut values);
            for (place, value) in places.zip(values) {
                rows[place] = T::of(value);
            }
        }
    }
}
