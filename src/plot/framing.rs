//! What part of space and of the colour scale a snapshot shows, and how large.

use super::snapshot::{Ball, Colouring, Snapshot};

/// The views have at most this width, and together this height.
const ROOM: [f64; 2] = [860.0, 620.0];
const FEWEST_PIXELS: f64 = 70.0;
/// A range that an animation outgrows gains this share more, so that it changes seldom.
const HEADROOM: f64 = 0.25;
/// A period is searched for an empty band in this many steps.
const BANDS: usize = 32;
const NOTHING: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

/// An animation keeps one from frame to frame, and only ever widens it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Framing {
    /// What must show. The periodic box lies around its middle.
    pub(super) ranges: [[f64; 2]; 3],
    pub(super) pixels: [f64; 3],
    /// Of the colour scale. It is reversed while no value is known.
    values: [f64; 2],
}

impl Framing {
    pub fn of(snapshot: &Snapshot) -> Self {
        Self::around(snapshot, [0, 1, 2].map(|axis| needed_range(snapshot, axis)))
    }

    /// With room for the balls of all `later` snapshots too.
    pub fn of_all(first: &Snapshot, later: impl Iterator<Item = Snapshot>) -> Self {
        let mut ranges = Self::of(first).ranges;
        for snapshot in later {
            ranges = [0, 1, 2].map(|axis| joined(ranges[axis], needed_range(&snapshot, axis)));
        }
        Self::around(first, ranges)
    }

    fn around(snapshot: &Snapshot, needed: [[f64; 2]; 3]) -> Self {
        let ranges = snapshot.region.unwrap_or(needed);
        let values = snapshot.colour_range.unwrap_or_else(|| needed_values(snapshot));
        let mut framing = Self { ranges, pixels: [FEWEST_PIXELS; 3], values };
        let spans = ranges.map(span);
        let width = snapshot.views.iter().map(|view| spans[view[0]]).fold(0.0, f64::max);
        let height: f64 = snapshot.views.iter().map(|view| spans[view[1]]).sum();
        let pixel = (width / ROOM[0]).max(height / ROOM[1]);
        for &axis in snapshot.views.as_flattened() {
            framing.pixels[axis] = (spans[axis] / pixel).max(FEWEST_PIXELS).round();
        }
        framing
    }

    /// The same, or wider if a later snapshot needs that.
    pub fn widened(mut self, snapshot: &Snapshot) -> Self {
        for axis in 0..3 {
            if snapshot.region.is_none() && !snapshot.limits[axis].is_periodic {
                self.ranges[axis] = outgrown(self.ranges[axis], needed_range(snapshot, axis));
            }
        }
        if snapshot.colour_range.is_none() {
            self.values = outgrown(self.values, needed_values(snapshot));
        }
        self
    }

    /// The length that a pixel stands for, in all views.
    pub(super) fn pixel(&self, views: &[[usize; 2]]) -> f64 {
        views.as_flattened().iter().map(|&axis| span(self.ranges[axis]) / self.pixels[axis]).fold(0.0, f64::max)
    }

    pub(super) fn values(&self) -> [f64; 2] {
        match self.values {
            [low, high] if high - low > (1e-6 * high.abs()).max(1e-290) => self.values,
            [low, high] if low <= high && high.abs() > 1e-280 => [-0.1, 0.1].map(|side| high + side * high.abs()),
            _ => [0.0, 1.0],
        }
    }

    pub fn to_numbers(self) -> Vec<f64> {
        [self.ranges.as_flattened(), &self.pixels, &self.values].concat()
    }

    pub fn from_numbers(numbers: &[f64]) -> Option<Self> {
        let &[x0, x1, y0, y1, z0, z1, x, y, z, low, high] = numbers else { return None };
        let is_sound = [x, y, z].iter().all(|pixels| (1.0..2000.0).contains(pixels));
        is_sound.then_some(Self { ranges: [[x0, x1], [y0, y1], [z0, z1]], pixels: [x, y, z], values: [low, high] })
    }
}

/// Never so short that the ticks would lose their digits.
fn span([low, high]: [f64; 2]) -> f64 {
    (high - low).max(1e-8 * high.abs()).max(1e-290)
}

fn joined(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

fn outgrown(held: [f64; 2], needed: [f64; 2]) -> [f64; 2] {
    if held[0] > held[1] {
        return needed;
    }
    let [low, high] = joined(held, needed);
    let room = HEADROOM * (high - low);
    [if low < held[0] { low - room } else { low }, if high > held[1] { high + room } else { high }]
}

fn needed_values(snapshot: &Snapshot) -> [f64; 2] {
    let values = snapshot.balls.iter().map(|ball| [ball.value; 2]).filter(|[value, _]| value.is_finite());
    match (values.fold(NOTHING, joined), &snapshot.colouring) {
        ([low, high], Colouring::Scale { is_from_zero: true, .. }) if low <= high => [0.0, high],
        (range, _) => range,
    }
}

/// One period; or else the box and all balls, with some space around them and a strip of each wall.
fn needed_range(snapshot: &Snapshot, axis: usize) -> [f64; 2] {
    let limits = snapshot.limits[axis];
    if limits.is_periodic {
        return uncut_period(&snapshot.balls, axis, limits.ends);
    }
    let largest = snapshot.balls.iter().map(|ball| ball.radius).fold(0.0, f64::max);
    let centres = snapshot.balls.iter().map(|ball| [ball.centre[axis]; 2]).fold(NOTHING, joined);
    let mut range = [centres[0] - 2.0 * largest, centres[1] + 2.0 * largest];
    for end in limits.ends.into_iter().filter(|end| end.is_finite()) {
        range = joined(range, [end; 2]);
    }
    if range[0] > range[1] {
        return [0.0, 1.0];
    }
    // Nothing lies beyond a wall, so the range there stays the same from frame to frame.
    for (side, outwards) in [-1.0, 1.0].into_iter().enumerate() {
        if limits.walls[side] {
            range[side] = limits.ends[side] + outwards * 0.5 * largest;
        }
    }
    range
}

/// The box as given, unless that cuts a cloud in two which leaves a quarter of it empty.
fn uncut_period(balls: &[Ball], axis: usize, [start, end]: [f64; 2]) -> [f64; 2] {
    let mut is_filled = [false; BANDS];
    for ball in balls {
        let share = ((ball.centre[axis] - start) / (end - start)).rem_euclid(1.0);
        for reach in [-ball.radius, 0.0, ball.radius] {
            is_filled[((share + reach / (end - start)).rem_euclid(1.0) * BANDS as f64) as usize % BANDS] = true;
        }
    }
    let empty_from = |first: usize| (0..BANDS).take_while(|band| !is_filled[(first + band) % BANDS]).count();
    let widest = (0..BANDS).max_by_key(|&first| empty_from(first)).unwrap_or(0);
    let holds_the_edge = widest == 0 || widest + empty_from(widest) >= BANDS;
    if empty_from(widest) < BANDS / 4 || holds_the_edge {
        return [start, end];
    }
    let share = (widest + empty_from(widest) / 2) as f64 / BANDS as f64;
    [start, end].map(|edge| edge + (share - if share > 0.25 { 1.0 } else { 0.0 }) * (end - start))
}
