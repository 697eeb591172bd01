//! The GPU back end of the solver: one upload and one download for a product.

use super::buffers::{self, Product, Resource};
use super::iteration::Iteration;
use super::layout::Layout;
use super::passes::Passes;
use super::scheme::Scheme;
use super::shaders;
use crate::device::{Device, NotInherited, Pipelines, Queue, Schedule, unpack_reals};
use crate::engine::{Engine, Forcing, STAGES, Sites, Stage, Traffic, Transfers};
use crate::{Result, Velocities};
use std::sync::Arc;

pub(crate) struct Gpu {
    pub(super) layout: Layout,
    scheme: Arc<dyn Scheme>,
    pub(super) pipelines: NotInherited<Pipelines<Resource>>,
    pub(super) queue: NotInherited<Queue>,
    pub(super) schedule: Schedule,
    has_grid: bool,
    /// How many sites the buffers hold.
    capacity: usize,
    pub(super) sites: usize,
    pub(super) is_sorted: bool,
    pub(super) iteration: Iteration,
}

impl Gpu {
    pub fn new(device: &Device, layout: Layout, scheme: Arc<dyn Scheme>) -> Result<Self> {
        let shaders = shaders::product(&layout, &*scheme, shaders::locate_doubles(&layout));
        let mut gpu = Self {
            pipelines: NotInherited::new(Pipelines::new(device, shaders)?),
            queue: NotInherited::new(Queue::new(device, layout.limits)),
            layout,
            scheme,
            schedule: Schedule::default(),
            has_grid: false,
            capacity: 0,
            sites: 0,
            is_sorted: false,
            iteration: Iteration::default(),
        };
        gpu.reserve(1)?;
        Ok(gpu)
    }

    fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.pipelines.device.clone().guarded(|| work(self))
    }

    /// Makes sure of the grid, and of room for `sites`.
    fn reserve(&mut self, sites: usize) -> Result<()> {
        if !self.has_grid {
            let device = self.pipelines.device.clone();
            device.guarded(|| {
                buffers::allocate_grid(&mut self.pipelines, &self.layout, &*self.scheme, || device.flush())
            })?;
            self.has_grid = true;
        }
        if sites > self.capacity {
            self.capacity = 0;
            self.capacity = self.guarded(|gpu| gpu.grow(sites))?;
        }
        Ok(())
    }

    fn grow(&mut self, sites: usize) -> Result<usize> {
        let capacity = buffers::allocate_sites(&mut self.pipelines, &self.layout, sites)?;
        buffers::allocate_pieces(&mut self.pipelines, &self.layout, capacity);
        buffers::allocate_host_arrays(&mut self.pipelines, &self.layout, capacity);
        self.pipelines.bind();
        Ok(capacity)
    }

    /// Queues the loads, draws up the schedule, and returns the uniform that goes with it.
    pub(super) fn prepare(&mut self, forcing: Option<Forcing>, out: &Velocities) -> Vec<u8> {
        self.schedule.clear();
        let mut passes = Passes { schedule: &mut self.schedule, layout: &self.layout, sites: self.sites };
        if !self.is_sorted {
            passes.place();
            passes.find_crowds();
        }
        if let Some(forcing) = &forcing {
            buffers::upload_loads(&mut self.queue, &self.pipelines, self.layout.real, forcing);
            passes.solve();
        }
        passes.sample();
        Product::unscaled(self.sites, forcing.as_ref(), out).bytes(self.layout.real)
    }

    fn submit(&mut self, product: &[u8], scales: [f64; 2], out: &mut Velocities) -> Result<()> {
        let real = self.layout.real;
        let results = Product::unscaled(self.sites, None, out).results(real);
        self.queue.run(&mut self.pipelines, &self.schedule, product, &results, |mut bytes| {
            for (numbers, scale) in buffers::scaled_results(out, scales) {
                unpack_reals(bytes, scale, real, numbers);
                bytes = &bytes[numbers.len() * real..];
            }
        })
    }
}

impl Engine for Gpu {
    fn place(&mut self, sites: Sites) -> Result<()> {
        self.reserve(sites.positions.len().max(1))?;
        self.sites = sites.positions.len();
        self.is_sorted = false;
        self.guarded(|gpu| {
            buffers::upload_sites(&mut gpu.queue, &gpu.pipelines, &gpu.layout, &*gpu.scheme, sites);
            Ok(())
        })
    }

    fn run(&mut self, forcing: Option<Forcing>, scales: [f64; 2], out: &mut Velocities) -> Result<()> {
        self.guarded(|gpu| {
            let product = gpu.prepare(forcing, out);
            gpu.submit(&product, scales, out)
        })?;
        self.is_sorted = true;
        Ok(())
    }

    fn release(&mut self) {
        self.has_grid = false;
        self.capacity = 0;
        // A device that fails here says so again when it is next used.
        let _ = self.guarded(|gpu| gpu.pipelines.free().and_then(|()| gpu.iteration.free()));
    }

    fn start_timing(&mut self) {
        self.queue.start_timing(STAGES.len());
    }

    fn stage_seconds(&self) -> Option<[f64; STAGES.len()]> {
        self.queue.stage_seconds()?.try_into().ok()
    }

    fn transfers(&self) -> Transfers {
        self.queue.transfers
    }

    fn traffic(&self) -> Option<Traffic> {
        let dispatches =
            self.schedule.dispatches.iter().filter(|dispatch| dispatch.stage != Stage::Bin as usize).count();
        let stage_bytes = std::array::from_fn(|stage| self.schedule.bytes_of(stage));
        let bytes = stage_bytes.iter().sum::<f64>() - stage_bytes[Stage::Bin as usize];
        Some(Traffic { dispatches, grids: bytes / self.layout.grid_bytes(), stage_bytes })
    }

    fn copy_bandwidth(&mut self) -> Option<f64> {
        self.pipelines.device.copy_bandwidth(&self.layout.limits).ok()
    }
}
