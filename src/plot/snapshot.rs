//! Balls at their true size, in their box, from above and from the side. All views have one scale.

use super::Picture;
use super::axes::{Axes, BELOW, ColourBar, Scale};
use super::colour::{Colour, GREY, INK};
use super::drawing::{Disc, Drawing, Item, Pen, Point, Rect};
use super::framing::Framing;
use super::legend::{Entry, Legend};
use super::style::Marker;
use crate::domain::Short;

const WALL: Colour = Colour::hex(0xc8c8c8);
/// That of a ball whose value is not known.
const BLANK: Colour = Colour::hex(0xa0a0a0);
const EDGE: Pen = Pen { colour: GREY, width: 1.0, dashes: &[5.0, 4.0] };
/// From this radius in pixels, a darker rim tells a disc from those behind it.
const RIMMED: f64 = 2.0;
/// The room on either side of the views is at least this, so that longer ticks do not shift an animation.
const BESIDE: [f64; 2] = [84.0, 124.0];

/// A particle, or a blob of a body.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ball {
    /// Anywhere; it is wrapped into a periodic box.
    pub centre: [f64; 3],
    pub radius: f64,
    /// What its colour shows, or NaN.
    pub value: f64,
}

/// What the balls' values are.
#[derive(Clone, Debug)]
pub(crate) enum Colouring {
    /// A quantity, whose label has its unit.
    Scale { label: String, is_from_zero: bool },
    /// Indices of these names.
    Named(Vec<String>),
    /// Whole numbers, which need only differ in colour.
    Distinct,
}

/// The box along one axis.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// Infinite where there is none.
    pub ends: [f64; 2],
    pub walls: [bool; 2],
    pub is_periodic: bool,
}

impl Limits {
    pub const NONE: Self = Self { ends: [f64::NEG_INFINITY, f64::INFINITY], walls: [false; 2], is_periodic: false };

    pub fn periodic(start: f64, period: f64) -> Self {
        Self { ends: [start, start + period], walls: [false; 2], is_periodic: true }
    }

    pub fn between_walls(ends: [f64; 2]) -> Self {
        Self { ends, walls: [true; 2], is_periodic: false }
    }

    fn period(&self) -> Option<f64> {
        self.is_periodic.then_some(self.ends[1] - self.ends[0])
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Snapshot {
    pub title: String,
    /// The box is added to it in words.
    pub caption: String,
    pub length_unit: String,
    pub balls: Vec<Ball>,
    pub colouring: Colouring,
    pub limits: [Limits; 3],
    /// The level and the upright axis of each, from the top of the picture. There is at least one.
    pub views: Vec<[usize; 2]>,
    /// What to show, in place of the box and all balls.
    pub region: Option<[[f64; 2]; 3]>,
    pub colour_range: Option<[f64; 2]>,
}

impl Picture for Snapshot {
    fn drawing(&self) -> Drawing {
        self.drawing_in(&Framing::of(self))
    }
}

impl Snapshot {
    /// About what it takes to draw one ball, with its images and its rim.
    pub const BYTES_PER_BALL: f64 = 200.0;

    pub fn drawing_in(&self, framing: &Framing) -> Drawing {
        let layout = Layout::new(self, framing);
        let scales = |view: &[usize; 2]| view.map(|axis| layout.scale(axis));
        let left = self.views.iter().map(|view| scales(view)[1].room_beside()).fold(BESIDE[0], f64::max);
        let right = left + self.views.iter().map(|view| framing.pixels[view[0]]).fold(0.0, f64::max);
        let height = self.views.iter().map(|view| framing.pixels[view[1]] + BELOW + 8.0).sum::<f64>() - BELOW - 8.0;
        let (bar, legend) = (layout.colour_bar(height.clamp(160.0, 360.0)), layout.legend());
        let room = bar.as_ref().map_or(legend.room(), |bar| bar.room().max(BESIDE[1]));

        let mut drawing = Drawing::new(&self.title, (right + room).max(520.0));
        let (first_top, mut top) = (drawing.height, drawing.height);
        for view in &self.views {
            let axes = Axes::new([left, top], scales(view));
            layout.draw_view(&mut drawing, &axes, *view);
            let [level, upright] = view.map(|axis| format!("{} ({})", ["x", "y", "z"][axis], self.length_unit));
            axes.draw_frame(&mut drawing, [&level, &upright]);
            top = axes.area.bottom() + BELOW + 8.0;
        }
        legend.draw(&mut drawing, [right, first_top]);
        if let Some(bar) = &bar {
            bar.draw(&mut drawing, [right, first_top]);
        }
        let beside = bar.map_or(legend.height(), |bar| bar.scale.pixels + 20.0);
        drawing.with_caption((top - 8.0).max(first_top + beside), &layout.caption())
    }
}

/// A disc far larger than the page would overflow. One with the same nearest edge looks alike.
fn within_reach(centre: Point, radius: f64) -> (Point, f64) {
    const LARGEST: f64 = 1e6;
    if radius <= LARGEST {
        return (centre, radius);
    }
    let distance = centre[0].hypot(centre[1]);
    let nearer = (distance - radius + LARGEST).max(0.0);
    (centre.map(|part| if nearer > 0.0 { part / distance * nearer } else { 0.0 }), LARGEST)
}

/// A snapshot in its framing.
struct Layout<'a> {
    snapshot: &'a Snapshot,
    framing: &'a Framing,
    /// The length that a pixel stands for.
    pixel: f64,
    /// In pixels. A few balls in a vast box would otherwise not show at all.
    least_radius: f64,
}

impl<'a> Layout<'a> {
    fn new(snapshot: &'a Snapshot, framing: &'a Framing) -> Self {
        let least_radius = (50.0 / (snapshot.balls.len() as f64).sqrt()).min(1.0);
        Self { snapshot, framing, pixel: framing.pixel(&snapshot.views), least_radius }
    }

