//! What every mobility offers: loads in, velocities out.

use crate::resident::Residence;
use crate::{Bounds, Deviator, Error, Result, Thermal, deviator, thermal};

/// The forces, torques and stresslets on the particles. Any may be left out.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Loads<'a> {
    /// One force for each particle.
    pub forces: Option<&'a [[f64; 3]]>,
    /// One torque for each particle.
    pub torques: Option<&'a [[f64; 3]]>,
    /// The force dipole that each particle exerts on the fluid by its own effort.
    pub stresslets: Option<&'a [Deviator]>,
}

impl<'a> Loads<'a> {
    /// Forces and torques.
    pub fn new(forces: &'a [[f64; 3]], torques: &'a [[f64; 3]]) -> Self {
        Self { forces: Some(forces), torques: Some(torques), stresslets: None }
    }

    /// Forces alone.
    pub fn forces(forces: &'a [[f64; 3]]) -> Self {
        Self { forces: Some(forces), ..Self::default() }
    }

    /// Torques alone.
    pub fn torques(torques: &'a [[f64; 3]]) -> Self {
        Self { torques: Some(torques), ..Self::default() }
    }

    /// The same with stresslets, for a mobility that [has them](Mobility::has_stresslets).
    #[must_use]
    pub fn with_stresslets(self, stresslets: &'a [Deviator]) -> Self {
        Self { stresslets: Some(stresslets), ..self }
    }

    /// The force and the torque on one particle.
    pub(crate) fn on(&self, particle: usize) -> [[f64; 3]; 2] {
        [self.forces, self.torques].map(|loads| loads.map_or([0.0; 3], |loads| loads[particle]))
    }

    /// Checks lengths and values, and returns the largest force and torque component.
    pub(crate) fn check(&self, count: usize, has_torques: bool) -> Result<[f64; 2]> {
        if self.stresslets.is_some() {
            return Err(stresslets_not_enabled());
        }
        if self.torques.is_some() && !has_torques {
            return Err(Error::TorquesNotEnabled);
        }
        let largest = |loads: Option<&[[f64; 3]]>, singular, plural| match loads {
            None => Ok(0.0),
            Some(loads) if loads.len() == count => largest_finite(loads, singular),
            Some(loads) => Err(Error::LengthMismatch { quantity: plural, expected: count, found: loads.len() }),
        };
        Ok([largest(self.forces, "force", "forces")?, largest(self.torques, "torque", "torques")?])
    }

    /// The same for whatever this mobility takes.
    pub(crate) fn check_for(&self, mobility: &(impl Mobility + ?Sized)) -> Result<[f64; 2]> {
        let count = mobility.positions().ok_or(Error::PositionsNotSet)?.len();
        if mobility.has_stresslets() {
            self.check_with_stresslets(count)
        } else {
            self.check(count, mobility.has_torques())
        }
    }

    /// The same for a mobility with stresslets. They count among the torques.
    pub(crate) fn check_with_stresslets(&self, count: usize) -> Result<[f64; 2]> {
        let [force, torque] = Self { stresslets: None, ..*self }.check(count, true)?;
        let Some(stresslets) = self.stresslets else { return Ok([force, torque]) };
        if stresslets.len() != count {
            return Err(Error::LengthMismatch { quantity: "stresslets", expected: count, found: stresslets.len() });
        }
        let parts = deviator::flat(stresslets);
        if let Some(index) = parts.iter().position(|part| !part.is_finite()) {
            return Err(Error::NotFinite { quantity: "stresslet", particle: index / 5 });
        }
        Ok([force, parts.iter().fold(torque, |largest, part| largest.max(part.abs()))])
    }
}

pub(crate) fn stresslets_not_enabled() -> Error {
    let sentence = "force dipoles need a periodic solver with stresslets; use one, and give `stresslets(true)`";
    Error::refused("the stresslets", sentence)
}

/// The largest magnitude of any component, or an error for the first vector that is not finite.
pub(crate) fn largest_finite(vectors: &[[f64; 3]], quantity: &'static str) -> Result<f64> {
    // As integers, magnitudes keep their order, NaN comes last, and the loop vectorises.
    let largest = f64::from_bits(vectors.as_flattened().iter().map(|x| x.abs().to_bits()).max().unwrap_or(0));
    if largest.is_finite() {
        return Ok(largest);
    }
    let particle = vectors.iter().position(|vector| !vector.iter().all(|x| x.is_finite())).unwrap_or(0);
    Err(Error::NotFinite { quantity, particle })
}

/// Checks that every centre is finite, with a height from `low` to `high`.
pub(crate) fn check_positions(positions: &[[f64; 3]], [low, high]: [f64; 2]) -> Result<()> {
    largest_finite(positions, "position")?;
    match positions.iter().position(|position| !(low..=high).contains(&position[2])) {
        Some(particle) => Err(Error::OutOfRange { particle, z: positions[particle][2], low, high }),
        None => Ok(()),
    }
}

