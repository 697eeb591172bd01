//! The GPU back end of the solver: one upload, one submission and one download for a product.

use super::device::Device;
use super::layout::{BIN_CELLS, Layout};
use super::pipelines::{Pipelines, Product};
use super::schedule::Schedule;
use super::source::{Module, Resource};
use super::tables::{read_real, write_real};
use super::timer::Timer;
use crate::engine::{Engine, Forcing, STAGES, Sites, Traffic};
use crate::plan::Place;
use crate::{Result, Velocities};
use rayon::prelude::*;
use wgpu::BufferUsages;

pub(crate) struct Gpu {
    pub(super) pipelines: Pipelines,
    pub(super) schedule: Schedule,
    download: wgpu::Buffer,
    /// Host memory for converting sites and loads.
    staging: Vec<u8>,
    bin_counts: Vec<u32>,
    sites: usize,
    /// A bound on the sites that one tile of spreading looks at.
    candidates: usize,
    is_sorted: bool,
    timer: Option<Timer>,
}

impl Gpu {
    pub fn new(device: &Device, layout: Layout) -> Result<Self> {
        device.guarded(|| {
            Ok(Self {
                // The host locates the sites, in f64.
                pipelines: Pipelines::new(device.clone(), layout, &Module::ALL[1..]),
                schedule: Schedule::default(),
                download: download_buffer(device, 0),
                staging: Vec::new(),
                bin_counts: Vec::new(),
                sites: 0,
                candidates: 0,
                is_sorted: false,
                timer: None,
            })
        })
    }

    fn grow(&mut self, sites: usize) -> Result<usize> {
        let pipelines = &mut self.pipelines;
        let capacity = pipelines.allocate_sites(sites)?;
        let bytes = 3 * capacity * pipelines.layout.real;
        let rotation_bytes = if pipelines.layout.grid.has_torques() { bytes } else { 0 };
        for (resource, bytes) in [
            (Resource::Forces, bytes),
            (Resource::Linear, bytes),
            (Resource::Torques, rotation_bytes),
            (Resource::Angular, rotation_bytes),
        ] {
            pipelines.allocate(resource, bytes);
        }
        pipelines.bind();
        self.download = download_buffer(&pipelines.device, bytes + rotation_bytes);
        Ok(capacity)
    }

