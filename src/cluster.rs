//! One mobility across the ranks of an MPI job. `docs/clusters.md` is the manual.
//!
//! ```no_run
//! use stokeslab::cluster::mpi::{self, traits::Communicator};
//! use stokeslab::{Domain, Solver};
//!
//! let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).unwrap();
//! let world = universe.world();
//! let domain = Domain::wall([64.0, 64.0], 0.0..=8.0)?;
//! let mut solver = Solver::builder(domain).tolerance(1e-3).build_on(&world)?;
//! // Each rank passes its own particles, and gets their velocities.
//! solver.set_positions(&[[0.0, 4.0 * f64::from(world.rank()), 2.0]])?;
//! let velocities = solver.apply(&[[1.0, 0.0, 0.0]])?;
//! # Ok::<(), stokeslab::Error>(())
//! ```

pub use crate::ranks::Traffic;
/// The version of rsmpi that [`SolverBuilder::build_on`] takes communicators from.
pub use mpi;

use crate::mobility::{check_positions, check_radii};
use crate::ranks::{Group, Ranks};
use crate::solver::check_radius_range;
use crate::terms::Terms;
use crate::{Error, Loads, Mobility, Plan, Result, Solver, SolverBuilder, Thermal, Velocities};
use std::sync::Arc;

/// A [`Solver`] whose grid and particles are divided among the ranks of a communicator.
///
/// All ranks must make the same calls in the same order, but for [`plan`](Self::plan) and
/// [`traffic`](Self::traffic). Each passes its own particles, which may lie anywhere, or none. It is fastest if they lie
/// in one slab in y, and the slabs rise with the rank.
///
/// A call fails on all ranks or on none. The rank that saw the cause gets the usual error, about its own rows, and the
/// others [`Error::OnRank`]. Bad input leaves the solver as it was. After another error in placing particles, such as a
/// lack of memory, it holds none.
#[derive(Debug)]
pub struct ClusterSolver {
    pub(crate) solver: Solver,
    settings: SolverBuilder,
    group: Arc<Group>,
    /// Those for the next positions, with the count of all.
    numbers: Option<(Arc<[u32]>, usize)>,
}

/// The ranks check that all make the same call.
#[derive(Clone, Copy)]
pub(crate) enum Call {
    Numbers,
    Place,
    Range,
    SameRange,
    Product,
    Noise,
    Drift,
    Step,
}

impl SolverBuilder {
    /// As [`build`](Self::build), on all ranks of `communicator` together. They must have the same settings.
    ///
    /// MPI must allow threads that make no calls of their own ([`mpi::Threading::Funneled`]). A
    /// [`memory_limit`](Self::memory_limit) is that of each rank.
    pub fn build_on(&self, communicator: &impl mpi::traits::Communicator) -> Result<ClusterSolver> {
        let ranks = Ranks::new(communicator, Terms::RUST);
        crate::threads::share_cores_with(ranks.node().rivals);
        ClusterSolver::new(self, &ranks)
    }
}

impl ClusterSolver {
    pub(crate) fn new(settings: &SolverBuilder, ranks: &Ranks) -> Result<Self> {
        Group::new(ranks).share().together(|| {
            let (settings, group) = settings.among(ranks)?;
            Ok(Self { solver: settings.build()?, settings, group, numbers: None })
        })
    }

    /// The plan of the whole system. Its memory is that of one rank.
    pub fn plan(&self) -> &Plan {
        self.solver.plan()
    }

    /// What this rank has sent since the solver was built.
    pub fn traffic(&self) -> Traffic {
        self.group.ranks.traffic()
    }

    /// Gives each of this rank's particles its place among all, for the next positions and those after. Each number
    /// from 0 to below the count of all must occur once.
    ///
    /// The noise follows these numbers, so with them it stays the same when particles change ranks. Without them,
    /// particles count in the order of the ranks.
    pub fn set_numbers(&mut self, numbers: &[usize]) -> Result<()> {
        let group = self.group.clone();
        let total = self.call(Call::Numbers, |_| {
            let [_, total] = group.count(numbers.len())?;
            group.check_numbers(numbers, total).map(|()| total)
        })?;
        self.numbers = Some((numbers.iter().map(|&number| number as u32).collect(), total));
        Ok(())
    }

    /// As [`Solver::set_positions`], for this rank's particles.
    pub fn set_positions(&mut self, positions: &[[f64; 3]]) -> Result<()> {
        self.place(positions, None)
    }

    /// As [`Solver::set_particles`], for this rank's particles.
    pub fn set_particles(&mut self, positions: &[[f64; 3]], radii: &[f64]) -> Result<()> {
        self.place(positions, Some(radii))
    }