/// Checks that there is a positive, finite radius for each of `count` particles.
pub(crate) fn check_radii(radii: &[f64], count: usize) -> Result<()> {
    if radii.len() != count {
        return Err(Error::LengthMismatch { quantity: "radii", expected: count, found: radii.len() });
    }
    match radii.iter().position(|&radius| !(radius > 0.0 && radius.is_finite())) {
        Some(particle) => Err(Error::InvalidRadius {
            particle,
            radius: radii[particle],
            requirement: "a positive, finite number".into(),
        }),
        None => Ok(()),
    }
}

/// How the particles move, in the order of their positions.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Velocities {
    /// One velocity for each particle.
    pub linear: Vec<[f64; 3]>,
    /// One angular velocity for each particle; empty if the mobility has no torques.
    pub angular: Vec<[f64; 3]>,
    /// The strain rate that each blob feels; empty unless a [`Solver`](crate::Solver) has stresslets.
    pub strain: Vec<Deviator>,
}

impl Velocities {
    /// Sets the lengths for `count` particles, reusing the storage.
    pub(crate) fn resize(&mut self, count: usize, has_torques: bool) {
        self.linear.resize(count, [0.0; 3]);
        self.angular.resize(if has_torques { count } else { 0 }, [0.0; 3]);
        self.strain.clear();
    }

    pub(crate) fn add_scaled(&mut self, scale: f64, other: &Self) {
        crate::vector::flat::add_scaled(self.linear.as_flattened_mut(), scale, other.linear.as_flattened());
        crate::vector::flat::add_scaled(self.angular.as_flattened_mut(), scale, other.angular.as_flattened());
        crate::vector::flat::add_scaled(deviator::flat_mut(&mut self.strain), scale, deviator::flat(&other.strain));
    }

    pub(crate) fn check_finite(&self) -> Result<()> {
        let is_finite = |vectors| largest_finite(vectors, "velocity").is_ok();
        let has_finite_strain = deviator::flat(&self.strain).iter().all(|part| part.is_finite());
        if is_finite(&self.linear) && is_finite(&self.angular) && has_finite_strain {
            Ok(())
        } else {
            Err(Error::Overflow)
        }
    }

    /// All linear components, then all angular ones.
    pub(crate) fn components(&self) -> impl Iterator<Item = f64> {
        self.linear.iter().chain(&self.angular).flatten().copied()
    }

    pub(crate) fn components_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        self.linear.iter_mut().chain(&mut self.angular).flatten()
    }
}

/// How two blobs move each other in unbounded fluid. A shell's radius and slip are fitted to it.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Interaction {
    /// Rotne, Prager and Yamakawa's.
    #[default]
    Spheres,
    /// Oseen's.
    Points,
    /// That of Gaussians, which a grid's other kernels resemble.
    Smooth,
    /// That of exponentials of a semicircle, with a half width in radii.
    Semicircles { beta: f64, half_width: f64 },
    /// They do not.
    None,
}

impl Interaction {
    pub(crate) fn of_kernel(kernel: crate::kernel::Shape) -> Self {
        if kernel.is_gaussian {
            Self::Smooth
        } else {
            Self::Semicircles { beta: kernel.decay, half_width: kernel.half_width }
        }
    }
}

/// A symmetric, positive semi-definite map from the loads on particles to their velocities.
pub trait Mobility {
    /// Moves the particles. Their number may change. After an error the old positions hold.
    fn set_positions(&mut self, positions: &[[f64; 3]]) -> Result<()>;

    /// The positions last set, if any.
    fn positions(&self) -> Option<&[[f64; 3]]>;

    /// Whether it takes torques and gives angular velocities.
    fn has_torques(&self) -> bool;

    /// The smallest hydrodynamic radius.
    fn radius(&self) -> f64;

    /// The dynamic viscosity of the fluid.
    fn viscosity(&self) -> f64;

    /// Writes the velocities that `loads` cause, resizing `out` to fit.
    fn apply_into(&mut self, loads: Loads, out: &mut Velocities) -> Result<()>;

    /// Whether it takes [`Loads::stresslets`].
    fn has_stresslets(&self) -> bool {
        false
    }

    /// Each particle's radius, if they have their own.
    fn radii(&self) -> Option<&[f64]> {
        None
    }

    /// Sets positions, and a radius for each particle. Unless overridden, all must be [`radius`](Self::radius).
    fn set_particles(&mut self, positions: &[[f64; 3]], radii: &[f64]) -> Result<()> {
        check_radii(radii, positions.len())?;
        if let Some(particle) = radii.iter().position(|&radius| radius != self.radius()) {
            let requirement = format!("{:?}, because this mobility takes no mixed radii", self.radius());
            return Err(Error::InvalidRadius { particle, radius: radii[particle], requirement });
        }
        self.set_positions(positions)
    }

    /// The walls, the periods, and where centres may be.
    fn bounds(&self) -> Bounds {
        Bounds::UNBOUNDED
    }

    /// Lets centres take heights in `z_range`, which differs from the present one only on open sides.
    /// A mobility that has no such limit does nothing.
    fn set_z_range(&mut self, z_range: [f64; 2]) -> Result<()> {
        let _ = z_range;
        Ok(())
    }

