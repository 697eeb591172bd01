//! What a simulation changes.

use super::quaternion::IDENTITY;
use crate::vector::{add, scaled};

/// All that changes in a simulation. With the mobility's z range, it is enough to go on from.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct State {
    /// Steps taken. The time is this times the time step.
    pub step: u64,
    /// The centres, never wrapped into the box.
    pub positions: Vec<[f64; 3]>,
    /// Unit quaternions, the scalar first.
    pub orientations: Vec<[f64; 4]>,
    /// How often a step would have carried a centre through a wall.
    pub wall_crossings: u64,
    /// The mobility's [`saved_plan`](crate::Mobility::saved_plan) after the last step.
    pub mobility_plan: Vec<f64>,
}

impl State {
    /// At step 0, with no particle turned.
    pub fn new(positions: Vec<[f64; 3]>) -> Self {
        Self { orientations: vec![IDENTITY; positions.len()], positions, ..Self::default() }
    }

    /// The mean position.
    pub fn centroid(&self) -> [f64; 3] {
        scaled(1.0 / self.positions.len().max(1) as f64, self.positions.iter().copied().fold([0.0; 3], add))
    }
}
