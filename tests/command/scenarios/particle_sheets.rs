//! Sheets in the particle fluid, and sweeps that run side by side. `validate` holds the physics.

use super::resuming::assert_same_files;
use super::*;
use stokeslab::Error;
use stokeslab::scenario::{Existing, Scenario};

/// Coarse and short.
const PAIR: &str = "[sheet]
    method = 'sdpd'
    amplitude = 0.3
    separation = 3.2
    phase = 1.5
    deborah = 1.0
    reynolds = 0.1
    sdpd = { resolution = 12, height = 8.4, mach = 0.05, transient = 2, periods = 2 }";
const FLEXIBLE: &str = "sheet.sdpd.stiffness=50 sheet.sdpd.bending=20 sheet.sdpd.kbt=1e-4";

#[test]
fn the_elastic_example_meets_the_theory_in_its_units() {
    let study = Study::new(&fs::read_to_string(example("elastic-locking.toml")).unwrap());
    let summary = study.quiet("sheet.sdpd.transient=2 sheet.sdpd.periods=2");
    for quantity in ["synchronisation_force", "locking_rate"] {
        let (found, theory) = (number(&summary[quantity]), number(&summary["theory"][quantity]));
        assert!((found / theory - 1.0).abs() < 0.15, "{quantity}: {found} against {theory}");
    }
    for quantity in ["synchronisation_force", "locking_rate", "speed", "power", "efficiency"] {
        let error = number(&summary[format!("{quantity}_error")]) / number(&summary[quantity]).abs();
        assert!(error > 0.0 && error < 0.1, "{quantity}: {error}");
    }
    assert!(number(&summary["final_phase"]).abs() < 0.05 && summary["is_resolved"] == true);
    for file in ["flow.png", "stress.png", "phase.png", "phase.csv", "periods.csv"] {
        assert!(study.path().join("out").join(file).exists(), "{file}");
    }
}

#[test]
fn results_are_for_one_wavelength_and_follow_the_mounting() {
    let study = Study::new(PAIR);
    let [free, held] = ["", "sheet.mounting=held sheet.sdpd.wavelengths=2"].map(|settings| study.run(settings).summary);
    for (first, second) in [("speed", "pumping_speed"), ("power", "power"), ("locking_rate", "locking_rate")] {
        assert!((number(&held[second]) / number(&free[first]) - 1.0).abs() < 0.15, "{first}");
    }
    assert_eq!(held["speed"], 0.0);
    // As under the other methods, the phase moves at the difference of the speeds.
    let drift = number(&free["speeds"][1]) - number(&free["speeds"][0]);
    assert_near(drift, -number(&free["locking_rate"]) * 1.5_f64.sin(), 1e-12);
}

#[test]
fn what_particles_cannot_do_is_refused() {
    let study = Study::new(PAIR);
    study.refuses("sheet.separation=2.4", &["would touch", "further apart"]);
    study.refuses("sheet.sdpd.height=5.5", &["would touch across", "higher"]);
    study.refuses("run.dt=0.1", &["run.dt is 0.1", "unstable"]);
    study.refuses("sheet.sdpd.height=1e9", &["exceeds the limit", "smaller box"]);
    study.refuses("sheet.reynolds=1e-12", &["steps", "Reynolds"]);
    study.refuses("sheet.wall_below=-2", &["walls need"]);
    study.refuses("sheet.sdpd.driving=0.1", &["sheet.sdpd.stiffness"]);
    study.refuses("sheet.sdpd.stiffness=50 sheet.mounting=held", &["flexible sheets are free"]);
    study.refuses("sheet.sdpd.exponent=0", &["sheet.sdpd.exponent"]);
    study.refuses("sheet.sdpd.periods=9223372036854775807", &["limit is 10000"]);
    if cfg!(target_os = "linux") {
        let huge = "run s.toml --set sheet.sdpd.wavelengths=1000 --set sheet.sdpd.height=8000";
        refused(within_2_gb(study.path(), huge), &["memory available", "smaller box"]);
    }
}

