//! The keys of `[swimmer]`. `docs/swimmers.md` explains them.

use crate::scenario::config::table;
use serde::{Deserialize, Serialize};

table! {
    Keys {
        method: Method,
        frequency: Option<f64>,
        spacing: Option<f64>,
        amplitude: f64 = 1.0,
        moment: Option<f64>,
        capillary_length: f64 = 14.0,
        modulation: f64 = 0.36,
        height: f64,
        resolution: Option<u32>,
        beads: Option<Vec<[f64; 2]>>,
        offset: Option<[f64; 2]>,
        period: Option<f64>,
        weight: Option<f64>,
        bond: Option<f64>,
        field: Option<f64>,
        susceptibility: Option<f64>,
        density: Option<f64>,
        colour: Option<f64>,
        heavy_fluids: Option<bool>,
        relaxation_time: Option<f64>,
        coupling: Option<f64>,
        scheme: Option<String>,
        settle: Option<u64>,
    }
}

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(in crate::scenario) enum Method {
    #[default]
    Beads,
    Lattice,
}

impl Keys {
    pub fn is_on_lattice(&self) -> bool {
        self.method == Method::Lattice
    }

    /// The keys that only a lattice reads, each with whether it is given.
    pub(super) fn of_the_lattice(&self) -> [(&str, bool); 15] {
        [
            ("resolution", self.resolution.is_some()),
            ("beads", self.beads.is_some()),
            ("offset", self.offset.is_some()),
            ("period", self.period.is_some()),
            ("weight", self.weight.is_some()),
            ("bond", self.bond.is_some()),
            ("field", self.field.is_some()),
            ("susceptibility", self.susceptibility.is_some()),
            ("density", self.density.is_some()),
            ("colour", self.colour.is_some()),
            ("heavy_fluids", self.heavy_fluids.is_some()),
            ("relaxation_time", self.relaxation_time.is_some()),
            ("coupling", self.coupling.is_some()),
            ("scheme", self.scheme.is_some()),
            ("settle", self.settle.is_some()),
        ]
    }
}
