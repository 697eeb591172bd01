//! The direct sum. `validate` compares it with the grid solver.

use crate::common::*;
use ndarray::Array2;
use stokeslab::dynamics::Shape;
use stokeslab::{DirectSum, Mobility, dense_matrix};

fn direct(wall: bool, positions: &[[f64; 3]]) -> Array2<f64> {
    let unbounded = DirectSum::new(0.5, 2.0).unwrap().torques(true).unwrap();
    let mut mobility = if wall { unbounded.above_wall(-1.0).unwrap() } else { unbounded };
    mobility.set_positions(positions).unwrap();
    normalised(dense_matrix(&mut mobility).unwrap(), positions.len(), 0.5, 2.0)
}

#[test]
fn one_sphere_has_the_published_wall_corrections() {
    let (matrix, e) = (direct(true, &[[0.0, 0.0, 0.0]]), 0.5_f64);
    let expected = [
        ((0, 0), 1.0 - 9.0 / 16.0 * e + e.powi(3) / 8.0 - e.powi(5) / 16.0),
        ((2, 2), 1.0 - 9.0 / 8.0 * e + e.powi(3) / 2.0 - e.powi(5) / 8.0),
        ((3, 3), 1.0 - 5.0 / 16.0 * e.powi(3)),
        ((5, 5), 1.0 - e.powi(3) / 8.0),
        ((4, 0), 3.0 / 32.0 * e.powi(4)),
    ];
    expected.into_iter().for_each(|(entry, value)| assert!((matrix[entry] - value).abs() < 1e-14, "{entry:?}"));
}

#[test]
fn it_is_positive_definite_in_a_heap_against_the_wall() {
    for (seed, wall) in (0..20).map(|seed| (seed, seed % 2 == 0)) {
        let matrix = direct(wall, &scatter(seed, 8, [0.0, 0.0, -0.98], [1.5, 1.5, 0.3]));
        assert!(largest(&(&matrix - &matrix.t())) < 1e-14 && smallest_eigenvalue(&matrix) > 0.0, "seed {seed}");
    }
}

#[test]
fn it_is_continuous_where_spheres_touch() {
    let [inner, outer] = [1.0 - 1e-9, 1.0 + 1e-9].map(|gap| direct(false, &[[0.0; 3], [0.6 * gap, 0.0, 0.8 * gap]]));
    assert!(largest(&(inner - outer)) < 1e-8);
}

fn mixed(wall: bool, positions: &[[f64; 3]], radii: &[f64]) -> Array2<f64> {
    let unbounded = DirectSum::new(1.0, 1.0).unwrap().torques(true).unwrap();
    let mut mobility = if wall { unbounded.above_wall(0.0).unwrap() } else { unbounded };
    mobility.set_particles(positions, radii).unwrap();
    dense_matrix(&mut mobility).unwrap()
}

#[test]
fn unequal_spheres_are_positive_definite_and_continuous() {
    for (seed, wall) in (0..20).map(|seed| (seed, seed % 2 == 0)) {
        let radii: Vec<f64> = scatter(seed + 50, 8, [0.2; 3], [1.5; 3]).iter().map(|draw| draw[0]).collect();
        let matrix = mixed(wall, &scatter(seed, 8, [0.0, 0.0, 0.05], [3.0; 3]), &radii);
        assert!(largest(&(&matrix - &matrix.t())) < 1e-13 && smallest_eigenvalue(&matrix) > 0.0, "seed {seed}");
    }
    // They touch from outside at 2, and from inside at 1.
    for contact in [2.0, 1.0] {
        let [inner, outer] = [contact - 1e-9, contact + 1e-9]
            .map(|distance| mixed(false, &[[0.0; 3], [0.6 * distance, 0.0, 0.8 * distance]], &[0.5, 1.5]));
        assert!(largest(&(inner - outer)) < 1e-8, "at {contact}");
    }
}

/// A sphere's force and torque are shells of point forces, and its motion is the mean over its surface.
#[test]
fn unequal_spheres_above_a_wall_are_means_of_point_forces() {
    let (centres, radii) = ([[0.0, 0.0, 2.0], [3.5, 1.5, 3.5]], [0.7, 1.4]);
    let expected = mixed(true, &centres, &radii);
    let shell = Shape::sphere(1.0, 42).unwrap();
    let points: Vec<[f64; 3]> = ndarray::indices((2, 42))
        .into_iter()
        .map(|(sphere, point)| [0, 1, 2].map(|axis| centres[sphere][axis] + radii[sphere] * shell.blobs()[point][axis]))
        .collect();
    let mut tiny = DirectSum::new(1e-4, 1.0).unwrap().above_wall(0.0).unwrap();
    tiny.set_positions(&points).unwrap();
    let sharing = Array2::from_shape_fn((3 * 84, 12), |(row, column)| {
        let (sphere, normal, axis) = (row / 126, shell.blobs()[row / 3 % 42], row % 3);
        let about = column % 3;
        let share = match (column < 6, (axis + 3 - about) % 3) {
            (true, turn) => f64::from(turn == 0),
            (false, 0) => 0.0,
            (false, 1) => -1.5 * normal[(about + 2) % 3] / radii[sphere],
            (false, _) => 1.5 * normal[(about + 1) % 3] / radii[sphere],
        };
        if column / 3 % 2 == sphere { share / 42.0 } else { 0.0 }
    });
    let found = sharing.t().dot(&dense_matrix(&mut tiny).unwrap()).dot(&sharing);
    for (row, column) in ndarray::indices((12, 12)).into_iter().filter(|(row, column)| row / 3 % 2 != column / 3 % 2) {
        assert!((found[(row, column)] - expected[(row, column)]).abs() < 2e-6, "row {row}, column {column}");
    }
}
