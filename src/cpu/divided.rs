//! The three passes among ranks.
//!
//! Each rank has a run of slabs, and every `size`-th column. A site visits the ranks whose slabs its kernel reaches.
//! Between the passes the spectrum changes hands, in bands of columns so that no second copy of it is needed.

use super::buffer::Buffer;
use super::layout::{Layout, Part};
use super::simd::{ROW, Real};
use super::{Cpu, share};
use crate::engine::{Engine, Forcing, Noise, STAGES, Sites};
use crate::operator::split::SplitOperator;
use crate::plan::{Grid, cost};
use crate::ranks::{Cuts, Group, Ranks, Route, check_size};
use crate::vector::Vector;
use crate::{Precision, Result, Velocities};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Arc;

/// A band of fewer bytes would spend its time waiting for the others.
const BAND_BYTES: usize = 2 << 20;
/// About this share of a grid's own cost lies in the passes over slabs.
const SLABS_SHARE: f64 = 0.5;

/// How the sites meet the grid.
struct Coverage {
    /// In y, in the user's units.
    period: f64,
    /// The smallest radius.
    unit: f64,
    /// The rows that a kernel may reach, to each side.
    reach: usize,
    /// The cost of the grid without particles, and that of one particle.
    costs: [f64; 2],
}

struct Divided<T> {
    cpu: Cpu<T>,
    group: Arc<Group>,
    coverage: Coverage,
    /// In rows of the grid.
    cuts: Cuts,
    /// The columns of each rank in a band.
    band: usize,
    /// Other ranks' columns in this one's slabs, and this one's columns in theirs.
    outgoing: Buffer<T>,
    incoming: Buffer<T>,
    routes: Option<Routes>,
}

struct Routes {
    particles: Route,
    /// The sites after those, which carry only the forces of a finite difference.
    probes: Option<Route>,
}

/// The columns that each rank solves between two exchanges. `threads` is the most that any rank has.
fn band(layout: &Layout, bytes: usize, threads: usize) -> usize {
    let column_bytes = layout.slabs().saturating_mul(layout.stack() * bytes);
    let columns = layout.columns().div_ceil(layout.ranks);
    (BAND_BYTES / column_bytes).max((columns / 32).min(4 * threads)).max(1).next_multiple_of(threads).min(columns)
}

/// Bytes of one rank's buffers for the exchange.
pub(crate) fn band_memory(layout: &Layout, precision: Precision, threads: usize) -> f64 {
    let bytes = precision.bytes();
    super::layout::product([2 * band(layout, bytes, threads), layout.slabs(), layout.stack() * bytes])
}

pub(crate) fn engine(grid: &Grid, precision: Precision, group: &Arc<Group>, threads: usize) -> Result<Box<dyn Engine>> {
    let empty = cost::of_grid(grid, 0, 1.0);
    let coverage = Coverage {
        period: grid.domain.box_size()[1],
        unit: grid.unit,
        reach: grid.widest_stencil(1) / 2 + 2,
        costs: [empty, cost::of_grid(grid, 1, 1.0) - empty],
    };
    let part = Part { rank: group.ranks.rank(), ranks: group.ranks.size() };
    match precision {
        Precision::F32 => Divided::boxed(Cpu::<f32>::part_of(grid, part)?, group, coverage, threads),
        Precision::F64 => Divided::boxed(Cpu::<f64>::part_of(grid, part)?, group, coverage, threads),
    }
}

pub(crate) fn far_engine(
    operator: &Arc<SplitOperator>,
    precision: Precision,
    group: &Arc<Group>,
    threads: usize,
) -> Result<Box<dyn Engine>> {
    let (split, part) = (&operator.split, Part { rank: group.ranks.rank(), ranks: group.ranks.size() });
    let empty = cost::of_split(split, 0, 0.0);
    let coverage = Coverage {
        period: split.extent[1] * split.unit,
        unit: split.unit,
        reach: split.widest_stencil(1) / 2 + 2,
        costs: [empty, cost::of_split(split, 1, 0.0) - empty],
    };
    match precision {
        Precision::F32 => Divided::boxed(Cpu::<f32>::far(operator, part)?, group, coverage, threads),
        Precision::F64 => Divided::boxed(Cpu::<f64>::far(operator, part)?, group, coverage, threads),
    }
}

/// Leaves some room to grow. Pages that are never touched cost nothing.
fn make_room<T: Real>(buffer: &mut Buffer<T>, length: usize) -> Result<()> {
    if buffer.len() < length || buffer.len() > 2 * length {
        *buffer = Buffer::zeroed(0)?;
        *buffer = Buffer::zeroed(length + length / 4)?;
    }
    Ok(())
}

