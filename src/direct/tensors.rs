//! The pair tensors, for radius 1 and in units of `1 / (8 pi eta)`.

use crate::vector::{Vector, add, add_scaled, cross, dot, norm, scaled};

/// A force and a torque, or a linear and an angular velocity.
pub(crate) type Pair = [Vector; 2];

/// Rotne, Prager and Yamakawa's tensors, with the forms for overlapping spheres of Wajnryb et
/// al., J. Fluid Mech. 731, R3 (2013). `offset` runs from the source to the target.
#[inline]
pub(crate) fn unbounded(offset: Vector, [force, torque]: Pair) -> Pair {
    let r = norm(offset);
    let inverse = if r > 0.0 { 1.0 / r } else { 0.0 };
    let (unit, cube) = (scaled(inverse, offset), inverse * inverse * inverse);
    let (translation, rotation, coupling) = if r > 2.0 {
        ([inverse + 2.0 / 3.0 * cube, inverse - 2.0 * cube], [-0.5 * cube, 1.5 * cube], inverse * inverse)
    } else {
        let rotation = [1.0 - 27.0 / 32.0 * r + 5.0 / 64.0 * r * r * r, 9.0 / 32.0 * r - 3.0 / 64.0 * r * r * r];
        ([4.0 / 3.0 - 0.375 * r, 0.125 * r], rotation, 0.5 * r - 0.1875 * r * r)
    };
    let block = |[plain, along]: [f64; 2], load: Vector, other: Vector| {
        add_scaled(add_scaled(scaled(plain, load), along * dot(unit, load), unit), coupling, cross(other, unit))
    };
    [block(translation, force, torque), block(rotation, torque, force)]
}

/// The velocity from a point force.
#[inline]
pub(crate) fn oseen(offset: Vector, force: Vector) -> Vector {
    let inverse = 1.0 / norm(offset);
    scaled(inverse, add_scaled(force, dot(offset, force) * inverse * inverse, offset))
}

/// What a wall at height 0 adds: Faxen's laws applied to Blake's image system (Swan and Brady,
/// Phys. Fluids 19, 113306, 2007). The target is at height `p`, and `[x, y]` from the source at `q`.
#[inline]
pub(crate) fn wall([x, y]: [f64; 2], p: f64, q: f64, [force, torque]: Pair) -> Pair {
    let (z, pq) = (p + q, p * q);
    let zz = z * z;
    let s2 = 1.0 / (x * x + y * y + zz);
    let s1 = s2.sqrt();
    let (s3, s5, s7, s9) = (s1 * s2, s1 * s2 * s2, s1 * s2 * s2 * s2, s1 * s2 * s2 * s2 * s2);

    // Every even block has five parts: horizontal, radial, the two mixed ones, and vertical.
    let even = |[plain, radial, up, down, vertical]: [f64; 5], load: Vector| {
        let outward = x * load[0] + y * load[1];
        let along = radial * outward + up * load[2];
        [plain * load[0] + along * x, plain * load[1] + along * y, down * outward + vertical * load[2]]
    };
    let mixed = z * (70.0 / 3.0 * s9 * zz - 10.0 * s7 * (zz + 1.0) + 2.0 * s5 * (3.0 * pq + 1.0));
    let translation = [
        -10.0 / 3.0 * s7 * zz + s5 * (2.0 * zz + 2.0 / 3.0) - s3 * (2.0 * pq + 2.0 / 3.0) - s1,
        70.0 / 3.0 * s9 * zz - 10.0 * s7 * (zz + 1.0 / 3.0) + 2.0 * s5 * (3.0 * pq + 1.0) - s3,
        s3 * (q - p) - mixed,
        s3 * (q - p) + mixed,
        zz * (10.0 * s7 * (zz + 2.0) - 70.0 / 3.0 * s9 * zz)
            - 2.0 * s5 * (zz * (3.0 * pq + 2.0) + 1.0)
            - s3 * (p * p + q * q + 2.0 / 3.0)
            - s1,
    ];
    let rotation = [3.5 * s3 - 6.0 * s5 * zz, -4.5 * s5, -1.5 * s5 * z, 1.5 * s5 * z, 0.5 * s3 - 1.5 * s5 * zz];

    // The coupling from a force at height `b` to rotation at height `a`.
    let coupling = |a: f64, b: f64| {
        [
            2.0 * s5 * z + s3 * (a - b),
            6.0 * b * s5 - 10.0 * s7 * z,
            10.0 * s7 * zz - 2.0 * s5 * (3.0 * b * z + 1.0) - s3,
        ]
    };
    let ([turn, radial, lift], [back_turn, back_radial, back_lift]) = (coupling(p, q), coupling(q, p));
    let around = radial * (x * force[0] + y * force[1]) + lift * force[2];
    let spin = [-turn * force[1] - around * y, turn * force[0] + around * x, s3 * (x * force[1] - y * force[0])];
    // Its transpose, seen from the other particle.
    let twist = x * torque[1] - y * torque[0];
    let drive = [
        back_turn * torque[1] + back_radial * twist * x + s3 * y * torque[2],
        -back_turn * torque[0] + back_radial * twist * y - s3 * x * torque[2],
        -back_lift * twist,
    ];
    [add(even(translation, force), drive), add(even(rotation, torque), spin)]
}
