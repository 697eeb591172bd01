//! Plain data on what a solver will do, known before anything is allocated.

mod accuracy;
pub(crate) mod cost;
mod crowd;
pub(crate) mod crowding;
mod grid;
mod processor;
mod recipe;
mod split;
mod summary;

pub(crate) use accuracy::Accuracy;
pub(crate) use crowd::{Crowd, MOST_SPECIES};
pub(crate) use grid::{Grid, Place};
pub(crate) use processor::Processor;
pub(crate) use recipe::Recipe;
pub(crate) use split::{BYTES_FOR_A_PAIR, LARGEST_CUT, Layers, MODEL_ELEMENTS, Split, TAPER_START, WORST_TOLERANCE};

use crate::names::named_choices;
use crate::share::Share;
use crate::{Domain, Kernel, Result};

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
    /// On each of the `ranks`.
    pub(crate) memory: f64,
    pub(crate) ranks: usize,
    pub(crate) method: Method,
    /// With a split, `grid` would resolve its blobs, and serves for flows.
    pub(crate) split: Option<Split>,
    pub(crate) pairs_per_particle: f64,
    /// Whether it is the split because the grid would be too large.
    pub(crate) replaces_the_grid: bool,
    /// How many times faster the split would be than this default grid, if notably.
    pub(crate) split_gain: Option<f64>,
    /// The grid of [`Self::nodes`], where that is not `grid`. It stays as it was before there were particles.
    pub(crate) first_grid: Option<Grid>,
}

/// How the split method divides the mobility for the present particles. Lengths are in the user's units.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SplitPlan {
    /// The coarse grid holds the horizontal wavenumbers below this.
    pub cut: f64,
    /// Pairs further apart in the plane interact through the coarse grid alone.
    pub reach: f64,
    /// The coarse grid's points in x and y, and its planes.
    pub grid: [usize; 3],
    /// The pairs within the reach over the number of particles. On a GPU it may be an estimate.
    pub pairs_per_particle: f64,
}

impl Plan {
    /// A plan that still lacks its device and memory.
    pub(crate) fn new(
        grid: Grid,
        accuracy: Accuracy,
        split: Option<Split>,
        viscosity: f64,
        backend: Backend,
        precision: Precision,
    ) -> Self {
        Self {
            grid,
            accuracy,
            viscosity,
            backend,
            device: Processor::default(),
            precision,
            memory: 0.0,
            ranks: 1,
            method: if split.is_some() { Method::Split } else { Method::Grid },
            split,
            pairs_per_particle: 0.0,
            replaces_the_grid: false,
            split_gain: None,
            first_grid: None,
        }
    }

    /// This plan, taking over from the one that stood before there were particles.
    pub(crate) fn succeeding(mut self, first: &Self) -> Self {
        self.device.why_not_gpu = self.device.why_not_gpu.or_else(|| first.device.why_not_gpu.clone());
        Self { replaces_the_grid: first.replaces_the_grid, first_grid: Some(first.grid.clone()), ..self }
    }

    /// Notes the near part's `pairs`, or an estimate where the host does not know them.
    pub(crate) fn count_pairs(&mut self, pairs: Option<f64>, positions: &[[f64; 3]], share: &Share) -> Result<()> {
        if let Some(split) = &self.split {
            let pairs = pairs.map_or_else(|| crowding::estimated_pairs(split, positions, share), Ok)?;
            self.pairs_per_particle = pairs / share.numbering(positions.len()).total.max(1) as f64;
        }
        Ok(())
    }

    /// The same on the grid of [`Self::nodes`], or else on the one that resolves the blobs in use.
    pub(crate) fn for_flow(&self, at_nodes: bool) -> Self {
        let grid = if at_nodes { self.node_grid() } else { &self.grid };
        Self { grid: grid.clone(), first_grid: None, ..self.clone() }
    }

    fn node_grid(&self) -> &Grid {
        self.first_grid.as_ref().unwrap_or(&self.grid)
    }

    /// The grid that a product works on.
    pub(crate) fn working_grid(&self) -> [usize; 3] {
        self.split.as_ref().map_or(self.grid.points, Split::grid)
    }

    /// [`Method::Auto`] until the particles have decided it.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The split in use. Its cut follows from the particles, so there is none before them.
    pub fn split(&self) -> Option<SplitPlan> {
        self.split.as_ref().map(|split| SplitPlan {
            cut: split.cut / split.unit,
            reach: split.reach * split.unit,
            grid: split.grid(),
            pairs_per_particle: self.pairs_per_particle,
        })
    }

    /// Where the fluid is.
    pub fn domain(&self) -> Domain {
        self.grid.domain
    }

    /// The number of grid points in x, y and z. With the split, only flows use this grid.
    pub fn grid(&self) -> [usize; 3] {
        self.node_grid().points
    }

    /// The coordinates of the grid points on each axis. In z they include the padding of an open side.
    pub fn nodes(&self) -> [Vec<f64>; 3] {
        let (grid, size) = (self.node_grid(), self.grid.domain.box_size());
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
