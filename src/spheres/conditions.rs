//! What one solve for the spheres' motion is given, and what it gives.

use super::Rheology;
use crate::vector::{Vector, dot, sub};
use crate::{Deviator, Loads, Thermal, Velocities};

/// A flow that exists without the spheres: a linear one, plus a parabola along x.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ambient {
    /// The height at which the fluid on the z axis rests.
    pub origin: f64,
    /// The slope of each component along each axis, at that height.
    pub gradient: [Vector; 3],
    /// The coefficient of the square of the height above it.
    pub curvature: f64,
}

impl Ambient {
    pub fn velocity(&self, position: Vector) -> Vector {
        let offset = sub(position, [0.0, 0.0, self.origin]);
        let [x, y, z] = self.gradient.map(|slopes| dot(slopes, offset));
        [x + self.curvature * offset[2] * offset[2], y, z]
    }

    fn gradient_at(&self, z: f64) -> [Vector; 3] {
        let mut gradient = self.gradient;
        gradient[0][2] += 2.0 * self.curvature * (z - self.origin);
        gradient
    }

    /// Half the vorticity.
    pub fn spin(&self, z: f64) -> Vector {
        let [x, y, z] = self.gradient_at(z);
        [0.5 * (z[1] - y[2]), 0.5 * (x[2] - z[0]), 0.5 * (y[0] - x[1])]
    }

    pub fn strain(&self, z: f64) -> Deviator {
        Deviator::part_of(self.gradient_at(z))
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Iteration {
    pub tolerance: f64,
    pub max_iterations: usize,
}

/// Lists are empty, or have an entry for each sphere.
#[derive(Clone, Copy, Default)]
pub(crate) struct Conditions<'a> {
    pub loads: Loads<'a>,
    /// The linear and the angular velocity, where they are prescribed.
    pub prescribed: &'a [[Option<Vector>; 2]],
    pub swimming: &'a [Vector],
    pub ambient: Option<Ambient>,
    pub thermal: Option<Thermal>,
    /// Whether the noise comes with its drift, as a Brownian step.
    pub has_drift: bool,
    /// Whether the iteration starts from the last solve that did so too.
    pub is_warm: bool,
    /// In place of the spheres' own.
    pub iteration: Option<Iteration>,
}

#[derive(Default)]
pub(crate) struct Solution {
    pub velocities: Velocities,
    /// The loads from outside, with those that a prescribed motion takes.
    pub forces: Vec<Vector>,
    pub torques: Vec<Vector>,
    pub stresslets: Vec<Deviator>,
    /// Without noise, in a closed volume.
    pub rheology: Option<Rheology>,
    /// Products of the blobs' mobility.
    pub iterations: usize,
    pub residual: f64,
}
