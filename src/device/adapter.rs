//! Listing the adapters, and choosing one.

use super::Limits;
use super::instance::{self, FORKED};
use super::open::{Device, WeakDevice};
use crate::plan::Processor;
use crate::{Error, Precision, Result};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use wgpu::{DeviceType, Features};

const INDEX_VARIABLE: &str = "STOKESLAB_ADAPTER";
const NVIDIA: u32 = 0x10de;

/// Decides among equal adapters, if none is named.
#[cfg(feature = "mpi")]
static RANK_ON_NODE: OnceLock<usize> = OnceLock::new();

static ALL: OnceLock<Vec<Adapter>> = OnceLock::new();

fn all() -> &'static [Adapter] {
    ALL.get_or_init(|| {
        let mut handles = instance::enumerate();
        handles
            .retain(|handle| handle.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS));
        handles.sort_by_key(|handle| rank(&handle.get_info()));
        handles.into_iter().map(Adapter::new).collect()
    })
}

/// A GPU, or a software driver that stands in for one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Adapter {
    /// The name that the driver gives.
    pub name: String,
    /// The graphics interface and the driver.
    pub driver: String,
    /// The PCI address, which tells equal cards apart. It is empty if the driver gives none.
    pub bus: String,
    /// Whether shaders run on the CPU, far more slowly than the CPU back end.
    pub is_software: bool,
    /// Whether [`Backend::Auto`](crate::Backend::Auto) prefers it to the CPU.
    pub suits_auto: bool,
    /// Whether it can run in double precision.
    pub has_f64: bool,
    /// The largest buffer that a shader can bind, in bytes.
    pub binding_bytes: u64,
    pub(crate) handle: wgpu::Adapter,
    /// The device that solvers on this adapter share, for as long as there is one.
    in_use: Arc<Mutex<WeakDevice>>,
}

/// The adapters that can run the shaders, the one that a solver would take first.
///
/// The environment variable `WGPU_ADAPTER_NAME` keeps only those whose name contains it, and
/// `WGPU_BACKEND` (`vulkan`, `metal` or `dx12`) only those of one interface. `STOKESLAB_ADAPTER`
/// picks one by its index in this list, as [`SolverBuilder::adapter`](crate::SolverBuilder::adapter) does.
pub fn adapters() -> Vec<Adapter> {
    if instance::is_inherited() {
        return Vec::new();
    }
    let wanted = std::env::var("WGPU_ADAPTER_NAME").unwrap_or_default().to_lowercase();
    all().iter().filter(|adapter| adapter.name.to_lowercase().contains(&wanted)).cloned().collect()
}

/// Most integrated GPUs share the CPU's memory bus, which limits a product on either. Apple's and
/// NVIDIA's have a wide one.
fn suits_auto(info: &wgpu::AdapterInfo) -> bool {
    match info.device_type {
        DeviceType::DiscreteGpu | DeviceType::VirtualGpu | DeviceType::Other => true,
        DeviceType::IntegratedGpu => info.name.starts_with("Apple") || info.vendor == NVIDIA,
        DeviceType::Cpu => false,
    }
}

/// The best adapter has the lowest rank.
fn rank(info: &wgpu::AdapterInfo) -> u8 {
    match info.device_type {
        DeviceType::DiscreteGpu => 0,
        _ if suits_auto(info) => 1,
        DeviceType::Cpu => 3,
        _ => 2,
    }
}

impl Adapter {
    fn new(handle: wgpu::Adapter) -> Self {
        let info = handle.get_info();
        let is_software = info.device_type == DeviceType::Cpu;
        Self {
            driver: format!("{}, {} {}", info.backend, info.driver, info.driver_info).trim().to_string(),
            suits_auto: suits_auto(&info),
            name: info.name,
            bus: info.device_pci_bus_id,
            is_software,
            has_f64: handle.features().contains(Features::SHADER_F64),
            binding_bytes: Limits::new(&handle.limits(), handle.features(), is_software).binding_bytes as u64,
            handle,
            in_use: Arc::default(),
        }
    }

    /// The index that the environment asks for.
    pub(crate) fn index_from_environment() -> Result<Option<usize>> {
        let text = std::env::var_os(INDEX_VARIABLE).unwrap_or_default();
        let text = text.to_string_lossy();
        if text.is_empty() {
            return Ok(None);
        }
        let requirement = "the index of an adapter, counting from 0, as \"stokeslab devices\" lists them";
        text.trim().parse().map(Some).map_err(|_| Error::invalid(INDEX_VARIABLE, &text, requirement))
    }

