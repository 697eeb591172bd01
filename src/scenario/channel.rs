//! A scenario of discs in a thin channel.

use super::Summary;
use super::config::{self, conflict};
use super::folder::Folder;
use crate::Result;
use crate::io::{write_atomically, write_csv};
use crate::models::{Channel, Fate};
use crate::plot::{Chart, Mark, Picture};
use serde_json::json;

pub(super) fn run(keys: &config::Channel, seed: u64, folder: &mut Folder) -> Result<Summary> {
    let channel = keys.width.into_iter().try_fold(Channel::new(keys.gap, keys.friction_ratio)?, Channel::with_width)?;
    let mut discs = match (&keys.discs, keys.column, keys.dimer_gap, keys.column_separation) {
        (Some(discs), None, None, None) => discs.clone(),
        (None, Some(count), None, None) => channel.column(count)?,
        (None, Some(count), Some(gap), None) => channel.dimer_column(count, gap)?,
        (None, Some(count), None, Some(separation)) => channel.double_column(count, separation)?,
        _ => {
            return Err(conflict(
                "[channel]",
                "given either discs, or a column with at most one of dimer_gap and column_separation",
            ));
        }
    };
    let mut summary = json!({ "alpha": channel.alpha(), "beta": channel.beta() });
    if keys.steady {
        discs = channel.steady(&discs)?;
    }
    if keys.cycle {
        let cycle = channel.cycle(&discs, keys.distance)?;
        (discs, summary["wavelength"]) = (cycle.discs, json!(cycle.wavelength));
    }
    summary["initial_discs"] = json!(discs);
    summary["initial_velocities"] = json!(channel.velocities(&discs)?);
    let track = channel.track(&discs, keys.distance, (keys.distance as usize).clamp(1, 2000))?;
    let end = &track[track.len() - 1];
    (summary["final_discs"], summary["time"], summary["speed"]) =
        (json!(end.discs), json!(end.time), json!(end.distance / end.time));
    if keys.modes {
        let modes = channel
            .modes(&discs)?
            .into_iter()
            .map(|mode| json!({ "growth_rate": mode.growth_rate, "frequency": mode.frequency, "shape": mode.shape }));
        summary["modes"] = modes.collect();
    }
    if keys.lyapunov {
        summary["lyapunov_exponent"] = json!(channel.lyapunov_exponent(&discs, keys.distance, seed)?);
    }
    if keys.ensemble > 0 {
        let spread = config::required(keys.spread.or(keys.width.map(|width| 2.0 * width)), "channel.spread")?;
        let fates = channel.break_up(&discs, keys.noise, spread, keys.distance, keys.ensemble, seed)?;
        let mut distances: Vec<f64> = fates
            .iter()
            .filter_map(|fate| if let Fate::BrokeUp(distance) = fate { Some(*distance) } else { None })
            .collect();
        distances.sort_by(f64::total_cmp);
        let lasted = fates.iter().filter(|&&fate| fate == Fate::Lasted).count();
        summary["ensemble"] = json!({
            "broke_up": distances.len(),
            "touched": fates.len() - lasted - distances.len(),
            "lasted": lasted,
            "median_distance": distances.get(distances.len() / 2),
            "distances": distances,
        });
    }

    folder.open_for_study()?;
    let rows = track.iter().flat_map(|snapshot| {
        snapshot.discs.iter().enumerate().map(|(disc, &[x, y])| [snapshot.distance, snapshot.time, disc as f64, x, y])
    });
    write_atomically(&folder.file("tracks.csv"), |writer| {
        write_csv(writer, &["distance", "time", "disc", "x", "y"], rows)
    })?;
    let mut chart = Chart::new("Tracks in the frame of the centre of mass", "x", "y").to_scale();
    for (disc, &last) in end.discs.iter().enumerate() {
        chart = chart
            .with("", Mark::Line, track.iter().map(|snapshot| snapshot.discs[disc]))
            .beside(Mark::Discs(0.5), [last]);
    }
    if let Some(width) = keys.width {
        let along = track.iter().flat_map(|snapshot| &snapshot.discs).map(|disc| disc[0]);
        let ends = [along.clone().fold(f64::MAX, f64::min) - 1.5, along.fold(f64::MIN, f64::max) + 1.5];
        chart =
            chart.with("side walls", Mark::Line, ends.map(|x| [x, 0.0])).beside(Mark::Line, ends.map(|x| [x, width]));
    }
    chart.save(&folder.file("tracks.png"))?;
    Ok(summary)
}
