//! Collision and streaming of the two fluids on the CPU.
//!
//! A row's populations exist only in a worker's cache. They are added at once into the moments of the
//! nine rows that they stream to. A worker fills a slab of planes, and collides one more plane on either
//! side, so every sum has the same order however the planes are shared out.

use super::grid::{Block, Grid, Moments};
use super::setup::Setup;
use super::slabs::Slabs;
use crate::cpu::simd::{ROW, Real, dispatch, load, store};
use crate::fluids::lattice::stencil::{D3Q19, opposite, weight_3d};
use crate::parallel;
use crate::vector::scaled;
use fearless_simd::Level;
use fearless_simd::prelude::*;

/// Keeps the division by an absent component's density finite.
const TINY: f64 = 1e-30;

/// The populations of one row after collision: 38 rows, with a vector's margin at both ends.
struct Outgoing<T> {
    values: Vec<T>,
    /// The first row begins here, at a cache line.
    start: usize,
    pitch: usize,
}

impl<T: Real> Outgoing<T> {
    fn new(pitch: usize) -> Self {
        let values = vec![T::of(0.0); 38 * (pitch + 2 * ROW) + ROW + T::LINE];
        Self { start: values.as_ptr().align_offset(64).min(T::LINE), values, pitch }
    }

    /// Where a population's first node lies.
    #[inline(always)]
    fn first(&self, which: usize) -> usize {
        self.start + which * (self.pitch + 2 * ROW) + ROW
    }

    /// What arrives at each node, after moving `shift` along x.
    #[inline(always)]
    fn arriving(&self, which: usize, shift: i64) -> &[[T; ROW]] {
        let first = self.first(which).wrapping_add_signed(-shift as isize);
        &self.values[first..].as_chunks().0[..self.pitch / ROW]
    }

    /// Fills the margins that the periodic shifts read.
    #[inline(always)]
    fn wrap(&mut self, nx: usize) {
        for eastwards in [1, 7, 9, 11, 13] {
            for component in [0, 19] {
                let (east, west) = (self.first(component + eastwards), self.first(component + eastwards + 1));
                self.values[east - 1] = self.values[east + nx - 1];
                self.values[west + nx] = self.values[west];
            }
        }
    }
}

/// Takes `psi = 1 - exp(-rho)` of both components everywhere.
pub(super) fn find_potentials<T: Real>(level: Level, setup: &Setup, grid: &mut Grid<T>, parts: usize) {
    let (rows, nx) = ((setup.size[1] * setup.size[2]).div_ceil(parts), setup.size[0]);
    let (blocks, potentials) = (rows * grid.pitch / ROW, rows * 2 * grid.potential_pitch());
    let find = |(blocks, potentials)| dispatch!(level, simd => potentials_of_rows(simd, nx, blocks, potentials));
    if parts == 1 {
        return find((&grid.moments.blocks[..], &mut grid.potentials[..]));
    }
    parallel::for_each(grid.moments.blocks.chunks(blocks).zip(grid.potentials.chunks_mut(potentials)), find);
}

#[inline(always)]
fn potentials_of_rows<S: Simd, T: Real>(simd: S, nx: usize, blocks: &[Block<T>], potentials: &mut [T]) {
    let count = nx.div_ceil(ROW);
    for (blocks, rows) in blocks.chunks_exact(count).zip(potentials.chunks_exact_mut(2 * (count + 2) * ROW)) {
        let (red, blue) = rows.split_at_mut((count + 2) * ROW);
        let vectors = red[ROW..].as_chunks_mut::<ROW>().0.iter_mut().zip(blue[ROW..].as_chunks_mut::<ROW>().0);
        for (block, (red, blue)) in blocks.iter().zip(vectors) {
            store(potential::<S, T>(simd, load(simd, &block[0])), red);
            store(potential::<S, T>(simd, load(simd, &block[1])), blue);
        }
        for row in [red, blue] {
            (row[ROW - 1], row[ROW + nx]) = (row[ROW + nx - 1], row[ROW]);
        }
    }
}

/// The series for a quarter of the density, doubled twice. It is exact to rounding up to a density of 1.4.
#[inline(always)]
fn potential<S: Simd, T: Real>(simd: S, density: T::Row<S>) -> T::Row<S> {
    const SERIES: [f64; 13] = {
        let mut terms = [-1.0; 13];
        let mut n = 1;
        while n < terms.len() {
            terms[n] = -0.25 * terms[n - 1] / n as f64;
            n += 1;
        }
        terms
    };
    let mut sum = T::Row::<S>::splat(simd, T::of(SERIES[T::EXP_DEGREE]));
    for degree in (1..T::EXP_DEGREE).rev() {
        sum = sum.mul_add(density, T::of(SERIES[degree]));
    }
    let (quarter, two) = (sum * density, T::Row::<S>::splat(simd, T::of(2.0)));
    let half = quarter * (two - quarter);
    half * (two - half)
}

