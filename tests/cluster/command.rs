//! Products, sweeps and the benchmark under `mpirun`.

use super::{assert_alike, fails, succeeds};
use serde_json::Value;
use std::fs;

const RING: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/ring.csv");
const WALL: &str = "--geometry wall --box 32 40 --z 0 8 --radius 1 --backend cpu";

#[test]
fn a_product_is_printed_once_and_is_that_of_one_process() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::copy(RING, folder.join("ring.csv")).unwrap();
    for (ranks, job, tolerance) in [
        (1, "mobility", 0.0),
        (2, "mobility --torque 0 1 0 --kbt 1 --dt 1 --width 7 --beta 14", 1e-12),
        (3, "mobility --method split --spin 0 1 0 --iteration-tolerance 1e-12", 1e-10),
        (4, "matrix --kernel es4", 1e-13),
    ] {
        let arguments = format!("{job} ring.csv {WALL}");
        let ([found, notes], [expected, _]) = (succeeds(ranks, folder, &arguments), succeeds(0, folder, &arguments));
        assert_alike(&found, &expected, tolerance, job);
        assert_eq!(notes.matches("back end").count(), 1, "{notes}");
        assert_eq!(notes.contains(&format!("{ranks} ranks of")), ranks > 1, "{notes}");
    }
    let [plan, _] = succeeds(2, folder, &format!("mobility ring.csv {WALL} --method split --plan"));
    assert!(plan.contains("split: cut") && plan.contains("on each rank"), "{plan}");
}

#[test]
fn bad_input_and_jobs_for_one_rank_end_with_one_message() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::write(folder.join("low.csv"), "x,y,z\n0,0,2\n0,30,-1\n").unwrap();
    fs::write(folder.join("sheet.toml"), "[sheet]\n").unwrap();
    let low = format!("mobility low.csv {WALL}");
    assert_eq!(fails(3, folder, &low), fails(0, folder, &low));
    for (arguments, words) in [
        (&format!("{low} --spheres")[..], "--spheres cannot be divided among 2 ranks"),
        ("mobility low.csv --geometry wall --box 9 9 --z -2 8 --radius 1 --backend gpu", "give --method split"),
        ("run sheet.toml", "sheets cannot be divided among 2 ranks"),
        ("validate --quick", "cannot be divided"),
    ] {
        let message = fails(2, folder, arguments);
        assert!(message.contains(words), "{message}");
    }
    assert_eq!(fs::read_dir(folder).unwrap().count(), 2);
}

#[test]
fn sweeps_and_ensembles_share_their_points() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let channel = "[channel]\nwidth = 8\ndiscs = [[0, 2], [1.5, 5], [3, 3]]\ndistance = 20\n[pictures]\nreport = false";
    fs::write(folder.join("discs.toml"), channel).unwrap();
    for (name, options) in [
        ("sweep", "--sweep channel.width=7,8,9,10,11"),
        ("copies", "--set channel.ensemble=70 --set channel.noise=0.3 --set channel.spread=4 --set channel.search=55"),
    ] {
        let run =
            |ranks: usize| succeeds(ranks, folder, &format!("run discs.toml --json --out {name}-{ranks} {options}"));
        assert_eq!(run(3)[0], run(0)[0], "{name}");
    }
    assert!(folder.join("sweep-3/run-4/tracks.csv").exists() && folder.join("sweep-3/sweep.csv").exists());
    let bad_point =
        |ranks: usize| fails(ranks, folder, &format!("run discs.toml --out bad-{ranks} --sweep channel.width=8,4,9"));
    assert_eq!(bad_point(2), bad_point(0).replace("error: ", "error: on rank 1, "));
}

#[test]
fn the_benchmark_counts_what_each_rank_sends() {
    let [json, _] = succeeds(2, &std::env::temp_dir(), "bench --case small --json");
    let result: Value = serde_json::from_str(&json).unwrap();
    let of_both =
        |of: &dyn Fn(&Value) -> &Value| (0..2).map(|rank| of(&result["ranks"][rank]).as_f64().unwrap()).sum::<f64>();
    assert_eq!(of_both(&|rank| &rank["particles"]), 128.0);
    // Half of a velocity grid changes hands each way. Slabs and cache lines round that up.
    let grid_bytes = 24.0 * (0..3).map(|axis| result["grid"][axis].as_f64().unwrap()).product::<f64>();
    let grids = of_both(&|rank| &rank["product"]["bytes"]) / grid_bytes;
    assert!((1.0..1.25).contains(&grids) && of_both(&|rank| &rank["product"]["messages"]) >= 4.0, "{json}");
}
