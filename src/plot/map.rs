//! A slice through a flow: speed in colour, streamlines, and the particles that it cuts.

use super::Picture;
use super::axes::{Axes, BELOW, ColourBar, Scale};
use super::colour::{Colour, INK, WHITE};
use super::drawing::{Drawing, Image, Item, Pen, Point, Rect};
use crate::Bounds;
use crate::domain::Short;
use ndarray::{Array2, ArrayView4, Axis};

/// Streamlines keep about this many pixels apart.
const SEPARATION: f64 = 16.0;
/// Of particles and sheets. It is a colour that the scale lacks.
const OUTLINE: Pen = Pen::solid(Colour::hex(0xff7a33), 2.0);
/// Below the outline, since orange and green look alike to some readers.
const CASING: Pen = Pen::solid(INK, 3.6);

/// A flow sampled on a rectangle.
#[derive(Clone, Debug)]
pub struct Map {
    /// The title.
    pub title: String,
    /// The names of the two axes.
    pub labels: [String; 2],
    /// The first and last sample on each axis.
    pub ranges: [[f64; 2]; 2],
    /// At least two samples on each axis: the velocity along both, then the speed.
    pub samples: Array2<[f64; 3]>,
    /// Centres and radii.
    pub discs: Vec<([f64; 2], f64)>,
    /// Curves to draw on top.
    pub outlines: Vec<Vec<[f64; 2]>>,
}

/// The two axes of a slice across `normal`.
fn in_plane(normal: usize) -> [usize; 2] {
    [[1, 2], [0, 2], [0, 1]][normal]
}

impl Map {
    /// From samples by x, y, z and part that fill `region`, with a single one along `normal`.
    pub fn of_slice(field: ArrayView4<f64>, region: [[f64; 2]; 3], normal: usize) -> Self {
        let (axes, names) = (in_plane(normal), ["x", "y", "z"]);
        let sample = |u: ndarray::ArrayView1<f64>| [u[axes[0]], u[axes[1]], u[0].hypot(u[1]).hypot(u[2])];
        Self {
            title: format!("Flow in the plane {} = {}", names[normal], Short(region[normal][0])),
            labels: axes.map(|axis| format!("{} (length unit)", names[axis])),
            ranges: axes.map(|axis| region[axis]),
            samples: field.index_axis(Axis(normal), 0).map_axis(Axis(2), sample),
            discs: Vec::new(),
            outlines: Vec::new(),
        }
    }

    /// Adds the circles in which the slice cuts spheres and their nearest periodic images.
    #[must_use]
    pub fn with_spheres(
        mut self,
        bounds: Bounds,
        region: [[f64; 2]; 3],
        normal: usize,
        centres: &[[f64; 3]],
        radii: &[f64],
    ) -> Self {
        let (axes, middle) = (in_plane(normal), region.map(|[low, high]| 0.5 * (low + high)));
        for (&centre, radius) in centres.iter().zip(radii) {
            let offset = bounds.separation(middle, centre);
            let cut = radius * radius - offset[normal].powi(2);
            let images = |axis: usize| {
                bounds.periods[axis]
                    .map_or(vec![0.0], |period| vec![-period, 0.0, period])
                    .into_iter()
                    .map(move |shift| middle[axis] + offset[axis] + shift)
            };
            if cut > 0.0 {
                self.discs.extend(images(axes[0]).flat_map(|x| images(axes[1]).map(move |y| ([x, y], cut.sqrt()))));
            }
        }
        self
    }

    /// The size of the plotting area. It is to scale, unless that would make it a sliver.
    fn pixels(&self) -> [f64; 2] {
        let [width, height] = self.ranges.map(|[low, high]| high - low);
        let scale = (700.0 / width).min(520.0 / height);
        [width, height].map(|length| (length * scale).max(160.0).round())
    }

    fn at(&self, pixel: [f64; 2]) -> [f64; 3] {
        let [(i, s), (j, t)] = [0, 1].map(|axis| {
            let last = self.samples.shape()[axis] - 1;
            let place = (pixel[axis] / self.pixels()[axis]).clamp(0.0, 1.0) * last as f64;
            let cell = (place as usize).min(last - 1);
            (cell, place - cell as f64)
        });
        let edge = |i: usize, part: usize| (1.0 - t) * self.samples[(i, j)][part] + t * self.samples[(i, j + 1)][part];
        [0, 1, 2].map(|part| (1.0 - s) * edge(i, part) + s * edge(i + 1, part))
    }

    /// The unit direction of the flow in pixels, where there is one.
    fn heading(&self, pixel: [f64; 2]) -> Option<[f64; 2]> {
        let flow = self.at(pixel);
        let [x, y] =
            [0, 1].map(|axis| flow[axis] * self.pixels()[axis] / (self.ranges[axis][1] - self.ranges[axis][0]));
        (flow[0].hypot(flow[1]) > 1e-9 * flow[2]).then(|| [x / x.hypot(y), y / x.hypot(y)])
    }

