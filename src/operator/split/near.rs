//! The table of the near part, `G - w G_N`, against the distance in the plane and the two heights.

use super::elements::{Elements, STREAM, TRANSVERSE};
use super::hankel::Hankel;
use super::heights::Heights;
use super::responses::{BESSEL_ORDERS, READINGS, Reading, bessel_weights, entries};
use super::spline::Spline;
use super::unbounded;
use super::waves::{Probe, Waves};
use crate::plan::Split;
use crate::{Result, interrupt, parallel};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, Par};

/// The longest element of the discretisation that stands for the exact response.
const EXACT_ELEMENT: f64 = 12.0;
/// Wavenumbers whose responses are held at once.
const BATCH: usize = 16;
/// Numbers after the last entry, for vector loads to overhang into.
const OVERHANG: usize = 80;

pub(crate) struct Near {
    pub distances: Spline,
    /// How many [`entries`] a block has.
    pub entries: usize,
    /// Spline coefficients by the target's species and height, the source's species and height,
    /// the distance, and the entry. They lack the unbounded part, so the steps can be long away from walls.
    pub coefficients: Vec<f32>,
    /// Numbers from one height of the target to the next, and of the source.
    pub strides: [usize; 2],
}

impl Near {
    pub fn new(split: &Split, heights: &Heights) -> Result<Self> {
        let distances = Spline::new(split.distance_breaks(), split.recipe.order);
        let samples = Samples::new(split, heights, &distances.sites);
        let mut values = vec![vec![0.0; distances.sites.len() * samples.probes.len().pow(2)]; split.entries()];
        for batch in (0..samples.hankel.wavenumbers.len()).collect::<Vec<_>>().chunks(BATCH) {
            interrupt::check()?;
            let responses = parallel::map(batch, |&index| samples.responses(index));
            let add = |(values, &entry): (&mut Vec<f64>, _)| samples.add_waves(entry, batch, &responses, values);
            parallel::for_each(values.iter_mut().zip(entries(split)), add);
        }
        let coefficients = samples.fitted(&values, heights, &distances);
        let line = distances.sites.len() * split.entries();
        Ok(Self { distances, entries: split.entries(), coefficients, strides: [samples.probes.len() * line, line] })
    }

    /// Where the block of the target's and the source's `sites`, and of a site in distance, starts.
    #[inline(always)]
    pub fn start(&self, sites: [usize; 2], distance: usize) -> usize {
        sites[0] * self.strides[0] + sites[1] * self.strides[1] + distance * self.entries
    }
}

/// What goes into the table's samples.
struct Samples<'a> {
    split: &'a Split,
    /// By height, then species.
    probes: Vec<Probe>,
    /// By family.
    readings: [Vec<&'static Reading>; 2],
    exact: Waves,
    coarse: Waves,
    hankel: Hankel,
}

impl<'a> Samples<'a> {
    fn new(split: &'a Split, heights: &Heights, distances: &[f64]) -> Self {
        let at_height =
            |&height: &f64| split.species.iter().map(move |species| Probe { height, variances: species.variances });
        let probes: Vec<Probe> = heights.spline.sites.iter().flat_map(at_height).collect();
        let readings = [TRANSVERSE, STREAM].map(|family| {
            let is_wanted = |reading: &&Reading| reading.family == family && reading.serves(split.components());
            READINGS.iter().filter(is_wanted).collect()
        });
        let exact = exact_elements(&heights.model, split.last_wavenumber());
        let (exact, coarse) = rayon::join(|| Waves::new(&exact, &probes), || Waves::new(&heights.model, &probes));
        let orders = if split.has_stresslets { BESSEL_ORDERS } else { 3 };
        let hankel = Hankel::new(split.cut, split.last_wavenumber(), split.recipe.panel_points, orders, distances);
        Self { split, probes, readings, exact, coarse, hankel }
    }

    /// `G - w G_N` at one of the wavenumbers, by family.
    fn responses(&self, index: usize) -> [Mat<f64>; 2] {
        let wavenumber = self.hankel.wavenumbers[index];
        let window = self.split.window(wavenumber);
        self.readings.each_ref().map(|readings| {
            let size = self.probes.len() * readings.len();
            let mut response = Mat::zeros(size, size);
            self.exact.add_response(wavenumber, readings, 1.0, &mut response);
            if window > 0.0 {
                self.coarse.add_response(wavenumber, readings, -window, &mut response);
            }
            response
        })
    }

