//! What both methods report of the discs' tracks.

use super::keys::Cluster;
use crate::Result;
use crate::io::{write_atomically, write_csv};
use crate::models::{Snapshot, centroid, closest_return};
use crate::plot::{self, Ball, Chart, Colouring, Limits, Mark};
use crate::scenario::Summary;
use crate::scenario::folder::Folder;
use crate::scenario::pictures::Film;
use serde_json::json;

/// A track has a sample for each diameter travelled, up to this many.
pub(super) const MOST_SAMPLES: usize = 2000;
pub(super) const TIME: &str = "time (diameter / flow speed)";
/// Up to this many discs have an entry in the legend.
const MOST_NAMED: usize = 8;

/// Adds the keys that describe a track of two or more snapshots.
pub(super) fn describe(summary: &mut Summary, track: &[Snapshot], velocities: &[[f64; 2]], width: Option<f64>) {
    let (start, end) = (&track[0], &track[track.len() - 1]);
    summary["initial_discs"] = json!(start.discs);
    summary["initial_velocities"] = json!(velocities);
    summary["final_discs"] = json!(end.discs);
    summary["time"] = json!(end.time);
    summary["speed"] = json!(end.distance / end.time);
    summary["dispersion"] = json!(end.dispersion());
    let shifts = track.iter().flat_map(|snapshot| snapshot.discs.iter().zip(&start.discs));
    summary["largest_shift"] =
        json!(shifts.map(|(now, then)| (now[0] - then[0]).hypot(now[1] - then[1])).fold(0.0, f64::max));
    if let Some(found) = closest_return(track) {
        summary["return_distance"] = json!(found.distance);
        summary["return_mismatch"] = json!(found.mismatch);
    }
    let (crossings, swings) = width.map(|width| crossings(track, 0.5 * width)).unwrap_or_default();
    if !crossings.is_empty() {
        summary["crossings"] = json!(crossings);
        summary["swings"] = json!(swings);
    }
}

/// The distances at which the centroid crosses the middle of the channel, and its largest offset before each.
fn crossings(track: &[Snapshot], middle: f64) -> (Vec<f64>, Vec<f64>) {
    // Smaller swings are rounding, or the noise of a lattice.
    const LEAST_SWING: f64 = 0.01;
    let (mut crossings, mut swings, mut swing) = (Vec::new(), Vec::new(), 0.0_f64);
    for pair in track.windows(2) {
        let [before, after] = [&pair[0], &pair[1]].map(|snapshot| centroid(&snapshot.discs)[1] - middle);
        swing = swing.max(before.abs());
        if (before < 0.0) != (after < 0.0) && swing > LEAST_SWING {
            crossings.push(pair[0].distance + (pair[1].distance - pair[0].distance) * before / (before - after));
            swings.push(std::mem::take(&mut swing));
        }
    }
    (crossings, swings)
}

pub(super) fn write_table(folder: &Folder, track: &[Snapshot]) -> Result<()> {
    let rows = track.iter().flat_map(|snapshot| {
        let discs = snapshot.discs.iter().enumerate();
        discs.map(|(disc, &[x, y])| [snapshot.distance, snapshot.time, disc as f64, x, y])
    });
    write_atomically(&folder.file("tracks.csv"), |writer| {
        write_csv(writer, &["distance", "time", "disc", "x", "y"], rows)
    })
}

/// Writes `name.csv` and `name.png`, with one value for each snapshot.
pub(super) fn write_series(
    folder: &Folder,
    name: &str,
    track: &[Snapshot],
    values: &[f64],
    chart: Chart,
) -> Result<()> {
    let rows = track.iter().zip(values).map(|(snapshot, &value)| [snapshot.distance, snapshot.time, value]);
    let header = ["distance", "time", name];
    write_atomically(&folder.file(&format!("{name}.csv")), |writer| write_csv(writer, &header, rows.clone()))?;
    folder.draw(name, &chart.with("", Mark::Line, rows.map(|[_, time, value]| [time, value])))
}

pub(super) fn write_dispersion(folder: &Folder, track: &[Snapshot]) -> Result<()> {
    let chart = Chart::new("Dispersion along the channel", TIME, "dispersion (diameters²)")
        .caption("The mean square of the discs' distances from their centroid, along x.");
    write_series(folder, "dispersion", track, &track.iter().map(Snapshot::dispersion).collect::<Vec<_>>(), chart)
}