#[test]
fn an_unresolved_run_prints_no_result() {
    let study = Study::new(PAIR);
    let Printed { summary, warnings } =
        study.run("sheet.amplitude=2.5 sheet.phase=0.1 sheet.deborah=30 sheet.sdpd.mach=0.4");
    assert!(warnings.contains("unresolved") && summary["is_resolved"] == false && summary["unresolved"].is_string());
    for quantity in ["synchronisation_force", "locking_rate", "speed", "power", "efficiency"] {
        assert!(summary.get(quantity).is_none(), "{quantity}");
    }
    assert!(!study.path().join("out/periods.csv").exists());
}

fn flexible_pair() -> Scenario {
    let mut scenario = Scenario::parse("study", PAIR).unwrap();
    for (key, value) in FLEXIBLE.split(' ').filter_map(|setting| setting.split_once('=')) {
        scenario.set(key, value).unwrap();
    }
    scenario
}

#[test]
fn a_run_stops_and_goes_on_bit_for_bit() {
    let (study, scenario) = (Study::new(PAIR), flexible_pair());
    scenario.run(study.path().join("whole"), Existing::Refuse, &mut |_, _| true).unwrap();
    let out = study.path().join("out");
    for stop in [0, 1, 77] {
        let outcome = scenario.run(&out, Existing::Resume, &mut |done, _| done < stop);
        assert!(matches!(outcome, Err(Error::Interrupted { step }) if step == stop), "{outcome:?}");
    }
    scenario.run(&out, Existing::Resume, &mut |_, _| true).unwrap();
    assert_same_files(&study);
}

/// It was stopped in its last period, and must open in every later release.
#[test]
fn a_stored_run_resumes() {
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/format-2/particle-sheets");
    let study = Study::new(&fs::read_to_string(stored.join("scenario.toml")).unwrap());
    fs::create_dir(study.path().join("out")).unwrap();
    fs::copy(stored.join("checkpoint"), study.path().join("out/checkpoint")).unwrap();
    let [resumed, whole] = ["--resume", "--out whole"].map(|settings| study.run(settings).summary);
    // Another processor rounds otherwise, and the particles then take other paths.
    for quantity in ["synchronisation_force", "power"] {
        assert!((number(&resumed[quantity]) / number(&whole[quantity]) - 1.0).abs() < 0.1, "{quantity}");
    }
}

const SWIMMER: &str = "swimmer = { spacing = 6.0, frequency = 1.0 }";

#[test]
fn a_sweep_side_by_side_gives_what_one_in_turn_does() {
    for (text, sweep) in [(PAIR, "--sweep=sheet.deborah=0,1,2"), (SWIMMER, "--sweep=swimmer.frequency=1,2,3,5")] {
        let study = Study::new(text);
        let [in_turn, side_by_side] = ["1", "3"].map(|threads| {
            let output = study.command(sweep).env("RAYON_NUM_THREADS", threads).output().unwrap();
            assert!(output.status.success(), "{output:?}");
            let mut notes: Vec<String> = String::from_utf8(output.stderr).unwrap().lines().map(String::from).collect();
            notes.retain(|note| note.starts_with("warning"));
            notes.sort();
            (output.stdout, notes, study.text("out/sweep.csv"))
        });
        assert_eq!(in_turn, side_by_side);
    }
}

#[test]
fn a_sweep_reports_its_first_error_and_can_be_stopped_and_resumed() {
    let study = Study::new(PAIR);
    let mut command = study.command("--sweep=sheet.separation=3.2,1.0,1.5");
    let output = command.env("RAYON_NUM_THREADS", "3").output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(!output.status.success() && message.contains("within 0.591"), "{message}");
    let first = study.text("out/run-0/summary.json");

    let (scenario, folder) = (Scenario::parse("study", PAIR).unwrap(), study.path().join("stopped"));
    let sweep = |goes_on: &dyn Fn(u64) -> bool| {
        scenario.sweep("sheet.separation", &["3.2", "3.3"], &folder, Existing::Resume, &mut |done, _| goes_on(done))
    };
    assert!(matches!(sweep(&|done| done < 20), Err(Error::Interrupted { step: 20 })));
    sweep(&|_| true).unwrap();
    assert_eq!(study.text("stopped/run-0/summary.json"), first);
}
