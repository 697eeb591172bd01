//! From the keys of a scenario to a simulation.

use crate::dynamics::forces::{self, Scene, Signal, Totals};
use crate::dynamics::quaternion::normalised;
use crate::dynamics::{Drive, ImposedFlow, Resistance, RigidBodies, Shape, Simulation, State};
use crate::io::{Particles, Reader};
use crate::models::Swimmer;
use crate::random::Sequence;
use crate::scenario::config::{self, Config, Geometry, conflict, required};
use crate::vector::{add, norm};
use crate::{Bounds, DirectSum, Domain, Error, Mobility, Result, Solver, SolverBuilder};

pub(super) struct Setup {
    pub simulation: Simulation,
    pub steps: Option<u64>,
    /// The steps in a swimmer's period.
    pub period: Option<u64>,
    /// The mobility in words.
    pub plan: String,
}

impl Setup {
    pub fn new(config: &Config) -> Result<Self> {
        let swimmer = config.swimmer.as_ref().map(|keys| swimmer(config, keys)).transpose()?;
        let mut random = Sequence::new(config.run.seed);
        let (mut particles, mut bodies, mut radius) = (Particles::default(), None, config.mobility.radius);
        if let Some(keys) = &config.particles {
            place(config, keys, &mut random, &mut particles)?;
        }
        for keys in config.bodies.iter().flatten() {
            let (shape, before) = (shape(keys)?, particles.positions.len());
            place(config, &keys.place, &mut random, &mut particles)?;
            if particles.radii.is_some() {
                return Err(conflict("bodies.place", "without radii, because all blobs have mobility.radius"));
            }
            radius = radius.or(Some(0.5 * shape.spacing()).filter(|radius| radius.is_finite()));
            bodies = Some(bodies.unwrap_or_else(RigidBodies::new).with(
                shape,
                particles.positions.len() - before,
                drive(keys)?,
            ));
        }
        if let Some((swimmer, keys)) = swimmer.zip(config.swimmer.as_ref()) {
            (particles.positions, radius) = (swimmer.start(keys.height).positions, Some(1.0));
        }
        if particles.positions.is_empty() {
            return Err(Error::invalid("the number of particles", 0, "at least 1 in a scenario"));
        }

        let (mobility, plan) = mobility(config, &particles, radius).map_err(|error| particles.locate(error))?;
        let mut state = State::new(particles.positions.clone());
        state.orientations = particles.orientations.take().unwrap_or(state.orientations);
        let schedule = swimmer.map(|swimmer| swimmer.schedule());
        let dt = required(schedule.map(|(dt, ..)| dt).or(config.run.dt), "run.dt")?;
        let steps = config.run.steps.or(schedule.map(|(.., steps)| steps));
        let bodies =
            bodies.map(|bodies| bodies.iteration(Resistance::new().tolerance(config.mobility.iteration_tolerance)));
        let has_bodies = bodies.is_some();
        let simulation = Simulation::boxed(mobility, state, dt, bodies)
            .map_err(|error| if has_bodies { error } else { particles.locate(error) })?;
        let mut simulation =
            simulation.with_noise(config.fluid.kbt, config.run.seed)?.with_max_move(config.run.max_move)?;
        simulation = match (config.fluid.shear_rate, config.fluid.poiseuille_speed) {
            (Some(_), Some(_)) => {
                return Err(conflict("the imposed flow", "either fluid.shear_rate or fluid.poiseuille_speed"));
            }
            (rate, speed) => rate
                .map(ImposedFlow::Shear)
                .or(speed.map(ImposedFlow::Poiseuille))
                .into_iter()
                .try_fold(simulation, Simulation::with_flow)?,
        };
        simulation = swimmer.iter().try_fold(simulation, |simulation, swimmer| swimmer.drive(simulation))?;
        simulation = with_forces(simulation, &config.forces, particles)?;
        Ok(Self { simulation, steps, period: schedule.map(|(_, period, _)| period), plan })
    }
}

