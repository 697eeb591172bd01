//! A bead's surface on the CPU: its links, what the fluid sends along them, and nodes that change hands.

use super::grid::{Grid, Site};
use super::setup::{Setup, equilibrium};
use crate::cpu::simd::Real;
use crate::fluids::lattice::body::{Body, LinkSums};
use crate::fluids::lattice::stencil::{D3Q19, opposite, vector_3d, weight_3d};
use crate::vector::{Vector, add_scaled, cross, dot, scaled};

/// A place in the cube of nodes around a bead.
type Spot = [usize; 3];

/// A fluid node beside the bead.
struct Neighbour {
    spot: Spot,
    node: usize,
    /// A bit for each direction that leads into the bead.
    directions: u32,
    densities: [f64; 2],
}

#[derive(Default)]
pub(super) struct Shell {
    /// For each axis of the cube: the sites, and their offsets from the centre.
    sites: [Vec<Site>; 3],
    offsets: [Vec<f64>; 3],
    /// For each row of the cube, bits along x: the bead's own nodes, and fluid ones.
    own_bits: Vec<u128>,
    fluid_bits: Vec<u128>,
    neighbours: Vec<Neighbour>,
    /// Red and blue along each link, in the order of the neighbours and their directions.
    sent: Vec<[f64; 2]>,
    /// The densities that the bead's outer nodes show to the fluid.
    pub virtual_fluid: Vec<(usize, [f64; 2])>,
    pub sums: LinkSums<6>,
    /// Whether both fluids wet it.
    pub is_at_interface: bool,
}

#[inline(always)]
fn beside([x, y, z]: Spot, direction: usize) -> Spot {
    let [ex, ey, ez] = D3Q19[direction];
    [(x as i64 + ex) as usize, (y as i64 + ey) as usize, (z as i64 + ez) as usize]
}

/// The positions of the bits that are set.
#[inline(always)]
fn ones(mut bits: u128) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        position
    })
}

impl Shell {
    /// Lays the cube around the bead, with a margin for the neighbours of its nodes.
    pub fn centre_on<T: Real>(&mut self, setup: &Setup, grid: &Grid<T>, bead: &Body) {
        for axis in 0..3 {
            let (cell, reach) = (bead.centre[axis].floor() as i64, setup.reach() as i64);
            let places = cell - reach - 1..cell + reach + 3;
            self.sites[axis].clear();
            self.sites[axis].extend(places.clone().map(|place| grid.site_along(setup, axis, place)));
            self.offsets[axis].clear();
            self.offsets[axis].extend(places.map(|place| place as f64 - bead.centre[axis]));
        }
    }

    #[inline(always)]
    fn side(&self) -> usize {
        self.sites[0].len()
    }

    #[inline(always)]
    fn site(&self, [x, y, z]: Spot) -> Site {
        let [x, y, z] = [self.sites[0][x], self.sites[1][y], self.sites[2][z]];
        Site { node: x.node + y.node + z.node, potential: x.potential + y.potential + z.potential }
    }

    #[inline(always)]
    fn offset(&self, [x, y, z]: Spot) -> Vector {
        [self.offsets[0][x], self.offsets[1][y], self.offsets[2][z]]
    }

    /// The rows of the cube, without its margin, that pass within `reach` of the centre.
    fn rows_within(&self, reach: f64) -> Vec<[usize; 2]> {
        let inner = 1..self.side() - 1;
        let rows = inner.clone().flat_map(|y| inner.clone().map(move |z| [y, z]));
        rows.filter(|&[y, z]| self.offsets[1][y].powi(2) + self.offsets[2][z].powi(2) < reach * reach).collect()
    }

    /// For each direction, the nodes of a row whose neighbour that way has its bit set.
    #[inline(always)]
    fn leading_to(&self, bits: &[u128], [y, z]: [usize; 2]) -> [u128; 19] {
        let mut leading = [0; 19];
        for (direction, nodes) in leading.iter_mut().enumerate().skip(1) {
            let [shift, y, z] = beside([1, y, z], direction);
            *nodes = (bits[y * self.side() + z] << 1) >> shift;
        }
        leading
    }

