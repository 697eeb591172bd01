//! Curves and points against two axes.

use super::Picture;
use super::axes::{Axes, BELOW, Scale};
use super::colour::{Colour, GREY};
use super::drawing::{Disc, Drawing, Item, Pen, Point};
use super::legend::{Entry, Legend};
use super::style::{Marker, dashes};

/// The area within the axes.
const PIXELS: [f64; 2] = [540.0, 350.0];
/// Up to this many tracks are drawn one within the other, with gaps through which the earlier ones show.
const NESTED: [&[f64]; 4] = [&[], &[12.0, 17.0], &[5.0, 14.0], &[0.5, 10.5]];

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    /// A curve.
    Line,
    /// Markers.
    Points,
    /// Markers on a curve.
    Both,
    /// Discs of this radius, in the units of the x axis.
    Discs(f64),
    /// A path that others may share. It hides none of those before it.
    Track,
    /// A grey line that is no result, such as a wall or a bound.
    Guide,
    /// An upright bar between each two points.
    Bars,
}

impl Mark {
    fn has_curve(self) -> bool {
        matches!(self, Self::Line | Self::Both | Self::Track)
    }

    fn has_markers(self) -> bool {
        matches!(self, Self::Points | Self::Both)
    }
}

#[derive(Clone, Debug)]
struct Series {
    mark: Mark,
    points: Vec<[f64; 2]>,
}

/// Series that share a colour and an entry in the legend.
#[derive(Clone, Debug, Default)]
struct Group {
    label: String,
    series: Vec<Series>,
}

impl Group {
    fn has(&self, is_wanted: fn(Mark) -> bool) -> bool {
        self.series.iter().any(|series| is_wanted(series.mark))
    }
}

/// The look of a group.
struct Style {
    pen: Pen,
    marker: Marker,
}

/// A chart with a legend beside it, and a caption below.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Chart {
    title: String,
    caption: String,
    labels: [String; 2],
    is_logarithmic: [bool; 2],
    is_to_scale: bool,
    groups: Vec<Group>,
}

impl Chart {
    /// An empty chart. The labels end with their units in brackets.
    pub fn new(title: impl Into<String>, x: impl Into<String>, y: impl Into<String>) -> Self {
        Self { title: title.into(), labels: [x.into(), y.into()], ..Self::default() }
    }

    /// Says what a reader needs who sees this picture alone: the system, and what lines and points are.
    pub fn caption(self, caption: impl Into<String>) -> Self {
        Self { caption: caption.into(), ..self }
    }

    /// Makes either axis logarithmic.
    pub fn logarithmic(self, x: bool, y: bool) -> Self {
        Self { is_logarithmic: [x, y], ..self }
    }

    /// Gives both axes one scale.
    pub fn to_scale(self) -> Self {
        Self { is_to_scale: true, ..self }
    }

    /// Adds a series in a new colour, dash and marker. An empty label keeps it out of the legend.
    pub fn with(mut self, label: impl Into<String>, mark: Mark, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        self.groups.push(Group { label: label.into(), series: Vec::new() });
        self.beside(mark, points)
    }

    /// Adds a series in the style of the one before.
    pub fn beside(self, mark: Mark, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        self.push(Series { mark, points: points.into_iter().collect() })
    }

    /// Adds an error bar to the series before.
    pub fn with_bar(self, [x, mean]: [f64; 2], error: f64) -> Self {
        self.beside(Mark::Bars, [[x, mean - error], [x, mean + error]])
    }

    fn push(mut self, series: Series) -> Self {
        match self.groups.last_mut() {
            Some(group) => group.series.push(series),
            None => self.groups.push(Group { label: String::new(), series: vec![series] }),
        }
        self
    }

    /// With logarithms taken, if it can be shown.
    fn scaled(&self, point: [f64; 2]) -> Option<[f64; 2]> {
        let scaled = [0, 1].map(|axis| if self.is_logarithmic[axis] { point[axis].log10() } else { point[axis] });
        scaled.iter().all(|value| value.abs() < 1e300).then_some(scaled)
    }

    fn scales(&self) -> [Scale; 2] {
        let mut ranges = [[f64::INFINITY, f64::NEG_INFINITY]; 2];
        for series in self.groups.iter().flat_map(|group| &group.series) {
            let reach = if let Mark::Discs(radius) = series.mark { radius } else { 0.0 };
            for point in series.points.iter().filter_map(|&point| self.scaled(point)) {
                for (range, value) in ranges.iter_mut().zip(point) {
                    *range = [range[0].min(value - reach), range[1].max(value + reach)];
                }
            }
        }
        let ranges = ranges.map(|[low, high]| if low <= high { [low, high] } else { [0.0, 1.0] });
        let mut spans = ranges
            .map(|[low, high]| 1.1 * (high - low).max(1e-4 * high.abs()))
            .map(|span| if span > 1e-290 { span } else { 1.0 });
        let mut pixels = PIXELS;
        if self.is_to_scale {
            let pixel = (spans[0] / pixels[0]).max(spans[1] / pixels[1]);
            pixels[1] = (spans[1] / pixel).clamp(160.0, PIXELS[1]).round();
            spans = pixels.map(|count| count * pixel);
        }
        [0, 1].map(|axis| Scale {
            range: [-0.5, 0.5].map(|side| 0.5 * (ranges[axis][0] + ranges[axis][1]) + side * spans[axis]),
            is_logarithmic: self.is_logarithmic[axis],
            pixels: pixels[axis],
        })
    }

