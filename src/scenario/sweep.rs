//! Running a scenario for several values of one key.

use super::folder::{Existing, check_free};
use super::{Progress, Scenario, Summary, parse, write_summary};
use crate::io::{write_atomically, write_csv};
use crate::plot::{Chart, Mark, Picture};
use crate::{Error, Result};
use serde_json::json;
use std::path::Path;

impl Scenario {
    /// Runs once for each value of `key`, in folders `run-0`, `run-1` and so on. The summary holds
    /// them all under `runs`. If the values are numbers it also draws the speed, or else the mean
    /// height, against them, and gives its `peak`.
    pub fn sweep(
        &self,
        key: &str,
        values: &[impl AsRef<str>],
        folder: impl AsRef<Path>,
        existing: Existing,
        progress: Progress,
    ) -> Result<Summary> {
        let folder = folder.as_ref();
        if values.is_empty() {
            return Err(Error::invalid("the list of values to sweep", format_args!("empty"), "at least one value"));
        }
        check_free(folder, existing)?;
        let mut scenarios = vec![self.clone(); values.len()];
        scenarios.iter_mut().zip(values).try_for_each(|(scenario, value)| scenario.set(key, value.as_ref()))?;
        let runs = scenarios
            .iter()
            .enumerate()
            .map(|(index, scenario)| scenario.run(folder.join(format!("run-{index}")), existing, progress));
        let runs = runs.collect::<Result<Vec<_>>>()?;
        let mut summary = json!({ "key": key, "values": values.iter().map(|value| parse::value(value.as_ref())).collect::<Vec<_>>() });

        // Values that are not numbers are listed by their place.
        let numbers: Option<Vec<f64>> = (0..values.len()).map(|index| summary["values"][index].as_f64()).collect();
        let quantities = runs[0]
            .as_object()
            .into_iter()
            .flat_map(|run| run.keys())
            .filter(|&name| runs.iter().all(|run| run[name].is_number()));
        let header: Vec<&str> = [if numbers.is_some() { "value" } else { "run" }]
            .into_iter()
            .chain(quantities.map(String::as_str))
            .collect();
        let row = |index: usize| {
            [numbers.as_ref().map_or(index as f64, |numbers| numbers[index])]
                .into_iter()
                .chain(header[1..].iter().filter_map(|&name| runs[index][name].as_f64()).collect::<Vec<_>>())
        };
        write_atomically(&folder.join("sweep.csv"), |writer| write_csv(writer, &header, (0..runs.len()).map(row)))?;
        if let Some(numbers) = &numbers {
            let quantity = if header.contains(&"speed") { "speed" } else { "mean_height" };
            let mut points: Vec<[f64; 2]> =
                numbers.iter().zip(&runs).filter_map(|(&value, run)| Some([value, run[quantity].as_f64()?])).collect();
            points.sort_by(|a, b| a[0].total_cmp(&b[0]));
            points.dedup_by_key(|point| point[0]);
            let is_wide = points
                .first()
                .zip(points.last())
                .is_some_and(|(first, last)| first[0] > 0.0 && last[0] >= 8.0 * first[0]);
            let mut chart =
                Chart::new("Sweep", key, quantity).logarithmic(is_wide, false).with("runs", Mark::Both, points.clone());
            if let Some((peak, is_inside)) = peak(&points) {
                summary["peak"] = json!({ "value": peak[0], quantity: peak[1], "is_inside": is_inside });
                chart = chart.with("peak", Mark::Points, [peak]);
            }
            chart.save(&folder.join("sweep.png"))?;
        }
        summary["runs"] = json!(runs);
        write_summary(&folder.join("summary.json"), &summary)?;
        Ok(summary)
    }
}

/// The top of the parabola through the highest point and its neighbours, in the logarithm of
/// positive values. At either end it is that point itself, and false.
fn peak(points: &[[f64; 2]]) -> Option<([f64; 2], bool)> {
    let best = (0..points.len()).max_by(|&a, &b| points[a][1].total_cmp(&points[b][1]))?;
    if best == 0 || best + 1 == points.len() {
        return Some((points[best], false));
    }
    let is_positive = points[0][0] > 0.0;
    let [[x0, y0], [x1, y1], [x2, y2]] =
        [best - 1, best, best + 1].map(|i| [if is_positive { points[i][0].ln() } else { points[i][0] }, points[i][1]]);
    let slope = (y1 - y0) / (x1 - x0);
    let curvature = ((y2 - y1) / (x2 - x1) - slope) / (x2 - x0);
    let x = 0.5 * (x0 + x1 - slope / curvature);
    Some(([if is_positive { x.exp() } else { x }, y0 + (x - x0) * (slope + curvature * (x - x1))], true))
}
