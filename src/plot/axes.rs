//! A framed area with ticks and labels, and the bar that explains a colour scale.

use super::colour::{Colour, FAINT, INK};
use super::drawing::{Anchor, Drawing, Image, Item, MARGIN, Pen, Point, Rect};
use super::font;

const TICK_SIZE: f64 = 13.0;
const LABEL_SIZE: f64 = 14.0;
const FRAME: Pen = Pen::solid(INK, 1.0);
/// The room that ticks and a label take below an area.
pub(super) const BELOW: f64 = 52.0;

/// What an axis spans. A logarithmic one holds the logarithms.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scale {
    pub range: [f64; 2],
    pub is_logarithmic: bool,
    pub pixels: f64,
}

struct Tick {
    value: f64,
    label: String,
}

impl Scale {
    pub fn linear(range: [f64; 2], pixels: f64) -> Self {
        Self { range, is_logarithmic: false, pixels }
    }

    /// The pixels from the low end.
    fn offset(&self, value: f64) -> f64 {
        (value - self.range[0]) / (self.range[1] - self.range[0]) * self.pixels
    }

    /// Round values, at most `most` of them: on a logarithmic axis whole decades, or 1, 2 and 5 if there are few.
    fn round_values(&self, most: f64) -> Vec<Tick> {
        let [low, high] = self.range;
        if !self.is_logarithmic {
            return multiples(self.range, most, 0.0).into_iter().map(|value| self.tick(value)).collect();
        }
        let values = match high - low {
            2.5.. => multiples(self.range, most + 2.0, 1.0),
            0.8.. => (low.floor() as i32..=high as i32)
                .flat_map(|decade| [1_f64, 2.0, 5.0].map(|factor| f64::from(decade) + factor.log10()))
                .filter(|value| (low..=high).contains(value))
                .collect(),
            _ => multiples(self.range.map(|end| 10_f64.powf(end)), most, 0.0).into_iter().map(f64::log10).collect(),
        };
        values.into_iter().map(|value| self.tick(value)).collect()
    }

    /// All ticks of an axis have one notation.
    fn tick(&self, value: f64) -> Tick {
        let [low, high] = self.range;
        let label = if self.is_logarithmic {
            number(10_f64.powf(value), low > -3.5 && high < 4.5)
        } else {
            number(value, (2e-3..1e6).contains(&low.abs().max(high.abs())))
        };
        Tick { value, label }
    }

    fn upright_ticks(&self) -> Vec<Tick> {
        self.round_values((self.pixels / 38.0).clamp(2.5, 8.0))
    }

    /// As many as have room for their labels.
    fn level_ticks(&self) -> Vec<Tick> {
        let widest = widest(&self.round_values(9.0));
        self.round_values((self.pixels / (widest + 26.0)).clamp(2.5, 9.0))
    }

    /// The room that this takes as an upright axis, with its label and the picture's margin.
    pub fn room_beside(&self) -> f64 {
        (MARGIN + LABEL_SIZE + widest(&self.upright_ticks()) + 18.0).ceil()
    }
}

fn widest(ticks: &[Tick]) -> f64 {
    ticks.iter().map(|tick| font::width(&tick.label, TICK_SIZE)).fold(0.0, f64::max)
}

/// Those within a range of a step of 1, 2 or 5 times a power of ten.
fn multiples([low, high]: [f64; 2], most: f64, least_step: f64) -> Vec<f64> {
    let decade = 10_f64.powf(((high - low) / most).log10().floor());
    let factor = [1.0, 2.0, 5.0].into_iter().find(|factor| (high - low) / (factor * decade) <= most);
    let step = (factor.unwrap_or(10.0) * decade).max(least_step);
    let first = (low / step - 1e-9).ceil();
    let values = (0..20).map(|index| (first + f64::from(index)) * step);
    values.take_while(|&value| value <= high + 1e-9 * step).collect()
}

/// As in print, with a true minus and raised exponents.
fn number(value: f64, is_plain: bool) -> String {
    let rounded: f64 = format!("{value:.9e}").parse().unwrap_or(value);
    if rounded == 0.0 {
        return "0".into();
    }
    let text = if is_plain { format!("{rounded}") } else { format!("{rounded:e}") };
    let Some((digits, exponent)) = text.split_once('e') else { return text.replace('-', "−") };
    let raised = |sign: char| sign.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize));
    let exponent: String = exponent.chars().map(|sign| raised(sign).unwrap_or('⁻')).collect();
    if digits == "1" { format!("10{exponent}") } else { format!("{}×10{exponent}", digits.replace('-', "−")) }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Axes {
    pub area: Rect,
    pub scales: [Scale; 2],
}