    fn place(&mut self, positions: &[[f64; 3]], radii: Option<&[f64]>) -> Result<()> {
        let (group, given) = (self.group.clone(), self.numbers.clone());
        let (numbers, total) = self.call(Call::Place, |solver| {
            check_particles(solver, positions, radii)?;
            let [before, total] = group.count(positions.len())?;
            match given {
                Some((numbers, _)) if numbers.len() != positions.len() => {
                    Err(Error::LengthMismatch { quantity: "numbers", expected: positions.len(), found: numbers.len() })
                }
                Some(given) => Ok(given),
                None => Ok(((before as u32..).take(positions.len()).collect(), total)),
            }
        })?;
        group.renumber(numbers, total);
        let placed = self.call(Call::Place, |solver| match radii {
            Some(radii) => solver.set_particles(positions, radii),
            None => solver.set_positions(positions),
        });
        // Some ranks may have taken a new plan, and others not.
        placed.inspect_err(|_| self.solver.abandon(&self.settings))
    }

    /// Lets centres take heights in `z_range`, which differs from the present one only on open sides.
    pub fn set_z_range(&mut self, z_range: [f64; 2]) -> Result<()> {
        if z_range == self.solver.bounds().z_range {
            return self.call(Call::SameRange, |_| Ok(()));
        }
        let ranks = self.group.ranks.clone();
        let settings = self.call(Call::Range, |solver| {
            let differ = "the ranks have different z ranges; give the same on each";
            ranks.require_same(crate::ranks::fingerprint(&format!("{z_range:?}")), differ)?;
            check_positions(solver.positions().unwrap_or_default(), z_range)?;
            solver.settings_for(z_range)
        })?;
        self.call(Call::Range, |solver| solver.set_z_range(z_range))
            .inspect_err(|_| self.solver.abandon(&self.settings))?;
        self.settings = settings;
        Ok(())
    }

    /// The velocities of this rank's particles, when each rank's feel its `forces`.
    pub fn apply(&mut self, forces: &[[f64; 3]]) -> Result<Vec<[f64; 3]>> {
        self.call(Call::Product, |solver| solver.apply(forces))
    }

    /// As [`Solver::apply_with_torques`].
    pub fn apply_with_torques(&mut self, forces: &[[f64; 3]], torques: &[[f64; 3]]) -> Result<Velocities> {
        self.call(Call::Product, |solver| solver.apply_with_torques(forces, torques))
    }

    /// As [`Solver::apply_into`].
    pub fn apply_into(&mut self, loads: Loads, out: &mut Velocities) -> Result<()> {
        self.call(Call::Product, |solver| solver.apply_into(loads, out))
    }

    /// As [`Mobility::apply_with_noise_into`]. All ranks give the same `thermal`, here and below.
    pub fn apply_with_noise_into(&mut self, loads: Loads, thermal: Thermal, out: &mut Velocities) -> Result<()> {
        self.call_with(Call::Noise, thermal, |solver| solver.apply_with_noise_into(loads, thermal, out))
    }

    /// As [`Solver::noise`].
    pub fn noise(&mut self, thermal: Thermal) -> Result<Velocities> {
        self.call_with(Call::Noise, thermal, |solver| solver.noise(thermal))
    }

    /// As [`Solver::drift`].
    pub fn drift(&mut self, thermal: Thermal) -> Result<Velocities> {
        self.call_with(Call::Drift, thermal, |solver| solver.drift(thermal))
    }

    /// As [`Solver::brownian_step`].
    pub fn brownian_step(&mut self, loads: Loads, thermal: Thermal) -> Result<Velocities> {
        self.call_with(Call::Step, thermal, |solver| solver.brownian_step(loads, thermal))
    }

    fn call_with<T>(&mut self, call: Call, thermal: Thermal, job: impl FnOnce(&mut Solver) -> Result<T>) -> Result<T> {
        let ranks = self.group.ranks.clone();
        self.call(call, |solver| {
            let differ = "the ranks have different noise; give the same `kbt`, `dt`, seed and step on each";
            ranks.require_same(crate::ranks::fingerprint(&format!("{thermal:?}")), differ)?;
            job(solver)
        })
    }

    pub(crate) fn call<T>(&mut self, call: Call, job: impl FnOnce(&mut Solver) -> Result<T>) -> Result<T> {
        if !self.group.ranks.is_on_its_thread() {
            return Err(Error::refused(
                "the thread",
                "MPI belongs to one thread; call the solver on the one that built it",
            ));
        }
        let result = self.group.share().together(|| {
            let differ = "the ranks have made different calls; make the same on each, in the same order";
            self.group.ranks.require_same(call as u64, differ)?;
            job(&mut self.solver)
        });
        result.inspect_err(|_| self.solver.forget_placement())
    }
}

/// All that [`Solver`] would refuse, before any rank has changed.
fn check_particles(solver: &Solver, positions: &[[f64; 3]], radii: Option<&[f64]>) -> Result<()> {
    match (radii, solver.radii()) {
        (Some(radii), _) => {
            check_radii(radii, positions.len())?;
            check_radius_range(radii, solver.plan())?;
        }
        (None, Some(held)) if held.len() != positions.len() => {
            return Err(Error::LengthMismatch { quantity: "positions", expected: held.len(), found: positions.len() });
        }
        (None, _) => {}
    }
    solver.check_sites(positions, radii.or(solver.radii()).unwrap_or_default())
}
