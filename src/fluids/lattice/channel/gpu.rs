//! The channel's shaders, and their order in a step.

use super::Links;
use super::setup::{DRIVE, FIRST_COLUMN, GAPS_EVERY, Kind, LEAST_GAP, LEVEL_EVERY, Setup};
use crate::device::{Binding, Shader, wgsl};
use crate::fluids::lattice::engine::Fluid;
use crate::fluids::lattice::gpu::{Program, Recorder, Resource, THREADS, shared_source};
use crate::fluids::lattice::stencil::D2Q9;

/// The total that passes the pressure's level from one shader to the next.
const LEVEL: usize = 2;

impl Setup {
    /// Of a thread that walks the square around the largest disc.
    fn iterations_around(&self) -> usize {
        let side = self.kinds.iter().map(|kind| 2 * kind.radius as usize + 4).max().unwrap_or(0);
        10 * (side * side).div_ceil(THREADS)
    }
}

impl Program for Setup {
    fn shader(&self) -> Shader<Resource> {
        let (size, directions) = ([self.size[0], self.size[1], 1], D2Q9.map(|[x, y]| [x, y, 0]));
        let mut source = shared_source(size, [true, !self.has_walls, false], &directions, self.kinds.len());
        for (name, total) in [("DRIVE", DRIVE), ("FIRST_COLUMN", FIRST_COLUMN), ("LEVEL", LEVEL)] {
            source.count(name, total);
        }
        source.flag("HAS_WALLS", self.has_walls);
        source.flag("IS_WINDOW", self.is_window);
        source.flag("IS_INTERPOLATED", self.links != Links::Plain);
        source.flag("IS_BOUZIDI", self.links == Links::Bouzidi);
        source.flag("IS_QUADRATIC", self.links == Links::Quadratic);
        source.real("CURVATURE_FACTOR", self.curvature_factor());
        source.real("ADVECTION", self.advection);
        source.real("EVEN_RATE", self.even_rate);
        source.real("ODD_RATE", self.odd_rate);
        source.real("SCREENING", self.screening);
        source.real("FRICTION", self.friction);
        source.real("SPEED", self.speed);
        source.real("BARE_DRIVE", self.bare_drive());
        source.real("LEAST_GAP", LEAST_GAP);
        source.code(wgsl!("lattice/bodies", "lattice/channel", "lattice/discs"));
        let buffers = [Resource::Bodies, Resource::Totals, Resource::Owners, Resource::Fields, Resource::Kinds];
        let entry_points = &[
            "reflect_at_walls",
            "open_ends",
            "collide",
            "shift_window",
            "find_level",
            "level_pressure",
            "push_discs",
            "bounce",
            "uncover",
            "cover",
            "check_gaps",
        ];
        Shader { source: source.finish(), entry_points, parts: vec![Binding::list(&[], &buffers)] }
    }

    fn body_count(&self) -> usize {
        self.kinds.len()
    }

    fn buffers(&self) -> Vec<(Resource, usize, Vec<f32>)> {
        let numbers =
            |kind: &Kind| [kind.radius, kind.friction_ratio, self.drive_per_speed(kind), kind.is_towed.into()];
        vec![(Resource::Kinds, 16 * self.kinds.len(), self.kinds.iter().flat_map(numbers).map(|x| x as f32).collect())]
    }

    fn iterations(&self) -> usize {
        self.iterations_around().max(30 * self.size[0].max(self.size[1]) / THREADS) + self.kinds.len()
    }

    fn record_step(&self, done: u64, number: usize, streamed: u64, recorder: &mut Recorder) {
        let ([nx, ny], discs, around) = (self.size, self.kinds.len(), self.iterations_around());
        let is_released = done >= self.release;
        let parameters = |streamed: u64| {
            let [x, y] = self.size.map(|count| (streamed % count as u64) as usize);
            vec![("number", number), ("shift_x", x), ("shift_y", y), ("is_released", is_released.into())]
        };
        recorder.parameters = parameters(streamed);
        recorder.groups("push_discs", discs, around + discs / THREADS);
        recorder.groups("bounce", discs, around);
        if self.has_walls {
            recorder.threads("reflect_at_walls", 3 * nx, 1);
        }
        recorder.parameters = parameters(streamed + 1);
        if self.is_window {
            recorder.threads("open_ends", 2 * ny, 9);
        }
        recorder.threads("collide", self.nodes(), 9);
        if is_released {
            recorder.groups("uncover", discs, around);
            recorder.groups("cover", discs, around);
            recorder.groups("shift_window", self.is_window.into(), discs);
        }
        if (done + 1).is_multiple_of(LEVEL_EVERY) {
            recorder.groups("find_level", 1, nx);
            recorder.threads("level_pressure", 9 * self.nodes(), 1);
        }
        if (done + 1).is_multiple_of(GAPS_EVERY) {
            recorder.threads("check_gaps", discs, discs);
        }
    }

    fn unpack(&self, streamed: u64, fields: &mut [f64]) {
        for (field, direction) in fields.chunks_exact_mut(self.nodes()).skip(1).zip(D2Q9) {
            let [x, y] =
                [0, 1].map(|axis| (direction[axis] * streamed as i64).rem_euclid(self.size[axis] as i64) as usize);
            field.rotate_right(x * self.size[1]);
            field.chunks_exact_mut(self.size[1]).for_each(|column| column.rotate_right(y));
        }
    }
}
