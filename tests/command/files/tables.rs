//! Files as people save them.

use super::*;
use proptest::prelude::*;

const EXPECTED: [[f64; 3]; 2] = [[0.5, -1.0, 2.25], [1e-3, 4.0, 5.5]];

#[test]
fn every_spelling_gives_the_same_particles() {
    let dump = "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS pp pp ff\n0 2\n-2 6\n0 8\nITEM: ATOMS";
    for (name, text) in [
        ("a.csv", "\u{feff}X,Y,Z\r\n0.5,-1,2.25\r\n\r\n,,\r\n1.0D-3,4,5.5\r\n"),
        ("a.csv", "Positions x y z of run 3\n\nz;name;y;x\n2,25;\"a;b\";-1;0,5\n5,5;c;4;0,001"),
        ("a.csv", "\"x (um)\",\"y (um)\",\"z (um)\",\n\"0.5\", \"\u{2212}1\" ,\"2.25\",\r0.001,4,5.5, # note"),
        ("a.txt", "# made by us\n# columns: y x z\n -1\t0.5  2.25 # first\n4 1e-3 5.5\n"),
        ("a.txt", "My two little particles\n0.5 -1 2.25\n0.001 4 5.5"),
        ("a.tsv", "id\tpos_x\tpos_y\tpos_z\tnote\n1\t0.5\t-1\t2.25\t\n2\t0.001\t4\t5.5\ttwo words"),
        ("a.csv", "x,y,z,mass\n(\u{b5}m),(\u{b5}m),(\u{b5}m),kg\n0.5,-1,2.25,1\n0.001,4,5.5,1\n"),
        ("a.csv", "\"Points:0\",\"Points:1\",\"Points:2\"\n0.5,-1,2.25\n0.001,4,5.5\n"),
        ("a.txt", "\"x\" \"y\" \"z\"\n\"1\" 0.5 -1 2.25\n\"2\" 0.001 4 5.5\n"),
        ("a.clones", "# bodies\n2\n0.5\t-1\t2.25\t1 0 0 0\n\n0.001 4 5.5 1 0 0 0\n"),
        ("a.vertex", "2\t0.52\n0.5\t-1\t2.25\t\n0.001\t4\t5.5\t\n"),
        ("a.xyz", "2\n\nC 0.5 -1 2.25\nO 0.001 4 5.5\n"),
        ("-", "2\nProperties=Z:I:1:pos:R:3 Lattice=\"2 0 0 0 8 0 0 0 8\"\n6 0.5 -1 2.25\n8 0.001 4 5.5"),
        ("a.dump", &format!("{dump} id zs type xu ys\n1 0.28125 1 0.5 0.125\n2 0.6875 1 0.001 0.75\n")),
    ] {
        assert_eq!(read(name, text).unwrap().positions, EXPECTED, "{text}");
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(
                read(name, text.encode_utf16().flat_map(order).collect::<Vec<_>>()).unwrap().positions,
                EXPECTED,
                "{text}"
            );
        }
    }
    // NumPy wrote these.
    let (double, single) = (sample("by-column.npy"), sample("single.npy"));
    assert_eq!(read("a.npy", &double).unwrap().positions, EXPECTED);
    assert_eq!(read("a.npy", &single).unwrap().positions[0], EXPECTED[0]);
    assert!(read("a.npy", &double[..double.len() - 8]).is_err());
}

#[test]
fn doubt_is_an_error_that_names_the_line() {
    for (text, line, cause) in [
        ("1 2 3 4 5 6", 1, "no names"),
        ("x,y,z\n1,,3", 2, "empty"),
        ("x,y,z,fx,fy\n1,2,3,4,5", 1, "fz"),
        ("x,y,radius\n1,2,3", 1, "no column z"),
        ("x,y,z,X\n1,2,3,4", 1, "two columns"),
        ("x [um],y [um],z [nm]\n1,2,3", 1, "one unit"),
        ("x,y,z,radius\num,um,um,nm\n1,2,3,4", 1, "one unit"),
        ("x,y,z\nNA,NA,NA\n1,2,3", 2, "not a number"),
        ("x,y,z\n1,2,3\n1,5,2,5,3,5", 3, "6 field"),
        ("1 2.O 3\n4 5 6", 1, "not a number"),
        ("x,y,z\n#DIV/0!,2,3", 2, "not a number"),
        ("x,y,z\n1,2,nan", 2, "finite"),
        ("x,y,z,radius\n1,2,3,0", 2, "positive"),
        ("x;y;z\n1.234;2;3\n1,5;2;3", 3, "decimal mark"),
        ("x\ty\tz\n1,234\t2\t3", 2, "thousands"),
        ("3\n1 2 3\n4 5 6", 1, "count is 3"),
        ("1\n1 2 3\n4 5 6", 3, "more rows"),
        ("99999999999\n1 2 3", 1, "limit"),
        ("1\nLattice=\"1 0 0 1 1 0 0 0 1\"\nC 1 2 3", 2, "tilted"),
        (&"1".repeat(2_000_000), 1, "limit"),
    ] {
        let message = read("f", text).unwrap_err().to_string();
        assert!(message.starts_with(&format!("f, line {line}: ")) && message.contains(cause), "{message}");
    }
}

#[test]
fn a_frame_of_a_trajectory_must_be_picked() {
    let text: String = (0..4).map(|frame| format!("1\nframe\nC {frame} 0 0\n")).collect();
    let pick = |frame| {
        Reader::new().frame(frame).read_from("a.xyz", text.as_bytes()).ok().map(|particles| particles.positions[0][0])
    };
    assert_eq!([0, 2, -1, -4, 4, -5].map(pick), [Some(0.0), Some(2.0), Some(3.0), Some(0.0), None, None]);
    assert!(read("a.xyz", &text).unwrap_err().to_string().contains("`frame`"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn tables_round_trip(
        rows in prop::collection::vec(prop::array::uniform3(prop::num::f64::NORMAL | prop::num::f64::ZERO), 1..8),
        delimiter in prop::sample::select(vec![",", ";", "\t", "  ", ", "]),
        ending in prop::sample::select(vec!["\n", "\r\n", "\r"]),
        mark in prop::sample::select(vec![None, Some(""), Some("# ")]),
    ) {
        let header = mark.map(|mark| format!("{mark}{}", ["x", "y", "z"].join(delimiter)));
        let lines: Vec<_> = header.into_iter().chain(rows.iter().map(|row| row.map(|x| format!("{x:?}")).join(delimiter))).collect();
        prop_assert_eq!(&read("f", lines.join(ending)).unwrap().positions, &rows);
        let folder = tempfile::tempdir().unwrap();
        for name in ["out.csv", "out.npy"] {
            let path = folder.path().join(name);
            stokeslab::io::Destination(Some(path.clone())).write_table(&["x", "y", "z"], ndarray::aview2(&rows)).unwrap();
            prop_assert_eq!(&Reader::new().read(path).unwrap().positions, &rows);
        }
    }

    #[test]
    fn any_text_gives_finite_numbers_or_one_line(text in "(x|y|z|[0-9]|1e999|[-.,;\"# \t\n\r]|\u{e9}|ITEM: ATOMS|Properties=|Lattice=|:){0,60}") {
        match read("f", &text) {
            Ok(particles) => prop_assert!(particles.positions.as_flattened().iter().all(|x| x.is_finite())),
            Err(error) => prop_assert_eq!(error.to_string().lines().count(), 1),
        }
    }
}
