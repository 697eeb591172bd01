//! The mean squared displacement against the lag time.

use super::average::{Average, Estimate, group_of};
use crate::Result;
use crate::error::positive;
use crate::vector::{Vector, sub};

/// The mean squared displacement over lags of 1, 2, 3, 4, 6, 8, 12, 16, ... frames.
///
/// Each lag averages over all particles and over successive windows that do not overlap. It keeps one
/// frame for each lag, so memory grows as the logarithm of the run's length.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "files", derive(serde::Deserialize, serde::Serialize))]
pub struct Displacement {
    interval: f64,
    frames: u64,
    first: Vec<Vector>,
    lags: Vec<Lag>,
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "files", derive(serde::Deserialize, serde::Serialize))]
struct Lag {
    frames: u64,
    /// The positions when the present window began.
    start: Vec<Vector>,
    lateral: Average,
    vertical: Average,
}

/// The mean squared displacement over one lag time. A drift is part of it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DisplacementPoint {
    /// The lag time.
    pub lag: f64,
    /// How many windows of that length it averages.
    pub windows: u64,
    /// In x and y together.
    pub lateral: Estimate,
    /// In z.
    pub vertical: Estimate,
}

impl Displacement {
    /// For frames that are `interval` apart in time.
    pub fn new(interval: f64) -> Result<Self> {
        let interval = positive("the time between frames", interval)?;
        Ok(Self { interval, frames: 0, first: Vec::new(), lags: Vec::new() })
    }

    /// Takes the next frame. After an error nothing has changed.
    pub fn add(&mut self, positions: &[[f64; 3]]) -> Result<()> {
        super::check_frame(positions, &self.first)?;
        let frame = self.frames;
        if frame == 0 {
            self.first = positions.to_vec();
        } else if matches!(frame >> frame.trailing_zeros(), 1 | 3) {
            let what = || format!("another lag time for {} particles", positions.len());
            crate::memory::require(size_of_val(positions) as f64, None, what, "measure fewer particles")?;
            let start = self.first.clone();
            self.lags.push(Lag { frames: frame, start, lateral: Average::default(), vertical: Average::default() });
        }
        for lag in self.lags.iter_mut().filter(|lag| frame.is_multiple_of(lag.frames)) {
            lag.close_window(frame / lag.frames - 1, positions);
        }
        self.frames += 1;
        Ok(())
    }

    /// One point for each lag that has passed at least once.
    pub fn points(&self) -> Vec<DisplacementPoint> {
        let point = |lag: &Lag| DisplacementPoint {
            lag: self.interval * lag.frames as f64,
            windows: (self.frames - 1) / lag.frames,
            lateral: lag.lateral.estimate(),
            vertical: lag.vertical.estimate(),
        };
        self.lags.iter().map(point).collect()
    }
}

impl Lag {
    fn close_window(&mut self, window: u64, positions: &[Vector]) {
        for (particle, (start, &end)) in self.start.iter_mut().zip(positions).enumerate() {
            let [x, y, z] = sub(end, *start);
            let group = group_of(particle, positions.len());
            self.lateral.add(window, group, x * x + y * y);
            self.vertical.add(window, group, z * z);
            *start = end;
        }
    }
}
