//! Spreading to the coarse grid, and its transpose: widened Gaussians in x and y, and tabulated
//! moments in z.

use crate::cpu::bin::{Visit, wrap};
use crate::cpu::dipole::{dipole, write_spin_and_strain};
use crate::cpu::layout::Layout;
use crate::cpu::simd::{ROW, Real, exp, load, store};
use crate::cpu::weights::{Triple, unpack};
use crate::engine::Sites;
use crate::operator::split::SplitOperator;
use crate::operator::split::far::{Gaussian, WEIGHT_KINDS};
use crate::operator::split::spline::MAX_ORDER;
use fearless_simd::prelude::*;
use std::sync::Arc;

pub(in crate::cpu) struct Stencil<T> {
    operator: Arc<SplitOperator>,
    /// By species and axis, for forces and for torques.
    gaussians: Vec<[[Gaussian; 2]; 2]>,
    weights: Vec<T>,
}

/// Where a blob's weights in z lie in the table, and how its rows are mixed.
struct Column<T> {
    start: usize,
    shares: [T; MAX_ORDER],
}

impl<T: Real> Stencil<T> {
    pub fn new(operator: &Arc<SplitOperator>) -> Self {
        let of_species = |species: usize| [0, 1].map(|axis| operator.far.gaussians(species, axis));
        Self {
            operator: operator.clone(),
            gaussians: (0..operator.split.species.len()).map(of_species).collect(),
            weights: operator.far.weights.iter().map(|&weight| T::of(weight)).collect(),
        }
    }

    /// One site's whole blob, its first row, and how many rows it covers.
    #[inline]
    pub fn locate(&self, sites: &Sites, site: usize) -> (Visit<T>, i32, u32) {
        let SplitOperator { split, heights, far, .. } = &*self.operator;
        let (position, species) = (self.operator.scaled(sites.positions[site]), split.species_of(sites.radii, site));
        let stencil = split.species[species].stencil;
        let (mut first, mut corner) = ([0; 2], [T::of(0.0); 2]);
        for axis in 0..2 {
            let (x, period) = (position[axis], split.extent[axis]);
            let centre = if (0.0..period).contains(&x) { x } else { x.rem_euclid(period) } / split.spacing(axis);
            let edge = centre - 0.5 * stencil[axis] as f64;
            first[axis] = edge as i32 + i32::from(f64::from(edge as i32) < edge);
            corner[axis] = T::of(f64::from(first[axis]) - centre);
        }
        let height = heights.locate(position[2]);
        let (span, first_z) = far.planes(species, &height);
        let blob = Visit {
            corner,
            height: [f64::from(height.interval), height.offset].map(T::of),
            shrink: T::of(1.0),
            site: site as u32,
            first_x: wrap(first[0], split.points[0] as i32) as u32,
            count_x: stencil[0] as u32,
            first_z,
            count_z: span.len() as u32,
            rows: [0; 2],
            species: species as u8,
        };
        (blob, first[1], stencil[1] as u32)
    }

    /// The weights at eight points along an axis, the first `first` cells from the centre.
    #[inline(always)]
    fn along<S: Simd, const TORQUES: bool>(simd: S, gaussians: &[Gaussian; 2], first: T) -> Triple<T::Row<S>> {
        let distance = steps::<S, T>(simd) + first;
        let (square, floor) = (distance * distance, T::Row::<S>::splat(simd, T::of(-80.0)));
        let [force, torque] = gaussians;
        let force = exp::<S, T>(simd, (square * T::of(force.decay)).max(floor)) * T::of(force.peak);
        if !TORQUES {
            return [force; 3];
        }
        let value = exp::<S, T>(simd, (square * T::of(torque.decay)).max(floor)) * T::of(torque.peak);
        [force, value, value * distance * T::of(torque.half_slope)]
    }

    /// The weights in x from `skip` past the visit's first point, and zeros after its last.
    #[inline(always)]
    fn along_x<S: Simd, const TORQUES: bool>(&self, simd: S, visit: &Visit<T>, skip: usize) -> Triple<T::Row<S>> {
        let gaussians = &self.gaussians[usize::from(visit.species)][0];
        let [force, torque, slope] = Self::along::<S, TORQUES>(simd, gaussians, visit.corner[0] + T::of(skip as f64));
        let is_inside = steps::<S, T>(simd).simd_lt(T::of((visit.count_x as usize - skip) as f64));
        let zero = T::Row::<S>::splat(simd, T::of(0.0));
        [is_inside.select(force, zero), is_inside.select(torque, zero), is_inside.select(slope, zero)]
    }

