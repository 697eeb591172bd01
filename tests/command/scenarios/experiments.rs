//! Species, forces and drives, each against its closed form.

use super::*;

/// Stokes' drag alone, in a fluid where a sphere of radius 1 moves at its force.
const ALONE: &str = "run = { steps = 1, dt = 1e-7 }
    fluid.viscosity = 0.05305164769729845
    mobility = { geometry = 'direct', radius = 1.0, interactions = false }
";

#[test]
fn species_have_their_own_radius_weight_and_propulsion() {
    let study = Study::new(&format!(
        "{ALONE}
         particles = {{ file = 'start.csv' }}
         forces.gravity = 1.0
         species = [
             {{ name = 'big', radius = 2.0, weight = 5.0 }},
             {{ name = 'swimmer', propulsion = [3, 0, 0], force = [0.5, 0, 0] }},
             {{ name = 'post', pinned = true, place.positions = [[9, 9, 9]] }},
         ]"
    ))
    .with("start.csv", "x,y,z,qw,qx,qy,qz,type\n0,0,0,0.70710678,0,0,0.70710678,swimmer\n5,0,0,1,0,0,0,big\n");
    let summary = study.quiet("run.dt=0.1 output.trajectory=['xyz','gsd']");
    for (species, expected) in [[0.0, 0.0, -3.0], [0.5, 3.0, -1.0], [0.0; 3]].into_iter().enumerate() {
        let found = serde_json::from_value(summary["species"][species]["mean_velocity"].clone()).unwrap();
        assert_near(distance(found, expected), 0.0, 1e-7);
    }
    for file in ["out/final.csv", "out/trajectory.xyz", "out/trajectory.gsd"] {
        let Particles { types: Some(types), radii: Some(radii), .. } = study.frame(file, -1) else { panic!("{file}") };
        let names: Vec<&str> = types.indices.iter().map(|&index| types.names[index as usize].as_str()).collect();
        assert!(names == ["swimmer", "big", "post"] && radii == [1.0, 2.0, 1.0], "{file}");
    }
    assert_near(study.rows("out/species.csv", "1,0.1,big,")[0][2], -0.3, 1e-12);
    study.refuses("species.0.name=large", &["particles.file", "\"big\"", "large"]);
    study.refuses("species.2.name='=1+1'", &["species.2.name"]);
}

/// Far apart, a particle and a shell are two spheres of Rotne and Prager's.
#[test]
fn particles_and_bodies_of_mixed_radii_move_each_other() {
    let study = Study::new(&format!(
        "{ALONE}
         particles = {{ positions = [[20, 0, 0]] }}
         output = {{ blobs = true }}
         bodies = [{{ name = 'shell', effective_radius = 2.0, radius = 0.8, force = [1, 0, 0], place.positions = [[0, 0, 0]] }}]"
    ));
    let species = &study.quiet("mobility.interactions=true run.dt=1e-4")["species"];
    assert_near(number(&species[0]["mean_velocity"][0]), 1.5 / 20.0 - (1.0 + 4.0) / (2.0 * 8000.0), 1e-4);
    assert_near(number(&species[1]["mean_velocity"][0]), 0.5, 1e-4);
    assert_eq!(study.frame("out/blobs.gsd", 0).radii.unwrap()[..2], [1.0, f64::from(0.8_f32)]);
}

#[test]
fn pair_forces_and_bonds_follow_their_laws() {
    let rows: Vec<String> =
        (0..200).map(|row| 1.5 + 0.01 * f64::from(row)).map(|r| format!("{r},{}", r.powi(-2))).collect();
    let study = Study::new(&format!(
        "{ALONE}
         species = [{{ name = 'a', place.positions = [[2.1, 0, 0]] }}, {{ name = 'b', place.positions = [[0, 0, 0]] }}]"
    ))
    .with("table.csv", &format!("r,energy\n{}", rows.join("\n")));
    let lennard_jones = |sigma: f64| 24.0 * (2.0 * (sigma / 2.1).powi(12) - (sigma / 2.1).powi(6)) / 2.1;
    for (setting, force) in [
        ("wca={epsilon=1}", lennard_jones(2.0)),
        ("wca={epsilon=1,sigma=1.5}", 0.0),
        ("wca=[{epsilon=1,between=['a','a']},{epsilon=3,between=['b','a']}]", 3.0 * lennard_jones(2.0)),
        ("lennard_jones={epsilon=1,sigma=1.5}", lennard_jones(1.5)),
        ("lennard_jones={epsilon=1,cutoff=2}", 0.0),
        ("yukawa={strength=3,screening_length=0.5}", 3.0 * 2.0 / 2.1 * (-0.2_f64).exp() * (1.0 / 2.1 + 2.0)),
        ("tabulated={file='table.csv'}", 2.0 / 2.1_f64.powi(3)),
        ("pair=[{strength=1,range=0.1,between=['a','b']}]", 10.0 * (-1.0_f64).exp()),
        ("fene={pairs=[[0,1]],stiffness=2,max_length=3}", -2.0 * 2.1 / (1.0 - 0.49)),
        ("chains={beads=2,stiffness=2,max_length=3}", -2.0 * 2.1 / (1.0 - 0.49)),
        ("tethers={species='a',anchors=[[6,0,0]],stiffness=2,length=1}", 2.0 * 2.9),
        ("traps={particles=[0],centres=[[3,1,0]],stiffness=[2,0,0]}", 1.8),
    ] {
        let velocity = number(&study.quiet(&format!("forces.{setting}"))["species"][0]["mean_velocity"][0]);
        assert!((velocity - force).abs() < 1e-4 * (1.0 + force.abs()), "{setting}: {velocity} against {force}");
    }
}

