//! The kernel's values on the grid, shared by spreading and interpolation.

use super::bin::Visit;
use super::simd::{ROW, Real, exp, load, store};
use crate::kernel::Shape;
use crate::operator::Nodes;
use crate::plan::Grid;
use fearless_simd::prelude::*;

/// A kernel along one axis, with distances in cells.
#[derive(Clone, Copy)]
struct Profile<T> {
    is_gaussian: bool,
    /// Cells to half widths.
    stretch: T,
    decay: T,
    peak: T,
    /// Half the slope's prefactor, which takes in the half of the curl.
    slope: T,
    slope_limit: T,
    fade: Option<T>,
}

impl<T: Real> Profile<T> {
    fn new(shape: &Shape, cell_size: f64) -> Self {
        Self {
            is_gaussian: shape.is_gaussian,
            stretch: T::of(cell_size / shape.half_width),
            decay: T::of(shape.decay),
            peak: T::of(shape.peak),
            slope: T::of(shape.half_slope()),
            slope_limit: T::of(shape.slope_limit),
            fade: (shape.fade > 0.0).then(|| T::of(shape.fade)),
        }
    }

    /// The value and half the slope. The compiler drops the slope where it is not used.
    #[inline(always)]
    fn at<S: Simd>(&self, simd: S, distance: T::Row<S>, shrink: T) -> [T::Row<S>; 2] {
        let (zero, one) = (T::Row::<S>::splat(simd, T::of(0.0)), T::Row::<S>::splat(simd, T::of(1.0)));
        let t = distance * (self.stretch * shrink);
        let square = t * t;
        let inside = square.min(one);
        let root = if self.is_gaussian { one } else { (one - inside).sqrt() };
        let exponent = if self.is_gaussian { -inside } else { root - one };
        let value = square.simd_le(one).select(exp::<S, T>(simd, exponent * self.decay) * (self.peak * shrink), zero);
        let slope = square.simd_le(self.slope_limit).select(value * t * (self.slope * shrink) / root, zero);
        let Some(fade) = self.fade else { return [value, slope] };
        let slope_limit = T::Row::<S>::splat(simd, self.slope_limit);
        [value * ((one - inside) * fade).min(one), slope * ((slope_limit - inside) * fade).min(one)]
    }
}

/// The force kernel, the torque kernel, and half the slope of the torque kernel.
pub(super) type Triple<V> = [V; 3];

pub(super) struct Stencil<T> {
    /// By axis, for forces and for torques.
    profiles: [[Profile<T>; 2]; 3],
    /// The heights of the planes as whole cells and offsets, padded for whole vectors.
    planes: [Vec<T>; 2],
    is_periodic: bool,
    walls: [bool; 2],
    height: T,
    reach: T,
    image_periods: i32,
}

impl<T: Real> Stencil<T> {
    pub fn new(grid: &Grid, nodes: &Nodes) -> Self {
        let shapes = [grid.blob.force, grid.blob.torque.unwrap_or(grid.blob.force)];
        let padded = |values: &Vec<f64>| values.iter().chain(&[0.0; ROW]).map(|&value| T::of(value)).collect();
        Self {
            profiles: [0, 1, 2].map(|axis| shapes.map(|shape| Profile::new(&shape, grid.cell_size(axis)))),
            planes: [padded(&nodes.cells), padded(&nodes.offsets)],
            is_periodic: grid.is_uniform(2),
            walls: grid.domain.geometry().walls(),
            height: T::of(grid.cells(2) as f64),
            reach: T::of(grid.reach_in_cells(2) + 1.0),
            image_periods: grid.image_periods(),
        }
    }

    #[inline(always)]
    fn at<S: Simd, const TORQUES: bool>(
        &self,
        simd: S,
        axis: usize,
        distance: T::Row<S>,
        shrink: T,
    ) -> Triple<T::Row<S>> {
        let [force, _] = self.profiles[axis][0].at(simd, distance, shrink);
        let [torque, slope] = if TORQUES { self.profiles[axis][1].at(simd, distance, shrink) } else { [force; 2] };
        [force, torque, slope]
    }

    /// The weights at eight points along a uniform axis, the first `first` cells from the centre.
    #[inline(always)]
    pub fn along<S: Simd, const TORQUES: bool>(&self, simd: S, axis: usize, first: T, shrink: T) -> Triple<T::Row<S>> {
        let steps: T::Row<S> = load(simd, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0].map(T::of));
        self.at::<S, TORQUES>(simd, axis, steps + first, shrink)
    }

    /// The weights of the rows of the slab.
    #[inline(always)]
    pub fn rows<S: Simd, const TORQUES: bool>(&self, simd: S, visit: &Visit<T>) -> Triple<[T; ROW]> {
        unpack::<S, T>(self.along::<S, TORQUES>(simd, 1, visit.corner[1], visit.shrink))
    }

    /// The weights of eight planes, from `skip` past the visit's first, less their wall images.
    #[inline(always)]
    pub fn planes<S: Simd, const TORQUES: bool>(&self, simd: S, visit: &Visit<T>, skip: usize) -> Triple<[T; ROW]> {
        let ([cell, offset], first) = (visit.height, visit.first_z + skip as i32);
        if self.is_periodic {
            return unpack::<S, T>(self.along::<S, TORQUES>(
                simd,
                2,
                T::of(f64::from(first)) - cell - offset,
                visit.shrink,
            ));
        }
        let cells: T::Row<S> = load(simd, &self.planes[0][first as usize..]);
        let offsets: T::Row<S> = load(simd, &self.planes[1][first as usize..]);
        // Mirrored in the nearer wall, a centre on that wall cancels its image exactly.
        let wall = if self.walls[1] && cell + cell > self.height { self.height } else { T::of(0.0) };
        let reaches_fluid =
            |centre: T| -centre * visit.shrink < self.reach && (centre - self.height) * visit.shrink < self.reach;
        let zero = [T::Row::<S>::splat(simd, T::of(0.0)); 3];
        let mut sum = zero;
        for period in -self.image_periods..=self.image_periods {
            let shift = self.height * T::of(f64::from(2 * period));
            let (direct, image) = (cell + shift, wall + wall - cell + shift);
            let mut pair = zero;
            if reaches_fluid(direct) {
                pair = self.at::<S, TORQUES>(simd, 2, (cells - direct) + (offsets - offset), visit.shrink);
            }
            if self.walls[0] && reaches_fluid(image) {
                let mirrored = self.at::<S, TORQUES>(simd, 2, (cells - image) + (offsets + offset), visit.shrink);
                pair = [pair[0] - mirrored[0], pair[1] - mirrored[1], pair[2] - mirrored[2]];
            }
            sum = [sum[0] + pair[0], sum[1] + pair[1], sum[2] + pair[2]];
        }
        unpack::<S, T>(sum)
    }
}

/// The products of the weights in x with those of one plane: for the force, for the torque, and
/// for the torque with its slope in x and in z.
#[inline(always)]
pub(super) fn in_plane<S: Simd, T: Real>(x: Triple<T::Row<S>>, z: &Triple<[T; ROW]>, plane: usize) -> [T::Row<S>; 4] {
    [x[0] * z[0][plane], x[1] * z[1][plane], x[2] * z[1][plane], x[1] * z[2][plane]]
}

#[inline(always)]
pub(super) fn unpack<S: Simd, T: Real>(vectors: Triple<T::Row<S>>) -> Triple<[T; ROW]> {
    let mut arrays = [[T::of(0.0); ROW]; 3];
    for (vector, array) in vectors.into_iter().zip(&mut arrays) {
        store(vector, array);
    }
    arrays
}
