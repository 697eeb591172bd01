//! The command under a limit on memory, and under signals.

use crate::*;
use std::fs;
use std::process::Stdio;

const WALL: &str = "--geometry wall --z 0 8 --radius 1 --backend cpu";

#[test]
fn what_exceeds_the_address_space_is_refused_with_its_size() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    let flow = format!("flow @ring.csv {WALL} --box 32 32");
    for (arguments, words) in [
        (format!("mobility @ring.csv {WALL} --box 2000 2000 --method grid -o v.csv"), &["a grid of", "GB"][..]),
        (format!("flow @ring.csv {WALL} --box 2000 2000 --tolerance 1e-3"), &["a grid of", "GB"]),
        (format!("flow @ring.csv {WALL} --box 700 700 -o f.png"), &["the flow on a grid of", "GB"]),
        (format!("{flow} --samples 450 450 450 -o f.npy"), &["91125000 points", "8.0 GB"]),
        (format!("{flow} --samples 450 450 450 -o f.csv"), &["91125000 points", "2.9 GB"]),
        (format!("{flow} --samples 300 300 300 -o f.vtk"), &["27000000 points", "2.4 GB"]),
        (format!("{flow} --samples 60000000 1 1"), &["60000000 points", "2.4 GB"]),
    ] {
        refused(within_2_gb(path, &arguments), words);
    }
    let mut crowded = within_2_gb(path, &flow);
    crowded.env("RAYON_NUM_THREADS", "2000");
    refused(crowded, &["2000 threads", "GB", "RAYON_NUM_THREADS"]);
    refused(under_limit("-d 500000", path, &format!("{flow} --samples 300 300 300")), &["864 MB"]);
    assert_eq!(fs::read_dir(path).unwrap().count(), 0);
    assert!(within_2_gb(path, &flow).output().unwrap().status.success());
}

#[test]
fn too_many_particles_are_refused_with_their_size() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    let scenario = "run = { steps = 1, dt = 1 }\nmobility = { geometry = \"direct\", radius = 0.1 }\n\
        species = [{ place = { count = 1, region = [[0, 1e4], [0, 1e4], [0, 1e4]] } }]";
    fs::write(path.join("s.toml"), scenario).unwrap();
    for (settings, what) in [
        ("species.0.place.count=50000000", "50000000 particles"),
        ("species.0.place.count=50000 --set species.0.sphere_radius=1 --set species.0.blobs=642", "32100000"),
        ("species.0.sphere_radius=3 --set species.0.blobs=2562", "2562 blobs"),
    ] {
        refused(under_limit("-v 1000000", path, &format!("run s.toml --set {settings}")), &[what, "GB"]);
    }

    // A smaller limit keeps the file small.
    let positions = ndarray::Array2::from_elem((2_000_000, 3), 2.0);
    stokeslab::io::write_array(&mut fs::File::create(path.join("many.npy")).unwrap(), positions.view().into_dyn())
        .unwrap();
    for arguments in [
        "mobility many.npy --box 32 32 --backend cpu --method grid",
        "mobility many.npy --box 32 32 --backend cpu --method split",
        "mobility many.npy --direct --kbt 1 --dt 1",
        "mobility many.npy --no-interactions --spin 0 1 0",
        "flow many.npy --box 32 32",
    ] {
        let arguments = format!("{arguments} --geometry wall --z 0 8 --radius 1");
        refused(under_limit("-v 500000", path, &arguments), &["2000000", "needs", "B, but"]);
    }
    assert_eq!(fs::read_dir(path).unwrap().count(), 2);
}

/// Sends a signal as soon as `is_ready`, and returns the exit status and the messages.
fn signalled(mut command: Command, signal: &str, is_ready: impl Fn() -> bool) -> (Option<i32>, String) {
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    while !is_ready() {
        assert!(child.try_wait().unwrap().is_none(), "{command:?} ended before the signal");
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    assert!(Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap().success());
    let output = child.wait_with_output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn a_signal_leaves_no_part_of_a_file() {
    for signal in ["INT", "TERM"] {
        let folder = tempfile::tempdir().unwrap();
        let count = || fs::read_dir(folder.path()).unwrap().count();
        let flow = command(folder.path(), &format!("flow @ring.csv {WALL} --box 16 16 --samples 999 999 4 -o f.csv"));
        let (status, messages) = signalled(flow, signal, || count() > 0);
        assert!(status == Some(1) && messages.contains("a signal stopped") && count() == 0, "{status:?}: {messages}");
    }
}

#[test]
fn a_signal_ends_a_run_with_a_checkpoint_to_go_on_from() {
    for signal in ["INT", "TERM"] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path();
        let scenario = "run = { steps = 100000000, dt = 0.01, output_every = 100 }\nfluid = { kbt = 1 }\n\
            mobility = { geometry = \"direct\", radius = 1 }\nparticles = { positions = [[0, 0, 0], [3, 0, 0]] }";
        fs::write(path.join("pair.toml"), scenario).unwrap();
        let run = command(path, "run pair.toml --out stopped");
        let (status, messages) = signalled(run, signal, || path.join("stopped/checkpoint").exists());
        assert!(status == Some(1) && messages.contains("--resume"), "{status:?}: {messages}");

        let step: u64 = messages.split([' ', ',']).find_map(|word| word.parse().ok()).unwrap();
        succeeds(path, &format!("run pair.toml --out stopped --set run.steps={} --resume", step + 3));
        succeeds(path, &format!("run pair.toml --out unbroken --set run.steps={}", step + 3));
        let [stopped, unbroken] =
            ["stopped", "unbroken"].map(|name| fs::read(path.join(name).join("final.csv")).unwrap());
        assert_eq!(stopped, unbroken);
    }
}

#[test]
fn a_limit_on_file_size_leaves_no_part_of_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let flow = format!("flow @ring.csv {WALL} --box 16 16 -o f.csv");
    let output = under_limit("-f 8", folder.path(), &flow).output().unwrap();
    assert!(output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("cannot write f.csv"));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}
