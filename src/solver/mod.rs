//! The solver as users see it: it checks input, removes the units, and calls a back end.

pub(crate) mod arrays;
mod brownian;
mod builder;
#[cfg(feature = "mpi")]
mod divided;
mod fluid;
mod near;
#[cfg(feature = "gpu")]
mod on_gpu;
mod placing;
mod planner;
#[cfg(all(feature = "gpu", feature = "mpi"))]
mod rank_gpu;
#[cfg(feature = "gpu")]
mod resident;
#[cfg(all(feature = "mpi", feature = "cli"))]
mod wishes;

pub use builder::SolverBuilder;
pub(crate) use planner::damaged_plan;
#[cfg(all(feature = "mpi", feature = "cli"))]
pub(crate) use wishes::Wishes;

use crate::engine::{Engine, Forcing, Noise, Sites, Transfers};
use crate::mobility::{Interaction, check_positions};
use crate::{
    Bounds, Deviator, Domain, Error, Geometry, Loads, MeanFlow, Mobility, Plan, Result, Thermal, Velocities, memory,
};

/// A net horizontal force below this share of the summed magnitudes counts as rounding.
const NET_FORCE_TOLERANCE: f64 = 1e-6;
/// Leaves room in 32 bits for the three sites that a Brownian step gives each particle.
const MAX_PARTICLES: usize = 1 << 29;
/// Its position, radius and velocities, and where it lies on the grid.
const BYTES_FOR_A_PARTICLE: f64 = 168.0;

/// The mobility of blobs in a doubly or triply periodic fluid.
///
/// ```
/// use stokeslab::{Domain, Solver};
///
/// let domain = Domain::wall([20.0, 20.0], 0.0..=6.0)?;
/// let mut solver = Solver::builder(domain).radius(1.0).torques(true).build()?;
/// solver.set_positions(&[[0.0, 0.0, 1.5]])?;
/// let motion = solver.apply_with_torques(&[[0.0; 3]], &[[0.0, 1.0, 0.0]])?;
/// // Near a wall, a spinning particle rolls forwards.
/// assert!(motion.angular[0][1] > 0.0 && motion.linear[0][0] > 0.0);
/// # Ok::<(), stokeslab::Error>(())
/// ```
pub struct Solver {
    settings: SolverBuilder,
    plan: Plan,
    /// Absent where the settings leave only the grid.
    planner: Option<planner::Planner>,
    /// The whole mobility, or the split's far part.
    pub(crate) engine: Box<dyn Engine>,
    pub(crate) near: Option<near::NearPart>,
    /// False until the particles have decided the plan.
    has_engine: bool,
    positions: Option<Vec<[f64; 3]>>,
    /// Empty if all particles have the smallest radius.
    radii: Vec<f64>,
    /// Whether the engine's sites are `positions`.
    is_placed: bool,
    brownian: brownian::Scratch,
}

impl Solver {
    /// Starts on the settings of a solver for `domain`.
    pub fn builder(domain: Domain) -> SolverBuilder {
        SolverBuilder::new(domain)
    }

    pub(crate) fn new(settings: SolverBuilder, plan: Plan, engine: Box<dyn Engine>) -> Self {
        Self {
            settings,
            plan,
            planner: None,
            engine,
            near: None,
            has_engine: true,
            positions: None,
            radii: Vec::new(),
            is_placed: false,
            brownian: brownian::Scratch::default(),
        }
    }

    /// The kernel, method, grid, back end and memory in use. New positions may change the method and the split.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Moves the particles. x and y are wrapped into the box; z must lie in the domain's range.
    ///
    /// Their number may change, unless they have radii of their own from
    /// [`set_particles`](Self::set_particles). After an error the old positions hold.
    pub fn set_positions(&mut self, positions: &[[f64; 3]]) -> Result<()> {
        let radii = std::mem::take(&mut self.radii);
        let result = if radii.is_empty() || radii.len() == positions.len() {
            self.place(positions, &radii)
        } else {
            Err(Error::LengthMismatch { quantity: "positions", expected: radii.len(), found: positions.len() })
        };
        self.radii = radii;
        result
    }

