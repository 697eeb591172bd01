//! A disc's surface on the CPU: its links, and what returns along them.

use super::Links;
use super::populations::Populations;
use super::setup::{Kind, Setup};
use crate::cpu::simd::Real;
use crate::fluids::lattice::body::{Body, LinkSums};
use crate::fluids::lattice::stencil::{D2Q9, opposite, weight_2d};
use std::f64::consts::PI;

/// A disc's links, which last until a node changes hands.
#[derive(Clone, Default)]
pub(super) struct Outline {
    neighbours: Vec<Neighbour>,
    /// In the order of the neighbours.
    links: Vec<Link>,
    /// The solid nodes: their number, their centroid, and their moment of inertia about it.
    solid_nodes: f64,
    centroid: [f64; 2],
    spread: f64,
    /// No node changes hands while the centre stays within `clearance` of `surveyed_at`.
    pub surveyed_at: [f64; 2],
    pub clearance: f64,
}

/// A fluid node beside the disc.
#[derive(Clone)]
struct Neighbour {
    node: usize,
    place: [f64; 2],
    link_count: usize,
}

#[derive(Clone)]
struct Link {
    /// From the fluid node to the solid one.
    direction: usize,
    solid: usize,
    /// The next two nodes away from the disc.
    behind: [Option<usize>; 2],
    /// What returns is `reflected - resistance * lever . motion`.
    reflected: f64,
    resistance: f64,
    lever: [f64; 3],
}

impl Outline {
    pub fn find_links(&mut self, setup: &Setup, owners: &[u16], index: usize, disc: &Body) {
        let radius = setup.kinds[index].radius;
        // The distance is looked at first, since wrapping a place into the box takes a division.
        let own_node = |[x, y]: [i64; 2]| {
            let square = (x as f64 - disc.centre[0]).powi(2) + (y as f64 - disc.centre[1]).powi(2);
            if square > (radius + 0.5).powi(2) {
                return None;
            }
            setup.node(x, y).filter(|&node| usize::from(owners[node]) == index + 1)
        };
        self.neighbours.clear();
        self.links.clear();
        let mut solid = Vec::new();
        for (node, [x, y], _) in setup.around(disc, radius) {
            if own_node([x, y]).is_some() {
                solid.push([x, y]);
            }
            if owners[node] != 0 {
                continue;
            }
            let first_link = self.links.len();
            for (direction, [ex, ey]) in D2Q9.into_iter().enumerate().skip(1) {
                let Some(solid) = own_node([x + ex, y + ey]) else { continue };
                let behind = [1, 2].map(|steps| setup.node(x - steps * ex, y - steps * ey));
                let lever = [ex as f64, ey as f64, 0.0];
                self.links.push(Link { direction, solid, behind, reflected: 0.0, resistance: 0.0, lever });
            }
            if self.links.len() > first_link {
                let link_count = self.links.len() - first_link;
                self.neighbours.push(Neighbour { node, place: [x as f64, y as f64], link_count });
            }
        }
        // These leave the centre out, so a resumed run finds the same bits.
        self.solid_nodes = solid.len() as f64;
        self.centroid = [0, 1].map(|axis| solid.iter().map(|place| place[axis]).sum::<i64>() as f64 / self.solid_nodes);
        let square = |&[x, y]: &[i64; 2]| (x as f64 - self.centroid[0]).powi(2) + (y as f64 - self.centroid[1]).powi(2);
        self.spread = solid.iter().map(square).sum();
    }

    /// Brings the links up to date, and sums what the fluid does to the disc.
    pub fn sum_links<T: Real>(
        &mut self,
        setup: &Setup,
        f: &Populations<T>,
        owners: &[u16],
        disc: &Body,
        radius: f64,
    ) -> LinkSums<3> {
        let mut sums = LinkSums::default();
        let (mut links, curvature_factor) = (self.links.iter_mut(), setup.curvature_factor());
        for &Neighbour { node, place, link_count } in &self.neighbours {
            let (x, y) = (place[0] - disc.centre[0], place[1] - disc.centre[1]);
            let outside = x * x + y * y - radius * radius;
            let here: [f64; 9] = std::array::from_fn(|direction| f.get(direction, node));
            let curvature = third_moments(&here).map(|moment| curvature_factor * moment);
            for link in links.by_ref().take(link_count) {
                let [ex, ey, _] = link.lever;
                let (along, is_diagonal) = (x * ex + y * ey, link.direction > 4);
                let (square, per_square) = if is_diagonal { (2.0, 0.5) } else { (1.0, 1.0) };
                let cut = -per_square * (along + (along * along - outside * square).max(0.0).sqrt());
                let bend = if is_diagonal { -0.5 } else { 1.0 } * (ex * curvature[0] + ey * curvature[1]);
                link.interpolate(setup.links, f, owners, &here, cut, bend);
                link.lever[2] = x * ey - y * ex;
                sums.add(link.lever, here[link.direction] + link.reflected, link.resistance);
            }
        }
        sums
    }