impl<T: Real> Divided<T> {
    fn boxed(cpu: Cpu<T>, group: &Arc<Group>, coverage: Coverage, threads: usize) -> Result<Box<dyn Engine>> {
        let layout = cpu.tables.layout;
        let cuts = Cuts::by_weight(&vec![1.0; layout.slabs()], ROW, layout.points[1], coverage.period, layout.ranks);
        let (band, group) = (band(&layout, size_of::<T>(), threads), group.clone());
        let (outgoing, incoming) = (Buffer::zeroed(0)?, Buffer::zeroed(0)?);
        let mut engine = Self { cpu, group, coverage, cuts, band, outgoing, incoming, routes: None };
        engine.take_own_slabs()?;
        Ok(Box::new(engine))
    }

    fn ranks(&self) -> &Ranks {
        &self.group.ranks
    }

    fn slabs_of(&self, rank: usize) -> Range<usize> {
        let rows = self.cuts.of(rank);
        rows.start.div_ceil(ROW)..rows.end.div_ceil(ROW)
    }

    fn take_own_slabs(&mut self) -> Result<()> {
        let layout = self.cpu.tables.layout;
        let own = self.slabs_of(layout.rank);
        let lengths = [own.len() * (layout.ranks - 1), layout.slabs() - own.len()];
        for (buffer, slabs) in [&mut self.outgoing, &mut self.incoming].into_iter().zip(lengths) {
            check_size(slabs * self.band * layout.stack() * size_of::<T>())?;
            make_room(buffer, slabs * self.band * layout.stack())?;
        }
        make_room(&mut self.cpu.spectrum, own.len() * layout.slab_spectrum())?;
        self.cpu.bins.own_slabs = own;
        Ok(())
    }

    fn route(&self, positions: &[Vector]) -> Result<Route> {
        let Self { cuts, coverage, .. } = self;
        Route::new(self.ranks(), positions.len(), |row, ranks| cuts.around(positions[row][1], coverage.reach, ranks))
    }

    fn spread(&mut self, forcing: &Forcing) -> Result<()> {
        let Some(Routes { particles, probes }) = &self.routes else { return Err(crate::Error::PositionsNotSet) };
        let mut parcel = particles.send_loads(forcing)?;
        if let Some(probes) = probes {
            let first = self.group.numbers().len();
            parcel.forces.extend(probes.send(|row| forcing.forces[first + row])?);
        }
        self.cpu.spread(&parcel.forcing(forcing));
        Ok(())
    }

    /// The second pass, with the all-to-all before and after it.
    fn solve(&mut self, noise: Option<&Noise>) -> Result<()> {
        let (layout, ranks) = (self.cpu.tables.layout, self.ranks().clone());
        ranks.gather(&[])?;
        for start in (0..layout.columns()).step_by(self.band * layout.ranks) {
            let end = layout.columns().min(start + self.band * layout.ranks);
            let columns_of = |rank: usize| (start + rank..end).step_by(layout.ranks);
            let (mut foreign, mut sent, mut received) = (Vec::new(), vec![0; layout.ranks], vec![0; layout.ranks]);
            for rank in (0..layout.ranks).filter(|&rank| rank != layout.rank) {
                foreign.extend(columns_of(rank));
                sent[rank] = columns_of(rank).len() * self.slabs_of(layout.rank).len() * layout.stack();
                received[rank] = columns_of(layout.rank).len() * self.slabs_of(rank).len() * layout.stack();
            }
            self.pack(&foreign);
            ranks.swap(&self.outgoing, &sent, &mut self.incoming, &received);
            self.solve_band(&columns_of(layout.rank).collect::<Vec<_>>(), noise);
            ranks.swap(&self.incoming, &received, &mut self.outgoing, &sent);
            self.unpack(&foreign);
        }
        Ok(())
    }

    /// Copies `columns` out of this rank's slabs, one column after the other.
    fn pack(&mut self, columns: &[usize]) {
        let (layout, spectrum, slabs) = (self.cpu.tables.layout, &self.cpu.spectrum, self.cpu.bins.own_slabs.len());
        let stacks = self.outgoing[..columns.len() * slabs * layout.stack()].par_chunks_exact_mut(layout.stack());
        stacks.enumerate().with_min_len(64).for_each(|(index, stack)| {
            let start = index % slabs * layout.slab_spectrum() + columns[index / slabs] * layout.stack();
            stack.copy_from_slice(&spectrum[start..][..layout.stack()]);
        });
    }

