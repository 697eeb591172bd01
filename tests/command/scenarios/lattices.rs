//! Channels and swimmers on a lattice, and the dipole model's studies.

use super::resuming::assert_same_files;
use super::*;
use stokeslab::Error;
use stokeslab::scenario::{Existing, Scenario};

const CHANNEL: &str = "[channel]
    method = 'lattice'
    width = 4
    discs = [[0, 1.2], [0.5, 2.7]]
    distance = 0.5
    reynolds = 1";
const SWIMMER: &str = "run = { steps = 100, output_every = 30 }
    mobility = { box = [8, 8], z = [0, 6] }
    swimmer = { method = 'lattice', resolution = 6, height = 3.5, spacing = 3, period = 25, settle = 50 }";

#[test]
fn lattices_stop_and_go_on() {
    for (text, stops) in [(CHANNEL, [0, 1, 12]), (SWIMMER, [0, 30, 120])] {
        let study = Study::new(text);
        let scenario = Scenario::parse("study", text).unwrap();
        scenario.run(study.path().join("whole"), Existing::Refuse, &mut |_, _| true).unwrap();
        let out = study.path().join("out");
        for stop in stops {
            let outcome = scenario.run(&out, Existing::Resume, &mut |done, _| done < stop);
            assert!(matches!(outcome, Err(Error::Interrupted { step }) if step == stop), "{outcome:?}");
        }
        scenario.run(&out, Existing::Resume, &mut |_, _| true).unwrap();
        assert_same_files(&study);
        assert!(fs::read(out.join("flow.vtk")).unwrap().windows(13).any(|bytes| bytes == b"SCALARS solid"));
    }
}

#[test]
fn stored_lattices_resume() {
    for name in ["lattice-channel", "lattice-swimmer"] {
        let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/format-2").join(name);
        let study = Study::new(&fs::read_to_string(stored.join("scenario.toml")).unwrap());
        fs::create_dir(study.path().join("out")).unwrap();
        fs::copy(stored.join("checkpoint"), study.path().join("out/checkpoint")).unwrap();
        study.run("--resume");
        study.run("--out whole");
        let [resumed, whole] = ["out", "whole"].map(|folder| numbers(&study.text(&format!("{folder}/tracks.csv"))));
        assert!(resumed.len() == whole.len() && !whole.is_empty(), "{name}");
        assert!(resumed.iter().zip(whole).all(|(a, b)| (a - b).abs() < 1e-3), "{name}");
    }
}

#[test]
fn one_scenario_compares_dipoles_and_lattice() {
    let study = Study::new("channel = { width = 8, discs = [[0, 2], [1.5, 5]], distance = 0.1 }");
    let runs = &study.quiet("--sweep=channel.method=dipoles,lattice")["runs"];
    // The second is the solution of Brinkman's equation, with the boundary layers that dipoles lack.
    assert_near(number(&runs[0]["initial_velocities"][0][0]), 0.166_440, 1e-6);
    assert_near(number(&runs[1]["initial_velocities"][0][0]), 0.168_609, 1.7e-3);
    assert!(runs[0].as_object().unwrap().keys().all(|key| runs[1].get(key).is_some()));
}

#[test]
fn what_a_lattice_cannot_do_is_refused() {
    let channel = Study::new(CHANNEL);
    channel.refuses("channel.relaxation_time=0.5", &["channel.relaxation_time", "0.55"]);
    channel.refuses("channel.scheme=paper channel.links=quadratic", &["quadratic", "relaxation time"]);
    channel.refuses("channel.reynolds=20", &["Mach", "resolution"]);
    channel.refuses("channel.gap=0.1", &["channel.resolution", "at least 29"]);
    channel.refuses("channel.width=4.05", &["channel.width", "whole number of nodes"]);
    channel.refuses("channel.discs=[[0,2],[1.1,2]]", &["0 and 1", "two nodes"]);
    channel.refuses("channel.discs=[[0,0.6]]", &["disc 0", "walls"]);
    channel.refuses("channel.width=9e4 channel.length=9e4", &["memory", "resolution"]);
    channel.refuses("channel.modes=true", &["channel.modes", "dipoles"]);
    channel.refuses("mobility.backend=gpu mobility.precision=f64", &["f32"]);
    assert!(channel.run("channel.method=dipoles").warnings.contains("channel.reynolds has no effect"));

    let swimmer = Study::new(SWIMMER);
    swimmer.refuses("swimmer.resolution=4", &["swimmer.resolution", "from 6"]);
    swimmer.refuses("swimmer.relaxation_time=3", &["swimmer.relaxation_time"]);
    swimmer.refuses("swimmer.spacing=4", &["swimmer.spacing", "burst"]);
    swimmer.refuses("swimmer.beads=[[0,0],[7,0]]", &["0 and 1", "overlap"]);
    swimmer.refuses("swimmer.period=5", &["swimmer.period", "20 steps"]);
    swimmer.refuses("swimmer.height=5", &["layer", "taller box"]);
    swimmer.refuses("run.steps=30", &["run.steps", "whole period"]);
    swimmer.refuses("mobility.box=[1e5,1e5]", &["memory"]);
}

