//! The two fluids' fields as users see them.

use super::setup::{Setup, potential};
use super::shell::gradient;
use crate::fluids::lattice::engine::{Fluid, State};
use crate::fluids::lattice::stencil::D3Q19;
use crate::vector::{Vector, add, add_scaled, cross, scaled};
use ndarray::{Array2, Array3, Array4};

/// The fluids at every node, indexed by x, y and z. Node (0, 0, 0) is at 0.5 along each axis.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct InterfaceField {
    /// The density of the lower fluid's component. It is zero within a bead.
    pub red: Array3<f64>,
    /// That of the upper one.
    pub blue: Array3<f64>,
    /// Within a bead it is the bead's.
    pub velocity: Array4<f64>,
    /// It is zero within a bead.
    pub pressure: Array3<f64>,
    /// Whether a bead covers the node.
    pub is_solid: Array3<bool>,
}

impl InterfaceField {
    pub(super) fn new(setup: &Setup, state: &State) -> Self {
        let ([nx, ny, nz], nodes) = (setup.size, setup.nodes());
        let mut field = Self {
            red: Array3::zeros(setup.size),
            blue: Array3::zeros(setup.size),
            velocity: Array4::zeros((nx, ny, nz, 3)),
            pressure: Array3::zeros(setup.size),
            is_solid: Array3::default(setup.size),
        };
        let potentials = potentials(setup, state);
        for (y, z, x) in ndarray::indices((ny, nz, nx)) {
            let (place, node) = ([x, y, z], (y * nz + z) * nx + x);
            let velocity = if let Some(owner) = (state.fields[node] as usize).checked_sub(1) {
                let bead = &state.bodies[owner];
                field.is_solid[place] = true;
                add(bead.velocity, cross(bead.spin, setup.separation(place.map(|x| x as f64), bead.centre)))
            } else {
                let [red, blue, jx, jy, jz] = [1, 2, 3, 4, 5].map(|which| state.fields[which * nodes + node]);
                let around = neighbours(setup, place).map(|node| potentials[node]);
                (field.red[place], field.blue[place]) = (red, blue);
                field.pressure[place] = (red + blue + setup.coupling * around[0][0] * around[0][1]) / 3.0;
                scaled((red + blue).recip(), add_scaled([jx, jy, jz], 0.5, force(setup, [red, blue], &around)))
            };
            for (axis, part) in velocity.into_iter().enumerate() {
                field.velocity[(x, y, z, axis)] = part;
            }
        }
        field
    }

    /// For each x and y, the height at which red first gives way to blue. It is NaN where a bead is in the way.
    pub fn heights(&self) -> Array2<f64> {
        let (nx, ny, nz) = self.red.dim();
        Array2::from_shape_fn((nx, ny), |(x, y)| {
            let redness = |z: usize| self.red[(x, y, z)] - self.blue[(x, y, z)];
            let is_crossing = |&z: &usize| redness(z - 1) > 0.0 && redness(z) <= 0.0 && !self.is_solid[(x, y, z)];
            (1..nz)
                .find(is_crossing)
                .map_or(f64::NAN, |z| z as f64 - 0.5 + redness(z - 1) / (redness(z - 1) - redness(z)))
        })
    }
}

/// The node itself comes first.
fn neighbours(setup: &Setup, place: [usize; 3]) -> [usize; 19] {
    let [x, y, z] = [0, 1, 2].map(|axis| [-1, 0, 1].map(|step| setup.wrapped(axis, place[axis] as i64 + step)));
    D3Q19
        .map(|e| e.map(|part| (part + 1) as usize))
        .map(|[i, j, k]| (y[j] * setup.size[2] + z[k]) * setup.size[0] + x[i])
}

/// With the beads' virtual fluid.
fn potentials(setup: &Setup, state: &State) -> Vec<[f64; 2]> {
    let ([nx, ny, nz], nodes) = (setup.size, setup.nodes());
    let is_fluid = |node: &usize| state.fields[*node] == 0.0;
    let of_node = |(y, z, x): (usize, usize, usize)| {
        [0, 1].map(|component| {
            let (densities, node) = (&state.fields[(1 + component) * nodes..], (y * nz + z) * nx + x);
            if is_fluid(&node) {
                return potential(densities[node]);
            }
            let wet = neighbours(setup, [x, y, z]).into_iter().filter(is_fluid);
            let sum: f64 = wet.clone().map(|node| densities[node]).sum();
            potential(sum / wet.count().max(1) as f64 + setup.paint()[component])
        })
    };
    ndarray::indices((ny, nz, nx)).into_iter().map(of_node).collect()
}

/// On both components together.
fn force(setup: &Setup, densities: [f64; 2], potentials: &[[f64; 2]; 19]) -> Vector {
    let mut force = [0.0; 3];
    for component in 0..2 {
        force = add_scaled(force, -setup.coupling * potentials[0][component], gradient(potentials, 1 - component));
        force = add_scaled(force, densities[component], setup.accelerations[component]);
    }
    force
}
