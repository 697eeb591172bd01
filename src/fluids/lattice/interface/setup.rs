//! Two fluids and their beads in lattice units, and the formulas that all processors share.
//!
//! Node (x, y, z) has the index `(y * nz + z) * nx + x`. After the owners, a state's fields are the
//! densities of red and blue and the momentum. Unless the relaxation time is 1, the 19 populations of
//! red and of blue follow, before collision.

use super::cpu::OnCpu;
use crate::Precision;
use crate::fluids::lattice::body::{Body, nearest_image};
use crate::fluids::lattice::engine::{Cause, Engine, Fluid, State};
use crate::fluids::lattice::stencil::{vector_3d, weight_3d};
use crate::vector::{Vector, dot};
use std::f64::consts::{PI, TAU};

/// The totals of a state, each for red and then blue: the mass at the start, the excess over it at the
/// last weighing, and all that rescaling has removed.
pub(super) const MASS: usize = 0;
pub(super) const EXCESS: usize = 2;
pub(super) const REMOVED: usize = 4;
pub(super) const WEIGH_EVERY: u64 = 20;

/// The owner, two densities and the momentum.
pub(super) const PLAIN_FIELDS: usize = 6;
/// How strongly the paper's scheme corrects the mass of refilled nodes.
pub(super) const REFILL_GAIN: f64 = 100.0;
/// In nodes. It keeps a row of fluid between a bead's nodes and a wall.
pub(super) const LEAST_WALL_GAP: f64 = 1.5;
/// The half-width of the interface at the start, in nodes.
const INTERFACE_WIDTH: f64 = 1.5;

/// How the fluids lie at the start.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(feature = "cli"), allow(dead_code, reason = "validation alone uses the others"))]
pub(crate) enum Filling {
    /// Red below blue, between walls, near equilibrium. The number is the interface's z.
    Layers(f64),
    /// Any densities of red and blue at a node, with or without walls.
    Custom { densities: fn([usize; 3]) -> [f64; 2], has_walls: bool },
}

#[derive(Clone, Debug)]
pub(super) struct Setup {
    pub size: [usize; 3],
    pub filling: Filling,
    pub relaxation_time: f64,
    pub coupling: f64,
    /// The densities of the major and the minor component in a layer.
    pub bulk: [f64; 2],
    /// Of red and of blue.
    pub accelerations: [Vector; 2],
    pub radius: f64,
    pub bead_density: f64,
    pub colour: f64,
    /// A node changes hands only this far beyond the surface.
    pub hysteresis: f64,
    /// Beads move explicitly, and mass is corrected in refilled nodes.
    pub is_paper: bool,
    pub weight: f64,
    pub weight_ramp: u64,
    pub moment: f64,
    pub field: f64,
    pub modulation: f64,
    pub period: f64,
    /// For these first steps the beads only rise and sink, and the field is steady.
    pub release: u64,
    /// They do not even rise and sink.
    pub is_fixed: bool,
    pub bodies: Vec<Body>,
}

/// What acts on the beads in one step.
#[derive(Clone, Copy)]
pub(super) struct Drive {
    pub weight: f64,
    /// The field along x, times the moment.
    pub side_field: f64,
    pub is_released: bool,
}

/// A component's share of a population in equilibrium.
#[inline(always)]
pub(super) fn equilibrium(direction: usize, velocity: Vector) -> f64 {
    let (along, square) = (dot(vector_3d(direction), velocity), dot(velocity, velocity));
    weight_3d(direction) * (1.0 - 1.5 * square + along * (3.0 + 4.5 * (along + along * along - square)))
}

pub(super) fn potential(density: f64) -> f64 {
    -(-density).exp_m1()
}

impl Setup {
    #[inline(always)]
    pub fn has_walls(&self) -> bool {
        !matches!(self.filling, Filling::Custom { has_walls: false, .. })
    }

    pub fn has_layers(&self) -> bool {
        matches!(self.filling, Filling::Layers(_))
    }

    /// At a relaxation time of 1 collision forgets all but the densities and the momentum.
    #[inline(always)]
    pub fn keeps_populations(&self) -> bool {
        self.relaxation_time != 1.0
    }

    pub fn viscosity(&self) -> f64 {
        (self.bulk[0] + self.bulk[1]) * (self.relaxation_time - 0.5) / 3.0
    }

    /// A bead's mass and moment of inertia.
    pub fn inertia(&self) -> [f64; 2] {
        let mass = 4.0 / 3.0 * PI * self.radius.powi(3) * self.bead_density;
        [mass, 0.4 * mass * self.radius.powi(2)]
    }

    /// What resting fluid pushes along a link, over its weight. It is left out of the sums, since
    /// beads that touch lose links, and the pressure would glue them.
    pub fn resting_push(&self) -> f64 {
        2.0 * (self.bulk[0] + self.bulk[1] + self.coupling * potential(self.bulk[0]) * potential(self.bulk[1]))
    }

    /// What a bead adds to the densities of red and blue that its nodes show to the fluid.
    pub fn paint(&self) -> [f64; 2] {
        [self.colour.max(0.0), (-self.colour).max(0.0)]
    }

    /// All of a bead's nodes and their neighbours lie from this far below its cell to one more above.
    pub fn reach(&self) -> usize {
        (self.radius + self.hysteresis) as usize + 1
    }

    /// Along one axis, the node at `place`. Beyond a wall it is the nearest one.
    #[inline(always)]
    pub fn wrapped(&self, axis: usize, place: i64) -> usize {
        let count = self.size[axis] as i64;
        (if axis == 2 && self.has_walls() { place.clamp(0, count - 1) } else { place.rem_euclid(count) }) as usize
    }

