//! The fluid as the back ends see it.
//!
//! The cutoff, the time step and a particle's mass are 1 here, so f32 serves in any units. A position is a
//! signed 32-bit fraction of the box. Differences then wrap into the nearest image by themselves, are exactly
//! opposite from the two ends of a pair, and are as fine at the box's edge as in its middle.

use super::sheets::Sheets;
use crate::random::{Draws, Stream};
use bytemuck::{Pod, Zeroable};
use std::f64::consts::PI;

/// The cutoff in particle spacings.
pub(super) const CUTOFF_IN_SPACINGS: f64 = 4.0;
pub(super) const SPACING: f64 = 1.0 / CUTOFF_IN_SPACINGS;
pub(super) const NUMBER_DENSITY: f64 = CUTOFF_IN_SPACINGS * CUTOFF_IN_SPACINGS;
/// Lucy's kernel at the origin, over the number density.
pub(super) const KERNEL: f64 = 5.0 / (PI * NUMBER_DENSITY);
/// The kernel's `-W'/r` at the origin, over the square of the number density.
pub(super) const GRADIENT: f64 = 60.0 / (PI * NUMBER_DENSITY * NUMBER_DENSITY);
/// Half of the inverse moment of inertia: each of a pair takes half of its torque.
pub(super) const SPIN_PER_TORQUE: f32 = 8.0;
/// The squared speed at which a run counts as blown up.
pub(super) const RUNAWAY: f32 = 0.25;
/// The ticks of a position in one box length.
pub(super) const TICKS: f64 = 4_294_967_296.0;

/// `Particle` in `shaders/sdpd/state.wgsl`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Particle {
    pub position: [i32; 2],
    pub velocity: [f32; 2],
    /// The conformation tensor less the identity, as xx, xy and yy. Near rest this keeps more digits.
    pub stretch: [f32; 3],
    pub spin: f32,
}

/// The periodic box.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame {
    pub size: [f64; 2],
}

impl Frame {
    /// The length of a tick along each axis.
    pub fn tick(&self) -> [f64; 2] {
        self.size.map(|length| length / TICKS)
    }

    pub fn ticks(&self, point: [f64; 2]) -> [i32; 2] {
        [0, 1].map(|axis| (point[axis] / self.size[axis] * TICKS).round() as i64 as i32)
    }

    /// From 0 to the box's size.
    pub fn point(&self, position: [i32; 2]) -> [f64; 2] {
        [0, 1].map(|axis| f64::from(position[axis] as u32) * self.tick()[axis])
    }

    /// The vector to the nearest image.
    pub fn between(&self, from: [i32; 2], to: [i32; 2]) -> [f64; 2] {
        [0, 1].map(|axis| f64::from(to[axis].wrapping_sub(from[axis])) * self.tick()[axis])
    }
}

/// The coefficients of the equations. It begins `Job` in `shaders/sdpd/state.wgsl`.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Laws {
    /// The pressure is `stiffness (n^exponent - 1) + background` at the relative density `n`. These two and
    /// the modulus include [`GRADIENT`].
    pub stiffness: f32,
    pub background: f32,
    pub exponent: u32,
    /// The polymer's elastic modulus, or 0.
    pub modulus: f32,
    /// The inverse of its relaxation time.
    pub relaxation: f32,
    /// The root of the friction between two particles at one place.
    pub root_friction: f32,
    /// Turns a uniform signed 32-bit number into a random force, at unit friction. Without noise it is 0.
    pub noise: f32,
    /// What is left of a velocity after a step.
    pub damping: f32,
    /// Along x, on the fluid alone.
    pub acceleration: f32,
    /// The same, times the sine of `2 pi y` over the box's height.
    pub sine_acceleration: f32,
}

#[derive(Clone, Debug)]
pub(crate) struct Model {
    pub frame: Frame,
    pub laws: Laws,
    pub seed: u64,
    pub sheets: Sheets,
}

impl Model {
    pub fn has_polymer(&self) -> bool {
        self.laws.relaxation > 0.0
    }

    /// From these each particle hashes a number of its own, and each pair hashes the sum of its two.
    pub(super) fn noise_keys(&self, step: u64) -> [u32; 2] {
        let [first, second, ..] = Draws { seed: self.seed, step }.bits(Stream::Setup, 0, 1);
        [first, second]
    }
}

/// What one sheet felt and did, summed over its particles and over steps.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Tally {
    /// The pair forces along x.
    pub force: f64,
    /// The work done on the fluid.
    pub work: f64,
    /// The fluid's friction along x.
    pub friction: f64,
    /// The distance moved along x.
    pub travel: f64,
}

/// What went wrong in any of some steps.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Faults {
    /// A conformation tensor was not positive definite.
    pub lost_positivity: bool,
    /// A particle ran away, or the fluid collapsed. The state means nothing then.
    pub blew_up: bool,
}

/// What some steps gave, beside the new state.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Outcome {
    pub tallies: [Tally; 2],
    pub faults: Faults,
}