    /// The first curve is solid and the first markers are round, whichever groups have them.
    fn styles(&self) -> Vec<Style> {
        let is_track = |mark| mark == Mark::Track;
        let tracks = self.groups.iter().filter(|group| group.has(is_track)).count();
        let (mut colours, mut curves, mut markers, mut tracks_left) = (0, 0, 0, tracks);
        let mut styles = Vec::new();
        for group in &self.groups {
            let mut pen = Pen { colour: Colour::numbered(colours), width: 1.8, dashes: dashes(curves) };
            if group.has(|mark| mark == Mark::Guide) {
                styles.push(Style { pen: Pen::solid(GREY, 1.3), marker: Marker::numbered(0) });
                continue;
            }
            if group.has(is_track) && tracks <= NESTED.len() {
                pen = Pen { width: 1.8 + 0.8 * tracks_left as f64, dashes: NESTED[tracks - tracks_left], ..pen };
                tracks_left -= 1;
            } else if group.has(is_track) {
                pen = Pen { colour: pen.colour.with_opacity(0.65), width: 1.4, ..pen };
            }
            styles.push(Style { pen, marker: Marker::numbered(markers) });
            colours += 1;
            curves += usize::from(group.has(Mark::has_curve));
            markers += usize::from(group.has(Mark::has_markers));
        }
        styles
    }

    fn legend(&self, styles: &[Style]) -> Legend {
        let entry = |(group, style): (&Group, &Style)| Entry {
            label: group.label.clone(),
            pen: group.has(|mark| mark.has_curve() || mark == Mark::Guide).then_some(style.pen),
            marker: if group.has(Mark::has_markers) {
                Some((style.marker, style.pen.colour))
            } else {
                group.has(|mark| matches!(mark, Mark::Discs(_))).then_some((Marker::BALL, style.pen.colour))
            },
        };
        Legend::new(self.groups.iter().zip(styles).filter(|(group, _)| !group.label.is_empty()).map(entry).collect())
    }

    /// Lines go below all markers and discs.
    fn shapes(&self, axes: &Axes, styles: &[Style]) -> Vec<Item> {
        let (mut lines, mut marks) = (Vec::new(), Vec::new());
        for (group, Style { pen, marker }) in self.groups.iter().zip(styles) {
            for Series { mark, points } in &group.series {
                let places: Vec<Option<Point>> =
                    points.iter().map(|&point| self.scaled(point).map(|point| axes.place(point))).collect();
                if mark.has_curve() || *mark == Mark::Guide {
                    // A curve is broken where it cannot be shown.
                    for piece in places.split(Option::is_none).filter(|piece| piece.len() > 1) {
                        lines.push(Item::Line(piece.iter().flatten().copied().collect(), *pen));
                    }
                }
                if mark.has_markers() {
                    let marker = marker.for_count(places.len());
                    marks.extend(places.iter().flatten().map(|&place| marker.at(place, pen.colour)));
                }
                if *mark == Mark::Bars {
                    for &[low, high] in places.as_chunks().0 {
                        lines.extend(bar(low, high, axes.area.bottom(), pen.colour));
                    }
                }
                if let Mark::Discs(radius) = mark {
                    let [low, high] = axes.scales[0].range;
                    let radius = (radius / (high - low) * axes.area.width).max(1.0);
                    for &place in places.iter().flatten() {
                        marks.push(Item::Discs(vec![Disc::new(place, radius, pen.colour.with_opacity(0.45))]));
                        marks.push(Item::Ring(place, radius - 0.6, Pen::solid(pen.colour, 1.2)));
                    }
                }
            }
        }
        lines.append(&mut marks);
        lines
    }
}

/// On a logarithmic axis, a bar that reaches below zero runs off the `bottom`.
fn bar(low: Option<Point>, high: Option<Point>, bottom: f64, colour: Colour) -> Vec<Item> {
    let Some([x, top]) = high else { return Vec::new() };
    let bottom = low.map_or(bottom + 2.0, |[_, y]| y);
    let cap = |y: f64| [[x - 3.0, y], [x + 3.0, y]];
    [[[x, top], [x, bottom]], cap(top), cap(bottom)].map(|ends| Item::Line(ends.into(), Pen::solid(colour, 1.0))).into()
}

impl Picture for Chart {
    fn drawing(&self) -> Drawing {
        let (scales, styles) = (self.scales(), self.styles());
        let (legend, left) = (self.legend(&styles), scales[1].room_beside());
        let mut drawing = Drawing::new(&self.title, left + scales[0].pixels + legend.room());
        let axes = Axes::new([left, drawing.height], scales);
        let area = axes.area;
        axes.draw_grid(&mut drawing);
        drawing.items.push(Item::Clipped(area, self.shapes(&axes, &styles)));
        axes.draw_frame(&mut drawing, [&self.labels[0], &self.labels[1]]);
        legend.draw(&mut drawing, [area.right(), area.top]);
        drawing.with_caption(area.top + legend.height().max(area.height + BELOW), &self.caption)
    }
}
