//! `stokeslab flow`.

use super::output::{Format, Output, PICTURES};
use super::system::{System, describe, loads, solver};
use super::terminal::{Outcome, print};
use crate::flow::{about_points, check_grid, evenly};
use crate::io::{Particles, Reader, write_array, write_vtk};
use crate::plot::Map;
use crate::{Bounds, Error, Flow, Plan, SolverBuilder, memory, warn};
use clap::{ArgAction, Args, ValueEnum};
use ndarray::{Array2, Array4};
use std::path::{Path, PathBuf};

const HEADER: [&str; 7] = ["x", "y", "z", "ux", "uy", "uz", "p"];
const FORMATS: &[Format] = &[Format::Csv, Format::Tsv, Format::Npy, Format::Vtk, Format::Png, Format::Svg];
const AXES: [&str; 3] = ["x", "y", "z"];

#[derive(Clone, Copy, ValueEnum)]
enum Plane {
    Xy,
    Xz,
    Yz,
}

/// Sample the fluid's velocity and pressure, as a table, .npy, .vtk, or a .png or .svg of a slice
///
/// The ending of the output file picks the format. The flow is computed on the CPU in f64.
#[derive(Args)]
#[command(
    after_help = "Examples:\n  stokeslab flow examples/ring.csv --geometry wall --box 32 32 --z 0 8 --radius 1 -o flow.png\n  \
    stokeslab flow examples/ring.csv --geometry wall --box 32 32 --z 0 8 --radius 1 --samples 64 64 17 -o flow.vtk"
)]
pub struct Options {
    #[command(flatten)]
    system: System,
    /// Sample at the points in this file, which may lie beyond an open side
    #[arg(long, help_heading = "Sampling", value_name = "FILE", conflicts_with_all = ["samples", "region", "slice", "at"])]
    points: Option<PathBuf>,
    /// Sample a regular grid of this many points [default: one a radius, up to 257 an axis; in a slice four, up to 801]
    #[arg(long, help_heading = "Sampling", num_args = 3, value_names = ["NX", "NY", "NZ"], action = ArgAction::Set, value_parser = clap::value_parser!(u64).range(1..))]
    samples: Option<Vec<u64>>,
    /// The first and last sample on each axis [default: the box and the z range]
    #[arg(long, help_heading = "Sampling", num_args = 6, value_names = ["X0", "X1", "Y0", "Y1", "Z0", "Z1"], allow_hyphen_values = true, action = ArgAction::Set)]
    region: Option<Vec<f64>>,
    /// Sample one plane only [default for a picture: xz]
    #[arg(long, help_heading = "Sampling", value_name = "PLANE")]
    slice: Option<Plane>,
    /// Where the slice cuts the third axis [default: through the first particle]
    #[arg(long, help_heading = "Sampling", allow_hyphen_values = true)]
    at: Option<f64>,
}

/// A regular grid of samples.
struct Lattice {
    region: [[f64; 2]; 3],
    sizes: [usize; 3],
    /// The axis that a slice cuts.
    normal: Option<usize>,
}

/// A flow that is planned, so that its samples can be checked before it is solved.
struct Job {
    particles: Particles,
    builder: SolverBuilder,
    plan: Plan,
}

impl Job {
    fn solve(&self) -> Outcome<Flow> {
        let flow = solver(&self.builder, &self.particles)?.flow(loads(&self.particles));
        Ok(flow.map_err(|error| self.particles.locate(error))?)
    }
}

impl Options {
    pub fn run(mut self) -> Outcome {
        self.system.method.use_cpu_grid()?;
        let output = self.system.output(FORMATS)?;
        let particles = self.system.particles()?;
        let builder = self.system.builder(&particles)?;
        let job = Job { plan: builder.plan()?, builder, particles };
        if self.system.method.plan {
            return print(describe(&job.plan));
        }
        match &self.points {
            Some(path) => self.sample_points(path, &job, &output),
            None => self.sample_lattice(&job, &output),
        }
    }

