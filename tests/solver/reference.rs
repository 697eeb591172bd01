//! Against grid-free mobilities of two particles; see `tests/data/README.md`.

use crate::common::*;
use ndarray::Array2;
use serde_json::{Value, from_value};
use stokeslab::{Domain, Geometry, Kernel};

/// Checks every case: Gaussians at `tolerance` within `allowed`, presets within their bounds.
fn check(target: Target, tolerance: f64, allowed: f64) {
    let cases: Vec<Value> = serde_json::from_str(include_str!("../data/two-particle-matrices.json")).unwrap();
    assert_eq!(cases.len(), 10);
    for case in cases {
        let geometry: Geometry = case["geometry"].as_str().unwrap().parse().unwrap();
        let kernel: Kernel = case["kernel"].as_str().unwrap().parse().unwrap();
        let [low, high]: [f64; 2] = from_value(case["z"].clone()).unwrap();
        let domain = Domain::new(geometry, from_value(case["box"].clone()).unwrap(), low..=high).unwrap();
        let (radius, viscosity) = (case["radius"].as_f64().unwrap(), case["viscosity"].as_f64().unwrap());
        let torques = case["torques"].as_bool().unwrap();
        let builder = target.builder(domain).radius(radius).viscosity(viscosity).kernel(kernel).torques(torques);
        let (builder, bound) = match (kernel, torques) {
            (Kernel::Gaussian, _) => (builder.tolerance(tolerance), allowed),
            (Kernel::Es4, _) => (builder, 1e-2),
            (Kernel::Es5, _) => (builder, 1e-3),
            (_, false) => (builder, 3e-4),
            (_, true) => (builder, 5e-3),
        };
        let found = matrix(&builder, &from_value::<Vec<[f64; 3]>>(case["positions"].clone()).unwrap());
        let expected: Vec<Vec<f64>> = from_value(case["matrix"].clone()).unwrap();
        let mut difference =
            found - Array2::from_shape_vec((expected.len(), expected.len()), expected.concat()).unwrap();
        if geometry == Geometry::Open {
            // Only balanced horizontal forces have a meaning.
            for axis in 0..2 {
                let balanced = &difference.column(axis) - &difference.column(3 + axis);
                difference.column_mut(axis).assign(&balanced);
                difference.column_mut(3 + axis).fill(0.0);
            }
        }
        let error = largest(&normalised(difference, 2, radius, viscosity));
        println!("{target:?} {}: {error:.1e} of {bound:.0e}", case["name"]);
        assert!(error <= bound);
    }
}

#[test]
fn cpu_in_double_precision() {
    check(CPU, 1e-10, 1e-10);
}

#[test]
fn cpu_in_single_precision() {
    check(CPU_F32, 1e-5, 3e-5);
}

#[test]
fn gpu() {
    check(GPU, 1e-5, 3e-5);
}
