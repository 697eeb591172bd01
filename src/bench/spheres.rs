//! The benchmark of true spheres: the driven roller layer of Sprinkle et al., Soft Matter (2020).

use super::{Request, median, timed};
use crate::dynamics::forces::{PairRepulsion, WallRepulsion};
use crate::dynamics::{Drive, Population, Simulation, Species, State};
use crate::random::Sequence;
use crate::vector::{Vector, norm, scaled};
use crate::{Bounds, Domain, Loads, Method, Result, Solver, SolverBuilder, Spheres, Velocities};
use serde::Serialize;
use std::f64::consts::{PI, TAU};

/// Their inputs, in micrometres, seconds and piconewtons.
pub(crate) mod roller {
    pub const RADIUS: f64 = 1.0155;
    pub const VISCOSITY: f64 = 0.957e-3;
    pub const KBT: f64 = 0.004075;
    pub const WEIGHT: f64 = 0.0303;
    pub const REPULSION: f64 = 0.0326;
    pub const RANGE: f64 = 0.0406;
    pub const FREQUENCY: f64 = 9.0;
    pub const DT: f64 = 0.01;
}

const AREA_FRACTION: f64 = 0.4;
const ITERATION_TOLERANCE: f64 = 1e-4;
const SETTLING_STEPS: usize = 3;

/// Times are medians of the same run.
#[derive(Clone, Debug, Serialize)]
#[allow(missing_docs, reason = "docs/performance.md explains the fields")]
pub struct SphereMeasurement {
    pub case: &'static str,
    pub particles: usize,
    pub backend: String,
    pub method: String,
    pub setup_ms: f64,
    pub brownian_step_ms: f64,
    pub iterations: f64,
    pub blob_product_ms: f64,
    pub products_in_a_step: f64,
}

/// The side of the square that so many spheres of radius 1 cover to the layer's area fraction.
pub(crate) fn side_of_layer(count: usize) -> f64 {
    (count as f64 * PI / AREA_FRACTION).sqrt()
}

/// `columns` squared spheres of radius 1 above a wall, with gaps from 0.1. They are shaken at random about
/// the sites of a lattice, so each has only two rows of neighbours to keep clear of.
pub(crate) fn monolayer(columns: usize) -> Result<Vec<Vector>> {
    let (side, mut random) = (side_of_layer(columns * columns), Sequence::new(15));
    let (spacing, bounds) = (side / columns as f64, Bounds::from(Domain::wall([side; 2], 0.0..=2.0)?));
    let site = |sphere: usize| [spacing * (sphere % columns) as f64, spacing * (sphere / columns) as f64, 1.2];
    let mut positions: Vec<Vector> = (0..columns * columns).map(site).collect();
    for (_, sphere) in ndarray::indices((60, positions.len())) {
        let room = [0.44 * spacing, 0.44 * spacing, 0.1];
        let trial = crate::vector::add(site(sphere), random.point(scaled(-1.0, room), room));
        let around = |along: usize, step: usize| (along + columns + step - 1) % columns;
        let mut others = ndarray::indices((3, 3)).into_iter();
        let is_clear = others.all(|(across, up)| {
            let other = around(sphere / columns, up) * columns + around(sphere % columns, across);
            other == sphere || norm(bounds.separation(trial, positions[other])) >= 2.1
        });
        if is_clear {
            positions[sphere] = trial;
        }
    }
    Ok(positions)
}

fn builder(count: usize, request: Request) -> Result<SolverBuilder> {
    let domain = Domain::wall([roller::RADIUS * side_of_layer(count); 2], 0.0..=9.0)?;
    let mut builder = Solver::builder(domain).radius(roller::RADIUS).viscosity(roller::VISCOSITY).torques(true);
    if let Some(precision) = request.precision {
        builder = builder.precision(precision);
    }
    Ok(builder.tolerance(request.tolerance.unwrap_or(1e-3)).backend(request.backend))
}

fn driven_layer(spheres: Spheres, positions: &[Vector]) -> Result<Simulation> {
    let spin = Drive::Spinning([0.0, TAU * roller::FREQUENCY, 0.0]);
    let population = Population::new(
        vec![Species::particles("rollers").weight(roller::WEIGHT).drive(spin)],
        vec![0; positions.len()],
    )?;
    Simulation::of_population(spheres, population, State::new(positions.to_vec()), roller::DT)?
        .with_force(WallRepulsion::new(roller::REPULSION, roller::RANGE)?)
        .with_force(PairRepulsion::new(roller::REPULSION, roller::RANGE)?)
        .with_noise(roller::KBT, 1)
}

/// Times Brownian steps of spheres, in turn with split products of blobs at new positions. Without
/// `positions` it makes a layer of 2,025.
pub fn measure_spheres(positions: Option<Vec<Vector>>, request: Request) -> Result<SphereMeasurement> {
    let positions = match positions {
        Some(positions) => positions,
        None => monolayer(45)?.into_iter().map(|position| scaled(roller::RADIUS, position)).collect(),
    };
    let (builder, start) = (builder(positions.len(), request)?, std::time::Instant::now());
    let spheres = Spheres::new(builder.clone().method(request.method.unwrap_or(Method::Split)))?;
    let mut simulation = driven_layer(spheres.iteration_tolerance(ITERATION_TOLERANCE)?, &positions)?;
    crate::collect_warnings(|| simulation.advance()).0?;
    let setup_ms = super::milliseconds(start);

    let mut blobs = builder.method(Method::Split).build()?;
    let (loads, mut velocities) = (vec![[0.0, 1.0, -1.0]; positions.len()], Velocities::default());
    let (mut steps, mut products, mut iterations) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..SETTLING_STEPS + ((4000.0 / setup_ms) as usize).clamp(3, 21) {
        steps.push(crate::collect_warnings(|| timed(|| simulation.advance())).0?);
        iterations.push(simulation.iterations() as f64);
        // Only the last few count, once the caches are warm.
        let product = |_| {
            timed(|| {
                blobs
                    .set_positions(&positions)
                    .and_then(|()| blobs.apply_into(Loads::new(&loads, &loads), &mut velocities))
            })
        };
        products.push(median((0..5).map(product).collect::<Result<_>>()?));
    }
    let [step, product, iterations] =
        [steps, products, iterations].map(|mut all| median(all.split_off(SETTLING_STEPS)));
    let plan = simulation.mobility().solver_plan().unwrap_or(blobs.plan());
    Ok(SphereMeasurement {
        case: "spheres",
        particles: positions.len(),
        backend: format!("{} {}, {}", plan.backend(), plan.precision(), plan.device()),
        method: plan.method().to_string(),
        setup_ms,
        brownian_step_ms: step,
        iterations,
        blob_product_ms: product,
        products_in_a_step: step / product,
    })
}
