//! Brownian runs under `mpirun`.

use super::{assert_alike, fails, stokeslab, succeeds};
use std::fs;
use std::path::Path;

/// A cloud across the box's edge in y, driven through it, with every kind of force.
const CLOUD: &str = r#"
[run]
steps = 20
dt = 0.02
output_every = 8
seed = 4
[fluid]
kbt = 0.5
[mobility]
geometry = "wall"
box = [21, 47]
z = [0, 7]
backend = "cpu"
[[species]]
name = "bead"
radius = 1
force = [0, 40, 0]
place = { count = 24, region = [[0, 21], [-8, 8], [1.5, 5.5]], min_distance = 1.9 }
[[species]]
name = "swimmer"
radius = 1.3
propulsion = [2, 0, 0]
torque = [0, 3, 0]
place = { count = 7, region = [[0, 21], [14, 30], [2, 6.9]], min_distance = 2.6, orient = "random" }
[forces]
pair = { strength = 2, range = 0.3 }
yukawa = { strength = 1, screening_length = 0.4, between = ["bead", "swimmer"] }
dipoles = { coupling = 1, moment = [1, 0, 0], field = [0, 0, 1], cutoff = 6 }
chains = { species = "bead", beads = 4, stiffness = 9, length = 2, bending = 2 }
springs = { pairs = [[30, 0], [3, 27]], stiffness = 0.3, length = 5 }
traps = { particles = [29, 2], stiffness = 4, velocity = [0, 1, 0] }
tethers = { particles = [25], anchors = [[3, 20, 3]], stiffness = 1, attachment = [1, 0, 0] }
[output]
trajectory = ["xyz", "npy", "gsd"]
[pictures]
report = false
"#;

fn folder_with(scenario: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("run.toml"), scenario).unwrap();
    folder
}

fn assert_same_results(folder: &Path, [found, expected]: [&str; 2], tolerance: f64) {
    let names = |run: &str| {
        let mut names: Vec<_> = fs::read_dir(folder.join(run)).unwrap().map(|file| file.unwrap().file_name()).collect();
        names.sort();
        names
    };
    assert_eq!(names(found), names(expected));
    for name in names(found).iter().map(|name| name.to_str().unwrap()) {
        let [own, plain] = [found, expected].map(|run| fs::read(folder.join(run).join(name)).unwrap());
        let what = format!("{found}/{name}");
        if [".csv", ".xyz", ".json"].iter().any(|ending| name.ends_with(ending)) {
            assert_alike(str::from_utf8(&own).unwrap(), str::from_utf8(&plain).unwrap(), tolerance, &what);
        } else if name.ends_with(".npy") {
            let numbers = |bytes: &[u8]| {
                bytes[128..]
                    .as_chunks()
                    .0
                    .iter()
                    .map(|&bytes| format!("{:e} ", f64::from_le_bytes(bytes)))
                    .collect::<String>()
            };
            assert_eq!(own[..128], plain[..128], "{what}");
            assert_alike(&numbers(&own), &numbers(&plain), tolerance, &what);
        } else if name.ends_with(".gsd") {
            // Now and then a number rounds the other way in f32.
            let unlike = own.iter().zip(&plain).filter(|(own, plain)| own != plain).count();
            assert!(own.len() == plain.len() && unlike <= 8, "{what}: {unlike}");
        }
    }
}

#[test]
fn twenty_brownian_steps_are_those_of_one_process_in_every_geometry() {
    let folder = folder_with(CLOUD);
    let geometries = ["wall", "slit", "periodic", "open --set mobility.mean_flow=drop"];
    for (index, (geometry, method)) in geometries.iter().flat_map(|own| [(own, "grid"), (own, "split")]).enumerate() {
        let run = |ranks: usize| {
            let keys = format!("--set mobility.method={method} --set mobility.geometry={geometry}");
            succeeds(ranks, folder.path(), &format!("run run.toml --out {index}-{ranks} {keys}"))[1]
                .replace(&format!("{index}-{ranks}"), "")
        };
        let ranks = 2 + index % 3;
        assert_eq!(run(ranks), run(0));
        assert_same_results(folder.path(), [&format!("{index}-{ranks}"), &format!("{index}-0")], 1e-9);
    }
}

#[test]
fn a_run_resumes_on_any_number_of_ranks() {
    let folder = folder_with(CLOUD);
    let run = |ranks: usize, out: &str, steps: u64| {
        let keys = format!("--set mobility.method=split --set run.steps={steps} --set pictures.animation=true");
        succeeds(ranks, folder.path(), &format!("run run.toml --resume --out {out} {keys}"));
    };
    for (ranks, steps) in [(3, 0), (2, 3), (0, 9), (4, 13), (1, 20)] {
        run(ranks, "relay", steps);
    }
    run(0, "plain", 20);
    assert_same_results(folder.path(), ["relay", "plain"], 1e-9);

    // On as many ranks as before it repeats bit for bit.
    run(2, "twice", 11);
    run(2, "twice", 20);
    run(2, "once", 20);
    assert_same_results(folder.path(), ["twice", "once"], 0.0);
}

