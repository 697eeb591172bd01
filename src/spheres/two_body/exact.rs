//! The exact resistance of two spheres, or of a sphere and a wall: Lamb's solutions about each
//! centre, fitted to the boundary conditions by least squares.
//!
//! The centres lie on the z axis. A flow of order `m` varies around it as `cos(m phi)`, and its
//! component along `phi` as `-sin(m phi)`. Order 0 gives motion along and about the axis, and 1 across it.

use super::{Friction, Partner};
use faer::Mat;
use faer::linalg::solvers::{DenseSolveCore, SolveLstsq};
use std::f64::consts::PI;

/// Keeps the fit regular where the solutions about the two centres are nearly dependent.
const DAMPING: f64 = 1e-11;

/// The origin of Lamb's solutions: a sphere's centre, or its mirror image in the wall.
#[derive(Clone, Copy)]
struct Centre {
    z: f64,
    radius: f64,
    degree: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Field {
    Pressure,
    Potential,
    Swirl,
}

/// Where a boundary condition is met. `body` is `None` on the wall.
struct Point {
    off_axis: f64,
    z: f64,
    body: Option<usize>,
}

/// Motions that are coupled to each other alone.
struct Family {
    order: usize,
    fields: &'static [Field],
    /// Those of the flow that do not vanish: away from the axis, around it, and along it.
    directions: &'static [usize],
    /// Among a body's velocity and angular velocity.
    components: &'static [usize],
}

const FAMILIES: [Family; 3] = [
    Family { order: 0, fields: &[Field::Pressure, Field::Potential], directions: &[0, 2], components: &[2] },
    Family { order: 0, fields: &[Field::Swirl], directions: &[1], components: &[5] },
    Family {
        order: 1,
        fields: &[Field::Pressure, Field::Potential, Field::Swirl],
        directions: &[0, 1, 2],
        components: &[0, 4],
    },
];

struct Bodies {
    centres: [Centre; 2],
    /// How many of the centres are spheres.
    count: usize,
    points: Vec<Point>,
}

pub(crate) fn friction(partner: Partner, gap: f64) -> Friction {
    let bodies = Bodies::new(partner, gap);
    let mut resistance = Mat::identity(6 * bodies.count, 6 * bodies.count);
    for family in &FAMILIES {
        bodies.write_resistance(family, &mut resistance);
    }
    Friction::of_relative_motion(&resistance.partial_piv_lu().inverse(), &partner.levers(gap))
}

/// The degrees that the fit takes. Its time grows as their cube.
pub(crate) fn degrees(partner: Partner, gap: f64) -> usize {
    Bodies::new(partner, gap).centres.iter().map(|centre| centre.degree).sum()
}

impl Bodies {
    fn new(partner: Partner, gap: f64) -> Self {
        // The series converge at the rate of a sphere's bispherical coordinate.
        let centre = |z: f64, radius: f64, cosh: f64| Centre { z, radius, degree: (14.0 / cosh.acosh()) as usize + 6 };
        let Partner::Sphere(other) = partner else {
            let sphere = centre(1.0 + gap, 1.0, 1.0 + gap);
            let mut points = sphere.surface(0);
            let on_wall = |angle: f64| Point { off_axis: sphere.z * (0.5 * angle).tan(), z: 0.0, body: None };
            points.extend(sphere.angles().map(on_wall));
            let image = Centre { z: -sphere.z, degree: sphere.degree + 2, ..sphere };
            return Self { centres: [sphere, image], count: 1, points };
        };
        let distance = 1.0 + other + gap;
        let cosh = |own: f64, other: f64| (distance * distance + own * own - other * other) / (2.0 * distance * own);
        let centres = [centre(distance, 1.0, cosh(1.0, other)), centre(0.0, other, cosh(other, 1.0))];
        Self { centres, count: 2, points: centres[0].surface(0).into_iter().chain(centres[1].surface(1)).collect() }
    }

