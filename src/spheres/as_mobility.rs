//! Spheres wherever a [`Mobility`] is wanted.

use super::{Conditions, Guess, Spheres};
use crate::engine::Sites;
use crate::mobility::{Interaction, check_radii};
use crate::{Bounds, Error, Loads, Mobility, Plan, Result, Thermal, Velocities};

impl Spheres {
    fn solve_into(&mut self, conditions: Conditions, out: &mut Velocities) -> Result<()> {
        *out = self.solve(conditions)?.velocities;
        Ok(())
    }
}

impl Mobility for Spheres {
    /// A sphere that reaches more than half a radius into another, or a quarter into a wall, is refused.
    fn set_positions(&mut self, positions: &[[f64; 3]]) -> Result<()> {
        let radii = self.radii().unwrap_or_default().to_vec();
        if !radii.is_empty() && radii.len() != positions.len() {
            return Err(Error::LengthMismatch { quantity: "positions", expected: radii.len(), found: positions.len() });
        }
        self.place(Sites { positions, radii: &radii })
    }

    fn set_particles(&mut self, positions: &[[f64; 3]], radii: &[f64]) -> Result<()> {
        check_radii(radii, positions.len())?;
        crate::solver::check_radius_range(radii, self.plan())?;
        self.place(Sites { positions, radii })
    }

    fn positions(&self) -> Option<&[[f64; 3]]> {
        self.positions.as_deref()
    }

    fn has_torques(&self) -> bool {
        true
    }

    fn has_stresslets(&self) -> bool {
        true
    }

    fn radius(&self) -> f64 {
        self.solver.radius()
    }

    fn radii(&self) -> Option<&[f64]> {
        self.solver.radii()
    }

    fn viscosity(&self) -> f64 {
        self.solver.viscosity()
    }

    fn bounds(&self) -> Bounds {
        self.solver.bounds()
    }

    fn set_z_range(&mut self, z_range: [f64; 2]) -> Result<()> {
        if z_range != self.bounds().z_range {
            self.restore_blobs()?;
        }
        self.solver.set_z_range(z_range)
    }

    fn apply_into(&mut self, loads: Loads, out: &mut Velocities) -> Result<()> {
        self.solve_into(Conditions { loads, ..Conditions::default() }, out)
    }

    /// The noise is exact, and takes no further iteration.
    fn apply_with_noise_into(&mut self, loads: Loads, thermal: Thermal, out: &mut Velocities) -> Result<()> {
        self.solve_into(Conditions { loads, thermal: Some(thermal), ..Conditions::default() }, out)
    }

    /// It takes one iteration, at the midpoint. The noise of half a step should move a sphere by well
    /// below the gaps.
    fn brownian_step_into(&mut self, loads: Loads, thermal: Thermal, out: &mut Velocities) -> Result<()> {
        self.solve_into(Conditions { loads, thermal: Some(thermal), has_drift: true, ..Conditions::default() }, out)
    }

    /// It also holds the unknowns that a simulation's next iteration starts from.
    fn saved_plan(&self) -> Vec<f64> {
        let mut numbers = self.solver.saved_plan();
        numbers.insert(0, numbers.len() as f64);
        self.guess.save(&mut numbers);
        numbers
    }

    fn restore_plan(&mut self, plan: &[f64]) -> Result<()> {
        let Some((&length, rest)) = plan.split_first() else { return Ok(()) };
        let (of_blobs, guess) = rest.split_at_checked(length as usize).unwrap_or_default();
        let guess = Guess::restored(guess).ok_or_else(crate::solver::damaged_plan)?;
        self.solver.restore_plan(of_blobs)?;
        self.guess = guess;
        Ok(())
    }

    fn solver_plan(&self) -> Option<&Plan> {
        Some(self.plan())
    }

    fn interaction(&self) -> Interaction {
        self.solver.interaction()
    }

    fn as_spheres(&mut self) -> Option<&mut Spheres> {
        Some(self)
    }
}
