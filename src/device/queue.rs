//! Running a schedule: uploads, submissions and the download, all counted.

use super::timer::Timer;
use super::{Device, Limits, Pipelines, Schedule};
use crate::Result;
use crate::engine::Transfers;
use std::fmt::Debug;
use std::hash::Hash;
use wgpu::{Buffer, BufferUsages, CommandEncoder, SubmissionIndex};

/// One engine's use of its device's queue.
pub(crate) struct Queue {
    device: Device,
    limits: Limits,
    download: Option<Buffer>,
    timer: Option<Timer>,
    pub transfers: Transfers,
}

impl Queue {
    pub fn new(device: &Device, limits: Limits) -> Self {
        Self { device: device.clone(), limits, download: None, timer: None, transfers: Transfers::default() }
    }

    pub fn upload(&mut self, buffer: &Buffer, bytes: &[u8]) {
        self.device.queue.write_buffer(buffer, 0, bytes);
        self.transfers.bytes_up += bytes.len();
    }

    /// Uploads `values` times `scale`, at `real` bytes each. They are rounded on their way into the
    /// driver's memory, which costs no more than a copy and halves the bytes in f32.
    pub fn upload_reals(&mut self, buffer: &Buffer, values: &[f64], scale: f64, real: usize) {
        self.upload_reals_at(buffer, 0, values, scale, real);
    }

    /// The same, from the buffer's number `first` on.
    pub fn upload_reals_at(&mut self, buffer: &Buffer, first: usize, values: &[f64], scale: f64, real: usize) {
        let Some(size) = wgpu::BufferSize::new((values.len() * real) as u64) else { return };
        // A failure reaches the device's error scopes.
        let Some(mut view) = self.device.queue.write_buffer_with(buffer, (first * real) as u64, size) else { return };
        if real == 4 {
            view.slice(..)
                .into_chunks()
                .0
                .write_iter(values.iter().map(|value| ((value * scale) as f32).to_ne_bytes()));
        } else {
            view.slice(..).into_chunks().0.write_iter(values.iter().map(|value| (value * scale).to_ne_bytes()));
        }
        self.transfers.bytes_up += values.len() * real;
    }

    /// Runs the schedule with the uniform `job`. Then shows `read` the start of each buffer of
    /// `results`, one after the other. Their sizes may not all be zero.
    pub fn run<R: Copy + Eq + Hash + Debug>(
        &mut self,
        pipelines: &mut Pipelines<R>,
        schedule: &Schedule,
        job: &[u8],
        results: &[(R, usize)],
        read: impl FnOnce(&[u8]),
    ) -> Result<()> {
        self.transfers.bytes_up += pipelines.write_uniforms(job, &schedule.dispatches);
        let total = results.iter().map(|&(_, bytes)| bytes).sum();
        let download = self.take_download_buffer(total);
        if let Some(timer) = &mut self.timer {
            timer.begin();
        }
        let mut running = None;
        for range in schedule.submissions(&self.limits) {
            let is_last = range.end == schedule.dispatches.len();
            let mut encoder = self.device.device.create_command_encoder(&Default::default());
            match &mut self.timer {
                Some(timer) => timer.record(pipelines, &mut encoder, &schedule.dispatches, range),
                None => pipelines.record(&mut encoder, &schedule.dispatches, range, None),
            }
            if is_last {
                copy_results(&mut encoder, pipelines, results, &download);
            }
            self.submit_after(encoder, &mut running)?;
        }
        self.read_back(download, total, read)?;
        match &mut self.timer {
            Some(timer) => timer.collect(&self.device),
            None => Ok(()),
        }
    }

    /// Submits a part of a job, and waits for the part that was `running`. One in hand keeps the device
    /// busy, and lets a long job be stopped.
    pub fn submit_after(&mut self, encoder: CommandEncoder, running: &mut Option<SubmissionIndex>) -> Result<()> {
        let submission = self.device.queue.submit([encoder.finish()]);
        self.transfers.submissions += 1;
        if let Some(earlier) = std::mem::replace(running, submission) {
            self.device.wait(Some(earlier))?;
            crate::interrupt::check()?;
        }
        Ok(())
    }

    /// As [`Self::run`], with no dispatches of its own.
    pub fn download<R: Copy + Eq + Hash + Debug>(
        &mut self,
        pipelines: &Pipelines<R>,
        results: &[(R, usize)],
        read: impl FnOnce(&[u8]),
    ) -> Result<()> {
        let total = results.iter().map(|&(_, bytes)| bytes).sum();
        let download = self.take_download_buffer(total);
        let mut encoder = self.device.device.create_command_encoder(&Default::default());
        copy_results(&mut encoder, pipelines, results, &download);
        self.submit_after(encoder, &mut None)?;
        self.read_back(download, total, read)
    }

    fn read_back(&mut self, download: Buffer, bytes: usize, read: impl FnOnce(&[u8])) -> Result<()> {
        self.device.read(&download, bytes, read)?;
        self.download = Some(download);
        self.transfers.read_backs += 1;
        self.transfers.bytes_down += bytes;
        Ok(())
    }

    /// It is put back only after it has worked, since a failed allocation gives an invalid buffer.
    fn take_download_buffer(&mut self, bytes: usize) -> Buffer {
        match self.download.take() {
            Some(buffer) if buffer.size() >= bytes as u64 => buffer,
            _ => self.device.buffer("download", bytes, BufferUsages::MAP_READ | BufferUsages::COPY_DST),
        }
    }

    /// Starts timing this many stages from zero, if the device has a clock.
    pub fn start_timing(&mut self, stages: usize) {
        if let Ok(timer) = self.device.guarded(|| Ok(Timer::new(&self.device, stages))) {
            self.timer = Some(timer);
        }
    }

    pub fn stage_seconds(&self) -> Option<&[f64]> {
        self.timer.as_ref()?.seconds()
    }
}

fn copy_results<R: Copy + Eq + Hash + Debug>(
    encoder: &mut CommandEncoder,
    pipelines: &Pipelines<R>,
    results: &[(R, usize)],
    download: &Buffer,
) {
    let mut offset = 0;
    for &(name, bytes) in results {
        encoder.copy_buffer_to_buffer(pipelines.buffer(name), 0, download, offset, bytes as u64);
        offset += bytes as u64;
    }
}
