//! Every kind of run goes on from a checkpoint as if it had never stopped.

use super::*;
use stokeslab::Error;
use stokeslab::dynamics::forces::{Scene, Totals};
use stokeslab::scenario::{Existing, Scenario};

/// It writes every file that a run of particles can.
const MIXTURE: &str = "run = { steps = 11, dt = 0.05, output_every = 3 }
    fluid.kbt = 0.1
    mobility = { geometry = 'wall', box = [12, 12], z = [0, 5], kernel = 'es4', backend = 'cpu', iteration_tolerance = 1e-3 }
    output = { trajectory = ['xyz', 'npy', 'gsd'], blobs = true }
    pictures = { animation = true, colour = 'speed', svg = true }
    observables = { every = 2, displacement = true, velocity = {}, pairs.bins = 4 }
    particles.file = 'start.csv'
    bodies = [{ name = 'rod', rod_length = 4.0, blobs = 3, place.positions = [[6, 9, 3]] }]";
const START: &str = "x,y,z,radius,fx,fy,fz\n1,1,3,1,1,0,0\n5,2,3,1.25,0,0,9\n";

/// All but those that hold the scenario.
fn files(folder: &Path) -> Vec<(String, Vec<u8>)> {
    let names = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<String> =
        names.filter(|name| !["checkpoint", "scenario.toml", "report.html"].contains(&&name[..])).collect();
    names.sort();
    names.into_iter().map(|name| (name.clone(), fs::read(folder.join(name)).unwrap())).collect()
}

pub(super) fn assert_same_files(study: &Study) {
    let [whole, broken] = ["whole", "out"].map(|name| files(&study.path().join(name)));
    assert_eq!(whole.len(), broken.len());
    for (whole, broken) in whole.iter().zip(&broken) {
        assert!(whole == broken, "{}", whole.0);
    }
}

#[test]
fn a_longer_run_drops_the_last_frame_of_a_shorter_one() {
    let study = Study::new(MIXTURE).with("start.csv", START);
    study.quiet("--out whole");
    study.quiet("run.steps=4");
    study.quiet("--resume");
    assert_same_files(&study);
}

#[test]
fn a_changed_file_is_refused_and_a_reworded_one_is_not() {
    let study = Study::new(MIXTURE).with("start.csv", START);
    study.quiet("run.steps=2");
    let before = files(&study.path().join("out"));
    let study = study.with("start.csv", &START.replace("0,0,9", "0,0,8"));
    refused(study.command("--resume"), &["particles.file", "changed"]);
    assert!(files(&study.path().join("out")) == before);
    study.with("start.csv", &format!("# A remark.\n{START}")).quiet("run.steps=3 --resume");
}

const CHANNEL: &str =
    "channel = { width = 8, discs = [[0, 2], [1.5, 5]], distance = 6, modes = true, lyapunov = true, ensemble = 3 }";
const SHEETS: &str =
    "sheet = { method = 'boundary-elements', points = 16, separation = 9.0, phase = 1.0, duration = 5.0 }";

#[test]
fn channels_and_sheets_stop_and_go_on() {
    for (text, stops) in [(CHANNEL, &[0, 3, 8, 9][..]), (SHEETS, &[1, 20])] {
        let study = Study::new(text);
        let scenario = Scenario::parse("study", text).unwrap();
        scenario.run(study.path().join("whole"), Existing::Refuse, &mut |_, _| true).unwrap();
        let out = study.path().join("out");
        for &stop in stops {
            let outcome = scenario.run(&out, Existing::Resume, &mut |done, _| done < stop);
            assert!(matches!(outcome, Err(Error::Interrupted { step }) if step == stop), "{outcome:?}");
        }
        let mut first = None;
        scenario.run(&out, Existing::Resume, &mut |done, _| *first.get_or_insert(done) > 0).unwrap();
        assert_eq!(first.as_ref(), stops.last());
        assert_same_files(&study);
    }
}

#[test]
fn a_simulation_in_memory_takes_a_force_and_a_checkpoint() {
    let keys = r#"{ "run": { "dt": 0.1, "seed": null }, "fluid": { "kbt": 1e-6 }, "particles": { "positions": [[0, 0, 0]] },
        "mobility": { "geometry": "direct", "radius": 1 }, "observables": { "every": 1, "displacement": true } }"#;
    let start = || {
        let mut live = Scenario::from_json("keys", keys).unwrap().start().unwrap();
        live.simulation_mut().add_force(Box::new(|_: &Scene, totals: &mut Totals| {
            totals.forces[0][0] += 6.0 * PI;
            Ok(())
        }));
        live
    };
    let [mut whole, mut broken] = [start(), start()];
    whole.advance().unwrap();
    broken.restore(&whole.save().unwrap()).unwrap();
    for _ in 0..9 {
        whole.advance().and(broken.advance()).unwrap();
    }
    assert!(whole.simulation().state() == broken.simulation().state() && whole.tables() == broken.tables());
    assert_near(whole.simulation().state().positions[0][0], 1.0, 2e-3);
    assert_eq!(whole.tables()[0].rows.len(), 6);
}

/// `tests/data/format-2` was written once, and must open in every later release.
#[test]
fn stored_runs_of_format_2_resume() {
    for (name, settings, results) in [
        ("particles", "run.steps=9", &["final.csv", "species.csv", "msd.csv", "velocity.csv", "pairs.csv"][..]),
        ("spheres", "run.steps=6", &["final.csv", "stress.csv"]),
        ("channel", "", &["tracks.csv"]),
        ("sheet", "", &["phase.csv"]),
    ] {
        let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/format-2").join(name);
        let study = Study::new(&fs::read_to_string(stored.join("scenario.toml")).unwrap());
        fs::create_dir(study.path().join("out")).unwrap();
        for entry in fs::read_dir(stored).unwrap().flatten() {
            fs::copy(entry.path(), study.path().join("out").join(entry.file_name())).unwrap();
        }
        study.quiet(&format!("{settings} --resume"));
        study.quiet(&format!("{settings} --out whole"));
        for file in results {
            let [resumed, whole] = ["out", "whole"].map(|folder| numbers(&study.text(&format!("{folder}/{file}"))));
            assert!(resumed.len() == whole.len() && !whole.is_empty(), "{name}: {file}");
            assert!(resumed.iter().zip(whole).all(|(a, b)| (a - b).abs() < 1e-5 * (1.0 + b.abs())), "{name}: {file}");
        }
        if name == "particles" {
            assert_near(
                distance(study.frame("out/trajectory.gsd", 5).positions[0], study.last().positions[0]),
                0.0,
                1e-5,
            );
        }
    }
}