    #[inline(always)]
    fn rows<S: Simd, const TORQUES: bool>(&self, simd: S, visit: &Visit<T>) -> Triple<[T; ROW]> {
        let gaussians = &self.gaussians[usize::from(visit.species)][1];
        unpack::<S, T>(Self::along::<S, TORQUES>(simd, gaussians, visit.corner[1]))
    }

    #[inline(always)]
    fn column(&self, visit: &Visit<T>) -> Column<T> {
        let SplitOperator { heights, far, .. } = &*self.operator;
        let (species, interval) = (usize::from(visit.species), visit.height[0].into() as usize);
        let row = species * heights.spline.sites.len() + interval;
        let mut shares = [T::of(0.0); MAX_ORDER];
        for (share, weight) in shares.iter_mut().zip(heights.spline.weights(interval, visit.height[1].into())) {
            *share = T::of(weight);
        }
        Column { start: row * WEIGHT_KINDS * far.weight_pitch + far.spans[species][interval].start, shares }
    }

    /// The weights of each kind in eight planes, from `skip` past the visit's first.
    #[inline(always)]
    fn planes<S: Simd, const TORQUES: bool>(
        &self,
        simd: S,
        column: &Column<T>,
        skip: usize,
    ) -> [T::Row<S>; WEIGHT_KINDS] {
        let pitch = self.operator.far.weight_pitch;
        let mut sums = [T::Row::<S>::splat(simd, T::of(0.0)); WEIGHT_KINDS];
        for (row, &share) in column.shares[..self.operator.split.recipe.order].iter().enumerate() {
            let weights = &self.weights[column.start + skip + row * WEIGHT_KINDS * pitch..];
            for (kind, sum) in sums.iter_mut().enumerate() {
                if TORQUES || kind % 3 == 0 {
                    *sum = load::<S, T::Row<S>>(simd, &weights[kind * pitch..]).mul_add(share, *sum);
                }
            }
        }
        sums
    }

    /// Adds one visit's part of `F D + curl(T D) / 2 - S . grad D`. `loads` holds the force, then any others.
    ///
    /// An isotropic dipole moves no fluid, so one is added that cancels the slope of `f_z` in z.
    #[inline(always)]
    pub fn spread<S: Simd, const TORQUES: bool, const STRESSLETS: bool>(
        &self,
        simd: S,
        layout: &Layout,
        visit: &Visit<T>,
        loads: &[T],
        slab: &mut [T],
    ) {
        let force = [loads[0], loads[1], loads[2]];
        let [along_x, along_y, along_z] = dipole::<T, TORQUES, STRESSLETS>(loads);
        let stretches = [along_x[0] - along_z[2], along_y[1] - along_z[2]];
        let (y, column) = (self.rows::<S, TORQUES>(simd, visit), self.column(visit));
        for skip_x in (0..visit.count_x as usize).step_by(ROW) {
            let x = self.along_x::<S, TORQUES>(simd, visit, skip_x);
            for skip_z in (0..visit.count_z as usize).step_by(ROW) {
                let [blob, plain, slope, blob_z, plain_z] = self.planes::<S, TORQUES>(simd, &column, skip_z);
                let amounts = [
                    unpack::<S, T>([blob * force[0], slope * along_x[2], plain * along_x[1]]),
                    unpack::<S, T>([blob * force[1], slope * along_y[2], plain * along_y[0]]),
                    unpack::<S, T>([blob_z * force[2], plain_z * along_z[0], plain_z * along_z[1]]),
                ];
                let stretching = unpack::<S, T>([plain * stretches[0], plain * stretches[1], plain]);
                let (starts, count) = plane_starts(layout, visit, skip_x, skip_z);
                for row in visit.row_range() {
                    let shapes = in_plane::<S, T>(x, &y, row);
                    let [_, slope_x, slope_y] = shapes[2];
                    for (component, (shapes, amounts)) in shapes.iter().zip(&amounts).enumerate() {
                        let field = &mut slab[component * layout.strip() + row * layout.pitch..];
                        for plane in 0..count {
                            let target = &mut field[starts[plane]..starts[plane] + ROW];
                            let mut sum = shapes[0].mul_add(amounts[0][plane], load::<S, T::Row<S>>(simd, target));
                            if TORQUES {
                                sum = shapes[2].mul_add(amounts[2][plane], shapes[1].mul_add(amounts[1][plane], sum));
                            }
                            if STRESSLETS && component < 2 {
                                sum = [slope_x, slope_y][component].mul_add(stretching[component][plane], sum);
                            }
                            store(sum, target);
                        }
                    }
                }
            }
        }
    }

