//! `stokeslab bench --case lattice`.

use super::terminal::{Outcome, note, print, row, table};
use crate::bench::{LatticeTiming, time_lattices};
use crate::{Backend, Precision};
use std::path::Path;

const HEADINGS: [&str; 8] =
    ["on", "lattice", "bodies", "million updates a second", "share of a copy", "bytes a node", "lbmpy", "ratio"];

fn cells(timing: &LatticeTiming) -> Vec<String> {
    let mut cells = row([&timing.device, &timing.lattice, &timing.bodies.to_string()]);
    cells.push(format!("{:.1}", 1e-6 * timing.updates_per_second));
    cells.extend(timing.copy_share.map(|share| format!("{:.0}%", 100.0 * share)));
    cells.extend(timing.bytes_per_node.map(|bytes| format!("{bytes:.0}")));
    if let Some(peer) = timing.lbmpy_updates_per_second {
        cells.extend([format!("{:.1}", 1e-6 * peer), format!("{:.2}", timing.updates_per_second / peer)]);
    }
    cells
}

pub fn run(backend: Option<Backend>, precision: Option<Precision>, python: Option<&Path>, is_json: bool) -> Outcome {
    let precision = precision.unwrap_or(Precision::F32);
    let mut backends = vec![backend.filter(|&backend| backend != Backend::Auto).unwrap_or(Backend::Cpu)];
    if backend.is_none() && precision == Precision::F32 && super::devices::has_adapter() {
        backends.push(Backend::Gpu);
    }
    if python.is_some() && (backends[0] != Backend::Cpu || precision != Precision::F32) {
        return Err("--lbmpy is timed beside the CPU in f32; leave out --backend and --precision".into());
    }
    let mut timings = Vec::new();
    for backend in backends {
        note(format_args!("timing the lattices on the {backend} back end"));
        timings.extend(time_lattices(backend, precision, python)?);
    }
    if is_json {
        return print(serde_json::json!({ "case": "lattice", "precision": precision.to_string(), "timings": timings }));
    }
    let mut rows = vec![row(HEADINGS)];
    rows[0].truncate(if python.is_some() { HEADINGS.len() } else { 6 });
    rows.extend(timings.iter().map(cells));
    print(table(&rows, 2))
}
