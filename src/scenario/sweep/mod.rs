//! Running a scenario for several values of one key.

#[cfg(all(feature = "mpi", feature = "cli"))]
mod on_ranks;
mod parallel;

#[cfg(all(feature = "mpi", feature = "cli"))]
pub(crate) use on_ranks::serve_sweep;

use super::config::{Config, SheetMethod};
use super::folder::{Existing, check_free};
use super::pictures::{Gallery, Units};
use super::{Cell, Progress, Scenario, Summary, Table, parse, write_summary};
use crate::plot::{Chart, Mark};
use crate::{Backend, Error, Result};
use parallel::Points;
use serde_json::json;
use std::path::Path;

impl Scenario {
    /// Runs once for each value of `key`, in folders `run-0`, `run-1` and so on. The summary holds
    /// them all under `runs`. If the values are numbers it also draws the speed, the viscosity
    /// or else the mean height against them, and gives its `peak`.
    ///
    /// Runs that use no GPU go side by side, one for each thread, and `progress` follows one of them at a time.
    pub fn sweep(
        &self,
        key: &str,
        values: &[impl AsRef<str>],
        folder: impl AsRef<Path>,
        existing: Existing,
        progress: Progress,
    ) -> Result<Summary> {
        let values: Vec<&str> = values.iter().map(AsRef::as_ref).collect();
        self.sweep_into(key, &values, folder.as_ref(), existing, progress)
    }

    fn sweep_into(
        &self,
        key: &str,
        values: &[&str],
        folder: &Path,
        existing: Existing,
        progress: Progress,
    ) -> Result<Summary> {
        if values.is_empty() {
            return Err(Error::refused("the sweep", "the sweep has no values; give at least one"));
        }
        check_free(folder, existing)?;
        let mut scenarios = Vec::new();
        let mut needs_gpu = false;
        for value in values {
            let mut scenario = self.clone();
            scenario.set(key, value)?;
            needs_gpu |= takes_the_gpu(&scenario.resolved()?);
            scenarios.push(scenario);
        }
        let points = Points { scenarios: &scenarios, folder, existing };
        let runs = points.run(needs_gpu, progress)?;

        let parsed: Vec<Summary> = values.iter().map(|value| json!(parse::value(value))).collect();
        let numbers: Option<Vec<f64>> = parsed.iter().map(Summary::as_f64).collect();
        let mut summary = json!({ "key": key, "values": parsed });
        let (table, first) = (table(values, numbers.as_deref(), &runs), scenarios[0].resolved()?);
        table.save(&folder.join("sweep.csv"))?;
        let gallery = Gallery::new(folder, &format!("{}: a sweep of {key}", self.name), &first);
        if let Some(numbers) = &numbers {
            let quantity = ["speed", "relative_viscosity"]
                .into_iter()
                .find(|name| is_reported(&runs, name))
                .unwrap_or("mean_height");
            let points = curve(numbers, &runs, quantity);
            let mut chart = chart(key, quantity, &gallery.units, &points);
            if let Some(Peak { point, is_inside }) = peak(&points) {
                summary["peak"] = json!({ "value": point[0], quantity: point[1], "is_inside": is_inside });
                chart = chart.with("peak", Mark::Points, [point]);
            }
            gallery.add("sweep", &chart)?;
            draw_locking(key, numbers, &runs, &gallery)?;
        }
        gallery.write_report(&summary, Some(&table), &first.to_toml()?)?;
        summary["runs"] = json!(runs);
        write_summary(&folder.join("summary.json"), &summary)?;
        Ok(summary)
    }
}

/// Runs side by side would only compete for it, and `auto` might send some of them to the CPU.
fn takes_the_gpu(config: &Config) -> bool {
    let has_particles = config.particles.is_some() || config.species.is_some() || config.bodies.is_some();
    let has_lattice = config.channel.as_ref().is_some_and(|keys| keys.is_on_lattice())
        || config.swimmer.as_ref().is_some_and(|keys| keys.is_on_lattice());
    let has_solver =
        has_particles || has_lattice || config.sheet.as_ref().is_some_and(|sheet| sheet.method == SheetMethod::Blobs);
    match config.mobility.backend.0 {
        Backend::Gpu => true,
        #[cfg(feature = "gpu")]
        Backend::Auto if has_solver => crate::device::Adapter::why_auto_takes_none(config.mobility.adapter).is_none(),
        _ => has_solver && config.mobility.adapter.is_some(),
    }
}

/// Whether the runs have this quantity. Those that say whether they are resolved may lack any.
fn is_reported(runs: &[Summary], name: &str) -> bool {
    let is_accounted_for = |run: &Summary| run[name].is_number() || run["is_resolved"].is_boolean();
    runs.iter().all(is_accounted_for) && runs.iter().any(|run| run[name].is_number())
}

