//! Numbers as binary files store them.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Unsigned,
    Signed,
    Float,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Scalar {
    pub kind: Kind,
    /// 1, 2, 4 or 8; for a float, 4 or 8.
    pub bytes: usize,
    pub is_big_endian: bool,
}

impl Scalar {
    /// The number in `stored`, which has `self.bytes` bytes.
    #[inline]
    pub fn value(self, stored: &[u8]) -> f64 {
        let mut word = [0; 8];
        word[..self.bytes].copy_from_slice(stored);
        if self.is_big_endian {
            word[..self.bytes].reverse();
        }
        let (bits, unused) = (u64::from_le_bytes(word), 64 - 8 * self.bytes);
        match self.kind {
            Kind::Unsigned => bits as f64,
            // The shifts extend the sign.
            Kind::Signed => ((bits << unused) as i64 >> unused) as f64,
            Kind::Float if self.bytes == 4 => f64::from(f32::from_bits(bits as u32)),
            Kind::Float => f64::from_bits(bits),
        }
    }
}