/// Draws the tracks, and the animation if one is wanted.
pub(super) fn draw(
    folder: &Folder,
    track: &[Snapshot],
    dipoles: &[Snapshot],
    cluster: &Cluster,
    width: Option<f64>,
) -> Result<()> {
    folder.draw("tracks", &chart(track, dipoles, cluster, width))?;
    Film::write_whole(folder, track.len(), |sample| {
        let Snapshot { distance, discs, .. } = &track[sample];
        let ball = |(disc, &[x, y]): (usize, &[f64; 2])| Ball {
            centre: [x, y, 0.0],
            radius: 0.5 * cluster.diameters[disc],
            value: disc as f64,
        };
        plot::Snapshot {
            title: format!("After {distance:.1} diameters"),
            caption: "Discs in the frame of their centre of mass. The flow is along x.".into(),
            length_unit: "diameters".into(),
            balls: discs.iter().enumerate().map(ball).collect(),
            colouring: Colouring::Distinct,
            limits: [
                Limits::NONE,
                width.map_or(Limits::NONE, |width| Limits::between_walls([0.0, width])),
                Limits::NONE,
            ],
            views: vec![[0, 1]],
            region: None,
            colour_range: None,
        }
    })
}

fn name(disc: usize, track: &[Snapshot]) -> String {
    if track[0].discs.len() <= MOST_NAMED { format!("disc {disc}") } else { String::new() }
}

/// Markers show the `dipoles`' track, if there is one to compare with.
fn chart(track: &[Snapshot], dipoles: &[Snapshot], cluster: &Cluster, width: Option<f64>) -> Chart {
    let aside = if dipoles.is_empty() { "" } else { " Lines are from the lattice, and markers from the dipole model." };
    let mut chart = Chart::new("Tracks in the frame of the centre of mass", "x (diameters)", "y (diameters)")
        .caption(format!("The flow is along x. The discs are drawn where they end.{aside}"))
        .to_scale();
    for (disc, &last) in track[track.len() - 1].discs.iter().enumerate() {
        chart = chart
            .with(name(disc, track), Mark::Track, track.iter().map(|snapshot| snapshot.discs[disc]))
            .beside(Mark::Discs(0.5 * cluster.diameters[disc]), [last]);
        if !dipoles.is_empty() {
            let samples = dipoles.iter().step_by(dipoles.len() / 40 + 1);
            chart = chart.beside(Mark::Points, samples.map(|snapshot| snapshot.discs[disc]));
        }
    }
    let Some(width) = width else { return chart };
    let along = track.iter().flat_map(|snapshot| &snapshot.discs).map(|disc| disc[0]);
    let ends = [along.clone().fold(f64::MAX, f64::min) - 1.5, along.fold(f64::MIN, f64::max) + 1.5];
    chart.with("side walls", Mark::Guide, ends.map(|x| [x, 0.0])).beside(Mark::Guide, ends.map(|x| [x, width]))
}

/// Each disc's place across the channel, with the `dipoles`' as markers.
#[cfg(feature = "lattice")]
pub(super) fn chart_across(track: &[Snapshot], dipoles: &[Snapshot]) -> Chart {
    let mut chart =
        Chart::new("The discs' places across the channel", "distance travelled (diameters)", "y (diameters)")
            .caption("Lines are from the lattice, and markers from the dipole model.");
    for disc in 0..track[0].discs.len() {
        let point = |snapshot: &Snapshot| [snapshot.distance, snapshot.discs[disc][1]];
        chart = chart
            .with(name(disc, track), Mark::Line, track.iter().map(point))
            .beside(Mark::Points, dipoles.iter().step_by(dipoles.len() / 60 + 1).map(point));
    }
    chart
}

/// The dipole model's track from `start`, at the distances of `track`. It ends where that model does.
pub(super) fn dipoles_beside(cluster: &Cluster, start: &[[f64; 2]], track: &[Snapshot]) -> Result<Vec<Snapshot>> {
    let mut twin = vec![Snapshot::start(start)];
    for pair in track.windows(2) {
        match cluster.channel.advanced(&twin[twin.len() - 1], pair[1].distance - pair[0].distance) {
            Ok(next) => twin.push(next),
            Err(crate::Error::Cancelled) => return Err(crate::Error::Cancelled),
            Err(_) => break,
        }
    }
    Ok(twin)
}
