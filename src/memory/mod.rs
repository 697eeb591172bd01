//! Refusing jobs that memory cannot hold, before they allocate.

mod limits;

use crate::{Error, Result};
pub(crate) use limits::address_space;
use sysinfo::{MemoryRefreshKind, System};

/// Requests below this pass without asking the operating system.
const ALWAYS_FITS: f64 = 8e6;
/// Kept free for those small requests, and for what nobody counts.
const HEADROOM: f64 = 48e6;

/// Bytes that this process can still take, or infinity where the system does not say.
fn available() -> f64 {
    available_to_each_of(1)
}

/// The same, if so many processes take equal shares of the machine.
pub(crate) fn available_to_each_of(processes: usize) -> f64 {
    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let machine = if system.total_memory() == 0 { f64::INFINITY } else { system.available_memory() as f64 };
    ((machine.min(limits::cgroup()) / processes as f64).min(address_space()) - HEADROOM).max(0.0)
}

/// Checks `needed` further bytes against `limit`. Without one, it checks them against what the
/// machine has free, and what the limits of the process and of its cgroup leave.
pub fn require(needed: f64, limit: Option<u64>, what: impl FnOnce() -> String, remedy: &'static str) -> Result<()> {
    let available = match limit {
        Some(limit) => limit as f64,
        None if needed < ALWAYS_FITS => return Ok(()),
        None => available(),
    };
    if needed <= available { Ok(()) } else { Err(Error::NotEnoughMemory { what: what(), needed, available, remedy }) }
}

/// As [`require`], for storage that grows with the number of particles.
pub fn require_particles(needed: f64, count: usize) -> Result<()> {
    require(needed, None, || format!("the work on {count} particles"), "use fewer particles")
}

/// Makes room for `additional` more items. It grows by half, so it may be called before each push.
pub fn reserve<T>(
    items: &mut Vec<T>,
    additional: usize,
    what: impl FnOnce() -> String,
    remedy: &'static str,
) -> Result<()> {
    if items.capacity() - items.len() >= additional {
        return Ok(());
    }
    let growth = additional.max(items.len() / 2).max(16);
    let needed = (items.len() as f64 + growth as f64) * size_of::<T>() as f64;
    require(needed, None, what, remedy)?;
    items.try_reserve_exact(growth).map_err(|_| Error::OutOfMemory { needed })
}
