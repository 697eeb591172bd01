//! Colours that stay distinct for colour-blind readers.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Colour {
    pub rgb: [u8; 3],
    pub opacity: u8,
}

pub(super) const WHITE: Colour = Colour::hex(0xffffff);
pub(super) const INK: Colour = Colour::hex(0x1a1a1a);
pub(super) const GREY: Colour = Colour::hex(0x555555);
pub(super) const FAINT: Colour = Colour::hex(0xe6e6e6);

/// Okabe and Ito's, without the yellow that is lost on white.
const PALETTE: [u32; 7] = [0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x333333];
/// Even steps along van der Walt and Smith's viridis, whose lightness rises steadily.
const VIRIDIS: [u32; 10] =
    [0x440154, 0x482878, 0x3e4a89, 0x31688e, 0x26828e, 0x1f9e89, 0x35b779, 0x6dcd59, 0xb4de2c, 0xfde725];

impl Colour {
    pub const fn hex(code: u32) -> Self {
        Self { rgb: [(code >> 16) as u8, (code >> 8) as u8, code as u8], opacity: 255 }
    }

    /// That of a series or a species. After the palette come its lighter and its darker shades.
    pub fn numbered(index: usize) -> Self {
        let colour = Self::hex(PALETTE[index % PALETTE.len()]);
        match index / PALETTE.len() % 3 {
            0 => colour,
            1 => colour.towards(WHITE, 0.45),
            _ => colour.towards(INK, 0.45),
        }
    }

    /// That of a value from 0 to 1.
    pub fn graded(share: f64) -> Self {
        let place = share.clamp(0.0, 1.0) * (VIRIDIS.len() - 1) as f64;
        let step = (place as usize).min(VIRIDIS.len() - 2);
        Self::hex(VIRIDIS[step]).towards(Self::hex(VIRIDIS[step + 1]), place - step as f64)
    }

    pub fn towards(self, other: Self, share: f64) -> Self {
        let mixed = |part: usize| (1.0 - share) * f64::from(self.rgb[part]) + share * f64::from(other.rgb[part]);
        Self { rgb: [0, 1, 2].map(|part| (mixed(part) + 0.5) as u8), ..self }
    }

    pub fn with_opacity(self, opacity: f64) -> Self {
        Self { opacity: (255.0 * opacity).round() as u8, ..self }
    }
}
