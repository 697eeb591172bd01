//! Choosing between the grid and the split, and the split's cut, from the particles.
//!
//! A decision stands until the particles' number changes or they gather or spread by much. It depends
//! on the last decision and the present positions alone, so a run that restores it repeats exactly.

use super::{Solver, SolverBuilder};
use crate::engine::Sites;
use crate::error::Count;
use crate::plan::{BYTES_FOR_A_PAIR, Crowd, Grid, LARGEST_CUT, MOST_SPECIES, Split, cost, crowding};
use crate::{Error, Kernel, Method, Plan, Result, memory};

const BEST_TOLERANCE: f64 = 1e-6;
/// The cuts on offer fall from the largest in this many steps of a fifth.
const CUTS: i32 = 46;
/// The pairs may grow or shrink by this factor before the decision is looked at again.
const DRIFT: f64 = 1.5;
/// Another plan must cost less than this share of the present one; less still if its blobs differ.
const WORTH_A_CHANGE: f64 = 0.85;
const WORTH_OTHER_BLOBS: f64 = 0.5;
/// A default grid is told of the split if that is this much faster, and it takes this many nanoseconds.
const NOTABLE_GAIN: f64 = 2.0;
const NOTABLE_COST: f64 = 2e6;

#[derive(Clone, Debug)]
pub(super) struct Planner {
    settings: SolverBuilder,
    /// The plan on the grid, unless that is ruled out or too large.
    grid: Option<Plan>,
    /// The problem that splits are made for, and their tolerance.
    gaussian: Grid,
    tolerance: f64,
    /// What holds until there are particles.
    pub first_plan: Plan,
    pub last: Option<Decision>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Decision {
    pub is_split: bool,
    /// The cut that was asked for. On the grid it is the best one, whose pairs are watched.
    cut: f64,
    pairs: f64,
    particles: usize,
}

/// A decision, with what carries it out.
pub(super) struct Choice {
    pub decision: Decision,
    pub split: Option<Split>,
    /// How many times faster than the default grid the split would be, if notably.
    pub gain: Option<f64>,
}

struct Candidate {
    cut: f64,
    split: Split,
    pairs: f64,
    cost: f64,
}

impl Decision {
    pub fn saved(&self) -> Vec<f64> {
        vec![f64::from(self.is_split), self.cut, self.pairs, self.particles as f64]
    }

    pub fn restored(saved: &[f64]) -> Result<Self> {
        match *saved {
            [is_split, cut, pairs, particles] if saved.iter().all(|number| number.is_finite()) && cut > 0.0 => {
                Ok(Self { is_split: is_split != 0.0, cut, pairs, particles: particles as usize })
            }
            _ => Err(damaged_plan()),
        }
    }

    /// The same, to be looked at again with the next positions.
    pub fn doubted(self) -> Self {
        Self { pairs: -1.0, ..self }
    }

    fn suits(&self, pairs: f64) -> bool {
        let [fewest, most] = self.suitable_pairs();
        self.pairs >= 0.0 && (fewest..=most).contains(&pairs)
    }

    fn suitable_pairs(&self) -> [f64; 2] {
        // With few pairs, the particles themselves set the cost.
        let floor = 4.0 * self.particles as f64 + 1.0;
        [1.0 / DRIFT, DRIFT].map(|factor| factor * (self.pairs + floor) - floor)
    }
}

pub(crate) fn damaged_plan() -> Error {
    Error::refused("the saved plan", "the saved plan is damaged; give one that this mobility saved")
}

fn is_about_size(error: &Error) -> bool {
    matches!(error, Error::TooLarge { .. } | Error::NotEnoughMemory { .. })
}

fn refusal(reason: &str) -> Error {
    Error::refused("the method", format!("`Method::Split` {reason}, or use `Method::Grid`"))
}

/// What rules out the split whatever the particles, and the remedy.
fn obstacle(settings: &SolverBuilder) -> Option<String> {
    if let Some(kernel) = settings.kernel.filter(|&kernel| kernel != Kernel::Gaussian) {
        return Some(format!("needs round Gaussian blobs, but `kernel` is {kernel}; leave that out"));
    }
    if settings.points.is_some() {
        return Some("chooses its own grid; leave out `grid`".into());
    }
    let is_too_fine = settings.tolerance.is_some_and(|tolerance| tolerance > 0.0 && tolerance < BEST_TOLERANCE);
    (is_too_fine || settings.is_reference)
        .then(|| format!("reaches no `tolerance` below {BEST_TOLERANCE:e}; ask for less"))
}

fn beyond_the_tables() -> Error {
    refusal("cannot meet `tolerance` in a box of this shape with these radii; ask for less")
}

impl Planner {
    /// `None` if the settings leave only the grid.
    pub fn new(settings: &SolverBuilder) -> Result<Option<Self>> {
        match obstacle(settings) {
            Some(reason) if settings.method == Method::Split => return Err(refusal(&reason)),
            None if settings.method != Method::Grid => {}
            _ => return Ok(None),
        }
        let (gaussian, tolerance) = settings.gaussian_problem()?;
        let planner = |grid, first_plan| Self {
            settings: settings.clone(),
            grid,
            gaussian: gaussian.clone(),
            tolerance,
            first_plan,
            last: None,
        };
        if settings.method == Method::Split {
            return Ok(Some(planner(None, provisional_split(settings, &gaussian, tolerance)?)));
        }
        match settings.fitting_plan(0.0) {
            Ok(plan) => {
                let method = if settings.is_default() { Method::Grid } else { Method::Auto };
                Ok(Some(planner(Some(plan.clone()), Plan { method, ..plan })))
            }
            Err(error) if !is_about_size(&error) => Err(error),
            // If the split fails too, the grid's refusal is the one to show.
            Err(_) => Ok(provisional_split(settings, &gaussian, tolerance)
                .ok()
                .map(|plan| planner(None, Plan { replaces_the_grid: true, ..plan }))),
        }
    }

