//! Forces between pairs of particles. In a periodic box each pair counts its nearest image.

use super::{Cells, Force, Scene, Signal, Totals, soft_repulsion};
use crate::dynamics::quaternion::rotate;
use crate::error::positive;
use crate::vector::{Vector, add, add_scaled, cross, dot, norm, scaled};
use crate::{Error, Result};
use rayon::prelude::*;

/// Adds to each particle the force and torque that `pair` gives for each neighbour. `pair` gets
/// both indices, the distance, and the unit vector from the neighbour. Coincident pairs are skipped.
fn add_pairs(
    cells: &mut Cells,
    cutoff: f64,
    scene: &Scene,
    totals: &mut Totals,
    pair: impl Fn([usize; 2], f64, Vector) -> [Vector; 2] + Sync,
) {
    cells.fill(scene.positions, &scene.bounds, cutoff);
    totals.forces.par_iter_mut().zip(&mut totals.torques).enumerate().with_min_len(128).for_each(
        |(particle, (force, torque))| {
            cells.for_each_neighbour(particle, scene.positions, &scene.bounds, |other, offset| {
                let distance = norm(offset);
                if distance > 0.0 {
                    let loads = pair([particle, other], distance, scaled(1.0 / distance, offset));
                    (*force, *torque) = (add(*force, loads[0]), add(*torque, loads[1]));
                }
            });
        },
    );
}

/// The energy `strength exp(-gap / range)` between surfaces, up to a gap of twelve ranges.
/// Where they overlap, the force stays at its value on contact.
#[derive(Clone, Debug)]
pub struct PairRepulsion {
    strength: f64,
    range: f64,
    cells: Cells,
}

impl PairRepulsion {
    /// `strength` is the energy on contact.
    pub fn new(strength: f64, range: f64) -> Result<Self> {
        let (strength, range) =
            (positive("the pair repulsion's strength", strength)?, positive("the pair repulsion's range", range)?);
        Ok(Self { strength, range, cells: Cells::default() })
    }
}

impl Force for PairRepulsion {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        let (strength, range) = (self.strength, self.range);
        let cutoff = 2.0 * scene.radii.iter().fold(0.0, |largest, radius| radius.max(largest)) + 12.0 * range;
        add_pairs(&mut self.cells, cutoff, scene, totals, |[first, second], distance, direction| {
            [
                scaled(
                    strength * soft_repulsion(distance - (scene.radii[first] + scene.radii[second]), range),
                    direction,
                ),
                [0.0; 3],
            ]
        });
        Ok(())
    }
}

/// The attraction of floating beads, with energy `-strength K0(r / length)`, up to twenty lengths.
#[derive(Clone, Debug)]
pub struct Capillary {
    strength: f64,
    length: f64,
    cells: Cells,
}

impl Capillary {
    /// `length` is the capillary length.
    pub fn new(strength: f64, length: f64) -> Result<Self> {
        Ok(Self {
            strength: positive("the capillary strength", strength)?,
            length: positive("the capillary length", length)?,
            cells: Cells::default(),
        })
    }
}

impl Force for Capillary {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        let (strength, length) = (self.strength, self.length);
        add_pairs(&mut self.cells, 20.0 * length, scene, totals, |_, distance, direction| {
            [scaled(-strength / length * puruspe::Kn(1, distance / length), direction), [0.0; 3]]
        });
        Ok(())
    }
}

/// Magnetic dipoles in a uniform field. Every pair interacts, unless there is a cut-off.
#[derive(Clone, Debug)]
pub struct Dipoles {
    coupling: f64,
    field: Signal,
    susceptibility: f64,
    permanent: Vector,
    cutoff: f64,
    cells: Cells,
    moments: Vec<Vector>,
}

impl Dipoles {
    fn new(coupling: f64, field: Signal, susceptibility: f64, permanent: Vector) -> Result<Self> {
        if !(susceptibility + dot(permanent, permanent)).is_finite() {
            return Err(Error::invalid("the magnetic moment", (susceptibility, permanent), "finite"));
        }
        let coupling = positive("the magnetic coupling", coupling)?;
        Ok(Self {
            coupling,
            field,
            susceptibility,
            permanent,
            cutoff: f64::INFINITY,
            cells: Cells::default(),
            moments: Vec::new(),
        })
    }

    /// Moments that are `susceptibility` times the external field. They exert no torque, because
    /// they are not tied to the particles. `coupling` is `mu0 / (4 pi)` in your units.
    pub fn induced(coupling: f64, field: impl Into<Signal>, susceptibility: f64) -> Result<Self> {
        Self::new(coupling, field.into(), susceptibility, [0.0; 3])
    }

    /// Moments fixed in each particle's own frame. They need a mobility with torques.
    pub fn permanent(coupling: f64, field: impl Into<Signal>, moment: [f64; 3]) -> Result<Self> {
        Self::new(coupling, field.into(), 0.0, moment)
    }

    /// Ignores pairs further apart than this.
    pub fn cutoff(self, distance: f64) -> Result<Self> {
        Ok(Self { cutoff: positive("the dipoles' cut-off", distance)?, ..self })
    }
}

impl Force for Dipoles {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        let (field, coupling, turns) = (self.field.at(scene.time), self.coupling, self.permanent != [0.0; 3]);
        self.moments.clear();
        self.moments.extend(
            scene
                .orientations
                .iter()
                .map(|&orientation| add_scaled(rotate(orientation, self.permanent), self.susceptibility, field)),
        );
        let moments = &self.moments;
        add_pairs(&mut self.cells, self.cutoff, scene, totals, |[first, second], distance, e| {
            let (own, other, strength) = (moments[first], moments[second], coupling / distance.powi(3));
            let (own_along, other_along) = (dot(own, e), dot(other, e));
            let force = add_scaled(
                add_scaled(scaled(other_along, own), own_along, other),
                dot(own, other) - 5.0 * own_along * other_along,
                e,
            );
            let torque =
                if turns { cross(own, add_scaled(scaled(3.0 * other_along, e), -1.0, other)) } else { [0.0; 3] };
            [scaled(3.0 * strength / distance, force), scaled(strength, torque)]
        });
        if turns {
            totals
                .torques
                .iter_mut()
                .zip(moments)
                .for_each(|(torque, &moment)| *torque = add(*torque, cross(moment, field)));
        }
        Ok(())
    }
}
