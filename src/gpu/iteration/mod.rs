//! Conjugate gradients whose vectors stay on the device. The equations go up once and the answer comes
//! down once. In between the host reads a few numbers after each batch of iterations.

mod program;
mod recorder;
#[cfg(test)]
mod tests;

use super::buffers::Product;
use super::passes::Passes;
use super::split::Near;
use super::{Gpu, Layout};
use crate::device::{
    Binding, NotInherited, Pipelines, Queue, Schedule, Shader, Source, pack_reals, unpack_reals, wgsl,
};
use crate::resident::{Answer, Equations, Goal};
use crate::{Error, Precision, Result, memory};
use program::{Program, THREADS};
use recorder::{Part, Recorder};

/// `state` in `iteration.wgsl`.
const RUNNING: u32 = 0;
const CONVERGED: u32 = 1;
const BROKEN: u32 = 2;
/// The bytes of `Progress` there that come before its reals.
const COUNTER_BYTES: usize = 8;

/// The iteration's own buffers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Own {
    Terms,
    Numbers,
    Vectors,
    Progress,
}

/// What an engine keeps from one solve to the next.
#[derive(Default)]
pub(super) struct Iteration {
    pipelines: Option<NotInherited<Pipelines<Own>>>,
    has_failed: bool,
}

impl Iteration {
    pub fn free(&mut self) -> Result<()> {
        self.pipelines.as_mut().map_or(Ok(()), |pipelines| pipelines.free())
    }
}

/// The start of `Progress` in the shader.
struct Progress {
    state: u32,
    iterations: usize,
    reduction: f64,
}

impl Progress {
    fn read(queue: &mut Queue, own: &Pipelines<Own>, real: usize) -> Result<Self> {
        let (mut counters, mut errors) = ([0_u32; 2], [0.0; 2]);
        queue.download(own, &[(Own::Progress, COUNTER_BYTES + 2 * real)], |bytes| {
            counters = bytemuck::pod_read_unaligned(&bytes[..COUNTER_BYTES]);
            unpack_reals(&bytes[COUNTER_BYTES..], 1.0, real, &mut errors);
        })?;
        Ok(Self { state: counters[0], iterations: counters[1] as usize, reduction: (errors[0] / errors[1]).sqrt() })
    }

    /// An iteration too many wastes a product, and a batch only a round trip. So a batch goes half of the
    /// way that the rate so far foretells.
    fn next_batch(&self, goal: Goal) -> usize {
        let foretold = self.iterations as f64 * (goal.reduction.ln() / self.reduction.ln() - 1.0);
        ((0.5 * foretold) as usize).min(2 * self.iterations).max(1).min(goal.most_iterations - self.iterations)
    }
}

fn shader(precision: Precision) -> Shader<Own> {
    let mut source = Source::new(precision);
    for (name, state) in [("RUNNING", RUNNING), ("CONVERGED", CONVERGED), ("BROKEN", BROKEN)] {
        source.count(name, state as usize);
    }
    source.code(wgsl!("sums", "iteration"));
    Shader {
        source: source.finish(),
        entry_points: &["multiply", "share_dot_product", "find_distance", "advance", "find_error", "turn"],
        parts: vec![Binding::list(&[Own::Terms, Own::Numbers], &[Own::Vectors, Own::Progress])],
    }
}

/// The engines hold the particles. `None` if the device cannot hold the equations, or does not reach the goal.
pub(crate) fn iterate(
    far: &mut Gpu,
    mut near: Option<&mut Near>,
    equations: &Equations,
    right_side: &[f64],
    goal: Goal,
) -> Result<Option<Answer>> {
    let (limits, real) = (far.layout.limits, far.layout.real);
    if far.iteration.has_failed {
        return Ok(None);
    }
    let program = Program::new(equations, near.is_some(), limits);
    let largest = right_side.iter().fold(0.0_f64, |largest, number| largest.max(number.abs()));
    let fits = sizes(&program, real).iter().all(|&(_, bytes)| bytes <= limits.binding_bytes)
        && program.longest_row + 64 <= limits.iterations
        && (1e-290..1e290).contains(&largest);
    if !fits {
        return Ok(None);
    }
    if let Some(near) = &mut near {
        near.list_pairs()?;
    }
    let device = far.pipelines.device.clone();
    match device.guarded(|| make_room(far, &program)) {
        Ok(()) => {}
        Err(error @ (Error::DeviceOutOfMemory | Error::NotEnoughMemory { .. })) => {
            crate::warn(format!("the GPU cannot hold the iteration, so each product passes through the host: {error}"));
            far.iteration = Iteration { pipelines: None, has_failed: true };
            return Ok(None);
        }
        Err(error) => return Err(error),
    }
    // A power of two, so that scaling rounds nothing.
    let size = f64::from_bits(largest.to_bits() & f64::INFINITY.to_bits());
    device.guarded(|| Job { program: &program, right_side, size, goal }.run(far, near))
}