    /// What the mobility has chosen from the particles' history, beside its z range. A checkpoint
    /// carries it, so that a resumed run repeats bit for bit.
    fn saved_plan(&self) -> Vec<f64> {
        Vec::new()
    }

    /// Goes back to a [`saved_plan`](Self::saved_plan). An empty one changes nothing.
    fn restore_plan(&mut self, plan: &[f64]) -> Result<()> {
        let _ = plan;
        Ok(())
    }

    /// A solver's plan for its present particles.
    #[doc(hidden)]
    fn solver_plan(&self) -> Option<&crate::Plan> {
        None
    }

    /// Present if its device can hold a whole simulation.
    #[doc(hidden)]
    fn residence(&mut self) -> Option<&mut dyn Residence> {
        None
    }

    /// Present if it takes flows and prescribed motion into its own solve.
    #[doc(hidden)]
    fn as_spheres(&mut self) -> Option<&mut crate::Spheres> {
        None
    }

    #[cfg(all(feature = "mpi", feature = "cli"))]
    #[doc(hidden)]
    fn as_solver(&mut self) -> Option<&mut crate::Solver> {
        None
    }

    #[doc(hidden)]
    fn interaction(&self) -> Interaction {
        Interaction::Spheres
    }

    /// As [`apply_into`](Self::apply_into), plus noise of covariance `2 kT M / dt`.
    /// Unless overridden, the noise comes from Lanczos' method, to five digits.
    fn apply_with_noise_into(&mut self, loads: Loads, thermal: Thermal, out: &mut Velocities) -> Result<()> {
        self.apply_into(loads, out)?;
        thermal::add_lanczos_noise(self, thermal, out)
    }

    /// Writes an unbiased estimate of the thermal drift `kT div M`, by a random finite difference.
    fn drift_into(&mut self, thermal: Thermal, out: &mut Velocities) -> Result<()> {
        thermal::drift(self, &crate::share::Share::default(), thermal, out, Self::apply_into)
    }

    /// Writes the velocities of one Brownian step, with loads, noise and drift. The next positions
    /// are the current ones plus `dt` times these. A step that is far too long may give [`Error::BlowUp`].
    fn brownian_step_into(&mut self, loads: Loads, thermal: Thermal, out: &mut Velocities) -> Result<()> {
        let mut drift = Velocities::default();
        self.apply_with_noise_into(loads, thermal, out)?;
        self.drift_into(thermal, &mut drift)?;
        out.add_scaled(1.0, &drift);
        Ok(())
    }
}

/// So that a mobility chosen at run time goes wherever one is wanted.
impl Mobility for Box<dyn Mobility + Send> {
    fn set_positions(&mut self, positions: &[[f64; 3]]) -> Result<()> {
        (**self).set_positions(positions)
    }
    fn positions(&self) -> Option<&[[f64; 3]]> {
        (**self).positions()
    }
    fn has_torques(&self) -> bool {
        (**self).has_torques()
    }
    fn has_stresslets(&self) -> bool {
        (**self).has_stresslets()
    }
    fn radius(&self) -> f64 {
        (**self).radius()
    }
    fn viscosity(&self) -> f64 {
        (**self).viscosity()
    }
    fn apply_into(&mut self, loads: Loads, out: &mut Velocities) -> Result<()> {
        (**self).apply_into(loads, out)
    }
    fn radii(&self) -> Option<&[f64]> {
        (**self).radii()
    }
    fn set_particles(&mut self, positions: &[[f64; 3]], radii: &[f64]) -> Result<()> {
        (**self).set_particles(positions, radii)
    }
    fn bounds(&self) -> Bounds {
        (**self).bounds()
    }
    fn set_z_range(&mut self, z_range: [f64; 2]) -> Result<()> {
        (**self).set_z_range(z_range)
    }
    fn interaction(&self) -> Interaction {
        (**self).interaction()
    }
    fn solver_plan(&self) -> Option<&crate::Plan> {
        (**self).solver_plan()
    }
    fn residence(&mut self) -> Option<&mut dyn Residence> {
        (**self).residence()
    }
    fn as_spheres(&mut self) -> Option<&mut crate::Spheres> {
        (**self).as_spheres()
    }
    fn saved_plan(&self) -> Vec<f64> {
        (**self).saved_plan()
    }
    fn restore_plan(&mut self, plan: &[f64]) -> Result<()> {
        (**self).restore_plan(plan)
    }
    fn apply_with_noise_into(&mut self, loads: Loads, thermal: Thermal, out: &mut Velocities) -> Result<()> {
        (**self).apply_with_noise_into(loads, thermal, out)
    }
    fn drift_into(&mut self, thermal: Thermal, out: &mut Velocities) -> Result<()> {
        (**self).drift_into(thermal, out)
    }
    fn brownian_step_into(&mut self, loads: Loads, thermal: Thermal, out: &mut Velocities) -> Result<()> {
        (**self).brownian_step_into(loads, thermal, out)
    }
}
