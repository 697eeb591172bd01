//! The GPU back end of the solver: one upload and one download for a product.

use super::buffers::{Product, Resource, allocate_grid, allocate_sites, write_site};
use super::layout::{BIN_CELLS, Layout};
use super::passes::Passes;
use super::shaders;
use crate::device::{Device, NotInherited, Pipelines, Queue, Schedule, pack_reals, unpack_reals};
use crate::engine::{Engine, Forcing, STAGES, Sites, Stage, Traffic};
use crate::{Result, Velocities};
use rayon::prelude::*;

pub(crate) struct Gpu {
    pub(super) layout: Layout,
    pub(super) pipelines: NotInherited<Pipelines<Resource>>,
    pub(super) queue: NotInherited<Queue>,
    pub(super) schedule: Schedule,
    /// Host memory for converting sites and loads.
    staging: Vec<u8>,
    bin_counts: Vec<u32>,
    has_grid: bool,
    /// How many sites the buffers hold.
    capacity: usize,
    sites: usize,
    /// A bound on the sites that one tile of spreading looks at.
    candidates: usize,
    is_sorted: bool,
}

impl Gpu {
    pub fn new(device: &Device, layout: Layout) -> Result<Self> {
        let mut gpu = Self {
            pipelines: NotInherited::new(Pipelines::new(device, shaders::product(&layout))?),
            queue: NotInherited::new(Queue::new(device, layout.limits)),
            layout,
            schedule: Schedule::default(),
            staging: Vec::new(),
            bin_counts: Vec::new(),
            has_grid: false,
            capacity: 0,
            sites: 0,
            candidates: 0,
            is_sorted: false,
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
            device.guarded(|| allocate_grid(&mut self.pipelines, &self.layout, || device.flush()))?;
            self.has_grid = true;
        }
        if sites > self.capacity {
            self.capacity = 0;
            self.capacity = self.guarded(|gpu| gpu.grow(sites))?;
        }
        Ok(())
    }

    fn grow(&mut self, sites: usize) -> Result<usize> {
        let capacity = allocate_sites(&mut self.pipelines, &self.layout, sites)?;
        let bytes = 3 * capacity * self.layout.real;
        let rotation_bytes = if self.layout.grid.has_torques() { bytes } else { 0 };
        self.pipelines.allocate(Resource::Forces, bytes);
        self.pipelines.allocate(Resource::Linear, bytes);
        self.pipelines.allocate(Resource::Torques, rotation_bytes);
        self.pipelines.allocate(Resource::Angular, rotation_bytes);
        self.pipelines.bind();
        Ok(capacity)
    }

    fn upload_sites(&mut self, sites: Sites) {
        let layout = &self.layout;
        let (real, site_bytes) = (layout.real, layout.site_bytes());
        self.staging.resize(sites.positions.len() * site_bytes, 0);
        self.staging.par_chunks_exact_mut(site_bytes).zip(sites.positions).enumerate().with_min_len(1024).for_each(
            |(index, (bytes, position))| {
                let shrink = sites.size(index, layout.grid.unit).recip();
                write_site(layout.grid.place(*position), shrink, index, bytes);
            },
        );
        self.queue.upload(self.pipelines.buffer(Resource::Sites), &self.staging);

        let [columns, rows] = layout.bins();
        self.bin_counts.clear();
        self.bin_counts.resize(columns * rows, 0);
        for site in self.staging.chunks_exact(site_bytes) {
            let [x, y] =
                bytemuck::pod_read_unaligned::<[u32; 2]>(&site[4 * real..][..8]).map(|cell| cell as usize / BIN_CELLS);
            self.bin_counts[y * columns + x] += 1;
        }
        let fullest = self.bin_counts.iter().copied().max().unwrap_or(0) as usize;
        self.sites = sites.positions.len();
        self.candidates = self.sites.min(fullest * layout.bins_near(0) * layout.bins_near(1));
        self.is_sorted = false;
    }

    fn upload_loads(&mut self, resource: Resource, loads: &[[f64; 3]], scale: f64) {
        pack_reals(loads.as_flattened(), scale, self.layout.real, &mut self.staging);
        self.queue.upload(self.pipelines.buffer(resource), &self.staging);
    }

    /// Queues the loads, draws up the schedule, and returns the uniform that goes with it.
    pub(super) fn prepare(&mut self, forcing: Option<Forcing>, out: &Velocities) -> Vec<u8> {
        self.schedule.clear();
        let mut passes = Passes { schedule: &mut self.schedule, layout: &self.layout, sites: self.sites };
        if !self.is_sorted {
            passes.sort();
        }
        passes.schedule.traffic = 0.0;
        if forcing.is_some() {
            passes.solve(self.candidates);
        }
        passes.sample();

        let mut product = Product {
            sites: self.sites,
            forces: 0,
            torques: 0,
            linear: out.linear.len(),
            angular: out.angular.len(),
            // The host applies the scales, which may be beyond f32.
            scales: [1.0; 4],
            noise: None,
        };
        if let Some(Forcing { forces, torques, scales, noise }) = forcing {
            self.upload_loads(Resource::Forces, forces, scales[0]);
            self.upload_loads(Resource::Torques, torques, scales[1]);
            product = Product { forces: forces.len(), torques: torques.len(), noise, ..product };
        }
        product.bytes(self.layout.real)
    }

    fn submit(&mut self, product: &[u8], scales: [f64; 2], out: &mut Velocities) -> Result<()> {
        let real = self.layout.real;
        let linear_bytes = 3 * out.linear.len() * real;
        let results = [(Resource::Linear, linear_bytes), (Resource::Angular, 3 * out.angular.len() * real)];
        self.queue.run(&mut self.pipelines, &self.schedule, product, &results, |bytes| {
            unpack_reals(bytes, scales[0], real, out.linear.as_flattened_mut());
            unpack_reals(&bytes[linear_bytes..], scales[1], real, out.angular.as_flattened_mut());
        })
    }
}

impl Engine for Gpu {
    fn place(&mut self, sites: Sites) -> Result<()> {
        self.reserve(sites.positions.len().max(1))?;
        self.guarded(|gpu| {
            gpu.upload_sites(sites);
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
        let _ = self.guarded(|gpu| gpu.pipelines.free());
    }

    fn start_timing(&mut self) {
        self.queue.start_timing(STAGES.len());
    }

    fn stage_seconds(&self) -> Option<[f64; STAGES.len()]> {
        self.queue.stage_seconds()?.try_into().ok()
    }

    fn traffic(&self) -> Option<Traffic> {
        let dispatches =
            self.schedule.dispatches.iter().filter(|dispatch| dispatch.stage != Stage::Bin as usize).count();
        Some(Traffic { dispatches, grids: self.schedule.traffic / self.layout.grid_bytes() })
    }
}
