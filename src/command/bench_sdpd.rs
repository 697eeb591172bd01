//! `stokeslab bench --case sdpd`.

use super::terminal::{Outcome, note, print, row, table};
use crate::Backend;
use crate::bench::{FluidTiming, time_fluid};
use crate::error::Bytes;
use std::path::Path;

const HEADINGS: [&str; 9] = [
    "back end",
    "threads",
    "particles",
    "ns a particle and step",
    "memory",
    "wave left",
    "LAMMPS, ns",
    "wave left",
    "ratio",
];

fn cells(timing: &FluidTiming) -> Vec<String> {
    let mut cells = vec![
        timing.backend.clone(),
        timing.threads.to_string(),
        timing.particles.to_string(),
        format!("{:.0}", timing.step_ns),
        Bytes(timing.memory_bytes as f64).to_string(),
        format!("{:.3}", timing.decay),
    ];
    if let Some((step_ns, decay)) = timing.lammps_step_ns.zip(timing.lammps_decay) {
        cells.extend([format!("{step_ns:.0}"), format!("{decay:.3}"), format!("{:.1}", step_ns / timing.step_ns)]);
    }
    cells
}

pub fn run(backend: Option<Backend>, lammps: Option<&Path>, is_json: bool) -> Outcome {
    let mut backends = vec![backend.unwrap_or(Backend::Cpu)];
    if backend.is_none() && super::devices::has_adapter() {
        backends.push(Backend::Gpu);
    }
    if lammps.is_some() && backends[0] != Backend::Cpu {
        return Err("--lammps is timed beside the CPU; give --backend cpu, or leave one of them out".into());
    }
    let mut timings = Vec::new();
    for backend in backends {
        note(format_args!("timing the particle fluid on the {backend} back end"));
        timings.extend(time_fluid(backend, lammps.filter(|_| backend == Backend::Cpu))?);
    }
    if is_json {
        return print(serde_json::json!({ "case": "sdpd", "timings": timings }));
    }
    let mut rows = vec![row(HEADINGS)];
    rows[0].truncate(if lammps.is_some() { HEADINGS.len() } else { 6 });
    rows.extend(timings.iter().map(cells));
    print(table(&rows, 1))
}