    /// The body force stands for a pressure gradient, which acts on the disc too.
    ///
    /// Links measure the load on the staircase of solid nodes. Between that and the circle, fluid moves with the
    /// disc and rubs on the plates, and quadratic links take this out. It is up to 7% of a torque.
    pub fn add_body_forces(&self, setup: &Setup, kind: &Kind, disc: &Body, drive: f64, sums: &mut LinkSums<3>) {
        if setup.links != Links::Quadratic {
            sums.push[0] += drive * self.solid_nodes;
            return;
        }
        let (x, y) = (self.centroid[0] - disc.centre[0], self.centroid[1] - disc.centre[1]);
        let (staircase, circle) = (setup.friction * self.solid_nodes, setup.friction * PI * kind.radius.powi(2));
        sums.add([1.0, 0.0, -y], drive * self.solid_nodes, staircase);
        sums.add([0.0, 1.0, x], 0.0, staircase);
        sums.add([1.0, 0.0, 0.0], 0.0, -circle);
        sums.add([0.0, 1.0, 0.0], 0.0, -circle);
        sums.add([0.0, 0.0, 1.0], 0.0, setup.friction * self.spread - 0.5 * circle * kind.radius.powi(2));
    }

    /// Puts what returns along each link into its solid node, from where it streams.
    pub fn bounce<T: Real>(&self, populations: &mut Populations<T>, disc: &Body) {
        for link in &self.links {
            let [x, y, turning] = link.lever;
            let surface = x * disc.velocity[0] + y * disc.velocity[1] + turning * disc.spin[2];
            populations.set(opposite(link.direction), link.solid, link.reflected - link.resistance * surface);
        }
    }
}

/// What the odd parts along x and y hold beyond the node's momentum. A diagonal holds minus half of both.
#[inline(always)]
fn third_moments(f: &[f64; 9]) -> [f64; 2] {
    let (rising, falling) = (f[5] - f[6], f[7] - f[8]);
    [f[1] - f[2] - 2.0 * (rising + falling), f[3] - f[4] - 2.0 * (rising - falling)].map(|sum| sum * (1.0 / 6.0))
}

impl Link {
    /// `here` are the fluid node's populations, and `cut` is the fraction of the link at which it meets the circle.
    /// `bend` is what the flow's curvature adds to them. A rule that lacks its fluid nodes gives way to a simpler one.
    #[inline(always)]
    fn interpolate<T: Real>(
        &mut self,
        rule: Links,
        f: &Populations<T>,
        owners: &[u16],
        here: &[f64; 9],
        cut: f64,
        bend: f64,
    ) {
        let (forth, back) = (self.direction, opposite(self.direction));
        let (sent, leaving) = (here[forth], here[back]);
        let fluid = |node: Option<usize>| node.filter(|&node| owners[node] == 0);
        let (reflected, wall_factor) = match (rule, fluid(self.behind[0]), fluid(self.behind[1])) {
            (Links::Plain, ..) | (_, None, _) => (sent, 1.0),
            (Links::Quadratic, Some(next), Some(last)) => {
                let scale = ((1.0 + cut) * (1.0 + cut)).recip();
                let near = (1.0 - 2.0 * cut * (1.0 + cut)) * (f.get(forth, next) - leaving);
                let far = cut * cut * (f.get(forth, last) - f.get(back, next));
                (sent + scale * (near + far + 4.0 * bend), 2.0 * scale)
            }
            (Links::Quadratic | Links::Central, Some(next), _) => {
                let slope = (1.0 - 2.0 * cut) / (1.0 + 2.0 * cut);
                (sent + slope * (f.get(forth, next) - leaving), 1.0 + slope)
            }
            (Links::Bouzidi, Some(next), _) if cut < 0.5 => {
                (sent + (1.0 - 2.0 * cut) * (f.get(forth, next) - sent), 1.0)
            }
            (Links::Bouzidi, ..) => (leaving + 0.5 / cut * (sent - leaving), 0.5 / cut),
        };
        self.reflected = reflected;
        self.resistance = 6.0 * weight_2d(forth) * wall_factor;
    }
}