/// Fills `next` with all that the fluid nodes send. Solid nodes send nothing.
pub(super) fn collide_and_stream<T: Real>(
    level: Level,
    setup: &Setup,
    grid: &Grid<T>,
    next: &mut Moments<T>,
    parts: usize,
) {
    let slabs = Slabs::new(next, setup.size[1], parts);
    let work = |worker: usize| fill_slabs(level, setup, grid, &slabs, worker);
    if parts == 1 { work(0) } else { parallel::for_each(0..parts, work) }
}

#[inline(never)]
fn fill_slabs<T: Real>(level: Level, setup: &Setup, grid: &Grid<T>, slabs: &Slabs<T>, worker: usize) {
    loop {
        dispatch!(level, simd => fill_slab(simd, setup, grid, slabs, worker));
        if !slabs.refill(worker) {
            break;
        }
    }
}

#[inline(always)]
fn fill_slab<S: Simd, T: Real>(simd: S, setup: &Setup, grid: &Grid<T>, slabs: &Slabs<T>, worker: usize) {
    let ([nx, _, nz], count) = (setup.size, grid.pitch / ROW);
    let mut outgoing = Outgoing::<T>::new(grid.pitch);
    let mut flows = vec![[T::Row::<S>::splat(simd, T::of(0.0)); 4]; count];
    let heights: Vec<[usize; 3]> = (0..nz as i64).map(|z| [z - 1, z, z + 1].map(|z| setup.wrapped(2, z))).collect();
    let Some(first) = slabs.next_plane(worker) else { return };
    let mut colliding = first.y as i64 - 1;
    // The three planes that the colliding one reaches, where the slab has them.
    let mut targets = [None, None, Some(first)];
    while targets.iter().any(Option::is_some) {
        let y = [-1, 0, 1].map(|step| setup.wrapped(1, colliding + step));
        if let Some(plane) = &mut targets[2] {
            bytemuck::fill_zeroes(plane.blocks);
        }
        for &z in &heights {
            for component in 0..2 {
                find_velocities(simd, setup, grid, [y[0] * nz, y[1] * nz, y[2] * nz], z, component, &mut flows);
                fill_equilibria(simd, &flows, component, &mut outgoing);
            }
            if setup.keeps_populations() {
                remember(simd, setup, grid, y[1] * nz + z[1], &mut outgoing);
            }
            outgoing.wrap(nx);
            let is_blocked = [setup.has_walls() && z[1] == 0, false, setup.has_walls() && z[1] + 1 == nz];
            // Each group has one y and z: the direction without x, then those with it, if any.
            macro_rules! send {
                ($($group:expr),*) => {$({
                    let (ey, ez) = ((D3Q19[$group[0]][1] + 1) as usize, (D3Q19[$group[0]][2] + 1) as usize);
                    let (which, row) = if is_blocked[ez] { (1, z[1]) } else { (ey, z[ez]) };
                    if let Some(plane) = &mut targets[which] {
                        let blocks = &mut plane.blocks[row * count..][..count];
                        if is_blocked[ez] {
                            reflect(simd, &outgoing, &$group, blocks);
                        } else {
                            deliver(simd, &outgoing, $group, blocks);
                        }
                        if setup.keeps_populations() {
                            keep(&outgoing, &$group, is_blocked[ez], &mut plane.populations[38 * row * grid.pitch..]);
                        }
                    }
                })*};
            }
            send!([0, 1, 2], [3, 7, 10], [4, 9, 8], [5, 11, 14], [6, 13, 12], [15], [16], [17], [18]);
        }
        targets = [targets[1].take(), targets[2].take(), slabs.next_plane(worker)];
        colliding += 1;
    }
}

/// An array of `$value` for each direction, unrolled.
macro_rules! each_direction {
    ($i:ident => $value:expr) => { each_direction!($i => $value; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18) };
    ($i:ident => $value:expr; $($index:literal)*) => { [$({ let $i: usize = $index; $value }),*] };
}