#[test]
fn a_run_that_must_stop_says_why_and_keeps_its_tracks() {
    let swimmer = Study::new(SWIMMER);
    let heavy = "swimmer.weight=2 swimmer.spacing=none swimmer.period=none swimmer.beads=[[0,0]] run.steps=2000";
    refused(
        swimmer.command(&format!("{heavy} mobility.box=[5,5] mobility.z=[-5,6]")),
        &["in step", "bead 0 has detached"],
    );
    assert!(swimmer.text("out/tracks.csv").lines().count() > 2);

    let channel = Study::new(CHANNEL);
    let chase = "channel.discs=[[0,2],[1.6,2]] channel.friction_ratios=[1,100] channel.distance=9";
    refused(channel.command(chase), &["in step", "discs 0 and 1"]);
    assert!(channel.text("out/tracks.csv").lines().count() > 2);
    refused(
        channel.command("channel.discs=[[1.6,2],[0,2]] channel.friction_ratios=[1,100] channel.distance=9"),
        &["channel.length"],
    );
}

#[test]
fn unequal_dipoles_move_as_resolved_discs_do() {
    let unequal = "channel = { width = 12, discs = [[0, 4], [2, 8]], diameters = [1, 1.5], friction_ratios = [25, 8], distance = 0.01 }";
    let runs = &Study::new(unequal).quiet("--sweep=channel.method=dipoles,lattice")["runs"];
    for (disc, axis, bound) in [(0, 0, 0.03), (1, 0, 0.03), (0, 1, 0.1), (1, 1, 0.1)] {
        let [dipoles, lattice] = [0, 1].map(|run| number(&runs[run]["initial_velocities"][disc][axis]));
        assert_near(dipoles / lattice, 1.0, bound);
    }
}

#[test]
fn a_search_finds_the_juggling_cycle() {
    let study =
        Study::new("channel = { width = 8, discs = [[0, 2.25], [-3.01, 3.79554], [3.01, 3.79554]], distance = 450 }");
    let best = &study.quiet("channel.search=40 channel.reach=0.15")["search"]["best"][0];
    assert!(number(&best["mismatch"]) < 0.02 * number(&best["excursion"]), "{best}");
    assert_near(number(&best["distance"]), 345.0, 50.0);
    let again = study.quiet(&format!("channel.discs={}", best["discs"]));
    assert_near(number(&again["return_distance"]), number(&best["distance"]), 0.5);
}

#[test]
fn an_ensemble_says_which_pair_escapes() {
    let study = Study::new(
        "channel = { width = 8, discs = [[0, 5], [-2.1189, 1.246958], [2.1189, 1.246958]], distance = 2000 }",
    );
    let summary = study.quiet("channel.ensemble=12 channel.noise=0.1 channel.noise_shape=square channel.lyapunov=true");
    let pairs = summary["ensemble"]["pairs"].as_array().unwrap();
    let escapes: f64 = pairs.iter().map(|pair| number(&pair["count"])).sum();
    assert!(
        pairs[0]["discs"] == serde_json::json!([0, 1]) && escapes == number(&summary["ensemble"]["broke_up"]),
        "{summary}"
    );
    assert_near(study.rows("out/dispersion.csv", "0.0,0.0,")[0][0], 2.0 / 3.0 * 2.1189 * 2.1189, 1e-9);
    assert_near(study.rows("out/separation.csv", "0.0,0.0,")[0][0], 3_f64.sqrt() * 1e-6, 1e-12);
}