#[test]
fn many_particles_pass_through_rank_0_in_pieces() {
    let folder = folder_with(
        r#"
        run = { steps = 1, dt = 0.1 }
        mobility = { geometry = "wall", box = [9000, 9000], z = [0, 4], radius = 1, tolerance = 1e-2, backend = "cpu" }
        particles = { count = 17000, region = [[0, 9000], [0, 9000], [1, 3]] }
        forces = { force = [1, 2, 0] }
        output = { trajectory = ["xyz", "npy", "gsd"] }
        pictures = { report = false }"#,
    );
    succeeds(2, folder.path(), "run run.toml --out divided");
    succeeds(0, folder.path(), "run run.toml --out plain");
    assert_same_results(folder.path(), ["divided", "plain"], 1e-9);
    for (ranks, out) in [(0, "divided"), (3, "plain")] {
        succeeds(ranks, folder.path(), &format!("run run.toml --out {out} --resume --set run.steps=2"));
    }
    assert_same_results(folder.path(), ["divided", "plain"], 1e-9);
}

#[test]
fn what_rank_0_must_step_alone_still_shares_the_mobility() {
    let folder = folder_with(CLOUD);
    let keys = "--set run.steps=4 --set mobility.method=split";
    for (name, key) in [("pinned", "forces.pinned=[5]"), ("measured", "observables.displacement=true")] {
        let keys = format!("{keys} --set {key} --set run.output_every=1 --set mobility.iteration_tolerance=1e-12");
        let [_, notes] = succeeds(3, folder.path(), &format!("run run.toml --out {name} {keys}"));
        assert!(notes.contains("rank 0 holds and steps all particles"), "{notes}");
        succeeds(0, folder.path(), &format!("run run.toml --out {name}-plain {keys}"));
        assert_same_results(folder.path(), [name, &format!("{name}-plain")], 1e-9);
    }
}

#[test]
fn a_fault_on_one_rank_ends_all_with_the_message_of_one_process() {
    let folder = folder_with(CLOUD);
    for keys in [
        "forces.traps={particles=[29],stiffness=4000,centres=[[0,0,3]]}",
        "forces.fene={pairs=[[30,4]],stiffness=1,max_length=2}",
        "mobility.tolerance=-1",
    ] {
        let arguments = format!("run run.toml --out failed --set {keys}");
        let (found, expected) = (fails(3, folder.path(), &arguments), fails(0, folder.path(), &arguments));
        assert!(found.ends_with(expected.strip_prefix("error: ").unwrap()), "{found}{expected}");
        assert!(!folder.path().join("failed").exists());
    }
}

/// The processes that a launcher has started.
#[cfg(target_os = "linux")]
fn ranks_of(launcher: &std::process::Child) -> Vec<String> {
    let threads = fs::read_dir(format!("/proc/{}/task", launcher.id())).unwrap();
    let children =
        threads.map(|thread| fs::read_to_string(thread.unwrap().path().join("children")).unwrap_or_default());
    children.collect::<String>().split_whitespace().map(String::from).collect()
}

#[test]
#[cfg(target_os = "linux")]
fn a_signal_or_the_loss_of_a_rank_loses_nothing_before_the_last_checkpoint() {
    let folder = folder_with(CLOUD);
    let keys = "--set mobility.method=split --set run.output_every=1 --set run.checkpoint_seconds=1e-9";
    let frames = || fs::read_to_string(folder.path().join("cut/observables.csv")).unwrap_or_default().lines().count();
    for signal in ["-TERM", "-KILL"] {
        let (before, arguments) = (frames(), format!("run run.toml --resume --out cut --set run.steps=100000 {keys}"));
        let mut launcher =
            stokeslab(3, folder.path(), &arguments).stderr(std::process::Stdio::piped()).spawn().unwrap();
        while frames() < before + 4 {
            assert!(launcher.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        // A batch system signals all ranks, and a node that fails takes only some.
        let ranks = ranks_of(&launcher);
        let hit = if signal == "-TERM" { &ranks[..] } else { &ranks[2..] };
        assert!(
            std::process::Command::new("sh")
                .args(["-c", "kill \"$@\"", "sh", signal])
                .args(hit)
                .status()
                .unwrap()
                .success()
        );
        let ended = launcher.wait_with_output().unwrap();
        let notes = String::from_utf8_lossy(&ended.stderr);
        assert!(!ended.status.success() && (signal == "-KILL" || notes.contains("with a checkpoint")), "{notes}");
    }
    let keys = format!("--set run.steps={} {keys}", frames() + 1);
    succeeds(3, folder.path(), &format!("run run.toml --resume --out cut {keys}"));
    succeeds(3, folder.path(), &format!("run run.toml --out whole {keys}"));
    assert_same_results(folder.path(), ["cut", "whole"], 0.0);
}
