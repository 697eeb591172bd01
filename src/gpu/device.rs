//! Finding an adapter, opening it, and turning wgpu's failures into errors.

use super::layout::Limits;
use crate::{Error, Precision, Result};
use pollster::block_on;
use std::sync::{Arc, LazyLock, OnceLock};
use wgpu::{DeviceType, ErrorFilter, Features};

static INSTANCE: LazyLock<wgpu::Instance> =
    LazyLock::new(|| wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env()));

/// A GPU, or a software driver that stands in for one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Adapter {
    /// The name that the driver gives.
    pub name: String,
    /// The graphics interface and the driver.
    pub driver: String,
    /// Whether shaders run on the CPU, far more slowly than the CPU back end.
    pub is_software: bool,
    /// Whether it can run in double precision.
    pub has_f64: bool,
    /// The largest buffer that a shader can bind, in bytes.
    pub binding_bytes: u64,
    pub(super) handle: wgpu::Adapter,
}

/// The adapters that can run the shaders, the one that a solver would take first.
///
/// The environment variable `WGPU_ADAPTER_NAME` keeps only those whose name contains it, and
/// `WGPU_BACKEND` (`vulkan`, `metal` or `dx12`) only those of one interface.
pub fn adapters() -> Vec<Adapter> {
    let wanted = std::env::var("WGPU_ADAPTER_NAME").unwrap_or_default().to_lowercase();
    let mut handles = block_on(INSTANCE.enumerate_adapters(wgpu::Backends::all()));
    handles.retain(|handle| handle.get_info().name.to_lowercase().contains(&wanted));
    handles.retain(|handle| handle.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS));
    let ranking = [
        DeviceType::DiscreteGpu,
        DeviceType::IntegratedGpu,
        DeviceType::VirtualGpu,
        DeviceType::Other,
        DeviceType::Cpu,
    ];
    handles.sort_by_key(|handle| ranking.iter().position(|&kind| kind == handle.get_info().device_type));
    handles.into_iter().map(Adapter::new).collect()
}

impl Adapter {
    fn new(handle: wgpu::Adapter) -> Self {
        let info = handle.get_info();
        let is_software = info.device_type == DeviceType::Cpu;
        Self {
            driver: format!("{}, {} {}", info.backend, info.driver, info.driver_info).trim().to_string(),
            name: info.name,
            is_software,
            has_f64: handle.features().contains(Features::SHADER_F64),
            binding_bytes: Limits::new(&handle.limits(), is_software).binding_bytes as u64,
            handle,
        }
    }

    /// The best adapter for this precision.
    pub(crate) fn choose(precision: Precision, index: Option<usize>) -> Result<Self> {
        let mut adapters = adapters();
        if let Some(index) = index {
            let requirement = format!("less than the number of adapters, {}", adapters.len());
            adapters =
                vec![adapters.get(index).ok_or_else(|| Error::invalid("the adapter", index, requirement))?.clone()];
        }
        let Some(best) = adapters.first() else {
            let is_filtered = ["WGPU_ADAPTER_NAME", "WGPU_BACKEND"].iter().any(|name| std::env::var_os(name).is_some());
            let reason =
                if is_filtered { "none matches WGPU_ADAPTER_NAME and WGPU_BACKEND" } else { "the system lists none" };
            return Err(Error::NoAdapter { reason: reason.into() });
        };
        // A software adapter never stands in for hardware that lacks f64.
        let suits = |adapter: &&Self| {
            (adapter.has_f64 || precision == Precision::F32) && adapter.is_software == best.is_software
        };
        adapters.iter().find(suits).cloned().ok_or_else(|| Error::NoDoublePrecision { adapter: best.name.clone() })
    }

    pub(crate) fn limits(&self) -> Limits {
        Limits::new(&self.handle.limits(), self.is_software)
    }

    pub(crate) fn open(&self) -> Result<Device> {
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("stokeslab"),
            required_features: self.handle.features() & (Features::SHADER_F64 | Features::TIMESTAMP_QUERY),
            required_limits: self.handle.limits(),
            ..Default::default()
        };
        let (device, queue) = block_on(self.handle.request_device(&descriptor))
            .map_err(|error| Error::NoAdapter { reason: one_line(&error) })?;
        let device = Device::new(device, queue);
        let lost = Arc::clone(&device.lost);
        device.device.set_device_lost_callback(move |reason, message| {
            drop(lost.set(format!("{reason:?} {message}").trim().to_lowercase()))
        });
        Ok(device)
    }
}

#[derive(Clone)]
pub(crate) struct Device {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    lost: Arc<OnceLock<String>>,
}

impl Device {
    pub fn new(device: wgpu::Device, queue: wgpu::Queue) -> Self {
        Self { device, queue, lost: Arc::default() }
    }

    /// Runs `work`. Left alone, wgpu would panic on what this returns as an error.
    pub fn guarded<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let [internal, validation, memory] = [ErrorFilter::Internal, ErrorFilter::Validation, ErrorFilter::OutOfMemory]
            .map(|filter| self.device.push_error_scope(filter));
        let result = work();
        let [memory, validation, internal] = [memory, validation, internal].map(|scope| block_on(scope.pop()));
        if result.is_err() || validation.is_some() {
            // The callback for a lost device runs only when it is polled.
            let _ = self.device.poll(wgpu::PollType::Poll);
        }
        match (memory, self.lost.get(), validation.or(internal)) {
            (Some(_), ..) => Err(Error::DeviceOutOfMemory),
            (_, Some(reason), _) => Err(Error::DeviceLost { reason: reason.clone() }),
            (.., Some(error)) => Err(refused(&error)),
            _ => result,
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

    /// Waits for the queue, and shows `read` the first `bytes` of a mappable buffer.
    pub fn read<T>(&self, buffer: &wgpu::Buffer, bytes: usize, read: impl FnOnce(&[u8]) -> T) -> Result<T> {
        let (sender, receiver) = std::sync::mpsc::sync_channel(1);
        buffer.map_async(wgpu::MapMode::Read, ..bytes as u64, move |outcome| drop(sender.send(outcome)));
        self.device.poll(wgpu::PollType::wait_indefinitely()).map_err(|error| refused(&error))?;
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