    /// Whether the first plan is final, unless a saved one is restored.
    pub fn keeps_the_grid(&self) -> bool {
        self.settings.is_default() && self.grid.is_some() && !self.last.is_some_and(|last| last.is_split)
    }

    pub fn allows(&self, decision: &Decision) -> bool {
        decision.is_split || self.grid.is_some()
    }

    /// A solver for the grid, or for `split`.
    pub fn build(&self, split: Option<Split>) -> Result<Solver> {
        match split {
            Some(split) => self.settings.with_split(split).build_as_set(),
            None => self.settings.build_as_set(),
        }
    }

    /// The plan that `sites` would get.
    pub fn plan_for(&self, sites: Sites) -> Result<Plan> {
        let choice = self.review(&self.crowd(sites)?, &Plan { memory: 0.0, ..self.first_plan.clone() })?;
        let mut plan = match choice.split {
            Some(split) => self.settings.with_split(split).plan_as_set()?,
            None => self.settings.plan_as_set()?,
        };
        plan.count_pairs(None, sites.positions, &self.settings.share)?;
        Ok(Plan { split_gain: choice.gain, ..plan.succeeding(&self.first_plan) })
    }

    pub fn crowd<'a>(&self, sites: Sites<'a>) -> Result<Crowd<'a>> {
        Crowd::new(sites, self.gaussian.unit, &self.settings.share)
    }

    /// The split that a decision stands for.
    pub fn split_of(&self, decision: &Decision, crowd: &Crowd) -> Option<Split> {
        Split::new(&self.gaussian, crowd.species.as_ref()?, self.tolerance, decision.cut)
    }

    /// How a device tells that [`Self::review`] would keep the last decision. `None` if no pairs are watched.
    #[cfg_attr(not(feature = "gpu"), allow(dead_code, reason = "only a GPU reads it"))]
    pub fn census(&self, radii: &[f64]) -> Option<crowding::Census> {
        let last = self.last.filter(|last| last.pairs >= 0.0 && !self.keeps_the_grid())?;
        let crowd = self.crowd(Sites { positions: &[], radii }).ok()?;
        Some(crowding::Census::new(&self.split_of(&last, &crowd)?, last.particles, last.suitable_pairs()))
    }

    /// `in_use` is the plan whose memory a change would free.
    pub fn review(&self, crowd: &Crowd, in_use: &Plan) -> Result<Choice> {
        let last = self.last.filter(|last| last.particles == crowd.count);
        if self.keeps_the_grid() {
            return Ok(self.advise(last, crowd, in_use));
        }
        let present = last.and_then(|last| Some(Candidate::new(last.cut, self.split_of(&last, crowd)?, crowd)));
        let present = present.transpose()?;
        if let (Some(decision), Some(present)) = (last, &present)
            && decision.suits(present.pairs)
        {
            return Ok(Choice { decision, split: decision.is_split.then(|| present.split.clone()), gain: None });
        }
        let was_split = last.map(|last| last.is_split);
        let mut best = self.cheapest_split(crowd, in_use.memory);
        if let (Some(present), Some(true)) = (present, was_split)
            && best.as_ref().is_ok_and(|best| best.cost > WORTH_A_CHANGE * present.cost)
        {
            best = Ok(present);
        }
        let grid = self.grid.as_ref().filter(|_| !self.settings.is_default());
        let (best, grid) = match (best, grid) {
            (Ok(best), None) => return Ok(best.choice(true, crowd)),
            (Ok(best), Some(grid)) => (best, grid),
            (Err(error), None) => return Err(error),
            (Err(_), Some(_)) => return Ok(grid_choice(crowd, None)),
        };
        let margin = if grid.kernel() == Kernel::Gaussian { WORTH_A_CHANGE } else { WORTH_OTHER_BLOBS };
        let bias = was_split.map_or(1.0, |was_split| if was_split { margin } else { margin.recip() });
        let is_split = bias * best.cost < grid_cost(grid, crowd);
        Ok(best.choice(is_split, crowd))
    }

    /// The default grid stays, and learns once what the split would gain.
    fn advise(&self, last: Option<Decision>, crowd: &Crowd, in_use: &Plan) -> Choice {
        let cost = grid_cost(in_use, crowd);
        if last.is_some() || cost < NOTABLE_COST {
            return grid_choice(crowd, last.and(in_use.split_gain));
        }
        let gain = self.cheapest_split(crowd, f64::INFINITY).ok().map(|best| cost / best.cost);
        grid_choice(crowd, gain.filter(|&gain| gain >= NOTABLE_GAIN))
    }

    /// Counts pairs only for the cuts that could still win.
    fn cheapest_split(&self, crowd: &Crowd, freed: f64) -> Result<Candidate> {
        let Some(species) = &crowd.species else {
            return Err(refusal(&format!("takes at most {MOST_SPECIES} different radii; round them to so many")));
        };
        let count = crowd.count;
        let mut hopes: Vec<Candidate> = splits(&self.settings, &self.gaussian, species, self.tolerance)
            .into_iter()
            .map(|(cut, split)| Candidate::with_pairs(cut, crowding::fewest_pairs(&split, count), split, count))
            .collect();
        hopes.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        let mut best: Option<Candidate> = None;
        let mut failure = None;
        for hope in hopes {
            let to_beat = best.as_ref().map_or(f64::INFINITY, |best| best.cost);
            if hope.cost >= to_beat {
                break;
            }
            // The grid is checked first, because counting takes memory in proportion to it.
            let counted = self.settings.with_split(hope.split.clone()).fitting_plan(freed).and_then(|plan| {
                let candidate = Candidate::new(hope.cut, hope.split, crowd)?;
                self.require_room_for_pairs(&plan, candidate.pairs, freed).map(|()| candidate)
            });
            match counted {
                Ok(candidate) if candidate.cost < to_beat => best = Some(candidate),
                Ok(_) => {}
                Err(error) => failure = failure.or(Some(error)),
            }
        }
        best.ok_or_else(|| failure.unwrap_or_else(beyond_the_tables))
    }

    fn require_room_for_pairs(&self, plan: &Plan, pairs: f64, freed: f64) -> Result<()> {
        let limit = self.settings.memory_limit;
        let needed =
            plan.memory + pairs * BYTES_FOR_A_PAIR / plan.ranks as f64 - if limit.is_some() { 0.0 } else { freed };
        let what = || format!("a near field of about {} pairs", Count(pairs.round()));
        memory::require(needed, limit, what, "spread the particles out, or use `Method::Grid`")
    }
}

