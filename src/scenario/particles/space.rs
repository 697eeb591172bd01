//! From `[mobility]` and the files' boxes to walls, periods and a mobility.

use super::Rules;
use super::members::{Blobs, range_of};
use crate::io::Particles;
use crate::mobility::Interaction;
use crate::models::Swimmer;
use crate::scenario::config::{self, Config, Geometry};
use crate::scenario::key::{Key, refused};
use crate::{Bounds, DirectSum, Domain, Method, Mobility, Result, SelfMobility, Solver, SolverBuilder};

/// Where the fluid is.
#[derive(Clone, Copy, Debug)]
pub(super) enum Space {
    Periodic(Domain),
    AboveWall(f64),
    Unbounded,
}

pub(super) struct Built {
    pub mobility: Box<dyn Mobility + Send>,
    pub description: Description,
}

/// What stays true of a mobility throughout a run.
#[derive(Debug)]
pub(super) struct Description {
    /// The fluid that it stands for.
    fluid: String,
    /// That of the plan at the start.
    advice: Option<String>,
}

impl Description {
    /// For a solver that holds its particles.
    pub fn of(solver: &dyn Mobility, has_spheres: bool) -> Self {
        let (plan, particles) = (solver.solver_plan(), if has_spheres { ", true spheres" } else { "" });
        let fluid = plan.map(|plan| format!("{}{particles}", plan.domain())).unwrap_or_default();
        Self { fluid, advice: plan.and_then(crate::Plan::advice) }
    }

    /// With the plan that the particles have now. The count of pairs is left out, because a
    /// checkpoint does not hold it.
    pub fn in_words(&self, mobility: &dyn Mobility) -> String {
        let mut words = self.fluid.clone();
        let Some(plan) = mobility.solver_plan() else { return words };
        words += &format!(", {}, {} {}", plan.kernel(), plan.backend(), plan.precision());
        if let Some(split) = plan.split() {
            let (cut, reach) = (split.cut * mobility.radius(), split.reach / mobility.radius());
            words += &format!(", split with cut {cut:.3} per radius and reach {reach:.1} radii");
        } else if let Some(advice) = &self.advice {
            words += &format!("; {advice}");
        }
        words
    }
}

fn geometry(config: &Config) -> Result<Geometry> {
    let default = config.swimmer.as_ref().map(|_| Geometry::Oseen);
    Key::new("mobility.geometry").required(config.mobility.geometry.or(default))
}

fn with_box(geometry: Geometry) -> Option<crate::Geometry> {
    match geometry {
        Geometry::Slit => Some(crate::Geometry::Slit),
        Geometry::Wall => Some(crate::Geometry::Wall),
        Geometry::Open => Some(crate::Geometry::Open),
        Geometry::Periodic => Some(crate::Geometry::Periodic),
        Geometry::Direct | Geometry::DirectWall | Geometry::Oseen => None,
    }
}

/// How the blobs will move each other, which shapes must know before the mobility exists.
pub(super) fn interaction(config: &Config) -> Result<Interaction> {
    Ok(match geometry(config)? {
        _ if !config.mobility.interactions => Interaction::None,
        Geometry::Oseen => Interaction::Points,
        Geometry::Direct | Geometry::DirectWall => Interaction::Spheres,
        _ => Interaction::Smooth,
    })
}

