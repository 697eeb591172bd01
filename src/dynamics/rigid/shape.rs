//! The blobs of a rigid body, in its own frame.

use super::shell::{self, Shell};
use crate::dynamics::forces::finite;
use crate::error::positive;
use crate::mobility::{Interaction, largest_finite};
use crate::vector::{Vector, add, add_scaled, cross, dot, norm, scaled, sub};
use crate::{Error, Result};

/// The preconditioner holds a dense matrix for each shape.
const MAX_BLOBS: usize = 4096;

/// Where a body's blobs sit relative to its tracking point, and how the fluid slips over them.
#[derive(Clone, Debug, PartialEq)]
pub struct Shape {
    pub(super) blobs: Vec<Vector>,
    slip: Slip,
    centre_of_mass: Vector,
    /// The distance from the tracking point to the furthest blob.
    reach: f64,
}

#[derive(Clone, Debug, PartialEq)]
enum Slip {
    Given(Vec<Vector>),
    /// The two modes. The slip depends on the blobs' radius, which comes with the mobility.
    Squirmer([f64; 2]),
}

impl Shape {
    /// Any blobs, up to 4096, such as the positions in a `.vertex` file.
    pub fn new(blobs: Vec<[f64; 3]>) -> Result<Self> {
        check_count(blobs.len())?;
        largest_finite(&blobs, "position")?;
        let reach = blobs.iter().fold(0.0, |reach, &blob| dot(blob, blob).max(reach)).sqrt();
        if reach.is_infinite() {
            return Err(Error::invalid("a body's size", reach, "finite; use units in which it is nearer to 1"));
        }
        // A symmetric shape's centroid is its tracking point, but for rounding.
        let centre_of_mass = Some(centroid(&blobs)).filter(|&centre| norm(centre) > 1e-14 * reach).unwrap_or_default();
        Ok(Self { slip: Slip::Given(vec![[0.0; 3]; blobs.len()]), blobs, centre_of_mass, reach })
    }

    /// A shell of 12, 42, 162, 642 or 2562 blobs, from an icosahedron divided again and again.
    /// Their centres lie at `radius`, so its [effective radius](Self::effective_radius) is larger.
    pub fn sphere(radius: f64, blobs: usize) -> Result<Self> {
        positive("the shell's radius", radius)?;
        if ![12, 42, 162, 642, 2562].contains(&blobs) {
            return Err(Error::invalid("the number of blobs in a shell", blobs, "12, 42, 162, 642 or 2562"));
        }
        let unit = |point: Vector| scaled(1.0 / norm(point), point);
        let golden = 0.5 * (1.0 + 5_f64.sqrt());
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

    /// The shell whose [effective radius](Self::effective_radius) is `radius`. Without a
    /// `blob_radius`, it is meant for blobs of half its [`spacing`](Self::spacing).
    pub fn sphere_of_effective_radius(radius: f64, blobs: usize, blob_radius: Option<f64>) -> Result<Self> {
        Self::sphere_acting_as(radius, blobs, blob_radius, Interaction::Spheres)
    }

    /// The same for blobs that interact in any way.
    pub(crate) fn sphere_acting_as(
        radius: f64,
        blobs: usize,
        blob_radius: Option<f64>,
        interaction: Interaction,
    ) -> Result<Self> {
        positive("the shell's effective radius", radius)?;
        let unit = Self::sphere(1.0, blobs)?;
        let Some(blob_radius) = blob_radius else {
            return Self::sphere(
                radius / shell::effective_radius(&unit.blobs, 0.5 * unit.spacing(), interaction)?,
                blobs,
            );
        };
        let share = positive("the radius", blob_radius)? / radius;
        let excess = |size: f64| Ok(size * shell::effective_radius(&unit.blobs, share / size, interaction)? - 1.0);
        match root_near_one(excess)? {
            Some(size) => Self::sphere(size * radius, blobs),
            None => Err(Error::refused(
                "the shell's effective radius",
                format!(
                    "no shell of {blobs} blobs of radius {blob_radius:?} has the effective radius {radius:?}; use a \
                     blob `radius` near {:.3e}",
                    0.5 * unit.spacing() * radius
                ),
            )),
        }
    }

    /// Blobs in a line along x, with `length` between the first and the last.
    /// It turns about that line only in a mobility with torques.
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
        Ok(Self { slip: Slip::Given(slip), ..self })
    }

