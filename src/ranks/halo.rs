//! The particles of a rank's slab, with all others that come within a reach of it.

use super::{Cuts, Group, Route};
use crate::Result;
use crate::share::Team;
use crate::vector::Vector;

/// Its rows are in the order of their numbers, as on one machine.
pub(crate) struct Halo {
    pub route: Route,
    pub positions: Vec<Vector>,
    /// The rows outside the slab. They lack some neighbours, so their results do not count.
    pub ghosts: Vec<u32>,
}

impl Halo {
    pub fn new(group: &Group, positions: &[Vector], period: f64, reach: f64) -> Result<Self> {
        let ranks = &group.ranks;
        let cuts = Cuts::even(ranks, positions, period, group.numbering().total)?;
        let reach = cuts.steps_in(reach);
        let mut route = Route::new(ranks, positions.len(), |row, ranks| cuts.around(positions[row][1], reach, ranks))?;
        route.sort_by(&group.numbers())?;
        let positions = route.send(|row| positions[row])?;
        let is_ghost = |&row: &u32| cuts.owner(positions[row as usize][1]) != ranks.rank();
        let ghosts = (0..positions.len() as u32).filter(is_ghost).collect();
        Ok(Self { route, positions, ghosts })
    }
}
