//! The passes of a product one at a time, for flow fields and for comparing back ends.

use super::simd::{ROW, Real, dispatch};
use super::{Cpu, Worker};
use ndarray::{Array3, ArrayView4, ArrayViewMut2};
use rustfft::num_complex::Complex64;
use std::sync::{Mutex, PoisonError};

impl<T: Real> Cpu<T> {
    /// In place of [`Self::spread`]: a force density by x, y, z and component, times `scale`.
    pub fn load_density(&mut self, density: ArrayView4<f64>, scale: f64) {
        self.for_each_slab(|worker, tables, index, slab| {
            let (layout, [nx, ny, nz]) = (tables.layout, tables.layout.points);
            let values = &mut worker.slab[..];
            values.fill(T::of(0.0));
            for (x, row, z, component) in ndarray::indices((nx, ROW.min(ny - ROW * index), nz, 3)) {
                values[(3 * z + component) * layout.strip() + row * layout.pitch + x] = T::of(scale * density[(x, ROW * index + row, z, component)]);
            }
            dispatch!(tables.level, simd => tables.transforms.slab_to_spectrum(simd, values, &(0..nz), slab.spectrum, &mut worker.fft));
        });
    }

    /// Solves, and returns the spectrum before and after, each by kx, field and ky.
    pub fn solve_and_keep(&mut self) -> [Array3<Complex64>; 2] {
        let layout = self.tables.layout;
        let spectra =
            Mutex::new([(); 2].map(|()| Array3::zeros((layout.columns(), layout.fields(), layout.points[1]))));
        let keep = |worker: &Worker<T>, mut target: ArrayViewMut2<Complex64>| {
            for (mut target, row) in target.outer_iter_mut().zip(worker.column.chunks_exact(layout.column_pitch())) {
                target
                    .iter_mut()
                    .zip(row[layout.margin()..].chunks_exact(2))
                    .for_each(|(mode, parts)| *mode = Complex64::new(parts[0].into(), parts[1].into()));
            }
        };
        self.solve(None, &|kx, seam, worker| {
            keep(
                worker,
                spectra.lock().unwrap_or_else(PoisonError::into_inner)[seam].index_axis_mut(ndarray::Axis(0), kx),
            )
        });
        spectra.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    /// By field, y and x: the force density if there is a `forcing`, or else the weighted flow.
    #[cfg(all(test, feature = "gpu"))]
    pub fn real_space(&mut self, forcing: Option<&crate::engine::Forcing>) -> Array3<f64> {
        let (layout, [nx, ny, nz]) = (self.tables.layout, self.tables.layout.points);
        let grid = Mutex::new(Array3::zeros((layout.fields(), ny, nx)));
        self.for_each_slab(|worker, tables, index, mut slab| {
            let simd = tables.level;
            worker.slab.fill(T::of(0.0));
            match forcing {
                Some(forcing) => dispatch!(simd, simd => worker.spread(simd, tables, &mut slab, forcing)),
                None => dispatch!(simd, simd => tables.transforms.spectrum_to_slab(simd, slab.spectrum, &(0..nz), &mut worker.slab, &mut worker.fft)),
            }
            let mut grid = grid.lock().unwrap();
            let width = if forcing.is_some() { layout.pitch } else { nx };
            for (field, row, x) in ndarray::indices((layout.fields(), ROW.min(ny - ROW * index), width)) {
                grid[(field, ROW * index + row, x % nx)] += worker.slab[field * layout.strip() + row * layout.pitch + x].into();
            }
        });
        grid.into_inner().unwrap()
    }
}
