//! The files that a scenario names. Their fingerprints let a resumed run notice a change.

use crate::Result;
use crate::io::{Particles, Reader, peek, read_potential};
use crate::scenario::checkpoint::refusal;
use crate::scenario::key::Key;
use crate::vector::Vector;
use std::collections::BTreeMap;
use std::path::Path;

/// For each key that names a file, a checksum of the numbers that were read from it.
pub(super) type Fingerprints = BTreeMap<String, u32>;

#[derive(Default)]
pub(super) struct Inputs {
    pub fingerprints: Fingerprints,
}

pub(super) fn checksum(lists: &[&[f64]]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    for list in lists {
        hasher.update(&(list.len() as u64).to_le_bytes());
        for numbers in list.chunks(4096) {
            hasher.update(&numbers.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<u8>>());
        }
    }
    hasher.finalize()
}

/// `stored` is empty in a checkpoint of format 1.
pub(super) fn check_unchanged(stored: &Fingerprints, now: &Fingerprints) -> Result<()> {
    match stored.iter().find(|&(key, sum)| now.get(key) != Some(sum)) {
        Some((key, _)) => Err(refusal(format!(
            "the file of {key} has changed since the run began; put back what it held, or start anew"
        ))),
        None => Ok(()),
    }
}

impl Inputs {
    pub fn particles(&mut self, key: &Key, path: &Path, reader: &Reader) -> Result<Particles> {
        let file = reader.read(path)?;
        let labels = file.types.iter().chain(&file.bond_types).flat_map(|types| &types.indices);
        let mut whole_numbers: Vec<f64> = labels.map(|&index| f64::from(index)).collect();
        whole_numbers.extend(file.ids.iter().flatten().map(|&id| id as f64));
        whole_numbers.extend(file.bonds.iter().flatten().flatten().map(|&row| row as f64));
        let sum = checksum(&[
            file.positions.as_flattened(),
            file.orientations.as_deref().unwrap_or_default().as_flattened(),
            file.forces.as_deref().unwrap_or_default().as_flattened(),
            file.torques.as_deref().unwrap_or_default().as_flattened(),
            file.radii.as_deref().unwrap_or_default(),
            file.bounds.unwrap_or_default().as_flattened(),
            &whole_numbers,
        ]);
        self.fingerprints.insert(key.to_string(), sum);
        Ok(file)
    }

    /// A file of which only x, y and z have a meaning.
    pub fn vectors(&mut self, key: &Key, path: &Path) -> Result<(Vec<Vector>, Option<Vec<f64>>)> {
        let mut file = self.particles(key, path, &Reader::new())?;
        if file.forces.is_some() || file.torques.is_some() || file.orientations.is_some() {
            crate::warn(format!("{key} holds loads or orientations, which are skipped; it needs x, y and z alone"));
        }
        Ok((std::mem::take(&mut file.positions), file.radii))
    }

    /// The distances and the energies.
    pub fn potential(&mut self, key: &Key, path: &Path) -> Result<[Vec<f64>; 2]> {
        let [distances, energies] = read_potential(path)?;
        self.fingerprints.insert(key.to_string(), checksum(&[&distances, &energies]));
        Ok([distances, energies])
    }
}

/// Whether a file begins as a run's `final.csv` or one of its trajectories does.
pub(super) fn is_output_of_a_run(path: &Path) -> bool {
    let Ok(start) = peek(path, 600) else { return false };
    let is_gsd = start.get(48..58) == Some(b"stokeslab\0");
    let text = String::from_utf8_lossy(&start);
    is_gsd || text.starts_with(&super::results::FINAL_COLUMNS.join(",")) || text.contains(super::frame::XYZ_COLUMNS)
}
