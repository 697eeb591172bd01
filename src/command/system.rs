//! The options that describe particles in a fluid, shared by `mobility`, `matrix` and `flow`.

use super::terminal::{Outcome, choice, note};
use crate::io::{Destination, Particles, Reader};
use crate::{
    Backend, CustomKernel, DirectSum, Domain, Geometry, Kernel, Loads, MeanFlow, Mobility, Precision, Solver,
    SolverBuilder,
};
use clap::{ArgAction, Args};
use std::path::PathBuf;

#[derive(Args)]
pub struct System {
    /// Particles: x,y,z and optionally fx,fy,fz, tx,ty,tz and radius. `-` is standard input
    file: PathBuf,
    /// What bounds the fluid in z
    #[arg(long, value_parser = choice::<Geometry>(Geometry::NAMES))]
    geometry: Geometry,
    /// The periods in x and y [default: the file's box]
    #[arg(long = "box", num_args = 2, value_names = ["LX", "LY"], allow_hyphen_values = true, action = ArgAction::Set)]
    box_size: Option<Vec<f64>>,
    /// Where the walls are or, on an open side, how far centres may go [default: the file's box]
    #[arg(long, num_args = 2, value_names = ["Z0", "Z1"], allow_hyphen_values = true, action = ArgAction::Set)]
    z: Option<Vec<f64>>,
    /// The hydrodynamic radius, for a file without a radius column
    #[arg(long, value_name = "A", allow_hyphen_values = true)]
    radius: Option<f64>,
    /// The dynamic viscosity
    #[arg(long, value_name = "ETA", default_value_t = 1.0, allow_hyphen_values = true)]
    viscosity: f64,
    /// Add this force to every particle
    #[arg(long, num_args = 3, value_names = ["X", "Y", "Z"], allow_hyphen_values = true, action = ArgAction::Set)]
    force: Option<Vec<f64>>,
    /// Add this torque to every particle
    #[arg(long, num_args = 3, value_names = ["X", "Y", "Z"], allow_hyphen_values = true, action = ArgAction::Set)]
    torque: Option<Vec<f64>>,
    /// Include rotation even if no torque is given
    #[arg(long)]
    torques: bool,
    /// Write to this file: NumPy's format if it ends in .npy, or else CSV [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// The frame of a trajectory: 0 is the first, -1 the last
    #[arg(long, help_heading = "Input", allow_hyphen_values = true)]
    frame: Option<i64>,
    /// Name the columns of the file, as in x,y,z,fx,fy,fz
    #[arg(long, help_heading = "Input", value_delimiter = ',', value_name = "NAMES")]
    columns: Option<Vec<String>>,

    /// The shape of the blobs [default: es6, or the cheapest that meets the tolerance]
    #[arg(long, help_heading = "Method", value_parser = choice::<Kernel>(Kernel::NAMES))]
    kernel: Option<Kernel>,
    /// Bound the error of the mobility, in units of 1/(6 pi eta a)
    #[arg(long, help_heading = "Method", value_name = "T", allow_hyphen_values = true)]
    tolerance: Option<f64>,
    /// Use your own ES kernel of this many cells; see `stokeslab calibrate`
    #[arg(long, help_heading = "Method", requires = "beta", conflicts_with = "kernel")]
    width: Option<u32>,
    /// The beta of your own kernel
    #[arg(long, help_heading = "Method", requires = "width", allow_hyphen_values = true)]
    beta: Option<f64>,
    /// Its beta for torques [default: the same]
    #[arg(long, help_heading = "Method", requires = "width", value_name = "BETA", allow_hyphen_values = true)]
    torque_beta: Option<f64>,
    /// Override the number of grid points
    #[arg(long, help_heading = "Method", num_args = 3, value_names = ["NX", "NY", "NZ"], action = ArgAction::Set)]
    grid: Option<Vec<usize>>,
    /// What fixes the mean flow: no-flux in a slit; drop or allow-net-force in an open layer
    #[arg(long, help_heading = "Method", default_value = "standard", value_parser = choice::<MeanFlow>(MeanFlow::NAMES))]
    mean_flow: MeanFlow,
    /// Sum Rotne-Prager-Yamakawa tensors over pairs, with no box: above the wall at Z0, or in open fluid
    #[arg(long, help_heading = "Method", conflicts_with_all = ["box_size", "kernel", "tolerance", "width", "grid", "mean_flow", "backend", "precision", "plan"])]
    pub direct: bool,
    /// Where the work runs. auto takes a hardware GPU if there is one
    #[arg(long, help_heading = "Method", default_value = "auto", value_parser = choice::<Backend>(Backend::NAMES))]
    pub backend: Backend,
    /// The arithmetic [default: f64 on the CPU, f32 on a GPU]
    #[arg(long, help_heading = "Method", value_parser = choice::<Precision>(Precision::NAMES))]
    pub precision: Option<Precision>,
    /// Print the kernel, grid and memory, and stop
    #[arg(long, help_heading = "Method")]
    pub plan: bool,
}

pub fn loads(particles: &Particles) -> Loads<'_> {
    Loads { forces: particles.forces.as_deref(), torques: particles.torques.as_deref() }
}

impl System {
    pub fn destination(&self) -> Outcome<Destination> {
        let destination = Destination(self.output.clone());
        destination.check()?;
        Ok(destination)
    }

