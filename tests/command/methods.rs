//! `--method`, `--tolerance` and `--plan`.

use crate::*;
use std::fs;

/// The lines of a plan, without the count of pairs, which `--plan` estimates.
fn plan_in(text: &str) -> Vec<&str> {
    let lines = text.lines().skip_while(|line| !line.starts_with("domain")).take(6);
    lines.map(|line| line.split(" radii, ").next().unwrap()).collect()
}

#[test]
fn the_plan_that_is_printed_beforehand_is_the_one_that_runs() {
    for (name, options, method) in [
        ("mobility", "--box 300 300 --tolerance 1e-2", "split: cut"),
        ("matrix", "--box 32 32 --method split --tolerance 1e-2", "split: cut"),
        ("mobility", "--box 16 16 --tolerance 1e-7", "grid"),
        ("flow", "--box 32 32 --tolerance 1e-2 --samples 1 1 1", "grid"),
    ] {
        let arguments = format!("{name} @ring.csv --geometry wall --z 0 8 --radius 1 --backend cpu {options}");
        let [_, notes] = streams(Path::new("."), &arguments);
        assert!(notes.contains(&format!("\nmethod    {method}")), "{notes}");
        assert_eq!(plan_in(&succeeds(Path::new("."), &format!("{arguments} --plan"))), plan_in(&notes));
    }
}

#[test]
fn the_split_keeps_its_tolerance_in_any_units() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("three.csv"), "1e-6,0,7e-6\n-3.5e-6,1e-6,7.5e-6\n9e-6,5e-6,12e-6\n").unwrap();
    let system = "matrix three.csv --geometry slit --box 37e-6 22e-6 --z 5e-6 15e-6 --radius 2e-6 --viscosity 1e-3";
    let [split, grid] = ["split --tolerance 1e-3", "grid --tolerance 1e-8"]
        .map(|method| numbers(&succeeds(folder.path(), &format!("{system} --backend cpu --method {method}"))));
    let bound = 1e-3 / (6.0 * std::f64::consts::PI * 1e-3 * 2e-6);
    assert!(split.len() == 81 && split.iter().zip(&grid).all(|(a, b)| (a - b).abs() < bound), "{split:?}\n{grid:?}");
}

#[test]
fn what_the_split_cannot_do_is_refused_in_the_commands_terms() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    let rows: String = (1..6).map(|row| format!("{},0,4,1.{row}\n", 3 * row)).collect();
    fs::write(path.join("radii.csv"), format!("x,y,z,radius\n{rows}")).unwrap();
    for (options, cause) in [
        ("@ring.csv --radius 1 --kernel es6", "--kernel is es6"),
        ("@ring.csv --radius 1 --tolerance 1e-7", "--tolerance below 1e-6"),
        ("@ring.csv --radius 1 --grid 64 64 32", "leave out --grid"),
        ("radii.csv", "4 different radii"),
    ] {
        for plan in ["", " --plan"] {
            let arguments = format!("mobility {options} --geometry wall --box 32 32 --z 0 8 --method split{plan}");
            refused(command(path, &arguments), &["--method split", cause, "--method grid"]);
        }
    }
}
