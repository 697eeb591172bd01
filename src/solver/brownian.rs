//! Thermal noise inside the solve, and a whole Brownian step from one solve.

use super::{BYTES_FOR_A_PARTICLE, Solver, Units};
use crate::engine::{Forcing, Noise, Sites};
use crate::thermal::{DIFFERENCE_STEP, Thermal};
use crate::vector::{add_scaled, norm, scaled};
use crate::{Error, Loads, Mobility, Result, Velocities, memory};

/// Storage that a Brownian step reuses. Each particle has three sites: its centre, and the two
/// ends of its random finite difference.
#[derive(Default)]
pub(super) struct Scratch {
    positions: Vec<[f64; 3]>,
    forces: Vec<[f64; 3]>,
    radii: Vec<f64>,
    has_warned: bool,
}

impl Solver {
    /// Random velocities whose covariance is `2 kT M / dt`, from one solve. On the grid that is exact, and
    /// with the split it holds within the tolerance.
    pub fn noise(&mut self, thermal: Thermal) -> Result<Velocities> {
        let mut out = Velocities::default();
        self.apply_with_noise_into(Loads::default(), thermal, &mut out)?;
        Ok(out)
    }

    /// An unbiased estimate of the thermal drift `kT div M`, from two solves.
    pub fn drift(&mut self, thermal: Thermal) -> Result<Velocities> {
        let mut out = Velocities::default();
        self.drift_into(thermal, &mut out)?;
        Ok(out)
    }

    /// The velocities of one Brownian step, with loads, noise and drift, from one solve.
    /// The next positions are the current ones plus `dt` times these. See [`Thermal`].
    ///
    /// The flow is read half a step ahead. So a step of more than five radii, or one whose midpoint
    /// lies beyond a wall, gives [`Error::BlowUp`].
    pub fn brownian_step(&mut self, loads: Loads, thermal: Thermal) -> Result<Velocities> {
        let mut out = Velocities::default();
        self.brownian_step_into(loads, thermal, &mut out)?;
        Ok(out)
    }

    /// Writes the velocities of a Brownian step without loads, and returns the positions after half of it.
    pub(crate) fn thermal_midpoints(&mut self, thermal: Thermal, out: &mut Velocities) -> Result<Vec<[f64; 3]>> {
        self.brownian_step_into(Loads::default(), thermal, out)?;
        let (mut midpoints, mut has_warned) = (self.positions().unwrap_or_default().to_vec(), self.brownian.has_warned);
        self.move_to_midpoints(&mut midpoints, &out.linear, thermal, &mut has_warned)?;
        self.brownian.has_warned = has_warned;
        Ok(midpoints)
    }

    pub(super) fn thermal_units(&self, largest: [f64; 2], thermal: Thermal) -> (Units, Option<Noise>) {
        let force = thermal.variance().sqrt() * self.plan.viscosity.sqrt() * self.plan.grid.unit.sqrt();
        let units = Units::new(&self.plan, largest, force);
        let noise = (force > 0.0).then(|| Noise::new(force * units.loads[0], thermal.draws));
        (units, noise)
    }