fn swimmer(config: &Config, keys: &config::Swimmer) -> Result<Swimmer> {
    if config.run.dt.is_some() || config.fluid.viscosity.is_some() || config.mobility.radius.is_some() {
        return Err(conflict(
            "the swimmer's scenario",
            "without run.dt, fluid.viscosity and mobility.radius, which the model sets",
        ));
    }
    let frequency = required(keys.frequency, "swimmer.frequency")?;
    match (keys.spacing, keys.moment) {
        (Some(spacing), None) => Swimmer::with_springs(spacing, frequency, keys.amplitude),
        (None, Some(moment)) => Swimmer::magnetocapillary(moment, keys.capillary_length, keys.modulation, frequency),
        _ => Err(conflict("[swimmer]", "given either a spacing, for springs, or a moment, for magnetocapillary beads")),
    }
}

/// Appends one group of particles or bodies.
fn place(config: &Config, keys: &config::Particles, random: &mut Sequence, all: &mut Particles) -> Result<()> {
    let mut group = Particles::default();
    match (&keys.file, &keys.positions, keys.count) {
        (Some(file), None, None) => {
            group = keys
                .columns
                .iter()
                .fold(keys.frame.into_iter().fold(Reader::new(), Reader::frame), Reader::columns)
                .read(file)?
        }
        (None, Some(positions), None) => group.positions.clone_from(positions),
        (None, None, Some(count)) => group.positions = scatter(config, keys, count, &all.positions, random)?,
        _ => return Err(conflict("the placement", "given exactly one of file, positions and count")),
    }
    group.radii = keys.radii.clone().or(group.radii);
    let count = group.positions.len();
    let orientations = group.orientations.take().unwrap_or_else(|| State::new(vec![[0.0; 3]; count]).orientations);
    if let Some(particle) =
        orientations.iter().position(|orientation| (crate::vector::flat::norm(orientation) - 1.0).abs() > 1e-2)
    {
        return Err(group.locate(Error::NotUnitQuaternion { particle }));
    }
    group.orientations = Some(orientations.into_iter().map(normalised).collect());
    if config.bodies.is_none() {
        *all = group;
    } else if group.forces.is_some() || group.torques.is_some() {
        return Err(conflict("bodies.place.file", "without columns of loads; give those under [forces]"));
    } else {
        all.positions.extend(group.positions);
        all.orientations.get_or_insert_default().extend(group.orientations.into_iter().flatten());
        (all.radii, all.bounds) = (group.radii, all.bounds.or(group.bounds));
    }
    Ok(())
}

/// Uniformly at random in the region, each at least `min_distance` from all before it.
fn scatter(
    config: &Config,
    keys: &config::Particles,
    count: usize,
    earlier: &[[f64; 3]],
    random: &mut Sequence,
) -> Result<Vec<[f64; 3]>> {
    crate::memory::require(1000.0 * count as f64, None, || format!("a run of {count} particles"), "use fewer")?;
    let region = required(keys.region, "the region of random particles")?;
    if !region.iter().all(|[low, high]| low <= high && (high - low).is_finite()) {
        return Err(Error::invalid("the region", region, "three pairs of finite numbers, the lower first"));
    }
    let mut bounds = Bounds::UNBOUNDED;
    if let Some([x, y]) = config.mobility.r#box.filter(|size| size.iter().all(|&length| length > 0.0)) {
        bounds.periods = [Some(x), Some(y), None];
    }
    let (mut positions, mut cells, wanted) = (earlier.to_vec(), forces::Cells::default(), earlier.len() + count);
    // Each round draws a batch, and keeps those that are clear of all with a lower number.
    for _ in 0..2000 {
        let settled = positions.len();
        if settled >= wanted {
            return Ok(positions[earlier.len()..wanted].to_vec());
        }
        positions.extend(
            (0..(wanted - settled).max(count / 8))
                .map(|_| random.point(region.map(|ends| ends[0]), region.map(|ends| ends[1]))),
        );
        if keys.min_distance > 0.0 {
            cells.fill(&positions, &bounds, keys.min_distance);
            let mut is_kept = vec![true; positions.len()];
            for index in settled..positions.len() {
                cells.for_each_neighbour(index, &positions, &bounds, |other, offset| {
                    is_kept[index] &= other > index || !is_kept[other] || norm(offset) >= keys.min_distance
                });
            }
            positions = positions
                .into_iter()
                .zip(is_kept)
                .filter_map(|(position, is_kept)| is_kept.then_some(position))
                .collect();
        }
    }
    Err(Error::invalid(
        "the count of random particles",
        count,
        format!("no more than fit the region at min_distance, about {}", positions.len() - earlier.len()),
    ))
}

