//! A force on listed particles as plain data, which can be cut into parts.

use crate::Result;
use crate::dynamics::forces::{Bending, Fene, Force, Individual, Signal, Springs, Tethers, Traps};
use crate::vector::Vector;

pub(super) struct Listed {
    pub tie: Tie,
    /// [`Tie::arity`] for each entry.
    pub members: Vec<usize>,
    /// One for each entry, if the tie has any.
    pub points: Vec<Vector>,
}

#[derive(Clone, Copy)]
#[cfg_attr(all(feature = "mpi", feature = "cli"), derive(serde::Deserialize, serde::Serialize))]
pub(super) enum Tie {
    Springs {
        stiffness: f64,
        length: f64,
        amplitude: f64,
        frequency: f64,
    },
    Fene {
        stiffness: f64,
        max_length: f64,
    },
    Bending {
        stiffness: f64,
    },
    Traps {
        stiffness: Vector,
        velocity: Vector,
        displacement: Signal,
    },
    Tethers {
        stiffness: f64,
        length: f64,
        attachment: Vector,
    },
    /// The points are the loads of a particle file.
    Forces,
    Torques,
}

impl Tie {
    /// The particles in an entry.
    #[cfg(all(feature = "mpi", feature = "cli"))]
    pub fn arity(self) -> usize {
        match self {
            Self::Springs { .. } | Self::Fene { .. } => 2,
            Self::Bending { .. } => 3,
            _ => 1,
        }
    }

    pub fn between<const N: usize>(self, entries: Vec<[usize; N]>) -> Listed {
        Listed { tie: self, members: entries.into_flattened(), points: Vec::new() }
    }
}

impl Listed {
    /// For a scene of `count` particles.
    pub fn force(self, count: usize) -> Result<Box<dyn Force>> {
        let Self { tie, members, points } = self;
        let on_all = || {
            let mut loads = vec![[0.0; 3]; count];
            members.iter().zip(&points).for_each(|(&member, &load)| loads[member] = load);
            Some(loads)
        };
        Ok(match tie {
            Tie::Springs { stiffness, length, amplitude, frequency } => {
                Box::new(Springs::new(members.as_chunks().0.to_vec(), stiffness, length)?.driven(amplitude, frequency))
            }
            Tie::Fene { stiffness, max_length } => {
                Box::new(Fene::new(members.as_chunks().0.to_vec(), stiffness, max_length)?)
            }
            Tie::Bending { stiffness } => Box::new(Bending::new(members.as_chunks().0.to_vec(), stiffness)?),
            Tie::Traps { stiffness, velocity, displacement } => {
                Box::new(Traps::new(members, points, stiffness)?.moving(velocity)?.displaced(displacement))
            }
            Tie::Tethers { stiffness, length, attachment } => {
                Box::new(Tethers::new(members, points, stiffness, length)?.attached_at(attachment)?)
            }
            Tie::Forces => Box::new(Individual::new(on_all(), None)),
            Tie::Torques => Box::new(Individual::new(None, on_all())),
        })
    }
}
