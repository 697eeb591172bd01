//! The channel in lattice units, and the formulas that all processors share.
//!
//! Node (x, y) has the index `x * ny + y`. After the owners, a state's fields are the nine
//! populations after collision.

use super::Links;
use super::cpu::OnCpu;
use crate::Precision;
use crate::fluids::lattice::body::{Body, nearest_image};
use crate::fluids::lattice::engine::{Cause, Engine, Fluid, State};
use crate::fluids::lattice::stencil::{D2Q9, weight_2d};
use std::f64::consts::PI;

/// The totals of a state: the body force of the last step, and the window's first column.
pub(super) const DRIVE: usize = 0;
pub(super) const FIRST_COLUMN: usize = 1;

/// In nodes. There is no lubrication, so narrower gaps would be wrong.
pub(super) const LEAST_GAP: f64 = 2.0;
/// The steps between two looks at the gaps, and between two levellings of the pressure.
pub(super) const GAPS_EVERY: u64 = 8;
pub(super) const LEVEL_EVERY: u64 = 1000;

#[derive(Clone, Copy, Debug)]
pub(super) struct Kind {
    pub radius: f64,
    pub friction_ratio: f64,
    /// It keeps the motion that it starts with.
    pub is_towed: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Setup {
    pub size: [usize; 2],
    pub has_walls: bool,
    pub is_window: bool,
    /// 1, or 0 without the terms that are quadratic in the velocity.
    pub advection: f64,
    pub links: Links,
    /// The inverse relaxation times of the even and the odd parts.
    pub even_rate: f64,
    pub odd_rate: f64,
    /// The inverse thickness of a boundary layer.
    pub screening: f64,
    /// The rate at which the plates slow the fluid.
    pub friction: f64,
    /// Of the flow far from walls and discs.
    pub speed: f64,
    /// The steps before the centres move.
    pub release: u64,
    pub kinds: Vec<Kind>,
    pub bodies: Vec<Body>,
}

impl Setup {
    /// Nothing beyond a side wall.
    #[inline(always)]
    pub fn node(&self, x: i64, y: i64) -> Option<usize> {
        let [nx, ny] = self.size.map(|count| count as i64);
        let row = if (0..ny).contains(&y) { Some(y) } else { (!self.has_walls).then(|| y.rem_euclid(ny)) };
        Some((x.rem_euclid(nx) * ny + row?) as usize)
    }

    /// The speed in row `y` of the empty channel.
    pub fn profile(&self, y: usize) -> f64 {
        if !self.has_walls {
            return self.speed;
        }
        // The ratio of two cosh, through exponentials that cannot overflow.
        let decay = |distance: f64| (-self.screening * distance).exp();
        let (y, width) = (y as f64 + 0.5, self.size[1] as f64);
        self.speed * (1.0 - (decay(y) + decay(width - y)) / (1.0 + decay(width)))
    }

    /// How much body force a disc's speed adds, so that the flux stays the same.
    pub fn drive_per_speed(&self, kind: &Kind) -> f64 {
        if self.is_window || kind.is_towed {
            return 0.0;
        }
        let [length, mut width] = self.size.map(|count| count as f64);
        if self.has_walls {
            width -= 2.0 / self.screening * (0.5 * self.screening * width).tanh();
        }
        self.friction * (kind.friction_ratio - 1.0) * PI * kind.radius.powi(2) / (width * length)
    }

    /// The body force without discs. A window is driven by its ends.
    pub fn bare_drive(&self) -> f64 {
        if self.is_window { 0.0 } else { self.friction * self.speed }
    }

    /// Quadratic links need the flow's curvature, which is this times the third moments after collision.
    pub fn curvature_factor(&self) -> f64 {
        let odd_time = self.odd_rate.recip();
        if self.links == Links::Quadratic { (odd_time - 0.5) / (1.0 - odd_time) } else { 0.0 }
    }

    /// The populations after collision of a node in equilibrium.
    pub fn equilibrium(&self, pressure: f64, [ux, uy]: [f64; 2], drive: f64) -> [f64; 9] {
        let force = [drive - self.friction * ux, -self.friction * uy];
        std::array::from_fn(|i| {
            let [ex, ey] = D2Q9[i].map(|part| part as f64);
            let along = ex * ux + ey * uy;
            let quadratic = self.advection * (4.5 * along * along - 1.5 * (ux * ux + uy * uy));
            weight_2d(i) * (pressure + 3.0 * along + quadratic + 1.5 * (ex * force[0] + ey * force[1]))
        })
    }

    /// The first column of a window with the discs in its middle.
    pub fn first_column(&self, discs: &[Body]) -> i64 {
        let centroid = discs.iter().map(|disc| disc.centre[0]).sum::<f64>() / discs.len().max(1) as f64;
        (centroid + 1.0 - 0.5 * self.size[0] as f64).floor() as i64
    }

