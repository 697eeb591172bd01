//! What every run keeps of its frames, in a fixed amount of memory: means and heights.

use super::frame::Frame;
use super::roster::Roster;
use crate::Result;
use crate::dynamics::{Simulation, State};
use crate::plot::{Chart, Mark};
use crate::scenario::key::refused;
use crate::scenario::pictures::Units;
use crate::vector::{Vector, add, scaled, sub};
use serde::{Deserialize, Serialize};

const BINS: usize = 256;
const MOST_POINTS: usize = 512;
/// Squares and their sums stay finite below it.
const FURTHEST: f64 = 1e100;

/// Means over some of the members.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Means {
    pub centroid: Vector,
    /// The centroid at step 0.
    pub origin: Vector,
    /// The squared displacement from the start, in x and y together.
    pub lateral: f64,
    pub vertical: f64,
}

impl Means {
    pub const COLUMNS: [&str; 5] = ["mean_x", "mean_y", "mean_z", "msd_lateral", "msd_vertical"];

    /// The values of [`Self::COLUMNS`].
    pub fn row(&self) -> [f64; 5] {
        let [x, y, z] = self.centroid;
        [x, y, z, self.lateral, self.vertical]
    }

    /// The mean velocity since the start.
    pub fn velocity(&self, time: f64) -> Vector {
        sub(self.centroid, self.origin).map(|moved| moved / time.max(f64::MIN_POSITIVE))
    }
}

/// Means that are yet to be divided by their count.
#[derive(Clone, Copy, Default)]
struct Sum {
    totals: Means,
    count: usize,
}

impl Sum {
    fn add(&mut self, members: &[usize], frame: &Frame, origins: &[Vector]) -> Result<()> {
        let sum = &mut self.totals;
        for &member in members {
            let position = frame.state.positions[member];
            if position.iter().any(|coordinate| coordinate.abs() > FURTHEST) {
                return Err(refused(format!(
                    "particle {} is further than {FURTHEST:e} from the origin at step {}; use units in which \
                     lengths are nearer to 1, or a smaller run.dt",
                    frame.first + member,
                    frame.state.step
                )));
            }
            let [x, y, z] = sub(position, origins[member]);
            sum.centroid = add(sum.centroid, position);
            sum.origin = add(sum.origin, origins[member]);
            sum.lateral = sum.lateral + x * x + y * y;
            sum.vertical += z * z;
        }
        self.count += members.len();
        Ok(())
    }

    fn means(&self) -> Means {
        let (sum, count) = (self.totals, self.count as f64);
        Means {
            centroid: scaled(1.0 / count, sum.centroid),
            origin: scaled(1.0 / count, sum.origin),
            lateral: sum.lateral / count,
            vertical: sum.vertical / count,
        }
    }
}

/// The means of a frame, piece by piece.
pub(super) struct Sums {
    overall: Sum,
    by_species: Vec<Sum>,
}

impl Sums {
    pub fn new(roster: &Roster) -> Self {
        Self { overall: Sum::default(), by_species: vec![Sum::default(); roster.groups.len()] }
    }

    pub fn add(&mut self, frame: &Frame, roster: &Roster, origins: &[Vector]) -> Result<()> {
        for (sum, group) in self.by_species.iter_mut().zip(&roster.groups) {
            sum.add(&group.counted, frame, origins)?;
        }
        self.overall.add(&roster.counted, frame, origins)
    }

    pub fn put_in(&self, frame: &mut Frame) {
        frame.overall = self.overall.means();
        let present = self.by_species.iter().enumerate().filter(|(_, sum)| sum.count > 0);
        frame.by_species = present.map(|(species, sum)| (species, sum.means())).collect();
    }
}

/// Heights in all frames, in bins from `lowest`. The bins widen to fit.
#[derive(Clone, Debug, Deserialize, Serialize)]
struct Histogram {
    counts: Vec<u64>,
    lowest: f64,
    bin_width: f64,
}

impl Histogram {
    fn add(&mut self, members: &[usize], state: &State) {
        for &member in members {
            let z = state.positions[member][2];
            while z < self.lowest || z - self.lowest >= self.bin_width * BINS as f64 {
                self.double_towards(z);
            }
            self.counts[(((z - self.lowest) / self.bin_width) as usize).min(BINS - 1)] += 1;
        }
    }

