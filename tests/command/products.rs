//! `mobility`, `matrix`, `flow` and the smaller commands.

use crate::*;
use std::f64::consts::PI;
use std::fs;

const RING: &str = "@ring.csv --geometry wall --box 32 32 --z 0 8 --radius 1";

#[test]
fn the_matrix_times_the_loads_is_the_mobility() {
    let folder = tempfile::tempdir().unwrap();
    let velocities =
        succeeds(folder.path(), &format!("mobility {RING} --backend cpu --force 0 -1e-1 0 --torque 0 0 -2"));
    assert!(velocities.starts_with("vx,vy,vz,wx,wy,wz\n"));
    let matrix = numbers(&succeeds(folder.path(), &format!("matrix {RING} --backend cpu --torques")));
    let loads = [[1.0, -0.1, -0.2].repeat(8), [0.0, 0.0, -2.0].repeat(8)].concat();
    for (index, found) in numbers(&velocities).into_iter().enumerate() {
        let row = 24 * (index % 6 / 3) + 3 * (index / 6) + index % 3;
        assert!((found - matrix[48 * row..].iter().zip(&loads).map(|(a, b)| a * b).sum::<f64>()).abs() < 1e-14);
    }
}

#[test]
fn the_torques_that_a_spin_takes_give_that_spin() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    let positions = ["1,1,1.2", "3.2,1,1.5", "2,3,1.3"];
    fs::write(path.join("rollers.csv"), positions.join("\n")).unwrap();
    for method in ["--direct", "--box 12 12 --backend cpu"] {
        let system = format!("--geometry wall --z 0 4 --radius 1 --force 0 0 -3 --shear 0.5 {method}");
        let spun = succeeds(path, &format!("mobility rollers.csv {system} --spin 0 2 0 --spin-torques"));
        assert!(spun.starts_with("vx,vy,vz,wx,wy,wz,tx,ty,tz\n"));
        let spun = numbers(&spun);
        let mut loaded = "x,y,z,tx,ty,tz\n".to_string();
        for (position, row) in positions.iter().zip(spun.chunks(9)) {
            loaded += &format!("{position},{},{},{}\n", row[6], row[7], row[8]);
        }
        fs::write(path.join("loaded.csv"), loaded).unwrap();
        let free = numbers(&succeeds(path, &format!("mobility loaded.csv {system}")));
        assert_eq!((spun.len(), free.len()), (27, 18));
        for (spun, free) in spun.chunks(9).zip(free.chunks(6)) {
            let expected = [spun[0], spun[1], spun[2], 0.0, 2.0, 0.0];
            assert!(expected.iter().zip(free).all(|(a, b)| (a - b).abs() < 1e-5), "{spun:?} and {free:?}");
        }
        refused(command(path, &format!("mobility loaded.csv {system} --spin 0 2 0")), &["--spin", "--columns"]);
    }
}

#[test]
fn far_apart_or_without_interactions_each_radius_obeys_stokes_laws() {
    let folder = tempfile::tempdir().unwrap();
    let loads = "--viscosity 2 --force 0 3 0 --torque 0 0 5 --shear 0.25";
    for (options, separation, wall) in
        [("--geometry open --direct", 1e12, 0.0), ("--geometry slit --z 1 9 --no-interactions", 3.0, 1.0)]
    {
        fs::write(folder.path().join("two.csv"), format!("x,y,z,radius\n0,0,4,0.5\n{separation},0,6,2\n")).unwrap();
        let motion = numbers(&succeeds(folder.path(), &format!("mobility two.csv {options} {loads}")));
        let stokes = |z: f64, radius: f64| {
            [0.25 * (z - wall), 3.0 / (12.0 * PI * radius), 0.0, 0.0, 0.125, 5.0 / (16.0 * PI * radius.powi(3))]
        };
        let expected = [stokes(4.0, 0.5), stokes(6.0, 2.0)].concat();
        assert!(motion.len() == 12 && motion.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12), "{motion:?}");
    }
}

