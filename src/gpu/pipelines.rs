//! The compiled shaders with their buffers, and the recording of a schedule.

use super::device::Device;
use super::layout::{Layout, SORT_BLOCK, too_large};
use super::schedule::Dispatch;
use super::source::{Module, Resource};
use super::tables::{self, write_real};
use crate::Result;
use crate::engine::Noise;
use crate::operator::Operator;
use std::collections::HashMap;
use wgpu::{BindGroup, BindGroupLayout, BindingResource, Buffer, BufferBindingType, BufferUsages};

/// The alignment of a dynamic offset that every device accepts.
const STEP_STRIDE: usize = 256;
/// Holds `Product` in either precision.
const PRODUCT_BYTES: usize = 96;

/// `Product` in the shaders.
pub(super) struct Product {
    pub sites: usize,
    /// How many sites have a force, a torque, a velocity and an angular velocity.
    pub counts: [usize; 4],
    /// The factors on each of those.
    pub scales: [f64; 4],
    pub noise: Option<Noise>,
}

impl Product {
    pub fn bytes(&self, real: usize) -> [u8; PRODUCT_BYTES] {
        let mut bytes = [0; PRODUCT_BYTES];
        let [forces, torques, linear, angular] = self.counts.map(|count| count as u32);
        let words =
            [self.noise.map_or([0; 4], |noise| noise.draws.words()), [self.sites as u32, forces, torques, linear]];
        bytes[..32].copy_from_slice(bytemuck::cast_slice(&words));
        let reals = self.scales.into_iter().chain([self.noise.map_or(0.0, |noise| noise.amplitude)]);
        reals.zip(bytes[32..].chunks_exact_mut(real)).for_each(|(value, bytes)| write_real(value, bytes));
        bytes[32 + 5 * real..][..4].copy_from_slice(&angular.to_ne_bytes());
        bytes
    }
}

pub(super) struct Pipelines {
    pub device: Device,
    pub layout: Layout,
    pub buffers: HashMap<Resource, Buffer>,
    /// How many sites the buffers hold.
    pub capacity: usize,
    programs: HashMap<&'static str, wgpu::ComputePipeline>,
    storage_layouts: Vec<(Module, BindGroupLayout)>,
    storage_groups: HashMap<(Module, usize), BindGroup>,
    uniform_layout: BindGroupLayout,
    /// The product, then each dispatch's step.
    uniforms: Option<(Buffer, BindGroup)>,
    uniform_bytes: Vec<u8>,
}

impl Pipelines {
    /// Compiles `modules`, and allocates and fills all that does not depend on the particles.
    pub fn new(device: Device, layout: Layout, modules: &[Module]) -> Self {
        let uniform_layout =
            bind_group_layout(&device, [(BufferBindingType::Uniform, true), (BufferBindingType::Uniform, false)]);
        let (buffers, programs, storage_layouts, storage_groups, uniform_bytes) = Default::default();
        let mut this = Self {
            device,
            layout,
            buffers,
            capacity: 0,
            programs,
            storage_layouts,
            storage_groups,
            uniform_layout,
            uniforms: None,
            uniform_bytes,
        };
        modules.iter().for_each(|&module| this.compile(module));

        let layout = this.layout.clone();
        let operator = Operator::new(&layout.grid);
        let mut shared = vec![0; layout.table_length() * layout.real];
        tables::shared(&layout, &operator)
            .into_iter()
            .zip(shared.chunks_exact_mut(layout.real))
            .for_each(|(value, bytes)| write_real(value, bytes));
        this.allocate_with(Resource::Tables, &shared);
        for (index, band) in layout.bands.iter().enumerate() {
            this.allocate_with(Resource::Factors(index), &tables::factors(&layout, &operator, band.clone()));
        }
        for tile in 0..layout.tiles * layout.tiles {
            this.allocate(Resource::Tile(tile / layout.tiles, tile % layout.tiles), layout.tile_bytes());
        }
        this.allocate(Resource::Slab, layout.slab_bytes());
        this.allocate(Resource::Scratch, layout.scratch_bytes());
        this.allocate(Resource::BinStarts, 4 * (layout.bins()[0] * layout.bins()[1] + 1));
        this
    }

