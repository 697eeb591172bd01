//! The mobility of a small system as a matrix.

use crate::{Error, Loads, Mobility, Result, Velocities};
use ndarray::Array2;

/// A matrix of this order takes 1.2 GB, and as many products.
const MAX_ORDER: usize = 12_288;

/// Refuses a dense matrix that is too large, before any solver is built for it.
pub fn check_order(particles: usize, torques: bool) -> Result<usize> {
    let per_particle = if torques { 6 } else { 3 };
    if particles > MAX_ORDER / per_particle {
        return Err(Error::TooLarge {
            what: format!("a dense matrix of {particles} particles"),
            limit: format!("{} particles", MAX_ORDER / per_particle),
            remedy: "use fewer particles, or compute the velocities for given loads",
        });
    }
    Ok(particles * per_particle)
}

/// The mobility at its current positions, one product for each column.
///
/// Rows and columns run over all forces (x, y, z for each particle), then all torques. In an open
/// layer a single force is unbalanced, so build the solver with [`crate::MeanFlow::AllowNetForce`].
pub fn dense_matrix(mobility: &mut (impl Mobility + ?Sized)) -> Result<Array2<f64>> {
    let count = mobility.positions().ok_or(Error::PositionsNotSet)?.len();
    let order = check_order(count, mobility.has_torques())?;
    crate::memory::require(
        (8 * order * order) as f64,
        None,
        || format!("a dense matrix of order {order}"),
        "use fewer particles",
    )?;
    let mut matrix = Array2::zeros((order, order));
    let (mut unit, mut velocities) = (vec![[0.0; 3]; count], Velocities::default());
    for (index, mut column) in matrix.columns_mut().into_iter().enumerate() {
        crate::interrupt::check()?;
        unit.fill([0.0; 3]);
        unit.as_flattened_mut()[index % (3 * count)] = 1.0;
        mobility.apply_into(
            if index < 3 * count { Loads::forces(&unit) } else { Loads::torques(&unit) },
            &mut velocities,
        )?;
        column.iter_mut().zip(velocities.components()).for_each(|(entry, value)| *entry = value);
    }
    Ok(matrix)
}
