//! Counter-based random numbers: the same on every back end, thread count and resumed run.
//!
//! `shaders/random.wgsl` is the twin of [`philox`] and [`normals`].

/// What a draw is for. It tags the counter, so that no two uses share numbers.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Stream {
    /// Untagged: the second counter word is a row of the banded solve.
    Modes,
    Drift,
    Lanczos,
    Setup,
    Contacts,
}

/// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC11, 2011).
#[inline(always)]
pub(crate) fn philox(mut counter: [u32; 4], mut key: [u32; 2]) -> [u32; 4] {
    for _ in 0..10 {
        let first = u64::from(counter[0]) * 0xD251_1F53;
        let second = u64::from(counter[2]) * 0xCD9E_8D57;
        counter = [
            (second >> 32) as u32 ^ counter[1] ^ key[0],
            second as u32,
            (first >> 32) as u32 ^ counter[3] ^ key[1],
            first as u32,
        ];
        key = [key[0].wrapping_add(0x9E37_79B9), key[1].wrapping_add(0xBB67_AE85)];
    }
    counter
}

/// Two standard normal deviates by Box and Muller's method. The functions are spelled out,
/// because library versions neither vectorise nor agree between devices.
#[inline(always)]
pub(crate) fn normals(first: u32, second: u32) -> [f32; 2] {
    // The uniform deviate is 2^(exponent - 31) * mantissa, with the mantissa near 1.
    let bits = ((first >> 1) as i32 as f32 + 0.5).to_bits() + 0x004A_FB0D;
    let exponent = (bits >> 23) as i32 - 127;
    let mantissa = f32::from_bits((bits & 0x007F_FFFF) + 0x3F35_04F3);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let square = ratio * ratio;
    let log = ratio * (2.0 + square * (2.0 / 3.0 + square * (0.4 + square * (2.0 / 7.0 + square * (2.0 / 9.0)))));
    let radius = (2.0 * ((31 - exponent) as f32 * std::f32::consts::LN_2 - log)).sqrt();

    // An angle within the octant pair about the x axis; two more bits pick the quadrant.
    let angle = (second as i32 >> 8) as f32 * (std::f32::consts::FRAC_PI_4 / 8_388_608.0);
    let square = angle * angle;
    let sine = angle
        * (1.0 - square * (1.0 / 6.0 - square * (1.0 / 120.0 - square * (1.0 / 5040.0 - square * (1.0 / 362_880.0)))));
    let cosine = 1.0 - square * (0.5 - square * (1.0 / 24.0 - square * (1.0 / 720.0 - square * (1.0 / 40_320.0))));
    let radius = if second & 1 == 0 { radius } else { -radius };
    if second & 2 == 0 { [radius * cosine, radius * sine] } else { [radius * sine, radius * cosine] }
}

/// The draws of one seed at one step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Draws {
    pub seed: u64,
    pub step: u64,
}

impl Draws {
    /// The key, then the two counter words that hold the step.
    #[inline(always)]
    pub fn words(&self) -> [u32; 4] {
        [self.seed as u32, (self.seed >> 32) as u32, self.step as u32, (self.step >> 32) as u32]
    }

    #[inline(always)]
    pub fn bits(&self, stream: Stream, index: u32, row: u32) -> [u32; 4] {
        let [key_low, key_high, step_low, step_high] = self.words();
        philox([index, (stream as u32) << 28 | row, step_low, step_high], [key_low, key_high])
    }

    /// Four standard normal deviates.
    #[inline(always)]
    pub fn normal(&self, stream: Stream, index: u32, row: u32) -> [f32; 4] {
        let bits = self.bits(stream, index, row);
        let ([a, b], [c, d]) = (normals(bits[0], bits[1]), normals(bits[2], bits[3]));
        [a, b, c, d]
    }

    /// A vector of three standard normal deviates.
    pub fn normal_vector(&self, stream: Stream, index: usize, row: u32) -> [f64; 3] {
        let [x, y, z, _] = self.normal(stream, index as u32, row);
        [x, y, z].map(f64::from)
    }
}

/// A seeded sequence, for placing particles and the like.
pub(crate) struct Sequence(Draws);

impl Sequence {
    pub fn new(seed: u64) -> Self {
        Self(Draws { seed, step: 0 })
    }

    /// Uniform between 0 and 1.
    pub fn uniform(&mut self) -> f64 {
        self.0.step += 1;
        let [high, low, ..] = self.0.bits(Stream::Setup, 0, 0);
        ((u64::from(high) << 32 | u64::from(low)) >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// Uniform in the box between two corners.
    #[cfg(any(feature = "files", test))]
    pub fn point(&mut self, low: [f64; 3], high: [f64; 3]) -> [f64; 3] {
        [0, 1, 2].map(|axis| low[axis] + (high[axis] - low[axis]) * self.uniform())
    }

    #[cfg(any(feature = "files", test))]
    pub fn normal_vector(&mut self) -> [f64; 3] {
        self.0.step += 1;
        self.0.normal_vector(Stream::Setup, 0, 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The known answers that Random123 publishes.
    #[test]
    fn philox_matches_published_vectors() {
        assert_eq!(philox([0; 4], [0; 2]), [0x6627_e8d5, 0xe169_c58d, 0xbc57_ac4c, 0x9b00_dbd8]);
        assert_eq!(philox([u32::MAX; 4], [u32::MAX; 2]), [0x408f_276d, 0x41c8_3b0e, 0xa20b_c7c6, 0x6d54_51fd]);
    }

    #[test]
    fn the_radius_is_that_of_box_and_muller() {
        for first in [0, 1, 77, 1 << 20, 3_000_000_000, u32::MAX - 100_000, u32::MAX] {
            let exact = -2.0 * ((f64::from(first >> 1) + 0.5) / 2_f64.powi(31)).ln();
            let [x, y] = normals(first, first.wrapping_mul(2_654_435_761)).map(f64::from);
            assert!((x * x + y * y - exact).abs() < 1e-6 * exact.max(1.0), "{first}");
        }
    }

    #[test]
    fn deviates_have_normal_moments() {
        let count = 200_000;
        let draws: Vec<[f32; 4]> = (0..count).map(|i| Draws { seed: 5, step: 9 }.normal(Stream::Modes, i, 0)).collect();
        let mean = |f: &dyn Fn(&[f32; 4]) -> f32| draws.iter().map(|d| f64::from(f(d))).sum::<f64>() / f64::from(count);
        for i in 0..4 {
            assert!(mean(&|d| d[i]).abs() < 0.01);
            assert!((mean(&|d| d[i].powi(2)) - 1.0).abs() < 0.013);
            assert!((mean(&|d| d[i].powi(4)) - 3.0).abs() < 0.09);
            assert!(mean(&|d| d[i] * d[(i + 1) % 4]).abs() < 0.01);
        }
    }
}
