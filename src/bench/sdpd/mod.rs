//! The benchmark of the particle fluid: a decaying shear wave with noise, in boxes of two sizes.

mod lammps;

use crate::fluids::sdpd::{Fluid, FluidBuilder};
use crate::{Backend, Error, Result};
use serde::Serialize;
use std::f64::consts::TAU;
use std::path::Path;
use std::time::Instant;

/// The first is the box of Mo and Fedosov (2020), and the second holds ten times its particles.
const BOXES: [[f64; 2]; 2] = [[20.0, 30.0], [100.0, 60.0]];
const VISCOSITY: f64 = 20.0;
const KBT: f64 = 1e-6;
const DT: f64 = 0.004;
/// The shear wave's wavelength, and its amplitude at the start.
const WAVELENGTH: f64 = 30.0;
const SPEED: f64 = 0.6;
/// The same for both boxes, so that both make new lists equally often.
const STEPS: u64 = 200;

/// One box, on one back end.
#[derive(Clone, Debug, Serialize)]
pub struct FluidTiming {
    /// The back end's name.
    pub backend: String,
    /// The CPU's threads, which are also the ranks of LAMMPS.
    pub threads: usize,
    /// How many there are.
    pub particles: usize,
    /// For one particle and one step.
    pub step_ns: f64,
    /// What the state and the back end hold between steps.
    pub memory_bytes: usize,
    /// What is left of the wave after the steps.
    pub decay: f64,
    /// The same two for LAMMPS, from the same particles.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lammps_step_ns: Option<f64>,
    /// Its fluid has no spin, and is not quite as viscous.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lammps_decay: Option<f64>,
}

fn builder(size: [f64; 2], backend: Backend) -> FluidBuilder {
    Fluid::builder(size).viscosity(VISCOSITY).kbt(KBT).dt(DT).settling_steps(200).backend(backend)
}

fn profile(fluid: &Fluid) -> Vec<f64> {
    fluid.positions().iter().map(|[_, y]| (TAU * y / WAVELENGTH).sin()).collect()
}

fn measure(size: [f64; 2], backend: Backend, lammps: Option<&Path>) -> Result<FluidTiming> {
    let (mut fluid, threads) = (builder(size, backend).build()?, rayon::current_num_threads());
    fluid.set_velocities(&profile(&fluid).iter().map(|sine| [SPEED * sine, 0.0]).collect::<Vec<_>>())?;
    // A GPU compiles its shaders in the first step.
    fluid.advance(1)?;
    let peer = lammps.map(|program| lammps::run(program, &fluid, size, threads)).transpose()?;
    let work = (STEPS as usize * fluid.particles()) as f64;
    let start = Instant::now();
    fluid.advance(STEPS)?;
    let seconds = start.elapsed().as_secs_f64();
    let overlap: f64 = profile(&fluid).iter().zip(fluid.velocities()).map(|(sine, [u, _])| sine * u).sum();
    Ok(FluidTiming {
        backend: fluid.backend().to_string(),
        threads,
        particles: fluid.particles(),
        step_ns: 1e9 * seconds / work,
        memory_bytes: fluid.bytes(),
        decay: 2.0 * overlap / (SPEED * fluid.particles() as f64),
        lammps_step_ns: peer.map(|peer| 1e9 * peer.seconds / work),
        lammps_decay: peer.map(|peer| peer.amplitude / SPEED),
    })
}

/// Times both boxes. On the CPU it does so with one thread and with all, and runs `lammps` on the first box.
pub fn time_fluid(backend: Backend, lammps: Option<&Path>) -> Result<Vec<FluidTiming>> {
    let both = || {
        (0..2).map(|index| measure(BOXES[index], backend, lammps.filter(|_| index == 0))).collect::<Result<Vec<_>>>()
    };
    crate::threads::start()?;
    if backend != Backend::Cpu || rayon::current_num_threads() == 1 {
        return both();
    }
    let pool = crate::threads::pool_builder(1).build();
    let pool = pool.map_err(|error| Error::refused("the threads", format!("the system refused a thread ({error})")))?;
    Ok([pool.install(both)?, both()?].concat())
}
