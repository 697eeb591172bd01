//! Ids, image flags and bonds, in the dumps and data files of LAMMPS.

use super::*;

/// Three atoms, of which 1 and 2 are bonded across the period in x.
fn data(style: &str, rows: [&str; 3]) -> String {
    format!(
        "LAMMPS data file via write_data\n\n3 atoms\n2 atom types\n1 bonds\n1 bond types\n\n\
         -10 10 xlo xhi\n0 20 ylo yhi\n5 15 zlo zhi\n\nMasses\n\n1 1\n2 1\n\nAtoms{style}\n\n{}\n\n\
         Velocities\n\n1 0 0 0\n2 0 0 0\n3 0 0 0\n\nBonds\n\n1 1 1 2\n",
        rows.join("\n")
    )
}

const FULL: [&str; 3] = ["3 2 2 0.0 0 5 7 0 -1 0", "1 1 1 -0.5 9.5 5 6 0 0 0", "2 1 1 0.5 -9.5 5 6 1 0 0"];
const UNWRAPPED: [[f64; 3]; 3] = [[0.0, -15.0, 7.0], [9.5, 5.0, 6.0], [10.5, 5.0, 6.0]];

#[test]
fn image_flags_unwrap_once() {
    for (columns, row) in [
        ("x y z ix iy iz", "-9.5 5 6 1 -1 0"),
        ("xs ys zs ix iy iz", "0.025 0.25 0.1 1 -1 0"),
        ("xu yu zu ix iy iz", "10.5 -15 6 1 -1 0"),
        ("xsu ysu zsu", "1.025 -0.75 0.1"),
        ("x y z xu yu zu", "-9.5 5 6 10.5 -15 6"),
        ("iy x y z ix", "-1 -9.5 5 6 1"),
    ] {
        let position = read_quietly("a", dump("pp pp ff", columns, &[row])).positions[0];
        assert!(position.iter().zip([10.5, -15.0, 6.0]).all(|(x, right)| (x - right).abs() < 1e-13), "{columns}");
    }
    let of_ovito = "1\nLattice=\"20 0 0 0 20 0 0 0 10\" Properties=pos:R:3:map_shift:I:3\n5.5 7 6 1 0 0\n";
    assert_eq!(read_quietly("a.xyz", of_ovito).positions, [[25.5, 7.0, 6.0]]);
    read_with(&Reader::new(), "a.csv", "x,y,z,ix,iy,iz\n1,2,3,1,0,0\n", &["the file has no box"]);
}

#[test]
fn sorting_by_id_takes_every_column_along() {
    let mut particles = read_quietly("a", sample("unsorted.lammpstrj"));
    assert!(!particles.is_sorted_by_id() && particles.positions[1][0] == 8.0);
    particles.sort_by_id();
    assert!(particles.is_sorted_by_id() && particles.positions[1][0] == 6.0);

    let rows = ["9 2 1 1 6 1 0 0 0.5", "4 1 2 2 6 2 0 0 0.7"];
    let mut particles = read_quietly("a", dump("pp pp ff", "id type x y z fx fy fz radius", &rows));
    particles.sort_by_id();
    assert_eq!(particles.forces.as_deref(), Some(&[[2.0, 0.0, 0.0], [1.0, 0.0, 0.0]][..]));
    assert_eq!(particles.radii.as_deref(), Some(&[0.7, 0.5][..]));
    assert_eq!(particles.types.as_ref().unwrap().indices, [0, 1]);
    assert!(particles.locate(stokeslab::Error::NotUnitQuaternion { particle: 0 }).to_string().contains("line 11"));
    assert_refused(&Reader::new(), "a", dump("", "id x y z", &["1 1 1 6", "1 2 2 6"]), "id 1 occurs twice");
}

#[test]
fn a_data_file_gives_its_box_atoms_and_bonds() {
    let molecular = ["3 2 2 0 5 7 0 -1 0", "1 1 1 9.5 5 6 0 0 0", "2 1 1 -9.5 5 6 1 0 0"];
    let plain = ["3 2 0 -15 7", "1 1 9.5 5 6", "2 1 10.5 5 6 # last"];
    for (style, rows) in [(" # full", FULL), ("", FULL), (" # bond", molecular), ("", molecular), ("", plain)] {
        let mut particles = read_quietly("data.chain", data(style, rows));
        assert_eq!(particles.positions, UNWRAPPED, "{style}");
        assert_eq!(particles.bounds, Some([[-10.0, 10.0], [0.0, 20.0], [5.0, 15.0]]));
        assert_eq!(particles.types.as_ref().unwrap().indices, [1, 0, 0]);
        assert_eq!(particles.bonds, Some(vec![[1, 2]]));
        particles.sort_by_id();
        assert_eq!(particles.bonds, Some(vec![[0, 1]]));
    }
    let spheres = ["3 2 3 1 0 -15 7", "1 1 2 1 9.5 5 6", "2 1 1 1 10.5 5 6"];
    let particles = read_quietly("a", data(" # sphere", spheres));
    assert!(particles.positions == UNWRAPPED && particles.radii == Some(vec![1.5, 1.0, 0.5]));

    let ellipsoids = data(" # ellipsoid", spheres).replace("3 atoms\n", "3 atoms\n1 ellipsoids\n");
    let particles =
        read_with(&Reader::new(), "a", ellipsoids + "\nEllipsoids\n\n2 1 2 3 0 0 2 0\n", &["not all atoms"]);
    assert_eq!(particles.orientations.unwrap()[1..], [[1.0, 0.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]]);
}

#[test]
fn a_faulty_data_file_is_refused() {
    let text = data(" # full", FULL);
    for (right, wrong, cause) in [
        ("3 atoms", "4 atoms", "the count is 4"),
        ("3 atoms", "2 atoms", "more rows"),
        ("3 atoms", "3000000000 atoms", "limit"),
        ("# full", "# atomic", "the style \"atomic\" has 5"),
        ("1 1 1 2\n", "1 1 1 7\n", "no atom has the id"),
        ("zlo zhi\n", "zlo zhi\n1 0 0 xy xz yz\n", "tilted"),
    ] {
        assert_refused(&Reader::new(), "a", text.replace(right, wrong), cause);
    }
    for end in text.find("1 bonds").unwrap()..text.len() {
        assert!(read("a", &text[..end]).is_err(), "{}", &text[..end]);
    }
}
