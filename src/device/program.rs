//! Compiling a shader, once for each device.

use super::Device;
use crate::Result;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use wgpu::{BindGroupLayout, BufferBindingType};

/// A compiled shader.
pub(super) struct Program {
    pub entry_points: Vec<(&'static str, wgpu::ComputePipeline)>,
    pub storage_layout: BindGroupLayout,
}

/// The programs in use on one device, by their source.
#[derive(Default)]
pub(super) struct Programs(Mutex<HashMap<String, Weak<Program>>>);

impl Programs {
    fn lock(&self) -> MutexGuard<'_, HashMap<String, Weak<Program>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Device {
    /// `is_written` describes the storage buffers, and must follow from the source.
    pub(super) fn program(
        &self,
        source: &str,
        entry_points: &[&'static str],
        is_written: &[bool],
    ) -> Result<Arc<Program>> {
        if let Some(program) = self.programs.lock().get(source).and_then(Weak::upgrade) {
            return Ok(program);
        }
        let program = Arc::new(self.guarded(|| Ok(self.compile(source, entry_points, is_written)))?);
        let mut programs = self.programs.lock();
        programs.retain(|_, program| program.strong_count() > 0);
        programs.insert(source.to_string(), Arc::downgrade(&program));
        Ok(program)
    }

    fn compile(&self, source: &str, entry_points: &[&'static str], is_written: &[bool]) -> Program {
        let label = entry_points.first().copied();
        let descriptor = wgpu::ShaderModuleDescriptor { label, source: wgpu::ShaderSource::Wgsl(source.into()) };
        // The counters that end runaway loops cost six to nine instructions an iteration.
        // Unit tests keep them, so that a faulty loop fails there and does not hang.
        let checks =
            wgpu::ShaderRuntimeChecks { force_loop_bounding: cfg!(test), ..wgpu::ShaderRuntimeChecks::checked() };
        // SAFETY: only this crate's shaders come here, and each of their loops counts towards an
        // integer bound that no position or load can make infinite. Bounds checks stay on.
        let module = unsafe { self.device.create_shader_module_trusted(descriptor, checks) };
        let storage = |&is_written: &bool| buffer_binding(BufferBindingType::Storage { read_only: !is_written }, false);
        let storage_layout = self.bind_group_layout(is_written.iter().map(storage).collect());
        let layout = self.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label,
            bind_group_layouts: &[Some(&self.uniform_layout()), Some(&storage_layout)],
            immediate_size: 0,
        });
        let pipeline = |entry_point: &'static str| {
            self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(entry_point),
                layout: Some(&layout),
                module: &module,
                entry_point: Some(entry_point),
                // On some platforms one thread would do all the zeroing.
                compilation_options: wgpu::PipelineCompilationOptions {
                    zero_initialize_workgroup_memory: false,
                    ..Default::default()
                },
                cache: None,
            })
        };
        Program { entry_points: entry_points.iter().map(|&name| (name, pipeline(name))).collect(), storage_layout }
    }

    /// Group 0: the step, at a dynamic offset, and the job.
    pub(super) fn uniform_layout(&self) -> BindGroupLayout {
        self.bind_group_layout(vec![
            buffer_binding(BufferBindingType::Uniform, true),
            buffer_binding(BufferBindingType::Uniform, false),
        ])
    }

    fn bind_group_layout(&self, kinds: Vec<wgpu::BindingType>) -> BindGroupLayout {
        let visibility = wgpu::ShaderStages::COMPUTE;
        let entry = |(ty, binding)| wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None };
        let entries: Vec<_> = kinds.into_iter().zip(0..).map(entry).collect();
        self.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
    }

    pub(super) fn bind_group(
        &self,
        layout: &BindGroupLayout,
        resources: Vec<wgpu::BindingResource>,
    ) -> wgpu::BindGroup {
        let entry = |(resource, binding)| wgpu::BindGroupEntry { binding, resource };
        let entries: Vec<_> = resources.into_iter().zip(0..).map(entry).collect();
        self.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
    }
}

fn buffer_binding(ty: BufferBindingType, has_dynamic_offset: bool) -> wgpu::BindingType {
    wgpu::BindingType::Buffer { ty, has_dynamic_offset, min_binding_size: None }
}
