//! Taylor's waving sheet, alone or in a pair.

mod blobs;
mod boundary;
mod theory;

pub use blobs::Confinement;
pub use theory::SmallAmplitude;

use crate::dynamics::adaptive;
use crate::error::positive;
use crate::{Error, Result};
use std::f64::consts::TAU;

const MAX_HARMONICS: usize = 16;
/// The speed goes as the square of the slope, which underflows below this.
const FLATTEST: f64 = 1e-150;
/// The phase differences at which a pair is solved, to follow it through time.
const PHASES: u32 = 24;
/// In radians. It bounds a phase, which would lose its digits, and the work of following one.
const MAX_TURN: f64 = 1e5;

/// What holds the sheets along their length. Across it they are always free.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mounting {
    /// Nothing: each swims.
    #[default]
    Free,
    /// A pair swims as one, so the phase difference cannot change.
    Tied,
    /// They stay in place, and pump the fluid.
    Held,
}

crate::names::named_choices!(Mounting, "the mounting", { "free" => Free, "tied" => Tied, "held" => Held });

/// Inextensible sheets with the shape `y = f(x - t + phase)`, in units where the wavenumber, the
/// angular frequency and the viscosity are 1. The wave runs towards +x.
///
/// ```
/// let taylor = stokeslab::models::Sheets::sine(0.1)?.by_boundary_elements(64)?;
/// assert!((taylor.speeds[0] - 0.0049413).abs() < 1e-7);
/// # Ok::<(), stokeslab::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Sheets {
    harmonics: Vec<[f64; 2]>,
    /// The height and phase of each sheet.
    placements: Vec<[f64; 2]>,
    mounting: Mounting,
}

/// How sheets move. Forces and powers are for one wavelength and unit span.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "files", derive(serde::Deserialize, serde::Serialize))]
#[non_exhaustive]
pub struct SheetSolution {
    /// Each sheet's speed against its wave.
    pub speeds: Vec<f64>,
    /// The power that each spends, on both faces.
    pub powers: Vec<f64>,
    /// The force of the fluid on the first sheet, along x. In a tied pair, a negative one at a phase
    /// difference below pi drives it into phase.
    pub force: f64,
    /// For held sheets: the fluid's speed along x far away, or in a slit its mean.
    pub pumping: f64,
}

/// A point of a sheet at time 0.
#[derive(Clone, Copy)]
struct Point {
    position: [f64; 2],
    slope: f64,
    /// The material's velocity, without the sheet's translation.
    velocity: [f64; 2],
}

impl Sheets {
    /// One free sheet with a sine wave of this amplitude.
    pub fn sine(amplitude: f64) -> Result<Self> {
        Self::new(vec![[amplitude, 0.0]])
    }

    /// One free sheet. Entry `n - 1` holds the coefficients of `sin(n u)` and `cos(n u)`.
    pub fn new(harmonics: Vec<[f64; 2]>) -> Result<Self> {
        let steepest: f64 =
            harmonics.iter().zip(1..).map(|([sine, cosine], n)| sine.hypot(*cosine) * f64::from(n)).sum();
        if harmonics.len() > MAX_HARMONICS {
            return Err(Error::invalid("the number of harmonics", harmonics.len(), format!("at most {MAX_HARMONICS}")));
        }
        if !(0.0..=3.0).contains(&steepest) {
            let problem = "the wave is too steep, or not finite; lower its amplitude until the slopes of its harmonics \
                           sum to at most 3";
            return Err(Error::refused("the wave", problem));
        }
        if 0.0 < steepest && steepest < FLATTEST {
            let problem = format!(
                "the wave is too flat for its speed to be a number; raise its amplitude to {FLATTEST:e} or more, or make it 0"
            );
            return Err(Error::refused("the wave", problem));
        }
        Ok(Self { harmonics, placements: vec![[0.0; 2]], mounting: Mounting::Free })
    }

    /// Puts a second sheet `separation` above the first, ahead of it by `phase`.
    pub fn paired(self, separation: f64, phase: f64) -> Result<Self> {
        let gap = |i: u32| TAU * f64::from(i) / 512.0;
        positive("the sheets' separation", separation)?;
        if !(-MAX_TURN..=MAX_TURN).contains(&phase) {
            return Err(Error::invalid("the sheets' phase", phase, format!("at most {MAX_TURN:e} radians in size")));
        }
        if !(0..512).map(gap).all(|x| separation + self.wave(x + phase)[0] > self.wave(x)[0]) {
            return Err(Error::refused(
                "the sheets' separation",
                format!(
                    "the sheets cross at the separation {separation:?} and the phase {phase:?}; put them further apart"
                ),
            ));
        }
        Ok(Self { placements: vec![[0.0; 2], [separation, phase]], ..self })
    }

    /// Sets what holds them.
    #[must_use]
    pub fn mounted(self, mounting: Mounting) -> Self {
        Self { mounting, ..self }
    }

    /// The height and the slope.
    fn wave(&self, u: f64) -> [f64; 2] {
        self.harmonics.iter().zip(1..).fold([0.0; 2], |sum, ([a, b], n)| {
            let (sine, cosine) = (f64::from(n) * u).sin_cos();
            [sum[0] + a * sine + b * cosine, sum[1] + f64::from(n) * (a * cosine - b * sine)]
        })
    }

