//! Hankel transforms of a smooth function that is known at few wavenumbers.
//!
//! The function is a polynomial on each of some panels, and the Bessel functions are integrated
//! against that polynomial as finely as they need. So a long reach takes no more wavenumbers.

use super::responses::BESSEL_ORDERS;
use crate::operator::legendre::{GaussPoint, gauss_rule};
use crate::parallel;

/// The window changes on a quarter of the cut, and a Gaussian on this width.
const PANELS_BELOW_CUT: usize = 4;
const WIDEST_PANEL: f64 = 2.5;
/// A rule of this many points integrates this many radians of a Bessel function.
const FINE_POINTS: usize = 24;
const FINE_RADIANS: f64 = 36.0;

pub(super) struct Hankel {
    pub wavenumbers: Vec<f64>,
    /// By distance and wavenumber: the weight of that sample in `integral J_m(k r) f(k) k dk / 2 pi`.
    pub weights: Vec<Vec<[f64; BESSEL_ORDERS]>>,
}

impl Hankel {
    /// For a function that may jump at `cut`, and ends at `last`. The weights from `orders` on are zero.
    pub fn new(cut: f64, last: f64, panel_points: usize, orders: usize, distances: &[f64]) -> Self {
        let mut ends: Vec<f64> = (0..=PANELS_BELOW_CUT).map(|end| cut * end as f64 / PANELS_BELOW_CUT as f64).collect();
        while let Some(&end) = ends.last().filter(|&&end| end < last) {
            ends.push(end + end.min(WIDEST_PANEL));
        }
        let (rule, fine_rule) = (gauss_rule(panel_points), gauss_rule(FINE_POINTS));
        let panels: Vec<Panel> = ends.windows(2).map(|ends| Panel::new(ends[0], ends[1], &rule)).collect();
        let weights_at =
            |&distance: &f64| panels.iter().flat_map(|panel| panel.weights(distance, orders, &fine_rule)).collect();
        Self {
            wavenumbers: panels.iter().flat_map(|panel| panel.nodes.clone()).collect(),
            weights: parallel::map(distances, weights_at),
        }
    }
}

struct Panel {
    low: f64,
    high: f64,
    nodes: Vec<f64>,
    /// Of Lagrange's polynomials.
    denominators: Vec<f64>,
}

impl Panel {
    fn new(low: f64, high: f64, rule: &[GaussPoint]) -> Self {
        let nodes: Vec<f64> = rule.iter().map(|point| point.between(low, high).node).collect();
        let denominators = (0..nodes.len()).map(|node| product_without(&nodes, node, nodes[node])).collect();
        Self { low, high, nodes, denominators }
    }

    fn weights(&self, distance: f64, orders: usize, fine_rule: &[GaussPoint]) -> Vec<[f64; BESSEL_ORDERS]> {
        let parts = ((self.high - self.low) * distance / FINE_RADIANS) as usize + 1;
        let width = (self.high - self.low) / parts as f64;
        let mut weights = vec![[0.0; BESSEL_ORDERS]; self.nodes.len()];
        for start in (0..parts).map(|part| self.low + part as f64 * width) {
            for GaussPoint { node: k, weight } in fine_rule.iter().map(|point| point.between(start, start + width)) {
                let bessels: [f64; BESSEL_ORDERS] =
                    std::array::from_fn(
                        |order| if order < orders { puruspe::Jn(order as u32, k * distance) } else { 0.0 },
                    );
                for (node, sums) in weights.iter_mut().enumerate() {
                    let lagrange = product_without(&self.nodes, node, k) / self.denominators[node];
                    crate::vector::flat::add_scaled(sums, weight * k * lagrange / std::f64::consts::TAU, &bessels);
                }
            }
        }
        weights
    }
}

fn product_without(nodes: &[f64], left_out: usize, x: f64) -> f64 {
    nodes[..left_out].iter().chain(&nodes[left_out + 1..]).map(|node| x - node).product()
}
