//! From a user's wishes to a plan, and from the plan to a solver.

use super::Solver;
use crate::error::positive;
use crate::plan::{Accuracy, Grid, Processor};
use crate::{Backend, Domain, Error, Kernel, MeanFlow, Method, Plan, Precision, Result, cpu, memory};
use std::ops::RangeInclusive;

/// The settings of a [`Solver`]. Values are checked by [`build`](Self::build).
#[derive(Clone, Debug)]
#[must_use]
pub struct SolverBuilder {
    pub(super) domain: Domain,
    radii: [f64; 2],
    viscosity: f64,
    kernel: Option<Kernel>,
    tolerance: Option<f64>,
    /// Resolves a Gaussian beyond any tolerance on offer, to serve as the truth for those.
    is_reference: bool,
    torques: bool,
    pub(super) points: Option<[usize; 3]>,
    mean_flow: MeanFlow,
    pub(super) method: Method,
    pub(super) backend: Backend,
    #[cfg(feature = "gpu")]
    pub(super) adapter: Option<usize>,
    pub(super) precision: Option<Precision>,
    pub(super) memory_limit: Option<u64>,
}

impl SolverBuilder {
    pub(super) fn new(domain: Domain) -> Self {
        Self {
            domain,
            radii: [1.0; 2],
            viscosity: 1.0,
            kernel: None,
            tolerance: None,
            is_reference: false,
            torques: false,
            points: None,
            mean_flow: MeanFlow::Standard,
            method: Method::Auto,
            backend: Backend::Auto,
            #[cfg(feature = "gpu")]
            adapter: None,
            precision: None,
            memory_limit: None,
        }
    }

    /// The hydrodynamic radius of all particles. The default is 1.
    pub fn radius(self, radius: f64) -> Self {
        self.radius_range(radius..=radius)
    }

    /// Allows mixed radii, given to [`Solver::set_particles`]. The smallest sets the grid.
    pub fn radius_range(self, radii: RangeInclusive<f64>) -> Self {
        Self { radii: radii.into_inner().into(), ..self }
    }

    /// The dynamic viscosity. The default is 1.
    pub fn viscosity(self, viscosity: f64) -> Self {
        Self { viscosity, ..self }
    }

    /// The shape of the blobs. The default is [`Kernel::Es6`], unless a tolerance picks one.
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self { kernel: Some(kernel), ..self }
    }

    /// A bound on the error of any entry of the mobility, in the units of [`Kernel`]. Without
    /// a kernel, it picks the cheapest one that meets it.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Whether particles take torques and have angular velocities. It needs a finer grid.
    pub fn torques(self, torques: bool) -> Self {
        Self { torques, ..self }
    }

    /// Overrides the number of grid points in x, y and z. All must be even, and those in x and
    /// y have no prime factor above 7.
    pub fn grid(self, points: [usize; 3]) -> Self {
        Self { points: Some(points), ..self }
    }

    /// What fixes the flow averaged over x and y.
    pub fn mean_flow(self, mean_flow: MeanFlow) -> Self {
        Self { mean_flow, ..self }
    }

    /// Whether the whole mobility is on a grid, or split. The default is [`Method::Auto`].
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Where the work runs. The default is [`Backend::Auto`].
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// The arithmetic on the grid. The default is f64 on the CPU and f32 on a GPU.
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision: Some(precision), ..self }
    }

    /// Refuses a grid of more bytes than this. The default is the memory that is free.
    pub fn memory_limit(self, bytes: u64) -> Self {
        Self { memory_limit: Some(bytes), ..self }
    }

    #[cfg(feature = "cli")]
    pub(crate) fn finer_gaussian(self) -> Self {
        Self { is_reference: true, ..self.kernel(Kernel::Gaussian) }
    }

    /// What [`build`](Self::build) would make, without allocating the grid.
    pub fn plan(&self) -> Result<Plan> {
        #[cfg(feature = "gpu")]
        if self.backend != Backend::Cpu {
            return self.plan_preferring_gpu();
        }
        self.cpu_plan()
    }

    /// Checks the settings, builds the tables and allocates the grid.
    pub fn build(&self) -> Result<Solver> {
        #[cfg(feature = "gpu")]
        if self.backend != Backend::Cpu {
            return self.build_preferring_gpu();
        }
        self.build_on_cpu()
    }

    pub(super) fn build_on_cpu(&self) -> Result<Solver> {
        let plan = self.cpu_plan()?;
        self.require_memory(&plan)?;
        let engine = cpu::engine(&plan.grid, plan.precision)?;
        Ok(Solver::new(self.clone(), plan, engine))
    }

    /// A plan that still lacks its device and memory.
    pub(super) fn bare_plan(&self, backend: Backend, default_precision: Precision) -> Result<Plan> {
        let [smallest, largest] = [positive("the radius", self.radii[0])?, positive("the radius", self.radii[1])?];
        if smallest > largest {
            return Err(Error::invalid("the radius range", self.radii, "two radii, the smaller first"));
        }
        let viscosity = positive("the viscosity", self.viscosity)?;
        let precision = self.precision.unwrap_or(default_precision);
        let accuracy = Accuracy::choose(self.kernel, self.tolerance, self.torques, precision, &self.domain, smallest)?;
        let blob = if self.is_reference { Kernel::Gaussian.blob(self.torques, 1e-17)? } else { accuracy.blob };
        let mut grid = Grid::new(self.domain, self.mean_flow, blob, self.radii)?;
        if let Some(points) = self.points {
            grid = grid.with_points(points)?;
            if self.tolerance.is_some() && !grid.is_resolved {
                let sentence =
                    format!("`grid` is {points:?}, which is too coarse for `tolerance`; leave out one of the two");
                return Err(Error::refused("the grid", sentence));
            }
        }
        grid.check_limits()?;
        Ok(Plan { grid, accuracy, viscosity, backend, device: Default::default(), precision, memory: 0.0 })
    }

    pub(crate) fn cpu_plan(&self) -> Result<Plan> {
        let plan = self.bare_plan(Backend::Cpu, Precision::F64)?;
        if self.backend == Backend::Gpu {
            return Err(Error::NoAdapter { reason: "this build lacks the gpu feature".into() });
        }
        let threads = cpu::worker_count(&plan.grid);
        let device = Processor::cpu(threads);
        Ok(Plan { device, memory: cpu::memory(&plan.grid, plan.precision), ..plan })
    }

    pub(super) fn require_memory(&self, plan: &Plan) -> Result<()> {
        let [nx, ny, nz] = plan.grid();
        let remedy = "use a smaller domain, a cheaper kernel or a larger smallest radius";
        memory::require(plan.memory, self.memory_limit, || format!("a grid of {nx} x {ny} x {nz}"), remedy)
    }
}
