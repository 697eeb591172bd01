//! What a step does to each particle once its sums are known.

use super::lists::List;
use super::pairs::{LANES, Lanes, Motion, Scene, Stress, Sums, add_forces, density_and_gradient, mix, vector};
use crate::fluids::sdpd::model::{Laws, RUNAWAY, SPIN_PER_TORQUE, TICKS};
use fearless_simd::prelude::*;
use fearless_simd::{f32x8, i32x8, u32x8};

/// What a cluster holds that no other reads.
#[derive(Clone, Debug, Default)]
pub(super) struct Cluster {
    pub particles: [u32; LANES],
    pub stretch: [Lanes; 3],
    /// The positions for which the list was made.
    pub anchors: [[i32; LANES]; 2],
    pub list: List,
}

/// The pair forces on a cluster that holds particles of a sheet.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Load {
    pub total: [Lanes; 2],
    pub from_fluid: [Lanes; 2],
    /// The fluid's, along x.
    pub friction: Lanes,
}

/// One Euler step of the Oldroyd-B equation, `dC/dt = L C + C L^T + (1 - C) / tau`.
#[inline(always)]
fn stretched<S: Simd>(simd: S, stretch: &[Lanes; 3], gradient: [f32x8<S>; 4], relaxation: f32) -> [f32x8<S>; 3] {
    let (xx, xy, yy) = (vector(simd, &stretch[0]), vector(simd, &stretch[1]), vector(simd, &stretch[2]));
    let [ux, uy, vx, vy] = gradient;
    [
        xx + ((ux * (xx + 1.0) + uy * xy) * 2.0 - xx * relaxation),
        xy + ((ux + vy) * xy + uy * (yy + 1.0) + vx * (xx + 1.0) - xy * relaxation),
        yy + ((vx * xy + vy * (yy + 1.0)) * 2.0 - yy * relaxation),
    ]
}

#[inline(always)]
fn pressure<S: Simd>(density: f32x8<S>, laws: &Laws) -> f32x8<S> {
    let mut power = density;
    for _ in 1..laws.exponent {
        power *= density;
    }
    (power - 1.0) * laws.stiffness + laws.background
}

/// The first half of a step. Says whether the conformation tensors are still positive definite.
#[inline(always)]
pub(super) fn find_stress<S: Simd, const HAS_POLYMER: bool>(
    simd: S,
    scene: &Scene,
    keys: [u32; 2],
    own: &Motion,
    cluster: &mut Cluster,
    stress: &mut Stress,
) -> bool {
    let laws = &scene.laws;
    let (density, gradient) = density_and_gradient::<S, HAS_POLYMER>(simd, scene, own, &cluster.list.slots);
    let volume = f32x8::splat(simd, 1.0) / density;
    let isotropic = pressure(density, laws) * volume * volume;
    let friction = volume * laws.root_friction;
    stress.friction = friction.into();
    if laws.noise > 0.0 {
        stress.noise = (friction * laws.noise).sqrt().into();
        stress.key = mix(mix(u32x8::from_slice(simd, &cluster.particles) + keys[0]) ^ keys[1]).into();
    }
    if !HAS_POLYMER {
        stress.tensor[0] = isotropic.into();
        return true;
    }
    let [xx, xy, yy] = stretched(simd, &cluster.stretch, gradient, laws.relaxation);
    let modulus = volume * laws.modulus;
    cluster.stretch = [xx.into(), xy.into(), yy.into()];
    stress.tensor = [(isotropic - modulus * xx).into(), (-modulus * xy).into(), (isotropic - modulus * yy).into()];
    (((xx + 1.0) * (yy + 1.0)).simd_gt(xy * xy) & xx.simd_gt(-1.0)).all_true()
}

/// The sine of a whole turn for each box length.
#[inline(always)]
fn sine<S: Simd>(simd: S, position: &[i32; LANES]) -> f32x8<S> {
    let ticks: f32x8<S> = i32x8::from_slice(simd, position).to_float();
    let turns = ticks * (1.0 / TICKS) as f32;
    let angle = turns.abs().min(-turns.abs() + 0.5).copysign(turns) * std::f32::consts::TAU;
    let mut sum = f32x8::splat(simd, 1.0);
    for factors in [110.0, 72.0, 42.0, 20.0, 6.0_f32] {
        sum = (angle * angle * (-1.0 / factors)).mul_add(sum, 1.0);
    }
    angle * sum
}

/// The second half, which treats every lane as fluid. Says whether no particle runs away.
#[inline(always)]
pub(super) fn kick_and_move<S: Simd, const HAS_POLYMER: bool, const HAS_NOISE: bool>(
    simd: S,
    scene: &Scene,
    stresses: &[Stress],
    index: usize,
    list: &List,
    next: &mut Motion,
    mut load: Option<&mut Load>,
) -> bool {
    let (zero, laws, own) = (f32x8::splat(simd, 0.0), &scene.laws, &scene.motions[index]);
    let mut sums = Sums { x_but_friction: zero, x_against_friction: zero, y: zero, moment: zero };
    let (fluid, sheets) = list.slots.split_at(list.fluid);
    for (neighbours, is_fluid) in [(fluid, true), (sheets, false)] {
        sums = add_forces::<S, HAS_POLYMER, HAS_NOISE>(simd, scene, stresses, index, neighbours, sums);
        if let Some(load) = &mut load {
            load.total = [(sums.x_but_friction - sums.x_against_friction).into(), sums.y.into()];
            if is_fluid {
                load.from_fluid = load.total;
                load.friction = (-sums.x_against_friction).into();
            }
        }
    }
    let driving = sine(simd, &own.position[1]).mul_add(laws.sine_acceleration, laws.acceleration);
    let u = (vector(simd, &own.velocity[0]) + (sums.x_but_friction - sums.x_against_friction + driving)) * laws.damping;
    let v = (vector(simd, &own.velocity[1]) + sums.y) * laws.damping;
    next.spin = (vector(simd, &own.spin) - sums.moment * SPIN_PER_TORQUE).into();
    next.velocity = [u.into(), v.into()];
    for (axis, speed) in [u, v].into_iter().enumerate() {
        let ticks: i32x8<S> = (speed / scene.tick[axis]).round_ties_even().to_int();
        next.position[axis] = (i32x8::from_slice(simd, &own.position[axis]) + ticks).into();
    }
    (u * u + v * v).simd_lt(RUNAWAY).all_true()
}

/// Whether any particle is further than `limit` from its anchor.
#[inline(always)]
pub(super) fn has_strayed<S: Simd>(simd: S, cluster: &Cluster, motion: &Motion, tick: [f32; 2], limit: f32) -> bool {
    let mut square = f32x8::splat(simd, 0.0);
    for (axis, tick) in tick.into_iter().enumerate() {
        let ticks = i32x8::from_slice(simd, &motion.position[axis]) - i32x8::from_slice(simd, &cluster.anchors[axis]);
        let moved = ticks.to_float::<f32x8<S>>() * tick;
        square = moved.mul_add(moved, square);
    }
    square.simd_gt(limit * limit).any_true()
}
