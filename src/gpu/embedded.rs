//! The product as commands in another wgpu program's encoder.

use super::buffers::{Product, Resource, allocate_grid, allocate_pieces, allocate_sites};
use super::layout::Layout;
use super::midpoints::Midpoints;
use super::passes::Passes;
use super::shaders;
use crate::device::{Device, Limits, Pipelines, Schedule};
use crate::engine::Noise;
use crate::plan::Processor;
use crate::{Error, Geometry, MeanFlow, Method, Plan, Precision, Result, SolverBuilder, Thermal, Velocities};
use wgpu::Buffer;

/// A caller's storage buffers. Each holds tightly packed numbers in the solver's precision, three
/// for each particle (one for `radii`), in the user's units.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[must_use]
pub struct ParticleBuffers<'a> {
    count: usize,
    positions: &'a Buffer,
    forces: &'a Buffer,
    velocities: &'a Buffer,
    rotation: Option<[&'a Buffer; 2]>,
    radii: Option<&'a Buffer>,
}

impl<'a> ParticleBuffers<'a> {
    /// The buffers that every product needs, for `count` particles.
    pub fn new(count: usize, positions: &'a Buffer, forces: &'a Buffer, velocities: &'a Buffer) -> Self {
        Self { count, positions, forces, velocities, rotation: None, radii: None }
    }

    /// Adds torques and angular velocities, for a solver built with torques.
    pub fn torques(self, torques: &'a Buffer, angular_velocities: &'a Buffer) -> Self {
        Self { rotation: Some([torques, angular_velocities]), ..self }
    }

    /// Adds radii, which a solver built with a range of radii needs.
    pub fn radii(self, radii: &'a Buffer) -> Self {
        Self { radii: Some(radii), ..self }
    }
}

/// A solver on the caller's own device. It reads and writes the caller's buffers, and never
/// submits or waits. `examples/own_device.rs` shows it in use.
///
/// The host never sees the numbers, so it cannot check them: see [`status`](Self::status).
pub struct EmbeddedSolver {
    plan: Plan,
    layout: Layout,
    pipelines: Pipelines<Resource>,
    schedule: Schedule,
    /// How many dispatches of the schedule belong to the positions.
    sorting: usize,
    product: Product,
    /// Made for the first Brownian step with the present buffers.
    midpoints: Option<Midpoints>,
}

impl SolverBuilder {
    /// Builds a solver on `device` for these buffers, whatever the back end setting.
    ///
    /// The default precision is f32; f64 needs a device with `Features::SHADER_F64`. With
    /// `Features::MEMORY_DECORATION_COHERENT`, very tall or wide grids take fewer dispatches.
    pub fn build_on_device(
        &self,
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        buffers: ParticleBuffers,
    ) -> Result<EmbeddedSolver> {
        if self.method == Method::Split {
            let sentence = "the split plans from positions that a caller's device keeps to itself; use `Method::Grid`";
            return Err(Error::refused("the method", sentence));
        }
        let info = device.adapter_info();
        let is_software = info.device_type == wgpu::DeviceType::Cpu;
        let (plan, layout) = self.gpu_plan(
            Processor::adapter(&info.name, is_software),
            Limits::new(&device.limits(), device.features(), is_software),
        )?;
        if plan.precision == Precision::F64 && !device.features().contains(wgpu::Features::SHADER_F64) {
            return Err(Error::NoDoublePrecision { adapter: info.name });
        }
        if plan.grid.has_stresslets {
            let sentence =
                "a caller's device has no buffers for stresslets; leave out `stresslets(true)`, or use `build`";
            return Err(Error::refused("the stresslets", sentence));
        }
        if plan.domain().geometry() == Geometry::Open && plan.grid.mean_flow == MeanFlow::Standard {
            let sentence = "on a caller's device the net force on an open layer cannot be checked; give \
                `MeanFlow::Drop` or `MeanFlow::AllowNetForce`";
            return Err(Error::refused("the mean flow", sentence));
        }
        self.require_device_memory(&plan)?;
        EmbeddedSolver::new(Device::new(device.clone(), queue.clone()), plan, layout, buffers)
    }
}

