//! The options that describe particles in a fluid, shared by `mobility`, `matrix` and `flow`.

use super::method::MethodOptions;
use super::output::{Format, Output};
use super::terminal::{Outcome, choice, note};
use crate::domain::Short;
use crate::io::{Particles, Reader};
use crate::terms::Terms;
use crate::{
    Bounds, DirectSum, Domain, Gaps, Geometry, Loads, Mobility, Plan, SelfMobility, Solver, SolverBuilder, memory, warn,
};
use clap::{ArgAction, Args};
use std::path::PathBuf;

/// From here on, one product takes minutes.
const MANY_FOR_A_DIRECT_SUM: usize = 100_000;

#[derive(Args)]
pub struct System {
    /// Particles: x,y,z and optionally fx,fy,fz, tx,ty,tz and radius. `-` is standard input
    file: PathBuf,
    /// What bounds the fluid in z
    #[arg(long, value_parser = choice::<Geometry>(Geometry::NAMES))]
    pub geometry: Geometry,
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
    pub force: Option<Vec<f64>>,
    /// Add this torque to every particle
    #[arg(long, num_args = 3, value_names = ["X", "Y", "Z"], allow_hyphen_values = true, action = ArgAction::Set)]
    torque: Option<Vec<f64>>,
    /// Include rotation even if no torque is given
    #[arg(long)]
    pub torques: bool,
    /// Write to this file: CSV, unless it ends in .tsv or .npy [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// The frame of a trajectory: 0 is the first, -1 the last
    #[arg(long, help_heading = "Input", allow_hyphen_values = true)]
    frame: Option<i64>,
    /// Name the columns of the file, as in x,y,z,fx,fy,fz. `_` skips one
    #[arg(long, help_heading = "Input", value_delimiter = ',', value_name = "NAMES")]
    columns: Option<Vec<String>>,

    #[command(flatten)]
    pub method: MethodOptions,
}

pub fn loads(particles: &Particles) -> Loads<'_> {
    Loads { forces: particles.forces.as_deref(), torques: particles.torques.as_deref(), stresslets: None }
}

/// The three numbers of an option.
pub fn vector(option: &str, numbers: &[f64]) -> Outcome<[f64; 3]> {
    match *numbers {
        [x, y, z] if numbers.iter().all(|number| number.is_finite()) => Ok([x, y, z]),
        _ => Err(format!("{option} is {numbers:?}, but must be three finite numbers").into()),
    }
}

fn add_to_each(loads: &mut Option<Vec<[f64; 3]>>, count: usize, extra: [f64; 3]) -> Outcome {
    if loads.is_none() {
        memory::require_particles(24.0 * count as f64, count)?;
    }
    for load in loads.get_or_insert_with(|| vec![[0.0; 3]; count]) {
        *load = crate::vector::add(*load, extra);
    }
    Ok(())
}

fn place(mobility: &mut dyn Mobility, particles: &Particles) -> Outcome {
    let placed = match &particles.radii {
        Some(radii) => mobility.set_particles(&particles.positions, radii),
        None => mobility.set_positions(&particles.positions),
    };
    Ok(placed.map_err(|error| particles.locate(error))?)
}

impl System {
    pub fn output(&self, formats: &[Format]) -> Outcome<Output> {
        Output::new("--output", self.output.clone(), formats)
    }

    /// The file's particles, with the loads of the options added.
    pub fn particles(&self) -> Outcome<Particles> {
        self.method.check_divisible()?;
        let mut reader = Reader::new();
        if let Some(frame) = self.frame {
            reader = reader.frame(frame);
        }
        if let Some(columns) = &self.columns {
            reader = reader.columns(columns);
        }
        let mut particles = reader.read(&self.file)?;
        let count = particles.positions.len();
        if let Some(force) = &self.force {
            add_to_each(&mut particles.forces, count, vector("--force", force)?)?;
        }
        if let Some(torque) = &self.torque {
            add_to_each(&mut particles.torques, count, vector("--torque", torque)?)?;
        }
        particles.radii.take_if(|radii| radii.is_empty());
        Ok(particles)
    }

