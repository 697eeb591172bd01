//! A simulation whose state lives on the device. A step is one submission, with a few hundred bytes of
//! laws and random keys. The host reads a small report after each batch of steps.
//!
//! [`crate::resident`] says how the device and the host share the steps.

mod laws;
mod members;
mod program;
mod setup;
mod shaders;
#[cfg(test)]
mod tests;
mod units;

pub(crate) use setup::{Setting, take_in};

use super::Layout;
use super::buffers::{Product, Resource};
use super::split::Near;
use crate::device::{NotInherited, Pipelines, Queue, cut_by_work};
use crate::engine::{NearField, Noise, Transfers};
use crate::random::Draws;
use crate::resident::{Law, Progress, Resident, Rules};
use crate::vector::Vector;
use crate::{Result, Velocities};
use bytemuck::{Pod, Zeroable};
use laws::Laws;
use members::Member;
use program::{Outline, Program, Track};
use units::Units;

/// The reasons for a halt. The last two are not the step's own, and it is tried again once they are met.
const NEEDS_HOST: u32 = 1;
const NEEDS_ROOM: u32 = 2;
const NEEDS_ITERATIONS: u32 = 4;
/// Of Lanczos' method. Its small matrix then fits a workgroup's memory.
const MOST_ITERATIONS: usize = 56;

/// The start of `Status` in `stepper/state.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Report {
    halt: u32,
    steps: u32,
    crossings: u32,
    most_pairs: u32,
    most_iterations: u32,
    may_cross: u32,
    sharing: [f32; 2],
}

struct Stepper {
    rules: Rules,
    units: Units,
    laws: Laws,
    particles: usize,
    census_cells: usize,
    candidates: Option<f64>,
    search: Layout,
    far: Layout,
    /// By [`Track`], but for the near part.
    pipelines: NotInherited<[Pipelines<Resource>; 3]>,
    near: Option<Near>,
    queue: NotInherited<Queue>,
    program: Program,
    /// The iterations that a step lists, and that the basis has room for.
    iterations: usize,
    basis_room: usize,
    /// What each batch starts from.
    blank_report: Report,
    /// The members, if they came down with the last report.
    fetched: Option<Vec<u8>>,
}

impl Stepper {
    fn is_brownian(&self) -> bool {
        self.rules.kbt > 0.0
    }

    fn own(&self) -> &Pipelines<Resource> {
        &self.pipelines[Track::Own as usize]
    }

    fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.own().device.clone().guarded(|| work(self))
    }

    /// The uniform of a track, in the step after `done` others.
    fn job(&self, track: Track, done: u64) -> Vec<u8> {
        let count = self.particles;
        let amplitude = (2.0 * self.rules.kbt / self.units.energy).sqrt();
        let noise = self.is_brownian().then(|| Noise::new(amplitude, Draws { seed: self.rules.seed, step: done }));
        let plain = Product { noise, ..Product::plain(count, 3 + self.far.dipole_numbers()) };
        match track {
            Track::Solve if self.is_brownian() => Product { sites: 3 * count, forces: 3 * count, angular: 0, ..plain },
            _ => plain,
        }
        .bytes(size_of::<f32>())
    }

    /// The bytes of one of Lanczos' vectors.
    fn vector_bytes(&self) -> usize {
        self.particles * if self.far.shape.has_torques { 24 } else { 12 }
    }

    /// The basis also holds the diagonal, and a vector beyond the last.
    fn most_iterations(&self) -> usize {
        (self.far.limits.binding_bytes / self.vector_bytes()).saturating_sub(2).min(MOST_ITERATIONS)
    }

    /// Draws up the dispatches for the present room and iterations.
    fn write_program(&mut self) -> Result<()> {
        if self.near.is_some() && self.is_brownian() && self.iterations > self.basis_room {
            let bytes = (self.iterations + 2) * self.vector_bytes();
            setup::require_memory(&self.far, bytes, self.particles)?;
            self.pipelines[Track::Own as usize].allocate(Resource::Basis, bytes);
            self.pipelines[Track::Own as usize].bind();
            self.basis_room = self.iterations;
        }
        self.program = Program::new(&Outline {
            particles: self.particles,
            is_brownian: self.is_brownian(),
            laws: self.laws.count(),
            census_cells: self.census_cells,
            candidates: self.candidates,
            search: &self.search,
            far: &self.far,
            near: self.near.as_ref(),
            iterations: self.iterations,
        });
        let jobs = [Track::Own, Track::Solve, Track::Midpoints, Track::Near].map(|track| self.job(track, 0));
        let all = self.pipelines.iter_mut().chain(self.near.as_mut().map(|near| &mut *near.pipelines));
        for ((pipelines, schedule), job) in all.zip(&self.program.schedules).zip(jobs) {
            self.queue.transfers.bytes_up += pipelines.write_uniforms(&job, &schedule.dispatches);
        }
        Ok(())
    }

    fn upload_step(&mut self, done: u64, laws: &[Law]) {
        let mut records = Vec::new();
        for law in laws {
            self.laws.add_records(law, &self.units, &mut records);
            if let Some(loads) = laws::summed_entries(law, self.particles, &self.units) {
                let entries = self.pipelines[Track::Own as usize].buffer(Resource::Entries);
                self.queue.upload_reals_at(entries, self.particles + 1, loads.as_flattened().as_flattened(), 1.0, 4);
            }
        }
        self.queue
            .upload(self.pipelines[Track::Own as usize].buffer(Resource::Records), bytemuck::cast_slice(&records));
        if self.is_brownian() {
            for track in [Track::Own, Track::Solve] {
                let job = self.job(track, done);
                self.queue.transfers.bytes_up += self.pipelines[track as usize].write_job(&job);
            }
        }
    }

    fn submit_step(&mut self) -> Result<()> {
        let Program { schedules, order } = &self.program;
        let tracks: Vec<_> = self.pipelines.iter().chain(self.near.as_ref().map(|near| &*near.pipelines)).collect();
        let work = order.iter().map(|&(track, index)| schedules[track].dispatches[index].work);
        let mut running = None;
        for range in cut_by_work(work, &self.far.limits) {
            let mut encoder = tracks[0].device.device.create_command_encoder(&Default::default());
            let mut pass = encoder.begin_compute_pass(&Default::default());
            for &(track, index) in &order[range] {
                tracks[track].dispatch(&mut pass, &schedules[track].dispatches, index);
            }
            drop(pass);
            self.queue.submit_after(encoder, &mut running)?;
        }
        Ok(())
    }

    fn read_report(&mut self, with_members: bool) -> Result<Report> {
        let (own, mut report) = (&self.pipelines[Track::Own as usize], Report::zeroed());
        let member_bytes = if with_members { self.particles * size_of::<Member>() } else { 0 };
        let results = [(Resource::Status, size_of::<Report>()), (Resource::Members, member_bytes)];
        self.fetched = None;
        self.queue.download(own, &results, |bytes| {
            let (first, members) = bytes.split_at(size_of::<Report>());
            report = bytemuck::pod_read_unaligned(first);
            self.fetched = with_members.then(|| members.to_vec());
        })?;
        self.queue.upload(own.buffer(Resource::Status), bytemuck::bytes_of(&self.blank_report));
        Ok(report)
    }

    /// Meets the needs that a report shows, and says whether the device can go on. While the pairs
    /// lack room, the other reasons for a halt mean nothing, and so on down.
    fn adapt(&mut self, report: &Report) -> Result<bool> {
        let needed = report.most_iterations as usize;
        if let Some(near) = self.near.as_mut().filter(|_| report.halt & NEEDS_ROOM != 0) {
            near.make_room_for(report.most_pairs as usize)?;
        } else if report.halt & NEEDS_ITERATIONS != 0 && self.iterations < self.most_iterations() {
            self.iterations = (self.iterations + 2 + self.iterations / 4).min(self.most_iterations());
        } else if report.halt == 0 && needed > 0 && needed + 2 < self.iterations {
            self.iterations = needed + 1;
        } else {
            return Ok(report.halt == 0);
        }
        self.guarded(Self::write_program).map(|()| true)
    }
}

impl Resident for Stepper {
    fn queue(&mut self, done: u64, laws: &[Law]) -> Result<()> {
        self.guarded(|stepper| {
            stepper.upload_step(done, laws);
            stepper.submit_step()
        })
    }

    fn settle(&mut self, is_last: bool) -> Result<Progress> {
        let report = self.guarded(|stepper| stepper.read_report(is_last))?;
        // What the device has no memory for, the host tries in its own way.
        let goes_on = self.adapt(&report).unwrap_or(false);
        Ok(Progress { steps: report.steps.into(), wall_crossings: report.crossings.into(), has_halted: !goes_on })
    }

    fn fetch(&mut self, positions: &mut [Vector], orientations: &mut [[f64; 4]], last: &mut Velocities) -> Result<()> {
        if self.fetched.is_none() {
            self.guarded(|stepper| stepper.read_report(true))?;
        }
        let bytes = self.fetched.take().unwrap_or_default();
        last.resize(self.particles, self.far.shape.has_torques);
        members::unpack(&bytes, &self.units, positions, orientations, last);
        Ok(())
    }

    fn release(&mut self) {
        if let Some(near) = &mut self.near {
            near.release();
        }
        // A device that fails here says so again when it is next used.
        let _ = self.guarded(|stepper| stepper.pipelines.iter_mut().try_for_each(Pipelines::free));
    }

    fn transfers(&self) -> Transfers {
        self.queue.transfers
    }
}
