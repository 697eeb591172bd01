//! The lattice Boltzmann fluids.

use crate::arrays::{Matrix, array};
use crate::call::{Call, call};
use crate::shared::Shared;
use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use stokeslab::Result;
use stokeslab::fluids::lattice::{Disc, LatticeChannel, LatticeInterface, Mixture};
use stokeslab::terms::Terms;

/// The arguments of `stokeslab.lattice.Channel`.
#[derive(FromPyObject)]
struct ChannelSettings {
    /// Each disc's x, y, diameter and friction ratio.
    discs: Vec<[f64; 4]>,
    tow: Option<Vec<[f64; 3]>>,
    gap: f64,
    width: Option<f64>,
    length: Option<f64>,
    resolution: u32,
    reynolds: f64,
    relaxation_time: f64,
    scheme: String,
    links: Option<String>,
    window: bool,
    still: bool,
    frozen: bool,
    backend: String,
    adapter: Option<usize>,
    precision: String,
}

impl ChannelSettings {
    fn build(&self) -> Result<LatticeChannel> {
        let disc = |(index, &[x, y, diameter, friction_ratio]): (usize, &[f64; 4])| {
            let disc = Disc::at([x, y]).diameter(diameter).friction_ratio(friction_ratio);
            match self.tow.as_ref().and_then(|motions| motions.get(index)) {
                Some(&[along, across, spin]) => disc.towed([along, across], spin),
                None => disc,
            }
        };
        let mut builder = LatticeChannel::builder(self.discs.iter().enumerate().map(disc))
            .gap(self.gap)
            .resolution(self.resolution)
            .reynolds(self.reynolds)
            .relaxation_time(self.relaxation_time)
            .scheme(self.scheme.parse()?)
            .window(self.window)
            .still(self.still)
            .frozen(self.frozen)
            .backend(self.backend.parse()?)
            .precision(self.precision.parse()?);
        if let Some(width) = self.width {
            builder = builder.width(width);
        }
        if let Some(length) = self.length {
            builder = builder.length(length);
        }
        if let Some(links) = &self.links {
            builder = builder.links(links.parse()?);
        }
        if let Some(index) = self.adapter {
            builder = builder.adapter(index);
        }
        builder.build()
    }
}

#[pyclass(frozen)]
pub struct DiscLattice(Shared<LatticeChannel>);

impl DiscLattice {
    fn with<T: Send>(&self, py: Python, work: impl FnOnce(&mut LatticeChannel) -> Result<T> + Send) -> PyResult<T> {
        self.0.with(py, &Call::new(Terms::PYTHON), work)
    }
}

#[pymethods]
impl DiscLattice {
    #[new]
    fn new(py: Python, settings: ChannelSettings) -> PyResult<Self> {
        Ok(Self(Shared::new(call(py, || settings.build())?)))
    }

    fn advance(&self, py: Python, steps: u64) -> PyResult<()> {
        self.with(py, |channel| channel.advance(steps))
    }

    /// The size, the settling steps, the time step and the device.
    fn facts(&self, py: Python) -> PyResult<([usize; 2], u64, f64, String)> {
        self.with(py, |channel| Ok((channel.size(), channel.settling_steps(), channel.time_step(), channel.device())))
    }

    fn steps(&self, py: Python) -> PyResult<u64> {
        self.with(py, |channel| Ok(channel.steps()))
    }

    /// For each disc: its position, velocity, spin and loads.
    fn bodies<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        let rows = self.with(py, |channel| {
            let motions = channel.velocities().into_iter().zip(channel.spins());
            let discs = channel.positions().into_iter().zip(motions).zip(channel.loads());
            Ok(discs.map(|(([x, y], ([u, v], spin)), [fx, fy, torque])| [x, y, u, v, spin, fx, fy, torque]).collect())
        })?;
        Ok(array(py, rows))
    }

    fn field<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let field = self.with(py, LatticeChannel::field)?;
        let (velocity, pressure) = (field.velocity.into_pyarray(py), field.pressure.into_pyarray(py));
        (field.origin, field.spacing, velocity, pressure, field.is_solid.into_pyarray(py)).into_pyobject(py)
    }
}

