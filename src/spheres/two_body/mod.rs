//! What a contact adds to the resistance of two bodies: the exact value, less the blobs' own.
//!
//! The viscosity and the smaller radius are 1. That sphere is the first body, and lies along `n` from
//! the second. With `w` the difference of their rigid velocities at mid-gap, `o` that of their angular
//! velocities, `q = o x n`, and `t` for the part across `n`,
//!
//! ```text
//! dissipation = squeeze w_n^2 + twist o_n^2 + slide |w_t|^2 + 2 coupling w_t . q + roll |q|^2
//! ```

#[cfg(any(test, feature = "cli"))]
pub(crate) mod exact;
mod own_pair;
mod own_wall;
pub(crate) mod stored;
#[cfg(test)]
mod tests;

use crate::kernel::{Blob, Shape};
use crate::operator::split::responses::COMPONENTS;
use faer::Mat;
use faer::linalg::solvers::{DenseSolveCore, Solve};
use std::f64::consts::PI;
use std::sync::OnceLock;

/// A table has this many gaps, even in their logarithm from the narrowest to the widest.
pub(crate) const GAPS: usize = 20;
const NARROWEST_GAP: f64 = 0.01;
/// The tables' ratios of radii rise from 1 by factors of the root of 2.
const RATIOS: usize = 7;
pub(super) const LARGEST_RATIO: f64 = 8.0;
/// A contact fades out from this share of the widest gap, so that the mobility has no step.
const FADE_START: f64 = 0.75;

/// The second body.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Partner {
    /// Of this radius, which is at least 1.
    Sphere(f64),
    Wall,
}

impl Partner {
    /// Those that have a table.
    pub fn tabulated() -> [Self; RATIOS + 1] {
        std::array::from_fn(|index| if index < RATIOS { Self::Sphere((0.5 * index as f64).exp2()) } else { Self::Wall })
    }

    /// Where the contact ends.
    pub fn widest_gap(self) -> f64 {
        match self {
            Self::Sphere(radius) => 1.0 + radius,
            Self::Wall => 2.0,
        }
    }

    pub fn gap(self, row: usize) -> f64 {
        NARROWEST_GAP * (self.widest_gap() / NARROWEST_GAP).powf(row as f64 / (GAPS - 1) as f64)
    }

    /// The distances from each centre to the middle of the gap.
    fn levers(self, gap: f64) -> Vec<f64> {
        match self {
            Self::Sphere(radius) => vec![1.0 + 0.5 * gap, radius + 0.5 * gap],
            Self::Wall => vec![1.0 + 0.5 * gap],
        }
    }
}

/// The coefficients of the dissipation.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Friction {
    pub squeeze: f64,
    pub twist: f64,
    pub slide: f64,
    pub coupling: f64,
    pub roll: f64,
}

impl Friction {
    pub fn numbers(self) -> [f64; 5] {
        bytemuck::cast(self)
    }

    fn add_scaled(self, scale: f64, other: Self) -> Self {
        let mut sum = self.numbers();
        crate::vector::flat::add_scaled(&mut sum, scale, &other.numbers());
        bytemuck::cast(sum)
    }

    fn scaled(self, scale: f64) -> Self {
        Self::default().add_scaled(scale, self)
    }

    /// That of relative motion alone (Cichocki, Ekiel-Jezewska and Wajnryb 1999), from the bodies'
    /// `mobility`, six rows each, with `n` along z. Motion that they share then feels no contact.
    fn of_relative_motion(mobility: &Mat<f64>, levers: &[f64]) -> Self {
        let mut relative = Mat::<f64>::zeros(4, mobility.nrows());
        for (body, (lever, sign)) in levers.iter().zip([1.0, -1.0]).enumerate() {
            for (row, component, weight) in [(0, 2, sign), (1, 5, sign), (2, 0, sign), (2, 4, -lever), (3, 4, sign)] {
                relative[(row, 6 * body + component)] = weight;
            }
        }
        let resistance = (&relative * mobility * relative.transpose()).partial_piv_lu().inverse();
        Self {
            squeeze: resistance[(0, 0)],
            twist: resistance[(1, 1)],
            slide: resistance[(2, 2)],
            coupling: 0.5 * (resistance[(2, 3)] + resistance[(3, 2)]),
            roll: resistance[(3, 3)],
        }
    }

