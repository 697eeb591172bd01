//! What the command makes of the files that it reads.

use super::sample_path;
use crate::*;
use std::fs;

fn mobility(file: &str, options: &str) -> Command {
    let mut mobility = command(Path::new("."), &format!("mobility --force 1 0 0 {options}"));
    mobility.arg(sample_path(file));
    mobility
}

/// The velocities and the messages.
fn outcome(mut command: Command) -> (Vec<f64>, String) {
    let output = command.output().unwrap();
    let messages = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{messages}");
    (numbers(&String::from_utf8(output.stdout).unwrap()), messages)
}

#[test]
fn a_bound_that_is_no_wall_or_period_needs_an_option() {
    for (file, options) in [
        ("shrink.lammpstrj", "--geometry wall"),
        ("shrink.lammpstrj", "--geometry wall --direct"),
        ("general.lammpstrj", "--geometry slit"),
        ("unsorted.lammpstrj", "--geometry periodic"),
    ] {
        let output = mobility(file, &format!("{options} --radius 1")).output().unwrap();
        assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("; give --z"), "{file}");
        outcome(mobility(file, &format!("{options} --radius 1 --z 0 10")));
    }
}

#[test]
fn results_keep_the_order_of_the_rows_and_say_so() {
    let (velocities, messages) = outcome(mobility("unsorted.lammpstrj", "--geometry wall --radius 1"));
    // The last row is the middle of the chain, which is fastest.
    assert!((velocities[0] / velocities[3] - 1.0).abs() < 1e-3 && velocities[6] > 1.1 * velocities[0]);
    assert!(messages.lines().any(|line| line.starts_with("warning:") && line.contains("ids")), "{messages}");
}

#[test]
fn a_gsd_file_without_diameters_takes_the_given_radius() {
    let speed =
        |options: &str| outcome(mobility("hoomd.gsd", &format!("--frame 3 --geometry open --direct{options}"))).0[0];
    // Rotne-Prager spheres of radius a, three apart and pulled along their line.
    for (options, a) in [("", 0.5), (" --radius 1", 1.0)] {
        let ratio: f64 = a / 3.0;
        let expected = (1.0 + 1.5 * ratio - ratio.powi(3)) / (6.0 * std::f64::consts::PI * a);
        assert!((speed(options) / expected - 1.0).abs() < 1e-12);
    }
}

#[test]
fn a_refusal_names_the_option() {
    refused(mobility("cutframe.lammpstrj", "--geometry wall --radius 1 --frame -1"), &["--frame -2"]);
    refused(mobility("frames-column.csv", "--geometry open --direct --radius 1"), &["2 frames", "--frame"]);
}

#[test]
fn a_potential_is_read_in_any_spelling_and_loses_no_row() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    let scenario = "run = { steps = 1, dt = 1 }\nmobility = { geometry = 'direct', radius = 1 }\n\
        particles.positions = [[0, 0, 0], [2, 0, 0]]\nforces.tabulated.file = 'table'";
    fs::write(path.join("s.toml"), scenario).unwrap();
    let run = "run s.toml --json --out out --overwrite";
    let summaries = [
        "0.5 2.5\n1.5 0.75\n2.5 0.25\n3.5 0\n",
        "Soft spheres, run 3\nr;energy\num;kT\n0,5;2,5\n1,5;0,75\n\n2,5;0,25\n3,5;0",
        "\"r\",\"U\"\n\"0.5\",\"2.5\"\n1.5, 0.75 # the shoulder\n2.5,0.25,\n3.5,0\n",
    ]
    .map(|table| {
        fs::write(path.join("table"), table).unwrap();
        succeeds(path, run)
    });
    assert!(summaries.iter().all(|summary| *summary == summaries[0]), "{summaries:?}");
    for first_row in ["#DIV/0!,2.5", "n/a,2.5", "0.5,nan", "0.5,2.5,1"] {
        fs::write(path.join("table"), format!("r,U\n{first_row}\n1.5,0.75\n2.5,0.25\n3.5,0\n")).unwrap();
        refused(command(path, run), &["table, line 2"]);
    }
}

#[test]
fn a_run_knows_the_end_of_another_through_gzip() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    let scenario = "run = { steps = 1, dt = 1 }\nfluid.kbt = 1\nmobility = { geometry = 'direct', radius = 1 }\n\
        particles.positions = [[0, 0, 0]]";
    fs::write(path.join("s.toml"), scenario).unwrap();
    succeeds(path, "run s.toml --out first");
    fs::write(path.join("end.gz"), super::binary::compressed(&fs::read(path.join("first/final.csv")).unwrap()))
        .unwrap();
    let [plain, compressed] = ["first/final.csv", "end.gz"]
        .map(|file| succeeds(path, &format!("run s.toml --json --set particles={{file='{file}'}}")));
    assert_eq!(plain, compressed);
}
