//! The mobility's buffers, and the structs that the host writes into them.

use super::layout::{Layout, SORT_BLOCK};
use super::scheme::Scheme;
use super::tables;
use crate::device::{Pipelines, Queue, pack_reals, too_large};
use crate::engine::{Forcing, Noise, Sites};
use crate::{Result, Velocities, deviator};

/// A buffer that shaders bind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Resource {
    Weights,
    /// By axis.
    Twiddles(usize),
    Solve,
    Slab,
    Scratch,
    /// By its place along y, then along kx.
    Tile(usize, usize),
    Factors(usize),
    BinStarts,
    Crowds,
    Partials,
    Status,
    Positions,
    Radii,
    Sites,
    Keys(usize),
    Counts,
    Sorted,
    Forces,
    /// Any stresslets follow them.
    Torques,
    Linear,
    /// Any strain rates follow them.
    Angular,
    Coefficients,
    Seats,
    Lists,
    Pairs,
    Blocks,
    Diagonals,
    Members,
    Trials,
    Traits,
    Records,
    Entries,
    Basis,
    /// A buffer of other pipelines, which have a name of their own for it: by the owner, then a number.
    Borrowed(usize, usize),
}

/// Allocates and fills all that does not depend on the particles. `flush` follows each large upload.
pub(super) fn allocate_grid(
    pipelines: &mut Pipelines<Resource>,
    layout: &Layout,
    scheme: &dyn Scheme,
    flush: impl Fn() -> Result<()>,
) -> Result<()> {
    let ([nx, ny, _], real) = (layout.shape.points, layout.real);
    pipelines.allocate_with(Resource::Weights, &scheme.weight_table().bytes(real));
    pipelines.allocate_with(Resource::Twiddles(0), &tables::transform(nx / 2).bytes(real));
    pipelines.allocate_with(Resource::Twiddles(1), &tables::transform(ny).bytes(real));
    let solve = scheme.solve_tables();
    pipelines.allocate_with(Resource::Solve, &pack_reals(solve.shared.as_flattened(), real));
    for (index, band) in layout.bands.iter().enumerate() {
        pipelines.allocate_with(Resource::Factors(index), &tables::factors(layout, &solve.describe, band.clone()));
        flush()?;
    }
    let tiles = layout.tiling.tiles;
    for tile in 0..tiles * tiles {
        pipelines.allocate(Resource::Tile(tile / tiles, tile % tiles), layout.tile_bytes());
    }
    pipelines.allocate(Resource::Slab, layout.slab_bytes());
    pipelines.allocate(Resource::Scratch, layout.scratch_bytes());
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
        // The positions, the sites twice, their sort keys, seats, loads and velocities, and the copies on their way.
        let bytes = capacity as f64 * (6 * layout.site_bytes() + 88) as f64;
        crate::memory::require(bytes, None, || format!("a count of {sites} kernels"), "use fewer particles")?;
    }
    pipelines.allocate(Resource::Sites, capacity * layout.site_bytes());
    pipelines.allocate(Resource::Sorted, capacity * layout.site_bytes());
    pipelines.allocate(Resource::Keys(0), 8 * capacity);
    pipelines.allocate(Resource::Keys(1), 8 * capacity);
    pipelines.allocate(Resource::Counts, 1024 * (1 + capacity.div_ceil(SORT_BLOCK)));
    pipelines.allocate(Resource::BinStarts, 4 * (layout.bins()[0] * layout.bins()[1] + 1));
    Ok(capacity)
}

/// Makes room to spread up to `sites` in pieces.
pub(super) fn allocate_pieces(pipelines: &mut Pipelines<Resource>, layout: &Layout, sites: usize) {
    let pieces = layout.most_pieces(sites);
    pipelines.allocate(Resource::Crowds, 4 + 12 * pieces);
    pipelines.allocate(Resource::Partials, pieces * layout.piece_bytes());
}

/// Makes room for what the host sends and fetches.
pub(super) fn allocate_host_arrays(pipelines: &mut Pipelines<Resource>, layout: &Layout, sites: usize) {
    let bytes = 3 * sites * layout.real;
    let rotation_bytes = layout.dipole_numbers() * sites * layout.real;
    pipelines.allocate(Resource::Positions, sites * size_of::<[f64; 3]>());
    pipelines.allocate(Resource::Radii, if layout.shape.common_size.is_some() { 0 } else { sites * layout.real });
    pipelines.allocate(Resource::Forces, bytes);
    pipelines.allocate(Resource::Linear, bytes);
    pipelines.allocate(Resource::Torques, rotation_bytes);
    pipelines.allocate(Resource::Angular, rotation_bytes);
}

