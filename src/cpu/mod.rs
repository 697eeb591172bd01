//! The CPU back end: three passes over one grid, each shared among threads.
//!
//! Every sum has a fixed order, so results do not depend on the number of threads.

mod bin;
mod block;
pub(crate) mod buffer;
mod dipole;
#[cfg(feature = "mpi")]
pub(crate) mod divided;
mod far;
pub(crate) mod fft;
mod inspect;
mod interpolate;
pub(crate) mod layout;
mod near;
mod noise;
mod scheme;
pub(crate) mod simd;
mod solve;
mod spread;
mod weights;

pub(crate) use near::Near;

use crate::engine::{Engine, Forcing, Noise, STAGES, Sites, Stage};
use crate::operator::split::SplitOperator;
use crate::plan::{Grid, Split};
use crate::{Precision, Result, Velocities};
use bin::{Bins, GRAIN, Visit};
use buffer::Buffer;
use fearless_simd::{Level, Simd};
use layout::{Layout, Part};
use ndarray::{ArrayViewMut3, Axis, ShapeBuilder};
use rayon::prelude::*;
use scheme::Scheme;
use simd::{Real, dispatch};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

/// How many threads a grid keeps busy. Waking one costs as much as a few thousand points.
pub(crate) fn worker_count([nx, ny, nz]: [usize; 3]) -> usize {
    rayon::current_num_threads().min(nx.saturating_mul(ny).saturating_mul(nz) / 8192).max(1)
}

/// Bytes of the grid and its tables, on each of so many ranks.
pub(crate) fn memory(grid: &Grid, precision: Precision, ranks: usize, workers: usize) -> f64 {
    let layout = Layout::new(grid, precision.bytes()).among(Part::largest(ranks));
    (layout.working_numbers(workers) + layout.table_numbers()) * precision.bytes() as f64
}

/// A coarse grid has few points for its particles, so each of its slabs is worth a thread.
pub(crate) fn far_worker_count(split: &Split) -> usize {
    rayon::current_num_threads().min(split.points[1].div_ceil(simd::ROW))
}

/// Bytes of the coarse grid and of the split's tables, which are built from two copies in f64.
pub(crate) fn split_memory(split: &Split, precision: Precision, ranks: usize, workers: usize) -> f64 {
    let layout = Layout::coarse(split, precision.bytes()).among(Part::largest(ranks));
    let factors =
        layout::product([layout.own_columns().len(), layout.blocks() * layout.lanes, split.factors_of_a_mode()]);
    (layout.working_numbers(workers) + factors) * precision.bytes() as f64 + 5.0 * split.table_bytes()
}

pub(crate) fn far_engine(operator: &Arc<SplitOperator>, precision: Precision) -> Result<Box<dyn Engine>> {
    Ok(match precision {
        Precision::F32 => Box::new(Cpu::<f32>::far(operator, Part::WHOLE)?),
        Precision::F64 => Box::new(Cpu::<f64>::far(operator, Part::WHOLE)?),
    })
}

pub(crate) fn engine(grid: &Grid, precision: Precision) -> Result<Box<dyn Engine>> {
    Ok(match precision {
        Precision::F32 => Box::new(Cpu::<f32>::new(grid)?),
        Precision::F64 => Box::new(Cpu::<f64>::new(grid)?),
    })
}

pub(crate) struct Cpu<T> {
    tables: Tables<T>,
    bins: Bins<T>,
    /// For each visit its load on the way in, and its velocity on the way out.
    values: Vec<T>,
    spectrum: Buffer<T>,
    workers: Vec<Worker<T>>,
    bin_seconds: f64,
}

/// What all workers read.
struct Tables<T> {
    level: Level,
    layout: Layout,
    /// Numbers in `values` for each visit.
    stride: usize,
    scheme: Scheme<T>,
    transforms: fft::Transforms<T>,
}

struct Worker<T> {
    slab: Buffer<T>,
    column: Buffer<T>,
    fft: fft::Scratch<T>,
    solve: block::Scratch<T>,
    seconds: [f64; STAGES.len()],
}