/// The numbers that all runs report. Values that are no numbers stand last, and the run's number first.
fn table(values: &[&str], numbers: Option<&[f64]>, runs: &[Summary]) -> Table {
    let mut quantities: Vec<&str> = Vec::new();
    for name in runs.iter().filter_map(Summary::as_object).flat_map(|run| run.keys()) {
        if !quantities.contains(&name.as_str()) && is_reported(runs, name) {
            quantities.push(name);
        }
    }
    let columns = match numbers {
        Some(_) => [&["value"], &quantities[..]].concat(),
        None => [&["run"], &quantities[..], &["value"]].concat(),
    };
    let mut table = Table::new("sweep", &columns);
    for (index, run) in runs.iter().enumerate() {
        let mut row = vec![Cell::Number(numbers.map_or(index as f64, |numbers| numbers[index]))];
        row.extend(quantities.iter().map(|&name| Cell::from(run[name].as_f64())));
        if numbers.is_none() {
            let value = parse::value(values[index]);
            row.push(value.as_str().unwrap_or(values[index].trim()).into());
        }
        table.rows.push(row);
    }
    table
}

/// The quantity against each value once, rising.
fn curve(values: &[f64], runs: &[Summary], quantity: &str) -> Vec<[f64; 2]> {
    let mut points: Vec<[f64; 2]> =
        values.iter().zip(runs).filter_map(|(&value, run)| Some([value, run[quantity].as_f64()?])).collect();
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    points.dedup_by_key(|point| point[0]);
    points
}

fn chart(key: &str, quantity: &str, units: &Units, points: &[[f64; 2]]) -> Chart {
    let is_wide = matches!(points, [[first, _], .., [last, _]] if *first > 0.0 && *last >= 8.0 * first);
    let unit = match quantity {
        "speed" => &units.speed,
        "mean_height" => &units.length,
        "synchronisation_force" => "ηω/k",
        "locking_rate" => "ω",
        _ => "the fluid's viscosity",
    };
    let name = quantity.replace('_', " ");
    Chart::new(format!("The {name} in a sweep"), format!("{key} (as in the scenario)"), format!("{name} ({unit})"))
        .logarithmic(is_wide, false)
        .with("runs", Mark::Both, points.to_vec())
}

/// For pairs of sheets: the force and the rate with their standard errors, beside the theory.
fn draw_locking(key: &str, values: &[f64], runs: &[Summary], gallery: &Gallery) -> Result<()> {
    let theories: Vec<Summary> = runs.iter().map(|run| run["theory"].clone()).collect();
    for (quantity, file) in [("synchronisation_force", "sweep-force"), ("locking_rate", "sweep-rate")] {
        if !is_reported(runs, quantity) {
            continue;
        }
        let mut chart = chart(key, quantity, &gallery.units, &curve(values, runs, quantity));
        for (&value, run) in values.iter().zip(runs) {
            if let Some((mean, error)) = run[quantity].as_f64().zip(run[format!("{quantity}_error")].as_f64()) {
                chart = chart.with_bar([value, mean], error);
            }
        }
        if theories.iter().any(|theory| theory[quantity].is_number()) {
            chart = chart.with("theory", Mark::Line, curve(values, &theories, quantity));
        }
        gallery.add(file, &chart)?;
    }
    Ok(())
}

struct Peak {
    point: [f64; 2],
    /// Otherwise the true peak may lie beyond the values.
    is_inside: bool,
}

/// The top of the parabola through the highest point and its neighbours, in the logarithm of
/// positive values. At either end, or on a plateau, it is that point itself.
fn peak(points: &[[f64; 2]]) -> Option<Peak> {
    let best = (0..points.len()).max_by(|&a, &b| points[a][1].total_cmp(&points[b][1]))?;
    if best == 0 || best + 1 == points.len() {
        return Some(Peak { point: points[best], is_inside: false });
    }
    let is_positive = points[0][0] > 0.0;
    let [[x0, y0], [x1, y1], [x2, y2]] =
        [best - 1, best, best + 1].map(|i| [if is_positive { points[i][0].ln() } else { points[i][0] }, points[i][1]]);
    let slope = (y1 - y0) / (x1 - x0);
    let curvature = ((y2 - y1) / (x2 - x1) - slope) / (x2 - x0);
    let x = 0.5 * (x0 + x1 - slope / curvature);
    let top = [if is_positive { x.exp() } else { x }, y0 + (x - x0) * (slope + curvature * (x - x1))];
    Some(Peak { point: if top.iter().all(|part| part.is_finite()) { top } else { points[best] }, is_inside: true })
}
