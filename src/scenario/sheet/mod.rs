//! A run of waving sheets.

mod keys;
#[cfg(feature = "sdpd")]
mod sdpd;

pub(super) use keys::Sdpd;

use super::Summary;
use super::checkpoint::{Saved, damaged};
use super::config::{self, Config, SheetMethod};
use super::driver::Run;
use super::folder::Folder;
use super::key::Key;
use crate::flow::evenly;
use crate::io::{write_atomically, write_csv};
use crate::models::{Confinement, Mounting, SheetSolution, Sheets, SmallAmplitude, checked_duration};
use crate::plot::{Chart, Map, Mark, Relabelled};
use crate::{Backend, Error, Result};
use serde_json::json;
use std::f64::consts::TAU;

const SAMPLES: usize = 200;
const AXES: [&str; 2] = ["x (1/k)", "y (1/k)"];
const SYMBOLS: &str = "k is the wavenumber, and ω the angular frequency.";

/// Each solve is a step, and the last step makes the pictures.
struct SheetRun {
    keys: config::Sheet,
    backend: Backend,
    confinement: Confinement,
    /// The sheets as given; then, for a free pair, tied; then, for a duration, at each phase.
    problems: Vec<Sheets>,
    /// The problem whose force would keep the phase fixed, whatever the mounting.
    tied: usize,
    theory: Option<SmallAmplitude>,
    solutions: Vec<SheetSolution>,
    pictures: Option<Pictures>,
}

struct Pictures {
    flow: Map,
    histories: Vec<History>,
}

struct History {
    source: &'static str,
    phases: Vec<f64>,
}

pub(super) fn new_run(config: &Config, keys: &config::Sheet) -> Result<Box<dyn Run>> {
    if keys.method != SheetMethod::Sdpd {
        super::check_model_keys(config, "on a sheet", keys.method == SheetMethod::Blobs)?;
        return Ok(Box::new(SheetRun::new(keys, config.mobility.backend.0)?));
    }
    // Particles also read these two.
    let mut others = config.clone();
    (others.run.dt, others.mobility.adapter) = (None, None);
    super::check_model_keys(&others, "on a sheet", true)?;
    confinement(keys)?;
    warn_of_unused_keys(keys);
    #[cfg(feature = "sdpd")]
    return Ok(Box::new(sdpd::SdpdRun::new(config, keys)?));
    #[cfg(not(feature = "sdpd"))]
    Err(super::key::refused(
        "this build has no particle fluid; build with the feature \"sdpd\", or change sheet.method",
    ))
}

fn warn_of_unused_keys(keys: &config::Sheet) {
    if keys.separation.is_none() {
        let given = [("phase", keys.phase != 0.0), ("mounting", keys.mounting.0 == Mounting::Tied)];
        Key::new("sheet").warn_unused(&given, "without a separation");
    }
    let has_fraction = keys.polymer_fraction != config::Sheet::default().polymer_fraction;
    Key::new("sheet").warn_unused(&[("polymer_fraction", has_fraction && keys.deborah == 0.0)], "without deborah");
}

fn confinement(keys: &config::Sheet) -> Result<Confinement> {
    match (keys.wall_below, keys.wall_above, keys.method) {
        (None, None, _) => Ok(Confinement::Open),
        (Some(below), None, SheetMethod::Blobs) => Ok(Confinement::Wall(below)),
        (Some(below), Some(above), SheetMethod::Blobs) => Ok(Confinement::Slit(below, above)),
        _ => Err(Error::refused(
            "[sheet]",
            "sheet.wall_above needs sheet.wall_below, and walls need sheet.method = \"blobs\"",
        )),
    }
}