    fn unpack(&mut self, columns: &[usize]) {
        let (layout, outgoing, slabs) = (self.cpu.tables.layout, &self.outgoing, self.cpu.bins.own_slabs.len());
        let spectra = self.cpu.spectrum.par_chunks_exact_mut(layout.slab_spectrum()).take(slabs);
        spectra.enumerate().with_min_len(64 / columns.len().max(1)).for_each(|(slab, spectrum)| {
            for (index, kx) in columns.iter().enumerate() {
                let stack = &outgoing[(index * slabs + slab) * layout.stack()..][..layout.stack()];
                spectrum[kx * layout.stack()..][..layout.stack()].copy_from_slice(stack);
            }
        });
    }

    /// A column's stacks lie partly in this rank's spectrum, and partly among those that have come in.
    fn solve_band(&mut self, columns: &[usize], noise: Option<&Noise>) {
        let Some(&first) = columns.first() else { return };
        let layout = self.cpu.tables.layout;
        let slab_counts: Vec<usize> = (0..layout.ranks).map(|rank| self.slabs_of(rank).len()).collect();
        let mut stacks: Vec<Vec<&mut [T]>> = columns.iter().map(|_| Vec::with_capacity(layout.slabs())).collect();
        let mut arrivals = self.incoming.chunks_exact_mut(layout.stack());
        let mut own_slabs = self.cpu.spectrum.chunks_exact_mut(layout.slab_spectrum());
        for (rank, slabs) in slab_counts.into_iter().enumerate() {
            if rank != layout.rank {
                stacks.iter_mut().for_each(|column| column.extend(arrivals.by_ref().take(slabs)));
                continue;
            }
            for slab in own_slabs.by_ref().take(slabs) {
                let own = slab.chunks_exact_mut(layout.stack()).skip(first).step_by(layout.ranks);
                stacks.iter_mut().zip(own).for_each(|(column, stack)| column.push(stack));
            }
        }
        let tables = &self.cpu.tables;
        share(&mut self.cpu.workers, columns.iter().zip(stacks), |worker, (&kx, mut stacks)| {
            worker.solve_column(tables, kx, &mut stacks, noise, &|_, _| {});
        });
    }
}

impl<T: Real> Engine for Divided<T> {
    fn balance(&mut self, positions: &[Vector]) -> Result<()> {
        let (layout, [grid, particle]) = (self.cpu.tables.layout, self.coverage.costs);
        let mut counts = vec![0.0; layout.slabs()];
        for position in positions {
            counts[self.cuts.step_of(position[1]) / ROW] += 1.0;
        }
        self.ranks().add_up(&mut counts)?;
        let empty_slab = SLABS_SHARE * grid / layout.slabs() as f64;
        let weights: Vec<f64> = counts.iter().map(|count| empty_slab + particle * count).collect();
        self.cuts = Cuts::by_weight(&weights, ROW, layout.points[1], self.coverage.period, layout.ranks);
        self.routes = None;
        self.take_own_slabs()
    }

    fn place(&mut self, sites: Sites) -> Result<()> {
        self.routes = None;
        let (own, beyond) = sites.positions.split_at(self.group.numbers().len());
        let particles = self.route(own)?;
        let mut positions = particles.send(|row| own[row])?;
        let mut radii = particles.send_radii(sites, 0, self.coverage.unit)?;
        let has_probes = self.ranks().gather(&[beyond.len() as f64])?.iter().any(|&count| count > 0.0);
        let probes = has_probes.then(|| self.route(beyond)).transpose()?;
        if let Some(probes) = &probes {
            positions.extend(probes.send(|row| beyond[row])?);
            radii.extend(probes.send_radii(sites, own.len(), self.coverage.unit)?);
        }
        self.cpu.place(Sites { positions: &positions, radii: &radii })?;
        self.routes = Some(Routes { particles, probes });
        Ok(())
    }

    fn run(&mut self, forcing: Option<Forcing>, scales: [f64; 2], out: &mut Velocities) -> Result<()> {
        if let Some(forcing) = &forcing {
            self.spread(forcing)?;
            self.solve(forcing.noise.as_ref())?;
        }
        let Some(Routes { particles, .. }) = &self.routes else { return Err(crate::Error::PositionsNotSet) };
        let mut answers = particles.prepare_answers(out)?;
        self.cpu.run(None, scales, &mut answers.velocities)?;
        out.components_mut().for_each(|component| *component = 0.0);
        out.strain.fill(crate::Deviator::default());
        particles.add_answers(answers, &[], out)
    }

    fn start_timing(&mut self) {
        self.cpu.start_timing();
    }

    fn stage_seconds(&self) -> Option<[f64; STAGES.len()]> {
        self.cpu.stage_seconds()
    }
}
