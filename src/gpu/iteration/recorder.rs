//! Putting the iteration's own dispatches and the mobility's products in order.

use super::Own;
use super::program::Program;
use crate::Result;
use crate::device::{Device, Dispatch, Pipelines, Queue, Schedule, cut_by_work};
use crate::gpu::Layout;
use crate::gpu::buffers::Resource;
use std::fmt::Debug;
use std::hash::Hash;
use std::ops::Range;

/// The grid, or one part of the split.
pub(super) struct Part<'a> {
    pub pipelines: &'a Pipelines<Resource>,
    pub schedule: Schedule,
    /// How many dispatches belong to the positions.
    pub sorting: usize,
    /// The start of the vector that gets its velocities.
    pub flow: usize,
}

pub(super) struct Recorder<'a> {
    pub layout: &'a Layout,
    pub sites: usize,
    pub program: &'a Program,
    pub own: &'a Pipelines<Own>,
    pub parts: Vec<Part<'a>>,
}

impl Recorder<'_> {
    /// From the residual to the first direction.
    pub fn start(&self, queue: &mut Queue) -> Result<()> {
        let (program, mut commands) = (self.program, Commands::new(&self.own.device, self.layout, queue));
        let bytes = |numbers: usize| (numbers * self.layout.real) as u64;
        let (buffer, residual) = (self.own.buffer(Own::Vectors), &program.vectors.residual);
        commands.encoder.clear_buffer(buffer, 0, Some(bytes(residual.start)));
        commands.encoder.clear_buffer(buffer, bytes(residual.end), None);
        for part in &self.parts {
            commands.add(part.pipelines, &part.schedule.dispatches, 0..part.sorting)?;
        }
        commands.add(self.own, &program.schedule.dispatches, program.turning.clone())?;
        commands.submit()
    }

    pub fn iterate(&self, queue: &mut Queue, iterations: usize) -> Result<()> {
        let (program, mut commands) = (self.program, Commands::new(&self.own.device, self.layout, queue));
        for _ in 0..iterations {
            commands.add(self.own, &program.schedule.dispatches, program.loading.clone())?;
            for part in &self.parts {
                self.product(part, &mut commands)?;
            }
            commands.add(self.own, &program.schedule.dispatches, program.advancing.start..program.turning.end)?;
            commands.submit()?;
        }
        Ok(())
    }

    fn product(&self, part: &Part, commands: &mut Commands) -> Result<()> {
        let (own, loads) = (self.own.buffer(Own::Vectors), &self.program.vectors.loads);
        let bytes = |numbers: usize| (numbers * self.layout.real) as u64;
        let (forces, engine) = (3 * self.sites, |name| part.pipelines.buffer(name));
        let ports = [
            (Resource::Forces, Resource::Linear, 0, bytes(forces)),
            (Resource::Torques, Resource::Angular, forces, bytes(loads.len() - forces)),
        ];
        for (load, _, first, size) in ports {
            commands.encoder.copy_buffer_to_buffer(own, bytes(loads.start + first), engine(load), 0, size);
        }
        commands.add(part.pipelines, &part.schedule.dispatches, part.sorting..part.schedule.dispatches.len())?;
        for (_, velocity, first, size) in ports {
            commands.encoder.copy_buffer_to_buffer(engine(velocity), 0, own, bytes(part.flow + first), size);
        }
        Ok(())
    }
}

/// An encoder that is submitted before it holds too much work.
struct Commands<'a> {
    device: &'a Device,
    layout: &'a Layout,
    queue: &'a mut Queue,
    encoder: wgpu::CommandEncoder,
    work: f64,
    running: Option<wgpu::SubmissionIndex>,
}

impl<'a> Commands<'a> {
    fn new(device: &'a Device, layout: &'a Layout, queue: &'a mut Queue) -> Self {
        let encoder = device.device.create_command_encoder(&Default::default());
        Self { device, layout, queue, encoder, work: 0.0, running: None }
    }

    fn add<R: Copy + Eq + Hash + Debug>(
        &mut self,
        pipelines: &Pipelines<R>,
        dispatches: &[Dispatch],
        range: Range<usize>,
    ) -> Result<()> {
        let works = |range: Range<usize>| dispatches[range].iter().map(|dispatch| dispatch.work);
        for run in cut_by_work(works(range.clone()), &self.layout.limits) {
            let run = range.start + run.start..range.start + run.end;
            let work: f64 = works(run.clone()).sum();
            if self.work > 0.0 && self.work + work > self.layout.limits.work_per_submission {
                self.submit()?;
            }
            pipelines.record(&mut self.encoder, dispatches, run, None);
            self.work += work;
        }
        Ok(())
    }

    fn submit(&mut self) -> Result<()> {
        let next = self.device.device.create_command_encoder(&Default::default());
        self.work = 0.0;
        self.queue.submit_after(std::mem::replace(&mut self.encoder, next), &mut self.running)
    }
}
