//! The particles of a run of sheets as smooth fields, for pictures.

use super::model::Particle;
use super::outline::Outline;
use super::swim::Swim;
use ndarray::Array2;

/// The most samples along either axis.
const MOST_SAMPLES: f64 = 400.0;

/// Samples by x and y over `ranges`, with both ends.
pub(crate) struct Fields {
    pub ranges: [[f64; 2]; 2],
    /// The velocity, and its size.
    pub flow: Array2<[f64; 3]>,
    /// The trace of the polymer's stress.
    pub tension: Array2<f64>,
    /// The middle layers.
    pub outlines: Vec<Vec<[f64; 2]>>,
}

impl Swim {
    /// The whole box, with the sheets in its middle.
    pub fn fields(&self) -> Fields {
        let (frame, berths) = (self.system.model.frame, &self.sheets().berths);
        let bottom = 0.5 * (berths[berths.len() - 1].height - frame.size[1]);
        let cells = frame.size.map(|side| (8.0 * side).min(MOST_SAMPLES).round() as usize);
        let widths = [0, 1].map(|axis| frame.size[axis] / cells[axis] as f64);
        let reach = widths[0].max(widths[1]).max(0.5) * 1.5;
        // The weight, and the weighted velocity and trace.
        let mut sums = Array2::from_elem(cells, [0.0; 4]);
        for &Particle { position, velocity, stretch, .. } in self.system.particles() {
            let [x, y] = frame.point(position);
            let centre = [x, y - bottom];
            let [columns, rows] = [0, 1].map(|axis| {
                ((centre[axis] - reach) / widths[axis]).ceil() as i64..=((centre[axis] + reach) / widths[axis]) as i64
            });
            for (column, row) in columns.flat_map(|column| rows.clone().map(move |row| (column, row))) {
                let q = (column as f64 * widths[0] - centre[0]).hypot(row as f64 * widths[1] - centre[1]) / reach;
                let weight = (1.0 + 3.0 * q) * (1.0 - q).max(0.0).powi(3);
                let cell = [column.rem_euclid(cells[0] as i64) as usize, row.rem_euclid(cells[1] as i64) as usize];
                for (sum, value) in sums[cell].iter_mut().zip([1.0, velocity[0], velocity[1], stretch[0] + stretch[2]])
                {
                    *sum += weight * f64::from(value);
                }
            }
        }
        let means = Array2::from_shape_fn(cells.map(|count| count + 1), |(column, row)| {
            let [weight, u, v, trace] = sums[(column % cells[0], row % cells[1])];
            [u, v, trace].map(|sum| if weight > 0.0 { sum / weight } else { 0.0 })
        });
        let modulus = self.medium.polymer.map_or(0.0, |polymer| polymer.viscosity / polymer.relaxation_time);
        let in_units = |point: [f64; 2]| point.map(|x| x * self.units.length);
        Fields {
            ranges: [[0.0, frame.size[0]], [bottom, bottom + frame.size[1]]].map(in_units),
            flow: means.map(|&[u, v, _]| [u, v, u.hypot(v)].map(|part| part * self.units.speed())),
            tension: means.map(|&[_, _, trace]| modulus * trace),
            outlines: (0..berths.len()).map(|sheet| self.curve(sheet).map(in_units).collect()).collect(),
        }
    }

    /// A sheet's middle layer and its images on either side, in short pieces.
    fn curve(&self, sheet: usize) -> impl Iterator<Item = [f64; 2]> {
        let (width, height) = (self.system.model.frame.size[0], self.sheets().berths[sheet].height);
        let mut points = Vec::new();
        for ends in Outline::new(&self.system.model, sheet, self.system.particles()).points.windows(2) {
            let between = |share: f64| [0, 1].map(|axis| ends[0][axis] + share * (ends[1][axis] - ends[0][axis]));
            points.extend((0..8).map(|part| between(f64::from(part) / 8.0)));
        }
        let image = move |shift: f64| points.clone().into_iter().map(move |[x, y]| [x + shift, y + height]);
        [-width, 0.0, width].into_iter().flat_map(image)
    }
}