fn shape(keys: &config::Bodies) -> Result<Shape> {
    let shape = match (&keys.vertex_file, keys.sphere_radius, keys.rod_length) {
        (Some(file), None, None) => {
            let blobs = Reader::new().read(file)?;
            if blobs.radii.is_some() {
                return Err(conflict("bodies.vertex_file", "without radii, because all blobs have mobility.radius"));
            }
            Shape::new(blobs.positions)?
        }
        (None, Some(radius), None) => Shape::sphere(radius, keys.blobs)?,
        (None, None, Some(length)) => Shape::rod(length, keys.blobs)?,
        _ => {
            return Err(conflict(
                "the shape of [[bodies]]",
                "given exactly one of vertex_file, sphere_radius and rod_length",
            ));
        }
    };
    match (keys.squirm, &keys.slip_file) {
        (Some(_), Some(_)) => Err(conflict("the slip of [[bodies]]", "either squirm or slip_file")),
        (Some([b1, b2]), _) => shape.squirming(b1, b2),
        (_, Some(file)) => shape.with_slip(Reader::new().read(file)?.positions),
        _ => Ok(shape),
    }
}

fn drive(keys: &config::Bodies) -> Result<Drive> {
    match (keys.fixed, keys.velocity, keys.angular_velocity) {
        (false, None, None) => Ok(Drive::Free),
        (true, None, None) => Ok(Drive::FIXED),
        (false, linear, angular) => Ok(Drive::Prescribed(linear.unwrap_or_default(), angular.unwrap_or_default())),
        _ => Err(conflict("the motion of [[bodies]]", "either fixed or given velocities")),
    }
}

