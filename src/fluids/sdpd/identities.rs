//! What the CPU's sums must give exactly, but for rounding. Each function returns how far off they are.

use super::cpu::Cpu;
use super::model::{Frame, Laws, Model, NUMBER_DENSITY, Outcome, Particle, SPACING};
use super::sheets::Sheets;
use crate::random::Sequence;

const FRAME: Frame = Frame { size: [6.0, 5.0] };
const CENTRE: [f64; 2] = [3.0, 2.5];

/// Every term matters in these, and none is so large that it hides another.
const RICH: Laws = Laws {
    stiffness: 1e-4,
    background: 1e-4,
    exponent: 7,
    modulus: 3e-4,
    relaxation: 0.01,
    root_friction: 0.2,
    noise: 3e-12,
    damping: 1.0,
    acceleration: 0.0,
    sine_acceleration: 0.0,
};

fn model(laws: Laws) -> Model {
    Model { frame: FRAME, laws, seed: 1, sheets: Sheets::walls(&[], FRAME) }
}

fn stepped(laws: Laws, particles: &[Particle]) -> Vec<Particle> {
    let (model, mut after) = (model(laws), particles.to_vec());
    let mut cpu = Cpu::loaded(&model, particles);
    cpu.advance(&model, 0..1, &mut Outcome::default());
    cpu.store(&mut after);
    after
}

/// Sixty particles at random about the box's middle, with the motion that `fill` gives to each place.
fn cluster(mut fill: impl FnMut([f32; 2], &mut Particle)) -> Vec<Particle> {
    let mut random = Sequence::new(4);
    let particle = |_| {
        let position = FRAME.ticks(CENTRE.map(|middle| middle + 2.0 * (random.uniform() - 0.5)));
        let mut particle = Particle { position, ..Particle::default() };
        fill(arm(&particle).map(|x| x as f32), &mut particle);
        particle
    };
    (0..60).map(particle).collect()
}

fn arm(particle: &Particle) -> [f64; 2] {
    FRAME.between(FRAME.ticks(CENTRE), particle.position)
}

fn kicks(laws: Laws, particles: &[Particle]) -> Vec<[f64; 3]> {
    let kick = |(after, before): (Particle, &Particle)| {
        [after.velocity[0] - before.velocity[0], after.velocity[1] - before.velocity[1], after.spin - before.spin]
    };
    stepped(laws, particles).into_iter().zip(particles).map(|pair| kick(pair).map(f64::from)).collect()
}

fn total_size(kicks: &[[f64; 3]]) -> f64 {
    kicks.iter().map(|[x, y, _]| x.hypot(*y)).sum()
}

/// The density on a square lattice, over the nominal one. It is the one furthest from 1.
pub(crate) fn lattice_density() -> f64 {
    let site = |(column, row): (usize, usize)| Particle {
        position: FRAME.ticks([column, row].map(|index| index as f64 * SPACING)),
        ..Particle::default()
    };
    let sites: Vec<Particle> = ndarray::indices((24, 20)).into_iter().map(site).collect();
    let densities = Cpu::loaded(&model(RICH), &sites).densities(&model(RICH));
    densities.into_iter().max_by(|a, b| (a - 1.0).abs().total_cmp(&(b - 1.0).abs())).unwrap_or(f64::NAN)
}

/// The changes of momentum and of angular momentum in one step, over the sum of the kicks' sizes.
pub(crate) fn momentum_errors() -> [f64; 2] {
    let mut random = Sequence::new(5);
    let mut draw = |size: f32| size * (random.uniform() as f32 - 0.5);
    let particles = cluster(|_, particle| {
        (particle.velocity, particle.spin) = ([draw(0.01), draw(0.01)], draw(0.03));
        particle.stretch = [draw(1.0), draw(0.5), draw(1.0)];
    });
    let kicks = kicks(RICH, &particles);
    let (mut x_sum, mut y_sum, mut angular) = (0.0, 0.0, 0.0);
    for (particle, [u, v, spin]) in particles.iter().zip(&kicks) {
        let [x, y] = arm(particle);
        (x_sum, y_sum) = (x_sum + u, y_sum + v);
        angular += x * v - y * u + spin / NUMBER_DENSITY;
    }
    [f64::hypot(x_sum, y_sum), angular.abs()].map(|change| change / total_size(&kicks))
}

/// The friction in a rigid rotation, over what it would be if the particles did not spin.
pub(crate) fn friction_in_rotation() -> f64 {
    let laws = Laws { stiffness: 0.0, background: 0.0, relaxation: 0.0, noise: 0.0, ..RICH };
    let [with_spin, without] = [0.01, 0.0].map(|spin| {
        let turning = cluster(|[x, y], particle| (particle.velocity, particle.spin) = ([-0.01 * y, 0.01 * x], spin));
        total_size(&kicks(laws, &turning))
    });
    with_spin / without
}

/// The error in a step of the polymer within a linear flow, over the size of the flow's gradient.
pub(crate) fn gradient_error() -> f64 {
    let ([ux, uy, vx, vy], [xx, xy, yy]) = ([0.02, 0.05, -0.03, 0.01], [1.5, 0.25, 0.75]);
    let sheared = cluster(|[x, y], particle| {
        particle.velocity = [ux * x + uy * y, vx * x + vy * y];
        particle.stretch = [xx - 1.0, xy, yy - 1.0];
    });
    let exact = [
        xx - 1.0 + 2.0 * (ux * xx + uy * xy) + RICH.relaxation * (1.0 - xx),
        xy + (ux * xy + uy * yy) + (xx * vx + xy * vy) - RICH.relaxation * xy,
        yy - 1.0 + 2.0 * (vx * xy + vy * yy) + RICH.relaxation * (1.0 - yy),
    ];
    let errors = stepped(RICH, &sheared).into_iter().flat_map(|after| [0, 1, 2].map(|i| after.stretch[i] - exact[i]));
    errors.map(|error| f64::from(error.abs() / uy)).max_by(f64::total_cmp).unwrap_or(f64::NAN)
}
