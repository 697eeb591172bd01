//! The six rows that one contact adds to the system.
//!
//! Its resistance is written as a sum over modes of `gain gain^T / slack`. The modes are those that
//! also make the mobility of two lone spheres diagonal, and are scaled so that this mobility and the
//! slack add up to 1. So the system needs no further preconditioner.

use super::touches::{Other, Touch};
use super::two_body::{Corrections, Friction, Partner};
use crate::vector::{Vector, add, add_scaled, cross, dot, norm, scaled, sub};
use std::f64::consts::PI;

/// Squeezing, twisting, then the two modes across the normal, each along both tangents.
pub(super) type Rows = [f64; 6];

/// A velocity and an angular one, or a force and a torque.
pub(super) type Motion = [Vector; 2];

#[derive(Clone, Copy, Debug)]
pub(super) struct Contact {
    pub sphere: usize,
    /// `None` for a wall.
    pub other: Option<usize>,
    normal: Vector,
    tangents: [Vector; 2],
    /// From each centre to the middle of the gap.
    levers: [f64; 2],
    /// Of squeezing and of twisting.
    axial_gains: [f64; 2],
    /// Of each mode across the normal, on sliding and on rolling.
    lateral_gains: [[f64; 2]; 2],
    pub slack: Rows,
}

/// One mode of a resistance, with unit mobility for lone spheres.
struct Mode<Gain> {
    gain: Gain,
    slack: f64,
}

impl<const PARTS: usize> Mode<[f64; PARTS]> {
    /// A correction can be slightly negative at wide gaps. It is left out there, to keep the system positive.
    fn new(shape: [f64; PARTS], stiffness: f64) -> Self {
        let slack = 1.0 / (1.0 + stiffness.max(0.0));
        Self { gain: shape.map(|part| part * (stiffness.max(0.0) * slack).sqrt()), slack }
    }
}

/// The mobility of the relative motion of lone spheres, in the units of [`Friction`].
struct Alone {
    moving: f64,
    turning: f64,
    sliding: f64,
    coupling: f64,
}

impl Alone {
    fn new(partner: Partner, levers: [f64; 2]) -> Self {
        let curvature = if let Partner::Sphere(radius) = partner { radius.recip() } else { 0.0 };
        let turning = [1.0, curvature.powi(3)].map(|part| part / (8.0 * PI));
        let moving = (1.0 + curvature) / (6.0 * PI);
        Self {
            moving,
            turning: turning[0] + turning[1],
            sliding: moving + levers[0].powi(2) * turning[0] + levers[1].powi(2) * turning[1],
            coupling: levers[1] * turning[1] - levers[0] * turning[0],
        }
    }

    fn lateral_modes(&self, friction: Friction) -> [Mode<[f64; 2]>; 2] {
        // Cholesky's factor of the mobility, and the friction between it and its transpose.
        let (first, lower) = (self.sliding.sqrt(), self.coupling / self.sliding.sqrt());
        let second = (self.turning - lower * lower).sqrt();
        let Friction { slide, coupling, roll, .. } = friction;
        let upper_left = first * first * slide + 2.0 * first * lower * coupling + lower * lower * roll;
        let (mixed, lower_right) = (second * (first * coupling + lower * roll), second * second * roll);
        // Jacobi's smaller rotation changes smoothly, so that one step's solution suits the next.
        let difference = 0.5 * (upper_left - lower_right);
        let tangent =
            mixed / (difference + (difference * difference + mixed * mixed + 1e-300).sqrt().copysign(difference));
        let cosine = (1.0 + tangent * tangent).sqrt().recip();
        let mode = |[x, y]: [f64; 2], stiffness| Mode::new([(x - lower * y / second) / first, y / second], stiffness);
        [
            mode([cosine, cosine * tangent], upper_left + tangent * mixed),
            mode([-cosine * tangent, cosine], lower_right - tangent * mixed),
        ]
    }
}

impl Contact {
    pub fn new(touch: &Touch, corrections: &Corrections, min_gap: f64, viscosity: f64) -> Self {
        let friction = corrections.at(touch.partner, touch.gap.max(min_gap));
        let other_radius = if let Partner::Sphere(radius) = touch.partner { radius } else { 0.0 };
        let levers = [1.0, other_radius].map(|radius| radius + 0.5 * touch.gap);
        let alone = Alone::new(touch.partner, levers);
        let squeeze = Mode::new([alone.moving.sqrt().recip()], alone.moving * friction.squeeze);
        let twist = Mode::new([alone.turning.sqrt().recip()], alone.turning * friction.twist);
        let [first, second] = alone.lateral_modes(friction);

        let linear = viscosity.sqrt() * touch.radius.sqrt();
        let angular = linear * touch.radius;
        let normal = unit(scaled(touch.radius.recip(), touch.separation));
        let level = [-normal[1], normal[0], 0.0];
        let level = if dot(level, level) < 1e-20 { [0.0, 1.0, 0.0] } else { unit(level) };
        Self {
            sphere: touch.sphere as usize,
            other: if let Other::Sphere(other) = touch.other { Some(other as usize) } else { None },
            normal,
            tangents: [level, cross(normal, level)],
            levers: levers.map(|lever| lever * touch.radius),
            axial_gains: [linear * squeeze.gain[0], angular * twist.gain[0]],
            lateral_gains: [first.gain, second.gain].map(|[slide, roll]| [linear * slide, angular * roll]),
            slack: [squeeze.slack, twist.slack, first.slack, first.slack, second.slack, second.slack],
        }
    }

    /// The rows' readings of the bodies' motions.
    #[inline]
    pub fn read(&self, own: Motion, other: Motion) -> Rows {
        let spins = add_scaled(scaled(self.levers[0], own[1]), self.levers[1], other[1]);
        let slip = sub(sub(own[0], other[0]), cross(spins, self.normal));
        let turn = sub(own[1], other[1]);
        let slides = [dot(slip, self.tangents[0]), dot(slip, self.tangents[1])];
        let rolls = [dot(turn, self.tangents[1]), -dot(turn, self.tangents[0])];
        let lateral = |mode: usize, along: usize| {
            self.lateral_gains[mode][0] * slides[along] + self.lateral_gains[mode][1] * rolls[along]
        };
        let axial = [self.axial_gains[0] * dot(slip, self.normal), self.axial_gains[1] * dot(turn, self.normal)];
        [axial[0], axial[1], lateral(0, 0), lateral(0, 1), lateral(1, 0), lateral(1, 1)]
    }

    /// The loads on the sphere and on the other: minus the transpose of [`Self::read`].
    #[inline]
    pub fn loads(&self, rows: &Rows) -> [Motion; 2] {
        let lateral = |kind: usize, along: usize| {
            self.lateral_gains[0][kind] * rows[2 + along] + self.lateral_gains[1][kind] * rows[4 + along]
        };
        let in_frame = |[along, first, second]: Vector| {
            add_scaled(add_scaled(scaled(along, self.normal), first, self.tangents[0]), second, self.tangents[1])
        };
        let force = in_frame([self.axial_gains[0] * rows[0], lateral(0, 0), lateral(0, 1)]);
        let couple = in_frame([self.axial_gains[1] * rows[1], -lateral(1, 1), lateral(1, 0)]);
        let moment = cross(self.normal, force);
        [
            [scaled(-1.0, force), sub(scaled(self.levers[0], moment), couple)],
            [force, add(scaled(self.levers[1], moment), couple)],
        ]
    }
}

fn unit(vector: Vector) -> Vector {
    scaled(norm(vector).recip(), vector)
}