/// One slab's share of the particles and of the spectrum.
struct Slab<'a, T> {
    visits: &'a [Visit<T>],
    values: &'a mut [T],
    planes: &'a Range<usize>,
    spectrum: &'a mut [T],
}

impl<T: Real> Worker<T> {
    /// Books the time since `clock` to a stage, and restarts the clock.
    fn book(&mut self, stage: Stage, clock: &mut Instant) {
        let start = std::mem::replace(clock, Instant::now());
        self.seconds[stage as usize] += (*clock - start).as_secs_f64();
    }

    #[inline(always)]
    fn spread<S: Simd>(&mut self, simd: S, tables: &Tables<T>, slab: &mut Slab<T>, forcing: &Forcing) {
        let Tables { layout, scheme, stride, .. } = tables;
        // On its own, this loop has many cache misses in flight at once.
        for (visit, values) in slab.visits.iter().zip(slab.values.chunks_exact_mut(*stride)) {
            forcing.write_load(visit.site as usize, values, T::of);
        }
        let density = &mut self.slab[..];
        density[3 * slab.planes.start * layout.strip()..3 * slab.planes.end * layout.strip()].fill(T::of(0.0));
        for (visit, loads) in slab.visits.iter().zip(slab.values.chunks_exact(*stride)) {
            if (visit.site as usize) < forcing.stresslets.len() {
                scheme.spread::<S, true, true>(simd, layout, visit, loads, density);
            } else if (visit.site as usize) < forcing.torques.len() {
                scheme.spread::<S, true, false>(simd, layout, visit, loads, density);
            } else if (visit.site as usize) < forcing.forces.len() {
                scheme.spread::<S, false, false>(simd, layout, visit, loads, density);
            }
        }
    }

    #[inline(never)]
    fn forward_slab(&mut self, tables: &Tables<T>, slab: Slab<T>, forcing: &Forcing) {
        dispatch!(tables.level, simd => self.forward(simd, tables, slab, forcing));
    }

    #[inline(always)]
    fn forward<S: Simd>(&mut self, simd: S, tables: &Tables<T>, mut slab: Slab<T>, forcing: &Forcing) {
        let mut clock = Instant::now();
        self.spread(simd, tables, &mut slab, forcing);
        self.book(Stage::Spread, &mut clock);
        tables.transforms.slab_to_spectrum(simd, &mut self.slab, slab.planes, slab.spectrum, &mut self.fft);
        self.book(Stage::Fft, &mut clock);
    }

    /// `watch` sees the column before (0) and after (1) the solve.
    #[inline(never)]
    fn solve_column(
        &mut self,
        tables: &Tables<T>,
        kx: usize,
        stacks: &mut [&mut [T]],
        noise: Option<&Noise>,
        watch: &dyn Fn(usize, &Self),
    ) {
        dispatch!(tables.level, simd => self.solve(simd, tables, kx, stacks, noise, watch));
    }

    #[inline(always)]
    fn solve<S: Simd>(
        &mut self,
        simd: S,
        tables: &Tables<T>,
        kx: usize,
        stacks: &mut [&mut [T]],
        noise: Option<&Noise>,
        watch: &dyn Fn(usize, &Self),
    ) {
        let mut clock = Instant::now();
        tables.transforms.spectrum_to_column(simd, stacks, &mut self.column, &mut self.fft);
        self.book(Stage::Fft, &mut clock);
        watch(0, self);
        tables.scheme.solve(simd, kx, &mut self.column, noise, &mut self.solve);
        watch(1, self);
        self.book(Stage::Solve, &mut clock);
        tables.transforms.column_to_spectrum(simd, &mut self.column, stacks, &mut self.fft);
        self.book(Stage::Fft, &mut clock);
    }

    /// `targets` counts the sites that want a linear velocity, an angular one, and a strain rate.
    #[inline(never)]
    fn backward_slab(&mut self, tables: &Tables<T>, slab: Slab<T>, targets: [usize; 3]) {
        dispatch!(tables.level, simd => self.backward(simd, tables, slab, targets));
    }