    fn middle(&self, axis: usize) -> f64 {
        0.5 * (self.framing.ranges[axis][0] + self.framing.ranges[axis][1])
    }

    /// Pixels to spare go to both sides, or away from a lone wall.
    fn scale(&self, axis: usize) -> Scale {
        let (pixels, [low, high]) = (self.framing.pixels[axis], self.framing.ranges[axis]);
        let spare = pixels * self.pixel - (high - low);
        let below = match self.snapshot.limits[axis].walls {
            [true, false] => (0.5 * spare).min(5.0 * self.pixel),
            _ => 0.5 * spare,
        };
        Scale::linear([low - below, high + spare - below], pixels)
    }

    /// The periodic box, or else all that the view spans.
    fn cell(&self, axis: usize) -> [f64; 2] {
        let [low, high] = self.scale(axis).range;
        let Some(period) = self.snapshot.limits[axis].period() else { return [low, high] };
        [low.max(self.middle(axis) - 0.5 * period), high.min(self.middle(axis) + 0.5 * period)]
    }

    fn wrapped(&self, ball: &Ball, axis: usize) -> f64 {
        let Some(period) = self.snapshot.limits[axis].period() else { return ball.centre[axis] };
        ball.centre[axis] - period * ((ball.centre[axis] - self.middle(axis)) / period + 0.5).floor()
    }

    /// Where a ball and its nearest images reach into the cell.
    fn images(&self, ball: &Ball, axis: usize, [low, high]: [f64; 2]) -> impl Iterator<Item = f64> + Clone + use<> {
        let (centre, radius) = (self.wrapped(ball, axis), ball.radius);
        let period = self.snapshot.limits[axis].period().unwrap_or(f64::INFINITY);
        let places = [centre - period, centre, centre + period].into_iter();
        places.filter(move |place| place + radius >= low && place - radius <= high)
    }

    fn draw_view(&self, drawing: &mut Drawing, axes: &Axes, view: [usize; 2]) {
        let rect = |[x, y]: [[f64; 2]; 2]| {
            let ([left, bottom], [right, top]) = (axes.place([x[0], y[0]]), axes.place([x[1], y[1]]));
            Rect { left, top, width: right - left, height: bottom - top }
        };
        let whole = axes.scales.map(|scale| scale.range);
        for (direction, axis) in view.into_iter().enumerate() {
            let (limits, [low, high]) = (self.snapshot.limits[axis], whole[direction]);
            let solids = [[low, limits.ends[0].min(high)], [limits.ends[1].max(low), high]];
            for (solid, _) in solids.into_iter().zip(limits.walls).filter(|([from, to], is_wall)| *is_wall && from < to)
            {
                let mut block = whole;
                block[direction] = solid;
                drawing.items.push(Item::Polygon(rect(block).corners().into(), WALL));
            }
        }
        let cell = rect(view.map(|axis| self.cell(axis)));
        drawing.items.push(Item::Clipped(cell, vec![Item::Discs(self.discs(axes, view))]));
        let [top_left, top_right, bottom_right, bottom_left] = cell.corners();
        if cell.width < axes.area.width - 2.0 {
            drawing.add_line(top_left, bottom_left, EDGE);
            drawing.add_line(top_right, bottom_right, EDGE);
        }
        if cell.height < axes.area.height - 2.0 {
            drawing.add_line(top_left, top_right, EDGE);
            drawing.add_line(bottom_left, bottom_right, EDGE);
        }
    }

