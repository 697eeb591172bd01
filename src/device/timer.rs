//! The time of each stage, from the device's own clock, and the bandwidth to hold it against.

use super::{Device, Dispatch, Limits, Pipelines};
use crate::Result;
use std::fmt::Debug;
use std::hash::Hash;
use std::ops::Range;
use wgpu::BufferUsages;

const MOST_PASSES: usize = 1024;
/// A timestamp at each end.
const BYTES_PER_PASS: usize = 16;

pub(super) struct Timer {
    queries: wgpu::QuerySet,
    resolved: wgpu::Buffer,
    download: wgpu::Buffer,
    /// The stage of each pass of the present job.
    stages: Vec<usize>,
    /// Absent once a job has had too many passes to time.
    seconds: Option<Vec<f64>>,
}

impl Timer {
    pub fn new(device: &Device, stages: usize) -> Self {
        let descriptor =
            wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 * MOST_PASSES as u32 };
        let buffer = |usage| device.buffer("timestamps", BYTES_PER_PASS * MOST_PASSES, usage);
        Self {
            queries: device.device.create_query_set(&descriptor),
            resolved: buffer(BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC),
            download: buffer(BufferUsages::MAP_READ | BufferUsages::COPY_DST),
            stages: Vec::new(),
            seconds: Some(vec![0.0; stages]),
        }
    }

    /// Starts on a job.
    pub fn begin(&mut self) {
        self.stages.clear();
    }

    /// Records one timed pass for each run of dispatches of one stage.
    pub fn record<R: Copy + Eq + Hash + Debug>(
        &mut self,
        pipelines: &Pipelines<R>,
        encoder: &mut wgpu::CommandEncoder,
        dispatches: &[Dispatch],
        range: Range<usize>,
    ) {
        let mut first = range.start;
        for run in dispatches[range].chunk_by(|a, b| a.stage == b.stage) {
            let mut writes = None;
            if self.stages.len() < MOST_PASSES {
                let start = 2 * self.stages.len() as u32;
                self.stages.push(run[0].stage);
                writes = Some(wgpu::ComputePassTimestampWrites {
                    query_set: &self.queries,
                    beginning_of_pass_write_index: Some(start),
                    end_of_pass_write_index: Some(start + 1),
                });
            } else {
                self.seconds = None;
            }
            pipelines.record(encoder, dispatches, first..first + run.len(), writes);
            first += run.len();
        }
        if first == dispatches.len() {
            let passes = self.stages.len();
            encoder.resolve_query_set(&self.queries, 0..2 * passes as u32, &self.resolved, 0);
            encoder.copy_buffer_to_buffer(&self.resolved, 0, &self.download, 0, (BYTES_PER_PASS * passes) as u64);
        }
    }

    /// Adds the times of the job that has just run.
    pub fn collect(&mut self, device: &Device) -> Result<()> {
        let tick = f64::from(device.queue.get_timestamp_period()) * 1e-9;
        let Some(seconds) = &mut self.seconds else { return Ok(()) };
        device.read(&self.download, BYTES_PER_PASS * self.stages.len(), |bytes| {
            for (&stage, bytes) in self.stages.iter().zip(bytes.chunks_exact(BYTES_PER_PASS)) {
                let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(bytes);
                seconds[stage] += end.saturating_sub(start) as f64 * tick;
            }
        })
    }

    pub fn seconds(&self) -> Option<&[f64]> {
        self.seconds.as_deref()
    }
}

impl Device {
    /// The bytes read and written in a second, in the best of three rounds of copies between two buffers.
    pub fn copy_bandwidth(&self, limits: &Limits) -> Result<f64> {
        // On a card, the buffers outsize every cache, and a round outlasts its submission by far.
        let (bytes, copies) = if limits.is_software { (32 << 20, 2) } else { (256 << 20, 32) };
        let bytes = limits.binding_bytes.min(bytes) / 4 * 4;
        self.guarded(|| {
            let buffers = [(); 2].map(|()| self.buffer("copy", bytes, BufferUsages::COPY_SRC | BufferUsages::COPY_DST));
            let mut best = 0.0_f64;
            for _ in 0..3 {
                let mut encoder = self.device.create_command_encoder(&Default::default());
                for copy in 0..copies {
                    encoder.copy_buffer_to_buffer(&buffers[copy % 2], 0, &buffers[1 - copy % 2], 0, bytes as u64);
                }
                let (commands, start) = (encoder.finish(), std::time::Instant::now());
                self.wait(self.queue.submit([commands]))?;
                best = best.max(2.0 * (copies * bytes) as f64 / start.elapsed().as_secs_f64());
            }
            Ok(best)
        })
    }
}
