//! The exact frictions, which take too long to fit at each start. A test in `tests` writes the file.

use super::{Friction, GAPS};

const TABLES: &str = include_str!("exact.csv");

/// That of one of the [tabulated partners](super::Partner::tabulated).
pub(crate) fn table(index: usize) -> [Friction; GAPS] {
    let mut rows = TABLES.lines().skip(1 + index * GAPS);
    std::array::from_fn(|_| {
        let mut numbers = rows.next().unwrap_or_default().split(',').skip(2).flat_map(str::parse::<f64>);
        bytemuck::cast([(); 5].map(|()| numbers.next().expect("the tests read the whole table")))
    })
}

/// Fits anew each row that takes at most `most_degrees`, and gives the largest relative difference.
#[cfg(any(test, feature = "cli"))]
pub(crate) fn largest_misfit(most_degrees: usize) -> crate::Result<f64> {
    use super::{Partner, exact};
    let mut misfits = Vec::new();
    for (index, partner) in Partner::tabulated().into_iter().enumerate() {
        for (row, stored) in table(index).into_iter().enumerate() {
            crate::interrupt::check()?;
            if exact::degrees(partner, partner.gap(row)) <= most_degrees {
                let pairs = exact::friction(partner, partner.gap(row)).numbers().into_iter().zip(stored.numbers());
                misfits.extend(pairs.map(|(fitted, stored)| (fitted - stored).abs() / stored.abs().max(10.0)));
            }
        }
    }
    Ok(misfits.into_iter().max_by(f64::total_cmp).unwrap_or(f64::NAN))
}