    fn compile(&mut self, module: Module) {
        let (device, label) = (&self.device.device, format!("{module:?}"));
        let source = wgpu::ShaderSource::Wgsl(module.source(&self.layout).into());
        let shader = device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some(&label), source });
        let kinds = module
            .bindings(&self.layout, 0)
            .into_iter()
            .map(|(_, is_written)| (BufferBindingType::Storage { read_only: !is_written }, false));
        let storage_layout = bind_group_layout(&self.device, kinds);
        let bind_group_layouts = &[Some(&self.uniform_layout), Some(&storage_layout)];
        let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: Some(&label),
            bind_group_layouts,
            immediate_size: 0,
        });
        for &entry_point in module.entry_points() {
            let program = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(entry_point),
                layout: Some(&layout),
                module: &shader,
                entry_point: Some(entry_point),
                compilation_options: wgpu::PipelineCompilationOptions {
                    zero_initialize_workgroup_memory: false,
                    ..Default::default()
                },
                cache: None,
            });
            self.programs.insert(entry_point, program);
        }
        self.storage_layouts.push((module, storage_layout));
    }

    pub fn allocate(&mut self, resource: Resource, bytes: usize) {
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        self.buffers.insert(resource, self.device.buffer(&format!("{resource:?}"), bytes, usage));
    }

    fn allocate_with(&mut self, resource: Resource, bytes: &[u8]) {
        self.allocate(resource, bytes.len());
        self.upload(resource, bytes);
    }

    pub fn upload(&self, resource: Resource, bytes: &[u8]) {
        self.device.queue.write_buffer(&self.buffers[&resource], 0, bytes);
    }

    /// Makes room to sort `sites`, and returns the new capacity.
    pub fn allocate_sites(&mut self, sites: usize) -> Result<usize> {
        let most = self.layout.limits.binding_bytes / self.layout.site_bytes();
        if sites > most {
            return Err(too_large(format!("a count of {sites} kernels"), format!("{most} on this adapter")));
        }
        let capacity = (sites + sites / 8).min(most);
        let site_bytes = capacity * self.layout.site_bytes();
        self.allocate(Resource::Sites, site_bytes);
        self.allocate(Resource::Sorted, site_bytes);
        self.allocate(Resource::Pairs(0), 8 * capacity);
        self.allocate(Resource::Pairs(1), 8 * capacity);
        self.allocate(Resource::Counts, 1024 * (1 + capacity.div_ceil(SORT_BLOCK)));
        Ok(capacity)
    }

    /// Call after replacing any buffer.
    pub fn bind(&mut self) {
        for (module, layout) in &self.storage_layouts {
            for part in 0..module.parts(&self.layout) {
                let resources = module
                    .bindings(&self.layout, part)
                    .into_iter()
                    .map(|(resource, _)| self.buffers[&resource].as_entire_binding());
                self.storage_groups.insert((*module, part), bind_group(&self.device, layout, resources));
            }
        }
    }

    /// Queues the uniforms that [`Self::record`] relies on for these dispatches.
    pub fn write_uniforms(&mut self, product: &Product, dispatches: &[Dispatch]) {
        let bytes = &mut self.uniform_bytes;
        bytes.resize(STEP_STRIDE * (1 + dispatches.len()), 0);
        bytes[..PRODUCT_BYTES].copy_from_slice(&product.bytes(self.layout.real));
        for (dispatch, bytes) in dispatches.iter().zip(bytes.chunks_exact_mut(STEP_STRIDE).skip(1)) {
            bytes[..16].copy_from_slice(bytemuck::bytes_of(&dispatch.step));
        }
        self.uniforms.take_if(|(buffer, _)| buffer.size() < bytes.len() as u64);
        let (buffer, _) = self.uniforms.get_or_insert_with(|| {
            let buffer =
                self.device.buffer("uniforms", 2 * bytes.len(), BufferUsages::UNIFORM | BufferUsages::COPY_DST);
            let part = |size: usize| {
                BindingResource::Buffer(wgpu::BufferBinding {
                    buffer: &buffer,
                    offset: 0,
                    size: (size as u64).try_into().ok(),
                })
            };
            let group = bind_group(&self.device, &self.uniform_layout, [part(16), part(PRODUCT_BYTES)]);
            (buffer, group)
        });
        self.device.queue.write_buffer(buffer, 0, bytes);
    }

    /// Records one pass. `first` is the place of its first dispatch among the uniforms.
    pub fn record(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        first: usize,
        dispatches: &[Dispatch],
        timestamp_writes: Option<wgpu::ComputePassTimestampWrites>,
    ) {
        let mut pass =
            encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: Some("stokeslab"), timestamp_writes });
        for (index, dispatch) in dispatches.iter().enumerate() {
            pass.set_pipeline(&self.programs[dispatch.entry_point]);
            pass.set_bind_group(
                0,
                self.uniforms.as_ref().map(|(_, group)| group),
                &[((1 + first + index) * STEP_STRIDE) as u32],
            );
            pass.set_bind_group(1, &self.storage_groups[&(dispatch.module, dispatch.part)], &[]);
            pass.dispatch_workgroups(dispatch.groups, 1, 1);
        }
    }
}

/// Each binding is a kind of buffer, and whether it has a dynamic offset.
fn bind_group_layout(
    device: &Device,
    bindings: impl IntoIterator<Item = (BufferBindingType, bool)>,
) -> BindGroupLayout {
    let entry = |((ty, has_dynamic_offset), binding)| wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset, min_binding_size: None },
        count: None,
    };
    let entries: Vec<_> = bindings.into_iter().zip(0..).map(entry).collect();
    device.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
}

fn bind_group<'a>(
    device: &Device,
    layout: &BindGroupLayout,
    resources: impl IntoIterator<Item = BindingResource<'a>>,
) -> BindGroup {
    let entries: Vec<_> =
        resources.into_iter().zip(0..).map(|(resource, binding)| wgpu::BindGroupEntry { binding, resource }).collect();
    device.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
}
