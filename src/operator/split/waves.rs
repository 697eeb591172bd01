//! The response of blobs at the table's heights to each other, one wavenumber at a time.

use super::elements::{Elements, STREAM, TRANSVERSE};
use super::elimination::Elimination;
use super::responses::Reading;
use super::spline::add_row;
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use std::ops::Range;

/// One height and species.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    pub height: f64,
    /// Of its Gaussians for forces and for torques.
    pub variances: [f64; 2],
}

/// A Galerkin discretisation, with the moments of the probes in it.
pub(super) struct Waves {
    probes: Vec<Probe>,
    eliminations: [Elimination; 2],
    /// By probe, Gaussian, family and unknown.
    moments: Vec<[[Vec<[f64; 3]>; 2]; 2]>,
    /// By family.
    groups: [Vec<Group>; 2],
}

/// Unknowns that, after the first sweep, are non-zero for these probes alone.
struct Group {
    unknowns: Vec<usize>,
    probes: Range<usize>,
}

impl Waves {
    /// `probes` rise in height.
    pub fn new(elements: &Elements, probes: &[Probe]) -> Self {
        let moments_of =
            |probe: &Probe| probe.variances.map(|variance| elements.moments(probe.height, variance.sqrt()));
        let moments: Vec<_> = probes.iter().map(moments_of).collect();
        Self {
            probes: probes.to_vec(),
            eliminations: [TRANSVERSE, STREAM].map(|family| Elimination::new(elements, family)),
            groups: [TRANSVERSE, STREAM].map(|family| groups(elements, family, &moments)),
            moments,
        }
    }

    /// Adds `weight` times the response of each reading of each probe to each other's load. The
    /// readings are of one family, and rows and columns run by probe, then by reading.
    pub fn add_response(&self, wavenumber: f64, readings: &[&Reading], weight: f64, response: &mut Mat<f64>) {
        let family = readings[0].family;
        let (elimination, width) = (&self.eliminations[family], self.probes.len() * readings.len());
        let mut factors = vec![0.0; elimination.length()];
        elimination.factor(wavenumber, &mut factors);
        let (multipliers, weights) = factors.split_at(elimination.links.len());

        let mut loads = self.loads(wavenumber, readings);
        for (link, multiplier) in elimination.links.iter().zip(multipliers) {
            add_row(&mut loads, width, link.later, link.pivot, -multiplier);
        }
        for Group { unknowns, probes } in &self.groups[family] {
            let (first, count) = (probes.start * readings.len(), probes.len() * readings.len());
            let mut root = Vec::with_capacity(count * unknowns.len());
            for &unknown in unknowns {
                root.extend(loads[unknown * width + first..][..count].iter().map(|load| load * weights[unknown]));
            }
            let root = MatRef::from_column_major_slice(&root, count, unknowns.len());
            let part = response.as_mut().submatrix_mut(first, first, count, count);
            matmul(part, Accum::Add, root, root.transpose(), weight, Par::Seq);
        }
    }

    /// By unknown, probe and reading.
    fn loads(&self, wavenumber: f64, readings: &[&Reading]) -> Vec<f64> {
        let (family, width) = (readings[0].family, self.probes.len() * readings.len());
        let mut loads = vec![0.0; self.eliminations[family].unknowns * width];
        for (index, (probe, moments)) in self.probes.iter().zip(&self.moments).enumerate() {
            for (column, reading) in (index * readings.len()..).zip(readings) {
                let in_plane = (-0.5 * probe.variances[reading.gaussian] * wavenumber * wavenumber).exp();
                let weights = crate::vector::scaled(in_plane, (reading.weights)(wavenumber));
                for (row, &moment) in loads.chunks_exact_mut(width).zip(&moments[reading.gaussian][family]) {
                    row[column] = crate::vector::dot(weights, moment);
                }
            }
        }
        loads
    }
}

/// The bubbles of each element, which only the probes near it load, and then all other unknowns.
fn groups(elements: &Elements, family: usize, moments: &[[[Vec<[f64; 3]>; 2]; 2]]) -> Vec<Group> {
    let mut groups = Vec::new();
    let mut is_bubble = vec![false; elements.unknowns(family)];
    for element in 0..elements.count() {
        let locals = elements.locals(family, element);
        let unknowns: Vec<usize> = locals.iter().filter(|local| local.is_bubble).map(|local| local.unknown).collect();
        let loads_it = |probe: &usize| unknowns.iter().any(|&unknown| moments[*probe][0][family][unknown] != [0.0; 3]);
        let loading: Vec<usize> = (0..moments.len()).filter(loads_it).collect();
        for &unknown in &unknowns {
            is_bubble[unknown] = true;
        }
        if let (Some(&first), Some(&last)) = (loading.first(), loading.last()) {
            groups.push(Group { unknowns, probes: first..last + 1 });
        }
    }
    let unknowns = (0..is_bubble.len()).filter(|&unknown| !is_bubble[unknown]).collect();
    groups.push(Group { unknowns, probes: 0..moments.len() });
    groups
}
