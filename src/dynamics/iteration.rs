//! Conjugate gradients over a mobility. A vector holds all forces and then any torques, or the
//! velocities that match them.

use super::{Convergence, Resistance};
use crate::error::positive;
use crate::resident::{Equations, Goal};
use crate::vector::flat::add_scaled;
use crate::{Error, Loads, Mobility, Result, Velocities};

/// Improves `loads` until the mobility gives `wanted`.
///
/// `precondition` maps a residual to a change of the loads. Under linear constraints it first takes
/// their reactions out of the residual, and gives only changes that keep them.
pub(crate) fn conjugate_gradients(
    settings: &Resistance,
    mobility: &mut (impl Mobility + ?Sized),
    loads: &mut [f64],
    wanted: &[f64],
    precondition: impl FnMut(&mut [f64], &mut [f64]),
) -> Result<Convergence> {
    conjugate_gradients_with(None, settings, mobility, loads, wanted, precondition)
}

/// The same. With `equations` that describe `precondition` too, the mobility's device takes all
/// iterations but the first, if it can.
pub(super) fn conjugate_gradients_with(
    equations: Option<Equations>,
    settings: &Resistance,
    mobility: &mut (impl Mobility + ?Sized),
    loads: &mut [f64],
    wanted: &[f64],
    mut precondition: impl FnMut(&mut [f64], &mut [f64]),
) -> Result<Convergence> {
    positive("the iteration's tolerance", settings.tolerance)?;
    let mut velocities = Velocities::default();
    let mut response = vec![0.0; loads.len()];
    let mut iterations = 0;
    if loads.iter().any(|&load| load != 0.0) {
        apply(mobility, loads, &mut velocities, &mut response)?;
        iterations = 1;
    }
    let mut residual = wanted.to_vec();
    add_scaled(&mut residual, -1.0, &response);
    let mut step = vec![0.0; loads.len()];
    precondition(&mut residual, &mut step);

    // A motion that takes no loads at all still leaves rounding in the residual.
    let drag = stokes_drag(mobility, wanted);
    let units = Units::new(&[loads, &step, &drag], &[wanted, &response])?;
    let mut error = units.power(&step, &residual).abs();
    let size = error + units.power(loads, &response) + f64::EPSILON * units.power(&drag, wanted);
    let first = (error / size.max(f64::MIN_POSITIVE)).sqrt();
    if let Some(equations) = equations.filter(|_| first > settings.tolerance) {
        let most_iterations = settings.max_iterations.saturating_sub(iterations);
        let goal = Goal { reduction: settings.tolerance / first, most_iterations };
        if let Some(rest) = correct_on_device(mobility, &equations, goal, loads, &mut residual)? {
            // The constraints' reactions take their share of the new residual.
            precondition(&mut residual, &mut step);
            return Ok(Convergence { iterations: iterations + rest.iterations, residual: first * rest.residual });
        }
    }
    let mut direction = drag;
    direction.fill(0.0);
    let mut previous = f64::INFINITY;
    loop {
        let convergence = Convergence { iterations, residual: (error / size.max(f64::MIN_POSITIVE)).sqrt() };
        if convergence.residual <= settings.tolerance {
            return Ok(convergence);
        }
        crate::interrupt::check()?;
        for (direction, step) in direction.iter_mut().zip(&step) {
            *direction = step + error / previous * *direction;
        }
        apply(mobility, &direction, &mut velocities, &mut response)?;
        let length = error / units.power(&direction, &response);
        if iterations >= settings.max_iterations || !(length > 0.0 && length.is_finite()) {
            return Err(Error::NotConverged {
                what: "the resistance problem",
                iterations,
                residual: convergence.residual,
                remedy: "space the blobs further apart, loosen the tolerance, or allow more iterations",
            });
        }
        add_scaled(loads, length, &direction);
        add_scaled(&mut residual, -length, &response);
        precondition(&mut residual, &mut step);
        previous = error;
        error = units.power(&step, &residual).abs();
        iterations += 1;
    }
}

