//! The direct sum. `validate` compares it with the grid solver.

use crate::common::*;
use ndarray::Array2;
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
