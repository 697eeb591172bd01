//! The near part of the split: the device finds the pairs, looks up their blocks, and sums over them.
//!
//! The host learns the number of pairs only with the velocities. If they did not fit, it makes more
//! room and runs again. So once the room is right, a product takes one round trip.

use super::heights::cells_in;
use super::near_shaders::{self, block_bytes, most_steps};
use crate::device::{Device, NotInherited, Pass, Pipelines, Queue, Schedule, too_large, unpack_reals};
use crate::engine::{Forcing, NearField, Sites, Transfers};
use crate::error::{Bytes, Count};
use crate::gpu::Layout;
use crate::gpu::buffers::{self, Product, Resource};
use crate::gpu::passes::Passes;
use crate::operator::split::SplitOperator;
use crate::plan::Split;
use crate::vector::flat::add_scaled;
use crate::{Error, Result, Velocities, memory};
use std::sync::Arc;

/// The sizes of `Pair`, `List` and `Tally` in the shaders.
pub(super) const PAIR_BYTES: usize = 20;
const LIST_BYTES: usize = 8;
const TALLY_BYTES: usize = 12;
/// More blocks than this are looked up batch by batch, anew in each product.
const MOST_BLOCK_BYTES: usize = 1 << 30;
const REMEDY: &str = "spread the particles out, or use `Method::Grid` or `Backend::Cpu`";

pub(crate) struct Near {
    operator: Arc<SplitOperator>,
    layout: Layout,
    pub(in crate::gpu) pipelines: NotInherited<Pipelines<Resource>>,
    queue: NotInherited<Queue>,
    /// How many sites and pairs the buffers hold. Without room for sites there are no tables either.
    capacity: usize,
    pub room: usize,
    pub sites: usize,
    /// Whether the sites' pairs are listed, and if they make one batch, looked up.
    is_listed: bool,
    pub most_block_bytes: usize,
    velocities: Vec<f64>,
}

/// What a search found.
#[derive(Default)]
struct Tally {
    pairs: usize,
    is_crowded: bool,
}

/// The far part's bins, on cells of at most a radius. A close pair then keeps its resolution in f32,
/// however coarse the grid is.
fn with_fine_cells(far: &Layout, split: &Split) -> Layout {
    let most = (1 << 29) / split.points[0].max(split.points[1]);
    let refinement = cells_in(split, split.spacing(0).max(split.spacing(1))).min(most);
    let mut layout = far.clone();
    layout.shape.bin_cells *= refinement;
    for axis in 0..2 {
        layout.shape.points[axis] *= refinement;
        layout.shape.axes[axis].cells *= refinement;
    }
    layout
}

impl Near {
    pub fn new(device: &Device, far: &Layout, operator: &Arc<SplitOperator>) -> Result<Self> {
        let layout = with_fine_cells(far, &operator.split);
        let (table_bytes, limit) = (near_shaders::coefficient_bytes(operator), layout.limits.binding_bytes);
        if table_bytes > limit {
            let what = format!("a near table of {}", Bytes(table_bytes as f64));
            return Err(too_large(what, format!("{} on this adapter", Bytes(limit as f64))));
        }
        let mut near = Self {
            operator: operator.clone(),
            pipelines: NotInherited::new(Pipelines::new(device, near_shaders::all(&layout, operator))?),
            queue: NotInherited::new(Queue::new(device, layout.limits)),
            layout,
            capacity: 0,
            room: 0,
            sites: 0,
            is_listed: false,
            most_block_bytes: MOST_BLOCK_BYTES.min(limit),
            velocities: Vec::new(),
        };
        near.reserve(1)?;
        Ok(near)
    }

    fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.pipelines.device.clone().guarded(|| work(self))
    }

    fn reserve(&mut self, sites: usize) -> Result<()> {
        if sites > self.capacity {
            let has_tables = std::mem::take(&mut self.capacity) > 0;
            self.capacity = self.guarded(|near| near.allocate(sites, has_tables))?;
        }
        Ok(())
    }

    fn allocate(&mut self, sites: usize, has_tables: bool) -> Result<usize> {
        let (pipelines, layout) = (&mut *self.pipelines, &self.layout);
        if !has_tables {
            pipelines.allocate_with(Resource::Weights, &near_shaders::table(&self.operator).bytes(layout.real));
            let coefficients = near_shaders::coefficients(&self.operator);
            pipelines.allocate_with(Resource::Coefficients, bytemuck::cast_slice(&coefficients));
            for resource in [Resource::Status, Resource::Crowds, Resource::Pairs, Resource::Blocks] {
                pipelines.allocate(resource, 0);
            }
            self.room = 0;
        }
        let seat_bytes = 16 + 4 * self.operator.split.recipe.order;
        let capacity = buffers::allocate_sites(pipelines, layout, sites)?;
        buffers::allocate_host_arrays(pipelines, layout, capacity);
        pipelines.allocate(Resource::Seats, capacity * seat_bytes);
        pipelines.allocate(Resource::Diagonals, capacity * 24);
        pipelines.allocate(Resource::Lists, capacity * LIST_BYTES);
        pipelines.bind();
        Ok(capacity)
    }

    /// How many blocks their buffer holds, if the lists have `room`.
    fn stored_blocks(&self, room: usize) -> usize {
        room.min(self.most_block_bytes / block_bytes(&self.operator.split))
    }

    /// `pairs` counts each from both ends.
    pub fn make_room_for(&mut self, pairs: usize) -> Result<()> {
        let limits = self.layout.limits;
        let most = limits.binding_bytes / PAIR_BYTES;
        let what = || format!("a near field of {} pairs", Count((pairs / 2) as f64));
        if pairs > most {
            let limit = format!("{} on this adapter", Count((most / 2) as f64));
            return Err(Error::TooLarge { what: what(), limit, remedy: REMEDY });
        }
        let room = (pairs + pairs / 4).min(most);
        self.allocate_pairs(0)?;
        if limits.is_software {
            let bytes = room * PAIR_BYTES + self.stored_blocks(room) * block_bytes(&self.operator.split);
            memory::require(bytes as f64, None, what, REMEDY)?;
        }
        // A failed allocation leaves invalid buffers behind.
        self.allocate_pairs(room).inspect_err(|_| drop(self.allocate_pairs(0)))
    }

    fn allocate_pairs(&mut self, room: usize) -> Result<()> {
        self.room = room;
        self.guarded(|near| {
            let bytes = near.stored_blocks(room) * block_bytes(&near.operator.split);
            near.pipelines.allocate(Resource::Pairs, room * PAIR_BYTES);
            near.pipelines.allocate(Resource::Blocks, bytes);
            near.pipelines.bind();
            near.pipelines.device.flush()
        })
    }

    /// Makes sure that the pairs are listed, with room for all.
    pub fn list_pairs(&mut self) -> Result<()> {
        if self.is_listed {
            return Ok(());
        }
        let nothing = Forcing { forces: &[], torques: &[], stresslets: &[], scales: [1.0; 2], noise: None };
        self.add(&nothing, [1.0; 2], &mut Velocities::default())
    }

    pub fn schedule(&self) -> Schedule {
        let mut schedule = Schedule::default();
        self.add_passes(&mut schedule, self.is_listed);
        schedule
    }

    /// Adds a product. Unless the pairs are listed, the tally must be zero before it.
    pub fn add_passes(&self, schedule: &mut Schedule, is_listed: bool) {
        let (sites, room, limits) = (self.sites, self.room, &self.layout.limits);
        let (stored, block_bytes) = (self.stored_blocks(room), block_bytes(&self.operator.split));
        // A list belongs to the batch in which it starts, and may run on beyond it.
        let batch = if stored == room { room } else { stored.saturating_sub(most_steps(limits)) }.max(1);
        if !is_listed {
            Passes { schedule, layout: &self.layout, sites }.place();
        }
        let mut push = |entry_point, groups: usize, bytes: usize, work: usize, first_pair: usize| {
            let parameters = &[("room", room), ("first_pair", first_pair), ("batch_pairs", batch)];
            schedule.push(limits, Pass { parameters, work: work as f64, ..Pass::new(entry_point, 0, groups, bytes) });
        };
        if !is_listed {
            push("list_neighbours", sites.div_ceil(64), room * PAIR_BYTES, 200 * sites + 6 * room, 0);
            push("take_seats", sites.div_ceil(64), 2 * sites * self.layout.site_bytes(), 100 * sites, 0);
        }
        for first_pair in (0..room).step_by(batch) {
            let pairs = stored.min(room - first_pair);
            let bytes = pairs * (PAIR_BYTES + block_bytes);
            if !is_listed || stored < room {
                let work = pairs * self.operator.split.recipe.order.pow(3);
                push("look_up", pairs.div_ceil(64), bytes, work, first_pair);
                if self.operator.split.has_stresslets {
                    push("look_up_strained", (6 * pairs).div_ceil(64), 0, 3 * work, first_pair);
                }
            }
            push("sum_pairs", sites.div_ceil(8), bytes, 2 * pairs, first_pair);
        }
    }

    /// Fills [`Self::velocities`], which mean nothing unless the pairs had room.
    fn submit(&mut self, product: &Product) -> Result<Tally> {
        let (schedule, real) = (self.schedule(), self.layout.real);
        if !self.is_listed {
            self.queue.upload(self.pipelines.buffer(Resource::Status), &[0; TALLY_BYTES]);
        }
        let [linear, angular] = product.results(real);
        let results = [(Resource::Status, TALLY_BYTES), linear, angular];
        self.velocities.resize((linear.1 + angular.1) / real, 0.0);
        let mut tally = Tally::default();
        self.queue.run(&mut self.pipelines, &schedule, &product.bytes(real), &results, |bytes| {
            let [pairs, carries, is_crowded]: [u32; 3] = bytemuck::pod_read_unaligned(&bytes[..TALLY_BYTES]);
            let pairs = (u64::from(carries) << 32 | u64::from(pairs)).try_into().unwrap_or(usize::MAX);
            tally = Tally { pairs, is_crowded: is_crowded != 0 };
            unpack_reals(&bytes[TALLY_BYTES..], 1.0, real, &mut self.velocities);
        })?;
        Ok(tally)
    }
}

