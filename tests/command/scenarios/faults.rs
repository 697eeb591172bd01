//! Input that could give a wrong result without a word.

use super::*;

/// The viscosity makes a sphere of radius 1 move at its force.
const SHELL: &str = "run = { steps = 1, dt = 1e-3 }
    fluid.viscosity = 0.05305164769729845
    mobility.geometry = 'direct'
    bodies = [{ sphere_radius = 1.0, place.positions = [[0, 0, 1.6]] }]
    forces.force = [1, 0, 0]";

const CLOUD: &str = "run = { steps = 20, dt = 0.1, output_every = 5 }
    fluid.kbt = 1.0
    mobility = { geometry = 'wall', box = [16, 16], z = [0, 5], radius = 1.0, interactions = false }
    particles = { count = 10, region = [[0, 16], [0, 16], [2.5, 4]], min_distance = 2.2 }
    forces.wall = { strength = 4.0, range = 0.25 }";

fn dump(boundaries: &str, columns: &str, rows: &[&str]) -> String {
    let (count, rows) = (rows.len(), rows.join("\n"));
    format!(
        "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n{count}\nITEM: BOX BOUNDS {boundaries}\n0 20\n0 20\n5 15\n\
         ITEM: ATOMS {columns}\n{rows}\n"
    )
}

#[test]
fn a_step_through_the_wall_blows_up_with_noise_too() {
    let study = Study::new(CLOUD);
    study.refuses("mobility.interactions=true mobility.backend=cpu forces.gravity=1e9", &["blew up", "run.dt"]);
}

#[test]
fn weight_acts_at_the_centroid_unless_a_key_moves_it() {
    let study = Study::new(
        "run = { steps = 100, dt = 0.5 }
         mobility = { geometry = 'direct', radius = 0.5 }
         bodies = [{ vertex_file = 'rod.vertex', place.positions = [[0, 0, 0]] }]
         forces.gravity = 10",
    )
    .with("rod.vertex", "5\n0 0 0\n1 0 0\n2 0 0\n3 0 0\n4 0 0\n");
    study.quiet("");
    assert_near(study.last().orientations.unwrap()[0][0], 1.0, 1e-12);
    study.quiet("bodies.0.centre_of_mass=[0,0,0]");
    assert_near(study.last().orientations.unwrap()[0][0], 0.5_f64.sqrt(), 1e-2);
    study.refuses("forces.torque=[1,0,0]", &["mobility.torques = true"]);
    study.quiet("forces.torque=[1,0,0] mobility.torques=true run.steps=2");
    assert!(study.last().orientations.unwrap()[0][1] > 0.01);
}

#[test]
fn a_shell_reports_its_effective_radius_and_can_be_given_one() {
    let study = Study::new(SHELL);
    let summary = study.quiet("");
    assert_near(number(&summary["species"][0]["effective_radius"]), 1.2625, 1e-3);
    assert_near(number(&summary["mean_velocity"][0]), 1.0 / 1.2625, 1e-3);
    for blobs in ["bodies.0.blobs=12", "bodies.0.blobs=42", "bodies.0.radius=0.7"] {
        let summary = study.quiet(&format!("bodies.0.sphere_radius=none bodies.0.effective_radius=2 {blobs}"));
        assert_near(number(&summary["mean_velocity"][0]), 0.5, 1e-5);
    }
    let squirmer = study.quiet("forces.force=none bodies.0.squirm=[1.5,0]");
    assert_near(number(&squirmer["mean_velocity"][0]), 1.0, 0.01);
}

#[test]
fn loads_that_move_nothing_are_named() {
    let study = Study::new(SHELL);
    for (settings, words) in [
        ("bodies.0.spin=[0,1,0] forces.torque=[0,1,0]", "forces.torque has no effect"),
        ("bodies.0.fixed=true bodies.0.weight=1", "the weight on species"),
        ("bodies.0.fixed=true bodies.0.torque=[0,1,0]", "the torque on species"),
        ("bodies=none particles.positions=[[0,0,0]] mobility={geometry='direct-wall',radius=1}", "on the wall"),
    ] {
        assert!(study.run(settings).warnings.contains(words), "{settings}");
    }
    study.quiet("bodies.0.pinned=true bodies.0.weight=1 bodies.0.centre_of_mass=[1,0,0]");
    study.refuses("mobility.geometry=direct-wall bodies.0.place.positions=[[0,0,3],[5,0,0.5]]", &["of body 1 is at z"]);
}

#[test]
fn a_torque_turns_a_body_of_one_blob() {
    let study = Study::new(SHELL);
    study.quiet("bodies.0.sphere_radius=none bodies.0.vertices=[[0,0,0]] mobility.radius=1 forces.torque=[0,0,1]");
    assert_near(study.last().orientations.unwrap()[0][3], (0.5e-3 * 0.75_f64).sin(), 1e-9);
}