impl EmbeddedSolver {
    fn new(device: Device, plan: Plan, layout: Layout, buffers: ParticleBuffers) -> Result<Self> {
        let shaders = shaders::product(&layout, &plan.grid, shaders::locate_reals(&layout, &plan.grid));
        let mut pipelines = Pipelines::new(&device, shaders)?;
        device.guarded(|| {
            pipelines.allocate(Resource::Status, 4);
            allocate_grid(&mut pipelines, &layout, &plan.grid, || Ok(()))
        })?;
        let product = Product::unscaled(0, None, &Velocities::default());
        let mut solver =
            Self { plan, layout, pipelines, schedule: Schedule::default(), sorting: 0, product, midpoints: None };
        solver.set_buffers(buffers)?;
        Ok(solver)
    }

    /// The kernel, grid and memory in use.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Switches to other buffers or another count. Submit what was recorded before calling this.
    pub fn set_buffers(&mut self, buffers: ParticleBuffers) -> Result<()> {
        let ParticleBuffers { count, positions, forces, velocities, rotation, radii } = buffers;
        let grid = &self.plan.grid;
        if rotation.is_some() && !grid.has_torques() {
            return Err(Error::TorquesNotEnabled);
        }
        if radii.is_none() && grid.largest_radius > grid.unit {
            let sentence = "the solver has a range of radii, but no buffer holds them; give `ParticleBuffers::radii`";
            return Err(Error::refused("the buffer of radii", sentence));
        }
        let given = [
            (Resource::Positions, "positions", Some(positions), 3),
            (Resource::Forces, "forces", Some(forces), 3),
            (Resource::Linear, "velocities", Some(velocities), 3),
            (Resource::Torques, "torques", rotation.map(|pair| pair[0]), 3),
            (Resource::Angular, "angular velocities", rotation.map(|pair| pair[1]), 3),
            (Resource::Radii, "radii", radii, 1),
        ];
        for (index, &(_, quantity, buffer, numbers)) in given.iter().enumerate() {
            let Some(buffer) = buffer else { continue };
            let found = buffer.size() as usize / (numbers * self.layout.real);
            if found < count {
                return Err(Error::LengthMismatch { quantity, expected: count, found });
            }
            if !buffer.usage().contains(wgpu::BufferUsages::STORAGE)
                || given[..index].iter().any(|other| other.2 == Some(buffer))
            {
                let sentence = format!("the {quantity} lack a storage buffer of their own; give them one");
                return Err(Error::refused("the buffer", sentence));
            }
        }

        let (unit, speed) = (grid.unit, 1.0 / (self.plan.viscosity * grid.unit));
        let rotating = if rotation.is_some() { count } else { 0 };
        let product = Product {
            torques: rotating,
            angular: rotating,
            scales: [1.0, 1.0 / unit, speed, speed / unit],
            noise: self.product.noise,
            ..Product::plain(count, 3)
        };
        let mut schedule = Schedule::default();
        let mut passes = Passes { schedule: &mut schedule, layout: &self.layout, sites: count };
        passes.place();
        passes.find_crowds();
        let sorting = passes.schedule.dispatches.len();
        passes.solve();
        passes.sample();
        // After a failure nothing is recorded, because the bindings may be invalid.
        (self.schedule, self.sorting, self.midpoints) = (Schedule::default(), 0, None);
        let pipelines = &mut self.pipelines;
        pipelines.device.clone().guarded(|| {
            allocate_sites(pipelines, &self.layout, count)?;
            allocate_pieces(pipelines, &self.layout, count);
            for (resource, _, buffer, _) in given {
                match buffer.filter(|_| count > 0) {
                    Some(buffer) => pipelines.insert(resource, buffer.clone()),
                    None => pipelines.allocate(resource, 0),
                }
            }
            pipelines.bind();
            pipelines.write_uniforms(&product.bytes(self.layout.real), &schedule.dispatches);
            Ok(())
        })?;
        (self.schedule, self.sorting, self.product) = (schedule, sorting, product);
        Ok(())
    }