fn sizes(program: &Program, real: usize) -> [(Own, usize); 4] {
    [
        (Own::Terms, size_of_val(&program.terms[..])),
        (Own::Numbers, program.numbers.len() * real),
        (Own::Vectors, program.vectors.length() * real),
        (Own::Progress, COUNTER_BYTES + (5 + THREADS) * real),
    ]
}

fn make_room(far: &mut Gpu, program: &Program) -> Result<()> {
    let Layout { limits, real, precision, .. } = far.layout;
    let own = match &mut far.iteration.pipelines {
        Some(own) => own,
        none => none.insert(NotInherited::new(Pipelines::new(&far.pipelines.device, vec![shader(precision)])?)),
    };
    let mut has_grown = false;
    for (name, bytes) in sizes(program, real) {
        if own.find_buffer(name).is_none_or(|buffer| buffer.size() < bytes as u64) {
            if limits.is_software {
                // With the copy on its way.
                memory::require_particles(2.0 * bytes as f64, far.sites)?;
            }
            own.allocate(name, (bytes + bytes / 8).min(limits.binding_bytes) / real * real);
            has_grown = true;
        }
    }
    if has_grown {
        own.bind();
    }
    Ok(())
}

/// One solve. The device sees the right side over its `size`.
struct Job<'a> {
    program: &'a Program,
    right_side: &'a [f64],
    size: f64,
    goal: Goal,
}

impl Job<'_> {
    fn run(&self, far: &mut Gpu, near: Option<&mut Near>) -> Result<Option<Answer>> {
        let Gpu { layout, pipelines, queue, iteration, sites, is_sorted, .. } = far;
        let Some(own) = &mut iteration.pipelines else { return Ok(None) };
        let (real, sites, vectors) = (layout.real, *sites, &self.program.vectors);
        self.upload(queue, own, real);

        let product = Product::plain(sites, vectors.loads.len() / sites).bytes(real);
        let mut schedule = Schedule::default();
        let mut passes = Passes { schedule: &mut schedule, layout, sites };
        if !*is_sorted {
            passes.place();
            passes.find_crowds();
        }
        let sorting = passes.schedule.dispatches.len();
        passes.solve();
        passes.sample();
        queue.transfers.bytes_up += pipelines.write_uniforms(&product, &schedule.dispatches);
        let mut parts = vec![Part { pipelines, schedule, sorting, flow: vectors.flow.start }];
        if let Some(near) = near {
            let schedule = near.schedule();
            queue.transfers.bytes_up += near.pipelines.write_uniforms(&product, &schedule.dispatches);
            parts.push(Part { pipelines: &near.pipelines, schedule, sorting: 0, flow: vectors.near_flow.start });
        }

        let recorder = Recorder { layout, sites, program: self.program, own, parts };
        recorder.start(queue)?;
        *is_sorted = true;
        let mut progress = Progress { state: RUNNING, iterations: 0, reduction: 1.0 };
        while progress.state == RUNNING && progress.iterations < self.goal.most_iterations {
            crate::interrupt::check()?;
            recorder.iterate(queue, progress.next_batch(self.goal))?;
            progress = Progress::read(queue, own, real)?;
        }
        if progress.state != CONVERGED {
            return Ok(None);
        }
        let mut unknowns = vec![0.0; vectors.velocities.end];
        let results = [(Own::Vectors, unknowns.len() * real)];
        queue.download(own, &results, |bytes| unpack_reals(bytes, self.size, real, &mut unknowns))?;
        let velocities = unknowns.split_off(vectors.velocities.start);
        Ok(Some(Answer { unknowns, velocities, iterations: progress.iterations, reduction: progress.reduction }))
    }

    fn upload(&self, queue: &mut Queue, own: &mut Pipelines<Own>, real: usize) {
        let program = self.program;
        queue.transfers.bytes_up += own.write_uniforms(&[], &program.schedule.dispatches);
        queue.upload(own.buffer(Own::Terms), bytemuck::cast_slice(&program.terms));
        queue.upload_reals(own.buffer(Own::Numbers), &program.numbers, 1.0, real);
        queue.upload_reals_at(
            own.buffer(Own::Vectors),
            program.vectors.residual.start,
            self.right_side,
            -1.0 / self.size,
            real,
        );
        let reals = pack_reals(&[0.0, 0.0, self.goal.reduction.powi(2), 0.0, 0.0], real);
        queue.upload(own.buffer(Own::Progress), &[bytemuck::cast_slice(&[RUNNING, 0]), &reals[..]].concat());
    }
}
