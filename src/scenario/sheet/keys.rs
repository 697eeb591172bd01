//! The keys of `[sheet.sdpd]`. `docs/particle-sheets.md` explains them.

use serde::{Deserialize, Serialize};

/// A key that is left out takes a value that suits the others.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(in crate::scenario) struct Sdpd {
    pub wavelengths: Option<u32>,
    pub height: Option<f64>,
    pub resolution: Option<u32>,
    pub mach: Option<f64>,
    pub exponent: Option<u32>,
    pub background_pressure: Option<f64>,
    pub friction_factor: Option<f64>,
    pub kbt: Option<f64>,
    pub stiffness: Option<f64>,
    pub bending: Option<f64>,
    pub driving: Option<f64>,
    pub tether: Option<f64>,
    pub transient: Option<u64>,
    pub periods: Option<u64>,
}
