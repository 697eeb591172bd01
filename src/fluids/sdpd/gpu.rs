//! The GPU back end. A step is three dispatches, and the host hears back after a batch of steps.

use super::model::{KERNEL, Laws, Model, Outcome, Particle, RUNAWAY, SPACING, SPIN_PER_TORQUE};
use super::system::{FEWEST_FOR_A_GPU, Placement};
use crate::device::{
    Adapter, Binding, Limits, NotInherited, Pass, Pipelines, Queue, Schedule, Shader, Source, too_large, wgsl,
};
use crate::{Backend, Precision, Result, interrupt};
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

const THREADS: usize = 64;
/// The words of a cell. It holds four to six particles on average.
const ROOM: usize = 24;
/// For the mean height of each flexible sheet.
const PARTIAL_SUMS: usize = 32;
/// Tallies are summed in f32 over this many steps at most.
const STEPS_IN_A_BATCH: usize = 64;
/// The bits of the faults.
const LOST_POSITIVITY: u32 = 1;
const BLEW_UP: u32 = 2;
const STRESS_BYTES: usize = 32;
const TALLY_BYTES: usize = 16;
/// The loop iterations of one particle in one sum, as [`Limits`] counts them.
const WORK_OF_A_SUM: f64 = 200.0;

/// `Job` in `shaders/sdpd/state.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Job {
    laws: Laws,
    tick: [f32; 2],
    cells: [u32; 2],
    homes: [i32; 2],
    particles: u32,
    in_sheets: u32,
    columns: u32,
    bond_stiffness: f32,
    bending: f32,
    tether: f32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Resource {
    Script,
    /// The two take turns as the state before a step and after it.
    Particles(usize),
    Stresses,
    Counts,
    Arrivals,
    Members,
    Tallies,
}

/// What a shader is compiled for.
#[derive(Clone, Copy, Debug)]
pub(super) struct Variant {
    pub has_polymer: bool,
    pub has_noise: bool,
    pub is_flexible: bool,
}

pub(super) struct Gpu {
    limits: Limits,
    pipelines: NotInherited<Pipelines<Resource>>,
    queue: NotInherited<Queue>,
    job: Job,
    /// Which of the two holds the state.
    current: usize,
}

pub(super) fn shader(variant: Variant) -> Shader<Resource> {
    use Resource::*;
    let mut source = Source::new(Precision::F32);
    source.count("THREADS", THREADS);
    source.count("ROOM", ROOM);
    source.count("PARTIAL_SUMS", PARTIAL_SUMS);
    source.count("LOST_POSITIVITY", LOST_POSITIVITY as usize);
    source.count("BLEW_UP", BLEW_UP as usize);
    source.real("KERNEL", KERNEL);
    source.real("SPACING", SPACING);
    source.real("DIAGONAL", 1.25_f64.sqrt() * SPACING);
    source.real("RUNAWAY", RUNAWAY.into());
    source.real("SPIN_PER_TORQUE", SPIN_PER_TORQUE.into());
    source.flag("HAS_POLYMER", variant.has_polymer);
    source.flag("HAS_NOISE", variant.has_noise);
    source.flag("IS_FLEXIBLE", variant.is_flexible);
    source.code(wgsl!("sdpd/state", "sdpd/cells", "sdpd/sheets", "sdpd/pairs"));
    let part = |current: usize| {
        let written = [Particles(current), Particles(1 - current), Stresses, Counts, Arrivals, Members, Tallies];
        Binding::list(&[Script], &written)
    };
    let entry_points = &["enter_cells", "order_cells", "find_stress", "kick_and_move"];
    Shader { source: source.finish(), entry_points, parts: vec![part(0), part(1)] }
}

