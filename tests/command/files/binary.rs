//! NumPy arrays, gzip, and the formats that are only named.

use super::*;
use flate2::{Compression, write::GzEncoder};
use proptest::prelude::*;
use std::io::{Read, Write};

fn array(description: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{description}', 'fortran_order': False, 'shape': {shape}, }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:<117}\n").as_bytes(), data].concat()
}

pub fn compressed(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn arrays_of_integers_and_of_either_byte_order_are_read() {
    for (description, data) in [
        (">f8", [1.0, -2.0, 100.0].map(f64::to_be_bytes).concat()),
        (">f4", [1.0, -2.0, 100.0].map(f32::to_be_bytes).concat()),
        ("<i8", [1, -2, 100].map(i64::to_le_bytes).concat()),
        (">i4", [1, -2, 100].map(i32::to_be_bytes).concat()),
        ("<i2", [1, -2, 100].map(i16::to_le_bytes).concat()),
        ("|i1", vec![1, 254, 100]),
    ] {
        assert_eq!(read_quietly("a", array(description, "(1, 3)", &data)).positions, [[1.0, -2.0, 100.0]]);
    }
    assert_eq!(read_quietly("a", array("|u1", "(1, 3)", &[1, 254, 100])).positions, [[1.0, 254.0, 100.0]]);
    for (description, shape, cause) in [
        ("<c16", "(1, 3)", "the type \"<c16\""),
        ("|u1", "(3,)", "shape"),
        ("|u1", "(2, 3)", "shorter than its shape"),
        ("<f8", "(100000001, 3)", "limit"),
    ] {
        assert_refused(&Reader::new(), "a", array(description, shape, &[1, 2, 3]), cause);
    }
}

#[test]
fn arrays_are_written_row_by_row_whatever_their_layout() {
    let by_column = ndarray::arr2(&[[1.0, 4.0], [2.0, 5.0], [3.0, 6.0]]);
    let numbers = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0].map(f64::to_le_bytes).concat();
    for (view, shape, data) in [
        (by_column.t().into_dyn(), "(2, 3, )", &numbers[..]),
        (by_column.column(0).into_dyn(), "(3, )", &numbers[..24]),
        (by_column.slice(ndarray::s![..0, ..]).into_dyn(), "(0, 2, )", &numbers[..0]),
    ] {
        let mut bytes = Vec::new();
        stokeslab::io::write_array(&mut bytes, view).unwrap();
        assert_eq!(bytes, array("<f8", shape, data));
    }
}

#[test]
fn every_format_is_read_through_gzip() {
    let first = Reader::new().frame(0);
    let names = ["brackets.xyz", "count-line.vertex", "cutframe.lammpstrj", "frames-column.csv", "hoomd.gsd"];
    let files = names.map(|name| (name, sample(name)));
    for (name, bytes) in files.into_iter().chain([("a.npy", array("|u1", "(1, 3)", &[1, 2, 3]))]) {
        let plain = read_with(&first, name, &bytes, &[]);
        // Appending to a compressed file adds a member.
        let (start, end) = bytes.split_at(bytes.len() / 2);
        for packed in [compressed(&bytes), [compressed(start), compressed(end)].concat()] {
            let unpacked = read_with(&first, &format!("{name}.gz"), packed, &[]);
            assert!(unpacked.positions == plain.positions && unpacked.bounds == plain.bounds, "{name}");
        }
    }
}

#[test]
fn cut_or_damaged_gzip_gives_no_wrong_number() {
    let packed = compressed(b"x,y,z\n1.25,2,3\n4,5,6.75\n7,8,1.5\n");
    for place in 2..packed.len() {
        assert!(read("a", &packed[..place]).is_err(), "{place}");
        let mut damaged = packed.clone();
        damaged[place] ^= 4;
        // Some bytes of the header carry no data.
        if let Ok(particles) = read("a", damaged) {
            assert_eq!(particles.positions, [[1.25, 2.0, 3.0], [4.0, 5.0, 6.75], [7.0, 8.0, 1.5]]);
        }
    }
}

