//! Curves and points against two axes.

use super::{Drawn, FONT, Picture, snapped, tick};
use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// The area within the axes.
type Plot<B> = DrawingArea<B, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

/// Okabe and Ito's colours, which stay distinct for colour-blind readers.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
const LEGEND_WIDTH: u32 = 200;

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    /// A curve.
    Line,
    /// Dots.
    Points,
    /// Dots on a curve.
    Both,
    /// Discs of this radius, in the units of the x axis.
    Discs(f64),
}

#[derive(Clone, Debug)]
struct Series {
    label: String,
    mark: Mark,
    colour: usize,
    points: Vec<[f64; 2]>,
}

/// A chart with a legend beside it.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Chart {
    title: String,
    labels: [String; 2],
    is_logarithmic: [bool; 2],
    is_to_scale: bool,
    series: Vec<Series>,
}

impl Chart {
    /// An empty chart.
    pub fn new(title: impl Into<String>, x: impl Into<String>, y: impl Into<String>) -> Self {
        Self { title: title.into(), labels: [x.into(), y.into()], ..Self::default() }
    }

    /// Makes either axis logarithmic.
    pub fn logarithmic(self, x: bool, y: bool) -> Self {
        Self { is_logarithmic: [x, y], ..self }
    }

    /// Gives both axes one scale.
    pub fn to_scale(self) -> Self {
        Self { is_to_scale: true, ..self }
    }

    /// Adds a series in a new colour. An empty label keeps it out of the legend.
    pub fn with(self, label: impl Into<String>, mark: Mark, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        let colour = self.series.last().map_or(0, |series| series.colour + 1);
        self.push(label.into(), mark, colour, points.into_iter().collect())
    }

    /// Adds a series in the colour of the one before.
    pub fn beside(self, mark: Mark, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        let colour = self.series.last().map_or(0, |series| series.colour);
        self.push(String::new(), mark, colour, points.into_iter().collect())
    }

    fn push(mut self, label: String, mark: Mark, colour: usize, points: Vec<[f64; 2]>) -> Self {
        self.series.push(Series { label, mark, colour, points });
        self
    }

    /// The points that can be shown, with logarithms taken.
    fn placed(&self, series: &Series) -> Vec<(f64, f64)> {
        let place = |point: &[f64; 2]| {
            [0, 1].map(|axis| if self.is_logarithmic[axis] { point[axis].log10() } else { point[axis] })
        };
        series
            .points
            .iter()
            .map(place)
            .filter(|point| point.iter().all(|value| value.abs() < 1e300))
            .map(Into::into)
            .collect()
    }

    fn ranges(&self, pixels: [f64; 2]) -> [[f64; 2]; 2] {
        let mut ranges = [[f64::INFINITY, f64::NEG_INFINITY]; 2];
        for series in &self.series {
            let reach = if let Mark::Discs(radius) = series.mark { radius } else { 0.0 };
            for (x, y) in self.placed(series) {
                ranges = [(ranges[0], x), (ranges[1], y)]
                    .map(|([low, high], value)| [low.min(value - reach), high.max(value + reach)]);
            }
        }
        let ranges = ranges.map(|[low, high]| if low <= high { [low, high] } else { [0.0, 1.0] });
        let mut spans = ranges
            .map(|[low, high]| 1.08 * (high - low).max(1e-4 * high.abs()))
            .map(|span| if span > 1e-290 { span } else { 1.0 });
        if self.is_to_scale {
            spans = pixels.map(|count| count * (spans[0] / pixels[0]).max(spans[1] / pixels[1]));
        }
        [0, 1].map(|axis| [-0.5, 0.5].map(|side| 0.5 * (ranges[axis][0] + ranges[axis][1]) + side * spans[axis]))
    }

    fn has_legend(&self) -> bool {
        self.series.iter().any(|series| !series.label.is_empty())
    }

    /// Round values: on a logarithmic axis whole decades, or 1, 2 and 5 if there are few.
    fn ticks(&self, axis: usize, [low, high]: [f64; 2]) -> Vec<f64> {
        let multiples = |[low, high]: [f64; 2], least: f64| {
            let decade = 10_f64.powf(((high - low) / 7.0).log10().floor());
            let step = [1.0, 2.0, 5.0, 10.0]
                .map(|factor| factor * decade)
                .into_iter()
                .find(|step| (high - low) / step <= 8.0)
                .unwrap_or(decade)
                .max(least);
            ((low / step).ceil() as i64..=(high / step).floor() as i64).map(move |index| index as f64 * step)
        };
        match (self.is_logarithmic[axis], high - low) {
            (false, _) => multiples([low, high], 0.0).collect(),
            (true, 2.5..) => multiples([low, high], 1.0).collect(),
            (true, 0.8..) => {
                let decades = (low.floor() as i32..=high as i32)
                    .flat_map(|decade| [1_f64, 2.0, 5.0].map(|factor| f64::from(decade) + factor.log10()));
                decades.filter(|value| (low..=high).contains(value)).collect()
            }
            (true, _) => multiples([low, high].map(|end| 10_f64.powf(end)), 0.0).map(f64::log10).collect(),
        }
    }

