//! Adaptive time stepping for small systems, by Dormand and Prince's pair of orders 5 and 4.

use crate::vector::flat::add_scaled;
use crate::{Error, Result};

const STAGES: [&[f64]; 6] = [
    &[1.0 / 5.0],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
const ERROR: [f64; 7] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339_200.0, 22.0 / 525.0, -1.0 / 40.0];
const MAX_STEPS: usize = 10_000_000;

/// Advances `state` by `span` along `slope`, with an absolute error of `tolerance` in each step.
pub(crate) fn integrate(
    state: &mut Vec<f64>,
    span: f64,
    tolerance: f64,
    slope: impl Fn(&[f64]) -> Result<Vec<f64>>,
) -> Result<()> {
    let (mut left, mut step, mut slopes) = (span, span.min(8.0), vec![slope(state)?]);
    for _ in 0..MAX_STEPS {
        if left <= 0.0 {
            return Ok(());
        }
        crate::interrupt::check()?;
        step = step.min(left);
        let combined = |start: Vec<f64>, weights: &[f64], slopes: &[Vec<f64>]| {
            weights.iter().zip(slopes).fold(start, |mut sum, (weight, slope)| {
                add_scaled(&mut sum, step * weight, slope);
                sum
            })
        };
        let mut next = Vec::new();
        let attempt = STAGES.iter().try_for_each(|weights| {
            next = combined(state.clone(), weights, &slopes);
            slope(&next).map(|slope| slopes.push(slope))
        });
        // A long step may stray where the slope is undefined, though the solution does not.
        let error = match attempt {
            Ok(()) => combined(vec![0.0; state.len()], &ERROR, &slopes)
                .iter()
                .fold(0.0, |largest, error| error.abs().max(largest)),
            Err(Error::Cancelled) => return Err(Error::Cancelled),
            Err(error) if step < 1e-6 => return Err(error),
            Err(_) => f64::INFINITY,
        };
        if error <= tolerance {
            (*state, left) = (next, left - step);
            slopes.reverse();
        }
        slopes.truncate(1);
        step *= (0.9 * (tolerance / error).powf(0.2)).clamp(0.2, 5.0);
    }
    Err(Error::TooLarge { what: "the integration".into(), limit: format!("{MAX_STEPS} steps"), remedy: "shorten it" })
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_oscillator_keeps_its_phase() {
        let mut state = vec![1.0, 0.0];
        super::integrate(&mut state, 20.0, 1e-11, |state| Ok(vec![state[1], -state[0]])).unwrap();
        assert!((state[0] - 20_f64.cos()).abs() < 1e-9 && (state[1] + 20_f64.sin()).abs() < 1e-9);
    }
}
