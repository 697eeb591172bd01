//! The speed of both lattices with moving bodies, beside a copy of memory and lbmpy's kernels.

use crate::fluids::lattice::{Lattice, LatticeChannel, LatticeInterface};
use crate::io::io_error;
use crate::{Backend, Error, Precision, Result, parallel};
use serde::Serialize;
use std::path::Path;
use std::time::Instant;

/// Each figure is the best of this many stretches of this length, here and in `time_lbmpy.py`.
const STRETCHES: usize = 4;
const SECONDS: f64 = 0.25;

/// For each fluid the paper's lattice or our small one, and one that exceeds the caches.
const SIZES: [&[usize]; 4] = [&[180, 90], &[1600, 800], &[80, 80, 32], &[128, 128, 128]];

/// One lattice on one processor.
#[derive(Clone, Debug, Serialize)]
pub struct LatticeTiming {
    /// The nodes along each axis, as in 180x90.
    pub lattice: String,
    /// The discs or beads.
    pub bodies: usize,
    /// In words.
    pub device: String,
    /// Node updates a second.
    pub updates_per_second: f64,
    /// On the CPU.
    pub bytes_per_node: Option<f64>,
    /// What a step must read and write, over what the same threads copy in that time.
    pub copy_share: Option<f64>,
    /// Without bodies, on one thread and in f32.
    pub lbmpy_updates_per_second: Option<f64>,
}

fn build(size: &[usize], backend: Backend, precision: Precision) -> Result<Lattice> {
    if let &[nx, ny] = size {
        // A pair in the paper's channel, and else a disc to each ten diameters squared.
        let grid =
            ndarray::indices((nx / 100, ny / 100)).into_iter().map(|(i, j)| [i, j].map(|k| 10.0 * k as f64 + 5.0));
        let discs: Vec<[f64; 2]> = if ny < 100 { vec![[0.0, 4.5], [0.0, 6.5]] } else { grid.collect() };
        let builder = LatticeChannel::builder(discs).length(0.1 * nx as f64).width(0.1 * ny as f64);
        let mut channel = builder.backend(backend).precision(precision).build()?;
        // The discs move from the first step.
        channel.lattice.step = channel.settling_steps();
        return Ok(channel.lattice);
    }
    let height = 0.5 * size[2] as f64;
    let triangle = [[54.0, 32.0, height], [26.0, 32.0, height], [40.0, 56.25, height]];
    let builder = LatticeInterface::builder([size[0], size[1], size[2]], height).beads(&triangle).weight(0.3, 100);
    Ok(builder.magnets(2000.0, 64.0).drive(0.36, 100.0).backend(backend).precision(precision).build()?.lattice)
}

/// The best rate of `work`, which says how much it did.
fn best_rate(mut work: impl FnMut() -> Result<f64>) -> Result<f64> {
    work()?;
    let mut best = 0.0_f64;
    for _ in 0..STRETCHES {
        let (start, mut done) = (Instant::now(), 0.0);
        while start.elapsed().as_secs_f64() < SECONDS {
            done += work()?;
        }
        best = best.max(done / start.elapsed().as_secs_f64());
    }
    Ok(best)
}

/// Bytes read plus written a second.
fn copy_rate() -> Result<f64> {
    const BYTES: usize = 1 << 27;
    crate::memory::require(2.0 * BYTES as f64, None, || "the copy of memory".into(), "free some memory")?;
    let (source, mut target) = (vec![1_u8; BYTES], vec![0_u8; BYTES]);
    let part = BYTES.div_ceil(rayon::current_num_threads());
    best_rate(|| {
        parallel::for_each(target.chunks_mut(part).zip(source.chunks(part)), |(to, from)| to.copy_from_slice(from));
        Ok(2.0 * std::hint::black_box(&target).len() as f64)
    })
}

fn name_of(size: &[usize]) -> String {
    size.iter().map(usize::to_string).collect::<Vec<_>>().join("x")
}

fn time_one(size: &[usize], backend: Backend, precision: Precision, copy_rate: Option<f64>) -> Result<LatticeTiming> {
    let mut lattice = build(size, backend, precision)?;
    let nodes = lattice.nodes() as f64;
    let steps = if lattice.processor.is_software { (2e5 / nodes).ceil() } else { (8e6 / nodes).ceil().max(5.0) };
    let updates_per_second = best_rate(|| lattice.advance(steps as u64).map(|()| steps * nodes))?;
    // Nine populations in and out. Or five moments and two potentials in and out, the mask, and two densities.
    let numbers_moved = if size.len() == 2 { 18.0 } else { 17.0 };
    Ok(LatticeTiming {
        lattice: name_of(size),
        bodies: lattice.bodies.len(),
        device: lattice.processor.to_string(),
        updates_per_second,
        bytes_per_node: copy_rate.map(|_| lattice.bytes_on_cpu() / nodes),
        copy_share: copy_rate.map(|rate| updates_per_second * numbers_moved * precision.bytes() as f64 / rate),
        lbmpy_updates_per_second: None,
    })
}

fn time_lbmpy(python: &Path) -> Result<Vec<f64>> {
    let mut command = std::process::Command::new(python);
    command.args(["-c", include_str!("time_lbmpy.py")]).args(SIZES.map(name_of));
    let output = command.output().map_err(io_error("run", python))?;
    let rates: Vec<f64> =
        String::from_utf8_lossy(&output.stdout).lines().filter_map(|line| line.parse().ok()).collect();
    if output.status.success() && rates.len() == SIZES.len() {
        return Ok(rates);
    }
    let messages = String::from_utf8_lossy(&output.stderr);
    let last = messages.lines().last().unwrap_or_default();
    Err(Error::refused(
        "lbmpy",
        format!("{python:?} could not time lbmpy ({last:?}); install lbmpy 2 and py-cpuinfo there"),
    ))
}

/// The CPU is timed on one thread and on all. `python` has lbmpy.
pub fn time_lattices(backend: Backend, precision: Precision, python: Option<&Path>) -> Result<Vec<LatticeTiming>> {
    crate::threads::start()?;
    if backend == Backend::Gpu {
        return SIZES.iter().map(|size| time_one(size, backend, precision, None)).collect();
    }
    let peer = python.map(time_lbmpy).transpose()?;
    let all_sizes = || {
        let rate = copy_rate()?;
        SIZES.iter().map(|size| time_one(size, Backend::Cpu, precision, Some(rate))).collect::<Result<Vec<_>>>()
    };
    let alone = crate::threads::pool_builder(1).build();
    let mut timings = alone.map_err(|error| Error::refused("the threads", error.to_string()))?.install(all_sizes)?;
    for (timing, rate) in timings.iter_mut().zip(peer.unwrap_or_default()) {
        timing.lbmpy_updates_per_second = Some(rate);
    }
    if rayon::current_num_threads() > 1 {
        timings.extend(all_sizes()?);
    }
    Ok(timings)
}
