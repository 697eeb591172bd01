//! The mobility of one blob above an endless wall, for any kernel: the sum of its responses to all waves.

use super::own_pair::LAST_WAVENUMBER;
use crate::Geometry;
use crate::kernel::{Shape, Spectrum};
use crate::operator::legendre::gauss_rule;
use crate::operator::split::elements::{Elements, STREAM, TRANSVERSE};
use crate::operator::split::elimination::Elimination;
use crate::operator::split::responses::{COMPONENTS, READINGS, Reading};
use crate::vector::{dot, flat};
use faer::Mat;
use std::f64::consts::TAU;

/// The ends of the panels of wavenumbers, and the points on each.
const PANELS: [f64; 8] = [0.0, 0.3, 0.8, 1.8, 3.5, 6.0, 9.5, LAST_WAVENUMBER];
const PANEL_POINTS: usize = 7;
const ANGLES: usize = 24;
/// Of the polynomials in z.
const DEGREE: usize = 44;

/// The waves of one length.
struct Ring {
    wavenumber: f64,
    directions: Vec<Direction>,
}

struct Direction {
    /// Each reading's share in each component, times its kernel's amplitude and the root of the rule's weight.
    shares: [[f64; COMPONENTS]; READINGS.len()],
}

fn rings(spectra: &[Spectrum; 2]) -> Vec<Ring> {
    let (rule, mut rings) = (gauss_rule(PANEL_POINTS), Vec::new());
    for point in PANELS.windows(2).flat_map(|ends| rule.iter().map(|point| point.between(ends[0], ends[1]))) {
        let (wavenumber, weight) = (point.node, point.weight * point.node / (TAU * ANGLES as f64));
        let direction = |step: usize| {
            let (sine, cosine) = (TAU * (step as f64 + 0.5) / ANGLES as f64).sin_cos();
            let amplitudes =
                spectra.each_ref().map(|kernel| kernel.at(wavenumber * cosine) * kernel.at(wavenumber * sine));
            let shares = |reading: &Reading| {
                let size = weight.sqrt() * amplitudes[reading.gaussian];
                std::array::from_fn(|component| size * reading.share(component, cosine, sine))
            };
            Direction { shares: READINGS.each_ref().map(shares) }
        };
        rings.push(Ring { wavenumber, directions: (0..ANGLES).map(direction).collect() });
    }
    rings
}

/// For each pair of readings, the matrix that its response at each ring's wavenumber adds to the mobility.
struct Coupling {
    readings: [usize; 2],
    by_ring: Vec<[[f64; COMPONENTS]; COMPONENTS]>,
}

fn couplings(rings: &[Ring]) -> Vec<Coupling> {
    let mut couplings = Vec::new();
    for (moved, loaded) in ndarray::indices((READINGS.len(), READINGS.len())) {
        // Readings that are out of phase cancel between opposite waves.
        if READINGS[moved].family != READINGS[loaded].family || READINGS[moved].phase != READINGS[loaded].phase {
            continue;
        }
        let summed = |ring: &Ring| {
            let mut sum = [[0.0; COMPONENTS]; COMPONENTS];
            for Direction { shares } in &ring.directions {
                for (row, &share) in sum.iter_mut().zip(&shares[moved]) {
                    flat::add_scaled(row, share, &shares[loaded]);
                }
            }
            sum
        };
        couplings.push(Coupling { readings: [moved, loaded], by_ring: rings.iter().map(summed).collect() });
    }
    couplings
}

/// At each of the rising `gaps`, for a blob of radius 1.
pub(super) fn mobilities(kernels: [Shape; 2], gaps: &[f64]) -> Vec<Mat<f64>> {
    let spectra = kernels.map(Spectrum::new);
    let rings = rings(&spectra);
    let couplings = couplings(&rings);
    let top = 1.0 + gaps[gaps.len() - 1] + spectra[0].reach.max(spectra[1].reach);
    let elements = Elements::new(vec![0.0, top], DEGREE, Geometry::Wall);
    let eliminations = [TRANSVERSE, STREAM].map(|family| Elimination::new(&elements, family));
    let at_gap = |gap: &f64| {
        let moments =
            spectra.each_ref().map(|kernel| elements.moments_of(1.0 + gap, kernel.reach, &|z| kernel.value(z)));
        let mut mobility = [0.0; COMPONENTS * COMPONENTS];
        for (index, ring) in rings.iter().enumerate() {
            let loads = READINGS.each_ref().map(|reading| -> Vec<f64> {
                let weights = (reading.weights)(ring.wavenumber);
                moments[reading.gaussian][reading.family].iter().map(|&moment| dot(weights, moment)).collect()
            });
            let flows = flows(&eliminations, ring.wavenumber, &loads);
            for Coupling { readings: [moved, loaded], by_ring } in &couplings {
                flat::add_scaled(
                    &mut mobility,
                    flat::dot(&loads[*moved], &flows[*loaded]),
                    by_ring[index].as_flattened(),
                );
            }
        }
        Mat::from_fn(COMPONENTS, COMPONENTS, |row, column| mobility[row * COMPONENTS + column])
    };
    gaps.iter().map(at_gap).collect()
}

/// The flow that each reading's load causes.
fn flows(eliminations: &[Elimination; 2], wavenumber: f64, loads: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let mut flows = loads.to_vec();
    for (family, elimination) in eliminations.iter().enumerate() {
        let mut factors = vec![0.0; elimination.length()];
        elimination.factor(wavenumber, &mut factors);
        for (flow, _) in flows.iter_mut().zip(&READINGS).filter(|(_, reading)| reading.family == family) {
            elimination.solve(&factors, flow);
        }
    }
    flows
}
