//! `stokeslab mobility` and `stokeslab matrix`.

use super::system::{System, loads};
use super::terminal::{Outcome, note, print};
use crate::Thermal;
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
        let (system, destination) = (&self.system, self.system.destination()?);
        let thermal = self.kbt.zip(self.dt).map(|(kbt, dt)| Thermal::new(kbt, dt, self.seed)).transpose()?;
        let particles = system.particles()?;
        if system.plan {
            return print(system.builder(&particles)?.plan()?);
        }
        let (mut mobility, plan) = system.mobility(&particles)?;
        let mut out = crate::Velocities::default();
        let applied = match thermal {
            Some(thermal) => mobility.apply_with_noise_into(loads(&particles), thermal, &mut out),
            None => mobility.apply_into(loads(&particles), &mut out),
        };
        applied.map_err(|error| particles.locate(error))?;

        let header = &["vx", "vy", "vz", "wx", "wy", "wz"][..if mobility.has_torques() { 6 } else { 3 }];
        let table = Array2::from_shape_fn((out.linear.len(), header.len()), |(row, column)| {
            [&out.linear, &out.angular][column / 3][row][column % 3]
        });
        system.announce(&particles, plan);
        if particles.forces.is_none() && particles.torques.is_none() && thermal.is_none() {
            note("warning: nothing drives the particles; give --force or --torque, or columns fx,fy,fz");
        }
        Ok(destination.write_table(header, table.view())?)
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
        let is_unbalanced = self.system.allow_net_force();
        let (system, destination) = (&self.system, self.system.destination()?);
        let particles = system.particles()?;
        if system.plan {
            return print(system.builder(&particles)?.plan()?);
        }
        crate::dense::check_order(particles.positions.len(), system.has_torques(&particles))?;
        let (mut mobility, plan) = system.mobility(&particles)?;
        system.announce(&particles, plan);
        if is_unbalanced {
            note("warning: in an open layer this matrix has a meaning only for forces whose horizontal sum is zero");
        }
        Ok(destination.write_table(&[], crate::dense_matrix(&mut *mobility)?.view())?)
    }
}
