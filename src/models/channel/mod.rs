//! Discs carried along a thin channel (Uspal and Doyle, Soft Matter, 2012).

mod chaos;
mod clusters;

pub use chaos::Fate;
#[cfg(feature = "files")]
pub(crate) use chaos::{Divergence, Ensemble};
pub use clusters::{Cycle, Mode};

use crate::dynamics::adaptive;
use crate::error::positive;
use crate::{Error, Result};
use faer::Mat;
use faer::linalg::solvers::Solve;
use rustfft::num_complex::Complex64;
use std::f64::consts::PI;

/// Every evaluation solves a dense system.
const MAX_DISCS: usize = 2000;
/// How often, in distance travelled, a track is looked at.
const LOOK_EVERY: f64 = 2.0;
const MAX_DISTANCE: f64 = 1e7;
/// Slower discs take so long that no step can meet the tolerance on the time.
const MAX_FRICTION_RATIO: f64 = 1e6;
const TOLERANCE: f64 = 1e-11;

type Disc = [f64; 2];

/// Discs of diameter 1 between two plates, in a flow of speed 1 along x.
///
/// Each disc lags the flow, and disturbs it as a source dipole. Side walls at y = 0 and at the
/// width act through images. Only the far field is modelled, so discs must not overlap.
///
/// ```
/// let channel = stokeslab::models::Channel::new(2.0 / 3.0, 25.0)?.with_width(8.0)?;
/// let velocities = channel.velocities(&[[0.0, 2.0], [1.5, 5.0]])?;
/// assert!((velocities[0][0] - 0.166440).abs() < 1e-6);
/// # Ok::<(), stokeslab::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Channel {
    alpha: f64,
    beta: f64,
    width: Option<f64>,
}

/// The discs after their centroid has travelled some way.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "files", derive(serde::Deserialize, serde::Serialize))]
#[non_exhaustive]
pub struct Snapshot {
    /// How far the centroid has moved along x.
    pub distance: f64,
    /// The time that took.
    pub time: f64,
    /// The discs, in the frame that moves along x with the centroid.
    pub discs: Vec<[f64; 2]>,
}

impl Channel {
    /// Plates `gap` apart, without side walls. `friction_ratio` is a disc's friction on the plates
    /// over that of the fluid.
    pub fn new(gap: f64, friction_ratio: f64) -> Result<Self> {
        if !(0.01..=100.0).contains(&gap) {
            return Err(Error::invalid("the channel's gap", gap, "from 0.01 to 100 disc diameters"));
        }
        if !(friction_ratio > 0.0 && friction_ratio <= MAX_FRICTION_RATIO) {
            let requirement = format!("positive and at most {MAX_FRICTION_RATIO:e}");
            return Err(Error::invalid("the friction ratio", friction_ratio, requirement));
        }
        let screening = 2_f64.sqrt() / gap;
        let bessel = puruspe::Kn(1, screening) / puruspe::Kn(0, screening);
        let alpha = (2.0 * screening + 4.0 * bessel) / ((1.0 + friction_ratio) * screening + 4.0 * bessel);
        Ok(Self { alpha, beta: (1.0 - alpha) * (1.0 + 2.0 * bessel / screening), width: None })
    }

    /// Adds side walls.
    pub fn with_width(self, width: f64) -> Result<Self> {
        Ok(Self { width: Some(positive("the channel's width", width)?), ..self })
    }

    /// The speed of a lone disc far from the walls.
    pub fn alpha(&self) -> f64 {
        self.alpha
    }

    /// The strength of a disc's dipole.
    pub fn beta(&self) -> f64 {
        self.beta
    }

    /// How the dipole of `source` and its images act on `target`. The two may be the same disc.
    pub fn tensor(&self, target: [f64; 2], source: [f64; 2]) -> [[f64; 2]; 2] {
        let (direct, mirrored) = (
            Complex64::new(target[0] - source[0], target[1] - source[1]),
            Complex64::new(target[0] - source[0], target[1] + source[1]),
        );
        let (p, m) = match self.width.map(|width| 0.5 * PI / width) {
            None if target == source => return [[0.0; 2]; 2],
            None => (direct.finv().powi(2), Complex64::ZERO),
            Some(c) => {
                // 1 / sinh^2 through a decaying exponential, which cannot overflow.
                let images = |w: Complex64| {
                    let e = (w * if w.re < 0.0 { 2.0 * c } else { -2.0 * c }).exp();
                    4.0 * c * c * e / (1.0 - e).powi(2)
                };
                (if target == source { (-c * c / 3.0).into() } else { images(direct) }, images(mirrored))
            }
        };
        [[(p + m).re, (m - p).im], [-(p + m).im, (m - p).re]]
    }

