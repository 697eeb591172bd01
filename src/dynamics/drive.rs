//! Prescribing all or half of a motion.

use super::forces::finite;
use crate::Result;
use crate::vector::Vector;

/// What decides the motion of a particle or a rigid body. Loads on a prescribed part change only
/// the reaction that holds it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Drive {
    /// The loads on it.
    Free,
    /// This linear and angular velocity, whatever it takes.
    Prescribed([f64; 3], [f64; 3]),
    /// This angular velocity, while it translates freely, as a microroller in a rotating field.
    Spinning([f64; 3]),
    /// This velocity of its centre or tracking point, while it turns freely.
    Towed([f64; 3]),
}

impl Drive {
    /// An obstacle.
    pub const FIXED: Self = Self::Prescribed([0.0; 3], [0.0; 3]);
    /// Held in place, but free to turn.
    pub const PINNED: Self = Self::Towed([0.0; 3]);

    /// The linear and the angular velocity, where they are prescribed.
    pub(super) fn prescribed(self) -> [Option<Vector>; 2] {
        match self {
            Self::Free => [None, None],
            Self::Prescribed(linear, angular) => [Some(linear), Some(angular)],
            Self::Spinning(angular) => [None, Some(angular)],
            Self::Towed(linear) => [Some(linear), None],
        }
    }

    /// Whether it translates freely, and whether it turns freely.
    pub(super) fn freedom(self) -> [bool; 2] {
        self.prescribed().map(|velocity| velocity.is_none())
    }

    pub(super) fn spins(self) -> bool {
        self.prescribed()[1].is_some_and(|angular| angular != [0.0; 3])
    }

    pub(super) fn check(self) -> Result<()> {
        let [linear, angular] = self.prescribed().map(Option::unwrap_or_default);
        finite("the prescribed velocity", linear)?;
        finite("the prescribed angular velocity", angular).map(drop)
    }
}