    /// `count` points of each sheet in turn, evenly spaced in x.
    fn points(&self, count: usize) -> Result<Vec<Point>> {
        let fewest = 8 * self.harmonics.len().max(2);
        if !(fewest..=1024).contains(&count) || !count.is_multiple_of(2) {
            return Err(Error::invalid(
                "the number of points on a sheet",
                count,
                format!("even, and from {fewest} to 1024"),
            ));
        }
        // Taylor (1951): in the wave's frame the material runs along the curve at one speed.
        let speed = (0..1024).map(|i| self.wave(TAU * f64::from(i) / 1024.0)[1].hypot(1.0)).sum::<f64>() / 1024.0;
        let point = |[height, phase]: [f64; 2], i: usize| {
            let x = TAU * i as f64 / count as f64;
            let [y, slope] = self.wave(x + phase);
            Point {
                position: [x, height + y],
                slope,
                velocity: [1.0 - speed / slope.hypot(1.0), -speed * slope / slope.hypot(1.0)],
            }
        };
        Ok(self.placements.iter().flat_map(|&placement| (0..count).map(move |i| point(placement, i))).collect())
    }

    /// From each point's force on the fluid, and each sheet's velocity along x.
    fn solution(&self, points: &[Point], forces: &[[f64; 2]], velocities: &[f64]) -> SheetSolution {
        let count = points.len() / self.placements.len();
        let power = |(points, forces): (&[Point], &[[f64; 2]])| {
            points
                .iter()
                .zip(forces)
                .map(|(point, force)| force[0] * point.velocity[0] + force[1] * point.velocity[1])
                .sum()
        };
        // In unbounded fluid, held sheets are tied ones seen from their own frame.
        let pumping = if self.mounting == Mounting::Held { -velocities[0] } else { 0.0 };
        SheetSolution {
            speeds: velocities.iter().map(|velocity| 0.0 - velocity - pumping).collect(),
            powers: points.chunks(count).zip(forces.chunks(count)).map(power).collect(),
            force: -forces[..count].iter().map(|force| force[0]).sum::<f64>(),
            pumping,
        }
    }

    /// The phase difference of the pair, set free, at `samples + 1` times up to `duration`.
    /// `solve` is either method; it is called at 24 phases, and the rate interpolated between them.
    pub fn phase_history(
        &self,
        duration: f64,
        samples: usize,
        solve: impl Fn(&Self) -> Result<SheetSolution>,
    ) -> Result<Vec<f64>> {
        let solutions = self.free_at_all_phases()?.iter().map(solve).collect::<Result<Vec<_>>>()?;
        Self::interpolated_history(&solutions, self.placements[1][1], duration, samples)
    }

    /// The pair, set free, at evenly spaced phase differences.
    pub(crate) fn free_at_all_phases(&self) -> Result<Vec<Self>> {
        let &[_, [separation, _]] = &self.placements[..] else {
            return Err(Error::refused(
                "the number of sheets",
                "a phase difference needs two sheets; give a separation",
            ));
        };
        (0..PHASES).map(|index| self.clone().mounted(Mounting::Free).paired(separation, phase_at(index))).collect()
    }

    /// `solutions` are those of [`Self::free_at_all_phases`].
    pub(crate) fn interpolated_history(
        solutions: &[SheetSolution],
        start: f64,
        duration: f64,
        samples: usize,
    ) -> Result<Vec<f64>> {
        let dirichlet_kernel = |offset: f64| {
            (1.0 + 2.0 * (1..PHASES / 2).map(|n| (f64::from(n) * offset).cos()).sum::<f64>()) / f64::from(PHASES)
        };
        integrate_phase(start, duration, samples, |phase| {
            let share = |(solution, index): (&SheetSolution, u32)| {
                (solution.speeds[1] - solution.speeds[0]) * dirichlet_kernel(phase - phase_at(index))
            };
            solutions.iter().zip(0..).map(share).sum()
        })
    }
}

fn phase_at(index: u32) -> f64 {
    TAU * f64::from(index) / f64::from(PHASES)
}

pub(crate) fn checked_duration(duration: f64) -> Result<f64> {
    positive("the duration", duration)
}

fn integrate_phase(start: f64, duration: f64, samples: usize, rate: impl Fn(f64) -> f64) -> Result<Vec<f64>> {
    let interval = checked_duration(duration)? / samples as f64;
    let fastest = (0..PHASES).map(|index| rate(phase_at(index)).abs()).fold(0.0, f64::max);
    if fastest * duration > MAX_TURN {
        let requirement =
            format!("at most {:.1e}, in which the phase could move {MAX_TURN:e} radians", MAX_TURN / fastest);
        return Err(Error::invalid("the duration", duration, requirement));
    }
    let mut state = vec![start];
    let mut phases = vec![start];
    for _ in 0..samples {
        crate::interrupt::check()?;
        adaptive::integrate(&mut state, interval, 1e-10, |phase| Ok(vec![rate(phase[0])]))?;
        phases.push(state[0]);
    }
    Ok(phases)
}