#[test]
fn half_a_prescribed_motion_warns_and_a_spin_rolls() {
    let study = Study::new(SHELL);
    let roller = "forces.force=none mobility.geometry=direct-wall";
    let held = study.run(&format!("{roller} bodies.0.angular_velocity=[0,1,0]"));
    assert!(held.warnings.contains("bodies.0.angular_velocity") && held.warnings.contains("spin"));
    assert_eq!(held.summary["mean_velocity"][0], 0.0);
    assert!(number(&study.quiet(&format!("{roller} bodies.0.spin=[0,1,0]"))["mean_velocity"][0]) > 0.01);
    assert_near(study.last().orientations.unwrap()[0][2], 0.5e-3_f64.sin(), 1e-9);
    assert!(study.run("bodies.0.velocity=[1,0,0]").warnings.contains("tow"));
    study.refuses("bodies.0.spin=[0,1,0] bodies.0.fixed=true", &["bodies.0.fixed", "bodies.0.spin"]);
}

#[test]
fn a_run_from_the_end_of_another_has_its_own_noise() {
    let study = Study::new(CLOUD);
    let many = "particles.count=400 particles.min_distance=0 output.trajectory=['xyz','npy','gsd']";
    study.run(&format!("{many} --out first"));
    let moves = |folder: &str| {
        let [start, end] = [0, -1].map(|frame| study.frame(&format!("{folder}/positions.npy"), frame).positions);
        start.iter().zip(end).flat_map(|(start, end)| [end[0] - start[0], end[1] - start[1]]).collect::<Vec<_>>()
    };
    let correlation = |settings: &str| {
        let printed = study.run(&format!("particles={{frame=-1}} {settings}"));
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let (first, second) = (moves("first"), moves("out"));
        (dot(&first, &second) / (dot(&first, &first) * dot(&second, &second)).sqrt(), printed.warnings)
    };
    for start in ["final.csv", "trajectory.xyz", "trajectory.gsd", "positions.npy run.fresh_noise=true"] {
        // Four standard deviations, for 800 samples.
        assert_near(correlation(&format!("particles.file=first/{start}")).0, 0.0, 0.14);
    }
    assert_near(correlation("particles.file=first/final.csv run.fresh_noise=false").0, 1.0, 1e-9);
    fs::copy(study.path().join("first/positions.npy"), study.path().join("copy.npy")).unwrap();
    for start in ["first/positions.npy", "copy.npy"] {
        assert!(correlation(&format!("particles.file={start}")).1.contains("run.fresh_noise"));
    }
}

#[test]
fn a_dump_gives_identity_images_and_the_wall() {
    let study = Study::new(
        "run = { steps = 50, dt = 0.1 }
         mobility = { geometry = 'direct-wall', radius = 1.0 }
         particles.file = 'dump'
         forces.chains = { beads = 3, stiffness = 10.0, length = 2.0 }",
    )
    .with("dump", &dump("pp pp ff", "id x y z ix iy iz", &["1 17 5 8 0 0 0", "3 1 5 8 1 0 0", "2 19 5 8 0 0 0"]))
    .with("shrunk", &dump("pp pp ss", "id x y z", &["1 5 5 8"]))
    .with("turned", &dump("pp pp ff", "id x y z c_q[1] c_q[2] c_q[3] c_q[4]", &["1 5 5 8 0.6 0 0 0.8"]));
    let printed = study.run("");
    assert_eq!(study.last().positions, [[17.0, 5.0, 8.0], [19.0, 5.0, 8.0], [21.0, 5.0, 8.0]]);
    assert!(printed.summary["z_range"][0] == 5.0 && printed.warnings.contains("ids"));
    study.refuses("forces.chains=none particles.file=shrunk", &["shrink-wrapped", "mobility.z"]);
    assert!(study.run("forces.chains=none particles.file=turned").warnings.contains("qw,qx,qy,qz"));
}

#[test]
fn the_period_in_z_keeps_particles_apart_and_its_origin() {
    let study = Study::new(CLOUD);
    study.quiet(
        "forces.wall=none run.steps=0 mobility.geometry=periodic mobility.box=[12,12] mobility.z=[3,15] \
         particles={count=100,region=[[0,12],[0,12],[3,15]],min_distance=2} output.trajectory=['xyz','gsd']",
    );
    let bounds = stokeslab::Bounds::from(stokeslab::Domain::periodic([12.0; 2], 3.0..=15.0).unwrap());
    let positions = study.last().positions;
    for (index, &one) in positions.iter().enumerate() {
        assert!(positions[..index].iter().all(|&other| distance([0.0; 3], bounds.separation(one, other)) >= 2.0));
    }
    for file in ["out/trajectory.xyz", "out/trajectory.gsd"] {
        assert_eq!(study.frame(file, 0).bounds.unwrap()[2], [3.0, 15.0]);
    }
}

