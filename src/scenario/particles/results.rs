//! What a finished run writes: its last state, its pictures and its summary.

use super::frame::Frame;
use super::roster::{Group, Roster};
use super::setup::Setup;
use super::statistics::Means;
use crate::domain::Short;
use crate::io::write_atomically;
use crate::plot::{Chart, Mark};
use crate::scenario::Summary;
use crate::vector::{add, sub};
use crate::{Error, Result};
use serde_json::json;
use std::path::Path;

pub(super) const FINAL_COLUMNS: [&str; 8] = ["x", "y", "z", "radius", "qw", "qx", "qy", "qz"];

pub(super) fn write_last_state(path: &Path, last: &Frame, roster: &Roster) -> Result<()> {
    let state = &last.state;
    write_atomically(path, |writer| {
        writeln!(writer, "{}{}", FINAL_COLUMNS.join(","), if roster.is_labelled { ",species" } else { "" })?;
        for (member, ([x, y, z], [w, i, j, k])) in state.positions.iter().zip(&state.orientations).enumerate() {
            let radius = roster.members.radii[member];
            write!(writer, "{x:?},{y:?},{z:?},{radius:?},{w:?},{i:?},{j:?},{k:?}")?;
            if roster.is_labelled {
                write!(writer, ",{}", roster.name_of(member))?;
            }
            writeln!(writer)?;
        }
        Ok(())
    })
}

pub(super) fn snapshot(setup: &Setup, last: &Frame) -> Result<Chart> {
    let Setup { simulation, roster, .. } = setup;
    let bounds = simulation.mobility().bounds();
    let blobs = roster.blobs(simulation);
    let centre = last.overall.centroid;
    let mut discs = vec![Vec::new(); roster.groups.len()];
    let mut radius_sums = vec![0.0; roster.groups.len()];
    for (blob, (position, owner)) in simulation.blobs()?.into_iter().zip(simulation.blob_owners()).enumerate() {
        // Wrapped around the centroid, a cloud that has left the box stays in one piece. So does each body.
        let tracking_point = last.state.positions[owner];
        let [x, y, _] = add(add(centre, bounds.separation(centre, tracking_point)), sub(position, tracking_point));
        discs[blobs.species[blob] as usize].push([x, y]);
        radius_sums[blobs.species[blob] as usize] += blobs.radii[blob];
    }
    let mut chart = Chart::new(format!("From above, at time {}", Short(last.time)), "x", "y").to_scale();
    for (species, discs) in discs.into_iter().enumerate() {
        let label = if roster.is_labelled { roster.names[species].as_str() } else { "" };
        chart = chart.with(label, Mark::Discs(radius_sums[species] / discs.len().max(1) as f64), discs);
    }
    Ok(chart)
}

pub(super) fn summary(setup: &Setup, last: &Frame, frames: u64) -> Result<Summary> {
    let mut summary = json!({
        "particles": last.state.positions.len(),
        "steps": last.state.step,
        "time": last.time,
        "frames": frames,
    });
    add_means(&mut summary, &last.overall, last.time);
    summary["wall_crossings"] = json!(last.state.wall_crossings);
    summary["z_range"] = json!(setup.simulation.mobility().bounds().z_range);
    summary["mobility"] = json!(setup.plan());
    let roster = &setup.roster;
    if roster.is_labelled || roster.groups.iter().any(|group| group.shape.is_some()) {
        let mut all = Vec::new();
        for (species, means) in &last.by_species {
            let group = &roster.groups[*species];
            let mut own = json!({ "name": roster.names[*species], "count": group.members.len() });
            add_size(&mut own, group, setup)?;
            add_means(&mut own, means, last.time);
            all.push(own);
        }
        summary["species"] = json!(all);
    }
    Ok(summary)
}

fn add_means(summary: &mut Summary, means: &Means, time: f64) {
    summary["mean_height"] = json!(means.centroid[2]);
    summary["mean_velocity"] = json!(means.velocity(time));
    summary["msd_lateral"] = json!(means.lateral);
    summary["msd_vertical"] = json!(means.vertical);
}

fn add_size(summary: &mut Summary, group: &Group, setup: &Setup) -> Result<()> {
    let Some((shape, blob_radius)) = group.shape.as_ref().zip(group.blob_radius) else { return Ok(()) };
    summary["blobs"] = json!(shape.blobs().len());
    summary["blob_radius"] = json!(blob_radius);
    match shape.acts_as(blob_radius, setup.simulation.mobility().interaction()) {
        Ok(radius) => summary["effective_radius"] = json!(radius),
        Err(Error::Cancelled) => return Err(Error::Cancelled),
        Err(error) => crate::warn(format!("the summary lacks a body's effective radius, because {error}")),
    }
    Ok(())
}
