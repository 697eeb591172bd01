//! The pair tensors, in units of `1 / (8 pi eta)`. Radii are 1 unless they are given: the target's,
//! then the source's.

use crate::vector::{Vector, add, add_scaled, cross, dot, flat, norm, scaled};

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
    [block(unit, translation, force, coupling, torque), block(unit, rotation, torque, coupling, force)]
}

/// The response to `load`, of the same kind, and to the `other` kind of load.
#[inline(always)]
pub(super) fn block(unit: Vector, [plain, along]: [f64; 2], load: Vector, coupling: f64, other: Vector) -> Vector {
    add_scaled(add_scaled(scaled(plain, load), along * dot(unit, load), unit), coupling, cross(other, unit))
}

/// The same for unequal spheres (Zuk, Wajnryb, Mizerski and Szymczak, J. Fluid Mech. 741, R5, 2014).
#[inline]
pub(crate) fn unbounded_of_radii(offset: Vector, [a, b]: [f64; 2], [force, torque]: Pair) -> Pair {
    let r = norm(offset);
    let inverse = if r > 0.0 { 1.0 / r } else { 0.0 };
    let (unit, cube, squares) = (scaled(inverse, offset), inverse * inverse * inverse, a * a + b * b);
    let (translation, rotation) = if r > a + b {
        ([inverse + squares / 3.0 * cube, inverse - squares * cube], [-0.5 * cube, 1.5 * cube])
    } else if r > (a - b).abs() {
        let uu = ((a - b) * inverse).powi(2);
        let (lens, wide) = (3.0 * r * (uu - 1.0).powi(2), squares + 4.0 * a * b);
        let translation = [16.0 * (a + b) - r * (uu + 3.0).powi(2), lens];
        let plain = 32.0 * (a.powi(3) + b.powi(3))
            + r * (5.0 * r * r - 27.0 * squares - uu * (9.0 * (a + b).powi(2) + uu * wide));
        let rotation = [plain, lens * (wide - r * r)];
        (translation.map(|part| part / (24.0 * a * b)), rotation.map(|part| part / (64.0 * (a * b).powi(3))))
    } else {
        ([4.0 / 3.0 / a.max(b), 0.0], [a.max(b).powi(-3), 0.0])
    };
    // Between the rotation of a sphere of radius `a` and the translation of one of radius `b`.
    let coupling = |a: f64, b: f64| {
        if r > a + b {
            inverse * inverse
        } else if r > (a - b).abs() {
            let overlap = b * b + 2.0 * b * (a + r) - 3.0 * (a - r).powi(2);
            (1.0 + (a - b) * inverse).powi(2) * overlap / (16.0 * a.powi(3) * b)
        } else if a > b {
            r / a.powi(3)
        } else {
            0.0
        }
    };
    [block(unit, translation, force, coupling(b, a), torque), block(unit, rotation, torque, coupling(a, b), force)]
}

/// The velocity from a point force.
#[inline]
pub(crate) fn oseen(offset: Vector, force: Vector) -> Vector {
    let inverse = 1.0 / norm(offset);
    scaled(inverse, add_scaled(force, dot(offset, force) * inverse * inverse, offset))
}

/// What a wall at height 0 adds: Faxen's laws applied to Blake's image system (Swan and Brady,
/// Phys. Fluids 19, 113306, 2007). The target is at height `p`, and `[x, y]` from the source at `q`.
#[inline(always)]
pub(crate) fn wall_of_radii([x, y]: [f64; 2], p: f64, q: f64, radii: [f64; 2], [force, torque]: Pair) -> Pair {
    // Each Faxen term carries the square of one radius.
    let [aa, bb] = radii.map(|radius| radius * radius);
    let (mean, both) = (0.5 * (aa + bb), aa * bb);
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
    let mixed = z * (70.0 / 3.0 * s9 * zz * both - 10.0 * s7 * (zz * mean + both) + 2.0 * s5 * (3.0 * pq + mean));
    let mut translation = [
        -10.0 / 3.0 * s7 * zz * both + s5 * (2.0 * zz * mean + 2.0 / 3.0 * both)
            - s3 * (2.0 * pq + 2.0 / 3.0 * mean)
            - s1,
        70.0 / 3.0 * s9 * zz * both - 10.0 * s7 * (zz * mean + both / 3.0) + 2.0 * s5 * (3.0 * pq + mean) - s3,
        s3 * (q - p) - mixed,
        s3 * (q - p) + mixed,
        zz * (10.0 * s7 * (zz * mean + 2.0 * both) - 70.0 / 3.0 * s9 * zz * both)
            - 2.0 * s5 * (zz * (3.0 * pq + 2.0 * mean) + both)
            - s3 * (p * p + q * q + 2.0 / 3.0 * mean)
            - s1,
    ];
    if aa != bb {
        let rise = z * (q - p);
        let unequal = [
            s5 * rise,
            -5.0 * s7 * rise,
            2.0 * p * s5 + 5.0 * s7 * z * rise,
            2.0 * q * s5 - 5.0 * s7 * z * rise,
            (5.0 * s7 * zz - 3.0 * s5) * rise,
        ];
        flat::add_scaled(&mut translation, aa - bb, &unequal);
    }
    let rotation = [3.5 * s3 - 6.0 * s5 * zz, -4.5 * s5, -1.5 * s5 * z, 1.5 * s5 * z, 0.5 * s3 - 1.5 * s5 * zz];

    // The coupling to rotation at height `a` from a force at height `b`, on a sphere of this squared radius.
    let coupling = |a: f64, b: f64, square: f64| {
        [
            2.0 * s5 * z * square + s3 * (a - b),
            6.0 * b * s5 - 10.0 * s7 * z * square,
            10.0 * s7 * zz * square - 2.0 * s5 * (3.0 * b * z + square) - s3,
        ]
    };
    let [turn, radial, lift] = coupling(p, q, bb);
    let [back_turn, back_radial, back_lift] = coupling(q, p, aa);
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
