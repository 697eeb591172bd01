//! The particle fluid, and sheets in it. Inputs are in the units of Mo and Fedosov (2020).

mod case;
mod elasticity;
mod fluid;
mod inertia;
mod sheets;

use super::{Study, study};

pub(super) const FLUID: Study = study(
    "sdpd-fluid",
    fluid::flows,
    "The particle fluid: its identities, Kolmogorov and Poiseuille flow, its temperature, and an Oldroyd-B start-up.",
);
pub(super) const SHEETS: Study = study(
    "sdpd-sheets",
    sheets::against_theory,
    "Sheets in the particle fluid against exact speeds and the theory of locking, and at half the spacing.",
);
pub(super) const INERTIA: Study = study(
    "sdpd-inertia",
    inertia::findings,
    "Mo and Fedosov's findings on Newtonian pairs, against an independent program for the same method.",
);
pub(super) const ELASTICITY: Study = study(
    "sdpd-elasticity",
    elasticity::findings,
    "Their findings on viscoelastic pairs and on efficiency, against the same program.",
);
