//! Steady clusters of discs, their stability, and cycles.

use super::{Channel, Disc, Kinds, LOOK_EVERY, Snapshot, centroid, checked_distance};
use crate::error::positive;
use crate::vector::flat::{add_scaled, norm};
use crate::{Error, Result};
use faer::{ColRef, Mat};

/// An eigenmode of the motion near a cluster.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "files", derive(serde::Deserialize, serde::Serialize))]
#[non_exhaustive]
pub struct Mode {
    /// The real part of the eigenvalue.
    pub growth_rate: f64,
    /// Its imaginary part.
    pub frequency: f64,
    /// For each disc, the real and imaginary parts of its displacement in x, then in y.
    pub shape: Vec<[[f64; 2]; 2]>,
}

/// An orbit on which every disc returns to its place in the cluster.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cycle {
    /// A start on the orbit.
    pub discs: Vec<[f64; 2]>,
    /// The distance that the centroid travels in one period.
    pub wavelength: f64,
}

impl<K: Kinds> Channel<K> {
    fn side_walls(&self, count: usize) -> Result<f64> {
        if !(1..=super::MAX_DISCS).contains(&count) {
            return Err(Error::invalid(
                "the number of discs in a column",
                count,
                format!("from 1 to {}", super::MAX_DISCS),
            ));
        }
        self.width.ok_or_else(|| {
            Error::refused("the channel's width", "a column of discs needs side walls; give the channel a width")
        })
    }

    /// A steady column: `count` discs evenly across the channel.
    pub fn column(&self, count: usize) -> Result<Vec<[f64; 2]>> {
        self.dimer_column(count, self.side_walls(count)? / count as f64)
    }

    /// A steady column whose gaps alternate. `gap` is that between the first disc and its image.
    pub fn dimer_column(&self, count: usize, gap: f64) -> Result<Vec<[f64; 2]>> {
        let period = 2.0 * self.side_walls(count)? / count as f64;
        let discs: Vec<_> = (0..count)
            .map(|disc| [0.0, period * disc.div_ceil(2) as f64 + 0.5 * gap * [1.0, -1.0][disc % 2]])
            .collect();
        self.check(&discs).map(|()| discs)
    }

    /// Two steady columns of `count` discs each, `separation` apart.
    pub fn double_column(&self, count: usize, separation: f64) -> Result<Vec<[f64; 2]>> {
        let first = self.column(count)?;
        let discs: Vec<_> = first.iter().copied().chain(first.iter().map(|&[_, y]| [separation, y])).collect();
        self.check(&discs).map(|()| discs)
    }

    /// The velocities relative to the cluster, which vanish if it is steady.
    pub fn drift(&self, discs: &[[f64; 2]]) -> Result<Vec<[f64; 2]>> {
        let velocities = self.velocities(discs)?;
        let [along, across] = centroid(&velocities);
        // Between walls a steady cluster cannot move sideways either.
        Ok(velocities
            .iter()
            .map(|velocity| [velocity[0] - along, velocity[1] - if self.width.is_some() { 0.0 } else { across }])
            .collect())
    }

    /// The steady cluster nearest to `guess`, by Newton's method.
    pub fn steady(&self, guess: &[[f64; 2]]) -> Result<Vec<[f64; 2]>> {
        let root = newton("the search for a steady cluster", guess.concat(), 1e-14, |discs| {
            Ok(self.drift(discs.as_chunks().0)?.concat())
        })?;
        Ok(root.as_chunks().0.to_vec())
    }

    /// The eigenmodes of small displacements, the fastest growing first.
    pub fn modes(&self, discs: &[[f64; 2]]) -> Result<Vec<Mode>> {
        self.check(discs)?;
        let jacobian = jacobian(&discs.concat(), &|discs| Ok(self.velocities(discs.as_chunks().0)?.concat()))?;
        let eigen = jacobian.eigen().map_err(|_| Error::Overflow)?;
        let mode = |k: usize| {
            let shape = (0..discs.len())
                .map(|disc| [0, 1].map(|axis| eigen.U()[(2 * disc + axis, k)]).map(|entry| [entry.re, entry.im]));
            Mode { growth_rate: eigen.S()[k].re, frequency: eigen.S()[k].im, shape: shape.collect() }
        };
        let mut modes: Vec<_> = (0..2 * discs.len()).map(mode).collect();
        modes.sort_by(|a, b| b.growth_rate.total_cmp(&a.growth_rate));
        Ok(modes)
    }

