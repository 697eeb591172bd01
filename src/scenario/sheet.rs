//! A scenario of waving sheets.

use super::Summary;
use super::config::{self, SheetMethod, conflict};
use super::folder::Folder;
use crate::flow::evenly;
use crate::io::{write_atomically, write_csv};
use crate::models::{Confinement, Mounting, Sheets, SmallAmplitude};
use crate::plot::{Chart, Map, Mark, Picture};
use crate::{Backend, Result};
use serde_json::json;
use std::f64::consts::TAU;

const SAMPLES: usize = 200;

pub(super) fn run(keys: &config::Sheet, backend: Backend, folder: &mut Folder) -> Result<Summary> {
    let single =
        Sheets::new(keys.harmonics.iter().map(|pair| pair.map(|coefficient| keys.amplitude * coefficient)).collect())?;
    let sheets = keys
        .separation
        .into_iter()
        .try_fold(single, |single, separation| single.paired(separation, keys.phase))?
        .mounted(keys.mounting.0);
    let confinement = match (keys.wall_below, keys.wall_above, keys.method) {
        (None, None, _) => Confinement::Open,
        (Some(below), None, SheetMethod::Blobs) => Confinement::Wall(below),
        (Some(below), Some(above), SheetMethod::Blobs) => Confinement::Slit(below, above),
        _ => {
            return Err(conflict(
                "[sheet]",
                "given wall_above only with wall_below, and walls only with the method blobs",
            ));
        }
    };
    let solve = |sheets: &Sheets| match keys.method {
        SheetMethod::Blobs => sheets.by_blobs(keys.points, confinement, backend),
        SheetMethod::BoundaryElements => sheets.by_boundary_elements(keys.points),
    };
    let solution = solve(&sheets)?;
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let mut summary = json!({ "speed": mean(&solution.speeds), "power": mean(&solution.powers), "speeds": solution.speeds, "powers": solution.powers });
    if keys.mounting.0 == Mounting::Held {
        summary["pumping_speed"] = json!(solution.pumping);
    }
    if keys.separation.is_some() {
        // The force that would keep the phase fixed, whatever the mounting.
        let tied =
            if keys.mounting.0 == Mounting::Free { solve(&sheets.clone().mounted(Mounting::Tied))? } else { solution };
        summary["synchronisation_force"] = json!(tied.force);
    }

    let mut histories = Vec::new();
    if let Some(duration) = keys.duration {
        histories.push(("stokes", sheets.phase_history(duration, SAMPLES, solve)?));
        summary["final_phase"] = json!(histories[0].1[SAMPLES]);
    }
    if keys.deborah != 0.0 || keys.reynolds != 0.0 {
        if keys.harmonics != [[1.0, 0.0]] || confinement != Confinement::Open {
            return Err(conflict(
                "[sheet]",
                "a plain sine wave without walls, for the theory of sheet.deborah and sheet.reynolds",
            ));
        }
        let theory = SmallAmplitude::new(keys.amplitude)
            .viscoelastic(keys.deborah, keys.polymer_fraction)?
            .inertial(keys.reynolds)?;
        let validity = "second order in the amplitude: for amplitudes up to 0.4 and Reynolds numbers well below 1";
        summary["theory"] = json!({ "validity": validity, "is_in_range": keys.amplitude.abs() <= 0.4 && keys.reynolds <= 0.3, "speed": theory.speed() });
        if let Some(separation) = keys.separation {
            summary["theory"]["synchronisation_force"] = json!(theory.force(separation)? * keys.phase.sin());
            summary["theory"]["locking_rate"] = json!(theory.locking_rate(separation)?);
            if let Some(duration) = keys.duration {
                histories.push(("theory", theory.phase_history(separation, keys.phase, duration, SAMPLES)?));
                summary["theory"]["final_phase"] = json!(histories[1].1[SAMPLES]);
            }
        }
    }

    // Distant sheets would need a tall grid, so their picture is coarser.
    let top = keys.separation.unwrap_or(0.0);
    let (flow, outlines) = sheets
        .flow(((600.0 / (top + 3.0)) as usize / 2 * 2).min(96).max(8 * keys.harmonics.len().max(2)), confinement)?;
    let region = [[0.0; 2], [0.0, TAU], [keys.wall_below.unwrap_or(-2.0), keys.wall_above.unwrap_or(top + 2.0)]];
    let field = flow.on_grid(&[0.0], &evenly(region[1], 240), &evenly(region[2], 200))?;
    let map = Map {
        title: "Flow around the sheets".into(),
        labels: ["k x".into(), "k y".into()],
        outlines,
        ..Map::of_slice(field.view(), region, 0)
    };

    folder.open_for_study()?;
    map.save(&folder.file("flow.png"))?;
    if let Some(duration) = keys.duration {
        let times = evenly([0.0, duration], SAMPLES + 1);
        let header: Vec<&str> = ["time"].into_iter().chain(histories.iter().map(|history| history.0)).collect();
        let rows = times
            .iter()
            .enumerate()
            .map(|(i, &time)| [time].into_iter().chain(histories.iter().map(move |history| history.1[i])));
        write_atomically(&folder.file("phase.csv"), |writer| write_csv(writer, &header, rows))?;
        let empty = Chart::new("Phase difference of the free pair", "time", "radians");
        let chart = histories.iter().fold(empty, |chart, (name, phases)| {
            chart.with(*name, Mark::Line, times.iter().zip(phases).map(|(&time, &phase)| [time, phase]))
        });
        chart.save(&folder.file("phase.png"))?;
    }
    Ok(summary)
}
