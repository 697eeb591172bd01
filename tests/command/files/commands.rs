//! What the command makes of a file's box and ids.

use super::sample_path;
use crate::*;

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
