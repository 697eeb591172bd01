//! The mobility's buffers, and the structs that the host writes into them.

use super::layout::{Layout, SORT_BLOCK};
use super::tables;
use crate::Result;
use crate::device::{Pipelines, pack_reals, too_large, write_real};
use crate::engine::Noise;
use crate::operator::Operator;
use crate::plan::Place;

/// A buffer that shaders bind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Resource {
    Tables,
    Slab,
    Scratch,
    /// By its place along y, then along kx.
    Tile(usize, usize),
    Factors(usize),
    BinStarts,
    Status,
    Positions,
    Radii,
    Sites,
    Pairs(usize),
    Counts,
    Sorted,
    Forces,
    Torques,
    Linear,
    Angular,
}

/// Allocates and fills all that does not depend on the particles. `flush` follows each large upload.
pub(super) fn allocate_grid(
    pipelines: &mut Pipelines<Resource>,
    layout: &Layout,
    flush: impl Fn() -> Result<()>,
) -> Result<()> {
    let operator = Operator::new(&layout.grid);
    let mut shared = Vec::new();
    pack_reals(&tables::shared(layout, &operator), 1.0, layout.real, &mut shared);
    pipelines.allocate_with(Resource::Tables, &shared);
    for (index, band) in layout.bands.iter().enumerate() {
        pipelines.allocate_with(Resource::Factors(index), &tables::factors(layout, &operator, band.clone()));
        flush()?;
    }
    let tiles = layout.tiling.tiles;
    for tile in 0..tiles * tiles {
        pipelines.allocate(Resource::Tile(tile / tiles, tile % tiles), layout.tile_bytes());
    }
    pipelines.allocate(Resource::Slab, layout.slab_bytes());
    pipelines.allocate(Resource::Scratch, layout.scratch_bytes());
    pipelines.allocate(Resource::BinStarts, 4 * (layout.bins()[0] * layout.bins()[1] + 1));
    Ok(())
}

/// Makes room to sort `sites`, and returns the new capacity.
pub(super) fn allocate_sites(pipelines: &mut Pipelines<Resource>, layout: &Layout, sites: usize) -> Result<usize> {
    let most = layout.limits.binding_bytes / layout.site_bytes();
    if sites > most {
        return Err(too_large(format!("a count of {sites} kernels"), format!("{most} on this adapter")));
    }
    let capacity = (sites + sites / 8).min(most);
    if layout.limits.is_software {
        // The sites twice, their sort keys, loads and velocities, and the copies on their way.
        let bytes = capacity as f64 * (6 * layout.site_bytes() + 16) as f64;
        crate::memory::require(bytes, None, || format!("a count of {sites} kernels"), "use fewer particles")?;
    }
    pipelines.allocate(Resource::Sites, capacity * layout.site_bytes());
    pipelines.allocate(Resource::Sorted, capacity * layout.site_bytes());
    pipelines.allocate(Resource::Pairs(0), 8 * capacity);
    pipelines.allocate(Resource::Pairs(1), 8 * capacity);
    pipelines.allocate(Resource::Counts, 1024 * (1 + capacity.div_ceil(SORT_BLOCK)));
    Ok(capacity)
}

/// `Product` in the shaders.
pub(super) struct Product {
    pub sites: usize,
    /// How many sites, from the first, have each of these.
    pub forces: usize,
    pub torques: usize,
    pub linear: usize,
    pub angular: usize,
    /// The factors on those four.
    pub scales: [f64; 4],
    pub noise: Option<Noise>,
}

impl Product {
    pub fn bytes(&self, real: usize) -> Vec<u8> {
        let draws = self.noise.map_or([0; 4], |noise| noise.draws.words());
        let counts = [self.sites, self.forces, self.torques, self.linear].map(|count| count as u32);
        let [force, torque, linear, angular] = self.scales;
        let mut reals = Vec::new();
        pack_reals(
            &[force, torque, linear, angular, self.noise.map_or(0.0, |noise| noise.amplitude)],
            1.0,
            real,
            &mut reals,
        );
        [bytemuck::cast_slice(&[draws, counts]), &reals[..], &(self.angular as u32).to_ne_bytes()].concat()
    }
}

/// `Site` in the shaders.
pub(super) fn write_site(place: Place, shrink: f64, index: usize, bytes: &mut [u8]) {
    let real = bytes.len() / 8;
    let [x, y, z] = place.offset;
    for (value, bytes) in [x, y, z, shrink].into_iter().zip(bytes.chunks_exact_mut(real)) {
        write_real(value, bytes);
    }
    let [x, y, z] = place.cell;
    bytes[4 * real..][..16].copy_from_slice(bytemuck::bytes_of(&[x, y, z, index as i32]));
}