    #[inline(always)]
    fn backward<S: Simd>(&mut self, simd: S, tables: &Tables<T>, slab: Slab<T>, targets: [usize; 3]) {
        let Tables { layout, scheme, stride, .. } = tables;
        let mut clock = Instant::now();
        tables.transforms.spectrum_to_slab(simd, slab.spectrum, slab.planes, &mut self.slab, &mut self.fft);
        self.book(Stage::Fft, &mut clock);
        let flow = &self.slab[..];
        for (visit, velocities) in slab.visits.iter().zip(slab.values.chunks_exact_mut(*stride)) {
            if (visit.site as usize) < targets[2] {
                scheme.interpolate::<S, true, true>(simd, layout, visit, flow, velocities);
            } else if (visit.site as usize) < targets[1] {
                scheme.interpolate::<S, true, false>(simd, layout, visit, flow, velocities);
            } else if (visit.site as usize) < targets[0] {
                scheme.interpolate::<S, false, false>(simd, layout, visit, flow, velocities);
            }
        }
        self.book(Stage::Interpolate, &mut clock);
    }
}

/// Hands out `jobs` to whichever worker is free.
fn share<W: Send, J>(workers: &mut [W], jobs: impl Iterator<Item = J> + Send, work: impl Fn(&mut W, J) + Sync) {
    let jobs = Mutex::new(jobs);
    let next = || jobs.lock().unwrap_or_else(PoisonError::into_inner).next();
    let drain = |worker: &mut W| std::iter::from_fn(next).for_each(|job| work(worker, job));
    match workers {
        [only] => drain(only),
        _ => workers.par_iter_mut().with_max_len(1).for_each(drain),
    }
}

impl<T: Real> Cpu<T> {
    pub fn new(grid: &Grid) -> Result<Self> {
        Self::part_of(grid, Part::WHOLE)
    }

    fn part_of(grid: &Grid, part: Part) -> Result<Self> {
        let layout = Layout::new(grid, size_of::<T>()).among(part);
        Self::with(Scheme::grid(grid, layout)?, layout, grid.components(), worker_count(grid.points))
    }

    fn far(operator: &Arc<SplitOperator>, part: Part) -> Result<Self> {
        let (split, layout) = (&operator.split, Layout::coarse(&operator.split, size_of::<T>()).among(part));
        Self::with(Scheme::far(operator, layout)?, layout, split.components(), far_worker_count(split))
    }

    fn with(scheme: Scheme<T>, layout: Layout, stride: usize, workers: usize) -> Result<Self> {
        let tables = Tables { level: Level::new(), layout, stride, scheme, transforms: fft::Transforms::new(layout) };
        let worker = |_| {
            Ok(Worker {
                slab: Buffer::zeroed(layout.fields() * layout.strip())?,
                column: Buffer::zeroed(layout.fields() * layout.column_pitch())?,
                fft: tables.transforms.scratch()?,
                solve: block::Scratch::new(&layout)?,
                seconds: [0.0; STAGES.len()],
            })
        };
        let workers = (0..workers).map(worker).collect::<Result<_>>()?;
        // Among ranks, the particles decide who has which slabs.
        let slabs = if layout.ranks == 1 { layout.slabs() } else { 0 };
        let spectrum = Buffer::zeroed(slabs * layout.slab_spectrum())?;
        Ok(Self { tables, bins: Bins::new(0..slabs), values: Vec::new(), spectrum, workers, bin_seconds: 0.0 })
    }

    fn for_each_slab(&mut self, work: impl Fn(&mut Worker<T>, &Tables<T>, usize, Slab<T>) + Sync) {
        let Self { tables, bins, .. } = self;
        let mut rest = &mut self.values[..];
        let parts = self.spectrum.chunks_exact_mut(tables.layout.slab_spectrum());
        let slabs = bins.slabs.iter().zip(parts).map(|((visits, planes), spectrum)| {
            let values = rest.split_off_mut(..visits.len() * tables.stride).unwrap_or_default();
            Slab { visits: &bins.visits[visits.clone()], values, planes, spectrum }
        });
        share(&mut self.workers, slabs.enumerate(), |worker, (index, slab)| work(worker, tables, index, slab));
    }

