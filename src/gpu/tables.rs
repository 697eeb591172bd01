//! The tables of the transforms and of the solve, in the order that the shaders read them.

use super::layout::{Layout, radices};
use super::scheme::Describe;
use crate::device::{Table, write_real};
use crate::operator::{real_twiddle, twiddle};
use crate::parallel;
use std::ops::Range;

/// For a complex transform of `length`, and for a real one of twice that.
pub(super) fn transform(length: usize) -> Table {
    let radices = radices(length);
    let mut table = Table::default();
    table.section("TWIDDLES", (0..length).map(|k| twiddle(k, length)).flat_map(|t| [t.re, t.im]));
    table.section("POSITIONS", (0..length).map(|k| position(k, length, &radices) as f64));
    table.section("REAL_TWIDDLES", (0..length).map(|k| real_twiddle(k, 2 * length)).flat_map(|t| [t.re, t.im]));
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
pub(super) fn factors(layout: &Layout, describe: &Describe, band: Range<usize>) -> Vec<u8> {
    let ny = layout.shape.points[1];
    let mut bytes = vec![0; band.len() * layout.factor_bytes()];
    parallel::for_each(bytes.chunks_mut(layout.factor_bytes()).zip(band), |(column, kx)| {
        let mut numbers = vec![0.0; layout.shape.mode_length];
        for ky in 0..ny / 2 {
            describe(kx, ky, &mut numbers);
            for (row, &number) in column.chunks_exact_mut(ny / 2 * layout.real).zip(&numbers) {
                write_real(number, &mut row[ky * layout.real..][..layout.real]);
            }
        }
    });
    bytes
}
