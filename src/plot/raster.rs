//! Paints a drawing. A pixel takes each colour by the share of it that the shape covers.

use super::colour::Colour;
use super::drawing::{Anchor, Disc, Image, Item, Pen, Point, Rect, Text};
use super::font;
use ab_glyph_rasterizer::{Rasterizer, point};
use std::io;
use std::ops::Range;

/// A line is painted in pieces of this many pixels, so that a diagonal visits few that it misses.
const PIECE: f64 = 12.0;

/// The part `view` of the items, with `scale` pixels along each of theirs.
pub(super) fn paint(items: &[Item], view: Rect, scale: f64) -> Image {
    let size = [view.width, view.height].map(|length| ((length * scale).round() as usize).max(1));
    let mut canvas = Canvas {
        image: Image { size, pixels: vec![[255; 3]; size[0] * size[1]] },
        origin: [view.left, view.top],
        scale,
        clip: [0..size[0], 0..size[1]],
        coverage: vec![0; size[0] * size[1]],
        touched: Vec::new(),
    };
    canvas.add(items);
    canvas.image
}

impl Image {
    pub fn encoder<'a>(&self, writer: &'a mut dyn io::Write) -> png::Encoder<'static, &'a mut dyn io::Write> {
        let mut encoder = png::Encoder::new(writer, self.size[0] as u32, self.size[1] as u32);
        encoder.set_color(png::ColorType::Rgb);
        // Most of a plot repeats the row above, so the search for better filters and matches buys little.
        encoder.set_deflate_compression(png::DeflateCompression::Level(3));
        encoder.set_filter(png::Filter::Up);
        encoder
    }

    pub fn write_png(&self, writer: &mut dyn io::Write) -> io::Result<()> {
        let mut file = self.encoder(writer).write_header()?;
        file.write_image_data(self.pixels.as_flattened())?;
        Ok(file.finish()?)
    }
}

struct Canvas {
    image: Image,
    origin: Point,
    scale: f64,
    /// The columns and rows that may be painted.
    clip: [Range<usize>; 2],
    /// Of the line in hand, whose pieces overlap but must colour each pixel once. It is 0 outside `touched`.
    coverage: Vec<u8>,
    touched: Vec<usize>,
}

impl Canvas {
    fn add(&mut self, items: &[Item]) {
        for item in items {
            match item {
                Item::Line(points, pen) => self.add_line(points, *pen),
                Item::Polygon(points, colour) => self.fill(&[self.all_placed(points)], *colour),
                Item::Ring(centre, radius, pen) => self.add_ring(*centre, *radius, *pen),
                Item::Discs(discs) => discs.iter().for_each(|disc| self.add_disc(disc)),
                Item::Text(text) => self.add_text(text),
                Item::Image(rect, image) => self.add_image(*rect, image),
                Item::Clipped(rect, items) => {
                    let inner = self.pixels_of(*rect);
                    let outer = std::mem::replace(&mut self.clip, inner);
                    self.add(items);
                    self.clip = outer;
                }
            }
        }
    }

    fn placed(&self, [x, y]: Point) -> Point {
        [(x - self.origin[0]) * self.scale, (y - self.origin[1]) * self.scale]
    }

    fn all_placed(&self, points: &[Point]) -> Vec<Point> {
        points.iter().map(|&point| self.placed(point)).collect()
    }

    /// The columns or rows within the clip that reach between two places.
    fn span(&self, axis: usize, low: f64, high: f64) -> Range<usize> {
        (low as usize).max(self.clip[axis].start)..(high.ceil() as usize).min(self.clip[axis].end)
    }

    fn pixels_of(&self, rect: Rect) -> [Range<usize>; 2] {
        let [low, _, high, _] = rect.corners().map(|corner| self.placed(corner));
        [0, 1].map(|axis| self.span(axis, low[axis].round(), high[axis].round()))
    }

    fn blend(&mut self, pixel: usize, colour: Colour, coverage: f64) {
        let weight = (coverage.min(1.0) * f64::from(colour.opacity) + 0.5) as u32;
        let old = &mut self.image.pixels[pixel];
        for (old, new) in old.iter_mut().zip(colour.rgb) {
            *old = ((u32::from(*old) * (255 - weight) + u32::from(new) * weight + 127) / 255) as u8;
        }
    }

    fn add_line(&mut self, points: &[Point], pen: Pen) {
        let mut points = self.all_placed(points);
        let width = pen.width * self.scale;
        if let [from, to] = &mut points[..] {
            // Axes and grids stay sharp if their edges are those of pixels.
            for axis in 0..2 {
                if from[axis] == to[axis] {
                    from[axis] = (from[axis] - 0.5 * width).round() + 0.5 * width;
                    to[axis] = from[axis];
                }
            }
        }
        let dashes: Vec<f64> = pen.dashes.iter().map(|length| length * self.scale).collect();
        let (mut dash, mut dash_left) = (0, dashes.first().copied().unwrap_or(f64::INFINITY));
        for pair in points.windows(2) {
            let (from, to) = (pair[0], pair[1]);
            let length = (to[0] - from[0]).hypot(to[1] - from[1]);
            let at = |done: f64| [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * done / length);
            let mut done = 0.0;
            while done < length && length.is_finite() {
                let piece = PIECE.max(1e-3 * length).min(dash_left).min(length - done);
                if dash % 2 == 0 {
                    self.cover(at(done), at(done + piece), 0.5 * width);
                }
                done += piece;
                dash_left -= piece;
                if dash_left <= 0.0 {
                    dash += 1;
                    dash_left = dashes[dash % dashes.len()];
                }
            }
        }
        while let Some(pixel) = self.touched.pop() {
            let coverage = std::mem::take(&mut self.coverage[pixel]);
            self.blend(pixel, pen.colour, f64::from(coverage) / 255.0);
        }
    }

