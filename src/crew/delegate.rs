//! A mobility that takes all particles on rank 0, and has all ranks compute for them.

use super::{Crew, Job, listen, together};
use crate::cluster::{Call, ClusterSolver};
use crate::engine::{Forcing, Sites};
use crate::mobility::{Interaction, check_positions};
use crate::random::Draws;
use crate::ranks::{Blocks, Ranks, Route};
use crate::solver::{Wishes, check_radius_range};
use crate::vector::Vector;
use crate::{Bounds, Error, Loads, Mobility, Plan, Result, SolverBuilder, Thermal, Velocities};
use serde::{Deserialize, Serialize};

#[derive(Deserialize, Serialize)]
enum Order {
    Place {
        count: usize,
        has_radii: bool,
    },
    Apply(Kind, Option<Heat>),
    /// As bits, since an end may be infinite.
    SetRange([u64; 2]),
    RestorePlan(Vec<f64>),
    End,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
enum Kind {
    Product,
    Drift,
    Step,
}

/// A [`Thermal`] on its way.
#[derive(Clone, Copy, Deserialize, Serialize)]
struct Heat {
    kbt: f64,
    dt: f64,
    seed: u64,
    step: u64,
    max_move: f64,
    can_widen: bool,
}

impl Heat {
    fn of(Thermal { kbt, dt, draws: Draws { seed, step }, max_move, can_widen }: Thermal) -> Self {
        Self { kbt, dt, seed, step, max_move, can_widen }
    }

    fn thermal(self) -> Thermal {
        let Self { kbt, dt, seed, step, max_move, can_widen } = self;
        Thermal { kbt, dt, draws: Draws { seed, step }, max_move, can_widen }
    }
}

/// What an order works on. On all ranks but 0 it is empty.
#[derive(Default)]
struct Input<'a> {
    positions: &'a [Vector],
    radii: &'a [f64],
    loads: Loads<'a>,
}

/// Deals rank 0's rows out in even blocks, so that they keep their numbers.
fn route_from_leader(ranks: &Ranks, own: usize, total: usize) -> Result<Route> {
    let blocks = Blocks { total, ranks: ranks.size() };
    Route::to_one(ranks, own, |row| blocks.owner(row))
}

/// What each rank holds.
struct Part {
    solver: ClusterSolver,
    ranks: Ranks,
    route: Option<Route>,
}

impl Part {
    fn new(ranks: &Ranks, settings: Result<SolverBuilder>) -> Result<Self> {
        let solver = together(ranks, || ClusterSolver::new(&settings?, ranks))?;
        Ok(Self { solver, ranks: ranks.clone(), route: None })
    }

    /// Only rank 0 gets velocities.
    fn follow(&mut self, order: &Order, input: Input) -> Result<Velocities> {
        together(&self.ranks.clone(), || {
            match *order {
                Order::Apply(kind, heat) => return self.apply(kind, heat.map(Heat::thermal), input.loads),
                Order::Place { count, has_radii } => self.place(count, has_radii, input)?,
                Order::SetRange(bits) => self.solver.set_z_range(bits.map(f64::from_bits))?,
                Order::RestorePlan(ref plan) => self.solver.call(Call::Place, |solver| solver.restore_plan(plan))?,
                Order::End => {}
            }
            Ok(Velocities::default())
        })
    }

    fn place(&mut self, count: usize, has_radii: bool, input: Input) -> Result<()> {
        let route = self.route.insert(route_from_leader(&self.ranks, input.positions.len(), count)?);
        let positions = route.send(|row| input.positions[row])?;
        if has_radii {
            self.solver.set_particles(&positions, &route.send(|row| input.radii[row])?)
        } else {
            self.solver.set_positions(&positions)
        }
    }

    fn apply(&mut self, kind: Kind, thermal: Option<Thermal>, loads: Loads) -> Result<Velocities> {
        let parcel = self.route.as_ref().ok_or(Error::PositionsNotSet)?.send_loads(&Forcing::unscaled(loads))?;
        let (loads, mut own) = (parcel.loads(), Velocities::default());
        self.solver.call(Call::Product, |solver| {
            let result = match (kind, thermal) {
                (_, None) => solver.apply_into(loads, &mut own),
                (Kind::Product, Some(thermal)) => solver.apply_with_noise_into(loads, thermal, &mut own),
                (Kind::Drift, Some(thermal)) => solver.drift_into(thermal, &mut own),
                (Kind::Step, Some(thermal)) => solver.brownian_step_into(loads, thermal, &mut own),
            };
            result.map_err(|error| solver.share().renumbered(error))
        })?;
        Ok(Velocities {
            linear: self.ranks.collect(&own.linear)?,
            angular: self.ranks.collect(&own.angular)?,
            strain: self.ranks.collect(&own.strain)?,
        })
    }
}

/// The other ranks' side of a [`Delegate`]. Rank 0 reports the errors.
pub(crate) fn serve_solver(ranks: &Ranks) {
    let Ok(mut part) = Part::new(ranks, listen::<Wishes>(ranks).settings()) else { return };
    loop {
        match listen(ranks) {
            Order::End => return,
            order => drop(part.follow(&order, Input::default())),
        }
    }
}