    fn check(&self, discs: &[Disc]) -> Result<()> {
        if !(1..=MAX_DISCS).contains(&discs.len()) {
            return Err(Error::invalid("the number of discs", discs.len(), format!("from 1 to {MAX_DISCS}")));
        }
        for (second, &[x, y]) in discs.iter().enumerate() {
            if !(x.is_finite() && y.is_finite()) {
                return Err(Error::NotFinite { quantity: "position", particle: second });
            }
            if let Some(width) = self.width.filter(|width| !(0.5..=width - 0.5).contains(&y)) {
                return Err(Error::refused(
                    "a disc",
                    format!(
                        "disc {second} is at y = {y:?}, where it overlaps a side wall; keep it from 0.5 to {:?}",
                        width - 0.5
                    ),
                ));
            }
            if let Some(first) = discs[..second].iter().position(|other| (other[0] - x).hypot(other[1] - y) < 1.0) {
                return Err(Error::Overlap {
                    first,
                    second,
                    remedy: "the dipole model holds only for discs more than a diameter apart",
                });
            }
        }
        Ok(())
    }

    /// The velocity of each disc.
    pub fn velocities(&self, discs: &[[f64; 2]]) -> Result<Vec<[f64; 2]>> {
        self.check(discs)?;
        let mut system = Mat::<f64>::identity(2 * discs.len(), 2 * discs.len());
        for (i, j) in ndarray::indices((discs.len(), discs.len())) {
            for (entry, value) in self.tensor(discs[i], discs[j]).as_flattened().iter().enumerate() {
                system[(2 * i + entry / 2, 2 * j + entry % 2)] += 0.25 * self.beta * value;
            }
        }
        let solution = system
            .partial_piv_lu()
            .solve(Mat::from_fn(2 * discs.len(), 1, |row, _| self.alpha * f64::from(row % 2 == 0)));
        let velocities = solution.col_as_slice(0).as_chunks().0.to_vec();
        if velocities.iter().all(|[along, across]| *along > 0.0 && (along + across).is_finite()) {
            return Ok(velocities);
        }
        Err(Error::refused(
            "the packing of the discs",
            "the discs are so dense that one moves upstream, where the dipole model fails; put them further apart",
        ))
    }

    /// The discs at `samples + 1` equal intervals, while their centroid travels `distance`.
    pub fn track(&self, discs: &[[f64; 2]], distance: f64, samples: usize) -> Result<Vec<Snapshot>> {
        self.check(discs)?;
        if samples == 0 || samples.saturating_mul(discs.len()) > 10_000_000 {
            return Err(Error::invalid(
                "the number of samples",
                samples,
                "at least 1, and at most 10 million for all discs together",
            ));
        }
        let interval = checked_distance(distance)? / samples as f64;
        let mut track = vec![Snapshot::start(discs)];
        for sample in 0..samples {
            track.push(self.advanced(&track[sample], interval)?);
        }
        Ok(track)
    }

    pub(crate) fn advanced(&self, start: &Snapshot, distance: f64) -> Result<Snapshot> {
        // The distance is the independent variable, and the time rides along as a last component.
        let mut state = [start.discs.as_flattened(), &[0.0]].concat();
        adaptive::integrate(&mut state, distance, TOLERANCE, |state| {
            crate::interrupt::check()?;
            let velocities = self.velocities(state.as_chunks().0)?;
            let speed = centroid(&velocities)[0];
            Ok(velocities
                .iter()
                .flat_map(|[along, across]| [along / speed - 1.0, across / speed])
                .chain([1.0 / speed])
                .collect())
        })?;
        Ok(Snapshot {
            distance: start.distance + distance,
            time: start.time + state[state.len() - 1],
            discs: state.as_chunks().0.to_vec(),
        })
    }

    /// A channel with another dipole strength, to study how results scale with it.
    #[must_use]
    pub fn with_beta(self, beta: f64) -> Self {
        Self { beta, ..self }
    }
}

impl Snapshot {
    pub(crate) fn start(discs: &[Disc]) -> Self {
        Self { distance: 0.0, time: 0.0, discs: discs.to_vec() }
    }
}

fn checked_distance(distance: f64) -> Result<f64> {
    if distance > 0.0 && distance <= MAX_DISTANCE {
        Ok(distance)
    } else {
        Err(Error::invalid("the distance", distance, format!("positive and at most {MAX_DISTANCE:e}")))
    }
}

fn centroid(points: &[Disc]) -> Disc {
    [0, 1].map(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / points.len() as f64)
}
