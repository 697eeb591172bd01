//! Describing a fluid.

use super::Fluid;
use super::medium::{BACKGROUND, FRICTION_FACTOR, Medium, Polymer, checked_step};
use super::model::Model;
use super::sheets::Sheets;
use super::system::{Placement, SETTLING_STEPS, System};
use crate::{Backend, Error, Result};

/// What drives a [`Fluid`]. Each holds an acceleration along x.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Forcing {
    /// Nothing.
    #[default]
    None,
    /// The acceleration times `sin(2 pi y / height)`.
    Kolmogorov(f64),
    /// A uniform acceleration, between the images of a wall at `y = 0`. The wall is three layers of still
    /// particles, and the fluid sticks to it about 0.9 spacings from its middle.
    Poiseuille(f64),
}

/// The settings of a [`Fluid`], in any consistent units. The defaults are in those of Mo and Fedosov (2020).
#[derive(Clone, Debug)]
#[must_use]
pub struct FluidBuilder {
    medium: Medium,
    background_pressure: Option<f64>,
    forcing: Forcing,
    dt: Option<f64>,
    settling_steps: u64,
    placement: Placement,
}

impl FluidBuilder {
    pub(super) fn new(size: [f64; 2]) -> Self {
        let medium = Medium {
            size,
            spacing: 0.4,
            density: 6.25,
            viscosity: 100.0,
            polymer: None,
            sound_speed: 7168_f64.sqrt(),
            exponent: 7,
            background: BACKGROUND,
            kbt: 0.0,
            friction_factor: FRICTION_FACTOR,
            seed: 0,
        };
        Self {
            medium,
            background_pressure: None,
            forcing: Forcing::None,
            dt: None,
            settling_steps: SETTLING_STEPS,
            placement: Placement::default(),
        }
    }

    /// The distance between particles, 0.4 by default. They feel each other within four spacings.
    pub fn spacing(mut self, spacing: f64) -> Self {
        self.medium.spacing = spacing;
        self
    }

    /// The mass in a unit area, 6.25 by default.
    pub fn density(mut self, density: f64) -> Self {
        self.medium.density = density;
        self
    }

    /// The solvent's viscosity, 100 by default.
    pub fn viscosity(mut self, viscosity: f64) -> Self {
        self.medium.viscosity = viscosity;
        self
    }

    /// Adds an Oldroyd-B polymer. In slow flows its viscosity adds to the solvent's.
    pub fn polymer(mut self, viscosity: f64, relaxation_time: f64) -> Self {
        self.medium.polymer = Some(Polymer { viscosity, relaxation_time });
        self
    }

    /// The speed of sound, 84.7 by default. Keep it well above the flow's, but no higher than needed: stiff
    /// particles jam under weak stresses.
    pub fn sound_speed(mut self, speed: f64) -> Self {
        self.medium.sound_speed = speed;
        self
    }

    /// The power of the density in the pressure, 7 by default.
    pub fn exponent(mut self, exponent: u32) -> Self {
        self.medium.exponent = exponent;
        self
    }

    /// The pressure at the nominal density. The default is `rho c^2 / 560`.
    pub fn background_pressure(mut self, pressure: f64) -> Self {
        self.background_pressure = Some(pressure);
        self
    }

    /// The thermal energy, 0 by default.
    pub fn kbt(mut self, kbt: f64) -> Self {
        self.medium.kbt = kbt;
        self
    }

    /// The friction of a pair for unit viscosity. The default, 8/3, is right in two dimensions. Mo and
    /// Fedosov have 20/7, which makes the fluid 7% thicker than asked.
    pub fn friction_factor(mut self, factor: f64) -> Self {
        self.medium.friction_factor = factor;
        self
    }

    /// Seeds the particles' places and the noise.
    pub fn seed(mut self, seed: u64) -> Self {
        self.medium.seed = seed;
        self
    }

    /// What drives the flow.
    pub fn forcing(mut self, forcing: Forcing) -> Self {
        self.forcing = forcing;
        self
    }

    /// The time step. The default is the longest stable one, and a longer one is refused.
    pub fn dt(mut self, dt: f64) -> Self {
        self.dt = Some(dt);
        self
    }

    /// The steps in which the particles find their places before time begins, 1,000 by default.
    pub fn settling_steps(mut self, steps: u64) -> Self {
        self.settling_steps = steps;
        self
    }

    /// Where it runs. [`Backend::Auto`] takes a hardware GPU from 20,000 particles.
    pub fn backend(mut self, backend: Backend) -> Self {
        self.placement.backend = backend;
        self
    }

    /// One adapter of those that `stokeslab devices` lists.
    pub fn adapter(mut self, index: usize) -> Self {
        self.placement.adapter = Some(index);
        self
    }

    /// Fills the box, and lets the particles settle.
    pub fn build(self) -> Result<Fluid> {
        let mut medium = self.medium;
        if let Some(pressure) = self.background_pressure {
            medium.background = pressure / (medium.density * medium.sound_speed.powi(2));
        }
        medium.check()?;
        let dt = checked_step(self.dt, medium.stable_step())?;
        let (units, frame, mut laws) = (medium.units(dt), medium.frame(), medium.laws(dt)?);
        let scaled = |acceleration: f64| match acceleration / units.acceleration() {
            scaled if scaled.abs() < 0.1 => Ok(scaled as f32),
            _ => Err(Error::invalid(
                "the acceleration",
                acceleration,
                format!("below {:.3e} in size, or one step would outrun sound", 0.1 * units.acceleration()),
            )),
        };
        let mut walls: &[f64] = &[];
        match self.forcing {
            Forcing::None => {}
            Forcing::Kolmogorov(acceleration) => laws.sine_acceleration = scaled(acceleration)?,
            Forcing::Poiseuille(acceleration) => (laws.acceleration, walls) = (scaled(acceleration)?, &[0.0]),
        }
        let model = Model { frame, laws, seed: medium.seed, sheets: Sheets::walls(walls, frame) };
        let mut system = System::new(model, self.placement);
        system.open()?;
        let leaks = system.settle(medium.settling_laws()?, self.settling_steps)?;
        Ok(Fluid::new(system, units, leaks))
    }
}
