//! The time of each stage, from the device's own clock.

use super::device::Device;
use super::pipelines::Pipelines;
use super::schedule::Dispatch;
use crate::Result;
use crate::engine::{STAGES, Stage};
use wgpu::BufferUsages;

const MOST_PASSES: usize = 1024;

pub(super) struct Timer {
    queries: wgpu::QuerySet,
    resolved: wgpu::Buffer,
    download: wgpu::Buffer,
    /// The stage of each pass last recorded.
    stages: Vec<Stage>,
    /// Absent once a product has had too many passes to time.
    seconds: Option<[f64; STAGES.len()]>,
}

impl Timer {
    pub fn new(device: &Device) -> Option<Self> {
        let descriptor =
            wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 * MOST_PASSES as u32 };
        let create = || {
            Ok(Self {
                queries: device.device.create_query_set(&descriptor),
                resolved: device.buffer(
                    "timestamps",
                    16 * MOST_PASSES,
                    BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC,
                ),
                download: device.buffer(
                    "timestamps",
                    16 * MOST_PASSES,
                    BufferUsages::MAP_READ | BufferUsages::COPY_DST,
                ),
                stages: Vec::new(),
                seconds: Some([0.0; STAGES.len()]),
            })
        };
        device.guarded(create).ok()
    }

    /// Records one timed pass for each run of dispatches of one stage.
    pub fn record(&mut self, pipelines: &Pipelines, encoder: &mut wgpu::CommandEncoder, dispatches: &[Dispatch]) {
        self.stages.clear();
        let mut first = 0;
        for run in dispatches.chunk_by(|a, b| a.stage() == b.stage()) {
            let start = 2 * self.stages.len() as u32;
            let writes = (self.stages.len() < MOST_PASSES).then(|| {
                self.stages.push(run[0].stage());
                wgpu::ComputePassTimestampWrites {
                    query_set: &self.queries,
                    beginning_of_pass_write_index: Some(start),
                    end_of_pass_write_index: Some(start + 1),
                }
            });
            self.seconds = self.seconds.filter(|_| writes.is_some());
            pipelines.record(encoder, first, run, writes);
            first += run.len();
        }
        encoder.resolve_query_set(&self.queries, 0..2 * self.stages.len() as u32, &self.resolved, 0);
        encoder.copy_buffer_to_buffer(&self.resolved, 0, &self.download, 0, 16 * self.stages.len() as u64);
    }

    pub fn collect(&mut self, device: &Device) -> Result<()> {
        let tick = f64::from(device.queue.get_timestamp_period()) * 1e-9;
        let Some(seconds) = &mut self.seconds else { return Ok(()) };
        device.read(&self.download, 16 * self.stages.len(), |bytes| {
            for (&stage, bytes) in self.stages.iter().zip(bytes.chunks_exact(16)) {
                let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(bytes);
                seconds[stage as usize] += end.saturating_sub(start) as f64 * tick;
            }
        })
    }

    pub fn seconds(&self) -> Option<[f64; STAGES.len()]> {
        self.seconds
    }
}
