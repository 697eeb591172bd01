use super::*;
use crate::Kernel;
use crate::kernel::gaussian_deviations;
use crate::operator::split::responses::STRAINED_ENTRIES;
use crate::operator::split::unbounded;

fn corrections(kernel: Kernel) -> Corrections {
    Corrections::new(kernel.blob(true, 1e-6).unwrap())
}

fn write_the_stored_tables() {
    let mut text = String::from("partner,gap,squeeze,twist,slide,coupling,roll\n");
    for partner in Partner::tabulated() {
        let name = if let Partner::Sphere(radius) = partner { format!("{radius:.4}") } else { "wall".into() };
        for gap in (0..GAPS).map(|row| partner.gap(row)) {
            let numbers = exact::friction(partner, gap).numbers().map(|number| format!("{number:.6}"));
            text += &format!("{name},{gap:.5},{}\n", numbers.join(","));
        }
    }
    std::fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/src/spheres/two_body/exact.csv"), text).unwrap();
}

/// `validate` also fits the rows that take long. With `STOKESLAB_WRITE_TABLES` set, this writes all anew.
#[test]
fn the_stored_tables_are_those_of_the_fit() {
    if std::env::var_os("STOKESLAB_WRITE_TABLES").is_some() {
        return write_the_stored_tables();
    }
    assert!(stored::largest_misfit(160).unwrap() < 1e-6);
}

#[test]
fn the_fit_gives_brenners_series() {
    let gap: f64 = 0.07;
    let alpha = (1.0 + gap).acosh();
    let term = |n: f64| {
        let above = 2.0 * ((2.0 * n + 1.0) * alpha).sinh() + (2.0 * n + 1.0) * (2.0 * alpha).sinh();
        let below = 4.0 * ((n + 0.5) * alpha).sinh().powi(2) - ((2.0 * n + 1.0) * alpha.sinh()).powi(2);
        n * (n + 1.0) / ((2.0 * n - 1.0) * (2.0 * n + 3.0)) * (above / below - 1.0)
    };
    let drag = 8.0 * PI * alpha.sinh() * (1..100).map(|n| term(f64::from(n))).sum::<f64>();
    assert!((exact::friction(Partner::Wall, gap).squeeze / drag - 1.0).abs() < 1e-6);
}

/// Against a separate program, which measured the wall's own mobility in two boxes.
#[test]
fn gaussians_get_independently_computed_corrections() {
    let corrections = corrections(Kernel::Gaussian);
    for (partner, expected) in [
        (Partner::Sphere(1.0), [1.909, 0.0173, 0.1001, 0.0, 0.0748]),
        (Partner::Wall, [5.486, 0.0192, 0.2273, 0.2169, 0.4503]),
    ] {
        let found = corrections.at(partner, 0.1).numbers().map(|number| number / (6.0 * PI));
        assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 0.002), "{found:?}");
    }
}

#[test]
fn the_integral_over_time_gives_the_closed_form_for_gaussians() {
    let (radius, gap) = (2.0, 0.3);
    let found = &own_pair::mobilities(corrections(Kernel::Gaussian).kernels, radius, &[gap])[0];
    let [target, source] = [1.0, radius].map(|size| gaussian_deviations().map(|deviation| (size * deviation).powi(2)));
    let mut block = [0.0; STRAINED_ENTRIES.len()];
    unbounded::add_block(&mut block, 1.0, [0.0, 1.0 + radius + gap], target, source);
    for ([row, column], expected) in STRAINED_ENTRIES.into_iter().zip(block) {
        assert!((found[(row, COMPONENTS + column)] - expected).abs() < 2e-7, "{row}, {column}");
    }
    assert!((found[(6, 6)] * 20.0 / 3.0 * PI - 1.0).abs() < 1e-5);
}

#[test]
fn between_the_tables_and_below_them_the_sum_stays_exact() {
    let corrections = corrections(Kernel::Es6);
    for (partner, gap) in [(Partner::Sphere(1.2), 0.083), (Partner::Sphere(3.3), 0.4), (Partner::Sphere(1.0), 0.006)] {
        let Partner::Sphere(radius) = partner else { continue };
        let own = made_rigid(&own_pair::mobilities(corrections.kernels, radius, &[gap])[0]);
        let own = Friction::of_relative_motion(&own, &partner.levers(gap));
        let found = own.add_scaled(1.0, corrections.at(partner, gap)).numbers();
        let expected = exact::friction(partner, gap).numbers();
        for (found, expected) in found.iter().zip(expected) {
            assert!((found - expected).abs() < 3e-3 * expected.abs().max(6.0 * PI), "{partner:?}: {found}, {expected}");
        }
    }
}
