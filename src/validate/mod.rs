//! The evidence that the numbers are right: studies against theory and published values.

mod bodies;
mod brownian;
mod chebyshev;
mod experiments;
mod images;
mod kernels;
mod lattice_channel;
mod lattice_swimmer;
mod manufactured;
mod models;
mod report;
mod rollers;
mod sampling;
mod sdpd;
mod spheres;
mod split;
mod squirmers;
mod theory;

pub use report::write_report;

use crate::plot::Chart;
use crate::{Backend, Domain, Geometry, MeanFlow, Precision, Result, Solver, SolverBuilder, dense_matrix};
use ndarray::Array2;
use std::f64::consts::PI;

/// Where the studies run, and how thoroughly.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    backend: Backend,
    precision: Precision,
    /// Smaller systems and fewer samples, with the same bounds.
    pub is_quick: bool,
    /// A software adapter is too slow for studies of thousands of steps, so those shrink or use the CPU.
    is_software: bool,
}

impl Settings {
    /// Also returns the back end in words.
    pub fn new(backend: Backend, precision: Option<Precision>, is_quick: bool) -> Result<(Self, String)> {
        let mut builder = Solver::builder(Domain::slit([64.0; 2], 0.0..=16.0)?).backend(backend);
        if let Some(precision) = precision {
            builder = builder.precision(precision);
        }
        let plan = builder.plan()?;
        let settings = Self {
            backend: plan.backend(),
            precision: plan.precision(),
            is_quick,
            is_software: plan.is_software_adapter(),
        };
        let aside = match (settings.is_software, is_quick) {
            (false, _) => "",
            (true, true) => "; the studies of dynamics and sheets ran on the CPU",
            (true, false) => "; Brownian blobs ran at the quick sizes, and other dynamics and sheets on the CPU",
        };
        Ok((settings, format!("{}, {}, {}{aside}", plan.backend(), plan.precision(), plan.device())))
    }

    /// Settings for the grid, radius 1 and viscosity 1 that accept any forces.
    fn builder(&self, geometry: Geometry, size: [f64; 2], height: f64) -> Result<SolverBuilder> {
        let mean_flow = if geometry == Geometry::Open { MeanFlow::AllowNetForce } else { MeanFlow::Standard };
        Ok(Solver::builder(Domain::new(geometry, size, 0.0..=height)?)
            .mean_flow(mean_flow)
            .method(crate::Method::Grid)
            .backend(self.backend)
            .precision(self.precision))
    }

    fn for_long_runs(&self) -> Self {
        if self.is_software { Self { backend: Backend::Cpu, ..*self } } else { *self }
    }

    /// A software adapter can afford the quick sizes, though not quickly.
    fn for_brownian_blobs(&self) -> Self {
        if self.is_software && !self.is_quick { Self { is_quick: true, ..*self } } else { self.for_long_runs() }
    }

    fn pick<T>(&self, quick: T, full: T) -> T {
        if self.is_quick { quick } else { full }
    }
}

/// One line of the table.
#[derive(Clone, Debug)]
pub struct Check {
    name: String,
    reference: f64,
    value: f64,
    error: f64,
    bound: f64,
    relation: Relation,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Relation {
    Absolute,
    Relative,
    /// The value must exceed the reference.
    Above,
    AtMost,
    /// Two numbers side by side. Nothing says how close they should be, so there is no verdict.
    Beside,
}

impl Check {
    /// The headings of [`Self::cells`].
    pub const HEADINGS: [&str; 6] = ["check", "reference", "value", "error", "bound", "result"];

    /// False for a comparison without a bound.
    pub fn has_verdict(&self) -> bool {
        self.relation != Relation::Beside
    }

    /// False also for NaN, which is the only way to fail a comparison without a bound.
    pub fn passes(&self) -> bool {
        match self.relation {
            Relation::Absolute | Relation::Relative => self.error <= self.bound,
            Relation::Above => self.value > self.reference,
            Relation::AtMost => self.value <= self.reference,
            Relation::Beside => self.value.is_finite(),
        }
    }