#[test]
fn bad_input_is_one_line_and_leaves_the_output_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    fs::write(path.join("out.csv"), "precious").unwrap();
    fs::write(path.join("many.csv"), "1,1,1\n".repeat(5000)).unwrap();
    let ring = |options: &str| format!("mobility @ring.csv -o out.csv --backend cpu {options}");
    for (arguments, words) in [
        (ring("--geometry slit --box 32 32 --z 0 2.9 --radius 1"), &["line 5", "particle 2"][..]),
        (ring("--geometry wall --box 32 -1 --z 0 8 --radius 1"), &["box", "positive"]),
        (ring("--geometry wall --box 32 32 --z 0 8 --radius -1"), &["radius"]),
        (ring("--geometry wall --box 32 32 --z 0 8 --radius 1 --force nan 0 0"), &["finite"]),
        (ring("--geometry wall --box 32 32 --z 0 8 --radius 1 --kernel es4 --torque 1 0 0"), &["es4", "es5"]),
        (ring("--geometry open --box 32 32 --z 0 8 --radius 1"), &["net horizontal force"]),
        (ring("--geometry wall --box 1e5 1e5 --z 0 8 --radius 1 --method grid"), &["needs", "TB"]),
        ("matrix many.csv --geometry wall --box 9 9 --z 0 8 --radius 1".into(), &["limit of 4096"]),
        (format!("flow {RING} --samples 9999 9999 9999"), &["limit"]),
        (ring("--geometry wall --box 32 32 --z 0 8 --radius 1 --viscosity 0"), &["--viscosity is 0.0"]),
        (ring("--geometry wall --box 32 32 --z 0 8 --radius 1 --kbt 1 --dt -1"), &["--dt is -1.0"]),
        (format!("flow {RING} -o f.pdf"), &["f.pdf", ".png, .svg"]),
        (format!("flow {RING} -o f.csv.gz"), &[".gz file"]),
        (format!("mobility {RING} -o v.PNG"), &[".csv, .tsv, .npy"]),
        (format!("matrix {RING} -o m.vtk"), &[".csv, .tsv, .npy"]),
        ("bench --case small --plot b.pdf".into(), &["b.pdf", ".png, .svg"]),
        (format!("matrix {RING} -o ."), &["is a folder"]),
        (format!("flow {RING} --slice xy --at -1"), &["--at", "below the wall"]),
        (format!("flow {RING} --method split"), &["leave out --method split"]),
        (format!("mobility {RING} -o missing/out.csv"), &["missing/out.csv"]),
    ] {
        refused(command(path, &arguments), words);
    }
    let mut without_adapter = command(path, &format!("mobility {RING} --backend gpu"));
    without_adapter.env("WGPU_ADAPTER_NAME", "no such adapter");
    refused(without_adapter, &["no usable GPU adapter"]);
    assert_eq!(fs::read_to_string(path.join("out.csv")).unwrap(), "precious");
    assert_eq!(fs::read_dir(path).unwrap().count(), 2);
}

fn write_dump(folder: &Path, boundaries: &str, rows: &str) {
    let header =
        format!("ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS {boundaries}\n0 12\n0 12\n5 11");
    fs::write(folder.join("dump"), format!("{header}\nITEM: ATOMS id x y z\n{rows}")).unwrap();
}

#[test]
fn only_a_fixed_bound_is_a_wall_and_only_a_periodic_one_a_period() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    let loads = "--radius 1 --force 1 0 0";
    for (boundaries, options, remedy) in [
        ("pp pp ss", "--geometry wall", "--z 5 11"),
        ("pp pp pp", "--geometry wall --direct", "--z 5 11"),
        ("pp pp fm", "--geometry slit", "--z 5 11"),
        ("pp pp ff", "--geometry periodic", "--z 5 11"),
        ("pp ff ff", "--geometry slit", "--box 12 12"),
    ] {
        write_dump(path, boundaries, "1 1 1 7\n2 4 1 8\n");
        for name in ["mobility", "matrix"] {
            let option = remedy.split(' ').next().unwrap();
            refused(command(path, &format!("{name} dump {options} {loads}")), &["dump", option]);
        }
        succeeds(path, &format!("mobility dump {options} {loads} {remedy}"));
    }
    write_dump(path, "pp pp fs", "1 1 1 7\n2 4 1 8\n");
    for method in ["--direct", "--backend cpu"] {
        let from_file = format!("mobility dump --geometry wall {loads} {method}");
        assert_eq!(succeeds(path, &from_file), succeeds(path, &format!("{from_file} --z 5 11")));
    }
}

#[test]
fn results_keep_the_order_of_the_rows_and_say_so_if_ids_do_not() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["mobility", "matrix"] {
        let [sorted, unsorted] = ["1 1 1 7\n2 4 1 8\n", "2 1 1 7\n1 4 1 8\n"].map(|rows| {
            write_dump(folder.path(), "pp pp ff", rows);
            streams(folder.path(), &format!("{name} dump --geometry wall --direct --radius 1 --torque 0 1 0"))
        });
        assert_eq!(sorted[0], unsorted[0]);
        assert!(!sorted[1].contains("warning") && unsorted[1].contains("\nwarning: the file's ids are unsorted"));
    }
}

#[test]
fn a_centre_on_a_wall_is_named() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("flat.csv"), "1,1,2\n4,1,0\n").unwrap();
    for job in ["mobility --direct", "matrix --box 8 8", "flow --box 8 8 --samples 1 1 1"] {
        let [_, notes] = streams(folder.path(), &format!("{job} flat.csv --geometry wall --z 0 4 --radius 1"));
        assert!(notes.contains("warning: the centre of particle 1 lies on the wall"), "{notes}");
    }
}

