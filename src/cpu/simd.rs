//! The two precisions of the CPU back end, and their vectors.

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, f32x16, f64x8};

/// The lanes of [`Real::Row`], and so the rows of a slab.
pub(crate) const ROW: usize = 8;

pub(crate) trait Real:
    rustfft::FftNum
    + faer::traits::RealField
    + SimdFloatElement
    + bytemuck::Pod
    + PartialOrd
    + Into<f64>
    + std::ops::AddAssign
{
    type Row<S: Simd>: SimdFloat<S, Element = Self>;
    /// A cache line.
    type Line<S: Simd>: SimdFloat<S, Element = Self>;
    const LINE: usize = 64 / size_of::<Self>();
    const MANTISSA_BITS: u32;
    const EXPONENT_BIAS: f64;
    /// The Taylor degree that gives `exp` to rounding within `ln(2) / 2` of zero.
    const EXP_DEGREE: usize;

    fn of(value: f64) -> Self;
}

impl Real for f32 {
    type Row<S: Simd> = f32x8<S>;
    type Line<S: Simd> = f32x16<S>;
    const MANTISSA_BITS: u32 = 23;
    const EXPONENT_BIAS: f64 = 127.0;
    const EXP_DEGREE: usize = 7;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }
}

impl Real for f64 {
    type Row<S: Simd> = f64x8<S>;
    type Line<S: Simd> = f64x8<S>;
    const MANTISSA_BITS: u32 = 52;
    const EXPONENT_BIAS: f64 = 1023.0;
    const EXP_DEGREE: usize = 12;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }
}

/// Runs `$body` with the best instructions that the processor has. Each level compiles the kernels
/// once more, so x86 processors older than AVX2 all take the baseline.
///
/// Call a large kernel from a function with `#[inline(never)]`. A closure is copied into each unit of
/// compilation that uses it, and every copy is optimised.
macro_rules! dispatch {
    ($level:expr, $simd:ident => $body:expr) => {{
        #[cfg(target_arch = "x86_64")]
        {
            use fearless_simd::Simd;
            if let Some($simd) = $level.as_avx512() {
                $simd.vectorize(#[inline(always)] || $body)
            } else if let Some($simd) = $level.as_avx2() {
                $simd.vectorize(#[inline(always)] || $body)
            } else {
                let $simd = $level.as_sse2().expect("every x86-64 processor has SSE2");
                $body
            }
        }
        #[cfg(not(target_arch = "x86_64"))]
        fearless_simd::dispatch!($level, $simd => $body)
    }};
}

pub(crate) use dispatch;

/// The vector at the start of `values`.
#[inline(always)]
pub(crate) fn load<S: Simd, V: SimdBase<S>>(simd: S, values: &[V::Element]) -> V {
    V::from_slice(simd, &values[..V::LEN])
}

#[inline(always)]
pub(crate) fn store<S: Simd, V: SimdBase<S>>(vector: V, values: &mut [V::Element]) {
    vector.store_slice(&mut values[..V::LEN]);
}

/// Asks for the cache lines of `values` ahead of their use. The processor cannot foresee the strided
/// passes over the spectrum, and this saves a tenth of a product on the benchmark's cases.
#[inline(always)]
pub(crate) fn prefetch<T: Real>(values: &[T]) {
    for _line in values.chunks(T::LINE) {
        // SAFETY: every x86-64 processor has SSE, and a prefetch changes no memory and cannot fault.
        #[cfg(target_arch = "x86_64")]
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T1>(_line.as_ptr().cast());
        }
    }
}

/// The exponential, for arguments from -80 to 0.
#[inline(always)]
pub(crate) fn exp<S: Simd, T: Real>(simd: S, x: T::Row<S>) -> T::Row<S> {
    const TAYLOR: [f64; 13] = {
        let mut terms = [1.0; 13];
        let mut n = 1;
        while n < terms.len() {
            terms[n] = terms[n - 1] / n as f64;
            n += 1;
        }
        terms
    };
    // Adding this rounds to a whole number, and leaves the biased exponent in the low bits.
    let rounder = T::of((1_u64 << T::MANTISSA_BITS) as f64 + T::EXPONENT_BIAS);
    let rounded = x.mul_add(T::of(std::f64::consts::LOG2_E), rounder);
    let rest = (rounded - rounder).mul_add(T::of(-std::f64::consts::LN_2), x);
    let mut sum = T::Row::<S>::splat(simd, T::of(TAYLOR[T::EXP_DEGREE]));
    for degree in (0..T::EXP_DEGREE).rev() {
        sum = sum.mul_add(rest, T::of(TAYLOR[degree]));
    }
    sum * T::Row::<S>::from_bits(rounded.to_bits() << T::MANTISSA_BITS)
}

/// Swaps the rows and columns of a square of eight vectors.
#[inline(always)]
pub(crate) fn transpose<S: Simd, V: SimdBase<S>>(mut rows: [V; ROW]) -> [V; ROW] {
    for _ in 0..3 {
        let old = rows;
        for i in 0..ROW / 2 {
            (rows[2 * i], rows[2 * i + 1]) = old[i].interleave(old[i + ROW / 2]);
        }
    }
    rows
}