    /// The line as text. Relative errors are in percent.
    pub fn cells(&self) -> [String; 6] {
        let number = |value: f64| {
            if self.reference == 0.0 && value != 0.0 {
                format!("{value:.2e}")
            } else {
                crate::domain::Short(value).to_string()
            }
        };
        let [error, bound] = match self.relation {
            Relation::Absolute => [self.error, self.bound].map(|size| format!("{size:.1e}")),
            Relation::Relative => {
                let bound = crate::domain::Short((1e5 * self.bound).round() / 1e3);
                [format!("{:.3}%", 100.0 * self.error), format!("{bound}%")]
            }
            Relation::Above => [String::new(), "above".into()],
            Relation::AtMost => [String::new(), "at most".into()],
            Relation::Beside => [String::new(), "none".into()],
        };
        let result = match (self.passes(), self.has_verdict()) {
            (false, _) => "MISS",
            (true, true) => "ok",
            (true, false) => "no verdict",
        };
        [self.name.clone(), number(self.reference), number(self.value), error, bound, result.into()]
    }
}

/// What one study found.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    /// The lines of the table.
    pub checks: Vec<Check>,
    /// Pictures, each with the stem of its file name.
    charts: Vec<(&'static str, Chart)>,
}

impl Findings {
    fn absolute(&mut self, name: impl Into<String>, reference: f64, value: f64, bound: f64) {
        self.checks.push(Check {
            name: name.into(),
            reference,
            value,
            error: (value - reference).abs(),
            bound,
            relation: Relation::Absolute,
        });
    }

    fn relative(&mut self, name: impl Into<String>, reference: f64, value: f64, bound: f64) {
        self.checks.push(Check {
            name: name.into(),
            reference,
            value,
            error: (value / reference - 1.0).abs(),
            bound,
            relation: Relation::Relative,
        });
    }

    /// The pair of reference and value that differs most.
    fn worst_relative(&mut self, name: impl Into<String>, pairs: impl IntoIterator<Item = [f64; 2]>, bound: f64) {
        let error = |[reference, value]: &[f64; 2]| (value / reference - 1.0).abs();
        let [reference, value] =
            pairs.into_iter().max_by(|a, b| error(a).total_cmp(&error(b))).unwrap_or([f64::NAN; 2]);
        self.relative(name, reference, value, bound);
    }

    fn above(&mut self, name: impl Into<String>, reference: f64, value: f64) {
        self.ordered(name.into(), reference, value, Relation::Above);
    }

    fn at_most(&mut self, name: impl Into<String>, reference: f64, value: f64) {
        self.ordered(name.into(), reference, value, Relation::AtMost);
    }

    fn beside(&mut self, name: impl Into<String>, reference: f64, value: f64) {
        self.ordered(name.into(), reference, value, Relation::Beside);
    }

