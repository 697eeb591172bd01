//! The stress that a suspension carries.

use super::conditions::Ambient;
use super::contact::Motion;
use super::system::BlobLoads;
use super::touches::{Other, Touch};
use crate::vector::flat::dot;
use crate::{Deviator, Geometry, Mobility, Solver};
use std::f64::consts::SQRT_2;

/// The mean stress in a suspension of spheres, in a slit or a periodic box. Thermal stress is left out.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rheology {
    /// Its traceless part, from the fluid, the stresslets and lubrication. In a slit, xz and yz are the
    /// mean of the tractions on the two walls, and so also hold what the loads contribute.
    pub stress: Deviator,
    /// The stress along the imposed strain rate over twice that rate, if there is one.
    pub viscosity: Option<f64>,
}

/// `contacts` gives the load on the first sphere of each. There is no mean in a fluid without end.
pub(super) fn of_suspension<'a>(
    solver: &Solver,
    ambient: Ambient,
    loads: &BlobLoads,
    contacts: impl Iterator<Item = (&'a Touch, Motion)>,
) -> Option<Rheology> {
    let domain = solver.plan().domain();
    if domain.geometry().open_sides()[1] {
        return None;
    }
    let middle = domain.z_range()[0] + 0.5 * domain.height();
    let mut dipoles = loads.stresslets.iter().fold(Deviator::default(), |sum, &own| sum.add_scaled(1.0, own));
    for (touch, load) in contacts {
        let dipole = match touch.other {
            Other::Sphere(_) => Deviator::outer(touch.separation, load[0]),
            Other::Wall(_) => {
                on_walls(touch.separation[2], load).add_scaled(touch.separation[2] * load[0][2], upright())
            }
        };
        dipoles = dipoles.add_scaled(1.0, dipole);
    }
    if domain.geometry() == Geometry::Slit {
        for (sphere, position) in solver.positions()?.iter().enumerate() {
            dipoles =
                dipoles.add_scaled(1.0, on_walls(position[2] - middle, [loads.forces[sphere], loads.torques[sphere]]));
        }
    }
    let [width, depth] = domain.box_size();
    let strain = ambient.strain(middle);
    let stress = strain.scaled(2.0 * solver.viscosity()).add_scaled(-1.0 / width / depth / domain.height(), dipoles);
    let size = strain.0.iter().fold(0.0, |largest, part| part.abs().max(largest));
    // A parabola has no mean strain rate but rounding.
    let viscosity = (ambient.curvature == 0.0 && size > 0.0).then(|| {
        let direction = strain.scaled(size.recip());
        dot(&stress.0, &direction.0) / (2.0 * dot(&strain.0, &direction.0))
    });
    Some(Rheology { stress, viscosity })
}

/// The dipole that would shear the walls as this load does at this height.
fn on_walls(height: f64, [force, torque]: Motion) -> Deviator {
    let [xz, yz] = [height * force[0] + 0.5 * torque[1], height * force[1] - 0.5 * torque[0]];
    Deviator([0.0, 0.0, SQRT_2 * xz, SQRT_2 * yz, 0.0])
}

fn upright() -> Deviator {
    Deviator::along([0.0, 0.0, 1.0], 1.0)
}
