//! The baseline: particles that do not feel each other's flow.

use super::{check_count, check_memory};
use crate::error::positive;
use crate::mobility::{Interaction, check_positions, check_radii};
use crate::random::Stream;
use crate::vector::{add_scaled, scaled};
use crate::{Bounds, Error, Loads, Mobility, Result, Thermal, Velocities};
use std::f64::consts::PI;

/// Stokes' laws for each sphere by itself, with no hydrodynamic interactions.
/// [`set_particles`](Mobility::set_particles) gives the spheres radii of their own.
///
/// ```
/// use stokeslab::{Loads, Mobility, SelfMobility, Velocities};
///
/// let mut mobility = SelfMobility::new(1.0, 1.0 / (6.0 * std::f64::consts::PI))?;
/// mobility.set_particles(&[[0.0; 3], [3.0, 0.0, 0.0]], &[1.0, 2.0])?;
/// let mut motion = Velocities::default();
/// mobility.apply_into(Loads::forces(&[[0.0; 3], [1.0, 0.0, 0.0]]), &mut motion)?;
/// assert!(motion.linear[0][0] == 0.0 && (motion.linear[1][0] - 0.5).abs() < 1e-15);
/// # Ok::<(), stokeslab::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct SelfMobility {
    /// The smallest.
    radius: f64,
    /// Empty unless they were given.
    radii: Vec<f64>,
    viscosity: f64,
    has_torques: bool,
    bounds: Bounds,
    positions: Option<Vec<[f64; 3]>>,
}

impl SelfMobility {
    /// Spheres in unbounded space, without torques.
    pub fn new(radius: f64, viscosity: f64) -> Result<Self> {
        Ok(Self {
            radius: positive("the radius", radius)?,
            radii: Vec::new(),
            viscosity: positive("the viscosity", viscosity)?,
            has_torques: false,
            bounds: Bounds::UNBOUNDED,
            positions: None,
        })
    }

    /// Whether spheres take torques and have angular velocities.
    pub fn torques(self, has_torques: bool) -> Self {
        Self { has_torques, ..self }
    }

    /// Takes the periods and walls of a [`Domain`](crate::Domain) or of [`Bounds`], for forces and
    /// time steppers to respect. The drag stays Stokes', and an open side has no limit. Positions
    /// must be set again.
    pub fn within(self, bounds: impl Into<Bounds>) -> Self {
        let bounds = bounds.into();
        let z_range = [0, 1].map(|side| bounds.walls[side].unwrap_or(Bounds::UNBOUNDED.z_range[side]));
        Self { bounds: Bounds { z_range, ..bounds }, positions: None, ..self }
    }

    /// For translation and for rotation.
    fn mobilities(&self, particle: usize) -> [f64; 2] {
        let radius = self.radii.get(particle).copied().unwrap_or(self.radius);
        let translation = 1.0 / (6.0 * PI * self.viscosity * radius);
        [translation, 0.75 * translation / (radius * radius)]
    }

    fn count(&self) -> Result<usize> {
        self.positions.as_ref().map(Vec::len).ok_or(Error::PositionsNotSet)
    }
}

impl Mobility for SelfMobility {
    fn set_positions(&mut self, positions: &[[f64; 3]]) -> Result<()> {
        check_count(&self.radii, positions)?;
        check_positions(positions, self.bounds.z_range)?;
        check_memory(self.positions(), positions)?;
        positions.clone_into(self.positions.get_or_insert_default());
        Ok(())
    }

    fn set_particles(&mut self, positions: &[[f64; 3]], radii: &[f64]) -> Result<()> {
        check_radii(radii, positions.len())?;
        check_positions(positions, self.bounds.z_range)?;
        check_memory(self.positions(), positions)?;
        positions.clone_into(self.positions.get_or_insert_default());
        radii.clone_into(&mut self.radii);
        self.radius = radii.iter().copied().reduce(f64::min).unwrap_or(self.radius);
        Ok(())
    }

    fn positions(&self) -> Option<&[[f64; 3]]> {
        self.positions.as_deref()
    }

    fn has_torques(&self) -> bool {
        self.has_torques
    }

    fn radius(&self) -> f64 {
        self.radius
    }

    fn radii(&self) -> Option<&[f64]> {
        (!self.radii.is_empty()).then_some(&self.radii)
    }

    fn viscosity(&self) -> f64 {
        self.viscosity
    }

    fn bounds(&self) -> Bounds {
        self.bounds
    }

    fn interaction(&self) -> Interaction {
        Interaction::None
    }

    fn apply_into(&mut self, loads: Loads, out: &mut Velocities) -> Result<()> {
        loads.check(self.count()?, self.has_torques)?;
        out.resize(self.count()?, self.has_torques);
        let parts = [(&mut out.linear, loads.forces), (&mut out.angular, loads.torques)];
        for (part, (velocities, loads)) in parts.into_iter().enumerate() {
            for (particle, velocity) in velocities.iter_mut().enumerate() {
                *velocity = loads.map_or([0.0; 3], |loads| scaled(self.mobilities(particle)[part], loads[particle]));
            }
        }
        out.check_finite()
    }

    fn apply_with_noise_into(&mut self, loads: Loads, thermal: Thermal, out: &mut Velocities) -> Result<()> {
        self.apply_into(loads, out)?;
        for (part, velocities) in [&mut out.linear, &mut out.angular].into_iter().enumerate() {
            for (particle, velocity) in velocities.iter_mut().enumerate() {
                let amplitude = (thermal.variance() * self.mobilities(particle)[part]).sqrt();
                let deviates = thermal.draws.normal_vector(Stream::Lanczos, particle, part as u32);
                *velocity = add_scaled(*velocity, amplitude, deviates);
            }
        }
        out.check_finite()
    }

    /// A constant mobility has none.
    fn drift_into(&mut self, _: Thermal, out: &mut Velocities) -> Result<()> {
        self.apply_into(Loads::default(), out)
    }

    fn brownian_step_into(&mut self, loads: Loads, thermal: Thermal, out: &mut Velocities) -> Result<()> {
        self.apply_with_noise_into(loads, thermal, out)
    }
}