impl Job {
    fn new(model: &Model, particles: usize) -> Self {
        let (frame, sheets) = (model.frame, &model.sheets);
        let springs = sheets.springs().unwrap_or_default();
        let home = |sheet: usize| sheets.berths.get(sheet).map_or(0, |berth| frame.ticks([0.0, berth.height])[1]);
        Self {
            laws: model.laws,
            tick: frame.tick().map(|tick| tick as f32),
            cells: frame.size.map(|side| ((2.0 * side) as u32).max(5)),
            homes: [home(0), home(1)],
            particles: particles as u32,
            in_sheets: sheets.particles() as u32,
            columns: sheets.columns as u32,
            bond_stiffness: springs.stiffness as f32,
            bending: springs.bending as f32,
            tether: springs.tether as f32,
        }
    }

    fn cell_count(&self) -> usize {
        self.cells[0] as usize * self.cells[1] as usize
    }

    fn buffers(&self) -> [(Resource, usize); 8] {
        let (particles, in_sheets, cells) = (self.particles as usize, self.in_sheets as usize, self.cell_count());
        [
            (Resource::Script, 8 * STEPS_IN_A_BATCH * in_sheets),
            (Resource::Particles(0), size_of::<Particle>() * particles),
            (Resource::Particles(1), size_of::<Particle>() * particles),
            (Resource::Stresses, STRESS_BYTES * particles),
            (Resource::Counts, 4 * (1 + cells)),
            (Resource::Arrivals, 4 * ROOM * cells),
            (Resource::Members, 4 * ROOM * cells),
            (Resource::Tallies, TALLY_BYTES * (in_sheets + 2 * PARTIAL_SUMS)),
        ]
    }
}

/// The dispatches of some steps, from the state in the buffer `current`.
pub(super) fn schedule(
    model: &Model,
    particles: usize,
    limits: &Limits,
    steps: Range<u64>,
    current: usize,
    is_new: bool,
) -> Schedule {
    let (mut schedule, cells) = (Schedule::default(), Job::new(model, particles).cell_count());
    for (row, step) in steps.enumerate() {
        let [first_key, second_key] = model.noise_keys(step).map(|key| key as usize);
        let parameters = &[("row", row), ("first_key", first_key), ("second_key", second_key)];
        let mut push = |entry_point: &'static str, threads: usize, work: f64| {
            let pass = Pass::new(entry_point, 0, threads.div_ceil(THREADS), size_of::<Particle>() * particles);
            schedule
                .push(limits, Pass { part: (current + row) % 2, parameters, work: work * particles as f64, ..pass });
        };
        if is_new && row == 0 {
            push("enter_cells", particles, 1.0);
        }
        push("order_cells", cells.max(2 * PARTIAL_SUMS), 8.0);
        push("find_stress", particles, WORK_OF_A_SUM);
        push("kick_and_move", particles, WORK_OF_A_SUM);
    }
    schedule
}

/// What drives the sheets in each of some steps. The host works it out, in f64, for both back ends.
fn script(model: &Model, steps: Range<u64>) -> Vec<i32> {
    let sheets = &model.sheets;
    if let Some(springs) = sheets.springs() {
        let angles = steps.flat_map(|step| sheets.preferred_angles(springs, step));
        return angles.map(|angle| (angle as f32).to_bits() as i32).collect();
    }
    let mut positions = Vec::new();
    for step in steps {
        sheets.place(model.frame, step + 1, &mut positions);
    }
    positions.into_flattened()
}

impl Gpu {
    /// Gives none where the CPU is asked for, or is the better choice.
    pub fn open(model: &Model, particles: usize, placement: Placement) -> Result<Option<Self>> {
        if placement.backend == Backend::Cpu {
            return Ok(None);
        }
        let index = if placement.adapter.is_some() { placement.adapter } else { Adapter::index_from_environment()? };
        let is_too_small = particles < FEWEST_FOR_A_GPU && placement.adapter.is_none();
        if placement.backend == Backend::Auto && (is_too_small || Adapter::why_auto_takes_none(index).is_some()) {
            return Ok(None);
        }
        let adapter = Adapter::choose(Precision::F32, index)?;
        Self::new(model, particles, &adapter, adapter.limits()).map(Some)
    }

