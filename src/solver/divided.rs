//! Planning and building one rank's part of a solver, and the split's near part among ranks.

use super::near::NearPart;
use super::{Solver, SolverBuilder};
use crate::cpu::layout::{Layout, Part};
use crate::engine::{Forcing, NearField, Sites, Transfers};
use crate::neighbours::Whole;
use crate::operator::split::SplitOperator;
use crate::plan::Processor;
use crate::ranks::{Group, Halo, Ranks, fingerprint};
use crate::share::Team;
use crate::vector::Vector;
use crate::{Backend, Error, Method, Plan, Result, Velocities, cpu, memory};
use std::sync::Arc;

/// What the ranks have agreed on. Each plans by itself, and all must come to the same plan.
#[derive(Clone, Debug)]
pub(super) struct Division {
    group: Arc<Group>,
    /// The most that any rank has.
    threads: usize,
    #[cfg(feature = "gpu")]
    gpu: Option<super::rank_gpu::RankGpu>,
}

impl SolverBuilder {
    /// Collective. The settings of one rank's part, whose plan counts the memory of that rank.
    pub(crate) fn among(&self, ranks: &Ranks) -> Result<(Self, Arc<Group>)> {
        let mut settings = Self { backend: Backend::Cpu, ..self.clone() };
        #[cfg(feature = "gpu")]
        settings.adapter.take();
        let physics = Self { memory_limit: None, ..settings.clone() };
        let differ = "the ranks have different settings; give the same domain, radii and method on each";
        ranks.require_same(fingerprint(&format!("{physics:?}")), differ)?;
        if self.backend == Backend::Gpu && (self.method == Method::Grid || self.is_default()) {
            let sentence =
                "among ranks a GPU takes only the split's near part; give `Method::Split`, or `Backend::Cpu`";
            return Err(Error::refused("the back end", sentence));
        }
        if self.backend == Backend::Gpu {
            settings.method = Method::Split;
        }
        #[cfg(not(feature = "gpu"))]
        if self.backend == Backend::Gpu {
            return Err(Error::NoAdapter { reason: "this build lacks the gpu feature".into() });
        }
        crate::threads::start()?;
        let free =
            self.memory_limit.map_or_else(|| memory::available_to_each_of(ranks.node().size), |most| most as f64);
        let group = Group::new(ranks);
        let [least_free, threads] = group.share().max([-free, rayon::current_num_threads() as f64])?;
        ranks.require_same(settings.method as u64, differ)?;
        settings.memory_limit = Some(-least_free as u64);
        settings.share = group.share();
        settings.division = Some(Division {
            group: group.clone(),
            threads: threads as usize,
            #[cfg(feature = "gpu")]
            gpu: self.gpu_of_rank(ranks.node().rank)?,
        });
        Ok((settings, group))
    }
}

impl Division {
    /// Adds the device and the memory.
    pub(super) fn complete(&self, plan: Plan) -> Plan {
        let (ranks, bytes) = (self.group.size(), plan.precision.bytes());
        let (layout, memory) = match &plan.split {
            Some(split) => {
                (Layout::coarse(split, bytes), cpu::split_memory(split, plan.precision, ranks, self.threads))
            }
            None => (Layout::new(&plan.grid, bytes), cpu::memory(&plan.grid, plan.precision, ranks, self.threads)),
        };
        let memory =
            memory + cpu::divided::band_memory(&layout.among(Part::largest(ranks)), plan.precision, self.threads);
        let name =
            format!("{ranks} rank{} of {}", if ranks == 1 { "" } else { "s" }, Processor::cpu(self.threads).name);
        #[cfg(feature = "gpu")]
        let name = match self.gpu.as_ref().filter(|_| plan.split.is_some()) {
            Some(gpu) => format!("{name}, with the pairs in f32 on {}", gpu.name()),
            None => name,
        };
        Plan { device: Processor { name, ..Processor::default() }, memory, ranks, ..plan }
    }

