//! Forces along listed bonds. In a periodic box a bond joins the nearest images.

use super::{Force, Law, Scene, Totals, not_negative};
use crate::error::positive;
use crate::vector::{Vector, add_scaled, dot, norm, scaled};
use crate::{Error, Result};

/// The length of a bond, and its direction from the second particle to the first.
fn bond(scene: &Scene, pair @ [first, second]: [usize; 2]) -> Result<(f64, Vector)> {
    let count = scene.positions.len();
    if first.max(second) >= count || first == second {
        return Err(Error::invalid(
            "a bond",
            pair,
            format!("between two different particles, numbered from 0 and below {count}"),
        ));
    }
    let offset = scene.bounds.separation(scene.positions[second], scene.positions[first]);
    if offset == [0.0; 3] {
        return Err(Error::Overlap { first, second, remedy: "a bond needs a direction, so move them apart" });
    }
    Ok((norm(offset), scaled(1.0 / norm(offset), offset)))
}

/// Springs of energy `stiffness (r - length)^2 / 2`.
#[derive(Clone, Debug)]
pub struct Springs {
    pairs: Vec<[usize; 2]>,
    stiffness: f64,
    length: f64,
    amplitude: f64,
    frequency: f64,
}

impl Springs {
    /// Equal springs between these pairs of particles.
    pub fn new(pairs: Vec<[usize; 2]>, stiffness: f64, length: f64) -> Result<Self> {
        let stiffness = not_negative("the springs' stiffness", stiffness)?;
        let length = not_negative("the springs' length", length)?;
        Ok(Self { pairs, stiffness, length, amplitude: 0.0, frequency: 0.0 })
    }

    /// Also pushes each pair apart with the force `amplitude sin(frequency t)`.
    #[must_use]
    pub fn driven(self, amplitude: f64, frequency: f64) -> Self {
        Self { amplitude, frequency, ..self }
    }
}

impl Force for Springs {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        let drive = self.amplitude * (self.frequency * scene.time).sin();
        for &pair in &self.pairs {
            let (distance, direction) = bond(scene, pair)?;
            totals.push_apart(pair, drive - self.stiffness * (distance - self.length), direction);
        }
        Ok(())
    }

    fn law(&self, time: f64) -> Option<Law<'_>> {
        let drive = self.amplitude * (self.frequency * time).sin();
        Some(Law::Springs { pairs: &self.pairs, stiffness: self.stiffness, length: self.length, drive })
    }
}

/// Finitely extensible bonds, of energy `-stiffness max_length^2 ln(1 - (r / max_length)^2) / 2`.
/// They only attract, so add a repulsion such as [`PairPotential::wca`](super::PairPotential::wca).
#[derive(Clone, Debug)]
pub struct Fene {
    pairs: Vec<[usize; 2]>,
    stiffness: f64,
    max_length: f64,
}

impl Fene {
    /// Equal bonds between these pairs of particles. One that reaches `max_length` is a blow-up.
    pub fn new(pairs: Vec<[usize; 2]>, stiffness: f64, max_length: f64) -> Result<Self> {
        let stiffness = positive("the FENE bonds' stiffness", stiffness)?;
        let max_length = positive("the FENE bonds' greatest length", max_length)?;
        Ok(Self { pairs, stiffness, max_length })
    }

    fn overstretched(&self, pair: [usize; 2], distance: f64, scene: &Scene) -> Error {
        let limit = self.max_length;
        if scene.time == 0.0 {
            let pair = pair.map(|row| scene.number(row));
            let problem = format!(
                "the FENE bond {pair:?} starts with the length {distance:?}, but must stay below {limit:?}; \
                 place its ends closer together"
            );
            return Error::refused("a FENE bond", problem);
        }
        let cause = format!("has stretched a FENE bond to {:.3} times its greatest length", distance / limit);
        Error::BlowUp { step: scene.step + 1, particle: pair[0], cause }
    }
}

impl Force for Fene {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        for &pair in &self.pairs {
            let (distance, direction) = bond(scene, pair)?;
            if distance >= self.max_length {
                return Err(self.overstretched(pair, distance, scene));
            }
            let tension = self.stiffness * distance / (1.0 - (distance / self.max_length).powi(2));
            totals.push_apart(pair, -tension, direction);
        }
        Ok(())
    }

    fn law(&self, _: f64) -> Option<Law<'_>> {
        Some(Law::Fene { pairs: &self.pairs, stiffness: self.stiffness, max_length: self.max_length })
    }
}

/// The energy `stiffness (1 - cos(angle))` of three particles, which is zero when they are in line.
#[derive(Clone, Debug)]
pub struct Bending {
    triples: Vec<[usize; 3]>,
    stiffness: f64,
}

impl Bending {
    /// The middle particle of each triple is the hinge.
    pub fn new(triples: Vec<[usize; 3]>, stiffness: f64) -> Result<Self> {
        Ok(Self { triples, stiffness: not_negative("the bending stiffness", stiffness)? })
    }
}

impl Force for Bending {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        for &[first, hinge, last] in &self.triples {
            let arms = [bond(scene, [first, hinge])?, bond(scene, [last, hinge])?];
            for (end, (length, own), (_, other)) in [(first, arms[0], arms[1]), (last, arms[1], arms[0])] {
                totals.push_apart([end, hinge], -self.stiffness / length, add_scaled(other, -dot(own, other), own));
            }
        }
        Ok(())
    }

    fn law(&self, _: f64) -> Option<Law<'_>> {
        Some(Law::Bending { triples: &self.triples, stiffness: self.stiffness })
    }
}
