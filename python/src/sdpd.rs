//! The particle fluid.

use crate::arrays::{Matrix, Rows, array, copied};
use crate::call::{Call, call};
use crate::shared::Shared;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use stokeslab::Result;
use stokeslab::fluids::sdpd::{Fluid, Forcing};
use stokeslab::terms::Terms;

/// The arguments of `stokeslab.ParticleFluid`.
#[derive(FromPyObject)]
struct Settings {
    box_size: [f64; 2],
    spacing: f64,
    density: f64,
    viscosity: f64,
    polymer: Option<[f64; 2]>,
    sound_speed: Option<f64>,
    exponent: u32,
    background_pressure: Option<f64>,
    kbt: f64,
    friction_factor: Option<f64>,
    kolmogorov: Option<f64>,
    poiseuille: Option<f64>,
    dt: Option<f64>,
    settling_steps: u64,
    seed: u64,
    backend: String,
    adapter: Option<usize>,
}

impl Settings {
    fn build(&self) -> Result<Fluid> {
        let forcing = self.kolmogorov.map(Forcing::Kolmogorov).or(self.poiseuille.map(Forcing::Poiseuille));
        let mut builder = Fluid::builder(self.box_size)
            .spacing(self.spacing)
            .density(self.density)
            .viscosity(self.viscosity)
            .exponent(self.exponent)
            .kbt(self.kbt)
            .forcing(forcing.unwrap_or_default())
            .settling_steps(self.settling_steps)
            .seed(self.seed)
            .backend(self.backend.parse()?);
        if let Some([viscosity, relaxation_time]) = self.polymer {
            builder = builder.polymer(viscosity, relaxation_time);
        }
        if let Some(speed) = self.sound_speed {
            builder = builder.sound_speed(speed);
        }
        if let Some(pressure) = self.background_pressure {
            builder = builder.background_pressure(pressure);
        }
        if let Some(factor) = self.friction_factor {
            builder = builder.friction_factor(factor);
        }
        if let Some(dt) = self.dt {
            builder = builder.dt(dt);
        }
        if let Some(index) = self.adapter {
            builder = builder.adapter(index);
        }
        builder.build()
    }
}

/// The numbers that describe a fluid at one moment, as a dictionary.
#[derive(IntoPyObject)]
struct Facts {
    particles: usize,
    wall_particles: usize,
    mass: f64,
    dt: f64,
    time: f64,
    backend: String,
    is_resolved: bool,
    wall_drag: Option<f64>,
}

#[pyclass(frozen)]
pub struct ParticleFluid(Shared<Fluid>);

impl ParticleFluid {
    fn with<T: Send>(&self, py: Python, work: impl FnOnce(&mut Fluid) -> Result<T> + Send) -> PyResult<T> {
        self.0.with(py, &Call::new(Terms::PYTHON), work)
    }
}

#[pymethods]
impl ParticleFluid {
    #[new]
    fn new(py: Python, settings: Settings) -> PyResult<Self> {
        Ok(Self(Shared::new(call(py, || settings.build())?)))
    }

    fn advance(&self, py: Python, steps: u64) -> PyResult<()> {
        self.with(py, |fluid| fluid.advance(steps))
    }

    fn advance_to(&self, py: Python, time: f64) -> PyResult<()> {
        self.with(py, |fluid| fluid.advance_to(time))
    }

    fn facts(&self, py: Python) -> PyResult<Facts> {
        self.with(py, |fluid| {
            Ok(Facts {
                particles: fluid.particles(),
                wall_particles: fluid.wall_particles(),
                mass: fluid.mass(),
                dt: fluid.dt(),
                time: fluid.time(),
                backend: fluid.backend().to_string(),
                is_resolved: fluid.is_resolved(),
                wall_drag: fluid.wall_drag(),
            })
        })
    }

    fn positions<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        Ok(array(py, self.with(py, |fluid| Ok(fluid.positions()))?))
    }

    fn velocities<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        Ok(array(py, self.with(py, |fluid| Ok(fluid.velocities()))?))
    }

    fn set_velocities(&self, py: Python, velocities: Rows) -> PyResult<()> {
        let velocities = copied(velocities);
        self.with(py, |fluid| fluid.set_velocities(&velocities))
    }

    fn conformations<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        Ok(array(py, self.with(py, |fluid| Ok(fluid.conformations()))?))
    }

    fn spins<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        Ok(self.with(py, |fluid| Ok(fluid.spins()))?.into_pyarray(py))
    }

    fn relative_densities<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        Ok(self.with(py, |fluid| Ok(fluid.relative_densities()))?.into_pyarray(py))
    }

    fn kolmogorov_amplitude(&self, py: Python) -> PyResult<f64> {
        self.with(py, |fluid| Ok(fluid.kolmogorov_amplitude()))
    }
}