/// The positions go as they are, and the device locates them.
pub(super) fn upload_sites(
    queue: &mut Queue,
    pipelines: &Pipelines<Resource>,
    layout: &Layout,
    scheme: &dyn Scheme,
    sites: Sites,
) {
    queue.upload(pipelines.buffer(Resource::Positions), bytemuck::cast_slice(sites.positions));
    if layout.shape.common_size.is_none() {
        let sizes: Vec<f64> = (0..sites.positions.len()).map(|site| scheme.size(&sites, site)).collect();
        queue.upload_reals(pipelines.buffer(Resource::Radii), &sizes, 1.0, layout.real);
    }
}

pub(super) fn upload_loads(queue: &mut Queue, pipelines: &Pipelines<Resource>, real: usize, forcing: &Forcing) {
    queue.upload_reals(pipelines.buffer(Resource::Forces), forcing.forces.as_flattened(), forcing.scales[0], real);
    let (dipoles, torques) = (pipelines.buffer(Resource::Torques), forcing.torques.as_flattened());
    queue.upload_reals(dipoles, torques, forcing.scales[1], real);
    queue.upload_reals_at(dipoles, torques.len(), deviator::flat(forcing.stresslets), forcing.scales[1], real);
}

/// The numbers of each result, in the order in which they come down, with the one of `scales` that they take.
pub(super) fn scaled_results(out: &mut Velocities, scales: [f64; 2]) -> [(&mut [f64], f64); 3] {
    [
        (out.linear.as_flattened_mut(), scales[0]),
        (out.angular.as_flattened_mut(), scales[1]),
        (deviator::flat_mut(&mut out.strain), scales[1]),
    ]
}

/// `Product` in the shaders.
#[derive(Clone, Copy)]
pub(super) struct Product {
    pub sites: usize,
    /// How many sites, from the first, have each of these.
    pub forces: usize,
    pub torques: usize,
    pub linear: usize,
    pub angular: usize,
    pub stresslets: usize,
    pub strains: usize,
    /// The factors on the first four. The last two share those of torques and angular velocities.
    pub scales: [f64; 4],
    pub noise: Option<Noise>,
}

impl Product {
    /// Each site has this many `components` of a load and of a velocity: 3, 6 or 11.
    pub fn plain(sites: usize, components: usize) -> Self {
        let [turning, straining] = [6, 11].map(|least| if components >= least { sites } else { 0 });
        Self {
            sites,
            forces: sites,
            torques: turning,
            linear: sites,
            angular: turning,
            stresslets: straining,
            strains: straining,
            scales: [1.0; 4],
            noise: None,
        }
    }

    /// For a product whose scales the host applies, since they may be beyond f32.
    pub fn unscaled(sites: usize, forcing: Option<&Forcing>, out: &Velocities) -> Self {
        Self {
            sites,
            forces: forcing.map_or(0, |forcing| forcing.forces.len()),
            torques: forcing.map_or(0, |forcing| forcing.torques.len()),
            linear: out.linear.len(),
            angular: out.angular.len(),
            stresslets: forcing.map_or(0, |forcing| forcing.stresslets.len()),
            strains: out.strain.len(),
            scales: [1.0; 4],
            noise: forcing.and_then(|forcing| forcing.noise),
        }
    }

    pub fn bytes(&self, real: usize) -> Vec<u8> {
        let draws = self.noise.map_or([0; 4], |noise| noise.draws.words());
        let counts = [self.sites, self.forces, self.torques, self.linear].map(|count| count as u32);
        let [force, torque, linear, angular] = self.scales;
        let reals =
            pack_reals(&[force, torque, linear, angular, self.noise.map_or(0.0, |noise| noise.amplitude)], real);
        let later_counts = [self.angular, self.stresslets, self.strains].map(|count| count as u32);
        [bytemuck::cast_slice(&[draws, counts]), &reals[..], bytemuck::cast_slice(&later_counts)].concat()
    }

    /// The buffers that hold the results, with the bytes of each.
    pub fn results(&self, real: usize) -> [(Resource, usize); 2] {
        [(Resource::Linear, 3 * self.linear * real), (Resource::Angular, (3 * self.angular + 5 * self.strains) * real)]
    }
}