/// The arguments of `stokeslab.lattice.Interface`.
#[derive(FromPyObject)]
struct InterfaceSettings {
    size: [usize; 3],
    height: f64,
    beads: Vec<[f64; 3]>,
    radius: f64,
    density: f64,
    colour: f64,
    weight: f64,
    ramp: u64,
    moment: f64,
    field: f64,
    drive: Option<[f64; 2]>,
    release_after: u64,
    fixed: bool,
    relaxation_time: f64,
    coupling: f64,
    capillary_length: Option<f64>,
    scheme: String,
    hysteresis: Option<f64>,
    backend: String,
    adapter: Option<usize>,
    precision: String,
}

impl InterfaceSettings {
    fn build(&self) -> Result<(LatticeInterface, Mixture)> {
        let mixture = Mixture::new(self.relaxation_time, self.coupling)?;
        let mut builder = LatticeInterface::builder(self.size, self.height)
            .beads(&self.beads)
            .radius(self.radius)
            .density(self.density)
            .colour(self.colour)
            .weight(self.weight, self.ramp)
            .magnets(self.moment, self.field)
            .release_after(self.release_after)
            .fixed(self.fixed)
            .mixture(mixture)
            .scheme(self.scheme.parse()?)
            .backend(self.backend.parse()?)
            .precision(self.precision.parse()?);
        if let Some([modulation, period]) = self.drive {
            builder = builder.drive(modulation, period);
        }
        if let Some(length) = self.capillary_length {
            builder = builder.capillary_length(length);
        }
        if let Some(hysteresis) = self.hysteresis {
            builder = builder.hysteresis(hysteresis);
        }
        if let Some(index) = self.adapter {
            builder = builder.adapter(index);
        }
        Ok((builder.build()?, mixture))
    }
}

#[pyclass(frozen)]
pub struct BeadLattice {
    interface: Shared<LatticeInterface>,
    mixture: Mixture,
}

impl BeadLattice {
    fn with<T: Send>(&self, py: Python, work: impl FnOnce(&mut LatticeInterface) -> Result<T> + Send) -> PyResult<T> {
        self.interface.with(py, &Call::new(Terms::PYTHON), work)
    }
}

#[pymethods]
impl BeadLattice {
    #[new]
    fn new(py: Python, settings: InterfaceSettings) -> PyResult<Self> {
        let (interface, mixture) = call(py, || settings.build())?;
        Ok(Self { interface: Shared::new(interface), mixture })
    }

    fn advance(&self, py: Python, steps: u64) -> PyResult<()> {
        self.with(py, |interface| interface.advance(steps))
    }

    /// The viscosity, the surface tension and the device.
    fn facts(&self, py: Python) -> PyResult<(f64, f64, String)> {
        self.with(py, |interface| Ok((self.mixture.viscosity(), self.mixture.surface_tension, interface.device())))
    }

    fn steps(&self, py: Python) -> PyResult<u64> {
        self.with(py, |interface| Ok(interface.steps()))
    }

    /// All positions, then all velocities, spins, directions and forces.
    fn bodies<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        let rows = self.with(py, |beads| {
            Ok([beads.positions(), beads.velocities(), beads.spins(), beads.directions(), beads.forces()].concat())
        })?;
        Ok(array(py, rows))
    }

    fn field<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let (heights, field) = self.with(py, |interface| interface.field().map(|field| (field.heights(), field)))?;
        let [red, blue, pressure] = [field.red, field.blue, field.pressure].map(|values| values.into_pyarray(py));
        let (velocity, is_solid) = (field.velocity.into_pyarray(py), field.is_solid.into_pyarray(py));
        (red, blue, velocity, pressure, is_solid, heights.into_pyarray(py)).into_pyobject(py)
    }
}