    fn for_each_column(&mut self, work: impl Fn(&mut Worker<T>, &Tables<T>, usize, &mut [&mut [T]]) + Sync) {
        let layout = self.tables.layout;
        let shape =
            (layout.slabs(), layout.columns(), layout.stack()).strides((layout.slab_spectrum(), layout.stack(), 1));
        let mut spectrum =
            ArrayViewMut3::from_shape(shape, &mut self.spectrum[..]).expect("the spectrum has this shape");
        share(&mut self.workers, spectrum.axis_iter_mut(Axis(1)).enumerate(), |worker, (kx, mut stacks)| {
            let mut stacks: Vec<_> = stacks.outer_iter_mut().filter_map(|stack| stack.into_slice()).collect();
            work(worker, &self.tables, kx, &mut stacks)
        });
    }

    /// The first pass: spreads the loads and transforms them in x.
    pub fn spread(&mut self, forcing: &Forcing) {
        self.for_each_slab(|worker, tables, _, slab| worker.forward_slab(tables, slab, forcing));
    }

    /// The second pass. `watch` gets the kx, then what [`Worker::solve_column`] shows.
    fn solve(&mut self, noise: Option<&Noise>, watch: &(dyn Fn(usize, usize, &Worker<T>) + Sync)) {
        self.for_each_column(|worker, tables, kx, stacks| {
            worker.solve_column(tables, kx, stacks, noise, &|seam, worker| watch(kx, seam, worker));
        });
    }

    /// Sums each site's visits. `first` picks the linear (0) or angular (3) velocity, or the strain rate (6).
    fn collect<const WIDTH: usize>(&self, first: usize, scale: f64, out: &mut [[f64; WIDTH]]) {
        let Bins { by_site, site_starts, .. } = &self.bins;
        out.par_iter_mut().zip(site_starts.par_windows(2)).with_min_len(GRAIN).for_each(|(velocity, ends)| {
            let mut sum = [0.0; WIDTH];
            for &visit in &by_site[ends[0] as usize..ends[1] as usize] {
                let part = &self.values[visit as usize * self.tables.stride + first..][..WIDTH];
                sum.iter_mut().zip(part).for_each(|(sum, &part)| *sum += part.into());
            }
            *velocity = sum.map(|sum| sum * scale);
        });
    }
}

impl<T: Real> Engine for Cpu<T> {
    fn place(&mut self, sites: Sites) -> Result<()> {
        let start = Instant::now();
        self.tables.scheme.sort(sites, self.tables.layout.points, &mut self.bins)?;
        let room = self.bins.visits.capacity() * self.tables.stride;
        if self.values.capacity() < room {
            self.values = Vec::new();
            self.values.reserve_exact(room);
        }
        self.values.resize(self.bins.visits.len() * self.tables.stride, T::of(0.0));
        self.bin_seconds += start.elapsed().as_secs_f64();
        Ok(())
    }

    fn run(&mut self, forcing: Option<Forcing>, scales: [f64; 2], out: &mut Velocities) -> Result<()> {
        if let Some(forcing) = &forcing {
            self.spread(forcing);
            self.solve(forcing.noise.as_ref(), &|_, _, _| {});
        }
        let targets = [out.linear.len(), out.angular.len(), out.strain.len()];
        self.for_each_slab(|worker, tables, _, slab| worker.backward_slab(tables, slab, targets));
        let start = Instant::now();
        self.collect(0, scales[0], &mut out.linear);
        self.collect(3, scales[1], &mut out.angular);
        self.collect::<5>(6, scales[1], bytemuck::cast_slice_mut(&mut out.strain));
        self.workers[0].seconds[Stage::Interpolate as usize] +=
            start.elapsed().as_secs_f64() * self.workers.len() as f64;
        Ok(())
    }

    fn start_timing(&mut self) {
        self.bin_seconds = 0.0;
        self.workers.iter_mut().for_each(|worker| worker.seconds = [0.0; STAGES.len()]);
    }

    fn stage_seconds(&self) -> Option<[f64; STAGES.len()]> {
        let mean = |stage: usize| {
            self.workers.iter().map(|worker| worker.seconds[stage]).sum::<f64>() / self.workers.len() as f64
        };
        Some(std::array::from_fn(|stage| if stage == Stage::Bin as usize { self.bin_seconds } else { mean(stage) }))
    }
}
