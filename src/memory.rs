//! Refusing jobs that memory cannot hold, before they allocate.

use crate::{Error, Result};
use sysinfo::{MemoryRefreshKind, System};

/// Requests below this pass without asking the operating system.
const ALWAYS_FITS: f64 = 64e6;

/// Bytes that this process can still take, or infinity where the system does not say.
fn available() -> f64 {
    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    if system.total_memory() == 0 {
        return f64::INFINITY;
    }
    let container = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory.saturating_sub(limits.rss));
    system.available_memory().min(container) as f64
}

/// Checks `needed` bytes against `limit`, or against free memory if there is none.
pub(crate) fn require(
    needed: f64,
    limit: Option<u64>,
    what: impl FnOnce() -> String,
    remedy: &'static str,
) -> Result<()> {
    let available = match limit {
        Some(limit) => limit as f64,
        None if needed < ALWAYS_FITS => return Ok(()),
        None => available(),
    };
    if needed <= available { Ok(()) } else { Err(Error::NotEnoughMemory { what: what(), needed, available, remedy }) }
}
