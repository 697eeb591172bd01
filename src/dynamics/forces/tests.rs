//! Each force against the gradient of its energy, summed plainly over all pairs.

use super::*;
use crate::Domain;
use crate::dynamics::quaternion::{IDENTITY, rotate, turned};
use crate::random::Sequence;
use crate::vector::{dot, norm, scaled};

fn check(mut force: impl Force, count: usize, energy: impl Fn(&Scene) -> f64) {
    let mut random = Sequence::new(3);
    let positions: Vec<_> = (0..count).map(|_| random.point([-15.0, -4.0, 0.0], [15.0, 4.0, 9.0])).collect();
    let orientations: Vec<_> = (0..count).map(|_| turned(IDENTITY, random.normal_vector())).collect();
    let radii: Vec<_> = (0..count).map(|_| 0.5 + 0.3 * random.uniform()).collect();
    let species: Vec<_> = (0..count).map(|particle| particle % 3).collect();
    let bounds = Domain::slit([14.0, 6.5], 0.0..=9.0).unwrap().into();
    let scene = Scene {
        time: 0.7,
        positions: &positions,
        orientations: &orientations,
        radii: &radii,
        bounds,
        step: 7,
        species: &species,
        species_count: 3,
        owners: &[],
        centres_of_mass: &[],
        numbers: &[],
        largest_radii: &[],
    };
    let mut totals = Totals::default();
    totals.reset(count);
    force.add(&scene, &mut totals).unwrap();
    let size = totals.forces.iter().map(|&force| norm(force)).fold(0.0, f64::max);
    assert!(size > 0.0);
    for (particle, part) in ndarray::indices((count, 6)) {
        let [ahead, behind] = [1e-6, -1e-6].map(|step| {
            let (mut positions, mut orientations, mut change) = (positions.clone(), orientations.clone(), [0.0; 6]);
            change[part] = step;
            positions[particle] = add_scaled(positions[particle], 1.0, [change[0], change[1], change[2]]);
            orientations[particle] = turned(orientations[particle], [change[3], change[4], change[5]]);
            energy(&Scene { positions: &positions, orientations: &orientations, ..scene })
        });
        let found = [&totals.forces, &totals.torques][part / 3][particle][part % 3];
        assert!((found + (ahead - behind) / 2e-6).abs() < 2e-5 * size, "particle {particle}, part {part}");
    }
}

