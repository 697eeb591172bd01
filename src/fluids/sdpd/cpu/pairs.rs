//! The two sums over neighbours, for a cluster of eight particles at once.
//!
//! Each neighbour is broadcast to all lanes, so nothing is gathered, scattered or summed across lanes.
//! One beyond a lane's cutoff adds exactly zero there. `shaders/sdpd/pairs.wgsl` is the twin of this file.

use crate::fluids::sdpd::model::{KERNEL, Laws};
use fearless_simd::prelude::*;
use fearless_simd::{f32x8, i32x8, u32x8};

pub(super) const LANES: usize = 8;
/// Added to a squared distance, so that a particle can meet itself.
const TINY: f32 = 1e-20;

pub(super) type Lanes = [f32; LANES];

#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(32))]
pub(super) struct Motion {
    pub position: [[i32; LANES]; 2],
    pub velocity: [Lanes; 2],
    pub spin: Lanes,
}

/// What the first sum leaves for the second.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(32))]
pub(super) struct Stress {
    /// Over the squared density, as xx, xy and yy. Without a polymer only the first is set.
    pub tensor: [Lanes; 3],
    /// A pair's friction holds the product of its two shares, and so does its noise.
    pub friction: Lanes,
    pub noise: Lanes,
    pub key: [u32; LANES],
}

/// What all clusters read in one step.
#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    pub laws: Laws,
    pub tick: [f32; 2],
    pub motions: &'a [Motion],
}

#[inline(always)]
pub(super) fn vector<S: Simd>(simd: S, lanes: &Lanes) -> f32x8<S> {
    f32x8::from_slice(simd, lanes)
}

/// The vectors from the point `from` to each of `to`.
#[inline(always)]
pub(super) fn offsets<S: Simd>(simd: S, to: &[[i32; LANES]; 2], from: [i32; 2], tick: [f32; 2]) -> [f32x8<S>; 2] {
    let x: f32x8<S> = (i32x8::from_slice(simd, &to[0]) - from[0]).to_float();
    let y: f32x8<S> = (i32x8::from_slice(simd, &to[1]) - from[1]).to_float();
    [x * tick[0], y * tick[1]]
}

/// The density over its nominal value, and with a polymer the velocity gradient, by rows.
#[inline(always)]
pub(super) fn density_and_gradient<S: Simd, const HAS_POLYMER: bool>(
    simd: S,
    scene: &Scene,
    own: &Motion,
    neighbours: &[u32],
) -> (f32x8<S>, [f32x8<S>; 4]) {
    let zero = f32x8::splat(simd, 0.0);
    let (one, tick) = (zero + 1.0, scene.tick);
    let mut density = zero;
    let [mut xx, mut xy, mut yy] = [zero; 3];
    let [mut ux, mut uy, mut vx, mut vy] = [zero; 4];
    for &slot in neighbours {
        let (other, lane) = (&scene.motions[slot as usize / LANES], slot as usize % LANES);
        let [x, y] = offsets(simd, &own.position, [other.position[0][lane], other.position[1][lane]], tick);
        let distance = x.mul_add(x, y * y).sqrt();
        let depth = (one - distance).max(zero);
        let weight = depth * depth;
        density = (weight * depth).mul_add(distance.mul_add(3.0, one), density);
        if HAS_POLYMER {
            let u = vector(simd, &own.velocity[0]) - other.velocity[0][lane];
            let v = vector(simd, &own.velocity[1]) - other.velocity[1][lane];
            let (wx, wy) = (weight * x, weight * y);
            (xx, xy, yy) = (wx.mul_add(x, xx), wx.mul_add(y, xy), wy.mul_add(y, yy));
            (ux, uy, vx, vy) = (u.mul_add(wx, ux), u.mul_add(wy, uy), v.mul_add(wx, vx), v.mul_add(wy, vy));
        }
    }
    let inverse = one / (xx * yy - xy * xy).max(TINY);
    let (xx, xy, yy) = (xx * inverse, xy * inverse, yy * inverse);
    (density * KERNEL as f32, [ux * yy - uy * xy, uy * xx - ux * xy, vx * yy - vy * xy, vy * xx - vx * xy])
}