    fn double_towards(&mut self, z: f64) {
        let merged = self.counts.chunks(2).map(|pair| pair.iter().sum());
        self.counts = merged.chain([0; BINS / 2]).collect();
        if z < self.lowest {
            self.counts.rotate_right(BINS / 2);
            self.lowest -= self.bin_width * BINS as f64;
        }
        self.bin_width *= 2.0;
    }

    /// The outline of its bars, as a probability density.
    fn outline(&self) -> Vec<[f64; 2]> {
        let is_filled = |&count: &u64| count > 0;
        let Some((first, last)) = self.counts.iter().position(is_filled).zip(self.counts.iter().rposition(is_filled))
        else {
            return Vec::new();
        };
        let scale = 1.0 / (self.counts.iter().sum::<u64>() as f64 * self.bin_width);
        let edge = |bin: f64| self.lowest + self.bin_width * bin;
        let mut points = vec![[edge(first as f64 - 2.0), 0.0], [edge(first as f64), 0.0]];
        for bin in first..=last {
            let density = scale * self.counts[bin] as f64;
            points.extend([[edge(bin as f64), density], [edge(bin as f64 + 1.0), density]]);
        }
        points.extend([[edge(last as f64 + 1.0), 0.0], [edge(last as f64 + 3.0), 0.0]]);
        points
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(super) struct Statistics {
    /// Those at multiples of `run.output_every`.
    pub frames: u64,
    #[serde(flatten)]
    heights: Histogram,
    /// Empty unless the run labels its species.
    #[serde(default)]
    heights_by_species: Vec<Histogram>,
    /// The time and the two mean squared displacements, at every `stride`-th frame.
    curve: Vec<[f64; 3]>,
    stride: u64,
    /// The centroid when a swimmer's last period began.
    pub mark: Option<Vector>,
}

impl Statistics {
    pub fn new(simulation: &Simulation, roster: &Roster, lowest_centre: f64) -> Self {
        let mobility = simulation.mobility();
        let heights = Histogram {
            counts: vec![0; BINS],
            lowest: mobility.bounds().walls[0].unwrap_or(lowest_centre).max(-FURTHEST),
            bin_width: (mobility.radius() / 10.0).clamp(f64::MIN_POSITIVE, FURTHEST),
        };
        let heights_by_species = vec![heights.clone(); if roster.is_labelled { roster.groups.len() } else { 0 }];
        Self { frames: 0, heights, heights_by_species, curve: Vec::new(), stride: 1, mark: None }
    }

    pub fn add_heights(&mut self, frame: &Frame, roster: &Roster) {
        self.heights.add(&roster.counted, &frame.state);
        for (heights, group) in self.heights_by_species.iter_mut().zip(&roster.groups) {
            heights.add(&group.counted, &frame.state);
        }
    }

    pub fn count_frame(&mut self, frame: &Frame) {
        if self.frames.is_multiple_of(self.stride) {
            self.curve.push([frame.time, frame.overall.lateral, frame.overall.vertical]);
        }
        if self.curve.len() > MOST_POINTS {
            self.curve = self.curve.iter().copied().step_by(2).collect();
            self.stride *= 2;
        }
        self.frames += 1;
    }

    pub fn height_chart(&self, roster: &Roster, Units { length, .. }: &Units) -> Chart {
        let mut chart =
            Chart::new("Heights in all frames", format!("z ({length})"), format!("probability density (1 / {length})"));
        if self.heights_by_species.is_empty() {
            return chart.with("", Mark::Line, self.heights.outline());
        }
        for ((heights, group), name) in self.heights_by_species.iter().zip(&roster.groups).zip(&roster.names) {
            // The spike of an obstacle would flatten all else. An empty series keeps the colours in step.
            let is_counted = group.counted.first().is_some_and(|first| roster.counted.binary_search(first).is_ok());
            chart = if is_counted {
                chart.with(name, Mark::Line, heights.outline())
            } else {
                chart.with("", Mark::Line, [])
            };
        }
        chart
    }

    /// Up to the `last` frame, wherever that falls.
    pub fn displacement_chart(&self, last: &Frame, Units { length, time, .. }: &Units) -> Chart {
        let mut curve = self.curve.clone();
        curve.push([last.time, last.overall.lateral, last.overall.vertical]);
        Chart::new(
            "Mean squared displacement from the start",
            format!("time ({time})"),
            format!("squared displacement ({length}²)"),
        )
        .with("in x and y", Mark::Line, curve.iter().map(|&[time, lateral, _]| [time, lateral]))
        .with("in z", Mark::Line, curve.iter().map(|&[time, _, vertical]| [time, vertical]))
    }
}
