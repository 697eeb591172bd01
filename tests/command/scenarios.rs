//! `run`: its files, its checkpoints and its errors.

#[cfg(unix)]
mod browser;
mod experiments;
mod faults;
mod lattices;
mod measurements;
mod particle_sheets;
mod pictures;
mod replanning;
mod resuming;
mod spheres;

use crate::*;
use serde_json::Value;
use std::f64::consts::PI;
use std::fs;
use stokeslab::io::{Particles, Reader};

/// A folder with the scenario `s.toml`, which runs into `out`.
struct Study(tempfile::TempDir);

/// What a run printed.
struct Printed {
    summary: Value,
    warnings: String,
}

impl Study {
    fn new(scenario: &str) -> Self {
        Self(tempfile::tempdir().unwrap()).with("s.toml", scenario)
    }

    fn with(self, name: &str, text: &str) -> Self {
        fs::write(self.path().join(name), text).unwrap();
        self
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    /// Words of `settings` with an equals sign override keys, and the others are options.
    fn command(&self, settings: &str) -> Command {
        let mut command = command(self.path(), "run s.toml --json");
        for word in settings.split_whitespace() {
            command.args(if word.contains('=') && !word.starts_with("--") { vec!["--set", word] } else { vec![word] });
        }
        if !settings.contains("--out") {
            command.args([
                "--out",
                "out",
                if settings.contains("--resume") { "--set=run.checkpoint_seconds=9" } else { "--overwrite" },
            ]);
        }
        command.env("RAYON_NUM_THREADS", "1");
        command
    }

    fn run(&self, settings: &str) -> Printed {
        let output = self.command(settings).output().unwrap();
        let messages = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{settings}: {messages}");
        let warnings: Vec<&str> = messages.lines().filter(|line| line.starts_with("warning:")).collect();
        Printed { summary: serde_json::from_slice(&output.stdout).unwrap(), warnings: warnings.join("\n") }
    }

    /// The summary of a run that gives no warning.
    fn quiet(&self, settings: &str) -> Value {
        let Printed { summary, warnings } = self.run(settings);
        assert_eq!(warnings, "", "{settings}");
        summary
    }

    fn refuses(&self, settings: &str, words: &[&str]) {
        refused(self.command(&format!("{settings} --out refused")), words);
        assert!(!self.path().join("refused").exists(), "{settings}");
    }

    fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path().join(name)).unwrap()
    }

    fn frame(&self, name: &str, frame: i64) -> Particles {
        Reader::new().frame(frame).read(self.path().join(name)).unwrap()
    }

    fn last(&self) -> Particles {
        self.frame("out/final.csv", 0)
    }

    /// The numbers after `start`, in the rows of a table that begin with it.
    fn rows(&self, name: &str, start: &str) -> Vec<Vec<f64>> {
        self.text(name).lines().filter_map(|line| line.strip_prefix(start)).map(numbers).collect()
    }
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn distance(from: [f64; 3], to: [f64; 3]) -> f64 {
    (0..3).map(|axis| (to[axis] - from[axis]).powi(2)).sum::<f64>().sqrt()
}

#[track_caller]
fn assert_near(value: f64, expected: f64, bound: f64) {
    assert!((value - expected).abs() <= bound, "{value} against {expected}");
}

/// Small and quick, with particles that rise so that the grid grows.
const RISING: &str = "run @sedimentation.toml --set mobility.box=[10,10] --set mobility.z=[0,5] --set mobility.backend=cpu --set particles.count=5 \
    --set mobility.tolerance=none --set mobility.kernel=es4 --set forces.gravity=-0.2 --set run.output_every=3 --set run.checkpoint_seconds=0.02";
const RESULTS: [&str; 6] =
    ["trajectory.xyz", "positions.npy", "orientations.npy", "observables.csv", "final.csv", "summary.json"];

fn results(folder: &Path) -> [Vec<u8>; 6] {
    RESULTS.map(|name| fs::read(folder.join(name)).unwrap())
}

fn summary(folder: &Path, arguments: &str) -> Value {
    serde_json::from_str(&succeeds(folder, &format!("{arguments} --json"))).unwrap()
}

#[test]
fn a_run_killed_again_and_again_ends_like_an_unbroken_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    let whole = summary(path, &format!("{RISING} --set run.steps=600 --out whole"));
    assert!(whole["z_range"][1].as_f64().unwrap() > 6.0 && whole["frames"] == 201);
    succeeds(path, &format!("{RISING} --set run.steps=10 --out broken"));
    let resume = format!("{RISING} --set run.steps=600 --out broken --resume");
    for delay in [3, 20, 45, 70, 33, 110, 57] {
        let mut child = command(path, &resume).stdout(std::process::Stdio::null()).spawn().unwrap();
        std::thread::sleep(std::time::Duration::from_millis(delay));
        child.kill().and_then(|()| child.wait()).unwrap();
    }
    succeeds(path, &resume);
    assert!(results(&path.join("whole")) == results(&path.join("broken")));

    let last = ["trajectory.xyz", "positions.npy"]
        .map(|name| Reader::new().frame(-1).read(path.join("whole").join(name)).unwrap().positions);
    assert!(
        last.iter().all(|positions| *positions == Reader::new().read(path.join("whole/final.csv")).unwrap().positions)
    );
    succeeds(path, "run whole/scenario.toml --out again");
    assert!(results(&path.join("whole")) == results(&path.join("again")));
}

