//! Checkpoints. `docs/scenarios.md` gives the format.

use super::observables::Observables;
use crate::dynamics::State;
use crate::io::{io_error, write_atomically};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::path::Path;

const MAGIC: &str = "stokeslab checkpoint ";
const VERSION: u32 = 1;

#[derive(Deserialize, Serialize)]
pub(super) struct Header {
    pub scenario: String,
    pub step: u64,
    pub particles: usize,
    pub wall_crossings: u64,
    /// An end without a limit is `None`.
    pub z_range: [Option<f64>; 2],
    /// The bytes of each growing file that belong to the steps so far.
    pub lengths: [u64; 4],
    pub observables: Observables,
}

/// `origins` are the positions at step 0.
pub(super) fn write(path: &Path, header: &Header, state: &State, origins: &[[f64; 3]]) -> Result<()> {
    write_atomically(path, |writer| {
        let mut bytes = format!("{MAGIC}{VERSION}\n{}\n", serde_json::to_string(header)?).into_bytes();
        let numbers = [state.positions.as_flattened(), state.orientations.as_flattened(), origins.as_flattened()];
        bytes.extend(numbers.into_iter().flatten().flat_map(|number| number.to_le_bytes()));
        writer.write_all(&bytes)?;
        writer.write_all(&crc32fast::hash(&bytes).to_le_bytes())
    })
}

pub(super) fn read(path: &Path) -> Result<(Header, State, Vec<[f64; 3]>)> {
    let bytes = std::fs::read(path).map_err(io_error("read", path))?;
    let refuse = |problem: String| Error::Format { file: path.display().to_string(), line: None, problem };
    let damaged =
        || refuse("the checkpoint is damaged; restore it from a copy, or start anew in another folder".into());
    let (content, sum) = bytes.split_last_chunk().ok_or_else(damaged)?;
    let mut parts = content.splitn(3, |&byte| byte == b'\n');
    let version: u32 = parts
        .next()
        .and_then(|line| str::from_utf8(line).ok()?.strip_prefix(MAGIC)?.parse().ok())
        .ok_or_else(damaged)?;
    if version > VERSION {
        return Err(refuse(format!(
            "the checkpoint has format {version}, but this release reads up to {VERSION}; use a newer stokeslab"
        )));
    }
    let is_intact = crc32fast::hash(content) == u32::from_le_bytes(*sum);
    let header: Header =
        parts.next().filter(|_| is_intact).and_then(|line| serde_json::from_slice(line).ok()).ok_or_else(damaged)?;
    let body = parts.next().filter(|body| Some(body.len()) == header.particles.checked_mul(80)).ok_or_else(damaged)?;
    let numbers: Vec<f64> = body.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect();
    let (positions, rest) = numbers.split_at(3 * header.particles);
    let (orientations, origins) = rest.split_at(4 * header.particles);
    let state = State {
        step: header.step,
        positions: positions.as_chunks().0.to_vec(),
        orientations: orientations.as_chunks().0.to_vec(),
        wall_crossings: header.wall_crossings,
        ..State::default()
    };
    Ok((header, state, origins.as_chunks().0.to_vec()))
}