    /// The scheme of Delong et al., J. Chem. Phys. 140, 134110 (2014). The drift comes half from a
    /// random finite difference in the spreading, and half from interpolating at the midpoint.
    pub(super) fn midpoint_step(
        &mut self,
        loads: Loads,
        thermal: Thermal,
        scratch: &mut Scratch,
        out: &mut Velocities,
    ) -> Result<()> {
        let count = self.count()?;
        let [force, torque] = self.check_loads(loads)?;
        let (step, z_range) = (DIFFERENCE_STEP * self.radius(), self.bounds().z_range);
        let Scratch { positions, forces, radii, has_warned } = scratch;
        let new_sites = (3 * count).saturating_sub(positions.capacity());
        memory::require_particles(new_sites as f64 * BYTES_FOR_A_PARTICLE, count)?;
        self.positions().unwrap_or_default().clone_into(positions);
        positions.resize(3 * count, [0.0; 3]);
        loads.forces.unwrap_or_default().clone_into(forces);
        forces.resize(3 * count, [0.0; 3]);
        let numbering = self.settings.share.numbering(count);
        for particle in 0..count {
            let (direction, ends) = thermal.probe(numbering.of(particle), positions[particle], step, z_range);
            for (side, sign) in [1.0, -1.0].into_iter().enumerate() {
                positions[(side + 1) * count + particle] = ends[side];
                forces[(side + 1) * count + particle] = scaled(sign * thermal.kbt / step, direction);
            }
        }
        radii.clear();
        (0..3).for_each(|_| radii.extend_from_slice(&self.radii));

        let (units, noise) = self.thermal_units([force.max(thermal.kbt / step), torque], thermal);
        self.restore_engine()?;
        self.is_placed = false;
        self.engine.place(Sites { positions, radii })?;
        out.resize(count, false);
        self.run(Some(units.forcing(Loads { forces: Some(forces), ..loads }, noise)), &units, out)?;

        positions.truncate(count);
        self.move_to_midpoints(positions, &out.linear, thermal, has_warned)?;
        self.engine.place(Sites { positions, radii: &self.radii })?;
        self.resize(out, count, self.has_torques());
        self.run(None, &units, out)?;
        self.add_near_step(units.forcing(loads, noise), &units, thermal, scratch, out)
    }

    /// The split's near part has no flow to read at a midpoint. Its drift is a one-sided random finite
    /// difference, whose first end shares the product for the loads.
    fn add_near_step(
        &mut self,
        forcing: Forcing,
        units: &Units,
        thermal: Thermal,
        scratch: &mut Scratch,
        out: &mut Velocities,
    ) -> Result<()> {
        if self.near.is_none() {
            return Ok(());
        }
        self.with_sites(|solver, sites| solver.place_near(sites))?;
        if thermal.kbt == 0.0 {
            return self.add_near_part(&forcing, units, out);
        }
        let count = out.linear.len();
        let (forces, probing) = scratch.forces[..2 * count].split_at_mut(count);
        let step = DIFFERENCE_STEP * self.radius();
        self.positions().unwrap_or_default().clone_into(&mut scratch.positions);
        for ((force, position), &probe) in forces.iter_mut().zip(&mut scratch.positions).zip(&*probing) {
            *force = add_scaled(*force, -1.0, probe);
            *position = add_scaled(*position, step, scaled(step / thermal.kbt, probe));
        }
        self.add_near_part(&Forcing { forces, ..forcing }, units, out)?;
        if let Some(near) = &mut self.near {
            near.place(Sites { positions: &scratch.positions, radii: &self.radii })?;
            near.add(&units.forcing(Loads::forces(probing), None), units.velocities, out)?;
        }
        out.check_finite()
    }

