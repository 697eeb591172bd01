//! The time that rustfft alone needs for the transforms of one product.

use crate::Precision;
use rustfft::num_complex::Complex;
use rustfft::{FftNum, FftPlanner};
use std::hint::black_box;
use std::time::Instant;

/// Milliseconds for all one-dimensional transforms of a product on this grid, forward and back,
/// on data that stays in the first-level cache, shared among the threads of the pool.
pub fn fft_floor_ms(grid: [usize; 3], precision: Precision) -> f64 {
    let times = (0..5).map(|_| if precision == Precision::F32 { once::<f32>(grid) } else { once::<f64>(grid) });
    super::median(times.collect())
}

fn once<T: FftNum>([nx, ny, nz]: [usize; 3]) -> f64 {
    let mut planner = FftPlanner::<T>::new();
    // A real transform counts as a complex one of half the length.
    let jobs = [(nx / 2, 3 * nz * ny), (ny, 3 * nz * nx / 2)]
        .map(|(length, count)| ([planner.plan_fft_forward(length), planner.plan_fft_inverse(length)], count));
    let start = Instant::now();
    rayon::broadcast(|threads| {
        for (plans, count) in &jobs {
            for plan in plans {
                let zeros = |length| vec![Complex::new(T::zero(), T::zero()); length];
                let (mut row, mut scratch) = (zeros(plan.len()), zeros(plan.get_inplace_scratch_len()));
                (0..count / threads.num_threads())
                    .for_each(|_| plan.process_with_scratch(black_box(&mut row), &mut scratch));
            }
        }
    });
    super::milliseconds(start)
}
