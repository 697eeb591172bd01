//! The particle reader, and the writer of GSD files.

mod binary;
mod boxes;
mod commands;
mod gsd;
mod lammps;
mod strays;
mod tables;

use stokeslab::collect_warnings;
use stokeslab::io::{Particles, Reader};

fn sample_path(name: &str) -> String {
    format!("{}/tests/data/particles/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(sample_path(name)).unwrap()
}

fn read(name: &str, bytes: impl AsRef<[u8]>) -> stokeslab::Result<Particles> {
    collect_warnings(|| Reader::new().read_from(name, bytes.as_ref())).0
}

/// The file must be read with one warning for each of `words`, which holds it.
fn read_with(reader: &Reader, name: &str, bytes: impl AsRef<[u8]>, words: &[&str]) -> Particles {
    let (particles, warnings) = collect_warnings(|| reader.read_from(name, bytes.as_ref()));
    let context = String::from_utf8_lossy(bytes.as_ref());
    let particles = particles.unwrap_or_else(|error| panic!("{error}\n{context}"));
    assert_eq!(warnings.len(), words.len(), "{warnings:?}\n{context}");
    assert!(warnings.iter().zip(words).all(|(warning, word)| warning.contains(word)), "{warnings:?}");
    particles
}

fn read_quietly(name: &str, bytes: impl AsRef<[u8]>) -> Particles {
    read_with(&Reader::new(), name, bytes, &[])
}

fn assert_refused(reader: &Reader, name: &str, bytes: impl AsRef<[u8]>, cause: &str) {
    match reader.read_from(name, bytes.as_ref()) {
        Ok(_) => panic!("{name} is read:\n{}", String::from_utf8_lossy(bytes.as_ref())),
        Err(error) => assert!(error.to_string().contains(cause), "{error}"),
    }
}

/// A LAMMPS dump of one frame, in a box from (-10, 0, 5) to (10, 20, 15).
fn dump(flags: &str, columns: &str, rows: &[&str]) -> String {
    format!(
        "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n{}\nITEM: BOX BOUNDS {flags}\n-10 10\n0 20\n5 15\n\
         ITEM: ATOMS {columns}\n{}\n",
        rows.len(),
        rows.join("\n")
    )
}
