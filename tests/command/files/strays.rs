//! Rows that are no particles of the frame, columns that are skipped, and files that were cut.

use super::*;

#[test]
fn a_count_line_is_no_particle() {
    assert_eq!(read_quietly("a.vertex", sample("count-line.vertex")).positions.len(), 4);
    assert_eq!(read_quietly("a.clones", sample("count-line.clones")).positions, [[0.0, 0.0, 2.0], [5.0, 0.0, 2.0]]);
    for (name, text) in [
        ("a.vertex", "2 0.5 0.25 1\n1 0 0\n5 0 2\n"),
        ("A.VERTEX", "# shell\n2,0.5,0\n1,0,0\n5,0,2\n"),
        ("a.clones", "2 bodies\n1 0 0 1 0 0 0\n5 0 2 1 0 0 0\n"),
        ("a.xyz", "2 atoms\n\nC 1 0 0\nC 5 0 2\n"),
        ("a.xyz", "2 20 20 10\ntitle\nC 1 0 0\nC 5 0 2\n"),
    ] {
        assert_eq!(read_quietly(name, text).positions, [[1.0, 0.0, 0.0], [5.0, 0.0, 2.0]], "{text}");
    }
    read_quietly("a.csv", "x,y,z\n2,0,0\n1,0,0\n5,0,2\n");
    // Without the name, it could be either.
    read_with(&Reader::new(), "a.txt", sample("count-line.vertex"), &["could be a count"]);
    read_with(&Reader::new(), "a.vertex", "2.0e0 0 0\n1 0 0\n5 0 2\n", &["could be a count"]);
}

#[test]
fn only_a_list_of_bodies_is_cut_to_its_count() {
    let bodies = read_with(&Reader::new(), "a.clones", sample("extra-rows.clones"), &["1 more row(s) are skipped"]);
    assert_eq!(bodies.positions, [[0.0, 0.0, 2.0]]);
    for (name, text) in [
        ("a.vertex", "1\n0 0 0\n1 0 0\n".to_string()),
        ("a.xyz", "1\n\nC 0 0 0\nC 1 0 0\n".to_string()),
        ("a.xyz", "1\n\n6 0 0 0\n6 1 0 0\n".to_string()),
        ("a.dump", dump("pp pp ff", "x y z", &["1 2 6"]) + "3 4 6\n"),
    ] {
        assert_refused(&Reader::new(), name, text, "more rows");
    }
}

#[test]
fn frames_in_one_table_are_not_merged() {
    for text in [
        &String::from_utf8(sample("frames-column.csv")).unwrap(),
        "Time (s);x;y;z\n0,0;5;5;3\n0,0;9;5;3\n0,5;5,1;5;3\n0,5;9,1;5;3\n",
        "id x y z step\n7 5.1 5 3 100\n7 5 5 3 20\n8 9.1 5 3 100\n8 9 5 3 20\n",
        "id,x,y,z\n1,5,5,3\n2,9,5,3\n1,5.1,5,3\n2,9.1,5,3\n",
        "# t = 0\n5 5 3\n9 5 3\n# t = 0.5\n5.1 5 3\n9.1 5 3\n",
    ] {
        assert_refused(&Reader::new(), "a.csv", text, "holds 2 frames");
        let frame = |frame| read_with(&Reader::new().frame(frame), "a.csv", text, &[]).positions;
        assert_eq!(frame(0), [[5.0, 5.0, 3.0], [9.0, 5.0, 3.0]], "{text}");
        assert_eq!(frame(-1), [[5.1, 5.0, 3.0], [9.1, 5.0, 3.0]], "{text}");
    }
    assert_refused(&Reader::new(), "a.csv", "x,y,z\n1,2,3\nx,y,z\n1,2,4\n", "header is repeated");
    read_with(&Reader::new(), "a.txt", "5 5 3\n9 5 3\n\n5.1 5 3\n9.1 5 3\n", &["2 blocks of 2"]);
    read_with(&Reader::new(), "a.csv", "id,x,y,z\n1,5,5,3\n1,7,5,3\n2,5,9,3\n2,7,9,3\n", &["occurs twice"]);
    let one_frame = Reader::new().columns(["_", "_", "x", "y", "z"]);
    assert_eq!(read_with(&one_frame, "a.csv", sample("frames-column.csv"), &[]).positions.len(), 4);
}