fn theory(keys: &config::Sheet) -> Result<Option<SmallAmplitude>> {
    if keys.deborah == 0.0 && keys.reynolds == 0.0 {
        return Ok(None);
    }
    if keys.harmonics != [[1.0, 0.0]] || keys.wall_below.is_some() {
        return Err(Error::refused(
            "[sheet]",
            "the theory of sheet.deborah and sheet.reynolds is for a plain sine wave without walls; \
             leave out either those keys, or the harmonics and walls",
        ));
    }
    let elastic = SmallAmplitude::new(keys.amplitude).viscoelastic(keys.deborah, keys.polymer_fraction)?;
    elastic.inertial(keys.reynolds).map(Some)
}

impl SheetRun {
    fn new(keys: &config::Sheet, backend: Backend) -> Result<Self> {
        let harmonics = keys.harmonics.iter().map(|pair| pair.map(|coefficient| keys.amplitude * coefficient));
        let mut sheets = Sheets::new(harmonics.collect())?.mounted(keys.mounting.0);
        if let Some(separation) = keys.separation {
            sheets = sheets.paired(separation, keys.phase)?;
        }
        warn_of_unused_keys(keys);
        Key::new("sheet").warn_unused(&[("sdpd", keys.sdpd.is_some())], "under another method");
        let mut problems = vec![sheets.clone()];
        if keys.separation.is_some() && keys.mounting.0 == Mounting::Free {
            problems.push(sheets.clone().mounted(Mounting::Tied));
        }
        let tied = problems.len() - 1;
        if let Some(duration) = keys.duration {
            checked_duration(duration)?;
            problems.extend(sheets.free_at_all_phases()?);
        }
        Ok(Self {
            keys: keys.clone(),
            backend,
            confinement: confinement(keys)?,
            problems,
            tied,
            theory: theory(keys)?,
            solutions: Vec::new(),
            pictures: None,
        })
    }

    fn solve(&self, sheets: &Sheets) -> Result<SheetSolution> {
        if self.keys.method == SheetMethod::Blobs {
            sheets.by_blobs(self.keys.points, self.confinement, self.backend)
        } else {
            sheets.by_boundary_elements(self.keys.points)
        }
    }

    fn histories(&self) -> Result<Vec<History>> {
        let keys = &self.keys;
        let Some((duration, separation)) = keys.duration.zip(keys.separation) else { return Ok(Vec::new()) };
        let phases = Sheets::interpolated_history(&self.solutions[self.tied + 1..], keys.phase, duration, SAMPLES)?;
        let mut histories = vec![History { source: "stokes", phases }];
        if let Some(theory) = &self.theory {
            let phases = theory.phase_history(separation, keys.phase, duration, SAMPLES)?;
            histories.push(History { source: "theory", phases });
        }
        Ok(histories)
    }

    fn flow_map(&self) -> Result<Map> {
        let keys = &self.keys;
        let top = keys.separation.unwrap_or(0.0);
        // Distant sheets would need a tall grid, so their picture is coarser.
        let blobs = ((600.0 / (top + 3.0)) as usize / 2 * 2).min(96).max(8 * keys.harmonics.len().max(2));
        let (flow, outlines) = self.problems[0].flow(blobs, self.confinement)?;
        let heights = [keys.wall_below.unwrap_or(-2.0), keys.wall_above.unwrap_or(top + 2.0)];
        let region = [[0.0; 2], [0.0, TAU], heights];
        let field = flow.on_grid(&[0.0], &evenly(region[1], 240), &evenly(region[2], 200))?;
        Ok(Map {
            title: "Flow around the sheets".into(),
            labels: AXES.map(String::from),
            outlines,
            ..Map::of_slice(field.view(), region, 0)
        })
    }
}

fn theory_summary(theory: &SmallAmplitude, keys: &config::Sheet, amplitude: f64, reynolds: f64) -> Result<Summary> {
    let mut summary = json!({
        "validity": "second order in the amplitude: for amplitudes up to 0.4 and Reynolds numbers well below 1",
        "is_in_range": amplitude.abs() <= 0.4 && reynolds <= 0.3,
        "speed": theory.speed(),
    });
    if let Some(separation) = keys.separation {
        summary["synchronisation_force"] = json!(theory.force(separation)? * keys.phase.sin());
        summary["locking_rate"] = json!(theory.locking_rate(separation)?);
    }
    Ok(summary)
}