    /// Finds the links, and the virtual fluid: the mean of each outer node's fluid neighbours.
    pub fn find_links<T: Real>(&mut self, setup: &Setup, grid: &Grid<T>, index: usize) {
        let (side, own) = (self.side(), T::of(-(index as f64)));
        let (openness, blocks) = (&grid.openness[..], &grid.moments.blocks[..]);
        let rows = self.rows_within(setup.radius + setup.hysteresis + 1.5);
        for bits in [&mut self.own_bits, &mut self.fluid_bits] {
            bits.clear();
            bits.resize(side * side, 0);
        }
        for &[y, z] in &rows {
            let row = self.sites[1][y].node + self.sites[2][z].node;
            let (mut own_bits, mut fluid_bits) = (0, 0);
            for site in self.sites[0][1..side - 1].iter().rev() {
                own_bits = (own_bits | u128::from(openness[row + site.node] == own)) << 1;
                fluid_bits = (fluid_bits | u128::from(openness[row + site.node] > T::of(0.0))) << 1;
            }
            (self.own_bits[y * side + z], self.fluid_bits[y * side + z]) = (own_bits, fluid_bits);
        }

        self.neighbours.clear();
        // For each node of the cube: the sums of red and blue, and their number.
        let mut wetting = vec![[0.0; 3]; side.pow(3)];
        let steps = D3Q19.map(|[x, y, z]| ((y * side as i64 + z) * side as i64 + x) as isize);
        for &[y, z] in &rows {
            let leading = self.leading_to(&self.own_bits, [y, z]);
            let mut directions = [0_u32; 128];
            let (fluid, mut any) = (self.fluid_bits[y * side + z], 0);
            for (direction, bits) in leading.into_iter().enumerate() {
                ones(bits & fluid).for_each(|x| directions[x] |= 1 << direction);
                any |= bits & fluid;
            }
            for x in ones(any) {
                let node = self.site([x, y, z]).node;
                let densities = [blocks[node / 8][0][node % 8].into(), blocks[node / 8][1][node % 8].into()];
                for direction in ones(directions[x].into()) {
                    let sums = &mut wetting[((y * side + z) * side + x).wrapping_add_signed(steps[direction])];
                    *sums = [sums[0] + densities[0], sums[1] + densities[1], sums[2] + 1.0];
                }
                self.neighbours.push(Neighbour { spot: [x, y, z], node, directions: directions[x], densities });
            }
        }

        self.virtual_fluid.clear();
        let paint = setup.paint();
        for &[y, z] in &rows {
            for x in ones(self.own_bits[y * side + z]) {
                let [red, blue, count] = wetting[(y * side + z) * side + x];
                if count > 0.0 {
                    let node = self.site([x, y, z]).node;
                    self.virtual_fluid.push((node, [red / count + paint[0], blue / count + paint[1]]));
                }
            }
        }
        let reds = self.neighbours.iter().filter(|neighbour| neighbour.densities[0] > neighbour.densities[1]).count();
        self.is_at_interface = reds > 0 && reds < self.neighbours.len();
    }

    /// Collides the neighbours, as the bulk does, and sums what they send into the bead.
    pub fn sum_links<T: Real>(&mut self, setup: &Setup, grid: &Grid<T>) {
        let (resting, kept) = (setup.resting_push(), 1.0 - setup.relaxation_time.recip());
        let (red_potentials, blue_potentials) = (&grid.potentials[..], &grid.potentials[grid.potential_pitch()..]);
        let mut sums = LinkSums::default();
        let mut sent = std::mem::take(&mut self.sent);
        sent.clear();
        for &Neighbour { spot, node, directions, densities } in &self.neighbours {
            let mut potentials = [[0.0; 2]; 19];
            for (direction, both) in potentials.iter_mut().enumerate() {
                let at = self.site(beside(spot, direction)).potential;
                *both = [red_potentials[at].into(), blue_potentials[at].into()];
            }
            let density = densities[0] + densities[1];
            let common = scaled(density.recip(), [grid.moment(node, 2), grid.moment(node, 3), grid.moment(node, 4)]);
            let velocity = |component: usize| {
                let pull = -setup.coupling * potentials[0][component] / (densities[component] + 1e-30);
                let acceleration =
                    add_scaled(setup.accelerations[component], pull, gradient(&potentials, 1 - component));
                add_scaled(common, setup.relaxation_time, acceleration)
            };
            let (red, blue) = (velocity(0), velocity(1));
            let offset = self.offset(spot);
            for direction in ones(directions.into()) {
                let mut both =
                    [densities[0] * equilibrium(direction, red), densities[1] * equilibrium(direction, blue)];
                if setup.keeps_populations() {
                    for (component, value) in both.iter_mut().enumerate() {
                        let old: f64 =
                            grid.moments.populations[grid.population_index(node, 19 * component + direction)].into();
                        *value += kept * (old - *value);
                    }
                }
                // The bead feels the reaction to its virtual fluid too.
                let repulsion =
                    potentials[0][0] * potentials[direction][1] + potentials[0][1] * potentials[direction][0];
                let push = 2.0 * (both[0] + both[1]) + weight_3d(direction) * (setup.coupling * repulsion - resting);
                let along = vector_3d(direction);
                let [x, y, z] = cross(offset, along);
                sums.add([along[0], along[1], along[2], x, y, z], push, 6.0 * weight_3d(direction) * density);
                sent.push(both);
            }
        }
        (self.sums, self.sent) = (sums, sent);
    }

