//! What a finished run writes: its last state and its summary.

use super::frame::Frame;
use super::roster::{Group, Roster};
use super::setup::Setup;
use super::statistics::Means;
use crate::scenario::Summary;
use crate::{Error, Result};
use serde_json::json;
use std::io::{self, Write};

pub(super) const FINAL_COLUMNS: [&str; 8] = ["x", "y", "z", "radius", "qw", "qx", "qy", "qz"];

pub(super) fn write_last_state(writer: &mut dyn Write, last: &Frame, roster: &Roster) -> io::Result<()> {
    if last.first == 0 {
        writeln!(writer, "{}{}", FINAL_COLUMNS.join(","), if roster.is_labelled { ",species" } else { "" })?;
    }
    for (member, ([x, y, z], [w, i, j, k])) in last.state.positions.iter().zip(&last.state.orientations).enumerate() {
        let radius = roster.members.radii[member];
        write!(writer, "{x:?},{y:?},{z:?},{radius:?},{w:?},{i:?},{j:?},{k:?}")?;
        if roster.is_labelled {
            write!(writer, ",{}", roster.name_of(member))?;
        }
        writeln!(writer)?;
    }
    Ok(())
}

pub(super) fn summary(setup: &Setup, last: &Frame, frames: u64) -> Result<Summary> {
    let mut summary = json!({
        "particles": last.count,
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
            let mut own = json!({ "name": roster.names[*species], "count": group.count });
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
