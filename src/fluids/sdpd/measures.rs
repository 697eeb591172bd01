//! What a run of sheets found: means over whole periods, with standard errors.

use super::swim::{BEATS, Swim};
use crate::observables::Estimate;
use bytemuck::{Pod, Zeroable};
use std::f64::consts::TAU;

/// Nearer to a locked state than this sine, a pair shows no rate.
const SMALLEST_SINE: f64 = 0.1;
const FEWEST_BATCHES: usize = 4;

/// One beat, or the mean of several. Forces and powers are for a wavelength, and pairs are by sheet.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Sample {
    /// Half of that on the first sheet, less half of that on the second.
    pub force: f64,
    pub speeds: [f64; 2],
    pub powers: [f64; 2],
    pub frictions: [f64; 2],
    pub amplitudes: [f64; 2],
    /// The second sheet's less the first's, unwrapped.
    pub phase: f64,
}

/// Speeds, powers and amplitudes are means over the sheets, unless they are listed.
#[derive(Clone, Debug)]
pub(crate) struct Measures {
    pub force: Estimate,
    pub speed: Estimate,
    pub power: Estimate,
    pub efficiency: Estimate,
    pub amplitude: Estimate,
    pub speeds: Vec<f64>,
    pub powers: Vec<f64>,
    /// In Adler's equation, from the drift of the phase.
    pub locking_rate: Option<Estimate>,
    /// The means over the first period and the last.
    pub first_phase: f64,
    pub final_phase: f64,
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The largest that batches of 1, 2, 4 and more successive values give, since periods are not independent.
fn standard_error(values: &[f64]) -> Option<f64> {
    let error = |length: usize| {
        let batches: Vec<f64> = values.chunks_exact(length).map(mean).collect();
        let centre = mean(&batches);
        let squares: f64 = batches.iter().map(|batch| (batch - centre).powi(2)).sum();
        (squares / (batches.len() - 1) as f64 * length as f64 / values.len() as f64).sqrt()
    };
    let lengths = (0..).map(|doublings| 1 << doublings);
    let lengths = lengths.take_while(|&length| length == 1 || values.len() / length >= FEWEST_BATCHES);
    (values.len() > 1).then(|| lengths.map(error).fold(0.0, f64::max))
}

/// Fits `dphi/dt = -a sin(phi)` to the phases of successive periods. Unlike a line through `ln tan(phi / 2)`,
/// this is not led astray by the noise of a pair that has locked.
fn locking_rate(phases: &[f64]) -> Option<Estimate> {
    let sines: Vec<f64> = phases.windows(2).map(|ends| mean(ends).sin()).collect();
    let drifts: Vec<f64> = phases.windows(2).map(|ends| (ends[0] - ends[1]) / TAU).collect();
    if !sines.iter().any(|sine| sine.abs() >= SMALLEST_SINE) {
        return None;
    }
    let norm = sines.iter().map(|sine| sine * sine).sum::<f64>() / sines.len() as f64;
    let rate = sines.iter().zip(&drifts).map(|(sine, drift)| sine * drift / norm).sum::<f64>() / sines.len() as f64;
    let misfits: Vec<f64> =
        sines.iter().zip(&drifts).map(|(sine, drift)| sine * (drift - rate * sine) / norm).collect();
    Some(Estimate { mean: rate, error: standard_error(&misfits) })
}

impl Swim {
    /// Over the whole periods after the first `skipped`. An unresolved run has none.
    pub fn measures(&self, skipped: u64) -> Option<Measures> {
        let periods: Vec<&[Sample]> = self.samples.chunks_exact(BEATS as usize).skip(skipped as usize).collect();
        if self.trouble.is_some() || periods.is_empty() {
            return None;
        }
        let count = self.sheets().berths.len();
        let by_period = |value: &dyn Fn(&Sample) -> f64| -> Vec<f64> {
            periods.iter().map(|beats| beats.iter().map(value).sum::<f64>() / BEATS as f64).collect()
        };
        let estimate = |values: &[f64]| Estimate { mean: mean(values), error: standard_error(values) };
        let speeds = by_period(&|sample| mean(&sample.speeds[..count]));
        let powers = by_period(&|sample| mean(&sample.powers[..count]));
        let frictions = by_period(&|sample| mean(&sample.frictions[..count]));
        let efficiencies: Vec<f64> = (0..periods.len()).map(|at| speeds[at] * frictions[at] / mean(&powers)).collect();
        let phases = by_period(&|sample| sample.phase);
        Some(Measures {
            force: estimate(&by_period(&|sample| sample.force)),
            speed: estimate(&speeds),
            power: estimate(&powers),
            efficiency: estimate(&efficiencies),
            amplitude: estimate(&by_period(&|sample| mean(&sample.amplitudes[..count]))),
            speeds: (0..count).map(|sheet| mean(&by_period(&|sample| sample.speeds[sheet]))).collect(),
            powers: (0..count).map(|sheet| mean(&by_period(&|sample| sample.powers[sheet]))).collect(),
            locking_rate: locking_rate(&phases),
            first_phase: phases[0],
            final_phase: phases[phases.len() - 1],
        })
    }

    /// The time and the phase difference after each beat.
    pub fn phases(&self) -> Vec<[f64; 2]> {
        self.samples
            .iter()
            .zip(1..)
            .map(|(sample, beat)| [TAU * f64::from(beat) / BEATS as f64, sample.phase])
            .collect()
    }

    /// For each whole period: its number from 1, then the mean speed, power, amplitude and force.
    pub fn periods(&self) -> Vec<[f64; 5]> {
        let count = self.sheets().berths.len();
        let row = |(beats, number): (&[Sample], u32)| {
            let over = |value: &dyn Fn(&Sample) -> f64| beats.iter().map(value).sum::<f64>() / BEATS as f64;
            [
                f64::from(number),
                over(&|sample| mean(&sample.speeds[..count])),
                over(&|sample| mean(&sample.powers[..count])),
                over(&|sample| mean(&sample.amplitudes[..count])),
                over(&|sample| sample.force),
            ]
        };
        self.samples.chunks_exact(BEATS as usize).zip(1..).map(row).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Sequence;

    #[test]
    fn the_fit_finds_adlers_rate_also_when_the_pair_has_long_locked() {
        let mut random = Sequence::new(1);
        for rate in [0.02, -0.02] {
            let exact = |period: u32| 2.0 * (-rate * TAU * f64::from(period)).exp().atan();
            let phases: Vec<f64> = (0..200).map(|period| exact(period) + 0.004 * (random.uniform() - 0.5)).collect();
            assert!((locking_rate(&phases).unwrap().mean / rate - 1.0).abs() < 0.01);
        }
        assert!(locking_rate(&[0.01, -0.02, 0.0]).is_none());
    }

    #[test]
    fn the_error_sees_periods_that_repeat_each_other() {
        let mut random = Sequence::new(2);
        let values: Vec<f64> = (0..400).flat_map(|_| [random.uniform(); 4]).collect();
        let ratio = standard_error(&values).unwrap() / (1.0 / (12.0 * 400.0_f64)).sqrt();
        assert!((0.9..1.8).contains(&ratio), "{ratio}");
        assert_eq!(standard_error(&[1.0]), None);
    }
}