    fn write_resistance(&self, family: &Family, resistance: &mut Mat<f64>) {
        let motions: Vec<(usize, usize)> = (0..self.count)
            .flat_map(|body| family.components.iter().map(move |&component| (body, component)))
            .collect();
        let (flows, scales) = self.flows(family);
        let directions = family.directions.len();
        let wanted = Mat::from_fn(flows.nrows(), motions.len(), |row, motion| {
            let (body, component) = motions[motion];
            let point = self.points.get(row / directions).filter(|point| point.body == Some(body));
            point.map_or(0.0, |point| self.centres[body].rigid(component, point)[family.directions[row % directions]])
        });
        let coefficients = flows.qr().solve_lstsq(wanted);
        for &(body, component) in &motions {
            // The force and the torque are the first terms of the pressure and of the swirl.
            let radius = self.centres[body].radius;
            let (field, size) = match component {
                0 | 2 => (0, 8.0 * PI * radius),
                4 => (2, 8.0 * PI * radius * radius),
                _ => (0, -8.0 * PI * radius * radius),
            };
            let unknown = body * self.centres[0].degree * family.fields.len() + field;
            for (motion, &(moved, along)) in motions.iter().enumerate() {
                resistance[(6 * body + component, 6 * moved + along)] =
                    size * scales[unknown] * coefficients[(unknown, motion)];
            }
        }
    }

    /// Each solution at each point, by centre, degree and field, with the factor that gave it unit length.
    fn flows(&self, family: &Family) -> (Mat<f64>, Vec<f64>) {
        let rows = self.points.len() * family.directions.len();
        let unknowns = (self.centres[0].degree + self.centres[1].degree) * family.fields.len();
        let mut flows = Mat::<f64>::zeros(rows + unknowns, unknowns);
        for (index, point) in self.points.iter().enumerate() {
            let at_point = self.centres.iter().flat_map(|centre| centre.solutions(family, point));
            for (unknown, flow) in at_point.enumerate() {
                for (row, &direction) in (index * family.directions.len()..).zip(family.directions) {
                    flows[(row, unknown)] = flow[direction];
                }
            }
        }
        let mut scales = Vec::new();
        for unknown in 0..unknowns {
            let column = flows.col_as_slice_mut(unknown);
            let scale = crate::vector::flat::norm(column).recip();
            for entry in column.iter_mut() {
                // Subnormal numbers would slow the factorisation.
                *entry = if (*entry * scale).abs() < 1e-40 { 0.0 } else { *entry * scale };
            }
            column[rows + unknown] = DAMPING;
            scales.push(scale);
        }
        (flows, scales)
    }
}

impl Centre {
    fn angles(self) -> impl Iterator<Item = f64> {
        (0..2 * self.degree).map(move |step| PI * (step as f64 + 0.5) / (2 * self.degree) as f64)
    }

    fn surface(self, body: usize) -> Vec<Point> {
        let point = |angle: f64| Point {
            off_axis: self.radius * angle.sin(),
            z: self.z + self.radius * angle.cos(),
            body: Some(body),
        };
        self.angles().map(point).collect()
    }

    fn rigid(self, component: usize, point: &Point) -> [f64; 3] {
        let above = point.z - self.z;
        match component {
            0 => [1.0, 1.0, 0.0],
            2 => [0.0, 0.0, 1.0],
            4 => [above, above, -point.off_axis],
            _ => [0.0, point.off_axis, 0.0],
        }
    }

    /// Lamb's solutions at a point, by degree and field.
    fn solutions(self, family: &Family, point: &Point) -> Vec<[f64; 3]> {
        let distance = point.off_axis.hypot(point.z - self.z);
        let (sine, cosine, inverse) =
            (point.off_axis / distance, (point.z - self.z) / distance, self.radius / distance);
        // Legendre's polynomials and their slopes, of the degree before and of this one.
        let (mut values, mut slopes, mut decay) = ([1.0, cosine], [0.0, 1.0], inverse);
        let mut flows = Vec::new();
        for n in (1..=self.degree).map(|degree| degree as f64) {
            let [shape, turning, over_sine] = match family.order {
                0 => [values[1], -sine * slopes[1], 0.0],
                _ => [sine * slopes[1], n * (n + 1.0) * values[1] - cosine * slopes[1], slopes[1]],
            };
            for field in family.fields {
                let (size, [outwards, polar, around]) = match field {
                    Field::Pressure => (decay, [n * (n + 1.0) * shape, (2.0 - n) * turning, (2.0 - n) * over_sine]),
                    Field::Potential => (decay * inverse * inverse, [-(n + 1.0) * shape, turning, over_sine]),
                    Field::Swirl => (decay * inverse, [0.0, over_sine, turning]),
                };
                let flow = [outwards * sine + polar * cosine, around, outwards * cosine - polar * sine];
                flows.push(crate::vector::scaled(size, flow));
            }
            slopes = [slopes[1], slopes[0] + (2.0 * n + 1.0) * values[1]];
            values = [values[1], ((2.0 * n + 1.0) * cosine * values[1] - n * values[0]) / (n + 1.0)];
            decay = if decay < 1e-100 { 0.0 } else { decay * inverse };
        }
        flows
    }
}