    /// Returns what was sent to the streamed fluid, from a surface that moves with `bead`.
    pub fn bounce<T: Real>(&self, setup: &Setup, grid: &mut Grid<T>, bead: &Body) {
        let mut sent = self.sent.iter();
        for &Neighbour { spot, node, directions, densities } in &self.neighbours {
            let surface = add_scaled(bead.velocity, 1.0, cross(bead.spin, self.offset(spot)));
            let (mut masses, mut momentum) = ([0.0; 2], [0.0; 3]);
            for (direction, sent) in ones(directions.into()).zip(sent.by_ref()) {
                let along = vector_3d(direction);
                let yielding = 6.0 * weight_3d(direction) * dot(along, surface);
                let returned = [sent[0] - yielding * densities[0], sent[1] - yielding * densities[1]];
                masses = [masses[0] + returned[0], masses[1] + returned[1]];
                momentum = add_scaled(momentum, -returned[0] - returned[1], along);
                for component in (0..2).filter(|_| setup.keeps_populations()) {
                    let index = grid.population_index(node, 19 * component + opposite(direction));
                    grid.moments.populations[index] = T::of(returned[component]);
                }
            }
            let block = &mut grid.moments.blocks[node / 8];
            for (moment, change) in block.iter_mut().zip([masses[0], masses[1], momentum[0], momentum[1], momentum[2]])
            {
                moment[node % 8] += T::of(change);
            }
        }
    }

    /// The bead's nodes that it has left, and the nodes within it that are not its own.
    pub fn changes<T: Real>(&self, setup: &Setup, grid: &Grid<T>, index: usize) -> Vec<Change> {
        let (outer, inner) = ((setup.radius + setup.hysteresis).powi(2), (setup.radius - setup.hysteresis).powi(2));
        let (openness, own) = (&grid.openness[..], T::of(-(index as f64)));
        let mut changes = Vec::new();
        for [y, z] in self.rows_within(setup.radius + setup.hysteresis + 1.0) {
            let row = self.sites[1][y].node + self.sites[2][z].node;
            let across = self.offsets[1][y].powi(2) + self.offsets[2][z].powi(2);
            for x in 1..self.side() - 1 {
                let (node, square) = (row + self.sites[0][x].node, across + self.offsets[0][x].powi(2));
                let is_own = openness[node] == own;
                if (is_own & (square >= outer)) | (!is_own & (square < inner)) {
                    let refill = is_own.then(|| self.densities_beside(setup, grid, [x, y, z]));
                    changes.push(Change { node, offset: self.offset([x, y, z]), refill });
                }
            }
        }
        changes
    }

    /// The means over the fluid neighbours. A node that other beads enclose gets an even mixture.
    fn densities_beside<T: Real>(&self, setup: &Setup, grid: &Grid<T>, spot: Spot) -> [f64; 2] {
        let (mut sums, mut count) = ([0.0; 2], 0.0);
        for node in (1..19).map(|direction| self.site(beside(spot, direction)).node).filter(|&node| grid.is_fluid(node))
        {
            sums = [sums[0] + grid.moment(node, 0), sums[1] + grid.moment(node, 1)];
            count += 1.0;
        }
        if count > 0.0 { sums.map(|sum| sum / count) } else { [0.5 * (setup.bulk[0] + setup.bulk[1]); 2] }
    }
}

/// A node that a bead uncovers, with the densities that fill it, or else one that it covers.
pub(super) struct Change {
    pub node: usize,
    pub offset: Vector,
    pub refill: Option<[f64; 2]>,
}

/// The sum of weight times direction times one component's potential.
#[inline(always)]
pub(super) fn gradient(potentials: &[[f64; 2]; 19], component: usize) -> Vector {
    let rise = |direction: usize| potentials[direction][component] - potentials[direction + 1][component];
    let [x, y, z, xy, x_y, xz, x_z, yz, y_z] =
        [rise(1), rise(3), rise(5), rise(7), rise(9), rise(11), rise(13), rise(15), rise(17)];
    scaled(weight_3d(7), [2.0 * x + xy + x_y + xz + x_z, 2.0 * y + xy - x_y + yz + y_z, 2.0 * z + xz - x_z + yz - y_z])
}
