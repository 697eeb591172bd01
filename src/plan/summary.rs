//! A plan in words.

use super::{Method, Plan};
use crate::MeanFlow;
use crate::domain::Short;
use crate::error::Bytes;
use std::fmt::{Display, Formatter, Result};

impl Display for Plan {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let grid = &self.grid;
        write!(f, "domain    {}", grid.domain)?;
        if grid.mean_flow != MeanFlow::Standard {
            write!(f, ", mean flow {}", grid.mean_flow)?;
        }
        write!(f, "\nfluid     viscosity {}, particle radius {}", Short(self.viscosity), Short(grid.unit))?;
        if grid.largest_radius > grid.unit {
            write!(f, " to {}", Short(grid.largest_radius))?;
        }
        let loads = match (grid.has_stresslets, grid.has_torques()) {
            (true, _) => "forces, torques and stresslets",
            (false, true) => "forces and torques",
            (false, false) => "forces",
        };
        write!(f, "\nkernel    {} for {loads}, ", self.kernel())?;
        match self.error_bound() {
            Some(bound) => write!(f, "error at most {bound:.1e}")?,
            None if grid.is_resolved => write!(f, "no error bound")?,
            None => write!(f, "no error bound: the grid is coarser than the kernel needs")?,
        }
        self.describe_method(f)?;
        if self.method != Method::Split || self.split.is_some() {
            let [nx, ny, nz] = self.working_grid();
            write!(f, "\ngrid      {nx} x {ny} x {nz}, {} of memory", Bytes(self.memory))?;
            if self.ranks > 1 {
                write!(f, " on each rank")?;
            }
        }
        write!(f, "\nback end  {}, {}, {}", self.backend, self.precision, self.device)
    }
}

impl Plan {
    /// How to ask for the split, if it would be much faster than this default grid.
    pub(crate) fn advice(&self) -> Option<String> {
        let gain = self.split_gain?;
        let decade = 10.0_f64.powf(gain.log10().floor());
        let gain = (gain / decade).round() * decade;
        Some(format!("for products about {gain:.0} times as fast, set the method to split"))
    }

    fn describe_method(&self, f: &mut Formatter<'_>) -> Result {
        let reason = if self.replaces_the_grid { ", since the grid alone would be too large" } else { "" };
        match (self.method, self.split(), self.advice()) {
            (_, Some(split), _) => {
                let (cut, reach) = (split.cut * self.grid.unit, split.reach / self.grid.unit);
                let pairs = split.pairs_per_particle;
                write!(
                    f,
                    "\nmethod    split{reason}: cut {cut:.3} per radius, reach {reach:.1} radii, {pairs:.1} pairs a particle"
                )
            }
            (Method::Split, ..) => write!(f, "\nmethod    split{reason}: the particles will set its cut and reach"),
            (Method::Auto, ..) => {
                write!(f, "\nmethod    this grid or the split, whichever is faster for the particles")
            }
            (_, _, Some(advice)) => write!(f, "\nmethod    grid; {advice}"),
            _ => write!(f, "\nmethod    grid"),
        }
    }
}
