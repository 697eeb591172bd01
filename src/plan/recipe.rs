//! From a tolerance to the resolution of each part of the split.
//!
//! Every error falls exponentially or as a power, so the forms are known. Their constants are
//! fitted, with a margin, to the sweep of `validate`.

/// Lengths are in units of the narrowest blob's radius, or of the inverse cut where they say so.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Recipe {
    pub tolerance: f64,
    /// The window is the incomplete gamma function `Q(flatness, steepness (k / cut)^2)`.
    pub flatness: usize,
    pub steepness: f64,
    pub reach_times_cut: f64,
    /// The points that a blob covers in x and y, and its variance in cells.
    pub stencil: usize,
    pub stencil_variance: f64,
    /// An element's degree is `least_degree` plus this times its thickness times the cut.
    pub degree_slope: f64,
    pub least_degree: f64,
    /// Of the tables' splines.
    pub order: usize,
    /// The tables' step where blobs touch each other or a wall, and their longest step times the cut.
    pub fine_step: f64,
    pub coarse_step_times_cut: f64,
    /// A Gaussian is negligible beyond this many deviations.
    pub deviations: f64,
    /// The Gauss points on each panel of wavenumbers.
    pub panel_points: usize,
    /// A blob's weight in a plane counts as zero below this share of the largest.
    pub negligible_weight: f64,
}

impl Recipe {
    /// `cut` is in units of the narrowest blob's inverse radius.
    pub fn new(tolerance: f64, cut: f64, has_torques: bool) -> Self {
        let digits = -tolerance.log10();
        let order = [(3.7, 4), (5.3, 6)].iter().find(|(limit, _)| digits < *limit).map_or(8, |&(_, order)| order);
        let spline_scale = tolerance.powf(1.0 / order as f64);
        let flatness = (1.0 + 0.67 * digits).round() as usize;
        // What the window leaves at the cut is aliased. Rotations feel that as the cube of the cut.
        let at_cut = tolerance * if has_torques { (20.0 / cut.powi(3)).min(2.5) } else { 3.0 };
        // The tail beyond the reach grows likewise, and for translations as the cut itself.
        let tail = if has_torques { cut.powi(3) / 20.0 } else { 0.0 };
        let digits_of_tail = digits + tail.max(cut / 2.5).max(0.6).log10();
        let stencil = ((2.7 * digits - 0.4).ceil() as usize).max(8);
        Self {
            tolerance,
            flatness,
            steepness: steepness(flatness, at_cut),
            reach_times_cut: (11.0 * digits_of_tail - 12.0).max(14.0),
            stencil,
            stencil_variance: 0.12 * stencil as f64,
            degree_slope: 0.105,
            least_degree: 0.7 + 0.6 * digits,
            order,
            fine_step: spline_scale * if has_torques && order > 4 { 1.08 } else { 1.4 },
            coarse_step_times_cut: 6.5 * spline_scale,
            deviations: (2.0 * (20.0 / tolerance).ln()).sqrt(),
            panel_points: (3.0 + 1.3 * digits) as usize,
            negligible_weight: 0.01 * tolerance,
        }
    }

    /// The window at this share of the cut.
    pub fn window(&self, share: f64) -> f64 {
        if share < 1.0 { incomplete_gamma(self.flatness, self.steepness * share * share) } else { 0.0 }
    }
}

/// `exp(-x)` times the first `terms` terms of the series of `exp(x)`.
fn incomplete_gamma(terms: usize, x: f64) -> f64 {
    let (mut term, mut sum) = (1.0, 0.0);
    for index in 1..=terms {
        sum += term;
        term *= x / index as f64;
    }
    sum * (-x).exp()
}

/// The steepness that gives the window the value `at_cut` there.
fn steepness(flatness: usize, at_cut: f64) -> f64 {
    let mut steepness = flatness as f64 - at_cut.ln();
    for _ in 0..12 {
        steepness += (incomplete_gamma(flatness, steepness) / at_cut).ln();
    }
    steepness
}
