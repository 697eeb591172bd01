//! The solver's calls that return the flow of the fluid.

use super::{NET_FORCE_TOLERANCE, Solver, Units};
use crate::engine::Sites;
use crate::{Error, Flow, Loads, Mobility, Result};
use ndarray::{ArrayView4, Axis};

impl Solver {
    /// The flow that `loads` on the particles cause. It is computed on the CPU in f64.
    pub fn flow(&self, loads: Loads) -> Result<Flow> {
        let units = Units::new(&self.plan, self.check_loads(loads)?, 0.0);
        let sites = Sites { positions: self.positions().unwrap_or_default(), radii: &self.radii };
        Flow::solve(&self.plan.for_flow(false), sites, units.loads[0].recip(), |cpu| {
            cpu.spread(&units.forcing(loads, None))
        })
    }

    /// The flow that a force per volume causes. `density` holds it at [`Plan::nodes`](crate::Plan::nodes),
    /// by x, y, z and component. It counts as zero beyond the last node of an open side.
    pub fn flow_from_density(&self, density: ArrayView4<f64>) -> Result<Flow> {
        let plan = self.plan.for_flow(true);
        let [nx, ny, nz] = plan.grid();
        if density.dim() != (nx, ny, nz, 3) {
            return Err(Error::invalid(
                "the shape of the force density",
                density.dim(),
                format!("{:?}, to match the grid", (nx, ny, nz, 3)),
            ));
        }
        if let Some((place, value)) = density.indexed_iter().find(|(_, value)| !value.is_finite()) {
            return Err(Error::invalid("the force density", format_args!("{value} at {place:?}"), "finite"));
        }
        let largest = density.fold(1e-290_f64, |largest, value| largest.max(value.abs()));
        if self.must_balance() {
            let weights = crate::operator::Nodes::new(&plan.grid).quadrature();
            let volume =
                plan.grid.cell_size(0) * plan.grid.cell_size(1) * 0.5 * plan.grid.extent[2] * self.radius().powi(3);
            let total = |component: usize, of: fn(f64) -> f64| {
                let planes = density.index_axis(Axis(3), component);
                planes
                    .axis_iter(Axis(2))
                    .zip(&weights)
                    .map(|(plane, weight)| volume * weight * plane.fold(0.0, |sum, &value| sum + of(value)))
                    .sum::<f64>()
            };
            let [x, y] = [0, 1].map(|component| total(component, |value| value));
            if x.hypot(y) > NET_FORCE_TOLERANCE * (0..3).map(|component| total(component, f64::abs)).sum::<f64>() {
                return Err(Error::NetForce { x, y });
            }
        }
        let sites = Sites { positions: &[], radii: &[] };
        Flow::solve(&plan, sites, largest * self.radius().powi(3), |cpu| cpu.load_density(density, largest.recip()))
    }
}