/// Fills `flows` with a component's velocity in equilibrium, and the density that it sends.
///
/// `y` has the first rows of three planes, and `z` three heights, with the row's own in the middle. This is
/// a loop of its own because short loops overlap in the processor, and hide the divisions.
#[inline(always)]
fn find_velocities<S: Simd, T: Real>(
    simd: S,
    setup: &Setup,
    grid: &Grid<T>,
    y: [usize; 3],
    z: [usize; 3],
    component: usize,
    flows: &mut [[T::Row<S>; 4]],
) {
    let (count, row) = (flows.len(), y[1] + z[1]);
    let (all, pitch) = (&grid.potentials[..], grid.potential_pitch());
    // Cut to one known length, the rows need no bounds checks.
    let potentials = |row: usize, component: usize| &all[(2 * row + component) * pitch..][..(count + 2) * ROW];
    let other = each_direction!(i => {
        let [ex, ey, ez] = D3Q19[i];
        let row = potentials(y[(ey + 1) as usize] + z[(ez + 1) as usize], 1 - component);
        row[(ROW as i64 + ex) as usize..][..count * ROW].as_chunks::<ROW>().0
    });
    let own = potentials(row, component)[ROW..][..count * ROW].as_chunks::<ROW>().0;
    let blocks = &grid.moments.blocks[row * count..][..count];
    let openness = &grid.openness[row * grid.pitch..].as_chunks::<ROW>().0[..count];

    let attraction = T::of(-setup.relaxation_time * setup.coupling / 36.0);
    let [x_fall, y_fall, z_fall] = scaled(setup.relaxation_time, setup.accelerations[component]);
    let fall = [T::of(x_fall), T::of(y_fall), T::of(z_fall)];
    let splat = |value: f64| T::Row::<S>::splat(simd, T::of(value));
    for k in 0..count {
        let block = &blocks[k];
        let density: T::Row<S> = load(simd, &block[component]);
        let per_mass = splat(1.0) / (density + load::<S, T::Row<S>>(simd, &block[1 - component]) + T::of(TINY));
        let pull = load::<S, T::Row<S>>(simd, &own[k]) * attraction / (density + T::of(TINY));
        macro_rules! rise {
            ($($i:literal)*) => {
                [$(load::<S, T::Row<S>>(simd, &other[$i][k]) - load::<S, T::Row<S>>(simd, &other[$i + 1][k])),*]
            };
        }
        let [x, y, z, xy, x_y, xz, x_z, yz, y_z] = rise!(1 3 5 7 9 11 13 15 17);
        let gradient = [
            x.mul_add(T::of(2.0), (xy + x_y) + (xz + x_z)),
            y.mul_add(T::of(2.0), (xy - x_y) + (yz + y_z)),
            z.mul_add(T::of(2.0), (xz - x_z) + (yz - y_z)),
        ];
        for axis in 0..3 {
            let common = load::<S, T::Row<S>>(simd, &block[2 + axis]).mul_add(per_mass, fall[axis]);
            flows[k][axis] = pull.mul_add(gradient[axis], common);
        }
        flows[k][3] = density * load::<S, T::Row<S>>(simd, &openness[k]).max(splat(0.0));
    }
}

#[inline(always)]
fn fill_equilibria<S: Simd, T: Real>(simd: S, flows: &[[T::Row<S>; 4]], component: usize, outgoing: &mut Outgoing<T>) {
    let (count, first) = (flows.len(), outgoing.first(19 * component));
    let mut rows = outgoing.values[first..].as_chunks_mut::<ROW>().0.chunks_exact_mut(count + 2);
    let out = each_direction!(_i => &mut rows.next().unwrap_or_default()[..count]);
    for k in 0..count {
        let [ux, uy, uz, density] = flows[k];
        // The even part is `level + curve q^2`, and the odd one `q (slope + curve q^2)`.
        let square = ux.mul_add(ux, uy.mul_add(uy, uz * uz));
        let mut curve = density * T::of(4.5 * weight_3d(1));
        let mut level = curve * square.mul_add(T::of(-1.0 / 3.0), T::of(2.0 / 9.0));
        let mut slope = curve * (T::Row::<S>::splat(simd, T::of(2.0 / 3.0)) - square);
        let mut evens = [density; 9];
        for (pair, q) in [ux, uy, uz, ux + uy, ux - uy, ux + uz, ux - uz, uy + uz, uy - uz].into_iter().enumerate() {
            if pair == 3 {
                (curve, level, slope) = (curve * T::of(0.5), level * T::of(0.5), slope * T::of(0.5));
            }
            let bend = curve * q;
            let (even, odd) = (bend.mul_add(q, level), bend.mul_add(q, slope) * q);
            store(even + odd, &mut out[2 * pair + 1][k]);
            store(even - odd, &mut out[2 * pair + 2][k]);
            evens[pair] = if pair % 3 == 0 { even } else { evens[pair - 1] + even };
        }
        // The remainder conserves mass however the weights are rounded.
        store((evens[2] + evens[5] + evens[8]).mul_add(T::of(-2.0), density), &mut out[0][k]);
    }
}

