//! The blobs of a rigid body, in its own frame.

use crate::error::positive;
use crate::mobility::largest_finite;
use crate::vector::{Vector, add, add_scaled, dot, norm, scaled, sub};
use crate::{Error, Result};

/// The preconditioner holds a dense matrix for each shape.
const MAX_BLOBS: usize = 4096;

/// Where a body's blobs sit relative to its tracking point, and how the fluid slips over them.
#[derive(Clone, Debug, PartialEq)]
pub struct Shape {
    pub(super) blobs: Vec<Vector>,
    pub(super) slip: Vec<Vector>,
}

impl Shape {
    /// Any blobs, up to 4096, such as the positions in a `.vertex` file.
    pub fn new(blobs: Vec<[f64; 3]>) -> Result<Self> {
        check_count(blobs.len())?;
        largest_finite(&blobs, "position")?;
        Ok(Self { slip: vec![[0.0; 3]; blobs.len()], blobs })
    }

    /// A shell of 12, 42, 162, 642 or 2562 blobs, from an icosahedron divided again and again.
    pub fn sphere(radius: f64, blobs: usize) -> Result<Self> {
        positive("the shell's radius", radius)?;
        if ![12, 42, 162, 642, 2562].contains(&blobs) {
            return Err(Error::invalid("the number of blobs in a shell", blobs, "12, 42, 162, 642 or 2562"));
        }
        let (unit, golden) = (|point: Vector| scaled(1.0 / norm(point), point), 0.5 * (1.0 + 5_f64.sqrt()));
        let corner = |i: usize| {
            [0, 1, 2].map(|axis| [0.0, [1.0, -1.0][i % 2], [golden, -golden][i / 2 % 2]][(axis + i / 4) % 3])
        };
        let mut points: Vec<Vector> = (0..12).map(|i| unit(corner(i))).collect();
        while points.len() < blobs {
            // Edges differ in length by a fifth at most, and all other distances are far longer.
            let longest = 1.35 * closest(&points);
            let edges = pairs(points.len()).filter(|&(i, j)| norm(sub(points[i], points[j])) < longest);
            points.extend(edges.map(|(i, j)| unit(add(points[i], points[j]))).collect::<Vec<_>>());
        }
        Self::new(points.into_iter().map(|point| scaled(radius, point)).collect())
    }

    /// Blobs in a line along x, with `length` between the first and the last.
    /// Nothing resists a spin about that line, so the body ignores torques about it.
    pub fn rod(length: f64, blobs: usize) -> Result<Self> {
        let half = 0.5 * positive("the rod's length", length)?;
        if check_count(blobs)? < 2 {
            return Err(Error::invalid("the number of blobs in a rod", blobs, "at least 2"));
        }
        Self::new(crate::flow::evenly([-half, half], blobs).into_iter().map(|x| [x, 0.0, 0.0]).collect())
    }

    /// Makes the body active: the fluid at each blob moves at this velocity relative to the body.
    pub fn with_slip(self, slip: Vec<[f64; 3]>) -> Result<Self> {
        if slip.len() != self.blobs.len() {
            return Err(Error::LengthMismatch {
                quantity: "slip velocities",
                expected: self.blobs.len(),
                found: slip.len(),
            });
        }
        largest_finite(&slip, "slip")?;
        Ok(Self { slip, ..self })
    }

    /// The slip `b1 sin(t) + b2 sin(t) cos(t)` of a squirmer, with `t` measured from the body's x
    /// axis. A sphere then swims along that axis at `2 b1 / 3`, with an error of first order in
    /// the blob radius.
    pub fn squirming(self, b1: f64, b2: f64) -> Result<Self> {
        let slip = |&blob: &Vector| {
            let normal = scaled(1.0 / norm(blob).max(f64::MIN_POSITIVE), blob);
            scaled(b1 + b2 * normal[0], add_scaled([-1.0, 0.0, 0.0], normal[0], normal))
        };
        let slip = self.blobs.iter().map(slip).collect();
        self.with_slip(slip)
    }

    /// The blobs' positions.
    pub fn blobs(&self) -> &[[f64; 3]] {
        &self.blobs
    }

    /// The least distance between two blobs. Half of it is a good blob radius.
    pub fn spacing(&self) -> f64 {
        closest(&self.blobs)
    }

    /// The distance from the tracking point to the furthest blob.
    pub(crate) fn reach(&self) -> f64 {
        self.blobs.iter().fold(0.0, |reach, &blob| dot(blob, blob).max(reach)).sqrt()
    }
}

fn check_count(blobs: usize) -> Result<usize> {
    if (1..=MAX_BLOBS).contains(&blobs) {
        Ok(blobs)
    } else {
        Err(Error::invalid("the number of blobs in a body", blobs, format!("from 1 to {MAX_BLOBS}")))
    }
}

fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|j| (0..j).map(move |i| (i, j)))
}

fn closest(points: &[Vector]) -> f64 {
    pairs(points.len()).map(|(i, j)| norm(sub(points[i], points[j]))).fold(f64::INFINITY, f64::min)
}