    fn upload_sites(&mut self, sites: Sites) {
        let layout = &self.pipelines.layout;
        let (real, site_bytes) = (layout.real, layout.site_bytes());
        self.staging.resize(sites.positions.len() * site_bytes, 0);
        self.staging.par_chunks_exact_mut(site_bytes).zip(sites.positions).enumerate().with_min_len(1024).for_each(
            |(index, (bytes, position))| {
                let shrink = sites.size(index, layout.grid.unit).recip();
                write_site(layout.grid.place(*position), shrink, index, bytes);
            },
        );
        self.pipelines.upload(Resource::Sites, &self.staging);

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

    /// Queues the loads and the uniforms, and draws up the schedule.
    pub(super) fn prepare(&mut self, forcing: Option<Forcing>, out: &Velocities) {
        let layout = &self.pipelines.layout;
        self.schedule.clear();
        if !self.is_sorted {
            self.schedule.sort(layout, self.sites);
        }
        self.schedule.traffic = 0.0;
        let mut counts = [0, 0, out.linear.len(), out.angular.len()];
        if let Some(forcing) = &forcing {
            for (kind, (resource, loads)) in
                [(Resource::Forces, forcing.forces), (Resource::Torques, forcing.torques)].into_iter().enumerate()
            {
                counts[kind] = loads.len();
                self.staging.resize(3 * loads.len() * layout.real, 0);
                let targets = self.staging.chunks_exact_mut(layout.real);
                loads
                    .as_flattened()
                    .iter()
                    .zip(targets)
                    .for_each(|(load, bytes)| write_real(load * forcing.scales[kind], bytes));
                self.pipelines.upload(resource, &self.staging);
            }
            self.schedule.solve(layout, self.sites, self.candidates);
        }
        self.schedule.sample(layout, self.sites);
        // The host applies the scales, which may be beyond f32.
        let product =
            Product { sites: self.sites, counts, scales: [1.0; 4], noise: forcing.and_then(|forcing| forcing.noise) };
        self.pipelines.write_uniforms(&product, &self.schedule.dispatches);
    }

    fn submit(&mut self, scales: [f64; 2], out: &mut Velocities) -> Result<()> {
        let Pipelines { device, layout, buffers, .. } = &self.pipelines;
        let mut encoder = device.device.create_command_encoder(&Default::default());
        match &mut self.timer {
            Some(timer) => timer.record(&self.pipelines, &mut encoder, &self.schedule.dispatches),
            None => self.pipelines.record(&mut encoder, 0, &self.schedule.dispatches, None),
        }
        let [linear, angular] = [&out.linear, &out.angular].map(|vectors| 3 * vectors.len() * layout.real);
        encoder.copy_buffer_to_buffer(&buffers[&Resource::Linear], 0, &self.download, 0, linear as u64);
        encoder.copy_buffer_to_buffer(&buffers[&Resource::Angular], 0, &self.download, linear as u64, angular as u64);
        device.queue.submit([encoder.finish()]);
        device.read(&self.download, linear + angular, |bytes| {
            for ((vectors, bytes), scale) in
                [(&mut out.linear, bytes), (&mut out.angular, &bytes[linear..])].into_iter().zip(scales)
            {
                let values = vectors.as_flattened_mut().iter_mut();
                values
                    .zip(bytes.chunks_exact(layout.real))
                    .for_each(|(value, bytes)| *value = read_real(bytes) * scale);
            }
        })?;
        self.is_sorted = true;
        self.timer.as_mut().map_or(Ok(()), |timer| timer.collect(device))
    }
}

fn download_buffer(device: &Device, bytes: usize) -> wgpu::Buffer {
    device.buffer("download", bytes, BufferUsages::MAP_READ | BufferUsages::COPY_DST)
}

/// `Site` in the shaders.
pub(super) fn write_site(place: Place, shrink: f64, index: usize, bytes: &mut [u8]) {
    let real = bytes.len() / 8;
    place
        .offset
        .into_iter()
        .chain([shrink])
        .zip(bytes.chunks_exact_mut(real))
        .for_each(|(value, bytes)| write_real(value, bytes));
    let [x, y, z] = place.cell;
    bytes[4 * real..][..16].copy_from_slice(bytemuck::bytes_of(&[x, y, z, index as i32]));
}

impl Engine for Gpu {
    fn place(&mut self, sites: Sites) -> Result<()> {
        let device = self.pipelines.device.clone();
        let count = sites.positions.len().max(1);
        if count > self.pipelines.capacity {
            self.pipelines.capacity = 0;
            self.pipelines.capacity = device.guarded(|| self.grow(count))?;
        }
        device.guarded(|| {
            self.upload_sites(sites);
            Ok(())
        })
    }

    fn run(&mut self, forcing: Option<Forcing>, scales: [f64; 2], out: &mut Velocities) -> Result<()> {
        self.pipelines.device.clone().guarded(|| {
            self.prepare(forcing, out);
            self.submit(scales, out)
        })
    }

    fn start_timing(&mut self) {
        self.timer = Timer::new(&self.pipelines.device);
    }

    fn stage_seconds(&self) -> Option<[f64; STAGES.len()]> {
        self.timer.as_ref().and_then(Timer::seconds)
    }

    fn traffic(&self) -> Option<Traffic> {
        let dispatches = self.schedule.dispatches.iter().filter(|dispatch| dispatch.module != Module::Bin).count();
        Some(Traffic { dispatches, grids: self.schedule.traffic / self.pipelines.layout.grid_bytes() })
    }
}
