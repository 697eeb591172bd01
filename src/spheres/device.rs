//! The system as plain data, so that a GPU can iterate on it.

use super::contact::Rows;
use super::system::System;
use crate::deviator::flat_mut;
use crate::operator::split::responses::COMPONENTS;
use crate::resident::{Answer, Equations, Goal};
use crate::vector::flat;
use crate::{Mobility, Result, Solver, Velocities};

impl System<'_> {
    /// Corrects `unknowns` and `velocities` for a `residual`. `None` if there is no device, or it fails.
    pub fn correct_on_device(
        &self,
        solver: &mut Solver,
        residual: &[f64],
        goal: Goal,
        unknowns: &mut [f64],
        velocities: &mut Velocities,
    ) -> Result<Option<Answer>> {
        // In these units of force and torque the mobility has no dimension, and the unknowns keep theirs.
        let force = solver.viscosity().sqrt() * solver.radius().sqrt();
        let units = [force, force * solver.radius()];
        let Some(residence) = solver.residence() else { return Ok(None) };
        let Some(answer) = residence.iterate(&self.equations(units), residual, goal)? else { return Ok(None) };
        flat::add_scaled(unknowns, 1.0, &answer.unknowns);
        let (linear, rest) = answer.velocities.split_at(3 * self.gains.len());
        let (angular, strain) = rest.split_at(linear.len());
        flat::add_scaled(velocities.linear.as_flattened_mut(), -1.0 / units[0], linear);
        flat::add_scaled(velocities.angular.as_flattened_mut(), -1.0 / units[1], angular);
        flat::add_scaled(flat_mut(&mut velocities.strain), -1.0 / units[1], strain);
        Ok(Some(answer))
    }

    fn equations(&self, units: [f64; 2]) -> Equations {
        let spheres = self.gains.len();
        let mut equations = Equations { unknowns: self.length(), loads: COMPONENTS * spheres, ..Equations::default() };
        let Equations { loading, diagonal, preconditioner, .. } = &mut equations;
        let one = preconditioner.store(1, 1, |_, _| 1.0);
        preconditioner.place_copies(one, 0, 0, self.length());
        for (sphere, gains) in self.gains.iter().enumerate() {
            for (kind, parts) in [3, 3, 5].into_iter().enumerate().filter(|&(kind, _)| gains[kind] != 0.0) {
                let gain = loading.store(1, 1, |_, _| gains[kind] / units[kind.min(1)]);
                loading.place_copies(gain, 3 * kind * spheres + parts * sphere, COMPONENTS * sphere + 3 * kind, parts);
            }
        }
        let unit_rows: [Rows; 6] = std::array::from_fn(|own| std::array::from_fn(|row| f64::from(row == own)));
        for (contact, first) in self.contacts.iter().zip((COMPONENTS * spheres..).step_by(6)) {
            // These are the columns of `-G`.
            let columns = unit_rows.map(|rows| contact.loads(&rows));
            for (end, sphere) in [Some(contact.sphere), contact.other].into_iter().flatten().enumerate() {
                for (kind, unit) in units.into_iter().enumerate() {
                    let block = loading.store(3, 6, |axis, column| -columns[column][end][kind][axis] / unit);
                    loading.place(block, 3 * (kind * spheres + sphere), first);
                }
            }
            let slack = diagonal.store(6, 6, |row, column| unit_rows[row][column] * contact.slack[row]);
            diagonal.place(slack, first, first);
        }
        equations
    }
}
