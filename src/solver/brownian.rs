//! Thermal noise inside the solve, and a whole Brownian step from one solve.

use super::{Solver, Units};
use crate::engine::{Noise, Sites};
use crate::thermal::{DIFFERENCE_STEP, Thermal};
use crate::vector::{add_scaled, scaled};
use crate::{Loads, Mobility, Result, Velocities};

/// Storage that a Brownian step reuses. Each particle has three sites: its centre, and the two
/// ends of its random finite difference.
#[derive(Default)]
pub(super) struct Scratch {
    positions: Vec<[f64; 3]>,
    forces: Vec<[f64; 3]>,
    radii: Vec<f64>,
}

impl Solver {
    /// Random velocities whose covariance is exactly `2 kT M / dt`, from one solve.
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
    pub fn brownian_step(&mut self, loads: Loads, thermal: Thermal) -> Result<Velocities> {
        let mut out = Velocities::default();
        self.brownian_step_into(loads, thermal, &mut out)?;
        Ok(out)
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
        let Scratch { positions, forces, radii } = scratch;
        self.positions().unwrap_or_default().clone_into(positions);
        positions.resize(3 * count, [0.0; 3]);
        loads.forces.unwrap_or_default().clone_into(forces);
        forces.resize(3 * count, [0.0; 3]);
        for particle in 0..count {
            let (direction, ends) = thermal.probe(particle, positions[particle], step, z_range);
            for (side, sign) in [1.0, -1.0].into_iter().enumerate() {
                positions[(side + 1) * count + particle] = ends[side];
                forces[(side + 1) * count + particle] = scaled(sign * thermal.kbt / step, direction);
            }
        }
        radii.clear();
        (0..3).for_each(|_| radii.extend_from_slice(&self.radii));

        let (units, noise) = self.thermal_units([force.max(thermal.kbt / step), torque], thermal);
        self.is_placed = false;
        self.engine.place(Sites { positions, radii })?;
        out.resize(count, false);
        self.run(Some(units.forcing(Loads { forces: Some(forces), ..loads }, noise)), &units, out)?;

        positions.truncate(count);
        for (position, &velocity) in positions.iter_mut().zip(&out.linear) {
            *position = add_scaled(*position, 0.5 * thermal.dt, velocity);
            position[2] = position[2].clamp(z_range[0], z_range[1]);
        }
        crate::mobility::largest_finite(positions, "midpoint")?;
        self.engine.place(Sites { positions, radii: &self.radii })?;
        out.resize(count, self.has_torques());
        self.run(None, &units, out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Draws;
    use crate::{Backend, Domain, Geometry, MeanFlow, dense_matrix};
    use ndarray::{Array1, Array2, Axis};

    /// The noise is linear in the deviates, so unit vectors give the columns of its square root.
    #[test]
    fn the_noise_covariance_is_the_mobility() {
        use {Geometry::*, MeanFlow::*};
        let points = [6, 20, 8];
        for (geometry, mean_flow) in [
            (Slit, Standard),
            (Slit, NoFlux),
            (Wall, Standard),
            (Open, AllowNetForce),
            (Open, Drop),
            (Periodic, Standard),
        ] {
            let domain = Domain::new(geometry, [3.0, 5.0], 0.0..=3.0).unwrap();
            let builder =
                Solver::builder(domain).backend(Backend::Cpu).radius_range(0.8..=1.2).viscosity(0.3).torques(true);
            let mut solver = builder.mean_flow(mean_flow).grid(points).build().unwrap();
            solver.set_particles(&[[0.3, 4.1, 0.9], [1.9, 0.8, 2.2]], &[0.8, 1.1]).unwrap();
            let thermal = Thermal::new(1.7, 0.2, 0).unwrap();
            let expected = dense_matrix(&mut solver).unwrap() * thermal.variance();

            let (units, noise) = solver.thermal_units([0.0; 2], thermal);
            let mut covariance = Array2::<f64>::zeros((12, 12));
            let mut out = Velocities::default();
            out.resize(2, true);
            for (mode, degree, part) in ndarray::indices((points[0] / 2 * points[1], points[2], 4)) {
                let unit_vector = Some([mode, degree, part].map(|index| index as u32));
                let noise = Noise { unit_vector, ..Noise::new(noise.unwrap().amplitude, Draws { seed: 0, step: 0 }) };
                solver.run(Some(units.forcing(Loads::default(), Some(noise))), &units, &mut out).unwrap();
                let column = Array1::from_iter(out.components());
                covariance += &(&column.view().insert_axis(Axis(1)) * &column);
            }
            let largest = |matrix: &Array2<f64>| matrix.fold(0.0_f64, |largest, entry| largest.max(entry.abs()));
            let error = largest(&(covariance - &expected)) / largest(&expected);
            assert!(error < 1e-12, "{geometry} with {mean_flow}: {error:e}");
        }
    }
}