    /// What lubrication theory adds as the gap closes from the tables' narrowest.
    fn of_closing(partner: Partner, gap: f64) -> Self {
        let curvature = if let Partner::Sphere(radius) = partner { radius.recip() } else { 0.0 };
        let (reduced, unequal) = (1.0 / (1.0 + curvature), 1.0 - curvature);
        let (square, shear) = (reduced * reduced, 0.4 * PI * reduced * (NARROWEST_GAP / gap).ln());
        Self {
            squeeze: 6.0 * PI * square * (gap.recip() - NARROWEST_GAP.recip())
                + 3.0 * shear * (1.0 + 5.0 * square * curvature),
            twist: 0.0,
            slide: shear * (5.0 + 3.0 * square * unequal * unequal),
            coupling: 6.0 * shear * square * unequal,
            roll: 12.0 * shear * square,
        }
    }
}

/// The corrections of one kernel. Each table is built when a contact first needs it.
pub(super) struct Corrections {
    /// For forces, and for torques and stresslets.
    kernels: [Shape; 2],
    /// The gap times the correction, which is smooth in the gap's logarithm.
    tables: [OnceLock<[Friction; GAPS]>; RATIOS + 1],
}

impl Corrections {
    pub fn new(blob: Blob) -> Self {
        Self { kernels: [blob.force, blob.torque.unwrap_or(blob.force)], tables: Default::default() }
    }

    /// For a positive gap below the partner's widest.
    pub fn at(&self, partner: Partner, gap: f64) -> Friction {
        if gap >= NARROWEST_GAP {
            return self.tabulated(partner, gap);
        }
        // What the singular terms leave goes on as a straight line.
        let (narrowest, next) = (self.tabulated(partner, NARROWEST_GAP), partner.gap(1));
        let rest = self
            .tabulated(partner, next)
            .add_scaled(-1.0, narrowest.add_scaled(1.0, Friction::of_closing(partner, next)));
        narrowest
            .add_scaled(1.0, Friction::of_closing(partner, gap))
            .add_scaled((gap - NARROWEST_GAP) / (next - NARROWEST_GAP), rest)
    }

    fn tabulated(&self, partner: Partner, gap: f64) -> Friction {
        let widest = partner.widest_gap();
        let row = (gap / NARROWEST_GAP).ln() / (widest / NARROWEST_GAP).ln() * (GAPS - 1) as f64;
        let in_table = |index: usize| {
            let table = self.table(index);
            cubic(row, GAPS, |row| table[row])
        };
        let times_gap = match partner {
            Partner::Sphere(1.0) => in_table(0),
            Partner::Sphere(radius) => cubic(2.0 * radius.log2(), RATIOS, in_table),
            Partner::Wall => in_table(RATIOS),
        };
        let rest = ((1.0 - gap / widest) / (1.0 - FADE_START)).min(1.0);
        times_gap.scaled(rest * rest * (3.0 - 2.0 * rest) / gap)
    }

    fn table(&self, index: usize) -> &[Friction; GAPS] {
        self.tables[index].get_or_init(|| {
            let (partner, exact) = (Partner::tabulated()[index], stored::table(index));
            let gaps: [f64; GAPS] = std::array::from_fn(|row| partner.gap(row));
            let own = match partner {
                Partner::Sphere(radius) => own_pair::mobilities(self.kernels, radius, &gaps),
                Partner::Wall => own_wall::mobilities(self.kernels, &gaps),
            };
            std::array::from_fn(|row| {
                let own = Friction::of_relative_motion(&made_rigid(&own[row]), &partner.levers(gaps[row]));
                exact[row].add_scaled(-1.0, own).scaled(gaps[row])
            })
        })
    }
}

/// Lagrange's cubic through the four nearest of `count` values, at a `place` counted from 0.
fn cubic(place: f64, count: usize, value: impl Fn(usize) -> Friction) -> Friction {
    let first = (place as usize).saturating_sub(1).min(count - 4);
    let [a, b, c, d] = [0.0, 1.0, 2.0, 3.0].map(|node| place - first as f64 - node);
    let mut sum = Friction::default();
    for (node, weight) in [-b * c * d / 6.0, a * c * d / 2.0, -a * b * d / 2.0, a * b * c / 6.0].into_iter().enumerate()
    {
        // A table without weight need not be built.
        if weight != 0.0 {
            sum = sum.add_scaled(weight, value(first + node));
        }
    }
    sum
}

/// The mobility that is left once the blobs' stresslets hold their strain rates at zero.
fn made_rigid(mobility: &Mat<f64>) -> Mat<f64> {
    let (moving, straining): (Vec<usize>, Vec<usize>) = (0..mobility.nrows()).partition(|row| row % COMPONENTS < 6);
    let part = |rows: &[usize], columns: &[usize]| {
        Mat::from_fn(rows.len(), columns.len(), |row, column| mobility[(rows[row], columns[column])])
    };
    let reactions = part(&straining, &straining).partial_piv_lu().solve(part(&straining, &moving));
    part(&moving, &moving) - part(&moving, &straining) * reactions
}
