//! Putting a system on the device.

use super::laws::{Laws, Record};
use super::members::{self, TRIAL_BYTES};
use super::program::Program;
use super::shaders::{self, FAR, NEAR, PORTS};
use super::units::Units;
use super::{MOST_ITERATIONS, Report, Stepper, Track};
use crate::device::{NotInherited, Pipelines, Queue};
use crate::engine::{Engine, NearField, Sites};
use crate::gpu::buffers::{self, Resource};
use crate::gpu::split::{Near, most_steps};
use crate::gpu::{Gpu, Layout};
use crate::operator::split::SplitOperator;
use crate::plan::crowding::Census;
use crate::resident::{Resident, System};
use crate::{Bounds, Result, memory};
use bytemuck::Zeroable;
use std::sync::Arc;

/// The storage buffers of `stepper/moves.wgsl`. WebGPU promises eight, and desktop drivers have far more.
const STORAGE_BUFFERS: usize = 11;
/// What the host and a software adapter hold for a particle here, beside the engines' own.
const BYTES_FOR_A_PARTICLE: usize = 600;
const FIRST_ITERATIONS: usize = 8;

/// What the stepper needs to know of a solver.
pub(crate) struct Setting<'a> {
    pub bounds: Bounds,
    /// The smallest.
    pub radius: f64,
    pub viscosity: f64,
    /// Empty if all particles have the smallest radius.
    pub radii: &'a [f64],
    pub split: Option<&'a Arc<SplitOperator>>,
    /// Present where the plan follows the particles.
    pub census: Option<Census>,
}

/// The stepper borrows the buffers of `far`, whose sites it overwrites. `None` if it cannot take these steps.
pub(crate) fn take_in(far: &mut Gpu, setting: &Setting, system: &System) -> Result<Option<Box<dyn Resident>>> {
    Ok(Stepper::new(far, setting, system)?.map(|stepper| Box::new(stepper) as _))
}

pub(super) fn require_memory(layout: &Layout, bytes: usize, particles: usize) -> Result<()> {
    if layout.limits.is_software { memory::require_particles(bytes as f64, particles) } else { Ok(()) }
}

/// About how many others the pair forces look at for each particle, if the particles are spread evenly.
fn candidates(search: &Layout, laws: &Laws, particles: usize) -> f64 {
    let share = |cutoff: f64, axis: usize| {
        let axis = search.shape.axes[axis];
        (2.0 * cutoff / axis.turn + (search.shape.bin_cells + 4) as f64 / axis.cells as f64).min(1.0)
    };
    laws.cutoffs.iter().map(|&cutoff| particles as f64 * share(cutoff, 0) * share(cutoff, 1)).sum()
}

impl Stepper {
    pub(super) fn new(far: &mut Gpu, setting: &Setting, system: &System) -> Result<Option<Self>> {
        let (particles, limits, rules) = (system.positions.len(), far.layout.limits, system.rules);
        memory::require_particles((particles * BYTES_FOR_A_PARTICLE) as f64, particles)?;
        let Some(units) = Units::new(setting.radius, setting.viscosity, rules.dt) else { return Ok(None) };
        let (laws, lists) = Laws::new(system, &units);
        let Some(search) = shaders::search_layout(&far.layout, setting, &laws, particles) else { return Ok(None) };
        let (traits, candidates) = (members::traits(system, &units), candidates(&search, &laws, particles));
        let near_tolerance = setting.split.map(|operator| operator.split.recipe.tolerance);
        let shaders = shaders::all(&search, setting, &rules, &laws, &units, near_tolerance);
        let fits = limits.storage_buffers >= STORAGE_BUFFERS
            && (particles * TRIAL_BYTES).max(size_of_val(&lists[..])) <= limits.binding_bytes
            && 2.0 * candidates <= most_steps(&limits) as f64;
        if !fits || !units.all_fitted() {
            return Ok(None);
        }

        // The engines make room, and take the radii. Each step gives them their positions.
        let copies = if rules.kbt > 0.0 { 3 } else { 1 };
        far.place(Sites { positions: &system.positions.repeat(copies), radii: &setting.radii.repeat(copies) })?;
        let device = far.pipelines.device.clone();
        let mut near = setting.split.map(|operator| Near::new(&device, &far.layout, operator)).transpose()?;
        if let Some(near) = &mut near {
            near.place(Sites { positions: system.positions, radii: setting.radii })?;
        }
        let census = setting.census.as_ref();
        let sharing = census.map_or([0.0; 2], |census| census.sharing.map(|pairs| pairs as f32));
        let mut stepper = Self {
            pipelines: NotInherited::new([
                Pipelines::new(&device, shaders)?,
                far.pipelines.share(),
                far.pipelines.share(),
            ]),
            queue: NotInherited::new(Queue::new(&device, limits)),
            census_cells: census.map_or(0, |census| census.cells.iter().product()),
            candidates: laws.has_pairs().then_some(candidates),
            far: far.layout.clone(),
            program: Program::default(),
            iterations: 0,
            basis_room: 0,
            fetched: None,
            blank_report: Report { may_cross: system.may_cross.into(), sharing, ..Report::zeroed() },
            rules,
            units,
            laws,
            particles,
            search,
            near,
        };
        stepper.iterations = FIRST_ITERATIONS.min(stepper.most_iterations());
        stepper.guarded(|stepper| {
            stepper.borrow_buffers();
            stepper.allocate(system, bytemuck::cast_slice(&traits), &lists)?;
            stepper.write_program()
        })?;
        Ok(Some(stepper))
    }

    fn borrow_buffers(&mut self) {
        let [own, far, _] = &mut *self.pipelines;
        for (port, &resource) in PORTS.iter().enumerate() {
            match far.find_buffer(resource) {
                Some(buffer) => own.insert(Resource::Borrowed(FAR, port), buffer.clone()),
                None => own.allocate(Resource::Borrowed(FAR, port), 0),
            }
            if let Some(near) = &self.near {
                own.insert(Resource::Borrowed(NEAR, port), near.pipelines.buffer(resource).clone());
            }
        }
    }

    fn allocate(&mut self, system: &System, traits: &[u8], lists: &[u32]) -> Result<()> {
        let (own, particles) = (&mut self.pipelines[Track::Own as usize], self.particles);
        let members = members::members(system);
        for (resource, bytes) in [
            (Resource::Members, bytemuck::cast_slice(&members)),
            (Resource::Traits, traits),
            (Resource::Entries, bytemuck::cast_slice(lists)),
        ] {
            own.allocate(resource, bytes.len());
            self.queue.upload(own.buffer(resource), bytes);
        }
        own.allocate(Resource::Positions, size_of_val(system.positions));
        own.allocate(Resource::Trials, particles * TRIAL_BYTES);
        own.allocate(Resource::Records, 2 * self.laws.count().max(1) * size_of::<Record>());
        own.allocate(Resource::Status, size_of::<Report>() + 8 + 4 * self.census_cells);
        self.queue.upload(own.buffer(Resource::Status), bytemuck::bytes_of(&self.blank_report));
        own.allocate(Resource::Scratch, 4 * (1 + 3 * MOST_ITERATIONS + 2 * 256));
        for resource in [Resource::Basis, Resource::Crowds, Resource::Sorted, Resource::BinStarts] {
            own.allocate(resource, 0);
        }
        if self.laws.has_pairs() {
            buffers::allocate_sites(own, &self.search, particles)?;
            own.allocate(Resource::Radii, 4 * particles);
            self.queue.upload_reals(own.buffer(Resource::Radii), system.radii, self.units.length.recip(), 4);
        }
        own.bind();
        Ok(())
    }
}
