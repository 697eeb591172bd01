//! Either fluid on a GPU, in f32. The bodies live there too, and come back after each batch of steps.

use super::body::{Body, FASTEST};
use super::engine::{Cause, Engine, Fluid, State, Stop};
use crate::device::{
    Device, Limits, NotInherited, Pass, Pipelines, Queue, Schedule, Shader, Source, too_large, unpack_reals,
};
use crate::error::Bytes;
use crate::{Precision, Result, with_interrupt};
use bytemuck::{Pod, Zeroable};

pub(super) const THREADS: usize = 128;
/// The parts of a node in a centre.
const FRACTIONS: f64 = (1 << 30) as f64;
const TOTALS_BYTES: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Resource {
    Bodies,
    Totals,
    Owners,
    Fields,
    /// A fluid's own.
    Kinds,
    Flows,
    Scratch,
}

/// Lists the dispatches of a batch.
pub(super) struct Recorder {
    pub schedule: Schedule,
    limits: Limits,
    /// The members of the shader's `Step`, after `first_group`.
    pub parameters: Vec<(&'static str, usize)>,
}

impl Recorder {
    pub fn new(limits: Limits) -> Self {
        Self { schedule: Schedule::default(), limits, parameters: Vec::new() }
    }

    /// A thread for each item, with this many loop iterations.
    pub fn threads(&mut self, entry_point: &'static str, items: usize, iterations: usize) {
        self.groups(entry_point, items.div_ceil(THREADS), iterations);
    }

    pub fn groups(&mut self, entry_point: &'static str, groups: usize, iterations: usize) {
        let work = (groups * THREADS) as f64 * iterations as f64;
        let pass = Pass { parameters: &self.parameters, work, ..Pass::new(entry_point, 0, groups, 0) };
        self.schedule.push(&self.limits, pass);
    }
}

/// A fluid's shaders, and the order in which they run.
pub(super) trait Program: Fluid {
    fn shader(&self) -> Shader<Resource>;

    fn body_count(&self) -> usize;

    /// Its own buffers, each with its bytes and what it starts with.
    fn buffers(&self) -> Vec<(Resource, usize, Vec<f32>)>;

    /// The most loop iterations of any thread.
    fn iterations(&self) -> usize;

    /// The step that follows `done`, which is step `number` of its batch. `streamed` counts from the import.
    fn record_step(&self, done: u64, number: usize, streamed: u64, recorder: &mut Recorder);

    /// Puts downloaded fields in the order of a state.
    fn unpack(&self, streamed: u64, fields: &mut [f64]);
}

/// The constants of `bodies.wgsl`.
pub(super) fn shared_source(
    size: [usize; 3],
    is_periodic: [bool; 3],
    directions: &[[i64; 3]],
    bodies: usize,
) -> Source {
    let mut source = Source::new(Precision::F32);
    source.count("THREADS", THREADS);
    source.count("NODES", size.iter().product());
    source.count("BODIES", bodies);
    source.constant("SIZE", "i32", &size);
    source.constant("IS_PERIODIC", "bool", &is_periodic);
    source.real("FASTEST", FASTEST);
    for (name, sign) in [("FORWARDS", 1), ("BACKWARDS", -1)] {
        let bits = |axis: usize| directions.iter().rev().fold(0, |bits, e| bits << 1 | u32::from(e[axis] == sign));
        source.constant(name, "u32", &[0, 1, 2].map(bits));
    }
    source
}

/// `Body` in `bodies.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Record {
    cell: [i32; 3],
    stopped_in: u32,
    fraction: [i32; 3],
    cause: u32,
    velocity: [f32; 3],
    other: u32,
    spin: [f32; 4],
    direction: [f32; 4],
    force: [f32; 4],
    torque: [f32; 4],
    next_motion: [f32; 8],
}

impl Record {
    fn new(body: &Body) -> Self {
        let padded = |[x, y, z]: [f64; 3]| [x as f32, y as f32, z as f32, 0.0];
        let fractions = body.centre.map(|x| (x * FRACTIONS).round() as i64);
        Self {
            cell: fractions.map(|x| (x >> 30) as i32),
            fraction: fractions.map(|x| (x & ((1 << 30) - 1)) as i32),
            velocity: body.velocity.map(|part| part as f32),
            spin: padded(body.spin),
            direction: padded(body.direction),
            force: padded(body.force),
            torque: padded(body.torque),
            ..Self::zeroed()
        }
    }

    fn body(&self) -> Body {
        let vector = |[x, y, z, _]: [f32; 4]| [x, y, z].map(f64::from);
        Body {
            centre: [0, 1, 2].map(|axis| f64::from(self.cell[axis]) + f64::from(self.fraction[axis]) / FRACTIONS),
            velocity: self.velocity.map(f64::from),
            spin: vector(self.spin),
            direction: vector(self.direction),
            force: vector(self.force),
            torque: vector(self.torque),
        }
    }

    fn cause(&self, index: usize) -> Cause {
        match self.cause {
            1 => Cause::Touched(index.min(self.other as usize), index.max(self.other as usize)),
            2 => Cause::AtWall(index),
            3 => Cause::AtWindowEnd(index),
            4 => Cause::Detached(index),
            _ => Cause::Unstable,
        }
    }
}

