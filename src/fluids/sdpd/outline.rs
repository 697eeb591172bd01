//! The middle layer of a sheet as a curve: its wave, and which side of it a particle is on.

use super::model::{Frame, Model, Particle};
use super::sheets::LAYERS;
use std::f64::consts::TAU;

pub(super) struct Outline {
    frame: Frame,
    /// The height of the sheet's berth, in ticks.
    home: i32,
    /// Unwrapped, with heights from the berth. The last is the first again, one box further on.
    pub points: Vec<[f64; 2]>,
}

impl Outline {
    pub fn new(model: &Model, sheet: usize, particles: &[Particle]) -> Self {
        let (frame, sheets) = (model.frame, &model.sheets);
        let home = frame.ticks([0.0, sheets.berths[sheet].height]);
        let middle = |column: usize| {
            particles[sheet * sheets.particles_in_each() + LAYERS * (column % sheets.columns) + 1].position
        };
        let mut points = vec![frame.between(home, middle(0))];
        for column in 0..sheets.columns {
            let ([x, y], [dx, dy]) = (points[column], frame.between(middle(column), middle(column + 1)));
            points.push([x + dx, y + dy]);
        }
        Self { frame, home: home[1], points }
    }

    /// Whether it is no longer a graph over x.
    pub fn is_folded(&self) -> bool {
        self.points.windows(2).any(|ends| ends[1][0] <= ends[0][0])
    }

    /// How far a particle is above the nearest image of the curve.
    fn clearance(&self, position: [i32; 2]) -> f64 {
        let ([x, y], start) = (self.frame.between([0, self.home], position), self.points[0][0]);
        let x = if x < start { x + self.frame.size[0] } else { x };
        let right = self.points.partition_point(|point| point[0] <= x).clamp(1, self.points.len() - 1);
        let ([x0, y0], [x1, y1]) = (self.points[right - 1], self.points[right]);
        let clearance = y - (y0 + (y1 - y0) * (x - x0) / (x1 - x0));
        clearance - self.frame.size[1] * (clearance / self.frame.size[1]).round()
    }

    /// The amplitude and the phase of the part `b sin(k x + phase)`.
    pub fn wave(&self, wavelengths: usize) -> [f64; 2] {
        let (width, count) = (self.frame.size[0], self.points.len() - 1);
        let mean = self.points[..count].iter().map(|point| point[1]).sum::<f64>() / count as f64;
        let (mut along_sine, mut along_cosine) = (0.0, 0.0);
        for (index, &[x, y]) in self.points[..count].iter().enumerate() {
            let before = if index == 0 { self.points[count - 1][0] - width } else { self.points[index - 1][0] };
            let weight = (y - mean) * (self.points[index + 1][0] - before) / width;
            let (sine, cosine) = (TAU * wavelengths as f64 * x / width).sin_cos();
            along_sine += weight * sine;
            along_cosine += weight * cosine;
        }
        [along_sine.hypot(along_cosine), along_cosine.atan2(along_sine)]
    }
}

/// How many particles of the fluid went through the middle of a sheet between two states.
pub(super) fn count_leaks(model: &Model, before: &[Particle], after: &[Particle]) -> usize {
    let mut leaks = 0;
    for sheet in 0..model.sheets.berths.len() {
        let (earlier, later) = (Outline::new(model, sheet, before), Outline::new(model, sheet, after));
        for (from, to) in before.iter().zip(after).skip(model.sheets.particles()) {
            let (from, to) = (earlier.clearance(from.position), later.clearance(to.position));
            // The sign also changes half a box away, but by a leap.
            leaks += usize::from((from < 0.0) != (to < 0.0) && (from - to).abs() < 0.5 * model.frame.size[1]);
        }
    }
    leaks
}