    /// Sets positions and radii. The radii must lie in [`SolverBuilder::radius_range`].
    pub fn set_particles(&mut self, positions: &[[f64; 3]], radii: &[f64]) -> Result<()> {
        if radii.len() != positions.len() {
            return Err(Error::LengthMismatch { quantity: "radii", expected: positions.len(), found: radii.len() });
        }
        check_radius_range(radii, &self.plan)?;
        self.place(positions, radii)?;
        radii.clone_into(&mut self.radii);
        Ok(())
    }

    fn place(&mut self, positions: &[[f64; 3]], radii: &[f64]) -> Result<()> {
        self.check_sites(positions, radii)?;
        self.plan_and_place(Sites { positions, radii })?;
        positions.clone_into(self.positions.get_or_insert_default());
        Ok(())
    }

    pub(crate) fn check_sites(&self, positions: &[[f64; 3]], radii: &[f64]) -> Result<()> {
        if positions.len() > MAX_PARTICLES {
            let what = format!("a count of {} particles", positions.len());
            return Err(Error::TooLarge { what, limit: MAX_PARTICLES.to_string(), remedy: "use fewer" });
        }
        if radii.len() != positions.len() && self.plan.grid.largest_radius > self.plan.grid.unit {
            let sentence = "the solver was built for mixed radii, but has none; give them with `set_particles`";
            return Err(Error::refused("the list of radii", sentence));
        }
        check_positions(positions, self.bounds().z_range)?;
        self.require_room_for(positions.len())
    }

    /// The engine checks what it needs to sort them.
    fn require_room_for(&self, count: usize) -> Result<()> {
        let growth = count.saturating_sub(self.positions.as_ref().map_or(0, Vec::capacity));
        memory::require_particles(growth as f64 * BYTES_FOR_A_PARTICLE, count)
    }

    /// The velocities that `forces` cause.
    pub fn apply(&mut self, forces: &[[f64; 3]]) -> Result<Vec<[f64; 3]>> {
        let mut out = Velocities::default();
        let loads = Loads::forces(forces);
        self.product(loads, &Units::new(&self.plan, self.check_loads(loads)?, 0.0), None, false, &mut out)?;
        Ok(out.linear)
    }

    /// The linear and angular velocities that `forces` and `torques` cause.
    pub fn apply_with_torques(&mut self, forces: &[[f64; 3]], torques: &[[f64; 3]]) -> Result<Velocities> {
        let mut out = Velocities::default();
        self.apply_into(Loads::new(forces, torques), &mut out)?;
        Ok(out)
    }

    /// Writes the velocities that `loads` cause. Once `out` has its size, it is not allocated again.
    pub fn apply_into(&mut self, loads: Loads, out: &mut Velocities) -> Result<()> {
        self.product(loads, &Units::new(&self.plan, self.check_loads(loads)?, 0.0), None, self.has_torques(), out)
    }

    fn product(
        &mut self,
        loads: Loads,
        units: &Units,
        noise: Option<Noise>,
        angular: bool,
        out: &mut Velocities,
    ) -> Result<()> {
        self.resize(out, self.count()?, angular);
        self.restore_sites()?;
        let forcing = units.forcing(loads, noise);
        self.run(Some(forcing), units, out)?;
        self.add_near_part(&forcing, units, out)
    }

    /// Makes room for all that the solver gives, or for linear velocities alone.
    pub(crate) fn resize(&self, out: &mut Velocities, count: usize, angular: bool) {
        out.resize(count, angular);
        if angular && self.has_stresslets() {
            out.strain.resize(count, Deviator::default());
        }
    }

    /// The near part's sites must be the particles.
    fn add_near_part(&mut self, forcing: &Forcing, units: &Units, out: &mut Velocities) -> Result<()> {
        let is_needed = self.has_work_for(out);
        let Some(near) = self.near.as_mut().filter(|_| is_needed) else { return Ok(()) };
        if let Some(noise) = &forcing.noise {
            let sites = Sites { positions: self.positions.as_deref().unwrap_or_default(), radii: &self.radii };
            near.add_noise(sites, noise, units.velocities, out)?;
        }
        near.add(forcing, units.velocities, out)?;
        out.check_finite()
    }

    #[cfg_attr(not(feature = "cli"), allow(dead_code, reason = "only the benchmarks read it"))]
    pub(crate) fn transfers(&self) -> Transfers {
        self.engine.transfers() + self.near.as_ref().map(near::NearPart::transfers).unwrap_or_default()
    }