    /// Traces from every free cell of a coarse grid, until a line meets a cell already crossed.
    fn streamlines(&self) -> Vec<Vec<[f64; 2]>> {
        let cell = |pixel: [f64; 2]| pixel.map(|value| (value / SEPARATION) as usize);
        let mut is_taken = Array2::from_elem(cell(self.pixels()).map(|count| count + 1), false);
        let mut lines = Vec::new();
        for (i, j) in ndarray::indices(is_taken.dim()) {
            if std::mem::replace(&mut is_taken[(i, j)], true) {
                continue;
            }
            let mut line = vec![[i, j].map(|index| (index as f64 + 0.5) * SEPARATION)];
            for step in [-2.0, 2.0] {
                line.reverse();
                let (mut here, mut steps_in_cell) = (line[line.len() - 1], 0);
                let moved = |from: [f64; 2], along: [f64; 2], length: f64| {
                    [from[0] + length * along[0], from[1] + length * along[1]]
                };
                while let Some(heading) =
                    self.heading(here).and_then(|first| self.heading(moved(here, first, 0.5 * step)))
                {
                    let next = moved(here, heading, step);
                    let is_inside = (0..2).all(|axis| (0.0..self.pixels()[axis]).contains(&next[axis]));
                    steps_in_cell = if cell(next) == cell(here) { steps_in_cell + 1 } else { 0 };
                    if !is_inside
                        || steps_in_cell > 30
                        || (steps_in_cell == 0 && std::mem::replace(&mut is_taken[cell(next)], true))
                    {
                        break;
                    }
                    line.push(next);
                    here = next;
                }
            }
            lines.extend((line.len() > 20).then_some(line));
        }
        lines
    }
}

/// A map with a name for its colour, and a caption.
#[derive(Clone, Debug)]
#[must_use]
pub struct Relabelled {
    map: Map,
    quantity: String,
    caption: String,
    /// The colour scale reaches at least this far.
    least_top: f64,
}

impl Relabelled {
    /// Says what a reader needs who sees this picture alone.
    pub fn caption(self, caption: impl Into<String>) -> Self {
        Self { caption: caption.into(), ..self }
    }

    /// Lets the colour scale reach to `top`, or further if the samples do.
    pub fn reaching(self, top: f64) -> Self {
        Self { least_top: top, ..self }
    }
}

impl Picture for Relabelled {
    fn drawing(&self) -> Drawing {
        self.map.drawing_of(&self.quantity, self.least_top, &self.caption)
    }
}

impl Picture for Map {
    fn drawing(&self) -> Drawing {
        self.drawing_of(
            "speed (length unit / time unit)",
            0.0,
            "White lines follow the flow within the plane. Particles are orange.",
        )
    }
}

/// The root shows the weak far field too.
fn shade(share: f64) -> Colour {
    Colour::graded(share.max(0.0).sqrt())
}

impl Map {
    /// Names what the last part of each sample holds, with its unit.
    pub fn showing(self, quantity: impl Into<String>) -> Relabelled {
        Relabelled { map: self, quantity: quantity.into(), caption: String::new(), least_top: 0.0 }
    }

    /// Of the samples' last parts.
    pub fn largest(&self) -> f64 {
        self.samples.iter().fold(0.0, |largest, sample| sample[2].max(largest))
    }

    fn drawing_of(&self, quantity: &str, least_top: f64, caption: &str) -> Drawing {
        let scales = [0, 1].map(|axis| Scale::linear(self.ranges[axis], self.pixels()[axis]));
        let largest = self.largest().max(least_top);
        let largest = if largest > 1e-290 { largest } else { 1.0 };
        let bar = ColourBar { label: quantity, scale: Scale::linear([0.0, largest], scales[1].pixels), colour: shade };
        let left = scales[1].room_beside();
        let mut drawing = Drawing::new(&self.title, (left + scales[0].pixels + bar.room()).max(520.0));
        let axes = Axes::new([left, drawing.height], scales);
        let area = axes.area;

        let mut items = vec![Item::Image(area, self.image(largest))];
        for line in self.streamlines() {
            items.extend(arrowed(&line, area));
        }
        for outline in self.discs.iter().map(circle).chain(self.outlines.iter().cloned()) {
            let line: Vec<Point> = outline.into_iter().map(|point| axes.place(point)).collect();
            items.extend([Item::Line(line.clone(), CASING), Item::Line(line, OUTLINE)]);
        }
        drawing.items.push(Item::Clipped(area, items));
        axes.draw_frame(&mut drawing, [&self.labels[0], &self.labels[1]]);
        bar.draw(&mut drawing, [area.right(), area.top]);
        drawing.with_caption(area.bottom() + BELOW, caption)
    }

    fn image(&self, largest: f64) -> Image {
        let [width, height] = self.pixels().map(|count| count as usize);
        let mut pixels = Vec::with_capacity(width * height);
        for row in (0..height).rev() {
            for column in 0..width {
                pixels.push(shade(self.at([column as f64 + 0.5, row as f64 + 0.5])[2] / largest).rgb);
            }
        }
        Image { size: [width, height], pixels }
    }
}

/// A streamline, and an arrowhead at its middle.
fn arrowed(line: &[[f64; 2]], area: Rect) -> [Item; 2] {
    let line: Vec<Point> = line.iter().map(|[x, y]| [area.left + x, area.bottom() - y]).collect();
    let (tip, tail) = (line[line.len() / 2 + 2], line[line.len() / 2 - 2]);
    let wing = |side: f64| [tail[0] + side * (tip[1] - tail[1]), tail[1] - side * (tip[0] - tail[0])];
    let head = Item::Polygon(vec![tip, wing(0.35), wing(-0.35)], WHITE);
    [Item::Line(line, Pen::solid(WHITE.with_opacity(0.7), 0.9)), head]
}

/// As a line, since the two axes may differ in scale.
fn circle(&([x, y], radius): &([f64; 2], f64)) -> Vec<[f64; 2]> {
    let turns = (0..=96).map(|i| (f64::from(i) * std::f64::consts::TAU / 96.0).sin_cos());
    turns.map(|(sine, cosine)| [x + radius * cosine, y + radius * sine]).collect()
}