pub(super) struct OnGpu {
    program: Box<dyn Program>,
    limits: Limits,
    pipelines: NotInherited<Pipelines<Resource>>,
    queue: NotInherited<Queue>,
    /// The steps since the import.
    streamed: u64,
}

impl OnGpu {
    pub fn new(device: &Device, limits: Limits, program: Box<dyn Program>) -> Result<Self> {
        let nodes = program.nodes();
        let mut buffers = program.buffers();
        buffers.extend([
            (Resource::Bodies, program.body_count().max(1) * size_of::<Record>(), Vec::new()),
            (Resource::Totals, TOTALS_BYTES, Vec::new()),
            (Resource::Owners, 4 * nodes, Vec::new()),
            (Resource::Fields, 4 * nodes * (program.field_count() - 1), Vec::new()),
        ]);
        if let Some(&(_, bytes, _)) = buffers.iter().find(|(_, bytes, _)| *bytes > limits.binding_bytes) {
            let what = format!("a buffer of {} for a lattice of {nodes} nodes", Bytes(bytes as f64));
            return Err(too_large(what, format!("{} on this adapter", Bytes(limits.binding_bytes as f64))));
        }
        if program.iterations() > limits.iterations {
            let what = format!("a shader's loop of {} rounds over the lattice's bodies", program.iterations());
            return Err(too_large(what, format!("{} on this adapter", limits.iterations)));
        }
        let mut pipelines = NotInherited::new(Pipelines::new(device, vec![program.shader()])?);
        device.guarded(|| {
            for (name, bytes, content) in buffers {
                pipelines.allocate(name, bytes);
                device.queue.write_buffer(pipelines.buffer(name), 0, bytemuck::cast_slice(&content));
            }
            pipelines.bind();
            Ok(())
        })?;
        Ok(Self { program, limits, pipelines, queue: NotInherited::new(Queue::new(device, limits)), streamed: 0 })
    }
}

impl Engine for OnGpu {
    fn advance(&mut self, done: u64, steps: u64, bodies: &mut [Body]) -> Result<Option<Stop>> {
        let mut recorder = Recorder::new(self.limits);
        for step in 0..steps {
            self.program.record_step(done + step, step as usize + 1, self.streamed + step, &mut recorder);
        }
        let results = [(Resource::Totals, TOTALS_BYTES), (Resource::Bodies, bodies.len() * size_of::<Record>())];
        let (mut totals, mut records) = ([0.0; 8], Vec::<Record>::new());
        let read = |bytes: &[u8]| {
            unpack_reals(bytes, 1.0, 4, &mut totals);
            records = bytemuck::pod_collect_to_vec(&bytes[TOTALS_BYTES..]);
        };
        let device = self.pipelines.device.clone();
        let run = || self.queue.run(&mut self.pipelines, &recorder.schedule, &[], &results, read);
        // Half a batch would leave no state to save.
        with_interrupt(|| false, || device.guarded(run))?;
        self.streamed += steps;
        let stopped = records.iter().enumerate().filter(|(_, record)| record.stopped_in != 0);
        if let Some((index, record)) = stopped.min_by_key(|(_, record)| record.stopped_in) {
            return Ok(Some(Stop { step: done + u64::from(record.stopped_in), cause: record.cause(index) }));
        }
        for (body, record) in bodies.iter_mut().zip(&records) {
            *body = record.body();
        }
        let is_finite = totals.iter().all(|total| total.is_finite());
        Ok((!is_finite).then_some(Stop { step: done + steps, cause: Cause::Unstable }))
    }

    fn export(&mut self, state: &mut State) -> Result<()> {
        let (device, nodes) = (self.pipelines.device.clone(), self.program.nodes());
        let (owners, fields) = state.fields.split_at_mut(nodes);
        device.guarded(|| {
            let Self { queue, pipelines, .. } = self;
            queue.download(pipelines, &[(Resource::Totals, TOTALS_BYTES), (Resource::Owners, 4 * nodes)], |bytes| {
                unpack_reals(bytes, 1.0, 4, &mut state.totals);
                for (owner, &word) in owners.iter_mut().zip(bytes[TOTALS_BYTES..].as_chunks().0) {
                    *owner = u32::from_ne_bytes(word).into();
                }
            })?;
            queue.download(pipelines, &[(Resource::Fields, 4 * fields.len())], |bytes| {
                unpack_reals(bytes, 1.0, 4, fields)
            })
        })?;
        self.program.unpack(self.streamed, &mut state.fields);
        Ok(())
    }

    fn import(&mut self, state: &State) -> Result<()> {
        let (owners, fields) = state.fields.split_at(self.program.nodes());
        let owners: Vec<u32> = owners.iter().map(|&owner| owner as u32).collect();
        let records: Vec<Record> = state.bodies.iter().map(Record::new).collect();
        let Self { queue, pipelines, .. } = self;
        pipelines.device.guarded(|| {
            queue.upload(pipelines.buffer(Resource::Bodies), bytemuck::cast_slice(&records));
            queue.upload(pipelines.buffer(Resource::Owners), bytemuck::cast_slice(&owners));
            queue.upload_reals(pipelines.buffer(Resource::Totals), &state.totals, 1.0, 4);
            queue.upload_reals(pipelines.buffer(Resource::Fields), fields, 1.0, 4);
            pipelines.device.flush()
        })?;
        self.streamed = 0;
        Ok(())
    }
}