    /// Adds a batch of wavenumbers to one entry's `values`, which run by target, source and distance.
    fn add_waves(&self, entry: [usize; 2], batch: &[usize], responses: &[[Mat<f64>; 2]], values: &mut [f64]) {
        let (probes, distances) = (self.probes.len(), self.hankel.weights.len());
        for (family, readings) in self.readings.iter().enumerate() {
            let count = readings.len();
            for (target, source) in ndarray::indices((count, count)) {
                let bessels = bessel_weights(entry, readings[target], readings[source]);
                if bessels == [0.0; BESSEL_ORDERS] {
                    continue;
                }
                let weights = Mat::from_fn(distances, batch.len(), |distance, wave| {
                    crate::vector::flat::dot(&bessels, &self.hankel.weights[distance][batch[wave]])
                });
                let mut waves = Mat::zeros(probes * probes, batch.len());
                for (wave, response) in responses.iter().enumerate() {
                    // The response is symmetric, and its columns lie together.
                    for (first, pairs) in waves.col_as_slice_mut(wave).chunks_exact_mut(probes).enumerate() {
                        let column = response[family].col_as_slice(first * count + target);
                        for (pair, readings) in pairs.iter_mut().zip(column.chunks_exact(count)) {
                            *pair = readings[source];
                        }
                    }
                }
                let sums = MatMut::from_column_major_slice_mut(values, distances, probes * probes);
                matmul(sums, Accum::Add, &weights, waves.transpose(), 1.0, Par::Seq);
            }
        }
    }

    /// The spline coefficients, from the `values` of each entry.
    fn fitted(&self, values: &[Vec<f64>], heights: &Heights, distances: &Spline) -> Vec<f32> {
        let (species, sites) = (self.split.species.len(), heights.spline.sites.len());
        let (entries, line) = (values.len(), distances.sites.len() * values.len());
        let (across, upwards) = (distances.fitter(), heights.spline.fitter());
        let probe = |place: usize| place % sites * species + place / sites;
        let row_length = species * sites * line;
        let mut table = vec![0.0; species * sites * row_length];
        parallel::for_each(table.chunks_mut(row_length).enumerate(), |(target, row)| {
            for (source, line) in row.chunks_exact_mut(line).enumerate() {
                self.gather([probe(target), probe(source)], values, heights, &distances.sites, line);
            }
            across.fit(row, entries);
            upwards.fit(row, line);
        });
        upwards.fit(&mut table, row_length);
        table.iter().map(|&value| value as f32).chain([0.0; OVERHANG]).collect()
    }

    /// Writes the samples of one pair of probes, by distance and entry.
    fn gather(&self, pair: [usize; 2], values: &[Vec<f64>], heights: &Heights, distances: &[f64], line: &mut [f64]) {
        let [target, source] = pair.map(|probe| self.probes[probe]);
        let first = (pair[0] * self.probes.len() + pair[1]) * distances.len();
        let bulk = heights.bulk_in_model(target.height) * heights.bulk_in_model(source.height);
        for (index, (block, &distance)) in line.chunks_exact_mut(values.len()).zip(distances).enumerate() {
            for (entry, values) in block.iter_mut().zip(values) {
                *entry = values[first + index];
            }
            if bulk != 0.0 {
                let offset = [distance, target.height - source.height];
                unbounded::add_block(block, -bulk, offset, target.variances, source.variances);
            }
        }
    }
}

/// Elements over the same range that resolve the blobs up to `last_wavenumber`.
pub(super) fn exact_elements(model: &Elements, last_wavenumber: f64) -> Elements {
    let (bottom, height) = (model.breaks[0], model.breaks[model.count()] - model.breaks[0]);
    let count = (height / EXACT_ELEMENT).ceil();
    let breaks = (0..=count as usize).map(|end| bottom + height * end as f64 / count).collect();
    Elements::new(breaks, (0.5 * last_wavenumber * height / count) as usize + 10, model.geometry)
}