    pub fn has_torques(&self, particles: &Particles) -> bool {
        self.torques || self.method.spheres || particles.torques.is_some()
    }

    /// The smallest and the largest radius.
    fn radius_range(&self, particles: &Particles) -> Outcome<[f64; 2]> {
        if let Some(radius) = self.radius {
            crate::error::positive("the radius", radius)?;
        }
        if let Some(radii) = &particles.radii {
            let smallest = radii.iter().copied().fold(f64::INFINITY, f64::min);
            return Ok([smallest, radii.iter().copied().fold(0.0, f64::max)]);
        }
        let radius = self.radius.or(particles.default_radius);
        Ok([radius.ok_or("the radius is missing; give --radius, or a radius column")?; 2])
    }

    fn box_size(&self, particles: &Particles) -> Outcome<[f64; 2]> {
        match &self.box_size {
            Some(size) => Ok([size[0], size[1]]),
            None => Ok(particles.box_size("--box LX LY")?.ok_or("the box is missing; give --box LX LY")?),
        }
    }

    fn z_range(&self, particles: &Particles) -> Outcome<[f64; 2]> {
        match &self.z {
            Some(z) => Ok([z[0], z[1]]),
            None => {
                let in_file = particles.z_range(self.geometry, "--z Z0 Z1")?;
                Ok(in_file.ok_or("the z range is missing; give --z Z0 Z1")?)
            }
        }
    }

    /// The plan that the solver would have for these particles.
    pub fn plan(&self, particles: &Particles) -> Outcome<Plan> {
        let radii = particles.radii.as_deref().unwrap_or_default();
        let builder = self.builder(particles)?;
        #[cfg(feature = "mpi")]
        if crate::crew::is_idle() {
            let plan = crate::crew::plan_for(&builder, &particles.positions, radii);
            return Ok(plan.map_err(|error| particles.locate(error))?);
        }
        let plan = builder.plan_for(&particles.positions, radii);
        Ok(plan.map_err(|error| particles.locate(error))?)
    }

    pub fn builder(&self, particles: &Particles) -> Outcome<SolverBuilder> {
        let box_size = self.box_size(particles)?;
        let [low, high] = self.z_range(particles)?;
        let [smallest, largest] = self.radius_range(particles)?;
        let builder = Solver::builder(Domain::new(self.geometry, box_size, low..=high)?)
            .radius_range(smallest..=largest)
            .viscosity(self.viscosity)
            .torques(self.has_torques(particles));
        self.method.apply_to(builder)
    }

    /// The mobility that the options ask for, holding the particles, and its description.
    pub fn mobility(&self, particles: &Particles) -> Outcome<(Box<dyn Mobility>, String)> {
        if self.method.direct {
            return self.direct_sum(particles);
        }
        if self.method.no_interactions {
            return self.self_mobility(particles);
        }
        if self.method.spheres {
            let mut spheres = self.method.spheres_of(self.builder(particles)?)?;
            place(&mut spheres, particles)?;
            let description = describe(spheres.plan()) + &describe_gaps(spheres.gaps());
            return Ok((Box::new(spheres), description));
        }
        #[cfg(feature = "mpi")]
        if crate::crew::is_idle() {
            let mut delegate = crate::crew::Delegate::new(&self.builder(particles)?)?;
            place(&mut delegate, particles)?;
            let description = delegate.solver_plan().map(describe).unwrap_or_default();
            return Ok((Box::new(delegate), description));
        }
        let solver = solver(&self.builder(particles)?, particles)?;
        let description = describe(solver.plan());
        Ok((Box::new(solver), description))
    }

