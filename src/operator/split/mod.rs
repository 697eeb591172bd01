//! Every table of the split mobility, built in f64 and shared by both back ends.
//!
//! With `G` one wavevector's exact response and `G_N` its Galerkin solution on a few polynomials in z,
//!
//! ```text
//! far  = sum of w(k) G_N        on a coarse grid
//! near = sum of G - w(k) G_N    over neighbours
//! ```
//!
//! A Galerkin solution never exceeds the exact one and the window `w` lies from 0 to 1, so both
//! parts are positive. Lengths are in units of the smallest radius. docs/split.md has the method.

pub(crate) mod elements;
pub(crate) mod elimination;
pub(crate) mod far;
mod hankel;
pub(crate) mod heights;
pub(crate) mod mean;
pub(crate) mod near;
pub(crate) mod pairs;
pub(crate) mod responses;
pub(crate) mod spline;
pub(crate) mod unbounded;
mod waves;

use crate::Result;
use crate::plan::Split;

pub(crate) struct SplitOperator {
    pub split: Split,
    pub heights: heights::Heights,
    pub far: far::Far,
    pub near: near::Near,
    /// By the target's species, then the source's.
    pub unbounded: Vec<unbounded::Radial>,
}

impl SplitOperator {
    pub fn new(split: &Split) -> Result<Self> {
        let heights = heights::Heights::new(split);
        let (far, near) = (far::Far::new(split, &heights), near::Near::new(split, &heights)?);
        let mut unbounded = Vec::new();
        for target in &split.species {
            unbounded
                .extend(split.species.iter().map(|source| unbounded::Radial::new(target.variances, source.variances)));
        }
        Ok(Self { split: split.clone(), heights, far, near, unbounded })
    }
}
