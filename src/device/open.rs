//! An open device, and turning wgpu's failures into errors.

use super::instance::{self, FORKED};
use super::program::Programs;
use crate::{Error, Result};
use pollster::block_on;
use std::sync::{Arc, OnceLock, Weak};
use wgpu::{ErrorFilter, Features};

/// A handle: clones share the device.
#[derive(Clone)]
pub(crate) struct Device(Arc<Shared>);

pub(crate) struct Shared {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub(super) programs: Programs,
    lost: Arc<OnceLock<String>>,
}

impl std::ops::Deref for Device {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.0
    }
}

#[derive(Debug, Default)]
pub(super) struct WeakDevice(Weak<Shared>);

impl WeakDevice {
    /// The device, if it is still in use and still works.
    pub fn upgrade(&self) -> Option<Device> {
        self.0.upgrade().filter(|shared| shared.lost.get().is_none()).map(Device)
    }
}

impl Device {
    pub fn new(device: wgpu::Device, queue: wgpu::Queue) -> Self {
        let programs = Programs::default();
        Self(Arc::new(Shared { device, queue, programs, lost: Arc::default() }))
    }

    pub fn open(adapter: &wgpu::Adapter) -> Result<Self> {
        let wanted = Features::SHADER_F64 | Features::TIMESTAMP_QUERY | Features::MEMORY_DECORATION_COHERENT;
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("stokeslab"),
            required_features: adapter.features() & wanted,
            required_limits: adapter.limits(),
            ..Default::default()
        };
        let (device, queue) = block_on(adapter.request_device(&descriptor))
            .map_err(|error| Error::NoAdapter { reason: one_line(&error) })?;
        let device = Self::new(device, queue);
        let lost = Arc::clone(&device.lost);
        device.device.set_device_lost_callback(move |reason, message| {
            drop(lost.set(format!("{reason:?} {message}").trim().to_lowercase()))
        });
        Ok(device)
    }

    pub(super) fn downgrade(&self) -> WeakDevice {
        WeakDevice(Arc::downgrade(&self.0))
    }

    /// Runs `work`. Left alone, wgpu would panic on what this returns as an error, or hang in a
    /// forked process. Every use of the device goes through here.
    pub fn guarded<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        if instance::is_inherited() {
            return Err(Error::DeviceLost { reason: FORKED.into() });
        }
        let internal = self.device.push_error_scope(ErrorFilter::Internal);
        let validation = self.device.push_error_scope(ErrorFilter::Validation);
        let memory = self.device.push_error_scope(ErrorFilter::OutOfMemory);
        let result = work();
        let is_out_of_memory = block_on(memory.pop()).is_some();
        let refusal = block_on(validation.pop()).or(block_on(internal.pop()));
        if result.is_err() || refusal.is_some() {
            // The callback for a lost device runs only when it is polled.
            let _ = self.device.poll(wgpu::PollType::Poll);
        }
        if is_out_of_memory {
            Err(Error::DeviceOutOfMemory)
        } else if let Some(reason) = self.lost.get() {
            Err(Error::DeviceLost { reason: reason.clone() })
        } else if let Some(error) = refusal {
            Err(refused(&error))
        } else {
            result
        }
    }

    pub fn buffer(&self, label: &str, bytes: usize, usage: wgpu::BufferUsages) -> wgpu::Buffer {
        // A binding must hold at least one element of the largest type.
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: Some(label),
            size: bytes.max(64) as u64,
            usage,
            mapped_at_creation: false,
        })
    }

    /// Waits for one submission, or for all.
    pub fn wait(&self, submission_index: Option<wgpu::SubmissionIndex>) -> Result<()> {
        match self.device.poll(wgpu::PollType::Wait { submission_index, timeout: None }) {
            Ok(_) => Ok(()),
            Err(error) => Err(refused(&error)),
        }
    }

    /// Carries out the uploads so far, and frees their staging memory and all dropped buffers.
    pub fn flush(&self) -> Result<()> {
        self.wait(self.queue.submit([]))
    }

    /// Waits for the queue, and shows `read` the first `bytes` of a mappable buffer.
    pub fn read<T>(&self, buffer: &wgpu::Buffer, bytes: usize, read: impl FnOnce(&[u8]) -> T) -> Result<T> {
        let (sender, receiver) = std::sync::mpsc::sync_channel(1);
        buffer.map_async(wgpu::MapMode::Read, ..bytes as u64, move |outcome| drop(sender.send(outcome)));
        self.wait(None)?;
        receiver.recv().map_err(|error| refused(&error))?.map_err(|error| refused(&error))?;
        let result = buffer.get_mapped_range(..bytes as u64).map(|view| read(&view));
        buffer.unmap();
        result.map_err(|error| refused(&error))
    }
}

fn refused(error: &dyn std::fmt::Display) -> Error {
    Error::Device { reason: one_line(error) }
}

fn one_line(error: &dyn std::fmt::Display) -> String {
    error.to_string().split_whitespace().collect::<Vec<_>>().join(" ")
}