#[test]
fn a_total_is_no_particle() {
    assert_refused(&Reader::new(), "a.csv", sample("total.csv"), "line 4: the row \"Total\" sums up");
    let table = |label: &str, row: &str| format!("name,x,y,z\nA,2,3,2\nB,7,4,3\n{label},{row}\n");
    for label in ["SUM", "Mean:", "Grand Total", "Red Total", "total force", "Gesamt", "centre of mass"] {
        assert_refused(&Reader::new(), "a.csv", table(label, "4.5,3.5,2.5"), "sums up");
    }
    for text in [&table("", "9,7,5"), "x,y,z,fx,fy,fz\n2,3,2,1,0,0\n7,4,3,1,0,0\n9,7,5,2,0,0\n"] {
        assert_refused(&Reader::new(), "a.csv", text, "line 4: the row is the total");
    }
    // Three particles in a row add up too.
    read_with(&Reader::new(), "a.txt", "1 1 1\n2 2 2\n3 3 3\n", &["sum of those above"]);
    assert_eq!(read_quietly("a.csv", table("summit", "1,1,1")).positions.len(), 3);
}

#[test]
fn a_column_that_could_matter_is_not_skipped_silently() {
    let text = sample("cq.lammpstrj");
    let names = "id,x,y,z,qw,qx,qy,qz";
    assert_eq!(read_with(&Reader::new(), "a", &text, &[names]).orientations, None);
    let [w, x, y, z] = read_with(&Reader::new().columns(names.split(',')), "a", &text, &[]).orientations.unwrap()[0];
    assert!(w == z && (w * w - 0.5).abs() < 1e-8 && x == 0.0 && y == 0.0);
    for (name, text, skipped) in [
        ("a.csv", "x,y,z,r\n1,2,3,0.5\n".to_string(), "\"r\""),
        ("a.dump", dump("pp pp ff", "id x y z f_pull[1] vx", &["1 1 2 6 0.5 0"]), "\"f_pull[1]\" is"),
        ("a.xyz", "1\nProperties=species:S:1:pos:R:3:size:R:1\nX 1 2 3 4\n".to_string(), "\"size\""),
    ] {
        read_with(&Reader::new(), name, text, &[skipped]);
    }
    read_quietly("a.csv", "name,x,y,z,vx,vy,vz,mass\nA,1,2,3,0,0,0,1\n");
}

#[test]
fn plain_xyz_may_have_more_columns_and_any_title() {
    let expected = [[4.0, 5.0, 3.0], [8.0, 5.0, 3.0]];
    assert_eq!(read_with(&Reader::new(), "a.xyz", sample("extra-columns.xyz"), &["skipped"]).positions, expected);
    let numbered = "2\n\n6 4.0 5.0 3.0 -0.1\n8 8.0 5.0 3.0 0.1\n";
    assert_eq!(read_with(&Reader::new(), "a.xyz", numbered, &["skipped"]).positions, expected);
    let titled = String::from_utf8(sample("title.xyz")).unwrap();
    for title in ["fcc lattice = 4.05 A", "Lattice", "Bob's \"lattice", "properties = none, origin=lab", "7", "x y z"] {
        let particles = read_quietly("a.xyz", titled.replace("fcc lattice = 4.05 A", title));
        assert!(particles.positions == expected && particles.bounds.is_none(), "{title}");
    }
}

#[test]
fn a_number_that_may_be_cut_is_not_taken_silently() {
    assert_refused(&Reader::new(), "a", sample("cut.lammpstrj"), "line 11: the file ends without a newline");
    for (name, text) in [("a.xyz", "1\n\nC 4 5 1"), ("a.vertex", "1\n4 5 1"), ("a.csv", "x,y,z\n4,5,3.25\n8,5,1")] {
        read_with(&Reader::new(), name, text, &["may be cut"]);
    }
    read_quietly("a.csv", "x,y,z\n4,5,3\n8,5,1");
}

#[test]
fn the_frames_before_a_cut_are_whole_wherever_it_falls() {
    let whole = read_with(&Reader::new().frame(-2), "a", sample("cutframe.lammpstrj"), &["ends within its last frame"]);
    assert_eq!(whole.positions.len(), 2);
    let first = dump("pp pp ff", "id x y z", &["1 4 5 6.25", "2 8 5 12.75"]);
    let text = first.clone() + &first.replace("6.25", "7.25");
    for end in first.len() + 1..text.len() {
        let cut = &text[..end];
        assert_refused(&Reader::new().frame(-1), "a", cut, "`frame` -2");
        let whole = read_with(&Reader::new().frame(-2), "a", cut, &["ends within"]);
        assert_eq!(whole.positions, [[4.0, 5.0, 6.25], [8.0, 5.0, 12.75]]);
    }
    let xyz = "2\n\nC 4 5 3\nC 8 5 3\n2\n\nC 4 5 4\nC 8";
    assert_eq!(read_with(&Reader::new().frame(-2), "a.xyz", xyz, &["ends within"]).positions[0], [4.0, 5.0, 3.0]);
}
