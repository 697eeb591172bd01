//! The near part of a split mobility on either back end, with its noise and its drift.

use crate::deviator::{flat, flat_mut};
use crate::engine::{Forcing, NearField, Noise, Sites, Transfers};
use crate::operator::split::SplitOperator;
use crate::operator::split::mean::MeanRemainder;
use crate::random::Stream;
use crate::share::{Numbering, Share};
use crate::{Deviator, MeanFlow, Result, Velocities, lanczos};
use rayon::prelude::*;
use std::sync::Arc;
use std::time::Instant;

/// The mobility of a blob far from walls, for forces and for torques, in the grid's units.
const FREE_MOBILITY: [f64; 2] = [1.0 / (6.0 * std::f64::consts::PI), 1.0 / (8.0 * std::f64::consts::PI)];

pub(crate) struct NearPart {
    pub operator: Arc<SplitOperator>,
    pub field: Box<dyn NearField>,
    /// Present where the mean flow is dropped.
    mean: Option<MeanRemainder>,
    share: Share,
    /// Whether the field's sites are the solver's positions.
    pub is_placed: bool,
    /// The time spent finding pairs, and summing over them.
    pub seconds: [f64; 2],
}

impl NearPart {
    pub fn new(operator: Arc<SplitOperator>, field: Box<dyn NearField>, share: Share) -> Self {
        let mean = (operator.split.mean_flow == MeanFlow::Drop).then(|| MeanRemainder::new(&operator.split));
        Self { operator, field, mean, share, is_placed: false, seconds: [0.0; 2] }
    }

    pub fn pairs(&self) -> Option<usize> {
        self.field.pairs()
    }

    pub fn transfers(&self) -> Transfers {
        self.field.transfers()
    }

    pub fn release(&mut self) {
        self.is_placed = false;
        self.field.release();
    }

    /// The caller sets [`Self::is_placed`] if these are the solver's positions.
    pub fn place(&mut self, sites: Sites) -> Result<()> {
        let start = Instant::now();
        self.is_placed = false;
        self.field.place(sites)?;
        if let Some(mean) = &mut self.mean {
            mean.place(sites);
        }
        self.seconds[0] += start.elapsed().as_secs_f64();
        Ok(())
    }

    /// Adds the response to the loads of `forcing`, times `scales`.
    pub fn add(&mut self, forcing: &Forcing, scales: [f64; 2], out: &mut Velocities) -> Result<()> {
        if forcing.is_empty() && !self.share.is_divided() {
            return Ok(());
        }
        let start = Instant::now();
        self.field.add(forcing, scales, out)?;
        if let Some(mean) = &self.mean {
            mean.subtract(forcing, scales, &self.share, out)?;
        }
        self.seconds[1] += start.elapsed().as_secs_f64();
        Ok(())
    }

    /// Adds noise whose covariance is the near part's. Scaled by its diagonal, that part is so well
    /// conditioned that Lanczos' method needs only a few products.
    pub fn add_noise(&mut self, sites: Sites, noise: &Noise, scales: [f64; 2], out: &mut Velocities) -> Result<()> {
        let (count, sizes) = (sites.positions.len(), self.root_of_diagonal(sites));
        let (share, components) = (self.share.clone(), self.operator.split.components());
        let deviates = deviates(noise, count, components, &share.numbering(count));
        let inverse: Vec<f64> = sizes.iter().map(|size| size.recip()).collect();
        let (mut response, tolerance) = (Velocities::default(), self.operator.split.recipe.tolerance);
        let root = lanczos::square_root(tolerance, &deviates, &share, &mut |vector| {
            let mut values: Vec<f64> = vector.iter().zip(&inverse).map(|(value, inverse)| value * inverse).collect();
            self.apply_flat(count, &mut values, &mut response)?;
            for (value, inverse) in values.iter_mut().zip(&inverse) {
                *value *= inverse;
            }
            Ok(values)
        })?;
        let mut terms = root.iter().zip(&sizes);
        let parts = [out.linear.as_flattened_mut(), out.angular.as_flattened_mut(), flat_mut(&mut out.strain)];
        for (velocities, scale) in parts.into_iter().zip([scales[0], scales[1], scales[1]]) {
            for (velocity, (root, size)) in velocities.iter_mut().zip(&mut terms) {
                *velocity += noise.amplitude * scale * size * root;
            }
        }
        Ok(())
    }

    /// Replaces all forces, then any torques, then any stresslets, by the response to them.
    fn apply_flat(&mut self, count: usize, values: &mut Vec<f64>, response: &mut Velocities) -> Result<()> {
        let (vectors, stresslets) = values.split_at(values.len().min(6 * count));
        let ((forces, torques), stresslets) = (vectors.as_chunks().0.split_at(count), bytemuck::cast_slice(stresslets));
        response.resize(0, false);
        response.resize(count, !torques.is_empty());
        response.strain.extend(stresslets.iter().map(|_| Deviator::default()));
        self.add(&Forcing { forces, torques, stresslets, scales: [1.0; 2], noise: None }, [1.0; 2], response)?;
        values.clear();
        for part in [response.linear.as_flattened(), response.angular.as_flattened(), flat(&response.strain)] {
            values.extend_from_slice(part);
        }
        Ok(())
    }

    /// In the order of [`Self::apply_flat`]. On a wall the diagonal vanishes, so it gets a floor.
    fn root_of_diagonal(&self, sites: Sites) -> Vec<f64> {
        let (operator, components) = (&*self.operator, self.operator.split.components());
        let particles = (0..sites.positions.len()).into_par_iter().with_min_len(512);
        let by_particle: Vec<_> = particles
            .map(|particle| {
                let size = sites.size(particle, operator.split.unit);
                let floors = [FREE_MOBILITY[0] / size, FREE_MOBILITY[1] / size.powi(3)].map(|free| 1e-3 * free);
                let mut diagonal = operator.diagonal(&sites, particle);
                for (component, entry) in diagonal[..components].iter_mut().enumerate() {
                    *entry = entry.max(floors[usize::from(component >= 3)]).sqrt();
                }
                diagonal
            })
            .collect();
        let mut roots = Vec::with_capacity(components * by_particle.len());
        for kind in [0..3, 3..6, 6..11].into_iter().filter(|kind| kind.end <= components) {
            for diagonal in &by_particle {
                roots.extend_from_slice(&diagonal[kind.clone()]);
            }
        }
        roots
    }
}

/// In the order of [`NearPart::apply_flat`]. Each follows from its place in that order among all particles.
fn deviates(noise: &Noise, count: usize, components: usize, numbering: &Numbering) -> Vec<f64> {
    let vectors = (0..components.min(6) / 3 * count).into_par_iter().with_min_len(4096);
    let of_vector = |index: usize| draw(noise, index / count * numbering.total + numbering.of(index % count));
    let mut deviates = vectors.map(of_vector).collect::<Vec<_>>().into_flattened();
    if components > 6 {
        deviates.par_extend((0..5 * count).into_par_iter().with_min_len(4096).map(|index| {
            let place = 6 * numbering.total + 5 * numbering.of(index / 5) + index % 5;
            draw(noise, place / 3)[place % 3]
        }));
    }
    deviates
}

/// Three of the deviates. In a test, they count as the rows of a last mode.
fn draw(noise: &Noise, index: usize) -> [f64; 3] {
    #[cfg(test)]
    if let Some(unit) = noise.unit_vector {
        return [0, 1, 2].map(|axis| f64::from([u32::MAX, index as u32, axis] == unit));
    }
    noise.draws.normal_vector(Stream::Lanczos, index, 0)
}