    /// On a wall, or far from the particle's own force, the flow is nearly at rest. Reading it there
    /// would freeze the particle and hide a step that is too long.
    fn move_to_midpoints(
        &self,
        positions: &mut [[f64; 3]],
        velocities: &[[f64; 3]],
        thermal: Thermal,
        has_warned: &mut bool,
    ) -> Result<()> {
        let bounds = self.bounds();
        let ([low, high], mut stray) = (bounds.z_range, None);
        for (particle, (position, &velocity)) in positions.iter_mut().zip(velocities).enumerate() {
            let blow_up = |cause| Error::BlowUp { step: thermal.draws.step.saturating_add(1), particle, cause };
            let radius = self.radii.get(particle).copied().unwrap_or(self.radius());
            let distance = thermal.dt * norm(velocity) / radius;
            if distance > thermal.max_move {
                return Err(blow_up(format!("would move {distance:.1e} radii at once")));
            }
            *position = add_scaled(*position, 0.5 * thermal.dt, velocity);
            let z = position[2];
            position[2] = z.clamp(low, high);
            // The drift is resolved no more finely, and a particle that rests on a wall has rounding.
            if (z - position[2]).abs() <= DIFFERENCE_STEP * radius {
                continue;
            }
            if bounds.walls[usize::from(z > high)].is_some() {
                return Err(blow_up("would pass through a wall within half a step".into()));
            }
            stray = stray.or(Some((particle, z)));
            if thermal.can_widen {
                break;
            }
        }
        // All ranks widen their range for the same particle.
        if let Some((particle, z)) = self.settings.share.first(stray)? {
            if thermal.can_widen {
                return Err(Error::OutOfRange { particle, z, low, high });
            }
            if !std::mem::replace(has_warned, true) {
                crate::warning::warn(format!(
                    "particle {particle} leaves the z range within half a Brownian step, so its flow is read at the \
                     range's end and part of its drift is lost; widen `z_range`"
                ));
            }
        }
        crate::mobility::largest_finite(positions, "midpoint").map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Draws;
    use crate::{Backend, Domain, Geometry, MeanFlow, Method, SolverBuilder, dense_matrix};
    use ndarray::{Array1, Array2, Axis};

    /// The noise is linear in the deviates, so unit vectors give the columns of its square root.
    /// Returns how far their covariance is from the mobility, over its largest entry.
    fn covariance_error(builder: SolverBuilder) -> f64 {
        let mut solver = builder.build().unwrap();
        solver.set_particles(&[[0.3, 4.1, 0.9], [1.9, 0.8, 2.2]], &[0.8, 1.1]).unwrap();
        let thermal = Thermal::new(1.7, 0.2, 0).unwrap();
        let expected = dense_matrix(&mut solver).unwrap() * thermal.variance();

        let ([nx, ny, nz], (units, noise)) = (solver.plan.working_grid(), solver.thermal_units([0.0; 2], thermal));
        let of_modes = ndarray::indices((nx / 2 * ny, nz, 4)).into_iter();
        let of_pairs = ndarray::indices((4, 3)).into_iter().map(|(row, axis)| (u32::MAX as usize, row, axis));
        let (mut covariance, mut out) = (Array2::<f64>::zeros((12, 12)), Velocities::default());
        for (mode, row, part) in of_modes.chain(of_pairs) {
            let unit_vector = Some([mode, row, part].map(|index| index as u32));
            let noise = Noise { unit_vector, ..Noise::new(noise.unwrap().amplitude, Draws { seed: 0, step: 0 }) };
            solver.product(Loads::default(), &units, Some(noise), true, &mut out).unwrap();
            let column = Array1::from_iter(out.components());
            covariance += &(&column.view().insert_axis(Axis(1)) * &column);
        }
        let largest = |matrix: &Array2<f64>| matrix.fold(0.0_f64, |largest, entry| largest.max(entry.abs()));
        largest(&(covariance - &expected)) / largest(&expected)
    }

    #[test]
    fn the_noise_covariance_is_the_mobility() {
        use {Geometry::*, MeanFlow::*};
        for (geometry, mean_flow) in [
            (Slit, Standard),
            (Slit, NoFlux),
            (Wall, Standard),
            (Open, AllowNetForce),
            (Open, Drop),
            (Periodic, Standard),
        ] {
            let builder = |box_size| {
                let builder = Solver::builder(Domain::new(geometry, box_size, 0.0..=3.0).unwrap()).mean_flow(mean_flow);
                builder.backend(Backend::Cpu).radius_range(0.8..=1.2).viscosity(0.3).torques(true)
            };
            let error = covariance_error(builder([3.0, 5.0]).grid([6, 20, 8]));
            assert!(error < 1e-12, "{geometry} with {mean_flow}: {error:e}");
            let error = covariance_error(builder([7.0, 6.0]).method(Method::Split).tolerance(1e-3));
            assert!(error < 1e-3, "the split, {geometry} with {mean_flow}: {error:e}");
        }
    }
}