impl NearField for Near {
    fn place(&mut self, sites: Sites) -> Result<()> {
        self.reserve(sites.positions.len().max(1))?;
        self.sites = sites.positions.len();
        self.is_listed = false;
        self.guarded(|near| {
            buffers::upload_sites(&mut near.queue, &near.pipelines, &near.layout, &*near.operator, sites);
            Ok(())
        })
    }

    fn add(&mut self, forcing: &Forcing, scales: [f64; 2], out: &mut Velocities) -> Result<()> {
        let product = Product::unscaled(self.sites, Some(forcing), out);
        loop {
            let tally = self.guarded(|near| {
                buffers::upload_loads(&mut near.queue, &near.pipelines, near.layout.real, forcing);
                near.submit(&product)
            })?;
            if tally.is_crowded {
                let what = "the number of particles around one, with their periodic images,".into();
                let limit = format!("{} on this adapter", most_steps(&self.layout.limits));
                return Err(Error::TooLarge { what, limit, remedy: REMEDY });
            }
            if tally.pairs <= self.room {
                break;
            }
            self.make_room_for(tally.pairs)?;
        }
        self.is_listed = true;
        let mut found = &self.velocities[..];
        for (numbers, scale) in buffers::scaled_results(out, scales) {
            add_scaled(numbers, scale, &found[..numbers.len()]);
            found = &found[numbers.len()..];
        }
        Ok(())
    }

    fn pairs(&self) -> Option<usize> {
        None
    }

    fn release(&mut self) {
        self.capacity = 0;
        // A device that fails here says so again when it is next used.
        let _ = self.guarded(|near| near.pipelines.free());
    }

    fn transfers(&self) -> Transfers {
        self.queue.transfers
    }
}