#[test]
fn a_moving_trap_drags_its_particle_at_a_lag_and_a_pinned_one_stays() {
    let study = Study::new(&format!(
        "{ALONE}
         particles.positions = [[0, 0, 0], [0, 5, 0]]
         forces = {{ traps = {{ stiffness = 4.0, velocity = [2, 0, 0] }}, pinned = [1] }}"
    ));
    study.quiet("run.dt=0.01 run.steps=500");
    let positions = study.last().positions;
    assert_near(positions[0][0], 2.0 * 5.0 - 2.0 / 4.0, 1e-6);
    assert_eq!(positions[1], [0.0, 5.0, 0.0]);
}

/// Far from the wall a sphere that turns freely rolls at `(a / h)^4 / 8` of its rim's speed.
#[test]
fn a_spun_particle_rolls() {
    let study = Study::new(&format!("{ALONE}particles.positions = [[0, 0, 8]]\nspecies = [{{ spin = [0, 5, 0] }}]"));
    let summary = study.quiet("mobility.interactions=true mobility.geometry=direct-wall run.dt=0.01");
    assert_near(number(&summary["mean_velocity"][0]) * 8.0 * 4096.0 / 5.0, 1.0, 2e-3);
    assert_near(study.last().orientations.unwrap()[0][2], 0.025_f64.sin(), 1e-8);
}

#[test]
fn random_chains_are_laid_out_as_chains() {
    let study = Study::new(&format!(
        "{ALONE}
         particles = {{ count = 200, region = [[0, 60], [0, 60], [0, 60]], min_distance = 2.0 }}
         forces.chains = {{ beads = 10, stiffness = 5.0, length = 1.9 }}"
    ));
    for (setting, height) in [("", 60.0), ("particles.region.2=[0,0]", 0.0), ("particles.region.2=[0,0.5]", 0.5)] {
        study.quiet(&format!("run.steps=0 {setting}"));
        let beads = study.last().positions;
        for (index, &bead) in beads.iter().enumerate() {
            assert!((0.0..=height).contains(&bead[2]) && (0.0..=60.0).contains(&bead[0]));
            for (other, &earlier) in beads[..index].iter().enumerate() {
                let is_bonded = other + 1 == index && index % 10 > 0;
                assert!(if is_bonded {
                    (distance(bead, earlier) - 1.9).abs() < 1e-9
                } else {
                    distance(bead, earlier) >= 2.0
                });
            }
        }
    }
    study.quiet("run.steps=0 forces.chains.bending=1 particles.count=10");
    assert_near(distance(study.last().positions[0], study.last().positions[9]), 9.0 * 1.9, 1e-6);
    study.refuses("particles.region=[[0,5],[0,5],[0,5]]", &["particles.count", "chains"]);
}

#[test]
fn a_files_bonds_act_or_are_named() {
    let data = "two\n\n2 atoms\n1 bonds\n1 atom types\n1 bond types\n\n0 20 xlo xhi\n0 20 ylo yhi\n0 20 zlo zhi\n\n\
                Atoms # bond\n\n1 1 1 5 5 5\n2 1 1 8 5 5\n\nBonds\n\n1 1 1 2\n";
    let study = Study::new(&format!("{ALONE}particles.file = 'two.data'")).with("two.data", data);
    assert!(study.run("").warnings.contains("file_bonds"));
    study.quiet(
        "run.dt=0.05 run.steps=200 forces.springs={file_bonds=true,stiffness=1,length=2} output.trajectory=['gsd']",
    );
    assert_near(study.last().positions[0][0], 5.5, 1e-6);
    assert_eq!(study.frame("out/trajectory.gsd", 0).bonds.unwrap(), [[0, 1]]);
    study.refuses("forces.fene={bond_type=2,stiffness=1,max_length=9}", &["forces.fene", "\"2\""]);
}
