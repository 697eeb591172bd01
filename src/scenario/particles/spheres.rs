//! The keys and the results that belong to true spheres.

use super::measures::Report;
use super::members::range_of;
use super::source::Source;
use crate::domain::Short;
use crate::dynamics::Simulation;
use crate::observables::stress::{ENTRIES, Stress};
use crate::plot::{Chart, Mark};
use crate::scenario::config::Config;
use crate::scenario::key::{Key, refused};
use crate::scenario::pictures::Units;
use crate::scenario::{Cell, Summary, Table};
use crate::spheres::BROWNIAN_MIN_GAP;
use crate::{Bounds, Result, SolverBuilder, Spheres};
use serde_json::json;
use std::f64::consts::PI;

/// Random spheres start with at least this gap between them, in radii.
const STARTING_GAP: f64 = 0.02;

/// `has_solver` tells whether the geometry has a box, and particles interact.
pub(super) fn check_keys(config: &Config, has_solver: bool) -> Result<()> {
    let keys = &config.mobility;
    if !keys.spheres {
        Key::new("mobility").warn_unused(&[("min_gap", keys.min_gap.is_some())], "without mobility.spheres");
        return Ok(());
    }
    if !has_solver {
        return Err(refused(
            "mobility.spheres needs a geometry with a box, and mobility.interactions; use slit, wall, open or periodic",
        ));
    }
    if keys.torques == Some(false) {
        return Err(refused("true spheres always turn; leave out mobility.torques"));
    }
    Ok(())
}

pub(super) fn build(config: &Config, blobs: SolverBuilder) -> Result<Spheres> {
    let spheres = Spheres::new(blobs)?.iteration_tolerance(config.mobility.iteration_tolerance)?;
    // The stress of a Brownian run is that of the same contacts as its steps.
    match config.mobility.min_gap.or((config.fluid.kbt > 0.0).then_some(BROWNIAN_MIN_GAP)) {
        Some(gap) => spheres.min_gap(gap),
        None => Ok(spheres),
    }
}

/// The least distance of a random placement. `radii` end with its own, and hold all that came before.
pub(super) fn min_distance(source: &Source, region: [[f64; 2]; 3], radii: &[f64], bounds: Bounds) -> Result<f64> {
    let [_, largest] = range_of(&radii[radii.len() - source.rows.len()..]);
    for ((wall, end), inwards) in bounds.walls.into_iter().zip(region[2]).zip([1.0, -1.0]) {
        if wall.is_some_and(|wall| inwards * (end - wall) < largest * (1.0 - 1e-9)) {
            return Err(refused(format!(
                "{}.region reaches z = {}, where a sphere of radius {} would cut a wall; keep it a radius from the walls",
                source.key,
                Short(end),
                Short(largest)
            )));
        }
    }
    let clear = largest + range_of(radii)[1] + STARTING_GAP * largest;
    Ok(if source.keys.min_distance == 0.0 { clear } else { source.keys.min_distance })
}

pub(super) fn stress_report(stress: &Stress, units: &Units) -> Report {
    let columns: Vec<&str> = ["time", "viscosity"].into_iter().chain(ENTRIES.map(|(name, _)| name)).collect();
    let (mut table, stretches) = (Table::new("stress", &columns), stress.stretches());
    for stretch in &stretches {
        let start = [Cell::from(stretch.time), stretch.viscosity.into()];
        table.rows.push(start.into_iter().chain(stretch.entries.map(Cell::from)).collect());
    }
    let mut chart = Chart::new(
        "The suspension's stress, without its trace",
        format!("time ({})", units.time),
        format!("stress ({})", units.stress),
    )
    .caption("Each point is the mean over a stretch of time.");
    for (entry, (name, _)) in ENTRIES.into_iter().enumerate() {
        chart = chart.with(name, Mark::Both, stretches.iter().map(|stretch| [stretch.time, stretch.entries[entry]]));
    }
    Report { table, chart }
}

pub(super) fn add_to_summary(
    summary: &mut Summary,
    simulation: &mut Simulation,
    stress: Option<&Stress>,
) -> Result<()> {
    let Some(gaps) = simulation.gaps()? else { return Ok(()) };
    summary["contacts"] = json!(gaps.contacts);
    summary["overlaps"] = json!(gaps.overlaps);
    summary["narrowest_gap"] = json!(gaps.narrowest);
    let mobility = simulation.mobility();
    let Some((stress, plan)) = stress.zip(mobility.solver_plan()) else { return Ok(()) };
    let ([width, depth], height) = (plan.domain().box_size(), plan.domain().height());
    let share = |radius: &f64| 4.0 / 3.0 * PI * (radius / width) * (radius / depth) * (radius / height);
    summary["volume_fraction"] = json!(simulation.radii().iter().map(share).sum::<f64>());
    if let Some(viscosity) = stress.viscosity() {
        summary["relative_viscosity"] = json!(viscosity.mean / mobility.viscosity());
        summary["relative_viscosity_error"] = json!(viscosity.error.map(|error| error / mobility.viscosity()));
    }
    for ((name, _), estimate) in ENTRIES.into_iter().zip(stress.entries().into_iter().flatten()) {
        summary["stress"][name] = json!(estimate.mean);
        summary["stress_error"][name] = json!(estimate.error);
    }
    Ok(())
}
