//! A file's box, and which of its bounds are walls and periods.

use super::*;
use stokeslab::Geometry;

fn extended(keys: &str) -> String {
    format!("1\n{keys} Properties=species:S:1:pos:R:3\nX 4 5 6\n")
}

#[test]
fn every_form_of_a_rectangular_box_is_read() {
    let expected = Some([[0.0, 20.0], [0.0, 20.0], [0.0, 10.0]]);
    for name in ["brackets.xyz", "general.lammpstrj"] {
        assert_eq!(read_quietly(name, sample(name)).bounds, expected);
    }
    for keys in [
        "Lattice=\"20 0 0 0 20 0 0 0 10\" pbc=\"T T F\"",
        "lattice = '20.0 0 0 0 2d1 0 0 0 1e1' pbc='true true false'",
        "Lattice={20 0 0 0 20 0 0 0 10} pbc={T T F}",
        "Lattice=[20,0,0,0,20,0,0,0,10] pbc=[T,T,F]",
        "note=\"a \\\" Lattice=1\" \"Lattice\"=[ [20,0,0], [0,20,0], [0,0,10] ] flag pbc=[True, True, False]",
    ] {
        let particles = read_quietly("a.xyz", extended(keys));
        assert!(particles.bounds == expected && particles.boundaries[2][0].name() == "fixed", "{keys}");
    }
    let general = String::from_utf8(sample("general.lammpstrj")).unwrap();
    assert_eq!(read_quietly("a", general.replace("0 0 10 0", "0 0 10 -2")).bounds.unwrap()[2], [-2.0, 8.0]);
    assert_refused(&Reader::new(), "a", general.replace("0 20 0 0", "1 20 0 0"), "tilted");
    assert_refused(&Reader::new(), "a.xyz", extended("Lattice=[[20,0,0],[0,20,0]]"), "give 9 finite numbers");
}

#[test]
fn only_a_fixed_bound_is_a_wall_and_only_a_periodic_one_a_period() {
    let lattice = "Lattice=\"20 0 0 0 20 0 0 0 10\" Origin=\"-10 0 5\"";
    let of_flags = |flags: &str| dump(flags, "x y z", &["4 5 6"]);
    // Which of wall, slit, open and periodic may take their z range from the file.
    for (text, allowed) in [
        (of_flags("pp pp ff"), [true, true, true, false]),
        (of_flags("pp pp fs"), [true, false, true, false]),
        (of_flags("pp pp mf"), [false, false, true, false]),
        (of_flags("pp pp ss"), [false, false, true, false]),
        (of_flags("pp pp pp"), [false, false, true, true]),
        (extended(&format!("{lattice} pbc=\"T T F\"")), [true, true, true, false]),
        (extended(&format!("{lattice} pbc=\"T T T\"")), [false, false, true, true]),
        (extended(&format!("{lattice} pbc=\"T T F\" boundary=\"pp pp fs\"")), [true, false, true, false]),
    ] {
        let particles = read_quietly("a", &text);
        assert_eq!(particles.box_size("a box").unwrap(), Some([20.0, 20.0]));
        let geometries = [Geometry::Wall, Geometry::Slit, Geometry::Open, Geometry::Periodic];
        for (geometry, is_allowed) in geometries.into_iter().zip(allowed) {
            match particles.z_range(geometry, "a range") {
                Ok(range) => assert!(is_allowed && range == Some([5.0, 15.0]), "{geometry}: {text}"),
                Err(error) => assert!(!is_allowed && error.to_string().ends_with("give a range"), "{geometry}: {text}"),
            }
        }
    }
    for text in [of_flags("ff pp ff"), of_flags("pp ss ff"), extended(&format!("{lattice} pbc=\"T F F\""))] {
        assert!(read_quietly("a", text).box_size("a box").unwrap_err().to_string().ends_with("no period; give a box"));
    }
    for text in [of_flags(""), extended(lattice)] {
        let (wall, warnings) = collect_warnings(|| read_quietly("a", text).wall("a range").unwrap());
        assert!(wall == Some(5.0) && warnings.len() == 1 && warnings[0].contains("z = 5"), "{warnings:?}");
    }
    assert_eq!(read_quietly("a", extended("wall=-2.5")).wall("a range").unwrap(), Some(-2.5));
    assert_eq!(read_quietly("a.xyz", "1\nwall=2\nX 4 5 6\n").wall("a range").unwrap(), None);
}
