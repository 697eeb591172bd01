//! The dispatches of one step. Nothing here touches a GPU.

use super::shaders::{FAR, NEAR};
use crate::device::{Pass, Schedule};
use crate::gpu::Layout;
use crate::gpu::passes::Passes;
use crate::gpu::split::Near;

/// Each has pipelines and a uniform of its own.
#[derive(Clone, Copy, Debug)]
pub(super) enum Track {
    Own,
    /// The grid, or the far part. In a Brownian step each particle has three sites.
    Solve,
    /// The same engine at the midpoints of a Brownian step.
    Midpoints,
    Near,
}

/// What `feed` in `stepper/moves.wgsl` hands on in a Brownian step.
#[derive(Clone, Copy)]
pub(super) enum Feed {
    /// The loads, and the two ends of a random finite difference as sites of their own.
    WithProbes,
    /// For the near part: the loads less the probing forces, at the particles.
    FirstEnd,
    /// The probing forces, at the other end.
    SecondEnd,
}

#[derive(Default)]
pub(super) struct Program {
    /// By track.
    pub schedules: [Schedule; 4],
    /// Each dispatch as its track and its place in that schedule.
    pub order: Vec<(usize, usize)>,
}

/// What decides a step's dispatches.
pub(super) struct Outline<'a> {
    pub particles: usize,
    pub is_brownian: bool,
    pub laws: usize,
    pub census_cells: usize,
    /// About how many others the pair forces look at for each particle, if there are any.
    pub candidates: Option<f64>,
    pub search: &'a Layout,
    pub far: &'a Layout,
    pub near: Option<&'a Near>,
    /// Of Lanczos' method.
    pub iterations: usize,
}

struct Writer<'a> {
    outline: &'a Outline<'a>,
    program: Program,
}

impl Program {
    pub fn new(outline: &Outline) -> Self {
        let mut writer = Writer { outline, program: Self::default() };
        writer.for_each_particle("begin", FAR, 0);
        if outline.is_brownian {
            writer.find_loads(0);
            writer.brownian_velocities();
        } else {
            writer.find_loads(0);
            writer.plain_velocities();
            writer.for_each_particle("move_on", FAR, 1);
            writer.find_loads(1);
            writer.plain_velocities();
        }
        writer.for_each_particle("move_on", FAR, 2);
        writer.push_moves("keep", FAR, 0, outline.particles.max(outline.census_cells));
        writer.program
    }
}

impl Writer<'_> {
    fn on(&mut self, track: Track, push: impl FnOnce(&mut Schedule)) {
        let schedule = &mut self.program.schedules[track as usize];
        let first = schedule.dispatches.len();
        push(schedule);
        self.program.order.extend((first..schedule.dispatches.len()).map(|index| (track as usize, index)));
    }

    fn push(&mut self, pass: Pass) {
        let limits = self.outline.search.limits;
        self.on(Track::Own, |schedule| schedule.push(&limits, pass));
    }

    fn push_moves(&mut self, entry_point: &'static str, part: usize, mode: usize, threads: usize) {
        let parameters = &[("mode", mode), ("room", self.outline.near.map_or(0, |near| near.room))];
        self.push(Pass { part, parameters, ..Pass::new(entry_point, 0, threads.div_ceil(64), 128 * threads) });
    }

    fn for_each_particle(&mut self, entry_point: &'static str, part: usize, mode: usize) {
        self.push_moves(entry_point, part, mode, self.outline.particles);
    }

    fn find_loads(&mut self, evaluation: usize) {
        let Outline { particles, laws, search, candidates, .. } = *self.outline;
        if candidates.is_some() {
            self.on(Track::Own, |schedule| Passes { schedule, layout: search, sites: particles }.place());
        }
        self.push(Pass {
            parameters: &[("first_law", evaluation * laws), ("end_law", (evaluation + 1) * laws)],
            work: particles as f64 * (10.0 * laws as f64 + 2.0 * candidates.unwrap_or(0.0)),
            ..Pass::new("find_loads", 0, particles.div_ceil(64), 128 * particles)
        });
    }

    fn solve(&mut self, sites: usize) {
        let layout = self.outline.far;
        self.for_each_particle("feed", FAR, Feed::WithProbes as usize);
        self.on(Track::Solve, |schedule| {
            let mut passes = Passes { schedule, layout, sites };
            passes.place();
            passes.find_crowds();
            passes.solve();
            passes.sample();
        });
    }

    fn add_near_part(&mut self, feed: Feed) {
        let Some(near) = self.outline.near else { return };
        self.for_each_particle("feed", NEAR, feed as usize);
        self.on(Track::Near, |schedule| near.add_passes(schedule, false));
        self.for_each_particle("gather", NEAR, 1);
    }

    fn plain_velocities(&mut self) {
        self.solve(self.outline.particles);
        self.for_each_particle("gather", FAR, 0);
        self.add_near_part(Feed::FirstEnd);
    }

    fn brownian_velocities(&mut self) {
        let Outline { particles, far, .. } = *self.outline;
        self.solve(3 * particles);
        self.for_each_particle("find_midpoints", FAR, 0);
        self.on(Track::Midpoints, |schedule| {
            let mut passes = Passes { schedule, layout: far, sites: particles };
            passes.place();
            passes.sample();
        });
        self.for_each_particle("gather", FAR, 0);
        self.add_near_part(Feed::FirstEnd);
        self.add_near_noise();
        self.add_near_part(Feed::SecondEnd);
    }

    fn add_near_noise(&mut self) {
        let Some(near) = self.outline.near else { return };
        let length = self.outline.particles * if self.outline.far.shape.has_torques { 6 } else { 3 };
        // As `group_count` in the shader has it.
        let groups = length.div_ceil(256).min(256);
        let push = |writer: &mut Self, entry_point, groups: usize, iteration: usize| {
            let parameters = &[("iteration", iteration)];
            writer.push(Pass { parameters, ..Pass::new(entry_point, 0, groups, 16 * length) });
        };
        push(self, "draw_deviates", groups, 0);
        for iteration in 0..self.outline.iterations {
            push(self, "normalise", groups, iteration);
            self.on(Track::Near, |schedule| near.add_passes(schedule, true));
            push(self, "project", groups, iteration);
            push(self, "orthogonalise", groups, iteration);
            push(self, "converge", 1, iteration);
        }
        push(self, "combine", groups, 0);
        self.for_each_particle("gather", NEAR, 1);
    }
}
