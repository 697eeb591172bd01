//! `[observables]` against theory. Each bound is four of the table's own error bars.

use super::*;

/// A sphere of radius 1 diffuses with the coefficient 1.
const GAS: &str = "run = { steps = 2000, dt = 0.01, output_every = 2000 }
    fluid = { viscosity = 0.05305164769729845, kbt = 1.0 }
    mobility = { geometry = 'periodic', box = [40, 40], z = [0, 40], radius = 1.0, interactions = false }
";

#[test]
fn displacements_follow_einstein_and_level_off_in_a_trap() {
    let study = Study::new(&format!(
        "{GAS}
         observables = {{ every = 5, start = 400, displacement = true }}
         forces.traps = {{ species = 'held', stiffness = 1.0 }}
         species = [
             {{ name = 'free', radius = 2.0, place = {{ count = 100, region = [[0, 40], [0, 40], [0, 40]] }} }},
             {{ name = 'held', place = {{ count = 100, region = [[0, 40], [0, 40], [0, 40]] }} }},
         ]"
    ));
    study.quiet("");
    // Euler's rule has exactly this variance and decay.
    let trapped = |lag: f64| 2.0 * (1.0 - 0.99_f64.powf(lag / 0.01)) / (1.0 - 0.005);
    for (species, along_one_axis) in [("free,", &(|lag| lag) as &dyn Fn(f64) -> f64), ("held,", &trapped)] {
        let rows = study.rows("out/msd.csv", species);
        assert!(rows.len() == 16 && rows[0][..2] == [0.05, 320.0] && rows[0][3] < 0.01 * rows[0][2]);
        for row in rows {
            assert_near(row[2], 2.0 * along_one_axis(row[0]), 4.0 * row[3]);
            assert_near(row[4], along_one_axis(row[0]), 4.0 * row[5]);
        }
    }
}

#[test]
fn the_velocity_by_height_is_poiseuilles_parabola() {
    let study = Study::new(&format!(
        "{GAS}
         observables = {{ every = 1, velocity.layer = 1.0 }}
         particles = {{ count = 200, region = [[0, 40], [0, 40], [0, 10]] }}"
    ));
    study.run("mobility.geometry=slit mobility.z=[0,10] fluid.poiseuille_speed=20 run.steps=500");
    let rows = study.rows("out/velocity.csv", "particles,");
    assert_eq!(rows.len(), 10);
    for row in rows {
        // The mean of the parabola over a layer lies a twelfth of its curvature below its value at the mean height.
        assert_near(row[3], 0.8 * (row[1] * (10.0 - row[1]) - 1.0 / 12.0), 4.0 * row[4]);
        assert_near(row[5], 0.0, 4.0 * row[6]);
    }
}

/// The volume fraction is 0.5%, and the potential so soft that its correction is below 0.01.
#[test]
fn a_dilute_gas_has_boltzmanns_pair_distribution() {
    let distances: Vec<f64> = (0..=30).map(|point| 0.1 * f64::from(point)).collect();
    let energy = |r: f64| (-r * r).exp();
    let energies: Vec<f64> = distances.iter().map(|&r| energy(r)).collect();
    let study = Study::new(&format!(
        "{GAS}
         observables = {{ every = 4, start = 100, pairs = {{ range = 3.0, bins = 12 }} }}
         particles = {{ count = 80, region = [[0, 40], [0, 40], [0, 40]] }}
         forces.tabulated = {{ distances = {distances:?}, energies = {energies:?} }}"
    ));
    study.quiet("run.dt=0.04 run.steps=40000");
    let rows = study.rows("out/pairs.csv", "particles,particles,");
    assert!(rows.len() == 12 && rows[3][2] < 0.04);
    for row in rows {
        let shell = (0..20).map(|part| row[0] + 0.25 * ((f64::from(part) + 0.5) / 20.0 - 0.5));
        let weight = |r: f64| r * r * (-energy(r)).exp();
        let expected = shell.clone().map(weight).sum::<f64>() / shell.map(|r| r * r).sum::<f64>();
        assert_near(row[1], expected, 4.0 * row[2] + 0.01);
    }
}