    fn must_balance(&self) -> bool {
        self.plan.domain().geometry() == Geometry::Open && self.plan.grid.mean_flow == MeanFlow::Standard
    }

    fn count(&self) -> Result<usize> {
        self.positions.as_ref().map(Vec::len).ok_or(Error::PositionsNotSet)
    }

    /// A rank without particles still has its part of the grid.
    fn has_work_for(&self, out: &Velocities) -> bool {
        self.settings.share.numbering(out.linear.len()).total > 0
    }

    fn run(&mut self, forcing: Option<Forcing>, units: &Units, out: &mut Velocities) -> Result<()> {
        if !self.has_work_for(out) {
            return Ok(());
        }
        crate::interrupt::check()?;
        self.engine.run(forcing, units.velocities, out)?;
        out.check_finite()
    }

    /// The settings that would give this range.
    pub(crate) fn settings_for(&self, z_range: [f64; 2]) -> Result<SolverBuilder> {
        let (old, bounds) = (self.plan.domain(), self.bounds());
        if (0..2).any(|side| z_range[side] != bounds.z_range[side] && !old.geometry().open_sides()[side]) {
            return Err(Error::invalid(
                "the new z range",
                z_range,
                "the same as before at a wall, or where z is periodic",
            ));
        }
        let mut settings = self.settings.clone().backend(self.plan.backend).precision(self.plan.precision);
        settings.domain = Domain::new(old.geometry(), old.box_size(), z_range[0]..=z_range[1])?;
        if let Some(points) = &mut settings.points {
            let growth = (settings.domain.height() - self.settings.domain.height()) / self.plan.grid.unit;
            let first_extent =
                self.plan.grid.extent[2] + (self.settings.domain.height() - old.height()) / self.plan.grid.unit;
            points[2] =
                ((points[2] as f64 * (1.0 + growth / first_extent).max(1.0)).min(1e9) as usize).next_multiple_of(2);
        }
        Ok(settings)
    }

    /// Returns the largest force and torque component.
    fn check_loads(&self, loads: Loads) -> Result<[f64; 2]> {
        let largest = self.settings.share.max(loads.check_for(self)?)?;
        if self.must_balance() && largest[0] > 0.0 {
            let own = loads.forces.unwrap_or_default().iter().fold([0.0; 3], |sums, force| {
                let [x, y, z] = force.map(|component| component / largest[0]);
                [sums[0] + x, sums[1] + y, sums[2] + (x * x + y * y + z * z).sqrt()]
            });
            let [x, y, magnitudes] = self.settings.share.sum(own)?;
            if x.hypot(y) > NET_FORCE_TOLERANCE * magnitudes {
                return Err(Error::NetForce { x: x * largest[0], y: y * largest[0] });
            }
        }
        Ok(largest)
    }
}

pub(crate) fn check_radius_range(radii: &[f64], plan: &Plan) -> Result<()> {
    let allowed = plan.grid.unit..=plan.grid.largest_radius;
    if let Some(particle) = radii.iter().position(|radius| !allowed.contains(radius)) {
        let requirement = format!("within the solver's radius range, {:?} to {:?}", allowed.start(), allowed.end());
        return Err(Error::InvalidRadius { particle, radius: radii[particle], requirement });
    }
    Ok(())
}

impl Mobility for Solver {
    fn set_positions(&mut self, positions: &[[f64; 3]]) -> Result<()> {
        Solver::set_positions(self, positions)
    }

    fn positions(&self) -> Option<&[[f64; 3]]> {
        self.positions.as_deref()
    }

    fn has_torques(&self) -> bool {
        self.plan.grid.has_torques()
    }

    fn has_stresslets(&self) -> bool {
        self.plan.grid.has_stresslets
    }

    fn radius(&self) -> f64 {
        self.plan.grid.unit
    }

    fn apply_into(&mut self, loads: Loads, out: &mut Velocities) -> Result<()> {
        Solver::apply_into(self, loads, out)
    }

    fn viscosity(&self) -> f64 {
        self.plan.viscosity
    }

    fn radii(&self) -> Option<&[f64]> {
        Some(&self.radii[..]).filter(|radii| !radii.is_empty())
    }

    fn set_particles(&mut self, positions: &[[f64; 3]], radii: &[f64]) -> Result<()> {
        Solver::set_particles(self, positions, radii)
    }

