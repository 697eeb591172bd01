//! Discs carried along a thin channel (Uspal and Doyle, Soft Matter, 2012).

mod chaos;
mod clusters;
mod kinds;
mod search;

#[cfg(feature = "files")]
pub(crate) use chaos::{Divergence, Ensemble};
pub use chaos::{Fate, Noise};
pub use clusters::{Cycle, Mode};
pub use kinds::{Alike, Kinds, Unequal};
pub use search::Return;
#[cfg(feature = "files")]
pub(crate) use search::{Search, closest_return};

use crate::dynamics::adaptive;
use crate::error::positive;
use crate::{Error, Result};
use faer::Mat;
use faer::linalg::solvers::Solve;
use kinds::{Kind, MAX_FRICTION_RATIO};
use rustfft::num_complex::Complex64;
use std::f64::consts::PI;

/// Every evaluation solves a dense system.
const MAX_DISCS: usize = 2000;
/// How often, in distance travelled, a track is looked at.
const LOOK_EVERY: f64 = 2.0;
const MAX_DISTANCE: f64 = 1e7;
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
pub struct Channel<K = Alike> {
    gap: f64,
    /// Of every disc, unless `kinds` gives each its own.
    usual: Kind,
    kinds: K,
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
        Ok(Self { gap, usual: Kind::new(gap, 1.0, friction_ratio)?, kinds: Alike, width: None })
    }

    /// The friction ratio of a disc that leaves a film of fluid this thick at each plate.
    ///
    /// Shear in the two films gives the friction `2 eta / film`, and the fluid has `8 eta / gap`. That
    /// holds for thin films, and leaves out the flow that the pressure drives through them.
    pub fn friction_ratio_of_film(gap: f64, film: f64) -> Result<f64> {
        let ratio = 0.25 * positive("the channel's gap", gap)? / film;
        if !(2.5..=MAX_FRICTION_RATIO).contains(&ratio) {
            return Err(Error::invalid("the film's thickness", film, "from 2.5e-7 to 0.1 of the gap"));
        }
        Ok(ratio)
    }

    /// Gives each disc its own diameter and friction ratio, in the order of the discs.
    pub fn with_discs(self, diameters: &[f64], friction_ratios: &[f64]) -> Result<Channel<Unequal>> {
        if diameters.len() != friction_ratios.len() {
            let (expected, found) = (diameters.len(), friction_ratios.len());
            return Err(Error::LengthMismatch { quantity: "friction ratios", expected, found });
        }
        let kinds =
            diameters.iter().zip(friction_ratios).map(|(&diameter, &ratio)| Kind::new(self.gap, diameter, ratio));
        Ok(Channel {
            gap: self.gap,
            usual: self.usual,
            kinds: Unequal(kinds.collect::<Result<_>>()?),
            width: self.width,
        })
    }

    /// A channel with another dipole strength, to study how results scale with it.
    #[must_use]
    pub fn with_beta(self, beta: f64) -> Self {
        Self { usual: Kind { beta, ..self.usual }, ..self }
    }
}

impl<K: Kinds> Channel<K> {
    fn kind(&self, disc: usize) -> Kind {
        self.kinds.each().get(disc).copied().unwrap_or(self.usual)
    }

    /// Adds side walls.
    pub fn with_width(self, width: f64) -> Result<Self> {
        Ok(Self { width: Some(positive("the channel's width", width)?), ..self })
    }

    /// The speed of a lone disc far from the walls.
    pub fn alpha(&self) -> f64 {
        self.usual.alpha
    }

    /// The strength of a disc's dipole.
    pub fn beta(&self) -> f64 {
        self.usual.beta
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
        if ![0, discs.len()].contains(&self.kinds.each().len()) {
            let (expected, found) = (discs.len(), self.kinds.each().len());
            return Err(Error::LengthMismatch { quantity: "diameters", expected, found });
        }
        for (second, &[x, y]) in discs.iter().enumerate() {
            let radius = self.kind(second).radius;
            if !(x.is_finite() && y.is_finite()) {
                return Err(Error::NotFinite { quantity: "position", particle: second });
            }
            if let Some(width) = self.width.filter(|width| !(radius..=width - radius).contains(&y)) {
                return Err(Error::refused(
                    "a disc",
                    format!(
                        "disc {second} is at y = {y:?}, where it overlaps a side wall; keep it from {radius:?} to {:?}",
                        width - radius
                    ),
                ));
            }
            let overlaps = |&i: &usize| (discs[i][0] - x).hypot(discs[i][1] - y) < radius + self.kind(i).radius;
            if let Some(first) = (0..second).find(overlaps) {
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
            let strength = self.kind(j).radius.powi(2) * self.kind(j).beta;
            for (entry, value) in self.tensor(discs[i], discs[j]).as_flattened().iter().enumerate() {
                system[(2 * i + entry / 2, 2 * j + entry % 2)] += strength * value;
            }
        }
        // The unknowns are the flows that the discs feel.
        let flows = system.partial_piv_lu().solve(Mat::from_fn(2 * discs.len(), 1, |row, _| f64::from(row % 2 == 0)));
        let velocity = |disc: usize| [0, 1].map(|axis| self.kind(disc).alpha * flows[(2 * disc + axis, 0)]);
        let velocities: Vec<Disc> = (0..discs.len()).map(velocity).collect();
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
}

impl Snapshot {
    pub(crate) fn start(discs: &[Disc]) -> Self {
        Self { distance: 0.0, time: 0.0, discs: discs.to_vec() }
    }

    /// The mean square of the discs' distances from their centroid, along the channel.
    pub fn dispersion(&self) -> f64 {
        let [middle, _] = centroid(&self.discs);
        self.discs.iter().map(|disc| (disc[0] - middle).powi(2)).sum::<f64>() / self.discs.len() as f64
    }

    /// The root of the summed squares of the discs' distances from their places in `other`.
    pub fn separation(&self, other: &Self) -> f64 {
        let pairs = self.discs.as_flattened().iter().zip(other.discs.as_flattened());
        pairs.map(|(own, other)| (own - other).powi(2)).sum::<f64>().sqrt()
    }

    /// The two discs that are nearest to each other. When a cluster breaks up, they leave together.
    pub fn closest_pair(&self) -> Option<[usize; 2]> {
        let distance =
            |&[i, j]: &[usize; 2]| (self.discs[i][0] - self.discs[j][0]).hypot(self.discs[i][1] - self.discs[j][1]);
        let pairs = (0..self.discs.len()).flat_map(|second| (0..second).map(move |first| [first, second]));
        pairs.min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }
}

pub(crate) fn checked_distance(distance: f64) -> Result<f64> {
    if distance > 0.0 && distance <= MAX_DISTANCE {
        Ok(distance)
    } else {
        Err(Error::invalid("the distance", distance, format!("positive and at most {MAX_DISTANCE:e}")))
    }
}

pub(crate) fn centroid(points: &[Disc]) -> Disc {
    [0, 1].map(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / points.len() as f64)
}