    /// The balls within the region, the furthest first. The eye is on the side that makes the axes right-handed.
    fn in_order(&self, view: [usize; 2]) -> Vec<(f64, &'a Ball)> {
        let normal = 3 - view[0] - view[1];
        let towards = if view[1] == (view[0] + 1) % 3 { 1.0 } else { -1.0 };
        let [low, high] = self.snapshot.region.map_or([f64::MIN, f64::MAX], |region| region[normal]);
        let depths = self.snapshot.balls.iter().map(|ball| (self.wrapped(ball, normal), ball));
        let mut balls: Vec<_> = depths.filter(|(depth, _)| (low..=high).contains(depth)).collect();
        balls.sort_by(|a, b| (towards * a.0).total_cmp(&(towards * b.0)));
        balls
    }

    fn discs(&self, axes: &Axes, view: [usize; 2]) -> Vec<Disc> {
        let (cells, values) = (view.map(|axis| self.cell(axis)), self.framing.values());
        let mut discs = Vec::new();
        for (_, ball) in self.in_order(view) {
            let radius = (ball.radius / self.pixel).max(self.least_radius);
            let colour = self.colour(ball.value, values);
            for x in self.images(ball, view[0], cells[0]) {
                for y in self.images(ball, view[1], cells[1]) {
                    let (place, radius) = within_reach(axes.place([x, y]), radius);
                    if radius < RIMMED {
                        discs.push(Disc::new(place, radius, colour));
                    } else {
                        discs.push(Disc::new(place, radius, colour.towards(INK, 0.55)));
                        discs.push(Disc::new(place, radius - (0.15 * radius).min(0.9), colour));
                    }
                }
            }
        }
        discs
    }

    fn colour(&self, value: f64, [low, high]: [f64; 2]) -> Colour {
        match self.snapshot.colouring {
            _ if value.is_nan() => BLANK,
            Colouring::Scale { .. } => Colour::graded((value - low) / (high - low)),
            Colouring::Named(_) | Colouring::Distinct => Colour::numbered(value as usize),
        }
    }

    fn colour_bar(&self, pixels: f64) -> Option<ColourBar<'a>> {
        let Colouring::Scale { label, .. } = &self.snapshot.colouring else { return None };
        Some(ColourBar { label, scale: Scale::linear(self.framing.values(), pixels), colour: Colour::graded })
    }

    fn legend(&self) -> Legend {
        let Colouring::Named(names) = &self.snapshot.colouring else { return Legend::new(Vec::new()) };
        let entry = |(index, name): (usize, &String)| Entry {
            label: name.clone(),
            pen: None,
            marker: Some((Marker::BALL, Colour::numbered(index))),
        };
        Legend::new(names.iter().enumerate().map(entry).collect())
    }

    fn caption(&self) -> String {
        let Snapshot { caption, balls, limits, .. } = self.snapshot;
        let mut sentences = vec![caption.clone()];
        let periodic = limits.iter().zip(["x", "y", "z"]).filter_map(|(limits, name)| Some((limits.period()?, name)));
        let periods: Vec<String> = periodic.map(|(period, name)| format!("{} in {name}", Short(period))).collect();
        if !periods.is_empty() {
            sentences.push(format!("The box has the periods {}.", periods.join(", ")));
        }
        if self.snapshot.views.as_flattened().iter().any(|&axis| limits[axis].walls.contains(&true)) {
            sentences.push("Walls are grey.".into());
        }
        let is_enlarged = balls.iter().any(|ball| ball.radius < self.least_radius * self.pixel);
        sentences.push(if is_enlarged { "The smallest are enlarged, to show." } else { "Sizes are to scale." }.into());
        sentences.join(" ")
    }
}