    pub fn node(&self, place: [i64; 3]) -> usize {
        let [x, y, z] = [0, 1, 2].map(|axis| self.wrapped(axis, place[axis]));
        (y * self.size[2] + z) * self.size[0] + x
    }

    /// To `point` from the nearest image of `centre`.
    pub fn separation(&self, point: Vector, centre: Vector) -> Vector {
        let [x, y, z] = [0, 1, 2].map(|axis| point[axis] - centre[axis]);
        let z = if self.has_walls() { z } else { nearest_image(z, self.size[2]) };
        [nearest_image(x, self.size[0]), nearest_image(y, self.size[1]), z]
    }

    pub fn is_at_wall(&self, bead: &Body) -> bool {
        let margin = self.radius + LEAST_WALL_GAP;
        self.has_walls() && !(margin..=self.size[2] as f64 - margin).contains(&(bead.centre[2] + 0.5))
    }

    /// For the step that follows `done`. The weight comes on gradually, and the side field over two periods.
    pub fn drive(&self, done: u64) -> Drive {
        let periods = done.saturating_sub(self.release) as f64 / self.period;
        Drive {
            weight: self.weight * ((done + 1) as f64 / self.weight_ramp.max(1) as f64).min(1.0),
            side_field: self.field * self.modulation * (0.5 * periods).min(1.0) * (TAU * periods.fract()).sin(),
            is_released: done >= self.release,
        }
    }

    /// What the paper's scheme multiplies a refilled density by.
    pub fn refill_factor(&self, totals: &[f64; 8], component: usize) -> f64 {
        if !self.is_paper || totals[MASS + component] == 0.0 {
            return 1.0;
        }
        let rarity = (totals[MASS] + totals[MASS + 1]) / totals[MASS + component];
        1.0 - (REFILL_GAIN * rarity * totals[EXCESS + component] / self.nodes() as f64).clamp(-0.5, 0.5)
    }

    fn densities_at(&self, place: [usize; 3]) -> [f64; 2] {
        match self.filling {
            Filling::Custom { densities, .. } => densities(place),
            Filling::Layers(level) => {
                let blueness = (self.bulk[0] - self.bulk[1]) * ((place[2] as f64 - level) / INTERFACE_WIDTH).tanh();
                [-blueness, blueness].map(|excess| 0.5 * (self.bulk[0] + self.bulk[1] + excess))
            }
        }
    }
}

impl Fluid for Setup {
    fn nodes(&self) -> usize {
        self.size.iter().product()
    }

    fn field_count(&self) -> usize {
        PLAIN_FIELDS + if self.keeps_populations() { 38 } else { 0 }
    }

    fn start(&self) -> State {
        let ([nx, ny, nz], nodes) = (self.size, self.nodes());
        let fields = vec![0.0; self.field_count() * nodes];
        let mut state = State { bodies: self.bodies.clone(), fields, ..State::default() };
        let side = 2 * self.reach() + 2;
        for (index, bead) in self.bodies.iter().enumerate().rev() {
            for (i, j, k) in ndarray::indices((side, side, side)) {
                let place = [0, 1, 2]
                    .map(|axis| bead.centre[axis].floor() as i64 + [i, j, k][axis] as i64 - self.reach() as i64);
                let offset = [0, 1, 2].map(|axis| place[axis] as f64 - bead.centre[axis]);
                if dot(offset, offset) < self.radius * self.radius {
                    state.fields[self.node(place)] = (index + 1) as f64;
                }
            }
        }
        for y in 0..ny {
            for z in 0..nz {
                // Summing by rows keeps the rounding of the mass small.
                let mut masses = [0.0; 2];
                for x in 0..nx {
                    let node = (y * nz + z) * nx + x;
                    for (component, density) in self.densities_at([x, y, z]).into_iter().enumerate() {
                        state.fields[(1 + component) * nodes + node] = density;
                        masses[component] += if state.fields[node] == 0.0 { density } else { 0.0 };
                        for direction in (0..19).filter(|_| self.keeps_populations()) {
                            let field = PLAIN_FIELDS + 19 * component + direction;
                            state.fields[field * nodes + node] = weight_3d(direction) * density;
                        }
                    }
                }
                state.totals[MASS] += masses[0];
                state.totals[MASS + 1] += masses[1];
            }
        }
        state
    }

    fn bytes_on_cpu(&self, precision: Precision) -> f64 {
        (super::grid::numbers_in_a_row(self) * self.size[1] * self.size[2] * precision.bytes()) as f64
    }

    fn on_cpu(&self, precision: Precision) -> crate::Result<Box<dyn Engine>> {
        match precision {
            Precision::F32 => Ok(Box::new(OnCpu::<f32>::new(self)?)),
            Precision::F64 => Ok(Box::new(OnCpu::<f64>::new(self)?)),
        }
    }

    #[cfg(feature = "gpu")]
    fn on_gpu(&self) -> Box<dyn crate::fluids::lattice::gpu::Program> {
        Box::new(self.clone())
    }

    fn explain(&self, cause: Cause) -> String {
        match cause {
            Cause::Detached(bead) => format!("bead {bead} has detached from the interface; use a smaller weight"),
            Cause::AtWall(bead) => format!("bead {bead} has reached a wall; use deeper layers, or a smaller weight"),
            Cause::Touched(first, second) => {
                format!("beads {first} and {second} overlap by a node; use a weaker field or moment")
            }
            Cause::Unstable | Cause::AtWindowEnd(_) => {
                "the flow went unstable, or a bead's surface reached Mach 0.5; use a higher resolution, or weaker forces".into()
            }
        }
    }
}