    /// The slip `b1 sin(t) + b2 sin(t) cos(t)` of a squirmer, with `t` measured from the body's x axis.
    ///
    /// On a shell it is corrected for the blobs' thickness. The shell then swims along that axis at
    /// `2 b1 / 3`, and has the far field of a squirmer of its [effective radius](Self::effective_radius).
    pub fn squirming(self, b1: f64, b2: f64) -> Result<Self> {
        if !(b1.is_finite() && b2.is_finite()) {
            return Err(Error::invalid("the squirmer's pair of modes", [b1, b2], "finite"));
        }
        Ok(Self { slip: Slip::Squirmer([b1, b2]), ..self })
    }

    /// Sets where weight and other uniform forces act, in the body's own frame.
    pub fn with_centre_of_mass(self, centre: [f64; 3]) -> Result<Self> {
        Ok(Self { centre_of_mass: finite("the centre of mass", centre)?, ..self })
    }

    /// Where weight and other uniform forces act. Unless it was set, it is the blobs' centroid.
    pub fn centre_of_mass(&self) -> [f64; 3] {
        self.centre_of_mass
    }

    /// The radius of the sphere that has the body's mobility in unbounded fluid, averaged over the
    /// directions and without turning. The blobs are those of a [`DirectSum`](crate::DirectSum).
    pub fn effective_radius(&self, blob_radius: f64) -> Result<f64> {
        self.acts_as(blob_radius, Interaction::Spheres)
    }

    /// The same for blobs that interact in any way.
    pub(crate) fn acts_as(&self, blob_radius: f64, interaction: Interaction) -> Result<f64> {
        shell::effective_radius(&self.blobs, blob_radius, interaction)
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
        self.reach
    }

    pub(crate) fn is_one_blob(&self) -> bool {
        self.blobs.len() == 1
    }

    /// Whether the blobs lie on a line, to within a tenth of their spacing.
    pub(crate) fn is_line(&self) -> bool {
        let offsets = || self.blobs.iter().map(|&blob| sub(blob, self.blobs[0]));
        let axis = offsets().max_by(|&a, &b| norm(a).total_cmp(&norm(b))).unwrap_or_default();
        let thickness = offsets().map(|offset| norm(cross(offset, axis))).fold(0.0, f64::max);
        self.is_one_blob() || thickness <= 0.1 * self.spacing() * norm(axis)
    }

    /// The fluid's velocity at each blob, relative to the body.
    pub(super) fn slip_in(&self, blob_radius: f64, interaction: Interaction) -> Result<Vec<Vector>> {
        let [b1, b2] = match self.slip {
            Slip::Given(ref slip) => return Ok(slip.clone()),
            Slip::Squirmer(modes) => modes,
        };
        if let Some(shell) = Shell::of(&self.blobs, centroid(&self.blobs)) {
            return shell.squirmer_slip([b1, b2], blob_radius, interaction);
        }
        crate::warning::warn(
            "a squirmer whose blobs do not lie evenly on a sphere takes its slip as it stands, and does not swim \
             at 2 B1 / 3; use a shell for that speed",
        );
        let slip = |&blob: &Vector| {
            let normal = scaled(1.0 / norm(blob).max(f64::MIN_POSITIVE), blob);
            scaled(b1 + b2 * normal[0], add_scaled([-1.0, 0.0, 0.0], normal[0], normal))
        };
        Ok(self.blobs.iter().map(slip).collect())
    }
}

fn centroid(points: &[Vector]) -> Vector {
    scaled(1.0 / points.len() as f64, points.iter().copied().fold([0.0; 3], add))
}

/// By the secant rule, for a function that rises. `None` if there is no root from 0.2 to 5.
fn root_near_one(function: impl Fn(f64) -> Result<f64>) -> Result<Option<f64>> {
    let mut last = [1.0, function(1.0)?];
    let mut next = 1.0 / (1.0 + last[1]);
    for _ in 0..20 {
        if !(0.2..=5.0).contains(&next) {
            break;
        }
        let value = function(next)?;
        if value.abs() < 1e-8 {
            return Ok(Some(next));
        }
        let slope = (value - last[1]) / (next - last[0]);
        last = [next, value];
        next -= value / slope;
    }
    Ok(None)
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