    /// The first gap that is too narrow.
    pub fn narrow_gap(&self, discs: &[Body], first_column: i64) -> Option<Cause> {
        let [nx, ny] = self.size;
        let is_within =
            |place: f64, nodes: usize, margin: f64| (margin..=nodes as f64 - margin).contains(&(place + 0.5));
        for (index, (disc, kind)) in discs.iter().zip(&self.kinds).enumerate() {
            let reach = kind.radius + LEAST_GAP;
            if self.has_walls && !is_within(disc.centre[1], ny, reach) {
                return Some(Cause::AtWall(index));
            }
            if self.is_window && !is_within(disc.centre[0] - first_column as f64, nx, reach + LEAST_GAP) {
                return Some(Cause::AtWindowEnd(index));
            }
            for (earlier, other) in discs[..index].iter().enumerate() {
                let dx = nearest_image(disc.centre[0] - other.centre[0], nx);
                let dy = disc.centre[1] - other.centre[1];
                let dy = if self.has_walls { dy } else { nearest_image(dy, ny) };
                if dx * dx + dy * dy < (reach + self.kinds[earlier].radius).powi(2) {
                    return Some(Cause::Touched(earlier, index));
                }
            }
        }
        None
    }

    /// The nodes in and just around a disc, each with its place and its offset from the centre.
    pub fn around(&self, disc: &Body, radius: f64) -> impl Iterator<Item = (usize, [i64; 2], [f64; 2])> {
        let [cx, cy, _] = disc.centre;
        let span = move |centre: f64| (centre - radius - 1.0).ceil() as i64..=(centre + radius + 1.0).floor() as i64;
        let places = span(cx).flat_map(move |x| span(cy).map(move |y| [x, y]));
        places.filter_map(move |[x, y]| Some((self.node(x, y)?, [x, y], [x as f64 - cx, y as f64 - cy])))
    }
}

impl Fluid for Setup {
    fn nodes(&self) -> usize {
        self.size[0] * self.size[1]
    }

    fn field_count(&self) -> usize {
        10
    }

    fn start(&self) -> State {
        let ([nx, ny], nodes) = (self.size, self.nodes());
        let mut state = State { bodies: self.bodies.clone(), fields: vec![0.0; 10 * nodes], ..State::default() };
        let first_column = self.first_column(&self.bodies);
        state.totals[DRIVE] = self.bare_drive();
        state.totals[FIRST_COLUMN] = first_column as f64;
        let slope = if self.is_window { -3.0 * self.friction * self.speed } else { 0.0 };
        let profile: Vec<f64> = (0..ny).map(|y| self.profile(y)).collect();
        for column in 0..nx {
            let pressure = slope * (column as f64 - 0.5 * nx as f64);
            let first_node = (first_column + column as i64).rem_euclid(nx as i64) as usize * ny;
            for (y, &speed) in profile.iter().enumerate() {
                for (i, value) in self.equilibrium(pressure, [speed, 0.0], self.bare_drive()).into_iter().enumerate() {
                    state.fields[(1 + i) * nodes + first_node + y] = value;
                }
            }
        }
        for (index, (disc, kind)) in self.bodies.iter().zip(&self.kinds).enumerate() {
            for (node, _, [x, y]) in self.around(disc, kind.radius) {
                if x * x + y * y < kind.radius * kind.radius {
                    state.fields[node] = (index + 1) as f64;
                }
            }
        }
        state
    }

    fn bytes_on_cpu(&self, precision: Precision) -> f64 {
        (9 * super::populations::section_length(self.size) * precision.bytes() + 2 * self.nodes()) as f64
    }

    fn on_cpu(&self, precision: Precision) -> crate::Result<Box<dyn Engine>> {
        match precision {
            Precision::F32 => Ok(Box::new(OnCpu::<f32>::new(self))),
            Precision::F64 => Ok(Box::new(OnCpu::<f64>::new(self))),
        }
    }

    #[cfg(feature = "gpu")]
    fn on_gpu(&self) -> Box<dyn crate::fluids::lattice::gpu::Program> {
        Box::new(self.clone())
    }

    fn explain(&self, cause: Cause) -> String {
        const GAP: &str = "where the lattice cannot resolve the gap; use a higher resolution, or another start";
        match cause {
            Cause::Touched(first, second) => format!("discs {first} and {second} are within two nodes, {GAP}"),
            Cause::AtWall(disc) => format!("disc {disc} is within two nodes of a side wall, {GAP}"),
            Cause::AtWindowEnd(disc) => format!("disc {disc} is at an end of the window; use a longer channel"),
            Cause::Unstable | Cause::Detached(_) => {
                "the flow went unstable; use a higher resolution, or a lower Reynolds number".into()
            }
        }
    }
}
