//! What the runs of both lattices share: checkpoints, stopping, and fields in VTK.

use super::Summary;
use super::checkpoint::{Saved, damaged};
use super::config::Config;
use super::folder::Folder;
use crate::fluids::lattice::{Lattice, State};
use crate::io::{write_atomically, write_vtk};
use crate::{Error, Precision, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::json;

/// Between two chances to save or to stop, a run makes at most about this many node updates.
const UPDATES_IN_A_STRETCH: u64 = 1 << 26;

/// The scenario without the keys that choose a processor, which a lattice reads.
pub(super) fn without_hardware(config: &Config) -> Config {
    let mut rest = config.clone();
    (rest.mobility.backend, rest.mobility.adapter, rest.mobility.precision) = Default::default();
    rest
}

pub(super) fn longest_stretch(lattice: &Lattice) -> u64 {
    (UPDATES_IN_A_STRETCH / lattice.nodes() as u64).max(4)
}

/// Takes steps. A lattice that stops is no error yet: the run first writes what it has, and its next step
/// or checkpoint gives the error.
pub(super) fn advance(lattice: &mut Lattice, steps: u64) -> Result<()> {
    lattice.check_running()?;
    // A stretch is short, and ends where it would have without the signal.
    match crate::with_interrupt(|| false, || lattice.advance(steps)) {
        Err(Error::Stopped { .. }) => Ok(()),
        outcome => outcome,
    }
}

#[derive(Deserialize, Serialize)]
struct Record<T> {
    lattice: State,
    run: T,
}

/// Fields in f32 are stored two to a number.
pub(super) fn save(lattice: &mut Lattice, run: &impl Serialize) -> Result<Saved> {
    lattice.check_running()?;
    let mut state = lattice.state()?;
    let mut numbers = std::mem::take(&mut state.fields);
    if lattice.precision == Precision::F32 {
        let bits = |pair: &[f64]| pair.iter().rev().fold(0, |bits, &x| bits << 32 | u64::from((x as f32).to_bits()));
        numbers = numbers.chunks(2).map(|pair| f64::from_bits(bits(pair))).collect();
    }
    Saved::new(&Record { lattice: state, run }, numbers)
}

pub(super) fn restore<T: DeserializeOwned>(lattice: &mut Lattice, saved: Saved) -> Result<T> {
    let Record { lattice: mut state, run } = saved.record()?;
    state.fields = saved.numbers;
    if lattice.precision == Precision::F32 {
        let halves = |number: &f64| [0, 32].map(|shift| f64::from(f32::from_bits((number.to_bits() >> shift) as u32)));
        state.fields = state.fields.iter().flat_map(halves).take(lattice.field_length()).collect();
    }
    if !lattice.fits(&state) {
        return Err(damaged());
    }
    lattice.restore(&state)?;
    Ok(run)
}

pub(super) fn describe(summary: &mut Summary, lattice: &Lattice, size: &[usize]) {
    summary["steps"] = json!(lattice.step);
    summary["lattice"] = json!(size);
    summary["node_updates"] = json!(lattice.step as f64 * lattice.nodes() as f64);
}

/// A node of a field: where it is, its velocity and pressure, and the other scalars.
pub(super) struct Sample<const N: usize> {
    pub point: [f64; 3],
    pub flow: [f64; 4],
    pub scalars: [f64; N],
}

/// Writes `flow.vtk`.
pub(super) fn write_field<const N: usize>(
    folder: &Folder,
    size: [usize; 3],
    names: [&str; N],
    sample: impl Fn([usize; 3]) -> Sample<N>,
) -> Result<()> {
    let samples = || ndarray::indices((size[2], size[1], size[0])).into_iter().map(|(z, y, x)| sample([x, y, z]));
    let (points, flows): (Vec<_>, Vec<_>) = samples().map(|sample| (sample.point, sample.flow)).unzip();
    write_atomically(&folder.file("flow.vtk"), |writer| {
        write_vtk(writer, Some(size), &points, &flows)?;
        for (index, name) in names.iter().enumerate() {
            writeln!(writer, "SCALARS {name} float 1\nLOOKUP_TABLE default")?;
            samples().try_for_each(|sample| writer.write_all(&(sample.scalars[index] as f32).to_be_bytes()))?;
            writeln!(writer)?;
        }
        Ok(())
    })
}
