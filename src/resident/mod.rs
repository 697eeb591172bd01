//! What a device needs in order to take a simulation's steps by itself. All is in the user's units.
//!
//! The device takes only ordinary steps. At any other, such as one that fails or that needs a wider z
//! range or another plan, it halts, and the host takes that step. Which steps these are follows from
//! the state alone, so a run repeats however it is cut into stretches.

mod equations;

pub use equations::{Answer, Block, Equations, Goal};
#[cfg(feature = "gpu")]
pub use equations::{Sparse, Term};

use crate::engine::Transfers;
use crate::vector::Vector;
use crate::{Loads, Result, Velocities};

/// A built-in force at one time. Only its numbers may change with the time, and not its lists.
#[doc(hidden)]
#[derive(Debug)]
#[non_exhaustive]
pub enum Law<'a> {
    Sum(Vec<Law<'a>>),
    /// It sees one species alone, and numbers its members from 0.
    Within(usize, Box<Law<'a>>),
    Uniform {
        force: Vector,
        torque: Vector,
    },
    Thrust {
        force: Vector,
        torque: Vector,
    },
    Individual(Loads<'a>),
    /// What the host has summed for this step. It is then the only law.
    Summed(Loads<'a>),
    Walls {
        strength: f64,
        range: f64,
    },
    Pairs {
        between: Option<[usize; 2]>,
        cutoff: Cutoff,
        law: PairLaw<'a>,
    },
    Springs {
        pairs: &'a [[usize; 2]],
        stiffness: f64,
        length: f64,
        drive: f64,
    },
    Fene {
        pairs: &'a [[usize; 2]],
        stiffness: f64,
        max_length: f64,
    },
    Bending {
        triples: &'a [[usize; 3]],
        stiffness: f64,
    },
    Traps {
        members: &'a [usize],
        centres: &'a [Vector],
        stiffness: Vector,
        shift: Vector,
    },
    Tethers {
        members: &'a [usize],
        anchors: &'a [Vector],
        stiffness: f64,
        length: f64,
        attachment: Vector,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum PairLaw<'a> {
    /// Its cut-off is that of the largest particles for all.
    Repulsion {
        strength: f64,
        range: f64,
    },
    Capillary {
        strength: f64,
        length: f64,
    },
    Dipoles {
        coupling: f64,
        field: Vector,
        susceptibility: f64,
        permanent: Vector,
    },
    LennardJones {
        epsilon: f64,
        sigma: Option<f64>,
    },
    Yukawa {
        strength: f64,
        length: f64,
    },
    /// A spline's knots, its slopes there, and the mean slope of each piece.
    Table {
        distances: &'a [f64],
        slopes: &'a [f64],
        chords: &'a [f64],
    },
}

/// A multiple of the distance at which two particles touch, plus a length, but no more than `most`.
#[derive(Clone, Copy, Debug)]
pub struct Cutoff {
    pub contacts: f64,
    pub beyond: f64,
    pub most: f64,
}

impl Cutoff {
    pub(crate) fn fixed(distance: f64) -> Self {
        Self { contacts: 0.0, beyond: distance, most: distance }
    }

    pub(crate) fn beyond_contact(gap: f64) -> Self {
        Self { contacts: 1.0, beyond: gap, most: f64::INFINITY }
    }

    #[inline]
    pub(crate) fn at(self, contact: f64) -> f64 {
        (self.contacts * contact + self.beyond).min(self.most)
    }
}

/// How steps are taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rules {
    pub dt: f64,
    /// 0 without noise.
    pub kbt: f64,
    pub seed: u64,
    pub max_move: f64,
    pub flow: Option<Parabola>,
}

/// The speed along x of an imposed flow: `h (slope + h curvature)` at the height `h` above `origin`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Parabola {
    pub origin: f64,
    pub slope: f64,
    pub curvature: f64,
}

/// Free particles of one blob each.
#[derive(Debug)]
pub struct System<'a> {
    pub rules: Rules,
    pub positions: &'a [Vector],
    pub orientations: &'a [[f64; 4]],
    pub radii: &'a [f64],
    pub species: &'a [usize],
    /// In each particle's own frame.
    pub propulsions: &'a [Vector],
    /// Whether a particle may be mirrored in a wall without a halt.
    pub may_cross: bool,
    /// The host has found no fault with it.
    pub law: &'a Law<'a>,
}

/// What the steps since the last report have done.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// The queued steps beyond these were dropped.
    pub steps: u64,
    pub wall_crossings: u64,
    /// Whether the next step is the host's. Otherwise any that were dropped can be queued again.
    pub has_halted: bool,
}

/// A mobility whose device makes products without the host.
pub trait Residence {
    /// Whether it can hold a simulation at all.
    fn can_step(&self) -> bool;

    /// Uploads the system, unless the device cannot step it.
    fn take_in(&mut self, system: &System) -> Result<Option<Box<dyn Resident>>>;

    /// Solves at the present positions, with all vectors on the device. `None` if the device cannot
    /// hold the equations or does not reach the goal, and the host must try.
    fn iterate(&mut self, equations: &Equations, right_side: &[f64], goal: Goal) -> Result<Option<Answer>>;
}

/// A simulation on a device. Its mobility may not be used or changed while it is.
pub trait Resident: Send {
    /// Queues the step after `done` others. `laws` are those at its start, and without noise at its middle too.
    fn queue(&mut self, done: u64, laws: &[Law]) -> Result<()>;

    /// Waits for the queued steps. With `is_last`, the state comes down in the same round trip.
    fn settle(&mut self, is_last: bool) -> Result<Progress>;

    /// Downloads the state after the last step that was kept. After an error the arguments are as they were.
    fn fetch(&mut self, positions: &mut [Vector], orientations: &mut [[f64; 4]], last: &mut Velocities) -> Result<()>;

    /// Gives back the memory for good, but keeps the compiled shaders for a successor.
    fn release(&mut self);

    fn transfers(&self) -> Transfers;
}
