//! The two fluids' shaders, and their order in a step.

use super::forces::{CONTACT_STIFFNESS, LUBRICATED_GAPS};
use super::setup::{EXCESS, LEAST_WALL_GAP, MASS, REFILL_GAIN, REMOVED, Setup, WEIGH_EVERY};
use crate::device::{Binding, Shader, wgsl};
use crate::fluids::lattice::engine::Fluid;
use crate::fluids::lattice::gpu::{Program, Recorder, Resource, THREADS, shared_source};
use crate::fluids::lattice::stencil::D3Q19;

/// The nodes whose mass one workgroup sums.
const WEIGHED: usize = 16 * THREADS;

impl Program for Setup {
    fn shader(&self) -> Shader<Resource> {
        let mut source = shared_source(self.size, [true, true, !self.has_walls()], &D3Q19, self.bodies.len());
        for (name, total) in [("MASS", MASS), ("EXCESS", EXCESS), ("REMOVED", REMOVED)] {
            source.count(name, total);
        }
        source.count("WEIGHED", WEIGHED);
        source.count("REACH", self.reach());
        source.flag("HAS_WALLS", self.has_walls());
        source.flag("HAS_LAYERS", self.has_layers());
        source.flag("KEEPS_POPULATIONS", self.keeps_populations());
        source.flag("IS_PAPER", self.is_paper);
        source.flag("IS_FIXED", self.is_fixed);
        source.real("RELAXATION_TIME", self.relaxation_time);
        source.real("COUPLING", self.coupling);
        source.real("MEAN_DENSITY", 0.5 * (self.bulk[0] + self.bulk[1]));
        source.real("RESTING_PUSH", self.resting_push());
        source.real("RADIUS", self.radius);
        source.real("HYSTERESIS", self.hysteresis);
        source.real("MOMENT", self.moment);
        source.real("FIELD", self.field);
        source.real("LUBRICATION", self.lubrication());
        source.real("CONTACT_STIFFNESS", CONTACT_STIFFNESS);
        source.real("REFILL_GAIN", REFILL_GAIN);
        source.real("LEAST_WALL_GAP", LEAST_WALL_GAP);
        source.constant("RED_FALL", "f32", &self.accelerations[0]);
        source.constant("BLUE_FALL", "f32", &self.accelerations[1]);
        source.constant("PAINT", "f32", &self.paint());
        source.constant("INERTIA", "f32", &self.inertia());
        source.constant("LUBRICATED_GAPS", "f32", &LUBRICATED_GAPS);
        source.code(wgsl!("lattice/bodies", "lattice/interface", "lattice/beads"));
        let buffers = [
            Resource::Bodies,
            Resource::Totals,
            Resource::Owners,
            Resource::Fields,
            Resource::Flows,
            Resource::Scratch,
        ];
        let entry_points = &[
            "collide",
            "stream",
            "weigh",
            "find_excess",
            "rescale",
            "wet_beads",
            "push_beads",
            "move_and_uncover",
            "cover",
        ];
        Shader { source: source.finish(), entry_points, parts: vec![Binding::list(&[], &buffers)] }
    }

    fn body_count(&self) -> usize {
        self.bodies.len()
    }

    fn buffers(&self) -> Vec<(Resource, usize, Vec<f32>)> {
        let scratch = if self.keeps_populations() { 38 * self.nodes() } else { 2 * self.nodes().div_ceil(WEIGHED) };
        vec![(Resource::Flows, 32 * self.nodes(), Vec::new()), (Resource::Scratch, 4 * scratch, Vec::new())]
    }

    fn iterations(&self) -> usize {
        (2 * self.reach() + 2).pow(3).div_ceil(THREADS) * (20 + self.bodies.len() / 4) + self.bodies.len()
    }

    fn record_step(&self, done: u64, number: usize, _: u64, recorder: &mut Recorder) {
        let (drive, nodes, beads, around) = (self.drive(done), self.nodes(), self.bodies.len(), self.iterations());
        let bits = |value: f64| (value as f32).to_bits() as usize;
        recorder.parameters = vec![
            ("number", number),
            ("is_released", drive.is_released.into()),
            ("weight", bits(drive.weight)),
            ("side_field", bits(drive.side_field)),
        ];
        recorder.groups("wet_beads", beads, around);
        recorder.threads("collide", nodes, 20);
        recorder.groups("push_beads", beads, around);
        recorder.threads("stream", nodes, 40);
        recorder.groups("move_and_uncover", beads, around);
        recorder.groups("cover", beads, around);
        if (done + 1).is_multiple_of(WEIGH_EVERY) {
            recorder.groups("weigh", nodes.div_ceil(WEIGHED), WEIGHED / THREADS);
            recorder.groups("find_excess", 1, nodes / (WEIGHED * THREADS));
            if !self.is_paper {
                recorder.threads("rescale", nodes, 5);
            }
        }
    }

    /// What solid nodes hold is of no use, and a state has zeros there.
    fn unpack(&self, _: u64, fields: &mut [f64]) {
        let (owners, rest) = fields.split_at_mut(self.nodes());
        for field in rest.chunks_exact_mut(owners.len()) {
            field.iter_mut().zip(&*owners).filter(|(_, owner)| **owner != 0.0).for_each(|(value, _)| *value = 0.0);
        }
    }
}