    pub fn new(model: &Model, particles: usize, adapter: &Adapter, limits: Limits) -> Result<Self> {
        let job = Job::new(model, particles);
        if job.buffers().iter().any(|&(_, bytes)| bytes > limits.binding_bytes) {
            let limit = format!("{} bytes in a buffer of this adapter", limits.binding_bytes);
            return Err(too_large(format!("a fluid of {particles} particles"), limit));
        }
        let variant = Variant {
            has_polymer: model.has_polymer(),
            has_noise: model.laws.noise > 0.0,
            is_flexible: model.sheets.springs().is_some(),
        };
        let device = adapter.device()?;
        let mut pipelines = NotInherited::new(Pipelines::new(&device, vec![shader(variant)])?);
        device.guarded(|| {
            for (name, bytes) in job.buffers() {
                pipelines.allocate(name, bytes);
            }
            pipelines.bind();
            Ok(())
        })?;
        Ok(Self { limits, pipelines, queue: NotInherited::new(Queue::new(&device, limits)), job, current: 0 })
    }

    pub fn bytes(&self) -> usize {
        self.job.buffers().iter().map(|&(_, bytes)| bytes).sum()
    }

    /// Starts from `load` if that is given, and otherwise from where the last call ended.
    pub fn advance(
        &mut self,
        model: &Model,
        steps: Range<u64>,
        load: Option<&[Particle]>,
        after: &mut [Particle],
    ) -> Result<Outcome> {
        let mut outcome = Outcome::default();
        self.pipelines.device.clone().guarded(|| {
            if let Some(particles) = load {
                self.queue
                    .upload(self.pipelines.buffer(Resource::Particles(self.current)), bytemuck::cast_slice(particles));
                self.queue.upload(self.pipelines.buffer(Resource::Counts), &vec![0; 4 * (1 + self.job.cell_count())]);
            }
            self.queue.upload(self.pipelines.buffer(Resource::Counts), &[0; 4]);
            for first in steps.clone().step_by(STEPS_IN_A_BATCH) {
                interrupt::check()?;
                let batch = first..steps.end.min(first + STEPS_IN_A_BATCH as u64);
                self.run_batch(model, batch, load.is_some() && first == steps.start, &mut outcome)?;
                if outcome.faults.blew_up {
                    return Ok(outcome);
                }
            }
            let state = [(Resource::Particles(self.current), size_of_val(after))];
            self.queue
                .download(&self.pipelines, &state, |bytes| bytemuck::cast_slice_mut(after).copy_from_slice(bytes))?;
            Ok(outcome)
        })
    }

    fn run_batch(&mut self, model: &Model, steps: Range<u64>, is_new: bool, outcome: &mut Outcome) -> Result<()> {
        let schedule = schedule(model, self.job.particles as usize, &self.limits, steps.clone(), self.current, is_new);
        self.current = (self.current + (steps.end - steps.start) as usize) % 2;
        let mut results = vec![(Resource::Counts, 4)];
        if self.job.in_sheets > 0 {
            self.queue.upload(self.pipelines.buffer(Resource::Script), bytemuck::cast_slice(&script(model, steps)));
            results.push((Resource::Tallies, TALLY_BYTES * self.job.in_sheets as usize));
        }
        self.queue.run(&mut self.pipelines, &schedule, bytemuck::bytes_of(&self.job), &results, |bytes| {
            let faults: u32 = bytemuck::pod_read_unaligned(&bytes[..4]);
            outcome.faults.lost_positivity = faults & LOST_POSITIVITY != 0;
            outcome.faults.blew_up = faults & BLEW_UP != 0;
            for (particle, bytes) in bytes[4..].chunks_exact(TALLY_BYTES).enumerate() {
                let [force, work, friction, travel] = bytemuck::pod_read_unaligned::<[f32; 4]>(bytes).map(f64::from);
                let tally = &mut outcome.tallies[particle / model.sheets.particles_in_each()];
                tally.force += force;
                tally.work += work;
                tally.friction += friction;
                tally.travel += travel;
            }
        })
    }
}
