//! True spheres and force dipoles, in scenarios and as options.

use super::resuming::assert_same_files;
use super::*;

const SHEARED: &str = "
    run = { steps = 6, dt = 0.01, output_every = 2 }
    fluid = { shear_rate = 1.0, viscosity = 2.0, kbt = 0.01 }
    mobility = { geometry = 'slit', box = [7, 7], z = [0, 5], radius = 1, spheres = true, backend = 'cpu' }
    particles = { count = 4, region = [[0, 7], [0, 7], [1.2, 3.8]] }
    observables = { every = 1, stress = true }";

#[test]
fn a_dilute_suspension_has_einsteins_viscosity() {
    let study = Study::new(SHEARED).with("one.csv", "1,1,8\n");
    let alone = "particles={file='one.csv'} mobility.box=[16,16] mobility.z=[0,16] fluid.kbt=0 run.steps=2";
    let summary = study.quiet(alone);
    let fraction = number(&summary["volume_fraction"]);
    assert_near(fraction, 4.0 / 3.0 * PI / 4096.0, 1e-12);
    assert_near((number(&summary["relative_viscosity"]) - 1.0) / fraction, 2.5, 0.04);
    assert_near(study.rows("out/stress.csv", "0.01,")[0][0], 2.0 * number(&summary["relative_viscosity"]), 1e-5);

    let options = "mobility one.csv --geometry slit --box 16 16 --z 0 16 --radius 1 --viscosity 2 --backend cpu";
    let [table, notes] = streams(study.path(), &format!("{options} --spheres --shear 1 --stresslets"));
    assert!(table.starts_with("vx,vy,vz,wx,wy,wz,sxx,syy,szz,sxy,sxz,syz\n") && notes.contains("1.0025"), "{notes}");
    assert_near(numbers(&table)[10] / (-10.0 / 3.0 * PI * 2.0), 1.0, 0.02);
}

#[test]
fn spheres_start_apart_and_resume_exactly() {
    let study = Study::new(SHEARED);
    let summary = study.quiet("--out whole");
    assert!(summary["overlaps"] == 0 && number(&summary["narrowest_gap"]) > 0.0, "{summary}");
    study.quiet("run.steps=3");
    study.quiet("--resume");
    assert_same_files(&study);
}

#[test]
fn the_matrix_of_spheres_is_symmetric() {
    let study = Study::new("").with("two.csv", "0,0,1.1\n2.05,0,1.3\n");
    let options = "matrix two.csv --geometry wall --box 12 12 --z 0 3 --radius 1 --backend cpu --spheres";
    let matrix = numbers(&succeeds(study.path(), options));
    assert!(matrix.len() == 144 && (0..144).all(|at| (matrix[at] - matrix[at % 12 * 12 + at / 12]).abs() < 1e-10));
}

#[test]
fn pushers_push_each_other_apart_end_to_end() {
    let study = Study::new(
        "run = { steps = 1, dt = 0.1 }
         mobility = { geometry = 'periodic', box = [20, 12], z = [0, 12], radius = 1, backend = 'cpu' }
         species = [{ dipole = 2.0, place = { positions = [[0, 0, 0], [4, 0, 0]] } }]",
    );
    let mut separations = Vec::new();
    for settings in ["", "species.0.dipole=-2", "mobility.spheres=true"] {
        study.quiet(settings);
        separations.push(distance(study.last().positions[0], study.last().positions[1]) - 4.0);
    }
    assert!(separations[0] > 1e-3 && (separations[1] / separations[0] + 1.0).abs() < 0.01, "{separations:?}");
    assert_near(separations[2] / separations[0], 1.0, 0.1);
    study.refuses("mobility={geometry='direct',radius=1}", &["dipoles", "mobility.geometry"]);
}

#[test]
fn what_spheres_cannot_do_is_refused_in_the_users_terms() {
    let study = Study::new(SHEARED).with("deep.csv", "0,0,2\n5,0,2\n1,0,2\n").with("low.csv", "0,0,0.5\n");
    study.refuses("particles={file='deep.csv'}", &["deep.csv", "sphere 0", "sphere 2", "mobility.radius"]);
    study.refuses("particles.region.2=[0.5,3]", &["particles.region", "wall"]);
    study.refuses("mobility.kernel=es4", &["slopes", "mobility.kernel"]);
    study.refuses("mobility.min_gap=0", &["mobility.min_gap"]);
    study.refuses("mobility.interactions=false", &["mobility.spheres"]);
    study.refuses("mobility.geometry=wall", &["stress", "slit"]);
    study.refuses("mobility.spheres=false", &["stress", "mobility.spheres"]);

    let options = "--geometry wall --box 12 12 --z 0 3 --radius 1 --backend cpu --spheres";
    refused(command(study.path(), &format!("mobility low.csv {options}")), &["low.csv", "0.5 radii into a wall"]);
    refused(command(study.path(), &format!("flow low.csv {options}")), &["--spheres"]);
    let study = study.with("touching.csv", "0,0,0.99\n");
    let [_, notes] = streams(study.path(), &format!("mobility touching.csv {options} --force 1 0 0"));
    assert!(notes.contains("warning: overlaps") && notes.contains("--min-gap"), "{notes}");
}
