//! What differs between the grid that resolves the blobs and the split's coarse one.

use super::bin::{self, Bins, Visit};
use super::block::Scratch;
use super::layout::Layout;
use super::simd::Real;
use super::{far, interpolate, solve, spread, weights};
use crate::Result;
use crate::engine::{Noise, Sites};
use crate::operator::split::SplitOperator;
use crate::operator::{Nodes, Operator};
use crate::plan::Grid;
use fearless_simd::Simd;
use std::sync::Arc;

pub(super) enum Scheme<T> {
    Fine(Box<Fine<T>>),
    Far { stencil: far::Stencil<T>, solve: far::Solve<T> },
}

pub(super) struct Fine<T> {
    grid: Grid,
    nodes: Nodes,
    stencil: weights::Stencil<T>,
    solve: solve::Solve<T>,
}

impl<T: Real> Scheme<T> {
    pub fn grid(grid: &Grid, layout: Layout) -> Result<Self> {
        let operator = Operator::new(grid);
        let (stencil, solve) = (weights::Stencil::new(grid, &operator.nodes), solve::Solve::new(layout, &operator)?);
        Ok(Self::Fine(Box::new(Fine { grid: grid.clone(), nodes: operator.nodes, stencil, solve })))
    }

    pub fn far(operator: &Arc<SplitOperator>, layout: Layout) -> Result<Self> {
        Ok(Self::Far { stencil: far::Stencil::new(operator), solve: far::Solve::new(layout, operator)? })
    }

    pub fn sort(&self, sites: Sites, points: [usize; 3], bins: &mut Bins<T>) -> Result<()> {
        let count = sites.positions.len();
        match self {
            Self::Fine(fine) => {
                let reach = [0, 1, 2].map(|axis| fine.grid.reach_in_cells(axis));
                bins.fill(points, count, |site| bin::locate(&fine.grid, &fine.nodes, reach, &sites, site))
            }
            Self::Far { stencil, .. } => bins.fill(points, count, |site| stencil.locate(&sites, site)),
        }
    }

    #[inline(always)]
    pub fn spread<S: Simd, const TORQUES: bool, const STRESSLETS: bool>(
        &self,
        simd: S,
        layout: &Layout,
        visit: &Visit<T>,
        loads: &[T],
        slab: &mut [T],
    ) {
        match self {
            Self::Fine(fine) => {
                spread::spread::<S, T, TORQUES, STRESSLETS>(simd, layout, &fine.stencil, visit, loads, slab)
            }
            Self::Far { stencil, .. } => stencil.spread::<S, TORQUES, STRESSLETS>(simd, layout, visit, loads, slab),
        }
    }

    #[inline(always)]
    pub fn solve<S: Simd>(
        &self,
        simd: S,
        kx: usize,
        column: &mut [T],
        noise: Option<&Noise>,
        scratch: &mut Scratch<T>,
    ) {
        match self {
            Self::Fine(fine) => fine.solve.column(simd, kx, column, noise, scratch),
            Self::Far { solve, .. } => solve.column(simd, kx, column, noise, scratch),
        }
    }

    #[inline(always)]
    pub fn interpolate<S: Simd, const TORQUES: bool, const STRESSLETS: bool>(
        &self,
        simd: S,
        layout: &Layout,
        visit: &Visit<T>,
        slab: &[T],
        out: &mut [T],
    ) {
        match self {
            Self::Fine(fine) => {
                interpolate::interpolate::<S, T, TORQUES, STRESSLETS>(simd, layout, &fine.stencil, visit, slab, out)
            }
            Self::Far { stencil, .. } => stencil.interpolate::<S, TORQUES, STRESSLETS>(simd, layout, visit, slab, out),
        }
    }
}