    /// Marks what lies within `radius` of a straight piece.
    fn cover(&mut self, from: Point, to: Point, radius: f64) {
        let [dx, dy] = [to[0] - from[0], to[1] - from[1]];
        let (reach, inverse_square) = (radius + 0.5, 1.0 / (dx * dx + dy * dy).max(1e-12));
        let [columns, rows] =
            [0, 1].map(|axis| self.span(axis, from[axis].min(to[axis]) - reach, from[axis].max(to[axis]) + reach));
        for row in rows {
            for column in columns.clone() {
                let (x, y) = (column as f64 + 0.5 - from[0], row as f64 + 0.5 - from[1]);
                let along = ((x * dx + y * dy) * inverse_square).clamp(0.0, 1.0);
                let (x, y) = (x - along * dx, y - along * dy);
                let coverage = (255.0 * (reach - (x * x + y * y).sqrt()).min(2.0 * radius)) as u8;
                let pixel = row * self.image.size[0] + column;
                if coverage > 0 && self.coverage[pixel] == 0 {
                    self.touched.push(pixel);
                }
                self.coverage[pixel] = self.coverage[pixel].max(coverage);
            }
        }
    }

    fn add_disc(&mut self, disc: &Disc) {
        let radius = f64::from(disc.radius) * self.scale;
        // The soft edge spreads a disc by a twelfth of a pixel's area, which would swell the smallest.
        let spread = radius.max(0.5);
        let strength = radius * radius / (spread * spread + 1.0 / 12.0);
        let strength = if radius < 2.0 { strength } else { 1.0 };
        self.add_band(self.placed(disc.centre.map(f64::from)), [-1.0, spread], disc.colour, strength);
    }

    fn add_ring(&mut self, centre: Point, radius: f64, pen: Pen) {
        let radii = [-0.5, 0.5].map(|side| (radius + side * pen.width) * self.scale);
        self.add_band(self.placed(centre), radii, pen.colour, 1.0);
    }

    fn add_band(&mut self, centre: Point, [inner, outer]: [f64; 2], colour: Colour, strength: f64) {
        let [columns, rows] =
            [0, 1].map(|axis| self.span(axis, centre[axis] - outer - 0.5, centre[axis] + outer + 0.5));
        for row in rows {
            for column in columns.clone() {
                let (x, y) = (column as f64 + 0.5 - centre[0], row as f64 + 0.5 - centre[1]);
                let distance = (x * x + y * y).sqrt();
                let coverage = (outer + 0.5 - distance).min(distance + 0.5 - inner).min(1.0);
                if coverage > 0.0 {
                    self.blend(row * self.image.size[0] + column, colour, strength * coverage);
                }
            }
        }
    }

    /// The outlines are in the image's pixels, and no larger than a picture.
    fn fill(&mut self, outlines: &[Vec<Point>], colour: Colour) {
        let (mut low, mut high) = ([f64::MAX; 2], [f64::MIN; 2]);
        for point in outlines.iter().flatten() {
            low = [0, 1].map(|axis| low[axis].min(point[axis].floor() - 1.0));
            high = [0, 1].map(|axis| high[axis].max(point[axis].ceil() + 1.0));
        }
        if (0..2).any(|axis| self.span(axis, low[axis], high[axis]).is_empty()) {
            return;
        }
        let mut shape = Rasterizer::new((high[0] - low[0]) as usize, (high[1] - low[1]) as usize);
        let local = |[x, y]: Point| point((x - low[0]) as f32, (y - low[1]) as f32);
        for outline in outlines {
            for (index, &corner) in outline.iter().enumerate() {
                shape.draw_line(local(corner), local(outline[(index + 1) % outline.len()]));
            }
        }
        shape.for_each_pixel_2d(|column, row, coverage| {
            let (x, y) = (low[0] + f64::from(column), low[1] + f64::from(row));
            let is_inside = |axis: usize, place: f64| place >= 0.0 && self.clip[axis].contains(&(place as usize));
            if coverage > 0.004 && is_inside(0, x) && is_inside(1, y) {
                self.blend(y as usize * self.image.size[0] + x as usize, colour, coverage.into());
            }
        });
    }

    fn add_text(&mut self, text: &Text) {
        let size = text.size * self.scale;
        let before = font::width(&text.words, size)
            * match text.anchor {
                Anchor::Start => 0.0,
                Anchor::Middle | Anchor::Upwards => 0.5,
                Anchor::End => 1.0,
            };
        let [x, y] = self.placed(text.place).map(f64::round);
        let mut outlines = font::outlines(&text.words, size);
        for point in outlines.iter_mut().flatten() {
            let [along, up] = [point[0] - before, point[1]];
            *point = if text.anchor == Anchor::Upwards { [x - up, y - along] } else { [x + along, y - up] };
        }
        self.fill(&outlines, text.colour);
    }

    fn add_image(&mut self, rect: Rect, image: &Image) {
        let [columns, rows] = self.pixels_of(rect);
        let corner = self.placed([rect.left, rect.top]);
        let lengths = [rect.width * self.scale, rect.height * self.scale];
        let source = |axis: usize, pixel: usize| {
            let share = (pixel as f64 + 0.5 - corner[axis]) / lengths[axis];
            ((share * image.size[axis] as f64) as usize).min(image.size[axis] - 1)
        };
        for row in rows {
            let first = source(1, row) * image.size[0];
            for column in columns.clone() {
                self.image.pixels[row * self.image.size[0] + column] = image.pixels[first + source(0, column)];
            }
        }
    }
}
