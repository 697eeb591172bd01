//! What a device allows, as plain numbers.

use crate::Error;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub binding_bytes: usize,
    pub workgroup_bytes: usize,
    pub storage_buffers: usize,
    pub groups_per_dispatch: usize,
    /// Loop iterations in one invocation.
    pub iterations: usize,
    /// Loop iterations of all threads in one submission. A driver's watchdog times submissions.
    pub work_per_submission: f64,
    /// Whether the threads of a workgroup can share a storage buffer, through `@coherent`.
    pub has_coherent_buffers: bool,
    pub is_software: bool,
}

impl Limits {
    pub fn new(limits: &wgpu::Limits, features: wgpu::Features, is_software: bool) -> Self {
        Self {
            // Byte offsets within a shader are 32 bits wide.
            binding_bytes: limits.max_storage_buffer_binding_size.min(limits.max_buffer_size).min(i32::MAX as u64)
                as usize,
            workgroup_bytes: limits.max_compute_workgroup_storage_size as usize,
            storage_buffers: limits.max_storage_buffers_per_shader_stage as usize,
            groups_per_dispatch: limits.max_compute_workgroups_per_dimension as usize,
            // Mesa's software driver silently ends all loops after 65,535 iterations.
            iterations: if is_software { 48_000 } else { 1 << 22 },
            // At 50 instructions each, a tenth of a second on a small integrated GPU.
            work_per_submission: 1e9,
            has_coherent_buffers: features.contains(wgpu::Features::MEMORY_DECORATION_COHERENT),
            is_software,
        }
    }
}

pub(crate) fn too_large(what: String, limit: String) -> Error {
    Error::TooLarge { what, limit, remedy: "use a smaller system, or `Backend::Cpu`" }
}
