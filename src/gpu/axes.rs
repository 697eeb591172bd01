//! The constants with which a shader locates an f64 coordinate on integers alone.
//!
//! A coordinate times the inverse of a length is a number of *turns*. Its fraction has 64 bits. A
//! periodic axis is one turn. A bounded one is half a turn, so that its two ends differ.

use crate::device::Source;

const MANTISSA_BITS: i32 = 52;

/// One axis, in the user's units.
#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    /// The length of a turn, and the cells in it.
    pub turn: f64,
    pub cells: usize,
    /// A coordinate, and the share of a turn at which it lies.
    pub origin: f64,
    pub origin_turns: f64,
}

impl Axis {
    pub fn periodic(period: f64, cells: usize) -> Self {
        Self { turn: period, cells, origin: 0.0, origin_turns: 0.0 }
    }

    /// It starts `padding` below `bottom`.
    pub fn bounded(bottom: f64, padding: f64, length: f64, cells: usize) -> Self {
        Self { turn: 2.0 * length, cells: 2 * cells, origin: bottom, origin_turns: 0.5 * padding / length }
    }

    /// The mantissa of the inverse turn. In its product with a coordinate's mantissa, the fraction
    /// starts at the second number less the coordinate's exponent.
    fn scale(&self) -> (u64, i32) {
        let (mantissa, exponent) = parts(self.turn);
        let power = 63 + mantissa.ilog2() as i32;
        (((1_u128 << power) / u128::from(mantissa)) as u64, power + exponent - 64)
    }

    /// The fraction of `x / turn`.
    fn fraction(&self, x: f64) -> u64 {
        let ((scale, lowest_bit), (mantissa, exponent)) = (self.scale(), parts(x));
        let (product, first) = (u128::from(scale) * u128::from(mantissa), lowest_bit - exponent);
        let shifted = if first < 0 { product.checked_shl(-first as u32) } else { product.checked_shr(first as u32) };
        let fraction = shifted.unwrap_or(0) as u64;
        if x.is_sign_negative() { fraction.wrapping_neg() } else { fraction }
    }

    fn shift(&self) -> u64 {
        ((self.origin_turns * 2.0_f64.powi(64)) as i128 as u64).wrapping_sub(self.fraction(self.origin))
    }
}

/// The mantissa, as an integer, and the biased exponent.
fn parts(x: f64) -> (u64, i32) {
    let exponent = (x.abs().to_bits() >> MANTISSA_BITS) as i32;
    let leading_one = u64::from(exponent > 0) << MANTISSA_BITS;
    (x.to_bits() & ((1 << MANTISSA_BITS) - 1) | leading_one, exponent.max(1))
}

/// `lid` is the height of an upper wall.
pub(super) fn declare(source: &mut Source, axes: &[Axis; 3], lid: Option<f64>) {
    let (high, low) = (|number: u64| (number >> 32) as u32, |number: u64| number as u32);
    let (scales, shifts) = (axes.map(|axis| axis.scale().0), axes.map(|axis| axis.shift()));
    source.constant("SCALE_HIGH", "u32", &scales.map(high));
    source.constant("SCALE_LOW", "u32", &scales.map(low));
    source.constant("LOWEST_BIT", "i32", &axes.map(|axis| axis.scale().1));
    source.constant("SHIFT_HIGH", "u32", &shifts.map(high));
    source.constant("SHIFT_LOW", "u32", &shifts.map(low));
    source.constant("TURN_CELLS", "u32", &axes.map(|axis| axis.cells));
    let on_lid = axes[2].fraction(lid.unwrap_or(0.0)).wrapping_add(shifts[2]);
    source.flag("HAS_LID", lid.is_some());
    source.constant("LID", "u32", &[high(on_lid), low(on_lid)]);
}