/// As [`SolverBuilder::plan_for`], for all ranks together.
pub(crate) fn plan_for(settings: &SolverBuilder, positions: &[Vector], radii: &[f64]) -> Result<Plan> {
    check_positions(positions, Bounds::from(settings.domain()).z_range)?;
    let crew = Crew::begin(Job::Plan, &(Wishes::of(settings), positions.len()))?;
    plan_together(&crew.ranks, Ok(settings.clone()), Sites { positions, radii }, positions.len())
}

pub(crate) fn serve_plan(ranks: &Ranks) {
    let (wishes, count): (Wishes, usize) = listen(ranks);
    drop(plan_together(ranks, wishes.settings(), Sites { positions: &[], radii: &[] }, count));
}

fn plan_together(ranks: &Ranks, settings: Result<SolverBuilder>, sites: Sites, count: usize) -> Result<Plan> {
    together(ranks, || {
        let (settings, group) = settings?.among(ranks)?;
        let own = Blocks { total: count, ranks: ranks.size() }.of(ranks.rank());
        group.renumber(own.map(|number| number as u32).collect(), count);
        let route = route_from_leader(ranks, sites.positions.len(), count)?;
        settings.plan_for(&route.send(|row| sites.positions[row])?, &route.send_radii(sites, 0, 0.0)?)
    })
}

pub(crate) struct Delegate {
    part: Part,
    crew: Crew,
    positions: Option<Vec<Vector>>,
    radii: Vec<f64>,
}

impl Delegate {
    pub fn new(settings: &SolverBuilder) -> Result<Self> {
        let crew = Crew::begin(Job::Solver, &Wishes::of(settings))?;
        Ok(Self { part: Part::new(&crew.ranks, Ok(settings.clone()))?, crew, positions: None, radii: Vec::new() })
    }

    fn order(&mut self, order: Order, input: Input) -> Result<Velocities> {
        self.crew.tell(&order);
        self.part.follow(&order, input)
    }

    /// Bad input is refused here, so that its message is that of one machine.
    fn place(&mut self, positions: &[Vector], radii: &[f64]) -> Result<()> {
        if !radii.is_empty() && radii.len() != positions.len() {
            return Err(Error::LengthMismatch { quantity: "radii", expected: positions.len(), found: radii.len() });
        }
        check_radius_range(radii, self.part.solver.plan())?;
        check_positions(positions, self.bounds().z_range)?;
        let order = Order::Place { count: positions.len(), has_radii: !radii.is_empty() };
        self.order(order, Input { positions, radii, ..Input::default() })?;
        positions.clone_into(self.positions.get_or_insert_default());
        radii.clone_into(&mut self.radii);
        Ok(())
    }

    fn apply(&mut self, kind: Kind, loads: Loads, thermal: Option<Thermal>, out: &mut Velocities) -> Result<()> {
        loads.check_for(self)?;
        *out = self.order(Order::Apply(kind, thermal.map(Heat::of)), Input { loads, ..Input::default() })?;
        Ok(())
    }

    fn own(&self) -> &dyn Mobility {
        &self.part.solver.solver
    }
}

impl Drop for Delegate {
    fn drop(&mut self) {
        self.crew.tell(&Order::End);
    }
}

impl Mobility for Delegate {
    fn set_positions(&mut self, positions: &[Vector]) -> Result<()> {
        self.place(positions, &self.radii.clone())
    }
    fn set_particles(&mut self, positions: &[Vector], radii: &[f64]) -> Result<()> {
        self.place(positions, radii)
    }
    fn positions(&self) -> Option<&[Vector]> {
        self.positions.as_deref()
    }
    fn radii(&self) -> Option<&[f64]> {
        Some(&self.radii[..]).filter(|radii| !radii.is_empty())
    }
    fn has_torques(&self) -> bool {
        self.own().has_torques()
    }
    fn has_stresslets(&self) -> bool {
        self.own().has_stresslets()
    }
    fn radius(&self) -> f64 {
        self.own().radius()
    }
    fn viscosity(&self) -> f64 {
        self.own().viscosity()
    }
    fn bounds(&self) -> Bounds {
        self.own().bounds()
    }
    fn interaction(&self) -> Interaction {
        self.own().interaction()
    }
    fn solver_plan(&self) -> Option<&Plan> {
        self.own().solver_plan()
    }
    fn saved_plan(&self) -> Vec<f64> {
        self.own().saved_plan()
    }
    fn restore_plan(&mut self, plan: &[f64]) -> Result<()> {
        self.order(Order::RestorePlan(plan.to_vec()), Input::default()).map(drop)
    }
    fn set_z_range(&mut self, z_range: [f64; 2]) -> Result<()> {
        if z_range == self.bounds().z_range {
            return Ok(());
        }
        self.order(Order::SetRange(z_range.map(f64::to_bits)), Input::default()).map(drop)
    }
    fn apply_into(&mut self, loads: Loads, out: &mut Velocities) -> Result<()> {
        self.apply(Kind::Product, loads, None, out)
    }
    fn apply_with_noise_into(&mut self, loads: Loads, thermal: Thermal, out: &mut Velocities) -> Result<()> {
        self.apply(Kind::Product, loads, Some(thermal), out)
    }
    fn drift_into(&mut self, thermal: Thermal, out: &mut Velocities) -> Result<()> {
        self.apply(Kind::Drift, Loads::default(), Some(thermal), out)
    }
    fn brownian_step_into(&mut self, loads: Loads, thermal: Thermal, out: &mut Velocities) -> Result<()> {
        self.apply(Kind::Step, loads, Some(thermal), out)
    }
}
