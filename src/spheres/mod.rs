//! True spheres: blobs that stresslets make rigid, with lubrication between close surfaces.
//!
//! docs/spheres.md has the method. `two_body` finds what a contact adds, `touches` where the contacts
//! are, `contact` their rows, and `system` solves.

mod as_mobility;
mod conditions;
mod contact;
mod device;
mod guess;
mod rheology;
mod solve;
mod system;
mod touches;
pub(crate) mod two_body;

pub(crate) use conditions::{Ambient, Conditions, Iteration, Solution};
pub use rheology::Rheology;

use crate::domain::Short;
use crate::engine::Sites;
use crate::mobility::check_positions;
use crate::{Bounds, Error, Kernel, Mobility, Plan, Result, Solver, SolverBuilder};
use contact::Contact;
use guess::Guess;
use rayon::prelude::*;
use touches::{Other, Touch};
use two_body::{Corrections, LARGEST_RATIO};

/// The defaults of [`Spheres::min_gap`].
const MIN_GAP: f64 = 1e-3;
pub(crate) const BROWNIAN_MIN_GAP: f64 = 1e-2;

/// The mobility of rigid spheres, with stresslets and lubrication, in a doubly or triply periodic fluid.
///
/// Each product is an iteration over the blobs' mobility, of some ten to thirty steps.
///
/// ```
/// use stokeslab::{Domain, Loads, Mobility, Solver, Spheres, Velocities};
///
/// let mut spheres = Spheres::new(Solver::builder(Domain::wall([24.0, 24.0], 0.0..=4.0)?))?;
/// spheres.set_positions(&[[0.0, 0.0, 1.1]])?;
/// let mut motion = Velocities::default();
/// spheres.apply_into(Loads::forces(&[[0.0, 0.0, -1.0]]), &mut motion)?;
/// // A tenth of a radius from the wall, Brenner's drag is 11.46 times Stokes'.
/// let drag = -1.0 / (6.0 * std::f64::consts::PI * motion.linear[0][2]);
/// assert!((drag / 11.46 - 1.0).abs() < 0.01);
/// # Ok::<(), stokeslab::Error>(())
/// ```
pub struct Spheres {
    solver: Solver,
    min_gap: Option<f64>,
    iteration: Iteration,
    corrections: Corrections,
    /// The kernel that the corrections are for, since the plan may change it.
    corrected_kernel: Kernel,
    positions: Option<Vec<[f64; 3]>>,
    /// Whether the solver and the touches are at those positions, and not at a step's midpoints.
    is_placed: bool,
    touches: Vec<Touch>,
    /// One for each touch, if `contacts_min_gap` is set.
    contacts: Vec<Contact>,
    contacts_min_gap: Option<f64>,
    gaps: Gaps,
    guess: Guess,
    iterations: usize,
    has_reported: bool,
}

/// How close the spheres are to each other and to the walls.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Gaps {
    /// The pairs of surfaces that lubrication acts between.
    pub contacts: usize,
    /// Those that overlap.
    pub overlaps: usize,
    /// The narrowest of their gaps, in radii of the smaller sphere.
    pub narrowest: Option<f64>,
}

impl Gaps {
    fn of(touches: &[Touch]) -> Self {
        let gaps = || touches.iter().map(|touch| touch.gap);
        let overlaps = gaps().filter(|&gap| gap < 0.0).count();
        Self { contacts: touches.len(), overlaps, narrowest: gaps().min_by(f64::total_cmp) }
    }
}

impl Spheres {
    /// Spheres in the fluid that `blobs` describes, with its kernel, method and back end.
    pub fn new(blobs: SolverBuilder) -> Result<Self> {
        let solver = blobs.stresslets(true).build()?;
        check_sizes(solver.plan())?;
        Ok(Self {
            corrections: Corrections::new(solver.plan().grid.blob),
            corrected_kernel: solver.plan().kernel(),
            solver,
            min_gap: None,
            iteration: Iteration { tolerance: 1e-6, max_iterations: 1000 },
            positions: None,
            is_placed: false,
            touches: Vec::new(),
            contacts: Vec::new(),
            contacts_min_gap: None,
            gaps: Gaps::default(),
            guess: Guess::default(),
            iterations: 0,
            has_reported: false,
        })
    }

    /// Narrower gaps, and overlaps, count as this many radii of the smaller sphere. The first gives a
    /// warning. The default is 0.001, or 0.01 in a Brownian step.
    pub fn min_gap(self, radii: f64) -> Result<Self> {
        if !(1e-6..=1.0).contains(&radii) {
            return Err(Error::invalid("the smallest gap", radii, "from 1e-6 to 1, in radii"));
        }
        Ok(Self { min_gap: Some(radii), ..self })
    }

    /// The residual that an iteration must reach, relative to its unknowns. The default is 1e-6.
    pub fn iteration_tolerance(mut self, tolerance: f64) -> Result<Self> {
        if !(tolerance > 0.0 && tolerance < 1.0) {
            return Err(Error::invalid("the spheres' tolerance", tolerance, "between 0 and 1"));
        }
        self.iteration.tolerance = tolerance;
        Ok(self)
    }