    fn announce(&self, job: &Job) {
        self.system.announce(&job.particles, &describe(&job.plan), job.plan.domain().into());
        if job.particles.forces.is_none() && job.particles.torques.is_none() {
            warn("nothing drives the flow; give --force or --torque, or columns fx,fy,fz");
        }
    }

    fn sample_points(&self, path: &Path, job: &Job, output: &Output) -> Outcome {
        if PICTURES.contains(&output.format) {
            return Err("a picture needs a slice, not points; leave out --points".into());
        }
        let points = Reader::new().read(path)?.positions;
        let samples = job.solve()?.at(&points).map_err(|error| match error {
            Error::OutOfRange { .. } | Error::NotFinite { .. } => {
                Error::Format { file: path.display().to_string(), line: None, problem: about_points(error).to_string() }
            }
            error => error,
        })?;
        let row = |index: usize| joined(points[index], samples[index]);
        require_room(points.len(), output.format, 0.0)?;
        self.announce(job);
        match output.format {
            Format::Vtk => output.write(|writer| write_vtk(writer, None, &points, &samples)),
            Format::Npy => {
                output.write_table(&HEADER, Array2::from((0..points.len()).map(row).collect::<Vec<_>>()).view())
            }
            _ => output.write_rows(&HEADER, (0..points.len()).map(row)),
        }
    }

    fn sample_lattice(&self, job: &Job, output: &Output) -> Outcome {
        let Job { particles, plan, .. } = job;
        let is_picture = PICTURES.contains(&output.format);
        let lattice = self.lattice(particles, plan, is_picture)?;
        let Lattice { region, sizes, normal } = lattice;
        self.check_heights(&lattice, plan.domain().into())?;
        if is_picture {
            check_picture(&lattice)?;
        }
        check_grid(plan, sizes)?;
        let [nx, ny, nz] = sizes;
        require_room(nx * ny * nz, output.format, (32 * nx * ny * nz + 8 * (nx + ny + nz)) as f64)?;
        let [x, y, z] = [0, 1, 2].map(|axis| evenly(region[axis], sizes[axis]));
        let field = job.solve()?.on_grid(&x, &y, &z)?;
        require_room(nx * ny * nz, output.format, 0.0)?;
        self.announce(job);

        if let Some(normal) = normal.filter(|_| is_picture) {
            let radii = particles.radii.clone().unwrap_or(vec![plan.radius_range()[0]; particles.positions.len()]);
            let map = Map::of_slice(field.view(), region, normal);
            return output.write_picture(&map.with_spheres(
                plan.domain().into(),
                region,
                normal,
                &particles.positions,
                &radii,
            ));
        }
        let point = |(i, j, k): (usize, usize, usize)| [x[i], y[j], z[k]];
        let sample = |(i, j, k): (usize, usize, usize)| [0, 1, 2, 3].map(|part| field[(i, j, k, part)]);
        // x runs fastest, as VTK wants.
        let order = || ndarray::indices((nz, ny, nx)).into_iter().map(|(k, j, i)| (i, j, k));
        match output.format {
            Format::Npy => {
                let entry = |(i, j, k, part)| joined(point((i, j, k)), sample((i, j, k)))[part];
                let array = Array4::from_shape_fn((nx, ny, nz, 7), entry);
                output.write(|writer| write_array(writer, array.view().into_dyn()))
            }
            Format::Vtk => {
                let points: Vec<_> = order().map(point).collect();
                let samples: Vec<_> = order().map(sample).collect();
                output.write(|writer| write_vtk(writer, Some(sizes), &points, &samples))
            }
            _ => output.write_rows(&HEADER, order().map(|index| joined(point(index), sample(index)))),
        }
    }