/// Mixes in what collision leaves of the old populations.
#[inline(always)]
fn remember<S: Simd, T: Real>(simd: S, setup: &Setup, grid: &Grid<T>, row: usize, outgoing: &mut Outgoing<T>) {
    let (kept, zero) = (T::of(1.0 - setup.relaxation_time.recip()), T::Row::<S>::splat(simd, T::of(0.0)));
    let openness = grid.openness[row * grid.pitch..][..grid.pitch].as_chunks::<ROW>().0;
    for which in 0..38 {
        let old = grid.moments.populations[(38 * row + which) * grid.pitch..].as_chunks::<ROW>().0;
        let first = outgoing.first(which);
        for ((new, old), open) in outgoing.values[first..].as_chunks_mut::<ROW>().0.iter_mut().zip(old).zip(openness) {
            let old = load::<S, T::Row<S>>(simd, old) * load::<S, T::Row<S>>(simd, open).max(zero);
            let equilibrium: T::Row<S> = load(simd, new);
            store((old - equilibrium).mul_add(kept, equilibrium), new);
        }
    }
}

/// Adds a group of one or three directions to the moments of a row.
#[inline(always)]
fn deliver<S: Simd, T: Real, const N: usize>(
    simd: S,
    outgoing: &Outgoing<T>,
    group: [usize; N],
    blocks: &mut [Block<T>],
) {
    let blocks = &mut blocks[..outgoing.pitch / ROW];
    let (mut reds, mut blues) = ([&[][..]; N], [&[][..]; N]);
    for (member, direction) in group.into_iter().enumerate() {
        reds[member] = outgoing.arriving(direction, D3Q19[direction][0]);
        blues[member] = outgoing.arriving(19 + direction, D3Q19[direction][0]);
    }
    for k in 0..blocks.len() {
        let block = &mut blocks[k];
        let mut red: T::Row<S> = load(simd, &reds[0][k]);
        let mut blue: T::Row<S> = load(simd, &blues[0][k]);
        if let ([_, red_east, red_west], [_, blue_east, blue_west]) = (&reds[..], &blues[..]) {
            let east: [T::Row<S>; 2] = [load(simd, &red_east[k]), load(simd, &blue_east[k])];
            let west: [T::Row<S>; 2] = [load(simd, &red_west[k]), load(simd, &blue_west[k])];
            red += east[0] + west[0];
            blue += east[1] + west[1];
            add::<S, T>(simd, (east[0] - west[0]) + (east[1] - west[1]), 1, &mut block[2]);
        }
        add::<S, T>(simd, red, 1, &mut block[0]);
        add::<S, T>(simd, blue, 1, &mut block[1]);
        add::<S, T>(simd, red + blue, D3Q19[group[0]][1], &mut block[3]);
        add::<S, T>(simd, red + blue, D3Q19[group[0]][2], &mut block[4]);
    }
}

/// At a wall, populations return to their own node.
#[inline(always)]
fn reflect<S: Simd, T: Real>(simd: S, outgoing: &Outgoing<T>, group: &[usize], blocks: &mut [Block<T>]) {
    for &direction in group {
        let both = outgoing.arriving(direction, 0).iter().zip(outgoing.arriving(19 + direction, 0));
        for (block, (red, blue)) in blocks.iter_mut().zip(both) {
            let (red, blue): (T::Row<S>, T::Row<S>) = (load(simd, red), load(simd, blue));
            add::<S, T>(simd, red, 1, &mut block[0]);
            add::<S, T>(simd, blue, 1, &mut block[1]);
            for axis in 0..3 {
                add::<S, T>(simd, red + blue, -D3Q19[direction][axis], &mut block[2 + axis]);
            }
        }
    }
}

#[inline(always)]
fn add<S: Simd, T: Real>(simd: S, term: T::Row<S>, sign: i64, sum: &mut [T; ROW]) {
    match sign {
        1 => store(load::<S, T::Row<S>>(simd, sum) + term, sum),
        -1 => store(load::<S, T::Row<S>>(simd, sum) - term, sum),
        _ => {}
    }
}

/// Stores a group's populations in the row that `populations` begins with.
#[inline(never)]
fn keep<T: Real>(outgoing: &Outgoing<T>, group: &[usize], is_reflected: bool, populations: &mut [T]) {
    for &direction in group {
        let (arrives_as, shift) =
            if is_reflected { (opposite(direction), 0) } else { (direction, D3Q19[direction][0]) };
        for component in [0, 19] {
            populations[(component + arrives_as) * outgoing.pitch..][..outgoing.pitch]
                .copy_from_slice(outgoing.arriving(component + direction, shift).as_flattened());
        }
    }
}