    /// Adds noise of covariance `2 kT M / dt` to all products from the next submission on, or with `None`
    /// stops adding it. The random numbers stay the same until this is called with another step.
    pub fn set_noise(&mut self, thermal: Option<Thermal>) -> Result<()> {
        self.product.noise = thermal.map(|thermal| self.noise_of(thermal)).transpose()?;
        let job = self.product.bytes(self.layout.real);
        self.pipelines.device.guarded(|| Ok(self.pipelines.write_job(&job))).map(drop)
    }

    fn noise_of(&self, thermal: Thermal) -> Result<Noise> {
        let force = thermal.variance().sqrt() * self.plan.viscosity.sqrt() * self.plan.grid.unit.sqrt();
        self.check_size(force)?;
        Ok(Noise::new(force, thermal.draws))
    }

    fn check_size(&self, number: f64) -> Result<()> {
        if self.plan.precision == Precision::F32 && number != 0.0 && !(1e-30..1e30).contains(&number) {
            let sentence =
                format!("`kbt` and `dt` lead to a factor of {number:.1e}, which f32 cannot hold; use other units");
            return Err(Error::refused("the thermal energy", sentence));
        }
        Ok(())
    }

    /// Records the reading and sorting of the positions. Do so whenever they have changed.
    pub fn record_positions(&self, encoder: &mut wgpu::CommandEncoder) {
        encoder.clear_buffer(self.status(), 0, None);
        self.pipelines.record(encoder, &self.schedule.dispatches, 0..self.sorting, None);
    }

    /// Records one product, at the positions last recorded.
    pub fn record_product(&self, encoder: &mut wgpu::CommandEncoder) {
        let dispatches = &self.schedule.dispatches;
        self.pipelines.record(encoder, dispatches, self.sorting..dispatches.len(), None);
    }

    /// Records the velocities of one Brownian step, with loads, noise and drift, at the positions last
    /// recorded: the twin of [`Solver::brownian_step`](crate::Solver::brownian_step). Submit each step before
    /// you record the next, since `thermal` travels through the queue.
    ///
    /// [`status`](Self::status) also names a particle that would move by more than five radii, or leave the
    /// z range within half the step.
    pub fn record_brownian_step(&mut self, encoder: &mut wgpu::CommandEncoder, thermal: Thermal) -> Result<()> {
        let (grid, layout) = (&self.plan.grid, &self.layout);
        let product = Product { noise: Some(self.noise_of(thermal)?), ..self.product };
        self.check_size(thermal.kbt / grid.unit)?;
        self.check_size(thermal.dt / grid.unit)?;
        if self.schedule.dispatches.is_empty() {
            return Ok(());
        }
        let device = &self.pipelines.device;
        let midpoints = match &mut self.midpoints {
            Some(midpoints) => midpoints,
            none => none.insert(device.guarded(|| Midpoints::new(&self.pipelines, layout, grid, product.sites))?),
        };
        device.guarded(|| {
            midpoints.record(encoder, product, thermal, grid.unit, layout.real);
            Ok(())
        })
    }

    /// A buffer whose first `u32` is 0 if the positions last recorded were all valid. Otherwise it
    /// is one more than the index of a particle that is not finite or out of range, and the
    /// velocities mean nothing. Bind it in a shader, or copy it out.
    pub fn status(&self) -> &Buffer {
        self.pipelines.buffer(Resource::Status)
    }
}

impl std::fmt::Debug for EmbeddedSolver {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("EmbeddedSolver").field("plan", &self.plan).finish_non_exhaustive()
    }
}
