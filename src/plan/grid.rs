//! The grid: its size, and where a particle lies on it.

use crate::domain::Short;
use crate::kernel::Blob;
use crate::{Domain, Error, Geometry, MeanFlow, Result};
use std::f64::consts::PI;

/// Heights are held as a cell and an offset, on this many equal cells per Chebyshev point.
const Z_CELLS_PER_POINT: usize = 32;
pub(super) const MAX_POINTS: [usize; 3] = [1 << 20, 1 << 20, 1 << 13];
const MIN_POINTS: [usize; 3] = [4, 4, 8];
/// Keeps the number of wall and periodic images of one kernel within reason.
const THINNEST_SIDE_IN_RADII: f64 = 0.01;

/// The discrete problem. Lengths are in units of the smallest radius unless they say otherwise.
#[derive(Clone, Debug)]
pub(crate) struct Grid {
    pub domain: Domain,
    pub mean_flow: MeanFlow,
    pub blob: Blob,
    /// They share the torque's kernel.
    pub has_stresslets: bool,
    /// The smallest radius, in the user's units.
    pub unit: f64,
    /// The largest radius, in the user's units.
    pub largest_radius: f64,
    /// All even.
    pub points: [usize; 3],
    /// The box, and the height after padding each open side by the kernel's reach.
    pub extent: [f64; 3],
    /// The padding below the z range.
    pub padding_below: f64,
    /// False if the user chose a grid coarser than the kernel needs.
    pub is_resolved: bool,
}

/// A position as a cell and an offset in cells, which keeps its resolution in f32.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub cell: [i32; 3],
    pub offset: [f64; 3],
}

impl Grid {
    /// The coarsest fast grid that resolves `blob`. Sizes are not yet checked against limits.
    pub fn new(domain: Domain, mean_flow: MeanFlow, blob: Blob, [unit, largest_radius]: [f64; 2]) -> Result<Self> {
        mean_flow.check(domain.geometry())?;
        let reach = blob.reach() * largest_radius / unit;
        let [below, above] = domain.geometry().open_sides().map(|open| if open { reach } else { 0.0 });
        let [x, y] = domain.box_size();
        let extent = [x / unit, y / unit, domain.height() / unit + below + above];
        let thinnest = extent.into_iter().fold(f64::INFINITY, f64::min) * unit;
        if thinnest < THINNEST_SIDE_IN_RADII * largest_radius {
            let requirement =
                format!("at least {THINNEST_SIDE_IN_RADII} radii; give `box_size`, `z_range` and `radius` in one unit");
            return Err(Error::invalid(
                "the shortest side of the domain",
                format_args!("{}", Short(thinnest)),
                requirement,
            ));
        }
        let mut grid = Self {
            domain,
            mean_flow,
            blob,
            has_stresslets: false,
            unit,
            largest_radius,
            points: [0; 3],
            extent,
            padding_below: below,
            is_resolved: true,
        };
        grid.points = [0, 1, 2].map(|axis| {
            let needed = grid.points_needed(axis).max(MIN_POINTS[axis]);
            if axis == 2 || needed > MAX_POINTS[axis] { needed.next_multiple_of(2) } else { fast_fft_size(needed) }
        });
        Ok(grid)
    }

    /// Replaces the number of points by the user's.
    pub fn with_points(mut self, points: [usize; 3]) -> Result<Self> {
        for (axis, name) in ["the grid size in x", "the grid size in y", "the grid size in z"].into_iter().enumerate() {
            let is_valid =
                |n: usize| n >= MIN_POINTS[axis] && n.is_multiple_of(2) && (axis == 2 || has_small_factors(n));
            if !is_valid(points[axis]) {
                let next = (points[axis].min(MAX_POINTS[axis])..).find(|&n| is_valid(n)).unwrap_or_default();
                let factors = if axis == 2 { "" } else { " with no prime factor above 7" };
                let requirement = format!("an even number from {}{factors}, such as {next}", MIN_POINTS[axis]);
                return Err(Error::invalid(name, points[axis], requirement));
            }
            self.is_resolved &= points[axis] >= self.points_needed(axis);
        }
        self.points = points;
        Ok(self)
    }

    fn points_needed(&self, axis: usize) -> usize {
        // The slack keeps a change of units from changing the grid; the cap, sums from overflowing.
        let round_up = |count: f64| (count * (1.0 - 1e-12)).ceil().min(1e18) as usize;
        let cells = self.extent[axis] / self.blob.spacing;
        if self.is_uniform(axis) {
            return round_up(cells);
        }
        // Chebyshev points are furthest apart in the middle. Few of them resolve less than
        // their spacing suggests, so short grids get up to eight more.
        let points = round_up(0.5 * PI * cells) + 1;
        let extra = if self.blob.force.is_gaussian { 6 } else { (24_usize.saturating_sub(points) / 2).min(8) };
        points + extra
    }

    pub fn check_limits(&self) -> Result<()> {
        match (0..3).find(|&axis| self.points[axis] > MAX_POINTS[axis]) {
            None => Ok(()),
            Some(axis) => Err(Error::TooLarge {
                what: format!(
                    "a grid of {} points in {}",
                    crate::error::Count(self.points[axis] as f64),
                    ["x", "y", "z"][axis]
                ),
                limit: MAX_POINTS[axis].to_string(),
                remedy: "use a smaller domain, a cheaper kernel or a larger smallest radius",
            }),
        }
    }

