//! The dissipation matrix of one family on [`Elements`], and its sparse factors `L D L^T`.
//!
//! Bubbles go first, from the highest degree down, which fills in almost nothing. The ends of the
//! elements follow. A solve with noise is then three plain loops:
//!
//! ```text
//! for each link:            x[later] -= multiplier * x[pivot]
//! for each unknown:         x = weight * (weight * x + deviate)
//! for each link, reversed:  x[pivot] -= multiplier * x[later]
//! ```

use super::elements::{Elements, STREAM, TRANSVERSE};
use crate::operator::legendre::inner;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// The coefficients of a polynomial in the wavenumber, the constant first.
type Polynomial = [f64; 5];

/// An entry of `L` below the diagonal.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub pivot: usize,
    pub later: usize,
}

/// The factors of a wavenumber are a multiplier for each link, then a weight for each unknown.
pub(crate) struct Elimination {
    pub links: Vec<Link>,
    pub unknowns: usize,
    /// Each unknown with its links, in the order of elimination.
    steps: Vec<(usize, Range<usize>)>,
    /// For each pair of links of each step, the factor that their product comes off.
    targets: Vec<usize>,
    /// The matrix, laid out like the factors.
    matrix: Vec<Polynomial>,
    /// The matrix times the constant function, where no wall forbids that function.
    on_constant: Option<Vec<Polynomial>>,
}

/// A symmetric matrix by both its indices, and its product with the constant function.
struct Assembly {
    entries: BTreeMap<[usize; 2], Polynomial>,
    on_constant: Vec<Polynomial>,
}

impl Assembly {
    fn new(elements: &Elements, family: usize) -> Self {
        let mut assembly = Self { entries: BTreeMap::new(), on_constant: vec![[0.0; 5]; elements.unknowns(family)] };
        for element in 0..elements.count() {
            assembly.add_element(elements, family, element);
        }
        let ends = [(0, 0, -1.0), (elements.count() - 1, elements.degree, 1.0)];
        for (is_open, (element, index, side)) in elements.geometry.open_sides().into_iter().zip(ends) {
            if let Some(value) = elements.unknown(family, element, index).filter(|_| is_open) {
                assembly.add_outer_fluid(family, value, side);
            }
        }
        assembly
    }

    fn add(&mut self, row: usize, column: usize, power: usize, amount: f64) {
        if amount != 0.0 {
            self.entries.entry([row, column]).or_default()[power] += amount;
        }
    }

    /// Adds `u'^2 + k^2 u^2`, or `psi''^2 + 2 k^2 psi'^2 + k^4 psi^2`.
    fn add_element(&mut self, elements: &Elements, family: usize, element: usize) {
        let locals = elements.locals(family, element);
        let top_power = 2 * family + 2;
        for row in &locals {
            for column in &locals {
                for order in 0..=family + 1 {
                    let scale = elements.half_length(element) * row.scales[order] * column.scales[order];
                    let binomial = if family == STREAM && order == 1 { 2.0 } else { 1.0 };
                    let integral = binomial * scale * inner(&row.shape[order], &column.shape[order]);
                    self.add(row.unknown, column.unknown, top_power - 2 * order, integral);
                    if order == 0 && column.is_value {
                        self.on_constant[row.unknown][top_power] += integral;
                    }
                }
            }
        }
    }

    /// Adds the dissipation beyond the open end at `side` (-1 or 1), whose value is unknown `value`.
    fn add_outer_fluid(&mut self, family: usize, value: usize, side: f64) {
        if family == TRANSVERSE {
            self.add(value, value, 1, 1.0);
            self.on_constant[value][1] += 1.0;
            return;
        }
        let slope = value + 1;
        self.add(value, value, 3, 2.0);
        self.add(value, slope, 2, side);
        self.add(slope, value, 2, side);
        self.add(slope, slope, 1, 2.0);
        self.on_constant[value][3] += 2.0;
        self.on_constant[slope][2] += side;
    }
}

/// Bubbles, then the ends of the elements with each slope before its value.
fn elimination_order(elements: &Elements, family: usize) -> Vec<usize> {
    let (mut order, mut ends) = (Vec::new(), BTreeMap::new());
    for element in 0..elements.count() {
        for local in elements.locals(family, element).iter().rev() {
            if local.is_bubble {
                order.push(local.unknown);
            } else {
                let value = local.unknown - usize::from(!local.is_value);
                ends.insert((value, local.is_value), local.unknown);
            }
        }
    }
    order.extend(ends.values());
    order
}

