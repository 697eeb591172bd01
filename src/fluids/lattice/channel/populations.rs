//! The channel's populations on the CPU: streaming, side walls and collision.
//!
//! Each direction has one array, which streams by sliding along its section of the storage. So nothing
//! is copied but the column that wraps around, and collision works in place.

use super::setup::Setup;
use crate::cpu::simd::{ROW, Real, dispatch, load, store};
use crate::fluids::lattice::stencil::{D2Q9, opposite, weight_2d};
use crate::parallel;
use fearless_simd::Level;
use fearless_simd::prelude::*;

pub(super) struct Populations<T> {
    storage: Vec<T>,
    size: [usize; 2],
    /// Where each direction's array begins.
    starts: [usize; 9],
    level: Level,
}

/// An array with room to slide for a sixteenth of the channel, and for a last, partial vector.
pub(super) fn section_length([nx, ny]: [usize; 2]) -> usize {
    (nx * ny + (nx / 16 + 2) * (ny + 1) + ROW).next_multiple_of(2 * ROW)
}

impl<T: Real> Populations<T> {
    pub fn new(size: [usize; 2]) -> Self {
        let section = section_length(size);
        let storage = vec![T::of(0.0); 9 * section];
        Self { storage, size, starts: std::array::from_fn(|i| i * section), level: Level::new() }
    }

    fn nodes(&self) -> usize {
        self.size[0] * self.size[1]
    }

    #[inline(always)]
    pub fn get(&self, direction: usize, node: usize) -> f64 {
        self.storage[self.starts[direction] + node].into()
    }

    #[inline(always)]
    pub fn set(&mut self, direction: usize, node: usize, value: f64) {
        self.storage[self.starts[direction] + node] = T::of(value);
    }

    pub fn set_all(&mut self, node: usize, values: [f64; 9]) {
        for (direction, value) in values.into_iter().enumerate() {
            self.set(direction, node, value);
        }
    }

    /// Three times the pressure.
    pub fn sum(&self, node: usize) -> f64 {
        (0..9).map(|direction| self.get(direction, node)).sum()
    }

    pub fn array(&mut self, direction: usize) -> &mut [T] {
        let nodes = self.nodes();
        &mut self.storage[self.starts[direction]..][..nodes]
    }

    /// Sliding takes what leaves the top of one column to the bottom of the next. Swapping it with what
    /// comes the other way turns that into a wall.
    fn reflect_at_walls(&mut self) {
        let [nx, ny] = self.size;
        for upwards in [3, 5, 8] {
            let (top, bottom) = (self.starts[upwards] + ny - 1, self.starts[opposite(upwards)]);
            let mut arrival = (D2Q9[upwards][0] + 1) as usize % nx;
            for x in 0..nx {
                self.storage.swap(top + x * ny, bottom + arrival * ny);
                arrival = if arrival + 1 == nx { 0 } else { arrival + 1 };
            }
        }
    }

    /// Moving it back by one column makes the channel periodic instead.
    fn wrap_across(&mut self) {
        let [nx, ny] = self.size;
        for upwards in [3, 5, 8] {
            let (top, bottom) = (self.starts[upwards] + ny - 1, self.starts[opposite(upwards)]);
            for x in 1..nx {
                self.storage.swap(top + (x - 1) * ny, top + x * ny);
                self.storage.swap(bottom + (nx - x) * ny, bottom + (nx - x - 1) * ny);
            }
        }
    }

    pub fn stream(&mut self, has_walls: bool) {
        if has_walls {
            self.reflect_at_walls();
        } else {
            self.wrap_across();
        }
        let (nodes, section) = (self.nodes(), section_length(self.size));
        for (direction, [ex, ey]) in D2Q9.into_iter().enumerate().skip(1) {
            let shift = ex * self.size[1] as i64 + ey;
            let distance = shift.unsigned_abs() as usize;
            let (lowest, highest) = (direction * section, (direction + 1) * section - nodes - ROW);
            let mut start = self.starts[direction];
            if shift > 0 {
                if start < lowest + distance {
                    self.storage.copy_within(start..start + nodes, highest);
                    start = highest;
                }
                self.storage.copy_within(start + nodes - distance..start + nodes, start - distance);
                self.starts[direction] = start - distance;
            } else {
                if start + distance > highest {
                    self.storage.copy_within(start..start + nodes, lowest);
                    start = lowest;
                }
                self.storage.copy_within(start..start + distance, start + nodes);
                self.starts[direction] = start + distance;
            }
        }
    }

    /// Solid nodes collide too. What they send to the fluid is replaced before it streams.
    pub fn collide(&mut self, setup: &Setup, drive: f64, parts: usize) {
        let (rates, level) = (Rates::new(setup, drive), self.level);
        let (length, section) = (self.nodes().next_multiple_of(ROW), section_length(self.size));
        let part_length = length.div_ceil(parts).next_multiple_of(ROW);
        let mut sections = self.storage.chunks_exact_mut(section);
        let mut rest: [&mut [T]; 9] = std::array::from_fn(|i| {
            &mut sections.next().expect("each direction has a section")[self.starts[i] - i * section..][..length]
        });
        if parts == 1 {
            return collide_part(level, rest, &rates);
        }
        let mut pieces = Vec::with_capacity(parts);
        while !rest[0].is_empty() {
            let count = part_length.min(rest[0].len());
            pieces.push(rest.each_mut().map(|array| array.split_off_mut(..count).expect("the arrays are alike")));
        }
        parallel::for_each(pieces, |piece| collide_part(level, piece, &rates));
    }
}

