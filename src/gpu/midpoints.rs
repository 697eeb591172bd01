//! The Brownian step on a caller's device. It has sites of its own, and borrows the product's grid.

use super::buffers::Resource::{self, *};
use super::buffers::{Product, allocate_pieces, allocate_sites};
use super::layout::Layout;
use super::passes::Passes;
use super::shaders;
use crate::device::{Binding, Pass, Pipelines, Schedule, Shader, wgsl};
use crate::engine::Noise;
use crate::plan::Grid;
use crate::random::Stream;
use crate::thermal::{DIFFERENCE_STEP, MAX_MOVE};
use crate::{Result, Thermal};

/// The sites that the caller's positions gave, and the caller's forces.
const CENTRES: Resource = Borrowed(0, 0);
const GIVEN_FORCES: Resource = Borrowed(0, 1);

/// Dispatches with a uniform of their own.
struct Stretch {
    pipelines: Pipelines<Resource>,
    schedule: Schedule,
}

/// In the order of a step.
pub(super) struct Midpoints {
    probing: Stretch,
    solving: Stretch,
    moving: Stretch,
    sampling: Stretch,
}

pub(super) fn shader(layout: &Layout, grid: &Grid) -> Shader<Resource> {
    let mut source = shaders::common(layout);
    let ends = [0.0, grid.domain.height() / grid.unit].map(|height| (grid.padding_below + height) / grid.cell_size(2));
    source.constant("Z_RANGE_IN_CELLS", "real", &ends);
    source.constant("CELL_SIZE", "real", &[0, 1, 2].map(|axis| grid.cell_size(axis)));
    source.count("Z_CELLS", grid.cells(2));
    source.flag("PERIODIC_Z", grid.is_uniform(2));
    source.count("DRIFT_STREAM", Stream::Drift as usize);
    source.real("DIFFERENCE_STEP", DIFFERENCE_STEP);
    source.real("MAX_MOVE", MAX_MOVE);
    source.code(wgsl!("wide", "random", "midpoints"));
    let parts = vec![Binding::list(&[CENTRES, GIVEN_FORCES, Linear], &[Sites, Forces, Status])];
    Shader { source: source.finish(), entry_points: &["add_probes", "move_to_midpoints"], parts }
}

impl Stretch {
    fn new(pipelines: Pipelines<Resource>, layout: &Layout, sites: usize, add: impl FnOnce(&mut Passes)) -> Self {
        let mut schedule = Schedule::default();
        add(&mut Passes { schedule: &mut schedule, layout, sites });
        Self { pipelines, schedule }
    }
}

impl Midpoints {
    /// `product` holds the caller's buffers, for `count` particles.
    pub fn new(product: &Pipelines<Resource>, layout: &Layout, grid: &Grid, count: usize) -> Result<Self> {
        let mut engine = product.share();
        allocate_sites(&mut engine, layout, 3 * count)?;
        allocate_pieces(&mut engine, layout, 3 * count);
        engine.allocate(Forces, 9 * count * layout.real);
        engine.bind();
        let mut own = Pipelines::new(&product.device, vec![shader(layout, grid)])?;
        own.insert(CENTRES, product.buffer(Sites).clone());
        own.insert(GIVEN_FORCES, product.buffer(Forces).clone());
        for resource in [Linear, Sites, Forces, Status] {
            own.insert(resource, engine.buffer(resource).clone());
        }
        own.bind();
        let for_each_particle = |entry_point| {
            let pass = Pass::new(entry_point, 0, count.div_ceil(64), 4 * count * layout.site_bytes());
            Stretch::new(own.share(), layout, count, |passes| passes.schedule.push(&layout.limits, pass))
        };
        Ok(Self {
            probing: for_each_particle("add_probes"),
            solving: Stretch::new(engine.share(), layout, 3 * count, |passes| {
                passes.sort();
                passes.find_crowds();
                passes.solve();
                passes.sample();
            }),
            moving: for_each_particle("move_to_midpoints"),
            sampling: Stretch::new(engine, layout, count, |passes| {
                passes.sort();
                passes.sample();
            }),
        })
    }

    /// `product` is the plain one, with the step's noise. `unit` is the smallest radius.
    pub fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        product: Product,
        thermal: Thermal,
        unit: f64,
        real: usize,
    ) {
        let probe = Noise::new(thermal.kbt / (DIFFERENCE_STEP * unit), thermal.draws);
        let own = Product { scales: [thermal.dt / unit; 4], noise: Some(probe), ..product };
        let threefold = Product { sites: 3 * product.sites, forces: 3 * product.sites, angular: 0, ..product };
        for (stretch, job) in [
            (&mut self.probing, own),
            (&mut self.solving, threefold),
            (&mut self.moving, own),
            (&mut self.sampling, product),
        ] {
            let dispatches = &stretch.schedule.dispatches;
            stretch.pipelines.write_uniforms(&job.bytes(real), dispatches);
            stretch.pipelines.record(encoder, dispatches, 0..dispatches.len(), None);
        }
    }
}
