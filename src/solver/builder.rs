//! From a user's wishes to a plan, and from the plan to a solver.

use super::Solver;
use super::near::NearPart;
use super::planner::Planner;
use crate::engine::Sites;
use crate::error::positive;
use crate::mobility::{check_positions, check_radii};
use crate::operator::split::SplitOperator;
use crate::plan::{Accuracy, Grid, Processor, Split, WORST_TOLERANCE};
use crate::share::Share;
use crate::{Backend, Domain, Error, Kernel, MeanFlow, Method, Plan, Precision, Result, cpu, memory};
use std::ops::RangeInclusive;
use std::sync::Arc;

/// The settings of a [`Solver`]. Values are checked by [`build`](Self::build).
#[derive(Clone, Debug)]
#[must_use]
pub struct SolverBuilder {
    pub(super) domain: Domain,
    pub(super) radii: [f64; 2],
    pub(super) viscosity: f64,
    pub(super) kernel: Option<Kernel>,
    pub(super) tolerance: Option<f64>,
    /// Resolves a Gaussian beyond any tolerance on offer, to serve as the truth for those.
    pub(super) is_reference: bool,
    pub(super) torques: bool,
    pub(super) stresslets: bool,
    pub(super) points: Option<[usize; 3]>,
    pub(super) mean_flow: MeanFlow,
    pub(crate) method: Method,
    /// The split that the planner has chosen.
    pub(super) split: Option<Split>,
    /// The one cut that it may choose, in inverse radii, so that `validate` can try each.
    pub(crate) only_cut: Option<f64>,
    pub(super) backend: Backend,
    #[cfg(feature = "gpu")]
    pub(super) adapter: Option<usize>,
    pub(super) precision: Option<Precision>,
    pub(super) memory_limit: Option<u64>,
    pub(super) share: Share,
    #[cfg(feature = "mpi")]
    pub(super) division: Option<super::divided::Division>,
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
            stresslets: false,
            points: None,
            mean_flow: MeanFlow::Standard,
            method: Method::Auto,
            split: None,
            only_cut: None,
            backend: Backend::Auto,
            #[cfg(feature = "gpu")]
            adapter: None,
            precision: None,
            memory_limit: None,
            share: Share::default(),
            #[cfg(feature = "mpi")]
            division: None,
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
    /// a kernel, it picks the cheapest kernel and [`Method`] that meet it.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Whether particles take torques and have angular velocities. It needs a finer grid.
    pub fn torques(self, torques: bool) -> Self {
        Self { torques, ..self }
    }

    /// Whether particles also take stresslets, as pushers and pullers, and have strain rates. It implies torques.
    pub fn stresslets(self, stresslets: bool) -> Self {
        Self { stresslets, ..self }
    }

    fn turns(&self) -> bool {
        self.torques || self.stresslets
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
        match Planner::new(self)? {
            Some(planner) => Ok(planner.first_plan),
            None => self.plan_as_set(),
        }
    }

    /// The plan that a solver would have for these particles, without allocating the grid.
    /// `radii` may be empty if all have the smallest.
    pub fn plan_for(&self, positions: &[[f64; 3]], radii: &[f64]) -> Result<Plan> {
        let planner = Planner::new(self)?;
        let first_plan =
            planner.as_ref().map_or_else(|| self.plan_as_set(), |planner| Ok(planner.first_plan.clone()))?;
        check_positions(positions, crate::Bounds::from(self.domain).z_range)?;
        if !radii.is_empty() {
            check_radii(radii, positions.len())?;
            super::check_radius_range(radii, &first_plan)?;
        }
        planner.map_or(Ok(first_plan), |planner| planner.plan_for(Sites { positions, radii }))
    }

    /// Checks the settings, builds the tables and allocates the grid. Where the particles decide
    /// the [`Method`] or the split's cut, the last two wait for them.
    pub fn build(&self) -> Result<Solver> {
        let planner = Planner::new(self)?;
        let solver = match &planner {
            Some(planner) if !planner.keeps_the_grid() => {
                Solver::without_engine(self.clone(), planner.first_plan.clone())
            }
            _ => self.build_as_set()?,
        };
        Ok(Solver { planner, ..solver })
    }

    /// Whether nothing asks for an accuracy or a method.
    pub(super) fn is_default(&self) -> bool {
        self.method == Method::Auto && self.kernel.is_none() && self.tolerance.is_none()
    }

    /// The settings for Gaussian blobs. Without a tolerance they are at least as exact as the default grid.
    fn gaussian(&self) -> Self {
        let default = Kernel::Es6.error_bound(self.turns()).filter(|_| self.kernel.is_none());
        let tolerance = self.tolerance.or(default.map(|bound| bound.min(1e-3)));
        let tolerance = tolerance.map(|asked| if asked.is_finite() { asked.min(WORST_TOLERANCE) } else { asked });
        Self { kernel: Some(Kernel::Gaussian), tolerance, ..self.clone() }
    }

    pub(super) fn with_split(&self, split: Split) -> Self {
        Self { split: Some(split), ..self.gaussian() }
    }

    /// The grid that would resolve the split's blobs, and the split's tolerance.
    pub(super) fn gaussian_problem(&self) -> Result<(Grid, f64)> {
        let (grid, accuracy) = self.gaussian().resolving_grid(Precision::F64)?;
        Ok((grid, accuracy.bound.unwrap_or_default()))
    }