impl Run for SheetRun {
    fn steps(&self) -> u64 {
        self.problems.len() as u64 + 1
    }

    fn steps_done(&self) -> u64 {
        self.solutions.len() as u64 + u64::from(self.pictures.is_some())
    }

    fn step(&mut self) -> Result<()> {
        match self.problems.get(self.solutions.len()) {
            Some(sheets) => self.solutions.push(self.solve(sheets)?),
            None => self.pictures = Some(Pictures { flow: self.flow_map()?, histories: self.histories()? }),
        }
        Ok(())
    }

    fn save(&mut self) -> Result<Saved> {
        Saved::new(&json!({ "solutions": self.solutions }), Vec::new())
    }

    fn restore(&mut self, saved: Saved) -> Result<()> {
        self.solutions =
            serde_json::from_value(saved.record::<Summary>()?["solutions"].take()).map_err(|_| damaged())?;
        if self.solutions.len() > self.problems.len() { Err(damaged()) } else { Ok(()) }
    }

    fn summarise(&mut self, folder: &Folder) -> Result<Summary> {
        let SheetSolution { speeds, powers, pumping, .. } = &self.solutions[0];
        let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
        let mut summary = json!({ "speed": mean(speeds), "power": mean(powers), "speeds": speeds, "powers": powers });
        if self.keys.mounting.0 == Mounting::Held {
            summary["pumping_speed"] = json!(pumping);
        }
        if self.keys.separation.is_some() {
            summary["synchronisation_force"] = json!(self.solutions[self.tied].force);
        }
        let Some(Pictures { flow, histories }) = &self.pictures else { return Ok(summary) };
        if let Some(stokes) = histories.first() {
            summary["final_phase"] = json!(stokes.phases[SAMPLES]);
        }
        if let Some(theory) = &self.theory {
            summary["theory"] = theory_summary(theory, &self.keys, self.keys.amplitude, self.keys.reynolds)?;
            if let Some(history) = histories.get(1) {
                summary["theory"]["final_phase"] = json!(history.phases[SAMPLES]);
            }
        }
        folder.draw("flow", &flow_picture(flow.clone()))?;
        if let Some(duration) = self.keys.duration {
            write_histories(histories, duration, folder)?;
        }
        Ok(summary)
    }
}

fn flow_picture(flow: Map) -> Relabelled {
    flow.showing("speed (ω/k)").caption(format!("White lines follow the flow, and the sheets are orange. {SYMBOLS}"))
}

fn phase_chart() -> Chart {
    Chart::new("Phase difference of the free pair", "time (1/ω)", "phase difference (radians)").caption(
        "At 0 the sheets are in phase, and at π in opposite phase. Any theory is that of small amplitudes. \
         ω is the angular frequency.",
    )
}

fn write_histories(histories: &[History], duration: f64, folder: &Folder) -> Result<()> {
    let times = evenly([0.0, duration], SAMPLES + 1);
    let mut header = vec!["time"];
    let mut rows: Vec<Vec<f64>> = times.iter().map(|&time| vec![time]).collect();
    let mut chart = phase_chart();
    for History { source, phases } in histories {
        header.push(source);
        for (row, &phase) in rows.iter_mut().zip(phases) {
            row.push(phase);
        }
        chart = chart.with(
            if *source == "stokes" { "Stokes flow" } else { "theory" },
            Mark::Line,
            times.iter().zip(phases).map(|(&time, &phase)| [time, phase]),
        );
    }
    write_atomically(&folder.file("phase.csv"), |writer| write_csv(writer, &header, rows))?;
    folder.draw("phase", &chart)
}
