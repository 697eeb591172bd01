//! A suspension's mean stress and viscosity over time.

use super::average::{Average, Estimate};
use crate::Rheology;

/// The entries of the stress that are reported, by row and column.
pub(crate) const ENTRIES: [(&str, [usize; 2]); 6] =
    [("xx", [0, 0]), ("yy", [1, 1]), ("zz", [2, 2]), ("xy", [0, 1]), ("xz", [0, 2]), ("yz", [1, 2])];

#[derive(Clone, Debug, Default, serde::Deserialize, serde::Serialize)]
pub(crate) struct Stress {
    samples: u64,
    time: Average,
    viscosity: Average,
    entries: [Average; ENTRIES.len()],
}

/// The means over one stretch of a run.
pub(crate) struct Stretch {
    pub time: f64,
    pub viscosity: Option<f64>,
    pub entries: [f64; ENTRIES.len()],
}

impl Stress {
    pub fn add(&mut self, time: f64, rheology: Rheology) {
        self.time.add(self.samples, 0, time);
        if let Some(viscosity) = rheology.viscosity {
            self.viscosity.add(self.samples, 0, viscosity);
        }
        for (average, (_, [row, column])) in self.entries.iter_mut().zip(ENTRIES) {
            average.add(self.samples, 0, rheology.stress.matrix()[row][column]);
        }
        self.samples += 1;
    }

    pub fn viscosity(&self) -> Option<Estimate> {
        (self.viscosity.count() > 0.0).then(|| self.viscosity.estimate())
    }

    pub fn entries(&self) -> Option<[Estimate; ENTRIES.len()]> {
        (self.samples > 0).then(|| self.entries.each_ref().map(Average::estimate))
    }

    pub fn stretches(&self) -> Vec<Stretch> {
        let (viscosities, entries) = (self.viscosity.batch_means(), self.entries.each_ref().map(Average::batch_means));
        let stretch = |(index, time): (usize, f64)| Stretch {
            time,
            viscosity: viscosities.get(index).copied(),
            entries: entries.each_ref().map(|means| means[index]),
        };
        self.time.batch_means().into_iter().enumerate().map(stretch).collect()
    }
}
