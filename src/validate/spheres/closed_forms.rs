//! What the method must give where it differs from true spheres, from sums over waves and with no solver.

use crate::kernel::{Shape, Spectrum, gaussian_deviations};
use std::f64::consts::{PI, TAU};

/// The speed of two rigid Gaussians of radius 1, pulled equally along their axis, over that of one alone.
pub(super) fn joint_speed(distance: f64) -> f64 {
    const STEP: f64 = 0.02;
    const DIRECTIONS: usize = 400;
    // The speed from the forces, the strain from them, and the strain from opposite stresslets.
    let (mut speed, mut coupling, mut stiffness) = (0.0, 0.0, 0.0);
    for (wave, direction) in ndarray::indices((600, DIRECTIONS)) {
        let (wavenumber, cosine) = (STEP * (wave as f64 + 0.5), (direction as f64 + 0.5) / DIRECTIONS as f64);
        let [force, dipole] = gaussian_deviations().map(|deviation| (-0.5 * (wavenumber * deviation).powi(2)).exp());
        let (slope, phase) = (wavenumber * cosine * dipole, wavenumber * cosine * distance);
        let weight = 3.0 / PI * (1.0 - cosine * cosine) * STEP / DIRECTIONS as f64;
        speed += weight * force * force * (1.0 + phase.cos());
        coupling += weight * force * slope * phase.sin();
        stiffness += weight * slope * slope * (1.0 - phase.cos());
    }
    speed - coupling * coupling / stiffness
}

/// The drag on a blob of radius 1 in a simple cubic lattice, over Stokes' drag.
pub(super) fn lattice_drag(shape: Shape, spacing: f64) -> f64 {
    let spectrum = Spectrum::new(shape);
    let wavenumbers = (-10..=10).map(|wave| TAU * f64::from(wave) / spacing);
    let waves: Vec<[f64; 2]> = wavenumbers.map(|k| [k * k, spectrum.at(k).powi(2)]).collect();
    let mut sum = 0.0;
    for (i, j, k) in ndarray::indices((waves.len(), waves.len(), waves.len())) {
        let square = waves[i][0] + waves[j][0] + waves[k][0];
        if square > 0.0 {
            sum += waves[i][1] * waves[j][1] * waves[k][1] / square;
        }
    }
    // By the cube's symmetry, two thirds of a force lie across the waves.
    spacing.powi(3) / (4.0 * PI * sum)
}
