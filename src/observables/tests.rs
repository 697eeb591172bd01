use super::*;
use crate::random::Sequence;
use crate::vector::{add, add_scaled, scaled};
use crate::{Bounds, Domain};
use std::f64::consts::PI;

fn score(estimate: Estimate, exact: f64) -> f64 {
    (estimate.mean - exact) / estimate.error.unwrap()
}

fn root_mean_square(scores: &[f64]) -> f64 {
    (scores.iter().map(|score| score * score).sum::<f64>() / scores.len() as f64).sqrt()
}

/// Steps have a variance of 1 on each axis. `shared` of it is common to all particles, as under
/// hydrodynamic coupling; `disorder` makes each particle lastingly faster or slower than that.
fn walk(seed: u64, shared: f64, disorder: f64) -> Vec<DisplacementPoint> {
    let mut random = Sequence::new(seed);
    let variances: Vec<f64> = (0..32).map(|_| 1.0 - shared + disorder * (2.0 * random.uniform() - 1.0)).collect();
    let mut positions = vec![[0.0; 3]; variances.len()];
    let mut displacement = Displacement::new(0.5).unwrap();
    for _ in 0..=128 {
        displacement.add(&positions).unwrap();
        let common = scaled(shared.sqrt(), random.normal_vector());
        for (position, variance) in positions.iter_mut().zip(&variances) {
            *position = add_scaled(add(*position, common), variance.sqrt(), random.normal_vector());
        }
    }
    displacement.points()
}

#[test]
fn error_bars_match_the_scatter_of_random_walks() {
    let lags: Vec<f64> = walk(0, 0.0, 0.0).iter().map(|point| 2.0 * point.lag).collect();
    assert_eq!(lags, [1., 2., 3., 4., 6., 8., 12., 16., 24., 32., 48., 64., 96., 128.]);
    // The longest lag has one window, which cannot show what all particles share.
    for (shared, disorder, point) in [(0.0, 0.0, 0), (0.0, 0.0, 13), (0.5, 0.0, 1), (0.0, 0.9, 0)] {
        let points = (0..100).map(|seed| walk(seed, shared, disorder)[point]);
        let scores: Vec<f64> = points.map(|point| score(point.lateral, 2.0 * point.lag / 0.5)).collect();
        let spread = root_mean_square(&scores);
        assert!((0.7..1.4).contains(&spread), "{shared} {disorder} {point}: {spread}");
    }
}

#[test]
fn one_window_of_one_particle_has_no_error_bar() {
    let mut displacement = Displacement::new(1.0).unwrap();
    displacement.add(&[[0.0; 3]]).unwrap();
    assert!(displacement.add(&[[0.0; 3]; 2]).is_err() && displacement.add(&[[f64::NAN; 3]]).is_err());
    displacement.add(&[[3.0, 4.0, 2.0]]).unwrap();
    let [point] = displacement.points()[..] else { panic!() };
    assert_eq!((point.lateral, point.vertical.mean), (Estimate { mean: 25.0, error: None }, 4.0));
}

/// Heights relax in a harmonic well, where the restoring drift must not pass for a current.
#[test]
fn the_profile_finds_a_shear_and_no_current_in_equilibrium() {
    let mut random = Sequence::new(1);
    let mut positions: Vec<Vector> = (0..200).map(|_| random.normal_vector()).collect();
    let mut profile = VelocityProfile::new(0.1, 0.5).unwrap();
    for _ in 0..1000 {
        profile.add(&positions).unwrap();
        for [x, _, z] in &mut positions {
            let next = 0.9 * *z + 0.19_f64.sqrt() * random.normal_vector()[0];
            *x += 0.1 * 3.0 * 0.5 * (*z + next);
            *z = next;
        }
    }
    let points = profile.points();
    assert!((points.iter().map(|point| 0.5 * point.density).sum::<f64>() - 1.0).abs() < 1e-12);
    for point in points.iter().filter(|point| point.height.abs() < 2.0) {
        assert!((point.velocity[0].mean - 3.0 * point.mean_height).abs() < 1e-9);
        assert!(score(point.velocity[2], 0.0).abs() < 4.0, "{point:?}");
        // A midpoint has the variance (1 + 0.9) / 2.
        let below = |z: f64| 0.5 * puruspe::erf(z / 1.9_f64.sqrt());
        let exact = (below(point.height + 0.25) - below(point.height - 0.25)) / 0.5;
        assert!((point.density / exact - 1.0).abs() < 0.06, "{point:?}");
    }
}

#[test]
fn layers_widen_and_lose_nothing() {
    let mut profile = VelocityProfile::new(1.0, 1.0).unwrap();
    let fall = || (0..=5000).try_for_each(|step| profile.add(&[[0.0, 0.0, -f64::from(step)]]));
    assert_eq!(crate::collect_warnings(fall).1.len(), 2);
    let points = profile.points();
    assert_eq!(points.len(), 1250);
    assert!(points.iter().all(|point| point.velocity[2].mean == -1.0 && point.density == 1.0 / 5000.0));
}

#[test]
fn an_ideal_gas_has_no_structure() {
    let domains = [Domain::slit([10.0, 14.0], 0.0..=9.0), Domain::periodic([10.0, 14.0], 0.0..=9.0)];
    for bounds in domains.map(|domain| Bounds::from(domain.unwrap())) {
        let mut random = Sequence::new(2);
        let mut alike = PairDistribution::new(&bounds, 4.5, 20).unwrap();
        let mut unlike = alike.clone();
        for _ in 0..300 {
            // Few, so that N (N - 1) cannot pass for N^2, and beyond the box, as unwrapped positions are.
            let gas: Vec<Vector> = (0..20).map(|_| random.point([-10.0, 0.0, 0.0], [20.0, 28.0, 9.0])).collect();
            alike.add(&gas).unwrap();
            unlike.add_between(&gas[..6], &gas[6..]).unwrap();
        }
        for points in [alike.points(), unlike.points()] {
            let scores: Vec<f64> = points[2..].iter().map(|point| score(point.g, 1.0)).collect();
            assert!((0.5..1.6).contains(&root_mean_square(&scores)), "{scores:?}");
        }
    }
}

#[test]
fn a_square_lattice_has_four_nearest_neighbours() {
    let bounds = Domain::wall([8.0, 8.0], 0.0..=4.0).unwrap().into();
    let lattice: Vec<Vector> = (0..64).map(|site| [site % 8, site / 8, site % 3].map(f64::from)).collect();
    let mut pairs = PairDistribution::new(&bounds, 1.2, 2).unwrap();
    pairs.add(&lattice).unwrap();
    let [inner, outer] = pairs.points()[..] else { panic!() };
    assert_eq!(inner.g.mean, 0.0);
    assert!((outer.g.mean * 63.0 / 64.0 * PI * (1.44 - 0.36) - 4.0).abs() < 1e-12);
    assert!(PairDistribution::new(&bounds, 4.1, 2).is_err());
    assert!(PairDistribution::new(&Bounds::UNBOUNDED, 1.0, 2).is_err());
}
