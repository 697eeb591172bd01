//! `stokeslab mobility` and `stokeslab matrix`.

use super::output::TABLES;
use super::system::{System, describe, loads};
use super::terminal::{Outcome, print};
use crate::io::Particles;
use crate::{Thermal, memory, warn};
use clap::Args;
use ndarray::Array2;

/// Compute the velocities that forces and torques give to particles
#[derive(Args)]
#[command(
    after_help = "Example:\n  stokeslab mobility examples/ring.csv --geometry wall --box 32 32 --z 0 8 --radius 1 --torque 0 1 0"
)]
pub struct Velocities {
    #[command(flatten)]
    system: System,
    /// Add thermal noise of this energy, without the drift
    #[arg(long, help_heading = "Noise", value_name = "KT", requires = "dt", allow_hyphen_values = true)]
    kbt: Option<f64>,
    /// The time step that the noise is for
    #[arg(long, help_heading = "Noise", requires = "kbt", allow_hyphen_values = true)]
    dt: Option<f64>,
    /// The same seed gives the same noise
    #[arg(long, help_heading = "Noise", value_name = "S", requires = "kbt", default_value_t = 0)]
    seed: u64,
}

impl Velocities {
    pub fn run(self) -> Outcome {
        let system = &self.system;
        let output = system.output(TABLES)?;
        let thermal = self.kbt.zip(self.dt).map(|(kbt, dt)| Thermal::new(kbt, dt, self.seed)).transpose()?;
        let particles = system.particles()?;
        if system.method.plan {
            return print_plan(system, &particles);
        }
        let (mut mobility, description) = system.mobility(&particles)?;
        let mut out = crate::Velocities::default();
        let applied = match thermal {
            Some(thermal) => mobility.apply_with_noise_into(loads(&particles), thermal, &mut out),
            None => mobility.apply_into(loads(&particles), &mut out),
        };
        applied.map_err(|error| particles.locate(error))?;

        let header = &["vx", "vy", "vz", "wx", "wy", "wz"][..if mobility.has_torques() { 6 } else { 3 }];
        let count = out.linear.len();
        let bytes = (8 * header.len() * count) as f64;
        memory::require(bytes, None, || format!("a table of {count} velocities"), "use fewer particles")?;
        let table = Array2::from_shape_fn((count, header.len()), |(row, column)| {
            [&out.linear, &out.angular][column / 3][row][column % 3]
        });
        system.announce(&particles, &description);
        warn_of_order(&particles);
        if particles.forces.is_none() && particles.torques.is_none() && thermal.is_none() {
            warn("nothing drives the particles; give --force or --torque, or columns fx,fy,fz");
        }
        output.write_table(header, table.view())
    }
}

/// Write the dense mobility matrix of a small system: all forces, then all torques
#[derive(Args)]
#[command(
    after_help = "Example:\n  stokeslab matrix examples/ring.csv --geometry slit --box 32 32 --z 0 8 --radius 1 --torques -o m.npy"
)]
pub struct Matrix {
    #[command(flatten)]
    system: System,
}

impl Matrix {
    pub fn run(mut self) -> Outcome {
        let is_unbalanced = self.system.method.allow_net_force(self.system.geometry);
        let system = &self.system;
        let output = system.output(TABLES)?;
        let particles = system.particles()?;
        if system.method.plan {
            return print_plan(system, &particles);
        }
        crate::dense::check_order(particles.positions.len(), system.has_torques(&particles))?;
        let (mut mobility, description) = system.mobility(&particles)?;
        let matrix = crate::dense_matrix(&mut *mobility)?;
        system.announce(&particles, &description);
        warn_of_order(&particles);
        if system.force.is_some() {
            warn("the matrix does not depend on the loads; leave out --force");
        }
        if is_unbalanced {
            warn("in an open layer this matrix has a meaning only for forces whose horizontal sum is zero");
        }
        output.write_table(&[], matrix.view())
    }
}

fn print_plan(system: &System, particles: &Particles) -> Outcome {
    print(describe(&system.builder(particles)?.plan()?))
}

/// The results carry no ids, so a reader may well take them to be in the order of the ids.
fn warn_of_order(particles: &Particles) {
    if !particles.is_sorted_by_id() {
        warn("the file's ids are unsorted, and the results keep the order of its rows; match them by row, not by id");
    }
}
