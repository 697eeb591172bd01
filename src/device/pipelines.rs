//! An engine's compiled shaders with their buffers, and the recording of dispatches.

use super::program::Program;
use super::{Binding, Device, Dispatch, Shader};
use crate::Result;
use std::collections::HashMap;
use std::fmt::Debug;
use std::hash::Hash;
use std::ops::Range;
use std::sync::Arc;
use wgpu::{BindGroup, Buffer, BufferUsages};

/// The room for each uniform struct: the alignment that every device accepts.
const UNIFORM_BYTES: usize = 256;

/// `R` names the buffers.
pub(crate) struct Pipelines<R> {
    pub device: Device,
    shaders: Vec<Bound<R>>,
    buffers: HashMap<R, Buffer>,
    /// The job, then each dispatch's step.
    uniforms: Option<Uniforms>,
}

#[derive(Clone)]
struct Bound<R> {
    program: Arc<Program>,
    parts: Vec<Vec<Binding<R>>>,
    groups: Vec<BindGroup>,
}

struct Uniforms {
    buffer: Buffer,
    group: BindGroup,
}

impl<R: Copy + Eq + Hash + Debug> Pipelines<R> {
    pub fn new(device: &Device, shaders: Vec<Shader<R>>) -> Result<Self> {
        let mut bound = Vec::new();
        for Shader { source, entry_points, parts } in shaders {
            let is_written: Vec<bool> = parts[0].iter().map(|binding| binding.is_written).collect();
            let program = device.program(&source, entry_points, &is_written)?;
            bound.push(Bound { program, parts, groups: Vec::new() });
        }
        Ok(Self { device: device.clone(), shaders: bound, buffers: HashMap::new(), uniforms: None })
    }

    pub fn buffer(&self, name: R) -> &Buffer {
        &self.buffers[&name]
    }

    pub fn find_buffer(&self, name: R) -> Option<&Buffer> {
        self.buffers.get(&name)
    }

    /// The same shaders on the same buffers, for a job of its own.
    pub fn share(&self) -> Self {
        Self {
            device: self.device.clone(),
            shaders: self.shaders.clone(),
            buffers: self.buffers.clone(),
            uniforms: None,
        }
    }

    /// Call [`Self::bind`] before the next dispatch.
    pub fn insert(&mut self, name: R, buffer: Buffer) {
        self.buffers.insert(name, buffer);
    }

    /// Call [`Self::bind`] before the next dispatch.
    pub fn allocate(&mut self, name: R, bytes: usize) {
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        self.insert(name, self.device.buffer(&format!("{name:?}"), bytes, usage));
    }

    pub fn allocate_with(&mut self, name: R, bytes: &[u8]) {
        self.allocate(name, bytes.len());
        self.device.queue.write_buffer(self.buffer(name), 0, bytes);
    }

    /// Gives the memory of all buffers back to the driver, and keeps the compiled shaders.
    pub fn free(&mut self) -> Result<()> {
        self.buffers.clear();
        for shader in &mut self.shaders {
            shader.groups.clear();
        }
        self.device.flush()
    }

    pub fn bind(&mut self) {
        for Bound { program, parts, groups } in &mut self.shaders {
            groups.clear();
            for part in parts {
                let buffers = part.iter().map(|binding| self.buffers[&binding.buffer].as_entire_binding());
                groups.push(self.device.bind_group(&program.storage_layout, buffers.collect()));
            }
        }
    }

    /// Queues the uniforms that [`Self::record`] relies on, and returns their size.
    pub fn write_uniforms(&mut self, job: &[u8], dispatches: &[Dispatch]) -> usize {
        let mut bytes = vec![0; UNIFORM_BYTES * (1 + dispatches.len())];
        bytes[..job.len()].copy_from_slice(job);
        for (dispatch, bytes) in dispatches.iter().zip(bytes.chunks_exact_mut(UNIFORM_BYTES).skip(1)) {
            for ((_, value), word) in dispatch.step.iter().zip(bytes.as_chunks_mut().0) {
                *word = value.to_ne_bytes();
            }
        }
        self.uniforms.take_if(|uniforms| uniforms.buffer.size() < bytes.len() as u64);
        let uniforms = self.uniforms.get_or_insert_with(|| Uniforms::new(&self.device, 2 * bytes.len()));
        self.device.queue.write_buffer(&uniforms.buffer, 0, &bytes);
        bytes.len()
    }

    /// Queues another job for the same dispatches, and returns its size.
    pub fn write_job(&self, job: &[u8]) -> usize {
        if let Some(uniforms) = &self.uniforms {
            self.device.queue.write_buffer(&uniforms.buffer, 0, job);
        }
        job.len()
    }

    /// Records a range of the dispatches whose uniforms were last written, as one pass.
    pub fn record(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        dispatches: &[Dispatch],
        range: Range<usize>,
        timestamp_writes: Option<wgpu::ComputePassTimestampWrites>,
    ) {
        let mut pass =
            encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: Some("stokeslab"), timestamp_writes });
        for index in range {
            self.dispatch(&mut pass, dispatches, index);
        }
    }

    /// Records one of the dispatches whose uniforms were last written.
    pub fn dispatch(&self, pass: &mut wgpu::ComputePass, dispatches: &[Dispatch], index: usize) {
        let dispatch = &dispatches[index];
        let (shader, pipeline) = self.find(dispatch.entry_point);
        pass.set_pipeline(pipeline);
        let offset = ((1 + index) * UNIFORM_BYTES) as u32;
        pass.set_bind_group(0, self.uniforms.as_ref().map(|uniforms| &uniforms.group), &[offset]);
        pass.set_bind_group(1, shader.groups.get(dispatch.part), &[]);
        pass.dispatch_workgroups(dispatch.groups, 1, 1);
    }

    fn find(&self, entry_point: &str) -> (&Bound<R>, &wgpu::ComputePipeline) {
        for shader in &self.shaders {
            if let Some((_, pipeline)) = shader.program.entry_points.iter().find(|(name, _)| *name == entry_point) {
                return (shader, pipeline);
            }
        }
        unreachable!("an engine schedules only its own entry points, and {entry_point} is none")
    }

    /// The entry points whose compiled code is shared with `other`.
    #[cfg(test)]
    pub fn shared_with(&self, other: &Self) -> Vec<&'static str> {
        let is_shared = |own: &&Bound<R>| other.shaders.iter().any(|theirs| Arc::ptr_eq(&own.program, &theirs.program));
        self.shaders
            .iter()
            .filter(is_shared)
            .flat_map(|shader| &shader.program.entry_points)
            .map(|entry| entry.0)
            .collect()
    }
}

impl Uniforms {
    fn new(device: &Device, bytes: usize) -> Self {
        let buffer = device.buffer("uniforms", bytes, BufferUsages::UNIFORM | BufferUsages::COPY_DST);
        let size = wgpu::BufferSize::new(UNIFORM_BYTES as u64);
        let first = wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer: &buffer, offset: 0, size });
        let group = device.bind_group(&device.uniform_layout(), vec![first.clone(), first]);
        Self { buffer, group }
    }
}
