//! What the near part holds of the mean flow, for the choice that drops that flow.
//!
//! It is `G - G_N` at a wavenumber of zero, over the area. That is a problem in z alone, so the loads
//! are gathered on evenly spaced heights, and both discretisations are solved there.

use super::elements::{Elements, TRANSVERSE};
use super::elimination::Elimination;
use super::far::MeanMode;
use super::near::exact_elements;
use crate::engine::{Forcing, Sites};
use crate::plan::Split;
use crate::share::Share;
use crate::vector::flat::{add_scaled, dot};
use crate::{MeanFlow, Result, Velocities, parallel};
use rayon::prelude::*;
use std::f64::consts::SQRT_2;

/// The heights that a particle is shared among, by Lagrange's polynomials.
const NODES: usize = 8;

pub(crate) struct MeanRemainder {
    split: Split,
    step: f64,
    /// The heights for each species.
    heights: usize,
    exact: Shear,
    coarse: Shear,
    /// For each particle, its first height and its shares.
    shares: Vec<(usize, [f64; NODES])>,
}

/// The mean flow in one discretisation.
struct Shear {
    elimination: Elimination,
    factors: Vec<f64>,
    gauge: MeanMode,
    /// By species and height.
    blobs: Vec<Blob>,
}

/// What a blob reads from the unknowns from `first` on: their value, and half their slope.
struct Blob {
    first: usize,
    readings: [Vec<f64>; 2],
}

impl Blob {
    fn new(elements: &Elements, height: f64, variances: [f64; 2]) -> Self {
        let [[force, _], [torque, _]] = variances.map(|variance| elements.moments(height, variance.sqrt()));
        let first = force.iter().position(|moment| *moment != [0.0; 3]).unwrap_or(0);
        let end = force.iter().rposition(|moment| *moment != [0.0; 3]).map_or(0, |last| last + 1);
        let values = force[first..end].iter().map(|moment| moment[0]).collect();
        Self { first, readings: [values, torque[first..end].iter().map(|moment| 0.5 * moment[1]).collect()] }
    }
}

impl Shear {
    fn new(elements: &Elements, probes: &[(f64, [f64; 2])]) -> Self {
        let elimination = Elimination::new(elements, TRANSVERSE);
        let mut factors = vec![0.0; elimination.length()];
        elimination.factor(0.0, &mut factors);
        let blobs = parallel::map(probes, |&(height, variances)| Blob::new(elements, height, variances));
        Self { gauge: MeanMode::new(elements, &elimination, MeanFlow::Standard), elimination, factors, blobs }
    }

    /// Adds `weight` times the blobs' responses to `loads` along one direction.
    fn add_response(&self, loads: &[[f64; 2]], weight: f64, responses: &mut [[f64; 2]]) {
        let mut flow = vec![0.0; self.elimination.unknowns];
        for (blob, load) in self.blobs.iter().zip(loads) {
            for (readings, &load) in blob.readings.iter().zip(load) {
                add_scaled(&mut flow[blob.first..], load, readings);
            }
        }
        self.gauge.balance(&mut flow);
        self.elimination.solve(&self.factors, &mut flow);
        self.gauge.fix_gauge(&mut flow);
        for (blob, response) in self.blobs.iter().zip(responses) {
            for (readings, response) in blob.readings.iter().zip(response) {
                *response += weight * dot(readings, &flow[blob.first..]);
            }
        }
    }
}

impl MeanRemainder {
    pub fn new(split: &Split) -> Self {
        let layers = split.layers;
        let step = 0.12 * split.species[0].radius / split.unit * (1e6 * split.recipe.tolerance).powf(0.125);
        let heights = (layers.height() / step) as usize + NODES;
        let mut probes = Vec::new();
        for species in &split.species {
            probes.extend((0..heights).map(|node| ((node as f64 - (NODES / 2 - 1) as f64) * step, species.variances)));
        }
        let coarse = Elements::new(layers.breaks(layers.count), layers.degree, layers.geometry);
        let exact = Shear::new(&exact_elements(&coarse, split.last_wavenumber()), &probes);
        Self { split: split.clone(), step, heights, exact, coarse: Shear::new(&coarse, &probes), shares: Vec::new() }
    }

    pub fn place(&mut self, sites: Sites) {
        let shares = (0..sites.positions.len()).into_par_iter().with_min_len(1024).map(|particle| {
            let in_steps = self.split.height(sites.positions[particle][2]) / self.step;
            let first = (in_steps as usize).min(self.heights - NODES);
            let place = in_steps - first as f64 + (NODES / 2 - 1) as f64;
            let share = |node: usize| {
                let others = || (0..NODES).filter(|&other| other != node).map(|other| other as f64);
                others().map(|other| place - other).product::<f64>()
                    / others().map(|other| node as f64 - other).product::<f64>()
            };
            (self.split.species_of(sites.radii, particle) * self.heights + first, std::array::from_fn(share))
        });
        shares.collect_into_vec(&mut self.shares);
    }

    /// Takes the remainder's response to `forcing`, times `scales`, from `out`.
    pub fn subtract(&self, forcing: &Forcing, scales: [f64; 2], share: &Share, out: &mut Velocities) -> Result<()> {
        // A flow along x turns a blob about y, and one along y about -x. Each shears it as fast.
        for (along, about, sense) in [(0, 1, 1.0), (1, 0, -1.0)] {
            let mut loads = vec![[0.0; 2]; self.exact.blobs.len()];
            for (particle, (first, shares)) in self.shares.iter().enumerate() {
                let [force, torque] = forcing.load(particle);
                let stresslet = forcing.stresslets.get(particle).map_or(0.0, |stresslet| stresslet.0[2 + along]);
                let dipole = sense * torque[about] + SQRT_2 * forcing.scales[1] * stresslet;
                for (load, &share) in loads[*first..].iter_mut().zip(shares) {
                    add_scaled(load, share, &[force[along], dipole]);
                }
            }
            share.add_up(loads.as_flattened_mut())?;
            let (mut responses, area) = (vec![[0.0; 2]; loads.len()], self.split.extent[0] * self.split.extent[1]);
            self.exact.add_response(&loads, 1.0 / area, &mut responses);
            self.coarse.add_response(&loads, -1.0 / area, &mut responses);
            for (particle, (first, shares)) in self.shares.iter().enumerate() {
                let mut sum = [0.0; 2];
                for (response, &share) in responses[*first..].iter().zip(shares) {
                    add_scaled(&mut sum, share, response);
                }
                out.linear[particle][along] -= scales[0] * sum[0];
                if let Some(angular) = out.angular.get_mut(particle) {
                    angular[about] -= scales[1] * sense * sum[1];
                }
                if let Some(strain) = out.strain.get_mut(particle) {
                    strain.0[2 + along] -= scales[1] * SQRT_2 * sum[1];
                }
            }
        }
        Ok(())
    }
}
