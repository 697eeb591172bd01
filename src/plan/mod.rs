//! Plain data on what a solver will do, known before anything is allocated.

mod accuracy;
mod grid;
mod processor;

pub(crate) use accuracy::Accuracy;
pub(crate) use grid::{Grid, Place};
pub(crate) use processor::Processor;

use crate::domain::Short;
use crate::error::Bytes;
use crate::names::named_choices;
use crate::{Domain, Kernel, MeanFlow};

/// Where the work runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// A graphics card or an Apple GPU that suits the job, or else the CPU: see [`Plan::why_not_gpu`].
    #[default]
    Auto,
    /// The best adapter, even a software one. Never falls back to the CPU.
    Gpu,
    /// The CPU, on the threads of the current rayon pool.
    Cpu,
}

named_choices!(Backend, "the back end", { "auto" => Auto, "gpu" => Gpu, "cpu" => Cpu });

/// How the mobility is computed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// With a tolerance or the Gaussian kernel, whichever is faster for the particles given.
    /// Otherwise the grid, unless that is too large.
    #[default]
    Auto,
    /// One grid that resolves the blobs everywhere. Its cost follows the volume.
    Grid,
    /// A coarse grid plus a sum over neighbours, for Gaussian blobs. Its cost follows the particles.
    Split,
}

named_choices!(Method, "the method", { "auto" => Auto, "grid" => Grid, "split" => Split });

/// The arithmetic on the grid. Inputs and results are `f64` either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// Single precision: the default on a GPU.
    F32,
    /// Double precision: the default on the CPU.
    F64,
}

named_choices!(Precision, "the precision", { "f32" => F32, "f64" => F64 });

impl Precision {
    pub(crate) fn bytes(self) -> usize {
        match self {
            Self::F32 => 4,
            Self::F64 => 8,
        }
    }

    /// The smallest tolerance that rounding allows.
    pub(crate) fn best_tolerance(self) -> f64 {
        match self {
            Self::F32 => 1e-5,
            Self::F64 => 1e-12,
        }
    }
}

/// The kernel, grid, back end and memory of a solver. It prints as a short summary.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(crate) grid: Grid,
    pub(crate) accuracy: Accuracy,
    pub(crate) viscosity: f64,
    pub(crate) backend: Backend,
    pub(crate) device: Processor,
    pub(crate) precision: Precision,
    pub(crate) memory: f64,
}

impl Plan {
    /// Where the fluid is.
    pub fn domain(&self) -> Domain {
        self.grid.domain
    }

    /// The number of grid points in x, y and z.
    pub fn grid(&self) -> [usize; 3] {
        self.grid.points
    }

    /// The coordinates of the grid points on each axis. In z they include the padding of an open side.
    pub fn nodes(&self) -> [Vec<f64>; 3] {
        let (grid, size) = (&self.grid, self.grid.domain.box_size());
        let [x, y] = [0, 1]
            .map(|axis| (0..grid.points[axis]).map(|i| size[axis] * i as f64 / grid.points[axis] as f64).collect());
        let height =
            |xi: f64| grid.domain.z_range()[0] + (0.5 * (1.0 + xi) * grid.extent[2] - grid.padding_below) * grid.unit;
        [x, y, (0..grid.points[2]).map(|plane| height(grid.plane_position(plane))).collect()]
    }

    /// The smallest and the largest radius that particles may have.
    pub fn radius_range(&self) -> [f64; 2] {
        [self.grid.unit, self.grid.largest_radius]
    }

    /// The kernel in use, which the tolerance may have chosen.
    pub fn kernel(&self) -> Kernel {
        self.accuracy.kernel
    }

    /// The bound on any entry of the mobility, in the units of [`Kernel`]. There is none for a
    /// custom kernel, or on a grid coarser than the kernel needs.
    pub fn error_bound(&self) -> Option<f64> {
        self.accuracy.bound.filter(|_| self.grid.is_resolved)
    }

    /// [`Backend::Gpu`] or [`Backend::Cpu`], never `Auto`.
    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// The adapter, or the number of CPU threads, in words.
    pub fn device(&self) -> &str {
        &self.device.name
    }

    /// Whether the adapter is a software driver, which runs shaders on the CPU.
    pub fn is_software_adapter(&self) -> bool {
        self.device.is_software
    }

    /// Why [`Backend::Auto`] took the CPU, if it did.
    pub fn why_not_gpu(&self) -> Option<&str> {
        self.device.why_not_gpu.as_deref()
    }

    /// The arithmetic on the grid.
    pub fn precision(&self) -> Precision {
        self.precision
    }

    /// Bytes that the grid and its tables take, not counting the particles.
    pub fn memory(&self) -> u64 {
        self.memory as u64
    }
}

impl std::fmt::Display for Plan {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let grid = &self.grid;
        write!(f, "domain    {}", grid.domain)?;
        if grid.mean_flow != MeanFlow::Standard {
            write!(f, ", mean flow {}", grid.mean_flow)?;
        }
        write!(f, "\nfluid     viscosity {}, particle radius {}", Short(self.viscosity), Short(grid.unit))?;
        if grid.largest_radius > grid.unit {
            write!(f, " to {}", Short(grid.largest_radius))?;
        }
        let loads = if grid.blob.torque.is_some() { "forces and torques" } else { "forces" };
        write!(f, "\nkernel    {} for {loads}, ", self.kernel())?;
        match self.error_bound() {
            Some(bound) => write!(f, "error at most {bound:.1e}")?,
            None if grid.is_resolved => write!(f, "no error bound")?,
            None => write!(f, "no error bound: the grid is coarser than the kernel needs")?,
        }
        let [nx, ny, nz] = grid.points;
        write!(f, "\ngrid      {nx} x {ny} x {nz}, {} of memory", Bytes(self.memory))?;
        write!(f, "\nback end  {}, {}, {}", self.backend, self.precision, self.device)
    }
}