    /// The file's particles, with the loads of the options added.
    pub fn particles(&self) -> Outcome<Particles> {
        let reader = self.frame.into_iter().fold(Reader::new(), Reader::frame);
        let mut particles = self.columns.iter().fold(reader, Reader::columns).read(&self.file)?;
        let count = particles.positions.len();
        for (name, extra, loads) in
            [("force", &self.force, &mut particles.forces), ("torque", &self.torque, &mut particles.torques)]
        {
            let Some(extra) = extra else { continue };
            if !extra.iter().all(|component| component.is_finite()) {
                return Err(format!("--{name} is {extra:?}; give finite numbers").into());
            }
            let loads = loads.get_or_insert_with(|| vec![[0.0; 3]; count]);
            loads
                .iter_mut()
                .flat_map(|load| load.iter_mut().zip(extra))
                .for_each(|(component, extra)| *component += extra);
        }
        particles.radii.take_if(|radii| radii.is_empty());
        Ok(particles)
    }

    pub fn has_torques(&self, particles: &Particles) -> bool {
        self.torques || particles.torques.is_some()
    }

    fn radius_range(&self, particles: &Particles) -> Outcome<[f64; 2]> {
        if let Some(radius) = self.radius.filter(|radius| !(radius.is_finite() && *radius > 0.0)) {
            return Err(format!("the radius is {radius}, but must be a positive, finite number").into());
        }
        match &particles.radii {
            Some(radii) => {
                Ok(radii.iter().fold([f64::INFINITY, 0.0], |[low, high], &radius| [low.min(radius), high.max(radius)]))
            }
            None => Ok([self.radius.ok_or("the radius is missing; give --radius, or a radius column")?; 2]),
        }
    }

    fn z_range(&self, particles: &Particles) -> Outcome<[f64; 2]> {
        let given = self.z.as_ref().map(|z| [z[0], z[1]]);
        Ok(given.or(particles.bounds.map(|bounds| bounds[2])).ok_or("the z range is missing; give --z Z0 Z1")?)
    }

    pub fn builder(&self, particles: &Particles) -> Outcome<SolverBuilder> {
        let in_file = particles.bounds.map(|[x, y, _]| [x[1] - x[0], y[1] - y[0]]);
        let box_size = self
            .box_size
            .as_ref()
            .map(|size| [size[0], size[1]])
            .or(in_file)
            .ok_or("the box is missing; give --box LX LY")?;
        let ([low, high], [smallest, largest]) = (self.z_range(particles)?, self.radius_range(particles)?);
        let mut builder = Solver::builder(Domain::new(self.geometry, box_size, low..=high)?)
            .radius_range(smallest..=largest)
            .viscosity(self.viscosity)
            .torques(self.has_torques(particles))
            .mean_flow(self.mean_flow)
            .backend(self.backend);
        if let Some((width, beta)) = self.width.zip(self.beta) {
            builder = builder
                .kernel(Kernel::Custom(CustomKernel::new(width, beta)?.torque_beta(self.torque_beta.unwrap_or(beta))?));
        }
        builder = self.kernel.into_iter().fold(builder, SolverBuilder::kernel);
        builder = self.tolerance.into_iter().fold(builder, SolverBuilder::tolerance);
        builder = self.precision.into_iter().fold(builder, SolverBuilder::precision);
        Ok(self.grid.iter().fold(builder, |builder, points| builder.grid([points[0], points[1], points[2]])))
    }

    /// A solver that holds the particles.
    pub fn solver(&self, particles: &Particles) -> Outcome<Solver> {
        let mut solver = self.builder(particles)?.build()?;
        let placed = match &particles.radii {
            Some(radii) => solver.set_particles(&particles.positions, radii),
            None => solver.set_positions(&particles.positions),
        };
        placed.map_err(|error| particles.locate(error))?;
        Ok(solver)
    }

    /// Either kind of mobility, holding the particles, and its description.
    pub fn mobility(&self, particles: &Particles) -> Outcome<(Box<dyn Mobility>, String)> {
        if !self.direct {
            let solver = self.solver(particles)?;
            let plan = solver.plan().to_string();
            return Ok((Box::new(solver), plan));
        }
        let [radius, largest] = self.radius_range(particles)?;
        if largest > radius {
            return Err("the direct sum needs equal radii; leave out --direct".into());
        }
        let unbounded = DirectSum::new(radius, self.viscosity)?.torques(self.has_torques(particles))?;
        let mut direct = match self.geometry {
            Geometry::Wall => unbounded.above_wall(self.z_range(particles)?[0])?,
            Geometry::Open => unbounded,
            other => {
                return Err(format!(
                    "there is no direct sum for the geometry {other}; use wall or open, or leave out --direct"
                )
                .into());
            }
        };
        direct.set_positions(&particles.positions).map_err(|error| particles.locate(error))?;
        Ok((Box::new(direct), "method    direct sum of Rotne-Prager-Yamakawa tensors".into()))
    }

    /// A single force on an open layer is unbalanced, yet each column of a matrix needs one.
    pub fn allow_net_force(&mut self) -> bool {
        let is_needed = self.geometry == Geometry::Open && self.mean_flow == MeanFlow::Standard && !self.direct;
        if is_needed {
            self.mean_flow = MeanFlow::AllowNetForce;
        }
        is_needed
    }

    /// Says what is being computed. It comes after the checks, so that an error stands alone.
    pub fn announce(&self, particles: &Particles, plan: impl std::fmt::Display) {
        note(format_args!("particles {}\n{plan}", particles.positions.len()));
        if particles.radii.is_some() && self.radius.is_some() {
            note("warning: the file's radii are used, not --radius");
        }
    }
}
