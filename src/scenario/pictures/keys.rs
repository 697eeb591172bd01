//! The keys of `[pictures]`. `docs/pictures.md` explains them.

use crate::Result;
use crate::scenario::config::{Config, SheetMethod, table};
use crate::scenario::key::Key;
use serde::{Deserialize, Serialize};

const LONGEST_UNIT: usize = 40;

table! {
    Keys {
        svg: bool,
        report: bool = true,
        animation: bool,
        frames_per_second: f64 = 10.0,
        units: Option<UnitNames>,
        colour: Option<Colour>,
        colour_range: Option<[f64; 2]>,
        views: Option<Vec<View>>,
        region: Option<[[f64; 2]; 3]>,
    }
    UnitNames { length: Option<String>, time: Option<String>, force: Option<String> }
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(in crate::scenario) enum Colour {
    Height,
    Speed,
    Species,
    Body,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(in crate::scenario) enum View {
    Xy,
    Xz,
    Yz,
}

impl Keys {
    /// The level and the upright axis of each view.
    pub fn axes(&self) -> Vec<[usize; 2]> {
        let axes = |view: &View| match view {
            View::Xy => [0, 1],
            View::Xz => [0, 2],
            View::Yz => [1, 2],
        };
        self.views.as_deref().unwrap_or(&[View::Xy, View::Xz]).iter().map(axes).collect()
    }

    pub fn check(&self) -> Result<()> {
        let key = Key::new("pictures");
        if !(0.1..=50.0).contains(&self.frames_per_second) {
            return Err(key.at("frames_per_second").invalid(self.frames_per_second, "from 0.1 to 50"));
        }
        let axes = self.axes();
        if axes.is_empty() || (1..axes.len()).any(|index| axes[..index].contains(&axes[index])) {
            let names = axes.iter().map(|view| view.map(|axis| ["x", "y", "z"][axis]).concat()).collect::<Vec<_>>();
            return Err(key.at("views").invalid(names, "one or more of xy, xz and yz, each at most once"));
        }
        for (axis, &range) in self.region.iter().flatten().enumerate() {
            check_range(&key.at("region").at(axis), range)?;
        }
        if let Some(range) = self.colour_range {
            check_range(&key.at("colour_range"), range)?;
        }
        let UnitNames { length, time, force } = self.units.clone().unwrap_or_default();
        for (quantity, name) in [("length", length), ("time", time), ("force", force)] {
            if let Some(name) = name.filter(|name| !(1..=LONGEST_UNIT).contains(&name.trim().chars().count())) {
                let requirement = format!("a name of 1 to {LONGEST_UNIT} characters");
                return Err(key.at("units").at(quantity).invalid(name, requirement));
            }
        }
        Ok(())
    }

    pub fn warn_unused(&self, config: &Config) {
        let key = Key::new("pictures");
        let has_rate = self.frames_per_second != Self::default().frames_per_second;
        key.warn_unused(&[("frames_per_second", has_rate && !self.animation)], "without pictures.animation");
        if config.swimmer.is_some() || config.channel.is_some() || config.sheet.is_some() {
            key.warn_unused(&[("units", self.units.is_some())], "on a model, which has units of its own");
        }
        if config.sheet.as_ref().is_some_and(|sheet| sheet.method != SheetMethod::Sdpd) {
            key.warn_unused(&[("animation", self.animation)], "on sheets that are solved at one instant");
        }
        let is_on_lattice = config.swimmer.as_ref().is_some_and(|keys| keys.is_on_lattice());
        if is_on_lattice || config.channel.is_some() || config.sheet.is_some() {
            let given = [
                ("colour", self.colour.is_some()),
                ("colour_range", self.colour_range.is_some()),
                ("views", self.views.is_some()),
                ("region", self.region.is_some()),
            ];
            key.warn_unused(&given, "on a model without a snapshot");
        }
    }
}

fn check_range(key: &Key, [low, high]: [f64; 2]) -> Result<()> {
    let size = low.abs().max(high.abs());
    if (1e-100..1e100).contains(&size) && high - low >= 1e-5 * size {
        return Ok(());
    }
    Err(key.invalid([low, high], "a rising pair, of a size from 1e-100 to 1e100, that differs by 1e-5 of that or more"))
}
