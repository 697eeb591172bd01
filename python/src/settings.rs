//! The package's named tuples of arguments, and what the library makes of them.

use pyo3::prelude::*;
use stokeslab::dynamics::{Driving, ImposedFlow, Resistance};
use stokeslab::{DirectSum, Domain, Result, SelfMobility, Solver, SolverBuilder, Spheres, Thermal};

/// The arguments of `stokeslab.Solver`.
#[derive(FromPyObject)]
pub struct SolverSettings {
    geometry: String,
    box_size: [f64; 2],
    z_range: [f64; 2],
    radius_range: [f64; 2],
    viscosity: f64,
    torques: bool,
    kernel: Option<String>,
    tolerance: Option<f64>,
    method: String,
    mean_flow: String,
    backend: String,
    adapter: Option<usize>,
    precision: Option<String>,
    grid: Option<[usize; 3]>,
    stresslets: bool,
    pub spheres: bool,
    min_gap: Option<f64>,
    iteration_tolerance: Option<f64>,
}

impl SolverSettings {
    pub fn build_spheres(&self) -> Result<Spheres> {
        let mut spheres = Spheres::new(self.builder()?)?;
        if let Some(gap) = self.min_gap {
            spheres = spheres.min_gap(gap)?;
        }
        if let Some(tolerance) = self.iteration_tolerance {
            spheres = spheres.iteration_tolerance(tolerance)?;
        }
        Ok(spheres)
    }

    pub fn builder(&self) -> Result<SolverBuilder> {
        let domain = Domain::new(self.geometry.parse()?, self.box_size, self.z_range[0]..=self.z_range[1])?;
        let mut builder = Solver::builder(domain)
            .radius_range(self.radius_range[0]..=self.radius_range[1])
            .viscosity(self.viscosity)
            .torques(self.torques)
            .stresslets(self.stresslets)
            .method(self.method.parse()?)
            .mean_flow(self.mean_flow.parse()?)
            .backend(self.backend.parse()?);
        if let Some(kernel) = &self.kernel {
            builder = builder.kernel(kernel.parse()?);
        }
        if let Some(tolerance) = self.tolerance {
            builder = builder.tolerance(tolerance);
        }
        if let Some(index) = self.adapter {
            builder = builder.adapter(index);
        }
        if let Some(precision) = &self.precision {
            builder = builder.precision(precision.parse()?);
        }
        if let Some(points) = self.grid {
            builder = builder.grid(points);
        }
        Ok(builder)
    }
}

/// The arguments of `stokeslab.DirectSum`.
#[derive(FromPyObject)]
pub struct DirectSettings {
    radius: f64,
    viscosity: f64,
    wall: Option<f64>,
    torques: bool,
    backend: String,
}

impl DirectSettings {
    pub fn build(&self) -> Result<DirectSum> {
        let direct =
            DirectSum::new(self.radius, self.viscosity)?.torques(self.torques)?.backend(self.backend.parse()?)?;
        match self.wall {
            Some(height) => direct.above_wall(height),
            None => Ok(direct),
        }
    }
}

/// The arguments of `stokeslab.SelfMobility`.
#[derive(FromPyObject)]
pub struct SelfSettings {
    radius: f64,
    viscosity: f64,
    torques: bool,
}

impl SelfSettings {
    pub fn build(&self) -> Result<SelfMobility> {
        Ok(SelfMobility::new(self.radius, self.viscosity)?.torques(self.torques))
    }
}

#[derive(FromPyObject)]
pub struct DrivingSettings {
    spin: Option<[f64; 3]>,
    shear: Option<f64>,
    gradient: Option<[[f64; 3]; 3]>,
    iteration: IterationSettings,
}

impl DrivingSettings {
    pub fn build(&self) -> Driving {
        let mut driving = Driving::new().iteration(self.iteration.build());
        if let Some(spin) = self.spin {
            driving = driving.spin(spin);
        }
        if let Some(rate) = self.shear {
            driving = driving.flow(ImposedFlow::Shear(rate));
        }
        if let Some(gradient) = self.gradient {
            driving = driving.flow(ImposedFlow::Linear(gradient));
        }
        driving
    }

    pub fn is_idle(&self) -> bool {
        self.spin.is_none() && self.shear.is_none() && self.gradient.is_none()
    }
}

#[derive(FromPyObject)]
pub struct ThermalSettings {
    kbt: f64,
    dt: f64,
    seed: u64,
    step: u64,
}

impl ThermalSettings {
    pub fn build(&self) -> Result<Thermal> {
        Ok(Thermal::new(self.kbt, self.dt, self.seed)?.at_step(self.step))
    }
}

#[derive(FromPyObject)]
pub struct IterationSettings {
    tolerance: f64,
    max_iterations: usize,
}

impl IterationSettings {
    pub fn build(&self) -> Resistance {
        Resistance::new().tolerance(self.tolerance).max_iterations(self.max_iterations)
    }
}