    pub(super) fn build(&self, settings: &SolverBuilder, plan: Plan) -> Result<Solver> {
        let Self { group, threads, .. } = self;
        let Some(split) = &plan.split else {
            let engine = cpu::divided::engine(&plan.grid, plan.precision, group, *threads)?;
            return Ok(Solver::new(settings.clone(), plan, engine));
        };
        let operator = Arc::new(SplitOperator::new(split)?);
        let far = cpu::divided::far_engine(&operator, plan.precision, group, *threads)?;
        let field = self.near_field(&operator)?;
        let near = DividedNear { field, group: group.clone(), operator: operator.clone(), halo: None, pairs: None };
        let near = NearPart::new(operator, Box::new(near), group.share());
        Ok(Solver::new(settings.clone(), plan, far).with_near_part(near))
    }

    fn near_field(&self, operator: &Arc<SplitOperator>) -> Result<Box<dyn NearField>> {
        #[cfg(feature = "gpu")]
        if let Some(field) = self.gpu.as_ref().map(|gpu| gpu.near_field(operator)).transpose()?.flatten() {
            return Ok(field);
        }
        Ok(Box::new(cpu::Near::new(operator)))
    }
}

/// Each rank sums over the pairs of one slab and its halo, with an ordinary near field.
struct DividedNear {
    field: Box<dyn NearField>,
    group: Arc<Group>,
    operator: Arc<SplitOperator>,
    halo: Option<Halo>,
    /// Those of all ranks, if each knows its own.
    pairs: Option<usize>,
}

impl DividedNear {
    fn whole(&self, positions: &[Vector]) -> Result<Whole> {
        let mut ends = [f64::MIN; 2];
        for position in positions {
            ends = [ends[0].max(-position[2]), ends[1].max(position[2])];
        }
        let [below, high] = self.group.share().max(ends)?;
        let heights = [-below, high].map(|z| self.operator.split.height(z));
        Ok(Whole { count: self.group.numbering().total, heights })
    }
}

impl NearField for DividedNear {
    fn place(&mut self, sites: Sites) -> Result<()> {
        self.halo = None;
        let split = &self.operator.split;
        let halo = Halo::new(&self.group, sites.positions, split.extent[1] * split.unit, split.reach * split.unit)?;
        let radii = halo.route.send_radii(sites, 0, split.unit)?;
        self.field.see_as_part_of(self.whole(sites.positions)?);
        let mut pairs = 0.0;
        if !halo.positions.is_empty() {
            self.field.place(Sites { positions: &halo.positions, radii: &radii })?;
            let own_share = 1.0 - halo.ghosts.len() as f64 / halo.positions.len() as f64;
            pairs = self.field.pairs().map_or(f64::NAN, |pairs| own_share * pairs as f64);
        }
        let [pairs] = self.group.share().sum([pairs])?;
        (self.halo, self.pairs) = (Some(halo), pairs.is_finite().then_some(pairs as usize));
        Ok(())
    }

    fn add(&mut self, forcing: &Forcing, scales: [f64; 2], out: &mut Velocities) -> Result<()> {
        let Halo { route, ghosts, .. } = self.halo.as_ref().ok_or(Error::PositionsNotSet)?;
        let (parcel, mut answers) = (route.send_loads(forcing)?, route.prepare_answers(out)?);
        let forcing = parcel.forcing(forcing);
        if !forcing.is_empty() {
            self.field.add(&forcing, scales, &mut answers.velocities)?;
        }
        route.add_answers(answers, ghosts, out)
    }

    fn pairs(&self) -> Option<usize> {
        self.pairs
    }

    fn transfers(&self) -> Transfers {
        self.field.transfers()
    }

    fn release(&mut self) {
        self.field.release();
    }
}

impl Solver {
    /// After an error the ranks may disagree on what is placed.
    pub(crate) fn forget_placement(&mut self) {
        self.is_placed = false;
        if let Some(near) = &mut self.near {
            near.is_placed = false;
        }
    }

    #[cfg(feature = "cli")]
    pub(crate) fn share(&self) -> &crate::share::Share {
        &self.settings.share
    }

    /// Takes other particles, which are checked already, and leaves placing them to the next `set_positions`.
    #[cfg(feature = "cli")]
    pub(crate) fn adopt(&mut self, positions: &[Vector], radii: &[f64]) {
        self.forget_placement();
        positions.clone_into(self.positions.get_or_insert_default());
        let is_mixed = self.plan.grid.largest_radius > self.plan.grid.unit;
        if is_mixed { radii } else { &[] }.clone_into(&mut self.radii);
    }
}