fn over_pairs(scene: &Scene, energy: impl Fn(usize, usize, [f64; 3]) -> f64) -> f64 {
    let pairs = (0..scene.positions.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
    pairs.map(|(i, j)| energy(i, j, scene.bounds.separation(scene.positions[j], scene.positions[i]))).sum()
}

fn contact_energy(gap: f64) -> f64 {
    3.0 * if gap > 0.0 { (-gap / 0.1).exp() } else { 1.0 - gap / 0.1 }
}

#[test]
fn repulsions() {
    check(PairRepulsion::new(3.0, 0.1).unwrap(), 60, |scene| {
        over_pairs(scene, |i, j, r| contact_energy(norm(r) - scene.radii[i] - scene.radii[j]))
    });
    check(WallRepulsion::new(3.0, 0.1).unwrap(), 30, |scene| {
        scene
            .positions
            .iter()
            .zip(scene.radii)
            .map(|(p, a)| contact_energy(p[2] - a) + contact_energy(9.0 - p[2] - a))
            .sum()
    });
}

#[test]
fn bonds() {
    let arm = |scene: &Scene, i: usize, j: usize| scene.bounds.separation(scene.positions[i], scene.positions[j]);
    check(Springs::new(vec![[0, 2]], 2.0, 1.5).unwrap(), 3, |scene| (norm(arm(scene, 0, 2)) - 1.5).powi(2));
    check(Bending::new(vec![[2, 0, 1]], 2.0).unwrap(), 3, |scene| {
        let (a, b) = (arm(scene, 2, 0), arm(scene, 0, 1));
        2.0 * (1.0 - dot(a, b) / (norm(a) * norm(b)))
    });
}

#[test]
fn capillarity_and_magnetism() {
    check(Capillary::new(2.0, 3.0).unwrap(), 5, |scene| {
        over_pairs(scene, |_, _, r| -2.0 * puruspe::Kn(0, norm(r) / 3.0))
    });
    let field = Signal::from([0.0, 0.0, 0.1]).oscillating([0.2, 0.0, 0.0], [0.0, 0.2, 0.0], 1.0);
    let now = [0.2 * 0.7_f64.cos(), 0.2 * 0.7_f64.sin(), 0.1];
    let dipolar = |a, b, r| 0.4 * (dot(a, b) - 3.0 * dot(a, r) * dot(b, r) / dot(r, r)) / norm(r).powi(3);
    check(Dipoles::induced(0.4, field, 5.0).unwrap(), 5, |scene| {
        over_pairs(scene, |_, _, r| dipolar(scaled(5.0, now), scaled(5.0, now), r))
    });
    check(Dipoles::permanent(0.4, field, [1.0, 2.0, 0.0]).unwrap(), 5, |scene| {
        let moment = |i: usize| rotate(scene.orientations[i], [1.0, 2.0, 0.0]);
        over_pairs(scene, |i, j, r| dipolar(moment(i), moment(j), r)) - (0..5).map(|i| dot(moment(i), now)).sum::<f64>()
    });
}

/// Over all pairs and the images within two periods.
fn over_images(scene: &Scene, energy: impl Fn(usize, usize, f64) -> f64) -> f64 {
    let images =
        || ndarray::indices((3, 5)).into_iter().map(|(i, j)| [14.0 * (i as f64 - 1.0), 6.5 * (j as f64 - 2.0), 0.0]);
    over_pairs(scene, |i, j, r| images().map(|image| energy(i, j, norm(add(r, image)))).sum())
}

#[test]
fn pair_potentials() {
    let lennard_jones = |r: f64, sigma: f64| 8.0 * ((sigma / r).powi(12) - (sigma / r).powi(6));
    let contact = |scene: &Scene, i: usize, j: usize| scene.radii[i] + scene.radii[j];
    check(PairPotential::wca(2.0, None).unwrap(), 40, |scene| {
        let sigma = |i, j| contact(scene, i, j);
        over_pairs(scene, |i, j, r| lennard_jones(norm(r).min(2_f64.powf(1.0 / 6.0) * sigma(i, j)), sigma(i, j)))
    });
    check(PairPotential::lennard_jones(2.0, Some(2.2)).unwrap().between(0, 2), 12, |scene| {
        let counts = |i: usize, j: usize| f64::from(scene.species[i].abs_diff(scene.species[j]) == 2);
        over_images(scene, |i, j, r| counts(i, j) * lennard_jones(r.min(5.5), 2.2))
    });
    check(PairPotential::yukawa(-3.0, 2.0).unwrap().cutoff(9.0).unwrap(), 8, |scene| {
        let energy = |d: f64, r: f64| -3.0 * d / r * ((d - r) / 2.0).exp();
        over_images(scene, |i, j, r| energy(contact(scene, i, j), r.min(9.0)))
    });
    let distances: Vec<f64> = (0..=200).map(|row| 0.02 * f64::from(row) + 5e-5 * f64::from(row * row)).collect();
    let energies = distances.iter().map(|r| r.cos()).collect();
    check(PairPotential::tabulated(distances, energies).unwrap(), 8, |scene| {
        over_images(scene, |_, _, r| r.min(6.0).cos())
    });
}

#[test]
fn traps_tethers_and_extensible_bonds() {
    let centre = [1.0, 2.0, 3.0];
    let traps = Traps::new(vec![1], vec![centre], [1.0, 2.0, 3.0]).unwrap().moving([1.0, 0.0, 0.0]).unwrap();
    check(traps.displaced(Signal::default().oscillating([0.0; 3], [0.0, 0.0, 2.0], 1.0)), 2, |scene| {
        let [x, y, z] = scene.bounds.separation([1.7, 2.0, 3.0 + 2.0 * 0.7_f64.sin()], scene.positions[1]);
        0.5 * (x * x + 2.0 * y * y + 3.0 * z * z)
    });
    let arm = [0.0, 0.5, 0.2];
    check(Tethers::new(vec![1], vec![centre], 2.0, 1.5).unwrap().attached_at(arm).unwrap(), 2, |scene| {
        let end = add(scene.positions[1], rotate(scene.orientations[1], arm));
        (norm(scene.bounds.separation(centre, end)) - 1.5).powi(2)
    });
    check(Fene::new(vec![[0, 1]], 2.0, 13.0).unwrap(), 2, |scene| {
        over_pairs(scene, |_, _, r| -169.0 * (1.0 - dot(r, r) / 169.0).ln())
    });
}
