//! The coupled Chebyshev formulation, solved densely. It shares no code with the solver.
//!
//! Its unknowns are the second derivatives of `du/dz`, `dv/dz` and `w` as Chebyshev series, each
//! with two constants of integration. Here z runs from -1 to 1, and the viscosity is 1.

use super::{Findings, Settings, largest};
use crate::{Backend, Domain, Geometry, Result, Solver};
use faer::Mat;
use faer::linalg::solvers::Solve;
use ndarray::Array4;
use rustfft::num_complex::Complex64 as C;
use std::f64::consts::{PI, TAU};

const TERMS: usize = 56;
const POINTS: [usize; 3] = [8, 8, 56];
const BOX: [f64; 2] = [4.0, 9.0];

/// A force profile and its slope. It fades out before an open top.
fn force(component: usize, z: f64) -> [C; 2] {
    let (centre, rate) = ([-0.6, -0.7, -0.5][component], C::new(0.3, 1.0 + component as f64));
    let value = (rate * z - 14.0 * (z - centre).powi(2)).exp();
    [value, value * (rate - 28.0 * (z - centre))]
}

fn polynomials(z: f64) -> Mat<C> {
    Mat::from_fn(1, TERMS, |_, n| (n as f64 * z.acos()).cos().into())
}

fn series(function: impl Fn(f64) -> C) -> Mat<C> {
    let angles = (0..4 * TERMS).map(|j| PI * (j as f64 + 0.5) / (4 * TERMS) as f64);
    Mat::from_fn(TERMS, 1, |n, _| {
        angles.clone().map(|angle| function(angle.cos()) * (n as f64 * angle).cos()).sum::<C>()
            / (TERMS * if n == 0 { 4 } else { 2 }) as f64
    })
}

/// The series of the three velocity components of one mode.
fn solve(geometry: Geometry, [kx, ky]: [f64; 2]) -> [Mat<C>; 3] {
    let (size, i, k) = (TERMS + 2, C::I, kx.hypot(ky));
    let integral = Mat::<C>::from_fn(TERMS, TERMS, |n, m| match n {
        1.. if m + 1 == n => (if n == 1 { 1.0 } else { 0.5 / n as f64 }).into(),
        1.. if m == n + 1 => (-0.5 / n as f64).into(),
        _ => C::ZERO,
    });
    // From all unknowns to the curvature, slope and value of one of the three functions.
    let maps = [0, 1, 2].map(|function| {
        let constant = |index: usize| {
            Mat::<C>::from_fn(TERMS, 3 * size, |n, m| f64::from(n == 0 && m == function * size + TERMS + index).into())
        };
        let curvature = Mat::<C>::from_fn(TERMS, 3 * size, |n, m| f64::from(m == function * size + n).into());
        let slope = &integral * &curvature + constant(0);
        let value = &integral * &slope + constant(1);
        [value, slope, curvature]
    });
    let sum = |terms: &[(C, usize, usize)]| {
        terms.iter().fold(Mat::zeros(TERMS, 3 * size), |sum, &(weight, function, order)| {
            sum + faer::Scale(weight) * &maps[function][order]
        })
    };
    let (one, real) = (C::ONE, C::from);
    let mut equations = vec![(sum(&[(i * kx, 0, 0), (i * ky, 1, 0), (one, 2, 2)]), Mat::zeros(TERMS, 1))];
    for (own, along) in [kx, ky].into_iter().enumerate() {
        let left = sum(&[
            (-one, own, 2),
            (real(k * k + along * along), own, 0),
            (real(kx * ky), 1 - own, 0),
            (-i * along * k * k, 2, 0),
        ]);
        equations.push((left, series(|z| force(own, z)[1] - i * along * force(2, z)[0])));
    }
    let mut condition = |z: f64, terms: &[(C, usize, usize)], value: C| {
        equations.push((polynomials(z) * sum(terms), Mat::full(1, 1, value)))
    };
    for z in [-1.0, 1.0] {
        if z < 0.0 || geometry == Geometry::Slit {
            condition(z, &[(one, 2, 0)], C::ZERO);
            condition(z, &[(one, 2, 1)], C::ZERO);
            condition(z, &[(real(ky), 0, 1), (real(-kx), 1, 1)], kx * force(1, z)[0] - ky * force(0, z)[0]);
        } else {
            for (own, along) in [kx, ky].into_iter().enumerate() {
                condition(z, &[(one, own, 1), (real(k), own, 0), (-i * along, 2, 1), (-i * along * k, 2, 0)], C::ZERO);
            }
            condition(z, &[(i * kx, 0, 0), (i * ky, 1, 0), (real(-2.0 * k), 2, 1), (real(-k * k), 2, 0)], C::ZERO);
        }
    }
    let rows: Vec<_> = equations
        .iter()
        .flat_map(|(left, right)| (0..left.nrows()).map(move |row| (left.row(row), right[(row, 0)])))
        .collect();
    let unknowns = Mat::from_fn(3 * size, 3 * size, |row, column| rows[row].0[column])
        .partial_piv_lu()
        .solve(Mat::from_fn(3 * size, 1, |row, _| rows[row].1));
    [0, 1, 2].map(|function| {
        let mut series = &maps[function][0] * &unknowns;
        if function < 2 {
            series = &integral * series;
            series[(0, 0)] = -(polynomials(-1.0) * &series)[(0, 0)];
        }
        series
    })
}

pub(super) fn agreement(settings: &Settings, findings: &mut Findings) -> Result<()> {
    for geometry in [Geometry::Slit, Geometry::Wall] {
        // The grid is padded above an open side, by a hair for so small a radius.
        let solver = Solver::builder(Domain::new(geometry, BOX, -1.0..=1.0)?)
            .radius(1e-3)
            .backend(Backend::Cpu)
            .grid(POINTS)
            .build()?;
        let ([x, y, z], mut errors) = (solver.plan().nodes(), Vec::new());
        let modes = (0..4).flat_map(|mx| (-3..4).map(move |my| [mx, my])).filter(|&mode| mode > [0, 0]);
        for mode in modes.step_by(settings.pick(4, 1)) {
            let k = [0, 1].map(|axis| TAU * f64::from(mode[axis]) / BOX[axis]);
            let phase = |x: f64, y: f64| C::cis(k[0] * x + k[1] * y);
            let density = Array4::from_shape_fn((POINTS[0], POINTS[1], POINTS[2], 3), |(i, j, l, part)| {
                (force(part, z[l])[0] * phase(x[i], y[j])).re
            });
            let points: Vec<_> = (0..=40).map(f64::from).map(|i| [0.37 * i, 0.91 * i, i / 20.0 - 1.0]).collect();
            let (found, series) = (solver.flow_from_density(density.view())?.at(&points)?, solve(geometry, k));
            let expected: Vec<f64> = points
                .iter()
                .flat_map(|&[x, y, z]| {
                    series.each_ref().map(|series| ((polynomials(z) * series)[(0, 0)] * phase(x, y)).re)
                })
                .collect();
            errors.push(
                largest(found.iter().flat_map(|sample| &sample[..3]).zip(&expected).map(|(a, b)| a - b))
                    / largest(expected),
            );
        }
        findings.absolute(format!("{geometry}, the worst of {} modes", errors.len()), 0.0, largest(errors), 1e-10);
    }
    Ok(())
}
