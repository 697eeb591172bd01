//! What becomes of a disturbed cluster: how fast nearby tracks part, and when it breaks up.

use super::{Channel, Disc, Kinds, LOOK_EVERY, Snapshot, checked_distance};
use crate::error::positive;
use crate::names::named_choices;
use crate::random::Sequence;
use crate::vector::flat::{add_scaled, norm};
use crate::{Error, Result, parallel};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// What became of one perturbed cluster.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "files", derive(serde::Deserialize, serde::Serialize))]
#[non_exhaustive]
pub enum Fate {
    /// It spread beyond the limit after this distance.
    BrokeUp(f64),
    /// A disc touched another or a wall after this distance, where the model ends.
    Touched(f64),
    /// It held together.
    Lasted,
}

/// How the discs of a cluster are shifted at random.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Noise {
    /// By a fixed distance, in any direction.
    #[default]
    Circle,
    /// Each coordinate by a uniform amount, up to that distance either way.
    Square,
}

named_choices!(Noise, "the shape of the noise", { "circle" => Circle, "square" => Square });

impl Noise {
    /// A copy of `discs`, each shifted by `size`. Each `run` has random numbers of its own.
    pub fn shifted(self, discs: &[[f64; 2]], size: f64, seed: u64, run: usize) -> Vec<[f64; 2]> {
        let mut random = Sequence::new(seed.wrapping_add((run as u64) << 32));
        let shifted = |&[x, y]: &Disc| match self {
            Self::Circle => {
                let (sine, cosine) = (std::f64::consts::TAU * random.uniform()).sin_cos();
                [x + size * cosine, y + size * sine]
            }
            Self::Square => [x, y].map(|place| place + size * (2.0 * random.uniform() - 1.0)),
        };
        discs.iter().map(shifted).collect()
    }
}

/// Benettin's method: a second track stays beside the first, and is pulled back after each stretch.
#[cfg_attr(feature = "files", derive(serde::Deserialize, serde::Serialize))]
pub(crate) struct Divergence {
    pub stretches: usize,
    here: Snapshot,
    offset: Vec<f64>,
    /// The sum of the logarithms of the offset's growth.
    growth: f64,
}

impl Divergence {
    const STRETCH: f64 = 20.0;
    pub const SEPARATION: f64 = 1e-6;

    pub fn new(discs: &[Disc], seed: u64) -> Self {
        let offset = Noise::Circle.shifted(&vec![[0.0; 2]; discs.len()], 1.0, seed, 0).concat();
        Self { stretches: 0, here: Snapshot::start(discs), offset, growth: 0.0 }
    }

    pub fn stretches_in(distance: f64) -> Result<usize> {
        Ok((checked_distance(distance)? / Self::STRETCH).ceil() as usize)
    }

    pub fn advance(&mut self, channel: &Channel<impl Kinds>) -> Result<()> {
        let mut near = self.here.clone();
        add_scaled(near.discs.as_flattened_mut(), Self::SEPARATION / norm(&self.offset), &self.offset);
        let near = channel.advanced(&near, Self::STRETCH)?;
        self.here = channel.advanced(&self.here, Self::STRETCH)?;
        self.offset = near.discs.concat();
        add_scaled(&mut self.offset, -1.0, self.here.discs.as_flattened());
        self.growth += (norm(&self.offset) / Self::SEPARATION).ln();
        self.stretches += 1;
        Ok(())
    }

    pub fn exponent(&self) -> f64 {
        self.growth / self.here.time
    }
}

/// Perturbed copies of a cluster, each with random numbers of its own.
pub(crate) struct Ensemble {
    pub shape: Noise,
    noise: f64,
    spread: f64,
    distance: f64,
    runs: usize,
    seed: u64,
}

impl Ensemble {
    pub fn new(noise: f64, spread: f64, distance: f64, runs: u32, seed: u64) -> Result<Self> {
        if runs > 1_000_000 {
            return Err(Error::invalid("the number of runs", runs, "at most a million"));
        }
        Ok(Self {
            shape: Noise::Circle,
            noise: positive("the noise", noise)?,
            spread: positive("the spread", spread)?,
            distance: checked_distance(distance)?,
            runs: runs as usize,
            seed,
        })
    }

    /// The fates of as many runs, from `first` on, as keep all threads busy. Each comes with its
    /// last snapshot.
    pub fn next_fates(
        &self,
        channel: &Channel<impl Kinds>,
        discs: &[Disc],
        first: usize,
    ) -> Result<Vec<(Fate, Snapshot)>> {
        crate::interrupt::check()?;
        let last = self.runs.min(first + crate::models::copies_in_a_batch());
        let is_cancelled = AtomicBool::new(false);
        let fates = parallel::map(first..last, |run| self.fate(channel, discs, run, &is_cancelled));
        if is_cancelled.into_inner() { Err(Error::Cancelled) } else { Ok(fates) }
    }

    fn fate(
        &self,
        channel: &Channel<impl Kinds>,
        discs: &[Disc],
        run: usize,
        is_cancelled: &AtomicBool,
    ) -> (Fate, Snapshot) {
        let mut here = Snapshot::start(&self.shape.shifted(discs, self.noise, self.seed, run));
        while here.distance < self.distance && !is_cancelled.load(Relaxed) {
            match channel.advanced(&here, LOOK_EVERY) {
                Ok(next) => here = next,
                Err(Error::Cancelled) => is_cancelled.store(true, Relaxed),
                Err(_) => return (Fate::Touched(here.distance), here),
            }
            let along = here.discs.iter().map(|disc| disc[0]);
            if along.clone().fold(f64::MIN, f64::max) - along.fold(f64::MAX, f64::min) > self.spread {
                return (Fate::BrokeUp(here.distance), here);
            }
        }
        (Fate::Lasted, here)
    }
}

impl<K: Kinds> Channel<K> {
    /// The largest Lyapunov exponent over `distance`, as a rate in time, by Benettin's method.
    pub fn lyapunov_exponent(&self, discs: &[[f64; 2]], distance: f64, seed: u64) -> Result<f64> {
        let mut divergence = Divergence::new(discs, seed);
        for _ in 0..Divergence::stretches_in(distance)? {
            divergence.advance(self)?;
        }
        Ok(divergence.exponent())
    }

    /// Shifts each disc by `noise` in a random direction, `runs` times, and follows each cluster for
    /// `distance` or until it is longer than `spread`. The runs are parallel and repeatable.
    pub fn break_up(
        &self,
        discs: &[[f64; 2]],
        noise: f64,
        spread: f64,
        distance: f64,
        runs: u32,
        seed: u64,
    ) -> Result<Vec<Fate>> {
        self.check(discs)?;
        let ensemble = Ensemble::new(noise, spread, distance, runs, seed)?;
        let mut fates = Vec::new();
        while fates.len() < ensemble.runs {
            fates.extend(ensemble.next_fates(self, discs, fates.len())?.into_iter().map(|(fate, _)| fate));
        }
        Ok(fates)
    }
}