impl Axes {
    pub fn new([left, top]: Point, scales: [Scale; 2]) -> Self {
        Self { area: Rect { left, top, width: scales[0].pixels, height: scales[1].pixels }, scales }
    }

    pub fn place(&self, [x, y]: [f64; 2]) -> Point {
        [self.area.left + self.scales[0].offset(x), self.area.bottom() - self.scales[1].offset(y)]
    }

    pub fn draw_grid(&self, drawing: &mut Drawing) {
        let (area, pen) = (self.area, Pen::solid(FAINT, 1.0));
        for tick in self.scales[0].level_ticks() {
            let [x, _] = self.place([tick.value, 0.0]);
            drawing.add_line([x, area.top], [x, area.bottom()], pen);
        }
        for tick in self.scales[1].upright_ticks() {
            let [_, y] = self.place([0.0, tick.value]);
            drawing.add_line([area.left, y], [area.right(), y], pen);
        }
    }

    pub fn draw_frame(&self, drawing: &mut Drawing, [level, upright]: [&str; 2]) {
        let area = self.area;
        drawing.add_outline(area, FRAME);
        for tick in self.scales[0].level_ticks() {
            let [x, _] = self.place([tick.value, 0.0]);
            drawing.add_line([x, area.bottom()], [x, area.bottom() + 4.0], FRAME);
            drawing.add_text(&tick.label, [x, area.bottom() + 19.0], TICK_SIZE, Anchor::Middle);
        }
        for tick in self.scales[1].upright_ticks() {
            let [_, y] = self.place([0.0, tick.value]);
            drawing.add_line([area.left - 4.0, y], [area.left, y], FRAME);
            drawing.add_text(&tick.label, [area.left - 7.0, y + 4.5], TICK_SIZE, Anchor::End);
        }
        let middle = area.left + 0.5 * area.width;
        let level = font::shortened(level, LABEL_SIZE, 2.0 * middle.min(drawing.width - middle));
        drawing.add_text(&level, [middle, area.bottom() + 41.0], LABEL_SIZE, Anchor::Middle);
        draw_upright_label(drawing, upright, MARGIN + 11.0, area);
    }
}

/// A long label is set smaller before it is cut.
fn draw_upright_label(drawing: &mut Drawing, label: &str, x: f64, beside: Rect) {
    let room = beside.height + 50.0;
    let size = (LABEL_SIZE * room / font::width(label, LABEL_SIZE)).floor().clamp(10.0, LABEL_SIZE);
    drawing.add_text(&font::shortened(label, size, room), [x, beside.top + 0.5 * beside.height], size, Anchor::Upwards);
}

pub(super) struct ColourBar<'a> {
    pub label: &'a str,
    pub scale: Scale,
    /// For a share of the range.
    pub colour: fn(f64) -> Colour,
}

impl ColourBar<'_> {
    const GAP: f64 = 16.0;
    const WIDTH: f64 = 14.0;

    /// To the right of an area, with the picture's margin.
    pub fn room(&self) -> f64 {
        Self::GAP + Self::WIDTH + self.scale.room_beside()
    }

    pub fn draw(&self, drawing: &mut Drawing, [left, top]: Point) {
        let bar = Rect { left: left + Self::GAP, top, width: Self::WIDTH, height: self.scale.pixels };
        let pixels = (0..=255).rev().map(|level| (self.colour)(f64::from(level) / 255.0).rgb).collect();
        drawing.items.push(Item::Image(bar, Image { size: [1, 256], pixels }));
        drawing.add_outline(bar, FRAME);
        for tick in self.scale.upright_ticks() {
            let y = bar.bottom() - self.scale.offset(tick.value);
            drawing.add_line([bar.right(), y], [bar.right() + 4.0, y], FRAME);
            drawing.add_text(&tick.label, [bar.right() + 7.0, y + 4.5], TICK_SIZE, Anchor::Start);
        }
        draw_upright_label(drawing, self.label, left + self.room() - MARGIN - 3.0, bar);
    }
}
