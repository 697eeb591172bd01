//! The pictures and tables of a run of sheets in the particle fluid.

use super::summary::{Findings, adler};
use crate::Result;
use crate::flow::evenly;
use crate::fluids::sdpd::{BEATS, Swim};
use crate::io::{write_atomically, write_csv};
use crate::plot::{Map, Mark, Picture};
use crate::scenario::folder::Folder;
use crate::scenario::pictures::Film;
use crate::scenario::sheet::{AXES, SAMPLES, SYMBOLS, flow_picture, phase_chart};
use std::f64::consts::TAU;

/// An unresolved run gets only the pictures of its last state, which show where it failed.
pub(super) fn write(findings: &Findings, folder: &Folder) -> Result<()> {
    write_fields(findings, folder)?;
    if findings.measures.is_some() {
        write_periods(findings, folder)?;
        write_phases(findings, folder)?;
    }
    Ok(())
}

/// Adds the present flow. The colour scale has room to spare, and grows only if that is used up.
pub(super) fn add_frame(film: &mut Film, swim: &Swim) -> Result<()> {
    let (fields, beat) = (swim.fields(), swim.beats_done());
    let flow = Map {
        title: format!("Flow around the sheets, after {:.2} periods", beat as f64 / BEATS as f64),
        labels: AXES.map(String::from),
        ranges: fields.ranges,
        samples: fields.flow,
        discs: Vec::new(),
        outlines: fields.outlines,
    };
    let top = film.notes().first().copied().filter(|&top| top >= flow.largest()).unwrap_or(1.25 * flow.largest());
    film.add_drawing(beat, &flow_picture(flow).reaching(top).drawing(), &[top])
}

fn write_fields(findings: &Findings, folder: &Folder) -> Result<()> {
    let fields = findings.swim.fields();
    let aside = if findings.measures.is_some() { "" } else { " (unresolved)" };
    let flow = Map {
        title: format!("Flow around the sheets{aside}"),
        labels: AXES.map(String::from),
        ranges: fields.ranges,
        samples: fields.flow,
        discs: Vec::new(),
        outlines: fields.outlines,
    };
    folder.draw("flow", &flow_picture(flow.clone()))?;
    if findings.study.setup.medium.polymer.is_some() {
        let samples = fields.tension.map(|&tension| [0.0, 0.0, tension]);
        let stress = Map { title: format!("Polymer stress{aside}"), samples, ..flow };
        let caption = format!("The sheets are orange. η is the whole viscosity. {SYMBOLS}");
        folder.draw("stress", &stress.showing("trace of the stress (ηω)").caption(caption))?;
    }
    Ok(())
}

fn write_periods(findings: &Findings, folder: &Folder) -> Result<()> {
    let has_force = findings.study.keys.separation.is_some() && !findings.study.is_flexible();
    let header = &["period", "speed", "power", "amplitude", "synchronisation_force"][..4 + usize::from(has_force)];
    let rows = findings.swim.periods().into_iter().map(|row| row.into_iter().take(header.len()));
    write_atomically(&folder.file("periods.csv"), |writer| write_csv(writer, header, rows))
}

/// Flexible sheets give their own phase. For prescribed ones it is Adler's equation at the measured rate,
/// for three locking times unless there is a duration.
fn write_phases(findings: &Findings, folder: &Folder) -> Result<()> {
    let (keys, rate) = (&findings.study.keys, findings.locking_rate().map(|rate| rate.mean));
    let (label, phases) = match rate {
        _ if findings.study.is_flexible() && keys.separation.is_some() => ("particles", findings.swim.phases()),
        Some(rate) => {
            let duration = findings.duration().unwrap_or(3.0 / rate.abs().max(1e-9));
            let times = evenly([0.0, duration], SAMPLES + 1).into_iter();
            ("at the particles' rate", times.map(|time| [time, adler(keys.phase, rate, time)]).collect())
        }
        None => return Ok(()),
    };
    let theory_rate = findings.theory_rate()?.unwrap_or(0.0);
    let rows: Vec<[f64; 3]> =
        phases.iter().map(|&[time, phase]| [time, phase, adler(keys.phase, theory_rate, time)]).collect();
    let mut chart = phase_chart().with(label, Mark::Line, phases.iter().copied()).with(
        "theory",
        Mark::Line,
        rows.iter().map(|&[time, _, theory]| [time, theory]),
    );
    if let (Some(rate), Some(measures), true) = (rate, &findings.measures, findings.study.is_flexible()) {
        // The fit is drawn through the middle of the first period that it was made from.
        let start = TAU * (findings.study.transient as f64 + 0.5);
        let fitted = phases.iter().filter(|[time, _]| *time >= start);
        let curve = fitted.map(|&[time, _]| [time, adler(measures.first_phase, rate, time - start)]);
        chart = chart.with("Adler's law, fitted", Mark::Line, curve);
    }
    write_atomically(&folder.file("phase.csv"), |writer| write_csv(writer, &["time", "sdpd", "theory"], rows))?;
    folder.draw("phase", &chart)
}
