//! Where the material of Taylor's inextensible sheet is at each moment.
//!
//! In the wave's frame the material runs along the curve at one speed. So a point's `label`, which grows
//! evenly with arc length, moves evenly in time, and its abscissa is ahead of that by a periodic `lead`.

use std::f64::consts::TAU;

const NODES: usize = 2048;
/// Terms of the lead's series below this, in radians, are dropped from its end.
const NEGLIGIBLE: f64 = 1e-7;

/// Lengths are in units of the inverse wavenumber.
#[derive(Clone, Debug, Default)]
pub(crate) struct Wave {
    /// Entry `n - 1` holds the coefficients of `sin(n u)` and `cos(n u)`, as does that of `lead`.
    harmonics: Vec<[f64; 2]>,
    lead: Vec<[f64; 2]>,
}

fn series(terms: &[[f64; 2]], angle: f64) -> f64 {
    let (first_sine, first_cosine) = angle.sin_cos();
    let (mut sine, mut cosine, mut sum) = (0.0, 1.0, 0.0);
    for [a, b] in terms {
        (sine, cosine) = (sine * first_cosine + cosine * first_sine, cosine * first_cosine - sine * first_sine);
        sum += a * sine + b * cosine;
    }
    sum
}

impl Wave {
    pub fn new(harmonics: Vec<[f64; 2]>) -> Self {
        let slopes: Vec<[f64; 2]> =
            harmonics.iter().zip(1..).map(|([a, b], n)| [-b * f64::from(n), a * f64::from(n)]).collect();
        let stretch = |u: f64| series(&slopes, u).hypot(1.0);
        let width = TAU / NODES as f64;
        // Simpson's rule in each interval.
        let mut arcs = vec![0.0];
        for node in 0..NODES {
            let u = width * node as f64;
            arcs.push(arcs[node] + width / 6.0 * (stretch(u) + 4.0 * stretch(u + 0.5 * width) + stretch(u + width)));
        }
        let label_per_arc = TAU / arcs[NODES];
        // Each node's lead over its arc, and its share of the labels.
        let node_lead = |node: usize| width * node as f64 - label_per_arc * arcs[node];
        let share = |node: usize| label_per_arc * stretch(width * node as f64) / NODES as f64;
        // Labels begin where that leaves no mean lead, which a lopsided wave would otherwise have.
        let origin: f64 = (0..NODES).map(|node| share(node) * node_lead(node)).sum();
        let mut lead = vec![[0.0; 2]; 32 * harmonics.len()];
        for (node, arc) in arcs[..NODES].iter().enumerate() {
            let (label, weight) = (origin + label_per_arc * arc, 2.0 * share(node) * (node_lead(node) - origin));
            for (term, n) in lead.iter_mut().zip(1..) {
                let (sine, cosine) = (f64::from(n) * label).sin_cos();
                *term = [term[0] + weight * sine, term[1] + weight * cosine];
            }
        }
        while lead.last().is_some_and(|[a, b]| a.hypot(*b) < NEGLIGIBLE) {
            lead.pop();
        }
        Self { harmonics, lead }
    }

    pub fn height(&self, u: f64) -> f64 {
        series(&self.harmonics, u)
    }

    /// How far a point is from its place on the flat sheet, when the wave has the share `ramp` of its height.
    pub fn displacement(&self, label: f64, ramp: f64) -> [f64; 2] {
        let lead = ramp * ramp * series(&self.lead, label);
        [lead, ramp * self.height(label + lead)]
    }
}