    /// Looks within `distance` for the first close return of the discs, and closes it into a cycle.
    pub fn cycle(&self, discs: &[[f64; 2]], distance: f64) -> Result<Cycle> {
        let wavelength = self.first_return(discs, checked_distance(distance)?)?;
        let guess = [discs.as_flattened(), &[wavelength]].concat();
        let root = newton("the search for a cycle", guess, 1e-7, |guess| {
            let (start, wavelength) = guess.as_chunks();
            let end = self.advanced(&Snapshot::start(start), positive("the wavelength", wavelength[0])?)?;
            Ok(mismatch(start, &end))
        })?;
        Ok(Cycle { discs: root.as_chunks().0.to_vec(), wavelength: root[root.len() - 1] })
    }

    /// The distance after which the discs first come close to their start again.
    fn first_return(&self, discs: &[Disc], distance: f64) -> Result<f64> {
        let gap = |snapshot: &Snapshot| norm(&mismatch(discs, snapshot));
        let mut before = Snapshot::start(discs);
        let mut here = self.advanced(&before, LOOK_EVERY)?;
        let mut farthest = 0.0_f64;
        while here.distance < distance {
            let next = self.advanced(&here, LOOK_EVERY)?;
            farthest = farthest.max(gap(&here));
            if gap(&here) <= gap(&before).min(gap(&next)) && gap(&here) < 0.1 * farthest && farthest > 1e-6 {
                let gap_after = |rest| Ok(gap(&self.advanced(&before, rest)?));
                return Ok(before.distance + crate::models::minimum([0.0, 2.0 * LOOK_EVERY], 1e-8, gap_after)?);
            }
            before = std::mem::replace(&mut here, next);
        }
        Err(Error::refused(
            "the search for a cycle",
            format!("the discs do not return within the distance {distance:?}; start nearer to a cycle, or go further"),
        ))
    }
}

fn mismatch(start: &[Disc], end: &Snapshot) -> Vec<f64> {
    start.as_flattened().iter().zip(end.discs.as_flattened()).map(|(start, end)| end - start).collect()
}

fn jacobian(point: &[f64], function: &impl Fn(&[f64]) -> Result<Vec<f64>>) -> Result<Mat<f64>> {
    const STEP: f64 = 1e-5;
    let shifted = |index: usize, by: f64| {
        crate::interrupt::check()?;
        let mut point = point.to_vec();
        point[index] += by;
        function(&point)
    };
    let columns = (0..point.len())
        .map(|index| Ok([shifted(index, STEP)?, shifted(index, -STEP)?]))
        .collect::<Result<Vec<_>>>()?;
    Ok(Mat::from_fn(columns[0][0].len(), point.len(), |i, j| (columns[j][0][i] - columns[j][1][i]) / (2.0 * STEP)))
}

/// Roots come in families, so each step is the shortest that solves the linearised equations.
fn newton(
    what: &'static str,
    mut point: Vec<f64>,
    tolerance: f64,
    function: impl Fn(&[f64]) -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    const MAX_ITERATIONS: usize = 60;
    let mut residual = function(&point)?;
    for _ in 0..MAX_ITERATIONS {
        if norm(&residual) <= tolerance {
            return Ok(point);
        }
        let svd = jacobian(&point, &function)?.thin_svd().map_err(|_| Error::Overflow)?;
        let mut step = vec![0.0; point.len()];
        for k in (0..svd.S().dim()).filter(|&k| svd.S()[k] > 1e-6 * svd.S()[0]) {
            let weight = svd.U().col(k).transpose() * ColRef::from_slice(&residual) / svd.S()[k];
            for (step, direction) in step.iter_mut().zip(svd.V().col(k).iter()) {
                *step -= weight * direction;
            }
        }
        add_scaled(&mut point, (0.5 / norm(&step)).min(1.0), &step);
        residual = function(&point)?;
    }
    Err(Error::NotConverged {
        what,
        iterations: MAX_ITERATIONS,
        residual: norm(&residual),
        remedy: "start from a closer guess",
    })
}
