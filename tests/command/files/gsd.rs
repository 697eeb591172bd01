//! GSD files: one that the `gsd` package wrote, and our own.

use super::*;
use std::fs;
use std::path::Path;
use stokeslab::io::{GsdFrame, GsdWriter};
use stokeslab::{Bounds, Domain, Geometry};

#[test]
fn a_later_frame_takes_what_it_lacks_from_the_first() {
    let particles = Reader::new().frame(2).read(sample_path("hoomd.gsd")).unwrap();
    assert_eq!(particles.positions, [[10.5, 1.0, -2.0], [9.5, 1.0, 0.5], [0.0, -39.0, 3.0]]);
    assert_eq!(particles.bounds, Some([[-10.0, 10.0], [-8.0, 8.0], [-5.0, 5.0]]));
    assert_eq!(particles.radii, Some(vec![1.0, 1.5, 1.0]));
    assert_eq!(particles.orientations.unwrap()[1], [0.5, 0.5, -0.5, 0.5]);
    let types = particles.types.unwrap();
    assert!(types.names == ["small", "large"] && types.indices == [0, 1, 0]);
    assert_eq!(particles.bonds, Some(vec![[0, 1]]));
}

#[test]
fn a_frame_of_another_size_takes_the_defaults() {
    let particles = read_with(&Reader::new().frame(-2), "a", sample("hoomd.gsd"), &["belong to rigid bodies"]);
    assert_eq!(particles.positions, [[1.0, 2.0, 3.0], [4.0, 2.0, 3.0]]);
    assert_eq!((particles.radii, particles.default_radius), (None, Some(0.5)));
    assert!(particles.orientations.is_none() && particles.bonds.is_none());
}

#[test]
fn what_cannot_be_read_is_refused() {
    let bytes = sample("hoomd.gsd");
    assert_refused(&Reader::new(), "a", &bytes, "several frames");
    assert_refused(&Reader::new().frame(5), "a", &bytes, "holds 5 frame(s)");
    assert_refused(&Reader::new().frame(4), "a", &bytes, "tilted");
    for end in [100, 1000, 5000, 5400] {
        assert_refused(&Reader::new().frame(0), "a", &bytes[..end], "cut or damaged");
    }
}

const ORIENTATIONS: [[f64; 4]; 2] = [[0.5, -0.5, 0.5, 0.5], [0.0, 0.0, 1.0, 0.0]];

fn positions(step: u64) -> [[f64; 3]; 2] {
    [[-1000.25, 3.0 * step as f64, 2.0], [8.0, 6.0, 8.0]]
}

fn append(writer: &mut GsdWriter, bounds: Bounds, steps: std::ops::Range<u64>) {
    for step in steps {
        let frame = GsdFrame {
            step,
            time: step as f64,
            bounds,
            positions: &positions(step),
            radii: &[1.0, 0.25],
            orientations: &ORIENTATIONS,
            type_names: &["a".into(), "long name".into()],
            types: &[1, 0],
            bodies: &[],
            bonds: &[[0, 1]],
        };
        writer.append(&frame).unwrap();
    }
}

fn bounds_of(geometry: Geometry) -> Bounds {
    Domain::new(geometry, [16.0, 12.0], 2.0..=8.0).unwrap().into()
}

#[test]
fn a_written_frame_comes_back_with_its_walls_and_periods() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.gsd");
    // Whether the file then has periods in x and y, a wall below, and a wall above.
    for (bounds, expected) in [
        (bounds_of(Geometry::Slit), [true, true, true]),
        (bounds_of(Geometry::Wall), [true, true, false]),
        (bounds_of(Geometry::Periodic), [true, false, false]),
        (Bounds::above_wall(2.0), [false, true, false]),
        (Bounds::UNBOUNDED, [false, false, false]),
    ] {
        append(&mut GsdWriter::create(&path).unwrap(), bounds, 0..30);
        let particles = Reader::new().frame(-1).read(&path).unwrap();
        let errors = particles.positions.as_flattened().iter().zip(positions(29).concat()).map(|(x, right)| x - right);
        assert!(errors.fold(0.0, |largest, error| error.abs().max(largest)) < 1e-6, "{:?}", particles.positions);
        let found = [
            particles.box_size("").is_ok_and(|size| size == Some([16.0, 12.0])),
            particles.wall("").is_ok_and(|wall| wall == Some(2.0)),
            particles.z_range(Geometry::Slit, "").is_ok_and(|range| range == Some([2.0, 8.0])),
        ];
        assert_eq!(found, expected, "{bounds:?}");
        assert_eq!(particles.radii, Some(vec![1.0, 0.25]));
        assert_eq!(particles.orientations, Some(ORIENTATIONS.to_vec()));
        assert!(particles.types.unwrap().indices == [1, 0] && particles.bonds == Some(vec![[0, 1]]));
    }
}

/// OVITO refuses such a file.
#[test]
fn no_chunk_is_listed_that_the_file_lacks() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.gsd");
    append(&mut GsdWriter::create(&path).unwrap(), Bounds::UNBOUNDED, 0..1);
    let text = String::from_utf8_lossy(&fs::read(&path).unwrap()).into_owned();
    assert!(text.contains("particles/position") && !text.contains("particles/body"));
}

#[test]
fn a_resumed_file_is_the_unbroken_one_byte_for_byte() {
    let folder = tempfile::tempdir().unwrap();
    let (path, bounds) = (folder.path().join("a.gsd"), bounds_of(Geometry::Wall));
    append(&mut GsdWriter::create(&path).unwrap(), bounds, 0..20);
    let unbroken = fs::read(&path).unwrap();
    let resumers: [fn(&Path, u64) -> stokeslab::Result<GsdWriter>; 2] = [GsdWriter::resume, GsdWriter::resume_before];
    for resume in resumers {
        // The index grows with the ninth and the seventeenth frame.
        for kept in [0, 1, 8, 9, 16, 20] {
            append(&mut resume(&path, kept).unwrap(), bounds, kept..20);
            assert!(fs::read(&path).unwrap() == unbroken, "{kept}");
        }
    }
    assert!(GsdWriter::resume(&path, 21).is_err() && fs::read(&path).unwrap() == unbroken);
    fs::write(&path, sample("hoomd.gsd")).unwrap();
    assert!(resumers.iter().all(|resume| resume(&path, 1).is_err()) && fs::read(&path).unwrap() == sample("hoomd.gsd"));
}