/// Two-relaxation-time collision with Guo's source. The force is `drive - friction u`, so both of its
/// terms fold into vectors that are linear in the momentum: a factor on it, and an offset along x.
/// All but the last two carry the weight of an axis.
struct Rates<T> {
    half_drive: T,
    /// `4.5 u / te + 9 (1 - 0.5 / te) F`, times the velocity over the momentum.
    stress: [T; 2],
    /// `3 u / to + 3 (1 - 0.5 / to) F`.
    flux: [T; 2],
    even_rate: T,
    /// Half of what collision leaves of each part.
    even_kept: T,
    odd_kept: T,
}

impl<T: Real> Rates<T> {
    fn new(setup: &Setup, drive: f64) -> Self {
        let &Setup { even_rate, odd_rate, friction, advection, .. } = setup;
        let (even_source, odd_source) = (9.0 * (1.0 - 0.5 * even_rate), 3.0 * (1.0 - 0.5 * odd_rate));
        let (per_momentum, weight) = ((1.0 + 0.5 * friction).recip(), weight_2d(1));
        let stress = [per_momentum * (4.5 * even_rate - even_source * friction), even_source * drive];
        let flux = [per_momentum * (3.0 * odd_rate - odd_source * friction), odd_source * drive];
        Self {
            half_drive: T::of(0.5 * drive),
            stress: stress.map(|part| T::of(weight * advection * per_momentum * part)),
            flux: flux.map(|part| T::of(weight * part)),
            even_rate: T::of(weight * even_rate),
            even_kept: T::of(0.5 * (1.0 - even_rate)),
            odd_kept: T::of(0.5 * (1.0 - odd_rate)),
        }
    }
}

/// At the default relaxation time nothing is kept of the even parts, which frees five registers.
#[inline(never)]
fn collide_part<T: Real>(level: Level, arrays: [&mut [T]; 9], rates: &Rates<T>) {
    if rates.even_kept == T::of(0.0) {
        dispatch!(level, simd => collide_vectors::<_, T, false>(simd, arrays, rates));
    } else {
        dispatch!(level, simd => collide_vectors::<_, T, true>(simd, arrays, rates));
    }
}

#[inline(always)]
fn collide_vectors<S: Simd, T: Real, const KEEPS_EVEN: bool>(simd: S, arrays: [&mut [T]; 9], rates: &Rates<T>) {
    let &Rates { half_drive, stress, flux, even_rate, even_kept, odd_kept } = rates;
    let (count, quarter, four) = (arrays[0].len() / ROW, T::of(0.25), T::of(4.0));
    let [f0, f1, f2, f3, f4, f5, f6, f7, f8] = arrays;
    // Cut to one known length, the arrays need no bounds checks.
    macro_rules! vectors {
        ($($array:ident),*) => { [$(&mut $array.as_chunks_mut::<ROW>().0[..count]),*] };
    }
    let f = vectors![f0, f1, f2, f3, f4, f5, f6, f7, f8];
    #[allow(clippy::needless_range_loop, reason = "k runs along all nine arrays")]
    for k in 0..count {
        let rest: T::Row<S> = load(simd, &f[0][k]);
        let (mut sums, mut differences) = ([rest; 4], [rest; 4]);
        for pair in 0..4 {
            let forth: T::Row<S> = load(simd, &f[2 * pair + 1][k]);
            let back: T::Row<S> = load(simd, &f[2 * pair + 2][k]);
            (sums[pair], differences[pair]) = (forth + back, forth - back);
        }
        let pressure = rest + (sums[0] + sums[1]) + (sums[2] + sums[3]);
        let jx = (differences[0] + half_drive) + (differences[2] + differences[3]);
        let jy = differences[1] + (differences[2] - differences[3]);
        let (ax, ay) = (jx.mul_add(stress[0], stress[1]), jy * stress[0]);
        let (bx, by) = (jx.mul_add(flux[0], flux[1]), jy * flux[0]);
        let (xx, yy, xy) = (jx * ax, jy * ay, jx.mul_add(ay, jy * ax));
        let isotropic = (xx + yy).mul_add(T::of(-1.0 / 3.0), pressure * even_rate);
        let resting = isotropic * four;
        store(if KEEPS_EVEN { rest.mul_add(even_kept + even_kept, resting) } else { resting }, &mut f[0][k]);

        // A diagonal has a quarter of the weight. Its odd part takes that in the last, fused step.
        let diagonal = (isotropic + (xx + yy)) * quarter;
        let evens = [isotropic + xx, isotropic + yy, xy.mul_add(quarter, diagonal), xy.mul_add(-quarter, diagonal)];
        let odds = [bx, by, bx + by, bx - by];
        for pair in 0..4 {
            let even = if KEEPS_EVEN { sums[pair].mul_add(even_kept, evens[pair]) } else { evens[pair] };
            let odd = differences[pair].mul_add(if pair < 2 { odd_kept } else { four * odd_kept }, odds[pair]);
            store(if pair < 2 { even + odd } else { odd.mul_add(quarter, even) }, &mut f[2 * pair + 1][k]);
            store(if pair < 2 { even - odd } else { odd.mul_add(-quarter, even) }, &mut f[2 * pair + 2][k]);
        }
    }
}
