//! What planning needs to know of the particles, on whichever ranks they are.

use crate::Result;
use crate::engine::Sites;
use crate::share::Share;
use crate::vector::Vector;

/// The split's tables grow as the square of the number of radii.
pub(crate) const MOST_SPECIES: usize = 4;

pub(crate) struct Crowd<'a> {
    /// This rank's.
    pub positions: &'a [Vector],
    pub share: Share,
    /// On all ranks.
    pub count: usize,
    /// The radii that occur, rising, if they are few enough.
    pub species: Option<Vec<f64>>,
    /// The mean square of the radii, in units of the smallest allowed.
    pub mean_area: f64,
}

/// The different radii, up to one too many.
fn distinct(radii: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut found = Vec::new();
    for radius in radii {
        if !found.contains(&radius) {
            found.push(radius);
        }
        if found.len() > MOST_SPECIES {
            break;
        }
    }
    found
}

impl<'a> Crowd<'a> {
    pub fn new(sites: Sites<'a>, unit: f64, share: &Share) -> Result<Self> {
        let Sites { positions, radii } = sites;
        let of_unit_radius = if radii.is_empty() { positions.len() } else { 0 };
        // No radius is 0, so that fills the list.
        let mut own = [0.0; MOST_SPECIES + 1];
        let found = distinct(radii.iter().copied().chain((of_unit_radius > 0).then_some(unit)));
        own[..found.len()].copy_from_slice(&found);
        let mut species = distinct(share.gather(own)?.into_iter().flatten().filter(|&radius| radius > 0.0));
        if species.is_empty() {
            species.push(unit);
        }
        species.sort_by(f64::total_cmp);

        let areas: f64 = radii.iter().map(|radius| (radius / unit).powi(2)).sum();
        let [areas] = share.sum([areas + of_unit_radius as f64])?;
        let count = share.numbering(positions.len()).total;
        Ok(Self {
            positions,
            share: share.clone(),
            count,
            species: (species.len() <= MOST_SPECIES).then_some(species),
            mean_area: if count == 0 { 1.0 } else { areas / count as f64 },
        })
    }
}