    fn ordered(&mut self, name: String, reference: f64, value: f64, relation: Relation) {
        self.checks.push(Check { name, reference, value, error: 0.0, bound: 0.0, relation });
    }
}

/// A group of checks.
#[derive(Clone, Copy)]
pub struct Study {
    /// Its name on the command line.
    pub name: &'static str,
    /// What it compares with.
    pub description: &'static str,
    run: fn(&Settings, &mut Findings) -> Result<()>,
}

impl Study {
    /// Runs it.
    pub fn run(&self, settings: &Settings) -> Result<Findings> {
        let mut findings = Findings::default();
        (self.run)(settings, &mut findings).map(|()| findings)
    }
}

const fn study(
    name: &'static str,
    run: fn(&Settings, &mut Findings) -> Result<()>,
    description: &'static str,
) -> Study {
    Study { name, description, run }
}

/// Every study. Mobilities are in units of Stokes' laws for translation and rotation.
pub const STUDIES: [Study; 33] = [
    study(
        "walls",
        theory::walls,
        "One particle against Faxen's and Brenner's results, extrapolated to an infinite box.",
    ),
    study(
        "pairs",
        images::pairs,
        "All four blocks above a wall, against Swan and Brady's tensors summed over the periodic images.",
    ),
    study(
        "far-field",
        theory::far_field,
        "Hasimoto's constant for a periodic box, and the source dipole far from a force in a slit.",
    ),
    study("symmetry", theory::symmetry, "Symmetry and the smallest eigenvalue of the mobility of random pairs."),
    study(
        "convergence",
        manufactured::convergence,
        "Velocity and pressure against a manufactured solution (on the CPU, in f64).",
    ),
    study(
        "chebyshev",
        chebyshev::agreement,
        "Mode by mode against the coupled Chebyshev system, solved densely (on the CPU, in f64).",
    ),
    study(
        "kernels",
        kernels::calibration,
        "The radii and position dependence of ES kernels, against the method's original calibration.",
    ),
    study("tolerance", kernels::tolerance, "The true error of the mobility against the tolerance asked for."),
    study(
        "split",
        split::sweep,
        "The split's error against the tolerance: overlaps, centres on a wall, odd boxes, two species.",
    ),
    study(
        "sedimentation",
        brownian::sedimentation,
        "Brownian particles above a wall against the Gibbs-Boltzmann distribution.",
    ),
    study("diffusion", brownian::diffusion, "Lateral diffusion in a slit against the Stokes-Einstein relation."),
    study("split-brownian", brownian::with_the_split, "Sedimentation and diffusion again, with the split."),
    study("traps", experiments::traps, "The variance in a trap, and the cross-correlation of two trapped particles."),
    study("species", experiments::species, "Two species of unequal size and weight against their Boltzmann heights."),
    study("active", experiments::active, "A self-propelled particle against its long-time diffusion coefficient."),
    study(
        "rollers",
        rollers::prescribed_spin,
        "Rollers at a prescribed rate: the rate, a dense solve, the iterations.",
    ),
    study(
        "spheres",
        spheres::few_spheres,
        "True spheres near a wall, in pairs, in slits and in chains, against exact solutions.",
    ),
    study(
        "suspensions",
        spheres::suspensions,
        "Lattices and random suspensions of true spheres, and the iterations of a layer.",
    ),
    study(
        "spheres-brownian",
        spheres::equilibrium,
        "Brownian spheres above a wall and in a slit against the Gibbs-Boltzmann distribution.",
    ),
    study("squirmers", squirmers::swimming, "Shells of blobs against the speed and force dipole of Blake's squirmer."),
    study("rigid", bodies::rigid, "Rigid bodies of blobs: near a wall, in a suspension, and in thermal equilibrium."),
    study(
        "sheets",
        bodies::sheets,
        "Waving sheets: blobs and boundary elements against tabulated values, and the theory of locking.",
    ),
    sdpd::FLUID,
    sdpd::SHEETS,
    sdpd::INERTIA,
    sdpd::ELASTICITY,
    study("swimmers", models::swimmers, "Triangular swimmers against independently computed speeds."),
    study(
        "channel",
        models::channel,
        "Discs in a thin channel against Uspal and Doyle, and independently computed orbits.",
    ),
    lattice_channel::CLUSTERS,
    lattice_channel::DISCS,
    lattice_swimmer::FLUIDS,
    lattice_swimmer::BEADS,
    lattice_swimmer::SWIMMER,
];

/// A bound from statistics is this many standard errors, which chance exceeds once in 370 times.
const STANDARD_ERRORS: f64 = 3.0;

/// The largest magnitude, or NaN if there is one.
fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap_or(f64::NAN)
}

/// The dense mobility in the units of the error bounds.
fn matrix_at(solver: &mut Solver, positions: &[[f64; 3]]) -> Result<Array2<f64>> {
    solver.set_positions(positions)?;
    let mut matrix = dense_matrix(solver)?;
    matrix.indexed_iter_mut().for_each(|((row, column), entry)| {
        *entry *= PI * if row.min(column) >= 3 * positions.len() { 8.0 } else { 6.0 }
    });
    Ok(matrix)
}

/// One particle's mobility along each axis. No force along one moves it along another.
fn self_mobility(solver: &mut Solver, position: [f64; 3]) -> Result<[f64; 3]> {
    solver.set_positions(&[position])?;
    Ok(solver.apply(&[[6.0 * PI; 3]])?[0])
}

/// The slope of the straight line that fits the logarithms best.
fn exponent(points: &[[f64; 2]]) -> f64 {
    let logs = Array2::from(points.to_vec()).mapv(f64::ln);
    let [x, y] = [0, 1].map(|axis| &logs.column(axis) - logs.column(axis).sum() / points.len() as f64);
    x.dot(&y) / x.dot(&x)
}