#[test]
fn what_cannot_be_done_is_refused_before_anything_is_written() {
    let study = Study::new(CLOUD);
    for (setting, word) in [
        ("fluid.shear_rate=1e300", "1000"),
        ("particles.min_distance=nan", "finite"),
        ("particles.min_distance=-1", "positive"),
        ("particles.count=100000", "fit"),
        ("run.steps=1000000000000000000", "1e12"),
        ("forces.wall.range=0", "positive"),
        ("forces.gravity=inf", "finite"),
        ("forces.pinned=[10]", "from 0"),
        ("forces.wall.species=big", "particles"),
        ("particles.radii=[1,2]", "10"),
    ] {
        study.refuses(setting, &[setting.split('=').next().unwrap(), word]);
    }
    study.refuses("mobility.precision=half", &["f32, f64"]);
    study.refuses("particles.count=1 particles.species=['a']", &["particles.species", "[[species]]"]);
    let channel = Study::new("channel.discs = [[0, 2], [1.5, 5]]");
    channel.refuses("channel.distance=1e300", &["distance", "1e7"]);
    channel.refuses("channel.friction_ratio=1e300", &["friction", "1e6"]);
    let swimmer = Study::new("swimmer = { moment = 100, frequency = 0.03 }");
    for model in ["", "swimmer.moment=none swimmer.spacing=8"] {
        swimmer.refuses(&format!("{model} swimmer.capillary_length=1e300"), &["capillary", "1e6"]);
    }
}

#[test]
fn a_key_without_effect_is_named() {
    let study = Study::new(SHELL);
    for setting in [
        "mobility.kernel=es4",
        "mobility.box=[9,9]",
        "mobility.method=split",
        "bodies.0.place.min_distance=2",
        "bodies.0.place.frame=3",
        "forces.wall={strength=1,range=1}",
        "forces.springs={stiffness=1,length=1}",
        "observables.every=5",
    ] {
        let warnings = study.run(setting).warnings;
        assert!(warnings.contains(&format!("{} has no effect", setting.split('=').next().unwrap())), "{setting}");
    }
    let channel = Study::new("channel = { discs = [[0, 2], [1.5, 5]], distance = 2, noise = 0.1 }\nrun.dt = 0.1");
    let warnings = channel.run("").warnings;
    assert!(warnings.contains("run.dt") && warnings.contains("channel.noise"));
}

const PAST_AN_OBSTACLE: &str = "run = { steps = 7, dt = 0.1, output_every = 3 }
    mobility.geometry = 'direct'
    output.trajectory = ['xyz', 'npy', 'gsd']
    bodies = [
        { sphere_radius = 1.0, tow = [2, 0, 0], place = { positions = [[0, 0, 1], [0, 9, 1]], orient = 'random' } },
        { rod_length = 4.0, blobs = 5, fixed = true, place.positions = [[0, 30, 9]] },
    ]";

#[test]
fn obstacles_stay_out_of_the_means_and_the_last_step_has_a_frame() {
    let study = Study::new(PAST_AN_OBSTACLE);
    let summary = study.quiet("");
    assert_near(number(&summary["mean_velocity"][0]), 2.0, 1e-12);
    assert_near(number(&summary["msd_lateral"]), 1.4 * 1.4, 1e-12);
    assert!(summary["mean_height"] == 1.0 && summary["species"][1]["mean_height"] == 9.0 && summary["frames"] == 4);
    assert_eq!(study.frame("out/positions.npy", 3).positions, study.last().positions);
    assert_eq!(study.rows("out/observables.csv", "7.0,").len(), 1);
}

#[test]
fn bodies_start_from_their_own_output() {
    let study = Study::new(PAST_AN_OBSTACLE);
    study.quiet("--out first");
    let end = study.frame("first/final.csv", 0);
    let unlabelled: Vec<String> =
        study.text("first/final.csv").lines().map(|row| row.rsplit_once(',').unwrap().0.into()).collect();
    let study = study.with("first/unlabelled.csv", &unlabelled.join("\n"));
    for file in ["final.csv", "trajectory.xyz", "trajectory.gsd", "unlabelled.csv"] {
        let place = format!("place={{file='first/{file}',frame=-1}}");
        let printed = study.run(&format!("run.steps=0 bodies.0.{place} bodies.1.{place}"));
        assert_eq!(printed.warnings.is_empty(), file != "unlabelled.csv", "{}", printed.warnings);
        let (now, then) = (numbers(&study.text("out/final.csv")), numbers(&study.text("first/final.csv")));
        assert!(now.len() == then.len() && now.iter().zip(then).all(|(now, then)| (now - then).abs() < 1e-5), "{file}");
        assert_eq!(study.last().types, end.types);
    }
}

#[test]
fn a_sweep_over_text_lists_its_values() {
    let study = Study::new(SHELL);
    study.quiet("--sweep=mobility.geometry=direct,direct-wall");
    let table = study.text("out/sweep.csv");
    assert_eq!(
        table.lines().map(|row| row.rsplit(',').next().unwrap()).collect::<Vec<_>>(),
        ["value", "direct", "direct-wall"]
    );
}
