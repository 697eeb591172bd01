//! The process's one connection to the graphics drivers.

use pollster::block_on;
use std::sync::OnceLock;

/// Allocations fail beyond this share of the video memory that the driver grants. Past the whole
/// of it, drivers page to the host or lose the device.
const MEMORY_BUDGET_PERCENT: u8 = 95;

pub(super) const FORKED: &str = "this process is a fork of one that had opened the graphics drivers, which do not \
    survive a fork (in Python, start workers with the method \"spawn\")";

static OPENING_PROCESS: OnceLock<u32> = OnceLock::new();

/// Whether the drivers were opened before a fork. Their threads are gone, and their handles
/// belong to the parent.
pub(super) fn is_inherited() -> bool {
    OPENING_PROCESS.get().is_some_and(|&process| process != std::process::id())
}

/// Asks the drivers for their adapters.
pub(super) fn enumerate() -> Vec<wgpu::Adapter> {
    OPENING_PROCESS.get_or_init(std::process::id);
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    descriptor.memory_budget_thresholds.for_resource_creation = Some(MEMORY_BUDGET_PERCENT);
    match open(descriptor) {
        Some(instance) => block_on(instance.enumerate_adapters(wgpu::Backends::all())),
        None => Vec::new(),
    }
}

#[cfg(not(target_os = "linux"))]
fn open(descriptor: wgpu::InstanceDescriptor) -> Option<wgpu::Instance> {
    Some(wgpu::Instance::new(descriptor))
}

/// Vulkan without the extensions for windows. With them Mesa looks for a desktop, and prints
/// errors about `XDG_RUNTIME_DIR` where there is none. Its own switch is an environment variable,
/// which a library cannot set safely.
#[cfg(target_os = "linux")]
fn open(descriptor: wgpu::InstanceDescriptor) -> Option<wgpu::Instance> {
    use wgpu::hal::{self, vulkan};
    const WINDOWS: [&std::ffi::CStr; 3] = [c"VK_KHR_wayland_surface", c"VK_KHR_xcb_surface", c"VK_KHR_xlib_surface"];

    if !descriptor.backends.contains(wgpu::Backends::VULKAN) {
        return None;
    }
    let descriptor = hal::InstanceDescriptor {
        name: "stokeslab",
        flags: descriptor.flags,
        memory_budget_thresholds: descriptor.memory_budget_thresholds,
        backend_options: descriptor.backend_options,
        telemetry: None,
        display: None,
    };
    let without_windows: Box<vulkan::CreateInstanceCallback> =
        Box::new(|arguments| arguments.extensions.retain(|name| !WINDOWS.contains(name)));
    // SAFETY: wgpu asks that no extension be removed, since it relies on those it lists. These
    // three it treats as optional, and uses only to make a surface. This instance never leaves the
    // crate, which makes none.
    unsafe {
        let instance = vulkan::Instance::init_with_callback(&descriptor, Some(without_windows)).ok()?;
        Some(wgpu::Instance::from_hal::<hal::api::Vulkan>(instance))
    }
}

/// Holds a driver's objects, and leaks them in a forked child: destroying them there could hang,
/// or free what the parent still uses.
pub(crate) struct NotInherited<T>(Option<T>);

impl<T> NotInherited<T> {
    pub fn new(objects: T) -> Self {
        Self(Some(objects))
    }
}

impl<T> std::ops::Deref for NotInherited<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_ref().expect("only dropping empties it")
    }
}

impl<T> std::ops::DerefMut for NotInherited<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0.as_mut().expect("only dropping empties it")
    }
}

impl<T> Drop for NotInherited<T> {
    fn drop(&mut self) {
        if is_inherited() {
            std::mem::forget(self.0.take());
        }
    }
}
