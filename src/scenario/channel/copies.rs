//! Sharing the copies of a channel's ensemble, and the starts of its search, among ranks.

use super::Keys;
use super::dipoles::{Batch, ChannelRun};
use crate::Result;
use crate::crew::{self, Crew, Job};
use crate::ranks::Ranks;
use serde::{Deserialize, Serialize};

/// A batch for each rank, from the copy `first` on.
#[derive(Deserialize, Serialize)]
struct Order {
    is_search: bool,
    first: usize,
    discs: Vec<[f64; 2]>,
}

pub(super) struct Copies(Crew);

impl Keys {
    pub fn has_copies(&self) -> bool {
        !self.is_on_lattice() && (self.ensemble > 0 || self.search > 0)
    }
}

impl Copies {
    /// `None` without other ranks.
    pub fn begin(keys: &Keys, seed: u64) -> Result<Option<Self>> {
        crew::is_idle().then(|| Crew::begin(Job::Copies, &(keys, seed)).map(Self)).transpose()
    }

    /// The batches of all ranks, in order.
    pub fn next(&self, run: &ChannelRun, is_search: bool, first: usize, discs: &[[f64; 2]]) -> Result<Vec<Batch>> {
        let (Self(crew), order) = (self, Order { is_search, first, discs: discs.to_vec() });
        crew.tell(&Some(&order));
        crew::together(&crew.ranks, || follow(&crew.ranks, run, &order))
    }
}

impl Drop for Copies {
    fn drop(&mut self) {
        let Self(crew) = self;
        crew.tell(&None::<Order>);
    }
}

pub(crate) fn serve_copies(ranks: &Ranks) {
    let (keys, seed): (Keys, u64) = crew::listen(ranks);
    let run = ChannelRun::new(&keys, seed).expect("rank 0 has taken the same keys");
    while let Some(order) = crew::listen(ranks) {
        drop(crew::together(ranks, || follow(ranks, &run, &order)));
    }
}

fn follow(ranks: &Ranks, run: &ChannelRun, order: &Order) -> Result<Vec<Batch>> {
    let sizes = ranks.gather(&[crate::models::copies_in_a_batch() as f64])?;
    let first = order.first + sizes[..ranks.rank()].iter().sum::<f64>() as usize;
    crew::collect(ranks, &run.batch(order.is_search, first, &order.discs)?)
}
