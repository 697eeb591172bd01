//! `stokeslab flow`.

use super::system::{System, loads};
use super::terminal::{Outcome, print};
use crate::io::{Destination, Reader, write_array, write_vtk};
use crate::plot::{Map, Picture};
use crate::{Backend, Precision};
use clap::{ArgAction, Args, ValueEnum};
use ndarray::Array2;
use std::path::PathBuf;

const HEADER: [&str; 7] = ["x", "y", "z", "ux", "uy", "uz", "p"];

#[derive(Clone, Copy, ValueEnum)]
enum Plane {
    Xy,
    Xz,
    Yz,
}

/// Sample the fluid's velocity and pressure, as CSV, .npy, .vtk or a .png of a slice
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
    /// Sample a regular grid of this many points [default: about one a radius]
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

impl Options {
    pub fn run(mut self) -> Outcome {
        if self.system.direct || self.system.backend == Backend::Gpu || self.system.precision == Some(Precision::F32) {
            return Err(
                "a flow is computed on the grid, on the CPU in f64; leave out --direct, --backend and --precision"
                    .into(),
            );
        }
        self.system.backend = Backend::Cpu;
        let (system, destination) = (&self.system, self.system.destination()?);
        let particles = system.particles()?;
        let plan = system.builder(&particles)?.plan()?;
        if system.plan {
            return print(plan);
        }
        let format = destination.extension();
        let is_picture = format == "png" || format == "svg";
        if let Some(path) = &self.points {
            if is_picture {
                return Err("a picture needs a slice, not points; leave out --points".into());
            }
            let points = Reader::new().read(path)?;
            let samples = system
                .solver(&particles)?
                .flow(loads(&particles))?
                .at(&points.positions)
                .map_err(|error| points.locate(error))?;
            system.announce(&particles, plan);
            return write(&destination, None, &points.positions, &samples);
        }

        let radius = plan.radius_range()[0];
        let ([x, y], z) = (plan.domain().box_size(), plan.domain().z_range());
        let z = if z[0] < z[1] { z } else { [z[0] - 4.0 * radius, z[1] + 4.0 * radius] };
        let mut region = self
            .region
            .as_ref()
            .map_or([[0.0, x], [0.0, y], z], |ends| [0, 2, 4].map(|first| [ends[first], ends[first + 1]]));
        if !region.iter().all(|[low, high]| low <= high && (high - low).is_finite()) {
            return Err("--region needs finite numbers, the lower of each pair first".into());
        }
        let normal =
            self.slice.or((is_picture || self.at.is_some()).then_some(Plane::Xz)).map(|plane| 2 - plane as usize);
        let spacing = if normal.is_some() { 0.25 * radius } else { radius };
        let mut sizes = [0, 1, 2].map(|axis| match &self.samples {
            Some(samples) => samples[axis] as usize,
            None => {
                1 + ((region[axis][1] - region[axis][0]) / spacing).ceil().min(if normal.is_some() {
                    800.0
                } else {
                    256.0
                }) as usize
            }
        });
        if let Some(normal) = normal {
            let through = particles.positions.first().map_or(region[normal][0], |position| position[normal]);
            (sizes[normal], region[normal]) = (1, [self.at.unwrap_or(through); 2]);
        }
        if is_picture
            && (0..3).any(|axis| Some(axis) != normal && (sizes[axis] < 2 || region[axis][0] == region[axis][1]))
        {
            return Err("a picture needs at least two samples along both axes of the slice; change --samples, --region or --slice".into());
        }
        crate::flow::check_grid(&plan, sizes)?;
        let axes = [0, 1, 2].map(|axis| crate::flow::evenly(region[axis], sizes[axis]));
        let field = system.solver(&particles)?.flow(loads(&particles))?.on_grid(&axes[0], &axes[1], &axes[2])?;
        system.announce(&particles, &plan);

        if let Some((normal, path)) = normal.filter(|_| is_picture).zip(destination.0.as_ref()) {
            let radii = particles.radii.clone().unwrap_or(vec![radius; particles.positions.len()]);
            return Ok(Map::of_slice(field.view(), region, normal)
                .with_spheres(plan.domain().into(), region, normal, &particles.positions, &radii)
                .save(path)?);
        }
        if format == "npy" {
            let entry = |(i, j, k, part): (usize, usize, usize, usize)| {
                if part < 3 { axes[part][[i, j, k][part]] } else { field[(i, j, k, part - 3)] }
            };
            let array = ndarray::Array4::from_shape_fn((sizes[0], sizes[1], sizes[2], 7), entry);
            return Ok(destination.write(|writer| write_array(writer, array.view().into_dyn()))?);
        }
        // x runs fastest, as VTK wants.
        let order = ndarray::indices((sizes[2], sizes[1], sizes[0])).into_iter();
        let (points, samples): (Vec<_>, Vec<_>) = order
            .map(|(k, j, i)| ([axes[0][i], axes[1][j], axes[2][k]], [0, 1, 2, 3].map(|part| field[(i, j, k, part)])))
            .unzip();
        write(&destination, Some(sizes), &points, &samples)
    }
}

fn write(destination: &Destination, sizes: Option<[usize; 3]>, points: &[[f64; 3]], samples: &[[f64; 4]]) -> Outcome {
    if destination.extension() == "vtk" {
        return Ok(destination.write(|writer| write_vtk(writer, sizes, points, samples))?);
    }
    let table = Array2::from_shape_fn((points.len(), 7), |(row, column)| {
        if column < 3 { points[row][column] } else { samples[row][column - 3] }
    });
    Ok(destination.write_table(&HEADER, table.view())?)
}
