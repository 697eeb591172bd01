//! The list of dispatches that makes a job. Nothing here touches a GPU.

use super::Limits;
use std::ops::Range;

/// One entry point over any number of workgroups.
#[derive(Clone, Copy)]
pub(crate) struct Pass<'a> {
    pub entry_point: &'static str,
    /// The timer that it counts towards.
    pub stage: usize,
    /// Which of the shader's sets of buffers.
    pub part: usize,
    pub groups: usize,
    /// The members of the shader's `Step` after `first_group`, by name.
    pub parameters: &'a [(&'static str, usize)],
    /// Bytes of global memory read and written, counting each once.
    pub bytes: usize,
    /// An estimate of the loop iterations of all threads.
    pub work: f64,
    /// How many workgroups can run at once, if each needs a part of a shared buffer.
    pub most_groups: usize,
    /// Dispatches for each workgroup. Their count is `phase` in `Step`, after `first_group`.
    pub phases: Option<usize>,
}

impl Pass<'_> {
    /// A pass that streams through `bytes`.
    pub fn new(entry_point: &'static str, stage: usize, groups: usize, bytes: usize) -> Self {
        let work = bytes as f64 / 4.0;
        Self {
            entry_point,
            stage,
            part: 0,
            groups,
            parameters: &[],
            bytes,
            work,
            most_groups: usize::MAX,
            phases: None,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Dispatch {
    pub entry_point: &'static str,
    pub stage: usize,
    pub part: usize,
    pub groups: u32,
    /// The members of `Step` in the shader, with their names.
    pub step: Vec<(&'static str, u32)>,
    pub bytes: f64,
    pub work: f64,
}

#[derive(Default)]
pub(crate) struct Schedule {
    pub dispatches: Vec<Dispatch>,
}

impl Schedule {
    pub fn clear(&mut self) {
        self.dispatches.clear();
    }

    /// The global memory that a stage moves.
    pub fn bytes_of(&self, stage: usize) -> f64 {
        self.dispatches.iter().filter(|dispatch| dispatch.stage == stage).map(|dispatch| dispatch.bytes).sum()
    }

    /// Adds a pass, in as many dispatches as the limits demand.
    pub fn push(&mut self, limits: &Limits, pass: Pass) {
        let phases = pass.phases.unwrap_or(1);
        let work_per_group = pass.work / (pass.groups * phases).max(1) as f64;
        let affordable = (limits.work_per_submission / work_per_group) as usize;
        let most = limits.groups_per_dispatch.min(pass.most_groups).min(affordable).max(1);
        for first in (0..pass.groups).step_by(most) {
            let groups = most.min(pass.groups - first);
            for phase in 0..phases {
                let mut step = vec![("first_group", first as u32)];
                if pass.phases.is_some() {
                    step.push(("phase", phase as u32));
                }
                step.extend(pass.parameters.iter().map(|&(name, value)| (name, value as u32)));
                self.dispatches.push(Dispatch {
                    entry_point: pass.entry_point,
                    stage: pass.stage,
                    part: pass.part,
                    groups: groups as u32,
                    step,
                    bytes: pass.bytes as f64 * groups as f64 / (pass.groups * phases) as f64,
                    work: work_per_group * groups as f64,
                });
            }
        }
    }

    pub fn submissions(&self, limits: &Limits) -> Vec<Range<usize>> {
        cut_by_work(self.dispatches.iter().map(|dispatch| dispatch.work), limits)
    }
}

/// Runs of dispatches that are each short enough for one submission.
pub(crate) fn cut_by_work(works: impl ExactSizeIterator<Item = f64>, limits: &Limits) -> Vec<Range<usize>> {
    let (mut submissions, count) = (Vec::new(), works.len());
    let mut first = 0;
    let mut total = 0.0;
    for (index, work) in works.enumerate() {
        if index > first && total + work > limits.work_per_submission {
            submissions.push(first..index);
            first = index;
            total = 0.0;
        }
        total += work;
    }
    submissions.push(first..count);
    submissions
}