impl Elimination {
    pub fn new(elements: &Elements, family: usize) -> Self {
        let Assembly { entries, on_constant } = Assembly::new(elements, family);
        let unknowns = elements.unknowns(family);
        let mut joined = vec![BTreeSet::new(); unknowns];
        for &[row, column] in entries.keys().filter(|[row, column]| row != column) {
            joined[row].insert(column);
            joined[column].insert(row);
        }
        let (mut links, mut steps) = (Vec::new(), Vec::new());
        for pivot in elimination_order(elements, family) {
            let others = std::mem::take(&mut joined[pivot]);
            for &later in &others {
                joined[later].remove(&pivot);
                joined[later].extend(others.iter().filter(|&&other| other != later));
                links.push(Link { pivot, later });
            }
            steps.push((pivot, links.len() - others.len()..links.len()));
        }
        let pairs = links.iter().map(|link| [link.pivot, link.later]).chain((0..unknowns).map(|unknown| [unknown; 2]));
        let pairs: Vec<[usize; 2]> = pairs.collect();
        Self {
            targets: update_targets(&pairs, &steps),
            matrix: pairs.iter().map(|pair| entries.get(pair).copied().unwrap_or_default()).collect(),
            on_constant: (!elements.geometry.walls()[0]).then_some(on_constant),
            links,
            unknowns,
            steps,
        }
    }

    /// How many factors a wavenumber takes.
    pub fn length(&self) -> usize {
        self.matrix.len()
    }

    /// The unknown that is eliminated last. It is a value.
    pub fn last(&self) -> usize {
        self.steps.last().map_or(0, |step| step.0)
    }

    /// Writes the factors. The constant function gets no weight at a wavenumber of zero.
    pub fn factor(&self, wavenumber: f64, factors: &mut [f64]) {
        let evaluate =
            |[a, b, c, d, e]: Polynomial| a + wavenumber * (b + wavenumber * (c + wavenumber * (d + wavenumber * e)));
        for (factor, &entry) in factors.iter_mut().zip(&self.matrix) {
            *factor = evaluate(entry);
        }
        let (first_weight, mut targets) = (self.links.len(), self.targets.iter());
        for (pivot, links) in &self.steps {
            let inverse = factors[first_weight + pivot].recip();
            for link in links.clone() {
                let multiplier = factors[link] * inverse;
                for (other, &target) in (link..links.end).zip(&mut targets) {
                    factors[target] -= multiplier * factors[other];
                }
                factors[link] = multiplier;
            }
            factors[first_weight + pivot] = inverse.sqrt();
        }
        // The last pivot of a long wave is lost in rounding, but follows from the constant function.
        if let Some(on_constant) = &self.on_constant {
            let mut residual: Vec<f64> = on_constant.iter().map(|&entry| evaluate(entry)).collect();
            for (link, multiplier) in self.links.iter().zip(&*factors) {
                residual[link.later] -= multiplier * residual[link.pivot];
            }
            let pivot = residual[self.last()];
            factors[first_weight + self.last()] = if wavenumber > 0.0 { pivot.sqrt().recip() } else { 0.0 };
        }
    }

    /// Replaces `loads` by the flow that they cause.
    pub fn solve(&self, factors: &[f64], loads: &mut [f64]) {
        let (multipliers, weights) = factors.split_at(self.links.len());
        for (link, multiplier) in self.links.iter().zip(multipliers) {
            loads[link.later] -= multiplier * loads[link.pivot];
        }
        for (load, weight) in loads.iter_mut().zip(weights) {
            *load *= weight * weight;
        }
        for (link, multiplier) in self.links.iter().zip(multipliers).rev() {
            loads[link.pivot] -= multiplier * loads[link.later];
        }
    }
}

/// `pairs` holds the two unknowns of each factor.
fn update_targets(pairs: &[[usize; 2]], steps: &[(usize, Range<usize>)]) -> Vec<usize> {
    let unordered = |a: usize, b: usize| [a.min(b), a.max(b)];
    let places: BTreeMap<_, _> = pairs.iter().enumerate().map(|(place, &[a, b])| (unordered(a, b), place)).collect();
    let mut targets = Vec::new();
    for (_, links) in steps {
        for link in links.clone() {
            targets.extend((link..links.end).map(|other| places[&unordered(pairs[link][1], pairs[other][1])]));
        }
    }
    targets
}
