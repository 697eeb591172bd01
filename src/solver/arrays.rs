//! The solver's calls for ndarray users.

use super::Solver;
use crate::{Error, Loads, Result, Velocities};
use ndarray::{Array2, ArrayView2};
use std::borrow::Cow;

/// The rows of an array with three columns, copied only if they are not laid out as vectors.
pub(crate) fn vectors(array: ArrayView2<'_, f64>) -> Result<Cow<'_, [[f64; 3]]>> {
    if array.ncols() != 3 {
        return Err(Error::invalid(
            "the shape of the array",
            array.dim(),
            "one row of three numbers for each particle",
        ));
    }
    Ok(match array.to_slice() {
        Some(numbers) => Cow::Borrowed(numbers.as_chunks().0),
        None => array.rows().into_iter().map(|row| [row[0], row[1], row[2]]).collect(),
    })
}

impl Solver {
    /// [`set_positions`](Self::set_positions) from an array of any layout with three columns.
    pub fn set_positions_array(&mut self, positions: ArrayView2<f64>) -> Result<()> {
        self.set_positions(&vectors(positions)?)
    }

    /// The linear and angular velocities as arrays. The second has no rows if the solver has no
    /// torques.
    ///
    /// ```
    /// use ndarray::array;
    /// use stokeslab::{Domain, Solver};
    ///
    /// let mut solver = Solver::builder(Domain::wall([16.0, 16.0], 0.0..=4.0)?).build()?;
    /// solver.set_positions_array(array![[0.0, 0.0, 2.0], [4.0, 0.0, 2.0]].view())?;
    /// let forces_by_column = array![[1.0, 0.0], [0.0, 0.0], [0.0, 0.0]];
    /// let [linear, _] = solver.apply_arrays(forces_by_column.t(), None)?;
    /// assert!(linear[(0, 0)] > linear[(1, 0)] && linear[(1, 0)] > 0.0);
    /// # Ok::<(), stokeslab::Error>(())
    /// ```
    pub fn apply_arrays(
        &mut self,
        forces: ArrayView2<f64>,
        torques: Option<ArrayView2<f64>>,
    ) -> Result<[Array2<f64>; 2]> {
        let (forces, torques) = (vectors(forces)?, torques.map(vectors).transpose()?);
        let mut out = Velocities::default();
        self.apply_into(Loads { forces: Some(&forces), torques: torques.as_deref(), stresslets: None }, &mut out)?;
        Ok([out.linear.into(), out.angular.into()])
    }
}