#[test]
fn an_adapter_is_picked_by_index_or_name() {
    let here = Path::new(".");
    let name = stokeslab::gpu::adapters().swap_remove(0).name;
    let plan = succeeds(here, &format!("mobility {RING} --plan --adapter 0"));
    assert!(plan.contains("back end  gpu") && plan.contains(&name), "{plan}");
    refused(command(here, &format!("mobility {RING} --adapter abacus")), &["--adapter \"abacus\"", &name]);
    refused(command(here, &format!("matrix {RING} --adapter 0 --backend cpu")), &["--adapter", "--backend"]);
}

#[test]
fn a_table_is_csv_unless_its_ending_says_otherwise() {
    let folder = tempfile::tempdir().unwrap();
    for (name, header, warns) in
        [("v.txt", "vx,vy", false), ("v-1.5", "vx,vy", false), ("v.tsv", "vx\tvy", false), ("v.speeds", "vx,vy", true)]
    {
        let output = command(folder.path(), &format!("mobility {RING} --direct -o {name}").replace(" --box 32 32", ""))
            .output()
            .unwrap();
        assert!(fs::read_to_string(folder.path().join(name)).unwrap().starts_with(header));
        assert_eq!(String::from_utf8(output.stderr).unwrap().contains("warning: the ending"), warns);
    }
}

#[test]
fn no_particles_give_a_header_and_one_seed_gives_one_noise() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("none.csv"), "x,y,z\n").unwrap();
    assert_eq!(succeeds(folder.path(), "mobility none.csv --geometry slit --box 9 9 --z 0 4 --radius 1"), "vx,vy,vz\n");
    let [first, again, other] =
        [1, 1, 2].map(|seed| succeeds(folder.path(), &format!("mobility {RING} --kbt 1 --dt 0.1 --seed {seed}")));
    assert!(first == again && first != other);
}

#[test]
fn a_flow_has_every_format_and_continues_beyond_the_open_side() {
    let folder = tempfile::tempdir().unwrap();
    for (name, start) in
        [("f.png", &b"\x89PNG"[..]), ("f.vtk", b"# vtk"), ("f.npy", b"\x93NUMPY"), ("f.csv", b"x,y,z,ux,uy,uz,p\n")]
    {
        succeeds(folder.path(), &format!("flow {RING} -o {name}"));
        assert!(fs::read(folder.path().join(name)).unwrap().starts_with(start));
    }
    fs::write(folder.path().join("points.csv"), "13,15,9\n3,4,14\n").unwrap();
    let [beyond, within] = [4, 16].map(|top| {
        numbers(&succeeds(
            folder.path(),
            &format!(
                "flow @ring.csv --geometry wall --box 32 32 --z 0 {top} --radius 1 --tolerance 1e-9 --points points.csv"
            ),
        ))
    });
    assert!(beyond.len() == 14 && beyond.iter().zip(within).all(|(a, b)| (a - b).abs() < 1e-8));
}

#[test]
fn every_command_has_an_example_and_the_small_ones_run() {
    let here = Path::new(".");
    for name in ["mobility", "matrix", "flow", "run", "calibrate", "validate", "bench", "devices", "completions"] {
        assert!(succeeds(here, &format!("{name} --help")).contains(&format!("\n  stokeslab {name}")));
    }
    assert!(succeeds(here, "devices").contains("\ngpu ") && succeeds(here, "completions bash").contains("--geometry"));
    assert!(succeeds(here, "calibrate --width 4 --beta 7.14").contains("1.20433"));
    let measurement: serde_json::Value =
        serde_json::from_str(&succeeds(here, "bench --case small --backend cpu --json")).unwrap();
    for key in ["setup_ms", "set_positions_ms", "apply_ms", "brownian_step_ms", "fft_floor_ms"] {
        assert!(measurement[key].is_f64() && measurement["grid"].is_array());
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_vulkan_validation_layers_report_nothing() {
    for precision in ["f32", "f64"].into_iter().take(1 + usize::from(stokeslab::gpu::adapters()[0].has_f64)) {
        let mut command = command(
            Path::new("."),
            &format!("mobility {RING} --torques --backend gpu --precision {precision} --kbt 1 --dt 1"),
        );
        command.env("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation").env("VK_LOADER_DEBUG", "layer");
        let output = command
            .env("VK_LAYER_ENABLES", "VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT")
            .output()
            .unwrap();
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert!(
            text.contains("Insert instance layer") && text.contains("libVkLayer_khronos_validation"),
            "install the Vulkan validation layers"
        );
        assert!(
            output.status.success() && !text.contains("Validation Error") && !text.contains("Validation Warning"),
            "{text}"
        );
    }
}
