//! Means over independent runs, with their standard errors.

use super::Findings;

#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub mean: f64,
    pub standard_error: f64,
}

impl Estimate {
    /// From two or more independent values.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let values = ndarray::Array1::from_iter(values);
        let count = values.len() as f64;
        Self { mean: values.sum() / count, standard_error: values.std(1.0) / count.sqrt() }
    }
}

impl Findings {
    /// A relative check that names its standard error.
    pub(super) fn sampled(&mut self, name: impl Into<String>, reference: f64, estimate: Estimate, bound: f64) {
        let percent = 100.0 * (estimate.standard_error / reference).abs();
        self.relative(format!("{} (s.e. {percent:.2}%)", name.into()), reference, estimate.mean, bound);
    }
}
