//! Zeroed, page-aligned storage for grids.

use crate::{Error, Result};
use memmap2::MmapMut;
use std::marker::PhantomData;

pub(crate) struct Buffer<T> {
    pages: MmapMut,
    element: PhantomData<T>,
}

impl<T: bytemuck::Pod> Buffer<T> {
    pub fn zeroed(length: usize) -> Result<Self> {
        let bytes = length * size_of::<T>();
        let pages = MmapMut::map_anon(bytes).map_err(|_| Error::OutOfMemory { needed: bytes as f64 })?;
        // Huge pages spare the TLB on strided passes. Without them all still works.
        #[cfg(target_os = "linux")]
        let _ = pages.advise(memmap2::Advice::HugePage);
        Ok(Self { pages, element: PhantomData })
    }
}

impl<T: bytemuck::Pod> std::ops::Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.pages)
    }
}

impl<T: bytemuck::Pod> std::ops::DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.pages)
    }
}
