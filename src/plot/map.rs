//! A slice through a flow: speed in colour, streamlines, and the particles that it cuts.

use super::{Drawn, FONT, Picture, snapped, tick};
use crate::Bounds;
use ndarray::{Array2, ArrayView4, Axis};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::colors::colormaps::ViridisRGB;

/// Streamlines keep about this many pixels apart.
const SEPARATION: f64 = 16.0;

/// A flow sampled on a rectangle.
#[derive(Clone, Debug)]
pub struct Map {
    /// The caption.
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
            title: format!("Flow in the plane {} = {}", names[normal], tick(&region[normal][0])),
            labels: axes.map(|axis| names[axis].to_string()),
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
        let scale = (820.0 / width).min(620.0 / height);
        [width, height].map(|length| (length * scale).max(160.0).round())
    }

    fn in_units(&self, pixel: [f64; 2]) -> (f64, f64) {
        [0, 1]
            .map(|axis| {
                self.ranges[axis][0] + (self.ranges[axis][1] - self.ranges[axis][0]) * pixel[axis] / self.pixels()[axis]
            })
            .into()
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

/// A map whose colour is something other than the speed.
#[derive(Clone, Debug)]
pub struct Relabelled {
    map: Map,
    quantity: &'static str,
}

impl Picture for Relabelled {
    fn size(&self) -> (u32, u32) {
        self.map.size()
    }

    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<B> {
        self.map.draw_as(self.quantity, area)
    }
}

impl Picture for Map {
    fn size(&self) -> (u32, u32) {
        let [width, height] = self.pixels().map(|count| count as u32);
        ((width + 220).max(560), height + 110)
    }

    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<B> {
        self.draw_as("speed", area)
    }
}

impl Map {
    /// Names what the last part of each sample holds.
    pub fn showing(self, quantity: &'static str) -> Relabelled {
        Relabelled { map: self, quantity }
    }

    fn draw_as<B: DrawingBackend>(&self, quantity: &str, area: &DrawingArea<B, Shift>) -> Drawn<B> {
        let ([width, height], [x, y]) = (self.pixels().map(|count| count as u32), self.ranges);
        area.titled(&self.title, (FONT, 20))?;
        let (area, bar) = area.margin(36, 0, 0, 0).split_horizontally(width + 94);
        let fastest = self.samples.iter().fold(0.0, |fastest, sample| sample[2].max(fastest));
        let fastest = if fastest > 1e-290 { fastest } else { 1.0 };
        // The root shows the weak far field too.
        let colour = |speed: f64| ViridisRGB::get_color((speed / fastest).clamp(0.0, 1.0).sqrt());

        let mut chart = ChartBuilder::on(&area)
            .margin(12)
            .x_label_area_size(50)
            .y_label_area_size(70)
            .build_cartesian_2d(x[0]..x[1], y[0]..y[1])?;
        let (along_x, along_y) = (|value: &f64| tick(&snapped(*value, x)), |value: &f64| tick(&snapped(*value, y)));
        let mut mesh = chart.configure_mesh();
        mesh.disable_mesh()
            .x_labels(8)
            .y_labels(6)
            .x_label_formatter(&along_x)
            .y_label_formatter(&along_y)
            .label_style((FONT, 15));
        mesh.x_desc(&self.labels[0]).y_desc(&self.labels[1]).axis_desc_style((FONT, 17)).draw()?;
        let canvas = chart.plotting_area().strip_coord_spec();
        for (i, j) in ndarray::indices((width as usize, height as usize)) {
            canvas.draw_pixel(
                (i as i32, height as i32 - 1 - j as i32),
                &colour(self.at([i as f64 + 0.5, j as f64 + 0.5])[2]),
            )?;
        }
        for line in self.streamlines() {
            let (tip, tail) = (line[line.len() / 2 + 2], line[line.len() / 2 - 2]);
            let wing = |side: f64| [tail[0] + side * (tip[1] - tail[1]), tail[1] - side * (tip[0] - tail[0])];
            chart.draw_series([Polygon::new([tip, wing(0.4), wing(-0.4)].map(|pixel| self.in_units(pixel)), WHITE)])?;
            chart.draw_series([PathElement::new(
                line.into_iter().map(|pixel| self.in_units(pixel)).collect::<Vec<_>>(),
                WHITE.mix(0.7),
            )])?;
        }
        let circle = |&([cx, cy], radius): &([f64; 2], f64)| -> Vec<[f64; 2]> {
            (0..=48)
                .map(|i| (f64::from(i) * std::f64::consts::PI / 24.0).sin_cos())
                .map(|(sine, cosine)| [cx + radius * cosine, cy + radius * sine])
                .collect()
        };
        let is_inside = |point: &[f64; 2]| (x[0]..=x[1]).contains(&point[0]) && (y[0]..=y[1]).contains(&point[1]);
        for outline in self.discs.iter().map(circle).chain(self.outlines.iter().cloned()) {
            let pieces = outline.split(|point| !is_inside(point)).filter(|piece| piece.len() > 1);
            chart.draw_series(pieces.map(|piece| {
                PathElement::new(
                    piece.iter().map(|&point| point.into()).collect::<Vec<(f64, f64)>>(),
                    RGBColor(230, 60, 40).stroke_width(2),
                )
            }))?;
        }

        let bar = bar.split_horizontally(120).0;
        let mut builder = ChartBuilder::on(&bar);
        let mut bar = builder
            .margin_top(12)
            .margin_bottom(62)
            .set_label_area_size(LabelAreaPosition::Right, 100)
            .build_cartesian_2d(0.0..1.0, 0.0..fastest)?;
        bar.configure_mesh()
            .disable_mesh()
            .y_labels(6)
            .y_label_formatter(&tick)
            .label_style((FONT, 15))
            .y_desc(quantity)
            .axis_desc_style((FONT, 17))
            .draw()?;
        let level = |index: u32| fastest * f64::from(index) / 200.0;
        bar.draw_series((0..200).map(|index| {
            Rectangle::new([(0.0, level(index)), (1.0, level(index + 1))], colour(level(index)).filled())
        }))?;
        Ok(())
    }
}
