//! What was written for release 0.1, or stored by it, keeps working.
//!
//! These tests stand for other people's files. When one fails, mend the product and leave the test.

mod program;

use crate::*;
use serde_json::Value;
use std::fs;
use stokeslab::io::Reader;

/// Room for another order of sums, and for noise that is drawn in single precision.
const TOLERANCE: f64 = 1e-5;

fn stored(name: &str) -> std::path::PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/release-0.1").join(name)
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().flatten() {
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &to.join(entry.file_name()));
        } else {
            fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

/// A table may gain columns on the right.
fn assert_same_table(now: &str, then: &[&str], context: &str) {
    assert_eq!(now.lines().count(), then.len(), "{context}: {now}");
    for (now, then) in now.lines().zip(then) {
        let (cells, old_cells): (Vec<_>, Vec<_>) = (now.split(',').collect(), then.split(',').collect());
        let scale = numbers(then).iter().fold(0.0, |scale, x| x.abs().max(scale));
        let agrees = |(cell, old): (&&str, &&str)| match (cell.parse::<f64>(), old.parse::<f64>()) {
            (Ok(cell), Ok(old)) => (cell - old).abs() <= TOLERANCE * scale + 1e-12,
            _ => cell == old,
        };
        assert!(
            cells.len() >= old_cells.len() && cells.iter().zip(&old_cells).all(agrees),
            "{context}:\n{now}\n{then}"
        );
    }
}

/// A summary may gain keys, and word its descriptions anew.
fn assert_same_summary(now: &Value, then: &Value, context: &str) {
    match then {
        Value::Object(keys) => {
            for (key, then) in keys {
                let now = now.get(key).unwrap_or_else(|| panic!("{context}: {key} is gone"));
                // The last step has a frame now, wherever it falls.
                if key != "frames" {
                    assert_same_summary(now, then, &format!("{context}, {key}"));
                }
            }
        }
        Value::Array(items) => {
            assert_eq!(now.as_array().map(Vec::len), Some(items.len()), "{context}");
            for (index, then) in items.iter().enumerate() {
                assert_same_summary(&now[index], then, context);
            }
        }
        Value::Number(then) => {
            let (now, then) = (now.as_f64().unwrap_or(f64::NAN), then.as_f64().unwrap());
            assert!((now - then).abs() <= TOLERANCE * then.abs() + 1e-12, "{context}: {now} was {then}");
        }
        Value::String(_) => assert!(now.is_string(), "{context}"),
        _ => assert_eq!(now, then, "{context}"),
    }
}

#[test]
fn commands_and_scenarios_give_what_they_gave() {
    let folder = tempfile::tempdir().unwrap();
    copy_folder(&stored("inputs"), folder.path());
    let cases: Vec<Value> = serde_json::from_slice(&fs::read(stored("commands.json")).unwrap()).unwrap();
    for case in &cases {
        let arguments = case["command"].as_str().unwrap();
        let printed = succeeds(folder.path(), arguments);
        for (name, then) in case["outputs"].as_object().unwrap() {
            let context = format!("{name} of {arguments}");
            let bytes =
                if name == "-" { printed.clone().into() } else { fs::read(folder.path().join(name)).expect(&context) };
            let now = String::from_utf8_lossy(&bytes);
            match then {
                Value::Null => assert!(!bytes.is_empty(), "{context}"),
                Value::Array(rows) => {
                    assert_same_table(&now, &rows.iter().filter_map(Value::as_str).collect::<Vec<_>>(), &context)
                }
                summary => assert_same_summary(&serde_json::from_str(&now).unwrap(), summary, &context),
            }
        }
    }
}

/// Resumes a stored run, with the user's own scenario and with the copy that the run keeps.
fn resumes(name: &str, frames: i64) {
    for scenario in ["study.toml", "run/scenario.toml"] {
        let folder = tempfile::tempdir().unwrap();
        let (path, source) = (folder.path(), stored("runs").join(name));
        copy_folder(&source, path);
        // The copy names its files by their full paths, and the folder has moved.
        let copy = fs::read_to_string(path.join("run/scenario.toml")).unwrap();
        fs::write(path.join("run/scenario.toml"), copy.replace(&format!("/tmp/study/{name}"), "..")).unwrap();
        succeeds(path, &format!("run {scenario} --out run --resume"));

        let text = |name: &str| fs::read_to_string(path.join(name)).unwrap();
        assert_same_table(&text("run/final.csv"), &text("final.csv").lines().collect::<Vec<_>>(), name);
        let positions = |file: &Path, frame| Reader::new().frame(frame).read(file).unwrap().positions;
        for file in ["run/trajectory.xyz", "run/positions.npy"] {
            assert_eq!(positions(&path.join(file), 0), positions(&source.join(file), 0), "{name}: {file}");
            assert_eq!(
                positions(&path.join(file), frames - 1),
                positions(&path.join("run/trajectory.xyz"), frames - 1)
            );
        }
        let rows: Vec<usize> = text("run/observables.csv").lines().map(|row| row.split(',').count()).collect();
        assert!(rows.len() as i64 > frames && rows.iter().all(|&width| width == rows[0]), "{name}: {rows:?}");
    }
}

#[test]
fn stored_brownian_blobs_resume_on_their_grown_grid() {
    resumes("blobs", 5);
}

/// A new run of this scenario takes the split, whose noise is another.
#[test]
fn a_stored_run_with_a_tolerance_resumes_on_its_grid() {
    resumes("tolerance", 5);
}

#[test]
fn stored_rigid_bodies_resume() {
    resumes("bodies", 5);
}

/// It began with the rows in the dump's order, and with a periodic bound as its wall.
#[test]
fn a_stored_run_from_a_dump_resumes_as_it_began() {
    resumes("dump", 5);
}

#[test]
fn a_stored_swimmer_resumes() {
    resumes("swimmer", 3);
}

#[test]
fn a_stored_study_without_a_checkpoint_resumes() {
    let folder = tempfile::tempdir().unwrap();
    copy_folder(&stored("runs/channel"), folder.path());
    let now = succeeds(folder.path(), "run study.toml --out run --resume --json");
    let then = fs::read_to_string(stored("runs/channel/run/summary.json")).unwrap();
    assert_same_summary(&serde_json::from_str(&now).unwrap(), &serde_json::from_str(&then).unwrap(), "channel");
}