    /// The number of iterations after which it gives up with an error. The default is 1000.
    #[must_use]
    pub fn max_iterations(mut self, max_iterations: usize) -> Self {
        self.iteration.max_iterations = max_iterations;
        self
    }

    /// The plan of the blobs' solver.
    pub fn plan(&self) -> &Plan {
        self.solver.plan()
    }

    /// At the positions last set.
    pub fn gaps(&self) -> Gaps {
        self.gaps
    }

    /// The products of the blobs' mobility that the last solve took.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The gaps at other finite positions. It refuses the deep overlaps that [`Mobility::set_positions`] would.
    pub(crate) fn gaps_at(&self, positions: &[[f64; 3]]) -> Result<Gaps> {
        let sites = Sites { positions, radii: self.radii().unwrap_or_default() };
        touches::find(sites, self.radius(), self.bounds()).map(|touches| Gaps::of(&touches))
    }

    fn place(&mut self, sites: Sites) -> Result<()> {
        check_positions(sites.positions, Bounds::UNBOUNDED.z_range)?;
        self.place_blobs(sites)?;
        sites.positions.clone_into(self.positions.get_or_insert_default());
        self.is_placed = true;
        self.gaps = Gaps::of(&self.touches);
        Ok(())
    }

    /// After an error the blobs are where they were.
    fn place_blobs(&mut self, sites: Sites) -> Result<()> {
        let touches = touches::find(sites, self.radius(), self.bounds())?;
        if sites.radii.is_empty() {
            self.solver.set_positions(sites.positions)?;
        } else {
            self.solver.set_particles(sites.positions, sites.radii)?;
        }
        (self.touches, self.contacts_min_gap) = (touches, None);
        Ok(())
    }

    fn restore_blobs(&mut self) -> Result<()> {
        match self.positions.as_ref().filter(|_| !self.is_placed) {
            Some(positions) => self.set_positions(&positions.clone()),
            None => Ok(()),
        }
    }

    fn prepare_contacts(&mut self, min_gap: f64) {
        if self.corrected_kernel != self.plan().kernel() {
            self.corrections = Corrections::new(self.plan().grid.blob);
            self.corrected_kernel = self.plan().kernel();
            self.contacts_min_gap = None;
        }
        if self.contacts_min_gap.replace(min_gap) != Some(min_gap) {
            let (corrections, viscosity) = (&self.corrections, self.viscosity());
            let touches = self.touches.par_iter().with_min_len(system::GRAIN / 8);
            touches
                .map(|touch| Contact::new(touch, corrections, min_gap, viscosity))
                .collect_into_vec(&mut self.contacts);
        }
    }

    fn report_narrow_gaps(&mut self, min_gap: f64) {
        // Rounding may leave a gap just below what was meant to be `min_gap`.
        let narrow = || self.touches.iter().filter(|touch| touch.gap < 0.999 * min_gap);
        let Some(narrowest) = narrow().min_by(|a, b| a.gap.total_cmp(&b.gap)).filter(|_| !self.has_reported) else {
            return;
        };
        let other = match narrowest.other {
            Other::Sphere(other) => format!("sphere {other}"),
            Other::Wall(_) => "a wall".into(),
        };
        crate::warn(format!(
            "overlaps, and gaps below `min_gap`, count as {} radii; their number is {}, and the narrowest, {:.2e} radii, \
             is between sphere {} and {other}; only a repulsion keeps spheres apart",
            Short(min_gap),
            narrow().count(),
            narrowest.gap,
            narrowest.sphere
        ));
        self.has_reported = true;
    }

    fn radius_of(&self, sphere: usize) -> f64 {
        self.radii().map_or(self.radius(), |radii| radii[sphere])
    }
}

fn check_sizes(plan: &Plan) -> Result<()> {
    let [smallest, largest] = plan.radius_range();
    if largest > LARGEST_RATIO * smallest {
        let sentence = format!(
            "the radii run from {} to {}, but true spheres may differ by a factor of {LARGEST_RATIO} at most; use \
             blobs, or closer radii",
            Short(smallest),
            Short(largest)
        );
        return Err(Error::refused("the radius range", sentence));
    }
    let shortest = Bounds::from(plan.domain()).periods.into_iter().flatten().fold(f64::INFINITY, f64::min);
    if shortest < 1.5 * largest {
        let sentence = format!(
            "a sphere of radius {} does not fit in a period of {}; give `box_size`, `z_range` and `radius` in one unit",
            Short(largest),
            Short(shortest)
        );
        return Err(Error::refused("the box", sentence));
    }
    Ok(())
}

impl std::fmt::Debug for Spheres {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Spheres").field("solver", &self.solver).field("gaps", &self.gaps).finish_non_exhaustive()
    }
}