fn mobility(config: &Config, particles: &Particles, radius: Option<f64>) -> Result<(Box<dyn Mobility + Send>, String)> {
    let keys = &config.mobility;
    let viscosity = if config.swimmer.is_some() { Swimmer::VISCOSITY } else { config.fluid.viscosity.unwrap_or(1.0) };
    let is_turned = config.forces.torque.is_some()
        || particles.torques.is_some()
        || config.forces.dipoles.as_ref().is_some_and(|dipoles| dipoles.moment.is_some());
    let torques = keys.torques.unwrap_or(is_turned && config.bodies.is_none());
    let [smallest, largest] = match &particles.radii {
        Some(radii) => {
            radii.iter().fold([f64::INFINITY, 0.0], |[low, high], &radius| [low.min(radius), high.max(radius)])
        }
        None => [required(radius, "mobility.radius")?; 2],
    };
    let z = || required(keys.z.or(particles.bounds.map(|bounds| bounds[2])), "mobility.z");
    let direct = |direct: DirectSum, name: &str| {
        if largest > smallest {
            return Err(conflict("the radii", "equal for a direct sum"));
        }
        Ok((Box::new(direct.torques(torques)?) as Box<dyn Mobility + Send>, name.to_string()))
    };
    let geometry =
        match required(keys.geometry.or(config.swimmer.as_ref().map(|_| Geometry::Oseen)), "mobility.geometry")? {
            Geometry::Oseen => return direct(DirectSum::oseen(smallest, viscosity)?, "Oseen's tensor"),
            Geometry::Direct => return direct(DirectSum::new(smallest, viscosity)?, "direct sum, unbounded"),
            Geometry::DirectWall => {
                return direct(
                    DirectSum::new(smallest, viscosity)?.above_wall(keys.z.map_or(0.0, |z| z[0]))?,
                    "direct sum, above a wall",
                );
            }
            Geometry::Slit => crate::Geometry::Slit,
            Geometry::Wall => crate::Geometry::Wall,
            Geometry::Open => crate::Geometry::Open,
            Geometry::Periodic => crate::Geometry::Periodic,
        };
    let size = required(keys.r#box.or(particles.bounds.map(|[x, y, _]| [x[1] - x[0], y[1] - y[0]])), "mobility.box")?;
    let builder = Solver::builder(Domain::new(geometry, size, z()?[0]..=z()?[1])?)
        .radius_range(smallest..=largest)
        .viscosity(viscosity);
    let builder = keys
        .tolerance
        .into_iter()
        .fold(builder.torques(torques).mean_flow(keys.mean_flow.0).backend(keys.backend.0), SolverBuilder::tolerance);
    let builder = keys.kernel.iter().fold(builder, |builder, kernel| builder.kernel(kernel.0));
    let mut solver =
        keys.precision.iter().fold(builder, |builder, precision| builder.precision(precision.0)).build()?;
    if let Some(radii) = &particles.radii {
        solver.set_particles(&particles.positions, radii)?;
    }
    let plan = solver.plan();
    let words = format!("{}, {}, {} {}", plan.domain(), plan.kernel(), plan.backend(), plan.precision());
    Ok((Box::new(solver), words))
}

fn with_forces(mut simulation: Simulation, keys: &config::Forces, particles: Particles) -> Result<Simulation> {
    let signal = |keys: &config::Signal| Signal::from(keys.mean).oscillating(keys.cosine, keys.sine, keys.frequency);
    let uniform = [
        keys.gravity.map(|weight| forces::Uniform::force([0.0, 0.0, -weight])),
        keys.force.as_ref().map(signal).map(forces::Uniform::force),
        keys.torque.as_ref().map(signal).map(forces::Uniform::torque),
    ];
    simulation = uniform.into_iter().flatten().fold(simulation, Simulation::with_force);
    if let Some(wall) = &keys.wall {
        simulation = simulation.with_blob_force(forces::WallRepulsion::new(
            required(wall.strength, "forces.wall.strength")?,
            required(wall.range, "forces.wall.range")?,
        )?);
    }
    if let Some(pair) = &keys.pair {
        simulation = simulation.with_blob_force(forces::PairRepulsion::new(
            required(pair.strength, "forces.pair.strength")?,
            required(pair.range, "forces.pair.range")?,
        )?);
    }
    if let Some(chains) = &keys.chains {
        let (beads, count) = (required(chains.beads, "forces.chains.beads")?, particles.positions.len());
        if beads < 2 || !count.is_multiple_of(beads) {
            return Err(Error::invalid(
                "forces.chains.beads",
                beads,
                format!("at least 2, and divide the {count} particles"),
            ));
        }
        let starts = |span: usize| (0..count).filter(move |first| first % beads + span < beads);
        let (stiffness, length) =
            (required(chains.stiffness, "forces.chains.stiffness")?, required(chains.length, "forces.chains.length")?);
        simulation =
            simulation.with_force(forces::Springs::new(starts(1).map(|i| [i, i + 1]).collect(), stiffness, length)?);
        simulation = simulation
            .with_force(forces::Bending::new(starts(2).map(|i| [i, i + 1, i + 2]).collect(), chains.bending)?);
    }
    for springs in keys.springs.iter().flatten() {
        let (stiffness, length) = (
            required(springs.stiffness, "forces.springs.stiffness")?,
            required(springs.length, "forces.springs.length")?,
        );
        simulation = simulation.with_force(
            forces::Springs::new(springs.pairs.clone(), stiffness, length)?
                .driven(springs.amplitude, springs.frequency),
        );
    }
    for bending in keys.bending.iter().flatten() {
        simulation = simulation.with_force(forces::Bending::new(
            bending.triples.clone(),
            required(bending.stiffness, "forces.bending.stiffness")?,
        )?);
    }
    if let Some(capillary) = &keys.capillary {
        let (strength, length) = (
            required(capillary.strength, "forces.capillary.strength")?,
            required(capillary.length, "forces.capillary.length")?,
        );
        simulation = simulation.with_force(forces::Capillary::new(strength, length)?);
    }
    if let Some(keys) = &keys.dipoles {
        let dipoles = match (keys.susceptibility, keys.moment) {
            (Some(susceptibility), None) => {
                forces::Dipoles::induced(keys.coupling, signal(&keys.field), susceptibility)?
            }
            (None, Some(moment)) => forces::Dipoles::permanent(keys.coupling, signal(&keys.field), moment)?,
            _ => return Err(conflict("[forces.dipoles]", "given either a susceptibility or a moment")),
        };
        simulation = simulation.with_force(keys.cutoff.into_iter().try_fold(dipoles, forces::Dipoles::cutoff)?);
    }
    let from_file = move |_: &Scene, totals: &mut Totals| {
        for (totals, own) in [(&mut totals.forces, &particles.forces), (&mut totals.torques, &particles.torques)] {
            totals.iter_mut().zip(own.iter().flatten()).for_each(|(total, &own)| *total = add(*total, own));
        }
        Ok(())
    };
    Ok(simulation.with_force(from_file))
}