#[test]
fn nothing_written_is_spoiled() {
    let folder = tempfile::tempdir().unwrap();
    let (path, run) = (folder.path(), format!("{RISING} --set run.steps=9 --out out"));
    succeeds(path, &run);
    let before = results(&path.join("out"));
    refused(command(path, &run), &["--resume", "--overwrite"]);
    refused(command(path, &format!("{run} --resume --set run.seed=2")), &["run.seed"]);
    refused(command(path, &format!("{run} --overwrite --set run.dt=-1")), &["run.dt"]);
    let mut checkpoint = fs::read(path.join("out/checkpoint")).unwrap();
    *checkpoint.iter_mut().nth_back(9).unwrap() ^= 1;
    fs::write(path.join("out/checkpoint"), checkpoint).unwrap();
    refused(command(path, &format!("{run} --resume")), &["damaged"]);
    assert!(results(&path.join("out")) == before);
}

/// A limit on the size of files fails a write as a full disk does.
#[cfg(unix)]
#[test]
fn a_full_disk_and_ctrl_c_can_be_resumed_from() {
    let folder = tempfile::tempdir().unwrap();
    let (path, run) = (folder.path(), format!("{RISING} --set run.steps=600 --out"));
    let (inner, mut limited) = (command(path, &format!("{run} out")), Command::new("sh"));
    limited
        .current_dir(path)
        .args(["-c", "trap '' XFSZ; ulimit -f 24; exec \"$@\"", "sh"])
        .arg(inner.get_program())
        .args(inner.get_args());
    refused(limited, &["cannot write"]);
    assert!(Reader::new().frame(-1).read(path.join("out/trajectory.xyz")).is_ok());

    let size = || fs::metadata(path.join("out/trajectory.xyz")).unwrap().len();
    let (before, child) = (
        size(),
        command(path, &format!("{run} out --resume --set run.steps=999999"))
            .stderr(std::process::Stdio::piped())
            .spawn()
            .unwrap(),
    );
    while size() <= before {
        std::thread::yield_now();
    }
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    assert!(String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap().contains("with a checkpoint"));
    succeeds(path, &format!("{run} out --resume"));
    succeeds(path, &format!("{run} whole"));
    assert!(results(&path.join("whole")) == results(&path.join("out")));
}

/// `tests/data/format-1` was written once, and must open in every later release.
#[test]
fn a_stored_run_of_format_1_resumes() {
    let folder = tempfile::tempdir().unwrap();
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/format-1")).unwrap().flatten() {
        fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
    }
    let summary = summary(folder.path(), "run scenario.toml --out . --resume --set run.steps=8");
    // One sphere in unbounded fluid, falling at Stokes' speed.
    assert!(
        summary["frames"] == 5
            && (summary["mean_height"].as_f64().unwrap() + 8.0 / (6.0 * std::f64::consts::PI)).abs() < 1e-12
    );
}

#[test]
fn a_wrong_key_gets_its_line_and_the_nearest_right_one() {
    let folder = tempfile::tempdir().unwrap();
    for (text, words) in [
        ("[run]\ndt = 1\nstpes = 3", ["line 3", "\"steps\""]),
        ("\n[forces.wal]", ["line 2", "\"wall\""]),
        ("[run]\nsteps = \"3\"", ["line 2", "whole number"]),
    ] {
        fs::write(folder.path().join("s.toml"), text).unwrap();
        refused(command(folder.path(), "run s.toml"), &words);
    }
    refused(command(folder.path(), "run @swimmer.toml --set swimmer.frequncy=1"), &["\"frequency\""]);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn the_examples_run_and_give_the_known_numbers() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    let near = |value: &Value, expected: f64, bound: f64| {
        assert!((value.as_f64().unwrap() / expected - 1.0).abs() < bound, "{value} against {expected}")
    };
    let sweep = summary(path, "run @swimmer.toml --sweep swimmer.frequency=1,1.5,2,5");
    near(&sweep["runs"][2]["speed"], 9.968e-5, 5e-3);
    near(&sweep["peak"]["value"], 1.725, 1e-2);
    near(&summary(path, "run @magnetocapillary.toml")["speed"], 3.147e-7, 0.02);
    near(&summary(path, "run @sheet.toml --set sheet.amplitude=0.2")["speed"], 0.019_089_3, 0.01);
    near(
        &summary(path, "run @channel.toml --set channel.discs=[[0,2],[1.5,5]]")["initial_velocities"][1][1],
        -0.005_643,
        1e-3,
    );
    let pair = "run @sheet.toml --set sheet.method=boundary-elements --set sheet.amplitude=0.2 --set sheet.separation=2.89 --set sheet.points=48";
    let drifting = summary(
        path,
        &format!(
            "{pair} --set sheet.harmonics=[[1,0],[0,0],[0,0.3]] --set sheet.phase=1.5707963 --set sheet.duration=1"
        ),
    );
    near(&(drifting["final_phase"].as_f64().unwrap() - std::f64::consts::FRAC_PI_2).into(), -3.438e-4, 2e-3);
    for name in ["rollers", "slit-diffusion", "rigid-bodies", "swimmer", "two-species", "polymers", "viscosity"] {
        let geometry = if name == "swimmer" { " --set mobility.geometry=slit" } else { "" };
        assert_eq!(summary(path, &format!("run @{name}.toml --set run.steps=2{geometry}"))["steps"], 2);
    }
}
