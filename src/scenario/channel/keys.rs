//! The keys of `[channel]`. `docs/channel.md` explains them.

use crate::models::{Channel, Noise, Unequal};
use crate::scenario::config::table;
use crate::scenario::forms::Named;
use crate::scenario::key::{Key, refused};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};

table! {
    Keys {
        method: Method,
        gap: f64 = 2.0 / 3.0,
        friction_ratio: f64 = 25.0,
        film: Option<f64>,
        width: Option<f64>,
        discs: Option<Vec<[f64; 2]>>,
        diameters: Option<Vec<f64>>,
        friction_ratios: Option<Vec<f64>>,
        column: Option<usize>,
        dimer_gap: Option<f64>,
        column_separation: Option<f64>,
        distance: f64 = 500.0,
        steady: bool,
        cycle: bool,
        modes: bool,
        lyapunov: bool,
        ensemble: u32,
        noise: f64 = 0.025,
        noise_shape: Named<Noise>,
        spread: Option<f64>,
        search: u32,
        reach: Option<f64>,
        resolution: Option<u32>,
        length: Option<f64>,
        reynolds: Option<f64>,
        relaxation_time: Option<f64>,
        scheme: Option<String>,
        links: Option<String>,
        window: Option<bool>,
    }
}

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(in crate::scenario) enum Method {
    #[default]
    Dipoles,
    Lattice,
}

/// The discs that the keys describe, and their dipole model.
pub(super) struct Cluster {
    pub channel: Channel<Unequal>,
    pub discs: Vec<[f64; 2]>,
    pub diameters: Vec<f64>,
    #[cfg_attr(not(feature = "lattice"), allow(dead_code, reason = "only the lattice reads it"))]
    pub friction_ratios: Vec<f64>,
}

impl Keys {
    pub fn is_on_lattice(&self) -> bool {
        self.method == Method::Lattice
    }

    pub(super) fn cluster(&self) -> Result<Cluster> {
        let key = Key::new("channel");
        key.at_most_one(&[
            ("friction_ratio", self.friction_ratio != Self::default().friction_ratio),
            ("friction_ratios", self.friction_ratios.is_some()),
            ("film", self.film.is_some()),
        ])?;
        let friction_ratio = match self.film {
            Some(film) => Channel::friction_ratio_of_film(self.gap, film)?,
            None => self.friction_ratio,
        };
        let mut channel = Channel::new(self.gap, friction_ratio)?;
        if let Some(width) = self.width {
            channel = channel.with_width(width)?;
        }
        let discs = self.given_discs(&channel)?;
        if discs.is_empty() {
            return Err(refused("channel.discs has no disc; give at least one"));
        }
        let diameters = self.diameters.clone().unwrap_or_else(|| vec![1.0; discs.len()]);
        let friction_ratios = self.friction_ratios.clone().unwrap_or_else(|| vec![friction_ratio; discs.len()]);
        key.at("diameters").one_each(&diameters, discs.len(), "discs")?;
        key.at("friction_ratios").one_each(&friction_ratios, discs.len(), "discs")?;
        Ok(Cluster { channel: channel.with_discs(&diameters, &friction_ratios)?, discs, diameters, friction_ratios })
    }

    fn given_discs(&self, channel: &Channel) -> Result<Vec<[f64; 2]>> {
        match (&self.discs, self.column, self.dimer_gap, self.column_separation) {
            (Some(discs), None, None, None) => Ok(discs.clone()),
            (None, Some(count), None, None) => channel.column(count),
            (None, Some(count), Some(gap), None) => channel.dimer_column(count, gap),
            (None, Some(count), None, Some(separation)) => channel.double_column(count, separation),
            _ => Err(Error::refused(
                "[channel]",
                "[channel] needs either discs, or a column with at most one of dimer_gap and column_separation",
            )),
        }
    }

    /// Warns of the keys that the method does not read.
    pub(super) fn warn_unused(&self) {
        let (key, default) = (Key::new("channel"), Self::default());
        if self.ensemble == 0 {
            let given = [
                ("noise", self.noise != default.noise),
                ("noise_shape", self.noise_shape != default.noise_shape),
                ("spread", self.spread.is_some()),
            ];
            key.warn_unused(&given, "without an ensemble");
        }
        key.warn_unused(&[("reach", self.reach.is_some() && self.search == 0)], "without a search");
        if self.method == Method::Dipoles {
            let given = [
                ("resolution", self.resolution.is_some()),
                ("length", self.length.is_some()),
                ("reynolds", self.reynolds.is_some()),
                ("relaxation_time", self.relaxation_time.is_some()),
                ("scheme", self.scheme.is_some()),
                ("links", self.links.is_some()),
                ("window", self.window.is_some()),
            ];
            key.warn_unused(&given, "on dipoles");
        }
    }
}
