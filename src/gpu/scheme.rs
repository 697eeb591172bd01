//! What differs between the grid and the far part of the split. They share all other stages.

use super::layout::Layout;
use crate::device::{Source, Table};
use crate::engine::Sites;

pub(crate) trait Scheme: Send + Sync {
    /// `size` of a `Site` in the shaders.
    fn size(&self, sites: &Sites, site: usize) -> f64;

    /// The table that [`Self::declare_weights`] relies on.
    fn weight_table(&self) -> Table;

    /// Adds what `stencil.wgsl` asks for.
    fn declare_weights(&self, source: &mut Source);

    /// Adds the entry point `solve`, with its workspace.
    fn declare_solve(&self, layout: &Layout, source: &mut Source);

    fn solve_tables(&self) -> SolveTables<'_>;
}

/// Writes the numbers that solve the wavevector `(kx, |ky|)`.
pub(super) type Describe<'a> = dyn Fn(usize, usize, &mut [f64]) + Sync + 'a;

pub(crate) struct SolveTables<'a> {
    /// What all wavevectors share.
    pub(super) shared: Vec<[f64; 4]>,
    pub(super) describe: Box<Describe<'a>>,
}