    /// Writes one visit's part of the linear velocity, then of any angular one and strain rate.
    #[inline(always)]
    pub fn interpolate<S: Simd, const TORQUES: bool, const STRESSLETS: bool>(
        &self,
        simd: S,
        layout: &Layout,
        visit: &Visit<T>,
        slab: &[T],
        velocities: &mut [T],
    ) {
        let zero = [T::Row::<S>::splat(simd, T::of(0.0)); 3];
        let (y, column) = (self.rows::<S, TORQUES>(simd, visit), self.column(visit));
        let (mut sums, mut stretches) = ([zero; 3], zero);
        for skip_x in (0..visit.count_x as usize).step_by(ROW) {
            let x = self.along_x::<S, TORQUES>(simd, visit, skip_x);
            for skip_z in (0..visit.count_z as usize).step_by(ROW) {
                let [blob, plain, slope, blob_z, plain_z] = self.planes::<S, TORQUES>(simd, &column, skip_z);
                let (level, upwards) =
                    (unpack::<S, T>([blob, slope, plain]), unpack::<S, T>([blob_z, plain_z, plain_z]));
                let (starts, count) = plane_starts(layout, visit, skip_x, skip_z);
                for row in visit.row_range() {
                    let shapes = in_plane::<S, T>(x, &y, row);
                    for (component, weights) in [&level, &level, &upwards].into_iter().enumerate() {
                        let (field, mut moments) = (&slab[component * layout.strip() + row * layout.pitch..], zero);
                        for plane in 0..count {
                            let flow: T::Row<S> = load(simd, &field[starts[plane]..starts[plane] + ROW]);
                            for term in 0..3 {
                                moments[term] = flow.mul_add(weights[term][plane], moments[term]);
                            }
                        }
                        for term in 0..3 {
                            sums[component][term] =
                                moments[term].mul_add(shapes[component][term], sums[component][term]);
                        }
                        if STRESSLETS && component < 2 {
                            stretches[component] = moments[2].mul_add(shapes[2][1 + component], stretches[component]);
                        }
                    }
                }
            }
        }
        let [x, y, z] = sums;
        for (velocity, sum) in velocities.iter_mut().zip([x[0], y[0], z[0]]) {
            *velocity = sum.reduce_sum();
        }
        if STRESSLETS {
            let (xx, yy) = (stretches[0].reduce_sum(), stretches[1].reduce_sum());
            let moments = [
                [xx, x[2].reduce_sum(), x[1].reduce_sum()],
                [y[2].reduce_sum(), yy, y[1].reduce_sum()],
                [z[1].reduce_sum(), z[2].reduce_sum(), -xx - yy],
            ];
            write_spin_and_strain(moments, velocities);
        } else if TORQUES {
            for (velocity, sum) in velocities[3..].iter_mut().zip([y[1] - z[2], z[1] - x[1], x[2] - y[2]]) {
                *velocity = sum.reduce_sum();
            }
        }
    }
}

#[inline(always)]
fn steps<S: Simd, T: Real>(simd: S) -> T::Row<S> {
    load(simd, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0].map(T::of))
}

/// For each component of the force density, the shapes in one row of the force and of the two
/// torques whose curl has that component.
#[inline(always)]
fn in_plane<S: Simd, T: Real>(x: Triple<T::Row<S>>, y: &Triple<[T; ROW]>, row: usize) -> [Triple<T::Row<S>>; 3] {
    let [blob, plain, slope_x, slope_y] = [x[0] * y[0][row], x[1] * y[1][row], x[2] * y[1][row], x[1] * y[2][row]];
    [[blob, plain, slope_y], [blob, plain, slope_x], [blob, slope_x, slope_y]]
}

/// Where up to eight of the visit's planes start in a slab, and how many there are.
#[inline(always)]
fn plane_starts<T>(layout: &Layout, visit: &Visit<T>, skip_x: usize, skip_z: usize) -> ([usize; ROW], usize) {
    let (mut starts, count) = ([0; ROW], (visit.count_z as usize - skip_z).min(ROW));
    for (index, start) in starts[..count].iter_mut().enumerate() {
        let plane = wrap(visit.first_z + (skip_z + index) as i32, layout.points[2] as i32) as usize;
        *start = 3 * plane * layout.strip() + visit.first_x as usize + skip_x;
    }
    (starts, count)
}