    fn draw_ticks<B: DrawingBackend>(&self, plot: &Plot<B>, [x, y]: [[f64; 2]; 2]) -> Drawn<B> {
        for (axis, range) in [x, y].into_iter().enumerate() {
            for value in self.ticks(axis, range) {
                let (ends, offset, anchor) = match axis {
                    0 => ([(value, y[0]), (value, y[1])], (0, 7), Pos::new(HPos::Center, VPos::Top)),
                    _ => ([(x[0], value), (x[1], value)], (-7, 0), Pos::new(HPos::Right, VPos::Center)),
                };
                let text = tick(&if self.is_logarithmic[axis] { 10_f64.powf(value) } else { snapped(value, range) });
                plot.draw(&PathElement::new(ends, RGBColor(225, 225, 225)))?;
                plot.draw(
                    &(EmptyElement::at(ends[0]) + Text::new(text, offset, TextStyle::from((FONT, 15)).pos(anchor))),
                )?;
            }
        }
        Ok(())
    }
}

impl Picture for Chart {
    fn size(&self) -> (u32, u32) {
        (680 + if self.has_legend() { LEGEND_WIDTH } else { 0 }, 480)
    }

    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<B> {
        let (area, legend) = area.titled(&self.title, (FONT, 20))?.split_horizontally(680);
        let pixels = [area.dim_in_pixel().0 - 24 - 80, area.dim_in_pixel().1 - 24 - 48].map(f64::from);
        let [x, y] = self.ranges(pixels);
        let mut chart = ChartBuilder::on(&area)
            .margin(12)
            .x_label_area_size(48)
            .y_label_area_size(80)
            .build_cartesian_2d(x[0]..x[1], y[0]..y[1])?;
        let mut mesh = chart.configure_mesh();
        mesh.disable_mesh()
            .x_labels(0)
            .y_labels(0)
            .x_desc(&self.labels[0])
            .y_desc(&self.labels[1])
            .axis_desc_style((FONT, 17))
            .draw()?;
        let plot = chart.plotting_area();
        self.draw_ticks(plot, [x, y])?;
        let mut row = 24;
        for series in &self.series {
            let dot = series.dot_radius(pixels[0] / (x[1] - x[0]));
            series.draw(plot, self.placed(series), dot)?;
            if !series.label.is_empty() {
                series.draw_label(&legend, row, dot)?;
                row += 22;
            }
        }
        Ok(())
    }
}

impl Series {
    fn colour(&self) -> RGBColor {
        COLOURS[self.colour % COLOURS.len()]
    }

    fn has_line(&self) -> bool {
        matches!(self.mark, Mark::Line | Mark::Both)
    }

    /// In pixels.
    fn dot_radius(&self, pixels_per_length: f64) -> i32 {
        match self.mark {
            Mark::Line => 0,
            Mark::Discs(radius) => (radius * pixels_per_length).round().clamp(1.0, 1e3) as i32,
            Mark::Points | Mark::Both => 3,
        }
    }

    fn draw<B: DrawingBackend>(&self, plot: &Plot<B>, points: Vec<(f64, f64)>, dot: i32) -> Drawn<B> {
        if dot > 0 {
            for &point in &points {
                plot.draw(&Circle::new(point, dot, self.colour().filled()))?;
            }
        }
        if self.has_line() && !points.is_empty() {
            let width = if points.len() > 500 { 1 } else { 2 };
            plot.draw(&PathElement::new(points, self.colour().stroke_width(width)))?;
        }
        Ok(())
    }

    fn draw_label<B: DrawingBackend>(&self, legend: &DrawingArea<B, Shift>, row: i32, dot: i32) -> Drawn<B> {
        if self.has_line() {
            legend.draw(&PathElement::new([(0, row), (22, row)], self.colour().stroke_width(2)))?;
        }
        legend.draw(&Circle::new((11, row), dot.min(4), self.colour().filled()))?;
        legend.draw(&Text::new(self.label.as_str(), (28, row - 7), (FONT, 15)))
    }
}