    fn lattice(&self, particles: &Particles, plan: &Plan, is_picture: bool) -> Outcome<Lattice> {
        let radius = plan.radius_range()[0];
        let mut region = self.region(plan)?;
        let normal = match self.slice {
            Some(plane) => Some(2 - plane as usize),
            None => (is_picture || self.at.is_some()).then_some(1),
        };
        let (spacing, most_cells) = if normal.is_some() { (0.25 * radius, 800.0) } else { (radius, 256.0) };
        let mut sizes = match &self.samples {
            Some(samples) => [0, 1, 2].map(|axis| samples[axis] as usize),
            None => region.map(|[low, high]| 1 + ((high - low) / spacing).ceil().min(most_cells) as usize),
        };
        if let Some(normal) = normal {
            if let Some(at) = self.at.filter(|at| !at.is_finite()) {
                return Err(format!("--at is {at}, but must be a finite number").into());
            }
            if self.samples.is_some() && sizes[normal] > 1 {
                let (axis, given) = (AXES[normal], sizes[normal]);
                warn(format!("a slice has one sample along {axis}, not the {given} of --samples; give 1 there"));
            }
            let through = particles.positions.first().map_or(region[normal][0], |position| position[normal]);
            sizes[normal] = 1;
            region[normal] = [self.at.unwrap_or(through); 2];
        }
        Ok(Lattice { region, sizes, normal })
    }

    fn region(&self, plan: &Plan) -> Outcome<[[f64; 2]; 3]> {
        let [x, y] = plan.domain().box_size();
        let [low, high] = plan.domain().z_range();
        let margin = if low < high { 0.0 } else { 4.0 * plan.radius_range()[0] };
        let floor = Bounds::from(plan.domain()).walls[0].unwrap_or(low - margin);
        let region = match &self.region {
            Some(ends) => [0, 2, 4].map(|first| [ends[first], ends[first + 1]]),
            None => [[0.0, x], [0.0, y], [floor, high + margin]],
        };
        if region.iter().all(|[low, high]| low <= high && (high - low).is_finite()) {
            Ok(region)
        } else {
            Err("--region needs finite numbers, the lower of each pair first".into())
        }
    }

    fn check_heights(&self, lattice: &Lattice, bounds: Bounds) -> Outcome {
        let option = match lattice.normal {
            // The solver refuses a first particle that is beyond a wall.
            Some(2) if self.at.is_none() => return Ok(()),
            Some(2) => "--at",
            _ => "--region",
        };
        let [low, high] = lattice.region[2];
        let (z, side, wall) = match bounds.walls {
            [Some(wall), _] if low < wall => (low, "below", wall),
            [_, Some(wall)] if high > wall => (high, "above", wall),
            _ => return Ok(()),
        };
        Err(format!("{option} reaches z = {z:?}, {side} the wall at {wall:?}; keep it in the fluid").into())
    }
}

fn check_picture(lattice: &Lattice) -> Outcome {
    for axis in (0..3).filter(|&axis| Some(axis) != lattice.normal) {
        let [low, high] = lattice.region[axis];
        let name = AXES[axis];
        if lattice.sizes[axis] < 2 || low == high {
            return Err(format!(
                "a picture needs two or more samples along {name}; change --samples, --region or --slice"
            )
            .into());
        }
        // Beyond this, the pixels and ticks of an axis fall on the same numbers.
        if !(1e-150..1e150).contains(&(high - low)) || high - low < 1e-9 * low.abs().max(high.abs()) {
            return Err(format!(
                "a picture cannot resolve {name} from {low:?} to {high:?}; change --region, or write a table"
            )
            .into());
        }
    }
    Ok(())
}

/// Some formats need a second copy of the samples, beside `other_bytes`.
fn require_room(samples: usize, format: Format, other_bytes: f64) -> crate::Result<()> {
    let copy = if matches!(format, Format::Csv | Format::Tsv) { 0.0 } else { 56.0 * samples as f64 };
    memory::require(copy + other_bytes, None, || format!("a flow at {samples} points"), "sample fewer points")
}

fn joined([x, y, z]: [f64; 3], [ux, uy, uz, pressure]: [f64; 4]) -> [f64; 7] {
    [x, y, z, ux, uy, uz, pressure]
}
