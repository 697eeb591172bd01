//! Ranks that hold one set of particles between them.

use super::{Blocks, Ranks, Route};
use crate::share::{Numbering, Share, Team};
use crate::{Error, Result};
use std::sync::{Arc, Mutex, PoisonError};

/// The deviates of a particle's eleven components are numbered in 32 bits, three to a draw.
const MOST_PARTICLES: usize = 1 << 30;

#[derive(Debug)]
pub(crate) struct Group {
    pub ranks: Ranks,
    numbering: Mutex<Numbering>,
}

impl Group {
    pub fn new(ranks: &Ranks) -> Arc<Self> {
        Arc::new(Self { ranks: ranks.clone(), numbering: Mutex::default() })
    }

    pub fn share(self: &Arc<Self>) -> Share {
        Share(Some(self.clone()))
    }

    /// Those of this rank's particles.
    pub fn numbers(&self) -> Arc<[u32]> {
        self.numbering().numbers.unwrap_or_default()
    }

    pub fn renumber(&self, numbers: Arc<[u32]>, total: usize) {
        *self.numbering.lock().unwrap_or_else(PoisonError::into_inner) = Numbering { numbers: Some(numbers), total };
    }

    /// How many particles the lower ranks have, and all.
    pub fn count(&self, own: usize) -> Result<[usize; 2]> {
        let counts = self.ranks.gather(&[own as f64])?;
        let [before, total] = [&counts[..self.ranks.rank()], &counts].map(|counts| counts.iter().sum::<f64>() as usize);
        if total > MOST_PARTICLES {
            let what = format!("a count of {total} particles");
            return Err(Error::TooLarge { what, limit: MOST_PARTICLES.to_string(), remedy: "use fewer" });
        }
        Ok([before, total])
    }

    /// Refuses numbers unless each from 0 to below `total` occurs once.
    pub fn check_numbers(&self, numbers: &[usize], total: usize) -> Result<()> {
        let requirement = || format!("below {total}, the count of all ranks' particles, and given once");
        if let Some(number) = numbers.iter().find(|&&number| number >= total) {
            return Err(Error::invalid("a particle's number", number, requirement()));
        }
        let blocks = Blocks { total, ranks: self.ranks.size() };
        let route = Route::to_one(&self.ranks, numbers.len(), |row| blocks.owner(numbers[row]))?;
        let mut arrived = route.send(|row| numbers[row] as u32)?;
        arrived.sort_unstable();
        match arrived.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => Err(Error::invalid("a particle's number", pair[0], requirement())),
            None => Ok(()),
        }
    }
}

impl Team for Group {
    fn size(&self) -> usize {
        self.ranks.size()
    }

    fn numbering(&self) -> Numbering {
        self.numbering.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn gather(&self, values: &[f64]) -> Result<Vec<f64>> {
        self.ranks.gather(values)
    }

    fn add_up(&self, values: &mut [f64]) -> Result<()> {
        self.ranks.add_up(values)
    }

    fn deal(&self, keys: &[usize]) -> Result<Vec<u32>> {
        let size = self.size();
        Route::to_one(&self.ranks, keys.len(), |row| keys[row] % size)?.send(|row| (keys[row] / size) as u32)
    }

    fn enter(&self) {
        self.ranks.enter();
    }

    fn leave(&self, own: Option<&Error>) -> Option<Error> {
        self.ranks.leave(own)
    }
}
