//! The noise of a few spheres. It is what Lanczos' method converges to, from one decomposition.

use super::DirectSum;
use crate::random::Stream;
use crate::{Error, Result, Thermal, Velocities};
use faer::{Col, Side};

/// The largest order of the mobility at which this is the faster way.
pub(super) const FEW: usize = 24;

impl DirectSum {
    /// `out` has its size already.
    pub(super) fn add_dense_noise(&self, thermal: Thermal, out: &mut Velocities) -> Result<()> {
        let mut matrix = self.matrix()?;
        // Rotations count as speeds at the surface, so that rounding does not depend on the units.
        let translations = 3 * out.linear.len();
        let length = |row: usize| if row < translations { 1.0 } else { self.radius };
        for (row, column) in ndarray::indices(matrix.shape()) {
            matrix[(row, column)] *= length(row) * length(column);
        }
        let eigen = matrix.self_adjoint_eigen(Side::Lower).map_err(|_| Error::Overflow)?;
        let deviates: Vec<_> =
            (0..matrix.nrows() / 3).map(|index| thermal.draws.normal_vector(Stream::Lanczos, index, 0)).collect();
        let mut modes = eigen.U().transpose() * Col::from_fn(matrix.nrows(), |row| deviates[row / 3][row % 3]);
        for mode in 0..matrix.nrows() {
            modes[mode] *= thermal.variance().sqrt() * eigen.S()[mode].max(0.0_f64).sqrt();
        }
        let noise = eigen.U() * modes;
        for (row, velocity) in out.components_mut().enumerate() {
            *velocity += noise[row] / length(row);
        }
        out.check_finite()
    }
}

#[cfg(test)]
mod tests {
    use crate::{DirectSum, Loads, Mobility, Thermal, Velocities};

    #[test]
    fn it_is_the_noise_of_lanczos_method() {
        let mut spheres = DirectSum::new(1e-6, 1e-3).unwrap().above_wall(0.0).unwrap().torques(true).unwrap();
        spheres.set_particles(&[[0.0, 0.0, 1.5e-6], [2e-6, 1e-6, 3e-6]], &[1e-6, 2e-6]).unwrap();
        let thermal = Thermal::new(4e-21, 1e-3, 7).unwrap();
        let [mut dense, mut iterated] = [Velocities::default(), Velocities::default()];
        spheres.apply_with_noise_into(Loads::default(), thermal, &mut dense).unwrap();
        iterated.resize(2, true);
        crate::thermal::add_lanczos_noise(&mut spheres, thermal, &mut iterated).unwrap();
        assert!(dense.components().zip(iterated.components()).all(|(a, b)| (a / b - 1.0).abs() < 1e-3));
    }
}
