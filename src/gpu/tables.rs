//! The operator's tables, in the order that the shaders read them.

use super::layout::{Layout, radices};
use crate::device::write_real;
use crate::operator::{Operator, factor, real_twiddle, twiddle};
use rayon::prelude::*;
use std::ops::Range;

/// The parts that [`Layout::table_starts`] lists.
pub(super) fn shared(layout: &Layout, operator: &Operator) -> Vec<f64> {
    let [nx, ny, _] = layout.grid.points;
    let mut table = Vec::with_capacity(layout.table_starts().end);
    for length in [nx / 2, ny] {
        table.extend((0..length).map(|k| twiddle(k, length)).flat_map(|t| [t.re, t.im]));
        let radices = radices(length);
        table.extend((0..length).map(|k| position(k, length, &radices) as f64));
    }
    table.extend((0..nx / 2).map(|k| real_twiddle(k, nx)).flat_map(|t| [t.re, t.im]));
    let nodes = &operator.nodes;
    table.extend(
        nodes.cells.iter().chain(&nodes.offsets).copied().chain(nodes.below.iter().map(|&count| f64::from(count))),
    );
    table.extend(
        operator.transforms.iter().flat_map(|matrix| matrix.col_iter()).flat_map(|column| column.iter().copied()),
    );
    table
}

/// Where decimation in frequency leaves mode `k`: at its digits reversed.
fn position(mut k: usize, mut span: usize, radices: &[usize]) -> usize {
    let mut position = 0;
    for radix in radices {
        span /= radix;
        position += k % radix * span;
        k /= radix;
    }
    position
}

/// The factors of a band of kx, with |ky| running fastest.
pub(super) fn factors(layout: &Layout, operator: &Operator, band: Range<usize>) -> Vec<u8> {
    let [_, ny, nz] = layout.grid.points;
    let mut bytes = vec![0; band.len() * layout.factor_bytes()];
    bytes.par_chunks_mut(layout.factor_bytes()).zip(band).for_each(|(column, kx)| {
        let mut numbers = vec![0.0; 3 + factor::length(nz / 2)];
        for ky in 0..ny / 2 {
            operator.describe(kx, ky, &mut numbers);
            for (row, &number) in column.chunks_exact_mut(ny / 2 * layout.real).zip(&numbers) {
                write_real(number, &mut row[ky * layout.real..][..layout.real]);
            }
        }
    });
    bytes
}