    fn interaction(&self) -> Interaction {
        Interaction::of_kernel(self.plan.grid.blob.force)
    }

    fn bounds(&self) -> Bounds {
        self.plan.domain().into()
    }

    /// Builds the grid anew. One set with [`SolverBuilder::grid`] keeps its spacing.
    fn set_z_range(&mut self, z_range: [f64; 2]) -> Result<()> {
        if z_range == self.bounds().z_range {
            return Ok(());
        }
        let settings = self.settings_for(z_range)?;
        // A card may not hold both grids.
        self.engine.release();
        self.is_placed = false;
        if let Some(near) = &mut self.near {
            near.release();
        }
        let mut solver = settings.build()?;
        if let (Some(new), Some(old)) = (&mut solver.planner, &self.planner) {
            new.last = old.last.map(planner::Decision::doubted);
            new.first_plan.device.why_not_gpu.clone_from(&self.plan.device.why_not_gpu);
        }
        solver.plan.device.why_not_gpu.clone_from(&self.plan.device.why_not_gpu);
        if let Some(positions) = &self.positions {
            solver.place(positions, &self.radii)?;
        }
        // The first settings stay, so the grid depends on the range alone and not on the way there.
        *self = Self { settings: self.settings.clone(), radii: std::mem::take(&mut self.radii), ..solver };
        Ok(())
    }

    fn solver_plan(&self) -> Option<&Plan> {
        Some(&self.plan)
    }

    #[cfg(all(feature = "mpi", feature = "cli"))]
    fn as_solver(&mut self) -> Option<&mut Solver> {
        Some(self)
    }

    fn saved_plan(&self) -> Vec<f64> {
        self.saved_decision()
    }

    #[cfg(feature = "gpu")]
    fn residence(&mut self) -> Option<&mut dyn crate::resident::Residence> {
        if self.has_whole_products_on_a_gpu() { Some(self) } else { None }
    }

    fn restore_plan(&mut self, plan: &[f64]) -> Result<()> {
        self.restore_decision(plan)
    }

    fn apply_with_noise_into(&mut self, loads: Loads, thermal: Thermal, out: &mut Velocities) -> Result<()> {
        let (units, noise) = self.thermal_units(self.check_loads(loads)?, thermal);
        self.product(loads, &units, noise, self.has_torques(), out)
    }

    fn drift_into(&mut self, thermal: Thermal, out: &mut Velocities) -> Result<()> {
        // Random forces do not balance, but the mean flow that they drive has no divergence.
        let units = Units::new(&self.plan, [1.0, 0.0], 0.0);
        self.count()?;
        self.holding_the_plan(|solver| {
            crate::thermal::drift(solver, &solver.settings.share.clone(), thermal, out, |solver, loads, out| {
                solver.product(loads, &units, None, solver.has_torques(), out)
            })
        })
    }

    fn brownian_step_into(&mut self, loads: Loads, thermal: Thermal, out: &mut Velocities) -> Result<()> {
        let mut scratch = std::mem::take(&mut self.brownian);
        let result = self.midpoint_step(loads, thermal, &mut scratch, out);
        self.brownian = scratch;
        result
    }
}

impl std::fmt::Debug for Solver {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Solver")
            .field("plan", &self.plan)
            .field("particles", &self.count().ok())
            .finish_non_exhaustive()
    }
}

/// The factors into and out of the grid's units, in which the smallest radius and the viscosity
/// are 1 and the largest load is near 1. So f32 neither overflows nor underflows in any units.
struct Units {
    loads: [f64; 2],
    velocities: [f64; 2],
}

impl Units {
    /// `noise` is the size of the force that thermal noise amounts to.
    fn new(plan: &Plan, [force, torque]: [f64; 2], noise: f64) -> Self {
        let radius = plan.grid.unit;
        // A power of two, so that scaling rounds nothing.
        let size = force.max(torque / radius).max(noise).clamp(1e-290, 1e290);
        let size = f64::from_bits(size.to_bits() & f64::INFINITY.to_bits());
        let speed = size / plan.viscosity / radius;
        Self { loads: [1.0 / size, 1.0 / size / radius], velocities: [speed, speed / radius] }
    }

    fn forcing<'a>(&self, loads: Loads<'a>, noise: Option<Noise>) -> Forcing<'a> {
        Forcing { scales: self.loads, noise, ..Forcing::unscaled(loads) }
    }
}
