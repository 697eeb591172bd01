//! What the two components settle to: their densities, viscosity and surface tension.

use super::setup::Filling;
use super::{InterfaceBuilder, InterfaceField};
use crate::{Backend, Error, Precision, Result};

/// Two components that repel each other (Shan and Chen), each poured in at density 0.7. All is in
/// lattice units.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mixture {
    /// The relaxation time.
    pub relaxation_time: f64,
    /// The strength of the repulsion, 36 times the paper's.
    pub coupling: f64,
    /// The densities of the major and the minor component in each layer.
    pub densities: [f64; 2],
    /// The surface tension.
    pub surface_tension: f64,
}

impl Default for Mixture {
    /// The paper's. `stokeslab validate` measures its figures anew.
    fn default() -> Self {
        Self { relaxation_time: 1.0, coupling: 3.6, densities: [0.6655, 0.0385], surface_tension: 0.0426 }
    }
}

impl Mixture {
    /// Another mixture than the paper's is measured on flat layers and on a drop, which takes a few seconds.
    pub fn new(relaxation_time: f64, coupling: f64) -> Result<Self> {
        if !(0.7..=1.5).contains(&relaxation_time) {
            return Err(Error::invalid("the fluids' relaxation time", relaxation_time, "from 0.7 to 1.5"));
        }
        if !(2.0..=6.0).contains(&coupling) {
            return Err(Error::invalid("the fluids' coupling", coupling, "from 2 to 6"));
        }
        let mixture = Self { relaxation_time, coupling, ..Self::default() };
        if mixture == Self::default() {
            return Ok(mixture);
        }
        let refusal = |problem: &str| {
            let sentence = format!("at the relaxation time {relaxation_time} and the coupling {coupling}, {problem}");
            Error::refused("the mixture", sentence)
        };
        let measured = mixture.flat_densities().and_then(|densities| {
            Ok(Self { densities, surface_tension: mixture.tension_of(|place| drop_of_red(place, 24.0))?, ..mixture })
        });
        match measured {
            Err(Error::Stopped { .. }) => Err(refusal("the interface is unstable; use a weaker coupling")),
            Ok(found) if found.densities[1] <= 0.0 => Err(refusal("a density turns negative; use a weaker coupling")),
            Ok(found) if found.densities[0] < 4.0 * found.densities[1] => {
                Err(refusal("the fluids do not separate cleanly; use a stronger coupling"))
            }
            outcome => outcome,
        }
    }

    /// The dynamic viscosity of either layer.
    pub fn viscosity(&self) -> f64 {
        (self.densities[0] + self.densities[1]) * (self.relaxation_time - 0.5) / 3.0
    }

    fn settled(self, size: [usize; 3], filling: Filling, steps: u64) -> Result<InterfaceField> {
        let builder = InterfaceBuilder::filled(size, filling).mixture(self);
        let mut fluids = builder.backend(Backend::Cpu).precision(Precision::F64).build()?;
        fluids.advance(steps)?;
        fluids.field()
    }

    /// In two layers that are 128 nodes high together.
    fn flat_densities(self) -> Result<[f64; 2]> {
        let densities = |[_, _, z]: [usize; 3]| if z < 64 { [0.7, 0.0] } else { [0.0, 0.7] };
        let field = self.settled([1, 1, 128], Filling::Custom { densities, has_walls: true }, 30_000)?;
        Ok([field.red[(0, 0, 32)], field.blue[(0, 0, 32)]])
    }

    /// By Laplace's law, on a cylinder of red in the middle of 80 x 80 nodes.
    pub(crate) fn tension_of(self, densities: fn([usize; 3]) -> [f64; 2]) -> Result<f64> {
        let field = self.settled([80, 80, 1], Filling::Custom { densities, has_walls: false }, 8000)?;
        let [inside, outside] = [(40, 40, 0), (0, 0, 0)];
        let colour = &field.red - &field.blue;
        let area = (colour.sum() - 6400.0 * colour[outside]) / (colour[inside] - colour[outside]);
        Ok((area / std::f64::consts::PI).sqrt() * (field.pressure[inside] - field.pressure[outside]))
    }
}

/// For [`Mixture::tension_of`].
pub(crate) fn drop_of_red([x, y, _]: [usize; 3], radius: f64) -> [f64; 2] {
    if (x as f64 - 39.5).hypot(y as f64 - 39.5) < radius { [0.7, 0.0] } else { [0.0, 0.7] }
}