    /// [`Self::plan_as_set`], if memory holds it once `freed` bytes are given back.
    pub(super) fn fitting_plan(&self, freed: f64) -> Result<Plan> {
        let plan = self.plan_as_set()?;
        let mut room = self.require_room(&plan, freed);
        if room.is_err() && plan.backend == Backend::Gpu && self.backend == Backend::Auto {
            // Building will fall back on the CPU, which needs less.
            room = self.require_room(&self.cpu_plan()?, freed);
        }
        room.map(|()| plan)
    }

    fn require_room(&self, plan: &Plan, freed: f64) -> Result<()> {
        if self.memory_limit.is_some() {
            self.require_memory(plan)
        } else if plan.backend == Backend::Cpu || plan.is_software_adapter() {
            self.require_memory(&Plan { memory: plan.memory - freed, ..plan.clone() })
        } else {
            Ok(())
        }
    }

    /// The plan for the split that is set, or else for the grid.
    pub(crate) fn plan_as_set(&self) -> Result<Plan> {
        #[cfg(feature = "gpu")]
        if self.backend != Backend::Cpu {
            return self.plan_preferring_gpu();
        }
        self.cpu_plan()
    }

    pub(super) fn build_as_set(&self) -> Result<Solver> {
        #[cfg(feature = "gpu")]
        if self.backend != Backend::Cpu {
            return self.build_preferring_gpu();
        }
        self.build_on_cpu()
    }

    pub(super) fn build_on_cpu(&self) -> Result<Solver> {
        let plan = self.cpu_plan()?;
        self.require_memory(&plan)?;
        #[cfg(feature = "mpi")]
        if let Some(division) = &self.division {
            return division.build(self, plan);
        }
        let Some(split) = &plan.split else {
            let engine = cpu::engine(&plan.grid, plan.precision)?;
            return Ok(Solver::new(self.clone(), plan, engine));
        };
        let operator = Arc::new(SplitOperator::new(split)?);
        let (far, near) = (cpu::far_engine(&operator, plan.precision)?, Box::new(cpu::Near::new(&operator)));
        Ok(Solver::new(self.clone(), plan, far).with_near_part(NearPart::new(operator, near, Share::default())))
    }

    /// A plan that still lacks its device and memory.
    pub(super) fn bare_plan(&self, backend: Backend, default_precision: Precision) -> Result<Plan> {
        let precision = self.precision.unwrap_or(default_precision);
        let (grid, accuracy) = self.resolving_grid(precision)?;
        if self.split.is_none() {
            grid.check_limits()?;
        }
        Ok(Plan::new(grid, accuracy, self.split.clone(), self.viscosity, backend, precision))
    }

    fn resolving_grid(&self, precision: Precision) -> Result<(Grid, Accuracy)> {
        let [smallest, largest] = [positive("the radius", self.radii[0])?, positive("the radius", self.radii[1])?];
        if smallest > largest {
            return Err(Error::invalid("the radius range", self.radii, "two radii, the smaller first"));
        }
        positive("the viscosity", self.viscosity)?;
        if self.stresslets && self.kernel == Some(Kernel::Es4) {
            let sentence = "the es4 kernel is too narrow for the slopes that spheres and force dipoles need; set \
                            `kernel` to es5, es6 or gaussian";
            return Err(Error::refused("the kernel", sentence));
        }
        let accuracy = Accuracy::choose(self.kernel, self.tolerance, self.turns(), precision, &self.domain, smallest)?;
        let blob = if self.is_reference { Kernel::Gaussian.blob(self.turns(), 1e-17)? } else { accuracy.blob };
        let mut grid = Grid::new(self.domain, self.mean_flow, blob, self.radii)?;
        grid.has_stresslets = self.stresslets;
        if let Some(points) = self.points {
            grid = grid.with_points(points)?;
            if self.tolerance.is_some() && !grid.is_resolved {
                let sentence =
                    format!("`grid` is {points:?}, which is too coarse for `tolerance`; leave out one of the two");
                return Err(Error::refused("the grid", sentence));
            }
        }
        Ok((grid, accuracy))
    }

    pub(crate) fn cpu_plan(&self) -> Result<Plan> {
        let plan = self.bare_plan(Backend::Cpu, Precision::F64)?;
        if self.backend == Backend::Gpu {
            return Err(Error::NoAdapter { reason: "this build lacks the gpu feature".into() });
        }
        crate::threads::start()?;
        #[cfg(feature = "mpi")]
        if let Some(division) = &self.division {
            return Ok(division.complete(plan));
        }
        let threads = plan.split.as_ref().map_or_else(|| cpu::worker_count(plan.grid.points), cpu::far_worker_count);
        let memory = match &plan.split {
            Some(split) => cpu::split_memory(split, plan.precision, 1, threads),
            None => cpu::memory(&plan.grid, plan.precision, 1, threads),
        };
        Ok(Plan { device: Processor::cpu(threads), memory, ..plan })
    }

    pub(super) fn require_memory(&self, plan: &Plan) -> Result<()> {
        let [nx, ny, nz] = plan.working_grid();
        let remedy = match plan.split {
            Some(_) => "use a smaller domain or a larger `tolerance`",
            None => "use a smaller domain, a cheaper kernel or a larger smallest radius",
        };
        let part = if plan.ranks > 1 { "each rank's part of " } else { "" };
        memory::require(plan.memory, self.memory_limit, || format!("{part}a grid of {nx} x {ny} x {nz}"), remedy)
    }
}