/// Changes `loads` and their `residual`, unless the device fails. The result's residual is relative to the first.
fn correct_on_device(
    mobility: &mut (impl Mobility + ?Sized),
    equations: &Equations,
    goal: Goal,
    loads: &mut [f64],
    residual: &mut [f64],
) -> Result<Option<Convergence>> {
    let (radius, viscosity, translations) = (mobility.radius(), mobility.viscosity(), 3 * particles(mobility));
    let lever = |row: usize| if row < translations { 1.0 } else { radius };
    let speeds: Vec<f64> = residual.iter().enumerate().map(|(row, velocity)| velocity * lever(row)).collect();
    let mut right_side = vec![0.0; equations.unknowns];
    equations.loading.add_transposed_product(&speeds, &mut right_side);
    let Some(residence) = mobility.residence() else { return Ok(None) };
    let Some(answer) = residence.iterate(equations, &right_side, goal)? else { return Ok(None) };
    let mut changes = vec![0.0; loads.len()];
    equations.loading.add_product(&answer.unknowns, &mut changes);
    for row in 0..loads.len() {
        loads[row] += changes[row] * viscosity * radius * lever(row);
        residual[row] -= answer.velocities[row] / lever(row);
    }
    largest(&[loads, residual])?;
    Ok(Some(Convergence { iterations: answer.iterations, residual: answer.reduction }))
}

fn particles(mobility: &(impl Mobility + ?Sized)) -> usize {
    mobility.positions().map_or(0, <[_]>::len)
}

fn apply(
    mobility: &mut (impl Mobility + ?Sized),
    loads: &[f64],
    velocities: &mut Velocities,
    out: &mut [f64],
) -> Result<()> {
    // The user's loads were finite.
    largest(&[loads])?;
    let (forces, torques) = loads.as_chunks().0.split_at(particles(mobility));
    mobility.apply_into(
        Loads { forces: Some(forces), torques: (!torques.is_empty()).then_some(torques), stresslets: None },
        velocities,
    )?;
    for (out, velocity) in out.iter_mut().zip(velocities.components()) {
        *out = velocity;
    }
    Ok(())
}

/// The size of the loads that would move each blob alone at these velocities.
fn stokes_drag(mobility: &(impl Mobility + ?Sized), velocities: &[f64]) -> Vec<f64> {
    let (radius, translations) = (mobility.radius(), 3 * particles(mobility));
    let drag = |(row, velocity): (usize, &f64)| {
        let force = mobility.viscosity() * radius * velocity;
        if row < translations { force } else { force * radius * radius }
    };
    velocities.iter().enumerate().map(drag).collect()
}

fn largest(vectors: &[&[f64]]) -> Result<f64> {
    let mut largest = 0.0_f64;
    for vector in vectors {
        let own = crate::mobility::largest_finite(vector.as_chunks().0, "load").map_err(|_| Error::Overflow)?;
        largest = largest.max(own);
    }
    Ok(largest)
}

/// A load times a velocity may leave the range of f64, though each is within it.
struct Units {
    per_load: f64,
    per_velocity: f64,
}

impl Units {
    fn new(loads: &[&[f64]], velocities: &[&[f64]]) -> Result<Self> {
        // A power of two, so that scaling rounds nothing.
        let inverse = |size: f64| 1.0 / f64::from_bits(size.clamp(1e-300, 1e300).to_bits() & f64::INFINITY.to_bits());
        Ok(Self { per_load: inverse(largest(loads)?), per_velocity: inverse(largest(velocities)?) })
    }

    fn power(&self, loads: &[f64], velocities: &[f64]) -> f64 {
        loads.iter().zip(velocities).map(|(load, speed)| (load * self.per_load) * (speed * self.per_velocity)).sum()
    }
}