    /// The ranks on a node take turns among the adapters that are as good as the best, on the same interface.
    #[cfg(feature = "mpi")]
    pub(crate) fn index_for_rank(rank_on_node: usize) -> usize {
        let infos: Vec<_> = adapters().iter().map(|adapter| adapter.handle.get_info()).collect();
        let is_peer =
            |&index: &usize| rank(&infos[index]) == rank(&infos[0]) && infos[index].backend == infos[0].backend;
        let peers: Vec<usize> = (0..infos.len()).filter(is_peer).collect();
        peers.get(rank_on_node % peers.len().max(1)).copied().unwrap_or(0)
    }

    #[cfg(all(feature = "mpi", feature = "cli"))]
    pub(crate) fn prefer_that_of_rank(rank_on_node: usize) {
        RANK_ON_NODE.get_or_init(|| rank_on_node);
    }

    /// Why `Auto` should not even try a GPU. An adapter that is asked for by index is always tried.
    pub(crate) fn why_auto_takes_none(index: Option<usize>) -> Option<String> {
        match adapters().first() {
            _ if instance::is_inherited() => Some(FORKED.into()),
            _ if index.is_some() => None,
            Some(best) if best.suits_auto => None,
            Some(best) if !best.is_software => Some(format!("{} is an integrated GPU", best.name)),
            _ => Some("there is no hardware GPU".into()),
        }
    }

    /// Whether this is a forked child whose parent had a GPU that `Auto` takes.
    pub(crate) fn is_lost_to_fork() -> bool {
        instance::is_inherited() && ALL.get().is_some_and(|all| all.iter().any(|adapter| adapter.suits_auto))
    }

    /// The adapter at `index`, or without one the best for this precision.
    pub(crate) fn choose(precision: Precision, index: Option<usize>) -> Result<Self> {
        let adapters = adapters();
        if adapters.is_empty() {
            return Err(Error::NoAdapter { reason: why_none().into() });
        }
        #[cfg(feature = "mpi")]
        let preferred = RANK_ON_NODE.get().map_or(0, |&rank| Self::index_for_rank(rank));
        #[cfg(not(feature = "mpi"))]
        let preferred = 0;
        let Some(first) = adapters.get(index.unwrap_or(preferred)) else {
            let requirement = format!("at most {}, the last that \"stokeslab devices\" lists", adapters.len() - 1);
            return Err(Error::invalid("the adapter", index.unwrap_or(0), requirement));
        };
        let has_precision = |adapter: &Self| adapter.has_f64 || precision == Precision::F32;
        if has_precision(first) {
            return Ok(first.clone());
        }
        // A software adapter never stands in for hardware that lacks f64.
        match adapters.iter().find(|other| index.is_none() && has_precision(other) && !other.is_software) {
            Some(other) => Ok(other.clone()),
            None => Err(Error::NoDoublePrecision { adapter: first.name.clone() }),
        }
    }

    pub(crate) fn limits(&self) -> Limits {
        Limits::new(&self.handle.limits(), self.handle.features(), self.is_software)
    }

    pub(crate) fn processor(&self) -> Processor {
        let has_twin = all().iter().filter(|other| other.name == self.name).count() > 1;
        let name =
            if has_twin && !self.bus.is_empty() { format!("{} at {}", self.name, self.bus) } else { self.name.clone() };
        Processor::adapter(&name, self.is_software)
    }

    /// The device that other solvers have open, with its compiled shaders, or else a new one.
    pub(crate) fn device(&self) -> Result<Device> {
        let mut in_use = self.in_use.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(device) = in_use.upgrade() {
            return Ok(device);
        }
        let device = Device::open(&self.handle)?;
        *in_use = device.downgrade();
        Ok(device)
    }
}

fn why_none() -> &'static str {
    if instance::is_inherited() {
        FORKED
    } else if ["WGPU_ADAPTER_NAME", "WGPU_BACKEND"].iter().any(|name| std::env::var_os(name).is_some()) {
        "none matches WGPU_ADAPTER_NAME and WGPU_BACKEND"
    } else {
        "the system lists none"
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cards_come_first_and_weak_integrated_gpus_leave_the_job_to_the_cpu() {
        let info = |name: &str, kind| wgpu::AdapterInfo {
            name: name.into(),
            ..wgpu::AdapterInfo::new(kind, wgpu::Backend::Vulkan)
        };
        let best_first = [
            info("AMD Radeon RX 6800", DeviceType::DiscreteGpu),
            info("Apple M1", DeviceType::IntegratedGpu),
            info("Intel(R) UHD Graphics 630", DeviceType::IntegratedGpu),
            info("llvmpipe", DeviceType::Cpu),
        ];
        assert!(best_first.is_sorted_by(|a, b| rank(a) < rank(b)));
        assert_eq!(best_first.each_ref().map(suits_auto), [true, true, false, false]);
    }
}