impl Space {
    /// `files` are those that place particles. The first with a box gives what the keys leave open.
    pub fn new(config: &Config, files: &[&Particles], rules: Rules) -> Result<Self> {
        let keys = &config.mobility;
        let file = files.iter().copied().find(|file| file.bounds.is_some());
        let geometry = geometry(config)?;
        // The swimmers' examples carry a box, so that one key switches their geometry.
        if with_box(geometry).is_none() && config.swimmer.is_none() {
            let has_z = keys.z.is_some() && geometry != Geometry::DirectWall;
            Key::new("mobility").warn_unused(&[("box", keys.r#box.is_some()), ("z", has_z)], "in this geometry");
        }
        let space = match (with_box(geometry), geometry) {
            (Some(geometry), _) => Self::Periodic(domain(keys, geometry, file, rules)?),
            (None, Geometry::DirectWall) => Self::AboveWall(wall(keys, file, rules)?),
            (None, _) => return Ok(Self::Unbounded),
        };
        let takes_a_box = keys.z.is_none() || (keys.r#box.is_none() && matches!(space, Self::Periodic(_)));
        let bounds = file.and_then(|file| file.bounds);
        if takes_a_box && files.iter().any(|other| other.bounds.is_some() && other.bounds != bounds) {
            crate::warn("the files have different boxes, and the first is used; give mobility.box and mobility.z");
        }
        Ok(space)
    }

    pub fn bounds(self) -> Bounds {
        match self {
            Self::Periodic(domain) => domain.into(),
            Self::AboveWall(z) => Bounds::above_wall(z),
            Self::Unbounded => Bounds::UNBOUNDED,
        }
    }

    pub fn mobility(self, config: &Config, blobs: &Blobs, has_torques: bool, rules: Rules) -> Result<Built> {
        let [radius, _] = range_of(&blobs.radii);
        let (viscosity, interaction) = (viscosity(config), interaction(config)?);
        super::spheres::check_keys(config, interaction == Interaction::Smooth)?;
        if interaction != Interaction::Smooth {
            warn_of_solver_keys(&config.mobility);
        }
        let built = |mobility, fluid: &str| {
            Ok(Built { mobility, description: Description { fluid: fluid.into(), advice: None } })
        };
        let direct = match (interaction, self) {
            (Interaction::None, _) => {
                let alone = SelfMobility::new(radius, viscosity)?.torques(has_torques).within(self.bounds());
                return built(Box::new(alone), "Stokes drag, without hydrodynamic interactions");
            }
            (_, Self::Periodic(domain)) => {
                return solver(
                    config,
                    solver_settings(config, domain, range_of(&blobs.radii), has_torques, rules),
                    blobs,
                );
            }
            (Interaction::Points, _) if has_torques => {
                return Err(refused(
                    "particles turn in this scenario, but Oseen's tensor takes no torques; use \
                     mobility.geometry = \"direct\"",
                ));
            }
            (Interaction::Points, _) => {
                return built(Box::new(DirectSum::oseen(radius, viscosity)?), "Oseen's tensor");
            }
            _ => DirectSum::new(radius, viscosity)?.torques(has_torques)?,
        };
        match self {
            Self::AboveWall(z) => built(Box::new(direct.above_wall(z)?), "direct sum, above a wall"),
            _ => built(Box::new(direct), "direct sum, unbounded"),
        }
    }
}

fn wall(keys: &config::Mobility, file: Option<&Particles>, rules: Rules) -> Result<f64> {
    match (keys.z, file) {
        (Some([z, _]), _) => Ok(z),
        (None, Some(file)) if rules == Rules::Current => Ok(file.wall("mobility.z")?.unwrap_or(0.0)),
        _ => Ok(0.0),
    }
}

fn domain(
    keys: &config::Mobility,
    geometry: crate::Geometry,
    file: Option<&Particles>,
    rules: Rules,
) -> Result<Domain> {
    let mut size = keys.r#box;
    let mut z = keys.z;
    match (file, rules) {
        (Some(file), Rules::Current) => {
            if size.is_none() {
                size = file.box_size("mobility.box")?;
            }
            if z.is_none() {
                z = file.z_range(geometry, "mobility.z")?;
            }
        }
        (Some(file), Rules::Format1) => {
            size = size.or(file.bounds.map(|[x, y, _]| [x[1] - x[0], y[1] - y[0]]));
            z = z.or(file.bounds.map(|[_, _, z]| z));
        }
        (None, _) => {}
    }
    let size = Key::new("mobility.box").required(size)?;
    let [low, high] = Key::new("mobility.z").required(z)?;
    Domain::new(geometry, size, low..=high)
}

fn warn_of_solver_keys(keys: &config::Mobility) {
    let default = config::Mobility::default();
    let given = [
        ("method", keys.method != default.method),
        ("kernel", keys.kernel.is_some()),
        ("tolerance", keys.tolerance.is_some()),
        ("mean_flow", keys.mean_flow != default.mean_flow),
        ("backend", keys.backend.0 == crate::Backend::Gpu),
        ("adapter", keys.adapter.is_some()),
        ("precision", keys.precision.is_some()),
    ];
    let why = if keys.interactions { "in a geometry without a box" } else { "without mobility.interactions" };
    Key::new("mobility").warn_unused(&given, why);
}

fn viscosity(config: &Config) -> f64 {
    if config.swimmer.is_some() { Swimmer::VISCOSITY } else { config.fluid.viscosity.unwrap_or(1.0) }
}

pub(super) fn solver_settings(
    config: &Config,
    domain: Domain,
    radii: [f64; 2],
    has_torques: bool,
    rules: Rules,
) -> SolverBuilder {
    let keys = &config.mobility;
    let mut builder = Solver::builder(domain)
        .radius_range(radii[0]..=radii[1])
        .viscosity(viscosity(config))
        .torques(has_torques)
        .stresslets(config.species.iter().flatten().any(|species| species.dipole != 0.0))
        .method(if rules == Rules::Format1 { Method::Grid } else { keys.method.0 })
        .mean_flow(keys.mean_flow.0)
        .backend(keys.backend.0);
    if let Some(tolerance) = keys.tolerance {
        builder = builder.tolerance(tolerance);
    }
    if let Some(kernel) = keys.kernel {
        builder = builder.kernel(kernel.0);
    }
    if let Some(precision) = keys.precision {
        builder = builder.precision(precision.0);
    }
    let is_on_cpu = keys.backend.0 == crate::Backend::Cpu || cfg!(not(feature = "gpu"));
    Key::new("mobility").warn_unused(&[("adapter", keys.adapter.is_some() && is_on_cpu)], "on the CPU");
    #[cfg(feature = "gpu")]
    if let Some(adapter) = keys.adapter {
        builder = builder.adapter(adapter);
    }
    builder
}

fn build(config: &Config, settings: SolverBuilder) -> Result<Box<dyn Mobility + Send>> {
    #[cfg(all(feature = "mpi", feature = "cli"))]
    if crate::crew::is_idle() {
        return Ok(Box::new(crate::crew::Delegate::new(&settings)?));
    }
    Ok(if config.mobility.spheres {
        Box::new(super::spheres::build(config, settings)?)
    } else {
        Box::new(settings.build()?)
    })
}

fn solver(config: &Config, settings: SolverBuilder, blobs: &Blobs) -> Result<Built> {
    let (mut solver, [smallest, largest]) = (build(config, settings)?, range_of(&blobs.radii));
    // The plan depends on the particles.
    if smallest < largest {
        solver.set_particles(&blobs.positions, &blobs.radii)?;
    } else {
        solver.set_positions(&blobs.positions)?;
    }
    Ok(Built { description: Description::of(&*solver, config.mobility.spheres), mobility: solver })
}
