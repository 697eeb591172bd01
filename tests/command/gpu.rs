//! Choosing an adapter, as a user of a machine without a desktop.

use crate::{command, refused};

const RING: &str = "mobility @ring.csv --geometry wall --box 32 32 --z 0 8 --radius 1";

#[test]
fn the_drivers_print_nothing_without_a_desktop() {
    let folder = tempfile::tempdir().unwrap();
    for arguments in ["devices".to_string(), format!("{RING} --plan"), format!("{RING} --backend gpu")] {
        let mut command = command(folder.path(), &arguments);
        for variable in ["NODEVICE_SELECT", "XDG_RUNTIME_DIR", "WAYLAND_DISPLAY", "DISPLAY"] {
            command.env_remove(variable);
        }
        let output = command.output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && !message.contains("XDG_RUNTIME_DIR"), "{arguments}: {message}");
    }
}

#[test]
fn the_environment_picks_an_adapter_and_the_plan_says_why_there_is_none() {
    let folder = tempfile::tempdir().unwrap();
    let plan_with = |variable: &str, value: &str| {
        let mut command = command(folder.path(), &format!("{RING} --plan"));
        command.env(variable, value);
        command
    };
    let text = |mut command: std::process::Command| String::from_utf8(command.output().unwrap().stdout).unwrap();
    assert!(text(plan_with("STOKESLAB_ADAPTER", "0")).contains(&stokeslab::gpu::adapters()[0].name));
    assert!(text(plan_with("WGPU_ADAPTER_NAME", "no such adapter")).contains("there is no hardware GPU"));
    refused(plan_with("STOKESLAB_ADAPTER", "99"), &["99", "stokeslab devices"]);
    refused(plan_with("STOKESLAB_ADAPTER", "first"), &["STOKESLAB_ADAPTER", "first"]);
}

#[test]
fn bench_counts_what_a_step_costs_the_host() {
    let text = crate::succeeds(std::path::Path::new("."), "bench --case small --backend gpu --json");
    let measurement: serde_json::Value = serde_json::from_str(&text).unwrap();
    let cost = &measurement["brownian_step_cost"];
    // The velocities of 128 particles come down twice, and their angular velocities once.
    assert_eq!([&cost["read_backs"], &cost["bytes_down"]], [2.0, 128.0 * 36.0]);
    assert!(measurement["copy_bytes_per_second"].as_f64().unwrap() > 0.0);
}

#[test]
fn a_run_on_the_gpu_resumes_bit_for_bit_and_also_on_the_cpu() {
    let folder = tempfile::tempdir().unwrap();
    let scenario = "run = { steps = 9, dt = 0.05, output_every = 4 }
        fluid.kbt = 0.1
        mobility = { geometry = 'wall', box = [12, 12], z = [0, 5], radius = 1, method = 'split', tolerance = 1e-2 }
        observables = { every = 3, displacement = true }
        forces = { gravity = 1, torque = [0, 5, 0], pair = { strength = 1, range = 0.2 } }
        particles.positions = [[1, 1, 2], [3, 1, 2.5], [7, 8, 3]]";
    std::fs::write(folder.path().join("study.toml"), scenario).unwrap();
    let run = |backend: &str, arguments: &str| {
        let mut command =
            command(folder.path(), &format!("run study.toml --set mobility.backend={backend} {arguments}"));
        command.env("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation");
        command.env("VK_LAYER_ENABLES", "VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT");
        let output = command.output().unwrap();
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert!(output.status.success() && !text.contains("Validation"), "{text}");
    };
    run("gpu", "--out whole");
    for (out, backend) in [("same", "gpu"), ("other", "cpu")] {
        run("gpu", &format!("--out {out} --set run.steps=5"));
        run(backend, &format!("--out {out} --resume"));
    }
    let text = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!([text("same/final.csv"), text("same/msd.csv")], [text("whole/final.csv"), text("whole/msd.csv")]);
    let numbers = |name: &str| text(name).split([',', '\n']).filter_map(|word| word.parse().ok()).collect::<Vec<f64>>();
    let (found, expected) = (numbers("other/final.csv"), numbers("whole/final.csv"));
    assert!(found != expected && found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-2), "{found:?}");
}
