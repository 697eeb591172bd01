//! A flow chosen at will, and the force density that drives it.

use super::{Findings, Settings, largest};
use crate::plot::{Chart, Mark};
use crate::{Backend, Geometry, Precision, Result};
use ndarray::Array4;
use rustfft::num_complex::Complex64;
use std::f64::consts::{PI, TAU};

const BOX: [f64; 2] = [5.0, 7.0];
const HEIGHT: f64 = 4.0;
/// Derivatives come from Cauchy's formula on a circle of this many points and this radius.
const CIRCLE: (u32, f64) = (48, 0.5);

/// A profile in z that suits the geometry, as an entire function. At a wall it has a double zero,
/// and at an open end of the grid it is below rounding.
fn profile(geometry: Geometry, z: Complex64) -> Complex64 {
    let bump = (-((z - 1.95) / 0.62).powi(2)).exp();
    match geometry {
        Geometry::Slit => (PI * z / HEIGHT).sin().powi(2) * (0.7 * z).sin().exp(),
        Geometry::Periodic => (TAU * z / HEIGHT + 0.4).sin().exp(),
        Geometry::Wall => z * z * bump,
        Geometry::Open => bump,
    }
}

/// The profile and its first three derivatives.
fn derivatives(geometry: Geometry, z: f64) -> [f64; 4] {
    let turns = (0..CIRCLE.0).map(|i| Complex64::cis(TAU * f64::from(i) / f64::from(CIRCLE.0)));
    [(0, 1.0), (1, 1.0), (2, 2.0), (3, 6.0)].map(|(order, factorial)| {
        let sum: Complex64 = turns.clone().map(|turn| profile(geometry, z + CIRCLE.1 * turn) * turn.powi(-order)).sum();
        factorial * sum.re / f64::from(CIRCLE.0) / CIRCLE.1.powi(order)
    })
}

/// The velocity and pressure, and the force density. With `g` the profile, the flow has a stream
/// function `g sin`, a transverse part `g cos`, a mean `g` along x, and the pressure `g cos`.
fn exact([x, y]: [f64; 2], [g, g1, g2, g3]: [f64; 4]) -> ([f64; 4], [f64; 3]) {
    let (kx, ky) = (TAU / BOX[0], -TAU / BOX[1]);
    let (square, (sine, cosine)) = (kx * kx + ky * ky, (kx * x + ky * y + 0.3).sin_cos());
    let velocity =
        |g: f64, g1: f64| [kx * g1 * sine - ky * g * cosine, ky * g1 * sine + kx * g * cosine, -square * g * cosine];
    let ([u, v, w], laplacian) = (velocity(g, g1), velocity(g2 - square * g, g3 - square * g1));
    (
        [u + g, v, w, g * cosine],
        [-kx * g * sine - laplacian[0] - g2, -ky * g * sine - laplacian[1], g1 * cosine - laplacian[2]],
    )
}

pub(super) fn convergence(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let on_cpu = Settings { backend: Backend::Cpu, precision: Precision::F64, ..*settings };
    let mut chart = Chart::new(
        "The error falls spectrally with the resolution in z",
        "planes in z (number)",
        "largest error / largest exact value",
    )
    .caption(
        "stokeslab against a manufactured flow that is known exactly, in a box of 5 × 7 × 4 radii with 6 × 8 \
             nodes in a plane, in f64 on the CPU. Markers: the error of the velocity. Lines: that of the pressure. \
             Both end at rounding.",
    )
    .logarithmic(false, true);
    for geometry in [Geometry::Slit, Geometry::Wall, Geometry::Open, Geometry::Periodic] {
        let mut errors = Vec::new();
        for planes in (8..=104).step_by(8) {
            let solver =
                on_cpu.builder(geometry, BOX, HEIGHT)?.kernel(crate::Kernel::Es6).grid([6, 8, planes]).build()?;
            let [x, y, z] = solver.plan().nodes();
            let along: Vec<_> = z.iter().map(|&z| derivatives(geometry, z)).collect();
            let flow = solver.flow_from_density(
                Array4::from_shape_fn((6, 8, planes, 3), |(i, j, k, part)| exact([x[i], y[j]], along[k]).1[part])
                    .view(),
            )?;
            let points: Vec<_> =
                (0..=20).map(f64::from).map(|i| [0.37 * i, 1.0 - 0.53 * i, HEIGHT * i / 20.0]).collect();
            // A periodic box has no mean velocity.
            let mean = if geometry == Geometry::Periodic {
                (0..64).map(|k| derivatives(geometry, HEIGHT * f64::from(k) / 64.0)[0]).sum::<f64>() / 64.0
            } else {
                0.0
            };
            let expected: Vec<_> = points
                .iter()
                .map(|&[x, y, z]| exact([x, y], derivatives(geometry, z)).0)
                .map(|[u, v, w, p]| [u - mean, v, w, p])
                .collect();
            let found = flow.at(&points)?;
            let error = |parts: std::ops::Range<usize>| {
                let entries = || (0..points.len()).flat_map(|point| parts.clone().map(move |part| (point, part)));
                largest(entries().map(|(point, part)| found[point][part] - expected[point][part]))
                    / largest(entries().map(|(point, part)| expected[point][part]))
            };
            errors.push([planes as f64, error(0..3), error(3..4)]);
        }
        for (part, name) in [(1, "velocity"), (2, "pressure")] {
            findings.absolute(format!("{geometry}, {name}, 104 planes"), 0.0, errors[errors.len() - 1][part], 1e-12);
        }
        chart = chart
            .with(geometry.to_string(), Mark::Points, errors.iter().map(|row| [row[0], row[1]]))
            .beside(Mark::Line, errors.iter().map(|row| [row[0], row[2]]));
    }
    findings.charts.push(("convergence", chart));
    Ok(())
}