/// Each cut on offer that is within the tables' limits, from the coarsest up.
fn splits(settings: &SolverBuilder, gaussian: &Grid, species: &[f64], tolerance: f64) -> Vec<(f64, Split)> {
    let largest = LARGEST_CUT * gaussian.unit / species[0];
    let ladder = || (0..CUTS).rev().map(|step| largest * 1.2_f64.powi(-step)).collect();
    let cuts: Vec<f64> = settings.only_cut.map_or_else(ladder, |cut| vec![cut]);
    cuts.into_iter().filter_map(|cut| Some((cut, Split::new(gaussian, species, tolerance, cut)?))).collect()
}

/// The plan of a split whose cut is still open. It is checked with the one that is cheapest for no particles.
fn provisional_split(settings: &SolverBuilder, gaussian: &Grid, tolerance: f64) -> Result<Plan> {
    let species = [gaussian.unit];
    let by_cost = |a: &Split, b: &Split| cost::of_split(a, 0, 0.0).total_cmp(&cost::of_split(b, 0, 0.0));
    let smallest = splits(settings, gaussian, &species, tolerance).into_iter().map(|(_, split)| split).min_by(by_cost);
    let plan = settings.with_split(smallest.ok_or_else(beyond_the_tables)?).fitting_plan(0.0)?;
    Ok(Plan { split: None, ..plan })
}

fn grid_cost(plan: &Plan, crowd: &Crowd) -> f64 {
    cost::of_grid(&plan.grid, crowd.count, crowd.mean_area)
}

/// The grid, with no split to watch.
fn grid_choice(crowd: &Crowd, gain: Option<f64>) -> Choice {
    let decision = Decision { is_split: false, cut: LARGEST_CUT, pairs: -1.0, particles: crowd.count };
    Choice { decision, split: None, gain }
}

impl Candidate {
    fn new(cut: f64, split: Split, crowd: &Crowd) -> Result<Self> {
        let pairs = crowding::estimated_pairs(&split, crowd.positions, &crowd.share)?;
        Ok(Self::with_pairs(cut, pairs, split, crowd.count))
    }

    fn with_pairs(cut: f64, pairs: f64, split: Split, particles: usize) -> Self {
        Self { cut, cost: cost::of_split(&split, particles, pairs), split, pairs }
    }

    fn choice(self, is_split: bool, crowd: &Crowd) -> Choice {
        let decision = Decision { is_split, cut: self.cut, pairs: self.pairs, particles: crowd.count };
        Choice { decision, split: is_split.then_some(self.split), gain: None }
    }
}