/// Chris Wellons's `lowbias32`.
#[inline(always)]
pub(super) fn mix<S: Simd>(bits: u32x8<S>) -> u32x8<S> {
    let bits = (bits ^ (bits >> 16)) * 0x7FEB_352D;
    let bits = (bits ^ (bits >> 15)) * 0x846C_A68B;
    bits ^ (bits >> 16)
}

/// Two uniform signed numbers. Sums of independent keys are already independent two by two, which is all
/// that the temperature needs, so one round of mixing does.
#[inline(always)]
fn pair_deviates<S: Simd>(sum_of_keys: u32x8<S>) -> [f32x8<S>; 2] {
    let bits = (sum_of_keys ^ (sum_of_keys >> 16)) * 0x7FEB_352D;
    let (high, low): (i32x8<S>, i32x8<S>) = (bits.bitcast(), ((bits << 16) | 0x8000).bitcast());
    [high.to_float(), low.to_float()]
}

/// The pair forces so far. Along x the friction is kept apart, for the sheets' efficiency.
#[derive(Clone, Copy)]
pub(super) struct Sums<S: Simd> {
    pub x_but_friction: f32x8<S>,
    pub x_against_friction: f32x8<S>,
    pub y: f32x8<S>,
    /// The sum of `x f_y - y f_x`.
    pub moment: f32x8<S>,
}

#[inline(always)]
pub(super) fn add_forces<S: Simd, const HAS_POLYMER: bool, const HAS_NOISE: bool>(
    simd: S,
    scene: &Scene,
    stresses: &[Stress],
    cluster: usize,
    neighbours: &[u32],
    mut sums: Sums<S>,
) -> Sums<S> {
    let (zero, tick) = (f32x8::splat(simd, 0.0), scene.tick);
    let (one, stresses) = (zero + 1.0, &stresses[..scene.motions.len()]);
    let (own, own_stress) = (&scene.motions[cluster], &stresses[cluster]);
    for &slot in neighbours {
        let (index, lane) = (slot as usize / LANES, slot as usize % LANES);
        let (other, stress) = (&scene.motions[index], &stresses[index]);
        let [x, y] = offsets(simd, &own.position, [other.position[0][lane], other.position[1][lane]], tick);
        let square = x.mul_add(x, y.mul_add(y, TINY));
        let distance = square.sqrt();
        let depth = (one - distance).max(zero);
        let weight = depth * depth;

        let u = vector(simd, &own.velocity[0]) - other.velocity[0][lane];
        let v = vector(simd, &own.velocity[1]) - other.velocity[1][lane];
        let spin = (vector(simd, &own.spin) + other.spin[lane]) * 0.5;
        let approach = x.mul_add(u, y * v) / square;
        let friction = weight * (vector(simd, &own_stress.friction) * stress.friction[lane]);
        let drag_x = friction * approach.mul_add(x, spin.mul_add(y, u));
        let drag_y = friction * approach.mul_add(y, v - spin * x);

        let xx = vector(simd, &own_stress.tensor[0]) + stress.tensor[0][lane];
        let (mut push_x, mut push_y) = if HAS_POLYMER {
            let xy = vector(simd, &own_stress.tensor[1]) + stress.tensor[1][lane];
            let yy = vector(simd, &own_stress.tensor[2]) + stress.tensor[2][lane];
            (weight * xx.mul_add(x, xy * y), weight * yy.mul_add(y, xy * x))
        } else {
            (weight * xx * x, weight * xx * y)
        };
        if HAS_NOISE {
            let [along, across] = pair_deviates(u32x8::from_slice(simd, &own_stress.key) + stress.key[lane]);
            let size = depth * (vector(simd, &own_stress.noise) * stress.noise[lane]) / distance;
            let along = along * std::f32::consts::SQRT_2;
            push_x = size.mul_add(along.mul_sub(x, across * y), push_x);
            push_y = size.mul_add(along.mul_add(y, across * x), push_y);
        }
        let (force_x, force_y) = (push_x - drag_x, push_y - drag_y);
        sums.x_but_friction += push_x;
        sums.x_against_friction += drag_x;
        sums.y += force_y;
        sums.moment += x.mul_sub(force_y, y * force_x);
    }
    sums
}
