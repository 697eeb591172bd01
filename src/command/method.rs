//! The options that say how a mobility is computed.

use super::devices;
use super::terminal::{Outcome, choice};
use crate::{Backend, CustomKernel, Geometry, Kernel, MeanFlow, Method, Precision, SolverBuilder, Spheres};
use clap::{ArgAction, Args};

/// Options that mean something to the periodic solver alone.
const OF_THE_SOLVER: [&str; 10] =
    ["method", "kernel", "tolerance", "width", "grid", "mean_flow", "backend", "adapter", "precision", "plan"];

#[derive(Args)]
#[command(next_help_heading = "Method")]
pub struct MethodOptions {
    /// One fine grid, or a coarse grid plus a sum over neighbours. With a tolerance, auto takes the faster
    #[arg(long, default_value = "auto", value_parser = choice::<Method>(Method::NAMES))]
    method: Method,
    /// The shape of the blobs [default: es6, or the cheapest that meets the tolerance]
    #[arg(long, value_parser = choice::<Kernel>(Kernel::NAMES))]
    kernel: Option<Kernel>,
    /// Bound the error of the mobility, in units of 1/(6 pi eta a)
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    tolerance: Option<f64>,
    /// Use your own ES kernel of this many cells; see `stokeslab calibrate`
    #[arg(long, requires = "beta", conflicts_with = "kernel")]
    width: Option<u32>,
    /// The beta of your own kernel
    #[arg(long, requires = "width", allow_hyphen_values = true)]
    beta: Option<f64>,
    /// Its beta for torques [default: the same]
    #[arg(long, requires = "width", value_name = "BETA", allow_hyphen_values = true)]
    torque_beta: Option<f64>,
    /// Override the number of grid points
    #[arg(long, num_args = 3, value_names = ["NX", "NY", "NZ"], action = ArgAction::Set)]
    grid: Option<Vec<usize>>,
    /// What fixes the mean flow: no-flux in a slit; drop or allow-net-force in an open layer
    #[arg(long, default_value = "standard", value_parser = choice::<MeanFlow>(MeanFlow::NAMES))]
    mean_flow: MeanFlow,
    /// Sum Rotne-Prager-Yamakawa tensors over pairs, with no box: above the wall at Z0, or in open fluid
    #[arg(long, conflicts_with_all = OF_THE_SOLVER, conflicts_with = "box_size")]
    pub direct: bool,
    /// Give each particle Stokes' drag alone, as a baseline: it feels no other particle and no wall
    #[arg(long, conflicts_with_all = OF_THE_SOLVER, conflicts_with = "direct")]
    pub no_interactions: bool,
    /// True spheres in place of blobs: with stresslets, lubrication and rotation
    #[arg(long, conflicts_with_all = ["direct", "no_interactions"])]
    pub spheres: bool,
    /// Narrower gaps between spheres, and overlaps, count as this many radii [default: 0.001]
    #[arg(long, requires = "spheres", value_name = "GAP", allow_hyphen_values = true)]
    min_gap: Option<f64>,
    /// The residual of the iteration for spheres or a spin [default: 1e-6, or 1e-10 for a matrix in f64]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    pub iteration_tolerance: Option<f64>,
    /// Where the work runs. auto takes a hardware GPU if there is one
    #[arg(long, default_value = "auto", value_parser = choice::<Backend>(Backend::NAMES))]
    backend: Backend,
    /// The GPU to run on: its index in `stokeslab devices`, or part of its name
    #[arg(long, value_name = "INDEX|NAME")]
    adapter: Option<String>,
    /// The arithmetic [default: f64 on the CPU, f32 on a GPU]
    #[arg(long, value_parser = choice::<Precision>(Precision::NAMES))]
    precision: Option<Precision>,
    /// Print the method, grid and memory, and stop
    #[arg(long)]
    pub plan: bool,
}

impl MethodOptions {
    pub fn apply_to(&self, builder: SolverBuilder) -> Outcome<SolverBuilder> {
        let mut builder =
            builder.mean_flow(self.mean_flow).method(self.method).backend(self.backend).stresslets(self.spheres);
        if let Some((width, beta)) = self.width.zip(self.beta) {
            let kernel = CustomKernel::new(width, beta)?.torque_beta(self.torque_beta.unwrap_or(beta))?;
            builder = builder.kernel(Kernel::Custom(kernel));
        }
        if let Some(kernel) = self.kernel {
            builder = builder.kernel(kernel);
        }
        if let Some(tolerance) = self.tolerance {
            builder = builder.tolerance(tolerance);
        }
        if let Some(precision) = self.precision {
            builder = builder.precision(precision);
        }
        if let Some(points) = &self.grid {
            builder = builder.grid([points[0], points[1], points[2]]);
        }
        match &self.adapter {
            Some(_) if self.backend == Backend::Cpu => {
                Err("--adapter names a GPU, but --backend is cpu; leave out one of the two".into())
            }
            Some(wanted) => devices::on_adapter(builder, wanted),
            None => Ok(builder),
        }
    }

    pub fn spheres_of(&self, blobs: SolverBuilder) -> Outcome<Spheres> {
        let mut spheres = Spheres::new(blobs)?;
        if let Some(gap) = self.min_gap {
            spheres = spheres.min_gap(gap)?;
        }
        if let Some(tolerance) = self.iteration_tolerance {
            spheres = spheres.iteration_tolerance(tolerance)?;
        }
        Ok(spheres)
    }

    pub fn check_iteration(&self, is_spun: bool) -> Outcome {
        match self.iteration_tolerance {
            Some(_) if !is_spun && !self.spheres => {
                Err("--iteration-tolerance needs --spheres or --spin, since nothing else iterates; leave it out".into())
            }
            Some(tolerance) if !(tolerance > 0.0 && tolerance < 1.0) => {
                Err(format!("--iteration-tolerance is {tolerance:?}, but must be between 0 and 1").into())
            }
            _ => Ok(()),
        }
    }

    /// Under mpirun, refuses what only one rank could compute.
    pub fn check_divisible(&self) -> Outcome {
        let options =
            [("--direct", self.direct), ("--spheres", self.spheres), ("--no-interactions", self.no_interactions)];
        match options.into_iter().find(|&(_, is_given)| is_given) {
            Some((option, _)) => Ok(super::launch::require_alone(&format!("a mobility with {option}"))?),
            None => Ok(()),
        }
    }

    /// Refuses the options that a flow field cannot follow.
    pub fn use_cpu_grid(&mut self) -> Outcome {
        for (option, is_given) in [
            ("--direct", self.direct),
            ("--spheres", self.spheres),
            ("--no-interactions", self.no_interactions),
            ("--method split", self.method == Method::Split),
            ("--backend gpu", self.backend == Backend::Gpu),
            ("--adapter", self.adapter.is_some()),
            ("--precision f32", self.precision == Some(Precision::F32)),
        ] {
            if is_given {
                return Err(format!(
                    "a flow is that of blobs, computed on the grid, on the CPU in f64; leave out {option}"
                )
                .into());
            }
        }
        self.check_iteration(false)?;
        self.backend = Backend::Cpu;
        self.method = Method::Grid;
        Ok(())
    }

    /// A single force on an open layer is unbalanced, yet each column of a matrix needs one.
    pub fn allow_net_force(&mut self, geometry: Geometry) -> bool {
        let is_periodic = !self.direct && !self.no_interactions;
        let is_needed = is_periodic && geometry == Geometry::Open && self.mean_flow == MeanFlow::Standard;
        if is_needed {
            self.mean_flow = MeanFlow::AllowNetForce;
        }
        is_needed
    }
}