    fn direct_sum(&self, particles: &Particles) -> Outcome<(Box<dyn Mobility>, String)> {
        let [radius, _] = self.radius_range(particles)?;
        let unbounded = DirectSum::new(radius, self.viscosity)?.torques(self.has_torques(particles))?;
        let (mut direct, domain) = match self.geometry {
            Geometry::Wall => {
                let [wall, _] = self.z_range(particles)?;
                (unbounded.above_wall(wall)?, format!("above a wall at z = {}", Short(wall)))
            }
            Geometry::Open => (unbounded, "unbounded".to_string()),
            other => {
                let remedy = "use wall or open, or leave out --direct";
                return Err(format!("there is no direct sum for --geometry {other}; {remedy}").into());
            }
        };
        place(&mut direct, particles)?;
        let count = particles.positions.len();
        if count > MANY_FOR_A_DIRECT_SUM {
            let pairs = (count as f64).powi(2);
            warn(format!(
                "a direct sum over {count} particles has {pairs:.0e} pairs, so it is slow; a --box in place of --direct is far faster"
            ));
        }
        let description = format!(
            "domain    {domain}, with no periodic images\n{}\nmethod    direct sum of Rotne-Prager-Yamakawa tensors",
            self.describe_fluid(particles)?
        );
        Ok((Box::new(direct), description))
    }

    fn self_mobility(&self, particles: &Particles) -> Outcome<(Box<dyn Mobility>, String)> {
        let [radius, _] = self.radius_range(particles)?;
        let mut alone = SelfMobility::new(radius, self.viscosity)?.torques(self.has_torques(particles));
        // The walls still bound the centres and anchor a shear. The periods in x and y play no part.
        if self.geometry != Geometry::Open {
            let [low, high] = self.z_range(particles)?;
            let box_size = if self.box_size.is_some() { self.box_size(particles)? } else { [1.0; 2] };
            alone = alone.within(Domain::new(self.geometry, box_size, low..=high)?);
        }
        place(&mut alone, particles)?;
        let description = format!("{}\nmethod    Stokes' laws, with no interactions", self.describe_fluid(particles)?);
        Ok((Box::new(alone), description))
    }

    fn describe_fluid(&self, particles: &Particles) -> Outcome<String> {
        let [smallest, largest] = self.radius_range(particles)?;
        let upper_end = if largest > smallest { format!(" to {}", Short(largest)) } else { String::new() };
        Ok(format!("fluid     viscosity {}, particle radius {}{upper_end}", Short(self.viscosity), Short(smallest)))
    }

    /// Says what was computed. It comes after the checks, so that an error stands alone.
    pub fn announce(&self, particles: &Particles, description: &str, bounds: Bounds) {
        note(format_args!("particles {}\n{description}", particles.positions.len()));
        if particles.radii.is_some() && self.radius.is_some() {
            warn("the file's radii are used, not --radius; leave out one of the two");
        }
        if !self.method.no_interactions {
            warn_of_centres_on_walls(particles, bounds);
        }
    }
}

/// A flat file with z = 0 throughout would otherwise give nothing but zeros.
fn warn_of_centres_on_walls(particles: &Particles, bounds: Bounds) {
    for wall in bounds.walls.into_iter().flatten() {
        if let Some(first) = particles.positions.iter().position(|position| position[2] == wall) {
            warn(format!(
                "the centre of particle {first} lies on the wall at z = {}, where a force moves nothing; \
                 a sphere that touches a wall has its centre one radius from it",
                Short(wall)
            ));
        }
    }
}

/// A solver that holds the particles. Only then is its plan final.
pub fn solver(builder: &SolverBuilder, particles: &Particles) -> Outcome<Solver> {
    let mut solver = builder.build()?;
    place(&mut solver, particles)?;
    Ok(solver)
}

fn describe_gaps(Gaps { contacts, overlaps, narrowest }: Gaps) -> String {
    let narrowest = narrowest.map(|gap| format!(", narrowest gap {gap:.2e} radii")).unwrap_or_default();
    format!("\nspheres   contacts: {contacts}, overlaps: {overlaps}{narrowest}")
}

/// The plan, with any advice in it naming options.
pub fn describe(plan: &Plan) -> String {
    Terms::COMMAND.text(&plan.to_string())
}