/// Gives the same bytes for ever, and counts them.
struct Endless {
    bytes: Vec<u8>,
    given: usize,
}

impl Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let count = (&self.bytes[self.given % self.bytes.len()..]).read(buffer)?;
        self.given += count;
        Ok(count)
    }
}

#[test]
fn a_file_that_expands_without_end_is_refused_after_little_of_it() {
    let huge = array("<f8", "(1000000, 1000, 3)", &[]);
    for (start, repeated, cause) in [
        (&b"x,y,z\n"[..], &b"1.000000000000,2.000000000000,3.000000000000\n"[..], "expands"),
        (b"x,y,z\n", b"# a comment that goes on and on\n", "expands"),
        (b"", b"1", "longer than the limit"),
        (&sample("hoomd.gsd"), b"\0", "expands"),
        (&huge, b"\0", "expands"),
    ] {
        let mut rest = Endless { bytes: compressed(&repeated.repeat((1 << 18) / repeated.len())), given: 0 };
        let error = Reader::new().frame(-1).read_from("a.gz", compressed(start).chain(&mut rest)).unwrap_err();
        assert!(error.to_string().contains(cause) && rest.given < 200_000, "{error} after {} bytes", rest.given);
    }
}

#[test]
fn other_formats_are_named() {
    let gro = "water\n1\n    1SOL     OW    1   0.126   1.624   1.679\n1.8 1.8 1.8\n";
    for (bytes, what) in [
        (&b"BZh91AY&SY"[..], "bzip2"),
        (b"\xfd7zXZ\0", "xz"),
        (b"PK\x03\x04", "zip"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"T\0\0\0CORD", "DCD"),
        (b"\0\0\x07\xcb\0\0\0\x03", "XTC"),
        (b"CDF\x02", "NetCDF"),
        (b"ATOM      1  N   ALA A   1      11.104   6.134  -6.504  1.00  0.00           N\n", "PDB"),
        (b"# vtk DataFile Version 3.0\npoints\nASCII\nDATASET POLYDATA\nPOINTS 1 float\n1 2 3\n", "VTK"),
        (b"ply\nformat ascii 1.0\nelement vertex 1\nend_header\n1 2 3\n", "PLY"),
        (b"Si\n1.0\n5 0 0\n0 5 0\n0 0 5\nSi\n1\nDirect\n0 0 0\n", "POSCAR"),
        (b"{\"positions\": [[1, 2, 3]]}", "JSON"),
        (gro.as_bytes(), ".gro"),
        (b"%%MatrixMarket matrix coordinate real general\n3 3 1\n1 1 2.5\n", "Matrix Market"),
        (b"# name: p\n# type: matrix\n1 2 3\n# name: f\n# type: matrix\n0 0 1\n", "Octave"),
        (b"t = 0\nb = 20 20 20\nE = 0 0 0\n", "oxDNA"),
        (b"some words\nand more\n", "nor in any format known"),
    ] {
        assert_refused(&Reader::new(), "standard input", bytes, what);
    }
    assert_refused(&Reader::new(), "a.g96", "TITLE\nEND\nPOSITION\n1 DUM C 1 0.4 0.5 0.3\nEND\n", "GROMOS");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: proptest::test_runner::RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn damage_to_a_binary_file_gives_finite_numbers_or_one_line(
        is_array: bool,
        frame in -2..3_i64,
        changes in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..12),
    ) {
        let mut bytes = if is_array { array("<f4", "(3, 2, 3)", &[64; 72]) } else { sample("hoomd.gsd") };
        for (place, byte) in changes {
            *place.get_mut(&mut bytes) = byte;
        }
        match collect_warnings(|| Reader::new().frame(frame).read_from("a", &bytes[..])).0 {
            Ok(particles) => prop_assert!(particles.positions.as_flattened().iter().all(|x| x.is_finite())),
            Err(error) => prop_assert_eq!(error.to_string().lines().count(), 1),
        }
    }
}