    pub fn has_torques(&self) -> bool {
        self.blob.torque.is_some()
    }

    /// The numbers in a particle's load.
    pub fn components(&self) -> usize {
        components(self.has_torques(), self.has_stresslets)
    }

    /// Whether an axis is periodic with equal spacing.
    pub fn is_uniform(&self, axis: usize) -> bool {
        axis < 2 || self.domain.geometry() == Geometry::Periodic
    }

    /// The number of cells that positions are counted in.
    pub fn cells(&self, axis: usize) -> usize {
        if self.is_uniform(axis) { self.points[axis] } else { self.points[axis] * Z_CELLS_PER_POINT }
    }

    pub fn cell_size(&self, axis: usize) -> f64 {
        self.extent[axis] / self.cells(axis) as f64
    }

    /// How many cells the kernel of a particle of radius 1 reaches from its centre.
    pub fn reach_in_cells(&self, axis: usize) -> f64 {
        self.blob.reach() / self.cell_size(axis)
    }

    /// An upper bound on the points that one kernel covers along an axis, before wrapping.
    pub fn widest_stencil(&self, axis: usize) -> usize {
        let width = 2.0 * self.reach_in_cells(axis) * self.largest_radius / self.unit;
        if self.is_uniform(axis) {
            return (width * (1.0 + 1e-6)) as usize + 1;
        }
        // Chebyshev points are densest at the ends.
        let fraction = ((width + 3.0) / self.cells(axis) as f64).min(1.0);
        let intervals = (1.0 - 2.0 * fraction).acos() / PI * (self.points[axis] - 1) as f64;
        (intervals as usize + 2).min(self.points[axis])
    }

    /// How many periods of the odd reflection in a slit reach the fluid, to each side.
    pub fn image_periods(&self) -> i32 {
        if self.domain.geometry() != Geometry::Slit {
            return 0;
        }
        (0.5 * (self.blob.reach() * self.largest_radius / self.unit / self.extent[2] + 1.5)) as i32
    }

    /// Where a plane lies, from -1 at the bottom of the grid to 1 at its top.
    pub fn plane_position(&self, plane: usize) -> f64 {
        let count = self.points[2] as f64;
        let centred = (2 * plane + 1) as f64 - count;
        if self.is_uniform(2) { centred / count } else { (0.5 * PI * centred / (count - 1.0)).sin() }
    }

    /// How far a height in the user's units lies from the bottom of the grid to its top.
    #[inline]
    pub fn height_fraction(&self, z: f64) -> f64 {
        ((z - self.domain.z_range()[0]) / self.unit + self.padding_below) / self.extent[2]
    }

    /// Locates a finite position given in the user's units.
    #[inline]
    pub fn place(&self, position: [f64; 3]) -> Place {
        let wrapped =
            |x: f64, period: f64| if (0.0..period).contains(&x) { x / period } else { x.rem_euclid(period) / period };
        let [x, y] = self.domain.box_size();
        let z = if self.is_uniform(2) {
            // The planes sit mid-cell, which makes them symmetric about the centre.
            let planes = self.points[2] as f64;
            wrapped(position[2] - self.domain.z_range()[0], self.domain.height()) * planes + (planes - 0.5)
        } else {
            self.height_fraction(position[2]) * self.cells(2) as f64
        };
        let in_cells =
            [wrapped(position[0], x) * self.points[0] as f64, wrapped(position[1], y) * self.points[1] as f64, z];
        let mut cell = in_cells.map(|value| (value + 0.5) as i32);
        let offset = [0, 1, 2].map(|axis| in_cells[axis] - f64::from(cell[axis]));
        for axis in (0..3).filter(|&axis| self.is_uniform(axis)) {
            while cell[axis] >= self.points[axis] as i32 {
                cell[axis] -= self.points[axis] as i32;
            }
        }
        Place { cell, offset }
    }
}

pub(super) fn components(has_torques: bool, has_stresslets: bool) -> usize {
    3 + 3 * usize::from(has_torques) + 5 * usize::from(has_stresslets)
}

fn has_small_factors(mut n: usize) -> bool {
    for prime in [2, 3, 5, 7] {
        while n > 1 && n.is_multiple_of(prime) {
            n /= prime;
        }
    }
    n == 1
}

/// The size from `needed` up with the cheapest transforms; those rich in twos are fastest.
pub(super) fn fast_fft_size(needed: usize) -> usize {
    let cost = |n: &usize| n * [200, 125, 112, 104, 100][n.trailing_zeros().min(4) as usize];
    (needed..=needed + needed / 3 + 2)
        .filter(|&n| n.is_multiple_of(2) && has_small_factors(n))
        .min_by_key(cost)
        .unwrap_or(needed.next_power_of_two())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fft_sizes_are_even_smooth_and_close() {
        for needed in 4..3000 {
            let size = fast_fft_size(needed);
            assert!(size >= needed && size <= needed + needed / 4 + 2, "{needed} gave {size}");
            assert!(size.is_multiple_of(2) && has_small_factors(size));
        }
        assert_eq!(fast_fft_size(309), 320);
    }
}
